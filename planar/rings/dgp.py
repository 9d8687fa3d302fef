"""The best of all four-point rings: by trying each, or by dual grid pruning (Eftelioglu 2018)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from netspot.arrays import Floats
from netspot.errors import InputError
from netspot.messages import Message, Text
from netspot.runtime.parallel import over_ranges
from netspot.significance.scanning import UNTESTED_TOP
from planar.geometry.area import Area
from planar.geometry.limits import NOTHING, Found, Limits, PointPattern
from planar.geometry.radial import new_scratch
from planar.geometry.shapes import Hotspot, Ring
from planar.grids.count_grid import Square, core_area, count_grid, surviving_cells
from planar.rings.dgplmr import LocalRings
from planar.rings.four_point import best_four_point_ring, best_ring_in_cells, rim_of
from planar.search import PlaneSearch

_SECONDS_PER_TRIPLE = 1.2e-8
_SECONDS_PER_RING, _SECONDS_PER_EVENT = 5e-7, 2e-9
# Seconds on one thread beyond which a search is refused.
_TOO_LONG = 4 * 3600


@dataclass(frozen=True)
class ExactRings(PlaneSearch):
    """Every ring whose inner circle passes through three events, and whose outer one through a fourth."""

    @property
    def batch(self) -> int:
        """One simulation at a time, since each takes long."""
        return 1

    def seconds(self) -> float:
        """Estimate the time, and refuse a search that would not end."""
        places, events = self.plane.event_places, min(int(self.plane.null.events), self.plane.points)
        searches = min(self.settings.top or (2 if self.settings.simulations else UNTESTED_TOP), places)
        work = searches * math.comb(places, 3) * _ring_seconds(len(self.plane.pattern.located.x))
        work += self.settings.simulations * math.comb(events, 3) * _ring_seconds(self.plane.points)
        return self._bearable(work, f"An exact search of {events:,} events", Message("fewer --simulations"))

    def _bearable(self, seconds: float, search: str, remedy: Text) -> float:
        if seconds > _TOO_LONG:
            raise InputError(
                Message(
                    "{search} is too large: it would take about {hours:,.0f} hours of computing. Use "
                    "--method=dgplmr, the default, or {remedy}.",
                    search=search,
                    hours=seconds / 3600,
                    remedy=remedy,
                )
            )
        return seconds / self.settings.workers

    def candidates(self) -> Iterator[Hotspot]:
        """Yield the best ring, then search again for the best that keeps apart from it, and so on."""
        limits = self.limits
        while (best := self.best_ring(self.plane.pattern, limits, self.settings.threads)).outer:
            yield self.plane.hotspot(Ring.of(best))
            limits = limits.avoiding(*Ring.of(best))

    def best_in(self, pattern: PointPattern) -> float:
        """Return the best score in a simulated data set."""
        return self.best_ring(pattern, self.limits.unhindered(), 1).score

    def best_ring(self, pattern: PointPattern, limits: Limits, threads: int) -> Found:
        """Return the best ring; its radii are 0 where there is none."""
        places = np.flatnonzero(pattern.located.cases)
        anywhere = Square(*pattern.area.box[:2], max(self.plane.sides)), 0.0, math.inf

        def work(start: int, stop: int) -> Found:
            scratch = new_scratch(pattern.located)
            return best_four_point_ring(pattern, limits, places[start:], stop - start, anywhere, NOTHING, scratch)

        return max(over_ranges(work, len(places), 100_000 // len(places) ** 2 + 1, threads=threads))


@dataclass(frozen=True)
class PrunedRings(ExactRings):
    """The same rings, but only in the cells of center and radius whose bound reaches the `threshold`.

    A simulation with no ring above the threshold scores the threshold, which can only overstate it.
    """

    cell: float
    threshold: float
    start: Found

    @classmethod
    def after(cls, quick: LocalRings, cell: float) -> "PrunedRings":
        """Start from the ring of a quick search, which also sets the threshold where there are many events."""
        start = next(quick.shapes(quick.plane.pattern, quick.limits, 0.0), NOTHING)
        threshold = quick.settings.min_llr or (start.score / 2 if quick.plane.null.events > 100 else 0.0)
        return cls(quick.plane, quick.limits, quick.settings, cell, threshold, start)

    def seconds(self) -> float:
        """Estimate the time from what survives pruning, and refuse a search that would not end."""
        floor = self.threshold if self.settings.top != 1 else max(self.threshold, self.start.score)
        work = self._work(self.plane.pattern, floor)
        if self.settings.simulations:
            null = self.plane.null_pattern(np.random.default_rng(0))
            work += self.settings.simulations * self._work(null, self.threshold)
        search = f"Pruning at a log likelihood ratio of {self.threshold:,.1f} leaves too much, and the search"
        return self._bearable(work, search, Message("a larger --min-llr"))

    def _work(self, pattern: PointPattern, floor: float) -> float:
        cells = self._surviving(pattern, floor)
        few = cells[:: len(cells) // 500 + 1]
        triples = sum(
            math.comb(len(rim_of(pattern, Square(x, y, half), low, high)), 3) for _, x, y, half, low, high, *_ in few
        )
        # About one in thirty of a rim's triples is centered in the cell.
        each = _SECONDS_PER_TRIPLE + _ring_seconds(len(pattern.located.x)) / 30
        return triples * each * len(cells) / max(len(few), 1)

    @cached_property
    def _core(self) -> Area:
        return core_area(self.plane.shape, self.cell / 2, self.cell)

    def _surviving(self, pattern: PointPattern, floor: float) -> Floats:
        """Return the cells whose bound is above `floor`, highest first."""
        grid, (least, width, most, _, _) = count_grid(pattern, self.cell), self.limits
        radii = np.append(np.arange(least, most, self.cell), most)
        cells = np.vstack(
            [
                surviving_cells(grid, self._core, pattern.totals, row, radii, width, floor)
                for row in range(len(grid.left))
            ]
        )
        return cells[np.argsort(-cells[:, 0], kind="stable")]

    def best_ring(self, pattern: PointPattern, limits: Limits, threads: int) -> Found:
        """Return the best ring above the threshold, or else the threshold with radii of 0."""
        best = NOTHING._replace(score=self.threshold * (1 - 1e-9))
        if pattern is self.plane.pattern and not len(limits.taken):
            best = max(best, self.start)
        # The cells go in waves of short calls, and each wave prunes with the best of those before.
        step = max(int(1e7 / len(pattern.located.x) ** 2), 1)
        cells = self._surviving(pattern, best.score)
        while len(cells) and cells[0, 0] > best.score:
            wave, cells = np.split(cells, [16 * step])
            work = partial(_best_in_cells, pattern, limits, wave, best)
            best = max(over_ranges(work, len(wave), step, threads=threads))
        return best


def _best_in_cells(pattern: PointPattern, limits: Limits, cells: Floats, best: Found, start: int, stop: int) -> Found:
    return best_ring_in_cells(pattern, limits, cells[start:stop], best, new_scratch(pattern.located))


def _ring_seconds(events: int) -> float:
    return _SECONDS_PER_RING + _SECONDS_PER_EVENT * events
