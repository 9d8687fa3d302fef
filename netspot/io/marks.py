"""Finding bytes in a text 64 at a time, as bits (Langdale and Lemire 2019), and cutting rows into cells by them."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from netspot.arrays import Ints
from netspot.runtime.compiling import kernel

Bytes: TypeAlias = NDArray[np.uint8]
# A bit for each byte of a text, from the lowest bit of the first word on, and at least one bit more.
Marks: TypeAlias = NDArray[np.uint64]

QUOTE, NEWLINE, RETURN = b'"\n\r'
# A shorter text is not worth compiling for.
LEAST_COMPILED = 1 << 21

# Times a power of two, this has other first six bits for each.
_DE_BRUIJN = 0x03F79D71B4CB0A89
_BIT = np.argsort([(_DE_BRUIJN << bit) % 2**64 >> 58 for bit in range(64)])
_SHORT_CELL = 32
_u = np.uint64


def marks_of(codes: Bytes, *wanted: int) -> Marks:
    """Return a row of marks for each of the `wanted` bytes."""
    marks = np.zeros((len(wanted), len(codes) // 64 + 1), "<u8")
    done = len(codes) // 8 if len(codes) >= LEAST_COMPILED else 0
    for own, code in zip(marks.view(np.uint8), wanted, strict=True):
        if done:
            _mark(codes[: 8 * done].view("<u8"), code, own)
        rest = np.packbits(codes[8 * done :] == code, bitorder="little")
        own[done : done + len(rest)] = rest
    return marks


def after_odd(marks: Marks) -> Marks:
    """Mark each byte up to which, itself included, an odd number are marked."""
    odd = marks.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        odd ^= odd << shift
    odd[1:] ^= -np.bitwise_xor.accumulate(odd[:-1] >> 63)
    return odd


def before(marks: Marks) -> Marks:
    """Mark the bytes that a marked one follows."""
    return np.asarray(marks >> 1 | np.append(marks[1:] << 63, _u(0)), np.uint64)


def total(marks: Marks) -> int:
    """Count the marks."""
    return int(np.bitwise_count(marks).sum())


def between(marks: Marks, bounds: Ints) -> Ints:
    """Count the marks from each bound up to the next."""
    word, bit = bounds // 64, (bounds % 64).astype(np.uint64)
    up_to: Ints = np.cumsum(np.bitwise_count(marks), dtype=np.int64)[word] - np.bitwise_count(marks[word] >> bit)
    return np.diff(up_to)


def columns_of(text: bytes, separator: str, width: int, wanted: Sequence[int]) -> list[pa.Array] | None:
    """Return some columns of a text with regular quotes, unless it is short or not all its lines have `width` cells.

    That is several times as fast as Arrow, which takes apart the other columns too.
    """
    if len(text) < LEAST_COMPILED or width < 2:
        return None
    codes = np.frombuffer(text if text.endswith(b"\n") else text + b"\n", np.uint8)
    quotes, newlines, returns, separators = marks = marks_of(codes, QUOTE, NEWLINE, RETURN, ord(separator))
    if quotes.any():
        marks[1:] &= ~after_odd(quotes)
    rows = total(newlines)
    if total(separators) != rows * (width - 1) or (returns & ~before(newlines)).any():
        return None
    # A cell lies between one stop and the next.
    stops = np.full(rows * width + 1, -1, np.int32)
    _positions(newlines | separators, stops[1:])
    if (codes[stops[width::width]] != NEWLINE).any():
        return None
    columns = []
    for column in wanted:
        start, stop = stops[column:-1:width] + 1, stops[column + 1 :: width].copy()
        if column == width - 1:
            stop -= codes[stop - 1] == RETURN
        bounds, content = np.zeros(rows + 1, np.int64), np.empty((stop - start).sum() + _SHORT_CELL, np.uint8)
        _copy_cells(codes, start, stop, bounds, content)
        columns.append(pa.LargeStringArray.from_buffers(rows, pa.py_buffer(bounds), pa.py_buffer(content)))
        columns[-1].validate(full=True)
    return columns


@kernel
def _mark(words: Marks, code: int, marks: Bytes) -> None:
    pattern, low_bits = _u(code) * _u(0x0101010101010101), _u(0x7F7F7F7F7F7F7F7F)
    for at in range(len(words)):
        differing = words[at] ^ pattern
        # The top bit of each byte that is zero is set, and the product gathers those eight.
        same = ~((differing & low_bits) + low_bits | differing | low_bits)
        marks[at] = same * _u(0x0002040810204081) >> _u(56)


@kernel
def _positions(marks: Marks, positions: NDArray[np.int32]) -> None:
    found = 0
    for at in range(len(marks)):
        word = marks[at]
        while word:
            rest = word & word - _u(1)
            positions[_u(found)] = 64 * at + _BIT[(word ^ rest) * _u(_DE_BRUIJN) >> _u(58)]
            word, found = rest, found + 1


@kernel
def _copy_cells(codes: Bytes, start: NDArray[np.int32], stop: NDArray[np.int32], bounds: Ints, content: Bytes) -> None:
    """Put cells end to end, without the quotes around them and with one of each two within."""
    size = 0
    for row in range(len(start)):
        is_quoted = codes[start[row]] == QUOTE
        at, end = start[row] + is_quoted, stop[row] - is_quoted
        if not is_quoted and end - at <= _SHORT_CELL and at + _SHORT_CELL <= len(codes):
            # A fixed length is copied in one step. The next cell overwrites what is too much.
            for i in range(_SHORT_CELL):
                content[_u(size + i)] = codes[_u(at + i)]
            size, at = size + end - at, end
        while at < end:
            content[_u(size)] = code = codes[_u(at)]
            size, at = size + 1, at + 1 + (code == QUOTE)
        bounds[row + 1] = size
