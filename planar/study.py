"""Reading events and their study area, and putting both into meters."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from netspot.arrays import Bools, Floats, Objects
from netspot.errors import InputError
from netspot.events.coordinates.fitting import lie_near
from netspot.events.reading import read_events
from netspot.events.table import OUTSIDE, UNREADABLE, EventTable
from netspot.io.boundary import Boundary, read_boundary
from netspot.io.crs import Bounds, Extent, metric_crs, transform, transform_shapes
from netspot.io.limits import files_of
from netspot.messages import Message, Text, distance
from netspot.options import READING

_OUT_OF_BOUNDS = "outside --bounds"
# Points lie on a line if they are this many times longer than wide.
_THIN = 1e6
_LARGEST = 1e15
# Meters from west to east beyond which one UTM zone distorts areas by about 1%, and distances by half that.
_WIDE = 1.2e6


@dataclass(frozen=True, eq=False)
class Study:
    """The rows in use with their `x` and `y`, and the study area's `shape`, in the metric `crs`."""

    table: EventTable
    x: Floats
    y: Floats
    shape: shapely.Geometry
    crs: CRS | None
    area_given: bool
    cautions: list[Text]
    started: float

    @property
    def warnings(self) -> tuple[Text, ...]:
        """All that reading the events warned of."""
        return self.table.warnings


def read_study(events: Any, *, boundary: Any, bounds: Any, **reading: Any) -> Study:
    """Read the events that lie in the `boundary` or `bounds`. Without either, their bounding box is the area."""
    started = time.perf_counter()
    _check_keywords(reading)
    if boundary is not None and bounds is not None:
        raise InputError(Message("--boundary and --bounds are two ways to give the study area. Use one."))
    box = None if bounds is None else _checked_bounds(bounds)
    given = None if boundary is None else read_boundary(boundary)
    near = None if given is None or given.crs is None else Extent(given.shape.bounds, given.crs, "the boundary")
    table = read_events(events, near=near, keep_far=near is None and (given or box) is not None, **reading)
    table = replace(
        table,
        parameters={**table.parameters, "boundary": given and given.source, "bounds": box and [*box]},
        files=table.files + files_of(boundary),
    )
    if box is not None:
        west, south, east, north = box
        inside = (table.x >= west) & (table.y >= south) & (table.x <= east) & (table.y <= north)
        table, given = table.drop(~inside, _OUT_OF_BOUNDS), Boundary("The rectangle", shapely.box(*box), table.crs)
    _check_enough(table)
    crs = metric_crs(Extent(_heart(table, near), table.crs, "the events"))
    x, y = transform(table.x, table.y, table.crs, crs)
    table, x, y = _dropped(table, x, y, ~np.isfinite(x + y), UNREADABLE)
    if given is None:
        shape = shapely.box(x.min(), y.min(), x.max(), y.max())
    else:
        shape = projected(np.array([given.shape]), given.crs or table.crs, crs)[0]
        if crs is not None and not shape.is_valid:
            raise InputError(f"{given.source} is too large to be drawn flat around the events. Give a smaller area.")
    if boundary is not None:
        shapely.prepare(shape)
        table, x, y = _dropped(table, x, y, ~shapely.intersects_xy(shape, x, y), OUTSIDE)
    _check_enough(table)
    _check_spread(table, x, y, shape)
    kept = Message(
        "distances and areas true. [[Convert them to an equal-area projection, and give --events-crs=none.]]"
    )
    return Study(table, x, y, shape, crs, given is not None, _projection_caution(table, x, crs, kept), started)


def read_points(events: Any, *, boundary: Any, bounds: Any, **reading: Any) -> Study:
    """Read as `read_study` does, for a scan that measures no area: the events may even lie on one line."""
    if boundary is not None or bounds is not None:
        return read_study(events, boundary=boundary, bounds=bounds, **reading)
    started = time.perf_counter()
    _check_keywords(reading)
    table = read_events(events, **reading)
    if not len(table):
        raise InputError(f"{table.source}: no event is left. Rows dropped: " + table.describe_dropped() + ".")
    table = replace(table, parameters={**table.parameters, "boundary": None, "bounds": None})
    crs = metric_crs(Extent(bulk(table.x, table.y), table.crs))
    x, y = transform(table.x, table.y, table.crs, crs)
    table, x, y = _dropped(table, x, y, ~(np.hypot(x, y) < _LARGEST), UNREADABLE)
    if not len(table):
        raise InputError(f"{table.source}: the coordinates are too large to compute with. Check them and their units.")
    cautions = _projection_caution(table, x, crs, "distances true.")
    return Study(table, x, y, shapely.box(x.min(), y.min(), x.max(), y.max()), crs, False, cautions, started)


def projected(shapes: Objects, source: CRS | None, target: CRS | None) -> Objects:
    """Move shapes to another CRS, with enough vertices for their straight sides to bend."""
    if source is None or target is None or source == target:
        return shapes
    return transform_shapes(shapely.segmentize(shapes, shapely.length(shapes) / 200), source, target)


def _check_keywords(reading: dict[str, Any]) -> None:
    if unknown := reading.keys() - {option.name for option in READING}:
        raise TypeError(f"A planar scan takes no keyword {min(unknown)!r}.")


def _checked_bounds(bounds: Any) -> Bounds:
    try:
        xmin, ymin, xmax, ymax = map(float, bounds.split(",") if isinstance(bounds, str) else bounds)
    except (TypeError, ValueError):
        raise InputError(
            Message("--bounds takes four numbers, XMIN,YMIN,XMAX,YMAX, not {bounds!r}.", bounds=bounds)
        ) from None
    if not (0 < xmax - xmin < np.inf and 0 < ymax - ymin < np.inf):
        raise InputError(
            Message("--bounds XMIN,YMIN,XMAX,YMAX needs each minimum below its maximum, not {bounds!r}.", bounds=bounds)
        )
    return xmin, ymin, xmax, ymax


def _dropped(
    table: EventTable, x: Floats, y: Floats, unwanted: Bools, reason: str
) -> tuple[EventTable, Floats, Floats]:
    return (table.drop(unwanted, reason), x[~unwanted], y[~unwanted]) if unwanted.any() else (table, x, y)


def bulk(x: Floats, y: Floats) -> Bounds:
    """Return the box of all but the outermost 1% of points on each side."""
    (west, east), (south, north) = (
        np.quantile(v[:: len(v) // 100_000 + 1], [0.01, 0.99], method="nearest").tolist() for v in (x, y)
    )
    return west, south, east, north


def _heart(table: EventTable, boundary: Extent | None) -> Bounds:
    """Return the box of the events that decide the CRS: those near the boundary, if they spread beyond it."""
    step = len(table) // 100_000 + 1
    x, y = table.x[::step], table.y[::step]
    if boundary is not None and (near := lie_near(x, y, table.crs, boundary)).any():
        return bulk(x[near], y[near])
    return bulk(x, y)


def _check_enough(table: EventTable) -> None:
    events, kind = table.cases.sum(), "events" if table.case is None else "cases"
    dropped = Message("Rows dropped: {dropped}.", dropped=table.describe_dropped())
    if _OUT_OF_BOUNDS in table.dropped:
        dropped += Message(" --bounds are in the events' own coordinates.")
    if events < 3:
        raise InputError(f"{table.source}: a planar scan needs at least three {kind}, and has {events}. " + dropped)
    if table.case is not None and table.case.all():
        raise InputError(f"{table.source}: there is no control to compare the cases with. " + dropped)


def _check_spread(table: EventTable, x: Floats, y: Floats, shape: shapely.Geometry) -> None:
    if np.ptp(x) == np.ptp(y) == 0:
        raise InputError(f"{table.source}: all events are at the same point, so there is no pattern to scan.")
    across = np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max()
    if not 1 / _LARGEST < across < _LARGEST:
        raise InputError(f"The study area is {across:.3g} across, too extreme to compute with. Check it and its units.")
    few = slice(None, None, len(x) // 10_000 + 1)
    # A line in degrees is a slight curve in meters.
    for u, v in ((x, y), (table.x, table.y)):
        if _on_a_line(u[few], v[few]) and _on_a_line(u, v):
            raise InputError(
                Message(
                    "{source}: all events lie on one line, so they cover no area. Check --x and --y, and look for "
                    "a stray coordinate. For events along streets use netspot detect or scan.",
                    source=table.source,
                )
            )


def _on_a_line(x: Floats, y: Floats) -> bool:
    across, along = np.linalg.eigvalsh(np.cov(x, y))
    return bool(across * _THIN**2 <= along)


def _projection_caution(table: EventTable, x: Floats, crs: CRS | None, ending: Text) -> list[Text]:
    if crs == table.crs or crs is None or np.ptp(x) <= _WIDE:
        return []
    span = distance(crs, round(np.ptp(x), -3))
    return [Message("The <*events> span {span}, too wide for {crs.name} to keep ", span=span, crs=crs) + ending]
