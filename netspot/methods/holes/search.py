"""The search behind `holes`: its candidates, best first, and its simulations."""

import time
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.errors import InputError
from netspot.messages import Message
from netspot.methods.holes import bands
from netspot.methods.holes.bands import BandPlan, Surroundings, Tree
from netspot.methods.space import Covering, SearchSpace
from netspot.network.geometry import Pieces
from netspot.runtime.parallel import checkpoint, over_ranges
from netspot.significance.hollow import Hole
from netspot.significance.montecarlo import Streams
from netspot.significance.settings import Settings
from netspot.traversal.dijkstra import distances_from, new_frontier
from netspot.traversal.graph import SLACK, Places, ranges, starts

_MOST_LANES = 128
# Each thread's table of edges by data sets has at most so many cells.
_MOST_CELLS = 20_000_000
# Pairs of junctions within the largest distance of each other, all of which the smart search keeps.
_MOST_NEARBY = 200_000_000
_SAMPLED_JUNCTIONS = 50
_ROOTS_PER_TASK = 16
# The whole measure is split into this many parts, so that each edge's is a whole number.
_MEASURE_PARTS = 2.0**46


@dataclass(frozen=True)
class Band(Covering):
    """A band around the path that starts at `root` and passes `junctions`. `in_hole` is what its `hole` holds."""

    root: int
    junctions: Ints
    edges: Bools
    path: Pieces
    hole: Pieces
    in_hole: Hole
    path_length: float
    inner: float
    outer: float


@dataclass(frozen=True)
class BandSearch:
    """Bands in steps of `unit`, around the paths between the first `ends` junctions."""

    space: SearchSpace
    unit: float
    levels: int
    max_path: float
    ends: int
    method: str
    settings: Settings

    @property
    def batch(self) -> int:
        """The smart search carries many data sets along at once; the naive one starts anew for each."""
        if self.method == "naive":
            return 1
        return self.settings.even_batch(int(np.clip(_MOST_CELLS // len(self.space.graph.length), 1, _MOST_LANES)))

    def check_size(self) -> None:
        """Refuse at once a search whose pairs of nearby junctions, judged by a sample, would fill the memory."""
        graph, junctions = self.space.graph, len(self._plan.cap)
        frontier, found = new_frontier(graph), 0
        for junction in np.linspace(0, junctions - 1, _SAMPLED_JUNCTIONS).astype(int).tolist():
            found += bands.nearby_levels(graph, self._plan, frontier, junction).shape[1]
            self._check_nearby(found * junctions / _SAMPLED_JUNCTIONS)

    def _check_nearby(self, pairs: float) -> None:
        if pairs > _MOST_NEARBY:
            is_cut = len(self._plan.cap) > self.ends
            raise InputError(
                Message(
                    "Too many junctions lie within --max-distance of each other: the limit is {most:,} pairs. ",
                    most=_MOST_NEARBY,
                )
                + (
                    Message("Each cut of --segment adds one. Raise --segment, or lower --max-distance.")
                    if is_cut
                    else "Lower it."
                )
            )

    def seconds(self) -> float:
        """Estimate the time of all simulations from that of a few roots."""
        lanes, roots = self._lanes([self.space.places] * self.batch), np.linspace(0, self.ends - 1, 7).astype(int)
        search, best = self._searcher(self._plan, lanes), np.zeros((self.batch, bands.FIELDS))
        search(int(roots[-1]), best)
        started = time.perf_counter()
        for root in roots[1:-1].tolist():
            search(root, best)
        passes = 1 + self.settings.simulations / self.batch
        searching = (time.perf_counter() - started) / 5 * self.ends * passes / self.settings.workers
        return searching + self.settings.drawing_seconds(self.space.null, len(self.space.places.edge))

    def candidates(self) -> Iterator[Band]:
        """Yield the best band, bar what overlaps it, and so on.

        Barring only lowers a root's best score, so a root is searched again only when its old score leads.
        """
        plan, lanes = self._plan._replace(cap=self._plan.cap.copy()), self._lanes([self.space.places])
        best, fresh = self._best_by_root(plan, lanes, np.arange(self.ends)), np.ones(self.ends, dtype=bool)
        while True:
            order = np.lexsort((best[:, bands.PATH_LENGTH], fresh, -best[:, bands.SCORE]))
            if best[order[0], bands.SCORE] <= 0:
                return
            if fresh[order[0]]:
                band = self._band(int(order[0]), best[order[0]], lanes)
                yield band
                self._bar(band, plan, lanes)
                fresh[:] = False
            else:
                stale = order[~fresh[order]][: 8 * _ROOTS_PER_TASK]
                best[stale], fresh[stale] = self._best_by_root(plan, lanes, stale), True

    def simulate(self, streams: Streams) -> Floats:
        """Return the best score of a null data set from each stream."""
        search = self._searcher(self._plan, self._lanes(map(self.space.null_places, streams)))
        best = np.zeros((len(streams), bands.FIELDS))
        for root in range(self.ends):
            checkpoint()
            search(root, best)
        return best[:, bands.SCORE]

    def without(self, hotspot: Band) -> Self | None:
        """Return the search with a band's events and streets removed."""
        rest = self.space.without(hotspot.footprint)
        return None if rest is None else replace(self, space=rest)

    @cached_property
    def _measure(self) -> Floats:
        graph, places = self.space.graph, self.space.places
        parts = np.round(graph.length * graph.density * (_MEASURE_PARTS / self.space.totals.whole))
        return self.space.null.measure(np.diff(places.points[places.first]), parts)

    @cached_property
    def _plan(self) -> BandPlan:
        cap = np.full(len(self.space.graph.first_arc) - 1, self.levels)
        totals = self.space.totals._replace(whole=float(self._measure.sum()))
        return BandPlan(self.unit, self.levels, self.max_path, self.ends, cap, totals)

    @cached_property
    def _surroundings(self) -> Surroundings:
        graph, sizes = self.space.graph, np.empty(len(self._plan.cap), np.int64)
        # These are by far the search's largest arrays, so they are narrow and grow in place.
        frontier, nearby, levels = new_frontier(graph), array("i"), array("h")
        for junction in range(len(sizes)):
            found, level = bands.nearby_levels(graph, self._plan, frontier, junction)
            nearby.frombytes(found.astype(np.intc).tobytes())
            levels.frombytes(level.astype(np.short).tobytes())
            sizes[junction] = len(found)
            self._check_nearby(len(nearby))
        return Surroundings(starts(sizes), np.asarray(nearby), np.asarray(levels))

    def _lanes(self, data: Iterable[Places]) -> Floats:
        counts = [np.diff(places.cases[places.first]) for places in data]
        return np.ascontiguousarray(np.array([self._measure, np.zeros(len(self._measure)), *counts]).T)

    def _new_tree(self) -> Tree:
        return Tree(new_frontier(self.space.graph), *np.empty((4, len(self._plan.cap)), np.int64))

    def _searcher(self, plan: BandPlan, lanes: Floats) -> Callable[[int, Floats], None]:
        """Return one thread's function that raises the data sets' best records by the paths of a root."""
        graph, tree, junctions = self.space.graph, self._new_tree(), len(plan.cap)
        if self.method == "naive":
            frontier = new_frontier(graph)
            return lambda root, best: bands.naive_search(graph, plan, lanes, root, tree, frontier, best)
        scratch = (np.full(junctions, self.levels + 1), np.empty((junctions * (self.levels + 1), 2), np.int64))
        around = self._surroundings
        return lambda root, best: bands.smart_search(graph, plan, lanes, root, tree, around, scratch, best)

    def _best_by_root(self, plan: BandPlan, lanes: Floats, roots: Ints) -> Floats:
        best = np.zeros((len(roots), bands.FIELDS))

        def work(start: int, stop: int) -> None:
            search = self._searcher(plan, lanes)
            for i in range(start, stop):
                search(int(roots[i]), best[i : i + 1])

        over_ranges(work, len(roots), _ROOTS_PER_TASK, threads=self.settings.threads, label="Searching")
        return best

    def _band(self, root: int, record: Floats, lanes: Floats) -> Band:
        graph, places, plan, tree = self.space.graph, self.space.places, self._plan, self._new_tree()
        target, inner, outer = (int(record[field]) for field in (bands.TARGET, bands.INNER, bands.OUTER))
        level, junctions = np.empty(len(graph.length), np.int64), [target]
        bands.grow_tree(graph, plan, root, tree)
        bands.path_levels(graph, plan, tree, target, new_frontier(graph), level)
        while junctions[-1] != root:
            junctions.append(int(tree.parent[junctions[-1]]))
        inside = (level > inner) & (level <= outer)
        edges = np.flatnonzero(inside)
        held = ranges(places.first[edges], places.first[edges + 1])[0]
        footprint = self.space.footprint(Pieces(edges, np.zeros(len(edges)), graph.length[edges]), held)
        path, hole = (
            self.space.origin.take(chosen) for chosen in (tree.via[junctions[:-1]], np.flatnonzero(level <= inner))
        )
        sums, hole_sums = lanes[edges].sum(axis=0), lanes[level <= inner].sum(axis=0)
        return Band(
            llr=record[bands.SCORE],
            count=sums[bands.COUNTS],
            inside=sums[bands.MEASURE],
            totals=plan.totals,
            footprint=footprint,
            root=root,
            junctions=np.array(junctions),
            edges=inside,
            path=path,
            hole=hole,
            in_hole=Hole(hole_sums[bands.COUNTS], hole_sums[bands.MEASURE]),
            path_length=record[bands.PATH_LENGTH],
            inner=inner * self.unit,
            outer=outer * self.unit,
        )

    def _bar(self, band: Band, plan: BandPlan, lanes: Floats) -> None:
        if self.settings.overlap == "none":
            lanes[band.edges, bands.TAKEN] = 1
            return
        graph = self.space.graph
        apart = distances_from(graph, new_frontier(graph), band.junctions, self.unit * self.levels + SLACK)
        allowed = np.where(apart <= band.outer + SLACK, 0, np.ceil((apart - SLACK) / self.unit) - 1)
        plan.cap[:] = np.minimum(plan.cap, allowed)
