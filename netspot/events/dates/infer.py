"""Deciding which columns hold a file's dates, and how they are written."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netspot.arrays import Bools
from netspot.errors import InputError
from netspot.events.cells import distinct_cells, numbers, trimmed
from netspot.events.dates.parse import (
    NO_TIME,
    UNITS,
    DateFormat,
    Instants,
    ParsedDates,
    WrittenDates,
    days_by_order,
    has_times,
    month_numbers,
    parse_clocks,
    parse_dates,
    read_clocks,
    read_dates,
    unclear_days,
)
from netspot.events.options import ReadOptions
from netspot.io.columns import listed, plain
from netspot.messages import Message

_DAY_WORDS = r"(?<!up)(?<!candi)(?<!vali)(?<!man)date|datum|fecha|^data$|dttm|^day$|^when$"
# As a word only, since AADT and AWDT count traffic.
_DT = r"(?i:(?<![a-z])dt(?![a-z]))|Dt(?![a-z])"
_YEAR_WORDS = r"year|jahr|yr$|^yr|^a[nñ]{1,2}o$|^ann[eé]e$|^an$"
_MONTH_WORDS = r"month|^period$|^yyyymm|^ym$"
_TIME_WORDS = rf"time|zeit|{_MONTH_WORDS}|^ts$|edat$"
_EVENT_WORDS = r"crash|collision|accident|incident|^inc|^acc|occ|offen[cs]e|event|call|crime|unfall|onset|^u(?=jahr)"
_PLAIN_NAMES = rf"(?:{_DAY_WORDS}|{_YEAR_WORDS}|{_TIME_WORDS}|dt|stamp|hora|and|of|utc|local)+"
_BESIDE_CLOCK = (
    r"(?:crash|collision|acc(?:ident)?|inc(?:ident)?|occ(?:urr?ed)?|offen[cs]e|crime|military|local|of|day)*"
)
_OWN_CLOCK = (
    rf"{_BESIDE_CLOCK}(?:time|hour){_BESIDE_CLOCK}(?:24(?:h|hrs?|hour)?|hhmm(?:ss)?|utc|gmt)?|hhmm|hrmn|hor[aá]rio|orario"
    r"|tijd(?:stip)?|tid|klockslag|klokkeslett|kellonaika|godzina|[cč]as|saat|время|時刻"
)
_REPORT_WORDS = r"report|rept|rpt|creat|notif|enter|entry|receiv|open|^add|meld"
_LATER_WORDS = (
    r"clear|clos|dispatch|arriv|scene|approv|resol|complet|due|^end|end(?:d|t|$)|to(?:dt|date)|dateto|death|died|dispos"
    r"|^last|occurr?edto$|(?:date|fecha|data)(?:de)?fi(?:n|ne|m)$|hasta$|datumbis$"
)
_UNRELATED_WORDS = (
    r"updat|modif|^mod|edit|load|export|extract|publi|expir|birth|dob|built|model|veh.*y(?:ea)?r|licen[cs]"
    r"|nacim|nascim|nascita|naiss|geburt|geboorte|urodz|^(?:data)?asof|^rundate|snapshot|refresh|maj$|miseàjour"
    r"|miseajour|a[ck]?tuali[sz]|aggiorn"
)

_WRITTEN_DAY = re.compile(
    r"(?:[^\W\d]+,? )?(?:(?:1[89]|20)\d\d[-/.年] ?\d\d?[-/.月] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:(?:1[89]|20))?\d\d"
    r"|\d\d?\w{0,2}[-/. ]*(?:de )?[^\W\d]{3,10}[-/., ]*(?:de )?(?:19|20)?\d\d|[^\W\d]{3,10}\.? \d\d?\w{0,2},? \d{4})"
    r"\.?(?:$|Z$|[\sT,:]+(?:at )?\d|\s*(?:[-–/]|to)\s*\d)"
)
_CELLS_TRIED = 20

# The words for each other part of a date, by the word in the name of the date's or the year's column.
_PARTS = {
    "month": {"year": "month", "yr": "mo|mon|month", "jahr": "monat", "año|ano": "mes", "annee|année|an": "mois"},
    "day": {"year": "day|dayofmonth", "yr": "day", "jahr": "tag", "año|ano": "dia|día", "annee|année|an": "jour"},
    "clock": {
        "date|year": "time|timeofday|hour|heure|tm|hr",
        "dt": "tm|time|hour|heure|hr",
        "datum|jahr": "uhrzeit|zeit|stunde",
        "fecha|data": "hora|ora",
    },
    "minute": {"date|year": "minute", "datum|jahr": "minute"},
}

ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Two columns tell the same date if they agree on this share of the days.
_SAME = 0.95
# Smaller numbers than this are dates only under a name that says so.
_LEAST_PACKED = 1e7
# So many rows on each side of the 12th of a month show a swap.
_FEWEST_SWAPPED = 8


class Standing(IntEnum):
    """How likely a column's name makes it that it holds the event's own date."""

    UNRELATED = 0
    LATER = 1
    REPORTED = 2
    UNKNOWN = 3
    OWN = 4


def standing(column: Any) -> Standing:
    """Judge a date column by its name."""
    name = plain(column)
    for words, verdict in (
        (_UNRELATED_WORDS, Standing.UNRELATED),
        (_LATER_WORDS, Standing.LATER),
        (_REPORT_WORDS, Standing.REPORTED),
        (_EVENT_WORDS, Standing.OWN),
    ):
        if re.search(words, name):
            return verdict
    return Standing.OWN if re.fullmatch(_PLAIN_NAMES, name) else Standing.UNKNOWN


def names_a_date(column: Any) -> bool:
    """Tell whether small numbers under this name are years or Excel's days, rather than durations or codes."""
    name = plain(column)
    if re.search(_DAY_WORDS, name) or re.search(_DT, str(column)):
        return True
    return (
        bool(re.search(rf"{_YEAR_WORDS}|{_MONTH_WORDS}|dt$", name))
        and standing(column) == Standing.OWN
        and ("adt" not in name)
    )


def names_a_year(column: Any) -> bool:
    """Tell whether a column is named as the year of the events, or of their report."""
    return bool(re.search(rf"{_YEAR_WORDS}|^fy$", plain(column))) and standing(column) != Standing.UNRELATED


def _names_utc(column: Any) -> bool:
    return bool(re.search(r"^(?:utc|gmt)|(?:utc|gmt)$", plain(column)))


def candidate_columns(sample: pd.DataFrame) -> tuple[list[Any], list[Any]]:
    """Return the columns that look like dates or are named so, and apart those of days that a full one outranks."""
    candidates, days, least = [], [], Standing.LATER
    for column, cells in sample.items():
        filled = _filled(cells)
        tried = [" ".join(cell.split()) for cell in filled[:_CELLS_TRIED]]
        written = cells.dtype.kind == "M" or 2 * sum(bool(_WRITTEN_DAY.match(cell)) for cell in tried) > len(tried)
        if written or names_a_date(column) or re.search(_TIME_WORDS, plain(column)):
            candidates.append(column)
        if written:
            days.append(column)
        if written and 2 * len(filled) > len(sample) and names_a_date(column):
            least = max(least, standing(column))
    return [name for name in candidates if standing(name) >= least], [name for name in days if standing(name) < least]


def part_columns(date_column: Any, columns: Sequence[Any]) -> dict[str, Any]:
    """Return the columns that are named as the month, day, clock or minute that go with a date or a year."""
    name, parts = plain(date_column), {}
    for part, translations in _PARTS.items():
        wanted = [
            re.sub(word, other, name, count=1)
            for word, others in translations.items()
            if re.search(word, name)
            for other in others.split("|")
        ]
        if part == "clock" and standing(date_column) >= Standing.REPORTED:
            wanted += "|".join(translations.values()).split("|")
            wanted += [plain(column) for column in columns if re.fullmatch(_OWN_CLOCK, plain(column))]
        found = [column for other in wanted for column in columns if plain(column) == other != name]
        if found:
            parts[part] = found[0]
    return parts


def _filled(cells: pd.Series) -> list[str]:
    if cells.dtype.kind in "biuf" or cells.dtype == "geometry":
        return []
    return [text for cell in cells.dropna().tolist() if (text := str(cell).strip())]


class NoDatesError(InputError):
    """The input has no dates at all, as opposed to unclear ones."""


class OrderError(InputError):
    """The order of day and month cannot be told, or is not that which was given."""


class DateClues(NamedTuple):
    """What tells a file's dates: a sample of its `cells`, and for columns of text `each_day` that they begin with.

    The `candidates` are chosen among. Those `outranked` hold dates too, and `columns` are all of the file's.
    """

    source: str
    cells: pd.DataFrame
    each_day: Mapping[Any, pd.Series]
    candidates: Sequence[Any]
    outranked: Sequence[Any]
    columns: Sequence[Any]
    named: bool


def infer_dates(clues: DateClues, options: ReadOptions) -> DateFormat:
    """Take a well-filled column, days before months and years, and then the name that speaks most for it.

    Raises
    ------
    InputError
        If no column holds the dates, or it cannot be told which does, or whether the day or the month is first.
    """
    found: dict[Any, tuple[DateFormat, WrittenDates]] = {}
    unclear: dict[Any, InputError] = {}
    for column in clues.candidates:
        try:
            form, written = _written(cells := clues.cells[column], clues, options)
            holds_dates = _holds_dates(cells, written.values, clues.named or form.pattern is not None)
            if not holds_dates and column in clues.each_day and trimmed(cells).eq("").all():
                form, rare = _written(cells := clues.each_day[column], clues, options)
                holds_dates = _holds_dates(cells, rare.values, clues.named)
        except InputError as error:
            unclear[column] = error
            continue
        if holds_dates:
            found[column] = form, written
    if not found and not unclear:
        raise NoDatesError(_why_none(clues, options))
    filled = {column: np.count_nonzero(~np.isnat(written.values)) for column, (_, written) in found.items()}
    filled |= {column: np.count_nonzero(trimmed(clues.cells[column]) != "") for column in unclear}
    units = {column: UNITS.index(form.unit) for column, (form, _) in found.items()}
    merit = {
        column: (2 * rows >= max(filled.values()), -units.get(column, 0), standing(column), not _names_utc(column))
        for column, rows in filled.items()
    }
    best = [column for column in merit if merit[column] == max(merit.values())]
    if not (readable := [column for column in best if column in found]):
        raise unclear[best[0]]
    chosen = max(readable, key=lambda column: _detail(found[column][1].values))
    if not all(_agree(found[chosen][1].values, found[column][1].values) for column in readable):
        raise InputError(
            f"{clues.source} has several columns of dates that differ: {listed(best)}. "
            + Message("[[Name the one that says when the event happened with --time.]]")
        )
    form = _completed(*found[chosen], clues.cells, options.timezone)
    others = [name for name in (*filled, *clues.outranked) if name not in form.columns and not units.get(name)]
    caution = _both_orders(clues, form, options.date_order) or _swap(clues, form, found[chosen][1].values)
    return replace(form, passed_over=tuple(others), caution=caution)


def dates_to_compare(values: pd.Series, own: DateFormat | None, given: str | None, label: str) -> ParsedDates:
    """Read a column that a condition compares. If it is not that of a file's `own` dates, it may go by their order."""
    if own is not None and own.column == values.name and "month" not in dict(own.parts):
        form = replace(own, parts=())
    else:
        try:
            order = find_order(values, given, label)
        except OrderError:
            if own is None or own.order is None:
                raise
            order = own.order
        form = DateFormat(values.name, _unit(parse_dates(values, order)), order, zone=own.zone if own else None)
    return ParsedDates(read_dates(values.to_frame(), form)[0], form.unit, form.order)


def find_order(cells: pd.Series, given: str | None, label: str) -> str | None:
    """Return the one order in which days such as 01/02/2019 can all be read, or None if it does not matter."""
    found = unclear_days(cells)
    if not len(found):
        return given
    first, second, last = (numbers(found[name]) for name in ("first", "second", "last"))
    fits = {name: ~np.isnat(days) for name, days in days_by_order(found).items()}
    only = {"dmy": fits["dmy"] & ~fits["mdy"], "mdy": fits["mdy"] & ~fits["dmy"]}

    def example(marked: Bools) -> str:
        return repr(found["text"].iloc[marked.argmax()])

    if given == "ymd" and (last < 100).all():
        return given
    if given in only:
        other = only["mdy" if given == "dmy" else "dmy"]
        if other.any() and not only[given].any():
            misfit = Message("which does not fit --date-order={given}.", given=given)
            raise OrderError(f"{label} has {example(other)}, " + misfit)
        return given
    # Years vary less than days do, so 19/02/01 beside 19/02/02 may well begin with its year.
    if fits["ymd"].all() and len(np.unique(first)) <= len(np.unique(last)) and (first != last).any():
        raise OrderError(
            f"{label} has dates such as {example(first != last)}, whose year may come first or last. "
            + Message("[[Give --date-order as dmy, mdy or ymd.]]")
        )
    if only["dmy"].any() and only["mdy"].any():
        raise InputError(
            f"{label} has the day first in {example(only['dmy'])}, and the month first in {example(only['mdy'])}. "
            + Message("[[Write them in one way, or save each way in its own file. --date-order would misread one.]]")
        )
    for name, settling in only.items():
        if settling.any():
            return name
    if (doubtful := fits["dmy"] & (first != second)).any():
        raise OrderError(
            f"{label} has dates such as {example(doubtful)}, and none that tells whether the day or the month comes "
            "first. " + Message("[[Give --date-order as dmy or mdy.]]")
        )
    return None


def _both_orders(clues: DateClues, form: DateFormat, given: str | None) -> str:
    """Say if some dates do not fit the order that was given."""
    if given not in ("dmy", "mdy") or form.order != given:
        return ""
    found = unclear_days(clues.each_day.get(form.column, clues.cells[form.column]))
    fits = {order: ~np.isnat(days) for order, days in days_by_order(found).items()}
    if not (other := (fits["dmy"] | fits["mdy"]) & ~fits[given]).any():
        return ""
    return (
        f"{clues.source}: the column {form.column!r} has dates in both orders. Those such as "
        f"{found['text'].iloc[other.argmax()]!r} were not read, and others have day and month swapped."
    )


def _swap(clues: DateClues, form: DateFormat, values: Instants) -> str:
    """Say if a spreadsheet seems to have swapped day and month where it could, that is in the days up to the 12th.

    It leaves the later days as text. Where that no longer shows, the swapped ones lie in months with no later day.
    """
    if form.unit != "D" or form.pattern is not None or "month" in dict(form.parts):
        return ""
    cells, days = clues.cells[form.column], values.astype("M8[D]")
    cells, days = cells[~np.isnat(days)], days[~np.isnat(days)]
    months = days.astype("M8[M]")
    day, month = (days - months).astype(int) + 1, months.astype(int) % 12 + 1
    early, is_text = day <= 12, trimmed(cells).str.match(r"\d\d?[-/.]\d\d?[-/.]").to_numpy(dtype=bool)
    suspect = early & (day != month)
    if min(suspect.sum(), (~early).sum()) < _FEWEST_SWAPPED:
        return ""
    if not np.array_equal(is_text, ~early):
        swapped, full = months + (day - month).astype("m8[M]"), np.unique(months[~early])
        suspect &= ~np.isin(months, full)
        is_spread = len(np.unique(months[suspect])) > 2 and suspect.sum() >= 2 * _FEWEST_SWAPPED
        if not is_spread or np.isin(swapped[suspect], full).mean() < _SAME or 10 * suspect.sum() < early.sum():
            return ""
    up_to, later = (trimmed(cells.take([marked.argmax()])).iloc[0] for marked in (suspect, ~early))
    return (
        f"{clues.source}: in the column {form.column!r}, the days up to the 12th, such as {up_to!r}, do not go with "
        f"the later ones, such as {later!r}. A spreadsheet seems to have swapped their day and month. They were read "
        "as they stand, so months and periods may be wrong. Use the file as it was before a spreadsheet saved it."
    )


def _written(cells: pd.Series, clues: DateClues, options: ReadOptions) -> tuple[DateFormat, WrittenDates]:
    """Decide how one column is written, and read it."""
    column, order, pattern = cells.name, None, None if cells.dtype.kind == "M" else options.pattern
    if pattern is None and names_a_year(column) and (clues.named or names_a_date(column)):
        known = (number := numbers(cells))[~np.isnan(number)]
        is_short = len(known) and ((known == np.floor(known)) & (known >= 0) & (known < 100)).all()
        if is_short and (known.min() >= 10 or "month" in part_columns(column, clues.columns)):
            form = DateFormat(column, "Y", short_years=True)
            return form, WrittenDates.none(len(cells))._replace(values=read_dates(cells.to_frame(), form)[0])
    if pattern is None and _may_be_dates(cells, clues.named):
        telling = pd.concat([cells, clues.each_day[column]]) if column in clues.each_day else cells
        order = find_order(telling, options.date_order, f"{clues.source}: the column {column!r}")
    written = parse_dates(cells, order, pattern)
    form = DateFormat(column, _unit(written), order, pattern)
    written.values[written.unit > UNITS.index(form.unit)] = NO_TIME
    return form, written


def _may_be_dates(cells: pd.Series, named: bool) -> bool:
    return named or names_a_date(cells.name) or not (numbers(cells.head(100)) < 1e8).any()


def _unit(written: WrittenDates) -> str:
    return UNITS[np.bincount(written.unit[~np.isnat(written.values)], minlength=1).argmax()]


def _holds_dates(cells: pd.Series, values: Instants, is_given: bool) -> bool:
    readable = ~np.isnat(values)
    if is_given or not readable.any():
        return bool(readable.any())
    if not names_a_date(cells.name) and (numbers(cells.take([readable.argmax()])) < _LEAST_PACKED).any():
        return False
    return bool(readable.sum() > (trimmed(cells[~readable]) != "").sum())


def _why_none(clues: DateClues, options: ReadOptions) -> Message:
    columns = f"Its columns: {listed(clues.columns)}."
    for column in clues.candidates:
        if clues.named or names_a_date(column):
            text = trimmed(clues.cells[column])
            example = next((f"such as {cell!r}" for cell in text[text != ""].head(1)), "which are empty")
            cause = f"{clues.source}: the column {column!r} has cells that cannot be read as dates, {example}. "
            if options.date_format is not None:
                return cause + Message("They do not fit --date-format={form}. ", form=options.date_format) + columns
            return cause + Message("[[Give their --date-format, or name another column with --time.]] ") + columns
    cause = f"{clues.source} has no column that can be told to hold the events' dates. {columns} "
    return cause + Message("[[Name one with --time.]]")


def _completed(form: DateFormat, written: WrittenDates, cells: pd.DataFrame, zone: str | None) -> DateFormat:
    """Add the month, day and time of day that stand in columns of their own, and what is known of the clock."""
    named, parts = part_columns(form.column, list(cells)), []
    if form.unit == "Y" and "month" in named and (month_numbers(cells[named["month"]]) <= 12).any():
        form, parts = replace(form, unit="M"), ["month"]
        # Days that never pass 7 are those of the week.
        if "day" in named and (numbers(cells[named["day"]]) > 7).any():
            form, parts = replace(form, unit="D"), ["month", "day"]
    written = written.take(~np.isnat(written.values) & (not parts and not form.short_years))
    minutes = np.unique((written.values - written.values.astype("M8[D]"))[written.timed] / np.timedelta64(1, "m"))
    # A day alone often comes as its midnight or noon, and in UTC as another hour, which summer time shifts by one.
    is_stand_in = not len(minutes) or (np.ptp(minutes) in (0, 60, 1380) and not (minutes % 30).any())
    # Midnight in every row is a day without a time, which no zone must move.
    is_marked = minutes.any() and not np.isnan(written.offset).all()
    form = replace(form, zone=zone if is_marked else None)
    if form.unit == "D" and "clock" in named and is_stand_in:
        clock = clock_form(cells[named["clock"]])
        if not np.isnat(read_clocks(cells[named["clock"]], None, clock)).all():
            form = replace(form, clock=clock, timed=True)
            parts += ["clock", "minute"] if clock == "hours" and "minute" in named else ["clock"]
    form = replace(form, parts=tuple((part, named[part]) for part in parts))
    if "clock" in parts:
        offsets = parse_clocks(trimmed(cells[named["clock"]]))[1]
        in_utc = (
            _names_utc(named["clock"]) or _names_utc(form.column) or (offsets == 0).mean() > 0.5
        ) and not is_marked
        return replace(form, in_utc=True, said_utc=True, zone=zone) if in_utc else form
    if _names_utc(form.column) and minutes.any() and not is_marked:
        return replace(form, in_utc=True, said_utc=True, zone=zone, timed=True)
    # In Britain an offset of 0 is the winter's own.
    in_utc = is_marked and np.nanmax(np.abs(written.offset)) == 0
    timed = has_times(read_dates(cells, form)[0] if form.zone else written.values)
    return replace(form, in_utc=bool(in_utc), timed=timed)


def clock_form(column: pd.Series) -> str:
    """Tell how a column of times of day is written, for `read_clocks`."""
    distinct = distinct_cells(column)[1]
    number = numbers(distinct)
    known = number[np.isfinite(number)]
    if 2 * len(known) < (trimmed(distinct) != "").sum() or not len(known):
        return "text"
    if (known < 1).all():
        return "fraction"
    if (known != np.floor(known)).any():
        return "dotted"
    if ((known <= 24) | (known == 99)).all():
        return "hours"
    return "seconds" if np.median(known) > 9999 else "minutes"


def _detail(values: Instants) -> tuple[float, bool]:
    return round(float(np.mean(~np.isnat(values))), 2), has_times(values)


def _agree(first: Instants, second: Instants) -> bool:
    both = ~np.isnat(first) & ~np.isnat(second)
    return bool((first.astype("M8[D]") == second.astype("M8[D]")).sum() >= _SAME * both.sum())
