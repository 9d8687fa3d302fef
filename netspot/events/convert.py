"""Turning a batch of cells into events, by their files' schemas. Nothing here guesses how a file is written."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from netspot.arrays import Bools, Floats, Ints
from netspot.events import table as reasons
from netspot.events.cells import distinct_cells, typed
from netspot.events.conditions import date_part
from netspot.events.coordinates import strays
from netspot.events.coordinates.fitting import lie_near
from netspot.events.coordinates.parse import CoordinateFormat, Coordinates, read_coordinates
from netspot.events.dates.days import count_days
from netspot.events.dates.parse import NO_TIME, DateFormat, Instants, ParsedDates, read_dates
from netspot.events.dates.periods import check_window
from netspot.events.options import ReadOptions
from netspot.events.recoding import NO_YEAR, count_codes
from netspot.events.schema import Schema
from netspot.events.survey import ROLES, NamedColumns, Stretch
from netspot.events.table import EventTable, Tally
from netspot.events.totals import Middle, labeled_as_totals
from netspot.events.weights import WRONG, wrong_cells
from netspot.io.columns import plain
from netspot.io.crs import transform
from netspot.io.tables import changed_while_read, stack

# A role, such as "where", and a column. For a mask, the column is None.
Role: TypeAlias = tuple[str, Any]

# What is remarked on besides dropped rows.
NO_WEIGHT, NO_HOUR, ALIKE = "no weight", "no hour", "alike"

# A row's fate is 0 while it is in use, and then the position here of the first reason to drop it.
_REASONS = (
    *("", reasons.TOTALS, reasons.REPEATED, reasons.NOT_MATCHING, reasons.NO_DATE, reasons.TOO_EARLY, reasons.TOO_LATE),
    *(reasons.UNREADABLE, reasons.NOT_ONE_POINT, reasons.NO_COORDINATES, reasons.NO_COUNT, reasons.AT_ORIGIN),
    *(reasons.PLACEHOLDER, reasons.OTHER_UNITS, reasons.STRAY),
)


class Remark(NamedTuple):
    """So many `rows` of one kind, with an `example` from the first `file` that has any, and whether it `warns`."""

    rows: int
    file: int
    example: str
    warns: bool = True


@dataclass(frozen=True, eq=False)
class Outcome:
    """What converting met, which adds up over batches: a `tally`, `remarks`, rows by day, and `codes` by year."""

    tally: Tally = field(default_factory=Tally)
    remarks: dict[str, Remark] = field(default_factory=dict)
    days: pd.Series = field(default_factory=lambda: pd.Series(dtype=np.int64))
    codes: dict[Role, list[pd.DataFrame]] = field(default_factory=dict)

    def __add__(self, later: Self) -> "Outcome":
        remarks = later.remarks | self.remarks
        for kind in self.remarks.keys() & later.remarks.keys():
            own, other = self.remarks[kind], later.remarks[kind]
            remarks[kind] = own._replace(rows=own.rows + other.rows, warns=own.warns or other.warns)
        codes = {role: self.codes.get(role, []) + later.codes.get(role, []) for role in self.codes | later.codes}
        days = self.days.add(later.days, fill_value=0).astype(np.int64).sort_index()
        return Outcome(self.tally + later.tally, remarks, days, codes)


class Job(NamedTuple):
    """The `stretches` of a batch, and what will `read` their cells.

    For each stretch, `verdicts` has what each distinct value of a column gives, or each row for a mask. `merged` has
    the batch's rows of `Merging`.
    """

    stretches: Sequence[Stretch]
    read: Any
    verdicts: Sequence[Mapping[Role, NDArray[Any]]]
    merged: pd.DataFrame | None = None


class Usual(NamedTuple):
    """The number and the place of some rows from all over an input, beside which a batch's are judged."""

    row: Ints
    x: Floats
    y: Floats


class _Converting:
    """The rows of a batch while they are converted: a column for each of `values`, and each one's `fate`."""

    def __init__(
        self, stretches: Sequence[Stretch], found: Sequence[Coordinates], values: Sequence[dict[str, Any]]
    ) -> None:
        self.stretches, self.found, self.remarks = stretches, found, dict[str, Remark]()
        self.values = {name: np.concatenate([own.pop(name) for own in values]) for name in list(values[0])}
        self.bounds = np.cumsum([0, *(stretch.rows for stretch in stretches)])
        self.fate = np.zeros(self.bounds[-1], np.int8)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def by_stretch(self, values: Sequence[Any]) -> NDArray[Any]:
        """Repeat a value of each stretch for its rows."""
        return np.repeat(values, np.diff(self.bounds))

    def drop(self, unwanted: Bools | Ints, reason: str, *, warns: bool | None = None) -> None:
        """Drop those of some rows that are still in use. If it is told whether that `warns`, remark on them."""
        at = np.flatnonzero(unwanted) if unwanted.dtype == bool else unwanted
        at = at[self.fate[at] == 0]
        self.fate[at] = _REASONS.index(reason)
        if warns is not None:
            self.remark(at, reason, warns=warns)

    def remark(self, at: Any, kind: str, *, warns: bool = True) -> None:
        """Count the rows at these positions, and quote the first."""
        if len(at):
            number = int(np.searchsorted(self.bounds, at[0], side="right")) - 1
            example = f"row {self['row'][at[0]]}"
            if kind in (reasons.PLACEHOLDER, reasons.OTHER_UNITS, reasons.STRAY):
                example = self.found[number].quote(at[0] - self.bounds[number])
            earlier = self.remarks.get(kind, Remark(0, self.stretches[number].file, example, warns))
            self.remarks[kind] = earlier._replace(rows=earlier.rows + len(at))


@dataclass(frozen=True, eq=False, kw_only=True)
class Converter:
    """All that a worker needs to turn a `Job` into an `EventTable`.

    Attributes
    ----------
    head
        The table that describes all batches, without rows.
    window
        The first and the last instant to keep.
    by_part
        For conditions on a part of the date, which of its values meet them.
    narrowing
        The columns of --where that choose a period.
    middles, sums, ends
        Each file's mean place, the rows that sum up all others, and the position after each file's last row.
    usual
        For each CRS, rows from all batches.
    telling
        For the columns to keep, the cells that decide their type.
    numbers
        The number of each row, where that is not its position.
    """

    head: EventTable
    options: ReadOptions
    asked: NamedColumns
    schemas: Mapping[int, Schema]
    window: tuple[np.datetime64 | None, np.datetime64 | None]
    by_part: Mapping[Role, Bools]
    narrowing: frozenset[Any]
    middles: Mapping[int, Middle]
    sums: Ints
    ends: Mapping[int, int]
    usual: Mapping[CRS | None, Usual]
    telling: Mapping[Any, pd.DataFrame]
    numbers: Ints | None

    def __call__(self, job: Job) -> tuple[EventTable, Outcome]:
        """Return a batch's events, and what was met in it."""
        frames, rows, codes = self._read(job)
        if job.merged is not None and len(job.merged):
            at = np.searchsorted(rows["row"], job.merged.index)
            rows.drop(at[job.merged["repeat"].to_numpy()], reasons.REPEATED)
            for name in rows.values.keys() & {*ROLES, "weight", "count"}:
                rows[name][at] = np.where(rows[name][at] == WRONG, WRONG, job.merged[name])
        placed = np.isfinite(rows["x"] + rows["y"]) & ((rows["x"] != 0) | (rows["y"] != 0)) & (rows.fate == 0)
        days = count_days(rows["when"][rows["timely"] & placed])
        if "where" in rows.values:
            rows.drop(~rows["where"], reasons.NOT_MATCHING)
        self._cut_to_window(rows)
        self._locate(rows)
        self._check_numbers(rows, frames)
        self._remark_on_alike(rows)
        table = replace(
            self.head,
            row=rows["row"],
            x=rows["x"],
            y=rows["y"],
            count=np.nan_to_num(rows["count"]).astype(np.int64),
            case=rows.values.get("cases"),
            target=rows.values.get("target"),
            weight=np.nan_to_num(rows["weight"]) if "weight" in rows.values else None,
            when=None if self.head.when is None else rows["when"],
            kept=self._kept(frames, rows["row"]),
        ).drop_by(rows.fate, _REASONS)
        return table, Outcome(table.tally, rows.remarks, days, codes)

    def repeated(self, task: tuple[Job, Ints]) -> pd.DataFrame:
        """Describe the rows of a batch at some positions, so that `merge` can tell which are one event."""
        job, at = task
        frames, rows, _ = self._read(job)
        at = at[rows.fate[at] == 0]
        self._locate(rows)
        crs, (x, y) = self.head.crs, (np.where(rows.fate[at] == 0, rows[axis][at], np.nan) for axis in "xy")
        units = [isinstance(form := self.schemas[one.file].dates, DateFormat) and form.unit for one in job.stretches]
        kept = self._kept(frames, rows["row"]).take(at) if self.asked.keep else pd.Series(0, at)
        columns = {
            name: np.nan_to_num(rows[name][at]) if name in rows.values else True for name in (*ROLES, "weight", "count")
        }
        columns |= {
            "position": at,
            "file": rows.by_stretch([one.file for one in job.stretches])[at],
            "year": _years(rows["when"][at]),
            "day": (rows["when"][at] - np.datetime64(0, "us")) / np.timedelta64(1, "D"),
            "to_the_day": rows.by_stretch([unit == "D" for unit in units])[at],
            "east": x * strays.meters_per_unit(crs),
            "north": y * strays.meters_per_unit(crs),
            "kept": pd.util.hash_pandas_object(kept.astype(str), index=False).to_numpy(),
        }
        return pd.DataFrame(columns, index=rows["row"][at])

    def _read(self, job: Job) -> tuple[list[pd.DataFrame], _Converting, dict[Role, list[pd.DataFrame]]]:
        """Read the cells of each stretch by its file's schema, and drop the rows of totals."""
        frames, found, values = job.read(), [], []
        if [len(cells) for cells in frames] != [stretch.rows for stretch in job.stretches]:
            raise changed_while_read(self.head.source)
        codes: dict[Role, list[pd.DataFrame]] = defaultdict(list)
        dates = self._dates(job.stretches, frames)
        for stretch, cells, verdicts in zip(job.stretches, frames, job.verdicts, strict=True):
            schema, stop = self.schemas[stretch.file], stretch.start + stretch.rows
            assert isinstance(schema.coordinates, CoordinateFormat)
            row = np.arange(stretch.start, stop) if self.numbers is None else self.numbers[stretch.start : stop]
            found.append(places := read_coordinates(cells.set_axis(row), schema.coordinates))
            own: dict[str, Any] = {
                "row": row,
                "x": places.x,
                "y": places.y,
                "faulty": places.faulty,
                "totals": np.isin(row, self.sums),
            }
            own["when"], own["timed"], undated = np.full(len(row), NO_TIME), np.zeros(len(row), dtype=bool), None
            if stretch in dates:
                own["when"], own["timed"] = dates[stretch]
                undated = np.isnat(own["when"])
            if schema.first is not None:
                middle, has_end = self.middles[stretch.file], stop == self.ends[stretch.file]
                own["totals"] |= labeled_as_totals(
                    cells[schema.first], places.x, places.y, undated, middle, has_end=has_end
                )
            for role, counted in self._judge(cells, verdicts, own).items():
                codes[role].append(counted.assign(file=stretch.file))
            values.append(own)
        rows = _Converting(job.stretches, found, values)
        # With a place, such a row would have counted as an event.
        rows.drop(rows["totals"], reasons.TOTALS, warns=bool(np.isfinite(rows["x"][rows["totals"]]).any()))
        return frames, rows, codes

    def _dates(
        self, stretches: Sequence[Stretch], frames: Sequence[pd.DataFrame]
    ) -> dict[Stretch, tuple[Instants, Bools]]:
        """Read the dates of all stretches that write them alike in one go."""
        alike: dict[tuple[DateFormat, str], dict[Stretch, pd.DataFrame]] = defaultdict(dict)
        for stretch, cells in zip(stretches, frames, strict=True):
            if isinstance(form := self.schemas[stretch.file].dates, DateFormat):
                alike[form, repr([cells[name].dtype for name in form.columns])][stretch] = cells
        dates: dict[Stretch, tuple[Instants, Bools]] = {}
        for (form, _), own in alike.items():
            cuts = np.cumsum([stretch.rows for stretch in own])[:-1]
            when, timed = read_dates(stack(list(own.values()), form.columns), form)
            dates |= dict(zip(own, zip(np.split(when, cuts), np.split(timed, cuts), strict=True), strict=True))
        return dates

    def _judge(
        self, cells: pd.DataFrame, verdicts: Mapping[Role, NDArray[Any]], own: dict[str, Any]
    ) -> dict[Role, pd.DataFrame]:
        """Add each row's conditions, weight and count to its `own` values. Return the codes that decided them."""
        when, everything, coded = own["when"], np.ones(len(cells), dtype=bool), {}
        own |= {role: verdicts.get((role, None), everything) for role in self.asked.conditions}
        own |= {"timely": everything, "count": np.ones(len(cells)), "no hour": ~everything}
        for role, column in self.asked.judged:
            if (role, column) in verdicts:
                codes, values = distinct_cells(cells[column])
                if len(values) != len(verdicts[role, column]):
                    raise changed_while_read(self.head.source)
                result, coded[role, column] = verdicts[role, column][codes], (values, codes)
            else:
                is_known = own["timed"] if plain(column) == "hour" else ~np.isnat(when)
                result, own["no hour"] = (
                    self.by_part[role, column][date_part(column, when)] & is_known,
                    own["no hour"] | ~is_known,
                )
            own[role] = own[role] & result if role in ROLES else result
            if role == "where" and column in self.narrowing:
                own["timely"] = own["timely"] & result
        counted, (first, last) = {}, self.window
        timely = own["timely"] & (first is None or when >= first) & (last is None or when <= last)
        for (role, column), (values, codes) in coded.items():
            if role != "count" and column not in self.narrowing:
                among = timely if role == "where" else timely & own.get("where", True)
                counted[role, column] = count_codes(values, codes[among], verdicts[role, column] > 0, when[among])
        return counted

    def _cut_to_window(self, rows: _Converting) -> None:
        (first, last), when = self.window, rows["when"]
        rows.remark(np.flatnonzero(rows["no hour"]), NO_HOUR)
        if first is None and last is None:
            return
        for stretch, start, stop in zip(rows.stretches, rows.bounds, rows.bounds[1:], strict=False):
            schema = self.schemas[stretch.file]
            if isinstance(form := schema.dates, DateFormat):
                dates = ParsedDates(when[start:stop][rows.fate[start:stop] == 0], form.unit)
                check_window(dates, first, last, f"{schema.name}: the column {form.column!r}", timed=form.timed)
        rows.drop(np.isnat(when), reasons.NO_DATE, warns=True)
        if first is not None:
            rows.drop(when < first, reasons.TOO_EARLY)
        if last is not None:
            rows.drop(when > last, reasons.TOO_LATE)

    def _locate(self, rows: _Converting) -> None:
        """Drop the rows that have no real place, and move the others to the CRS of the input."""
        x, y, near, forms = rows["x"], rows["y"], self.options.near, [found.form for found in rows.found]
        rows.drop(rows["faulty"] & rows.by_stretch([form.kind != "geometry" for form in forms]), reasons.UNREADABLE)
        rows.drop(rows["faulty"], reasons.NOT_ONE_POINT)
        rows.drop(~(np.isfinite(x) & np.isfinite(y)), reasons.NO_COORDINATES)
        rows.drop(np.nan_to_num(rows["count"]) == 0, reasons.NO_COUNT)

        def found_by(rule: Any, at: Ints, crs: CRS | None) -> Ints:
            # The usual rows of other batches show what is odd in this one.
            usual = self.usual.get(crs, Usual(at[:0], x[:0], y[:0]))
            other = (usual.row < rows["row"][0]) | (usual.row > rows["row"][-1])
            marked: Bools = rule(np.append(x[at], usual.x[other]), np.append(y[at], usual.y[other]))
            return at[marked[: len(at)]]

        def off_the_drawing(at: Ints) -> Ints:
            # On streets or an area in plane units, 0 and 1 are numbers like any other.
            return at if near is None or near.crs is not None else at[~lie_near(x[at], y[at], None, near)]

        for crs, named in {form.crs: form.degrees for form in forms}.items():
            own, degrees = rows.by_stretch([form.crs == crs for form in forms]), crs is not None and crs.is_geographic
            if self.options.drops("placeholders"):
                are_codes = partial(strays.placeholders, degrees=degrees or (crs is None and named))
                coded = off_the_drawing(found_by(are_codes, np.flatnonzero(own & (rows.fate == 0)), crs))
                at_origin = own & (x == 0) & (y == 0)
                rows.drop(coded[at_origin[coded]] if crs is None else at_origin, reasons.AT_ORIGIN)
                rows.drop(coded, reasons.PLACEHOLDER, warns=True)
            at = np.flatnonzero(own & (rows.fate == 0))
            if degrees:
                rows.drop(at[~strays.in_degree_range(x[at], y[at])], reasons.OTHER_UNITS, warns=True)
            elif "strays" not in self.options.keep_rows:
                rows.drop(
                    off_the_drawing(found_by(strays.degrees_among_map_units, at, crs)), reasons.OTHER_UNITS, warns=True
                )
            if crs != self.head.crs:
                x[at], y[at] = transform(x[at], y[at], crs, self.head.crs)
                rows.drop(~np.isfinite(x + y), reasons.UNREADABLE)
        if self.options.drops("strays"):
            at, crs = np.flatnonzero(rows.fate == 0), self.head.crs

            def are_far(x: Floats, y: Floats) -> Bools:
                count = np.append(rows["count"][at].clip(1), np.ones(len(x) - len(at))).astype(np.int64)
                return strays.far_strays(x, y, count, crs)

            far = found_by(are_far, at, crs)
            # Beside streets or a boundary these rows would be left out anyway.
            far = far if near is None or not len(far) else far[~lie_near(x[far], y[far], crs, near)]
            rows.drop(far, reasons.STRAY, warns=near is None)

    def _check_numbers(self, rows: _Converting, frames: Sequence[pd.DataFrame]) -> None:
        in_use = (rows.fate == 0) | (rows.fate == _REASONS.index(reasons.REPEATED))
        for role, column in self.asked.judged:
            if role not in ROLES and (wrong := in_use & (rows[role] == WRONG)).any():
                cells = stack(frames, [column])[column].set_axis(rows["row"])
                raise wrong_cells(role, cells[wrong], self.head.source)
        if "weight" in rows.values:
            rows.remark(np.flatnonzero(np.isnan(rows["weight"]) & (rows.fate == 0)), NO_WEIGHT)

    def _remark_on_alike(self, rows: _Converting) -> None:
        """Count the rows with the very time and place of another. Times that many rows share are only days."""
        at = np.flatnonzero(rows["timed"] & (rows.fate == 0))
        when = rows["when"][at].view(np.int64)
        clocks = np.bincount(when // 60_000_000 % 1440, minlength=1)
        if (
            self.options.every_row
            or self.asked.identifier
            or self.asked.count is not None
            or np.count_nonzero(clocks) < 48
        ):
            return
        at = at[clocks[when // 60_000_000 % 1440] <= 0.02 * len(at) + 50]
        bits = [pd.util.hash_array(rows[name][at].view(np.int64)) for name in ("when", "x", "y")]
        keys = bits[0] + np.uint64(3) * bits[1] + np.uint64(7) * bits[2]
        if ((ordered := np.sort(keys))[1:] == ordered[:-1]).any():
            rows.remark(at[pd.Series(keys).duplicated().to_numpy()], ALIKE)

    def _kept(self, frames: Sequence[pd.DataFrame], row: Ints) -> pd.DataFrame:
        columns = {}
        for name in self.asked.keep:
            telling = [self.telling[name]] if name in self.telling else []
            cells = typed(stack([*telling, *frames], [name])[name], as_written=True)
            columns[name] = cells.iloc[len(cells) - len(row) :].set_axis(row).copy()
        return pd.DataFrame(columns)


def _years(when: Instants) -> Ints:
    return np.where(np.isnat(when), NO_YEAR, when.astype("M8[Y]").astype(np.int64) + 1970)
