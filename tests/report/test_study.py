import re
import runpy
import shutil
from pathlib import Path

import openpyxl
import pytest

import netspot

CLONE = Path(__file__).parents[2]
WORDS = "<script>alert(1)</script> {{ 7 * 7 }} --top 400 m"


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    shutil.copytree(CLONE / "examples", folder / "examples")
    runpy.run_path(str(CLONE / "docs" / "example_town.py"))["write_town"](folder / "example-town")
    return folder


@pytest.fixture(scope="module")
def plan(clone):
    study = clone / "examples" / "safety-plan.toml"
    study.write_text(study.read_text().replace("Projects on these streets", WORDS))
    return netspot.run(study, out=clone / "plan")


@pytest.fixture
def page(browser, clone, plan):
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
    page.goto((clone / "plan" / "report.html").as_uri())
    yield page
    page.close()
    assert faults == []


def test_the_safety_plan_finds_what_was_planted_and_has_a_sheet_for_it(clone, plan):
    assert plan["intersections"].hotspots["name"][0] == "10th Ave & Hazel St"
    book = openpyxl.load_workbook(clone / "plan" / "results.xlsx")
    assert (book.sheetnames[0], book.sheetnames[-1]) == ("Findings", "How it was made")
    sheet = next(sheet for sheet in book if sheet.title.startswith("4 Ten intersections"))
    assert [cell.value for cell in sheet["B"][1:]] == plan["intersections"].hotspots["name"].tolist()
    titles = [cell.value for sheet in book for cell in sheet[1] if str(cell.value).startswith("Length (")]
    assert set(titles) == {"Length (mi)"}


def test_the_report_has_findings_contents_maps_and_the_authors_text_as_text(page, plan):
    assert page.locator("#findings li").count() == page.locator(".leaflet-container").count() == len(plan)
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map((element) => element.id)")
    assert len(ids) == len(set(ids))
    assert set(page.evaluate("[...document.links].map((link) => link.hash.slice(1))")) - {""} <= set(ids)
    assert WORDS in page.inner_text("#section-2")
    assert set(re.findall(r"\d (mi|ft|m|km)\b", page.inner_text("body").replace(WORDS, ""))) == {"mi"}
    assert not re.search(r"(?i)\bevents?\b", page.inner_text("body"))


@pytest.mark.parametrize("paper", [{"format": "A4"}, {"format": "Letter", "scale": 0.8}])
def test_the_printed_contents_give_the_page_of_each_section(page, paper):
    numbers = "[...document.querySelectorAll('#contents a')].map((link) => [link.hash.slice(1), link.dataset.page])"
    page.evaluate(f"matchMedia('print').onchange = ({{ matches }}) => matches && (window.printed = {numbers}); 0")
    pdf = page.pdf(**paper).decode("latin-1")
    # The file has its pages in order, and says on which of them each link ends.
    pages = re.findall(r"(\d+) 0 obj\s*<</Type /Page\b", pdf)
    ends = {name: str(pages.index(end) + 1) for name, end in re.findall(r"/(section-\d|appendix) \[(\d+) 0 R", pdf)}
    assert len(ends) == 6
    assert dict(page.evaluate("printed")) == ends


def test_each_list_drives_its_own_map_and_all_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.locator("#section-4 tbody tr").first.click()
    assert page.locator(".place:visible").count() == 1
    assert page.inner_text("#section-4 .place h3") == "10th Ave & Hazel St"
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_weekly_briefing_finds_the_new_problem_and_knows_it_a_week_later(clone):
    study = clone / "examples" / "weekly-briefing.toml"
    with pytest.warns(netspot.NetspotWarning, match=r"\[sections\.(alarms|patrols)\]"):
        first = netspot.run(study)
    assert "Marble Ave" in first["alarms"].hotspots["streets"][0]
    assert first["patrols"].hotspots["previous_rank"].isna().all()
    assert netspot.run(study)["patrols"].hotspots["previous_rank"].tolist() == list(range(1, 11))
    assert (clone / "netspot-out" / "briefing" / "report.html").is_file()
