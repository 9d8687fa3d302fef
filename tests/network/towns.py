"""Street plans with their sites and routes."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np

import netspot
from netspot.network.geometry import EdgeShapes
from netspot.network.sites import Sites, find_sites
from netspot.network.sites.names import site_names
from netspot.network.sites.routes import Routes, find_routes
from netspot.traversal.graph import Graph
from tests.plain import RandomTown, streets


class Plan(NamedTuple):
    graph: Graph
    shapes: EdgeShapes
    junction_xy: np.ndarray
    sites: Sites
    routes: Routes

    @property
    def names(self):
        return site_names(self.graph, self.shapes, self.sites, self.routes)

    def name_at(self, x, y):
        return self.names[np.hypot(*(self.sites.center_xy - (x, y)).T).argmin()]

    def edge_at(self, x, y):
        """Return the edge whose middle is nearest."""
        middles = self.shapes.points(np.arange(len(self.graph.length)), self.graph.length / 2)
        return np.hypot(*(middles - (x, y)).T).argmin()

    def route_at(self, x, y):
        return self.routes.of_edge[self.edge_at(x, y)]


def plan_of(network):
    parts = network._streets.graph, network._streets.shapes, network._streets.junction_xy
    sites = find_sites(*parts)
    return Plan(*parts, sites, find_routes(*parts, sites))


def plan(*lines, exposure=None, **columns):
    frame = lines[0] if isinstance(lines[0], gpd.GeoDataFrame) else streets(*lines, **columns)
    return plan_of(netspot.load_network(frame, streets_crs="none", exposure=exposure))


def random_plan(seed):
    return plan_of(RandomTown(seed, "exposure" if seed % 3 == 0 else "uniform").overlay.network)


def grid(size, step=100.0):
    """Avenues that run north and streets that run east, each half a block past the last crossing."""
    stops = [-step / 2, *(step * np.arange(size)), step * (size - 0.5)]
    lines = [[(x, y) for y in stops] for x in stops[1:-1]] + [[(x, y) for x in stops] for y in stops[1:-1]]
    return streets(*lines, name=[f"{kind} {i}" for kind in ("Ave", "St") for i in range(size)])


def divided_road():
    """Main splits in two from x = 0 to 600, and is crossed at 200 and 400."""
    return streets(
        [(-200, 0), (0, 0)],
        [(0, 0), (50, 8), (200, 8), (400, 8), (550, 8), (600, 0)],
        [(0, 0), (50, -8), (200, -8), (400, -8), (550, -8), (600, 0)],
        [(600, 0), (800, 0)],
        [(200, -150), (200, -8), (200, 8), (200, 150)],
        [(400, -150), (400, -8), (400, 8), (400, 150)],
        name=["Main"] * 4 + ["Oak", "Elm"],
    )
