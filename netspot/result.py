"""The one result type, which every method returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyproj import CRS

from netspot._arrays import Floats, Ints, Objects
from netspot._version import __version__
from netspot.io.crs import transform, transform_shapes
from netspot.io.event_table import EventTable

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Hotspots, the events behind them, and a record of the run. Geometry is in the events' CRS."""

    hotspots: gpd.GeoDataFrame
    dropped: pd.DataFrame
    run: dict[str, Any]
    simulated: Floats
    curve: pd.DataFrame | None
    layers: dict[str, gpd.GeoDataFrame]
    _events: pd.DataFrame
    _dropped_controls: pd.DataFrame | None

    @cached_property
    def events(self) -> gpd.GeoDataFrame:
        """A row per input row used. Its points are built on first use."""
        table = self._events
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.x, table.y), crs=self.hotspots.crs)


def make_result(
    *,
    method: str,
    parameters: Mapping[str, Any],
    table: EventTable,
    crs: CRS | None,
    hotspots: Mapping[str, ArrayLike],
    shapes: Objects,
    member: Ints,
    tested: Sequence[str],
    cautions: Sequence[str] = (),
    event_columns: Mapping[str, ArrayLike] | None = None,
    layers: Mapping[str, gpd.GeoDataFrame] | None = None,
    simulated: Floats | None = None,
    curve: pd.DataFrame | None = None,
    details: Mapping[str, Any] | None = None,
    seconds: float,
) -> Result:
    """Assemble a method's findings.

    Parameters
    ----------
    method
        The command's name: detect, kfunction, scan, holes, planar circle, planar ring or planar sample.
    parameters
        The method's options after defaults were filled in, as JSON values.
    table
        The events.
    crs
        The metric CRS of the hotspots' `x` and `y`, of `shapes` and of `layers`; None for plane units.
    hotspots, shapes
        The columns but `rank`, in order and best first, and each hotspot's geometry.
    member
        For each row of `table` the rank of its hotspot, or 0.
    tested, cautions
        Plain sentences on what was compared with what, and on what to beware of in these data.
    event_columns
        Further columns of the events table, with a value for each row of `table`.
    layers
        `streets` or `study_area` to draw behind the hotspots; for holes `paths` and `holes`, with a `rank`.
    simulated
        The best score of each simulation. `details` then has `observed`, and `score` to name the statistic.
    curve
        For kfunction: `radius`, `k`, and the simulations' `expected`, `low` and `high`.
    details
        Further entries of run.json, such as `network`.
    seconds
        How long the method took.
    """
    columns = {name: np.asarray(values) for name, values in hotspots.items()}
    columns["x"], columns["y"] = transform(columns["x"], columns["y"], crs, table.crs)
    ranked = gpd.GeoDataFrame(
        {"rank": np.arange(1, len(shapes) + 1), **columns},
        geometry=gpd.GeoSeries(transform_shapes(shapes, crs, table.crs), crs=table.crs),
    )
    own = table.own
    events: dict[str, Any] = {"row": table.row[:own], "x": table.x[:own], "y": table.y[:own]}
    events["hotspot"] = pd.arrays.IntegerArray(member[:own], member[:own] == 0)
    events |= {name: np.asarray(values)[:own] for name, values in (event_columns or {}).items()}
    moved = {
        name: gpd.GeoDataFrame(
            layer.drop(columns="geometry"),
            geometry=transform_shapes(layer.geometry.to_numpy(), crs, table.crs),
            crs=table.crs,
        )
        for name, layer in (layers or {}).items()
    }
    dropped = table.dropped_rows()
    run = {
        "format": FORMAT,
        "version": __version__,
        "method": method,
        "parameters": {**table.parameters, **parameters},
        "crs": None if crs is None else crs.to_string(),
        "events": {"read": table.read, "used": own, "dropped": dropped.reason.value_counts().to_dict()},
        **(details or {}),
        "tested": list(tested),
        "notes": list(table.notes),
        "cautions": list(cautions),
        "seconds": seconds,
    }
    return Result(
        hotspots=ranked,
        dropped=dropped,
        run=run,
        simulated=np.empty(0) if simulated is None else simulated,
        curve=curve,
        layers=moved,
        _events=pd.DataFrame(events, copy=False),
        _dropped_controls=None if table.controls_read is None else table.dropped_rows(controls=True),
    )
