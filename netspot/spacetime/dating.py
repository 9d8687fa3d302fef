"""Which rows have a date that can be trusted, and the period that they cover."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netspot.arrays import Bools
from netspot.errors import InputError
from netspot.events.dates.parse import Instants
from netspot.events.span import is_usual
from netspot.events.table import NO_DATE, EventTable
from netspot.messages import Message, Text
from netspot.messages.quantities import counted
from netspot.spacetime.steps import DAY

FUTURE = "dated in the future"
STRAY = "with a stray date"

# What databases and spreadsheets write for an unknown date.
_PLACEHOLDERS = np.array(["0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01"], "M8[D]")
_YEAR = 366 * DAY


@dataclass(frozen=True, eq=False)
class DatedRows:
    """The rows of a `table` that have a usable date, which are those marked `kept` among the rows it had before.

    `instants` are their dates, which tell a day, a month or a year: the `unit` D, M or Y. The period runs from the
    `first` to the `last` day.
    """

    table: EventTable
    kept: Bools
    instants: Instants
    unit: str
    first: np.datetime64
    last: np.datetime64
    note: Text
    cautions: list[Text]

    @classmethod
    def of(cls, table: EventTable) -> Self:
        """Drop the rows without a date, in the future or far from all others, and say so."""
        if table.case is not None:
            raise InputError(
                Message(
                    "emerging compares each place with its own past, so it takes no --controls or --cases. Choose "
                    "the events with --where."
                )
            )
        dates = table.dates()
        days, label = dates.values.astype("M8[D]"), f"{table.source}: the column {dates.column!r}"
        # It may be tomorrow already where the events are.
        undated, future = np.isnat(days), days > today() + DAY
        if undated.all():
            raise InputError(
                Message("{label} has no readable date in any row in use. Name another with --time.", label=label)
            )
        if (undated | future).all():
            raise InputError(
                Message(
                    "{label} has only dates in the future, from {first} on. Check --time.",
                    label=label,
                    first=days[future].min(),
                )
            )
        stray = np.zeros(len(days), dtype=bool)
        stray[~undated & ~future] = _strays(days[~undated & ~future], table)
        kept = np.ones(len(days), dtype=bool)
        for unwanted, reason in ((undated, NO_DATE), (future, FUTURE), (stray, STRAY)):
            table, kept = table.drop(unwanted[kept], reason), kept & ~unwanted
        distinct = np.unique(days[kept])
        if len(distinct) == 1:
            raise InputError(
                Message(
                    "{label} has the single date {date} in all rows in use, so there is no earlier time to "
                    "compare with. Give a longer period, or another column with --time. Rows dropped: "
                    "{dropped}.",
                    label=label,
                    date=distinct[0].astype(f"M8[{dates.unit}]"),
                    dropped=table.describe_dropped(),
                )
            )
        unit = dates.unit if len(distinct) < 3 else _unit_of(distinct)
        first, last = _period(distinct, unit, table)
        cautions = _dropped_cautions(days, undated, future, stray)
        return cls(table, kept, dates.values[kept], unit, first, last, dates.note, cautions)

    @property
    def days(self) -> Instants:
        """The day of each row."""
        return self.instants.astype("M8[D]")


def today() -> np.datetime64:
    """Return the day by this machine's clock."""
    return np.datetime64("today", "D")


def last_day_of(day: np.datetime64, unit: str) -> np.datetime64:
    """Return the last day of a day's month or year, or for the `unit` D the day itself."""
    last: np.datetime64 = (day.astype(f"M8[{unit}]") + np.array(1).astype(f"m8[{unit}]")).astype("M8[D]") - DAY
    return last


def _strays(days: Instants, table: EventTable) -> Bools:
    """Mark the days far from the others, except on a side where --since or --until says how far the period goes."""
    placeholder = np.isin(days, _PLACEHOLDERS)
    if placeholder.all():
        return ~placeholder
    real = days[~placeholder]
    stray: Bools = placeholder & (days < real.min() - _YEAR)
    stray[~stray] = ~is_usual(days[~stray])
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


def _dropped_cautions(days: Instants, undated: Bools, future: Bools, stray: Bools) -> list[Text]:
    cautions: list[Text] = []
    if undated.any():
        cautions.append(f"Left out for want of a readable date: {counted(int(undated.sum()), 'row')}.")
    if future.any():
        cautions.append(
            f"Left out as dated in the future: {counted(int(future.sum()), 'row')}, such as {days[future].max()}."
        )
    if stray.any():
        cautions.append(
            Message(
                "Left out for a stray date, far from all others: {rows}, such as {first}. [[If such dates are real, "
                "take them in with --since or --until.]]",
                rows=counted(int(stray.sum()), "row"),
                first=days[stray].min(),
            )
        )
    return cautions
