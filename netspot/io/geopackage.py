"""Writing a GeoPackage, and looking into one. It imports little, so that a helper process starts quickly."""

import re
import shutil
import sqlite3
import tempfile
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

GDAL_ERRORS = (DataSourceError, DataLayerError)
NOT_UTF8 = re.compile(r"[\udc80-\udcff]")
# pyogrio imports these if it can.
UNNEEDED = ("geopandas", "pandas", "pyproj", "shapely")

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


class FeatureTable(NamedTuple):
    """A `table` whose `column` has shapes of one `kind` as WKB. So many rows are `located`: their shape has points."""

    table: pa.Table
    column: str
    kind: str
    crs: str | None
    located: int


def write_geopackage(layers: Mapping[str, FeatureTable], path: Path) -> None:
    """Write a new file, and check that it is complete."""
    with written_by_gdal(path) as path, gdal_writing(path):
        for name, layer in layers.items():
            pyogrio.write_arrow(
                layer.table,
                path,
                layer=name,
                driver="GPKG",
                # The QGIS of a long-term release warns of the later versions, which add nothing that is used here.
                dataset_options={"VERSION": "1.2"},
                geometry_name=layer.column,
                geometry_type=layer.kind,
                crs=layer.crs,
            )
        _check_complete(layers, path)


@contextmanager
def gdal_writing(path: Path) -> Iterator[None]:
    """Raise OSError on a full disk, as the other writers do. GDAL reports that in its own ways or not at all."""
    with warnings.catch_warnings():
        # Plane units have no CRS, and GeoJSON has null for an infinite relative risk.
        warnings.filterwarnings("ignore", "'crs' was not provided|NaN of Infinity|NaN or Infinity")
        try:
            yield
        except (sqlite3.Error, *GDAL_ERRORS) as error:
            raise OSError(f"writing {path.name} failed ({textwrap.shorten(str(error), 200)})") from error


@contextmanager
def written_by_gdal(path: Path) -> Iterator[Path]:
    """Give the path to write `path` under: itself, or one that is then copied there.

    pyogrio cuts a path at ``!`` or ``;``, as if it were a URL, and would write elsewhere. It takes only UTF-8.
    """
    if vsi_path(str(path)) == str(path) and not NOT_UTF8.search(str(path)):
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


def _check_complete(layers: Mapping[str, FeatureTable], path: Path) -> None:
    """Check that a GeoPackage is sound, and has every feature in its tables and in their spatial indexes."""
    with open_database(path) as database:

        def rows(table: str) -> int:
            return int(database.execute(f"SELECT count(*) FROM {quoted(table)}").fetchone()[0])

        if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("the file is damaged")
        for name, layer in layers.items():
            if rows(name) != len(layer.table) or rows(f"rtree_{name}_geom_rowid") < layer.located:
                raise sqlite3.DatabaseError(f"the layer {name} is incomplete")


def open_database(path: Path) -> closing[sqlite3.Connection]:
    """Open a GeoPackage for reading, without locking it or making files beside it."""
    # A URI without an authority, which SQLite would refuse for a Windows network share.
    location = path.absolute().as_uri().removeprefix("file://")
    prefix = "file://" if location.startswith("/") else "file:////"
    return closing(sqlite3.connect(f"{prefix}{location}?immutable=1", uri=True))


def quoted(table: str) -> str:
    """Return a table's name as an SQL identifier."""
    return '"' + table.replace('"', '""') + '"'
