"""Putting a result on the user's own streets: a graph, or a frame of lines.

Streets are recognized by their geometry alone. So any stored result will do, and the streets may have been sorted,
filtered, projected or simplified since.
"""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netspot.arrays import Floats, Ints, Objects
from netspot.errors import InputError, warn
from netspot.io.crs import DEGREES, looks_like_degrees, parse_crs, transform, transform_shapes
from netspot.io.graphs import graph_lines
from netspot.io.streets import read_shapes
from netspot.network.alongside import Alongside, steps_along
from netspot.network.grid import SAME_POINT, make_grid, nearest_segments
from netspot.options import NODE_TOLERANCE
from netspot.results.findings import Findings
from netspot.results.view import Role

# A place's numbers of events, which its streets share by their length, and the figures that each of them has whole.
_TOTALS = ("predicted", "typical", "excess")
_OF_PLACE = ("relative_risk", "p_value")
# Shares of the lesser length, the result's or the user's. Lines that match by less are other streets, or in doubt.
_LEAST_MATCH, _FULL_MATCH = 0.1, 0.9


def lines_of(frame: pd.DataFrame) -> gpd.GeoSeries | None:
    """Return a frame's geometry, or that which a column spells out, if it is mostly lines."""
    if getattr(frame, "active_geometry_name", None) is None:
        table = pd.DataFrame(frame)
        frame = read_shapes(table, "lines").frame if _has_lines(read_shapes(table.head(200), "lines").frame) else table
    return frame.geometry if _has_lines(frame) else None


def _has_lines(frame: pd.DataFrame) -> bool:
    if getattr(frame, "active_geometry_name", None) is None:
        return False
    dimensions = shapely.get_dimensions(frame.geometry.to_numpy())
    return bool((dimensions == 1).sum() > (dimensions == 0).sum())


def labeled_frame(findings: Findings, frame: pd.DataFrame, lines: gpd.GeoSeries) -> pd.DataFrame:
    """Return a copy of a frame with the figures of its `lines`."""
    figures, copy = _figures(findings, lines), frame.copy()
    for name, values in figures.items():
        copy[name] = pd.arrays.IntegerArray(values, values == 0) if name == "hotspot" else values
    return copy


def labeled_graph(findings: Findings, graph: Any) -> Any:
    """Return a copy of a graph with the figures of its edges, as plain numbers that GraphML can hold."""
    copy = graph.copy()
    figures = pd.DataFrame(_figures(findings, graph_lines(copy, "the graph")[0].geometry))
    for (*_, data), own in zip(copy.edges(data=True), figures.to_dict("records"), strict=True):
        data.update(own)
    return copy


def _figures(findings: Findings, given: gpd.GeoSeries) -> dict[str, Any]:
    """Return each line's events, the first hotspot on it or 0, and the method's own figures."""
    if findings.is_planar:
        raise InputError("This result is of the plane, and has no streets. Label its events instead.")
    crs = findings.run["crs"] and CRS(findings.run["crs"])
    tolerance = findings.run["parameters"].get("node_tolerance", NODE_TOLERANCE.default)
    lines, steps = _located(findings, given, crs, tolerance)

    def shared(layer: gpd.GeoDataFrame) -> tuple[Ints, Ints, Floats, Floats]:
        """Pair a layer's rows with the lines. Each pair has a length, and that as a share of the row's."""
        shapes = transform_shapes(layer.geometry.to_numpy(), layer.crs, crs)
        pairs = steps_along(shapes, lines, tolerance).shared()
        row, line, length = (pairs[name].to_numpy() for name in ("shape", "line", "length"))
        return row, line, length, length / shapely.length(shapes)[row]

    def summed(line: Ints, values: Floats) -> Floats:
        return np.where(np.bincount(line, ~np.isnan(values), len(lines)), _sums(line, values, len(lines)), np.nan)

    figures: dict[str, Any] = {
        name: _sums(steps.line, by_step[steps.step], len(lines)).astype(np.int64)
        for name, by_step in _events_by_step(findings, steps, crs).items()
    }
    hotspots = findings.hotspots
    row, line, length, share = shared(hotspots)
    first = np.full(len(lines), len(hotspots))
    # A place that ends on a junction does not cover the streets beyond it, whatever the rounding.
    np.minimum.at(first, *(values[length > 0.02 * tolerance] for values in (line, row)))
    figures["hotspot"] = np.append(hotspots["rank"].to_numpy(np.int64), 0)[first]
    for name in _TOTALS:
        if name in hotspots:
            figures[name] = summed(line, _numbers(hotspots[name])[row] * share)
    if "p_value" in hotspots and (
        hotspots["p_value"].notna().any() or findings.named(Role.SCORES) or not len(hotspots)
    ):
        listed = _OF_PLACE if findings.view.lists_places else ()
        figures |= {name: np.append(_numbers(hotspots[name]), np.nan)[first] for name in listed if name in hotspots}

    # A layer that covers all streets says more than the list does.
    for name, layer in findings.parts.items():
        is_shaded = name in findings.named(Role.SHADED)
        columns = layer.select_dtypes("number").columns.drop(["x", "y", "length"], errors="ignore")
        columns = [column for column in columns if is_shaded or column in _TOTALS]
        if isinstance(layer, gpd.GeoDataFrame) and columns:
            row, line, length, share = shared(layer)
            for column in columns:
                values = _numbers(layer[column])[row]
                total = summed(line, values * (length if is_shaded else share))
                figures[column] = total / summed(line, length + 0 * values) if is_shaded else total
    return figures


def _numbers(column: pd.Series) -> Floats:
    values: Floats = column.to_numpy(dtype=float, na_value=np.nan)
    return values


def _sums(group: Ints, values: Floats, groups: int) -> Floats:
    return np.bincount(group, np.nan_to_num(values), groups).astype(float, copy=False)


def _located(findings: Findings, given: gpd.GeoSeries, crs: CRS | None, tolerance: float) -> tuple[Objects, Alongside]:
    """Return the user's lines in the metric CRS, and their steps along the result's streets."""
    streets, drawn = findings.backdrop, given.to_numpy()
    # An event on a junction goes to the first of its streets, which as in the analysis is the busiest.
    order = (
        np.argsort(-streets["exposure"].fillna(0).to_numpy(), kind="stable") if "exposure" in streets else slice(None)
    )
    network = transform_shapes(streets.geometry.to_numpy()[order], streets.crs, crs)
    stated, xy = findings.run["parameters"].get("streets_crs"), shapely.get_coordinates(drawn)
    own = given.crs or (DEGREES if len(xy) and looks_like_degrees(*xy.T) else None)
    region = shapely.box(*shapely.total_bounds(network)).buffer(2 * tolerance + SAME_POINT)
    for source in (own, *([] if stated is None else [parse_crs("streets_crs", stated)])):
        lines = transform_shapes(drawn, source, crs)
        nearby = shapely.intersects(shapely.envelope(lines), region)
        lines[~nearby | ~np.isfinite(shapely.bounds(lines)).all(axis=1)] = None
        steps = steps_along(network, lines, tolerance)
        of_result = steps.length[np.unique(steps.step)].sum() / shapely.length(network).sum()
        of_user = steps.length[steps.step].sum() / max(np.nansum(shapely.length(lines)), 1e-9)
        if max(of_result, of_user) >= _LEAST_MATCH:
            break
    else:
        raise InputError(
            f"These lines are not the streets that were analyzed, of {findings.run['parameters']['streets']}: hardly "
            "any runs along those. Label the streets that the network was loaded from, and check their CRS."
        )
    if max(of_result, of_user) < _FULL_MATCH:
        warn(
            f"These lines follow only {of_result:.0%} of the streets that were analyzed, and only {of_user:.0%} of "
            "their own length there runs along those. The rest has no events or figures. Are they the same streets?"
        )
    return lines, steps


def _events_by_step(findings: Findings, steps: Alongside, crs: CRS | None) -> dict[str, Floats]:
    """Snap the events again, and count them as the list does: `n` without controls, and `n_all` beside a target."""
    grid = make_grid(steps.ends, float(steps.length.mean()))
    sums: dict[str, Floats] = {}
    for chunk in findings.used.chunks():
        events = chunk()
        x, y = transform(_numbers(events["x"]), _numbers(events["y"]), findings.hotspots.crs, crs)
        reach = 1.01 * np.max(_numbers(events["snap_distance"]), initial=0) + grid.cell
        step = nearest_segments(grid, np.array(x), np.array(y), reach)[0]
        parameters, counts = findings.run["parameters"], {"n": np.ones(len(events))}
        if parameters.get("count") is not None:
            counts["n"] = _numbers(events["count"])
        if parameters.get("cases") and "case" in events:
            counts["n"] = counts["n"] * _numbers(events["case"])
        if "n_all" in findings.hotspots and "target" in events:
            counts = {"n": counts["n"] * _numbers(events["target"]), "n_all": counts["n"]}
        for name, values in counts.items():
            sums[name] = sums.get(name, 0) + _sums(step, values, len(steps.length))
    return sums
