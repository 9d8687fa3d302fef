"""The text of a CSV file: numbers at full precision, and no cell that a spreadsheet would run as a formula."""

from collections.abc import Iterable

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from netspot.io.text import TEXT

_FIRST_CELLS, _MOST_DISTINCT = 4000, 3800
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def csv_header(names: Iterable[object]) -> bytes:
    """Return the first line."""
    header = _inert(pa.array([str(name) for name in names])).to_pylist()
    return str(pd.DataFrame(columns=header).to_csv(index=False, lineterminator="\n")).encode()


def csv_rows(rows: pd.DataFrame) -> pa.Buffer:
    """Return the lines of some rows."""
    sink, columns = pa.BufferOutputStream(), [_cells(column) for _, column in rows.items()]
    # Arrow quotes all text, so numbers can only be handed over as text where nothing needs quotes.
    is_plain = all(map(pd.api.types.is_numeric_dtype, rows.dtypes))
    table = pa.table(list(map(_spelled_once, columns)) if is_plain else columns, names=list(map(str, rows.columns)))
    options = {"include_header": False, "batch_size": 8192, "quoting_style": "none" if is_plain else "needed"}
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(**options))
    return sink.getvalue()


def _cells(column: pd.Series) -> pa.Array:
    if pd.api.types.is_numeric_dtype(column):
        return pa.array(column, from_pandas=True)
    return _inert(pa.array(column.astype(TEXT), from_pandas=True))


def _spelled_once(numbers: pa.Array) -> pa.Array:
    """Turn decimals into text if many repeat, as those of events at one place do. Spelling them is the slow part."""
    if not isinstance(numbers, pa.DoubleArray) or pc.count_distinct(numbers[:_FIRST_CELLS]).as_py() > _MOST_DISTINCT:
        return numbers
    distinct = pc.dictionary_encode(numbers)
    return distinct.dictionary.cast(pa.string()).take(distinct.indices)


def _inert(text: pa.Array) -> pa.Array:
    risky = pc.and_not(pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _NUMBER))
    return pc.if_else(risky, pc.utf8_replace_slice(text, 0, 0, "'"), text)
