"""An overlay as a NetworkX graph."""

from collections.abc import Iterator
from itertools import count
from numbers import Integral
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Floats, Ints
from netspot.network.geometry import Pieces
from netspot.network.grid import SAME_POINT, make_grid, nearest_segments
from netspot.network.streets import StreetNetwork
from netspot.overlay.placing import PlacedEvents
from netspot.traversal.subdivision import subdivide


def overlay_graph(placed: PlacedEvents) -> nx.MultiGraph:
    """Cut every edge at its events, and at the nodes of the graph that the streets came as.

    Those keep their ids. Other junctions are numbered, from 0 or after the greatest id, and the events after them.
    """
    network, rows = placed.streets, np.argsort(placed.place, kind="stable")
    junctions, (own, own_edge, own_offset) = len(network.junction_xy), _own_nodes(placed.streets)
    at_tail, at_head = own_offset <= SAME_POINT, own_offset >= network.graph.length[own_edge] - SAME_POINT
    inner = ~at_tail & ~at_head
    edge = np.concatenate([own_edge[inner], placed.places.edge[placed.place[rows]]])
    offset = np.concatenate([own_offset[inner], placed.places.offset[placed.place[rows]]])
    order = np.lexsort((offset, edge))
    graph, parent, low, high = subdivide(network.graph, edge[order], offset[order])

    # Nodes are listed as junctions, the graph's own nodes between those, and events.
    position = np.where(at_tail, network.graph.tail[own_edge], network.graph.head[own_edge])
    position[inner] = junctions + np.arange(inner.sum())
    given = dict(zip(position.tolist(), own, strict=True))
    xy = np.vstack([network.junction_xy, network.shapes.points(edge, offset)])
    data = [{"kind": "junction"}] * (junctions + inner.sum()) + _event_attributes(placed, rows)
    topology = network.source.layer.topology
    known = {} if topology is None else topology.nodes
    fresh = count(max((int(node) + 1 for node in known if isinstance(node, Integral | float)), default=0))
    ids = [given[i] if i in given else next(fresh) for i in range(len(xy))]

    streets = nx.MultiGraph() if network.crs is None else nx.MultiGraph(crs=network.crs.to_string())
    for node, (x, y), more in zip(ids, xy.tolist(), data, strict=True):
        streets.add_nodes_from([(node, {**known.get(node, {}), "x": x, "y": y, **more})])
    listed = np.concatenate([np.arange(junctions), junctions + order])
    pieces = Pieces(parent, low, high)
    links = zip(
        listed[graph.tail],
        listed[graph.head],
        _edge_attributes(network, pieces),
        graph.length.tolist(),
        network.shapes.lines(pieces),
        strict=True,
    )
    streets.add_edges_from(
        (ids[u], ids[v], {**own, "length": length, "geometry": line}) for u, v, own, length, line in links
    )
    return streets


def _own_nodes(network: StreetNetwork) -> tuple[list[Any], Ints, Floats]:
    """Return the nodes of the user's graph that lie on the network, with their edges and offsets."""
    lines, shapes, topology = network.source, network.shapes, network.source.layer.topology
    if topology is None:
        return [], np.empty(0, np.int64), np.empty(0)
    node, first = np.unique(topology.ends[lines.row], return_index=True)
    x, y = shapely.get_coordinates(shapely.get_point(lines.shapes[first // 2], -(first % 2))).T.copy()
    tolerance = network.parameters["node_tolerance"] + SAME_POINT
    segment, share, _ = nearest_segments(make_grid(shapes.ends, tolerance), x, y, tolerance)
    node, segment, share, ids = node[segment >= 0], segment[segment >= 0], share[segment >= 0], list(topology.nodes)
    # A node is a vertex, though a repair may have moved it.
    return (
        [ids[i] for i in node],
        shapes.edge[segment],
        np.where(share < 0.5, shapes.low[segment], shapes.high[segment]),
    )


def _event_attributes(placed: PlacedEvents, rows: Ints) -> list[dict[str, Any]]:
    table = placed.rows
    row = table.row[rows]
    events = pd.DataFrame({"kind": np.where(table.cases[rows] > 0, "event", "control")})
    events["row"], events["count"] = row - table.read * (row >= table.read), table.count[rows]
    for name, values in table.kept.items():
        label = str(name)
        while label in events or label in ("x", "y"):
            label = f"input_{label}"
        events[label] = values.reindex(row).array
    return _records(events)


def _edge_attributes(network: StreetNetwork, pieces: Pieces) -> Iterator[dict[str, Any]]:
    """Yield what each piece's line has. Where it is made of several, a value that differs is a list, as in OSMnx."""
    topology = network.source.layer.topology
    records = _records(network.source.table) if topology is None else topology.edges
    for rows in network.shapes.rows_of(pieces):
        if len(rows) == 1:
            yield records[rows[0]]
            continue
        merged: dict[str, dict[str, Any]] = {}
        for key, cell in (item for row in rows for item in records[row].items()):
            merged.setdefault(key, {}).update({repr(v): v for v in (cell if isinstance(cell, list) else [cell])})
        yield {key: [*found.values()] if len(found) != 1 else [*found.values()][0] for key, found in merged.items()}  # noqa: RUF015


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a dictionary for each row, without its empty cells."""
    rows = zip(table.to_dict("records") or [{}] * len(table), table.notna().to_numpy(), strict=True)
    return [{key: cell for (key, cell), has in zip(row.items(), filled, strict=True) if has} for row, filled in rows]
