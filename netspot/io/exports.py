"""Writing tables and layers for spreadsheets and GIS programs."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from netspot._parallel import spread

_CHUNK_ROWS = 100_000
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def write_csv(frame: pd.DataFrame, path: Path, *, append: bool = False) -> None:
    """Write UTF-8 CSV at full precision. Text that a spreadsheet would run as a formula gets a leading '."""
    header = _inert(pa.array([str(name) for name in frame.columns])).to_pylist()
    options = pyarrow.csv.WriteOptions(include_header=False)

    def encode(start: int) -> pa.Buffer:
        rows = frame.iloc[start : start + _CHUNK_ROWS]
        sink = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.table([_cells(rows[name]) for name in rows.columns], names=header), sink, options)
        return sink.getvalue()

    if not append:
        pd.DataFrame(columns=header).to_csv(path, index=False, lineterminator="\n")
    with path.open("ab") as file, closing(spread(encode, range(0, len(frame), _CHUNK_ROWS))) as chunks:
        file.writelines(chunks)


def _cells(column: pd.Series) -> pa.Array:
    if pd.api.types.is_numeric_dtype(column):
        return pa.array(column, from_pandas=True)
    return _inert(pa.array(column.astype("str"), from_pandas=True))


def _inert(text: pa.Array) -> pa.Array:
    risky = pc.and_not(pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _NUMBER))
    return pc.if_else(risky, pc.utf8_replace_slice(text, 0, 0, "'"), text)


def write_parquet(frame: pd.DataFrame, path: Path) -> None:
    """Write Parquet, or GeoParquet for a GeoDataFrame, with text unaltered."""
    if isinstance(frame, gpd.GeoDataFrame):
        frame.to_parquet(path, index=False)
    else:
        pq.write_table(pa.Table.from_pandas(frame, preserve_index=False), path, use_dictionary=False)


def read_parquet(path: Path) -> pd.DataFrame:
    """Read back what `write_parquet` wrote."""
    return gpd.read_parquet(path) if b"geo" in (pq.read_schema(path).metadata or {}) else pd.read_parquet(path)


def write_layers(layers: Mapping[str, gpd.GeoDataFrame], path: Path) -> None:
    """Write a GeoPackage or, for one layer, GeoJSON, which is in degrees wherever the CRS is known."""
    with warnings.catch_warnings():
        # Plane units have no CRS, and GeoJSON has null for an infinite relative risk.
        warnings.filterwarnings("ignore", "'crs' was not provided|NaN of Infinity|NaN or Infinity")
        for name, layer in layers.items():
            in_degrees = path.suffix == ".geojson" and layer.crs is not None
            (layer.to_crs(4326) if in_degrees else layer).to_file(path, layer=name, index=False)
