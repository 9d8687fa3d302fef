"""Compiled writing of CSV lines, which gives the very bytes that Arrow does in a fraction of its time.

A decimal number gets the fewest digits that read back as the same number, by the method of Giulietti (2020).
"""

from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from netspot.arrays import Bools, Ints
from netspot.io.marks import Bytes
from netspot.runtime.compiling import borrowing, inline, kernel

Words: TypeAlias = NDArray[np.uint64]

DECIMAL, WHOLE, TRUTH, QUOTED = range(4)
# No number takes more room than this, with its comma and all that is written past its end.
MOST_BYTES = 32

_LEAST_POWER, _MOST_POWER = -292, 324
# A number is written without an exponent if its decimal point lies so many digits after the start of its first.
_LEAST_POINT, _MOST_POINT = -5, 10
_COMMA, _NEWLINE, _QUOTE, _MINUS, _PLUS, _POINT, _ZERO, _E = b',\n"-+.0e'
_TRUE, _FALSE, _INFINITE = (np.frombuffer(word, np.uint8) for word in (b"true", b"false", b"inf"))
_u = np.uint64


class Packed(NamedTuple):
    """Columns of some `kinds`, with a row of `values` and of whether they are `filled` for each.

    A value has a number's 64 bits. For a quoted cell it is where that ends in `text`, and the first begin at `starts`.
    """

    kinds: Ints
    values: Ints
    filled: Bools
    starts: Ints
    text: Bytes


@cache
def powers_of_ten() -> Words:
    """Return the first 128 bits of each power of ten, rounded up, as two words."""
    rows = []
    for power in range(_LEAST_POWER, _MOST_POWER + 1):
        shift = 127 - (power * 1741647 >> 19)
        bits = -(-(10 ** max(power, 0) << max(shift, 0)) // (10 ** max(-power, 0) << max(-shift, 0)))
        rows.append(divmod(bits, 1 << 64))
    return np.array(rows, np.uint64)


@kernel
def write_lines(cells: Packed, powers: Words, out: Bytes) -> int:
    """Write all rows to `out`, which has room for them, and return the number of bytes."""
    return _lines(cells, powers, out)


@borrowing
def _lines(cells: Packed, powers: Words, out: Bytes) -> int:
    at = 0
    for row in range(cells.values.shape[1]):
        for column in range(len(cells.kinds)):
            kind, value = cells.kinds[column], cells.values[column, row]
            if not cells.filled[column, row]:
                pass
            elif kind == DECIMAL:
                at = _decimal(value, powers, out, at)
            elif kind == WHOLE:
                out[_u(at)] = _MINUS
                at = _whole(_u(0) - _u(value) if value < 0 else _u(value), out, at + (value < 0))
            elif kind == TRUTH:
                at = _copy(_TRUE if value else _FALSE, out, at)
            else:
                at = _quoted(cells.text, cells.values[column, row - 1] if row else cells.starts[column], value, out, at)
            out[_u(at)] = _COMMA
            at += 1
        out[at - 1] = _NEWLINE
    return at


@borrowing
def _copy(word: Bytes, out: Bytes, at: int) -> int:
    for i in range(len(word)):
        out[_u(at + i)] = word[i]
    return at + len(word)


@inline
def _quoted(text: Bytes, start: int, stop: int, out: Bytes, at: int) -> int:
    out[_u(at)] = _QUOTE
    for i in range(start, stop):
        out[_u(at + 1)] = out[_u(at + 2)] = text[_u(i)]
        at += 1 + (text[_u(i)] == _QUOTE)
    out[_u(at + 1)] = _QUOTE
    return at + 2


@borrowing
def _whole(number: np.uint64, out: Bytes, at: int) -> int:
    stop, rest = at + 1, number // _u(10)
    while rest:
        stop, rest = stop + 1, rest // _u(10)
    for i in range(stop - 1, at - 1, -1):
        out[_u(i)], number = _u(_ZERO) + number % _u(10), number // _u(10)
    return stop


@inline
def _decimal(bits: int, powers: Words, out: Bytes, at: int) -> int:
    out[_u(at)] = _MINUS
    at, fraction, exponent = at + (bits < 0), bits & (1 << 52) - 1, bits >> 52 & 2047
    if exponent == 2047:
        return _copy(_INFINITE, out, at)
    if not exponent | fraction:
        out[_u(at)] = _ZERO
        return at + 1
    digits, point = _shortest(fraction, exponent, powers)
    is_short = digits < 10**16
    digits, point = digits * (1 + 9 * is_short), point + 17 - is_short
    while digits < 10**16:
        digits, point = digits * 10, point - 1
    is_plain = _LEAST_POINT <= point <= _MOST_POINT
    before = point if is_plain else 1
    first, rest = _u(digits) // _u(10**16), _u(digits) % _u(10**16)
    middle, last = _eight_digits(rest // _u(10**8)), _eight_digits(rest % _u(10**8))
    # The digits follow the zeros after the point. Else they begin one place too far, and some are moved back.
    start = at + (2 - point if before <= 0 else 1)
    _put(_u(0), out, at)
    out[_u(start)] = first + _u(_ZERO)
    _put(middle, out, start + 1)
    _put(last, out, start + 9)
    stop: int = start + (17 - (_high_zeros(last) >> 3) if last else 9 - (_high_zeros(middle) >> 3))
    if before <= 0:
        out[_u(at + 1)] = _POINT
        return stop
    head, moved = first | middle << _u(8), ~_u(0) >> _u(64 - 8 * min(before, 8))
    _put(head & moved | head << _u(8) & ~moved, out, at)
    if before > 8:
        out[_u(at + 8)] = out[_u(at + 9)]
        out[_u(at + 9)] = out[_u(at + before)]
    at += before
    out[_u(at)] = _POINT
    stop = stop if stop > at + 1 else at
    if is_plain:
        return stop
    out[_u(stop)], out[_u(stop + 1)] = _E, _PLUS if point > 0 else _MINUS
    return _whole(_u(abs(point - 1)), out, stop + 2)


@inline
def _eight_digits(number: np.uint64) -> np.uint64:
    """Return a byte for each digit, the first in the lowest. Each step divides all parts of the word at once."""
    fours = number // _u(10_000) | number % _u(10_000) << _u(32)
    hundreds = fours * _u(10_486) >> _u(20) & _u(0x7F_0000_007F)
    twos = hundreds | fours - hundreds * _u(100) << _u(16)
    tens = twos * _u(103) >> _u(10) & _u(0x000F_000F_000F_000F)
    return tens | twos - tens * _u(10) << _u(8)


@inline
def _put(digits: np.uint64, out: Bytes, at: int) -> None:
    """Write the eight digits of a word, which LLVM makes one step."""
    text = digits | _u(0x3030_3030_3030_3030)
    for i in range(8):
        out[_u(at) + _u(i)] = text >> _u(8 * i)


@inline
def _shortest(fraction: int, exponent: int, powers: Words) -> tuple[int, int]:
    """Return the roundest whole number, and its power of ten, that is nearer to a float than to its neighbors."""
    whole, twos = (fraction | 1 << 52, exponent - 1075) if exponent else (fraction, -1074)
    # At a power of two the float below is half as far away.
    is_lopsided = fraction == 0 and exponent > 1
    tens = twos * 1262611 - 524031 * is_lopsided >> 22
    shift, row = twos + (-tens * 1741647 >> 19) + 1, _u(-tens - _LEAST_POWER)
    # These three are in quarters of 10**tens.
    low = _scaled(powers[row, 0], powers[row, 1], 4 * whole - 2 + is_lopsided << shift) + (whole & 1)
    exact = _scaled(powers[row, 0], powers[row, 1], 4 * whole << shift)
    high = _scaled(powers[row, 0], powers[row, 1], 4 * whole + 2 << shift) - (whole & 1)
    digits, rounder = exact >> 2, int(np.int64(_u(exact) // _u(40))) * 10
    below, above = low <= 4 * rounder, 4 * rounder + 40 <= high
    is_rounder, rounder = (digits >= 10) & (below != above), rounder + 10 * above
    below, above = low <= 4 * digits, 4 * digits + 4 <= high
    digits += (above > below) | (above == below) & (exact + (digits & 1) > 4 * digits + 2)
    return digits + is_rounder * (rounder - digits), tens


@inline
def _scaled(high: np.uint64, low: np.uint64, factor: int) -> int:
    """Return the top word of 128 bits times a factor, made odd if that cuts anything off."""
    middle = high * _u(factor)
    total = middle + _top_word(low, _u(factor))
    return int(np.int64(_top_word(high, _u(factor))) + (total < middle) | (total > _u(1)))


@intrinsic  # type: ignore[untyped-decorator]
def _top_word(_: Any, one: Any, other: Any) -> Any:
    """Return the upper 64 bits of a product."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(value, wide) for value in values))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), build


@intrinsic  # type: ignore[untyped-decorator]
def _high_zeros(_: Any, word: Any) -> Any:
    """Count the bits above the highest that is set."""
    defined_for_zero = ir.IntType(1)(0)
    return types.int64(types.uint64), lambda _, builder, signature, values: builder.ctlz(values[0], defined_for_zero)
