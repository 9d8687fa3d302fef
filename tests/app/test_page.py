"""The page, in Chromium."""

import tomllib
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from playwright.sync_api import expect

import netspot

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def tab(app, browser):
    """Open the app in a new tab. A script error, a dialog, or a request to anywhere else fails the test."""
    context, faults = browser.new_context(), []
    context.set_default_timeout(120_000)
    expect.set_options(timeout=120_000)
    context.on("request", lambda sent: sent.url.startswith((app.address, "data:")) or faults.append(sent.url))
    context.on("weberror", lambda error: faults.append(error.error.stack))
    context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))

    def opened():
        page = context.new_page()
        page.goto(app.address)
        return page

    yield opened
    context.close()
    assert faults == []


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def with_files(page, streets, events):
    for name, files in (("streets", streets), ("events", events)):
        page.get_by_label(f"Files of the {name}").set_input_files(files)
        page.get_by_role("button", name=f"Remove the {name}").wait_for()
    press(page, "Next: check")
    return page


def asking(page, raw):
    press(with_files(page, raw / "streets.gpkg", raw / "crashes.csv"), "Next: ask")
    return page


def report(page):
    return page.frame_locator("iframe")


def downloaded(page, name, folder):
    with page.expect_download() as download:
        page.get_by_text(name, exact=True).click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def places_in(workbook):
    return pd.read_excel(workbook, engine="calamine")["Where"].tolist()


def test_by_keyboard_from_raw_files_to_the_workbook(tab, raw, tmp_path):
    page = tab()
    gpd.read_file(raw / "streets.gpkg").to_file(tmp_path / "roads.shp")

    def reach(control, *keys):
        control.wait_for()
        for _ in range(40):
            if control.evaluate("control => control === document.activeElement"):
                break
            page.keyboard.press("Tab")
        else:
            pytest.fail(f"Tab does not reach {control}")
        for key in keys:
            page.keyboard.press(key)

    for name, files in (("streets", list(tmp_path.glob("roads.*"))), ("events", raw / "crashes.csv")):
        with page.expect_file_chooser() as chooser:
            reach(page.get_by_role("button", name=f"Choose files: the {name}"), "Enter")
        chooser.value.set_files(files)
        page.get_by_role("button", name=f"Remove the {name}").wait_for()
    reach(page.get_by_role("button", name="Next: check"), "Enter")
    expect(page.get_by_text("30 without coordinates")).to_be_visible()
    reach(page.get_by_role("button", name="Next: ask"), "Enter")
    reach(page.get_by_role("button", name="severity"), "Enter")
    reach(page.get_by_role("checkbox", name="serious"), "Space")
    reach(page.get_by_label("From", exact=True), *"2020", "Tab", *"2022")
    reach(page.get_by_label("Meters and kilometers"), "ArrowDown")
    reach(page.get_by_role("button", name="Run"), "Enter")
    expect(report(page).locator("tbody tr").first).to_contain_text("ft")
    expect(report(page).get_by_text("Basemap, from the internet")).to_be_hidden()
    with page.expect_download() as download:
        reach(page.get_by_role("link", name="Download the workbook"), "Enter")
    download.value.save_as(tmp_path / "results.xlsx")

    network = netspot.load_network(raw / "streets.gpkg")
    overlay = network.overlay(raw / "crashes.csv", target="severity=serious", since=2020, until=2022)
    assert places_in(tmp_path / "results.xlsx") == netspot.rank(overlay, top=20).hotspots["name"].tolist()


def test_a_decision_is_changed_where_it_is_shown_and_users_text_stays_text(tab, raw, tmp_path):
    crashes = pd.read_csv(raw / "crashes.csv").rename(columns={"lon": "a", "lat": "b", "kind": MARKUP})
    crashes.replace({"bicycle": MARKUP}).to_csv(tmp_path / "odd.csv", index=False)
    page = tab()
    dropped = page.evaluate_handle(
        "([text, name]) => { const held = new DataTransfer(); held.items.add(new File([text], name)); return held; }",
        [(tmp_path / "odd.csv").read_text(), "<b>odd.csv"],
    )
    page.locator("[data-key=events] .drop").dispatch_event("drop", {"dataTransfer": dropped})
    page.get_by_role("button", name="Remove the events").wait_for()
    page.locator("[data-key=streets]").get_by_text("Give a path instead").click()
    page.get_by_label("Path of the streets").fill(str(raw / "streets.gpkg"))
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Remove the streets").wait_for()
    press(page, "Next: check")

    page.locator("summary", has_text="Period").click()
    page.get_by_label("From", exact=True).fill("soon")
    page.keyboard.press("Enter")
    expect(page.locator("[data-key=since] .problem")).to_contain_text("“From”")
    page.get_by_label("From", exact=True).fill("2023")
    page.keyboard.press("Enter")
    early = (pd.to_datetime(crashes["date"]).dt.year < 2023).sum()
    expect(page.get_by_text(f"{early:,} before “From”")).to_be_visible()
    press(page, "Next: ask")
    expect(page.get_by_label("From", exact=True)).to_have_value("2023")
    press(page, MARKUP)
    page.get_by_role("checkbox", name=MARKUP).check()
    press(page, "Run")
    expect(report(page).locator("#about")).to_contain_text(f"{MARKUP}={MARKUP}")
    press(page, "Next: keep")
    press(page, "Add this analysis")
    assert page.locator("main img, main b").count() == 0


def test_swapped_files_and_sheets_are_mended_beside_the_files(tab, raw, tmp_path):
    crashes = pd.read_csv(raw / "crashes.csv")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for at, name in enumerate(("one", "two", "three")):
            crashes[100 * at : 100 * at + 100].to_excel(book, sheet_name=name, index=False)
    page = with_files(tab(), tmp_path / "book.xlsx", raw / "streets.gpkg")
    press(page, "Swap the two files")
    expect(page.locator("[data-key=events] .problem")).to_contain_text("Choose under “Layer or sheet”")
    for name in ("one", "three"):
        page.get_by_role("checkbox", name=name).check()
    press(page, "Next: check")
    expect(page.get_by_text("of 200 rows")).to_be_visible()

    press(page, "Files")
    page.get_by_label("Files of the events").set_input_files(raw / "crashes.csv")
    press(page, "Use both")
    press(page, "Next: check")
    expect(page.get_by_text(f"of {len(crashes) + 200:,} rows")).to_be_visible()


def test_nothing_that_was_entered_is_left_out_unseen(tab, raw):
    page, held = tab(), []
    page.locator("[data-key=streets]").get_by_text("Give a path instead").click()
    page.get_by_label("Path of the streets").fill(str(raw / "streets.gpkg"))
    page.route("**/uploads", lambda route: held.append(route), times=1)
    page.get_by_label("Files of the events").set_input_files(raw / "crashes.csv")
    press(page, "Next: check")
    page.get_by_role("button", name="Remove the streets").wait_for()
    held[0].continue_()
    press(page, "Next: ask")

    page.get_by_label("From", exact=True).fill("2020")
    press(page, "Check")
    page.locator("summary", has_text="Period").click()
    page.get_by_label("From", exact=True).fill("2022")
    page.locator("summary", has_text="Boundary").click()
    page.get_by_label("Files of study area").set_input_files(raw / "districts.gpkg")
    press(page, "Next: ask")
    expect(page.get_by_text("As you chose under Check: Study area: districts.gpkg")).to_be_visible()
    page.get_by_text("More options").click()
    page.get_by_label("Share of the streets to list").fill("2%")
    page.get_by_label("Cost of an event").select_option("severity")
    page.get_by_label("Files of districts").set_input_files(raw / "districts.gpkg")
    press(page, "Run")
    press(page, "Next: keep")
    flags = "--boundary districts.gpkg --since 2022 --cost severity --share 2% --areas districts.gpkg"
    expect(page.get_by_label("The command")).to_have_text(f"netspot rank {raw / 'streets.gpkg'} crashes.csv {flags}")
    expect(page.get_by_text("made before your last changes")).to_be_hidden()

    press(page, "Ask")
    page.get_by_label("To", exact=True).fill("2022")
    press(page, "Read")
    expect(page.get_by_text("made before your last changes")).to_be_visible()
    press(page, "Change the options")
    page.get_by_label("Which circles hold more events than chance explains?").check()
    expect(page.get_by_text("does not use these choices. Cost of an event: severity")).to_be_visible()
    expect(page.locator("[data-key=boundary] .chosen")).to_contain_text("districts.gpkg")


def test_a_failed_or_cancelled_run_loses_nothing_and_spares_the_other_tab(tab, raw):
    page, other = asking(tab(), raw), asking(tab(), raw)
    page.get_by_label("How many to list").fill("4")
    press(page, "Run")
    expect(report(page).locator("tbody tr")).to_have_count(4)

    press(page, "Ask")
    page.get_by_label("How many to list").fill("four")
    press(page, "Run")
    expect(page.locator("[data-key=top] .problem")).to_contain_text("must be a whole number")
    expect(page.get_by_label("How many to list")).to_be_focused()

    page.get_by_label("Which areas of any size stand out most?").check()
    page.get_by_text("More options").click()
    page.get_by_label("Simulations").fill("99999")
    press(page, "Run")
    expect(page.locator(".activity .stage")).not_to_be_empty()
    page.reload()
    press(other, "Run")
    press(page, "Cancel")
    expect(page.get_by_label("Simulations")).to_have_value("99999")
    press(page, "Read")
    expect(report(page).locator("tbody tr")).to_have_count(4)
    expect(report(other).locator("tbody tr")).to_have_count(20)


def test_a_study_of_the_example_town_is_saved_and_opened_again(tab, tmp_path):
    page = tab()
    press(page, "Try the example town")
    press(page, "Next: ask")
    press(page, "severity")
    press(page, "Run")
    assert page.get_by_role("checkbox").first.evaluate("box => box.validationMessage").startswith("Pick a value")
    page.get_by_role("checkbox", name="injury").check()
    page.get_by_label("Where are there more events than chance explains?").check()
    expect(page.locator("[data-key=where]").get_by_role("checkbox", name="injury")).to_be_checked()

    page.get_by_label("Did a change to some places bring fewer events?").check()
    page.get_by_role("combobox", name="Places that were changed").fill("hazel")
    for name in ("Hazel St from …", "Hazel St from 4th Ave to …", "Hazel St from 4th Ave to 10th Ave"):
        page.get_by_role("option", name=name).click()
    page.get_by_label("Date of the change").fill("2021-07")
    page.get_by_label("From", exact=True).fill("2019")
    press(page, "Run")
    expect(report(page).locator("body")).to_contain_text("Hazel St from 4th Ave to 10th Ave")
    press(page, "Next: keep")
    press(page, "Add this analysis")
    page.get_by_label("Heading", exact=True).fill("Hazel Street")
    page.get_by_label("All analyses from").fill("2020")
    saved = tomllib.loads(downloaded(page, "Save the study", tmp_path).read_text())
    assert saved["events"] == {"file": "crashes.csv", "since": "2020"}
    (section,) = saved["sections"].values()
    assert section == {
        "command": "evaluate",
        "title": "Hazel Street",
        "target": "severity=injury",
        "treated": ["Hazel St from 4th Ave to 10th Ave"],
        "date": "2021-07",
    }

    later = tab()
    later.get_by_label("Files of the study").set_input_files(tmp_path / "study.toml")
    expect(later.get_by_text("The study needs this file")).to_have_count(2)
    later.get_by_label("Files of the study").set_input_files(downloaded(page, "Save it with its files", tmp_path))
    press(later, "Run the whole study")
    expect(report(later).get_by_role("heading", name="Hazel Street").first).to_be_visible()
    assert Path(downloaded(later, "Download the report", tmp_path)).read_text().count("Hazel Street") > 1
