"""The kernels that find the best score of many simulations at once.

Zones are the same in every simulation, so each is a lane in vectors of small integers. Three bounds leave few
cylinders to be scored, and the maxima are exact:

- Zones that follow each other form a run. None has more events than the last, or expects fewer than the first.
- A window has no fewer events than those inside it, so one look at its fullest lane also clears shorter ones.
- For each count, a table holds the most that it may expect and still beat the weakest lane.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.significance.likelihood import Totals, log_likelihood_ratio
from netspot.spacetime.observed import LEAST_EVENTS, Windows
from netspot.spacetime.zones import Zones

LANES = 128
# A place is also held as a whole table of steps and lanes where it has an entry for every so many cells.
DENSE = 10

Counts: TypeAlias = NDArray[Any]
"""Integers of 16 bits or, where a zone has too many events for that, of 32."""

# A run ends before its longest window expects more than at first by so many standard deviations, or by this share.
_RUN_DEVIATIONS = 0.5
_RUN_GROWTH = 0.3
_TABLE_SIZE = 1 << 15
# The table is made anew once the weakest lane's score has risen by this much.
_RISE = 0.2


class Dealt(NamedTuple):
    """The rows that simulations put into the searched steps.

    Place p has the entries ``first[p]:first[p + 1]``, by rising lane, each with its `events` and the `cell`
    ``step * LANES + lane``. Unless ``table[p]`` is -1, that row of `tables` has the same events by cell.
    """

    first: NDArray[np.int32]
    cell: NDArray[np.uint32]
    events: Counts
    table: NDArray[np.int32]
    tables: Counts


class Expectation(NamedTuple):
    """What a zone's expected events follow from.

    `elapsed` has the share of each stratum's events before each step, by lane, step and stratum. It has one lane for
    all unless rows differ in their count. `least_shares` has each step's own share, in the lane where that is least.
    """

    by_place: Floats
    elapsed: Floats
    least_shares: Floats
    totals: Totals


class Scratch(NamedTuple):
    """The state of a search around one center."""

    counts: Counts  # the zone's events, by cell
    running: Counts  # those before each step, by step and lane
    expected: Floats  # the least that the run expects before each step
    held: Floats  # the zone's events, by stratum
    held_first: Floats  # those of the run's first zone
    held_back: Floats  # those of a zone that is looked at again
    limits: Floats  # see `_most_expected`
    floor: Floats  # its one value is a score that every lane has reached
    shift: int  # counts are rounded up to multiples of 2**shift, to find their limit


def new_scratch(steps: int, strata: int, fullest: int) -> Scratch:
    """Allocate room for zones of up to `fullest` events."""
    kind = np.int16 if fullest <= np.iinfo(np.int16).max else np.int32
    shift = (fullest // _TABLE_SIZE).bit_length()
    held, held_first, held_back = np.zeros((3, strata))
    counts, running = np.zeros(steps * LANES, kind), np.zeros((steps + 1, LANES), kind)
    limits = np.full((fullest >> shift) + 2, -1.0)
    return Scratch(counts, running, np.zeros(steps + 1), held, held_first, held_back, limits, np.zeros(1), shift)


@kernel
def deal(place: NDArray[np.int32], count: Counts, step: Ints, places: int, steps: int) -> Dealt:
    """Gather by place the rows that each lane has drawn for each `step`. `place` and `count` are by lane and draw."""
    first = np.zeros(places + 1, np.int32)
    for lane in range(len(place)):
        for at in place[lane]:
            first[at + 1] += 1
    table, tables, total = np.empty(places, np.int32), 0, 0
    for at in range(places):
        is_dense = first[at + 1] * DENSE >= steps * LANES
        table[at] = tables if is_dense else -1
        tables += is_dense
        # Until all are dealt, this is the place's next free entry.
        first[at + 1], total = total, total + first[at + 1]
    cell, events = np.empty(place.size, np.uint32), np.empty(place.size, count.dtype)
    for lane in range(len(place)):
        for slot in range(len(step)):
            free = first[place[lane, slot] + 1]
            cell[free], events[free] = step[slot] * LANES + lane, count[lane, slot]
            first[place[lane, slot] + 1] += 1
    cells = np.zeros((tables, steps * LANES), count.dtype)
    for at in range(places):
        if table[at] >= 0:
            for entry in range(first[at], first[at + 1]):
                cells[table[at], cell[entry]] += events[entry]
    return Dealt(first, cell, events, table, cells)


@kernel
def raise_maxima(
    zones: Zones, dealt: Dealt, null: Expectation, windows: Windows, scratch: Scratch, best: Floats
) -> None:
    """Raise each lane's `best` score by the cylinders of these zones."""
    share = min(windows.longest * null.least_shares.mean() / len(scratch.held), 1.0)
    for center in range(len(zones.first) - 1):
        scratch.counts[:] = 0
        scratch.held[:] = 0.0
        events, run_start, run_limit, end = 0.0, -1, 0.0, zones.first[center + 1]
        for at in range(zones.first[center], end):
            place = zones.place[at]
            _add_place(dealt, place, scratch.counts)
            for stratum in range(len(scratch.held)):
                scratch.held[stratum] += null.by_place[place, stratum]
            events += _events_at(null.by_place, place)
            if not zones.closes[at] or events < LEAST_EVENTS:
                continue
            if run_start < 0:
                growth = min(_RUN_GROWTH, _RUN_DEVIATIONS / math.sqrt(events * share))
                run_start, run_limit = at, events * (1 + growth)
                for stratum in range(len(scratch.held)):
                    scratch.held_first[stratum] = scratch.held[stratum]
            if at + 1 == end or events + _events_at(null.by_place, zones.place[at + 1]) > run_limit:
                _search_run(zones, (run_start, at), dealt, null, windows, scratch, best)
                run_start = -1
        if best.min() > scratch.floor[0] + _RISE:
            scratch.floor[0] = best.min()
            scratch.limits[:] = -1.0


@inline
def _events_at(by_place: Floats, place: int) -> float:
    events = 0.0
    for stratum in range(by_place.shape[1]):
        events += by_place[place, stratum]
    return events


@inline
def _add_place(dealt: Dealt, place: int, counts: Counts) -> None:
    if dealt.table[place] >= 0:
        cells = dealt.tables[dealt.table[place]]
        for cell in range(len(counts)):
            counts[cell] += cells[cell]
    else:
        for entry in range(np.uint64(dealt.first[place]), np.uint64(dealt.first[place + 1])):
            counts[dealt.cell[entry]] += dealt.events[entry]


@inline
def _search_run(
    zones: Zones,
    run: tuple[int, int],
    dealt: Dealt,
    null: Expectation,
    windows: Windows,
    scratch: Scratch,
    best: Floats,
) -> None:
    """Go through the windows of the zones that close from ``run[0]`` to ``run[1]``."""
    running, expected, steps = scratch.running, scratch.expected, len(windows.strata)
    for step in range(steps):
        expected[step + 1] = expected[step] + scratch.held_first[windows.strata[step]] * null.least_shares[step]
    cells = running.reshape(running.size)
    for cell in range(len(scratch.counts)):
        cells[np.uint64(cell + LANES)] = cells[cell] + scratch.counts[cell]
    for stop in range(windows.first_stop, steps + 1):
        start = max(stop - windows.longest, 0)
        while start < stop:
            most = _fullest_lane(running[start], running[stop])
            if most < LEAST_EVENTS:
                break
            limit = _most_expected(most, null.totals, scratch)
            if expected[stop] - expected[start] < limit:
                _search_lanes(zones, run, (start, stop), dealt, null, scratch, best)
            start += 1
            while start < stop and expected[stop] - expected[np.uint64(start)] >= limit:
                start += 1


@inline
def _fullest_lane(before: Counts, after: Counts) -> int:
    # Numba would widen the integers, and so put a quarter as many into a vector.
    most = before.dtype.type(0)
    for lane in range(LANES):
        most = max(most, before.dtype.type(after[lane] - before[lane]))
    return int(most)


@inline
def _most_expected(count: int, totals: Totals, scratch: Scratch) -> float:
    """Return a number of expected events from which on `count` cannot beat the floor."""
    at = np.uint64(((count - 1) >> scratch.shift) + 1)
    if scratch.limits[at] < 0:
        scratch.limits[at] = _solve_limit(
            min(float(np.int64(at) << scratch.shift), totals.events), totals, scratch.floor[0]
        )
    limit: float = scratch.limits[at]
    return limit


@borrowing
def _solve_limit(count: float, totals: Totals, floor: float) -> float:
    low, high = 0.0, count
    for _ in range(16):
        middle = (low + high) / 2
        if log_likelihood_ratio(count, middle, totals) > floor:
            low = middle
        else:
            high = middle
    # The margin covers the rounding of the running sums that it is compared with.
    return high + 1e-12 * totals.events


@borrowing
def _search_lanes(
    zones: Zones,
    run: tuple[int, int],
    window: tuple[int, int],
    dealt: Dealt,
    null: Expectation,
    scratch: Scratch,
    best: Floats,
) -> None:
    """Score a window in the run's zones, from the last one back, in each lane while that could raise its best."""
    start, stop = window
    least_expected, held = scratch.expected[stop] - scratch.expected[start], scratch.held_back
    for lane in range(len(best)):
        count = int(scratch.running[stop, lane] - scratch.running[start, lane])
        if count < LEAST_EVENTS or least_expected >= _most_expected(count, null.totals, scratch):
            continue
        elapsed = null.elapsed[min(lane, len(null.elapsed) - 1)]
        at_first = _expected(scratch.held_first, elapsed, window)
        for stratum in range(len(held)):
            held[stratum] = scratch.held[stratum]
        for at in range(run[1], run[0] - 1, -1):
            if count < LEAST_EVENTS or (
                at_first > 0 and log_likelihood_ratio(count, at_first, null.totals) <= best[lane]
            ):
                break
            if zones.closes[at]:
                best[lane] = max(best[lane], log_likelihood_ratio(count, _expected(held, elapsed, window), null.totals))
            count -= _dealt_to(dealt, zones.place[at], lane, window)
            for stratum in range(len(held)):
                held[stratum] -= null.by_place[zones.place[at], stratum]


@inline
def _expected(held: Floats, elapsed: Floats, window: tuple[int, int]) -> float:
    expected = 0.0
    for stratum in range(len(held)):
        expected += held[stratum] * (elapsed[window[1], stratum] - elapsed[window[0], stratum])
    return expected


@inline
def _dealt_to(dealt: Dealt, place: int, lane: int, window: tuple[int, int]) -> int:
    """Return a place's events in one lane and window."""
    low, high, end = dealt.first[place], dealt.first[place + 1], dealt.first[place + 1]
    while low < high:
        middle = (low + high) // 2
        if dealt.cell[middle] % LANES < lane:
            low = middle + 1
        else:
            high = middle
    events = 0
    while low < end and dealt.cell[low] % LANES == lane:
        if window[0] <= dealt.cell[low] // LANES < window[1]:
            events += dealt.events[low]
        low += 1
    return events
