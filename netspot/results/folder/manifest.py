"""What a folder's run.json says about its files, and the checksums that tell which of them are still netspot's own."""

import json
import re
import sqlite3
import zlib
from collections.abc import Collection, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyarrow as pa

from netspot.io.exports import csv_blocks, has_layers, read_parquet
from netspot.io.geopackage import GDAL_ERRORS, open_database, quoted
from netspot.io.gis import plain_path
from netspot.runtime.parallel import spread

RUN = "run.json"
STORE = "store"
FORMAT = 4
LOCK_FILE = ".netspot.lock"
# In a study's run.json: the names of the folders that hold its sections. Their files are among its checksums.
SECTIONS = "sections"
# The keys of run.json that describe the folder rather than the result.
FOLDER_KEYS = ("files", "store", "checksums")

# On shared and exFAT drives macOS keeps a file's attributes in a side file, which it moves and deletes with the file.
_SIDE_FILE = "._"
_PLAIN_NAME = re.compile(r"(\._)?[^./\\:\x00][^/\\:\x00]*")
_MADE_BY_DESKTOPS = (".DS_Store", "Thumbs.db", "desktop.ini")
# A block of this size is still in the processor's cache when it is summed.
_BLOCK = 2**18
# What GIS programs may update in a GeoPackage that they only show: indexes, extents, counts and time stamps.
_HOUSEKEEPING = ("sqlite_", "rtree_", "gpkg_contents", "gpkg_ogr_contents", "gpkg_extensions", "gpkg_spatial_ref_sys")
_USERS_STYLES = "SELECT 1 FROM layer_styles WHERE styleName IS NOT 'netspot'"


def read_run(folder: Path) -> dict[str, Any] | None:
    """Return the run.json of the result in a folder, or None if it has none."""
    try:
        run = json.loads((folder / RUN).read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return None
    return run if isinstance(run, dict) and type(run.get("format")) is int and "version" in run else None


def stored_name(table: str) -> str:
    """Return where in a folder a table is stored."""
    return f"{STORE}/{table}.parquet"


def files_in(folder: Path) -> list[str]:
    """Return the names of the files in and below a folder, with run.json first, and none of the system's own."""
    others = (_SIDE_FILE, LOCK_FILE, *_MADE_BY_DESKTOPS)
    paths = (path for path in folder.rglob("*") if not path.name.startswith(others))
    names = (path.relative_to(folder).as_posix() for path in paths if not path.is_dir())
    return sorted(names, key=lambda name: (name != RUN, name))


def write_run(folder: Path, run: Mapping[str, Any], tables: list[str]) -> list[str]:
    """Write run.json for the files in a new folder, and return the names of the exports."""
    names = files_in(folder)
    exports = [name for name in names if "/" not in name]
    described = {**run, "files": exports, "store": tables}
    sums = spread(_file_checksum, [folder / name for name in names])
    checksums = {RUN: _json_checksum(described)} | dict(zip(names, sums, strict=True))
    text = json.dumps({**described, "checksums": checksums}, indent=2, allow_nan=False)
    (folder / RUN).write_text(text + "\n", encoding="utf-8")
    return exports


def is_sound(run: Mapping[str, Any]) -> bool:
    """Tell whether run.json lists its files properly: by plain names, which cannot lead out of the folder."""
    for names in (run.get("files"), run.get("store"), run.get(SECTIONS, [])):
        if not isinstance(names, list) or not all(isinstance(n, str) and _PLAIN_NAME.fullmatch(n) for n in names):
            return False
    if "checksums" not in run:
        return True
    checksums = run["checksums"]
    return isinstance(checksums, dict) and all(
        isinstance(checksums.get(name), dict) and all(map(_PLAIN_NAME.fullmatch, name.split("/")))
        for name in claimed(run)
    )


def claimed(run: Mapping[str, Any]) -> list[str]:
    """Return the files that a sound run.json claims, itself first."""
    exports = [name for name in run["files"] if not name.startswith(_SIDE_FILE)]
    sections = tuple(f"{name}/" for name in run.get(SECTIONS, ()))
    below = [name for name in run.get("checksums", ()) if name.startswith(sections)]
    return list(dict.fromkeys([RUN, *exports, *map(stored_name, run["store"]), *below]))


def folders_of(names: Iterable[str]) -> list[str]:
    """Return the folders that hold these files, each before the one that holds it."""
    return sorted({name[: slash.start()] for name in names for slash in re.finditer("/", name)}, reverse=True)


def is_as_written(folder: Path, name: str, run: Mapping[str, Any]) -> bool:
    """Tell whether a claimed file is still as netspot wrote it. netspot makes no links."""
    path = folder / name
    if not path.is_file() or any((folder / part).is_symlink() for part in (name, *folders_of([name]))):
        return False
    if "checksums" not in run:
        return _agrees_with_store(folder, name, run["store"])
    if name == RUN:
        described = {key: value for key, value in run.items() if key != "checksums"}
        return bool(_json_checksum(described) == run["checksums"][RUN])
    return is_unchanged(path, run["checksums"][name])


def _file_checksum(path: Path) -> dict[str, Any]:
    """Return a file's size and CRC-32, and for a GeoPackage also a checksum of its content.

    That leaves out the rows of the layers that are `stored`, which would take longer to sum up than to write.
    """
    checksum = {"size": path.stat().st_size, "crc32": _crc(path)}
    if path.suffix != ".gpkg":
        return checksum
    with open_database(path) as database:
        layers = sorted(name for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns"))
    stored = [name for name in layers if (path.parent / stored_name(name)).is_file()]
    return {**checksum, "content": _content_crc(path, stored), "stored": stored}


def is_unchanged(path: Path, checksum: Mapping[str, Any]) -> bool:
    """Tell whether a file has this checksum. A GeoPackage that was merely opened counts as unchanged."""
    if path.stat().st_size == checksum.get("size") and _crc(path) == checksum.get("crc32"):
        return True
    try:
        stored = {name: path.parent / stored_name(name) for name in checksum.get("stored", ())}
        is_alike = "content" in checksum and _content_crc(path, stored) == checksum["content"]
        return is_alike and (not stored or has_layers(path, stored))
    except (OSError, ValueError, TypeError, KeyError, sqlite3.Error, pa.ArrowException):
        return False


def _json_checksum(value: object) -> dict[str, Any]:
    """Return a checksum of a JSON value that does not depend on how its file is laid out."""
    return {"content": f"{zlib.crc32(json.dumps(json.loads(json.dumps(value)), sort_keys=True).encode()):08x}"}


def _crc(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            crc = zlib.crc32(block, crc)
    return f"{crc:08x}"


def _content_crc(path: Path, stored: Collection[str]) -> str:
    """Sum up all tables, which takes in added layers, columns and styles. Of the `stored`, only the columns count."""
    crc = 0
    with open_database(path) as database:
        tables = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name")
        for (name,) in tables.fetchall():
            if name.startswith(_HOUSEKEEPING):
                continue
            rows = database.execute(f"SELECT * FROM {quoted(name)}")
            batch = [] if name in stored else rows.fetchmany(1000)
            if batch or not name.startswith("gpkg_"):
                crc = zlib.crc32(ascii((name, [column[0] for column in rows.description])).encode(), crc)
            while batch:
                crc = zlib.crc32(ascii(batch).encode(), crc)
                batch = rows.fetchmany(1000)
    return f"{crc:08x}"


def _agrees_with_store(folder: Path, name: str, tables: Collection[str]) -> bool:
    """Tell whether nothing shows a change to a file of a result without checksums, as the first release wrote them.

    An export is compared with the store that it was made from. That cannot find every change, so such a result is
    set aside rather than deleted.
    """
    path = folder / name
    if path.suffix in (".json", ".html", ".png"):
        return True
    if path.stem not in tables:
        return False
    try:
        table = read_parquet(folder / stored_name(path.stem))
        if path.suffix == ".csv":
            with (
                path.open("rb") as file,
                closing(csv_blocks(table.drop(columns="geometry", errors="ignore"))) as blocks,
            ):
                return all(file.read(len(block)) == bytes(block) for block in blocks) and not file.read(1)
        if path.suffix == ".parquet":
            return path.parent != folder or bool(read_parquet(path).equals(table))
        if path.suffix == ".gpkg":
            with open_database(path) as database:
                layers = {layer for (layer,) in database.execute("SELECT table_name FROM gpkg_contents")}
                if "layer_styles" in layers and not database.execute(_USERS_STYLES).fetchone():
                    layers.remove("layer_styles")
            if not layers <= {"hotspots", "centers", *tables}:
                return False
        with plain_path(path) as plain:
            layer = gpd.read_file(plain, layer="hotspots")
        # GeoJSON without features has no columns either.
        return len(layer) == len(table) and (layer.empty or set(layer.columns) == set(table.columns))
    except (OSError, ValueError, sqlite3.Error, pa.ArrowException, *GDAL_ERRORS):
        return False
