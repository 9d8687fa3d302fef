import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import netspot

NAME = "</script><img src=x onerror=alert(1)> `${x}` {{ 7*7 }} \\"


@pytest.fixture(scope="module")
def result(town):
    return netspot.local_k(netspot.load_network(town.streets.assign(name=NAME)).overlay(town.events), 150)


def test_the_report_works_offline_and_shows_names_as_text(result, tmp_path):
    chromium = shutil.which("chromium")
    if chromium is None and not os.environ.get("CI"):
        pytest.skip("needs chromium")
    result.save(tmp_path)
    faults, address = [], (tmp_path / "report.html").as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--host-resolver-rules=MAP * ~NOTFOUND"])
        page = browser.new_page(offline=True)
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        assert page.locator("path.hotspot").count() == len(result.hotspots) == 3
        zoom = page.evaluate("map.getZoom()")
        page.locator("#ranking tbody tr").nth(1).click()
        assert page.evaluate("map.getZoom()") > zoom
        assert "Rank: 2" in page.locator(".popup").text_content()
        assert NAME in page.locator(".popup").text_content()
        assert page.locator("td.where").first.text_content() == NAME
    assert faults == []


def test_names_stay_text_in_a_notebook(result):
    assert "<img" not in result._repr_html_()
    page = result.explore().get_root().render()
    assert "onerror" in page
    assert not any(part in page for part in ("<img", "${x}", "{{ 7*7 }}"))
