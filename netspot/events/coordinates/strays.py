"""Telling the coordinates that are no event's place: placeholders for "unknown", and a few far from all others."""

import numpy as np
from pyproj import CRS

from netspot.arrays import Bools, Floats, Ints
from netspot.io.crs import looks_like_degrees

METERS_PER_DEGREE = 111_000

# What databases write for an unknown number: 0, 1, 99, 777.7777, 99999 and the like, with either sign.
_CODES = np.array(
    [0, 1]
    + [
        float(f"{digit * whole}.{digit * decimals}")
        for digit in "789"
        for whole in range(2, 10)
        for decimals in range(9)
    ]
)
_HUGE = 1e15
# Numbers of this size are a map's meters or feet, and neither degrees nor a drawing's units.
_MAP_SIZED = 1e4
_SAMPLE = 20_000
# Fewer rows than this do not show what is usual.
_FEWEST = 10

# Strays are at most this share of the events, at least this many meters from the middle, and so many times as far
# from it as any other event.
_MOST_STRAYS = 0.1
_LEAST_DISTANCE = 100_000
_GAP = 5
# So many places within so many meters of each other are another town. So is one place with so many events, if
# they are more than this share of all.
_TOWN_PLACES, _TOWN_METERS, _TOWN_SHARE = 5, 30_000, 0.01


def meters_per_unit(crs: CRS | None) -> float:
    """Return about how long one unit of a CRS is. A plane unit counts as a meter."""
    if crs is not None and crs.is_geographic:
        return METERS_PER_DEGREE
    return crs.axis_info[0].unit_conversion_factor if crs is not None and crs.is_projected else 1


def in_degree_range(x: Floats, y: Floats) -> Bools:
    """Mark the numbers that can be a longitude, also one from 0 to 360, and a latitude."""
    return (x >= -180) & (x <= 360) & (np.abs(y) <= 90)


def placeholders(x: Floats, y: Floats, *, degrees: bool) -> Bools:
    """Mark codes such as -1, -1 or 99.9999, however many they are, where they lie well apart from the other rows."""
    marked = np.zeros(len(x), dtype=bool)
    few_x, few_y = _thinned(x), _thinned(y)
    ordinary = ~_is_code(few_x) & ~_is_code(few_y)
    if ordinary.sum() < (1 if degrees else _FEWEST):
        return marked
    few_x, few_y = few_x[ordinary], few_y[ordinary]
    (west, east), (south, north) = (np.quantile(v, [0.01, 0.99], method="nearest") for v in (few_x, few_y))
    span = max(east - west, north - south)
    suspect = np.flatnonzero((x < west) | (x > east) | (y < south) | (y > north) | (np.abs(x) == np.abs(y)))
    x, y = x[suspect], y[suspect]
    gap_x, gap_y = np.maximum(west - x, x - east), np.maximum(south - y, y - north)
    code_x, code_y = _is_code(x), _is_code(y)
    wide_gap = max(span, 1) if degrees else 3 * span or np.inf
    marked[suspect] = (code_x & (gap_x > wide_gap)) | (code_y & (gap_y > wide_gap))
    # Two codes are hardly chance, so less distance is enough.
    both = code_x & code_y & ~marked[suspect]
    if degrees:
        marked[suspect[both]] = _alone(x[both], y[both], few_x, few_y)
    elif min(abs(west), abs(south)) > _MAP_SIZED:
        marked[suspect[both]] = np.maximum(gap_x, gap_y)[both] > 0
    return marked


def evidently_degrees(x: Floats, y: Floats) -> bool:
    """Tell whether bare numbers are a town's degrees, but for rows in a map's units and a few far ones."""
    x, y = _thinned(x), _thinned(y)
    small = np.maximum(np.abs(x), np.abs(y)) < _MAP_SIZED
    if 2 * small.sum() <= len(x):
        return False
    x, y = x[small], y[small]
    near = ~_beyond_gap(np.hypot(x - np.median(x), y - np.median(y)), _LEAST_DISTANCE / METERS_PER_DEGREE)
    return looks_like_degrees(x, y) or looks_like_degrees(x[near], y[near])


def degrees_among_map_units(x: Floats, y: Floats) -> Bools:
    """Mark the rows in degrees, where most rows are in a map's meters or feet."""
    small = in_degree_range(x, y)
    if 0 < 2 * small.sum() <= len(x):
        apart = np.maximum(np.abs(x), np.abs(y))[~small].min() > _MAP_SIZED
        if apart and evidently_degrees(x[small], y[small]):
            return small
    return np.zeros(len(x), dtype=bool)


def far_strays(x: Floats, y: Floats, count: Ints, crs: CRS | None) -> Bools:
    """Mark the few rows that a wide gap parts from all others, unless they form a town of their own."""
    strays, unit, degrees = np.zeros(len(x), dtype=bool), meters_per_unit(crs), crs is not None and crs.is_geographic
    if len(x) < _FEWEST or (np.ptp(x) + np.ptp(y)) * unit < _LEAST_DISTANCE:
        return strays
    middle_x, middle_y = (np.quantile(_thinned(v), 0.5, method="nearest") for v in (x, y))

    def from_middle(x: Floats, y: Floats) -> Floats:
        east = ((x - middle_x + 180) % 360 - 180) * np.cos(np.radians(middle_y)) if degrees else x - middle_x
        return np.array([east, y - middle_y]).clip(-_HUGE, _HUGE) * unit

    offsets = from_middle(x, y)
    distance = np.hypot(*offsets)
    far = _beyond_gap(distance, _LEAST_DISTANCE)
    if not far.any():
        return strays
    strays[far] = ~_in_towns(offsets[:, far].T, count[far], int(count.sum()))
    # Rows with swapped axes or a lost sign look like a town too.
    for mended in ((y[far], x[far]), (-x[far], y[far]), (x[far], -y[far])):
        strays[far] |= np.hypot(*from_middle(*mended)) <= 2 * distance[~far].max()
    return strays


def _beyond_gap(distance: Floats, least: float) -> Bools:
    """Mark the distances beyond the first wide gap among the outermost ones."""
    inner = len(distance) - 1 - int(_MOST_STRAYS * len(distance))
    outer = np.sort(np.partition(distance, inner)[inner:])
    gaps = np.flatnonzero(outer[1:] > np.maximum(_GAP * outer[:-1], least))
    beyond: Bools = distance > outer[gaps[0] if len(gaps) else -1]
    return beyond


def _in_towns(points: Floats, count: Ints, all_events: int) -> Bools:
    from scipy.spatial import KDTree

    places, place = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    xy = np.column_stack([places.real, places.imag])
    spread = KDTree(xy).query(xy, k=[_TOWN_PLACES])[0][:, 0] <= _TOWN_METERS
    events = np.bincount(place, count)
    in_town: Bools = spread | ((events >= _TOWN_PLACES) & (events > _TOWN_SHARE * all_events))
    return in_town[place]


def _alone(x: Floats, y: Floats, other_x: Floats, other_y: Floats) -> Bools:
    """Mark the points, of which few are distinct, that have none of the others within a degree."""
    codes, code = np.unique(x + 1j * y, return_inverse=True)
    others = other_x + 1j * other_y
    return np.array([np.abs(others - point).min() > 1 for point in codes], dtype=bool)[code]


def _is_code(values: Floats) -> Bools:
    return np.isin(np.abs(values), _CODES) | (np.abs(values) > _HUGE)


def _thinned(values: Floats) -> Floats:
    """Return the same sample of any column of this length. Every n-th row could follow a pattern of the file."""
    if len(values) <= _SAMPLE:
        return values
    return values[np.random.default_rng(0).integers(len(values), size=_SAMPLE)]
