"""The periods before and after a change."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netspot.arrays import Floats
from netspot.checks import positive
from netspot.errors import InputError
from netspot.events.span import DAYS_PER_YEAR, Span
from netspot.messages import Message
from netspot.spacetime.steps import Duration

USUAL_YEARS = 3.0

# Unless told otherwise each side needs a year, and a side may lack this share of what it needs.
_LEAST_YEARS, _LACKING = 1.0, 0.1
_MOST_YEARS = 100
_DAY = np.timedelta64(1, "D")


class BeforeAndAfter(NamedTuple):
    """Before runs from `start` up to the `date`, and after from when the works were `done` up to the `end`."""

    start: np.datetime64
    date: np.datetime64
    done: np.datetime64
    end: np.datetime64

    @property
    def years(self) -> tuple[float, float]:
        """The lengths of before and of after."""
        return float(self.since_date(self.start) * -1), float(self.since_date(self.end) - self.since_date(self.done))

    def since_date(self, instants: Any) -> Floats:
        """Return how many years after the date some instants are."""
        return np.asarray((instants - self.date) / _DAY / DAYS_PER_YEAR)


def checked_years(years: Any) -> tuple[float, float] | None:
    """Read the years to compare: one number for both sides, or one for each."""
    if years is None:
        return None
    given = years.split(",") if isinstance(years, str) else list(years) if isinstance(years, tuple | list) else [years]
    try:
        before, after = (positive("years", float(side)) for side in given * (2 if len(given) == 1 else 1))
    except (TypeError, ValueError):
        before = after = np.inf
    if max(before, after) > _MOST_YEARS:
        raise InputError(Message("--years takes a number of years, or two as in 5,2, not {years!r}.", years=years))
    return before, after


def windows_for(
    date: np.datetime64, years: tuple[float, float] | None, gap: Duration | None, span: Span, unit: str, what: str
) -> BeforeAndAfter:
    """Return the periods around a date, as far as the events' `span` has them. Their dates go by this `unit`.

    Raises
    ------
    InputError
        If the date is outside the span, or the span has too little on either side.
    """
    date, first, end = date.astype("M8[D]"), span.first, span.last + _DAY
    events = f"The events run from {first} to {span.last}"
    if not first <= date < end:
        raise InputError(f"{what}: the date {date} is outside the data. {events}.")
    done = date if gap is None else _later(date, gap.months, 0 if gap.months else gap.days)
    before, after = years or (USUAL_YEARS, USUAL_YEARS)
    start, stop = _moved(date, -before), _moved(done, after)
    # An event that is dated by its month or year alone counts only where all of that is in the period.
    start, done = (_rounded_up(day, unit) for day in (max(start, first), done))
    found = BeforeAndAfter(start, date, done, min(stop, end).astype(f"M8[{unit}]").astype("M8[D]"))
    for side, has, needs in zip(("before", "after"), found.years, years or (_LEAST_YEARS,) * 2, strict=True):
        if has < needs * (1 - _LACKING):
            raise InputError(
                Message(
                    "{what}: the data have too few years {side} {day}: {has:.2g}, where {needs:g} are needed. "
                    "{events}. Add events, or compare less with --years.",
                    what=what,
                    side=side,
                    day=date if side == "before" else done,
                    has=max(has, 0),
                    needs=needs,
                    events=events,
                )
            )
    return found


def _moved(day: np.datetime64, years: float) -> np.datetime64:
    months = round(12 * years, 6)
    return _later(day, int(months), 0) if months == int(months) else _later(day, 0, years * DAYS_PER_YEAR)


def _later(day: np.datetime64, months: int, days: float) -> np.datetime64:
    return np.datetime64((pd.Timestamp(day) + pd.DateOffset(months=months, days=round(days))).date(), "D")


def _rounded_up(day: np.datetime64, unit: str) -> np.datetime64:
    return ((day - _DAY).astype(f"M8[{unit}]") + np.timedelta64(1, unit)).astype("M8[D]")  # type: ignore[call-overload,no-any-return]
