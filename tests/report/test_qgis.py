import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pytest

import netspot
from netspot.report.layers import place_colors
from netspot.results.public import findings_of

pytestmark = pytest.mark.filterwarnings("ignore:More than one layer")


def saved(result, folder):
    result.save(folder, write="gpkg")
    return folder / "hotspots.gpkg"


def styles_in(path):
    """Look the default styles up through GDAL, by the columns that QGIS goes by."""
    rows = gpd.read_file(path, layer="layer_styles", where="f_table_schema='' AND f_geometry_column='geom'")
    assert rows["useAsDefault"].all()
    return {row.f_table_name: ElementTree.fromstring(row.styleQML) for row in rows.itertuples()}


def colors_by_rules(path, layer):
    """Apply each rule's condition, which is SQL too, and return the color of each feature that meets one."""
    style, found = styles_in(path)[layer], []
    with closing(sqlite3.connect(path)) as database:
        for rule in style.iter("rule"):
            if (condition := rule.get("filter", "1")) != "ELSE":
                color = style.find(f".//symbol[@name='{rule.get('symbol')}']//prop[@k='line_color']").get("v")
                color = "#" + bytes(map(int, color.split(",")[:3])).hex()
                found += [(fid, color) for (fid,) in database.execute(f"SELECT fid FROM {layer} WHERE {condition}")]
    return pd.DataFrame(sorted(found), columns=["fid", "color"])


def test_each_layer_has_a_style_and_each_place_the_color_of_the_report(town, town_network, tmp_path):
    result = netspot.rank(town_network.overlay(town.events), top=30)
    path = saved(result, tmp_path)
    assert list(styles_in(path)) == gpd.list_layers(path).dropna()["name"].tolist()
    assert colors_by_rules(path, "hotspots")["color"].tolist() == place_colors(findings_of(result))[0]
    assert styles_in(path)["centers"].find("labeling/settings/text-style").get("fieldName") == "rank"


def test_a_shaded_layer_has_each_street_with_events_in_one_class(town, town_network, tmp_path):
    result = netspot.density(town_network.overlay(town.events), bandwidth=200)
    drawn = colors_by_rules(saved(result, tmp_path), "density")
    assert (drawn["fid"] - 1).tolist() == result.density.index[result.density["density"] > 0].tolist()
    assert drawn["color"].nunique() > 3


@pytest.mark.parametrize("stored", [None, "format-1", "format-2", "format-3"])
def test_the_first_layer_is_still_the_list_when_a_result_is_saved_again(town, town_network, tmp_path, stored):
    if stored is None:
        result = netspot.profile(town_network.overlay(town.events))
    else:
        result = netspot.load_result(next((Path(__file__).parents[1] / stored).rglob("run.json")).parent)
    saved(result, tmp_path)
    path = saved(netspot.load_result(tmp_path), tmp_path)
    assert gpd.list_layers(path)["name"][0] == "hotspots"
    assert gpd.read_file(path).columns.tolist() == result.hotspots.columns.tolist()
    assert {"hotspots", "centers"} <= set(styles_in(path))
