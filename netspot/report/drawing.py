"""What the report's script draws, as compact JSON values."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from netspot.arrays import Floats, Ints, Objects
from netspot.errors import InputError
from netspot.io.crs import transform
from netspot.messages.quantities import Units
from netspot.report.layers import (
    BOUNDARY_COLOR,
    EVENT_COLOR,
    FILL_OPACITY,
    STREET_COLOR,
    TARGET_COLOR,
    MapLayers,
    line_vertices,
)
from netspot.results.findings import Findings
from netspot.results.overview import MOST_PLACES, YEAR
from netspot.results.view import Role

WEB_MERCATOR = CRS.from_epsg(3857)

# The side of the square that tiles cover, in its meters.
_WORLD = 40_075_016.68557849
# Coordinates are whole numbers of this many steps across the map, which keeps the page small.
_STEPS = 100_000


def page_crs(findings: Findings) -> CRS | None:
    """Return the CRS of basemaps or, for a result that lies on none, its own."""
    backdrop = findings.backdrop
    corners = backdrop.total_bounds.reshape(2, 2)
    try:
        _, y = transform(corners[:, 0], corners[:, 1], backdrop.crs, WEB_MERCATOR)
    except InputError:
        y = np.full(1, np.inf)
    if findings.run["crs"] is None:
        return None
    return WEB_MERCATOR if (np.abs(y) < _WORLD / 2).all() else CRS(findings.run["crs"])


class _Grid:
    """Whole steps from the corner of a map. On a basemap, one that crosses longitude 180 is kept in one piece."""

    def __init__(self, layers: MapLayers, on_tiles: bool) -> None:
        xy = shapely.get_coordinates(layers.backdrop)
        self.wraps = on_tiles and np.ptp(xy[:, 0]) > _WORLD / 2
        xy = self._joined(xy)
        self.corner, self.size = (np.array([extreme(axis) for axis in xy.T]) for extreme in (np.min, np.ptp))
        self.step, self.filled = float(self.size.max()) / _STEPS, layers.filled

    def _joined(self, xy: Floats) -> Floats:
        return np.where((xy < 0) & (True, False), xy + _WORLD, xy) if self.wraps else xy

    def points(self, xy: Floats) -> list[int]:
        """Return x and y in turn."""
        flat: list[int] = np.rint((self._joined(xy) - self.corner) / self.step).astype(np.int64).ravel().tolist()
        return flat

    def owned_lines(self, shapes: Objects) -> tuple[list[list[int]], Ints]:
        """Return the points of each single line or ring, and which of the shapes it is from."""
        xy, first, owner = line_vertices(shapely.simplify(shapes, self.step, preserve_topology=self.filled))
        flat = self.points(xy)
        return [flat[start:stop] for start, stop in pairwise((2 * first).tolist())], owner

    def lines(self, shapes: Objects) -> list[list[int]]:
        """Return the points of each single line or ring."""
        return self.owned_lines(shapes)[0]


def drawing(findings: Findings, layers: MapLayers, units: Units, *, on_tiles: bool) -> dict[str, Any]:
    """Return the map, and the events of each place by year and by each kept column."""
    grid = _Grid(layers, on_tiles)
    backdrop, edge = grid.owned_lines(layers.backdrop)
    outlines, owner = grid.owned_lines(layers.hotspots[:MOST_PLACES])
    colors = layers.colors[:MOST_PLACES]
    first = np.searchsorted(owner, np.arange(len(colors) + 1)).tolist()
    return {
        "step": grid.step,
        "size": (grid.size / grid.step).tolist(),
        "world": {"side": _WORLD, "corner": grid.corner.tolist()} if on_tiles else None,
        "units": [units.small, units.large],
        "backdrop": backdrop,
        "streets": {"names": layers.names, "of": layers.street[edge].tolist()},
        "roads": [
            {"lines": np.flatnonzero(lines[edge]).tolist(), "color": color, "width": width}
            for lines, color, width in layers.roads
        ],
        "boundary": grid.lines(layers.boundary),
        "focus": None if layers.focus is None else grid.points(layers.focus),
        "colors": {"street": STREET_COLOR, "event": EVENT_COLOR, "target": TARGET_COLOR, "boundary": BOUNDARY_COLOR},
        "fillOpacity": FILL_OPACITY if layers.filled else 0,
        "guides": [{"lines": grid.lines(shapes), "color": look.color} for shapes, look in layers.guides],
        "shaded": [
            [{"lines": grid.lines(s.lines), "color": s.color, "strength": s.strength} for s in layer.shades]
            for layer in layers.shaded
        ],
        "events": grid.points(layers.events),
        "targets": grid.points(layers.targets),
        "centers": grid.points(layers.centers[:MOST_PLACES]),
        "hotspots": [{"lines": outlines[first[i] : first[i + 1]], "color": color} for i, color in enumerate(colors)],
        "breakdown": _breakdown(findings),
    }


def _breakdown(findings: Findings) -> dict[str, Any]:
    """Return rows of rank, column, value, events and targets, with the years to show for every place."""
    rows, years = [], set((findings.run.get("dates") or {}).get("years", ()))
    for name in findings.named(Role.BREAKDOWN):
        table = findings.parts[name]
        cells = (table[column].to_numpy(dtype=object, na_value=None).tolist() for column in table)
        rows = list(zip(*cells, strict=True))
    has_target = bool(findings.run["parameters"].get("target")) and any(row[3] != row[4] for row in rows)
    return {"rows": rows, "yearColumn": YEAR, "years": sorted(years), "hasTarget": has_target}
