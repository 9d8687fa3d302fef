"""The radii that a circle search tries: as given, or derived from the data."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from netspot.checks import length
from netspot.errors import InputError
from netspot.messages import Message, distance
from netspot.significance.settings import Settings
from planar.geometry.limits import Limits
from planar.plane import Plane

# By default a simulation of the scan looks at about this many pairs of points at most.
_MOST_PAIRS = 1e8
_LADDER_RATIO = 1.4
_MOST_RADII = 200


def radius_limits(
    plane: Plane, method: str, smallest: float | str | None, largest: float | str | None, settings: Settings
) -> tuple[Limits, bool]:
    """Return the radii to search, and whether the number of events lowered the default for the largest."""
    widest = max(plane.sides) / 2
    least = None if smallest is None else length("min_radius", smallest, plane.crs, or_zero=True)
    most = None if largest is None else length("max_radius", largest, plane.crs)
    if least is not None and least > widest:
        raise InputError(
            Message(
                "The least radius, {least:g}, is larger than the study area allows: such a circle is wider than "
                "its {width} by {height}. Lower {given}.",
                least=least,
                width=distance(plane.crs, plane.sides[0]),
                height=distance(plane.crs, plane.sides[1]),
                given=Message("--min-radius or --radii") if method == "nn" else Message("--min-radius"),
            )
        )
    if least is not None and most is not None and least > most:
        raise InputError(
            Message("--min-radius={least:g} is larger than --max-radius={most:g}. Lower it.", least=least, most=most)
        )
    if least is None:
        least = min(_rounded(_least_radius(plane)), widest, most or widest)
    elif least == 0 and (plane.null.has_controls or method != "scan"):
        # No circle is of no size. This one holds a stack of events and nothing else.
        least = min(float(_neighbor_distances(plane).min()) / 2, most or widest)
    diagonal, share = math.hypot(*plane.sides), max(_MOST_PAIRS / plane.points, 50) / plane.points
    natural = {"cgc": widest, "nn": min(_rounded(plane.radius_holding(0.5)), widest)}.get(method, diagonal)
    capped = most is None and method != "cgc" and share < (0.5 if method == "nn" else 1)
    if most is None:
        most = max(_rounded(plane.radius_holding(share)), 2 * least) if capped else max(natural, least)
    return Limits(0.0, least, min(most, diagonal), settings.overlap == "none"), capped


def _least_radius(plane: Plane) -> float:
    if plane.null.has_controls:
        return float(np.median(_neighbor_distances(plane)))
    return plane.radius_holding(1 / len(plane.pattern.located.x))


def _neighbor_distances(plane: Plane) -> Any:
    points = np.column_stack(plane.pattern.located[:2])
    return KDTree(points, balanced_tree=False).query(points, [2])[0]


def _rounded(length: float) -> float:
    return float(f"{length:.3g}")


def default_ladder(limits: Limits) -> list[float]:
    """Return radii for NN-scan that rise by a constant factor."""
    steps = math.ceil(math.log(limits.max_outer / limits.min_width, _LADDER_RATIO))
    return [float(radius) for radius in np.geomspace(limits.min_width, limits.max_outer, min(steps, 30) + 1)]


def checked_radii(radii: str | Iterable[float | str], crs: object) -> list[float]:
    """Return the given radii, distinct and rising."""
    try:
        values = list(radii.split(",") if isinstance(radii, str) else radii)
    except TypeError:
        values = []
    if not 0 < len(values) <= _MOST_RADII or not all(any(map(str.isdigit, str(radius))) for radius in values):
        raise InputError(
            Message(
                "--radii takes from 1 to {most} distances, such as 100,200,400, not {radii!r}.",
                most=_MOST_RADII,
                radii=radii,
            )
        )
    return sorted({length("radii", radius, crs) for radius in values})
