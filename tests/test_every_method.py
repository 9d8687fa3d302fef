"""What holds for each method of the catalog. A new one is checked here without being named."""

import json
import pickle
import re

import pandas as pd
import pytest

import netspot
from netspot.messages.readers import flag
from netspot.methods.catalog import METHODS
from netspot.results.public import findings_of
from netspot.results.view import Role
from netspot.runtime import parallel
from tests.every_method import analyze, assert_comes_back_whole, quick_options, third_argument
from tests.report.test_words import IN_METERS, report, words

STREET, FILE = "400 m --since Road", "a --top 5 km.csv"
FLAG = r"(?<![\w-])--[a-z]"


@pytest.fixture(scope="module")
def inputs(town, tmp_path_factory):
    """A folder whose streets and events have names that look like quantities and flags, and the network of it."""
    folder = tmp_path_factory.mktemp("inputs")
    town.streets.assign(name=town.streets["name"] + " " + STREET).to_file(folder / "streets.gpkg")
    points = town.events.to_crs(4326).get_coordinates().set_axis(["lon", "lat"], axis=1)
    points.join(town.events[["date", "planted"]]).to_csv(folder / FILE, index=False)
    points[::150].assign(name=lambda rows: STREET + rows.index.astype(str)).to_csv(
        folder / "facilities.csv", index=False
    )
    return folder, netspot.load_network(folder / "streets.gpkg")


@pytest.fixture(scope="module", params=METHODS, ids=lambda method: method.command)
def method(request):
    return request.param


@pytest.fixture(scope="module")
def rows(inputs):
    return pd.read_csv(inputs[0] / FILE, float_precision="round_trip")


@pytest.fixture(scope="module")
def result(method, inputs):
    folder, network = inputs
    return analyze(method, network, folder / FILE, {"since": "2019-03"}, third_argument(method, folder), threads=2)


def own_words(text):
    return text.replace(STREET, "").replace(FILE, "")


def test_it_is_saved_and_loaded_whole_with_the_tables_that_the_catalog_names(method, result, tmp_path):
    assert_comes_back_whole(result, tmp_path)
    assert result.run["method"] == method.command
    assert {path.stem for path in (tmp_path / "a").glob("*.csv")} == {"hotspots", "events", "dropped", *method.tables}
    assert findings_of(result).view.main == method.chart


def test_it_labels_the_users_rows_in_any_order(result, rows):
    labels = result.label(rows.sample(frac=1, random_state=1))["hotspot"].sort_index()
    assert labels[result.events["row"]].fillna(0).tolist() == result.events["hotspot"].fillna(0).tolist()
    assert labels[result.dropped["row"]].isna().all()


def test_it_is_drawn_under_its_title(result):
    figure = result.plot(title="Crashes $1")
    assert figure.get_suptitle().startswith("Crashes $1\n")
    assert all(axes.has_data() for axes in figure.axes)


def test_one_thread_and_another_order_of_rows_change_nothing(method, result, inputs, rows, monkeypatch):
    monkeypatch.setattr(parallel, "ThreadPoolExecutor", None)
    shuffled = rows.sample(frac=1, random_state=2).reset_index(drop=True)
    before = shuffled.copy()
    other = analyze(method, inputs[1], shuffled, {"since": "2019-03"}, third_argument(method, inputs[0]), threads=1)
    pd.testing.assert_frame_equal(shuffled, before)
    for name in ("hotspots", *method.tables):
        pd.testing.assert_frame_equal(getattr(other, name), getattr(result, name), check_exact=True)
    assert other.run["tested"] == result.run["tested"]


def test_python_names_no_flag(result):
    sentences = [sentence for kind in findings_of(result).sentences for sentence in result.run[kind]]
    assert not re.search(FLAG, own_words(" ".join([*sentences, repr(result), words(result._repr_html_())])))
    assert pickle.loads(pickle.dumps(findings_of(result).sentences)) == findings_of(result).sentences


def test_the_report_names_no_option_and_has_round_numbers_in_the_readers_units(method, result):
    text, view = report(result, units="us"), findings_of(result).view
    assert text.startswith(str(view.topic))
    assert str(view.finding).endswith(".")
    assert not re.search(rf"{FLAG}|`|{IN_METERS}", own_words(text))
    assert not re.search(r"\de-\d|[1-9]\.\d{3,} (ft|mi|units)|\bnan\b|None|\[\[|[{}]", text)
    has_distances = len(result.hotspots) or view.main or findings_of(result).named(Role.SHADED)
    assert ("feet and miles" in text) == bool(has_distances)
    assert view.color in view.columns or not view.lists_places
    assert FILE in text
    if method.on_streets and len(result.hotspots):
        assert STREET in result.hotspots["name"][0]
        assert result.hotspots["name"][0] in text


def test_the_command_gives_the_same_and_begins_with_the_answer(method, result, inputs, cli, tmp_path):
    files = [inputs[0] / "streets.gpkg"] * method.on_streets + [inputs[0] / FILE, *third_argument(method, inputs[0])]
    typed = [f"{flag(name)}={value}" for group in quick_options(method) for name, value in group.items()]
    ran = cli(*method.command.split(), *files, *typed, "--since=2019-03", "--units=us", "--write=", "--out=.")
    assert ran.exit_code == 0
    loaded = netspot.load_result(tmp_path)
    pd.testing.assert_frame_equal(loaded.hotspots, result.hotspots, check_exact=True)
    findings = findings_of(loaded)
    assert ran.stdout.splitlines()[0] == findings.say(findings.view.finding)
    sentences = [line for line in ran.stdout.splitlines() if not line.startswith(" ")]
    assert not re.search(rf"`|{IN_METERS}", own_words(" ".join(sentences)))
    run = json.loads((tmp_path / "run.json").read_text())
    assert {type(sentence) for kind in findings.sentences for sentence in run[kind]} == {str}
