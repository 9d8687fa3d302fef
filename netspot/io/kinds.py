"""Telling from its content, whatever its name, what kind of file holds a table, and unpacking it."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from enum import Enum
from pathlib import Path
from typing import Any

import pyarrow as pa

from netspot.errors import InputError
from netspot.io.columns import listed
from netspot.io.limits import MOST_UNPACKED_BYTES, check_size, most_unpacked


class Kind(Enum):
    """What a file holds, by an ending that is usual for it."""

    TEXT = ".csv"
    WORKBOOK = ".xlsx"
    PARQUET = ".parquet"
    PACKED = ".gz"
    GEOJSON = ".geojson"
    GEOPACKAGE = ".gpkg"
    OTHER = ""


_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda path: pa.input_stream(path.open("rb"), compression="zstd"),
}
_STARTS = {
    **dict.fromkeys(_OPENERS, Kind.PACKED),
    rb"PAR1[\x00-\x1f]": Kind.PARQUET,
    rb"\xd0\xcf\x11\xe0": Kind.WORKBOOK,
    rb"SQLite format 3": Kind.GEOPACKAGE,
    rb'(?:\xef\xbb\xbf)?[\s\x1e]*(?:\[\s*)?\{\s*"': Kind.GEOJSON,
    rb"(?i)(?:\xef\xbb\xbf)?\s*(?:<(?:\?xml|!doctype|html|table|kml|gpx|gml|ogr|osm)|!table)|fgb\x03": Kind.OTHER,
}
_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".psv", ".dat", "")
# GIS formats that are plain text, but no tables.
_DRAWINGS = (".mif", ".mid", ".dxf", ".gmt", ".e00", ".vct", ".itf")
_ZIPPED_LAYERS = (".shp", ".gpkg")
_ZIPPED_TABLES = ((".csv", ".tsv"), (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".parquet"), (".txt",))
_START_BYTES = 1024
_BLOCK_BYTES = 1 << 24
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def kind_of(path: Path) -> Kind:
    """Return what a file holds. `Kind.OTHER` is for GDAL to tell."""
    if not path.is_file():
        return Kind.OTHER
    try:
        start = _start(path)
        if not start.startswith(b"PK\x03\x04"):
            return kind_of_content(start, path.suffix)
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except _DAMAGE as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    if "content.xml" in names or any(name.startswith("xl/workbook.") for name in names):
        return Kind.WORKBOOK
    return Kind.PACKED if _tables_among(names) else Kind.OTHER


def kind_of_content(content: bytes, ending: str = "") -> Kind:
    """Return what unpacked bytes hold, where a zip archive can only be a workbook."""
    start = content[:_START_BYTES]
    if start.startswith(b"PK\x03\x04"):
        return Kind.WORKBOOK
    if kind := next((kind for pattern, kind in _STARTS.items() if re.match(pattern, start)), None):
        return kind
    is_text = start.startswith((b"\xff\xfe", b"\xfe\xff")) or not re.search(rb"[\x00-\x08]", start)
    return Kind.TEXT if ending.lower() in _TEXT_ENDINGS or (is_text and ending.lower() not in _DRAWINGS) else Kind.OTHER


def content_of(path: Path) -> bytes:
    """Return the bytes of a file, or of the one table that is packed in it."""
    # Packed files do not state their size, so a first pass measures it without keeping anything.
    for _ in blocks_of(path, _BLOCK_BYTES):
        pass
    with _reading(path), _open_unpacked(path) as stream:
        return bytes(stream.read())


def start_of(path: Path) -> bytes:
    """Return how a file begins, or the one table that is packed in it."""
    with closing(blocks_of(path, _START_BYTES)) as blocks:
        return next(blocks, b"")


def blocks_of(path: Path, size: int) -> Generator[bytes, None, None]:
    """Yield the bytes of a file, or of the one table that is packed in it, so many at a time."""
    with _reading(path), _open_unpacked(path) as stream:
        check_size(path.name, path.stat().st_size, MOST_UNPACKED_BYTES, "bytes")
        unpacked, most = 0, most_unpacked(path)
        while block := stream.read(size):
            unpacked += len(block)
            check_size(path.name, unpacked, most, "bytes or more unpacked")
            yield block


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} cannot be read: {error}") from None


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_START_BYTES)


def _open_unpacked(path: Path) -> Any:
    start = _start(path)
    if opener := next((opener for pattern, opener in _OPENERS.items() if re.match(pattern, start)), None):
        return opener(path)
    if kind_of(path) is not Kind.PACKED:
        return path.open("rb")
    with zipfile.ZipFile(path) as archive:
        members = _tables_among(archive.namelist())
        if len(members) > 1:
            raise InputError(f"{path} holds several tables: {listed(members)}. Unpack the one with the events.")
        return archive.open(members[0])


def _tables_among(members: list[str]) -> list[str]:
    """Return the tables in a zip archive that holds no GIS file."""
    names = [name for name in members if "__MACOSX" not in name and not Path(name).name.startswith("._")]
    if any(name.lower().endswith(_ZIPPED_LAYERS) or ".gdb/" in name.lower() for name in names):
        return []
    found = ([name for name in names if name.lower().endswith(endings)] for endings in _ZIPPED_TABLES)
    return next(filter(None, found), [])
