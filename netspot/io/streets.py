"""Reading streets, in whatever form, as plain lines."""

import ast
import codecs
import re
import shutil
import sys
import unicodedata
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Objects
from netspot.errors import InputError, warn
from netspot.io.columns import listed, plain
from netspot.io.crs import parse_crs
from netspot.io.gis import (
    first_bytes,
    is_side_file,
    open_unpacked,
    packing_of,
    plain_path,
    read_layer,
    read_named_layer,
    split_layer,
    zipped_layers,
)
from netspot.io.graphs import Topology, graph_lines, read_graphml
from netspot.io.kept import KeptPath, read_once
from netspot.io.kinds import Kind, content_of, kind_of, kind_of_content
from netspot.io.limits import existing_file
from netspot.io.opening import open_table
from netspot.io.parquet import is_geoparquet
from netspot.io.tables import SAMPLE_ROWS
from netspot.io.text import TEXT, readable
from netspot.messages import Text

NETWORK_TYPES = ("drive", "walk", "bike", "all")
OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"
OVERTURE_CREDIT = "© OpenStreetMap contributors, Overture Maps Foundation (ODbL)"

# How the files begin that GDAL would misread or refuse.
_FORMS = {
    "osm": rb"(?s)[^<]{0,9}(?:<\?.*?\?>\s*|<!.*?>\s*)*<osm[\s>]",
    "graphml": rb"(?s)[^<]{0,9}(?:<\?.*?\?>\s*|<!.*?>\s*)*<graphml[\s>]",
    "pbf": rb"(?s).{6}OSMHeader",
    "json": rb'(?s)[^{]{0,9}\{(?:(?!"features").)*"elements"\s*:\s*\[',
}
_START_BYTES = 4096
_ZIPPED_FORMS = (".osm", ".pbf", ".graphml")
_TABLES = (Kind.TEXT, Kind.WORKBOOK)
_SPELLINGS = {
    r"[A-Za-z ]+\(": shapely.from_wkt,
    r"0[01][0-9A-Fa-f]{40}": shapely.from_wkb,
    r"\{": shapely.from_geojson,
}
_SRID = r"^\s*SRID=(\d+);"


class Layer(NamedTuple):
    """A file's rows, with a geometry if it has one, its `name` for messages, and what to say of it.

    `credit` is what a map must say of the source. `part` names the layer, if the file has several, and a graph has a
    `topology`. Ways of OpenStreetMap or Overture are filtered by the network type.
    """

    frame: pd.DataFrame
    name: str
    notes: tuple[Text, ...] = ()
    credit: str | None = None
    part: str | None = None
    topology: Topology | None = None
    is_filtered: bool = False


def read_streets(source: Any, network_type: str, tags: list[str]) -> Layer:
    """Read a file or table of lines, OpenStreetMap data with these `tags`, GraphML, a data frame or a graph."""
    layer = _read_source(source, network_type, list(source.tags) if isinstance(source, KeptPath) else tags)
    frame, name = layer.frame, layer.name
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(
            f"{name} cannot be read as streets. It has no lines: none of its columns ({listed(frame.columns)}) holds "
            "WKT, such as LINESTRING (...), or WKB. Give street center lines first, then the events."
        )
    if not _is_overture(frame) or layer.topology is not None:
        return layer._replace(credit=layer.credit or (OSM_CREDIT if _has_osm_ids(frame) else None))
    from netspot.io.osm import overture_roads

    roads = overture_roads(frame, name, network_type)
    note = f"{name}: {len(roads):,} of Overture's {len(frame):,} segments are roads for {network_type}."
    return layer._replace(frame=roads, notes=(*layer.notes, note), credit=OVERTURE_CREDIT, is_filtered=True)


def is_graph(source: Any) -> bool:
    """Tell whether something is a NetworkX graph, without the slow import that most runs do not need."""
    return "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph)


def _has_osm_ids(frame: pd.DataFrame) -> bool:
    return any(column == "@id" or plain(column) in ("osmid", "osmwayid") for column in frame.columns)


def _is_overture(frame: pd.DataFrame) -> bool:
    if "subtype" not in frame or "class" not in frame:
        return False
    subtypes = set(map(str, frame["subtype"].dropna()))
    return bool(subtypes) and subtypes <= {"road", "rail", "water"}


@read_once
def _read_source(source: Any, network_type: str, columns: list[str]) -> Layer:
    if is_graph(source):
        return _graph_layer(source, "the graph")
    if not isinstance(source, str | Path):
        return read_shapes(source, "lines")
    path = existing_file(split_layer(source)[0])
    try:
        form, members = _form_of(path), _zipped_forms(path)
        if len(members) == 1:
            with TemporaryDirectory() as folder, zipfile.ZipFile(path) as archive:
                copy = Path(folder, "unpacked")
                with archive.open(members[0]) as member, copy.open("wb") as file:
                    shutil.copyfileobj(member, file)
                form = _form_of(copy)
                if form is not None:
                    return _read_form(copy, form, network_type, columns, path)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    if members:
        raise InputError(f"{path} holds {listed(members)}. Unpack the file with the streets, and give that.")
    return read_shapes(source, "lines") if form is None else _read_form(path, form, network_type, columns, path)


def _form_of(path: Path) -> str | None:
    if not path.is_file():
        return None
    with open_unpacked(path) as file:
        start = file.read(_START_BYTES)
    # Without its zeros, UTF-16 reads like any other text.
    texts = (start, start.replace(b"\0", b""))
    return next((form for form, begins in _FORMS.items() if any(re.match(begins, text) for text in texts)), None)


def _zipped_forms(path: Path) -> list[str]:
    if not zipfile.is_zipfile(path) or zipped_layers(path):
        return []
    with zipfile.ZipFile(path) as archive:
        return [name for name in archive.namelist() if name.lower().endswith(_ZIPPED_FORMS) and not is_side_file(name)]


def _read_form(path: Path, form: str, network_type: str, columns: list[str], given: Path) -> Layer:
    """Read OpenStreetMap data or GraphML from the file `given`, or from an unpacked copy of it at `path`."""
    if form == "graphml":
        return _graph_layer(read_graphml(path, str(given)), readable(given.name))
    # It takes long to import osmium, and most runs do not need it.
    from netspot.io.osm import read_osm

    with plain_path(path) as file:
        ways = read_osm(file, str(given), form + (packing_of(path) if form == "osm" else ""), network_type, columns)
    return Layer(ways, readable(given.name), credit=OSM_CREDIT, is_filtered=True)


def _graph_layer(graph: Any, name: str) -> Layer:
    by_osmnx = str(graph.graph.get("created_with")).startswith("OSMnx")
    frame, topology = graph_lines(graph, name)
    return Layer(frame, name, credit=OSM_CREDIT if by_osmnx else None, topology=topology)


@read_once
def read_shapes(source: Any, kind: str) -> Layer:
    """Read the `kind` of layer that `read_layer` does, or a table, with the shapes that a column of it spells out."""
    if isinstance(source, pd.DataFrame) and not isinstance(source, gpd.GeoDataFrame):
        return _with_shapes(Layer(source, "the data frame"))
    if not isinstance(source, str | Path):
        return Layer(*read_layer(source, kind))
    file, part = split_layer(source)
    path = existing_file(file)
    holds = kind_of(path)
    if holds is Kind.PACKED and zipped_layers(path):
        holds = Kind.OTHER
    content = _unpacked(path, holds)
    if content is not None:
        with TemporaryDirectory() as folder:
            copy = Path(folder, "unpacked").with_suffix(kind_of_content(content).value)
            copy.write_bytes(content)
            try:
                return read_shapes(copy if part is None else f"{copy}:{part}", kind)._replace(name=readable(path.name))
            except InputError as error:
                raise InputError(str(error).replace(str(copy), str(path))) from None
    if holds in (*_TABLES, Kind.PACKED) or (holds is Kind.PARQUET and not _is_geoparquet(path)):
        table = open_table(source, lambda header: any(re.search("geom|wk[tb]|shape", plain(cell)) for cell in header))
        return _with_shapes(Layer(table.read(table.columns), table.name, (*table.notes, *map(warn, table.cautions))))
    frame, name, part = read_named_layer(source, kind)
    return Layer(frame, name, part=part)


def _is_geoparquet(path: Path) -> bool:
    with plain_path(path) as file:
        return is_geoparquet(file)


def _unpacked(path: Path, holds: Kind) -> bytes | None:
    """Return the content of a GIS file that GDAL cannot read as it is: packed, in UTF-16, or named as a table."""
    in_utf16 = first_bytes(path).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    misnamed = holds in (Kind.GEOJSON, Kind.GEOPACKAGE) and path.suffix.lower() in (".csv", ".tsv", ".psv")
    if not (holds is Kind.PACKED or misnamed or in_utf16):
        return None
    content = path.read_text("utf-16", errors="replace").encode() if in_utf16 else content_of(path)
    return None if kind_of_content(content) in _TABLES else content


def _with_shapes(layer: Layer) -> Layer:
    """Make a geometry of the first column that holds lines, or else other shapes. A table may have none."""
    dimensions = {
        name: shapely.get_dimensions(_shapes(cells.dropna().drop_duplicates().head(SAMPLE_ROWS))[0])
        for name, cells in layer.frame.items()
        if pd.api.types.infer_dtype(cells) in ("string", "bytes")
    }
    with_lines = [name for name, found in dimensions.items() if (found == 1).any()]
    columns = with_lines or [name for name, found in dimensions.items() if (found >= 0).any()]
    if not columns:
        return layer
    shapes, codes = _shapes(layer.frame[columns[0]])
    if len(codes) > 1:
        raise InputError(f"{layer.name}: {columns[0]!r} mixes the SRIDs {listed(codes)}. Export it in one CRS.")
    crs = parse_crs("streets_crs", f"EPSG:{codes[0]}") if codes else None
    rest = layer.frame.drop(columns=[columns[0], "geometry"], errors="ignore")
    notes = [f"{layer.name}: the shapes were taken from {columns[0]!r}."] if len(columns) > 1 else []
    return layer._replace(frame=gpd.GeoDataFrame(rest, geometry=shapes, crs=crs), notes=(*layer.notes, *notes))


def _shapes(cells: pd.Series) -> tuple[Objects, list[int]]:
    """Read WKT, WKB as bytes or in hexadecimal, or GeoJSON. Also return the EPSG codes that the cells name."""
    codes = set()
    with np.errstate(invalid="ignore"):
        if pd.api.types.infer_dtype(cells) == "bytes":
            shapes = shapely.from_wkb(cells.to_numpy(dtype=object, na_value=None), on_invalid="ignore")
        else:
            text = cells.astype(TEXT).fillna("").str.strip()
            codes = set(text.str.extract(_SRID)[0].dropna().astype(int))
            text = text.str.replace(_SRID + r"|^(?:\\x|0x)", "", regex=True)
            shapes = np.full(len(text), None)
            for pattern, parse in _SPELLINGS.items():
                spelled = text.str.match(pattern).to_numpy(dtype=bool)
                shapes[spelled] = parse(text[spelled].to_numpy(dtype=object), on_invalid="ignore")
    return shapely.force_2d(shapes), sorted(
        int(code) for code in {*codes, *np.unique(shapely.get_srid(shapes))} if code > 0
    )


def listed_values(value: Any) -> Any:
    """Return a cell as it is, or the list that it spells out. OSMnx makes one where it merges ways."""
    if isinstance(value, str) and re.match(r"""\[(?:['"]|\d+, |True|False)""", value):
        with suppress(ValueError, SyntaxError):
            return ast.literal_eval(value)
    return value


def cell_text(value: Any) -> str | None:
    """Return a name, a class or an id as text."""
    value = listed_values(value)
    if isinstance(value, list | tuple | set | np.ndarray):
        return "; ".join(sorted(map(str, value))) or None
    # Whole numbers turn into floats where a cell is empty.
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return None if pd.isna(value) else unicodedata.normalize("NFC", " ".join(str(value).split())) or None


def unaccented(column: object) -> str:
    """Reduce a column's name as `plain` does, and drop the accents of Latin letters."""
    return unicodedata.normalize(
        "NFC", re.sub(r"(?<=[a-zο])[\u0300-\u036f]", "", unicodedata.normalize("NFD", plain(column)))
    )
