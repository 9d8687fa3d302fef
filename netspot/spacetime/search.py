"""The search over cylinders: its candidates, best first, and its simulations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.runtime.parallel import checkpoint, over_ranges
from netspot.significance.montecarlo import Streams
from netspot.significance.scanning import Candidate
from netspot.significance.selection import best_centers
from netspot.significance.settings import Settings
from netspot.spacetime.lanes import DENSE, LANES, Expectation, deal, new_scratch, raise_maxima
from netspot.spacetime.observed import LEAST_EVENTS, Observed, Windows, best_cylinders
from netspot.spacetime.shuffling import ShuffledDates
from netspot.spacetime.zones import Ground, Zones, nested_zones

# These bound the memory: the pairs of a center and a neighbor that are found at once, and that are kept for all
# simulations, and the rows that one batch of simulations deals out.
_PAIRS_AT_ONCE = 4_000_000
_PAIRS_KEPT = 6_000_000
_DEALT_AT_ONCE = 13_000_000
# A call of a kernel looks at no more than about this many windows for each zone of a center, so that it can be stopped.
_WINDOWS_AT_ONCE = 200_000
_MOST_CENTERS, _FULLER = 256, 8
# So many calls keep all threads busy, and more would spend their time in Python.
_ENOUGH_CALLS = 5000

_SECONDS_PER_PAIR = 1e-7
_SECONDS_PER_ENTRY = 1.2e-9
_SECONDS_PER_STEP = 1e-8
_SECONDS_PER_WINDOW = 3e-9


@dataclass(frozen=True, eq=False)
class Cylinder(Candidate):
    """The `places` within a `radius` of the place `center`, during the steps ``start:stop``.

    `events` and `expected` are those of the zone in every step of the period.
    """

    center: int
    radius: float
    start: int
    stop: int
    places: Ints
    events: Ints
    expected: Floats


@dataclass(frozen=True, eq=False)
class CylinderSearch:
    """Zones around every place with events, up to its `allowed` radius, during windows of up to `longest` steps."""

    ground: Ground
    null: ShuffledDates
    allowed: Floats
    longest: int
    retrospective: bool
    settings: Settings

    @property
    def batch(self) -> int:
        """How many simulations one call of `simulate` should get."""
        return int(np.clip(_DEALT_AT_ONCE // max(len(self.null.dealt_steps), 1), 1, LANES))

    def seconds(self) -> float:
        """Estimate the time of the search and its simulations from the zones of a few centers."""
        sample = self._centers[:: len(self._centers) // 32 + 1]
        zones, steps = self._zones(sample, self.allowed[sample]), len(self._windows.strata)
        events, dealt = (
            self.null.events[zones.place].astype(float),
            len(self.null.dealt_steps) / self.null.totals.events,
        )
        entries = np.minimum(events * dealt * self.batch, steps * LANES / DENSE).sum()
        share = self.longest / len(self.null.strata)
        held = events.sum() / max(len(sample), 1)
        runs = min(len(events), 4 * len(sample) * (math.log1p(held) + math.sqrt(held * share)))
        each_run = steps * _SECONDS_PER_STEP + self._window_count * _SECONDS_PER_WINDOW
        each_batch = len(events) * _SECONDS_PER_PAIR + entries * _SECONDS_PER_ENTRY + runs * each_run
        batches = math.ceil(self.settings.simulations / self.batch)
        windows = np.minimum(events * self.longest**2, self._window_count).sum()
        total = each_batch * math.ceil(batches / self.settings.workers)
        total += (len(events) * _SECONDS_PER_PAIR + windows * _SECONDS_PER_WINDOW) / self.settings.threads
        return float(total * len(self._centers) / max(len(sample), 1))

    def candidates(self) -> Iterator[Cylinder]:
        """Yield the best cylinder, the smallest of equals, then the best whose zone keeps apart from it, and so on."""

        def best_of(centers: Ints, most: Floats) -> Floats:
            return self._best(centers, most)[:2]

        found = best_centers(self._centers, self.allowed, best_of, self._limits_after, smallest_of_equals=True)
        for center, radius, score in found:
            centers, radii = np.array([center]), np.array([radius])
            start, stop = (int(step) + self.null.first_searched for step in self._best(centers, radii)[2:, 0])
            places = self._zones(centers, radii).place
            events, expected = self.null.history(places)
            figures = score, float(events[start:stop].sum()), float(expected[start:stop].sum()), self.null.totals
            radius = radius if radius > self.ground.slack else 0.0
            yield Cylinder(*figures, center, radius, start, stop, places, events, expected)

    def simulate(self, streams: Streams) -> Floats:
        """Return the best score of a null data set from each stream."""
        null, windows, best = self.null, self._windows, np.zeros(len(streams))
        kept, steps, step = self._kept_zones, len(windows.strata), null.dealt_steps - null.first_searched
        fullest = max(zones.fullest for zones in kept) if len(kept) == len(self._parts) else null.totals.events / 2
        scratch = new_scratch(steps, len(null.by_stratum), int(fullest))
        place, count = (np.empty((len(streams), len(step)), kind) for kind in (np.int32, scratch.counts.dtype))
        by_step = []
        for lane, random in enumerate(streams):
            rows = null.draw(random)
            # A count that does not fit is at a place that no zone holds.
            place[lane], count[lane] = null.place[rows], (events := null.count[rows])
            if not lane or self._counts_differ:
                by_step.append(np.bincount(step, events, steps))
        dealt, expectation = deal(place, count, step, null.places, steps), self._expectation(np.array(by_step, float))
        del place, count
        for number, centers in enumerate(self._parts):
            checkpoint()
            zones = kept[number] if number < len(kept) else self._zones(centers, self.allowed[centers])
            raise_maxima(zones, dealt, expectation, windows, scratch, best)
        return best

    def without(self, hotspot: Cylinder) -> Self | None:
        """Return the search with a zone's events of all times removed, and its ground to be kept apart from."""
        near, largest = self._limits_after(hotspot.center, hotspot.radius)
        allowed = self.allowed.copy()
        allowed[near] = np.minimum(allowed[near], largest)
        rest = replace(self, null=self.null.among(~np.isin(self.null.place, hotspot.places)), allowed=allowed)
        return rest if rest.null.totals.events >= 2 * LEAST_EVENTS else None

    @cached_property
    def _counts_differ(self) -> bool:
        return bool(np.ptp(self.null.count))

    @cached_property
    def _centers(self) -> NDArray[Any]:
        return np.flatnonzero((self.null.events > 0) & (self.allowed >= 0)).astype(np.int32)

    @cached_property
    def _windows(self) -> Windows:
        strata = self.null.strata[self.null.first_searched :]
        return Windows(self.longest, 1 if self.retrospective else len(strata), strata)

    @property
    def _window_count(self) -> int:
        return self.longest * (len(self.null.strata) if self.retrospective else 1)

    @cached_property
    def _centers_at_once(self) -> int:
        most = self.null.places
        if most * _MOST_CENTERS > _PAIRS_AT_ONCE:
            # Of many places a center reaches but few. Ground that is much fuller than at any of these has few centers.
            sample = self._centers[:: len(self._centers) // _MOST_CENTERS + 1, None].astype(np.int64)
            sizes = (len(self.ground.neighbors(center, self.allowed[center]).place) for center in sample)
            most = min(most, _FULLER * max(sizes, default=1))
        wanted = max(_MOST_CENTERS, len(self._centers) // _ENOUGH_CALLS)
        return max(min(_PAIRS_AT_ONCE // most, _WINDOWS_AT_ONCE // self._window_count, wanted), 1)

    @cached_property
    def _parts(self) -> list[Ints]:
        size = self._centers_at_once
        return [self._centers[first : first + size] for first in range(0, len(self._centers), size)]

    @cached_property
    def _kept_zones(self) -> list[Zones]:
        """The zones of as many of the `_parts` as there is room for. Each batch finds the others anew."""
        kept, pairs = [], 0
        for centers in self._parts:
            checkpoint()
            kept.append(self._zones(centers, self.allowed[centers]))
            pairs += len(kept[-1].place)
            if pairs > _PAIRS_KEPT:
                break
        return kept

    @cached_property
    def _observed(self) -> Observed:
        null, searched = self.null, self.null.step >= self.null.first_searched
        first = np.zeros(null.places + 1, np.int32)
        np.add.at(first[1:], null.place[searched], np.int32(1))
        np.cumsum(first, out=first)
        step = null.step[searched].astype(np.int64) - null.first_searched
        return Observed(first, step, null.count[searched].astype(float), null.shares[null.first_searched :])

    def _zones(self, centers: Ints, radius: Floats) -> Zones:
        near = self.ground.neighbors(centers.astype(np.int64), radius)
        return nested_zones(near, self.null.events, self.null.totals.events / 2, self.ground.slack)

    def _best(self, centers: Ints, most: Floats) -> Floats:
        """Return the rows of `best_cylinders`. A center whose radius is negative has none."""
        best, open_ = np.zeros((4, len(centers))), np.flatnonzero(most >= 0)
        given = self.null.by_place, self._observed, self._windows, self.null.totals

        def work(start: int, stop: int) -> None:
            part = open_[start:stop]
            best[:, part] = best_cylinders(self._zones(centers[part], most[part]), *given)

        label = "Searching" if len(open_) > self._centers_at_once else ""
        over_ranges(work, len(open_), self._centers_at_once, threads=self.settings.threads, label=label)
        return best

    def _limits_after(self, center: int, radius: float) -> tuple[Ints, Floats]:
        taken, slack = radius if self.settings.overlap == "none" else 0.0, self.ground.slack
        near = self.ground.neighbors(np.array([center]), np.array([self.allowed.max() + taken + 3 * slack]))
        return near.place, np.where(near.distance <= radius + slack, -1.0, near.distance - taken - 3 * slack)

    def _expectation(self, events: Floats) -> Expectation:
        """Return what the lanes expect. Where rows differ in their count, each lane has its own `events` per step."""
        null, strata = self.null, self._windows.strata
        elapsed = np.zeros((len(events), len(strata) + 1, len(null.by_stratum)))
        elapsed[:, np.arange(len(strata)) + 1, strata] = events
        np.cumsum(elapsed, axis=1, out=elapsed)
        elapsed /= null.by_stratum
        return Expectation(null.by_place, elapsed, events.min(axis=0) / null.by_stratum[strata], null.totals)
