"""Reading numbers in the ways that they are written: ``4.474.610,5``, ``4 474 610``, ``$4,500``, ``51°30'46.9"N``.

Most cells can be read in only one way. One such as ``1,250`` is read as the rest of its column shows.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from netspot.arrays import Bools, Floats
from netspot.errors import InputError

_OTHER_MARK = {".": ",", ",": "."}
_UNGROUPED = r"^[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?$"
_DOUBTFUL = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
# By the separator of thousands. Commas may also part lakhs, as in 12,34,567.
_GROUPED = {
    ",": r"^[-+]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?$",
    ".": r"^[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?$",
    " ": r"^[-+]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d*)?$",
    "'": r"^[-+]?[1-9]\d{0,2}(?:'\d{3})+(?:[.,]\d*)?$",
}
_PART = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = (
    rf"(?i)^(?P<before>[NSEW]?) *(?P<sign>[-+]?) *(?P<degrees>{_PART})"
    rf"(?:(?: *(?:°|deg|d|:|-) *| +)(?P<minutes>{_PART})(?:(?: *['m:-] *| +)(?P<seconds>{_PART}))?)?"
    r""" *(?:°|deg|'|''|")? *(?P<after>[NSEW]?)$"""
)
# Outside a column of coordinates, 5 N may be a house and 10:30 a time.
_EVIDENT_ANGLE = r"°|^[NSEW].*\d[.,]\d|\d[.,]\d.*[NSEW]$"
_LOOKALIKES = {"[−–]": "-", "[º˚]": "°", "[′’´`]": "'", "[″”]": '"'}
_CURRENCY = r"(?:US|CA?|AU?|NZ|R)?\$|[€£¥₹]|USD|CAD|AUD|EUR|GBP|CHF"
_SUM = r"\(?-?\d[\d.,' ]*\)?|-"
_MONEY = rf"^[-(]?(?:(?:{_CURRENCY}) *(?:{_SUM})|(?:{_SUM}) *(?:{_CURRENCY}))$"
_FIRST_CELLS = 500


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's numbers, NaN where a cell holds none.

    Attributes
    ----------
    values
        The numbers, with the separator of a `doubtful` cell taken for a decimal one.
    doubtful
        The cells such as 1,250 or 1.250, where no other cell shows what the separator means.
    example
        One of those, or the empty text.
    decimal
        The decimal separator, where the column shows it.
    ambiguous
        Whether the doubt is real. It is not for a column in which every number has a point and three decimals.
    """

    values: Floats
    doubtful: Bools
    example: str = ""
    decimal: str | None = None
    ambiguous: bool = False

    @property
    def as_thousands(self) -> Floats:
        """The numbers, with the separator of a doubtful cell taken for one of thousands."""
        return np.where(self.doubtful, np.round(np.where(self.doubtful, self.values, 0) * 1000), self.values)

    def beside(self, other: "Numbers") -> Self:
        """Settle the doubt by a column that is written in the same way, as x is by y."""
        if not self.example or self.decimal is not None or other.decimal is None:
            return self
        values = self.values if other.decimal in self.example else self.as_thousands
        return replace(self, values=values, doubtful=np.zeros_like(self.doubtful), example="", ambiguous=False)

    def doubt(self, label: str) -> InputError:
        """Return the error that says why the column `label` cannot be read."""
        mark = "comma" if "," in self.example else "point"
        return InputError(
            f"{label} has {self.example!r}, whose {mark} may be a separator of thousands or of decimals, and the other "
            "cells do not tell which. If it is one of thousands, save the numbers without it. If they are decimals, "
            "save them with two decimals or with four."
        )


def parse_numbers(text: pa.Array, *, angles: bool = False, decimal: str | None = None) -> Numbers:
    """Read text as numbers. With `angles`, degrees, minutes and seconds need no symbols, as in ``51:30:46.9``.

    `decimal` has the marks that are known to be decimal ones. Without it, the cells have to show which is.
    """
    grouping: set[str] = set()
    is_money = False
    values = _plain(text)
    if values is not None:
        ungrouped = np.isfinite(values)
        if "." in decimal if decimal else _shows_decimal_point(text[:_FIRST_CELLS]):
            return Numbers(np.where(ungrouped, values, np.nan), np.zeros(len(values), dtype=bool), decimal=".")
    else:
        text, is_money = _without_currency(_tidied(text))
        ungrouped = _matches(text, _UNGROUPED)
        values = _floats(pc.if_else(ungrouped, text, None))
        if (others := ~ungrouped & _marked(pc.not_equal(text, ""))).any():
            values[others], grouping = _other_notations(text.filter(others), angles)
    values = np.where(np.isfinite(values), values, np.nan)
    if decimal is None and not is_money:
        return _settled(text, values, ungrouped, grouping)
    # No sum of money has three decimals.
    for mark in (mark for mark in _OTHER_MARK if mark not in (decimal or "")):
        if (thousands := _marked(pc.match_substring(text, mark))).any():
            thousands &= _matches(text, _DOUBTFUL)
            values[thousands] = np.round(values[thousands] * 1000)
    return Numbers(values, np.zeros(len(values), dtype=bool))


def _without_currency(text: pa.Array) -> tuple[pa.Array, bool]:
    """Take the signs off sums of money, also as accountants write them: ``$ -`` for 0, and a loss in brackets."""
    if not _matches(text, _MONEY).any():
        return text, False
    bare = pc.replace_substring_regex(text, rf"\s*(?:{_CURRENCY})\s*|[.,]--?$", "")
    bare = pc.replace_substring_regex(pc.replace_substring_regex(bare, r"^\((.*)\)$", r"-\1"), "^-$", "0")
    return pc.if_else(_matches(text, _MONEY), bare, text), True


def _plain(text: pa.Array) -> Floats | None:
    """Read a column with nothing but digits and decimal points, which is several times faster."""
    try:
        # A cast that fails is slow, so the first cells go ahead.
        for cells in (text[:_FIRST_CELLS], text):
            values = pc.cast(pc.if_else(pc.equal(cells, ""), None, cells), pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.array(values.to_numpy(zero_copy_only=False), dtype=float)


def _shows_decimal_point(text: pa.Array) -> bool:
    return bool((_marked(pc.match_substring(text, ".")) & ~_matches(text, _DOUBTFUL)).any())


def _tidied(text: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(text)).as_py() is False:
        for pattern, character in _LOOKALIKES.items():
            text = pc.replace_substring_regex(text, pattern, character)
        text = pc.utf8_normalize(text, "NFKC")
    # Spreadsheets put an apostrophe before a number that is stored as text.
    return pc.utf8_trim(text, " \t\r\n'\u200b\u200e\u200f\ufeff")


def _other_notations(text: pa.Array, angles: bool) -> tuple[Floats, set[str]]:
    """Read grouped numbers and angles. Also return the separators of thousands that were met."""
    values, grouping = np.full(len(text), np.nan), set()
    for mark, pattern in _GROUPED.items():
        if (grouped := _matches(text, pattern)).any():
            values[grouped] = _floats(pc.replace_substring(text.filter(grouped), mark, ""))
            grouping.add(mark)
    if (rest := np.isnan(values) & (angles or _matches(text, _EVIDENT_ANGLE))).any():
        values[rest] = _angles(text.filter(rest))
    return values, grouping


def _angles(text: pa.Array) -> Floats:
    found = pc.extract_regex(text, _ANGLE)
    part = {field.name: pc.struct_field(found, field.name) for field in found.type}
    degrees, minutes, seconds = (
        _floats(pc.if_else(pc.equal(part[name], ""), None, part[name])) for name in ("degrees", "minutes", "seconds")
    )
    # Only the last part may have decimals, and there is at most one hemisphere.
    wrong = (minutes >= 60) | (seconds > 60) | (_matches(part["before"], ".") & _matches(part["after"], "."))
    wrong |= ((degrees % 1 > 0) & (minutes >= 0)) | ((minutes % 1 > 0) & (seconds >= 0))
    negative = _matches(part["sign"], "-") | _matches(part["before"], "[SWsw]") | _matches(part["after"], "[SWsw]")
    size = degrees + np.nan_to_num(minutes) / 60 + np.nan_to_num(seconds) / 3600
    return np.where(wrong, np.nan, np.where(negative, -size, size))


def _settled(text: pa.Array, values: Floats, ungrouped: Bools, grouping: set[str]) -> Numbers:
    """Read the cells such as 1,250 as the other cells show, and mark those for which they do not."""
    has = {mark: _marked(pc.match_substring(text, mark)) & ungrouped for mark in _OTHER_MARK}
    doubtful = has["."] | has[","]
    if doubtful.any():
        doubtful &= _matches(text, _DOUBTFUL)
    shown = {mark for mark in _OTHER_MARK if (has[mark] & ~doubtful).any()}
    if " " in grouping or "'" in grouping:
        shown |= {mark for mark in _OTHER_MARK if has[mark].any()}
    implied = shown | {_OTHER_MARK[mark] for mark in grouping if mark in _OTHER_MARK}
    decimal = min(implied) if len(implied) == 1 else None
    for mark in _OTHER_MARK:
        if decimal == _OTHER_MARK[mark]:
            thousands = doubtful & has[mark]
            values[thousands] = np.round(values[thousands] * 1000)
        if decimal is not None or (mark in shown and mark not in grouping):
            doubtful &= ~has[mark]
    if not doubtful.any():
        return Numbers(values, doubtful, decimal=decimal)
    ambiguous = bool((doubtful & has[","]).any() or (np.abs(values[~doubtful]) > 0).any())
    return Numbers(values, doubtful, text[int(doubtful.argmax())].as_py(), ambiguous=ambiguous)


def _floats(text: pa.Array) -> Floats:
    values = pc.cast(pc.replace_substring(text, ",", "."), pa.float64())
    return np.array(values.to_numpy(zero_copy_only=False), dtype=float)


def _matches(text: pa.Array, pattern: str) -> Bools:
    return _marked(pc.match_substring_regex(text, pattern))


def _marked(marks: pa.Array) -> Bools:
    return np.array(marks.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)
