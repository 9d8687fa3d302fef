"""Scoring circles and rings made of whole cells, and finding the centers at which that score peaks."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import inline, kernel
from netspot.significance.likelihood import Totals, log_likelihood_ratio
from planar.grids.count_grid import CountGrid

DiscSums: TypeAlias = NDArray[np.float32]
"""By row of centers, radius and column. Single precision will do, since these only choose where to look."""


@kernel
def disc_sums(grid: CountGrid, stride: int, radii: Floats) -> DiscSums:
    """Sum the cells within each radius of every `stride`-th cell. A radius of 0 holds nothing."""
    rows, columns = grid.left.shape[0], grid.left.shape[1] - 1
    pad = int(radii.max() / grid.cell) + stride + 1
    # Padding spares the inner loop its range checks. Phase p holds the columns p, p + stride, and so on.
    padded = np.empty((stride, rows, (columns + 2 * pad) // stride + 2))
    for phase, row, i in np.ndindex(padded.shape):
        padded[phase, row, i] = grid.left[row, min(max(i * stride + phase - pad, 0), columns)]
    sums = np.zeros(((rows - 1) // stride + 1, len(radii), (columns - 1) // stride + 1), np.float32)
    for line in range(len(sums)):
        middle = line * stride + stride // 2
        for k in np.flatnonzero(radii):
            radius, out = radii[k] / grid.cell, sums[line, k]
            for row in range(max(middle - int(radius), 0), min(middle + int(radius) + 1, rows)):
                chord = int(math.sqrt(radius * radius - (row - middle) ** 2))
                start, stop = pad + stride // 2 - chord, pad + stride // 2 + chord + 1
                low, high = padded[start % stride, row, start // stride :], padded[stop % stride, row, stop // stride :]
                for i in range(len(out)):
                    out[i] += high[i] - low[i]
    return sums


@kernel
def peaks(counts: DiscSums, measures: DiscSums, totals: Totals, inners: int, gap: int) -> tuple[Floats, Ints]:
    """Return the local maxima of each center's best score, and for each its row, column, inner and outer radius.

    The first `inners` radii may be the inner one, and the outer one is at least `gap` radii on.
    """
    rows, _, columns = counts.shape
    best, chosen = np.zeros((rows + 2, columns + 2)), np.zeros((2, rows, columns), np.int16)
    observed, expected = np.empty(counts.shape[1], np.float32), np.empty(counts.shape[1], np.float32)
    rate = totals.events / totals.whole
    for row, column in np.ndindex(rows, columns):
        for k in range(len(observed)):
            observed[k], expected[k] = counts[row, k, column], measures[row, k, column] * rate
        found = _best_pair(observed, expected, totals, inners, gap)
        best[row + 1, column + 1], chosen[0, row, column], chosen[1, row, column] = found
    scores, cells, size = np.empty(best.size // 3), np.empty((best.size // 3, 4), np.int64), 0
    for row, column in np.ndindex(rows, columns):
        score = best[row + 1, column + 1]
        # Of equal neighbors the first is the peak.
        before = max(best[row, column], best[row, column + 1], best[row, column + 2], best[row + 1, column])
        after = max(best[row + 2, column], best[row + 2, column + 1], best[row + 2, column + 2])
        if score > before and score >= max(after, best[row + 1, column + 2]):
            scores[size], cells[size] = (
                score,
                (row, column, np.int64(chosen[0, row, column]), np.int64(chosen[1, row, column])),
            )
            size += 1
    return scores[:size], cells[:size]


@inline
def _best_pair(counts: DiscSums, expected: DiscSums, totals: Totals, inners: int, gap: int) -> tuple[float, int, int]:
    best, inner, outer, events = 0.0, 0, 0, totals.events
    # An area may be measured in expected events, but controls must be counted.
    whole = totals.whole if totals.bernoulli else events
    sizes = np.float32(events), np.float32(events / (whole - events) if totals.bernoulli else 0.0)
    for i in range(inners):
        more, larger, hits = counts[i + gap :], expected[i + gap :], np.int32(0)
        for j in range(len(more)):
            hits = np.int32(hits + _may_beat(more[j] - counts[i], larger[j] - expected[i], sizes, best))
        for j in range(len(more) if hits else 0):
            count, inside = more[j] - counts[i], larger[j] - expected[i]
            if count >= 2 and inside < events and _may_beat(count, inside, sizes, best):
                measure = np.float64(inside) * (whole / events)
                score = log_likelihood_ratio(np.float64(count), measure, Totals(events, whole, totals.bernoulli))
                if score > best:
                    best, inner, outer = score, i, i + gap + j
    return best, inner, outer


@inline
def _may_beat(count: np.float32, expected: np.float32, sizes: tuple[np.float32, np.float32], best: float) -> np.bool_:
    """Make the test of `count_to_exceed` without its root and divisions, so that it is vectorized.

    The `sizes` are the events in all, and those per control, or 0 without any.
    """
    excess, (total, per_control) = count - expected, sizes
    spread = total + expected + per_control * (total + total - expected)
    return excess * abs(excess) * spread > np.float32(2 * best) * expected * (total - expected)
