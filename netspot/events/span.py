"""How long a time the events cover, which turns their counts into rates per year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from netspot.arrays import Ints
from netspot.events.conditions import A_MASK
from netspot.events.dates import EventDates
from netspot.events.dates.parse import Instants
from netspot.events.table import FILTERED, EventTable, Rows

DAYS_PER_YEAR = 365.25

# Chance could leave so many mean gaps between an end of the period and the nearest event.
_GAPS = 7
_NEARLY_A_YEAR = 360
_DAYS_IN = {"D": 1, "M": 31, "Y": 366}
_LEAST_GAP = 7
# Of at least so many rows, this share at each end may be strays, if they are so many times sparser than the others.
_FEWEST, _MOST_STRAYS, _SPARSER = 20, 0.02, 10
# A file with so many rows, and none in so many months of any year, holds one season.
_FEWEST_IN_SEASON, _MONTHS_OFF = 40, 3


class Span(NamedTuple):
    """The `first` and `last` day of the events' period.

    Attributes
    ----------
    empty
        Days between them that are no part of it, since no event lies in them for a year or more on end.
    strays
        Rows whose dates lie far outside it.
    yearly
        The rows in each whole year of it, counted from its start.
    """

    first: np.datetime64
    last: np.datetime64
    empty: int
    strays: int
    yearly: Ints

    @property
    def years(self) -> float:
        """The length of the period."""
        return (_number(self.last) - _number(self.first) + 1 - self.empty) / DAYS_PER_YEAR


class _Days(NamedTuple):
    """The rising numbers of the days that have rows, and so many `rows` on each, which stand for a `unit`."""

    day: Ints
    rows: Ints
    unit: str

    @classmethod
    def of(cls, counted: pd.Series, unit: str) -> "_Days":
        return cls(counted.index.to_numpy(np.int64), counted.to_numpy(np.int64), unit)

    def within(self, first: float, last: float) -> "_Days":
        inside = (self.day >= first) & (self.day <= last)
        return _Days(self.day[inside], self.rows[inside], self.unit)

    def usual(self) -> "_Days":
        """Leave out the days beyond twice the middle 90%, and then a few at either end that are far sparser."""
        if not len(self.day):
            return self
        low, high = self._at(0.05), self._at(0.95)
        slack = max(high - low, DAYS_PER_YEAR)
        day, rows, _ = near = self.within(low - slack, high + slack)
        if rows.sum() < _FEWEST:
            return near
        mean_gap, ends = (high - low + _DAYS_IN[self.unit]) / (0.9 * rows.sum()), []
        for side in (slice(None), slice(None, None, -1)):
            outer = np.cumsum(rows[side]) - rows[side]
            excess = np.abs(day[side] - day[side][0]) - _SPARSER * mean_gap * outer
            inner = excess[outer <= max(_MOST_STRAYS * rows.sum(), 1)].argmax()
            ends.append(day[side][inner * (excess[inner] > max(2 * _GAPS * mean_gap, _DAYS_IN["M"]))])
        return near.within(*ends)

    @property
    def ends(self) -> tuple[int, int]:
        """The first day and the last, where each date stands for a whole day, month or year."""
        last = self.day[-1].astype("M8[D]").astype(f"M8[{self.unit}]") + np.array(1).astype(f"m8[{self.unit}]")
        return int(self.day[0]), _number(last) - 1

    @property
    def gaps(self) -> Ints:
        """The empty days before each day but the first."""
        return np.asarray(np.maximum(np.diff(self.day) - _DAYS_IN[self.unit], 0))

    @property
    def unrecorded(self) -> Ints:
        """Those of the `gaps` that last a year or more and are beyond chance, and 0 for the others."""
        gaps, rows = self.gaps, self.rows.sum()
        long = gaps >= _NEARLY_A_YEAR
        mean_gap = (np.ptp(self.day) + _DAYS_IN[self.unit] - gaps[long].sum()) / rows
        # Among few events, the longest gaps may be all that there is to judge by.
        beyond_chance = long & (gaps > (np.log(rows) + _GAPS) * mean_gap) & (rows >= _GAPS * (long.sum() + 1))
        return np.asarray(gaps * beyond_chance)

    @property
    def slack(self) -> float:
        """How far an end of the period may lie from the nearest row, by chance or by the seasons."""
        (first, last), gaps = self.ends, self.gaps
        mean_gap = (last - first - self.unrecorded.sum()) / max(self.rows.sum() - 1, 1)
        return float(max(_GAPS * mean_gap, _LEAST_GAP, gaps[gaps < _NEARLY_A_YEAR].max(initial=0) * self.is_seasonal))

    @property
    def is_seasonal(self) -> bool:
        """Whether the rows are of the same few months of several years."""
        months = np.unique(self.day.astype("M8[D]").astype("M8[M]").astype(np.int64) % 12)
        is_long = np.ptp(self.day) > _NEARLY_A_YEAR and self.rows.sum() >= _FEWEST_IN_SEASON
        # Years may be written as their first days.
        has_days = len(months) > 1 or len(self.day) > np.ptp(self.day) / _NEARLY_A_YEAR + 1
        return bool(is_long and has_days and (np.diff(months, append=months[0] + 12) > _MONTHS_OFF).any())

    def _at(self, share: float) -> int:
        return int(self.day[np.searchsorted(np.cumsum(self.rows), round(share * (self.rows.sum() - 1)), side="right")])


def span_of(events: Rows | EventTable, dates: EventDates) -> Span | None:
    """Return the period of the events, or None if there is but one day.

    It runs from --since to --until, or else over the input's rows before any condition that is not on the year or the
    date. Stray dates do not stretch it, nor does an end far from any row.
    """
    rows = events if isinstance(events, Rows) else Rows.of(events)
    table, unit = rows.head, dates.unit
    used = _Days.of(rows.days, unit)
    since, until = (None if end is None else _number(end) for end in (table.since, table.until))
    known = _known(table, used if table.days is None else _Days.of(table.days, unit))
    if not len(known.day) or not len((usual := used.within(*known.ends)).day):
        known = usual = used.usual()
    if not len(usual.day):
        return None
    start, end = known.ends
    if since is None and until is None and known.is_seasonal:
        end = start + round(np.ceil((end - start) / DAYS_PER_YEAR) * DAYS_PER_YEAR) - 1
    start = since if since is not None and start - since <= known.slack else start
    end = until if until is not None and until - end <= known.slack else end

    # A kind that was not recorded for a year or more does not fill the period, and a mask may have chosen any time.
    is_masked = A_MASK in (table.parameters.get("where") or ()) or FILTERED in rows.tally.dropped
    (first, last), slack = usual.ends, max(usual.slack, 0 if is_masked else _DAYS_IN["Y"])
    start = first if first - start > slack and (is_masked or start != since) else start
    end = last if end - last > slack and (is_masked or end != until) else end
    if end <= start:
        return None
    recorded = usual if is_masked else known.within(start, end)
    empty = np.cumsum(np.append(0, recorded.unrecorded))
    covered = usual.day - start - empty[np.searchsorted(recorded.day, usual.day, side="right").clip(1) - 1]
    years = int((end - start + 2 - empty[-1]) // DAYS_PER_YEAR)
    yearly = np.bincount(((covered + 1) / DAYS_PER_YEAR).astype(np.int64), usual.rows, years)[:years].astype(np.int64)
    strays = int(used.rows.sum() - usual.rows.sum())
    return Span(np.datetime64(start, "D"), np.datetime64(end, "D"), int(empty[-1]), strays, yearly)


def period_of_input(head: EventTable) -> tuple[np.datetime64, np.datetime64] | None:
    """Return the first and the last day of an input's rows within --since and --until, strays aside."""
    if head.days is None or not len((known := _known(head, _Days.of(head.days, head.dates().unit))).day):
        return None
    return np.datetime64(known.ends[0], "D"), np.datetime64(known.ends[1], "D")


def _known(table: EventTable, days: _Days) -> _Days:
    first, last = (
        -np.inf if table.since is None else _number(table.since),
        np.inf if table.until is None else _number(table.until),
    )
    return days.within(first, last).usual()


def usual_days(counted: pd.Series) -> Instants:
    """Return those of `count_days` that are no strays."""
    return _Days.of(counted, "D").usual().day.astype("M8[D]")


def _number(day: np.datetime64) -> int:
    return int(day.astype("M8[D]").astype(np.int64))
