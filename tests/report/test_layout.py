"""The report as a reader uses it: on a desk, on a phone and on paper."""

import base64
import math
import re
from itertools import combinations

import pytest

import netspot
from tests.plain import events, streets

PIXEL = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)


def boxes(page, selector):
    return page.eval_on_selector_all(selector, "all => all.map((one) => one.getBoundingClientRect().toJSON())")


def overlap(one, other):
    return all(
        one[low] < other[high] and other[low] < one[high] for low, high in (("left", "right"), ("top", "bottom"))
    )


def inside(one, frame):
    return all(one[s] >= frame[s] for s in ("left", "top")) and all(one[s] <= frame[s] for s in ("right", "bottom"))


def column(page, title):
    return page.locator(f'#ranking td[data-title="{title}"]').all_text_contents()


@pytest.mark.parametrize("width", [1300, 390])
def test_numbers_keep_apart_and_streets_are_named(opened, sites, width):
    page = opened(sites, width)
    numbers, frame = boxes(page, ".rank-label"), boxes(page, "#map")[0]
    assert not any(overlap(*pair) for pair in combinations(numbers, 2))
    assert all(inside(number, frame) for number in numbers)
    shown = page.locator(".rank-label").all_text_contents()
    assert shown[:10] == [str(rank) for rank in range(1, 11)]
    assert page.is_visible("#unnumbered") == (len(shown) < 75)
    names = set(page.locator(".street-label").all_text_contents())
    assert len(names) >= 3
    assert names <= set(sites._findings.backdrop["name"])
    page.locator("#ranking tbody tr").last.click()
    assert "75" in page.locator(".rank-label").all_text_contents()


@pytest.mark.parametrize("width", [1300, 1180, 800, 390])
def test_the_widest_table_needs_no_sideways_scrolling(opened, emerging, width):
    page = opened(emerging, width)
    page.locator("#ranking tbody tr").first.click()
    assert (
        page.evaluate("[document.documentElement, ranking, place].map((e) => e.scrollWidth - e.clientWidth)") == [0] * 3
    )
    assert boxes(page, "td.where")[0]["width"] > 120
    assert -1 <= boxes(page, "#map")[0]["top"] < 400


@pytest.fixture(scope="module")
def emerging(town, town_network):
    overlay = town_network.overlay(town.events)
    return netspot.emerging(overlay, 300, step="1mo", simulations=19, alpha=1, top=3, retrospective=False)


def test_the_table_sorts_by_value_and_its_rows_keep_their_places(opened, sites):
    page, table = opened(sites), sites.hotspots
    page.click("th:has-text('Events')")
    assert column(page, "Events") == [str(n) for n in sorted(table.n, reverse=True)]
    assert table.n.max() >= 10 > table.n.min()
    page.click("th:has-text('Events')")
    assert column(page, "Events") == [str(n) for n in sorted(table.n)]
    page.click("th:has-text('Where')")
    assert column(page, "Where") == sorted(table["name"], key=str.casefold)
    page.locator("#ranking tbody tr").first.click()
    assert page.text_content("#place h3") == min(table["name"], key=str.casefold)


def test_a_chosen_place_shows_its_events_by_year_and_by_kept_column(opened, sites, town):
    page, own = opened(sites), town.events.iloc[sites.events.row[sites.events.hotspot == 2]]
    page.locator(".rank-label", has_text=re.compile("^2$")).click()

    def shown(kind):
        cells = (page.locator(f"#place .{kind} .{part}").all_text_contents() for part in ("value", "count"))
        return {value: int(count) for value, count in zip(*cells, strict=True)}

    year = own["date"].astype(str).str[:4]
    assert shown("years") == {y: (year == y).sum() for y in town.events["date"].astype(str).str[:4].unique()}
    assert shown("values") == own.severity.value_counts().loc[lambda n: n > 0].to_dict()


def test_it_prints_every_row_and_the_whole_map_after_zooming(opened, sites):
    page = opened(sites)
    page.locator("#ranking tbody tr").first.click()
    zoom = page.evaluate("map.getZoom()")
    page.evaluate(
        "addEventListener('beforeprint', () => (window.printed = [map.getBounds().contains(whole), map.getSize().x]))"
    )
    pdf = page.pdf(format="A4")
    is_whole, width = page.evaluate("printed")
    # A4 is 703 pixels wide within its margins.
    assert (is_whole, width < 703, page.evaluate("map.getZoom()")) == (True, True, zoom)
    assert len(re.findall(rb"/Type /Page\b", pdf)) >= 3
    page.set_viewport_size({"width": 703, "height": 1000})
    page.emulate_media(media="print")
    page.wait_for_selector("body.printing")
    rows, frame = boxes(page, "#ranking tbody tr"), boxes(page, "#ranking")[0]
    assert len(rows) == 75
    assert all(inside(row, frame) for row in rows)
    assert frame["right"] <= 703
    assert all(inside(shape, boxes(page, "#map")[0]) for shape in boxes(page, "path.hotspot"))


def holds(url, pattern, point):
    """Tell whether a tile covers a point in degrees."""
    z, y, x = (int(re.search(pattern, url)[name]) for name in "zyx")
    across, down = (point.x + 180) / 360, (1 - math.asinh(math.tan(math.radians(point.y))) / math.pi) / 2
    return (int(across * 2**z), int(down * 2**z)) == (x, y) and z >= 15


def test_the_basemap_is_off_until_it_is_asked_for_and_then_lies_under_the_place(opened, sites):
    page = opened(sites)
    page.serve_tiles(lambda route: route.fulfill(body=PIXEL, content_type="image/png"))
    page.locator("#ranking tbody tr").first.click()
    assert (page.asked, page.is_visible("#tile-credit")) == ([], False)
    page.check("#basemap")
    page.wait_for_selector(".leaflet-tile-loaded")
    assert "U.S. Geological Survey" in page.inner_text("#tile-credit")
    dot = boxes(page, ".leaflet-labels-pane circle")[-1]
    middle = {side: dot["x" if side in ("left", "right") else "y"] + 4 for side in ("left", "right", "top", "bottom")}
    tiles = zip(
        page.eval_on_selector_all(".leaflet-tile", "all => all.map((t) => t.src)"),
        boxes(page, ".leaflet-tile"),
        strict=True,
    )
    place = sites.hotspots.set_geometry(
        sites.hotspots.geometry.from_xy(sites.hotspots.x, sites.hotspots.y, crs=sites.hotspots.crs)
    )
    under = [url for url, box in tiles if inside(middle, box)]
    assert any(holds(url, r"(?P<z>\d+)/(?P<y>\d+)/(?P<x>\d+)$", place.to_crs(4326).geometry[0]) for url in under)
    page.uncheck("#basemap")
    assert (page.locator(".leaflet-tile").count(), page.is_visible("#tile-credit")) == (0, False)


def test_a_basemap_that_cannot_be_reached_says_so(opened, sites):
    page = opened(sites)
    page.serve_tiles(lambda route: route.abort())
    page.check("#basemap")
    page.wait_for_selector("#no-tiles")
    assert page.inner_text("#no-tiles") == "The basemap could not be loaded."


def test_explore_draws_its_streets_and_labels_over_the_tiles_of_the_place(opened, sites):
    page = opened(sites.explore())
    page.serve_tiles(lambda route: route.fulfill(body=PIXEL, content_type="image/png"))
    opened(sites.explore("USGS.USTopo", title="Crashes", units="us"))
    page.wait_for_selector(".leaflet-tile-loaded")
    assert all("USGSTopo" in url for url in page.asked)
    assert all(words in page.inner_text("body") for words in ("Geological", "Crashes", "Rank"))
    assert re.fullmatch(r"\d+ (ft|mi)", page.inner_text(".leaflet-control-scale"))
    assert page.locator(".street-label").count() >= 3
    page.locator(".rank-label").first.click()
    assert re.search(r"Rank: 1\n.*Length: \d+ ft", page.inner_text(".leaflet-popup-content"), re.DOTALL)


@pytest.mark.parametrize(
    ("line", "crs", "units", "meters"),
    [
        ([(10, 60), (10.02, 60)], 4326, "us", 1116),
        ([(-1000, 9000), (0, 9000)], 3031, "metric", 1000),
        ([(819000, 8140000), (820000, 8140000)], 32760, "metric", 1000),
        ([(0, 0), (1000, 0)], None, "us", 1000),
    ],
    ids=["north", "pole", "longitude 180", "plane"],
)
def test_the_scale_bar_is_true_anywhere(opened, line, crs, units, meters):
    network = netspot.load_network(streets(line, crs=crs))
    overlay = network.overlay(events(line * 5), events_crs=crs or "none")
    page = opened(netspot.rank(overlay, share=1), units=units)
    shapes, bar = boxes(page, "path.hotspot"), page.locator(".leaflet-control-scale-line")
    sides = (
        (min(s[low] for s in shapes), max(s[high] for s in shapes))
        for low, high in (("left", "right"), ("top", "bottom"))
    )
    pixels = math.hypot(*(high - low for low, high in sides))
    number, unit = bar.inner_text().split()
    assert unit == ("units" if crs is None else {"us": "ft", "metric": "m"}[units])
    per_pixel = float(number.replace(",", "")) * (0.3048 if unit == "ft" else 1) / bar.bounding_box()["width"]
    assert pixels * per_pixel == pytest.approx(meters, rel=0.04)
    assert page.locator("#basemap").count() == (crs in (4326, 32760))
