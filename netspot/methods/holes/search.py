"""The search behind `holes`: its candidates, best first, and its simulations."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias, TypeVar

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.errors import InputError
from netspot.messages import Message
from netspot.methods.holes import bands
from netspot.methods.holes.bands import BandPlan, BandSums, Tree
from netspot.methods.holes.stitching import Stitcher
from netspot.methods.space import Covering, SearchSpace
from netspot.network.geometry import Pieces
from netspot.runtime.parallel import checkpoint, over_ranges, spread
from netspot.significance.hollow import Hole
from netspot.significance.montecarlo import Streams
from netspot.significance.settings import Settings
from netspot.traversal.dijkstra import distances_from, new_frontier
from netspot.traversal.graph import SLACK, Graph, Places, ranges

Worker = TypeVar("Worker")

_MOST_LANES = 127
# Each thread's table of edges by data sets has at most so many cells.
_MOST_CELLS = 20_000_000
# Pairs of junctions within the largest distance of each other. A root's tree may keep a good part of them.
_MOST_NEARBY = 200_000_000
_SAMPLED_JUNCTIONS = 50
_ROOTS_PER_TASK = 256
_RETRIED_AT_ONCE = 128
# Counts are added a vector at a time, and are padded to whole vectors of so many.
_VECTOR = 8
# The whole measure is split into this many parts, so that each edge's is a whole number.
_MEASURE_PARTS = 2.0**46
# More than the slack of all steps of a path.
_MARGIN = 1e6 * SLACK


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
class _Naive:
    """The naive search, with the methods of a `Stitcher`."""

    graph: Graph
    plan: BandPlan
    edges: BandSums
    tree: Tree

    def search(self, roots: Ints, best: Floats) -> None:
        frontier = new_frontier(self.graph)
        band = BandSums(np.zeros(2), np.zeros(2 * (bands.COUNTS + best.shape[1]), self.edges.lanes.dtype))
        for i, root in enumerate(roots.tolist()):
            checkpoint()
            records = best[min(i, len(best) - 1)]
            bands.naive_search(self.graph, self.plan, self.edges, root, self.tree, frontier, band, records)

    def forget_sums(self, junctions: Ints) -> None:
        pass


Searcher: TypeAlias = Stitcher | _Naive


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
        most = int(np.clip(_MOST_CELLS // len(self.space.graph.length), 1, _MOST_LANES))
        # If one batch can take them all, the threads split its roots, so that each tree is grown once.
        is_one = self.settings.client is None and 0 < self.settings.simulations <= most
        return self.settings.simulations if is_one else self.settings.even_batch(most)

    def check_size(self) -> None:
        """Refuse at once a search whose pairs of nearby junctions, judged by a sample, would fill the memory."""
        graph, junctions, farthest = self.space.graph, len(self._plan.cap), self.unit * self.levels + SLACK
        frontier, found = new_frontier(graph), 0
        for junction in np.linspace(0, junctions - 1, _SAMPLED_JUNCTIONS).astype(np.int64)[:, None]:
            found += np.isfinite(distances_from(graph, frontier, junction, farthest)).sum()
            if found * junctions / _SAMPLED_JUNCTIONS > _MOST_NEARBY:
                raise InputError(
                    Message(
                        "Too many junctions lie within --max-distance of each other: the limit is {most:,} pairs. ",
                        most=_MOST_NEARBY,
                    )
                    + (
                        Message("Each cut of --segment adds one. Raise --segment, or lower --max-distance.")
                        if junctions > self.ends
                        else "Lower it."
                    )
                )

    def seconds(self) -> float:
        """Estimate the time of all simulations from that of a few roots."""
        edges, best = self._sums([_by_edge(self.space.places)] * self.batch)
        searcher, taken = self._searcher(self._plan, edges), 0.0
        for root in np.linspace(0, self.ends - 1, 7).astype(np.int64)[1:-1, None]:
            # In the search, a root finds most of its junctions known from the one before.
            searcher.search(np.maximum(root - 1, 0), best)
            started = time.perf_counter()
            searcher.search(root, best)
            taken += time.perf_counter() - started
        passes = 1 + self.settings.simulations / self.batch
        searching = taken / 5 * self.ends * passes / self.settings.workers
        return searching + self.settings.drawing_seconds(self.space.null, len(self.space.places.edge))

    def candidates(self) -> Iterator[Band]:
        """Yield the best band, bar what overlaps it, and so on.

        Barring only lowers a root's best score. So a root is searched again only if its best band may have been
        barred, and then only once its old score leads.
        """
        plan, edges = self._plan._replace(cap=self._plan.cap.copy()), self._sums([_by_edge(self.space.places)])[0]
        best, stale = np.zeros((self.ends, 1, bands.FIELDS)), np.zeros(self.ends, dtype=bool)
        score, idle = best[:, 0, bands.SCORE], list[Searcher]()

        def search(roots: Ints, step: int) -> None:
            def work(start: int, stop: int) -> None:
                found = np.zeros((stop - start, 1, bands.FIELDS))
                with _borrowed(idle, lambda: self._searcher(plan, edges)) as searcher:
                    searcher.search(roots[start:stop], found)
                best[roots[start:stop]] = found

            over_ranges(work, len(roots), step, threads=self.settings.threads, label="Searching")

        search(np.arange(self.ends), self._step)
        while True:
            leading = score.max(initial=0, where=~stale)
            if len(again := np.flatnonzero(stale & (score >= leading) & (score > 0))):
                again = np.sort(again[np.argsort(-score[again])[:_RETRIED_AT_ONCE]])
                search(again, -(-len(again) // self.settings.threads))
                stale[again] = False
                continue
            if leading <= 0:
                return
            tied = np.flatnonzero(score == leading)
            root = int(tied[best[tied, 0, bands.PATH_LENGTH].argmin()])
            band = self._band(root, best[root, 0], edges)
            yield band
            stale |= self._bar(band, plan, edges, idle, best[:, 0])

    def simulate(self, streams: Streams) -> Floats:
        """Return the best score of a null data set from each stream."""
        settings, idle = self.settings, list[tuple[Searcher, Floats]]()
        threads = min(settings.threads, settings.workers) if len(streams) == settings.simulations else 1
        edges, none = self._sums(list(spread(self._drawn, streams, threads=threads)))

        def work(start: int, stop: int) -> None:
            with _borrowed(idle, lambda: (self._searcher(self._plan, edges), none.copy())) as (searcher, best):
                searcher.search(np.arange(start, stop), best)

        over_ranges(work, self.ends, self._step, threads=threads)
        scores: Floats = np.max([best[0, : len(streams), bands.SCORE] for _, best in idle], axis=0)
        return scores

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

    @property
    def _step(self) -> int:
        """The roots of one task. They are neighbors, so the more there are, the more of their work is shared."""
        return min(_ROOTS_PER_TASK, -(-self.ends // (4 * self.settings.threads)))

    def _drawn(self, random: np.random.Generator) -> Ints:
        space = self.space
        return _by_edge(space.null_places(random)) if space.null.has_controls else space.sampler.by_edge(random)

    def _sums(self, counts: Sequence[Ints]) -> tuple[BandSums, Floats]:
        """Return the edges' sums for these data sets, and empty records. Those of mere padding cannot be beaten."""
        width = bands.COUNTS + len(counts)
        width += -width % _VECTOR if len(counts) > 1 else 0
        lanes = np.zeros((len(self._measure), width), np.int32 if self.space.totals.events < 2**31 else np.int64)
        lanes[:, bands.COUNTS : bands.COUNTS + len(counts)] = np.transpose(counts)
        best = np.zeros((1, width - bands.COUNTS, bands.FIELDS))
        best[:, len(counts) :, bands.SCORE] = np.inf
        return BandSums(self._measure, lanes.ravel()), best

    def _new_tree(self) -> Tree:
        return Tree(new_frontier(self.space.graph), *np.empty((3, len(self._plan.cap)), np.int64))

    def _searcher(self, plan: BandPlan, edges: BandSums) -> Searcher:
        return (_Naive if self.method == "naive" else Stitcher)(self.space.graph, plan, edges, self._new_tree())

    def _band(self, root: int, record: Floats, sums: BandSums) -> Band:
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
        along = bands.edges_along(graph, tree.frontier.distance, np.array(junctions))
        path, hole = (self.space.origin.take(chosen) for chosen in (along, np.flatnonzero(level <= inner)))
        counts = sums.lanes.reshape(len(level), -1)[:, bands.COUNTS]
        return Band(
            llr=record[bands.SCORE],
            count=counts[edges].sum(dtype=float),
            inside=sums.measure[edges].sum(),
            totals=plan.totals,
            footprint=footprint,
            root=root,
            junctions=np.array(junctions),
            edges=inside,
            path=path,
            hole=hole,
            in_hole=Hole(counts[level <= inner].sum(dtype=float), sums.measure[level <= inner].sum()),
            path_length=record[bands.PATH_LENGTH],
            inner=inner * self.unit,
            outer=outer * self.unit,
        )

    def _bar(self, band: Band, plan: BandPlan, edges: BandSums, searchers: list[Searcher], best: Floats) -> Bools:
        """Bar what overlaps a band, and return the roots whose `best` may be among that."""
        graph, outer = self.space.graph, self.unit * best[:, bands.OUTER]
        apart = distances_from(
            graph, new_frontier(graph), band.junctions, self.max_path + 2 * self.unit * self.levels + 2 * _MARGIN
        )
        if self.settings.overlap == "none":
            edges.lanes.reshape(len(band.edges), -1)[band.edges, bands.TAKEN] = 1
            for searcher in searchers:
                searcher.forget_sums(np.flatnonzero(apart <= band.outer + self.unit * self.levels + _MARGIN))
            clear = band.outer + outer
        else:
            allowed = np.where(apart <= band.outer + SLACK, 0, np.ceil((apart - SLACK) / self.unit) - 1)
            plan.cap[:] = np.minimum(plan.cap, allowed)
            clear = np.maximum(band.outer, outer)
        # No junction on a path is nearer than this, or one of its ends would be nearer than it is.
        nearest = (apart[: self.ends] + apart[best[:, bands.TARGET].astype(np.int64)] - best[:, bands.PATH_LENGTH]) / 2
        may_overlap: Bools = nearest <= clear + _MARGIN
        return may_overlap


def _by_edge(places: Places) -> Ints:
    return places.cases_by_edge().astype(np.int64)


@contextmanager
def _borrowed(idle: list[Worker], make: Callable[[], Worker]) -> Iterator[Worker]:
    """Lend a thread one of those that are `idle`, or a new one."""
    try:
        worker = idle.pop()
    except IndexError:
        worker = make()
    yield worker
    idle.append(worker)
