"""Whether coordinates lie where the streets or the boundary do, and in which CRS."""

import numpy as np
from pyproj import CRS

from netspot.arrays import Bools, Floats, Ints
from netspot.events.coordinates.parse import CoordinateFormat, Coordinates
from netspot.events.coordinates.strays import evidently_degrees, in_degree_range, placeholders
from netspot.io.crs import DEGREES, Extent, metric_crs, transform
from netspot.messages import Message

_SAMPLE = 2000


def infer_crs(x: Floats, y: Floats, degrees: bool, near: Extent | None) -> CRS | None:
    """Return the CRS of bare numbers: of degrees, the streets' own and their metric one, the first that fits best.

    `degrees` says that the numbers are named so.
    """
    if near is None:
        return DEGREES if degrees or evidently_degrees(x, y) else None
    if near.crs is None:
        return None
    if degrees and in_degree_range(x, y).mean() > 0.5:
        return DEGREES
    shares = {crs: share_near(x, y, crs, near) for crs in likely_systems(near)}
    if not any(shares.values()):  # A few of a country's events may lie in the town.
        shares = {crs: float(lie_near(x, y, crs, near).mean()) for crs in shares}
    return max(shares, key=shares.__getitem__)


def likely_systems(near: Extent) -> list[CRS | None]:
    """Return the CRSs in which events without one are tried."""
    return [None] if near.crs is None else [DEGREES, near.crs, metric_crs(near)]


def lie_near(x: Floats, y: Floats, crs: CRS | None, near: Extent) -> Bools:
    """Mark the points that lie in the extent, widened by half on each side."""
    x, y = transform(x, y, crs, near.crs)
    west, south, east, north = near.bounds
    margin = max(east - west, north - south) / 2
    return (x >= west - margin) & (x <= east + margin) & (y >= south - margin) & (y <= north + margin)


def share_near(x: Floats, y: Floats, crs: CRS | None, near: Extent) -> float:
    """Return the share of a sample of the points that `lie_near` the extent."""
    step = len(x) // _SAMPLE + 1
    return float(np.mean(lie_near(x[::step], y[::step], crs, near)))


def fits(x: Floats, y: Floats, crs: CRS | None, near: Extent) -> bool:
    """Tell whether most of the rows with two numbers lie near the extent, in `crs` or else in the one that is best."""
    located = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    x, y = x[located], y[located]
    return bool(len(x)) and share_near(x, y, crs or infer_crs(x, y, False, near), near) > 0.5


def real_places(found: Coordinates) -> Ints:
    """Return the positions of the rows whose numbers do not merely stand for "unknown"."""
    at = np.flatnonzero(found.located & ((found.x != 0) | (found.y != 0)))
    x, y, crs = found.x[at], found.y[at], found.form.crs
    degrees = (found.form.degrees or evidently_degrees(x, y)) if crs is None else crs.is_geographic
    return at[~placeholders(x, y, degrees=degrees)]


def misfit(found: Coordinates, at: Ints, source: str, near: Extent | None, *, any_will_do: bool) -> Message | None:
    """Say, with the likely cause, if most rows `at` cannot be in their CRS, or none lies near the extent.

    Where conditions will choose among the rows, `any_will_do` that can be in the CRS.
    """
    form, crs, few = found.form, found.form.crs, at[:: len(at) // _SAMPLE + 1]
    x, y = found.x[few], found.y[few]
    if near is not None and (share_near(x, y, crs, near) or lie_near(found.x[at], found.y[at], crs, near).any()):
        return None
    if crs is not None and (crs.is_geographic or crs.is_projected):
        possible = in_degree_range(*((x, y) if crs.is_geographic else transform(x, y, crs, DEGREES)))
        if possible.mean() < 0.5 and not (any_will_do and possible.any()):
            row, advice = few[~possible][_typical(y[~possible])], Message("[[Give their CRS with --events-crs.]]")
            if crs.is_geographic and in_degree_range(y, x).mean() > 0.5:
                advice = "No latitude is beyond 90, so they seem to be swapped. " + _swapping(form)
            elif crs.is_geographic:
                advice = Message("[[If they are meters or feet, give their CRS with --events-crs.]]")
                advice += _scaling(found.x[row], found.y[row], near)
            kind = "degrees" if crs.is_geographic else f"in {crs.name}"
            return f"{source}: {form.name} cannot be {kind}: {found.quote(row)}. " + advice
    if near is None:
        return None
    if any(share_near(y, x, other, near) > 0.5 for other in (crs, *likely_systems(near))):
        advice = "They fit with x and y swapped. " + _swapping(form)
    elif near.name == Extent.name:
        advice = Message("They may be in another CRS[[ (--events-crs, --streets-crs)]], or of another place.")
    else:
        advice = Message("They may be in another CRS[[ (--events-crs)]], or of another place.")
    west, south, east, north = near.bounds
    return (
        f"{source}: no event lies near {near.name}, so fewer than two can be used: {found.quote(few[_typical(y)])}, "
        f"and the middle of {near.name} is at ({(west + east) / 2:.7g}, {(south + north) / 2:.7g}). " + advice
    )


def _typical(values: Floats) -> int:
    """Return the position of a middle value."""
    return int(np.argpartition(values, len(values) // 2)[len(values) // 2])


def _scaling(one_x: float, one_y: float, near: Extent | None) -> str:
    """Suggest that whole numbers are degrees that have lost their decimal point."""
    factors = 10.0 ** np.arange(1, 10)
    x, y = np.outer([one_x, one_y], 1 / factors)
    fitting = in_degree_range(x, y) & (near is None or lie_near(x, y, DEGREES, near))
    if one_x % 1 or one_y % 1 or not fitting.any():
        return ""
    best = fitting.argmax()
    return (
        f" If they are degrees times {factors[best]:,.0f}, for longitude {x[best]:.10g} and latitude {y[best]:.10g}, "
        "divide them by that."
    )


def _swapping(form: CoordinateFormat) -> Message:
    if len(form.columns) < 2:
        return Message("Save the points with x, the longitude, first.")
    return Message("[[Give --x={y} --y={x}.]]", x=str(form.columns[0]), y=str(form.columns[1]))
