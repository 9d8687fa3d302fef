"""What the network methods search: streets and events under a null model."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from netspot._arrays import Ints
from netspot.errors import InputError
from netspot.network.geometry import Pieces
from netspot.network.overlay import Overlay
from netspot.significance.likelihood import Totals
from netspot.traversal.graph import Graph, Places, make_places, ranges, running_total
from netspot.traversal.reach import Rays, trace
from netspot.traversal.sampling import random_places

# NumPy draws hypergeometric counts only from fewer points than this.
_MOST_POINTS = 10**9


class Footprint(NamedTuple):
    """What a hotspot covers: pieces of edges, and places."""

    pieces: Pieces
    places: Ints


@dataclass(frozen=True, eq=False)
class Ground:
    """An overlay's arrays, and whether its null model shuffles labels rather than places events."""

    graph: Graph
    places: Places
    bernoulli: bool

    @classmethod
    def of(cls, overlay: Overlay) -> Self:
        """Return the ground of an overlay."""
        if not isinstance(overlay, Overlay):
            raise InputError(f"Expected an Overlay, as network.overlay(events) gives, not {type(overlay).__name__}.")
        return cls(overlay.network._graph, overlay._places, overlay._table.case is not None)

    @cached_property
    def totals(self) -> Totals:
        """The cases, and the measure that they are compared with."""
        whole = self.places.points[-1] if self.bernoulli else (self.graph.length * self.graph.density).sum()
        return Totals(float(self.places.cases[-1]), float(whole), self.bernoulli)

    def null_places(self, random: np.random.Generator) -> Places:
        """Return one data set of the null model: events placed at random, or labels shuffled."""
        events = int(self.totals.events)
        if not self.bernoulli:
            return make_places(
                *random_places(self.graph, events, random), np.ones(events), None, len(self.graph.length)
            )
        if self.totals.whole >= _MOST_POINTS:
            raise InputError(f"Labels can be shuffled among fewer than {_MOST_POINTS:,} cases and controls only.")
        cases = random.multivariate_hypergeometric(np.diff(self.places.points).astype(np.int64), events)
        return self.places._replace(cases=running_total(cases.astype(float)))

    def reach(self, center: int, radius: float, rays: Rays) -> Footprint:
        """Return what the reach of a place covers."""
        count = trace(self.graph, self.places, center, radius, rays)
        real = np.flatnonzero(rays.high[:count] > rays.low[:count])
        held, _ = ranges(rays.start[:count], rays.stop[:count])
        return Footprint(Pieces(rays.edge[real], rays.low[real], rays.high[real]), held)
