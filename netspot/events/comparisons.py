"""Comparing a column's cells with a value: numbers as numbers, dates as dates, and text whatever its case."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Floats, Ints
from netspot.errors import InputError
from netspot.events.cells import MISSING, Numbers, distinct_cells, trimmed, written_numbers
from netspot.events.dates.infer import clock_form, dates_to_compare, names_a_date
from netspot.events.dates.parse import MONTHS, NO_TIME, UNITS, DateFormat, ParsedDates, parse_clocks, read_clocks
from netspot.events.dates.periods import check_whole, day_after, period_of
from netspot.io.columns import listed, plain
from netspot.messages import Message, Text

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_WEEKDAYS = {name[:size]: day for day, name in enumerate(WEEKDAYS, 1) for size in range(2, len(name) + 1)}
_CYCLES = r"hour|hr$|stunde|hora|heure|month|monat|^mes$|mois|week|dow$|day|tag|time|quarter"
_HOUR = r"(?:(?:crash|coll|acc|inc|occ|offen|crime|call|event|report)[a-z]*|u)?(?:hour|hr|stunde|hora|heure)(?:ofday)?"
# No column of months, weekdays or minutes of the day has more values.
_LONGEST_CYCLE = 20_000
_TRUTHS = {"true": 1.0, "false": 0.0}
# Longer identifiers differ in digits that a float does not hold.
_FLOAT_DIGITS = 15
# Control characters, and spaces without a width.
_INVISIBLE = r"[\x00-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\ufeff]"
# Values that differ in a shorter word, such as Type A and Type K, are different codes.
_SHORTEST_SLIP = 4


class Cells:
    """The `distinct` values of a column. Comparisons mark those, and `codes` leads from rows to them.

    Each of the column's cells may stand for several `rows`, and be of one of several `files`. These write their own
    dates in the `formats`, and each has its own distinct values. `as_dates` tells if any were compared as dates.
    """

    def __init__(
        self,
        column: pd.Series,
        source: str,
        date_order: str | None = None,
        rows: Ints | None = None,
        files: Ints | None = None,
        formats: Sequence[DateFormat | None] = (None,),
    ) -> None:
        self.codes, self.distinct = distinct_cells(column)
        self._file = np.zeros(len(self.distinct), np.int64)
        if files is not None and files.any():
            self.codes, pairs = pd.factorize(files * len(self.distinct) + self.codes)
            self._file, value = np.divmod(pairs, len(self.distinct))
            self.distinct = self.distinct.take(value).reset_index(drop=True)
        self.distinct = self.distinct.rename(column.name)
        self._rows = np.bincount(self.codes, rows).astype(np.int64)
        self.name, self.as_dates = column.name, False
        self._label = f"{source}: the column {column.name!r}"
        self._date_order, self._formats = date_order, formats
        self._numeric = pd.api.types.is_numeric_dtype(self.distinct) and self.distinct.dtype.itemsize == 8

    def rows(self, marked: Bools) -> int:
        """Return how many rows have one of the marked values."""
        return int(self._rows[marked].sum())

    def equal(self, value: str) -> Bools:
        """Mark the values that equal `value`, or lie in the range ``A..B``. The empty text stands for empty cells."""
        if not value:
            return self._empty
        if (ends := re.fullmatch(r"(.*?[^.\s])\s*\.\.\s*([^.].*)", value)) and not (self._folded == _fold(value)).any():
            return self._between(ends[1], ends[2], value)
        if not np.isnan(position := self._position(value)):
            return np.asarray((self._cycle[0] == position) | (self._folded == _fold(value)), dtype=bool)
        number = _number(value)
        if self._numeric and not np.isnan(number):
            same: Bools = self.numbers == number
        else:
            same = (self._folded == _fold(value)).to_numpy(dtype=bool)
            if not np.isnan(number):
                self._check_left_out(number, ~same & (self.numbers != number))
                same = same | ((self.numbers == number) & ~self.other_codes(value))
        try:
            same_date = self._compare_dates("=", value)
        except InputError:
            if not same.any():
                raise
            return same
        return same if same_date is None else same | same_date

    def other_codes(self, value: str) -> Bools:
        """Mark the values such as 1.1 for 1.10, or 7 for 007, in a file that has both. They are codes, not numbers."""
        other = np.zeros(len(self.distinct), dtype=bool)
        if not self._numeric and len(at := np.flatnonzero(self.numbers == _number(value))) > 1:
            spellings = np.array([_code(text) for text in self._folded.take(at)])
            own = spellings == _code(_fold(value))
            other[at] = ~own & np.isin(self._file[at], self._file[at][own])
        return other

    def respelled(self, value: str) -> Bools:
        """Mark the values such as 1.1 that pass for 1.10, though a code with a last zero would be another."""
        if not re.fullmatch(r"\d+\.\d*[1-9]0+", value):
            return np.zeros(len(self.distinct), dtype=bool)
        return np.asarray((self.numbers == _number(value)) & (self._folded != value) & ~self.other_codes(value), bool)

    def unequal(self, value: str) -> Bools:
        """Mark the values that are there, and differ from `value`."""
        absent = self._empty
        if value and not self._numeric and (not np.isnan(_number(value)) or ".." in value or period_of(value)):
            absent = absent | self._folded.isin(MISSING).to_numpy(dtype=bool)
        return ~self.equal(value) & ~absent

    def ordered(self, operator: str, value: str, asked: Text) -> Bools:
        """Mark the values that are <, <=, > or >= `value`. `asked` quotes the condition for a message."""
        if not np.isnan(position := self._position(value)):
            return _compare(self._cycle[0], operator, position, position)
        if (dates := self._compare_dates(operator, value)) is not None:
            return dates
        if re.match(r"(?i)\d\d?(?::\d\d| ?[ap]m)", value):
            clocks, clock = self._clocks, parse_clocks(pd.Series([value]))[0][0]
            if not np.isnat(clock) and not np.isnat(clocks).all():
                return _compare(clocks, operator, clock, clock)
        number = _number(value)
        if not np.isnan(number):
            self.check_separators()
        if np.isnan(number) or np.isnan(self.numbers).all():
            raise InputError(
                f"{self._label} cannot be compared as " + asked + " asks: that needs plain numbers, dates (as in "
                f"2015-06-30) or times on both sides. Its commonest values: {self.commonest()}."
            )
        return _compare(self.numbers, operator, number, number)

    def unordered(self, value: str) -> Bools:
        """Mark the values that are there, but neither below, at nor above `value`, such as words among numbers."""
        comparable = self.ordered("<", value, "") | self.ordered(">=", value, "")
        return ~comparable & ~self._empty

    def check_separators(self) -> None:
        """Refuse a column whose numbers can be read in two ways."""
        if self._written.ambiguous:
            raise self._written.doubt(self._label)

    @property
    def doubtful(self) -> Bools:
        """Marks the values such as 1.250, where no other shows what the separator means."""
        return self._written.doubtful

    def commonest(self) -> str:
        """List the commonest values, for a message."""
        most = np.argsort(-self._rows, kind="stable")[:12]
        return listed(map(repr, dict.fromkeys(trimmed(self.distinct.take(most)))))

    def misspelled(self, value: str) -> str | None:
        """Return the value of which `value` seems a slip of the pen, if there is one."""
        if self._numeric or re.search(r"\d", value):
            return None
        alike = self._folded[(self._folded.str.len() - len(value)).abs() <= 1].head(1000)
        close = get_close_matches(_fold(value), alike.tolist(), n=1, cutoff=0.85)
        if not close or any(len(word) < _SHORTEST_SLIP for word in set(_fold(value).split()) - set(close[0].split())):
            return None
        return str(self._text[self._folded == close[0]].iloc[0])

    def punctuated(self, value: str) -> Bools:
        """Mark the values that would equal the text `value` but for a stop or a comma at their end."""
        if self._numeric or not value:
            return np.zeros(len(self.distinct), dtype=bool)
        return np.asarray(self._folded.isin([_fold(value) + stop for stop in ".,;"]), dtype=bool)

    def _between(self, low: str, high: str, value: str) -> Bools:
        """Mark the values from `low` to `high`. Hours, weekdays, months and times of day may wrap."""
        above, below = self.ordered(">=", low, repr(value)), self.ordered("<=", high, repr(value))
        first, last = (self._sort_key(end) for end in (low, high))
        if not first > last:
            return above & below
        is_cycle = re.search(_CYCLES, plain(self.name)) or ":" in low or not np.isnan(self._position(low))
        if self.as_dates or not is_cycle:
            raise InputError(f"{self._label} does not wrap as hours do, so write {value} as {high}..{low}.")
        return above | below

    def _sort_key(self, value: str) -> float:
        if self.as_dates and (period := period_of(value, self._dates.order)):
            return float(period.first.astype(np.int64))
        keys = (self._position(value), _number(value), parse_clocks(pd.Series([value]))[0][0] / np.timedelta64(1, "h"))
        return next((float(key) for key in keys if not np.isnan(key)), np.nan)

    def _position(self, value: str) -> float:
        """Return the number of a month, a weekday or an hour, in a column of such. Otherwise return NaN."""
        positions, names = self._cycle
        return (
            np.nan
            if not len(positions)
            else names.get(_fold(value), int(value) if re.fullmatch(r"\d\d?", value) else np.nan)
        )

    @cached_property
    def _cycle(self) -> tuple[Floats, dict[str, int]]:
        """The values' numbers and the names for those, in a column of months, weekdays or hours, where 99 is none."""
        name, most = plain(self.name), self.rows(~self._empty) / 2
        if len(self.distinct) <= _LONGEST_CYCLE:
            for names in (MONTHS, _WEEKDAYS):
                positions = self._folded.map(names).to_numpy(dtype=float, na_value=np.nan)
                if names is MONTHS and re.search("month|monat|^mes$|mois", name):
                    positions = np.where(self.numbers <= 12, self.numbers, positions)
                    in_dates = self._text.str.extract(r"^\d{4}[-/](\d\d)$")[0].astype(float).to_numpy()
                    positions = np.where(np.isnan(in_dates), positions, in_dates)
                if self.rows(~np.isnan(positions)) > most:
                    return np.where(np.isnan(positions) & (self.numbers <= 12), self.numbers, positions), names
            is_hour, is_time = re.fullmatch(_HOUR, name), self._folded.str.contains(":|[ap]m").to_numpy(dtype=bool)
            if is_hour and self.rows((self.numbers <= 24) & (self.numbers % 1 == 0)) > most:
                return np.where((self.numbers >= 0) & (self.numbers <= 24), self.numbers, np.nan), {}
            if ("hour" in name and self.rows(is_time) > most) or (
                is_hour and self.rows(~np.isnat(self._clocks)) > most
            ):
                return np.floor(self._clocks / np.timedelta64(1, "h")), {}
        return np.empty(0), {}

    @cached_property
    def _clocks(self) -> Any:
        """The values as times of day. Among 1830 and 905, 20 is twenty past midnight."""
        return read_clocks(self._text, None, clock_form(self._text))

    def _check_left_out(self, number: float, left_out: Bools) -> None:
        """Refuse to leave out a doubtful 1,000 where 1000 is asked for, or a doubtful 1.000 where 1 or 1000 is."""
        written = self._written
        may_equal = (written.as_thousands == number) | ((written.values == number) & ("." in written.example))
        if (written.doubtful & may_equal & left_out).any():
            self.check_separators()

    def _compare_dates(self, operator: str, value: str) -> Bools | None:
        """Compare as dates, or return None if the column or the value is none."""
        if not any(period_of(value, order) for order in (self._date_order, "dmy", "mdy")):
            return None
        if not np.isnan(_number(value)) and self._mostly_numbers() and not self._may_be_dates():
            return None
        dates = self._dates
        period = period_of(value, dates.order) or period_of(value)
        readable = ~np.isnat(dates.values)
        if period is None or 2 * self.rows(readable) <= self.rows(~self._empty):
            return None
        self.as_dates, given = True, Message("{value}", value=value)
        if operator in ("=", "<", ">="):
            check_whole(dates, period.first, given, self._label)
        if operator in ("=", ">", "<="):
            check_whole(dates, day_after(period.last), given, self._label)
        return _compare(dates.values, operator, *period)

    def _may_be_dates(self) -> bool:
        """Tell whether a column of numbers is named as dates are, rather than as counts or durations."""
        packed = re.search("(?i)time", str(self.name)) and np.nanmedian(self.numbers) > 1e7
        return bool(names_a_date(self.name) or packed)

    def _mostly_numbers(self) -> bool:
        return bool(2 * np.isfinite(self.numbers).sum() > (~self._empty).sum())

    @cached_property
    def _text(self) -> pd.Series:
        return trimmed(self.distinct)

    @cached_property
    def _folded(self) -> pd.Series:
        folded = self._text.str.lower()
        foreign = folded.str.contains(r"[^ -~]|  ")
        return folded.mask(foreign, folded[foreign].map(_fold)) if foreign.any() else folded

    @cached_property
    def _empty(self) -> Bools:
        return np.asarray(self.distinct.isna() if self._numeric else self._text == "", dtype=bool)

    @cached_property
    def _written(self) -> Numbers:
        pooled = written_numbers(self.distinct if self._numeric else self._text)
        if not self._numeric and pooled.decimal is None and self._file.any():
            for _, at in self._by_file():
                if (own := written_numbers(self._text.take(at))).decimal is not None:
                    pooled.values[at], pooled.doubtful[at] = own.values, False
        return replace(pooled, ambiguous=pooled.ambiguous and bool(pooled.doubtful.any()))

    @cached_property
    def numbers(self) -> Floats:
        """The values as numbers, NaN where they are none or could be read in two ways."""
        if self._numeric:
            return self._written.values
        values = np.where(self._written.doubtful & self._written.ambiguous, np.nan, self._written.values)
        for word, number in _TRUTHS.items():
            values[(self._folded == word).to_numpy(dtype=bool)] = number
        return values

    @cached_property
    def _dates(self) -> ParsedDates:
        values, found = np.full(len(self.distinct), NO_TIME), []
        for file, at in self._by_file():
            found.append(dates_to_compare(self.distinct.take(at), self._formats[file], self._date_order, self._label))
            values[at] = found[-1].values
        return ParsedDates(values, max((dates.unit for dates in found), key=UNITS.index), found[0].order)

    def _by_file(self) -> list[tuple[int, Ints]]:
        return list(pd.Series(self._file).groupby(self._file).indices.items())


def _code(text: str) -> str:
    """Reduce a number to what would tell it from an equal one if both were codes: its zeros, and any letter."""
    bare = re.sub(r"[.,]0{1,2}$|\.0+$", "", text.lstrip("+-"))
    return bare if re.search(r"^0\d|[.,]\d\d?(?<=0)$|\.\d*[1-9]0+$|\de\d", bare) else ""


def _fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", re.sub(_INVISIBLE, "", text).casefold()).split())


def _number(value: str) -> float:
    written = written_numbers(pd.Series([value]))
    if written.ambiguous or (value.isdigit() and len(value) > _FLOAT_DIGITS):
        return np.nan
    return _TRUTHS.get(value.lower(), float(written.values[0]))


def _compare(values: Any, operator: str, first: Any, last: Any) -> Bools:
    """Compare with all that lies from `first` to `last`, such as the times of one day."""
    match operator:
        case "<":
            marked = values < first
        case "<=":
            marked = values <= last
        case ">":
            marked = values > last
        case ">=":
            marked = values >= first
        case _:
            marked = (values >= first) & (values <= last)
    return np.asarray(marked, dtype=bool)
