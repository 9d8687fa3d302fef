"""An overlay as a NetworkX graph."""

from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd

from netspot.network.geometry import Pieces
from netspot.traversal.subdivision import subdivide

if TYPE_CHECKING:
    from netspot.network.overlay import Overlay


def overlay_graph(overlay: "Overlay") -> nx.MultiGraph:
    """Cut every edge at its events. Junctions are numbered from 0, and the events after them."""
    network, table = overlay.network, overlay._table
    rows = np.argsort(overlay._place, kind="stable")
    edge, offset = overlay._places.edge[overlay._place[rows]], overlay._places.offset[overlay._place[rows]]
    graph, parent, low, high = subdivide(network._graph, edge, offset)

    events = pd.DataFrame(network._shapes.points(edge, offset), columns=["x", "y"])
    events["kind"] = np.where(table.cases[rows] > 0, "event", "control")
    events["row"] = table.row[rows] - table.read * (table.row[rows] >= table.read)
    events["count"] = table.count[rows]
    junctions = pd.DataFrame(network._junction_xy, columns=["x", "y"]).assign(kind="junction")
    links = pd.DataFrame({"length": graph.length, "geometry": network._shapes.lines(Pieces(parent, low, high))})

    streets = nx.MultiGraph() if network.crs is None else nx.MultiGraph(crs=network.crs.to_string())
    streets.add_nodes_from(enumerate(junctions.to_dict("records") + events.to_dict("records")))
    streets.add_edges_from(zip(graph.tail.tolist(), graph.head.tolist(), links.to_dict("records"), strict=True))
    return streets
