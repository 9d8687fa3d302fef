"""Writing tables and layers for spreadsheets and GIS programs."""

import json
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from functools import lru_cache
from io import BytesIO
from itertools import zip_longest
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely
from pyproj import CRS

from netspot.errors import InputError
from netspot.io.csv_text import csv_header, csv_rows
from netspot.io.geopackage import NOT_UTF8, FeatureTable, gdal_writing, open_database, quoted, write_geopackage
from netspot.io.text import with_text_restored
from netspot.runtime.parallel import spread
from netspot.runtime.shelf import Held

# Makes some consecutive rows of a table.
Chunk: TypeAlias = Callable[[], pd.DataFrame]

CHUNK_ROWS = 125_000
_SEARCHED_BYTES, _FLUSHED_BYTES = 2**23, 2**25
# The bytes of a line or an area that has no points.
_EMPTY_WKB = 9


def write_csv(frame: pd.DataFrame, path: Path, *, append: bool = False) -> None:
    """Write UTF-8 CSV at full precision. Text that a spreadsheet would run as a formula gets a leading '."""
    with path.open("ab" if append else "wb") as file, closing(csv_blocks(frame, with_header=not append)) as blocks:
        file.writelines(blocks)


def garbled_in_excel(paths: Iterable[Path]) -> str | None:
    """Return a caution if any CSV file among these has text that Excel garbles when the file is double-clicked.

    Without a byte-order mark Excel reads the local code page. Adding one would break the programs that read the files.
    """
    names, word = [], ""
    for path in sorted((path for path in paths if path.suffix == ".csv"), key=lambda path: path.stem != "hotspots"):
        with path.open("rb") as file:
            start = file.read(_SEARCHED_BYTES)
        if not start.isascii():
            names.append(path.name)
            found = None if word else re.search(r"[A-Za-z]{0,20}[^\0-\x7f]\w{0,20}", start.decode(errors="replace"))
            word = found[0] if found else word
    if not names:
        return None
    return f"Excel garbles text such as {word!r} if you double-click {' or '.join(names)}."


def chunks_of(frame: pd.DataFrame) -> Iterator[Chunk]:
    """Yield a table in chunks, and one even if it is empty."""
    for start in range(0, max(len(frame), 1), CHUNK_ROWS):
        yield Held(frame.iloc[start : start + CHUNK_ROWS])


def write_chunks(chunks: Iterable[Chunk], parquet: Path, csv: Path | None) -> None:
    """Write a table that comes in chunks, of which only a few are ever in memory, as Parquet and perhaps as CSV."""

    def encode(chunk: Chunk) -> tuple[pa.Table, pa.Buffer | None]:
        rows = chunk()
        return as_arrow(rows), None if csv is None else csv_rows(rows)

    with ExitStack() as stack:
        writer, text = None, None if csv is None else stack.enter_context(csv.open("wb"))
        flush = stack.enter_context(_flushing([parquet] if csv is None else [csv, parquet]))
        for table, block in stack.enter_context(closing(spread(encode, chunks, bulky=True))):
            if writer is None:
                target = stack.enter_context(_for_arrow(parquet, "wb"))
                writer = stack.enter_context(pq.ParquetWriter(target, table.schema, use_dictionary=False))
                if text is not None:
                    text.write(csv_header(table.column_names))
            if table.num_rows:
                writer.write_table(table.cast(writer.schema))
            if text is not None and block is not None:
                text.write(block)
            flush()


@contextmanager
def _flushing(paths: list[Path]) -> Iterator[Callable[[], None]]:
    """Give what sends long files on their way to the disk, so that little is left to wait for once they are written."""
    with ThreadPoolExecutor(1) as waiting:
        started: list[Future[None]] = []

        def flush() -> None:
            # Where a file cannot be opened twice, as on Windows, it has to wait.
            if os.name == "posix" and paths[0].stat().st_size > _FLUSHED_BYTES and (not started or started[-1].done()):
                started.append(waiting.submit(to_disk, paths))

        yield flush
        # A full disk is reported only once.
        for one in started:
            one.result()


def to_disk(paths: Iterable[Path]) -> None:
    """Wait until files are on the disk. Some drives report that they are full only now."""
    for path in paths:
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def csv_blocks(frame: pd.DataFrame, *, with_header: bool = True) -> Generator[bytes, None, None]:
    """Yield the bytes of a table's CSV file."""
    if with_header:
        yield csv_header(frame.columns)
    yield from spread(lambda chunk: csv_rows(chunk()), chunks_of(frame), bulky=True)


def as_arrow(frame: pd.DataFrame) -> pa.Table:
    """Return a table as it is stored. A layer's has its shapes as WKB, and the description that GeoParquet asks for."""
    if not isinstance(frame, gpd.GeoDataFrame):
        return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    name, shapes = frame.geometry.name, frame.geometry.to_numpy()
    table = as_arrow(pd.DataFrame(frame).assign(**{name: None}))
    table = table.set_column(table.column_names.index(name), name, pa.array(shapely.to_wkb(shapes), pa.binary()))
    kinds = shapely.get_type_id(shapes)
    described = {
        "encoding": "WKB",
        "crs": frame.crs and json.loads(frame.crs.to_json(), object_hook=_without_members_ids),
        "geometry_types": sorted(shapes[np.argmax(kinds == kind)].geom_type for kind in set(kinds.tolist()) - {-1}),
    }
    if len(shapes) and np.isfinite(bounds := frame.total_bounds).all():
        described["bbox"] = bounds.tolist()
    geo = {"version": "1.1.0", "primary_column": name, "columns": {name: described}}
    return table.replace_schema_metadata({**table.schema.metadata, b"geo": json.dumps(geo)})


def _without_members_ids(entry: dict[str, Any]) -> dict[str, Any]:
    """Drop the ids of the datums that a CRS stands for. An older PROJ refuses a CRS if it lacks one of them."""
    return {**entry, "members": [{"name": each["name"]} for each in entry["members"]]} if "members" in entry else entry


def write_parquet(table: pd.DataFrame | pa.Table, path: Path) -> None:
    """Write Parquet, or GeoParquet for a layer, with text unaltered."""
    with _for_arrow(path, "wb") as target:
        pq.write_table(table if isinstance(table, pa.Table) else as_arrow(table), target, use_dictionary=False)


def read_parquet(path: Path) -> pd.DataFrame:
    """Read back what `write_parquet` wrote."""
    with _for_arrow(path, "rb") as source:
        schema = pq.read_schema(source)
        frame = gpd.read_parquet(source) if b"geo" in (schema.metadata or {}) else pd.read_parquet(source)
    return with_text_restored(frame, schema)


def _for_arrow(path: Path, mode: str) -> AbstractContextManager[Any]:
    """Give the path, or the open file where Arrow would refuse a name that is not UTF-8."""
    return path.open(mode) if NOT_UTF8.search(str(path)) else nullcontext(path)


def write_geojson(name: str, layer: gpd.GeoDataFrame, path: Path) -> None:
    """Write a layer as GeoJSON, which is in degrees wherever the CRS is known."""
    text = BytesIO()
    with gdal_writing(path):
        (layer if layer.crs is None else layer.to_crs(4326)).to_file(text, driver="GeoJSON", layer=name, index=False)
    path.write_bytes(text.getbuffer())


def as_layer(table: pa.Table, if_empty: str = "Unknown") -> FeatureTable:
    """Prepare a table that comes from `as_arrow` for GDAL. QGIS styles an empty one only if its kind is given."""
    ((column, described),) = json.loads(table.schema.metadata[b"geo"])["columns"].items()
    crs, kinds = described["crs"], described["geometry_types"] or [if_empty]
    # GDAL has no type for a column that is empty throughout.
    typed = [field.with_type(pa.string()) if pa.types.is_null(field.type) else field for field in table.schema]
    return FeatureTable(
        table.cast(pa.schema(typed)),
        column,
        kinds[0] if len(kinds) == 1 else "Unknown",
        crs and _crs_for_gdal(json.dumps(crs)),
        pc.sum(pc.greater(pc.binary_length(table[column]), _EMPTY_WKB)).as_py() or 0,
    )


@lru_cache(maxsize=16)
def _crs_for_gdal(described: str) -> str:
    crs = CRS.from_json(described)
    return f"EPSG:{code}" if (code := crs.to_epsg()) else crs.to_wkt("WKT1_GDAL")


def has_layers(path: Path, stored: Mapping[str, Path]) -> bool:
    """Tell whether layers of a GeoPackage have just the rows that these `stored` files would give them."""
    layers = {}
    for name, file in stored.items():
        with _for_arrow(file, "rb") as source:
            layers[name] = as_layer(pq.ParquetFile(source).read(use_threads=False))
    with tempfile.TemporaryDirectory() as folder:
        write_geopackage(layers, Path(folder, path.name))
        with open_database(path) as found, open_database(Path(folder, path.name)) as expected:
            queries = (f"SELECT * FROM {quoted(name)}" for name in layers)
            pairs = (pair for query in queries for pair in zip_longest(found.execute(query), expected.execute(query)))
            return all(one == other for one, other in pairs)


@contextmanager
def finished_file(path: Path) -> Iterator[Path]:
    """Give a hidden path to write to, which becomes `path` if the writing succeeds."""
    try:
        with hidden_folder(path.parent) as folder:
            yield folder / path.name
            (folder / path.name).replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error}") from None


@contextmanager
def hidden_folder(parent: Path) -> Iterator[Path]:
    """Give a new folder in `parent` for unfinished files, and remove it afterwards.

    A folder of `tempfile` is for its owner only. On Windows its files stay so when they are moved out of it.
    """
    folder = parent / f".partial-{secrets.token_hex(6)}"
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
