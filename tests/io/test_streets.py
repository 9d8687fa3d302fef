import gzip
import zipfile

import geopandas as gpd
import networkx as nx
import osmnx
import pyrosm
import pytest
import shapely

import netspot


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "fgb", "shp", "parquet", "zip", "bare.shp"])
def test_every_line_format_gives_the_same_network(town, town_network, tmp_path, suffix):
    path = tmp_path / f"streets.{suffix}"
    if suffix == "parquet":
        town.streets.to_parquet(path)
    elif suffix == "zip":
        town.streets.to_file(tmp_path / "s.shp")
        with zipfile.ZipFile(path, "w") as archive:
            for part in tmp_path.glob("s.*"):
                archive.write(part, f"folder/{part.name}")
    else:
        town.streets.to_file(path)
    (tmp_path / "streets.bare.dbf").unlink(missing_ok=True)
    assert netspot.load_network(path).summary() == town_network.summary()


def test_the_only_line_layer_is_taken_and_several_need_a_choice(town, town_network, tmp_path):
    path = tmp_path / "city.gpkg"
    town.events.to_file(path, layer="crashes")
    town.streets.to_file(path, layer="roads")
    assert len(netspot.load_network(path).overlay(path)) == len(town.events)
    town.streets.head(5).to_file(path, layer="rails")
    with pytest.raises(netspot.InputError, match=r"several layers.*roads.*rails"):
        netspot.load_network(path)
    assert netspot.load_network(f"{path}:roads").length == town_network.length


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_graphs_count_a_two_way_street_once(kind, tmp_path):
    graph = kind(crs="EPSG:32610")
    graph.add_nodes_from(
        (i, {"x": 550_000.0 + x, "y": 5e6 + y}) for i, (x, y) in enumerate([(0, 0), (60, 0), (60, 50)])
    )
    bend = shapely.LineString([(550_060, 5e6), (550_030, 5e6 + 40), (550_000, 5e6)])
    graph.add_edges_from([(0, 1), (1, 0)], geometry=bend, name=["B St", "A St"])
    graph.add_edge(1, 2)
    assert netspot.load_network(graph).length == pytest.approx(150)
    for *_, data in graph.edges(data=True):
        data.update({key: str(value) for key, value in data.items()})
    nx.write_graphml(graph, tmp_path / "g.graphml")
    network = netspot.load_network(tmp_path / "g.graphml")
    assert network.length == pytest.approx(150)
    assert netspot.local_k(network.random_events(9), 500, alpha=1).hotspots.streets[0] == "A St; B St"


OSM = """<osm version="0.6">{nodes}
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/><tag k="name" v="Main"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="footway"/></way>
<way id="3"><nd ref="3"/><nd ref="4"/><tag k="highway" v="motorway"/></way>
<way id="4"><nd ref="4"/><nd ref="5"/><tag k="waterway" v="river"/></way></osm>"""


@pytest.mark.parametrize(("kind", "blocks"), [("drive", 1 + 4), ("walk", 1 + 2), ("bike", 1), ("all", 7)])
def test_an_extract_is_filtered_to_the_network_type(tmp_path, kind, blocks):
    nodes = "".join(f'<node id="{i + 1}" lat="{45 + 2**i / 1000}" lon="9"/>' for i in range(5))
    (tmp_path / "map.osm").write_text(OSM.format(nodes=nodes))
    assert netspot.load_network(tmp_path / "map.osm", network_type=kind).length == pytest.approx(
        111.1 * blocks, rel=1e-3
    )


def test_a_packed_extract_may_be_named_in_capitals_and_hold_new_nodes(tmp_path):
    nodes = "".join(f'<node id="{i + 1}" lat="{45 + i / 1000}" lon="9"/>' for i in range(5))
    (tmp_path / "MAP.OSM.GZ").write_bytes(gzip.compress(OSM.format(nodes=nodes).replace('"2"', '"-2"').encode()))
    assert netspot.load_network(tmp_path / "MAP.OSM.GZ", network_type="all").length == pytest.approx(333.3, rel=1e-3)


def test_an_osmnx_graph_keeps_its_length(tmp_path):
    nodes = "".join(f'<node id="{i + 1}" lat="{45 + i / 1000}" lon="9"/>' for i in range(5))
    (tmp_path / "map.osm").write_text(OSM.format(nodes=nodes))
    assert netspot.load_network(osmnx.graph_from_xml(tmp_path / "map.osm")).length == pytest.approx(444.4, rel=1e-3)


def test_helsinki_goes_from_its_extract_to_a_named_hotspot():
    network = netspot.load_network(pyrosm.get_data("helsinki_pbf"))
    noise = netspot.local_k(network.random_events(300), 50).events.geometry
    crowd = gpd.GeoSeries(shapely.points([(24.9405, 60.1690)] * 25), crs=4326).to_crs(network.crs)
    best = netspot.local_k(network.overlay(gpd.GeoSeries([*noise, *crowd], crs=network.crs)), 50).hotspots.iloc[0]
    assert best.n >= 25
    assert "Mannerheimintie" in best.streets
