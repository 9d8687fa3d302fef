"""Slow, plain twins of the compiled code, and the random networks on which the two are compared."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

import netspot


def streets(*lines, crs=None, **columns):
    return gpd.GeoDataFrame(columns, geometry=[shapely.LineString(line) for line in lines], crs=crs)


def events(points, **columns):
    return pd.DataFrame(np.reshape(points, (-1, 2)), columns=["x", "y"], dtype=float).assign(**columns)


class RandomTown:
    """Loops, parallel edges, islands, stacks and events on junctions, with a NetworkX graph made apart from netspot.

    Half of the towns are whole-numbered grids, on which distances tie with each other and with the radius.
    """

    def __init__(self, seed, null="uniform"):
        random = np.random.default_rng(seed)
        lines = _grid_lines(random) if seed % 2 else _tangled_lines(random)
        size = int(random.integers(4, 40))
        line = random.integers(len(lines), size=size) // random.integers(1, 4)
        length = np.array([shapely.LineString(corners).length for corners in lines])
        share = random.integers(0, 11, size) / 10 if seed % 2 else random.uniform(-0.15, 1.15, size).clip(0, 1)
        line[-1], share[-1] = line[0], share[0]
        exposure = random.choice([1.0, 2.0, 7.0], len(lines)) if null == "exposure" else np.ones(len(lines))
        self.count = random.choice([1, 1, 1, 3], size)
        self.case = np.append([True, True, False], random.random(size - 3) < 0.5) | (null != "controls")

        self.graph, self.node = nx.MultiGraph(), [None] * size
        for i, corners in enumerate(lines):
            stops = sorted({0.0, 1.0, *share[line == i]})
            nodes = [corners[0], *((i, stop, "inner") for stop in stops[1:-1]), corners[-1]]
            density = exposure[i] * length.sum() / (exposure * length).sum()
            for k in range(len(stops) - 1):
                self.graph.add_edge(*nodes[k : k + 2], weight=(stops[k + 1] - stops[k]) * length[i], density=density)
            for event in np.flatnonzero(line == i):
                self.node[event] = nodes[stops.index(share[event])]
        self.length = length.sum()

        frame = streets(*lines, traffic=exposure)
        xy = shapely.get_coordinates(
            shapely.line_interpolate_point(frame.geometry.values[line], share, normalized=True)
        )
        network = netspot.load_network(
            frame, streets_crs="none", node_tolerance=0, exposure="traffic" if null == "exposure" else None
        )
        table = events(xy, times=self.count, case=self.case)
        self.overlay = network.overlay(table, count="times", cases="case=True" if null == "controls" else None)

    def from_node(self, node):
        return nx.single_source_dijkstra_path_length(self.graph, node)

    def distances(self, event):
        to_node = self.from_node(self.node[event])
        return to_node, np.array([to_node.get(node, np.inf) for node in self.node])

    def sums(self, event, radius):
        """Return cases, points, length and weighted length in an event's reach."""
        to_node, to_event = self.distances(event)
        length = weighted = 0.0
        for u, v, data in self.graph.edges(data=True):
            meters = min(data["weight"], sum(max(radius - to_node.get(end, np.inf), 0) for end in (u, v)))
            length, weighted = length + meters, weighted + meters * data["density"]
        near = to_event <= radius + 1e-7
        return self.count[near & self.case].sum(), self.count[near].sum(), length, weighted


def _grid_lines(random):
    grid = nx.grid_2d_graph(*random.integers(2, 6, 2).tolist())
    lines = [[(100.0 * x, 100.0 * y) for x, y in edge] for edge in grid.edges if random.random() < 0.8]
    return [*lines, [(900.0, 0.0), (900.0, 200.0)]]


def _tangled_lines(random):
    def point():
        return tuple(random.uniform(0, 300, 2))

    junctions = [point() for _ in range(random.integers(1, 10))]
    pairs = random.integers(len(junctions), size=(random.integers(1, 16), 2))
    return [[junctions[u], *(point() for _ in range(1 + (u == v))), junctions[v]] for u, v in pairs]
