"""NetworkX and OSMnx graphs, and GraphML files, as tables of lines."""

from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Floats, Ints, Objects
from netspot.errors import InputError
from netspot.io.crs import parse_crs
from netspot.io.gis import open_unpacked
from netspot.io.text import TEXT

_POSITIONS = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))


class Topology(NamedTuple):
    """A graph's `nodes` with their attributes and `xy`, and its `edges`' attributes.

    `ends` has two columns: the positions among the nodes of each line's first and last point.
    """

    nodes: dict[Any, dict[str, Any]]
    xy: Floats
    edges: list[dict[str, Any]]
    ends: Ints


def read_graphml(path: Path, source: str) -> Any:
    """Read GraphML from OSMnx or any other program."""
    import networkx as nx

    try:
        with open_unpacked(path) as file:
            return nx.read_graphml(file, force_multigraph=True)
    except (nx.NetworkXError, ParseError, ValueError, KeyError, OSError, EOFError) as error:
        raise InputError(f"{source} cannot be read as GraphML: {error}") from None


def graph_lines(graph: Any, source: str) -> tuple[gpd.GeoDataFrame, Topology]:
    """Return a row for each edge, in the graph's order. The lines of a node all end at one point."""
    edges = list(graph.edges(data=True))
    if not edges:
        raise InputError(f"{source} has no edges, and so no lines.")
    nodes = {node: dict(graph.nodes[node]) for node in sorted(graph, key=repr) if graph.degree(node)}
    number = {node: i for i, node in enumerate(nodes)}
    ends = np.array([(number[u], number[v]) for u, v, _ in edges])
    xy = np.array([_position(node, data) for node, data in nodes.items()])
    records = [{key: value for key, value in data.items() if key != "geometry"} for *_, data in edges]
    lines = _drawn([data.get("geometry") for *_, data in edges])

    drawn = np.flatnonzero(shapely.is_geometry(lines))
    if len(drawn):
        lines[drawn], ends[drawn], xy = _pinned(lines[drawn], ends[drawn], xy)
    if np.isnan(xy).any():
        node = list(nodes)[np.isnan(xy).any(axis=1).argmax()]
        raise InputError(f"{source}: node {node!r} has no position. Nodes need numbers x and y, or pos.")
    straight = shapely.is_missing(lines)
    lines[straight] = shapely.linestrings(xy[ends[straight]])
    crs = graph.graph.get("crs")
    table = pd.DataFrame(records, index=range(len(edges)))
    frame = gpd.GeoDataFrame(table, geometry=lines, crs=None if crs is None else parse_crs("streets_crs", crs))
    return frame, Topology(nodes, xy, records, ends)


def _position(node: Any, attributes: dict[str, Any]) -> tuple[float, float]:
    data = {str(key).lower(): value for key, value in attributes.items()}
    pairs = [(data[x], data[y]) for x, y in _POSITIONS if x in data and y in data]
    position = pairs[0] if pairs else data.get("pos", node if isinstance(node, tuple) else ())
    try:
        return float(position[0]), float(position[1])
    except (TypeError, ValueError, IndexError):
        return np.nan, np.nan


def _drawn(cells: list[Any]) -> Objects:
    """Return the line of each edge that has one, and otherwise None."""
    shapes = np.full(len(cells), None)
    with np.errstate(invalid="ignore"):
        for i, cell in enumerate(cells):
            shape = shapely.from_wkt(cell, on_invalid="ignore") if isinstance(cell, str) else cell
            shapes[i] = shapely.line_merge(shape) if isinstance(shape, shapely.MultiLineString) else shape
        shapes[~shapely.is_geometry(shapes)] = None
        is_line = (shapely.get_dimensions(shapes) == 1) & np.isfinite(shapely.length(shapes))
    shapes[~is_line | shapely.is_empty(shapes)] = None
    return shapes


def _pinned(lines: Objects, ends: Ints, xy: Floats) -> tuple[Objects, Ints, Floats]:
    """Make lines end at their nodes. Also return the nodes in the lines' direction, and their positions.

    A line may run from v to u. A node with no position lies where its lines meet.
    """
    points, line = shapely.get_coordinates(lines, return_index=True)
    at = np.column_stack([np.flatnonzero(np.diff(line, prepend=-1)), np.flatnonzero(np.diff(line, append=-1))])
    tips, ends = points[at, 0] + 1j * points[at, 1], np.sort(ends, axis=1)
    gaps = np.abs(tips[:, :, None] - (xy[:, 0] + 1j * xy[:, 1])[ends][:, None, :])
    is_placed = not np.isnan(gaps).any() and np.median(gaps.min(axis=1)) <= np.median(shapely.length(lines))
    if not is_placed:
        # The nodes' positions are lacking, or in another CRS. A tip is then near a node if many of its lines share it.
        tip = np.unique(tips, return_inverse=True)[1].reshape(-1, 2)
        _, pair, shared = np.unique(
            tip[:, :, None] * len(xy) + ends[:, None, :], return_inverse=True, return_counts=True
        )
        gaps = -shared[pair].reshape(-1, 2, 2) + (tip > tip[:, ::-1])[:, :, None] * np.array([0.1, 0])
    is_backward = gaps[:, 0, 1] + gaps[:, 1, 0] < gaps[:, 0, 0] + gaps[:, 1, 1]
    ends = np.where(is_backward[:, None], ends[:, ::-1], ends)
    if not is_placed:
        order, xy = np.argsort(tips, axis=None), xy.copy()
        xy[ends.ravel()[order]] = points[at.ravel()[order]]
    points[at] = xy[ends]
    return shapely.linestrings(points, indices=line), ends, xy


def write_graph(graph: Any, path: Path) -> None:
    """Save an OSMnx graph as GraphML, or its streets as lines in the format that the path ends in."""
    if path.suffix.lower() == ".graphml":
        import osmnx

        osmnx.save_graphml(graph, path)
        return
    lines = graph_lines(graph, "the graph")[0]
    # The two directions of a street give one row, unless they differ in an attribute such as traffic.
    likeness = lines.drop(columns=["reversed", "length", "osmid", "id", "bearing", "geometry"], errors="ignore")
    lines = lines[~likeness.astype(str).assign(geometry=lines.normalize().to_wkb()).duplicated()]
    lines = lines.astype({name: TEXT for name, kind in lines.dtypes.items() if kind == "object"})
    if path.suffix.lower() == ".parquet":
        lines.to_parquet(path, index=False)
    else:
        lines.to_file(path, index=False)
