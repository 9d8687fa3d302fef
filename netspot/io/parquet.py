"""Reading a table from Parquet or GeoParquet, by columns and row groups."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from netspot.errors import InputError
from netspot.io.gis import read_layer
from netspot.io.limits import MOST_ROWS, check_size
from netspot.io.tables import PIECE_ROWS, SAMPLE_ROWS, FrameTable, Piece, SeenFile, Table
from netspot.io.text import frame_of, readable

_GEOMETRY = b"geo"
_EXCERPT_GROUPS = 24
# A long row group is read in shares. Each has to decode the rows before it too, so they are few.
_MOST_SHARES = 12
_BUFFER_BYTES, _DECODED_ROWS = 1 << 20, 1 << 16


def open_parquet(path: Path, most_rows: int | None = None) -> Table:
    """Open a Parquet file. Geometries in another form than WKB are left to GeoPandas, which reads the whole file.

    Of more than `most_rows`, an excerpt is taken.
    """
    with _as_parquet(path):
        metadata = pq.read_metadata(_for_arrow(path))
        check_size(path.name, metadata.num_rows, MOST_ROWS, "rows")
        if (geometries := _geometries(metadata.metadata or {})) is None:
            return FrameTable(*read_layer(path, "points"))
        table = _ParquetTable(path, geometries)
        return table if most_rows is None or table.rows <= most_rows else table.excerpt(most_rows)


def is_geoparquet(path: Path) -> bool:
    """Tell whether a Parquet file has a geometry."""
    with _as_parquet(path):
        return _GEOMETRY in (pq.read_metadata(_for_arrow(path)).metadata or {})


class _Geometries(NamedTuple):
    """The `crs` of each geometry column, the main one first, and the columns of `boxes` that only index them."""

    crs: dict[str, Any]
    boxes: list[str]


class _ParquetTable(Table):
    layout = "Parquet"

    def __init__(self, path: Path, geometries: _Geometries) -> None:
        self._file, self._crs = SeenFile(path), geometries.crs
        with pq.ParquetFile(_for_arrow(path)) as file:
            schema = file.schema_arrow
            # Old pyarrow fails to read a file without row groups.
            batches = file.iter_batches(SAMPLE_ROWS, use_threads=False) if file.num_row_groups else ()
            first = pa.Table.from_batches(islice(batches, 1), schema)
            self._group_rows = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
        sample = _as_frame(first, self._crs)
        # Pandas stores its index among the columns, and names of any type as text.
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        self._stored = dict(zip(sample.columns, (name for name in schema.names if name not in index), strict=True))
        super().__init__(path.name, sample.drop(columns=geometries.boxes, errors="ignore"), sum(self._group_rows))

    def read(self, columns: Sequence[Any]) -> pd.DataFrame:
        return self._reader(columns, range(len(self._group_rows)))() if self.rows else self.sample[list(columns)]

    def pieces(self, columns: Sequence[Any]) -> Iterator[Piece]:
        # Each piece reads the description of all row groups, so small ones go together.
        first = rows = 0
        for stop, size in enumerate(self._group_rows, 1):
            rows += size
            if rows >= PIECE_ROWS or (rows and stop == len(self._group_rows)):
                read, shares = self._reader(columns, range(first, stop)), min(rows // PIECE_ROWS, _MOST_SHARES)
                each = -(-rows // max(shares, 1))
                for start in range(0, rows, each):
                    own = read if each == rows else partial(read, share=range(start, min(start + each, rows)))
                    yield Piece(own, min(each, rows - start), in_place=True)
                first, rows = stop, 0

    def excerpt(self, rows: int) -> Table:
        """Return the first rows of some row groups, from the first group to the last."""
        filled = np.flatnonzero(self._group_rows)
        groups = np.unique(filled[np.linspace(0, len(filled) - 1, _EXCERPT_GROUPS).astype(int)]).tolist()
        with pq.ParquetFile(_for_arrow(self._file.path)) as file:
            firsts = [next(file.iter_batches(rows // len(groups) + 1, [group], use_threads=False)) for group in groups]
        table = FrameTable(_as_frame(pa.Table.from_batches(firsts), self._crs)[self.columns], self.name)
        table.layout, table.share = self.layout, table.rows / self.rows
        return table

    def _reader(self, columns: Sequence[Any], groups: range) -> Callable[..., pd.DataFrame]:
        return partial(_read, self._file, [self._stored[column] for column in columns], groups, self._crs)


def _for_arrow(path: Path) -> Any:
    """Arrow opens no file whose name is not UTF-8."""
    return path if readable(str(path)) == str(path) else pa.BufferReader(path.read_bytes())


def _read(
    seen: SeenFile, columns: list[str], groups: range, crs: dict[str, Any], share: range | None = None
) -> pd.DataFrame:
    """Read some row groups, or only a `share` of their rows."""
    options = {} if share is None else {"buffer_size": _BUFFER_BYTES, "pre_buffer": False}
    try:
        with _as_parquet(seen.path), pq.ParquetFile(_for_arrow(seen.path), **options) as file:
            if share is None:
                return _as_frame(
                    file.read_row_groups(groups, columns, use_threads=False, use_pandas_metadata=True), crs
                )
            start, wanted = 0, []
            for batch in file.iter_batches(_DECODED_ROWS, groups, columns, use_threads=False, use_pandas_metadata=True):
                if start + len(batch) > share.start:
                    wanted.append(batch[max(share.start - start, 0) : share.stop - start])
                if (start := start + len(batch)) >= share.stop:
                    break
            return _as_frame(pa.Table.from_batches(wanted), crs)
    finally:
        seen.check()


def _as_frame(table: pa.Table, crs: dict[str, Any]) -> pd.DataFrame:
    # Unchecked, damaged text would fail only where it is used.
    table.validate(full=True)
    frame = frame_of(table)
    for name in crs:
        if name in frame:
            with np.errstate(invalid="ignore"):
                frame[name] = gpd.array.from_wkb(frame[name].to_numpy(), crs=crs[name])
    active = next(iter(crs), None)
    return frame.set_geometry(active) if active is not None and active in frame else frame


def _geometries(footer: dict[bytes, bytes]) -> _Geometries | None:
    """Return a file's geometries, unless some are not described as WKB. GDAL describes them in the footer alone."""
    if _GEOMETRY not in footer:
        return _Geometries({}, [])
    try:
        described = json.loads(footer[_GEOMETRY])
        columns = {name: described["columns"][name] for name in (described["primary_column"], *described["columns"])}
        if any(column["encoding"] != "WKB" for column in columns.values()):
            return None
        boxes = [column["covering"]["bbox"]["xmin"][0] for column in columns.values() if "covering" in column]
        return _Geometries({name: column.get("crs", "OGC:CRS84") for name, column in columns.items()}, boxes)
    except (LookupError, TypeError, ValueError):
        return None


@contextmanager
def _as_parquet(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, RuntimeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path} cannot be read as Parquet: {error}") from None
