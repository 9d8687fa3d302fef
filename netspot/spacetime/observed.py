"""The kernels that find each center's best cylinder in the data. A cylinder is a zone during a window of steps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import inline, kernel
from netspot.significance.likelihood import Totals, log_likelihood_ratio
from netspot.spacetime.zones import Zones

LEAST_EVENTS = 2


class Windows(NamedTuple):
    """The windows ``start:stop`` of at most `longest` steps that stop at `first_stop` or later.

    Kernels number the steps from the first that a window can hold. `strata` has the stratum of each.
    """

    longest: int
    first_stop: int
    strata: Ints


class Observed(NamedTuple):
    """The rows in the searched steps, of which place p has ``first[p]:first[p + 1]``, and each step's share."""

    first: NDArray[np.int32]
    step: Ints
    events: Floats
    shares: Floats


@kernel
def best_cylinders(zones: Zones, by_place: Floats, data: Observed, windows: Windows, totals: Totals) -> Floats:
    """Return four rows: each center's best score, and the radius, start and stop of the first cylinder that has it."""
    steps = len(windows.strata)
    best, counts, held = np.zeros((4, len(zones.first) - 1)), np.empty(steps), np.empty(by_place.shape[1])
    for center in range(len(zones.first) - 1):
        counts[:], held[:] = 0.0, 0.0
        earliest, latest = steps, -1
        for at in range(zones.first[center], zones.first[center + 1]):
            place = zones.place[at]
            for stratum in range(len(held)):
                held[stratum] += by_place[place, stratum]
            for row in range(data.first[place], data.first[place + 1]):
                counts[data.step[row]] += data.events[row]
                earliest, latest = min(earliest, data.step[row]), max(latest, data.step[row])
            if not zones.closes[at] or latest < 0:
                continue
            # A window that has gained no event scores no more than it did in the zone before.
            for stop in range(max(earliest + 1, windows.first_stop), min(latest + windows.longest, steps) + 1):
                if counts[stop - 1] > 0 or stop == windows.first_stop:
                    score, start = _best_start(counts, held, data.shares, windows, stop, totals, best[0, center])
                    if start >= 0:
                        best[0, center], best[1, center] = score, zones.distance[at]
                        best[2, center], best[3, center] = start, stop
            earliest, latest = steps, -1
    return best


@inline
def _best_start(
    counts: Floats, held: Floats, shares: Floats, windows: Windows, stop: int, totals: Totals, best: float
) -> tuple[float, int]:
    """Return the score and start of the best window up to `stop`. The start is -1 if none beats `best`."""
    count = expected = 0.0
    found, events = -1, totals.events
    for start in range(stop - 1, max(stop - windows.longest, 0) - 1, -1):
        step = np.uint64(start)
        count += counts[step]
        expected += held[np.uint64(windows.strata[step])] * shares[step]
        # The bound of `count_to_exceed`, multiplied out.
        excess = max(count - expected, 0.0)
        if excess * excess * (events + expected) > 2 * best * expected * (events - expected) and count >= LEAST_EVENTS:
            score = log_likelihood_ratio(count, expected, totals)
            if score > best + 1e-9:
                best, found = score, start
    return best, found
