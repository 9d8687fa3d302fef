"""The report's basemaps. The browser is offline, and every request is answered here."""

from urllib.parse import urlsplit

import geopandas as gpd
import pytest

import netspot
from tests.plain import streets
from tests.report.conftest import opened  # noqa: F401
from tests.report.test_layout import PIXEL

# ruff: noqa: F811 (the imported fixtures)

USGS, WORLD = ("nationalmap.gov", "U.S. Geological Survey"), ("opentopomap.org", "© OpenTopoMap (CC-BY-SA)")


@pytest.mark.parametrize(
    ("x", "y", "first", "second"),
    [(-122.33, 47.6, USGS, WORLD), (-73.57, 45.5, WORLD, USGS)],
    ids=["Seattle", "Montreal"],
)
def test_the_tiles_suit_the_place_bring_their_credit_and_can_be_changed(opened, x, y, first, second):
    network = netspot.load_network(streets([(x, y), (x + 0.01, y + 0.01)], crs=4326))
    crashes = gpd.GeoDataFrame(geometry=gpd.points_from_xy([x] * 8 + [x + 0.01], [y] * 8 + [y + 0.01], crs=4326))
    page = opened(netspot.local_k(network.overlay(crashes), 20))
    page.serve_tiles(lambda route: route.fulfill(body=PIXEL, content_type="image/png"))
    assert page.asked == []
    page.check("#basemap")
    assert_shows(page, *first)
    page.select_option("#basemap-choice", index=[USGS, WORLD].index(second))
    assert_shows(page, *second)


def assert_shows(page, host, credit):
    page.wait_for_selector(".leaflet-tile-loaded")
    tiles = page.eval_on_selector_all(".leaflet-tile", "all => all.map((tile) => tile.src)")
    assert all(urlsplit(url).hostname.endswith(host) for url in tiles)
    assert credit in page.inner_text("#tile-credit")
