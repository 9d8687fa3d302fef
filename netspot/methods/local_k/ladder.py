"""The ladder: every event is tested at radii that grow by √2, and takes the one with the smallest p-value."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.methods.space import SearchSpace
from netspot.runtime.compiling import kernel
from netspot.runtime.parallel import checkpoint
from netspot.significance.likelihood import Totals
from netspot.significance.nulls import NullModel
from netspot.significance.settings import Settings
from netspot.significance.tails import exact_log_tail, tail_bracket
from netspot.traversal.counting import Sums, over_tiles, tile_sums
from netspot.traversal.graph import Graph
from netspot.traversal.tiles import Tile

RATIO = math.sqrt(2)

_MOST_RUNGS = 40
_TILE_PLACES = 50_000
# A lower peak with a p-value above 1% could never be a hotspot. This is its normal quantile, rounded down.
_LEAST_PEAK = 2.3


class Peaks(NamedTuple):
    """Reaches that stand out from the next rung up, although their place does better still on a higher one."""

    place: Ints
    rung: Ints
    log_p: Floats


class Climb(NamedTuple):
    """Each place's best `rung` with its `sums` and exact `log_p` there, and the `lower` peaks on the way."""

    rung: NDArray[np.integer]
    sums: Sums
    log_p: Floats
    lower: Peaks


def ladder_radii(graph: Graph, min_radius: float, max_radius: float) -> Floats:
    """Return the rungs, the last of which is `max_radius`. A `min_radius` of 0 means a tenth of a typical edge."""
    least = min_radius or min(float(np.median(graph.length)) / 10, max_radius)
    least = max(least, max_radius / RATIO**_MOST_RUNGS)
    below_top = math.ceil(2 * math.log2(max_radius / least) - 1e-9)
    return np.append(least * 2 ** (np.arange(below_top) / 2), max_radius)


def climb(space: SearchSpace, radii: Floats, settings: Settings) -> Climb:
    """Count every place on every rung. A control is no center, and stays on the first."""
    graph, size = space.graph, len(space.places.edge)
    rung, sums, log_p, lower = np.empty(size, np.int8), Sums.room(graph, space.places), np.empty(size), []
    work, widest = partial(_climb_tile, graph, space.null, radii), np.full(len(graph.length), radii[-1])
    for part, found in over_tiles(
        work, graph, space.places, widest, _TILE_PLACES, threads=settings.threads, client=settings.client
    ):
        rung[part], log_p[part] = found.rung, found.log_p
        sums.put(part, found.sums)
        lower.append(found.lower._replace(place=found.lower.place + part.start))
    return Climb(rung, sums, log_p, Peaks(*map(np.concatenate, zip(*lower, strict=True))))


def _climb_tile(graph: Graph, null: NullModel, radii: Floats, tile: Tile) -> Climb:
    start, stop = tile.places.first[[tile.first, tile.last]]
    by_rung = np.empty((4, len(radii), stop - start))
    for rung, radius in enumerate(radii):
        checkpoint()
        by_rung[:, rung] = tile_sums(graph, np.full(len(graph.length), radius), "ibt", tile)
    sums, columns = Sums(*by_rung), np.arange(stop - start)
    own_cases = np.diff(tile.places.cases[start : stop + 1])
    best, log_p = _best_rungs(sums.cases, null.measure(sums.points, sums.weighted), own_cases, null.totals)
    best_log_p = log_p[best, columns]
    log_p[best, columns] = 0.0
    lower, place = np.nonzero(log_p)
    return Climb(best, Sums(*by_rung[:, best, columns]), best_log_p, Peaks(place, lower, log_p[lower, place]))


@kernel
def _best_rungs(count: Floats, inside: Floats, own_cases: Floats, totals: Totals) -> tuple[Ints, Floats]:
    """Return each column's rung with the smallest p, the lowest of equals, and log p there and at lower peaks."""
    rungs, size = count.shape
    best_rung, log_p = np.zeros(size, np.int64), np.zeros((rungs, size))
    for place in range(size):
        if not own_cases[place]:
            continue
        # A tail is computed only where the brackets leave the order open. Until then it is NaN.
        best, best_tail = 0, np.nan
        best_low, best_high = tail_bracket(count[0, place], inside[0, place], totals)
        for rung in range(1, rungs):
            (low, high), tail = tail_bracket(count[rung, place], inside[rung, place], totals), np.nan
            if high <= best_low:
                continue
            is_close, is_peak = low <= best_high, best < rung - 1 and best_high > _LEAST_PEAK
            if (is_close or is_peak) and math.isnan(best_tail):
                best_tail = exact_log_tail(count[best, place], inside[best, place], totals)
            if is_close:
                tail = exact_log_tail(count[rung, place], inside[rung, place], totals)
                if tail >= best_tail * (1 + 1e-9):
                    continue
            if is_peak and best_tail <= math.log(0.01):
                log_p[best, place] = best_tail
            best, best_tail, best_low, best_high = rung, tail, low, high
        if math.isnan(best_tail):
            best_tail = exact_log_tail(count[best, place], inside[best, place], totals)
        best_rung[place], log_p[best, place] = best, best_tail
    return best_rung, log_p
