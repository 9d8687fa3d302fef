"""Making an input ready to be converted: survey it, infer its schemas, and judge its conditions and identifiers."""

from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netspot.arrays import Ints
from netspot.errors import InputError
from netspot.events.comparisons import Cells
from netspot.events.convert import Converter, Job, Role, Usual
from netspot.events.coordinates.parse import CoordinateFormat, read_coordinates
from netspot.events.coordinates.strays import meters_per_unit
from netspot.events.dates import EventDates
from netspot.events.dates.infer import Standing, names_a_year, standing
from netspot.events.dates.parse import UNITS, DateFormat
from netspot.events.dates.periods import parse_window
from netspot.events.identifiers import merge, repeated_keys
from netspot.events.options import Log, ReadOptions
from netspot.events.schema import Schema, dates_note, infer_schemas, some_of
from netspot.events.sources import Source
from netspot.events.survey import ROLES, SAMPLE_ROWS, Candidates, NamedColumns, Stretch, Survey, candidates_of, survey
from netspot.events.table import FILTERED, EventTable
from netspot.events.totals import Middle
from netspot.events.weights import counts_of
from netspot.io.columns import listed, plain
from netspot.io.crs import DEGREES, transform
from netspot.io.tables import stack
from netspot.messages import Message, Text, joined, option
from netspot.messages.quantities import counted
from netspot.runtime.parallel import each

_MOST_NAMED = 12
# The rows of one event lie within so many meters or, without a CRS, this share of all rows' extent.
_ONE_PLACE, _ONE_PLACE_SHARE = 300, 0.02
_DEGREES_PER_HOUR = 15


@dataclass(frozen=True, eq=False)
class Opened:
    """An input whose columns are chosen, and that has been surveyed. `given` is what the caller handed in."""

    given: Any
    source: Source
    options: ReadOptions
    asked: NamedColumns
    candidates: list[Candidates]
    survey: Survey
    schemas: dict[int, Schema]
    order: Ints | None

    @property
    def origin(self) -> EventTable | None:
        """The events as `load_events` read them, if the input is a frame of those rows."""
        return None if self.order is None else self.given.loaded_from


@dataclass(frozen=True, eq=False)
class Plan:
    """The `converter` and its `jobs`, for an input that was `opened`."""

    opened: Opened
    converter: Converter
    jobs: list[Job]
    log: Log


def examine(
    given: Any,
    source: Source,
    options: ReadOptions,
    log: Log,
    *,
    lean: bool,
    client: Any = None,
    every_column: bool = False,
) -> Opened:
    """Survey an input, and infer its schemas."""
    order, origin = None, getattr(given, "loaded_from", None)
    if isinstance(origin, EventTable):
        options = options.remembering(origin.parameters, source.columns)
        options = replace(options, usual_order=getattr(origin.dating, "order", None))
        if given.index.name == "row" and given.index.is_unique and given.index.isin(origin.row).all():
            order = given.index.argsort()
            source = source.of_frame(given.take(order))
    asked = NamedColumns.of(source, options)
    candidates = candidates_of(source, asked, options)
    if every_column:
        candidates = [replace(own, names=file.columns) for own, file in zip(candidates, source.files, strict=True)]
    surveyed = survey(source, candidates, asked.keep, log, lean=lean, client=client)
    if not surveyed.rows:
        raise InputError(f"{source.name} has no rows of events.")
    _note_files(source, surveyed, log)
    schemas = infer_schemas(source, candidates, surveyed, asked, options, log)
    return Opened(given, source, options, asked, candidates, surveyed, schemas, order)


def plan(opened: Opened, log: Log, client: Any = None) -> Plan:
    """Settle all that converting needs. Refuse an input whose coordinates, or whose dates if needed, are unclear."""
    options, asked, surveyed = opened.options, opened.asked, opened.survey
    window = parse_window(options.since, options.until, options.date_order)
    forms: dict[int, CoordinateFormat] = {}
    for number, schema in opened.schemas.items():
        if isinstance(schema.coordinates, InputError):
            raise schema.coordinates
        if schema.misfit is not None:
            raise InputError(schema.misfit)
        forms[number] = schema.coordinates
    verdicts, narrowing, dated = _verdicts(opened, log)
    by_part = {
        (role, column): asked.conditions[role].met_by_part(column)
        for role, column in asked.judged
        if any(column not in opened.source.files[number].own for number in opened.schemas)
    }
    narrowing |= {column for role, column in by_part if role == "where" and plain(column) == "year"}

    middles, sums, ends, usual = {}, [], {}, dict[Any, list[Usual]]()
    for number, sample in surveyed.samples.items():
        cells = sample.cells.iloc[
            np.linspace(0, len(sample.cells) - 1, min(len(sample.cells), SAMPLE_ROWS)).astype(int)
        ]
        found, ends[number] = read_coordinates(cells, forms[number]), int(cells.index[-1]) + 1
        at = np.flatnonzero(found.located)
        middles[number] = Middle.of(found.x[at], found.y[at])
        there = cells.index[[0, -1]][middles[number].holds(found.x[[0, -1]], found.y[[0, -1]])]
        sums += [
            row for row in there if opened.schemas[number].first is not None and _sums_up(opened, verdicts, number, row)
        ]
        at = at[(found.x[at] != 0) | (found.y[at] != 0)][:: min(len(surveyed.samples), 5)]
        usual.setdefault(forms[number].crs, []).append(Usual(cells.index.to_numpy()[at], found.x[at], found.y[at]))
    pooled = {crs: Usual(*map(np.concatenate, zip(*parts, strict=True))) for crs, parts in usual.items()}
    crs = next((crs for crs, rows in pooled.items() if crs is not None and len(rows.row)), next(iter(pooled)))

    dating = _dating(opened, log, pooled[crs], crs, is_used=window != (None, None) or bool(by_part) or dated)
    if window != (None, None) or by_part:
        _check_dates(opened, dating, by_part)
    numbers = None if opened.order is None else opened.given.index.to_numpy(np.int64)[opened.order]
    converter = Converter(
        head=_head(opened, crs, dating, window, numbers),
        options=replace(options, where=None, cases=None, target=None, controls=None),
        asked=replace(asked, conditions={role: replace(own, masks=()) for role, own in asked.conditions.items()}),
        schemas=opened.schemas,
        window=window,
        by_part=by_part,
        narrowing=frozenset(narrowing),
        middles=middles,
        sums=np.array(sums, np.int64) if numbers is None else numbers[np.array(sums, np.int64)],
        ends=ends,
        usual=pooled if len(surveyed.batches) > 1 else {},
        telling=surveyed.telling,
        numbers=numbers,
    )
    jobs = [Job(batch.stretches, batch.read, [verdicts[one] for one in batch.stretches]) for batch in surveyed.batches]
    extent = max(np.ptp(np.quantile(axis, [0.01, 0.99])) for axis in pooled[crs][1:]) if len(pooled[crs].x) else 0
    apart = _ONE_PLACE if crs is not None else _ONE_PLACE_SHARE * extent * meters_per_unit(crs)
    return _with_merging(Plan(opened, converter, jobs, log), apart, client)


def _note_files(source: Source, surveyed: Survey, log: Log) -> None:
    """Note where each file begins, and warn of the first that repeats another, as a second download does."""
    sizes = [surveyed.samples[at].rows if at in surveyed.samples else 0 for at in range(len(source.files))]
    named = [
        f"{file.name} from row {row:,}" for file, row in zip(source.files, accumulate(sizes, initial=0), strict=False)
    ]
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED - 1 : -1] = ["..."]
    if len(sizes) > 1:
        log.note(f"{len(sizes)} tables were read as one: {listed(named)}.")
    seen: dict[tuple[int, str], list[int]] = {}
    for at in surveyed.samples if len(sizes) > 1 else ():
        alike = seen.setdefault((sizes[at], str(surveyed.samples[at].cells.iloc[0].tolist())), [])
        one = next((one for one in alike if source.files[at].first_rows.equals(source.files[one].first_rows)), None)
        if one is None:
            alike.append(at)
            continue
        cells = [surveyed.samples[number].cells.reset_index(drop=True) for number in (one, at)]
        if len(cells[0]) < sizes[at] or cells[0].equals(cells[1]):
            log.warn(
                f"{source.files[at].name} has the same rows as {source.files[one].name}. Give only one, or its "
                "rows may count twice."
            )
            break
    for file in source.files:
        log.note(*file.table.notes)
        log.warn(*file.table.cautions)


def _verdicts(opened: Opened, log: Log) -> tuple[dict[Stretch, dict[Role, NDArray[Any]]], set[Any], bool]:
    """Judge each distinct value once. Also return the columns that choose a period, and if any was read as dates."""
    asked, name, given = opened.asked, opened.source.name, opened.given
    verdicts: dict[Stretch, dict[Role, NDArray[Any]]] = {
        one: {} for batch in opened.survey.batches for one in batch.stretches
    }
    for role, condition in asked.conditions.items():
        if condition.masks:
            # Masks go by the order and the index of the user's own frame.
            is_frame = isinstance(given, pd.DataFrame | pd.Series)
            mask = condition.masked(given.index if is_frame else pd.RangeIndex(opened.survey.rows), name)
            for stretch, own in verdicts.items():
                own[role, None] = (mask if opened.order is None else mask[opened.order])[stretch.start :][
                    : stretch.rows
                ]
    formats = [getattr(opened.schemas.get(number), "dates", None) for number in range(len(opened.source.files))]
    formats = [form if isinstance(form, DateFormat) else None for form in formats]
    narrowing, dated, notes = set(), False, list[Text]()
    for role, column in asked.judged:
        if not (distinct := opened.survey.distinct.get(column)):
            continue
        sizes = [len(own.rows) for own in distinct.values()]
        values = stack([own.values.to_frame(column) for own in distinct.values()], [column])[column]
        rows, files = (
            np.concatenate([own.rows for own in distinct.values()]),
            np.repeat([one.file for one in distinct], sizes),
        )
        cells = Cells(values, name, opened.options.date_order, rows, files, formats)
        if role in ROLES:
            result: NDArray[Any] = asked.conditions[role].met_by(cells, name, notes)
        elif role == "weight" and asked.weight:
            result = asked.weight.weights(cells, name, notes)
            log.note(*asked.weight.basis(cells))
        else:
            result = counts_of(cells)
        for stretch, own_result in zip(distinct, np.split(result[cells.codes], np.cumsum(sizes)[:-1]), strict=True):
            verdicts[stretch][role, column] = own_result
        dated |= cells.as_dates
        if (cells.as_dates and standing(column) != Standing.UNRELATED) or names_a_year(column):
            narrowing.add(column)
    log.warn(*notes)
    return verdicts, narrowing, dated


def _sums_up(opened: Opened, verdicts: dict[Stretch, dict[Role, NDArray[Any]]], file: int, row: int) -> bool:
    """Tell whether the count of a row is the sum of all others in its file."""
    column, sample = opened.asked.count, opened.survey.samples[file]
    if column is None or sample.rows <= 5:
        return False
    distinct = opened.survey.distinct[column]
    total = sum(
        np.nansum(verdicts[one]["count", column].clip(0) * distinct[one].rows) for one in distinct if one.file == file
    )
    return bool(2 * counts_of(Cells(sample.cells.loc[[row], column], ""))[0] == total > 0)


def _dating(opened: Opened, log: Log, usual: Usual, crs: Any, *, is_used: bool) -> EventDates | InputError:
    """Describe the dates. What to beware of is a warning if they choose rows, and else waits in their note."""
    options, forms = opened.options, []
    for schema in opened.schemas.values():
        if isinstance(schema.dates, InputError):
            log.warn(*[schema.dates.message] * bool(options.date_format or options.timezone))
            return schema.dates
        forms.append((schema.name, schema.dates))
    name = opened.origin.source if opened.origin else opened.source.name
    cautions = list(log.about_dates)
    if (in_utc := [own for own, form in forms if form.in_utc and not form.zone]) and crs is not None and len(usual.x):
        longitude = transform(np.median(usual.x, keepdims=True), np.median(usual.y, keepdims=True), crs, DEGREES)[0][0]
        hours = round(abs((np.nan_to_num(longitude, posinf=0) + 180) % 360 - 180) / _DEGREES_PER_HOUR)
        cause = (
            "{names}: the times are marked as UTC, about {hours} from the clocks at that place, so hours and "
            "some days are off. [[Name the local zone with --timezone, such as America/Los_Angeles.]]"
        )
        cautions += [Message(cause, names=some_of(in_utc), hours=counted(hours, "hour"))] * (hours > 0)
    if options.timezone and not any(form.zone for _, form in forms) and not opened.origin:
        log.warn(
            Message("{name}: no time is marked as UTC or with an offset, so --timezone changed nothing.", name=name)
        )
    if is_used:
        log.warn(*cautions)
    note = joined([dates_note(forms, name, named=options.time is not None), *([] if is_used else cautions)])
    first, unit = forms[0][1], max((form.unit for _, form in forms), key=UNITS.index)
    order = first.order if len({form.order for _, form in forms if form.order}) < 2 else None
    return EventDates(np.empty(0, "M8[us]"), unit, order, column=str(first.column), note=note)


def _check_dates(opened: Opened, dating: EventDates | InputError, by_part: dict[Role, Any]) -> None:
    """Refuse dates that are unclear, or too coarse for a condition on their parts."""
    asking = next((f" has no column {column!r}, so that is taken from the dates. " for _, column in by_part), "")
    if isinstance(dating, InputError):
        raise type(dating)((asking and opened.source.name + asking) + dating.message)
    for role, column in by_part:
        for number, schema in opened.schemas.items():
            form, part, columns = schema.dates, plain(column), opened.source.files[number].columns
            if not isinstance(form, DateFormat) or column in columns:
                continue
            if not {"year": True, "month": form.unit != "Y", "weekday": form.unit == "D", "hour": form.timed}[part]:
                cause = f"{schema.name}: the column {form.column!r} does not tell the {part}, which " + option(role)
                raise InputError(cause + f" asks for. Use a column that does. Its columns: {listed(columns)}.")


def _head(
    opened: Opened, crs: Any, dating: EventDates | InputError, window: tuple[Any, Any], numbers: Ints | None
) -> EventTable:
    """Return the table that describes all batches."""
    options, asked, origin, none = opened.options, opened.asked, opened.origin, np.empty(0)
    head = EventTable(
        opened.source.name, opened.survey.rows, none.astype(np.int64), none, none, crs, none.astype(np.int64)
    )
    if origin is not None and numbers is not None:
        origin = origin.drop(~np.isin(origin.row, numbers), FILTERED)
        head = replace(origin.emptied(), crs=crs, dropped=origin.dropped, warnings=())
    described = {role: condition.described() for role, condition in asked.conditions.items()}
    parameters = {
        "events": head.source,
        "x": options.x,
        "y": options.y,
        "events_crs": None if options.events_crs is None else str(options.events_crs),
        "where": described.get("where", []),
        "count": None if asked.count is None else options.count,
        "keep": options.keep,
        "cases": described.get("cases"),
        "since": head.parameters.get("since") if options.since is None else str(options.since),
        "until": head.parameters.get("until") if options.until is None else str(options.until),
        "time": options.time,
        "date_order": options.date_order,
        "target": described.get("target"),
        "weight": asked.weight and asked.weight.text,
        "date_format": options.date_format,
        "timezone": options.timezone,
        "id": ",".join(map(str, asked.identifier)) or None,
        "every_row": bool(options.every_row),
        "keep_rows": options.keep_rows,
        "cost": asked.weight.text if asked.weight and asked.weight.is_cost else None,
        "subject": options.subject,
        **{name: given for name in ("decimal", "encoding", "separator") if (given := getattr(options, name))},
    }
    return replace(
        head,
        case=none.astype(bool) if "cases" in described else None,
        target=none.astype(bool) if "target" in described else None,
        weight=None if asked.weight is None else none,
        kept=pd.DataFrame(columns=asked.keep),
        parameters=parameters,
        files=opened.source.paths + head.files,
        # A frame from load_events may have been cut to a period before.
        since=max((end for end in (window[0], head.since) if end is not None), default=None),
        until=min((end for end in (window[1], head.until) if end is not None), default=None),
        when=dating.values if isinstance(dating, EventDates) else None,
        dating=dating,
    )


def _with_merging(planned: Plan, apart: float, client: Any) -> Plan:
    """Find the rows that are one event. Only an input in which an identifier repeats is gone through for that."""
    opened, batches, is_given = planned.opened, planned.opened.survey.batches, bool(planned.opened.asked.identifier)
    repeats = {}
    for identifier in dict.fromkeys(one for own in opened.candidates for one in own.identifiers):
        parts = lambda one=identifier: (keys[one] for batch in batches for keys in batch.keys() if one in keys)  # noqa: E731, SIM118
        if len(again := repeated_keys(parts, given=is_given)):
            repeats[identifier] = again
    used, jobs = dict.fromkeys(opened.schemas if is_given else (), opened.asked.identifier), planned.jobs
    if repeats:
        tasks, keys = [], []
        for job, batch in zip(jobs, batches, strict=True):
            own = list(zip(batch.keys(), batch.stretches, strict=True))
            columns = [
                np.concatenate([found.get(one, np.zeros(part.rows, np.uint64)) for found, part in own])
                for one in repeats
            ]
            at = np.flatnonzero(
                np.any(
                    [
                        pd.Index(again).get_indexer(column) >= 0
                        for column, again in zip(columns, repeats.values(), strict=True)
                    ],
                    axis=0,
                )
            )
            if len(at):
                tasks.append((job, at))
                keys.append(pd.DataFrame(np.column_stack(columns)[at], index=at))
        described = zip(each(planned.converter.repeated, tasks, client), keys, strict=True)
        rows = pd.concat([frame.join(own_keys, on="position") for frame, own_keys in described])
        merging = merge(rows, list(repeats), apart, planned.converter.head.source, planned.log, given=is_given)
        used |= merging.used
        bounds = [(job.stretches[0].start, job.stretches[-1].start + job.stretches[-1].rows - 1) for job in jobs]
        merged = [merging.rows.loc[first:last] for first, last in bounds] if len(jobs) > 1 else [merging.rows]
        jobs = [job._replace(merged=own_rows) for job, own_rows in zip(jobs, merged, strict=True)]
    schemas = {number: replace(schema, identifier=used.get(number, ())) for number, schema in opened.schemas.items()}
    return replace(planned, opened=replace(opened, schemas=schemas), jobs=jobs)
