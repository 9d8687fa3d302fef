"""Filters on a raster: flooding it from a corner, and summing over squares of cells."""

from functools import reduce

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.runtime.compiling import kernel


def flooded(free: Bools) -> Bools:
    """Mark the `free` cells that can be reached from the first one, from side to side."""
    dry = np.pad(free, 1)
    _flood(dry.ravel(), dry.shape[1], np.empty(dry.size, np.int64))
    return free & ~dry[1:-1, 1:-1]


def sums_around(values: Floats | Bools, reach: int) -> Floats:
    """Return, for each cell, the sum over those up to `reach` cells away in both directions."""
    sums = np.pad(values, reach).astype(float if values.dtype != bool else np.int16)
    for _ in range(2):
        size = len(sums) - 2 * reach
        sums = reduce(np.add, (sums[shift : shift + size] for shift in range(2 * reach + 1))).T
    return sums


@kernel
def _flood(dry: Bools, width: int, waiting: Ints) -> None:
    """Clear the cells that connect to the first within a rim of cells that are clear already."""
    waiting[0], dry[width + 1], size = width + 1, False, 1
    while size:
        size -= 1
        cell = waiting[size]
        for neighbor in (cell - width, cell + width, cell - 1, cell + 1):
            if dry[neighbor]:
                waiting[size], dry[neighbor] = neighbor, False
                size += 1
