"""Events as flat arrays, with an account of every row that was not used."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray
from pyproj import CRS

from netspot.arrays import Bools, Floats, Ints
from netspot.errors import InputError
from netspot.events.conditions import in_words
from netspot.events.dates import EventDates, NoDatesError
from netspot.events.dates.days import add_days, count_days
from netspot.events.dates.parse import NO_TIME, Instants
from netspot.io.crs import DEGREES, Bounds, transform
from netspot.io.text import text_array
from netspot.messages import Message, Text, joined, reason
from netspot.runtime.parallel import each
from netspot.runtime.shelf import Held

Found = TypeVar("Found")

# Why a row is not in use, as dropped.csv has it.
TOTALS = "holding totals"
REPEATED = "of the same event as another row"
NOT_MATCHING = "not matching --where"
NO_DATE = "without a readable date"
TOO_EARLY = "before --since"
TOO_LATE = "after --until"
UNREADABLE = "with unreadable coordinates"
NOT_ONE_POINT = "with a geometry that is not one point"
NO_COORDINATES = "without coordinates"
NO_COUNT = "with a count of zero or none"
AT_ORIGIN = "with coordinates 0,0"
PLACEHOLDER = "with a placeholder for coordinates"
OTHER_UNITS = "with coordinates in other units"
STRAY = "far from all other events"
FILTERED = "removed after loading"
OUTSIDE = "outside the boundary"
HELD_BACK = "held back for --test-since"

# In degrees of latitude: about a kilometer, and about 200.
_MARGIN = 0.01
_WIDEST = 2.0
_BY_ROW = ("row", "x", "y", "count", "case", "target", "weight", "when")


@dataclass(frozen=True)
class Tally:
    """The numbers of a table, which add up over its parts.

    Of the `rows` in use, so many are the input's `own`, and so many are `case_rows` and no controls. They stand for
    so many `cases` and `controls`, and one of them for at `most` so many. So many rows are `targets`, and so many of
    those are `weighty`. `dropped` counts the input's rows by reason, and `dropped_controls` those of a controls file.
    """

    rows: int = 0
    own: int = 0
    case_rows: int = 0
    cases: int = 0
    controls: int = 0
    most: int = 0
    targets: int = 0
    weighty: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    dropped_controls: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: Self) -> Self:
        sums = {name: own + getattr(other, name) for name, own in vars(self).items()}
        return replace(self, **sums | {"most": max(self.most, other.most)})

    def describe_dropped(self) -> Text:
        """Say, for a message, how many rows were dropped and why."""
        dropped = self.dropped + self.dropped_controls
        return joined((f"{rows:,} " + reason(code) for code, rows in dropped.items()), ", ") or "none"


@dataclass(frozen=True, eq=False)
class EventTable:
    """The rows in use, in input order.

    The rows of a separate controls file follow the events' rows, numbered on from `read` and moved to the
    events' CRS, so that one table serves whichever way the controls came.

    Attributes
    ----------
    source
        What messages call the input: a file name, or "the data frame".
    read, controls_read
        Data rows in the input, and in the controls file if there is one.
    row
        Position among the data rows, rising.
    x, y, crs
        Coordinates as read, all finite. A CRS of None means plane units.
    count
        Events that each row stands for, at least 1.
    case
        True for cases and False for controls; None without controls.
    kept
        The columns of --keep, indexed by row, for the input's rows.
    dropped
        For each reason, the rows that it removed.
    notes, warnings
        Sentences on what the reader chose, for the summary, and those of them that it warned of.
    parameters
        The reading options, as JSON values, for run.json.
    files
        The files that were read.
    target
        True for the rows that meet --target; None without it. False for a controls file's rows.
    weight
        How much each row matters, zero or more; None without --weight. 0 for a controls file's rows.
    since, until
        The first and the last instant of the period that was asked for, where one was.
    when
        Each row's date, or NaT. None where the input's dates cannot be told.
    dating
        What describes the dates, without values, or the error that says why they cannot be used.
    days
        How many of the input's rows each day has, before any condition that is not on the year or the date.
    """

    source: str
    read: int
    row: Ints
    x: Floats
    y: Floats
    crs: CRS | None
    count: Ints
    case: Bools | None = None
    controls_read: int | None = None
    kept: pd.DataFrame = field(default_factory=pd.DataFrame)
    dropped: dict[str, Ints] = field(default_factory=dict)
    notes: tuple[Text, ...] = ()
    warnings: tuple[Text, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    target: Bools | None = None
    weight: Floats | None = None
    since: np.datetime64 | None = None
    until: np.datetime64 | None = None
    when: Instants | None = None
    dating: EventDates | InputError | None = None
    days: pd.Series | None = None

    def __len__(self) -> int:
        return len(self.row)

    @property
    def own(self) -> int:
        """How many of the rows in use are the input's own, as opposed to the controls file's."""
        return int(np.searchsorted(self.row, self.read))

    @property
    def cases(self) -> Ints:
        """Events per row, 0 for a control."""
        return self.count if self.case is None else self.count * self.case

    @property
    def targets(self) -> Ints:
        """Events per row that are to be predicted: the cases that meet the target, if there is one."""
        return self.cases if self.target is None else self.cases * self.target

    @property
    def worth(self) -> Floats:
        """What each row's target events weigh."""
        return self.targets.astype(float) if self.weight is None else self.weight * self.targets

    @property
    def instants(self) -> Instants:
        """Each row's date, or NaT, also where the input has no dates."""
        return np.full(len(self), NO_TIME) if self.when is None else self.when

    @property
    def tally(self) -> Tally:
        """The table's numbers."""
        own = Counter({code: int(np.count_nonzero(rows < self.read)) for code, rows in self.dropped.items()})
        controls = Counter({code: len(rows) for code, rows in self.dropped.items()}) - own
        cases, most = int(self.cases.sum()), int(self.count.max(initial=0))
        case_rows = len(self) if self.case is None else int(np.count_nonzero(self.case))
        targets = self.cases > 0 if self.target is None else self.target
        weighty = targets if self.weight is None else targets & (self.weight > 0)
        numbers = cases, int(self.count.sum()) - cases, most, int(targets.sum()), int(weighty.sum())
        return Tally(len(self), self.own, case_rows, *numbers, +own, controls)

    def dates(self) -> EventDates:
        """Return the date of each row in use, NaT where it has none.

        Raises
        ------
        InputError
            If no column holds the dates, or it cannot be told which does, or whether the day or the month is first.
        """
        if isinstance(self.dating, InputError):
            raise type(self.dating)(self.dating.message)
        if self.dating is None or self.when is None:
            raise NoDatesError(f"There are no dates in {self.source}.")
        return replace(self.dating, values=self.when.copy())

    def check_targets(self, tally: Tally | None = None) -> None:
        """Refuse a target or weights that leave nothing among the rows in use, or among those of a `tally`."""
        tally = tally or self.tally
        if self.target is not None and not tally.targets:
            asked = in_words(self.parameters["target"])
            cause = Message("none of the {rows:,} rows in use meets --target={asked}", rows=tally.own, asked=asked)
        elif self.weight is not None and not tally.weighty:
            rows = Message("row in use" if self.target is None else "row that meets --target")
            cause = Message("--weight={given} is 0 for every {rows}", given=self.parameters["weight"], rows=rows)
        else:
            return
        raise InputError(f"{self.source}: " + cause + ". Rows dropped: " + tally.describe_dropped() + ".")

    def drop(self, unwanted: Bools, why: str) -> Self:
        """Return the table without the `unwanted` rows, which are recorded under the reason `why`."""
        if not unwanted.any():
            return self
        rows = np.concatenate([self.dropped.get(why, self.row[:0]), self.row[unwanted]])
        return replace(self.take(~unwanted), dropped={**self.dropped, why: rows})

    def take(self, chosen: Bools | Ints | slice) -> Self:
        """Return the table with only some of the rows in use. The others are not recorded anywhere."""
        columns = {name: getattr(self, name) for name in _BY_ROW}
        return replace(self, **{name: values[chosen] for name, values in columns.items() if values is not None})

    def drop_by(self, fate: NDArray[np.int8], reasons: Sequence[str]) -> Self:
        """Return the table with the rows whose `fate` is 0. That of any other is the position of its reason."""
        dropped = dict(self.dropped)
        for code in (np.flatnonzero(np.bincount(fate)[1:]) + 1).tolist():
            dropped[reasons[code]] = np.concatenate([dropped.get(reasons[code], self.row[:0]), self.row[fate == code]])
        return replace(self.take(fate == 0), dropped=dropped) if fate.any() else self

    def noted(self, note: Text) -> Self:
        """Return the table with one more sentence for the summary."""
        return replace(self, notes=(*self.notes, note))

    def emptied(self) -> Self:
        """Return the table without any rows, used or dropped: only what is true of all its parts."""
        return replace(self.take(np.empty(0, np.int64)), kept=self.kept.head(0).copy(), dropped={})

    def with_rows_of(self, parts: Sequence["EventTable"]) -> Self:
        """Return this table's description with the rows of consecutive parts of it."""

        def column(name: str) -> Any:
            pieces = [getattr(part, name) for part in parts]
            return pieces[0] if len(parts) == 1 or pieces[0] is None else np.concatenate(pieces)

        reasons = dict.fromkeys(code for part in parts for code in part.dropped)
        return replace(
            self,
            **{name: column(name) for name in _BY_ROW},
            kept=pd.concat([part.kept for part in parts if len(part.kept)] or [parts[0].kept]),
            dropped={r: np.concatenate([part.dropped[r] for part in parts if r in part.dropped]) for r in reasons},
        )

    def with_controls(self, other: "EventTable") -> Self:
        """Append the rows of a controls file."""
        other_x, other_y = transform(other.x, other.y, other.crs, self.crs)
        dropped = dict(self.dropped)
        for code, rows in other.dropped.items():
            dropped[code] = np.concatenate([dropped.get(code, rows[:0]), rows + self.read])
        dating = self.dating if isinstance(self.dating, InputError) else other.dating
        if isinstance(self.dating, EventDates) and isinstance(dating, EventDates):
            unit = max(self.dating.unit, dating.unit, key="DMY".index)
            dating = replace(self.dating, unit=unit, note=joined([self.dating.note, dating.note]))
        return replace(
            self,
            row=np.concatenate([self.row, other.row + self.read]),
            x=np.concatenate([self.x, other_x]),
            y=np.concatenate([self.y, other_y]),
            count=np.concatenate([self.count, other.count]),
            case=np.arange(len(self) + len(other)) < len(self),
            target=None if self.target is None else np.pad(self.target, (0, len(other))),
            weight=None if self.weight is None else np.pad(self.weight, (0, len(other))),
            when=None if self.when is None else np.concatenate([self.when, other.instants]),
            dating=dating,
            controls_read=other.read,
            dropped=dropped,
            notes=self.notes + other.notes,
            warnings=self.warnings + other.warnings,
            files=self.files + other.files,
            parameters={**self.parameters, "controls": other.source},
        )

    def dropped_rows(self, *, controls: bool = False) -> pd.DataFrame:
        """Return `row` and `reason` for the input's dropped rows, or for those of the controls file."""
        rows = np.concatenate([self.row[:0], *self.dropped.values()])
        reasons = np.repeat(np.arange(len(self.dropped)), [len(part) for part in self.dropped.values()])
        chosen = np.flatnonzero((rows >= self.read) == controls)
        chosen = chosen[np.argsort(rows[chosen])]
        words = text_array(list(self.dropped)).take(reasons[chosen])
        return pd.DataFrame({"row": rows[chosen] - (self.read if controls else 0), "reason": words})

    def describe_dropped(self) -> Text:
        """Say, for a message, how many rows were dropped and why."""
        return self.tally.describe_dropped()

    def surroundings(self) -> Bounds:
        """Return the extent, in degrees, in which to look for the events' streets. Far strays do not stretch it."""
        if self.crs is None or not len(self):
            cause = "{source}: auto needs to know where on Earth the events are. Give --events-crs."
            raise InputError(Message(cause, source=self.source))
        points = np.column_stack(transform(self.x, self.y, self.crs, DEGREES))
        low, high = np.quantile(points, [0.1, 0.9], axis=0, method="nearest")
        slack = 2 * (high - low).max() + 5 * _MARGIN
        points = points[((points >= low - slack) & (points <= high + slack)).all(axis=1)]
        margin = _MARGIN / np.array([np.cos(np.radians(low[1])), 1])
        if not len(points) or np.ptp(points, axis=0).max() > _WIDEST:
            raise InputError(f"{self.source}: the events spread too widely for auto. Use an OpenStreetMap extract.")
        (west, south), (east, north) = (points.min(axis=0) - margin).tolist(), (points.max(axis=0) + margin).tolist()
        return west, south, east, north


class RowPart(NamedTuple):
    """Consecutive rows of a `table`, each with its `place` if they are on streets, and with further `columns`."""

    table: EventTable
    place: Ints
    columns: Mapping[str, NDArray[Any]]

    def take(self, rows: slice | Bools) -> "RowPart":
        """Return some of the rows."""
        return RowPart(self.table.take(rows), self.place[rows], {name: own[rows] for name, own in self.columns.items()})


@dataclass(frozen=True, eq=False)
class Rows:
    """What loads each of a table's `parts`. Its `head` describes it, with or without rows, and `tally` counts it."""

    head: EventTable
    tally: Tally
    parts: Sequence[Callable[[], RowPart]]

    @classmethod
    def of(
        cls, table: EventTable, place: Ints | None = None, columns: Mapping[str, NDArray[Any]] | None = None
    ) -> Self:
        """Return a table that is in memory as one part."""
        place = np.empty(0, np.int64) if place is None else place
        return cls(table, table.tally, [Held(RowPart(table, place, columns or {}))])

    def __iter__(self) -> Iterator[tuple[int, RowPart]]:
        """Load each part, and give it with the number of rows in use before it."""
        start = 0
        for load in self.parts:
            part = load()
            yield start, part
            start += len(part.table)

    def each(self, work: Callable[[RowPart], Found]) -> Iterator[Found]:
        """Yield what some `work` makes of each part, in order. It runs on threads."""
        return each(lambda load: work(load()), self.parts)

    def column(self, values_of: Callable[[RowPart], NDArray[Any]], kind: DTypeLike) -> NDArray[Any]:
        """Return a value of this `kind` for every row, which should be a small one."""
        column, start = np.empty(self.tally.rows, kind), 0
        for values in self.each(values_of):
            column[start : start + len(values)] = values
            start += len(values)
        return column

    @property
    def dating(self) -> EventDates:
        """What describes the dates, without values. It raises as `EventTable.dates` does."""
        return self.head.take(slice(0)).dates()

    @cached_property
    def days(self) -> pd.Series:
        """The rows in use on each day, as `count_days` gives them."""
        return add_days(self.each(lambda part: count_days(part.table.instants)))

    @property
    def undated(self) -> int:
        """How many of the rows in use have no date."""
        return self.tally.rows - int(self.days.sum())

    def dropping(self, fate_at: Callable[[Instants], NDArray[np.int8]], reasons: Sequence[str]) -> "Rows":
        """Return the rows whose date gives them the fate 0, as `EventTable.drop_by` takes it."""
        parts = [partial(_dropping, load, fate_at, reasons) for load in self.parts]
        if len(parts) == 1:
            return Rows.of(*parts[0]())
        return Rows(self.head, sum(each(lambda load: load().table.tally, parts), Tally()), parts)


def _dropping(
    load: Callable[[], RowPart], fate_at: Callable[[Instants], NDArray[np.int8]], reasons: Sequence[str]
) -> RowPart:
    part = load()
    fate = fate_at(part.table.instants)
    return part.take(fate == 0)._replace(table=part.table.drop_by(fate, reasons)) if fate.any() else part
