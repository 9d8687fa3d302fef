"""Reading cells as text, or as numbers in the ways that they are written: ``4.474.610,5``, ``$4,500``, ``51°30'N``.

Most cells can be read in only one way. One such as ``1,250`` is read as the rest of its column shows.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netspot.arrays import Bools, Floats, Ints
from netspot.errors import InputError
from netspot.io.text import TEXT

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
_CURRENCY = r"(?:US|CA?|AU?|NZ|R)?\$|[€£¥₹₩₽₺]|USD|CAD|AUD|NZD|EUR|GBP|CHF|SEK|NOK|DKK|PLN|MXN|BRL|kr\.?|zł|Kč"
_SUM = r"\(?-?\d[\d.,' ]*\)?|-"
_MONEY = rf"^[-(]?(?:(?:{_CURRENCY}) *(?:{_SUM})|(?:{_SUM}) *(?:{_CURRENCY}))$"
_FIRST_CELLS = 500

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# What programs write, in lower case, for a missing number.
MISSING = ("", "na", "n/a", "nan", "null", "none")

_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d+)?"
# The kinds of cell that `typed` tells apart: empty, zero, whole, a last zero, three decimals, and other decimals.
_KINDS = (r"", r"-?0(\.0+)?", r"-?\d+", r".*\.\d+0", r"-?[1-9]\d{0,2}\.\d{3}", r"-?0\..*", r".*")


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
        for cells in (text[:_FIRST_CELLS], text)[len(text) <= _FIRST_CELLS :]:
            values = pc.cast(pc.if_else(pc.equal(cells, ""), None, cells), pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.array(values.to_numpy(zero_copy_only=False), dtype=float)


def _shows_decimal_point(text: pa.Array) -> bool:
    # The first cells mostly tell, sooner than Arrow has made a pattern ready.
    if any(len((cell or "").partition(".")[2]) > 3 for cell in text[:3].to_pylist()):
        return True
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


def read_numbers(column: pd.Series, label: str) -> Floats:
    """Read a column as floats, with NaN for what is no number.

    Decimal commas, separators of thousands, currencies, and degrees with minutes or a hemisphere are understood.

    Raises
    ------
    InputError
        If the column does not tell whether a separator is one of thousands or of decimals, as with ``12.000`` beside
        ``800``. The message starts with `label`, such as "streets.shp: the column 'traffic'".
    """
    found = written_numbers(column)
    if found.ambiguous:
        raise found.doubt(label)
    return found.values


def written_numbers(column: pd.Series, *, angles: bool = False, decimal: str | None = None) -> Numbers:
    """Read a column as `read_numbers` does, but leave a doubtful separator to a caller that knows more."""
    if not pd.api.types.is_numeric_dtype(column) and not _holds_number_objects(column):
        return parse_numbers(to_arrow(column), angles=angles, decimal=decimal)
    return Numbers(np.array(column.to_numpy(dtype=float, na_value=np.nan)), np.zeros(len(column), dtype=bool))


def numbers(column: pd.Series) -> Floats:
    """Read a column as `read_numbers` does, but take a doubtful separator for a decimal one."""
    return written_numbers(column).values


def _holds_number_objects(column: pd.Series) -> bool:
    kinds = ("floating", "integer", "mixed-integer-float", "decimal")
    return column.dtype == object and pd.api.types.infer_dtype(column) in kinds


def as_text(column: pd.Series) -> pd.Series:
    """Return a column as text, in which a missing value stays missing."""
    if column.dtype == TEXT:
        return column
    if column.dtype == "geometry":
        column = pd.Series(np.asarray(column), index=column.index, name=column.name)
    try:
        return column.astype(TEXT)
    except UnicodeError:  # Bytes that are no text, such as a geometry as WKB.
        return column.map(ascii, na_action="ignore").astype(TEXT)


def to_arrow(column: pd.Series) -> pa.Array:
    """Return a column as Arrow's text."""
    return pa.array(as_text(column), pa.large_string())


def from_arrow(text: pa.Array) -> pd.Series:
    """Return Arrow's text as a column."""
    return text.to_pandas(types_mapper=lambda _: TEXT)


def trimmed(column: pd.Series) -> pd.Series:
    """Return a column as text without padding. A missing value becomes the empty text."""
    return as_text(column).fillna("").str.strip()


def distinct_cells(column: pd.Series) -> tuple[Ints, pd.Series]:
    """Return each row's position among the column's distinct values, and those, so that each is read only once."""
    if column.dtype in (object, "geometry"):
        column = as_text(column)
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    if isinstance(distinct.dtype, pd.CategoricalDtype):
        return codes, pd.Series(np.asarray(distinct))
    return codes, pd.Series(distinct)


def typed(column: pd.Series, *, as_written: bool = False) -> pd.Series:
    """Turn a text column into numbers where that loses nothing: a leading zero, or what parts 1.10 from 1.1.

    A column that is wanted `as_written` also keeps the last zero of a lone 1.10.
    """
    if column.dtype != object and not isinstance(column.dtype, pd.StringDtype):
        return column
    if pd.api.types.infer_dtype(column) != "string":
        return column
    column = as_text(column)
    filled = column[column.fillna("") != ""]
    if not len(filled) or not filled.str.fullmatch(_PLAIN_NUMBER).all():
        return column
    written = written_numbers(column)
    values = pd.Series(written.values, index=column.index)
    if not filled.str.contains(".", regex=False).any():
        return values.astype("int64" if len(filled) == len(column) else "Int64")
    padded = filled[filled.str.contains(r"\.\d+0$")]
    merged = len(padded) and (as_written or filled.isin(padded.str.rstrip("0").unique()).any())
    return column if merged or written.ambiguous else values


def telling_cells(column: pd.Series) -> pd.Series:
    """Return the few cells that decide a column's type: beside them, any part of it is `typed` as the whole is.

    That holds where it is wanted as written.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.drop_duplicates()  # Beside other categories, it will be text.
    elif column.dtype != object and not isinstance(column.dtype, pd.StringDtype):
        is_odd = [column.isna(), column % 1 > 0] if column.dtype.kind == "f" else [column.isna()]
        return column.take(np.unique([0, *(odd.to_numpy(bool, na_value=False).argmax() for odd in is_odd)]))
    text = as_text(column).fillna("")
    is_other = ((text != "") & ~text.str.fullmatch(_PLAIN_NUMBER)).to_numpy(bool)
    if is_other.any():
        return column.take([is_other.argmax()])
    kinds = np.column_stack([text.str.fullmatch(kind).to_numpy(bool) for kind in _KINDS])
    return column.take(np.unique(kinds @ (1 << np.arange(len(_KINDS))), return_index=True)[1])


def in_one_zone(column: pd.Series) -> pd.Series:
    """Give times with several offsets a type that pandas can compute with, which takes moving them to UTC."""
    if column.dtype != object or pd.api.types.infer_dtype(column) != "datetime":
        return column
    return pd.to_datetime(column, utc=True)
