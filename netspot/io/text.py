"""Columns of text that behave alike with every supported pandas and pyarrow.

Before pandas 3, ``astype("str")`` turns a missing value into the text "nan" or "None", and Arrow's text arrives as
Python objects. Before pyarrow 19 it does so with any pandas.
"""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray


def _text_type() -> pd.StringDtype:
    try:
        return pd.StringDtype("pyarrow", na_value=np.nan)
    except TypeError:  # pandas 2.2 has the same type under another name.
        return pd.StringDtype("pyarrow_numpy")


# What pandas 3 calls "str". Use it wherever a dtype is asked for: ``column.astype(TEXT)``, ``dtype=TEXT``.
TEXT = _text_type()


def text_array(values: Any) -> pd.api.extensions.ExtensionArray:
    """Return the values as text. Missing ones stay missing."""
    return pd.array(values, dtype=TEXT)


def spelled(column: pd.Series) -> pd.Series:
    """Return a column as text, in which a whole number is the same whether or not gaps made floats of the column."""
    text = column.astype(TEXT)
    return text.str.removesuffix(".0") if pd.api.types.is_float_dtype(column) else text


def bytes_of(text: pa.Array | pa.ChunkedArray) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
    """Return where each cell begins and the last one ends, and all their bytes. The type is Arrow's large string."""
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    _, offsets, content = text.buffers()
    bounds = np.frombuffer(offsets, np.int64)[text.offset :][: len(text) + 1] if len(text) else np.zeros(1, np.int64)
    return bounds - bounds[0], np.frombuffer(content or b"", np.uint8)[bounds[0] : bounds[-1]]


def frame_of(table: pa.Table) -> pd.DataFrame:
    """Return an Arrow table as a DataFrame whose text has the type `TEXT`."""
    return table.to_pandas(use_threads=False, types_mapper={pa.string(): TEXT, pa.large_string(): TEXT}.get)


def with_text_restored(frame: pd.DataFrame, stored: pa.Schema) -> pd.DataFrame:
    """Return a frame from Parquet with the columns that were `stored` as `TEXT`, by any pandas, of that type again."""
    columns = (stored.pandas_metadata or {}).get("columns", [])
    text = [column["name"] for column in columns if column["numpy_type"] in ("str", TEXT.name)]
    changed = [name for name in text if name in frame and frame[name].dtype != TEXT]
    return frame.astype(dict.fromkeys(changed, TEXT)) if changed else frame


def readable(name: str) -> str:
    """Mend text that has bytes which are not UTF-8, such as a file's name, by reading those as Windows would."""
    with suppress(UnicodeEncodeError):
        name.encode()
        return name
    return re.sub("[\ud800-\udfff]", lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", "replace"), name)
