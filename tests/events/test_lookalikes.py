"""Text that looks like a number, a row of totals or a quoted cell, and the rules that drop rows."""

import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import netspot
from netspot.events.reading import read_events

pytestmark = pytest.mark.filterwarnings("error::netspot.NetspotWarning")


def table(n=30, **columns):
    lon, lat = (np.random.default_rng(0).uniform(-0.03, 0.03, (n, 2)) + np.array([-122.3, 47.6])).round(6).T
    return pd.DataFrame({name: np.resize(cells, n) for name, cells in columns.items()} | {"lon": lon, "lat": lat})


@pytest.mark.parametrize("codes", [["1.10", "1.1"], ["007", "7"], ["1E2", "100"], ["23152.10", "23152.1"]])
def test_codes_that_are_equal_only_as_numbers_differ(codes):
    for at, code in enumerate(codes):
        with pytest.warns(netspot.NetspotWarning, match="another code"):
            assert read_events(table(code=codes), where=f"code={code}").row.tolist() == list(range(at, 30, 2))
    assert read_events(table(code=codes), weight=[f"code:{codes[0]}=2", f"code:{codes[1]}=3"]).weight[:2].tolist() == [
        2,
        3,
    ]


def test_numbers_are_still_numbers():
    assert len(read_events(table(n_hurt=["1", "1.0", "2"]), where="n_hurt=1")) == 20
    assert len(read_events(table(district=["007", "012"]), where="district=7")) == 15
    assert len(read_events(table(speed=["25", "30", "45"]), where="speed=25..30")) == 20
    assert len(read_events(table(age=["1..5", "3"]), where="age=1..5")) == 15
    assert len(read_events(table(time=["23:10", "2:00 AM", "9:00"]), where="time=22:00..03:00")) == 20


@pytest.mark.parametrize(
    "cells",
    [
        ["$1,500,000", "$88,000", "$0"],
        ["$ 1500000.00", " $88,000 ", "$ -"],
        ["1.500.000 €", "88.000 €", "0 €"],
        ["USD 1500000", "£88,000", "0"],
    ],
)
def test_sums_of_money_are_weights(cells):
    assert read_events(table(3, cost=cells), weight="cost").weight.tolist() == [1_500_000, 88_000, 0]


def test_weights_of_different_columns_conflict():
    with pytest.raises(netspot.InputError, match="one weight"):
        read_events(table(a=["x"], b=[1]), weight=["a:x=2", "b"])


@pytest.mark.parametrize("dated", [{}, {"date": ["2023-01-14"]}])
def test_an_address_with_the_word_total_is_an_event(dated):
    for address in (
        ["Main St"] * 27 + ["Station Total"] * 3,
        [f"{n} Main St" if n % 9 else "Gas Total" for n in range(30)],
    ):
        assert len(read_events(table(address=address, **dated))) == 30


@pytest.mark.parametrize(
    ("row", "rule"),
    [
        (["Total", -122.3, 47.6], "totals"),
        (["a", 0, 0], "placeholders"),
        (["a", -1, -1], "placeholders"),
        (["a", 2.35, 48.9], "strays"),
    ],
)
def test_every_rule_that_drops_a_row_can_be_turned_off(row, rule):
    frame = table(name=["a"])
    frame.loc[30] = row
    assert len(read_events(frame, keep_rows=[rule, "strays"])) == len(read_events(frame, keep_rows="All")) == 31
    with warnings.catch_warnings(action="ignore"):
        assert read_events(frame).dropped_rows().row.tolist() == [30]
        assert len(read_events(frame, every_row=True)) == 30 + (rule == "totals")


def test_the_outline_can_be_turned_off(town, town_network):
    east = town.streets.get_coordinates().sort_values("x").iloc[-1]
    events = pd.concat([town.events.get_coordinates(), pd.DataFrame({"x": [east.x + 95], "y": [east.y]})])
    assert town_network.overlay(events).dropped.reason.tolist() == ["outside the streets' outline"]
    assert len(town_network.overlay(events, keep_rows="outline")) == len(events)


@pytest.mark.parametrize("marks", [{5: '"', 20: '"'}, {5: '"', 6: '"', 29: '"'}, {5: '"big hole', 20: 'of 12"'}])
@pytest.mark.parametrize("order", [["note", "lon", "lat"], ["lon", "lat", "note"]])
def test_stray_quotes_swallow_no_rows(tmp_path, marks, order):
    frame = table(note=[marks.get(row, "none") for row in range(30)])[order]
    lines = [",".join(order), *(",".join(map(str, row)) for row in frame.to_numpy())]
    (tmp_path / "e.csv").write_text("\n".join(lines))
    with pytest.warns(netspot.NetspotWarning, match="quote on line 7 "):
        assert read_events(tmp_path / "e.csv", keep="note").kept.note.tolist() == frame.note.tolist()


def test_cells_of_several_lines_stay_whole_and_an_open_quote_is_blamed_on_its_line(tmp_path):
    notes = ["12 Main St,\nSeattle, WA", "a\nb, c, d", "ends with a break\n", "none"]
    for order in (["note", "lon", "lat"], ["lon", "lat", "note"]):
        table(note=notes)[order].to_csv(tmp_path / "e.csv", index=False)
        assert read_events(tmp_path / "e.csv", keep="note").kept.note[:4].tolist() == notes
    (tmp_path / "e.csv").write_text('lon,lat,note\n1.5,2.5,a\n1.5,2.5,"open\n' + "1.6,2.5,b\n" * 9)
    with pytest.raises(netspot.InputError, match=r"line 2 below the header \(line 3 of the file\)"):
        read_events(tmp_path / "e.csv")


@pytest.mark.parametrize(
    "columns",
    [{"Address": "12 Main St"}, {"Route": "SR 9", "Milepost": 4.2}, {"block": "1XX A St", "lon": "", "lat": ""}],
)
def test_addresses_and_mileposts_need_geocoding(columns):
    with pytest.raises(netspot.InputError, match="need geocoding first"):
        read_events(pd.DataFrame([columns] * 3))


def test_a_code_that_is_there_only_without_its_last_zero_is_a_caution():
    with pytest.warns(netspot.NetspotWarning, match="15 rows with '1.1' meet code=1.10 as the same number"):
        assert len(read_events(table(code=["1.1", "1.11"]), where="code=1.10")) == 15


def test_crowns_are_money():
    assert read_events(table(cost=["1 500 kr", "20,50 kr"]), weight="cost").weight[:2].tolist() == [1500, 20.5]


@pytest.mark.parametrize("name", ["events.geojson", "events.zip"])
def test_no_entry_of_a_geojson_file_is_skipped(tmp_path, name):
    point = {"type": "Point", "coordinates": [-122.3, 47.6]}
    feature = {"type": "Feature", "properties": {"kind": "a"}, "geometry": point}
    entries = [feature, None, feature | {"type": "feature"}, {"geometry": point}, point]
    text = json.dumps({"type": "FeatureCollection", "features": entries})
    (tmp_path / "events.geojson").write_text(text)
    with zipfile.ZipFile(tmp_path / "events.zip", "w") as archive:
        archive.writestr("data/events.geojson", text)
    read = read_events(tmp_path / name)
    assert (read.row.tolist(), read.dropped["without coordinates"].tolist()) == ([0, 2, 3, 4], [1])


def test_one_stray_nul_does_not_make_a_file_utf16(tmp_path):
    (tmp_path / "e.csv").write_bytes(b"kind,lon,lat\ncar\0,-122.33,47.61\nvan,-122.34,47.62\n")
    assert len(read_events(tmp_path / "e.csv")) == 2
