"""Reading a table from delimited text, with every cell as the text that it holds."""

import codecs
import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from netspot.errors import InputError
from netspot.io.blocks import Block, examined, whole_rows, with_plain_quotes
from netspot.io.charsets import guess_encoding, utf8_blocks, wide_encoding
from netspot.io.headers import HeaderTest, distinct_names, header_row, holds_units, is_number, units_note
from netspot.io.kinds import Kind, kind_of
from netspot.io.limits import MOST_ROWS, check_size
from netspot.io.marks import columns_of
from netspot.io.tables import SAMPLE_ROWS, Piece, SeenFile, Table
from netspot.io.text import frame_of
from netspot.messages import Message
from netspot.runtime.parallel import spread

BLOCK_BYTES = 1 << 22

# How the layout of a text file begins.
IS_TEXT = "text in"
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}
_SAMPLE_BYTES = 1 << 18


class Dialect(NamedTuple):
    """The `encoding` and the `separator` of a text file. What is None is found from the content."""

    encoding: str | None = None
    separator: str | None = None

    def recoded_from(self, path: Path) -> str | None:
        """Return the encoding that is known before reading, or None if the bytes may stay as they are."""
        return wide_encoding(path) if self.encoding is None else None if self.encoding == "utf-8" else self.encoding


FOUND = Dialect()


class TextTable(Table):
    """A file of delimited text, perhaps packed. Its header row is found from the content.

    Opening it goes through the file to find where it can be cut, and keeps none of it but the first rows.
    """

    def __init__(self, path: Path, is_header: HeaderTest | None = None, dialect: Dialect = FOUND) -> None:
        self._path, self._encoding, notes = path, dialect.recoded_from(path), []
        self._separators = [dialect.separator] if dialect.separator else list(SEPARATORS.values())
        self._file, self._block_bytes = SeenFile(path), BLOCK_BYTES
        try:
            sample, units = self._survey(is_header)
        except UnicodeError:
            if dialect.encoding:
                raise InputError(Message("{path} is not UTF-8. Give another --encoding, or none.", path=path)) from None
            self._encoding, note = guess_encoding(path)
            (sample, units), notes = self._survey(is_header), [note]
        lines = sum(block.lines for block in self._blocks)
        check_size(path.name, lines, MOST_ROWS, "rows")
        super().__init__(path.name, sample, lines, [*notes, units_note(path.name, units)] if units else notes)
        parting = next(name for name, mark in SEPARATORS.items() if mark == self._separator)
        self.layout = f"{IS_TEXT} {self._encoding or 'UTF-8'}, parted by {parting}s"
        self.layout += f", with data from line {self._above + 1}" if self._above > 1 else ""
        starts = accumulate((block.lines for block in self._blocks), initial=self._above + 1)
        if strays := [at + line for block, at in zip(self._blocks, starts, strict=False) for line, _ in block.strays]:
            more = f" So were those on {len(strays) - 1:,} more, up to line {strays[-1]}." if strays[1:] else ""
            self.cautions = (
                f"{self.name}: the quote on line {strays[0]} would join whole rows into one cell, so it was read as "
                f"plain text.{more}",
            )

    def read(self, columns: Sequence[Any]) -> pd.DataFrame:
        """Return these columns as text."""
        frames = list(spread(lambda piece: piece.read(), self.pieces(columns), threads=self._threads, bulky=True))
        if len(frames) == 1:
            return frames[0]
        return pd.concat(frames, ignore_index=True) if frames else self.sample[list(columns)]

    def pieces(self, columns: Sequence[Any]) -> Iterator[Piece]:
        """Yield the blocks. Those of a packed or recoded file cannot be found in it again, so they bring their text."""
        in_place = self._encoding is None and kind_of(self._path) is not Kind.PACKED
        file, start, line, texts = self._file, self._start, 0, self._cut()
        for block in self._blocks:
            parser = _Parser(self.name, self._separator, self.columns, list(columns), self._above, line, block)
            if in_place:
                yield Piece(partial(parser.from_file, file, start, block.size), block.lines, in_place=True)
            else:
                text = bytes(next(texts, b""))
                file.check()
                yield Piece(partial(parser.from_text, text), block.lines, carried=block.size)
            start, line = start + block.size, line + block.lines

    def _survey(self, is_header: HeaderTest | None) -> tuple[pd.DataFrame, list[str]]:
        """Find the layout and the blocks, and return the first rows and any row of units."""
        with closing(utf8_blocks(self._path, self._encoding, 8 * _SAMPLE_BYTES)) as chunks:
            marked = next(chunks, b"") + next(chunks, b"")
        head = marked.removeprefix(codecs.BOM_UTF8)
        self._separator, header, start, units = _layout(head, self._path.name, is_header, self._separators)
        head[:start].decode()
        # Starting threads takes longer than reading a short file does.
        self._threads = 1 if len(marked) < _SAMPLE_BYTES else None
        self._above, self._width = len(head[:start].splitlines()), len(header)
        self._start = start + len(marked) - len(head)
        self._regular = True
        if (blocks := self._examine()) is None:
            self._regular = False
            blocks = self._examine()
        self._blocks = blocks or []
        return self._first_rows(head[start:], header), units

    def _examine(self) -> list[Block] | None:
        """Describe the blocks, or return None if the text was wrongly taken to be regular."""
        blocks = []
        examine = partial(examined, separator=self._separator, width=self._width)
        with closing(spread(examine, self._cut(), threads=self._threads, bulky=True)) as found:
            for block in found:
                if self._regular and not block.regular:
                    return None
                blocks.append(block)
        return blocks

    def _cut(self) -> Iterator[memoryview]:
        chunks = utf8_blocks(self._path, self._encoding, self._block_bytes)
        return whole_rows(chunks, self._start, self._separator, regular=self._regular)

    def _first_rows(self, body: bytes, header: list[str]) -> pd.DataFrame:
        lines = body[:_SAMPLE_BYTES].splitlines(keepends=True)
        if len(body) > _SAMPLE_BYTES:
            lines.pop()  # It may be cut short.
        reader = csv.reader((line.decode(errors="replace") for line in lines), delimiter=self._separator)
        rows = []
        with suppress(csv.Error):  # Reading the columns says what is wrong.
            for row in islice(filter(None, reader), SAMPLE_ROWS):
                rows.append((row + [""] * len(header))[: len(header)])
        cells = pa.array([cell for column in zip(*rows, strict=True) for cell in column], pa.large_string())
        return frame_of(pa.table([cells.slice(at * len(rows), len(rows)) for at in range(len(header))], header))


@dataclass(frozen=True)
class _Parser:
    """Reads the `wanted` ones of the `columns` from a `block` that begins so many `lines` below the header.

    The header ends so many lines into the file: those `above`.
    """

    source: str
    separator: str
    columns: list[str]
    wanted: list[str]
    above: int
    lines: int
    block: Block

    def from_file(self, file: SeenFile, start: int, size: int) -> pd.DataFrame:
        try:
            with file.path.open("rb") as stream:
                stream.seek(start)
                text = stream.read(size)
        except OSError as error:
            raise InputError(f"{file.path} cannot be read: {error}") from None
        file.check()
        return self.from_text(text)

    def from_text(self, text: bytes) -> pd.DataFrame:
        if self.block.strays:
            text = with_plain_quotes(text, [position for _, position in self.block.strays], self.separator)
        try:
            if self.block.regular and not self.block.strays:
                wanted = [self.columns.index(name) for name in self.wanted]
                if found := columns_of(text, self.separator, len(self.columns), self.block.lines, wanted):
                    return frame_of(pa.table(found, names=self.wanted))
            table = self._parse(text, self.wanted)
            if self.block.regular or not self._has_line_end_in_a_cell(text):
                return frame_of(table)
        except pa.ArrowInvalid:
            pass
        return frame_of(self._parse(self._evened(text), self.wanted))

    def _parse(self, text: bytes, wanted: list[str]) -> pa.Table:
        if not text:
            return pa.table({name: pa.array([], pa.large_string()) for name in wanted})
        return pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(column_names=self.columns, block_size=len(text) + 1, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=self.separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(wanted, pa.large_string()), include_columns=wanted),
        )

    def _has_line_end_in_a_cell(self, text: bytes) -> bool:
        """Arrow lets a quote that is never closed swallow the rows after it, so such cells need a strict look."""
        cells = self._parse(text, self.columns).columns
        return any(pc.any(pc.match_substring(column, end)).as_py() for column in cells for end in "\r\n")

    def _evened(self, text: bytes) -> bytes:
        """Pad short rows and trim empty cells off long ones. Only blocks with such rows take this slow way."""
        width = len(self.columns)
        evened: IO[str] = io.StringIO(newline="")
        writer = csv.writer(evened, delimiter=self.separator)
        reader = csv.reader(io.StringIO(text.decode(), newline=""), delimiter=self.separator, strict=True)
        line = self.lines + 1
        try:
            for row in reader:
                if any(cell.strip() for cell in row[width:]):
                    raise csv.Error(f"it has {len(row)} cells and the header has {width}")
                if row:
                    writer.writerow(row[:width] + [""] * (width - len(row)))
                line = self.lines + reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self.source}: line {line} below the header (line {self.above + line} of the file) cannot be read: "
                f"{error}. Put quotes around cells that hold {self.separator!r}, and close every quote."
            ) from None
        evened.seek(0)
        return evened.read().encode()


def _layout(
    content: bytes, source: str, is_header: HeaderTest | None, separators: list[str]
) -> tuple[str, list[str], int, list[str]]:
    """Return the separator, the column names, the byte at which the data begin, and a row of units before it."""
    lines = content[:_SAMPLE_BYTES].splitlines(keepends=True)
    layouts: list[tuple[tuple[bool, bool, int, int], str, list[str], int, list[str]]] = []
    text = b"".join(lines)
    # All separators that the text lacks give the same single column.
    lacking = [separator for separator in separators if separator.encode() not in text]
    for separator in (separator for separator in separators if separator not in lacking[1:]):
        if separator in lacking and any(rank[0] for rank, *_ in layouts):
            continue
        reader = csv.reader((line.decode(errors="replace") for line in lines), delimiter=separator)
        try:
            rows = [(row, reader.line_num) for row in islice(reader, SAMPLE_ROWS)]
        except csv.Error:
            continue
        if (at := header_row([row for row, _ in rows], is_header)) is not None:
            header, ends = rows[at]
            named = not all(map(is_number, header))
            regular = sum(_fits(row, len(header)) for row, _ in rows[at:]) / sum(bool(row) for row, _ in rows)
            # A real header is wordy and comes early; decimal commas also split rows evenly, but not the header.
            rank = (len(header) > 1 and regular > 0.5 and named, named, -at if regular > 0.5 else -999, len(header))
            units: list[str] = []
            if at + 1 < len(rows) and holds_units(rows[at + 1][0]):
                units, ends = rows[at + 1]
            layouts.append((rank, separator, header, sum(map(len, lines[:ends])), units))
    if not layouts:
        raise InputError(f"{source} holds no table.")
    (_, named, _, _), separator, header, start, units = max(layouts, key=lambda layout: layout[0])
    if not named:
        raise InputError(f"{source} has no header row. Add a first line that names the columns, such as lon,lat.")
    return separator, distinct_names(header), start, units


def _fits(row: Sequence[str], width: int) -> bool:
    return len(row) >= width - (width > 2) and not "".join(row[width:]).strip()
