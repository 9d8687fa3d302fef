"""Choosing the CRS in which lengths are measured, and moving coordinates between CRSs.

A CRS of None means plane units.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from netspot.arrays import Floats, Objects
from netspot.errors import InputError
from netspot.messages import Message, option
from netspot.runtime.parallel import over_ranges

Bounds: TypeAlias = tuple[float, float, float, float]

DEGREES = CRS.from_epsg(4326)
SCALE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Extent:
    """Where the streets or the study area lie, in the CRS that they came in, and what messages call them."""

    bounds: Bounds
    crs: CRS | None
    name: str = "the streets"


def parse_crs(name: str, value: Any) -> CRS | None:
    """Return the CRS that the option `name` gives; ``"none"`` means plane units."""
    if isinstance(value, str) and value.strip().lower() == "none":
        return None
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise InputError(
            Message(
                "{name} {value!r} is not a known CRS. Give one such as EPSG:4326, or none for plane units.",
                name=option(name),
                value=value,
            )
        ) from None


def metric_crs(extent: Extent) -> CRS | None:
    """Return the data's own projection, in meters, if its scale there is true within 1%; else local UTM."""
    crs = extent.crs
    if crs is None or not (crs.is_projected or crs.is_geographic):
        return None
    xmin, ymin, xmax, ymax = extent.bounds
    x, y = (xmin + xmax) / 2, (ymin + ymax) / 2
    if crs.is_geographic and xmax - xmin > 180:
        x = 180.0  # The data straddle the antimeridian.
    step = 1e-4 if crs.is_geographic else 10.0
    lon, lat = transform(np.array([x, x + step, x]), np.array([y, y, y + step]), crs, DEGREES)
    if not (np.isfinite(lon[0]) and abs(lat[0]) <= 90):
        ways = {Extent.name: Message("with --streets-crs"), "the events": Message("with --events-crs")}
        advice = ways.get(extent.name, Message("in the file"))
        raise InputError(
            f"Coordinates around ({x:g}, {y:g}) cannot be in {crs.name}. Give the right CRS of {extent.name} "
            + advice
            + "."
        )
    if crs.is_projected:
        true = Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
        if np.all(np.abs(step * crs.axis_info[0].unit_conversion_factor / true - 1) <= SCALE_TOLERANCE):
            return _in_meters(crs)
    return CRS.from_epsg((32601 if lat[0] >= 0 else 32701) + int((lon[0] + 180) // 6) % 60)


def _in_meters(crs: CRS) -> CRS:
    flat = crs.to_2d()
    if flat.axis_info[0].unit_conversion_factor == 1:
        return flat
    definition = flat.to_json_dict()
    projection = definition.get("source_crs", definition)
    projection.pop("id", None)
    projection["name"] += " in meters"
    for axis in projection["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    return CRS.from_json_dict(definition)


def transform(x: Floats, y: Floats, source: CRS | None, target: CRS | None) -> tuple[Floats, Floats]:
    """Move coordinates to `target`. They stay as they are where either CRS is None; failures become inf."""
    if source is None or target is None or source == target:
        return x, y
    try:
        transformer = _transformer(source, target)
    except ProjError:
        raise InputError(
            Message(
                "Coordinates in {source} cannot be converted to {target}. Correct the CRS in its file, or give that "
                "of the events with --events-crs.",
                source=source.name,
                target=target.name,
            )
        ) from None
    new_x, new_y = np.array(x, dtype=float), np.array(y, dtype=float)

    def move(start: int, stop: int) -> None:
        new_x[start:stop], new_y[start:stop] = transformer.transform(x[start:stop], y[start:stop])

    over_ranges(move, len(x), 250_000)
    return new_x, new_y


@lru_cache(maxsize=16)
def _transformer(source: CRS, target: CRS) -> Transformer:
    """Look the way between two CRSs up just once: that takes as long as moving 100,000 points."""
    return Transformer.from_crs(source, target, always_xy=True)


def transform_shapes(shapes: Objects, source: CRS | None, target: CRS | None) -> Objects:
    """Move geometries to `target`, dropping Z."""
    if (source is None or target is None or source == target) and not shapely.has_z(shapes).any():
        return np.array(shapes, dtype=object)
    moved: Objects = shapely.transform(
        shapes, lambda xy: np.column_stack(transform(xy[:, 0], xy[:, 1], source, target))
    )
    return moved


def for_output(shapes: Objects, source: CRS | None, target: CRS | None) -> Objects:
    """Move geometries to `target`. In degrees, those that cross longitude 180 are cut there, as in GeoJSON."""
    moved = transform_shapes(shapes, source, target)
    for i in across_longitude_180(moved, target):
        whole = shapely.transform(moved[i], lambda xy: np.where((xy < 0) & (True, False), xy + 360, xy))
        west, east = (shapely.intersection(whole, shapely.box(x, -90, x + 180, 90)) for x in (0, 180))
        parts = shapely.get_parts([west, shapely.transform(east, lambda xy: xy - (360, 0))])
        dimension = shapely.get_dimensions(whole)
        collect = shapely.multipolygons if dimension == 2 else shapely.multilinestrings
        moved[i] = collect(parts[shapely.get_dimensions(parts) == dimension])
    return moved


def across_longitude_180(shapes: Objects, crs: CRS | None) -> list[int]:
    """Return the shapes in degrees that leap from one side of the map to the other."""

    def among(start: int, stop: int) -> list[int]:
        west, _, east, _ = shapely.bounds(shapes[start:stop]).T
        return list(start + np.flatnonzero(east - west > 180))

    is_geographic = crs is not None and crs.is_geographic
    return [i for some in over_ranges(among, len(shapes) * is_geographic, 50_000) for i in some]


def looks_like_degrees(x: Floats, y: Floats) -> bool:
    """Tell whether numbers without a CRS are evidently a town's longitudes and latitudes.

    They must be in range, span little, and lie many spans away from the origin, where plane data tend to be.
    """
    (west, east), (south, north) = (np.quantile(v[:: len(v) // 10_000 + 1], [0.05, 0.95]) for v in (x, y))
    span, far_x, far_y = max(east - west, north - south), max(-west, east), max(-south, north)
    return bool(far_x <= 180 and far_y <= 90 and span < 3 and max(far_x, far_y) > 10 * span)
