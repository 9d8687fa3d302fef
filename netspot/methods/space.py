"""What the network methods search: streets and events under a null model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.comparison import compared_with
from netspot.network.exposure.classes import balanced, class_events
from netspot.network.geometry import Pieces, whole_edges
from netspot.overlay.placing import Placed
from netspot.significance.likelihood import Totals
from netspot.significance.nulls import NullModel, Proportional, Relabeled
from netspot.significance.scanning import Candidate
from netspot.traversal.counting import Sums
from netspot.traversal.graph import Graph, Places, make_places, ranges, running_total, starts
from netspot.traversal.reach import Rays, trace
from netspot.traversal.sampling import Sampler, random_places
from netspot.traversal.subdivision import subdivide

_SCATTERED_AT_ONCE = 500_000


class Footprint(NamedTuple):
    """What a hotspot covers: pieces of edges, and places."""

    pieces: Pieces
    places: Ints


@dataclass(frozen=True)
class Covering(Candidate):
    """A scan's candidate, with what it covers."""

    footprint: Footprint


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """A graph whose edge i is the piece ``origin[i]`` of a network edge, with the overlay's places on it.

    Edges may be cut and places emptied, but the places keep their numbers. Removed edges can still be traveled,
    but hold no events and have no measure.

    Where streets are compared within classes, `stratum` has each edge's class, and the graph's density is scaled so
    that each class expects as many events as it has. A class without events has no measure.
    """

    graph: Graph
    places: Places
    origin: Pieces
    removed: Bools
    null: NullModel
    stratum: Ints | None = None

    @classmethod
    def of(cls, events: Placed) -> Self:
        """Return all streets with all events, under the null model that controls, exposure or strata call for."""
        places, length = events.places, events.streets.graph.length
        graph, stratum = expecting(events, lambda: np.diff(places.cases))
        null: NullModel
        if events.in_parts.head.case is None:
            null = Proportional(places.cases[-1], (length * graph.density).sum(), compared_with(events.streets))
        else:
            null = Relabeled(places.cases[-1], places.points[-1])
        return cls(graph, places, whole_edges(length), np.zeros(len(length), dtype=bool), null, stratum)

    @property
    def totals(self) -> Totals:
        """The null model, as kernels see it."""
        return self.null.totals

    def measure(self, sums: Sums) -> Floats:
        """Return the null model's measure of reaches."""
        return self.null.measure(sums.points, sums.weighted)

    def null_places(self, random: np.random.Generator) -> Places:
        """Return one data set of the null model."""
        return self.null.draw(self, random)

    @property
    def points_by_place(self) -> Floats:
        """The cases plus controls at each place."""
        return np.diff(self.places.points)

    def with_cases(self, cases: Floats) -> Places:
        """Return the same places with so many cases at each."""
        return self.places._replace(cases=running_total(cases))

    def scattered(self, events: int, random: np.random.Generator) -> Places:
        """Return events placed at random, in proportion to the weighted length.

        If they are as many as the space has, each class keeps its own number. The measure was fitted to those
        numbers, so only that makes a test exact.
        """
        if self.stratum is not None and events == self.places.cases[-1]:
            return self.sampler.draw(random)
        return make_places(*random_places(self.graph, events, random), np.ones(events), None, len(self.graph.length))

    def scattered_in_shares(self, random: np.random.Generator) -> Iterator[Places]:
        """Yield the very events that `scattered` gives for the space's own number, so few at a time as fit anywhere."""
        events = int(self.null.events)
        if events <= _SCATTERED_AT_ONCE:
            yield self.scattered(events, random)
            return
        for start in range(0, events, _SCATTERED_AT_ONCE):
            stop = min(start + _SCATTERED_AT_ONCE, events)
            if self.stratum is None:
                yield Sampler.anywhere(self.graph, stop - start).draw(random)
            else:
                by_class = np.diff(starts(self._class_events).clip(start, stop))
                yield Sampler.by_class(self.graph, self.stratum, by_class).draw(random)

    @cached_property
    def sampler(self) -> Sampler:
        """What places the space's own number of events at random, again and again. Each class keeps its number."""
        if self.stratum is None:
            return Sampler.anywhere(self.graph, int(self.null.events))
        return Sampler.by_class(self.graph, self.stratum, self._class_events)

    @cached_property
    def _class_events(self) -> Ints:
        assert self.stratum is not None
        return np.bincount(self.stratum, self.places.cases_by_edge()).astype(np.int64)

    def reach(self, center: int, radius: float, rays: Rays) -> Footprint:
        """Return what the reach of a place covers."""
        count = trace(self.graph, self.places, center, radius, rays)
        real = np.flatnonzero(rays.high[:count] > rays.low[:count])
        held, _ = ranges(rays.start[:count], rays.stop[:count])
        return self.footprint(Pieces(rays.edge[real], rays.low[real], rays.high[real]), held)

    def footprint(self, pieces: Pieces, held: Ints) -> Footprint:
        """Translate pieces of this graph's edges to the network's, leaving out what has been removed."""
        left = ~self.removed[pieces.edge]
        edge, shift = pieces.edge[left], self.origin.low[pieces.edge[left]]
        pieces = Pieces(self.origin.edge[edge], shift + pieces.low[left], shift + pieces.high[left])
        return Footprint(pieces, held[self.places.points[held + 1] > self.places.points[held]])

    def cut(self, edge: Ints, offset: Floats) -> Self:
        """Return the same space with further junctions at these offsets."""
        inner = (offset > 1e-9) & (offset < self.graph.length[edge] - 1e-9)
        # Complex numbers sort by edge and then by offset.
        cuts = np.unique(edge[inner] + 1j * offset[inner])
        graph, parent, low, high = subdivide(self.graph, cuts.real.astype(np.int64), cuts.imag.copy())
        on = self.places.edge + np.searchsorted(cuts, self.places.edge + 1j * self.places.offset)
        first = np.searchsorted(on, np.arange(len(parent) + 1))
        places = self.places._replace(first=first, edge=on, offset=self.places.offset - low[on])
        shift = self.origin.low[parent]
        origin = Pieces(self.origin.edge[parent], shift + low, shift + high)
        stratum = None if self.stratum is None else self.stratum[parent]
        return replace(self, graph=graph, places=places, origin=origin, removed=self.removed[parent], stratum=stratum)

    def without(self, footprint: Footprint) -> Self | None:
        """Return the space with a hotspot removed, or None if nothing is left to compare."""
        edge, low, high = footprint.pieces
        ends = np.concatenate([edge + 1j * low, edge + 1j * high])
        holder = np.searchsorted(self.origin.edge + 1j * self.origin.low, ends, side="right") - 1
        space = self.cut(holder, ends.imag - self.origin.low[holder])
        middles = space.origin.edge + 0.5j * (space.origin.low + space.origin.high)
        removed = space.removed.copy()
        removed[ranges(*np.searchsorted(middles, ends).reshape(2, -1))[0]] = True
        cases, points = np.diff(self.places.cases), np.diff(self.places.points)
        cases[footprint.places] = points[footprint.places] = 0
        graph = space.graph._replace(density=space.graph.density * ~removed)
        if space.stratum is not None:
            # An event on the rim of what was removed may be left in a class with no street to compare it with.
            stranded = (np.bincount(space.stratum, graph.density) == 0)[space.stratum[space.places.edge]]
            cases[stranded] = points[stranded] = 0
            if not cases.any():
                return None
            graph = balanced(graph, space.stratum, class_events(space.stratum, space.places.edge, cases))
        places = space.places._replace(cases=running_total(cases), points=running_total(points))
        null = self.null.remaining(cases.sum(), points.sum(), (graph.length * graph.density).sum())
        if null is None or null.events < 2:
            return None
        return replace(space, graph=graph, places=places, removed=removed, null=null)


def expecting(events: Placed, by_place: Callable[[], Floats]) -> tuple[Graph, Ints | None]:
    """Return the graph in which each class expects its share of so many events at each place, and the classes.

    Those are None where all streets are alike, or no event lies off the counted ones and there are no strata.
    """
    graph, strata, edge = events.streets.graph, events.streets.strata, events.places.edge
    if strata is None or not strata.of_edge.any() or (strata.labels is None and strata.counted[edge].all()):
        return graph, None
    return strata.fitted(graph, edge, by_place()), strata.of_edge
