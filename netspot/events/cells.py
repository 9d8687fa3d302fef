"""Reading a column's cells as text or as numbers."""

import numpy as np
import pandas as pd
import pyarrow as pa

from netspot.arrays import Floats, Ints
from netspot.events.numerals import Numbers, parse_numbers
from netspot.io.text import TEXT

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# What programs write, in lower case, for a missing number.
MISSING = ("", "na", "n/a", "nan", "null", "none")

_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d+)?"
# The kinds of cell that `typed` tells apart: empty, zero, whole, a last zero, three decimals, and other decimals.
_KINDS = (r"", r"-?0(\.0+)?", r"-?\d+", r".*\.\d+0", r"-?[1-9]\d{0,2}\.\d{3}", r"-?0\..*", r".*")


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
