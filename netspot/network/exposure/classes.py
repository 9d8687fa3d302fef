"""Classes of street, each of which is compared with itself alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.traversal.graph import Graph

_NO_LABEL = "no value"


@dataclass(frozen=True, eq=False)
class Strata:
    """What each edge is compared by. The edges of one label form two classes: those with a count, and the others.

    Attributes
    ----------
    exposure
        Each edge's count as given, 0 where it has none; or None if no exposure was asked for.
    label, labels
        Each edge's position among the values of the strata column, and those values, of which the first is None
        for an empty cell; or None if no strata were asked for.
    has_gaps
        Whether some counts are unknown, rather than zero.
    """

    exposure: Floats | None
    label: Ints
    labels: Objects | None
    has_gaps: bool

    @cached_property
    def counted(self) -> Bools:
        """Marks the edges that have an exposure above zero."""
        return np.zeros(len(self.label), dtype=bool) if self.exposure is None else self.exposure > 0

    @cached_property
    def of_edge(self) -> Ints:
        """Each edge's class, from 0 up with none left out."""
        return np.unique(2 * self.label + self.counted, return_inverse=True)[1]

    @cached_property
    def names(self) -> list[str]:
        """What each class is called in a sentence."""
        edge = np.unique(self.of_edge, return_index=True)[1]
        counts = np.where(self.counted[edge], "with a count", "with no count")
        if self.labels is None:
            return [f"streets {count}" for count in counts]
        labels = [label or _NO_LABEL for label in self.labels[self.label[edge]]]
        return labels if self.exposure is None else [" ".join(pair) for pair in zip(labels, counts, strict=True)]

    def filled(self, graph: Graph) -> Graph:
        """Return the graph with the mean exposure on the edges that have none."""
        if self.exposure is None:
            return graph
        mean = np.average(graph.density[self.counted], weights=graph.length[self.counted])
        return graph._replace(density=np.where(self.counted, graph.density, mean))

    def assumed(self, graph: Graph) -> Graph:
        """Return the graph to place events on where there are none to learn from. A count of zero is believed."""
        return self.filled(graph) if self.has_gaps else graph

    def fitted(self, graph: Graph, edge: Ints, events: Floats) -> Graph:
        """Return the graph in which each class expects as many as it has of these `events` on these edges."""
        return balanced(self.filled(graph), self.of_edge, class_events(self.of_edge, edge, events))


def class_events(stratum: Ints, edge: Ints, events: Floats) -> Floats:
    """Return the sum for each class of `events` on these edges. `stratum` has the class of every edge."""
    return np.bincount(stratum[edge], events, stratum.max() + 1).astype(float, copy=False)


def balanced(graph: Graph, stratum: Ints, events: Floats) -> Graph:
    """Scale the density so that each class's share of the measure is its share of `events`, and the total L(G)."""
    measure = np.bincount(stratum, graph.length * graph.density)
    wanted = events * (graph.length.sum() / events.sum())
    scale = np.divide(wanted, measure, out=np.zeros(len(measure)), where=measure > 0)
    return graph._replace(density=graph.density * scale[stratum])


def code_labels(text: Objects) -> tuple[Ints, Objects]:
    """Return each text's position among the distinct ones, and those: None, and then the others in sorted order.

    Texts that differ only in letter case are one.
    """
    code, spellings = pd.factorize(text, sort=True)
    folded = np.array([spelling.casefold() for spelling in spellings], dtype=object)
    _, first, label = np.unique(folded, return_index=True, return_inverse=True)
    return np.append(label + 1, 0)[code], np.array([None, *spellings[first]], dtype=object)
