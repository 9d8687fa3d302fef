"""Choosing rows by conditions, such as ``kind=bicycle`` and ``injuries>=1``, or by boolean masks."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Ints
from netspot.errors import InputError, warn
from netspot.events.comparisons import WEEKDAYS, Cells
from netspot.events.dates.parse import FIRST_YEAR, LAST_YEAR, Instants
from netspot.io.columns import find_column, mention, plain
from netspot.io.text import TEXT
from netspot.messages import Message, Text

# How a mask is described among a result's parameters.
A_MASK = "a boolean mask"

# The parts of a date that a condition may name, with all of their values, and those in words.
DATE_PARTS = {
    "year": (range(FIRST_YEAR, LAST_YEAR + 1), "years of four digits"),
    "month": (range(1, 13), "1 to 12, or Jan to Dec"),
    "weekday": (WEEKDAYS, "Mon to Sun, or 1 to 7 from Monday"),
    "hour": (range(24), "0 to 23"),
}

# Finds an operator at every position, since a column's name or a value may hold one too.
_OPERATORS = re.compile(r"(?=(!=|<>|<=|>=|[=<>≠≤≥]))")
_SYNONYMS = {"<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_FORM = "COLUMN=VALUE, COLUMN=A..B, or the same with !=, <, <=, > or >="


@dataclass(frozen=True)
class Comparison:
    """One of a table's columns, an operator and a value. `text` is how it was written."""

    column: Any
    operator: str
    value: str
    text: str


@dataclass(frozen=True, eq=False)
class Condition:
    """All that was given with one `option`. ``=`` on one column gives alternatives, and all else must hold together."""

    option: Message
    comparisons: tuple[Comparison, ...] = ()
    masks: tuple[Any, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.comparisons or self.masks)

    @property
    def columns(self) -> list[Any]:
        """The columns that are compared."""
        return list(dict.fromkeys(comparison.column for comparison in self.comparisons))

    def described(self) -> list[str]:
        """Return the condition as text, for run.json and messages."""
        return [comparison.text for comparison in self.comparisons] + [A_MASK for _ in self.masks]

    def matching(self, frame: pd.DataFrame, source: str, date_order: str | None = None) -> tuple[Bools, list[Text]]:
        """Mark the rows of `frame` that meet the condition. Also return notes, which are issued as warnings too."""
        matches = self.masked(frame.index, source)
        notes: list[Text] = []
        for column in self.columns:
            cells = Cells(frame[column], source, date_order)
            matches &= self.met_by(cells, source, notes)[cells.codes]
        return matches, [warn(note) for note in notes]

    def masked(self, index: pd.Index, source: str) -> Bools:
        """Mark the rows that all masks take."""
        matches = np.ones(len(index), dtype=bool)
        for mask in self.masks:
            matches &= _aligned(mask, index, self.option, source)
        return matches

    def on(self, column: Any) -> list[Comparison]:
        """Return the comparisons of one column."""
        return [comparison for comparison in self.comparisons if comparison.column == column]

    def met_by(self, cells: Cells, source: str, notes: list[Text]) -> Bools:
        """Mark the distinct values of one column that meet all that is asked of it, and add to the `notes`."""
        own, marks = self.on(cells.name), []
        if alternatives := [comparison for comparison in own if comparison.operator == "="]:
            marks.append(self._any_of(alternatives, cells, source, notes))
        marks += [self._meeting(comparison, cells, source, notes) for comparison in own if comparison.operator != "="]
        met: Bools = np.all(marks, axis=0)
        return met

    def met_by_part(self, column: Any) -> Bools:
        """Mark those values of one of the `DATE_PARTS` that meet all that is asked of it, in their order."""
        values, words = DATE_PARTS[plain(column)]
        cells = Cells(pd.Series(values, name=column).astype(TEXT), "the dates")
        for comparison in self.on(column):
            if not all(end and cells.equal(end.strip()).any() for end in comparison.value.lstrip("=").split("..")):
                raise InputError(self.option + f" {comparison.text!r}: {plain(column)} takes {words}.")
        return self.met_by(cells, "the dates", [])

    def _any_of(self, alternatives: list[Comparison], cells: Cells, source: str, notes: list[Text]) -> Bools:
        """Allow a value that these rows happen to lack, such as fatal in a small town, but not a misspelled one."""
        found = {comparison.value: self._equal(comparison, cells) for comparison in alternatives}
        marked: Bools = np.any(list(found.values()), axis=0)
        for value in (value for value, equal in found.items() if not equal.any()):
            cause = f"{source}: no row has {cells.name}={value}" + Message(
                "[[, as {option} asks]].", option=self.option
            )
            meant = cells.misspelled(value)
            if meant is not None and not marked[cells.equal(meant)].any():
                raise InputError(cause + f" Did you mean {meant!r}? Its commonest values: {cells.commonest()}.")
            if not marked.any():
                raise InputError(cause + f" Its commonest values: {cells.commonest()}.")
            notes.append(cause + f" The other values given were used. Its commonest values: {cells.commonest()}.")
        for value in found:
            if (same := cells.respelled(value)).any() and (other := str(cells.distinct[same].iloc[0])) not in found:
                notes.append(
                    f"{source}: {cells.rows(same):,} rows with {other!r} meet {cells.name}={value} as the same number. "
                    "If these are codes, check that it is the same one: a spreadsheet drops last zeros."
                )
            for missed, why in _near_misses(cells, value):
                if rows := cells.rows(missed & ~marked):
                    notes.append(
                        f"{source}: {rows:,} rows do not meet {cells.name}={value} only because of {why}. To include "
                        "them, give that spelling too."
                    )
        return marked

    def _equal(self, comparison: Comparison, cells: Cells) -> Bools:
        """Take ``age=>65`` for the value >65 where the column has it, and ``==`` for ``=`` where not."""
        value = comparison.value
        if value.startswith("=") and ".." in value:
            return cells.equal(value[1:].strip())
        equal = cells.equal(value)
        if equal.any() or not value.startswith(("=", "<", ">", "!")):
            return equal
        if value.startswith("="):
            return cells.equal(value[1:].strip())
        if not np.isnan(pd.to_numeric(value[1:2], errors="coerce")) or value.startswith("!"):
            raise InputError(
                self.option + f" {comparison.text!r}: no row has the value {value!r}. To compare, write "
                f"{cells.name}{value[0]}={value[1:]}."
            )
        return equal

    def _meeting(self, comparison: Comparison, cells: Cells, source: str, notes: list[Text]) -> Bools:
        asked, value = repr(comparison.text), comparison.value
        if comparison.operator != "!=":
            marked = cells.ordered(comparison.operator, value, self.option + f" {asked}")
            if rows := cells.rows(cells.unordered(value)):
                notes.append(f"{source}: {rows:,} rows do not meet {asked} because their value cannot be compared.")
            return marked
        if value and not cells.equal(value).any():
            if value.startswith(("=", "<", ">")):
                raise InputError(self.option + f" takes {_FORM}, not {asked}.")
            cause = f"{source}: no row has {cells.name}={value}, which {asked} would leave out."
            if (meant := cells.misspelled(value)) is not None:
                raise InputError(f"{cause} Did you mean {meant!r}?")
            notes.append(f"{cause} Its commonest values: {cells.commonest()}.")
        for missed, why in _near_misses(cells, value):
            if rows := cells.rows(missed):
                notes.append(
                    f"{source}: {rows:,} rows meet {asked} only because of {why}. To leave them out, give that "
                    "spelling too."
                )
        return cells.unequal(value)


def _near_misses(cells: Cells, value: str) -> list[tuple[Bools, str]]:
    codes = cells.other_codes(value)
    other = str(cells.distinct.iloc[codes.argmax()]) if codes.any() else ""
    return [
        (cells.punctuated(value), "a stop or a comma at the end"),
        (codes, f"the spelling {other!r}, which was taken for another code"),
    ]


def date_part(column: Any, when: Instants) -> Ints:
    """Return the position of each date's year, month, weekday or hour among the values of `DATE_PARTS`."""
    unit, start = {"year": ("Y", 1970 - FIRST_YEAR), "month": ("M", 0), "weekday": ("D", 3), "hour": ("h", 0)}[
        plain(column)
    ]
    position: Ints = (when.astype(f"M8[{unit}]").astype(np.int64) + start) % len(DATE_PARTS[plain(column)][0])
    return position


def parse_condition(given: Any, keyword: Text, columns: Sequence[Any], source: str) -> Condition:
    """Read a text, a mapping of columns to values, a boolean mask, or a list of those, against a table's columns."""
    option = mention(keyword)
    if given is None:
        return Condition(option)
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping | pd.DataFrame)
    comparisons, masks = [], []
    for part in given if several and not _is_mask(given) else [given]:
        if isinstance(part, str):
            comparisons.append(_from_text(part, option, columns, source))
        elif isinstance(part, Mapping):
            for name, values in part.items():
                comparisons += _from_values(find_column(columns, str(name), option, source), values, option)
        elif _is_mask(part):
            masks.append(part)
        else:
            raise InputError(option + f" takes {_FORM}, or a mask of True and False, not {part!r:.60}.")
    return Condition(option, tuple(comparisons), tuple(masks))


def _from_text(text: str, option: Message, columns: Sequence[Any], source: str) -> Comparison:
    splits = [(text[: m.start()].strip(), m[1], text[m.end(1) :].strip()) for m in _OPERATORS.finditer(text)]
    names = {str(column).strip().casefold() for column in columns}
    # The longest name that the table has as written, or else what comes before the first operator.
    exact = [split for split in splits if split[0].casefold() in names]
    if not exact and not (splits and plain(splits[0][0])):
        raise InputError(option + f" takes {_FORM}, not {text!r}. In a shell, put quotes around it.")
    name, operator, value = exact[-1] if exact else splits[0]
    operator = _SYNONYMS.get(operator, operator)
    # Names match whatever their punctuation, which must not swallow half of an operator such as ~=.
    stray = not exact and name.endswith(tuple("!~^*+-/|&:"))
    if stray or (not value and operator not in ("=", "!=")):
        raise InputError(option + f" takes {_FORM}, not {text!r}.")
    return Comparison(find_column(columns, name, option, source), operator, value, text)


def _from_values(column: Any, values: Any, option: Message) -> list[Comparison]:
    values = list(values) if pd.api.types.is_list_like(values) else [values]
    if not values:
        raise InputError(option + f" gives no value for {column!r}, so no row could match.")
    texts = ["" if pd.isna(value) is True else str(value).strip() for value in values]
    return [Comparison(column, "=", text, f"{column}={text}") for text in texts]


def _is_mask(given: Any) -> bool:
    if not isinstance(given, list | tuple | np.ndarray | pd.Series | pd.api.extensions.ExtensionArray):
        return False
    return getattr(given, "ndim", 1) == 1 and pd.api.types.infer_dtype(given, skipna=True) == "boolean"


def _aligned(mask: Any, index: pd.Index, option: Message, source: str) -> Bools:
    """Return a mask by position. A Series goes by its index, and a missing value is False."""
    if len(mask) != len(index):
        raise InputError("The mask for " + option + f" has {len(mask):,} values, but {source} has {len(index):,} rows.")
    if isinstance(mask, pd.Series) and not mask.index.equals(index):
        if not (index.is_unique and index.isin(mask.index).all()):
            raise InputError(
                "The mask for " + option + f" has another index than {source}. Make it from the same frame, or pass "
                "mask.to_numpy() to go by position."
            )
        mask = mask.reindex(index)
    return np.asarray(pd.array(mask, dtype="boolean").to_numpy(dtype=bool, na_value=False))


def in_words(comparisons: Sequence[str]) -> str:
    """Join comparisons as they are meant: ``=`` on one column gives alternatives, and all else must hold together."""
    groups: dict[str, list[str]] = {}
    for text in comparisons:
        column, equals, _ = text.partition("=")
        is_alternative = equals and not column.endswith(("!", "<", ">"))
        groups.setdefault(column.strip().casefold() if is_alternative else text, []).append(text)
    joined = [" or ".join(group) for group in groups.values()]
    bracket = len(groups) > 1
    return " and ".join(
        f"({text})" if bracket and len(group) > 1 else text for text, group in zip(joined, groups.values(), strict=True)
    )
