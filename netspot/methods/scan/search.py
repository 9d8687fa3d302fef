"""The search behind `scan`: its candidates, best first, and its simulations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.methods.scan.kernels import best_reaches
from netspot.methods.scan.relabeled import best_relabeled, is_worth_relabeling
from netspot.methods.scan.simulating import Screener, best_scores, is_worth_screening, plain_batch
from netspot.methods.space import Covering, SearchSpace
from netspot.runtime.parallel import over_ranges
from netspot.significance.montecarlo import Streams
from netspot.significance.relabeling import most_shuffles
from netspot.significance.selection import best_centers
from netspot.significance.settings import Settings
from netspot.traversal.counting import totals_at
from netspot.traversal.graph import SLACK
from netspot.traversal.reach import new_rays, trace, traced_places

# Seconds that a simulated center takes for each event, and each edge, in its largest reach.
_SECONDS_PER_EVENT = 5e-9
_SECONDS_PER_EDGE = 4e-8
# To sort the events takes a multiple of that, and to screen the centers a part at most.
_SORTING_FACTOR, _SCREENED_SHARE = 20, 0.4


@dataclass(frozen=True)
class Reach(Covering):
    """The streets within a `radius` of the place `center`."""

    center: int
    radius: float


@dataclass(frozen=True)
class ReachSearch:
    """Reaches around every case, with radii from `least` to `most`."""

    space: SearchSpace
    least: float
    most: float
    settings: Settings

    @cached_property
    def _screener(self) -> Screener | None:
        if not is_worth_screening(self.space, self.most, self.settings.simulations):
            return None
        return Screener.of(self.space, (self.least, self.most), self.settings.threads)

    @property
    def _is_relabeled(self) -> bool:
        return is_worth_relabeling(self.space, self.settings.simulations)

    @property
    def batch(self) -> int:
        """How many simulations one call of `simulate` should get. Asking also prepares what they share."""
        if self._is_relabeled:
            return self.settings.even_batch(most_shuffles(len(self.space.places.edge)))
        if self._screener is None:
            return plain_batch(self.space)
        return self.settings.even_batch(self._screener.most_lanes)

    def seconds(self) -> float:
        """Estimate the time from the largest reaches of a few centers."""
        graph, places = self.space.graph, self.space.places
        centers = np.linspace(0, len(places.edge) - 1, 20).astype(np.int64)
        sums = totals_at(graph, places, centers, np.full(20, self.most), threads=1)
        share = sums.length.mean() / graph.length.sum()
        null, distinct = self.space.null, len(places.edge)

        def one_search(centers: float, points: float) -> float:
            return float(centers * share * (points * _SECONDS_PER_EVENT + len(graph.length) * _SECONDS_PER_EDGE))

        # Events that share a place are searched as one. Only simulations without controls move them apart.
        observed = one_search(min(null.events, distinct), distinct)
        simulated = observed if null.has_controls else one_search(null.events, null.events)
        if self._is_relabeled:
            simulated = _SORTING_FACTOR * one_search(distinct, distinct) / self.batch
        elif is_worth_screening(self.space, self.most, self.settings.simulations):
            simulated *= _SCREENED_SHARE
        searching = (_SORTING_FACTOR * observed + self.settings.simulations * simulated) / self.settings.workers
        return searching + self.settings.drawing_seconds(null, distinct)

    def candidates(self) -> Iterator[Reach]:
        """Yield the best reach, then the best that keeps apart from it, and so on."""
        space, rays = self.space, new_rays(self.space.graph)
        graph, places = space.graph, space.places

        def limits_after(center: int, radius: float) -> tuple[Ints, Floats]:
            taken = radius if self.settings.overlap == "none" else 0.0
            near, apart = traced_places(places, rays, trace(graph, places, center, self.most + taken, rays))
            return near, np.where(apart <= radius + SLACK, -1.0, apart - taken - 3 * SLACK)

        allowed = np.broadcast_to(self.most, len(places.edge))
        for center, radius, score in best_centers(
            np.flatnonzero(np.diff(places.cases)), allowed, self._best, limits_after, smallest_of_equals=False
        ):
            sums = totals_at(graph, places, np.array([center]), np.array([radius]), threads=1)
            footprint = space.reach(center, radius, rays)
            yield Reach(score, sums.cases[0], space.measure(sums)[0], space.totals, footprint, center, radius)

    def _best(self, centers: Ints, most: Floats) -> Floats:
        graph, places, totals = self.space.graph, self.space.places, self.space.totals

        def work(start: int, stop: int) -> Floats:
            return best_reaches(
                graph, places, totals, centers[start:stop], self.least, most[start:stop], new_rays(graph)
            )

        return np.hstack(over_ranges(work, len(centers), 1024, threads=self.settings.threads, label="Searching"))

    def simulate(self, streams: Streams) -> Floats:
        """Return the best score of a null data set from each stream."""
        if self._is_relabeled:
            return best_relabeled(self.space, (self.least, self.most), streams)
        if self._screener is not None:
            return self._screener(streams)
        draw = self.space.null_places if self.space.null.has_controls else self.space.sampler.draw
        data = [draw(random) for random in streams]
        return best_scores(self.space, (self.least, self.most), data, np.zeros(len(data)))

    def without(self, hotspot: Reach) -> Self | None:
        """Return the search with a reach's events and streets removed."""
        rest = self.space.without(hotspot.footprint)
        return None if rest is None else replace(self, space=rest)
