from pathlib import Path

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import netspot


def sheets(path):
    """Read it with another library than wrote it."""
    book = CalamineWorkbook.from_path(str(path))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_a_list_has_a_workbook_in_words_and_in_the_chosen_units(sites, tmp_path):
    assert "results.xlsx" in [path.name for path in sites.save(tmp_path, units="us")]
    book = sheets(tmp_path / "results.xlsx")
    titles, *rows = book["List"]
    columns = dict(zip(titles, zip(*rows, strict=True), strict=True))
    assert not any("_" in title for title in titles)
    assert columns["Rank"] == tuple(range(1, 76))
    assert columns["Where"] == tuple(sites.hotspots["name"])
    assert columns["Length (ft)"] == tuple((sites.hotspots["length"] / 0.3048).round())
    predicted = next(values for title, values in columns.items() if title.startswith("Predicted"))
    assert predicted == pytest.approx(sites.hotspots["predicted"].tolist(), rel=0.02)
    assert all(value == round(value, 3) for value in predicted)
    assert "2,000 of 2,000 rows used" in str(book["How it was made"])


def test_users_text_stays_text(town, tmp_path):
    names = ["=1+1", "@SUM(A1)", "#N/A", "Côte\x07_x0041_", "007"]
    streets = town.streets.assign(name=[names[row % 5] for row in range(len(town.streets))])
    result = netspot.rank(netspot.load_network(streets).overlay(town.events), top=200)
    with pytest.warns(netspot.NetspotWarning, match=r"Excel garbles.*Open results\.xlsx instead"):
        result.save(tmp_path, write="csv,xlsx", title="=2+2")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row if cell.value is not None} == {"s", "n"}
    written = [row[1] for row in sheets(tmp_path / "results.xlsx")["List"][1:]]
    assert written == [name.replace("\x07", " ") for name in result.hotspots["name"]]
    assert any(name.startswith("=") for name in written)


def test_a_map_has_a_workbook_only_when_asked_and_its_densities_follow_the_units(town, town_network, tmp_path):
    result = netspot.density(town_network.overlay(town.events), bandwidth=200, piece=500)
    assert "results.xlsx" not in [path.name for path in result.save(tmp_path)]
    result.save(tmp_path, write="xlsx", units="us")
    titles, *rows = sheets(tmp_path / "results.xlsx")["Density"]
    per_mile = [row[titles.index("Events per mile")] for row in rows]
    assert per_mile == pytest.approx((result.density["density"] * 1.609344).tolist(), abs=0.051)


def test_a_users_own_workbook_does_not_stop_a_program_that_asked_for_none(sites, tmp_path):
    (tmp_path / "results.xlsx").write_text("mine")
    with pytest.warns(netspot.NetspotWarning, match="No workbook is written"):
        sites.save(tmp_path)
    with pytest.raises(netspot.InputError, match="did not write"):
        sites.save(tmp_path, write="xlsx")
    assert (tmp_path / "results.xlsx").read_text() == "mine"


@pytest.mark.parametrize("folder", sorted(Path(__file__).parents[1].glob("format-*")), ids=lambda folder: folder.name)
def test_a_stored_result_gets_a_workbook_with_a_heading_for_every_column(folder, tmp_path):
    netspot.load_result(folder).save(tmp_path, write="xlsx")
    *tables, _ = sheets(tmp_path / "results.xlsx").values()
    assert tables
    assert all(len(rows) > 1 and all(rows[0]) for rows in tables)
