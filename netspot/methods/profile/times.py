"""Events by year, month, weekday and hour, with regard to how much of each the data cover."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Floats, Ints
from netspot.events.dates.parse import Instants
from netspot.events.span import DAYS_PER_YEAR, Span
from netspot.io.text import TEXT
from netspot.methods.profile.kinds import Counts, Grouping, summed

MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]

# The hours at which the parts of a day begin, and its end.
_PARTS_OF_DAY = (0, 6, 10, 15, 19, 24)
# A year or a month is whole with this share of it, and too little to judge by with less than that.
_WHOLE, _TOO_LITTLE = 0.97, 0.2
_UNRECORDED_DAYS = 360
# Dates that were moved between time zones have one time of day in winter and one in summer.
_FEWEST_TIMES = 3
_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True, eq=False)
class Calendar:
    """Each date's `year`, `month`, `weekday` and `hour`, or −1, and the `days` on which events were recorded in full.

    `is_recorded` marks the dates of those days, and `midnights` counts the rows that seem to have a date but no time.
    """

    year: Ints
    month: Ints
    weekday: Ints
    hour: Ints
    days: Instants
    is_recorded: Bools
    midnights: int = 0

    @classmethod
    def undated(cls, rows: int) -> Self:
        """Return the calendar of rows whose dates are not known."""
        unknown = np.full(rows, -1)
        return cls(unknown, unknown, unknown, unknown, np.empty(0, "M8[D]"), unknown >= 0)

    @classmethod
    def of(cls, when: Instants, unit: str, span: Span | None, thin_months: int, clock: Ints) -> Self:
        """Read dates that stand for a `unit`. `clock` has the rows `by_second`."""
        day, known = when.astype("M8[D]"), is_known(when, span)
        if not known.any():
            return cls.undated(len(when))
        held = np.unique(day[known])
        days = held if span is None else _recorded_days(held, span, thin_months)
        number = day.astype(np.int64)
        hour, midnights = _hours(_seconds(when, known), clock)
        return cls(
            np.where(known, _years(day), -1),
            np.where(known & (unit != "Y"), _months(day), -1),
            np.where(known & (unit == "D"), (number % 7 + 3) % 7, -1),
            hour,
            days,
            known & (day <= days[-1]),
            midnights,
        )

    def by_year(self, counts: Counts, city: Ints) -> pd.DataFrame:
        """Count the events of each year, and say what a part of one comes to, going by the seasons of the `city`."""
        years = np.union1d(_years(self.days), self.year[self.year >= 0])
        code, of_day = (np.where(own < 0, -1, np.searchsorted(years, own)) for own in (self.year, _years(self.days)))
        covered = np.bincount(of_day, self._share_of_month, len(years)) / 12
        usual = self._monthly(city)
        seasons = usual / usual.sum() if np.isfinite(usual).all() and usual.any() else np.full(12, 1 / 12)
        share = np.bincount(of_day, self._share_of_month * seasons[_months(self.days)], len(years))
        table = pd.DataFrame({"year": years, **summed(code, counts, len(years))})
        table["covered"] = np.where(covered >= _WHOLE, 1.0, covered.round(3))
        for name, recorded in summed(np.where(self.is_recorded, code, -1), counts, len(years)).items():
            at_pace = np.maximum(recorded / np.where(share < _TOO_LITTLE, np.nan, share), table[name]).round(1)
            table[f"{name}_full_year"] = np.where(covered >= _WHOLE, table[name], at_pace)
        return table

    def by_time(self, counts: Counts) -> pd.DataFrame:
        """Count the events of each month, weekday and hour, as far as the dates tell those."""
        tables = []
        for by, code, values in (
            ("month", self.month, MONTHS),
            ("weekday", self.weekday, WEEKDAYS),
            ("hour", self.hour, list(map(str, range(24)))),
        ):
            table = pd.DataFrame({"by": by, "value": values, **summed(code, counts, len(values))})
            for name, events in counts.items():
                table[f"{name}_per_month"] = self._monthly(events).round(2) if by == "month" else np.nan
            tables.append(table if (code >= 0).any() else table[:0])
        return pd.concat(tables, ignore_index=True).astype({"by": TEXT, "value": TEXT})

    def by_hour_of_week(self, counts: Counts) -> pd.DataFrame:
        """Count the events in each hour of each weekday."""
        code = np.where(self.hour < 0, -1, 24 * self.weekday + self.hour)
        cells = {"weekday": np.repeat(WEEKDAYS, 24), "hour": np.tile(np.arange(24), 7)}
        table = pd.DataFrame(cells | summed(code, counts, 7 * 24)).astype({"weekday": TEXT})
        return table if (code >= 0).any() else table[:0]

    def groupings(self) -> list[Grouping]:
        """Return the times that a place is compared by. They are few and wide, since each comparison has a price."""
        parts = [f"{start}:00 to {end}:00" for start, end in pairwise(_PARTS_OF_DAY)]
        return [
            Grouping("time", np.searchsorted(_PARTS_OF_DAY, self.hour, side="right") - 1, parts, is_column=False),
            Grouping("day", np.where(self.weekday < 0, -1, self.weekday // 5), ["Monday to Friday", "weekend"], False),
        ]

    @cached_property
    def _share_of_month(self) -> Floats:
        """The part of its month that each of the days is."""
        month = self.days.astype("M8[M]")
        share: Floats = np.timedelta64(1, "D") / ((month + np.timedelta64(1, "M")).astype("M8[D]") - month)
        return share

    def _monthly(self, events: Ints) -> Floats:
        """Return the average events in each month of the year, or NaN for one that the data hardly cover."""
        times = np.bincount(_months(self.days), self._share_of_month, 12)
        total = np.bincount((self.month + 1) * self.is_recorded, events, 13)[1:]
        return total / np.where(times < _TOO_LITTLE, np.nan, times)


def _years(days: Instants) -> Ints:
    return days.astype("M8[Y]").astype(np.int64) + 1970


def _months(days: Instants) -> Ints:
    return days.astype("M8[M]").astype(np.int64) % 12


def _recorded_days(held: Instants, span: Span, thin_months: int) -> Instants:
    """Return the days of a span, less its empty years and the last months, if their records are still coming in."""
    last = span.last - np.timedelta64(round(thin_months * DAYS_PER_YEAR / 12), "D")
    days = np.arange(span.first, last + np.timedelta64(1, "D"))
    if not span.empty:
        return days
    # Dates that stand for years or months leave gaps between them that are none.
    unit = next(unit for unit in "YMD" if (held.astype(f"M8[{unit}]") == held).all())
    ends = (held.astype(f"M8[{unit}]") + np.array(1).astype(f"m8[{unit}]")).astype("M8[D]")
    for gap in np.flatnonzero(held[1:] - ends[:-1] >= np.timedelta64(_UNRECORDED_DAYS, "D")):
        days = days[(days < ends[gap]) | (days >= held[gap + 1])]
    return days


def is_known(when: Instants, span: Span | None) -> Bools:
    """Mark the dates that count. Those outside their `span` are strays."""
    day = when.astype("M8[D]")
    return np.asarray(~np.isnat(day) if span is None else (day >= span.first) & (day <= span.last))


def by_second(when: Instants, span: Span | None) -> Ints:
    """Return how many of the known dates fall in each second of the day."""
    return np.bincount(_seconds(when, is_known(when, span)) + 1, minlength=24 * 3600 + 1)[1:]


def to_the_hour(when: Instants) -> Instants:
    """Round dates down as far as a `Calendar` allows. It tells midnight from the rest of its hour."""
    after_midnight = when.astype("M8[D]") + _SECOND
    return np.asarray(np.maximum(when.astype("M8[h]"), np.minimum(when.astype("M8[s]"), after_midnight)))


def _seconds(when: Instants, known: Bools) -> Ints:
    return np.where(known, (when - when.astype("M8[D]")).astype("m8[s]").astype(np.int64), -1)


def _hours(second: Ints, rows: Ints) -> tuple[Ints, int]:
    """Return the hour of each `second`, and how many `rows` have none since midnight stands in for their time."""
    if np.count_nonzero(rows) < _FEWEST_TIMES:
        return np.full(len(second), -1), 0
    # People round to full hours, so midnight is compared with the full hours beside it.
    midnights = int(rows[0]) if rows[0] > 2 * max(rows[3600], rows[-3600]) + 3 * np.sqrt(rows[0]) else 0
    return np.where(second < bool(midnights), -1, second // 3600), midnights
