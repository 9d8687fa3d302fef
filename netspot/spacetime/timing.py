"""From the options and the dates to the steps and windows that are searched."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Ints
from netspot.errors import InputError
from netspot.events.table import RowPart
from netspot.messages import Message, Text
from netspot.spacetime.dating import DatedRows, last_day_of, today
from netspot.spacetime.steps import DAY, Duration, Steps, checked_duration, checked_steps

_LONGEST = 30
# "Lately" is within half a year.
_LATELY_DAYS = 183
_LEAST_DAYS_FOR_WEEKDAYS = 56
# Fewer events than this can be missing by chance.
_TELLING = 10
# Days that would have so many events are empty by chance less than once in 100 times.
_MISSED = 5


@dataclass(frozen=True, eq=False)
class Timing:
    """The `steps`, and the `longest` window. `by_weekday` compares each day with its like."""

    steps: Steps
    longest: int
    retrospective: bool
    by_weekday: bool
    cautions: list[Text]

    @classmethod
    def of(cls, rows: DatedRows, step: object, max_duration: object, retrospective: bool, weekdays: bool) -> Self:
        """Check the options of time against the dates."""
        length = checked_duration("step", step)
        asked = None if max_duration is None else checked_steps("max_duration", max_duration, length)
        _check_fine_enough(rows, length)
        steps = Steps.covering(rows.first, rows.last, length)
        number = steps.holding(rows.dates)
        if number.min() == number.max():
            raise InputError(
                Message(
                    "{source}: all events, from {first} to {last}, fall into one step of {length}, so there is no "
                    "earlier time to compare with. Give a shorter --step, or a longer period.",
                    source=rows.table.source,
                    first=rows.dates[0],
                    last=rows.dates[-1],
                    length=length,
                )
            )
        lately = _LONGEST if retrospective else max(int(_LATELY_DAYS / length.days), 1)
        longest = asked or min(_LONGEST, lately, len(steps) // 2)
        cautions: list[Text] = []
        if longest >= len(steps):
            longest = len(steps) // 2
            cautions.append(
                Message(
                    "--max-duration={max_duration} is as long as the data or longer, which cover {period}. It was "
                    "cut to half of that, {longest}.",
                    max_duration=max_duration,
                    period=length.times(len(steps)),
                    longest=length.times(longest),
                )
            )
        totals = np.bincount(number, rows.daily, len(steps)).astype(np.int64)
        if not retrospective:
            cautions += _quiet_end(rows, steps, totals, longest)
        cautions += _incomplete_end(rows, steps, totals)
        by_weekday = bool(weekdays) and length.days == 1 and len(steps) >= _LEAST_DAYS_FOR_WEEKDAYS
        return cls(steps, longest, bool(retrospective), by_weekday, cautions)

    @property
    def strata(self) -> Ints:
        """For each step, the group of steps within which dates are shuffled."""
        return np.arange(len(self.steps)) % (7 if self.by_weekday else 1)

    @property
    def first_searched(self) -> int:
        """The first step that a window can hold."""
        return 0 if self.retrospective else len(self.steps) - self.longest

    @property
    def past(self) -> int:
        """How many steps show what is usual: those before the windows, but at least half, and in retrospect all."""
        return len(self.steps) if self.retrospective else max(self.first_searched, len(self.steps) // 2)

    def step_of(self, day: NDArray[Any]) -> NDArray[Any]:
        """Return the step of days that count from the first, in as few bytes as that takes."""
        steps = self.steps.holding(np.arange(self.steps.edges[0], self.steps.edges[-1]))
        return np.asarray(steps.astype(np.min_scalar_type(len(self.steps)))[day])

    def parameters(self) -> dict[str, Any]:
        """Return the options as they were used, for run.json."""
        return {
            "step": self.steps.length.short,
            "max_duration": self.longest,
            "retrospective": self.retrospective,
            "weekdays": self.by_weekday,
        }


def _check_fine_enough(rows: DatedRows, length: Duration) -> None:
    if rows.unit == "D":
        return
    least = Duration(1, "year" if rows.unit == "Y" else "month")
    if not length.months or length.months % least.months:
        raise InputError(
            Message(
                "{source}: the dates tell only each row's {unit}, so they cannot be counted in steps of {length}. "
                "Give --step={short}.",
                source=rows.table.source,
                unit=least.unit,
                length=length,
                short=least.short,
            )
        )


def _quiet_end(rows: DatedRows, steps: Steps, totals: Ints, longest: int) -> list[Text]:
    """Say so where the windows hold hardly any events, as after a mistyped last date or in a file that is stale."""
    held, usual = totals[-longest:].sum(), longest * totals[:-longest].mean()
    if held and (usual < 2 * _TELLING or held > usual / 4):
        return []
    start, end = steps.dates(len(steps) - longest, len(steps))
    return [
        Message(
            "The time that was searched, {start} to {end}, has {held} of the rows, and the last is dated {last}. "
            "If the file is out of date or that date is wrong, a hotspot may be missed. [[--until sets the end.]]",
            start=start,
            end=end,
            held=f"only {held:,}" if held else "none",
            last=rows.dates[-1],
        )
    ]


def _incomplete_end(rows: DatedRows, steps: Steps, totals: Ints) -> list[Text]:
    reason = _why_incomplete(rows, steps, totals)
    if reason is None:
        return []
    return [
        Message(
            "The last step, from {start}, seems incomplete: {reason}. A place that reports sooner than others can "
            "then look like a hotspot. [[--until ends the period with a full step.]]",
            start=steps.edges[-2],
            reason=reason,
        )
    ]


def _why_incomplete(rows: DatedRows, steps: Steps, totals: Ints) -> str | None:
    end = last_day_of(rows.last, {"month": "M", "year": "Y"}.get(steps.length.unit, "D"))
    if totals.sum() * ((end - rows.last) / (rows.last - rows.first + DAY)) >= _MISSED:
        return f"the period ends on {rows.last}, within its {steps.length.unit}"
    if end >= today():
        return "it is not over yet"
    if rows.dates[-1] == rows.last:
        latest = max(rows.parts.each(lambda part: np.append(part.table.instants, rows.first).max()))

        def later(part: RowPart) -> int:
            when = part.table.instants
            return int(np.count_nonzero(when - when.astype("M8[D]") > latest - rows.last))

        if sum(rows.parts.each(later)) >= _TELLING * ((rows.last - rows.first) / DAY):
            return f"its last row is at {str(latest.astype('M8[m]'))[-5:]}, and other days have many after that hour"
    before = totals[:-1][totals[:-1] > 0][-7:]
    if len(before) and before.min() >= _TELLING and totals[-1] < before.min() / 2:
        return f"it has {totals[-1]:,} of the rows, and the steps before it have {before.min():,} or more each"
    return None
