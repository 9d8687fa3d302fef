import re

import folium
import pytest

import netspot


@pytest.fixture
def opened(browser, tmp_path):
    """Open a result's report, or a folium map, with the network blocked.

    A script error fails the test. So does a request, unless the test answers it through `page.serve_tiles`.
    """
    errors, address = [], (tmp_path / "report.html").as_uri()
    page = browser.new_page(offline=True)
    page.asked, answers = [], []

    def serve_tiles(answer):
        answers.append(answer)
        page.route(re.compile("^https:"), answer)

    page.serve_tiles = serve_tiles
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: request.url.startswith((address, "data:")) or page.asked.append(request.url))

    def open_report(result, width=1280, **showing):
        if isinstance(result, folium.Map):
            result.save(tmp_path / "report.html")
        else:
            result.save(tmp_path, write="html", **showing)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(address)
        return page

    yield open_report
    page.close()
    assert errors == []
    assert answers or page.asked == []


@pytest.fixture(scope="session")
def sites(town, town_network):
    """A list of 75, many of them side by side, with a kept column."""
    return netspot.rank(town_network.overlay(town.events, keep="severity"), top=75)
