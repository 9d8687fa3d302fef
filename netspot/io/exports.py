"""Writing tables and layers for spreadsheets and GIS programs."""

import re
import secrets
import shutil
import sqlite3
import tempfile
import textwrap
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from io import BytesIO
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from netspot.errors import InputError
from netspot.io.csv_text import csv_header, csv_rows
from netspot.io.text import with_text_restored
from netspot.runtime.parallel import spread
from netspot.runtime.shelf import Held

# Makes some consecutive rows of a table.
Chunk: TypeAlias = Callable[[], pd.DataFrame]

GDAL_ERRORS = (DataSourceError, DataLayerError)
CHUNK_ROWS = 125_000
_SEARCHED_BYTES = 2**23
_NOT_UTF8 = re.compile(r"[\udc80-\udcff]")

_STYLES_TABLE = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME)"""
_STYLES_ENTRY = """INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
    VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"""
_ONE_STYLE = """INSERT INTO layer_styles (
    f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, styleSLD, useAsDefault,
    description, owner)
    SELECT '', '', table_name, column_name, 'netspot', ?, '', 1, '', ''
    FROM gpkg_geometry_columns WHERE table_name = ?"""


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
        return _as_arrow(rows), None if csv is None else csv_rows(rows)

    with ExitStack() as stack:
        writer, text = None, None if csv is None else stack.enter_context(csv.open("wb"))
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


def csv_blocks(frame: pd.DataFrame, *, with_header: bool = True) -> Generator[bytes, None, None]:
    """Yield the bytes of a table's CSV file."""
    if with_header:
        yield csv_header(frame.columns)
    yield from spread(lambda chunk: csv_rows(chunk()), chunks_of(frame), bulky=True)


def _as_arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)


def write_parquet(frame: pd.DataFrame, path: Path) -> None:
    """Write Parquet, or GeoParquet for a GeoDataFrame, with text unaltered."""
    with _for_arrow(path, "wb") as target:
        if isinstance(frame, gpd.GeoDataFrame):
            frame.to_parquet(target, index=False)
        else:
            pq.write_table(_as_arrow(frame), target, use_dictionary=False)


def read_parquet(path: Path) -> pd.DataFrame:
    """Read back what `write_parquet` wrote."""
    with _for_arrow(path, "rb") as source:
        schema = pq.read_schema(source)
        frame = gpd.read_parquet(source) if b"geo" in (schema.metadata or {}) else pd.read_parquet(source)
    return with_text_restored(frame, schema)


def _for_arrow(path: Path, mode: str) -> AbstractContextManager[Any]:
    """Give the path, or the open file where Arrow would refuse a name that is not UTF-8."""
    return path.open(mode) if _NOT_UTF8.search(str(path)) else nullcontext(path)


def write_layers(layers: Mapping[str, gpd.GeoDataFrame], path: Path) -> None:
    """Write a GeoPackage or, for one layer, GeoJSON, which is in degrees wherever the CRS is known.

    Like the other writers it raises OSError on a full disk, which GDAL reports in its own ways or not at all.
    """
    with written_by_gdal(path) as path, warnings.catch_warnings():
        # Plane units have no CRS, and GeoJSON has null for an infinite relative risk.
        warnings.filterwarnings("ignore", "'crs' was not provided|NaN of Infinity|NaN or Infinity")
        try:
            for name, layer in layers.items():
                if path.suffix == ".geojson":
                    text = BytesIO()
                    in_degrees = layer if layer.crs is None else layer.to_crs(4326)
                    in_degrees.to_file(text, driver="GeoJSON", layer=name, index=False)
                    path.write_bytes(text.getbuffer())
                else:
                    layer.to_file(path, layer=name, index=False)
            if path.suffix == ".gpkg":
                _check_complete(layers, path)
        except (sqlite3.Error, *GDAL_ERRORS) as error:
            raise OSError(f"writing {path.name} failed ({textwrap.shorten(str(error), 200)})") from error


@contextmanager
def written_by_gdal(path: Path) -> Iterator[Path]:
    """Give the path to write `path` under: itself, or one that is then copied there.

    pyogrio cuts a path at ``!`` or ``;``, as if it were a URL, and would write elsewhere. It takes only UTF-8.
    """
    if vsi_path(str(path)) == str(path) and not _NOT_UTF8.search(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        other = Path(folder, f"layers{path.suffix}")
        if vsi_path(str(other)) != str(other):
            raise OSError(f"GDAL misreads the names of both {path.parent} and the temporary folder {folder}")
        yield other
        shutil.copyfile(other, path)


def add_styles(path: Path, styles: Mapping[str, str]) -> None:
    """Give a GeoPackage's layers their default styles, in QML, in the table where QGIS looks for them."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA journal_mode = MEMORY")
            database.execute(_STYLES_TABLE)
            database.execute(_STYLES_ENTRY)
            database.executemany(_ONE_STYLE, [(style, layer) for layer, style in styles.items()])
    except sqlite3.Error as error:
        raise OSError(f"writing {path.name} failed ({error})") from error


def _check_complete(layers: Mapping[str, gpd.GeoDataFrame], path: Path) -> None:
    """Check that a GeoPackage is sound, and has every feature in its tables and in their spatial indexes."""
    with open_database(path) as database:

        def rows(table: str) -> int:
            return int(database.execute(f"SELECT count(*) FROM {quoted(table)}").fetchone()[0])

        if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("the file is damaged")
        for name, layer in layers.items():
            shapes = layer.geometry.to_numpy()
            located = (shapely.is_geometry(shapes) & ~shapely.is_empty(shapes)).sum()
            if rows(name) != len(layer) or rows(f"rtree_{name}_geom_rowid") < located:
                raise sqlite3.DatabaseError(f"the layer {name} is incomplete")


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


def open_database(path: Path) -> closing[sqlite3.Connection]:
    """Open a GeoPackage for reading, without locking it or making files beside it."""
    # A URI without an authority, which SQLite would refuse for a Windows network share.
    location = path.absolute().as_uri().removeprefix("file://")
    prefix = "file://" if location.startswith("/") else "file:////"
    return closing(sqlite3.connect(f"{prefix}{location}?immutable=1", uri=True))


def quoted(table: str) -> str:
    """Return a table's name as an SQL identifier."""
    return '"' + table.replace('"', '""') + '"'
