"""A user's graph or frame goes in, and comes back with its own ids and the result's figures."""

import copy

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pyrosm
import pytest
import shapely

import netspot
from tests.plain import events, streets

X, Y = 550_000, 5_000_000
CLASSES = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


def graph_of(nodes, edges, kind=nx.Graph):
    graph = kind(crs="EPSG:32610")
    graph.add_nodes_from((node, {"x": X + x, "y": Y + y, "signal": node == "b"}) for node, (x, y) in nodes.items())
    for u, v, *data in edges:
        graph.add_edges_from([(u, v), (v, u)] if graph.is_directed() else [(u, v)], **(data[0] if data else {}))
    return graph


def line(*xy):
    return shapely.LineString(np.add(xy, (X, Y)))


def crashes(xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(np.add(xy, (X, Y))), crs=32610)


def tee(kind=nx.Graph):
    """a - m - b - c along a street, where m is no junction, and a bent side street from b to d."""
    nodes = {"a": (0, 0), "m": (150, 0), "b": (400, 0), "c": (800, 0), "d": (400, 400)}
    bent = {"osmid": 4, "geometry": line((400, 400), (450, 200), (400, 0))}
    return graph_of(
        nodes, [("a", "m", {"osmid": 1}), ("m", "b", {"osmid": 2}), ("b", "c", {"osmid": 3}), ("b", "d", bent)], kind
    )


CROWD = [(50 + i, 2) for i in range(20)] + [(300, -3), (600, 1), (601, 1), (452, 200)]
EVENTS_BY_ID = {1: 20, 2: 1, 3: 2, 4: 1}


@pytest.mark.parametrize("kind", CLASSES)
def test_a_graph_comes_back_as_a_copy_with_each_streets_events_in_both_directions(kind):
    graph = tee(kind)
    before = copy.deepcopy(graph)
    labeled = netspot.local_k(netspot.load_network(graph).overlay(crashes(CROWD)), 30).label(graph)
    assert nx.utils.graphs_equal(graph, before)
    assert (type(labeled), list(labeled.edges), dict(labeled.nodes(data=True))) == (
        kind,
        list(graph.edges),
        dict(graph.nodes(data=True)),
    )
    for *_, data in labeled.edges(data=True):
        assert (data["n"], data["hotspot"]) == (EVENTS_BY_ID[data["osmid"]], data["osmid"] == 1)


@pytest.mark.parametrize("method", ["detect", "kfunction", "scan", "holes", "rank", "corridors", "density", "emerging"])
def test_every_method_labels_the_streets_as_shapely_would_also_when_loaded(town, method, tmp_path):
    frame = town.streets.assign(own=[f"s{i}" for i in range(len(town.streets))])
    overlay, few = netspot.load_network(frame, street_id="own").overlay(town.events), {"simulations": 19}
    result = {
        "detect": lambda: netspot.local_k(overlay, 150),
        "kfunction": lambda: netspot.global_k(overlay, 300, **few),
        "scan": lambda: netspot.scan(overlay, 300, **few),
        "holes": lambda: netspot.holes(overlay, 100, 300, max_path=200, **few),
        "rank": lambda: netspot.rank(overlay, top=10),
        "corridors": lambda: netspot.corridors(overlay, **few),
        "density": lambda: netspot.density(overlay, 100),
        "emerging": lambda: netspot.emerging(overlay, 200, simulations=0),
    }[method]()
    given = frame.sample(frac=1, random_state=0).set_axis([7] * len(frame))
    labeled = result.label(given)
    assert labeled.index.equals(given.index)
    assert labeled.n.sum() == len(town.events)

    tree = shapely.STRtree(given.geometry.to_numpy())
    event, nearest = tree.query_nearest(town.events.geometry.to_numpy())
    is_sure = np.bincount(event)[event] == 1
    assert (labeled.n >= np.bincount(nearest[is_sure], minlength=len(given))).all()
    first = np.zeros(len(given), int)
    for place in result.hotspots[::-1].itertuples():
        on = given.intersection(place.geometry.buffer(1e-4, cap_style="flat")).length.to_numpy() > 0.01
        first[on] = place.rank
        assert set(place.street_ids.split("; ")) == set(given.own[on])
    assert labeled.hotspot.fillna(0).tolist() == first.tolist()
    if method == "rank":
        assert labeled.predicted.sum() == pytest.approx(result.sites.predicted.sum())
    if method == "density":
        pieces = result.density
        assert (labeled.density * labeled.length).sum() == pytest.approx((pieces.density * pieces["length"]).sum())

    result.save(tmp_path, write="")
    again = netspot.load_result(tmp_path).label(given.to_crs(4326))
    pd.testing.assert_frame_equal(*(pd.DataFrame(table.drop(columns="geometry")) for table in (again, labeled)))


def test_a_sites_prediction_is_shared_by_length_and_n_is_that_of_the_list():
    graph = tee()
    given = crashes(CROWD, severe=[1, 0] * 12, times=[2] * 24)
    result = netspot.rank(netspot.load_network(graph).overlay(given, target="severe=1", count="times"), top=1)
    edge, sites = result.label(graph).edges["b", "c"], result.sites
    assert (edge["n"], edge["n_all"]) == (2, 4)
    blocks = sites[(sites.kind == "block") & (sites.x > X + 400) & (sites.y == Y)]
    assert edge["predicted"] == pytest.approx(blocks.predicted.sum() + sites.predicted[sites.kind != "block"].sum() / 3)


def test_repaired_doubled_and_unused_lines_get_their_due():
    lines = [
        [(0, 0), (200, 0)],
        [(200, 0.02), (0, 0.02)],
        [(100, 0.3), (100, 200)],
        [(200.2, 0), (300, 0)],
        [(0, 50), (300, 50)],
    ]
    frame = streets(*lines, use=[1, 1, 1, 1, 0], own=[10, 9, 3, 4, 5])
    network = netspot.load_network(frame, streets_where="use=1", street_id="own")
    result = netspot.local_k(network.overlay(events([(20 + i, -1) for i in range(9)] + [(101, 150), (250, 3)])), 10)
    labeled = result.label(frame)
    assert (labeled.n.tolist(), result.hotspots.street_ids[0]) == ([9, 9, 1, 1, 0], "9; 10")
    assert result.label(frame[2:3]).n.tolist() == [1]
    assert result.label(pd.DataFrame(frame.to_wkt())).n.tolist() == [9, 9, 1, 1, 0]
    with pytest.raises(netspot.InputError, match="not the streets that were analyzed"):
        result.label(frame.set_geometry(frame.translate(7, 7)))


def test_an_event_in_a_gap_that_was_closed_counts_once():
    frame = streets([(0, 0), (100, 0)], [(100.25, 0), (200, 0)])
    overlay = netspot.load_network(frame).overlay(events([(100.1, 1), (100.2, -1)]))
    assert netspot.local_k(overlay, 10).label(frame).n.sum() == 2


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("with_nodes", [True, False])
def test_streets_that_share_only_a_point_are_not_joined(kind, with_nodes):
    nodes = {1: (-100, 0), 2: (100, 0), 3: (0, -100), 4: (0, 100), 5: (100.2, 0), 6: (200, 0)}
    edges = [
        (1, 2, {"geometry": line((-100, 0), (0, 0), (100, 0))}),
        (3, 4, {"geometry": line((0, -100), (0, 0), (0, 100))}),
    ]
    if with_nodes:
        nodes, edges = nodes | {"over": (0, 0), "under": (0, 0)}, [(1, "over"), ("over", 2), (3, "under"), ("under", 4)]
    graph = graph_of(nodes, [*edges, (5, 6)], kind)
    network = netspot.load_network(graph, boundary=shapely.box(X - 500, Y - 500, X + 500, Y + 500))
    assert (network.summary()["components"], network.summary()["repairs"]) == (3, {})
    assert network.length == pytest.approx(499.8)
    exported = network.overlay(crashes([(-50, 0), (0, 50)])).to_networkx()
    assert [set(part) & set(nodes) for part in nx.connected_components(exported) if 1 in part] == [
        {1, 2} | {"over"} & set(nodes)
    ]
    assert netspot.load_network(graph, node_tolerance=1).summary()["components"] == 1


@pytest.mark.parametrize("placed", [True, False])
def test_edges_meet_at_their_node_even_where_their_lines_fall_short(placed):
    lines = {(0, 1): line((0, 0), (97, 0)), (1, 2): line((200, 0), (100, 0)), (1, 3): line((100, 0), (100, 80))}
    graph = graph_of(
        {0: (0, 0), 1: (100, 0), 2: (200, 0), 3: (100, 80)}, [(*ends, {"geometry": g}) for ends, g in lines.items()]
    )
    if not placed:
        for data in graph.nodes.values():
            data.clear()
    assert netspot.load_network(graph).summary()["components"] == 1


def test_a_length_that_disagrees_with_the_geometry_is_a_warning(recwarn):
    graph = graph_of({0: (0, 0), 1: (100, 0), 2: (200, 0)}, [(0, 1, {"length": 100.4}), (1, 2, {"length": "99.8"})])
    netspot.load_network(graph)
    assert not recwarn
    graph.edges[1, 2]["length"] = 180
    with pytest.warns(netspot.NetspotWarning, match="length of 1 of 2 edges.*nodes 1 and 2 it is 180.*100 m"):
        assert netspot.load_network(graph).length == 200


def test_the_exported_graph_keeps_ids_attributes_and_kept_columns():
    graph, given = tee(nx.MultiDiGraph), crashes([(50, 1), (300, 1)], kind=["bike", "car"], hurt=[2, 0])
    exported = netspot.load_network(graph).overlay(given, keep=["kind", "hurt"]).to_networkx()
    assert exported.nodes["b"] == {"x": X + 400, "y": Y, "signal": True, "kind": "junction"}
    assert exported.nodes[0] == {
        "x": X + 50,
        "y": Y,
        "kind": "event",
        "row": 0,
        "count": 1,
        "input_kind": "bike",
        "hurt": 2,
    }
    path = nx.shortest_path(exported, "a", "c")
    assert path == ["a", 0, "m", 1, "b", "c"]
    assert [exported.edges[u, v, 0]["osmid"] for u, v in nx.utils.pairwise(path)] == [1, 1, 2, 2, 3]

    frame = streets([(0, 0), (50, 0)], [(50, 0), (100, 0)], name=["A", "A"], lanes=[2, 4])
    merged = netspot.load_network(frame).overlay(events([(10, 0), (20, 0)])).to_networkx()
    assert [(data["name"], data["lanes"]) for *_, data in merged.edges(data=True) if data["length"] > 50] == [
        ("A", [2, 4])
    ]


def test_an_osmnx_graph_is_labeled_plotted_and_saved(tmp_path):
    import matplotlib
    import osmium

    matplotlib.use("agg")
    with osmium.BackReferenceWriter(tmp_path / "map.osm", pyrosm.get_data("test_pbf")) as writer:
        for way in osmium.FileProcessor(pyrosm.get_data("test_pbf"), osmium.osm.WAY):
            if way.tags.get("highway") in ("residential", "tertiary", "secondary"):
                writer.add(way)
    known = {node.id for node in osmium.FileProcessor(tmp_path / "map.osm", osmium.osm.NODE)}
    with osmium.SimpleWriter(tmp_path / "whole.osm") as writer:
        for item in osmium.FileProcessor(tmp_path / "map.osm"):
            if item.is_node() or all(node.ref in known for node in item.nodes):
                writer.add(item)
    graph = ox.graph_from_xml(tmp_path / "whole.osm")
    result = netspot.rank(netspot.load_network(graph, street_id="osmid").random_events(200), top=5)
    labeled = result.label(graph)
    assert sum(n for *_, n in ox.convert.to_undirected(labeled).edges(data="n")) == 200
    ox.plot_graph(labeled, edge_color=ox.plot.get_edge_colors_by_attr(labeled, "predicted"), show=False, close=True)
    ox.save_graphml(labeled, tmp_path / "labeled.graphml")
    loaded = ox.load_graphml(tmp_path / "labeled.graphml", edge_dtypes={"n": int, "hotspot": int})
    edges = result.label(ox.graph_to_gdfs(graph, nodes=False))
    assert edges.n.to_dict() == nx.get_edge_attributes(loaded, "n")
    assert edges.hotspot.fillna(0).to_dict() == nx.get_edge_attributes(loaded, "hotspot")
