"""Reading dates and times of day in the many ways that they are written. Each cell is read by itself."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.events.cells import distinct_cells, from_arrow, numbers, to_arrow, trimmed
from netspot.io.text import TEXT, bytes_of, spelled

Instants: TypeAlias = NDArray[np.datetime64]
Durations: TypeAlias = NDArray[np.timedelta64]

# What a date may stand for: a day, a month or a year.
UNITS = "DMY"
FIRST_YEAR, LAST_YEAR = 1800, 2100

NO_TIME = np.datetime64("NaT", "us")
_DAY_SECONDS = 86_400
_MANY_CELLS = 5000
# Excel counts days from 30 December 1899. Smaller and larger numbers than these, 1927 to 2099, are something else.
_EXCEL_1970, _EXCEL_FIRST, _EXCEL_LAST = 25_569, 10_000, 73_050
# As in POSIX, the years 69 to 99 are of the 20th century.
_CENTURY_TURN = 69

# English, German, French, Spanish, Italian, Portuguese and Dutch. A name may be cut to three letters or more.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)


def _without_accents(word: str) -> str:
    return unicodedata.normalize("NFKD", word).encode("ascii", errors="ignore").decode()


MONTHS = {
    _without_accents(name[:length]): month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

# RE2 takes a hundred times longer to compile its own class of letters.
_LETTER = r"[^\x00-\x40\x5b-\x60\x7b-\x7f]"
_GAP = r"(?:[-/.,\s]+(?:de |of )?)"
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_MONTH, _MONTH_NAME = r"(?P<month>\d\d?)", rf"(?P<month>{_LETTER}{{3,}})"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_WEEKDAY = rf"(?:{_LETTER}+\.?,?\s+)??"
_CLEAR_DAYS = (
    rf"{_YEAR}(?:{_GAP}|年){_MONTH}(?:{_GAP}|月){_DAY}日?",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_DAY}{_GAP}?{_MONTH_NAME}{_GAP}?{_ANY_YEAR}",
    rf"{_MONTH_NAME}{_GAP}?{_DAY}{_GAP}{_ANY_YEAR}",
    rf"{_YEAR}{_GAP}{_MONTH_NAME}{_GAP}{_DAY}",
    rf"{_YEAR}[-/m]{_MONTH}",
    rf"{_YEAR}{_GAP}{_MONTH_NAME}",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_MONTH_NAME}(?:{_GAP}|\s?'){_ANY_YEAR}",
)
_UNCLEAR_DAY = rf"(?P<first>\d\d?){_GAP}(?P<second>\d\d?){_GAP}(?P<last>\d{{4}}|\d\d)"
_EIGHT_DIGITS = r"^(\d\d?)(\d\d)((?:19|20)\d\d)(?:\.0)?$"
_CLOCK = (
    r"^(?:(?:-|,|@|at|um) )?(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?P<part>[.,:]\d+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m?\b\.?)?(?P<rest>(?:[^\d:./].*)?)$"
)
_ZONE = r"^\s*(?:(?P<utc>z|utc|gmt)\b)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?:$|\s*[(\[]))?"
_AFTER_AN_HOUR = r"\s*(?:|z|h|hrs|uhr|[a-z]{1,3}t|utc|[+-]\d\d(?::?\d\d)?)"
_ONE_WORD_DAY = rf"(?:\d[\d./-]{{4,}}\d|\d\d?[-/.]?{_LETTER}{{3,}}[-/.]?\d{{2,4}}),?"
_DAY_AND_CLOCK = r"(?is)^(?P<day>.*?)(?:(?:[t_,\s]+(?:at |um |- )?|:)(?P<clock>\d\d?(?::\d\d.*|\s*[ap]m))|z)?$"
_YEAR_AFTER_CLOCK = r"^(.*) (\d\d?:\d\d:\d\d(?: [A-Z]+)?) (\d{4})$"
_BARE_NUMBER = r"^(?:\d{4}(?:\.0+)?|\d{5,}(?:[.,]\d+)?|\d\.\d{9,}[eE]\+?\d+)$"
_RANGE = r"(?i)^(?:from )?(.*?\d)(?:,? (?:-|to|bis|until|thru|through) | ?\.\. ?).*|^(\d+[/.]\d+[/.]\d+)-\d.*"
# Its end is no offset from UTC, which follows seconds, a T or a year-first day.
_CLOCK_RANGE = r"^(?:\D|\d\d?\D).*\s\d\d?:\d\d\s*-\d\d?:\d\d"
_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(Z?)"
_ISO_RANGE = r"^(\d{4}-\d\d-\d\d[T\d:Z]*)/\d.*"


@dataclass(frozen=True, eq=False)
class ParsedDates:
    """A column as instants, NaT where a cell is no date.

    `unit` is "Y" for a column of years, "M" for one of months, and otherwise "D". `order` is that of day and month,
    where it was given or had to be found.
    """

    values: Instants
    unit: str = "D"
    order: str | None = None


@dataclass(frozen=True)
class DateFormat:
    """How one file writes its dates.

    Attributes
    ----------
    column, unit, order
        Where they are, what each stands for, and the order of day and month.
    pattern
        A format of `strptime` that takes the place of the rules.
    short_years
        Whether the column holds years of two digits.
    parts
        The columns of the month, the day, the clock and the minute, as pairs of such a word and a name.
    clock
        How the clock's column is written: as text, fraction, dotted, hours, minutes or seconds.
    in_utc, said_utc
        Whether times of day are marked as UTC, and whether that is by a column's name or in that of the clock.
    zone
        That into which marked times are moved.
    timed
        Whether there are times of day.
    passed_over, caution
        The other columns of dates, and what to beware of in this one.
    """

    column: Any
    unit: str = "D"
    order: str | None = None
    pattern: str | None = None
    short_years: bool = False
    parts: tuple[tuple[str, Any], ...] = ()
    clock: str = "text"
    in_utc: bool = False
    said_utc: bool = False
    zone: str | None = None
    timed: bool = False
    passed_over: tuple[Any, ...] = field(default=(), compare=False)
    caution: str = field(default="", compare=False)

    @property
    def columns(self) -> list[Any]:
        """All that are read."""
        return [self.column, *(column for _, column in self.parts)]


class WrittenDates(NamedTuple):
    """Cells as instants by their own clock.

    Each has the position of its `unit` among `UNITS`, is `timed` if it has a readable time of day, and has the
    `offset` from UTC that it is marked with, in seconds, or NaN.
    """

    values: Instants
    unit: NDArray[np.int8]
    timed: Bools
    offset: Floats

    @classmethod
    def none(cls, size: int) -> "WrittenDates":
        """Return so many cells that are no dates."""
        return cls(np.full(size, NO_TIME), np.zeros(size, np.int8), np.zeros(size, dtype=bool), np.full(size, np.nan))

    def take(self, at: Any) -> "WrittenDates":
        """Return some of the cells."""
        return WrittenDates(self.values[at], self.unit[at], self.timed[at], self.offset[at])

    def put(self, at: Bools, others: "WrittenDates") -> None:
        """Overwrite some of the cells."""
        self.values[at], self.unit[at], self.timed[at], self.offset[at] = others


def read_dates(cells: pd.DataFrame, form: DateFormat) -> tuple[Instants, Bools]:
    """Return each row's date, or NaT, and whether it has a time of day. An unreadable time leaves the day."""
    parts = {part: cells[column] for part, column in form.parts}
    if form.short_years or "month" in parts:
        year = numbers(cells[form.column])
        month = month_numbers(parts["month"]) if "month" in parts else np.ones(1)
        values = calendar_days(_with_century(year), month, numbers(parts["day"]) if "day" in parts else np.ones(1))
        timed = np.zeros(len(values), dtype=bool)
    else:
        written = parse_dates(cells[form.column], form.order, form.pattern)
        values, timed = _in_zone(written, None if form.said_utc else form.zone), written.timed
        # Among days, a lone year or month does not say when the event was.
        values[written.unit > UNITS.index(form.unit)] = NO_TIME
        if "clock" in parts and form.zone is None:
            # A local midnight east of Greenwich is, in UTC, on the day before.
            values[written.offset == 0] += np.timedelta64(11, "h")
    if "clock" in parts:
        clocks = read_clocks(parts["clock"], parts.get("minute"), form.clock)
        timed = ~np.isnat(clocks)
        values = values.astype("M8[D]") + np.where(timed, clocks, np.timedelta64(0, "us"))
    if form.said_utc:
        values = _in_zone(WrittenDates(values, np.zeros(0, np.int8), timed, np.where(timed, 0, np.nan)), form.zone)
    return values, timed & form.timed & ~np.isnat(values)


def parse_dates(column: pd.Series, order: str | None = None, pattern: str | None = None) -> WrittenDates:
    """Read cells as dates. Without an `order`, one such as 01/02/2019 is none. A range gives its start."""
    if column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype):
        values, offset = column.dt.tz_localize(None).to_numpy().astype("M8[us]"), np.full(len(column), np.nan)
        if column.dt.tz is not None:
            offset = (values - column.dt.tz_convert(None).to_numpy()) / np.timedelta64(1, "s")
        return WrittenDates(values, np.zeros(len(values), np.int8), ~np.isnat(values), offset)
    if pattern is None and (iso := _from_iso(column)) is not None:
        return iso
    if pattern is None and len(column) > _MANY_CELLS and column.dtype == TEXT:
        on_the_hour, seconds = _to_the_hour(_flat(column.fillna("")))
        found = _from_cells(from_arrow(on_the_hour), order, None)
        return found._replace(values=found.values + (seconds * found.timed).astype("m8[s]"))
    return _from_cells(column, order, pattern)


def unclear_days(column: pd.Series) -> pd.DataFrame:
    """Return the distinct days such as 01/02/2019: their `text`, and the `first`, `second` and `last` number."""
    text = pd.Series(dtype=TEXT) if column.dtype.kind == "M" else _tidied(distinct_cells(column)[1])
    text = text[text.str.contains(r"^\D*\d\d?\D+\d\d?\D+\d\d|^\d{7,8}(?:\.0)?$")]
    if not len(text):
        return pd.DataFrame(columns=["first", "second", "last", "text"], dtype=TEXT)
    days = distinct_cells(_split(_plainer(text))[0])[1].str.rstrip(",")
    found = _groups(_lower(days), rf"^{_WEEKDAY}{_UNCLEAR_DAY}\.?$").assign(text=days)
    return found[(found["last"] != "").to_numpy(dtype=bool)]


def days_by_order(found: pd.DataFrame) -> dict[str, Instants]:
    """Read `unclear_days` in each order."""
    first, second, last = (numbers(found[name]) for name in ("first", "second", "last"))
    year = _with_century(last)
    return {
        "dmy": calendar_days(year, second, first),
        "mdy": calendar_days(year, first, second),
        "ymd": calendar_days(_with_century(first), second, last),
    }


def parse_clocks(text: pd.Series) -> tuple[Durations, Floats]:
    """Read times such as ``13:24`` and ``1:24:00 PM`` as the time since midnight or NaT, and their offsets or NaN."""
    codes, distinct = distinct_cells(text)
    found = _groups(_lower(distinct), _CLOCK)
    rests, rest = distinct_cells(found["rest"])
    hour, minute, second = (numbers(found[name]) for name in ("hour", "minute", "second"))
    part = np.nan_to_num(numbers("0." + found["part"].str.slice(1) + "0000"))
    morning, afternoon = ((found["half"] == half).to_numpy(dtype=bool) for half in "ap")
    is_clock = ~np.isnan(minute) | morning | afternoon | rest.str.fullmatch(_AFTER_AN_HOUR).to_numpy(dtype=bool)[rests]
    hour = np.where(is_clock, hour, np.nan) + np.select([morning & (hour == 12), afternoon & (hour < 12)], [-12, 12], 0)
    zone = _groups(rest, _ZONE)
    offset = 3600 * numbers(zone["hours"]) + 60 * np.nan_to_num(numbers(zone["minutes"]))
    offset = np.where(offset <= 14 * 3600, np.where(zone["sign"] == "-", -offset, offset), np.nan)
    offset[np.isnan(offset) & (zone["utc"] != "").to_numpy(dtype=bool)] = 0
    return time_of_day(hour, np.nan_to_num(minute), np.nan_to_num(second) + part)[codes], offset[rests][codes]


def read_clocks(column: pd.Series, minutes: pd.Series | None, form: str) -> Durations:
    """Read times of day as text, Excel's fractions of a day, 8.30 dotted, hours, or digits up to minutes or seconds."""
    codes, distinct = distinct_cells(column)
    if form == "text":
        # Spreadsheets and databases put a day of their own before a time.
        text = trimmed(distinct).str.replace(r"^(?:\d+[-/]\d+[-/]\d+[ T]|0 days )", "", regex=True)
        return parse_clocks(text)[0][codes]
    number = numbers(distinct)
    if form == "fraction":
        return time_of_day(np.zeros(1), np.zeros(1), np.round(number * _DAY_SECONDS))[codes]
    if form == "hours":
        minute = np.zeros(1) if minutes is None else numbers(minutes)
        return time_of_day(number[codes], np.where(minute < 60, minute, 0))
    digits = np.round(number * {"dotted": 10_000, "minutes": 100, "seconds": 1}[form])
    return time_of_day(digits // 10_000, digits // 100 % 100, digits % 100)[codes]


def has_times(values: Instants) -> bool:
    """Tell whether any of the dates has a time other than midnight."""
    return bool((values > values.astype("M8[D]")).any())


def time_of_day(hour: Floats, minute: Floats, second: Floats | float = 0) -> Durations:
    """Return the time since midnight, or NaT. 24:00 is the last instant of the day that it is written with."""
    seconds = 3600 * hour + 60 * minute + second
    valid = (hour >= 0) & (minute < 60) & (second < 61) & (seconds <= _DAY_SECONDS)
    return _durations(np.where(valid, np.minimum(seconds, _DAY_SECONDS - 1e-6), np.nan))


def calendar_days(year: Floats, month: Floats, day: Floats) -> Instants:
    """Return the start of each day, or NaT where the calendar has no such day."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype(np.int64).astype("m8[D]")
    return np.where(valid & (days.astype("M8[M]") == months), days.astype("M8[us]"), NO_TIME)


def month_numbers(column: pd.Series) -> Floats:
    """Read months, written as numbers or as names."""
    codes, distinct = distinct_cells(column)
    named = _lower(distinct).str.rstrip(".").map(MONTHS).to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isnan(named), numbers(distinct), named)[codes]


def _from_cells(column: pd.Series, order: str | None, pattern: str | None) -> WrittenDates:
    codes, distinct = distinct_cells(column)
    if pattern is not None:
        return _by_pattern(_tidied(distinct), pattern).take(codes)
    if pd.api.types.is_numeric_dtype(distinct) or _are_digits(distinct):
        number = numbers(distinct)
        found = _from_numbers(number)
        again = np.isnat(found.values) & (number >= 1e6) & (number < 1e8)
    else:
        found = _from_text(text := _tidied(distinct), order)
        again = np.isnat(found.values) & (text != "").to_numpy(dtype=bool)
    if again.any():
        found.put(again, _from_text(_plainer(_tidied(distinct[again])), order))
    return found.take(codes)


def _in_zone(written: WrittenDates, zone: str | None) -> Instants:
    values, marked = written.values, ~np.isnan(written.offset)
    if zone is not None and marked.any():
        utc = pd.DatetimeIndex(values[marked] - _durations(written.offset[marked]), tz="UTC")
        values[marked] = utc.tz_convert(zone).tz_localize(None).to_numpy()
    return values


def _tidied(distinct: pd.Series) -> pd.Series:
    text = to_arrow(spelled(distinct).fillna("") if distinct.dtype.kind == "f" else trimmed(distinct))
    if pc.all(pc.string_is_ascii(text)).as_py() is False:
        text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), "[‐‑–—−]", "-")
    return from_arrow(pc.utf8_trim(text, " '\u200b\u200e\u200f"))


def _plainer(text: pd.Series) -> pd.Series:
    """Rewrite the rarer spellings: a range, a time first, Db2's, 01022019, and the milliseconds in Microsoft's JSON."""
    cells = to_arrow(text)
    for pattern, plain in (
        (_RANGE, r"\1\2"),
        (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?),? (\d+[-/.]\d+[-/.]\d+)$", r"\2 \1"),
        (r"^(\d{4}-\d\d-\d\d)-(\d\d\.\d\d)", r"\1 \2"),
        (_ISO_RANGE, r"\1"),
        (r"^/Date\((\d+).*", r"\1"),
        (r"^((?:19|20)\d\d)(0\d|1[0-2])(\d\d)(?:\.0)?$", r"\1-\2-\3"),
        (_EIGHT_DIGITS, r"\1/\2/\3"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, plain)
    return from_arrow(cells)


def _are_digits(text: pd.Series) -> bool:
    cells = to_arrow(text)
    return bool(pc.all(pc.or_(pc.ascii_is_decimal(cells), pc.equal(cells, ""))).as_py())


def _from_iso(column: pd.Series) -> WrittenDates | None:
    """Read a column of nothing but 2019-02-21T13:24:00, with or without a Z, which is many times faster."""
    first = next((cell for cell in column.head(20) if isinstance(cell, str) and cell), "")
    if not (found := re.fullmatch(_ISO, first)):
        return None
    text = to_arrow(column)
    text = pc.if_else(pc.equal(text, ""), None, text)
    if pc.min(pc.binary_length(text)).as_py() < len("2019-02-21T13") or (
        found[1] and not pc.all(pc.ends_with(text, "Z")).as_py()
    ):
        return None
    try:
        values = pc.cast(text, pa.timestamp("us", "UTC" if found[1] else None)).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    known = (values >= np.datetime64(f"{FIRST_YEAR}")) & (values < np.datetime64(f"{LAST_YEAR + 1}"))
    offset = np.full(len(values), 0.0 if found[1] else np.nan)
    return WrittenDates(np.where(known, values, NO_TIME), np.zeros(len(values), np.int8), known, offset)


def _to_the_hour(text: pa.Array) -> tuple[pa.Array, Ints]:
    """Turn 13:24:56 into 13:00:00, which leaves far fewer distinct cells, and return the seconds that were taken."""
    (bounds, codes), colon = bytes_of(text), pc.find_substring(text, ":").to_numpy()
    codes = np.append(codes, np.zeros(6, np.uint8))
    rows = np.flatnonzero(colon > 3)
    at, seconds = bounds[rows] + colon[rows], np.zeros(len(text), np.int64)
    fits = np.isin(codes[at - 3], tuple(b" T")) | (codes[at - 2] == ord(" "))
    fits &= (codes[at - 2] != ord("2")) | (codes[at - 1] != ord("4"))
    for worth in (60, 1):
        rows, at = rows[fits], at[fits]
        tens, ones = codes[at + 1] - np.uint8(ord("0")), codes[at + 2] - np.uint8(ord("0"))
        fits = (codes[at] == ord(":")) & (tens < 6) & (ones < 10) & (at + 2 < bounds[rows + 1])
        seconds[rows[fits]] += worth * (10 * tens[fits] + ones[fits]).astype(np.int64)
        codes[at[fits] + 1] = codes[at[fits] + 2] = ord("0")
        at = at + 3
    return pa.Array.from_buffers(text.type, len(text), [None, pa.py_buffer(bounds), pa.py_buffer(codes)]), seconds


def _by_pattern(text: pd.Series, pattern: str) -> WrittenDates:
    def read(pattern: str, **options: bool) -> Instants:
        found = pd.to_datetime(text.astype(object), format=pattern, errors="coerce", utc=True, **options)
        return np.array(found.dt.tz_localize(None), "M8[us]")

    values, offset = read(pattern), np.full(len(text), np.nan)
    if "%z" in pattern:
        utc, values = values, read(pattern.partition("%z")[0].rstrip(), exact=False)
        offset = (values - utc) / np.timedelta64(1, "s")
    unit = 0 if re.search("%[djuw]", pattern) else 1 if re.search("%[mbB]", pattern) else 2
    timed = ~np.isnat(values) & bool(re.search("%[HI]", pattern))
    return WrittenDates(values, np.full(len(text), unit, np.int8), timed, offset)


def _from_numbers(number: Floats) -> WrittenDates:
    """Read years, Excel's days, digits such as 201902 and 20190201, and seconds or milliseconds since 1970."""
    values, unit, timed, offset = found = WrittenDates.none(len(number))
    whole = number == np.floor(number)
    excel = (number >= _EXCEL_FIRST) & (number <= _EXCEL_LAST)
    values[excel] = _since_1970(np.round((number[excel] - _EXCEL_1970) * _DAY_SECONDS))
    timed[excel] = ~whole[excel]
    for least, per_second in ((1e8, 1), (1e11, 1000)):
        counted = (number >= least) & (number < 41 * least)
        values[counted], timed[counted], offset[counted] = _since_1970(number[counted] / per_second), True, 0
    for digits in (4, 6, 8, 10, 12, 14):
        # Ten digits that begin with 18 or 19 are seconds.
        least = (1970 if digits == 10 else FIRST_YEAR) * 10 ** (digits - 4)
        at = np.flatnonzero(whole & (number >= least) & (number < (LAST_YEAR + 1) * 10 ** (digits - 4)))
        day, clock = np.divmod(number[at] * 10 ** (14 - digits), 1e6)
        packed = calendar_days(day // 10_000, day // 100 % 100 + (digits < 6), day % 100 + (digits < 8))
        packed += time_of_day(clock // 10_000, clock // 100 % 100, clock % 100)
        at, packed = at[~np.isnat(packed)], packed[~np.isnat(packed)]
        values[at], unit[at], timed[at], offset[at] = packed, max(8 - digits, 0) // 2, digits > 8, np.nan
    return found


def _from_text(text: pd.Series, order: str | None) -> WrittenDates:
    day, clock = _split(text)
    codes, days = distinct_cells(day)
    values, unit, timed, offset = _days(days, order).take(codes)
    if (clock != "").any():
        clocks, marks = parse_clocks(clock)
        if (marks < 0).any():
            marks[text.str.contains(_CLOCK_RANGE).to_numpy(dtype=bool)] = np.nan
        has_clock = ~np.isnat(clocks) & ~np.isnat(values) & ~timed
        values[has_clock] += clocks[has_clock]
        timed, offset = timed | has_clock, np.where(has_clock, marks, offset)
    return WrittenDates(values, unit, timed, offset)


def _split(text: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Part the day from the time. Millions of distinct instants have only thousands of each."""
    text = text.reset_index(drop=True)
    spaced = text
    if text.str.contains("T", regex=False).any():
        spaced = text.mask(text.str.match(r"[\d./-]+T"), text.str.replace("T", " ", n=1))
    # A plain split is several times faster than a pattern's groups.
    parts = pc.split_pattern(to_arrow(spaced + " "), " ", max_splits=1)
    day, clock = (from_arrow(pc.list_element(parts, at)) for at in (0, 1))
    codes, words = distinct_cells(day)
    is_day = pc.match_substring_regex(to_arrow(words), rf"^(?:{_ONE_WORD_DAY}|)$").to_numpy(zero_copy_only=False)
    if (others := ~is_day[codes]).any():
        found = _groups(text[others].str.replace(_YEAR_AFTER_CLOCK, r"\1 \3 \2", regex=True), _DAY_AND_CLOCK)
        day, clock = (
            from_arrow(pc.replace_with_mask(_flat(column), pa.array(others), _flat(found[name])))
            for column, name in ((day, "day"), (clock, "clock"))
        )
    return day, clock


def _flat(column: pd.Series) -> pa.Array:
    text = to_arrow(column)
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text


def _days(text: pd.Series, order: str | None) -> WrittenDates:
    lower, days = _lower(text).str.rstrip(","), WrittenDates.none(len(text))
    if (bare := lower.str.match(_BARE_NUMBER).to_numpy(dtype=bool)).any():
        days.put(bare, _from_numbers(numbers(lower[bare])))
    left = np.flatnonzero(~bare & (lower != "").to_numpy(dtype=bool))
    for pattern in (_UNCLEAR_DAY, *_CLEAR_DAYS):
        has_day = "<day>" in pattern or pattern == _UNCLEAR_DAY
        # Without a day, a word before the month is no weekday.
        whole = rf"^{_WEEKDAY if has_day else ''}{pattern}\.?$"
        at = left[pc.match_substring_regex(to_arrow(lower.take(left)), whole).to_numpy(zero_copy_only=False)]
        if not len(at):
            continue
        found = _groups(lower.take(at), whole)
        if pattern == _UNCLEAR_DAY:
            days.values[at] = _in_order(days_by_order(found), order)
        else:
            day = numbers(found["day"]) if has_day else np.ones(1)
            days.values[at] = calendar_days(_with_century(numbers(found["year"])), month_numbers(found["month"]), day)
        days.unit[at] = not has_day
        if not len(left := left[np.isnat(days.values[left])]):
            break
    return days


def _in_order(readings: dict[str, Instants], order: str | None) -> Instants:
    if order is not None:
        return readings[order]
    one, other = readings["dmy"], readings["mdy"]
    return np.where(np.isnat(one), other, np.where(np.isnat(other) | (one == other), one, NO_TIME))


def _with_century(year: Floats) -> Floats:
    return np.where((year >= 0) & (year < 100), year + np.where(year < _CENTURY_TURN, 2000, 1900), year)


def _groups(text: pd.Series, pattern: str) -> pd.DataFrame:
    """Return the named groups of a pattern, empty where it does not match."""
    found = pc.extract_regex(to_arrow(text), pattern)
    return pd.DataFrame({f.name: from_arrow(pc.struct_field(found, f.name).fill_null("")) for f in found.type})


def _lower(column: pd.Series) -> pd.Series:
    """Return text in lower case and without accents."""
    text = to_arrow(trimmed(column))
    if pc.all(pc.string_is_ascii(text)).as_py():
        return from_arrow(pc.ascii_lower(text))
    text = pc.utf8_normalize(text, "NFKD")
    return from_arrow(pc.utf8_lower(pc.replace_substring_regex(text, r"[\x{300}-\x{36f}]", "")))


def _durations(seconds: Floats) -> Durations:
    known = np.isfinite(seconds)
    microseconds = np.round(np.where(known, seconds, 0) * 1e6).astype(np.int64).astype("m8[us]")
    return np.where(known, microseconds, np.timedelta64("NaT", "us"))


def _since_1970(seconds: Floats) -> Instants:
    return np.datetime64(0, "us") + _durations(seconds)
