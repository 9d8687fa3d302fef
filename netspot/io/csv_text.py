"""The text of a CSV file: numbers at full precision, and no cell that a spreadsheet would run as a formula."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from netspot.io import spelling
from netspot.io.text import TEXT, bytes_of
from netspot.runtime.compiling import IS_COMPILING

# Fewer rows than this are not worth compiling for.
_FEWEST_COMPILED = 20_000 if IS_COMPILING else np.inf
_RISKY_STARTS = np.isin(np.arange(256), list(b"=+-@ \t\n\f\r"))
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def csv_header(names: Iterable[object]) -> bytes:
    """Return the first line."""
    header = _inert(pa.array([str(name) for name in names], pa.large_string())).to_pylist()
    return str(pd.DataFrame(columns=header).to_csv(index=False, lineterminator="\n")).encode()


def csv_rows(rows: pd.DataFrame) -> pa.Buffer:
    """Return the lines of some rows."""
    if len(rows) >= _FEWEST_COMPILED and (lines := _compiled_lines(rows)) is not None:
        return lines
    columns = [_cells(column) for _, column in rows.items()]
    sink, options = pa.BufferOutputStream(), pyarrow.csv.WriteOptions(include_header=False, batch_size=8192)
    pyarrow.csv.write_csv(pa.table(columns, names=list(map(str, rows.columns))), sink, options)
    return sink.getvalue()


def _compiled_lines(rows: pd.DataFrame) -> pa.Buffer | None:
    """Return the lines, unless a column has numbers of a rare type."""
    kinds, starts = np.zeros((2, len(rows.columns)), np.int64)
    values, filled, texts = np.empty(rows.shape[::-1], np.int64), np.empty(rows.shape[::-1], bool), [np.empty(0, "u1")]
    for at, (_, column) in enumerate(rows.items()):
        filled[at] = column.notna()
        if column.dtype == np.float64:
            kinds[at], values[at] = spelling.DECIMAL, column.to_numpy().view(np.int64)
        elif column.dtype.kind in "ib":
            kinds[at] = spelling.WHOLE if column.dtype.kind == "i" else spelling.TRUTH
            values[at] = column.to_numpy(np.int64, na_value=0)
        elif pd.api.types.is_numeric_dtype(column):
            return None
        else:
            (bounds, text), starts[at] = bytes_of(_cells(column)), sum(map(len, texts))
            kinds[at], values[at], texts = spelling.QUOTED, bounds[1:] + starts[at], [*texts, text]
    cells = spelling.Packed(kinds, values, filled, starts, np.concatenate(texts))
    lines = pa.allocate_buffer(spelling.MOST_BYTES * values.size + 2 * len(cells.text))
    return lines[: spelling.write_lines(cells, spelling.powers_of_ten(), np.frombuffer(lines, np.uint8))]


def _cells(column: pd.Series) -> pa.Array:
    is_number = pd.api.types.is_numeric_dtype(column)
    cells = pa.array(column if is_number else column.astype(TEXT), from_pandas=True)
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    return cells if is_number else _inert(cells.cast(pa.large_string()))


def _inert(text: pa.Array) -> pa.Array:
    bounds, content = bytes_of(text)
    if not len(content) or not _RISKY_STARTS[content.take(bounds[:-1], mode="clip")].any():
        return text
    risky = pc.and_not(pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _NUMBER))
    return pc.if_else(risky, pc.utf8_replace_slice(text, 0, 0, "'"), text)
