"""From candidates to hotspots: ranking them, and keeping them apart."""

from collections.abc import Callable, Iterator

import numpy as np

from netspot._arrays import Bools, Floats, Ints

_LOOK_AHEAD = 4096


def keep_apart(order: Ints, size: int, rivals: Callable[[int], Ints | Bools]) -> Iterator[int]:
    """Go through candidates in `order`, and yield each that overlaps none yielded before.

    Candidates are numbered below `size`, and ``rivals(i)`` indexes those that overlap candidate i. Python
    takes a step per hotspot, not per candidate.
    """
    free = np.ones(size, dtype=bool)
    at = 0
    while at < len(order):
        ahead = free[order[at : at + _LOOK_AHEAD]]
        if not ahead.any():
            at += _LOOK_AHEAD
            continue
        at += int(ahead.argmax())
        yield int(order[at])
        free[rivals(int(order[at]))] = False
        at += 1


def strongest_first(scores: Floats) -> Ints:
    """Order candidates by falling score. Scores equal but for rounding keep their order, which is geometric."""
    fraction, exponent = np.frexp(scores)
    return np.argsort(-np.ldexp(np.round(fraction * 2**30), exponent), kind="stable")
