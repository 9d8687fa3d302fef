"""Reading a layer of points, lines or polygons from a GIS file."""

import bz2
import codecs
import gzip
import json
import os
import re
import shutil
import struct
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from inspect import signature
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import shapely

from netspot.arrays import Ints, Objects
from netspot.errors import InputError
from netspot.io.columns import listed
from netspot.io.kept import read_once
from netspot.io.limits import MOST_LINES, MOST_ROWS, check_size, existing_file
from netspot.io.text import TEXT, readable
from netspot.messages import typed_or_picked

PARQUET = (".parquet", ".geoparquet", ".pq")

_TYPE_WORDS = {
    "points": ("Point",),
    "lines": ("Line", "Curve"),
    "lines or points": ("Line", "Curve", "Point"),
    "polygons": ("Polygon", "Surface"),
    "places": ("Point", "Polygon", "Surface", "Line", "Curve"),
}
_ZIPPED = re.compile(r".*?\.gdb/|.*\.(?:shp|gpkg|geojson|fgb)$", re.IGNORECASE)
_MISREAD = re.compile("[!;\t\r\n\udc80-\udcff]")
# Times with summer and winter offsets would be moved to UTC, and some to another day. Pyogrio 0.12 can leave them.
_OWN_CLOCKS = (
    {"mixed_offsets_as_utc": False} if "mixed_offsets_as_utc" in signature(pyogrio.read_dataframe).parameters else {}
)


@read_once
def read_layer(source: Any, kind: str, most: int | None = None) -> tuple[gpd.GeoDataFrame, str]:
    """Return the `kind` of layer (points, lines or polygons) in a file or frame, and its name for messages.

    ``file.gpkg:layer`` picks one of several layers. Of a file that GDAL reads, only the first `most` rows are read.
    """
    return read_named_layer(source, kind, most)[:2]


def read_named_layer(source: Any, kind: str, most: int | None = None) -> tuple[gpd.GeoDataFrame, str, str | None]:
    """Also return the layer's own name, if the file has several. Lines have the file's feature ids as their index."""
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if isinstance(source, gpd.GeoDataFrame):
        if source.active_geometry_name is None:
            raise InputError(f"The GeoDataFrame of {kind} has no geometry column. Set one with set_geometry.")
        return source, "the GeoDataFrame", None
    source, layer = split_layer(source)
    path, limit = existing_file(source), MOST_ROWS if kind == "points" else MOST_LINES
    name = readable(path.name)
    try:
        with warnings.catch_warnings():
            # Rows that these concern, such as those with NaN coordinates, are counted by the callers.
            warnings.simplefilter("ignore")
            if path.suffix.lower() in PARQUET or first_bytes(path).startswith(b"PAR1"):
                with plain_path(path) as plain:
                    check_size(name, pq.read_metadata(plain).num_rows, limit, "rows")
                    # Arrow's pool has a thread for each core, whatever `threads` says, and geometry is one column.
                    return gpd.read_parquet(plain, use_threads=False), name, None
            with _for_gdal(path) as plain:
                where, layer, has_others = _choose_layer(plain, path, kind, layer)
                info = pyogrio.read_info(where, layer=layer)
                check_size(name, info["features"], limit, "features")
                more = _OWN_CLOCKS if kind == "points" else {"fid_as_index": kind == "lines"}
                is_whole_json = info["driver"] == "GeoJSON" and most is None
                mended = _with_every_feature(plain, where, info["features"]) if is_whole_json else None
                frame = pyogrio.read_dataframe(
                    mended or where,
                    layer=None if mended else layer,
                    on_invalid="ignore",
                    force_2d=True,
                    max_features=most,
                    **more,
                )
            if kind == "lines":
                frame.index.name = info["fid_column"] or ("id" if info["driver"] == "GeoJSON" else "fid")
            return _as_utf8(frame) if info["driver"] == "ESRI Shapefile" else frame, name, layer if has_others else None
    except InputError:
        raise
    except UnicodeDecodeError as error:
        text = error.object[:80].decode(errors="replace")
        raise InputError(f"{source} has text that is not UTF-8, such as {text!r}. Save it in UTF-8.") from None
    except (
        RuntimeError,
        ValueError,
        OSError,
        zipfile.BadZipFile,
        pa.ArrowException,
        shapely.errors.ShapelyError,
    ) as error:
        cause = str(error).split(";")[0].splitlines()[0]
        raise InputError(f"{source} cannot be read as a GIS file of {kind}: {cause}") from None


def single_parts(shapes: Objects, *, with_points: bool = False) -> tuple[Objects, Ints]:
    """Return the valid lines among all parts of `shapes`, if asked also the points, and the row of each."""
    row = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
        shapes, owner = shapely.get_parts(shapes, return_index=True)
        row = row[owner]
    wanted = np.isin(shapely.get_dimensions(shapes), (0, 1) if with_points else 1)
    with np.errstate(invalid="ignore"):
        valid = wanted & np.isfinite(shapely.bounds(shapes)).all(axis=1) & np.isfinite(shapely.length(shapes))
    return shapes[valid], row[valid]


def split_layer(source: Any) -> tuple[Any, str | None]:
    """Part ``file.gpkg:layer`` or ``book.xlsx:Sheet`` into the file and the name. Anything else has no name."""
    if isinstance(source, str | Path) and not os.path.lexists(Path(source).expanduser()):
        file, _, name = str(source).rpartition(":")
        path = Path(file).expanduser()
        # Path's own methods raise for too long a name.
        if file and (os.path.isfile(path) or (path.suffix.lower() == ".gdb" and os.path.isdir(path))):  # noqa: PTH112, PTH113
            return file, name
    return source, None


def packing_of(path: Path) -> str:
    """Return ".gz" or ".bz2" for a file whose content is packed in that way, or else nothing."""
    start = first_bytes(path)
    return ".gz" if start.startswith(b"\x1f\x8b") else ".bz2" if re.match(rb"BZh\d1AY", start) else ""


def open_unpacked(path: Path) -> Any:
    """Open a file to read its bytes, through gzip or bzip2 if need be."""
    packing = packing_of(path)
    return gzip.open(path) if packing == ".gz" else bz2.open(path) if packing == ".bz2" else path.open("rb")


def zipped_layers(path: Path) -> list[str]:
    """Return the GIS files and geodatabases in a zip archive, or none for another kind of file."""
    if not first_bytes(path).startswith(b"PK\x03\x04"):
        return []
    with zipfile.ZipFile(path) as archive:
        found = [_ZIPPED.match(member) for member in archive.namelist() if not is_side_file(member)]
    return list(dict.fromkeys(match[0].rstrip("/") for match in found if match))


def is_side_file(name: str) -> bool:
    """Tell whether a file is one of those in which macOS keeps another's attributes, in a folder or an archive."""
    return re.search(r"(?:^|/)(?:\._|__MACOSX/)", name) is not None


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """Yield a path, or a link to it where it has bytes that are not UTF-8, or what pyogrio takes for a URL's parts."""
    if not _MISREAD.search(str(path)):
        yield path
        return
    with TemporaryDirectory() as folder:
        yield _linked(path, Path(folder))


@contextmanager
def _for_gdal(path: Path) -> Iterator[Path]:
    """Yield a plain path, at which each shapefile has its index and no side file of macOS."""
    members = zipped_layers(path)
    if members:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    else:
        names = [file.name for file in (path.iterdir() if path.is_dir() else _parts(path))]
    lower = {name.lower() for name in names if not is_side_file(name)}
    lacks_index = any(name.endswith(".shp") and f"{name[:-1]}x" not in lower for name in lower)
    if not lacks_index and not (path.is_dir() and any(map(is_side_file, names))):
        with plain_path(path) as plain:
            yield plain
        return
    with TemporaryDirectory() as folder:
        plain = Path(folder)
        if members:
            with zipfile.ZipFile(path) as archive:
                files = [name for name in names if not name.endswith("/") and not is_side_file(name)]
                # Where two folders hold files of one name, the folders become part of the names.
                is_unique = len({Path(name).name for name in files}) == len(files)
                for member in files:
                    copy = plain / _plain_name(member if is_unique else member.replace("/", "_"))
                    with archive.open(member) as packed, copy.open("wb") as file:
                        shutil.copyfileobj(packed, file)
        else:
            plain = _linked(path, plain)
        for shapes in list(Path(folder).rglob("*.[sS][hH][pP]")):
            if not any(part.suffix.lower() == ".shx" for part in _parts(shapes)):
                shapes.with_suffix(".shx").write_bytes(_shape_index(shapes.read_bytes()))
        yield plain


def _parts(path: Path) -> list[Path]:
    """Return a file with those that belong to it, such as a shapefile's table or a GeoPackage's journal."""
    with suppress(PermissionError):
        return [file for file in path.parent.iterdir() if file.stem == path.stem and file.is_file()]
    return [path]


def _plain_name(name: str) -> str:
    return _MISREAD.sub("_", Path(name).name)


def _linked(path: Path, folder: Path) -> Path:
    """Link a file with its parts, or a folder's files, into another folder. Windows may only allow a copy."""
    plain = folder / _plain_name(path.name)
    if path.is_dir():
        plain.mkdir()
    for file in path.iterdir() if path.is_dir() else _parts(path):
        link = (plain if path.is_dir() else folder) / _plain_name(file.name)
        if file == path or (file.is_file() and not is_side_file(file.name)):
            try:
                link.symlink_to(file.resolve())
            except OSError:
                shutil.copyfile(file, link)
    return plain


def _shape_index(shapes: bytes) -> bytes:
    """Return the .shx of a .shp: its header, and each record's start and size in words of two bytes.

    GDAL can do this too, but only by a setting for the whole process.
    """
    records, start = [], 100
    while start + 8 <= len(shapes):
        size = struct.unpack_from(">I", shapes, start + 4)[0]
        if start + 8 + 2 * size > len(shapes):
            raise ValueError("it is cut short")
        records.append(struct.pack(">II", start // 2, size))
        start += 8 + 2 * size
    return shapes[:24] + struct.pack(">I", 50 + 4 * len(records)) + shapes[28:100] + b"".join(records)


def first_bytes(path: Path) -> bytes:
    """Return how a file begins, or nothing for a folder."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(8)


def _with_every_feature(path: Path, where: str, seen: int) -> bytes | None:
    """Return a GeoJSON file with each entry marked as a feature, if it has more than GDAL has `seen`.

    GDAL skips an entry without that mark, and says nothing.
    """
    try:
        if members := [member for member in zipped_layers(path) if where.endswith(f"/{member}")]:
            with zipfile.ZipFile(path) as archive:
                content = archive.read(max(members, key=len))
        else:
            with open_unpacked(path) as file:
                content = file.read()
        # To count, nothing but the list has to be kept.
        entries = json.loads(content, object_hook=lambda found: found.get("features"), parse_float=len, strict=False)
        if not isinstance(entries, list) or len(entries) <= seen:
            return None
        whole = json.loads(content, strict=False)
    except (ValueError, OSError):
        return None  # GDAL is more lenient, as with comments.
    entries = (entry if isinstance(entry, dict) else {} for entry in whole["features"])
    whole["features"] = [
        {"geometry": entry, "type": "Feature"} if "coordinates" in entry else entry | {"type": "Feature"}
        for entry in entries
    ]
    return json.dumps(whole).encode()


def _as_utf8(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Mend the text of a shapefile that is in UTF-8 but does not say so, and so was read as Latin-1."""
    text = [name for name in frame.columns if pd.api.types.infer_dtype(frame[name]) == "string"]
    cells = pd.concat([pd.Series(frame.columns), *(frame[name].dropna() for name in text)]).astype(TEXT)
    mended = _decoded(cells[cells.str.contains(r"[^\x00-\x7f]")].unique())
    if not mended:
        return frame
    for name in text:
        frame[name] = frame[name].mask(frame[name].isin(mended), frame[name].map(mended))
    return frame.rename(columns=mended)


def _decoded(texts: Iterable[str]) -> dict[str, str]:
    """Return what each text reads as in UTF-8, if all are valid in it. A field's width may cut off a last letter."""
    for misread_as in ("latin-1", "cp1252"):
        with suppress(UnicodeError):
            mended = {text: codecs.getincrementaldecoder("utf-8")().decode(text.encode(misread_as)) for text in texts}
            return {} if all(map(str.isascii, mended.values())) else mended
    return {}


def layers_in(path: Path) -> list[tuple[str, str, str]]:
    """Return where GDAL finds each layer of a file or an archive that has shapes, its name and their kind."""
    # The braces let GDAL open an archive whatever its ending.
    archive = path if path.suffix.lower() == ".zip" else f"{{{path}}}"
    places = [f"/vsizip/{archive}/{member}" for member in zipped_layers(path)] or [str(path)]
    return [(place, name, shape) for place in places for name, shape in pyogrio.list_layers(place) if shape]


def _choose_layer(path: Path, given: Path, kind: str, wanted: str | None) -> tuple[str, str, bool]:
    """Return where GDAL finds the layer, its name, and whether there are others. Messages name the file as `given`."""
    layers = layers_in(path)
    if wanted is not None:
        fitting = [layer for layer in layers if layer[1] == wanted]
        fitting = fitting or [layer for layer in layers if layer[1].casefold() == wanted.casefold()]
    else:
        fitting = [layer for layer in layers if any(word in layer[2] for word in _TYPE_WORDS[kind])]
        fitting = fitting or [layer for layer in layers if layer[2].startswith(("Unknown", "GeometryCollection"))]
    if len(fitting) == 1:
        return fitting[0][0], fitting[0][1], len(layers) > 1
    found = listed(f"{name} ({shape})" for _, name, shape in fitting or layers)
    if fitting:
        holding = f"that may hold {kind}" if fitting[0][2].startswith(("Unknown", "Geometry")) else f"of {kind}"
        advice = typed_or_picked(f"Choose one as {given}:{fitting[0][1]}.", "Choose under “Layer or sheet”.")
        raise InputError(f"{given} has several layers {holding}: {found}. " + advice)
    missing = kind if wanted is None else f"layer {wanted!r}"
    raise InputError(f"{given} has no {missing}. Its layers with geometry: {found}. Are the files in the right order?")
