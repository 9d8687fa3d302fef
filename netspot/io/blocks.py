"""Cutting delimited text into blocks of whole rows, which can be parsed apart.

A line ends a row unless it ends within quotes. Where quotes only ever enclose whole cells, which is called regular
here, counting them tells. Other text, as with ``5" pipe``, has to be gone through cell by cell. A stray quote at the
start of a cell, such as a ditto mark, would swallow the rows up to the next, and is told by their looking like rows.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from netspot.arrays import Ints
from netspot.io.headers import is_number
from netspot.io.marks import NEWLINE, QUOTE, RETURN, count_of, plain_lines

# Text of this length with no end of a row has a quote that is never closed, which parsing it will report.
_LONGEST_ROW = 1 << 27


class Block(NamedTuple):
    """The `size` in bytes of some whole rows, their `lines`, and whether their quotes are `regular`.

    `strays` has the line and the position of each quote that opens no cell, though it stands at the start of one.
    """

    size: int
    lines: int
    regular: bool
    strays: tuple[tuple[int, int], ...] = ()


def whole_rows(chunks: Iterable[bytes], start: int, separator: str, *, regular: bool) -> Iterator[memoryview]:
    """Yield the text from byte `start` on, about a chunk at a time.

    If it is taken to be `regular` but is not, the cuts may be wrong, and `examined` finds a block that is not.
    """
    text, waiting = b"", None
    for chunk in chunks:
        if waiting is not None:
            end = after_even_quotes(waiting) if regular else _after_last_row(waiting, separator)
            if not end and len(waiting) > _LONGEST_ROW:
                end = _after_last_line(waiting, len(waiting))
            if end:
                yield memoryview(waiting)[:end]
            text = waiting[end:]
        waiting, start = text + chunk[start:], max(start - len(chunk), 0)
    if waiting:
        yield memoryview(waiting)


def examined(rows: memoryview, separator: str, width: int) -> Block:
    """Describe a block of rows with `width` cells. Raise UnicodeError if it is not UTF-8."""
    codes = np.frombuffer(rows, np.uint8)
    if codes.max() > 127:
        str(rows, "utf-8")
    if lines := plain_lines(codes, separator):
        return Block(len(codes), lines, True)
    quotes, ends = np.flatnonzero(codes == QUOTE), np.flatnonzero(codes == NEWLINE)
    ends = ends if len(ends) else np.flatnonzero(codes == RETURN)
    if not len(quotes):
        return Block(len(codes), len(ends), True)
    # A doubled quote within a cell looks like one cell's end and the next one's start.
    is_border = np.isin(np.arange(256), [QUOTE, NEWLINE, RETURN, ord(separator)])
    outer = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1]).clip(0, len(codes) - 1)
    is_open = len(quotes) % 2 == 1
    regular = not is_open and bool(is_border[codes[outer]].all())
    if width < 2 or not (is_open or (quotes.searchsorted(ends) % 2).any()):
        return Block(len(codes), len(ends), regular)
    bounds = np.concatenate([[0], ends[ends + 1 < len(codes)] + 1, [len(codes)]])
    counts = np.diff(quotes.searchsorted(bounds)), np.diff(np.flatnonzero(codes == ord(separator)).searchsorted(bounds))
    return Block(len(codes), len(ends), regular, _stray_quotes(rows, bounds, *counts, separator, width))


def with_plain_quotes(text: bytes, positions: Iterable[int], separator: str) -> bytes:
    """Put the cells that begin at these positions in quotes, so that their own are read as text."""
    cell, parts, done = re.compile(rf"[^{re.escape(separator)}\r\n]*".encode()), [], 0
    for start in positions:
        if found := cell.match(text, start):
            parts += [text[done:start], b'"', found[0].replace(b'"', b'""'), b'"']
            done = found.end()
    return b"".join([*parts, text[done:]])


def _stray_quotes(
    rows: memoryview, bounds: Ints, quotes: Ints, separators: Ints, separator: str, width: int
) -> tuple[tuple[int, int], ...]:
    """Find the quotes that leave a cell open on a line which is a whole row without them, as the next lines are.

    The lines have these `bounds`, and so many `quotes` and `separators` each. A quote with no partner is left to be
    refused, unless it is all of its cell.
    """
    odd = np.flatnonzero(quotes % 2)
    is_full = np.append((separators >= width - 1) | (np.diff(bounds) <= 2), True)
    if not (is_full[odd] & is_full[odd + 1]).any():
        return ()
    mark = re.escape(separator)
    opening = re.compile(rf'(?:(?:"(?:[^"]|"")*"|(?!")[^{mark}]*){mark})*+(?="(?:[^"]|"")*$)'.encode())

    def cells(line: int) -> tuple[int | None, list[str]]:
        text = bytes(rows[bounds[line] : bounds[line + 1]]).rstrip(b"\r\n")
        start = found.end() if (found := opening.match(text)) else None
        text = with_plain_quotes(text, [] if start is None else [start], separator)
        try:
            return start, next(csv.reader([text.decode()], delimiter=separator), [])
        except csv.Error:
            return start, []

    strays, is_inside, has_partner = [], False, False
    for line in odd.tolist():
        start, own = cells(line)
        if is_inside or start is None:
            is_inside = has_partner = False
            continue
        near = [at for at in range(line + 1, line + 4) if at < len(bounds) - 1] or range(max(line - 3, 0), line)
        others = [row for at in near if (row := cells(at)[1])]
        is_row = all(len(row) == width for row in (own, *others)) and any(_are_alike(own, row) for row in others)
        if is_row and ('"' in own or line != odd[-1] or has_partner):
            strays.append((line, int(bounds[line]) + start))
            has_partner = not has_partner
        else:
            is_inside = True
    return tuple(strays)


def _are_alike(one: list[str], other: list[str]) -> bool:
    """Tell whether two rows have numbers, such as coordinates, in the same columns."""
    shared = [cell for cell, beside in zip(one, other, strict=True) if is_number(cell) and is_number(beside)]
    return len(shared) > 1 or any(len(re.findall(r"\d\.\d", cell)) > 1 for cell in shared)


def _after_last_line(text: bytes, stop: int) -> int:
    # A return at the very end may have its newline in the next chunk.
    return text.rfind(b"\n", 0, stop) + 1 or text.rfind(b"\r", 0, min(stop, len(text) - 1)) + 1


def after_even_quotes(text: bytes) -> int:
    """Return where the last line ends that lies outside regular quotes."""
    end = _after_last_line(text, len(text))
    quotes = count_of(np.frombuffer(text, np.uint8, end), QUOTE)
    while quotes % 2:
        earlier = _after_last_line(text, text.rfind(b'"', 0, end))
        end, quotes = earlier, quotes - text.count(b'"', earlier, end)
    return end


def _after_last_row(text: bytes, separator: str) -> int:
    mark = re.escape(separator)
    cell = rf'(?:"[^"]*(?:""[^"]*)*"|)(?!")[^{mark}\r\n]*'
    rows = re.match(rf"(?:(?>{cell}(?:{mark}{cell})*(?:\r?\n|\r(?=[^\n]))))*".encode(), text)
    return rows.end() if rows else 0
