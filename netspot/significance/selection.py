"""From candidates to hotspots: ranking them, and keeping them apart."""

from collections.abc import Callable, Iterator

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.runtime.shelf import Shelf

_LOOK_AHEAD = 4096
_CENTERS_AT_ONCE = 1_000_000
# The rows of a scan's state, which has a column for each place.
_SCORE, _RADIUS, _ALLOWED = range(3)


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
    return np.argsort(-rounded(scores), kind="stable")


def rounded(scores: Floats) -> Floats:
    """Keep the first 30 bits of each score."""
    fraction, exponent = np.frexp(scores)
    return np.asarray(np.ldexp(np.round(fraction * 2**30), exponent - 30))


def best_centers(
    centers: Ints,
    allowed: Floats,
    best_of: Callable[[Ints, Floats], Floats],
    limits_after: Callable[[int, float], tuple[Ints, Floats]],
    *,
    smallest_of_equals: bool,
) -> Iterator[tuple[int, float, float]]:
    """Yield the center, radius and score of a scan's best window, then of the best that keeps apart, and so on.

    Parameters
    ----------
    centers, allowed
        The places to search, and the largest radius at every place. A copy of that is lowered as hotspots are found.
    best_of
        Given centers and their largest radii, returns their best scores and those radii, as two rows.
    limits_after
        Given a hotspot's center and radius, returns the places near it and the largest radii that it leaves them.
    smallest_of_equals
        Whether the smallest radius wins among equal scores, rather than the first center.
    """
    state, is_large = np.zeros((3, len(allowed))), len(allowed) > _CENTERS_AT_ONCE
    state[_ALLOWED] = allowed
    while True:
        for start in range(0, len(centers), _CENTERS_AT_ONCE):
            some = centers[start : start + _CENTERS_AT_ONCE].astype(np.int64)
            state[:_ALLOWED, some] = best_of(some, state[_ALLOWED, some])
        del centers
        tied = np.flatnonzero(state[_SCORE] >= state[_SCORE].max() * (1 - 1e-9))
        center = int(tied[state[_RADIUS, tied].argmin()] if smallest_of_equals else tied[0])
        score, radius = state[:_ALLOWED, center].tolist()
        if score <= 0:
            return
        if is_large:
            # The simulations run after the first window, and need the room.
            aside, is_large = Shelf().put(state), False
            del state
            yield center, radius, score
            state = aside()
        else:
            yield center, radius, score
        near, largest = limits_after(center, radius)
        state[_ALLOWED, near] = np.minimum(state[_ALLOWED, near], largest)
        # Only a center whose best window no longer fits is searched again.
        centers = near[(state[_RADIUS, near] > state[_ALLOWED, near]) & (state[_SCORE, near] > 0)]
