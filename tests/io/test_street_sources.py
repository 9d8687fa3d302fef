"""Streets as services and editors write them. Each block is 0.001° of latitude, or 111.1 m."""

import bz2
import gzip
import json
import shutil

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import osmnx
import pandas as pd
import pytest
import shapely

import netspot
from netspot.io.graphs import write_graph
from tests.keywords import for_reader
from tests.plain import streets

OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"
LINES = [[(9, 45 + i / 1000), (9, 45.001 + i / 1000)] for i in range(4)]
NODES = "".join(f'<node id="{i + 1}" lat="{45 + i / 1000}" lon="9"/>' for i in range(5))
CUT = "runtime error: Query timed out"


def blocks(source, **options):
    return round(netspot.load_network(source, **options).length / 111.1, 1)


def names(source):
    return netspot.load_network(source)._streets.shapes.names.tolist()


def credit(source):
    return netspot.load_network(source)._streets.parameters["credit"]


def way(i, attributes="", geometry=False, **tags):
    at = [f' lat="{45 + j / 1000}" lon="9"' * geometry for j in (i - 1, i)]
    written = "".join(f'<tag k="{k}" v="{v}"/>' for k, v in (tags or {"highway": "primary"}).items())
    return f'<way id="{i}" {attributes}><nd ref="{i}"{at[0]}/><nd ref="{i + 1}"{at[1]}/>{written}</way>'


def osm(*parts):
    return f'<?xml version="1.0"?>\n<!-- saved -->\n<osm version="0.6"><note>ODbL</note>{"".join(parts)}</osm>'.encode()


def overpass_json(geometry, **more):
    nodes = [{"type": "node", "id": i, "lat": 45 + i / 1000, "lon": 9} for i in (2, 1, 0)]
    road = {"type": "way", "id": 1, "nodes": [0, 1, 2, 7], "tags": {"highway": "primary"}}
    elements = [{**road, "geometry": [*nodes, None]}] if geometry else [road, *nodes]
    return json.dumps({"version": 0.6, "osm3s": {}, "elements": elements, **more}).encode()


PLAIN = osm(NODES, way(1), way(2), way(3, waterway="canal"))
EXPORTS = {
    "ways_first.osm": osm(way(2), way(1), *[f"{node}/>" for node in NODES.split("/>")[-2::-1]]),
    "geometry.osm": osm(way(1, geometry=True), way(2, geometry=True)),
    "both.osm": osm(way(1, geometry=True), way(2), NODES),
    "edited.osm": osm(NODES, way(1), way(2, "action='modify'"), way(3, "action='delete'"), way(4, 'visible="false"')),
    "map.xml": PLAIN,
    "interpreter": b"\xef\xbb\xbf" + PLAIN,
    "map.gz": gzip.compress(osm(NODES, way(1), way(2), way(3, 'action="delete"'))),
    "map.osm": bz2.compress(PLAIN),
    "export.json": overpass_json(False),
    "geometry.json": overpass_json(True),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_openstreetmap_is_read_however_it_was_saved(tmp_path, name):
    (tmp_path / name).write_bytes(EXPORTS[name])
    assert (blocks(tmp_path / name), credit(tmp_path / name)) == (2, OSM_CREDIT)


def test_an_extract_may_be_zipped_or_a_pbf_of_any_name(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/map.osm").write_bytes(PLAIN)
    assert blocks(shutil.make_archive(tmp_path / "map", "zip", tmp_path / "in")) == 2
    with osmium.SimpleWriter(str(tmp_path / "map.pbf")) as writer:
        for item in osmium.FileProcessor(str(tmp_path / "in/map.osm")):
            writer.add(item)
    assert blocks((tmp_path / "map.pbf").rename(tmp_path / "download")) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (osm(NODES, way(1), f"<remark> {CUT} </remark>"), f"incomplete.*{CUT}"),
        (overpass_json(True, remark=CUT), f"incomplete.*{CUT}"),
        (osm(way(1)), "out geom"),
        (PLAIN[:-30], "cannot be read as OpenStreetMap"),
        (gzip.compress(PLAIN)[:-30], "cannot be read"),
        (b'{"elements": [3]}', "not as Overpass writes"),
        (streets(LINES[0], name=["Café"]).to_json(ensure_ascii=False).encode("cp1252"), "Caf.*Save it in UTF-8"),
        (b"id,lon,lat\n1,9,45\n", r"no lines.*\(id, lon, lat\)"),
        (b'wkt\n"SRID=4326;LINESTRING (0 0, 1 1)"\n"SRID=3857;LINESTRING (0 0, 1 1)"\n', "3857, 4326"),
    ],
    ids=["cut", "cut json", "no nodes", "half", "half gzip", "other json", "code page", "events", "two crs"],
)
def test_an_unusable_export_is_named(tmp_path, content, cause):
    (tmp_path / "export").write_bytes(content)
    with pytest.raises(netspot.InputError, match=for_reader(f"export.*{cause}")):
        netspot.load_network(tmp_path / "export")


@pytest.mark.parametrize(
    ("kind", "tags", "kept"),
    [
        ("drive", {"highway": "busway"}, True),
        ("drive", {"highway": "primary", "access": "private;delivery"}, False),
        ("walk", {"highway": "primary", "sidewalk": "separate"}, False),
        ("walk", {"highway": "primary", "sidewalk:left": "separate"}, False),
    ],
)
def test_a_file_is_filtered_as_a_download_is(tmp_path, kind, tags, kept):
    (tmp_path / "map.osm").write_bytes(osm(NODES, way(1), way(2, **tags)))
    assert blocks(tmp_path / "map.osm", network_type=kind) == 1 + kept


SPELLINGS = {
    "wkt": shapely.to_wkt,
    "hex": lambda lines: shapely.to_wkb(lines, hex=True),
    "geojson": shapely.to_geojson,
    "ewkt": lambda lines: "SRID=32632;" + lines.to_crs(32632).to_wkt(),
    "ewkb": lambda lines: shapely.to_wkb(shapely.set_srid(lines.to_crs(32632), 32632), hex=True, include_srid=True),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("name", ["streets.csv", "streets.txt.gz", "streets.parquet"])
def test_lines_may_be_spelled_out_in_a_table(tmp_path, name, spelling):
    lines = streets(*LINES, crs=4326).geometry
    table = pd.DataFrame(
        {"start": "POINT (9 45)", "name": "Via Roma (A1)", "line": [*SPELLINGS[spelling](lines), None]}
    )
    table.to_parquet(tmp_path / name) if "parquet" in name else table.to_csv(tmp_path / name, sep=";")
    network = netspot.load_network(tmp_path / name)
    assert (round(network.length), network.crs.to_epsg()) == (444, 32632)
    assert (names(table), credit(table)) == (["Via Roma (A1)"], None)


def test_lines_may_be_bytes_in_plain_parquet(tmp_path):
    streets(*LINES).to_wkb().to_parquet(tmp_path / "streets.parquet")
    assert blocks(tmp_path / "streets.parquet") == 4


@pytest.mark.parametrize("suffix", ["parquet", "geojson"])
def test_overture_is_filtered_and_named(tmp_path, suffix):
    columns = {
        "subtype": ["road", "road", "road", "rail"],
        "class": ["primary", "unknown", "footway", "unknown"],
        "names": [{"primary": "High St"}, None, {"primary": "A path"}, None],
    }
    segments, path = streets(*LINES, crs=4326, **columns), tmp_path / f"segments.{suffix}"
    segments.to_parquet(path) if suffix == "parquet" else path.write_text(segments.to_json())
    assert (blocks(path), blocks(path, network_type="walk"), names(path)) == (2, 3, ["High St"])
    assert "Overture Maps Foundation" in credit(path)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "parquet", "shp.zip", "graphml", "geojson.gz", "utf16"])
def test_a_file_is_told_by_its_content(tmp_path, suffix):
    lines, path = streets(*LINES, crs=4326), tmp_path / f"streets.{suffix}"
    if suffix == "graphml":
        graph = nx.Graph([(0, 1, {"geometry": "LINESTRING (9 45, 9 45.004)"})])
        nx.write_graphml(graph, path)
    elif suffix == "utf16":
        path.write_text(lines.to_json(), "utf-16")
    elif suffix == "geojson.gz":
        path.write_bytes(gzip.compress(lines.to_json().encode()))
    else:
        lines.to_parquet(path) if suffix == "parquet" else lines.to_file(path)
    for name in ("download", "streets.csv"):
        path = path.rename(tmp_path / name)
        assert blocks(path) == 4


def test_a_geodatabase_is_read_as_a_folder_and_in_a_zip(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/readme.txt").write_text("About the data")
    folder = tmp_path / "in/city.gdb"
    for layer, lines in (("roads", LINES), ("rails", LINES[:1])):
        streets(*lines, crs=4326).to_file(folder, layer=layer, driver="OpenFileGDB")
    for source in (folder, shutil.make_archive(tmp_path / "city", "zip", tmp_path / "in")):
        with pytest.raises(netspot.InputError, match="several layers") as refusal:
            netspot.load_network(source)
        assert blocks(str(refusal.value).split("Choose one as ")[1].rstrip(".")) == 4
        assert blocks(f"{source}:rails") == 1


@pytest.mark.parametrize(
    ("encoding", "written"),
    [
        ("utf-8", ["Große Straße", "Łąkowa", "中山路"]),
        ("cp1252", ["Café", "Allée", "Straße"]),
        ("cp1252", ["Café"] * 3),
    ],
)
def test_a_shapefile_without_its_code_page_keeps_its_names(tmp_path, encoding, written):
    streets(*LINES, crs=4326, Straße=[*written, None]).to_file(tmp_path / "s.shp", encoding=encoding)
    (tmp_path / "s.cpg").unlink(missing_ok=True)
    assert names(tmp_path / "s.shp") == sorted(set(written))


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        *(
            ({column: "A"}, "A")
            for column in ("NOM_VOIE", "Straßenname", "STRASSENNA", "Vägnamn", "Название", "도로명", "Οδός")
        ),
        ({"name": "Alle\u0301e\xa0 Verte\n"}, "Allée Verte"),
        ({"name": None, "street": "A"}, "A"),
        ({"ROAD": 17, "nombre": "A"}, "A"),
        ({"PRE_DIR": "N", "ST_NAME": "Main", "ST_TYPE": "St", "SUF_DIR": None}, "N Main St"),
        ({"StreetName": "5", "StreetType": "AVE", "Suffix": "NE"}, "5 AVE NE"),
        ({"ST_NAME": "Main", "ST_TYPE": "St", "FULL_NAME": "Main Street"}, "Main Street"),
        ({"ST_NAME": "Main St NE", "ST_TYPE": "St"}, "Main St NE"),
        ({"name": "Broadway", "type": "residential"}, "Broadway"),
    ],
)
def test_names_are_found_under_their_usual_columns(columns, name):
    assert names(streets(LINES[0], crs=4326, **{column: [cell] for column, cell in columns.items()})) == [name]


def test_streets_from_osmnx_keep_their_credit_and_their_missing_names(tmp_path):
    (tmp_path / "map.osm").write_bytes(osm(NODES, way(1, highway="primary", name="A"), way(2)))
    graph = osmnx.graph_from_xml(tmp_path / "map.osm", simplify=False)
    for name in ("streets.graphml", "streets.gpkg"):
        write_graph(graph, tmp_path / name)
        assert (credit(tmp_path / name), names(tmp_path / name)) == (OSM_CREDIT, ["A"])
    assert netspot.local_k(netspot.load_network(graph).random_events(9), 50).run["parameters"]["credit"] == OSM_CREDIT


def test_counting_stations_may_be_a_plain_table(tmp_path):
    (tmp_path / "counts.csv").write_text('Site;Lat;Lon;AADT\n1;45,0005;9,00002;"12.345,0"\n2;;;7\n')
    lines = gpd.GeoSeries([shapely.LineString(LINES[0]), shapely.LineString(LINES[2])], crs=4326)
    edges = netspot.load_network(lines, exposure="aadt", exposure_file=tmp_path / "counts.csv").to_geodataframe()
    np.testing.assert_array_equal(edges.exposure.sort_values(), [12345, np.nan])


@pytest.mark.parametrize("packed", [False, True])
def test_a_shapefile_needs_no_index_and_its_folder_is_left_alone(tmp_path, packed):
    (folder := tmp_path / "in").mkdir()
    streets(*LINES, crs=4326, name=list("ABCD")).to_file(folder / "s.shp")
    (folder / "s.shx").unlink()
    source = shutil.make_archive(tmp_path / "s", "zip", folder) if packed else folder / "s.shp"
    assert (blocks(source), names(source)) == (4, list("ABCD"))
    assert not (folder / "s.shx").exists()


@pytest.mark.parametrize("packed", [False, True])
def test_side_files_of_macos_are_no_layers(tmp_path, packed):
    (folder := tmp_path / "in").mkdir()
    streets(*LINES, crs=4326).to_file(folder / "s.shp")
    for part in list(folder.iterdir()):
        part.with_name(f"._{part.name}").write_bytes(b"\0\5\x16\7" + bytes(4092))
    assert blocks(shutil.make_archive(tmp_path / "s", "zip", folder) if packed else folder) == 4


@pytest.mark.parametrize("name", ["s.gpkg", "s.shp", "s.shp.zip", "s.parquet", "s.osm"])
@pytest.mark.parametrize(("mark", "shown"), [("!GIS;", "!GIS;"), ("Stra\udcdfe", "Straße")], ids=["marks", "bytes"])
def test_a_path_may_hold_any_character(tmp_path, name, mark, shown):
    (folder := tmp_path / "in").mkdir()
    lines, path = streets(*LINES[:2], crs=4326), folder / name
    path.write_bytes(PLAIN) if "osm" in name else lines.to_parquet(path) if "parquet" in name else lines.to_file(path)
    try:
        for part in list(folder.iterdir()):
            part.rename(folder / f"{mark}{part.name}")
    except (OSError, UnicodeError):
        pytest.skip("this file system has no such names")
    network = netspot.load_network(folder.rename(tmp_path / mark) / f"{mark}{name}")
    assert (round(network.length), network._streets.parameters["streets"]) == (222, f"{shown}{name}")


def test_only_layers_of_lines_are_offered_as_such(tmp_path):
    lines, path = streets(*LINES, crs=4326).to_crs(32632), tmp_path / "city.gpkg"
    for layer, shapes in {"roads": lines, "rails": lines, "signs": lines.centroid, "parks": lines.buffer(1)}.items():
        shapes.to_file(path, layer=layer)
    with pytest.raises(netspot.InputError, match=r"layers of lines: roads \(LineString\), rails \(LineString\)\. "):
        netspot.load_network(path)
    assert netspot.load_network(f"{path}:ROADS").length > 0


def test_any_tag_of_openstreetmap_may_filter_and_a_way_keeps_its_id(tmp_path):
    (tmp_path / "map.osm").write_bytes(osm(NODES, way(1, highway="primary", lit="yes", ref="B 7;B 9"), way(2)))
    network = netspot.load_network(tmp_path / "map.osm", streets_where="lit=yes", street_id="osmid")
    listed = netspot.rank(network.random_events(9), top=1).hotspots
    assert (round(network.length), listed.name[0], listed.street_ids[0]) == (111, "B 7", "1")
