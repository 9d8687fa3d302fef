"""Events as the null models place them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import kernel
from netspot.traversal.graph import Graph, Places, running_total, starts

_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Sampler:
    """Spreads events in proportion to the weighted length, again and again.

    The edges are laid end to end in `order`, and `total` is their running measure. Class c has the part of that from
    ``borders[c]`` to ``borders[c + 1]``, and so many `events`.
    """

    graph: Graph
    order: Ints
    total: Floats
    borders: Floats
    events: Ints

    @classmethod
    def anywhere(cls, graph: Graph, events: int) -> Self:
        """Place the events as `random_places` does."""
        total = running_total(graph.length * graph.density)
        return cls(graph, np.arange(len(graph.length)), total, np.nextafter(total[[0, -1]], 0), np.array([events]))

    @classmethod
    def by_class(cls, graph: Graph, stratum: Ints, events: Ints) -> Self:
        """Place exactly so many `events` in each class. `stratum` is per edge."""
        order = np.argsort(stratum, kind="stable")
        total = running_total((graph.length * graph.density)[order])
        return cls(graph, order, total, total[starts(np.bincount(stratum))], events)

    def draw(self, random: np.random.Generator) -> Places:
        """Return one data set."""
        position = np.empty(self.events.sum())
        for start, some in self._positions(random):
            position[start : start + len(some)] = some
        position.sort()
        if len(position) > _AT_ONCE:
            # So many are placed edge by edge, which needs no scratch.
            before, counts = np.searchsorted(position, self.total), np.empty_like(self.order)
            counts[self.order] = np.diff(before)
            first, offset = starts(counts), np.empty_like(position)
            _offsets_by_edge(self.graph, self.order, self.total, position, before, first, offset)
            del position
            return Places(first, np.repeat(np.arange(len(counts)), counts), offset, self._running, self._running)
        first, rank = np.empty(len(self.total), np.int64), np.empty(len(position), np.int64)
        # With one class, each event keeps its number, and its place may overwrite what it is worked out from.
        edge, offset = (rank, position) if len(self.events) == 1 else (np.empty_like(rank), np.empty_like(position))
        places = Places(first, edge, offset, self._running, self._running)
        _locate(self.graph, self.order, self.total, position, rank, places)
        return places

    def by_edge(self, random: np.random.Generator) -> Ints:
        """Return the events on each edge in the data set that `draw` would give, without ever holding them all."""
        counts = np.zeros(len(self.order), np.int64)
        for _, some in self._positions(random):
            some.sort()
            counts[self.order] += np.diff(np.searchsorted(some, self.total))
        return counts

    @cached_property
    def _running(self) -> Floats:
        return np.arange(self.events.sum() + 1.0)

    def _positions(self, random: np.random.Generator) -> Iterator[tuple[int, Floats]]:
        """Yield the events' positions along `total`, some at a time, with the number of the first."""
        for (first, stop), (low, high) in zip(pairwise(starts(self.events)), pairwise(self.borders), strict=True):
            for start in range(first, stop, _AT_ONCE):
                shares = random.random(min(stop - start, _AT_ONCE))
                yield start, np.minimum(low + shares * (high - low), np.nextafter(high, 0))


@kernel
def _locate(graph: Graph, order: Ints, total: Floats, position: Floats, rank: Ints, places: Places) -> None:
    """Fill in the places of rising positions on the edges in `order`. `rank` is scratch."""
    first, edge, offset = places.first, places.edge, places.offset
    before = np.empty(len(total), np.int64)
    i = at = before[0] = 0
    # The two sorted lists are merged with no branch on the data, whose direction no processor could predict.
    while i < len(position) and at < len(order):
        rank[np.uint64(i)], before[np.uint64(at + 1)] = at, i
        is_past = position[np.uint64(i)] >= total[np.uint64(at + 1)]
        i, at = i + 1 - is_past, at + is_past
    before[at + 1 :] = i
    first[0] = 0
    for at in range(len(order)):
        first[np.uint64(order[at] + 1)] = before[at + 1] - before[at]
    for on in range(len(order)):
        first[on + 1] += first[on]
    for i in range(len(position)):
        at = rank[i]
        on = order[at]
        place = first[on] + i - before[at]
        edge[place], offset[place] = on, min((position[i] - total[at]) / graph.density[on], graph.length[on])


@kernel
def _offsets_by_edge(
    graph: Graph, order: Ints, total: Floats, position: Floats, before: Ints, first: Ints, offset: Floats
) -> None:
    """Fill in each edge's offsets from its `first` on. So many positions lie `before` each of the edges in `order`."""
    for at, on in enumerate(order):
        for i in range(before[at], before[at + 1]):
            offset[first[on] + i - before[at]] = min((position[i] - total[at]) / graph.density[on], graph.length[on])


def random_places(graph: Graph, n: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Return the edges and offsets, sorted, of `n` events spread in proportion to the weighted length."""
    return places_at(graph, np.sort(random.random(n)))


def places_at(graph: Graph, shares: Floats) -> tuple[Ints, Floats]:
    """Return the edges and offsets at these rising shares of the weighted length of all edges, laid end to end."""
    total = running_total(graph.length * graph.density)
    position = shares * np.nextafter(total[-1], 0)
    edge = np.repeat(np.arange(len(graph.length)), np.diff(np.searchsorted(position, total)))
    return edge, np.minimum((position - total[edge]) / graph.density[edge], graph.length[edge])
