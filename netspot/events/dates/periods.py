"""The stretch of time that a year, a month, a day or a time stands for."""

import re
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netspot.errors import InputError
from netspot.events.dates.parse import UNITS, ParsedDates, parse_dates
from netspot.io.columns import mention
from netspot.messages import Message, Text

_INSTANT = np.timedelta64(1, "us")


class Interval(NamedTuple):
    """The first and the last instant of a stretch of time, to the microsecond."""

    first: np.datetime64
    last: np.datetime64


def parse_period(given: Any, option: Text, order: str | None = None) -> Interval:
    """Return the period that `given` covers: all of ``2015``, ``"2015-06"``, a day, or a minute such as ``13:24``.

    A ``datetime`` or ``Timestamp`` is one instant, by its own clock. `option` names the argument in the error.
    """
    period = period_of(given, order)
    if period is None:
        raise InputError(
            mention(option) + " takes a year, a month, a day or a time, such as 2015, 2015-06, 2015-06-30 or "
            f'"2015-06-30 18:00", not {given!r}.'
        )
    return period


def period_of(given: Any, order: str | None = None) -> Interval | None:
    """Return the period that `given` covers, or None if it is no date or an ambiguous one."""
    if isinstance(given, datetime) and given is not pd.NaT:
        instant = np.datetime64(given.replace(tzinfo=None), "us")
        return Interval(instant, instant)
    text = str(given).strip()
    if not re.search(r"\d\d", text) or re.search(r"\.\.| to | - .*[-/]|^\D+\d\d$", text):
        return None
    if re.fullmatch(r"[-+]?[\d.,]+", text) and not re.fullmatch(r"\d{4}(\.0)?|\d{8}|\d+\.\d+\.\d+", text):
        return None  # Only a column may count its dates in days or milliseconds.
    parsed = parse_dates(pd.Series([text]), order)
    first, unit = parsed.values[0], UNITS[parsed.unit[0]]
    if np.isnat(first) or (not parsed.timed[0] and re.search(r":|^\S{8,} ", text) and not text[0].isalpha()):
        return None
    if clock := re.search(r"\d:\d\d(:\d\d)?([.,]\d)?", text):
        unit = "us" if clock[2] else "s" if clock[1] else "m"
    elif first != first.astype("M8[D]") or re.search(r"(?i)\d[t ]00$|\d\s*am$", text):
        unit = next(unit for unit in ("h", "m", "us") if first == first.astype(f"M8[{unit}]"))
    return Interval(first, _next(first, unit) - _INSTANT)


def check_whole(dates: ParsedDates, cut: np.datetime64, option: Text, label: str) -> None:
    """Refuse to part earlier from later rows at the instant `cut` inside a year or month that is all a row tells."""
    if dates.unit == "D":
        return
    start = cut.astype(f"M8[{dates.unit}]")
    if start != cut and (dates.values == start).any():
        unit = {"Y": "year", "M": "month"}[dates.unit]
        cause = Message("{label} tells only each row's {unit}, so ", label=label, unit=unit)
        raise InputError(cause + mention(option) + f" cannot part the rows of {start}. Give whole {unit}s.")


def parse_window(since: Any, until: Any, order: str | None) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    """Return the first instant of `since` and the last of `until`."""
    first = None if since is None else parse_period(since, "since", order).first
    last = None if until is None else parse_period(until, "until", order).last
    if first is not None and last is not None and first > last:
        cause = "--since={since} is later than --until={until}, so no row could be kept."
        raise InputError(Message(cause, since=str(since), until=str(until)))
    return first, last


def check_window(
    dates: ParsedDates, first: np.datetime64 | None, last: np.datetime64 | None, label: str, *, timed: bool
) -> None:
    """Refuse an end that is finer than the dates, since it would drop rows that may lie within it."""
    if last is not None:
        check_whole(dates, day_after(last), "until", label)
    if first is not None:
        check_whole(dates, first, "since", label)
        day = first.astype("M8[D]")
        if day != first and not timed and (dates.values == day).any():
            cause = "{label} has no times of day, so --since cannot part the rows of {day}. Give a day."
            raise InputError(Message(cause, label=label, day=str(day)))


def day_after(instant: np.datetime64) -> np.datetime64:
    """Return the start of the next day."""
    return _next(instant, "D")


def _next(instant: np.datetime64, unit: str) -> np.datetime64:
    step = np.array(1).astype(f"m8[{unit}]")
    following: np.datetime64 = (instant.astype(f"M8[{unit}]") + step).astype("M8[us]")
    return following
