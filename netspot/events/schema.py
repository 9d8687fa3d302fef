"""How each file of an input is read. Every guess about a file is made here, once, and can be shown."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from netspot.arrays import Floats, Ints
from netspot.errors import InputError
from netspot.events.coordinates.fitting import infer_crs, misfit, real_places, share_near
from netspot.events.coordinates.infer import PlaceClues, Trial, infer_coordinates, no_numbers
from netspot.events.coordinates.parse import CoordinateFormat, Coordinates, read_coordinates
from netspot.events.coordinates.strays import in_degree_range
from netspot.events.dates.infer import ORDER_WORDS, DateClues, NoDatesError, OrderError, infer_dates
from netspot.events.dates.parse import DateFormat, read_dates
from netspot.events.identifiers import Identifier
from netspot.events.options import DECIMAL_MARKS, Log, ReadOptions
from netspot.events.sources import Source
from netspot.events.survey import MANY_FILES, Candidates, NamedColumns, Survey, one_of_each_day
from netspot.io.columns import listed
from netspot.io.crs import DEGREES, parse_crs
from netspot.io.decisions import Decision
from netspot.io.delimited import IS_TEXT, Dialect
from netspot.io.tables import stack
from netspot.messages import PYTHON, Message, Text, joined, written

_NAMED_SO, _FITS = "the columns are named as degrees", "the file names none, and this one fits"
_DATES_TRIED, _FEWEST_TRIED = 4000, 20
_UNITS = {"D": "days", "M": "months", "Y": "years"}
_TEXT_FORMS = {"WKT": "as WKT", "x, y": "as text, x before y", "y, x": "as text, latitude before longitude"}


@dataclass(frozen=True)
class Schema:
    """All that was decided about one file.

    Attributes
    ----------
    name, layout
        What messages call it, and what kind of file it is.
    coordinates, dates
        How these are written, or the error that says why that cannot be told.
    identifier
        The columns by which rows are merged into events, if any are.
    first
        The column in which a row of totals would say so.
    misfit
        Why the coordinates cannot be used, though they can be read.
    """

    name: str
    layout: str
    coordinates: CoordinateFormat | InputError
    dates: DateFormat | InputError
    identifier: Identifier = ()
    first: Any = None
    misfit: Text | None = None

    def decisions(self) -> list[Decision]:
        """List the decisions, each with the options that change it."""
        identifier = ",".join(map(str, self.identifier))
        events = f"the rows that share their {identifier} are one event" if identifier else "each row is one event"
        return [
            Decision(
                "Format", self.layout, options=dict.fromkeys(Dialect._fields if self.layout.startswith(IS_TEXT) else ())
            ),
            *_place_decisions(self.coordinates),
            *_date_decisions(self.dates),
            Decision("Events", events, options={"id": identifier or None, "every_row": None if identifier else True}),
        ]

    def __str__(self) -> str:
        return "\n  ".join([self.name, *(f"{one.topic}: {written(one.value, PYTHON)}" for one in self.decisions())])


def infer_schemas(
    source: Source,
    candidates: Sequence[Candidates],
    survey: Survey,
    asked: NamedColumns,
    options: ReadOptions,
    log: Log,
) -> dict[int, Schema]:
    """Settle each file that has rows by itself. Only what its own rows cannot tell comes from the others."""
    places, misfits = _places(source, candidates, survey, asked, options, log)
    clues = {}
    for number, (cells, each_day, _) in survey.samples.items():
        file, own = source.files[number], candidates[number]
        if len(cells) > _DATES_TRIED:
            cells = cells.take(np.sort(np.random.default_rng(0).choice(len(cells), _DATES_TRIED, replace=False)))
        clues[number] = DateClues(
            file.name, cells, each_day, own.dates, own.outranked, file.columns, asked.time in file.own
        )
    dates = _dates(clues, options, log)
    return {
        number: Schema(
            file.name,
            file.table.layout,
            places[number],
            dates[number],
            first=candidates[number].first,
            misfit=misfits.get(number),
        )
        for number, file in enumerate(source.files)
        if number in survey.samples
    }


def dates_note(forms: Sequence[tuple[str, DateFormat]], source: str, *, named: bool) -> Text:
    """Say where the dates of files with these names were taken from, once for those that are alike."""
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, form in forms:
        how = f", {ORDER_WORDS[form.order]}" if form.order else ""
        how += f", in the time of {form.zone}" if form.zone else ", whose times are in UTC" if form.in_utc else ""
        others = f" Passed over: {listed(form.passed_over)}." if form.passed_over else ""
        alike[" and ".join(map(str, form.columns)) + how, others].append(name)
    notes = [
        f"{source if len(alike) == 1 else some_of(names)}: the dates were taken from {columns}.{others}"
        for (columns, others), names in alike.items()
    ]
    return joined([*notes, "" if named else Message("[[--time chooses another column.]]")])


def some_of(names: Sequence[str]) -> str:
    """Name the first few files."""
    return listed(names[:3]) + (f" and {len(names) - 3:,} more" if names[3:] else "")


def _places(
    source: Source,
    candidates: Sequence[Candidates],
    survey: Survey,
    asked: NamedColumns,
    options: ReadOptions,
    log: Log,
) -> tuple[dict[int, CoordinateFormat | InputError], dict[int, Message]]:
    """Return each file's format, and why it does not fit if that of none does."""
    given = None if options.events_crs is None else parse_crs("events_crs", options.events_crs)
    names = {number: source.files[number].name for number in survey.samples}
    forms: dict[int, CoordinateFormat | InputError] = {}
    trials: dict[int, Trial] = {}
    for number, sample in survey.samples.items():
        own = candidates[number]
        clues = PlaceClues(names[number], given, options.near, DECIMAL_MARKS.get(options.decimal or ""))
        cells = sample.cells[list(dict.fromkeys(own.coordinates))]
        try:
            trials[number] = infer_coordinates(cells, own.given, source.files[number].columns, clues)
        except InputError as error:
            forms[number] = error
    found = {}
    for number, (own_places, doubt, caution) in trials.items():
        settled = (other.found.form for other in trials.values() if not other.doubt and other.found.located.any())
        like = doubt and next((form for form in settled if form.columns == own_places.form.columns), None)
        if doubt and not like:
            forms[number] = doubt
            continue
        found[number] = read_coordinates(own_places.cells, like) if like else own_places
        log.warn(*([] if caution is None else [caution]))

    real = {number: real_places(places) for number, places in found.items()}
    found, misfits = _with_crs(found, real, options), {}
    is_chosen = bool(asked.conditions.get("where") or options.since or options.until)
    for number, places in found.items():
        forms[number], is_whole = places.form, len(places.x) == survey.samples[number].rows
        if not places.located.any():
            misfits[number] = no_numbers(places, names[number], source.files[number].columns)
        elif len(real[number]):
            near = options.near if is_whole or not is_chosen else None
            if cause := misfit(places, real[number], names[number], near, any_will_do=is_chosen):
                misfits[number] = cause
    if misfits and len(misfits) == len(found):
        return forms, misfits
    if misfits:
        first, *others = misfits
        also = f" The same holds for {some_of([names[number] for number in others])}." if others else ""
        log.warn(f"The rows of {names[first]} are lost. " + misfits[first] + also)

    systems = {places.form.crs is None: number for number, places in found.items() if number not in misfits}
    if len(systems) > 1:
        mixed = (
            "The event files disagree: {one} has coordinates in {crs}, but {other} in no known CRS. Give --events-crs."
        )
        known = found[systems[False]].form.crs
        forms[systems[True]] = InputError(
            Message(mixed, one=names[systems[False]], crs=known and known.name, other=names[systems[True]])
        )
    for form, number in {places.form: number for number, places in reversed(found.items())}.items():
        log.note(*found[number].form.notes)
        if options.near and form.crs is not None and form.crs.is_projected and form.why_crs == _FITS:
            note = f"{names[number]} names no CRS, and fits {options.near.name} in {form.crs.name}. "
            log.note(note + Message("[[--events-crs sets another.]]"))
    return forms, {}


def _with_crs(
    found: Mapping[int, Coordinates], real: Mapping[int, Ints], options: ReadOptions
) -> dict[int, Coordinates]:
    """Settle the CRS. Files with the same columns of bare numbers share one, unless a file fits only in another."""
    near, settled = options.near, {}
    alike: dict[tuple[Any, ...], list[Floats]] = defaultdict(list)
    for number, places in found.items():
        alike[places.form.columns].append(np.array([places.x[real[number]], places.y[real[number]]]))

    @cache
    def shared(form: CoordinateFormat) -> CRS | None:
        x, y = np.concatenate(alike[form.columns], axis=1)
        return infer_crs(x, y, form.degrees, near) if len(x) else DEGREES if form.degrees else None

    for number, places in found.items():
        form, x, y = places.form, places.x[real[number]], places.y[real[number]]
        if options.events_crs is not None:
            crs, why = parse_crs("events_crs", options.events_crs), "as given"
            # The CRS was given for the sake of files with other columns.
            if len(alike) > 1 and crs and crs.is_projected and form.degrees and in_degree_range(x, y).any():
                crs, why = DEGREES, _NAMED_SO
        elif form.crs is not None:
            crs, why = form.crs, "the file names it"
        else:
            crs = shared(form)
            if near is not None and len(x) and len(found) > 1 and not share_near(x, y, crs, near):
                own = infer_crs(x, y, form.degrees, near)
                crs = own if share_near(x, y, own, near) > 0.5 else crs
            why = _FITS if near is not None else "the numbers are those of a town's degrees"
            why = "nothing tells one" if crs is None else _NAMED_SO if form.degrees and crs.is_geographic else why
        settled[number] = replace(places, form=replace(form, crs=crs, why_crs=why))
    return settled


def _dates(clues: Mapping[int, DateClues], options: ReadOptions, log: Log) -> dict[int, DateFormat | InputError]:
    def tried(number: int, **changes: Any) -> DateFormat | InputError:
        try:
            return infer_dates(clues[number], replace(options, **changes) if changes else options)
        except InputError as error:
            return error.with_traceback(None)  # Its frames would hold on to all cells.

    shared = _shared_dates(clues, options)
    forms = {number: shared.get(number) or tried(number) for number in clues}
    settled = [form for form in forms.values() if isinstance(form, DateFormat)]
    orders = {form.order for form in settled if form.order} or {options.usual_order} - {None}
    may_differ, borrowing, differing = bool(settled and (options.date_order or options.date_format)), [], []
    for number, form in forms.items():
        if isinstance(form, OrderError) and options.date_order is None and len(orders) == 1:
            forms[number] = tried(number, date_order=next(iter(orders)))
            borrowing += [clues[number].source] * (len(clues) > 1)
        elif may_differ and isinstance(form, OrderError | NoDatesError):
            own = tried(number, date_order=None, date_format=None)
            forms[number] = own if isinstance(own, DateFormat) else form
            differing += [clues[number].source] * (forms[number] is own and isinstance(form, OrderError))
        if isinstance(form := forms[number], NoDatesError) and settled:
            alike = (other for other in settled if all(name in clues[number].cells for name in other.columns))
            lack = (
                f"The files disagree. {clues[number].source} has no column {settled[0].column!r}, which others have. "
            )
            forms[number] = next(alike, InputError(lack + form.message))
    if borrowing:
        log.about_dates.append(
            f"{some_of(borrowing)}: no date tells whether the day or the month comes first, so they were read as in "
            f"the other files, {ORDER_WORDS[str(next(iter(orders)))]}. " + Message("[[--date-order settles it.]]")
        )
    if differing:
        cause = (
            "{names}: the dates do not fit [[--date-order={order}|the order given]], and were read in their own order."
        )
        log.about_dates.append(Message(cause, names=some_of(differing), order=options.date_order))
    log.warn(*[form.caution for form in forms.values() if isinstance(form, DateFormat) and form.caution][:3])
    return forms


def _shared_dates(clues: Mapping[int, DateClues], options: ReadOptions) -> dict[int, DateFormat]:
    """Settle many files with the same columns at once, which is far quicker, if one format reads each of them."""
    alike: dict[str, list[int]] = defaultdict(list)
    for number, own in clues.items():
        alike[repr([own.candidates, own.cells.dtypes.to_dict()])].append(number)
    shared: dict[int, DateFormat] = {}
    for numbers in (numbers for numbers in alike.values() if len(numbers) > MANY_FILES):
        first, rows = clues[numbers[0]], max(_DATES_TRIED // len(numbers), _FEWEST_TRIED)
        frames = [(cells := clues[number].cells).iloc[:: len(cells) // rows + 1] for number in numbers]
        days = {name: pd.concat([clues[n].each_day[name] for n in numbers]) for name in first.each_day}
        pooled = first._replace(
            cells=stack(frames, first.cells.columns),
            each_day={name: one_of_each_day(own) for name, own in days.items()},
        )
        with suppress(InputError):
            form = infer_dates(pooled, options)
            file = np.repeat(numbers, list(map(len, frames)))
            is_read = pd.Series(~np.isnat(read_dates(pooled.cells, form)[0])).groupby(file).mean() > 0.5
            shared |= dict.fromkeys(is_read.index[is_read & (not form.caution)].tolist(), form)
    return shared


def _place_decisions(form: CoordinateFormat | InputError) -> list[Decision]:
    if isinstance(form, InputError):
        return [Decision("Coordinates", "cannot be told", "", dict.fromkeys(("x", "y", "events_crs", "decimal")))]
    x, y = (None, None) if form.kind == "geometry" else (str(form.columns[0]), str(form.columns[-1]))
    value = (
        f"x from {x}, y from {y}" if form.kind == "numbers" else f"{form.name} {_TEXT_FORMS.get(form.kind, '')}".strip()
    )
    crs = "none" if form.crs is None else form.crs.to_string()
    code = f" ({crs})" if len(crs) < 20 else ""
    decisions = [
        Decision("Coordinates", value, joined(form.notes), {"x": x, "y": y}),
        Decision(
            "CRS", "none: plane units" if form.crs is None else form.crs.name + code, form.why_crs, {"events_crs": crs}
        ),
    ]
    if form.kind == "numbers":
        mark = "comma" if form.decimals[0] == "," else "point"
        decisions.append(Decision("Numbers", f"with a decimal {mark}", options={"decimal": None}))
    return decisions


def _date_decisions(form: DateFormat | InputError) -> list[Decision]:
    if isinstance(form, InputError):
        value = "none" if isinstance(form, NoDatesError) else "cannot be told"
        return [Decision("Dates", value, form.message, {"time": None, "date_order": None, "date_format": None})]
    others = f"passed over: {listed(form.passed_over)}" if form.passed_over else ""
    spelling = [_UNITS[form.unit] + " with times" * form.timed, form.pattern or ORDER_WORDS.get(form.order or "")]
    decisions = [
        Decision("Dates", " and ".join(map(str, form.columns)), others, {"time": str(form.column)}),
        Decision(
            "Date format", listed(filter(None, spelling)), "", {"date_order": form.order, "date_format": form.pattern}
        ),
    ]
    if form.timed or form.zone:
        clock = f"moved to {form.zone}" if form.zone else "as written, in UTC" if form.in_utc else "as written"
        decisions.append(Decision("Times", clock, options={"timezone": form.zone}))
    return decisions
