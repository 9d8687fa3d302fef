from dataclasses import replace
from pathlib import Path

import folium
import pytest

import netspot
import planar
from netspot.report.layers import RAMP
from netspot.results.public import findings_of
from tests.conftest import METHODS
from tests.plain import streets

NAME = "</script><img src=x onerror=alert(1)> `${x}` {{ 7*7 }} \\"


@pytest.fixture(scope="module")
def named(town):
    return netspot.local_k(netspot.load_network(town.streets.assign(name=NAME)).overlay(town.events), 150)


@pytest.fixture(scope="module")
def shaded(town, town_network):
    """A result with two shadings, and NAME as the credit for its streets."""
    found = findings_of(netspot.density(town_network.overlay(town.events, cases="planted=1"), 200))
    return netspot.Result(replace(found, run={**found.run, "parameters": {**found.run["parameters"], "credit": NAME}}))


@pytest.mark.parametrize("method", METHODS)
def test_every_report_draws_its_hotspots_offline_and_zooms_on_a_click(opened, result_of, method):
    result = result_of(method)
    page = opened(result)
    assert page.locator("path.hotspot").count() == len(result.hotspots)
    assert page.locator("#scores").count() == ("simulated" in findings_of(result).parts)
    if len(result.hotspots):
        view = page.evaluate("map.getBounds().toBBoxString()")
        page.locator("#ranking tbody tr").first.click()
        assert page.evaluate("map.getBounds().toBBoxString()") != view
        assert "Rank: 1" in page.locator(".popup").text_content()


def test_names_stay_text_in_the_table_and_the_pop_ups(opened, named):
    page = opened(named)
    zoom = page.evaluate("map.getZoom()")
    page.locator("#ranking tbody tr").nth(1).click()
    assert page.evaluate("map.getZoom()") > zoom
    assert "Rank: 2" in page.locator(".popup").text_content()
    assert NAME in page.locator(".popup").text_content()
    assert page.locator("td.where").first.text_content() == NAME


@pytest.mark.parametrize("kind", ["report", "explore"])
def test_a_name_stays_text_on_the_map(opened, kind):
    result = netspot.density(netspot.load_network(streets([(0, 0), (900, 0)], name=[NAME])).random_events(9), 100)
    assert opened(result if kind == "report" else result.explore()).locator(".street-label").all_text_contents() == [
        NAME
    ]


def test_a_title_and_kept_columns_stay_text(opened, town, town_network):
    overlay = town_network.overlay(town.events.assign(**{NAME: NAME}), keep=NAME)
    page = opened(netspot.local_k(overlay, 150), title=NAME)
    page.locator("#ranking tbody tr").first.click()
    assert [page.title(), page.text_content("h1"), page.text_content(".values .value")] == [NAME] * 3
    assert page.text_content(".values h4") == f"By {NAME}"


def test_names_stay_text_in_a_notebook(named):
    assert "<img" not in named._repr_html_()
    page = named.explore().get_root().render()
    assert "onerror" in page
    assert not any(part in page for part in ("<img", "${x}", "{{ 7*7 }}"))


def test_many_events_are_thinned(opened, tmp_path):
    events = netspot.synthetic.city(events=200_000).events.get_coordinates()
    page = opened(planar.circle(events, method="cgc", simulations=0, top=1))
    assert "a random 30,000 of the events" in page.locator(".legend").text_content()
    assert (tmp_path / "report.html").stat().st_size < 1e6


def painted(page, color):
    """Count the pixels of a color on the map's canvas, once it has been drawn."""
    count = """async (color) => {
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
        const canvas = document.querySelector("canvas");
        const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
        let count = 0;
        for (let i = 0; i < pixels.length; i += 4)
            count += pixels[i + 3] > 50 && color.every((value, k) => Math.abs(pixels[i + k] - value) < 5);
        return count;
    }"""
    return page.evaluate(count, list(bytes.fromhex(color[1:])))


@pytest.mark.parametrize("kind", ["report", "explore"])
def test_a_shaded_map_is_drawn_offline_with_its_legend_its_choice_and_its_credit(opened, shaded, kind):
    page = opened(shaded if kind == "report" else shaded.explore())
    before = [painted(page, color) for color in RAMP]
    assert min(before[0], before[-1]) > 0
    page.get_by_label("share").check()
    assert [painted(page, color) for color in RAMP] != before
    assert all(words in page.inner_text("body") for words in ("Cases per km", "or more", "too few events", NAME))
    assert "Blue dots" not in page.inner_text("body")


def test_explore_draws_the_streets_and_opens_pop_ups_offline(opened, named):
    view = named.explore()
    page = opened(view)
    assert painted(page, "#c3c8cf") > 1000
    page.evaluate(f"void Object.values({view.get_name()}._layers).findLast((layer) => layer.getPopup()).openPopup()")
    assert all(words in page.inner_text(".leaflet-popup-content") for words in ("Rank: 1", NAME))


@pytest.mark.parametrize("folder", ["format-1-circle", "format-1-kfunction", "format-2"])
def test_stored_results_are_explored_offline(opened, folder):
    page = opened(netspot.load_result(Path(__file__).parents[1] / folder).explore())
    assert painted(page, "#c3c8cf") > 0


@pytest.mark.filterwarnings("ignore:CartoDB tiles")
def test_explore_takes_tiles_with_their_credit(named):
    assert "L.tileLayer(\n" not in named.explore().get_root().render()
    page = named.explore(tiles="CartoDB positron").get_root().render()
    assert all(words in page for words in ("L.tileLayer(\n", "light_all", "carto.com/attributions"))
    with pytest.raises(netspot.InputError, match="not 'Atlantis'"):
        named.explore(tiles="Atlantis")
    with pytest.raises(netspot.InputError, match="no CRS"):
        netspot.local_k(netspot.load_network(streets([(0, 0), (900, 0)])).random_events(9), 50).explore("OpenStreetMap")


def test_what_a_user_adds_to_explore_gets_foliums_libraries(named):
    view = named.explore()
    folium.Marker((0, 0), "mine").add_to(view)
    page = view.get_root().render()
    assert page.index("Leaflet 1.") < page.index("jquery") < page.index("L.marker(")


def test_a_plot_has_a_map_with_a_legend_and_the_credit_for_each_shading(shaded, tmp_path):
    shaded.save(tmp_path, write="png")
    loaded = netspot.load_result(tmp_path)
    assert findings_of(loaded).view == findings_of(shaded).view
    maps = loaded.plot().axes
    assert [axes.get_legend().get_title().get_text() for axes in maps] == ["Cases per km", "Cases' share"]
    assert all(NAME in [text.get_text() for text in axes.texts] for axes in maps)
