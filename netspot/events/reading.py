"""The one way in for events: open the files, plan how to read them, convert each batch, and account for all rows."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import geopandas as gpd
import numpy as np
import pandas as pd

from netspot.errors import InputError
from netspot.events import table as reasons
from netspot.events.cells import in_one_zone, typed
from netspot.events.conditions import in_words
from netspot.events.convert import ALIKE, NO_HOUR, NO_WEIGHT, Converter, Job, Outcome
from netspot.events.dates import EventDates
from netspot.events.dates.parse import DateFormat
from netspot.events.options import Log, ReadOptions
from netspot.events.plan import Plan, examine, plan
from netspot.events.recoding import recoding_caution
from netspot.events.sources import open_source
from netspot.events.table import EventTable
from netspot.io.tables import stack
from netspot.messages import Message, Text
from netspot.options import documented
from netspot.runtime.parallel import each, within_threads
from netspot.runtime.progress import stage

# More than these shares of the rows are worth a warning.
_MANY_UNDATED, _MANY_ALIKE = 0.1, 0.05
_FEWEST_ALIKE = 5
_BEFORE_THE_PERIOD = (reasons.TOTALS, reasons.REPEATED, reasons.NOT_MATCHING)
_RULES = {reasons.PLACEHOLDER: "placeholders", reasons.STRAY: "strays", reasons.TOTALS: "totals"}


class LoadedEvents(gpd.GeoDataFrame):  # type: ignore[misc]
    """What `load_events` returns. It and any selection from it know the table that they were `loaded_from`."""

    _metadata: ClassVar[list[str]] = [*gpd.GeoDataFrame._metadata, "loaded_from"]  # noqa: SLF001
    loaded_from: EventTable | None = None


@within_threads
@documented()
def load_events(
    events: Any,
    *,
    x: str | None = None,
    y: str | None = None,
    events_crs: Any = None,
    where: Any = None,
    count: str | None = None,
    keep: Any = None,
    since: Any = None,
    until: Any = None,
    time: str | None = None,
    date_order: str | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    id: Any = None,
    every_row: bool = False,
    keep_rows: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    threads: int | None = None,
) -> gpd.GeoDataFrame:
    """Read events as points, to look at them or filter them before an analysis.

    Of the rows of one event, the frame has one. It remembers its `count`, `keep` and dates, and the rows that were
    dropped, so that a result made from it accounts for every row of the input, also after the frame is filtered. An
    analysis does not need this step: it takes a path too.

    {parameters}

    Returns
    -------
    geopandas.GeoDataFrame
        The rows in use, with all of their columns, indexed by their position among the input's data rows.

    Raises
    ------
    InputError
        If the file cannot be read, or holds no coordinates.

    Examples
    --------
    The coordinates are found by their names, and a row without any is left out:

    >>> import netspot, pandas
    >>> table = pandas.DataFrame({"lon": [-122.33, None, -122.31], "lat": [47.61, None, 47.62], "hurt": [0, 1, 2]})
    >>> table.to_csv("crashes.csv", index=False)
    >>> crashes = netspot.load_events("crashes.csv")
    >>> crashes.index.tolist(), crashes.crs.to_epsg()
    ([0, 2], 4326)
    >>> len(netspot.load_events("crashes.csv", where="hurt>=1"))
    1

    References
    ----------
    In the manual: docs/inputs.md.
    """
    options = ReadOptions(
        x=x,
        y=y,
        events_crs=events_crs,
        where=where,
        count=count,
        keep=keep,
        since=since,
        until=until,
        time=time,
        date_order=date_order,
        date_format=date_format,
        timezone=timezone,
        id=id,
        every_row=every_row,
        keep_rows=keep_rows,
        decimal=decimal,
        encoding=encoding,
        separator=separator,
    )
    (planned,) = plan_inputs(events, options, lean=False, every_column=True)
    table, source = read_whole([planned]), planned.opened.source
    names = [name for name in source.columns if name not in ("geometry", *(file.geometry for file in source.files))]
    frame = stack([cells for job in planned.jobs for cells in job.read()], names)
    numbers = planned.converter.numbers
    frame = frame.take(table.row if numbers is None else np.searchsorted(numbers, table.row)).set_axis(table.row)
    columns = {name: typed(values, as_written=name in table.kept) for name, values in frame.items()}
    if not isinstance(events, pd.DataFrame):
        columns = {name: in_one_zone(values) for name, values in columns.items()}
    forms = [schema.dates for schema in planned.opened.schemas.values() if isinstance(schema.dates, DateFormat)]
    if table.when is not None and (
        len({form.column for form in forms}) > 1 or len({form.order for form in forms} - {None}) > 1
    ):
        # As text, one column could not hold the dates of files that write them in different ways.
        columns[forms[0].column] = pd.Series(table.when, table.row)
        table = replace(table, parameters=table.parameters | {"time": str(forms[0].column)})
    points = gpd.points_from_xy(table.x, table.y, crs=table.crs)
    loaded = LoadedEvents(pd.DataFrame(columns, index=pd.Index(table.row, name="row")), geometry=points)
    loaded.loaded_from = table
    return loaded


def read_events(source: Any, **reading: Any) -> EventTable:
    """Read events and their controls, with the keywords of `ReadOptions`."""
    return read_whole(plan_inputs(source, ReadOptions(**reading), lean=False))


def plan_inputs(
    given: Any, options: ReadOptions, *, lean: bool, client: Any = None, every_column: bool = False, quiet: bool = False
) -> list[Plan]:
    """Plan how to read the events, and then any file of controls. If `lean`, a large one waits in a temporary file."""
    plans = []
    for own, reading in [
        (given, options),
        *[(options.controls, options.for_controls())] * (options.controls is not None),
    ]:
        log = Log(quiet)
        with stage("Opening the events"):
            source = open_source(own, reading, log, client)
        plans.append(
            plan(examine(own, source, reading, log, lean=lean, client=client, every_column=every_column), log, client)
        )
    return plans


def read_whole(plans: Sequence[Plan]) -> EventTable:
    """Convert all batches, and join them."""
    parts: list[EventTable] = []
    table = read_in_parts(plans, _as_it_is, parts.append, None).with_rows_of(parts)
    table.check_targets()
    return table


def read_in_parts(
    plans: Sequence[Plan], then: Callable[[EventTable], Any], take: Callable[[Any], None], client: Any, label: str = ""
) -> EventTable:
    """Call ``take(then(part))`` for each batch of the events and any controls, and return the table without its rows.

    `then` runs where the batch is converted, so it must survive pickling, and `take` runs here, in the rows' order.
    """
    heads = [planned.converter.head.emptied() for planned in plans]
    for at, planned in enumerate(plans):
        outcome, work = Outcome(), partial(_read_part, planned.converter, tuple(heads), at, then)
        name = label if label and len(planned.jobs) > 1 else "Reading events"
        with stage(name, len(planned.jobs)) as advance, closing(each(work, planned.jobs, client)) as done:
            for own, result in done:
                outcome += own
                take(result)
                advance(1)
        heads[at] = _accounted(planned, outcome)
    return heads[0] if len(heads) == 1 else heads[0].with_controls(heads[1])


def _as_it_is(table: EventTable) -> EventTable:
    return table


def _read_part(
    converter: Converter, heads: tuple[EventTable, ...], at: int, then: Callable[[EventTable], Any], job: Job
) -> tuple[Outcome, Any]:
    """Convert a batch of input number `at`, as a part of the table that has both events and controls."""
    table, outcome = converter(job)
    if len(heads) > 1:
        table = heads[0].with_controls(table) if at else table.with_controls(heads[1])
    return outcome, then(table)


def _accounted(planned: Plan, outcome: Outcome) -> EventTable:
    """Say what all batches met, refuse an input of which no row is left, and return its table without rows."""
    converter, log, origin = planned.converter, planned.log, planned.opened.origin
    head, tally = converter.head.emptied(), outcome.tally
    uses_dates = converter.window != (None, None) or bool(converter.by_part)
    if uses_dates and isinstance(head.dating, EventDates):
        log.note(head.dating.note)
    for kind, remark in sorted(outcome.remarks.items()):
        if said := _remark(planned, outcome, kind):
            (log.warn if remark.warns else log.note)(said)
    if not tally.rows:
        raise InputError(f"{head.source}" + _why_none_is_left(planned, outcome))
    files = [file.name for file in planned.opened.source.files]
    for (role, column), counts in outcome.codes.items():
        counted, asked = pd.concat(counts, ignore_index=True), f"a weight by {column}"
        if role != "weight":
            comparisons = converter.asked.conditions[role].on(column)
            asked = in_words([comparison.text for comparison in comparisons])
            if all(comparison.operator == "!=" and comparison.value for comparison in comparisons):
                counted["matches"] = ~counted["matches"] & (counted["value"] != "")
                asked = " or ".join(f"{column}={comparison.value}" for comparison in comparisons) + ", to be left out,"
        if caution := recoding_caution(counted, column, asked, files, head.source):
            log.warn(caution)
    days = outcome.days
    # A loaded frame has lost the rows that its conditions left out, but their period is still its own.
    if origin is not None and origin.days is not None and not converter.narrowing:
        days = origin.days if days.index.isin(origin.days.index).all() else days
    return replace(head, notes=tuple(dict.fromkeys([*head.notes, *log.notes])), warnings=tuple(log.warnings), days=days)


def _remark(planned: Plan, outcome: Outcome, kind: str) -> Text | None:
    rows, file, example, _ = outcome.remarks[kind]
    converter, tally, schema = planned.converter, outcome.tally, planned.opened.schemas[file]
    source, column = converter.head.source, getattr(schema.dates, "column", None)
    if kind == NO_WEIGHT and converter.asked.weight:
        return f"{source}: {rows:,} rows have no weight in {converter.asked.weight.column!r}, and weigh 0."
    if kind == NO_HOUR:
        lacking = "time of day" if any(str(name).lower() == "hour" for _, name in converter.by_part) else "date"
        said = f"{source}: {rows:,} rows, such as {example}, have no {lacking}, and so meet no condition on it."
        return said if rows > _MANY_UNDATED / 10 * planned.opened.survey.rows else None
    if kind == reasons.NO_DATE:
        chosen = converter.head.read - sum(tally.dropped[why] for why in _BEFORE_THE_PERIOD)
        said = f"{source}: {rows:,} of {chosen:,} rows have no readable date in {column!r} and are left out"
        return f"{said}, the first being {example}." if rows > _MANY_UNDATED * chosen else None
    if kind == ALIKE:
        columns = ",".join(
            map(
                str, dict.fromkeys([*getattr(schema.dates, "columns", ()), *getattr(schema.coordinates, "columns", ())])
            )
        )
        alike = Message(
            "{source}: {rows:,} rows have the very time and place of another, the first being {example}, and each was "
            "counted by itself. If they are the people, vehicles or offenses of one incident, they make false "
            "hotspots. [[Give its identifier with --id, or --id={columns}, and otherwise --every-row.]]",
            source=source,
            rows=rows,
            example=example,
            columns=columns,
        )
        return alike if rows >= max(_FEWEST_ALIKE, _MANY_ALIKE * tally.rows) else None
    if kind == reasons.TOTALS:
        said = f"{source}: {example} holds totals, and was dropped." + f" So were {rows - 1:,} more." * (rows > 1)
    else:
        why = "far from all others" if kind == reasons.STRAY else kind
        said = f"{source}: {'1 row was' if rows == 1 else f'{rows:,} rows were'} dropped, {why}: {example}."
    return said + Message(" [[--keep-rows={rule} keeps such rows.]]", rule=_RULES[kind]) if kind in _RULES else said


def _why_none_is_left(planned: Plan, outcome: Outcome) -> Text:
    dropped, dating, days = outcome.tally.dropped, planned.converter.head.dating, outcome.days.index
    account = " Rows dropped: " + outcome.tally.describe_dropped() + "."
    later = (
        dropped.keys()
        - set(_BEFORE_THE_PERIOD)
        - (planned.opened.origin.dropped.keys() if planned.opened.origin else set())
    )
    if not later and dropped[reasons.NOT_MATCHING]:
        return Message(": no row meets all of --where.") + account
    if isinstance(dating, EventDates) and later == {reasons.NO_DATE}:
        return Message(": none of the rows that meet --where has a date in {column!r}.", column=dating.column)
    if isinstance(dating, EventDates) and len(days) and later <= {reasons.NO_DATE, reasons.TOO_EARLY, reasons.TOO_LATE}:
        first, last = (str(np.datetime64(int(day), "D").astype(f"M8[{dating.unit}]")) for day in days[[0, -1]])
        cause = (
            ": no row lies in the period of --since and --until. The dates in {column!r} run from {first} to {last}."
        )
        return Message(cause, column=dating.column, first=first, last=last) + account
    return " has no row with usable coordinates." + account
