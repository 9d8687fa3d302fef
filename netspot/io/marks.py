"""Going through delimited text 64 bytes at a time, with a bit for each byte (Langdale and Lemire 2019)."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from netspot.arrays import Ints
from netspot.runtime.compiling import IS_COMPILING, inline, kernel

Bytes: TypeAlias = NDArray[np.uint8]

QUOTE, NEWLINE, RETURN = b'"\n\r'
# A shorter text is not worth compiling for.
LEAST_COMPILED = 1 << 21 if IS_COMPILING else np.inf

_SHORT_CELL = 32
_u = np.uint64


def count_of(codes: Bytes, code: int) -> int:
    """Count a byte."""
    return _count(codes, code) if len(codes) >= LEAST_COMPILED else int(np.count_nonzero(codes == code))


def plain_lines(codes: Bytes, separator: str) -> int:
    """Return the lines of a long text in which quotes only enclose whole cells, each within one line. Else return 0."""
    return _plain_lines(codes, ord(separator)) if len(codes) >= LEAST_COMPILED else 0


def columns_of(text: bytes, separator: str, width: int, lines: int, wanted: Sequence[int]) -> list[pa.Array] | None:
    """Return some columns of a text with regular quotes, unless it is short or not all its rows have `width` cells.

    That is several times as fast as Arrow, which takes apart the other columns too.
    """
    if len(text) < LEAST_COMPILED or width < 2:
        return None
    codes = np.frombuffer(text if text.endswith(b"\n") else text + b"\n", np.uint8)
    # A cell lies between one stop and the next.
    stops = np.empty(min((lines + 1) * width, len(codes)) + 65, np.int32)
    rows = _find_stops(codes, ord(separator), width, stops)
    if not rows or (codes[stops[width : rows * width + 1 : width]] != NEWLINE).any():
        return None
    columns = []
    for column in wanted:
        start, stop = stops[column::width][:rows] + 1, stops[column + 1 :: width][:rows].copy()
        if column == width - 1:
            stop -= codes[stop - 1] == RETURN
        bounds, content = np.zeros(rows + 1, np.int64), np.empty((stop - start).sum() + _SHORT_CELL, np.uint8)
        _copy_cells(codes, start, stop, bounds, content)
        columns.append(pa.LargeStringArray.from_buffers(rows, pa.py_buffer(bounds), pa.py_buffer(content)))
        columns[-1].validate(full=True)
    return columns


@intrinsic  # type: ignore[untyped-decorator]
def _equal_64(_: Any, codes: Any, at: Any, code: Any) -> Any:
    """Compare 64 bytes with one as a vector, which LLVM does not think of by itself."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, data = ir.IntType(8), context.make_array(signature.args[0])(context, builder, values[0]).data
        vector = ir.VectorType(byte, 64)
        loaded = builder.load(builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer()), align=1)
        one = builder.insert_element(vector(None), builder.trunc(values[2], byte), ir.IntType(32)(0))
        each = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), 64)(None))
        return builder.bitcast(builder.icmp_unsigned("==", loaded, each), ir.IntType(64))

    return types.uint64(codes, types.int64, types.int64), build


@intrinsic  # type: ignore[untyped-decorator]
def _ones(_: Any, word: Any) -> Any:
    """Count the bits that are set."""
    return types.int64(types.uint64), lambda context, builder, signature, values: builder.ctpop(values[0])


@inline
def _marks(codes: Bytes, at: int, code: int) -> np.uint64:
    """Return a bit for each of the next 64 bytes, from the lowest on, which is set where it has this code."""
    if at + 64 <= len(codes):
        return _u(_equal_64(codes, at, code))
    marks = _u(0)
    for i in range(at, len(codes)):
        marks |= _u(codes[i] == code) << _u(i - at)
    return marks


@inline
def _inside(quotes: np.uint64, before: np.uint64) -> np.uint64:
    """Mark the bytes from each opening quote up to its closing one, given those marks of the word `before`."""
    for doubling in range(6):
        quotes ^= quotes << _u(1 << doubling)
    return ~quotes if before >> _u(63) else quotes


@inline
def _after(marks: np.uint64, before: np.uint64) -> np.uint64:
    """Mark the bytes that follow a marked one."""
    return marks << _u(1) | before >> _u(63)


@kernel
def _count(codes: Bytes, code: int) -> int:
    count = 0
    for at in range(0, len(codes), 64):
        count += _ones(_marks(codes, at, code))
    return count


@kernel
def _plain_lines(codes: Bytes, separator: int) -> int:
    lines, inside, closing, borders = 0, _u(0), _u(0), ~_u(0)
    for at in range(0, len(codes) + 1, 64):
        quotes, newlines, earlier = _marks(codes, at, QUOTE), _marks(codes, at, NEWLINE), borders
        borders = quotes | newlines | _marks(codes, at, RETURN) | _marks(codes, at, separator)
        if len(codes) - at < 64:
            borders |= _u(1) << _u(len(codes) - at)
        inside = _inside(quotes, inside)
        odd = quotes & inside & ~_after(borders, earlier) | _after(quotes & ~inside, closing) & ~borders
        if odd | newlines & inside:
            return 0
        lines, closing = lines + _ones(newlines), quotes & ~inside
    return 0 if inside >> _u(63) else lines


@kernel
def _find_stops(codes: Bytes, separator: int, width: int, stops: NDArray[np.int32]) -> int:
    """List where the cells end, after a −1. Return the rows, or 0 for a wrong number of cells or a lone return."""
    found, rows, inside, returns, stops[0] = 1, 0, _u(0), _u(0), -1
    for at in range(0, len(codes), 64):
        inside, earlier = _inside(_marks(codes, at, QUOTE), inside), returns
        newlines, returns = _marks(codes, at, NEWLINE) & ~inside, _marks(codes, at, RETURN) & ~inside
        if _after(returns, earlier) & ~newlines or found + 64 > len(stops):
            return 0
        ends, rows = _marks(codes, at, separator) & ~inside | newlines, rows + _ones(newlines)
        # Eight at a time, whether or not so many are left, spare the processor most of its wrong guesses.
        free, found = found, found + _ones(ends)
        while ends:
            for i in range(8):
                stops[_u(free + i)] = at + _ones(~ends & ends - _u(1))
                ends &= ends - _u(1)
            free += 8
    return rows if found - 1 == rows * width else 0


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
