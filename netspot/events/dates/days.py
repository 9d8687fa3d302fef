"""Rows by day: all that most methods need to know of the dates before they go through the rows."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netspot.arrays import Ints
from netspot.events.dates.parse import Instants

_MICROSECONDS = 86_400_000_000


def day_numbers(instants: Instants) -> Ints:
    """Return the days since 1970. NaT gets a number far below that of any date."""
    return instants.astype("M8[us]", copy=False).view(np.int64) // _MICROSECONDS


def count_days(instants: Instants) -> pd.Series:
    """Return the rows on each day, by the days' rising numbers since 1970."""
    day = day_numbers(instants[~np.isnat(instants)])
    first = day.min() if len(day) else 0
    rows = np.bincount(day - first)
    return pd.Series(rows[rows > 0], first + np.flatnonzero(rows))


def add_days(counted: Iterable[pd.Series]) -> pd.Series:
    """Add up what `count_days` gave for at least one part."""
    parts = list(counted)
    return parts[0] if len(parts) == 1 else pd.concat(parts).groupby(level=0).sum()


def days_of(counted: pd.Series) -> Instants:
    """Return the days that `count_days` found."""
    days: Instants = counted.index.to_numpy(np.int64).astype("M8[D]")
    return days


def by_day(days: Instants, values: NDArray[Any], otherwise: Any) -> Callable[[Instants], NDArray[Any]]:
    """Return what gives each instant the value of its day, among some rising `days`, and any other `otherwise`."""
    number = days.astype(np.int64)
    before = int(number[0]) - 1 if len(number) else 0
    table = np.full(int(number.max(initial=before)) - before + 2, otherwise, values.dtype)
    table[number - before] = values
    return _Table(table, before)


class _Table:
    def __init__(self, values: NDArray[Any], first: int) -> None:
        self._values, self._first = values, first

    def __call__(self, instants: Instants) -> NDArray[Any]:
        return self._values.take(day_numbers(instants) - self._first, mode="clip")
