"""Showing how the streets and the events are read, without analyzing them."""

import html
import textwrap
import warnings
from collections import defaultdict
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netspot.checks import length
from netspot.errors import InputError, NetspotWarning
from netspot.events import table as reasons
from netspot.events.options import Log, ReadOptions
from netspot.events.plan import Opened, examine, plan
from netspot.events.reading import read_whole
from netspot.events.schema import Schema, some_of
from netspot.events.sources import Source, open_source
from netspot.events.span import span_of
from netspot.events.table import EventTable
from netspot.inspection.drafting import save_study
from netspot.io.columns import listed
from netspot.io.decisions import Decision, values_to_filter_on
from netspot.io.tables import stack
from netspot.messages import PYTHON, Reader, Text, joined, option, reason, written
from netspot.network.loading import inspect_streets
from netspot.network.schema import Asked
from netspot.network.streets import StreetNetwork
from netspot.options import MAX_SNAP, READING
from netspot.overlay.leaving_out import BEYOND, TOO_FAR
from netspot.overlay.placing import place_events
from netspot.runtime.parallel import within_threads

# Of more bytes than this, an excerpt is read.
MOST_BYTES = 1 << 25

_WIDTH, _INDENT = 110, 16
_MOST_SHOWN, _ROWS_TRIED, _MOST_POINTS = 12, 3000, 20_000
_FILTER_WORDS = (
    "sever",
    "fatal",
    "injur",
    "categor",
    "type",
    "kind",
    "mode",
    "offen",
    "class",
    "ped",
    "object",
    "light",
)
# The options that change why a row is dropped.
_CHANGED_BY: dict[str, dict[str, Any]] = {
    reasons.TOTALS: {"keep_rows": "totals"},
    reasons.REPEATED: {"id": None, "every_row": None},
    reasons.NOT_MATCHING: {"where": None},
    reasons.NO_DATE: {"time": None, "date_format": None},
    reasons.TOO_EARLY: {"since": None},
    reasons.TOO_LATE: {"until": None},
    reasons.NO_COUNT: {"count": None},
    reasons.AT_ORIGIN: {"keep_rows": "placeholders"},
    reasons.PLACEHOLDER: {"keep_rows": "placeholders"},
    reasons.OTHER_UNITS: {"events_crs": None},
    reasons.STRAY: {"keep_rows": "strays"},
    reasons.OUTSIDE: {"boundary": None},
    BEYOND: {"keep_rows": "outline"},
    TOO_FAR: {"max_snap": None},
}


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """How the streets and the events are read. `inspect` makes one; print it, or show it in a notebook.

    Attributes
    ----------
    decisions
        For the streets, the events and each group of their files, a list of decisions. Each has a `topic`, a `value`,
        a reason `why`, and the `options` that change it, with the setting that would repeat it or None.
    values
        For the streets and the events, the columns to filter on, with the rows that have each value.
    schemas
        What was decided about each file of events.
    warnings, problems
        What a run would warn of, and why it would be refused.
    samples
        For the streets and the events, all columns as they were read. Of many events it has a sample of the rows.
    layers
        The lines of the streets, and the points of up to 20,000 events, to draw. A point that does not lie on the
        streets has the `reason` for which it is dropped.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> netspot.inspect(town.streets, town.events).problems
    []

    References
    ----------
    In the manual: docs/inputs.md.
    """

    decisions: dict[str, list[Decision]] = field(default_factory=dict)
    values: dict[str, dict[str, dict[str, int]]] = field(default_factory=dict)
    schemas: list[Schema] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)
    problems: list[Text] = field(default_factory=list)
    samples: dict[str, pd.DataFrame] = field(default_factory=dict)
    layers: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        return as_text(self, PYTHON)

    def _repr_html_(self) -> str:
        rows = []
        for title, lines in _sections(self, PYTHON):
            rows.append(f'<tr><th colspan="3" style="text-align:left">{html.escape(title)}</th></tr>')
            cells = (map(html.escape, line) for line in lines)
            rows += [
                "<tr>" + "".join(f'<td style="text-align:left">{cell}</td>' for cell in line) + "</tr>"
                for line in cells
            ]
        # Dollars in a user's values are no mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'


@within_threads
def inspect(
    streets: Any,
    events: Any,
    *,
    max_snap: float | str = MAX_SNAP.default,
    save: str | Path | None = None,
    threads: int | None = None,
    **options: Any,
) -> Inspection:
    """Show how the streets and the events are read, what is dropped and why, and which option changes each choice.

    Of a large file only an excerpt is read, so this takes seconds. Where an analysis would be refused, it says why,
    and still shows what could be told.

    Parameters
    ----------
    streets
        A file, a GeoDataFrame or a graph of streets, or None to look at the events alone.
    events
        A path to a table or point file, a pattern or a folder of those, or a data frame.
    max_snap
        Events farther than this from any street are dropped.
    save
        Write a first study to this new file, with the decisions spelled out, unless a run would be refused.
    threads
        How many threads to use; all cores by default.
    **options
        Any keywords of `load_network` and `Network.overlay`.

    Returns
    -------
    Inspection
        The decisions, as data and in words.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> seen = netspot.inspect(town.streets, town.events, since=2020)
    >>> next(one.options for one in seen.decisions["Events"] if one.topic == "Dates")
    {'time': 'date'}
    >>> "fatal" in seen.values["Events"]["severity"]
    True

    References
    ----------
    In the manual: docs/inputs.md.
    """
    building = {one.name: options.pop(one.name) for one in fields(Asked) if one.name in options}
    if unknown := options.keys() - {one.name for one in READING} - {"target", "weight", "cost"}:
        raise TypeError(f"inspect() got an unexpected keyword argument {min(unknown)!r}")
    reading, seen, network = ReadOptions(**options), Inspection(), None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NetspotWarning)
        if streets is not None:
            found = inspect_streets(streets, **building)
            seen.decisions["Streets"], seen.values["Streets"] = found.decisions, found.values
            seen.problems.extend([found.problem] if found.problem else [])
            reading, network = replace(reading, near=found.extent), found.network
            if found.table is not None:
                seen.samples["Streets"] = pd.DataFrame(found.table).select_dtypes(exclude="geometry")
            if found.lines is not None:
                lines = found.lines.shapes if network is None else network.lines
                seen.layers["Streets"] = gpd.GeoDataFrame(geometry=lines, crs=found.lines.crs)
        snapping = None if network is None else (network, length("max_snap", max_snap, network.crs, or_zero=True))
        _inspect_events(seen, "Events", events, reading, snapping)
        if reading.controls is not None:
            _inspect_events(seen, "Controls", reading.controls, reading.for_controls(), snapping)
    issued = [one.message.message for one in caught if isinstance(one.message, NetspotWarning)]
    if save is not None and seen.problems:
        issued.append(f"{save} was not written, since it would not run.")
    elif save is not None:
        of_events = {"file": events, **options, "max_snap": max_snap}
        kinds = list(seen.values["Events"])
        save_study(Path(save).expanduser(), seen.decisions, {"file": streets, **building}, of_events, kinds)
    return replace(seen, warnings=list(dict.fromkeys([*seen.warnings, *issued])))


def as_text(seen: Inspection, reader: Reader) -> str:
    """Write an inspection for a terminal."""
    blocks = []
    for title, lines in _sections(seen, reader):
        block = [title]
        for topic, text, options in lines:
            label = f"  {topic}  ".ljust(_INDENT) if topic else "  "
            whole = f"{text}  [{options}]" if options else text
            indent = " " * (_INDENT if topic else 4)
            block.append(
                textwrap.fill(
                    whole,
                    _WIDTH,
                    initial_indent=label,
                    subsequent_indent=indent,
                    break_on_hyphens=False,
                    break_long_words=False,
                )
            )
        blocks.append("\n".join(block))
    return "\n\n".join(blocks)


def _sections(seen: Inspection, reader: Reader) -> list[tuple[str, list[tuple[str, str, str]]]]:
    """Return each title with its lines: a topic, its text, and the options that change it."""
    sections = []
    for title, decisions in seen.decisions.items():
        lines = []
        for topic, value, why, options in decisions:
            # Only the rules for dropping rows are named by a value.
            names = (option(name, setting if name == "keep_rows" else None) for name, setting in options.items())
            lines.append(
                (
                    topic,
                    written(joined([value, why], ". " if str(why)[:1].isupper() else "; "), reader),
                    written(joined(names, ", "), reader),
                )
            )
        sections.append((title, lines))
    for title, columns in seen.values.items():
        keyword = option("streets_where" if title == "Streets" else "where")
        lines = [(name, _counted(values), "") for name, values in columns.items()]
        sections.append((f"Values of the {title.lower()}, for {written(keyword, reader)}", lines))
    for title, texts in (("Warnings", seen.warnings), ("A run would be refused", seen.problems)):
        sections.append((title, [("", written(text, reader), "") for text in texts]))
    return [section for section in sections if section[1]]


def _counted(values: dict[str, int]) -> str:
    shown = [f"{value[:60] or '(empty)'} ({rows:,})" for value, rows in list(values.items())[:_MOST_SHOWN]]
    return listed(shown) + (f", and {len(values) - _MOST_SHOWN:,} more" if len(values) > _MOST_SHOWN else "")


def _inspect_events(
    seen: Inspection, title: str, given: Any, options: ReadOptions, snapping: tuple[StreetNetwork, float] | None
) -> None:
    """Add what can be told of one input. Options that lead to a refusal are set aside, so that the rest still shows."""
    log, problems = Log(quiet=True), list[Text]()
    try:
        source = open_source(given, options, log, most_bytes=MOST_BYTES)
    except InputError as error:
        seen.problems.append(error.message)
        return
    unconditioned = replace(
        options, where=None, cases=None, target=None, weight=None, cost=None, count=None, keep=None, id=None
    )
    bare = replace(unconditioned, x=None, y=None, time=None, since=None, until=None, events_crs=None)
    opened, table, located = None, None, None
    for attempt in (options, unconditioned, bare):
        try:
            opened = examine(given, source, attempt, log, lean=False, every_column=True)
            planned = plan(opened, log)
            opened, table = planned.opened, read_whole([planned])
            located = table
            if snapping is not None:
                table = place_events(snapping[0], table, snapping[1]).rows
        except InputError as error:
            problems.append(error.message)
        if table is not None or (
            opened and any(one.misfit or isinstance(one.coordinates, InputError) for one in opened.schemas.values())
        ):
            break

    is_whole = all(file.table.share == 1 for file in source.files)
    own = [Decision("Rows", _size(source, opened)), Decision("Columns", listed(source.columns), options={"keep": None})]
    seen.decisions[title] = own
    if opened is not None:
        seen.schemas.extend(opened.schemas.values())
        seen.samples[title] = stack([one.cells for one in opened.survey.samples.values()], source.columns)
        seen.values[title], alike = _values(opened, seen.samples[title]), defaultdict(list)
        for schema in opened.schemas.values():
            alike[repr(schema.decisions()).replace(schema.name, "")].append(schema)
        for schemas in alike.values():
            name = title if len(alike) == 1 else f"{title} in {some_of([schema.name for schema in schemas])}"
            seen.decisions.setdefault(name, []).extend(schemas[0].decisions())
    if table is not None and located is not None:
        seen.layers[title] = _points(located, table)
        own += _use_of(table, "" if is_whole else " of the excerpt", is_placed=snapping is not None)
    seen.warnings.extend(log.warnings)
    if is_whole or table is None:
        seen.problems.extend(problems[:1])
    else:
        seen.warnings.extend("In the excerpt: " + problem for problem in problems[:1])


def _size(source: Source, opened: Opened | None) -> str:
    tables = [file.table for file in source.files]
    rows = sum(table.rows for table in tables) if opened is None else opened.survey.rows
    name = source.name + f", {len(tables):,} files" * (len(tables) > 1)
    if all(table.share == 1 for table in tables):
        return f"{rows:,} in {name}"
    if not all(table.share for table in tables):
        return f"many in {name}. What follows is from the first {rows:,}, and later rows may differ"
    about = sum(table.rows / table.share for table in tables)
    return f"about {float(f'{about:.2g}'):,.0f} in {name}. What follows is from an excerpt of {rows:,}, from all over"


def _values(opened: Opened, sample: pd.DataFrame) -> dict[str, dict[str, int]]:
    """Count the values of the columns that some rows of a sample show to be for filtering."""
    forms = [form for schema in opened.schemas.values() for form in (schema.coordinates, schema.dates)]
    used = {column for form in forms for column in getattr(form, "columns", ())}
    columns = [column for column in sample.columns if column not in used]
    chosen = values_to_filter_on(sample.iloc[:: opened.survey.rows // _ROWS_TRIED + 1][columns], _FILTER_WORDS)
    return values_to_filter_on(sample[[column for column in columns if str(column) in chosen]], _FILTER_WORDS)


def _points(located: EventTable, placed: EventTable) -> gpd.GeoDataFrame:
    """Return evenly many of the rows that have a place. The dropped ones are few, and are thinned by themselves."""
    why = np.full(len(located), None, dtype=object)
    for code, rows in placed.dropped.items():
        why[np.isin(located.row, rows)] = code
    dropped, used = np.flatnonzero(pd.notna(why)), np.flatnonzero(pd.isna(why))
    dropped = dropped[:: 4 * len(dropped) // _MOST_POINTS + 1]
    shown = np.concatenate([used[:: len(used) // (_MOST_POINTS - len(dropped)) + 1], dropped])
    points = gpd.points_from_xy(located.x[shown], located.y[shown])
    return gpd.GeoDataFrame({"row": located.row[shown], "reason": why[shown]}, geometry=points, crs=located.crs)


def _use_of(table: EventTable, among: str, *, is_placed: bool) -> list[Decision]:
    """Say which period the rows in use cover, and why the others are dropped."""
    decisions, asked = [], table.parameters
    if table.when is not None and (span := span_of(table, table.dates())):
        apart = f"{span.strays:,} of the rows have a stray date outside it" if span.strays else ""
        period = f"{span.first} to {span.last}, {span.years:.3g} years"
        decisions.append(Decision("Period", period, apart, {"since": asked["since"], "until": asked["until"]}))
    caveat = "" if is_placed else "their distance from the streets was not checked"
    decisions.append(
        Decision("In use", f"{len(table):,} of {table.read:,} rows{among}", caveat, {"where": asked["where"] or None})
    )
    for code, rows in sorted(table.dropped.items(), key=lambda item: -len(item[1])):
        options = _CHANGED_BY.get(code, {"x": None, "y": None})
        example = "" if among else f"the first is row {rows.min()}"
        decisions.append(Decision("Dropped", f"{len(rows):,} " + reason(code), example, options))
    return decisions
