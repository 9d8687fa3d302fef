"""The scan from dated rows to a list with its figures: all that streets and the plane do alike."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.errors import InputError
from netspot.messages import Message
from netspot.runtime.progress import warn_if_long
from netspot.significance.montecarlo import p_gumbel, p_value
from netspot.significance.scanning import ScanOutcome, find_hotspots
from netspot.significance.settings import Settings
from netspot.spacetime.bundles import separate_events
from netspot.spacetime.dating import DatedRows
from netspot.spacetime.observed import LEAST_EVENTS
from netspot.spacetime.search import Cylinder, CylinderSearch
from netspot.spacetime.shuffling import ShuffledDates
from netspot.spacetime.steps import DAY
from netspot.spacetime.timeline import drift, seems_over
from netspot.spacetime.timing import Timing
from netspot.spacetime.zones import Ground

_MOST_EVENTS = np.iinfo(np.int32).max
# A Gumbel tail can be too small for a float.
_LEAST_P = 1e-300


@dataclass(frozen=True, eq=False)
class SpaceTimeScan:
    """The `outcome` of a scan of dated `rows`.

    For each row, `count` has the events that it stands for, which is 0 if it was taken for a repeat of another.
    """

    rows: DatedRows
    place: Ints
    count: Ints
    timing: Timing
    max_radius: float
    every_row: bool
    settings: Settings
    outcome: ScanOutcome[Cylinder]

    @classmethod
    def run(
        cls,
        rows: DatedRows,
        place: Ints,
        ground: Ground,
        timing: Timing,
        max_radius: float,
        settings: Settings,
        *,
        every_row: bool = False,
    ) -> Self:
        """Search and test the zones of a `ground`, on which each row has a `place`."""
        _check_enough(rows, place)
        every_row = bool(every_row or rows.table.parameters.get("every_row"))
        count = rows.count if every_row else _without_repeats(rows, place, timing)
        used = slice(None) if count.all() else count > 0
        null = ShuffledDates.of(
            place[used],
            timing.step_of(rows.day[used]),
            count[used],
            ground.places,
            timing.strata,
            timing.first_searched,
        )
        allowed = np.broadcast_to(max_radius, ground.places)
        search = CylinderSearch(ground, null, allowed, timing.longest, timing.retrospective, settings)
        advice = Message("A longer --step, a smaller --max-radius or --max-duration, or --since shorten it.")
        warn_if_long(search.seconds(), advice)
        return cls(rows, place, count, timing, max_radius, every_row, settings, find_hotspots(search, settings))

    @cached_property
    def member(self) -> NDArray[Any]:
        """For each row, the rank of the first cylinder that holds it, or 0."""
        member = np.zeros(len(self.place), np.int32)
        for rank, held in reversed(list(enumerate(self.held, 1))):
            member[held] = rank
        return member

    @property
    def centers(self) -> Ints:
        """The place at the center of each hotspot."""
        return np.array([spot.center for spot in self.outcome.hotspots], dtype=np.int64)

    @property
    def radii(self) -> Floats:
        """The radius of each hotspot."""
        return np.array([spot.radius for spot in self.outcome.hotspots], dtype=float)

    @cached_property
    def held(self) -> list[Ints]:
        """The rows within each hotspot's ground and time."""
        spots, is_listed = self.outcome.hotspots, np.zeros(int(self.place.max()) + 1, dtype=bool)
        for spot in spots:
            is_listed[spot.places] = True
        rows = np.flatnonzero(is_listed[self.place])
        place, step = self.place[rows], self.timing.step_of(self.rows.day[rows])
        return [rows[np.isin(place, spot.places) & (step >= spot.start) & (step < spot.stop)] for spot in spots]

    @cached_property
    def over(self) -> Bools:
        """Marks the hotspots whose events fell back before the end. In retrospect a window ends where they do."""
        return np.array([not self.timing.retrospective and seems_over(spot) for spot in self.outcome.hotspots], bool)

    @cached_property
    def recurrence_days(self) -> Floats:
        """The step over p."""
        return self._days(self.outcome.p_value, self.outcome.p_gumbel)

    @cached_property
    def adjusted_recurrence_days(self) -> Floats:
        """The same for a score that is divided by its zone's drift, as a quasi-likelihood is by its dispersion."""
        # The simulations already have the spread that rows of several events give.
        clumping = float(np.square(self.count, dtype=float).sum() / self.count.sum()) if self.count.max() > 1 else 1.0
        scores = [spot.llr / max(drift(spot) / clumping, 1) for spot in self.outcome.hotspots]
        ranked, fitted = ([test(score, self.outcome.simulated) for score in scores] for test in (p_value, p_gumbel))
        days: Floats = np.minimum(self._days(ranked, fitted), self.recurrence_days)
        return days

    def _days(self, ranked: list[float], fitted: list[float]) -> Floats:
        """Return the step over p, by the Gumbel fit where no simulation was as good. It means nothing in retrospect."""
        unbeaten = (np.array(ranked) * (1 + self.settings.simulations) < 1.5) & ~np.isnan(fitted)
        days: Floats = self.timing.steps.length.days / np.where(unbeaten, np.maximum(fitted, _LEAST_P), ranked)
        return np.full(len(days), np.nan) if self.timing.retrospective else days


def _without_repeats(rows: DatedRows, place: Ints, timing: Timing) -> Ints:
    """Return each row's events. Rows that say how many they stand for, or that tell no day, are left as they are."""
    if rows.unit != "D" or rows.parts.tally.most > 1:
        return rows.count
    past = (timing.steps.edges[timing.past] - rows.first) // DAY
    return separate_events(place, rows.day, int(past)).view(np.int8)


def _check_enough(rows: DatedRows, place: Ints) -> None:
    table, events = rows.table, rows.count.sum(dtype=float)
    if events > _MOST_EVENTS:
        problem = Message("{events:,.0f} events are too many to shuffle. Check --count.", events=events)
    elif events < 2 * LEAST_EVENTS:
        problem = Message(
            "emerging needs at least four events with a date, and has {events:.0f}. Rows dropped: {dropped}.",
            events=events,
            dropped=rows.parts.tally.describe_dropped(),
        )
    elif place.min() == place.max():
        problem = Message("all events are at the same point, so there is no other to compare it with.")
    else:
        return
    raise InputError(Message("{source}: {problem}", source=table.source, problem=problem))
