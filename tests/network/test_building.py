import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import netspot
from netspot.overlay import placing
from netspot.runtime import parallel
from tests.plain import events, streets

ORIGIN = np.array([550_000, 5_273_000])
STOPS = [0, 100, 200, 300]
BLOCKS = [np.array(edge) * 100.0 for edge in nx.grid_2d_graph(4, 4).edges]
ACROSS = [block for block in BLOCKS if block[0, 1] == block[1, 1]]
UP = [block for block in BLOCKS if block[0, 0] == block[1, 0]]
CRASHES = [(13, 1), (57, 99), (101, 141), (177, 202), (299, 31), (233, 299), (2, 269), (141, 98)]


def placed(lines):
    shapes = [
        line if line is None or isinstance(line, shapely.Geometry) else shapely.LineString(line) for line in lines
    ]
    return gpd.GeoSeries(shapes, crs=32610).translate(*ORIGIN)


def counts(lines, **options):
    network = netspot.load_network(lines, **options)
    crashes = gpd.GeoSeries(shapely.points(CRASHES + ORIGIN), crs=32610)
    return network.summary(), netspot.count_within(network.overlay(crashes), 171.5)


def jittered(size):
    random = np.random.default_rng(0)
    return [block + random.uniform(-size, size, (2, 2)) for block in BLOCKS]


def shortened(block, gap):
    return block + np.array([[0, gap], [0, -gap]])


LONG_ACROSS = [[(0, y), (300, y)] for y in STOPS]
FAULTS = {
    "ends off by rounding": (jittered(1e-8), {}, "gaps closed"),
    "ends off by centimeters": (jittered(0.03), {}, "gaps closed"),
    "ends on the middle of a line": (LONG_ACROSS + UP, {}, "gaps closed"),
    "undershoots": (LONG_ACROSS + [shortened(block, 0.1) for block in UP], {}, "gaps closed"),
    "overshoots": (LONG_ACROSS + [shortened(block, -0.1) for block in UP], {}, "gaps closed"),
    "shared inner vertices": (
        [[(x, y) for x in STOPS] for y in STOPS] + [[(x, y) for y in STOPS] for x in STOPS],
        {},
        None,
    ),
    "crossings": (LONG_ACROSS + [[(x, 0), (x, 300)] for x in STOPS], {"split_crossings": True}, "crossings split"),
    "drawn in both directions": (BLOCKS + [block[::-1] for block in BLOCKS], {}, "lines drawn twice"),
    "drawn twice with other vertices": (
        [*BLOCKS, [(0, 0), (40, 0), (100, 0)], [(130, 0), (260, 0)]],
        {},
        "lines drawn twice",
    ),
    "no length": ([*BLOCKS, [(50, 0), (50, 0)], [(55, 55), (55, 55)]], {}, "lines of no length"),
    "repeated vertices": ([np.repeat(block, 2, axis=0) for block in BLOCKS], {}, None),
    "self-touching": ([[(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)], *BLOCKS], {}, "lines drawn twice"),
    "multilines and empty rows": ([shapely.MultiLineString(ACROSS), None, shapely.LineString(), *UP], {}, None),
    "z values": ([np.column_stack([block, [i, 50]]) for i, block in enumerate(BLOCKS)], {}, None),
    "cut into crumbs": ([*UP[1:], *ACROSS, *([(0, y / 4), (0, (y + 1) / 4)] for y in range(400))], {}, None),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_drawing_gives_the_clean_town(fault):
    lines, options, repair = FAULTS[fault]
    (_, (clean_n, clean_length)), (summary, (n, length)) = (counts(placed(BLOCKS)), counts(placed(lines), **options))
    assert (summary["nodes"], summary["edges"], summary["components"]) == (12, 20, 1)
    assert repair in summary["repairs"] if repair else not summary["repairs"]
    np.testing.assert_array_equal(n, clean_n)
    # Where two loose ends meet, nothing tells which was right, so a reach's tips move by the gap.
    np.testing.assert_allclose(length, clean_length, atol=0.5 if "centimeters" in fault or "shoots" in fault else 1e-5)


@pytest.mark.parametrize("crs", [4326, 3857, 2285])
def test_degrees_web_mercator_and_feet_give_true_meters(crs):
    (_, (clean_n, clean_length)), (_, (n, length)) = (counts(placed(BLOCKS)), counts(placed(BLOCKS).to_crs(crs)))
    np.testing.assert_array_equal(n, clean_n)
    np.testing.assert_allclose(length, clean_length, rtol=2e-3)


def test_order_and_direction_of_lines_change_nothing(town, town_network):
    shuffled = town.streets.sample(frac=1, random_state=0)
    shuffled.geometry = shuffled.geometry.where(shuffled.index % 2 == 0, shuffled.reverse())
    one, other = (netspot.local_k(n.overlay(town.events)) for n in (town_network, netspot.load_network(shuffled)))
    pd.testing.assert_frame_equal(one.hotspots, other.hotspots, check_exact=True)
    pd.testing.assert_frame_equal(one.events, other.events, check_exact=True)


@pytest.mark.parametrize("step", [1, -1])
def test_an_event_between_two_streets_takes_the_western_one(step):
    network = netspot.load_network(streets(*[[(0, 0), (0, 100)], [(20, 0), (20, 70)]][::step]))
    assert netspot.count_within(network.overlay(events([(10, 50)] * 2)), 500)[1].tolist() == [100, 100]


def test_bridges_rings_and_islands_stay_apart():
    ring = [(500, 0), (600, 0), (600, 10), (500, 0)]
    with pytest.warns(netspot.NetspotWarning, match="3 separate components"):
        network = netspot.load_network(streets([(-100, 0), (100, 0)], [(0, -100), (0, 100)], ring))
    assert (network.summary()["nodes"], network.summary()["edges"]) == (5, 3)


def test_no_tolerance_joins_only_shared_vertices():
    assert netspot.load_network(placed(jittered(0.03)), node_tolerance=0).summary()["components"] == len(BLOCKS)


def test_the_boundary_keeps_border_streets_and_bridges_with_their_events():
    shores = shapely.union(shapely.box(0, 0, 100, 100), shapely.box(400, 0, 500, 100))
    lines = streets([(0, 0), (0, 50), (0, 100)], [(0, 50), (500, 50)], [(500, -300), (500, 50), (500, 100)])
    network = netspot.load_network(lines, boundary=shores)
    assert network.length == pytest.approx(100 + 500 + 125)
    overlay = network.overlay(events([(-10, 20), (250, 52), (500, -60), (-60, 20), (np.nan, 0), (90, 99)]), max_snap=40)
    assert len(overlay) == 2
    assert overlay.dropped.to_numpy().tolist() == [
        [2, "outside the boundary"],
        [3, "outside the boundary"],
        [4, "without coordinates"],
        [5, "too far from any street"],
    ]
    with pytest.raises(netspot.InputError, match="inside the boundary"):
        netspot.load_network(lines, boundary=shapely.box(9000, 0, 9100, 100))


def test_snapping_equals_shapely(town, town_network, monkeypatch):
    west, south, east, north = town.streets.total_bounds
    xy = np.random.default_rng(0).uniform((west - 900, south - 900), (east + 900, north + 900), (2000, 2))
    distance = shapely.distance(shapely.points(xy), town.streets.union_all())
    monkeypatch.setattr(placing, "find_outline", lambda *_, **__: None)
    found = netspot.local_k(town_network.overlay(events(xy), max_snap=600), 50).events
    np.testing.assert_array_equal(found.row, np.flatnonzero(distance <= 600))
    np.testing.assert_allclose(found.snap_distance, distance[found.row], atol=1e-6)


def test_the_networkx_graph_has_the_events_at_their_distances(town_network):
    overlay = town_network.random_events(60)
    graph = overlay.to_networkx()
    nodes = {data["row"]: node for node, data in graph.nodes(data=True) if data["kind"] == "event"}
    reached = (nx.single_source_dijkstra_path_length(graph, nodes[row], 600, "length") for row in range(60))
    assert [len(near.keys() & nodes.values()) for near in reached] == netspot.count_within(overlay, 600)[0].tolist()
    assert netspot.load_network(graph).length == pytest.approx(town_network.length)


def test_losing_most_events_is_a_warning():
    with pytest.warns(netspot.NetspotWarning, match="most rows are too far"):
        netspot.load_network(streets([(0, 0), (900, 0)])).overlay(events([(5, 5)] * 2 + [(5, 300)] * 3))


def test_threads_bind_the_building_of_the_network(monkeypatch):
    pools, start_pool = [], parallel.ThreadPoolExecutor

    def watched(count, **options):
        pools.append(count)
        return start_pool(count, **options)

    monkeypatch.setattr(parallel, "ThreadPoolExecutor", watched)
    # So many points are projected in two parts.
    lon = np.linspace(0, 3, 260_000)
    lines = gpd.GeoSeries([shapely.linestrings(lon, 45 + np.sin(lon))], crs=4326)
    alone = netspot.load_network(lines, threads=1)
    assert pools == []
    assert netspot.load_network(lines, threads=2).summary() == alone.summary()
    assert set(pools) == {2}
    with pytest.raises(netspot.InputError, match="threads"):
        netspot.load_network(lines, threads=0)
