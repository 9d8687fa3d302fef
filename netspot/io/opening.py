"""Opening a file of events as a table, by what it holds and whatever it is called."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from netspot.errors import InputError
from netspot.io.blocks import after_even_quotes
from netspot.io.charsets import utf8_blocks, wide_encoding
from netspot.io.delimited import FOUND, Dialect, TextTable
from netspot.io.gis import read_layer, split_layer
from netspot.io.headers import HeaderTest
from netspot.io.kinds import Kind, content_of, kind_of, kind_of_content, start_of
from netspot.io.limits import existing_file
from netspot.io.parquet import open_parquet
from netspot.io.tables import FrameTable, Table
from netspot.io.workbooks import open_workbook

_STRETCHES = 32
_REGULAR_CELLS = re.compile(rb'(?:(?:"(?:[^"]|"")*+"|[^",;\t|\r\n]*+)[,;\t|\r\n]){200}')
_ROW_BYTES = 100
# The endings under which `read_layer` knows each kind.
_ENDINGS = {
    Kind.GEOPACKAGE: (".gpkg", ".sqlite", ".db", ".spatialite"),
    Kind.GEOJSON: (".geojson", ".json", ".geojsonl", ".geojsons", ".ndjson", ".jsonl", ".topojson"),
}


def open_table(source: Any, is_header: HeaderTest, most_bytes: int | None = None, dialect: Dialect = FOUND) -> Table:
    """Open a path, which may end in ``:layer`` or ``:Sheet``. `is_header` helps to find the sheet and its header.

    Of a file with more than about `most_bytes` of rows, only an excerpt is taken.
    """
    file, part = split_layer(source)
    path = existing_file(file)
    kind = kind_of(path)
    if kind is Kind.PARQUET:
        return open_parquet(path, most_bytes and most_bytes // _ROW_BYTES)
    if kind is Kind.OTHER or path.suffix.lower() in _ENDINGS.get(kind, ()):
        most = most_bytes and most_bytes // _ROW_BYTES
        layer = FrameTable(*read_layer(source, "points", most))
        layer.share = float(layer.rows != most)
        return layer
    if kind is Kind.PACKED:
        kind = kind_of_content(start_of(path))
    if kind is Kind.WORKBOOK:
        return open_workbook(content_of(path), path, part, is_header)
    if kind is not Kind.TEXT:
        return _from_a_copy(content_of(path), kind, path, part)
    if (encoding := wide_encoding(path)) and re.match(r'\W*\{\s*"', start_of(path).decode(encoding, "ignore")):
        return _from_a_copy(b"".join(utf8_blocks(path, encoding, 1 << 24)), Kind.GEOJSON, path, part)
    if part is not None:
        raise InputError(f"{path} is a text table, which has no sheet or layer {part!r}. Leave out :{part}.")
    return TextTable(path, is_header, dialect) if most_bytes is None else _excerpt(path, is_header, most_bytes, dialect)


def _excerpt(path: Path, is_header: HeaderTest, most_bytes: int, dialect: Dialect) -> Table:
    """Read stretches from all over a plain file, or the first rows of one that has to be unpacked or decoded."""
    encoding, size = dialect.recoded_from(path), path.stat().st_size

    def table_of(text: bytes, share: float) -> Table:
        with TemporaryDirectory() as folder:
            Path(folder, path.name).write_bytes(text)
            opened = TextTable(
                Path(folder, path.name), is_header, dialect._replace(encoding=dialect.encoding and "utf-8")
            )
            table = FrameTable(opened.read(opened.columns), path.name, opened.notes)
        table.layout, table.share = opened.layout.replace("UTF-8", encoding or "UTF-8"), share
        return table

    if encoding is None and size > most_bytes and kind_of(path) is not Kind.PACKED:
        text = b"".join(_stretches(path, size, most_bytes // _STRETCHES))
        # Odd quotes may have put a cut within a row.
        with suppress(InputError):
            return table_of(text, len(text) / size)
    with closing(utf8_blocks(path, encoding, most_bytes)) as blocks:
        text, has_more = next(blocks, b""), any(blocks)
    return table_of(text[: after_even_quotes(text)] or text, 0.0) if has_more else TextTable(path, is_header, dialect)


def _stretches(path: Path, size: int, length: int) -> Iterator[bytes]:
    """Yield whole rows from the start, the end and between. Where one begins is told by the quotes after it."""
    with path.open("rb") as file:
        for number in range(_STRETCHES):
            file.seek(number * (size - length) // (_STRETCHES - 1))
            text = file.read(length) + b"\n" * (number == _STRETCHES - 1)
            starts = [found.end() for found in islice(re.finditer(rb"\r?\n|\r", text), 20)] if number else [0]
            rows = text[next((at for at in starts if _REGULAR_CELLS.match(text, at)), starts[0] if starts else 0) :]
            yield rows[: after_even_quotes(rows)]


def _from_a_copy(content: bytes, kind: Kind, path: Path, layer: str | None) -> Table:
    """Read content for which the libraries need a plain file with the right ending."""
    with TemporaryDirectory() as folder:
        copy = Path(folder, "events").with_suffix(kind.value)
        copy.write_bytes(content)
        try:
            if kind is Kind.PARQUET:
                table = open_parquet(copy)
                return FrameTable(table.read(table.columns), path.name)
            return FrameTable(read_layer(copy if layer is None else f"{copy}:{layer}", "points")[0], path.name)
        except InputError as error:
            raise InputError(str(error).replace(str(copy), str(path))) from None
