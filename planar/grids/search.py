"""Filter on a count grid, then refine on the events: the plan of CGC and of DGPLMR."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats
from netspot.runtime.parallel import checkpoint
from planar.geometry.area import Area
from planar.geometry.limits import Found, Limits, PointPattern, largest_outer, largest_outers
from planar.geometry.shapes import Hotspot, Ring
from planar.grids.count_grid import CountGrid, Square, core_area, count_grid, measure_grid, upper_bounds
from planar.grids.peaks import DiscSums, disc_sums, peaks
from planar.grids.zoom import zoom
from planar.search import PlaneSearch

# So many of the highest peaks compete for each hotspot.
_SHORTLIST = 8
# A peak stays on the list while this share of its width is clear of earlier hotspots.
_CLEAR_SHARE = 0.6
_SECONDS_PER_STEP = 1e-9
# A peak is a row of x, y, inner radius, outer radius and the number of its level.
_LEVEL = 4


class Level(NamedTuple):
    """A grid's cell, the cells between its centers, and the radii that are tried around each.

    The first `inners` radii may be the inner one, and the outer one is at least `gap` radii on.
    """

    cell: float
    stride: int
    radii: Floats
    inners: int
    gap: int

    @property
    def step(self) -> float:
        """The distance between centers."""
        return self.cell * self.stride


class _Entry(NamedTuple):
    """A shortlisted peak: its score is an upper bound until it is `refined`."""

    shape: Found
    refined: bool
    peak: Floats


@dataclass(frozen=True)
class GridSearch(PlaneSearch):
    """A search that starts from the centers where the score of whole cells has a local maximum."""

    @cached_property
    def levels(self) -> list[Level]:
        """The grids to search."""
        raise NotImplementedError

    def enclosed(self, pattern: PointPattern, limits: Limits, near: Found) -> Found:
        """Return the best shape that passes through events, near a given one."""
        raise NotImplementedError

    @cached_property
    def _measures(self) -> list[DiscSums]:
        pattern = self.plane.pattern
        return [disc_sums(measure_grid(pattern, level.cell), level.stride, level.radii) for level in self.levels]

    @cached_property
    def _cores(self) -> list[Area]:
        return [
            core_area(self.plane.shape, step, step if self.limits.min_inner else 0.0)
            for step in (level.step for level in self.levels)
        ]

    def seconds(self) -> float:
        """Estimate the simulations' time."""
        # With controls, the peaks score so alike that none is left unrefined.
        steps = (2000 if self.plane.null.has_controls else 500) * self.plane.points + sum(
            measures.size * (40 + level.inners + level.radii.max() / level.cell)
            for measures, level in zip(self._measures, self.levels, strict=True)
        )
        return float(steps * _SECONDS_PER_STEP * self.settings.simulations / self.settings.workers)

    def candidates(self) -> Iterator[Hotspot]:
        """Yield the best refined shape, then the best that keeps apart from it, and so on."""
        for found in self.shapes(self.plane.pattern, self.limits, self.settings.min_llr):
            yield self.plane.hotspot(Ring.of(found))

    def best_in(self, pattern: PointPattern) -> float:
        """Return the best score in a simulated data set."""
        shapes = self.shapes(pattern, self.limits.unhindered(), 0.0)
        return next((found.score for found in shapes), 0.0)

    def shapes(self, pattern: PointPattern, limits: Limits, threshold: float) -> Iterator[Found]:
        """Yield shapes that keep apart. A peak is refined only if its bound reaches the `threshold` and the best."""
        grids = [count_grid(pattern, level.cell) for level in self.levels]
        waiting = _still_free(self._peaks(pattern, grids), limits)
        shortlist: list[_Entry] = []
        while True:
            fresh, waiting = np.split(waiting, [_SHORTLIST - len(shortlist)])
            shortlist += [_Entry(self._bounded(pattern, grids, peak), False, peak) for peak in fresh]
            while shortlist:
                checkpoint()
                shortlist.sort(key=lambda entry: -entry.shape.score)
                shape, refined, peak = shortlist.pop(0)
                if shape.score < threshold:
                    return
                if refined:
                    break
                level = self.levels[int(peak[_LEVEL])]
                shape = self.enclosed(pattern, limits, zoom(pattern, limits, shape, level.step / 2))
                if shape.score > 0:
                    shortlist.append(_Entry(shape, True, peak))
            else:
                if not len(waiting):
                    return
                continue
            yield shape
            limits = limits.avoiding(*Ring.of(shape))
            fits = [
                refined and fit.outer <= largest_outer(limits, fit.x, fit.y, fit.inner) for fit, refined, _ in shortlist
            ]
            again = [entry.peak for entry, fit in zip(shortlist, fits, strict=True) if not fit]
            waiting = _still_free(np.vstack([*again, waiting]), limits._replace(taken=limits.taken[-1:]))
            shortlist = [entry for entry, fit in zip(shortlist, fits, strict=True) if fit]

    def _peaks(self, pattern: PointPattern, grids: list[CountGrid]) -> Floats:
        """Return the peaks of all levels, highest first, as rows of x, y, inner and outer radius, and level."""
        scores, rows = [], []
        for number, (level, grid, measures) in enumerate(zip(self.levels, grids, self._measures, strict=True)):
            checkpoint()
            counts = disc_sums(grid, level.stride, level.radii)
            score, cells = peaks(counts, measures, pattern.totals, level.inners, level.gap)
            centers = (cells[:, 1::-1] * level.stride + level.stride // 2 + 0.5) * level.cell + (grid.west, grid.south)
            centers = np.minimum(centers, pattern.area.box[2:])
            scores.append(score)
            rows.append(np.column_stack([centers, level.radii[cells[:, 2:]], np.full(len(score), number)]))
        return np.vstack(rows)[np.argsort(-np.concatenate(scores), kind="stable")]

    def _bounded(self, pattern: PointPattern, grids: list[CountGrid], peak: Floats) -> Found:
        """Return a peak's shape, with the bound of all that are centered and sized about like it."""
        x, y, inner, outer, number = peak.tolist()
        step, least = self.levels[int(number)].step, self.limits.min_inner
        around = step * np.arange(-2.0, 3.0)
        inners = np.maximum(inner + around, least) if least else np.zeros(2)
        outers = np.append(0.0, np.maximum(outer + around, 0.0)) if number == 0 else outer + around
        bounds = upper_bounds(
            grids[int(number)],
            self._cores[int(number)],
            pattern.totals,
            Square(x, y, step),
            inners,
            outers,
            self.limits.min_width,
        )
        return Found(float(bounds.max()), x, y, inner, outer)


def _still_free(peaks: Floats, limits: Limits) -> Floats:
    if not len(limits.taken):
        return peaks
    x, y, inner, outer = np.ascontiguousarray(peaks[:, :_LEVEL].T)
    needed = inner + np.maximum(_CLEAR_SHARE * (outer - inner), limits.min_width / 2)
    return peaks[np.flatnonzero(largest_outers(limits, x, y, inner) >= needed)]
