"""Screening hundreds of simulations without controls at once, for the few centers that might score above a floor.

The streets around a place are the same in every simulation. So edges are cut into cells, each of which holds its
cases in all simulations as one vector, and the cells around each are walked once. Adding their vectors rung by rung
bounds the count of any center in the cell from above, and the streets bound its measure from below.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.significance.likelihood import Totals, log_likelihood_ratio
from netspot.significance.screening import measure_limits
from netspot.traversal.graph import SLACK, Graph, Places, starts
from netspot.traversal.vicinity import Vicinity, survey, to_ends

RUNGS = 48
# The counts of four cells are added in one byte.
FULL_CELL = 63

# Centers in a `cell` on an `edge` may, in one `lane`, score up to `bound` on the first so many `rungs`.
PROSPECT = np.dtype([("lane", "u2"), ("rungs", "u2"), ("edge", "i4"), ("cell", "i4"), ("bound", "f4")])

_FULL_SUM = 65_535


class ReachScreen(NamedTuple):
    """Rungs `step` apart, and what to beat: c cases score above the floor on less measure than ``limit[c]``."""

    least: float
    step: float
    limit: Floats
    totals: Totals


class _Rungs(NamedTuple):
    """The streets around a cell, by rung: the changes to the measure and to its slope, and a list of cells.

    A list begins at `first` and goes on by `following`, up to an empty cell after all others, which follows itself.
    """

    measure: Floats
    slope: Floats
    first: Ints
    following: Ints


class _Tally(NamedTuple):
    """By rung: the least measure `inside`, the count that is `needed` to pass, and each lane's `cases` at most."""

    inside: Floats
    needed: Ints
    cases: NDArray[np.uint16]


def cut_cells(graph: Graph, size: Floats) -> Ints:
    """Cut each edge e evenly into the cells ``cells[e]:cells[e + 1]``, of at most its `size`."""
    return starts(np.ceil(graph.length / size).clip(1).astype(np.int64))


def make_screen(totals: Totals, floor: float, least: float, most: float) -> ReachScreen:
    """Return the screen for radii from `least` to `most`."""
    return ReachScreen(least, (most + 4 * SLACK) / RUNGS, measure_limits(totals, floor, _FULL_SUM), totals)


@inline
def _cell_of(graph: Graph, cells: Ints, places: Places, place: int) -> int:
    edge = places.edge[place]
    parts = cells[edge + 1] - cells[edge]
    cell: int = cells[edge] + min(int(places.offset[place] / graph.length[edge] * parts), parts - 1)
    return cell


@kernel
def add_lane(graph: Graph, cells: Ints, places: Places, counts: NDArray[np.uint8], lane: int) -> int:
    """Write one simulation's events into its column of `counts`. Return the most in any cell, which may not fit."""
    fullest, held, last = 0, 0, -1
    for place in range(len(places.edge)):
        cell = _cell_of(graph, cells, places, place)
        held, last = 1 + held * (cell == last), cell
        counts[cell, lane], fullest = held, max(fullest, held)
    return fullest


@kernel
def centers_in(graph: Graph, cells: Ints, places: Places, prospects: NDArray[np.void]) -> tuple[Ints, Ints]:
    """Return the events in the cells of one simulation's prospects, and the prospect of each."""
    centers, rows, size = np.empty(len(places.edge), np.int64), np.empty(len(places.edge), np.int64), 0
    for row in range(len(prospects)):
        edge = prospects[row]["edge"]
        for place in range(places.first[edge], places.first[edge + 1]):
            if _cell_of(graph, cells, places, place) == prospects[row]["cell"]:
                centers[size], rows[size] = place, row
                size += 1
    return centers[:size], rows[:size]


@kernel
def find_prospects(
    graph: Graph,
    cells: Ints,
    counts: NDArray[np.uint8],
    fullest: int,
    screen: ReachScreen,
    edges: tuple[int, int],
    vicinity: Vicinity,
    found: NDArray[np.void],
) -> int:
    """Fill `found` with the prospects on a run of `edges`, and return their number.

    `counts` has a row for each cell, and one of zeros.
    """
    lanes, size = counts.shape[1], 0
    ladder = _Rungs(
        np.empty(RUNGS + 1), np.empty(RUNGS + 1), np.empty(RUNGS + 1, np.int64), np.empty(len(counts), np.int64)
    )
    tally = _Tally(np.empty(RUNGS), np.empty(RUNGS, np.int64), np.empty((RUNGS, lanes), np.uint16))
    passed = np.empty(lanes, np.uint16)
    for edge in range(*edges):
        nearby = -1
        for cell in range(cells[edge], cells[edge + 1]):
            if not _any(counts[cell]):
                continue
            if nearby < 0:
                nearby = survey(graph, edge, RUNGS * screen.step, vicinity)
            _file_streets(graph, cells, screen.step, edge, cell, vicinity, nearby, ladder)
            _set_needs(ladder, screen, _own_street(graph, cells, edge, cell), tally)
            added = _add_up(ladder, counts, tally, passed)
            may_overflow = min(added * fullest, screen.totals.events) > _FULL_SUM
            for lane in range(lanes):
                if (counts[cell, lane] > 0) & ((passed[lane] > 0) | may_overflow):
                    row = found[size]
                    row["lane"], row["edge"], row["cell"] = lane, edge, cell
                    row["rungs"], row["bound"] = (RUNGS, np.inf) if may_overflow else _prospect(tally, screen, lane)
                    size += 1
    return size


@inline
def _any(values: NDArray[np.uint8]) -> bool:
    seen = np.uint8(0)
    for i in range(len(values)):
        seen |= values[i]
    return bool(seen)


@borrowing
def _file_streets(
    graph: Graph, cells: Ints, step: float, edge: int, cell: int, vicinity: Vicinity, nearby: int, ladder: _Rungs
) -> None:
    """Fill the ladder for the centers of a cell: other cells at their nearest, and measure at its farthest."""
    length, around = graph.length[edge], vicinity.around[0]
    half = length / (cells[edge + 1] - cells[edge]) / 2
    middle, margin, scale = (2 * (cell - cells[edge]) + 1) * half, half + 4 * SLACK, 1 / step
    for rung in range(RUNGS + 1):
        ladder.measure[rung], ladder.slope[rung], ladder.first[rung] = 0.0, 0.0, cells[-1]
    ladder.following[cells[-1]] = cells[-1]
    for row in range(nearby + 1):
        if row < nearby:
            other, (to_tail, to_head) = vicinity.edge[row], to_ends(vicinity, row, middle, length - middle)
        else:
            other, to_tail, to_head = edge, min(middle, length - middle + around), min(length - middle, middle + around)
        span, first, parts = graph.length[other], cells[other], cells[other + 1] - cells[other]
        if not graph.density[other]:
            continue
        size, slope = span / parts, graph.density[other] * step
        for part in range(parts):
            nearest = min(to_tail + part * size, to_head + (parts - 1 - part) * size)
            if other == edge:
                nearest = min(nearest, max(abs((part + 0.5) * size - middle) - half, 0.0))
            on = _rung(max(nearest - margin, 0.0) * scale)
            ladder.following[np.uint64(first + part)], ladder.first[on] = ladder.first[on], first + part
        if other == edge:
            _add_stretch(ladder, margin * scale, (to_tail + margin) * scale, middle * scale, slope)
            _add_stretch(ladder, margin * scale, (to_head + margin) * scale, (length - middle) * scale, slope)
        else:
            _add_stretch(ladder, (to_tail + margin) * scale, (to_head + margin) * scale, span * scale, slope)


@inline
def _rung(position: float) -> np.uint64:
    return np.uint64(np.int64(min(position, RUNGS)))


@inline
def _add_stretch(ladder: _Rungs, one_end: float, other_end: float, span: float, slope: float) -> None:
    """File the bends in the covered measure of a stretch that is entered at both ends. Distances are in rungs."""
    farthest = min((one_end + other_end + span) / 2, min(one_end, other_end) + span)
    for position, change in (
        (min(one_end, farthest), slope),
        (min(other_end, farthest), slope),
        (farthest, -2 * slope),
    ):
        ladder.measure[_rung(position)] -= change * position
        ladder.slope[_rung(position)] += change


@inline
def _own_street(graph: Graph, cells: Ints, edge: int, cell: int) -> tuple[float, float, float]:
    """Return the density and length of a cell's edge, and the way from the cell to the nearer end of that."""
    first, stop = cells[edge], cells[edge + 1]
    return (
        graph.density[edge],
        graph.length[edge],
        min(cell - first, stop - 1 - cell) * graph.length[edge] / (stop - first),
    )


@borrowing
def _set_needs(ladder: _Rungs, screen: ReachScreen, own: tuple[float, float, float], tally: _Tally) -> None:
    density, length, to_end = own
    measure, slope, needed = 0.0, 0.0, 2
    for rung in range(RUNGS):
        # No radius on this rung is below the rung's foot, or below the least one.
        foot = max(rung * screen.step, screen.least)
        inside = max(measure + slope * rung, density * min(length, foot + min(foot, to_end)), 1e-12)
        measure, slope = measure + ladder.measure[rung], slope + ladder.slope[rung]
        while needed < len(screen.limit) - 1 and screen.limit[needed] < inside:
            needed += 1
        tally.inside[rung], tally.needed[rung] = inside, needed if (rung + 1) * screen.step > foot else _FULL_SUM + 1


@borrowing
def _add_up(ladder: _Rungs, counts: NDArray[np.uint8], tally: _Tally, passed: NDArray[np.uint16]) -> int:
    """Tally the cases, and count in each lane the rungs that are `passed`. Return how many cells were added."""
    following, added = ladder.following, 0
    for lane in range(len(passed)):
        tally.cases[0, lane] = passed[lane] = 0
    for rung in range(RUNGS):
        cases, first = tally.cases[rung], ladder.first[rung]
        while first < len(counts) - 1:
            second = following[first]
            third = following[second]
            fourth = following[third]
            a, b, c, d = counts[first], counts[second], counts[third], counts[fourth]
            for lane in range(len(cases)):
                cases[lane] += np.uint8(a[lane] + b[lane] + c[lane] + d[lane])
            first, added = following[fourth], added + 4
        too_few = np.uint16(tally.needed[rung] - 1)
        for lane in range(len(cases)):
            passed[lane] += cases[lane] > too_few
        if rung + 1 < RUNGS:
            above = tally.cases[rung + 1]
            for lane in range(len(cases)):
                above[lane] = cases[lane]
    return added


@borrowing
def _prospect(tally: _Tally, screen: ReachScreen, lane: int) -> tuple[int, float]:
    """Return how many rungs lead up to a simulation's last that passes, and a bound on its scores there."""
    rungs, bound, scored = 0, 0.0, np.int64(0)
    for rung in range(RUNGS):
        count = tally.cases[rung, lane]
        if count >= tally.needed[rung]:
            rungs = rung + 1
            if count > scored:
                bound = max(bound, log_likelihood_ratio(float(count), tally.inside[rung], screen.totals))
                scored = np.int64(count)
    return rungs, bound * (1 + 1e-6)
