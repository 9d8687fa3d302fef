"""Which rows have a date that can be trusted, and the period that they cover."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netspot.arrays import Bools, Ints
from netspot.errors import InputError
from netspot.events.dates.days import by_day, day_numbers, days_of
from netspot.events.dates.parse import Instants
from netspot.events.span import usual_days
from netspot.events.table import NO_DATE, EventTable, RowPart, Rows
from netspot.io.text import text_array
from netspot.messages import Message, Text
from netspot.messages.quantities import counted
from netspot.spacetime.steps import DAY

FUTURE = "dated in the future"
STRAY = "with a stray date"
# A row's fate is 0 if it is in use, and otherwise its reason's position here.
_REASONS = ("", NO_DATE, FUTURE, STRAY)

# What databases and spreadsheets write for an unknown date.
_PLACEHOLDERS = np.array(["0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01"], "M8[D]")
_YEAR = 366 * DAY


@dataclass(frozen=True, eq=False)
class DatedRows:
    """The `parts` with those of the `given` rows that have a usable date.

    The distinct `dates` have so many rows `daily`. They tell a day, a month or a year: the `unit` D, M or Y. The period
    runs from the `first` to the `last` day.
    """

    given: Rows
    parts: Rows
    dates: Instants
    daily: Ints
    unit: str
    first: np.datetime64
    last: np.datetime64
    note: Text
    cautions: list[Text]

    @classmethod
    def of(cls, events: Rows | EventTable) -> Self:
        """Drop the rows without a date, in the future or far from all others, and say so."""
        given = events if isinstance(events, Rows) else Rows.of(events, np.arange(len(events)))
        table = given.head
        if table.case is not None:
            raise InputError(
                Message(
                    "emerging compares each place with its own past, so it takes no --controls or --cases. Choose "
                    "the events with --where."
                )
            )
        dates, days, rows = given.dating, days_of(given.days), given.days.to_numpy()
        label = f"{table.source}: the column {dates.column!r}"
        # It may be tomorrow already where the events are.
        future = days > today() + DAY
        if not len(days):
            raise InputError(
                Message("{label} has no readable date in any row in use. Name another with --time.", label=label)
            )
        if future.all():
            raise InputError(
                Message(
                    "{label} has only dates in the future, from {first} on. Check --time.",
                    label=label,
                    first=days[future].min(),
                )
            )
        stray = np.zeros(len(days), dtype=bool)
        stray[~future] = _strays(given.days[~future], table)
        fate = np.select([future, stray], [_REASONS.index(FUTURE), _REASONS.index(STRAY)]).astype(np.int8)
        parts, distinct = given, days[fate == 0]
        if given.undated or fate.any():
            parts = given.dropping(by_day(days, fate, _REASONS.index(NO_DATE)), _REASONS)
        if len(distinct) == 1:
            raise InputError(
                Message(
                    "{label} has the single date {date} in all rows in use, so there is no earlier time to "
                    "compare with. Give a longer period, or another column with --time. Rows dropped: "
                    "{dropped}.",
                    label=label,
                    date=distinct[0].astype(f"M8[{dates.unit}]"),
                    dropped=parts.tally.describe_dropped(),
                )
            )
        unit = dates.unit if len(distinct) < 3 else _unit_of(distinct)
        first, last = _period(distinct, unit, table)
        cautions = _dropped_cautions(given.undated, given.days[future], given.days[stray])
        return cls(given, parts, distinct, rows[fate == 0], unit, first, last, dates.note, cautions)

    @property
    def table(self) -> EventTable:
        """What describes the rows. It has them too if they came as one table."""
        return self.parts.head

    @property
    def kept(self) -> Bools:
        """Marks these rows among the `given` ones."""
        is_kept = by_day(self.dates, np.ones(len(self.dates), dtype=bool), False)
        return self.given.column(lambda part: is_kept(part.table.instants), bool)

    @cached_property
    def day(self) -> NDArray[Any]:
        """Each row's day, counted from the `first`, in as few bytes as that takes."""
        first, kind = self.first.astype(np.int64), np.min_scalar_type(int((self.last - self.first) // DAY))
        return self.parts.column(lambda part: day_numbers(part.table.instants) - first, kind)

    @cached_property
    def count(self) -> Ints:
        """Each row's events. Where all are 1, that takes no memory."""
        if self.parts.tally.most == 1:
            return np.broadcast_to(np.int64(1), self.parts.tally.rows)
        return self.parts.column(lambda part: part.table.count, np.int64)

    def date_column(self, part: RowPart) -> dict[str, Any]:
        """Return the `date` of some rows, for the table of events."""
        words = text_array(self.dates.astype(f"M8[{self.unit}]").astype(str).astype(object))
        return {"date": words.take(by_day(self.dates, np.arange(len(words)), 0)(part.table.instants))}


def today() -> np.datetime64:
    """Return the day by this machine's clock."""
    return np.datetime64("today", "D")


def last_day_of(day: np.datetime64, unit: str) -> np.datetime64:
    """Return the last day of a day's month or year, or for the `unit` D the day itself."""
    last: np.datetime64 = (day.astype(f"M8[{unit}]") + np.array(1).astype(f"m8[{unit}]")).astype("M8[D]") - DAY
    return last


def _strays(counted: pd.Series, table: EventTable) -> Bools:
    """Mark the days far from the others, except on a side where --since or --until says how far the period goes."""
    days = days_of(counted)
    placeholder = np.isin(days, _PLACEHOLDERS)
    if placeholder.all():
        return ~placeholder
    real = days[~placeholder]
    stray: Bools = placeholder & (days < real.min() - _YEAR)
    stray[~stray] = ~np.isin(days[~stray], usual_days(counted[~stray]))
    early = days < days[~stray].min()
    stray &= np.where(early, table.since is None, table.until is None)
    return stray


def _unit_of(days: Instants) -> str:
    """Tell whether the dates stand for years or months, also where they are written as the first day of each."""
    return next(unit for unit in "YMD" if (days.astype(f"M8[{unit}]") == days).all())


def _period(days: Instants, unit: str, table: EventTable) -> tuple[np.datetime64, np.datetime64]:
    """Return the first and last day: those asked for, unless they lie far before the events or in the future."""
    first, last = days[0], last_day_of(days[-1], unit)
    if table.since is not None and first - table.since <= last - first:
        first = table.since.astype("M8[D]")
    if table.until is not None and table.until.astype("M8[D]") <= today() + DAY:
        last = table.until.astype("M8[D]")
    return first, last


def _dropped_cautions(undated: int, future: pd.Series, stray: pd.Series) -> list[Text]:
    cautions: list[Text] = []
    if undated:
        cautions.append(f"Left out for want of a readable date: {counted(undated, 'row')}.")
    if len(future):
        cautions.append(
            f"Left out as dated in the future: {counted(int(future.sum()), 'row')}, such as {days_of(future)[-1]}."
        )
    if len(stray):
        cautions.append(
            Message(
                "Left out for a stray date, far from all others: {rows}, such as {first}. [[If such dates are real, "
                "take them in with --since or --until.]]",
                rows=counted(int(stray.sum()), "row"),
                first=days_of(stray)[0],
            )
        )
    return cautions
