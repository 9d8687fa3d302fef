"""Sample, then scan (Matheny et al. 2016): a net of points defines the shapes, and two samples score them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.parallel import over_ranges
from netspot.significance.montecarlo import Streams
from planar.geometry.limits import NOTHING, Found, Limits
from planar.geometry.shapes import Hotspot, Rectangle, Ring
from planar.sampling.rectangles import best_rectangle, make_lattice
from planar.sampling.samples import Samples, Scoring, make_scoring
from planar.sampling.sweeps import best_disc_around, best_disc_through_pairs
from planar.search import PlaneSearch

_MOST_BARRED = 500
_SECONDS_PER_STEP = 2e-9


@dataclass(frozen=True)
class SampleScan(PlaneSearch):
    """One family of shapes, on a `net` of points and a `sample` each of the cases and of all points.

    A shape holds at least `min_share` of the second sample.
    """

    method: str
    net: int
    sample: int
    min_share: float = 0.0

    @property
    def batch(self) -> int:
        """How many simulations one call of `simulate` should get."""
        return int(np.clip(2e7 // self._steps, 1, 10))

    @property
    def sizes(self) -> tuple[int, int]:
        """The sizes of the two samples, which are no larger than the data."""
        events, points, _ = self.plane.pattern.totals
        return min(self.sample, int(events)), min(self.sample, int(points))

    @property
    def _steps(self) -> float:
        size, net = sum(self.sizes), min(self.net, sum(self.sizes))
        return {"allrect": net**4 / 8, "center": size**2, "cnet": net * size}.get(self.method, net**2 * size / 2)

    def seconds(self) -> float:
        """Estimate the time."""
        return self._steps * _SECONDS_PER_STEP * (self.settings.simulations + 10) / self.settings.workers

    @cached_property
    def _scoring(self) -> Scoring:
        return make_scoring(*self.sizes, self.min_share)

    @cached_property
    def _running_points(self) -> Floats:
        return np.cumsum(self.plane.pattern.located.points)

    def drawn(self, random: np.random.Generator, *, shuffled: bool) -> Samples:
        """Draw the samples. Under `shuffled` labels, a sample of the cases is just another sample of all points."""
        located, (cases, baseline) = self.plane.pattern.located, self.sizes
        running = self._running_points if shuffled else np.cumsum(located.cases)
        places = np.append(_drawn(running, cases, random), _drawn(self._running_points, baseline, random))
        from_cases = min(self.net // 2, cases)
        net = np.append(np.arange(from_cases), cases + np.arange(min(self.net - from_cases, baseline)))
        return Samples(located.x[places], located.y[places], cases, net, self._scoring)

    def candidates(self) -> Iterator[Hotspot]:
        """Yield the best shape, then the best on the same samples that keeps apart from it, and so on."""
        limits = self.limits
        samples = self.drawn(np.random.default_rng([self.settings.seed, len(limits.taken)]), shuffled=False)
        while True:
            score, shape = self.best_shape(samples, limits, self.settings.threads)
            if score <= 0:
                return
            limits = limits.avoiding(*shape)
            yield self.plane.hotspot(shape, score)

    def simulate(self, streams: Streams) -> Floats:
        """Return the best score on new samples from each stream."""
        free = self.limits.unhindered()
        return np.array([self.best_shape(self.drawn(random, shuffled=True), free, 1)[0] for random in streams])

    def best_shape(self, samples: Samples, limits: Limits, threads: int) -> tuple[float, Ring | Rectangle]:
        """Return the best score and its shape. For rectangles, `limits.taken` holds their bounds."""
        if self.method == "allrect":
            lattice = make_lattice(samples)

            def rectangles(start: int, stop: int) -> tuple[float, Rectangle]:
                score, box = best_rectangle(lattice, samples.scoring, limits.taken, limits.disjoint, start, stop)
                return score, Rectangle(*box)

            return max(over_ranges(rectangles, len(lattice.x), 10**7 // len(lattice.x) ** 3 + 1, threads=threads))
        if self.method in ("center", "cnet"):
            centers = samples.net if self.method == "cnet" else np.arange(len(samples.x))
            size, step = len(centers), 500

            def discs(start: int, stop: int, best: Found) -> Found:
                return best_disc_around(samples, centers[start:stop], limits, best)
        else:
            size, step, barred = len(samples.net), 4, _barred(samples, limits)

            def discs(start: int, stop: int, best: Found) -> Found:
                return best_disc_through_pairs(samples, self.method == "alldisks", limits, barred, (start, stop), best)

        # A first part's best lets all others prune from the start.
        first = min(step, size)
        floor = discs(0, first, NOTHING)
        rest = over_ranges(
            lambda start, stop: discs(first + start, first + stop, floor), size - first, step, threads=threads
        )
        best = max([floor, *rest])
        return best.score, Ring.of(best)


def _drawn(running: Floats, size: int, random: np.random.Generator) -> Ints:
    """Return the places of `size` points drawn without replacement, in random order, given their running total."""
    return np.searchsorted(running, random.choice(int(running[-1]), size, replace=False).astype(float), side="right")


def _barred(samples: Samples, limits: Limits) -> Floats:
    """Return points that no further disc may hold: earlier hotspots' centers and, if disjoint, their points."""
    points = [limits.taken[:, :2]]
    for x, y, _, radius in limits.taken if limits.disjoint else ():
        apart = np.hypot(samples.x - x, samples.y - y)
        held = np.flatnonzero(apart <= radius * (1 + 1e-9))
        outermost = held[np.argsort(-apart[held])[: _MOST_BARRED // len(limits.taken) + 3]]
        points.append(np.column_stack([samples.x[outermost], samples.y[outermost]]))
    return np.vstack(points)
