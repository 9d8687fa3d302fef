"""The best likelihood ratio among a center's reaches, exactly for the data and by bounds for simulations."""

from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.runtime.sorting import sort_pairs
from netspot.significance.likelihood import Totals, count_to_exceed, log_likelihood_ratio
from netspot.traversal.graph import SLACK, Graph, Places, first_above
from netspot.traversal.reach import Rays, cast_rays, covered_length, covered_places, nearest_end, traced_places
from netspot.traversal.vicinity import Vicinity, survey, to_ends

_RUNGS = 48
_FEW_PLACES = 16


class DataSets(NamedTuple):
    """Simulated data sets with equally many places: the arrays of `Places`, with a row for each."""

    first: Ints
    edge: Ints
    offset: Floats
    cases: Floats
    points: Floats


@kernel
def best_reaches(
    graph: Graph, places: Places, totals: Totals, centers: Ints, least: float, most: Floats, rays: Rays
) -> Floats:
    """Return two rows: each center's best score out to its radius `most`, and the radius that gives it."""
    best = np.empty((2, len(centers)))
    for i in range(len(centers)):
        best[0, i], best[1, i] = _best_reach(graph, places, totals, centers[i], (least, most[i]), rays)
    return best


@kernel
def _best_reach(
    graph: Graph, places: Places, totals: Totals, center: int, limits: tuple[float, float], rays: Rays
) -> tuple[float, float]:
    least, most = limits
    best = best_radius = 0.0
    if most < least:
        return best, best_radius
    count = cast_rays(graph, places, center, most, rays)
    # The weighted length grows at a rate that changes where a ray begins or ends.
    bend, change = np.empty(2 * count), np.empty(2 * count)
    for ray in range(count):
        rays.start[ray], rays.stop[ray] = covered_places(places, rays, ray, most)
        bend[ray], change[ray] = nearest_end(rays, ray), graph.density[rays.edge[ray]]
        bend[count + ray], change[count + ray] = bend[ray] + covered_length(rays, ray, most), -change[ray]
    found, distance = traced_places(places, rays, count)
    by_bend, spare = np.arange(2 * count), max(len(found), 2 * count)
    spare_keys, spare_rows = np.empty(spare), np.empty(spare, np.int64)
    sort_pairs(distance, found, spare_keys, spare_rows)
    sort_pairs(bend, by_bend, spare_keys, spare_rows)
    cases = points = weighted = rate = at = 0.0
    taken = bends = 0
    for i in range(len(found)):
        if places.cases[found[i] + 1] - places.cases[found[i]] <= (found[i] == center):
            continue
        radius = min(max(distance[i], least), most)
        while taken < len(found) and distance[taken] <= radius + SLACK:
            place = found[taken]
            cases += places.cases[place + 1] - places.cases[place]
            points += places.points[place + 1] - places.points[place]
            taken += 1
        while bends < 2 * count and bend[bends] < radius:
            weighted += rate * (bend[bends] - at)
            at, rate = bend[bends], rate + change[by_bend[bends]]
            bends += 1
        score = log_likelihood_ratio(cases, points if totals.bernoulli else weighted + rate * (radius - at), totals)
        if radius > SLACK and score > best + 1e-9:
            best, best_radius = score, radius
    return best, best_radius


@kernel
def raise_maxima(
    graph: Graph,
    batch: DataSets,
    totals: Totals,
    edges: tuple[int, int],
    limits: tuple[float, float],
    scratch: tuple[Vicinity, Rays],
    best: Floats,
) -> None:
    """Raise each data set's `best` score by its centers on a run of `edges`, whose surveys all of them share.

    A center's events and measure are first tallied on a ladder of radii, with no sorting. The events up to a rung
    on the measure up to the one before bound all scores between them, and few centers need an exact look.
    """
    vicinity, rays = scratch
    ladder = np.empty((3, _RUNGS + 2))
    for edge in range(*edges):
        nearby = -1
        for data in range(len(best)):
            for center in range(batch.first[data, edge], batch.first[data, edge + 1]):
                if batch.cases[data, center] == batch.cases[data, center + 1]:
                    continue
                if nearby < 0:
                    nearby = survey(graph, edge, limits[1], vicinity)
                places = Places(
                    batch.first[data], batch.edge[data], batch.offset[data], batch.cases[data], batch.points[data]
                )
                _tally(graph, places, totals.bernoulli, center, limits[1], vicinity, nearby, ladder)
                if _promising(ladder, totals, limits, best[data]):
                    best[data] = max(best[data], _best_reach(graph, places, totals, center, limits, rays)[0])


@kernel
def best_above(
    graph: Graph,
    places: Places,
    totals: Totals,
    centers: Ints,
    least: float,
    most: Floats,
    bounds: Floats,
    floor: float,
    rays: Rays,
) -> float:
    """Return the best score of some centers, each out to its radius `most`, whose `bounds` fall.

    A score below `floor` may be missed. The null model has no controls.
    """
    best, ladder = 0.0, np.empty((3, _RUNGS + 2))
    for i in range(len(centers)):
        if bounds[i] < best:
            break
        _tally_rays(graph, places, cast_rays(graph, places, centers[i], most[i], rays), most[i], rays, ladder)
        if _promising(ladder, totals, (least, most[i]), max(best, floor)):
            best = max(best, _best_reach(graph, places, totals, centers[i], (least, most[i]), rays)[0])
    return best


@borrowing
def _tally_rays(graph: Graph, places: Places, count: int, most: float, rays: Rays, ladder: Floats) -> None:
    """Fill the ladder as `_tally` does without controls, from one center's own rays."""
    scale = _RUNGS / (most + 2 * SLACK)
    ladder[:] = 0.0
    for ray in range(count):
        for place in range(rays.start[ray], rays.stop[ray]):
            _file_cases(places, place, rays.base[ray] + rays.sign[ray] * places.offset[place], scale, ladder)
        density, near = graph.density[rays.edge[ray]] / scale, nearest_end(rays, ray)
        _bend(ladder, near * scale, density)
        _bend(ladder, (near + rays.high[ray] - rays.low[ray]) * scale, -density)


@inline
def _file_cases(places: Places, place: int, distance: float, scale: float, ladder: Floats) -> None:
    ladder[0, _rung((distance - 2 * SLACK) * scale)] += places.cases[place + 1] - places.cases[place]


@borrowing
def _tally(
    graph: Graph,
    places: Places,
    bernoulli: bool,
    center: int,
    most: float,
    vicinity: Vicinity,
    nearby: int,
    ladder: Floats,
) -> None:
    """Fill the ladder's rows with each rung's further cases, and the changes to the measure and to its slope."""
    edge, at, scale = places.edge[center], places.offset[center], _RUNGS / (most + 2 * SLACK)
    length, around = graph.length[edge], vicinity.around[0]
    ladder[:] = 0.0
    for row in range(nearby + 2):
        if row < nearby:
            other = vicinity.edge[row]
            start, stop, low, high = places.first[other], places.first[other + 1], 0.0, graph.length[other]
            to_low, to_high = to_ends(vicinity, row, at, length - at)
        elif row == nearby:
            other, start, stop, low, high = edge, places.first[edge], center, 0.0, at
            to_low, to_high = min(at, length - at + around), 0.0
        else:
            other, start, stop, low, high = edge, center, places.first[edge + 1], at, length
            to_low, to_high = 0.0, min(length - at, at + around)
        if min(to_low, to_high) > most + SLACK:
            continue
        skip = resume = stop
        if stop - start > _FEW_PLACES:
            # Those in the middle may be out of reach from both ends.
            skip = first_above(places.offset, start, stop, low + most + 8 * SLACK - to_low)
            resume = first_above(places.offset, skip, stop, high - most - 8 * SLACK + to_high)
        for step in range(start + resume - skip, stop):
            place = step if step >= resume else step - resume + skip
            distance = min(to_low + places.offset[place] - low, to_high + high - places.offset[place])
            _file_cases(places, place, distance, scale, ladder)
            if bernoulli:
                ladder[1, _rung(distance * scale)] += places.points[place + 1] - places.points[place]
        if not bernoulli:
            density = graph.density[other] / scale
            farthest = min((to_low + to_high + high - low) / 2, min(to_low, to_high) + high - low)
            _bend(ladder, min(to_low, farthest) * scale, density)
            _bend(ladder, min(to_high, farthest) * scale, density)
            _bend(ladder, farthest * scale, -2 * density)


@inline
def _rung(position: float) -> np.uint64:
    return np.uint64(np.int64(min(max(position, 0.0), _RUNGS)))


@inline
def _bend(ladder: Floats, position: float, slope: float) -> None:
    rung = _rung(position)
    ladder[1, rung] -= slope * position
    ladder[2, rung] += slope


@borrowing
def _promising(ladder: Floats, totals: Totals, limits: tuple[float, float], best: float) -> bool:
    first = int(limits[0] * _RUNGS / (limits[1] + 2 * SLACK))
    cases = measure = slope = 0.0
    rate = totals.events / totals.whole
    for rung in range(_RUNGS):
        cases += ladder[0, rung]
        inside = max(measure + slope * rung, cases if totals.bernoulli else 1e-12)
        if rung >= first and cases > max(1.0, inside * rate) and _beats(cases, inside, totals, best):
            return True
        measure += ladder[1, rung]
        slope += ladder[2, rung]
    return False


@inline
def _beats(cases: float, inside: float, totals: Totals, best: float) -> bool:
    return cases >= count_to_exceed(inside, totals, best) and log_likelihood_ratio(cases, inside, totals) >= best
