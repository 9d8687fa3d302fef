"""Lengths of time, and a period cut into steps."""

import re
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple, Self

import numpy as np

from netspot.arrays import Ints
from netspot.checks import whole
from netspot.errors import InputError
from netspot.events.dates.parse import Instants
from netspot.events.span import DAYS_PER_YEAR
from netspot.messages import Message, option
from netspot.messages.quantities import counted

DAY = np.timedelta64(1, "D")
DAYS_IN = {"day": 1.0, "week": 7.0, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}

_SHORT = {"d": "day", "w": "week", "mo": "month", "y": "year"}
_LENGTH = re.compile(r"([0-9]{1,6})? *([a-z]+?)s?")
_MOST_STEPS = 100_000


class Duration(NamedTuple):
    """So many days, weeks, months or years."""

    number: int
    unit: str

    def __str__(self) -> str:
        return counted(self.number, self.unit)

    @property
    def short(self) -> str:
        """As it is typed, such as ``2w``."""
        return f"{self.number}{next(short for short, unit in _SHORT.items() if unit == self.unit)}"

    @property
    def days(self) -> float:
        """Its length, on average."""
        return self.number * DAYS_IN[self.unit]

    @property
    def months(self) -> int:
        """Its calendar months, or 0 if it counts days or weeks."""
        return self.number * {"month": 1, "year": 12}.get(self.unit, 0)

    def times(self, factor: int) -> "Duration":
        """Return the length of several of these."""
        return Duration(self.number * factor, self.unit)


def checked_duration(name: str, value: object) -> Duration:
    """Read an option such as ``2w`` or ``3 months``."""
    match = _LENGTH.fullmatch(value.strip().lower()) if isinstance(value, str) else None
    if match and (unit := _SHORT.get(match[2], match[2])) in DAYS_IN and (number := int(match[1] or 1)):
        return Duration(number, unit)
    raise InputError(
        Message(
            "{name} must be a whole number of days, weeks, months or years, such as 1d, 2w, 1mo or 1y, not {value!r}.",
            name=option(name),
            value=value,
        )
    )


def checked_steps(name: str, value: object, step: Duration) -> int:
    """Read an option that is a number of steps, or a length of time, as the whole steps that fit into it."""
    if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,18}", value.strip()):
        value = int(value)
    if isinstance(value, Integral):
        return whole(name, value, least=1)
    length = checked_duration(name, value)
    # Months and years vary in length, so that 30d and 365d hold one of them.
    leeway = 1.0 if bool(length.months) != bool(step.months) else 1e-6
    steps = int((length.days + (leeway if step.months else leeway / 2)) / step.days)
    if not steps:
        raise InputError(
            Message(
                "{asked} is shorter than one step of {step}. Raise it, or lower --step.",
                asked=option(name, length.short),
                step=step,
            )
        )
    return steps


@dataclass(frozen=True, eq=False)
class Steps:
    """Consecutive steps of one `length`. Step i has the days from ``edges[i]`` to the day before ``edges[i + 1]``."""

    length: Duration
    edges: Instants

    @classmethod
    def covering(cls, first: np.datetime64, last: np.datetime64, length: Duration) -> Self:
        """Count steps back from the `last` day, or from its month or year. The period may cut the outer two short."""
        unit, size = {"month": "M", "year": "Y"}.get(length.unit, "D"), length.number
        size *= 7 if length.unit == "week" else 1
        low, high = (int(day.astype(f"M8[{unit}]").astype(np.int64)) for day in (first, last))
        count = (high - low) // size + 1
        if count > _MOST_STEPS:
            raise InputError(
                Message(
                    "The dates run from {first} to {last}, which is {count:,} steps of {length}. Give --since, or "
                    "a longer --step.",
                    first=first,
                    last=last,
                    count=count,
                    length=length,
                )
            )
        edges = (high + 1 - size * np.arange(count, -1, -1)).astype(f"M8[{unit}]").astype("M8[D]")
        edges[0], edges[-1] = first, last + DAY
        return cls(length, edges)

    def __len__(self) -> int:
        return len(self.edges) - 1

    def holding(self, days: Instants) -> Ints:
        """Return the step of each day."""
        return np.searchsorted(self.edges, days, side="right") - 1

    def dates(self, start: int, stop: int) -> tuple[str, str]:
        """Return the first and the last day of the steps ``start:stop``, as ISO dates."""
        return str(self.edges[start]), str(self.edges[stop] - DAY)
