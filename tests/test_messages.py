"""Sentences as data, and that no module goes back to finished text."""

import json
import pickle
import warnings
from pathlib import Path

import pytest

import netspot
from netspot.errors import warn
from netspot.messages import COMMAND, PYTHON, REPORT, Message, area, density, distance, joined, meters, option, written
from netspot.messages.quantities import METRIC, US

ROOT = Path(netspot.__file__).parents[1]
SOURCES = [path for package in ("netspot", "planar", "data_fetch") for path in (ROOT / package).rglob("*.py")]
USERS = "a --top.csv, 400 m {x} [[y]]"


@pytest.mark.parametrize(
    ("message", "command", "python", "report"),
    [
        (Message("Lower --min-radius."), "Lower --min-radius.", "Lower `min_radius`.", "Lower minimum radius."),
        (Message("A. [[Give --x={x}.]] B.", x="a b"), 'A. Give --x "a b". B.', "A. Give `x='a b'`. B.", "A. B."),
        (Message("[[--method=nn, --top=5.]]"), "--method nn, --top 5.", "`method='nn'`, `top=5`.", ""),
        (Message("[[after --until|later]]"), "after --until", "after `until`", "later"),
        (Message("[[--no-reduction --out]]"), "--no-reduction --out", "`reduction=False` `folder`", ""),
        (
            option("alpha", 0.5) + " is lax.",
            "--alpha 0.5 is lax.",
            "`alpha=0.5` is lax.",
            "Significance level (0.5) is lax.",
        ),
        (Message("{file}: {n:,} {{rows}}", file=USERS, n=1200), *[USERS + ": 1,200 {rows}"] * 3),
        (joined([USERS, "", Message("[[--x]]")]), USERS + " --x", USERS + " `x`", USERS),
    ],
)
def test_each_reader_gets_options_as_they_know_them_and_users_text_as_it_is(message, command, python, report):
    nested = Message("{error}", error=netspot.InputError(message))
    for same in (
        nested,
        pickle.loads(pickle.dumps(message)),
        Message.from_json(json.loads(json.dumps(message.to_json()))),
    ):
        assert [written(same, reader) for reader in (COMMAND, PYTHON, REPORT)] == [command, python, report]
        assert {same} == {message}
    assert str(pickle.loads(pickle.dumps(netspot.InputError(message)))) == python


@pytest.mark.parametrize(
    ("message", "held", "metric", "us"),
    [
        (meters(152.4), "152.4 m", "152 m", "500 ft"),
        (meters(402.336), "402.34 m", "402 m", "0.25 mi"),
        (meters(91.267), "91.267 m", "91 m", "299 ft"),
        (meters(1.3e6), "1,300,000 m", "1,300 km", "808 mi"),
        (area(True, 2.59e6), "2.59 km²", "2.59 km²", "1 sq mi"),
        (density(True, 124.33, "cases"), "124 cases per km", "124 cases per km", "200 cases per mile"),
        (distance(None, 2.6e-5), "2.6e-05 units", "0.000026 units", "0.000026 units"),
        (option("piece", meters(152.4)), "--piece 152.4", "--piece 152.4", "--piece 500ft"),
    ],
)
def test_quantities_are_rounded_and_converted(message, held, metric, us):
    assert [written(message, COMMAND.using(units)) for units in (None, METRIC, US)] == [held, metric, us]


@pytest.mark.parametrize(
    ("platform", "value", "typed"),
    [("win32", "a b", '"a b"'), ("win32", "$a>1", '"$a>1"'), ("linux", "a!=1", '"a!=1"'), ("linux", "$a", "'$a'")],
)
def test_advice_can_be_pasted_into_the_platforms_shell(monkeypatch, platform, value, typed):
    monkeypatch.setattr("sys.platform", platform)
    assert written(option("where", value), COMMAND) == f"--where {typed}"


def test_one_fault_names_a_flag_on_the_command_line_and_a_keyword_in_python(cli, files, town_network):
    assert "Error: --max-snap must be" in cli("detect", "streets.gpkg", "crashes.csv", "--max-snap", -1).stderr
    with pytest.raises(netspot.InputError, match=r"^`max_snap` must be"):
        town_network.overlay("crashes.csv", max_snap=-1)


def test_python_names_keywords_and_run_json_keeps_its_flags(town, town_network, tmp_path):
    result = netspot.local_k(town_network.overlay(town.events), max_radius=80)
    assert "larger `max_radius`" in result.run["cautions"][-1]
    assert "larger `max_radius`" in result._repr_html_()
    result.save(tmp_path, write="")
    assert "larger --max-radius" in json.loads((tmp_path / "run.json").read_text())["cautions"][-1]


def test_a_warning_points_at_the_callers_line(town, town_network):
    undated = town.events.assign(date=town.events["date"].where(town.events.index % 3 > 0))
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn("Directly.")
        town_network.overlay(undated, since=2019)
    lines = Path(__file__).read_text().splitlines()
    assert [(each.filename, lines[each.lineno - 1].strip()) for each in caught] == [
        (__file__, 'warn("Directly.")'),
        (__file__, "town_network.overlay(undated, since=2019)"),
    ]
