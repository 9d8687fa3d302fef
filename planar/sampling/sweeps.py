"""Sweeps over a family of discs: those through two points of the net, or those around one center.

Each sampled point enters or leaves the family's disc at one value of its parameter, the point's key; around
one center, the key is its square. Keys are
tallied in buckets, and only the buckets whose bound beats the best score so far are sorted.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.runtime.compiling import borrowing, inline, kernel
from planar.geometry.limits import Found, Limits, largest_outer
from planar.geometry.sorting import sort_by_key
from planar.sampling.samples import Samples, sample_score

_BUCKETS = 512


class _Family(NamedTuple):
    """Disc t, from `low` to `high`, is centered at (x, y) + t·(dx, dy) and has the radius √(half_chord² + t²)."""

    x: float
    y: float
    dx: float
    dy: float
    half_chord: float
    low: float
    high: float


class _SweepScratch(NamedTuple):
    """A point's `slot` is twice its bucket, plus 1 if it leaves. `tally` has a row for each sample."""

    key: Floats
    slot: NDArray[np.uint32]
    tally: Ints
    promising: Bools
    in_net: Bools
    sorted_key: Floats
    sorted_point: Ints


@kernel
def _new_scratch(samples: Samples) -> _SweepScratch:
    size = len(samples.x)
    in_net = np.zeros(size, np.bool_)
    in_net[samples.net] = True
    by_bucket = np.empty((2, 2 * _BUCKETS), np.int64), np.empty(_BUCKETS, np.bool_)
    return _SweepScratch(
        np.empty(size), np.empty(size, np.uint32), *by_bucket, in_net, np.empty(size), np.empty(size, np.int64)
    )


@kernel
def best_disc_through_pairs(
    samples: Samples, net_only: bool, limits: Limits, barred: Floats, firsts: tuple[int, int], best: Found
) -> Found:
    """Return the best disc through two points of the net, the first in a range, and a third of the net or samples.

    `barred` has points that no allowed disc holds, which rules out most overlapping ones at once.
    """
    scratch, x, y, net = _new_scratch(samples), samples.x, samples.y, samples.net
    key, slot = scratch.key, scratch.slot
    for first in range(*firsts):
        for second in range(first + 1, len(net)):
            ends = x[net[first]], y[net[first]], x[net[second]], y[net[second]]
            family = _pair_family(ends, barred)
            if family.half_chord > 0 and family.low < family.high:
                scale = _typical_distance(samples, family)
                for i in range(len(x)):
                    key[i], leaves = _key(ends, family.half_chord, x[i], y[i])
                    slot[i] = 2 * _bucket(key[i], scale) + leaves
                allowed = _bucket(family.low, scale), _bucket(family.high, scale)
                _open_buckets(samples, allowed, net_only, scratch)
                best = _sweep(samples, family, net_only, limits, best, scratch)
    return best


@kernel
def best_disc_around(samples: Samples, centers: Ints, limits: Limits, best: Found) -> Found:
    """Return the best disc that is centered on one of these sampled points and passes through another."""
    scratch, x, y = _new_scratch(samples), samples.x, samples.y
    key, slot = scratch.key, scratch.slot
    for center in centers:
        family = _Family(x[center], y[center], 0.0, 0.0, 0.0, 0.0, largest_outer(limits, x[center], y[center], 0.0))
        if family.high > 0:
            scale = _typical_distance(samples, family) ** -2
            for i in range(len(x)):
                key[i] = (x[i] - family.x) ** 2 + (y[i] - family.y) ** 2
                slot[i] = 2 * _bucket_of_square(key[i] * scale)
            allowed = np.int32(0), _bucket_of_square(family.high**2 * scale)
            _open_buckets(samples, allowed, False, scratch)
            best = _sweep(samples, family, False, limits, best, scratch)
    return best


@inline
def _key(ends: tuple[float, float, float, float], half_chord: float, x: float, y: float) -> tuple[float, bool]:
    """Return the disc that passes through a point, and whether the point leaves there rather than enters."""
    ax, ay, bx, by = ends
    power = (x - ax) * (x - bx) + (y - ay) * (y - by)
    cross = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
    # A point on the line is in every disc or in none.
    on_line = -math.inf if power <= 0 else math.inf
    return (power * half_chord / cross if cross != 0 else on_line), cross < 0


@inline
def _bucket(key: float, scale: float) -> np.int32:
    return np.int32((1 + math.copysign(1 - scale / (abs(key) + scale), key)) * ((_BUCKETS - 1) / 2))


@inline
def _bucket_of_square(scaled: float) -> np.int32:
    return np.int32(_BUCKETS - 1 - np.int32(np.float32(_BUCKETS - 1) / np.float32(1 + scaled)))


@inline
def _open_buckets(samples: Samples, allowed: tuple[np.int32, np.int32], net_only: bool, scratch: _SweepScratch) -> None:
    """Mark the buckets that have discs to score."""
    scratch.promising[:] = not net_only
    for i in samples.net:
        scratch.promising[scratch.slot[i] >> 1] = True
    scratch.promising[: allowed[0]], scratch.promising[allowed[1] + 1 :] = False, False


@inline
def _pair_family(ends: tuple[float, float, float, float], barred: Floats) -> _Family:
    ax, ay, bx, by = ends
    chord, low, high = math.hypot(bx - ax, by - ay), -math.inf, math.inf
    for i in range(len(barred)):
        key, leaves = _key(ends, chord / 2, barred[i, 0], barred[i, 1])
        low, high = (max(low, key), high) if leaves else (low, min(high, key))
    return _Family((ax + bx) / 2, (ay + by) / 2, (ay - by) / chord, (bx - ax) / chord, chord / 2, low, high)


@inline
def _typical_distance(samples: Samples, family: _Family) -> float:
    """Return a scale that spreads the keys over the buckets: a mean that far points do not dominate."""
    total = 0.0
    for i in samples.net:
        total += math.sqrt(abs(samples.x[i] - family.x) + abs(samples.y[i] - family.y))
    return (total / len(samples.net)) ** 2 or 1.0


@borrowing
def _sweep(
    samples: Samples, family: _Family, net_only: bool, limits: Limits, best: Found, scratch: _SweepScratch
) -> Found:
    if not _mark_promising(samples, best.score, scratch):
        return best
    size = 0
    for i in range(len(samples.x)):
        if scratch.promising[scratch.slot[i] >> 1]:
            scratch.sorted_key[size], scratch.sorted_point[size] = scratch.key[i], i
            size += 1
    sort_by_key(scratch.sorted_key, scratch.sorted_point, size)
    bucket, m, b, leaving_m, leaving_b, is_stop = np.int64(-1), 0, 0, 0, 0, False
    for rank in range(size):
        key, point = scratch.sorted_key[rank], scratch.sorted_point[rank]
        if scratch.slot[point] >> 1 != bucket:
            bucket = np.int64(scratch.slot[point] >> 1)
            m, b = scratch.tally[0, 2 * bucket], scratch.tally[1, 2 * bucket]
        is_case, is_stop = point < samples.cases, is_stop or not net_only or scratch.in_net[point]
        if scratch.slot[point] & 1:
            leaving_m, leaving_b = leaving_m + is_case, leaving_b + (not is_case)
        else:
            m, b = m + is_case, b + (not is_case)
        # Discs are closed, so of the points on the rim, those that enter are in and those that leave still are.
        if rank + 1 == size or scratch.sorted_key[rank + 1] > key:
            score = sample_score(samples.scoring, m, b)
            t = key if family.half_chord else math.sqrt(key)
            if is_stop and score > best.score and family.low < t < family.high:
                x, y, radius = (family.x + t * family.dx, family.y + t * family.dy, math.hypot(family.half_chord, t))
                if radius <= largest_outer(limits, x, y, 0.0):
                    best = Found(score, x, y, 0.0, radius)
            m, b, leaving_m, leaving_b, is_stop = m - leaving_m, b - leaving_b, 0, 0, False
    return best


@inline
def _mark_promising(samples: Samples, floor: float, scratch: _SweepScratch) -> bool:
    """Keep the marks of buckets that may beat `floor`, and leave in each one's first slot the counts at its start."""
    cases, baseline, slot, promising = scratch.tally[0], scratch.tally[1], scratch.slot, scratch.promising
    cases[:], baseline[:] = 0, 0
    for at in slot[: samples.cases]:
        cases[at] += 1
    for at in slot[samples.cases :]:
        baseline[at] += 1
    m, b, any_marked = 0, 0, False
    for bucket in range(_BUCKETS):
        m, b = m + cases[2 * bucket + 1], b + baseline[2 * bucket + 1]
    for bucket in range(_BUCKETS):
        most, least = m + cases[2 * bucket], b - baseline[2 * bucket + 1]
        promising[bucket] &= sample_score(samples.scoring, most, max(least, samples.scoring.least)) > floor
        any_marked |= promising[bucket]
        after = most - cases[2 * bucket + 1], least + baseline[2 * bucket]
        cases[2 * bucket], baseline[2 * bucket] = m, b
        m, b = after
    return any_marked
