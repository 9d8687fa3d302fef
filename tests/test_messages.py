"""Sentences as data, and that no module goes back to finished text."""

import ast
import json
import pickle
import re
import warnings
from collections import Counter
from pathlib import Path

import pytest

import netspot
from netspot.errors import warn
from netspot.messages import (
    COMMAND,
    PYTHON,
    REPORT,
    Message,
    area,
    density,
    distance,
    joined,
    meters,
    option,
    reason,
    typed_or_picked,
    written,
)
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


def test_a_message_cannot_be_flattened_by_accident():
    with pytest.raises(TypeError, match="f-string"):
        f"{meters(1)}"
    with pytest.raises(TypeError):
        " ".join([meters(1)])


def faults(source):
    """Return the lines that hold a flag or a unit as finished text, make a template on the fly, or hide arguments."""
    found = []

    def templates(node, scope):
        """Return what a template can be: itself, either side of a condition, or all that its variable is set to."""
        if isinstance(node, ast.IfExp):
            return templates(node.body, scope) + templates(node.orelse, scope)
        if isinstance(node, ast.Name):
            setting = (each for each in ast.walk(scope) if isinstance(each, ast.Assign))
            values = [each.value for each in setting if ast.unparse(each.targets[0]) == node.id]
            return [template for value in values for template in templates(value, scope)] or [node]
        return [node]

    def visit(node, scope, allowed):
        called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        is_help = called in ("Option", "required", "Method") or getattr(node, "arg", "") in ("help", "more")
        if is_help or called == "re.compile" or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            return
        if isinstance(node, ast.Module | ast.FunctionDef):
            calls = (each for each in ast.walk(node) if isinstance(each, ast.Call))
            made = [each.args[0] for each in calls if ast.unparse(each.func) == "Message"]
            scope, allowed = node, [template for first in made for template in templates(first, node)]
        is_made_up = called == "Message" and any(
            not isinstance(template, ast.Constant) and ast.unparse(template) not in ("option.help", "option.more")
            for template in templates(node.args[0], scope)
        )
        if is_made_up or called == "locals":
            found.append(node.lineno)
        if isinstance(node, ast.JoinedStr | ast.Constant):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            text = "".join(str(part.value) if isinstance(part, ast.Constant) else "{}" for part in parts)
            has_flag = re.search(r"(?<![\w-])--[a-z]", text) and node not in allowed and isinstance(reason(text), str)
            if has_flag or re.search(r"[\d}] (m|km|km²)\b|per km|--[a-z-]+ ('|\{[^}]*!r)", text):
                found.append(node.lineno)
            return
        for child in ast.iter_child_nodes(node):
            visit(child, scope, allowed)

    visit(ast.parse(source), None, [])
    return found


@pytest.mark.parametrize(
    ("source", "is_fault"),
    [
        ('warn(f"{n}: give --top.")', True),
        ('Message("{a}", a="--top")', True),
        ('Message(f"{name}: give --top.")', True),
        ('Message("within {r} m", r=r)', True),
        ("Message(\"Give --x '{x}'.\", x=x)", True),
        ("check(locals())", True),
        ('cause = f"{name}: no rows."; Message(cause)', True),
        ('cause = "{name}: give --top."; Message(cause, name=name)', False),
        ('Message("{name}: give --top.", name=name)', False),
        ('reason = "before --since"', False),
    ],
)
def test_the_search_for_finished_text_finds_it(source, is_fault):
    assert bool(faults(source)) == is_fault


def test_no_module_holds_a_flag_or_a_unit_as_finished_text():
    # The command line has one reader, and `messages` is where the writing is done.
    paths = [path for path in SOURCES if path.parent.name not in ("cli", "messages")]
    assert [f"{path.relative_to(ROOT)}:{line}" for path in paths for line in faults(path.read_text("utf-8"))] == []


def test_at_most_one_context_travels_unseen():
    assert sum(len(re.findall(r"\bContextVar(\[.*\])?\(", path.read_text("utf-8"))) for path in SOURCES) <= 1


def test_no_two_classes_have_one_name():
    names = Counter(name for path in SOURCES for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.M))
    assert [name for name, count in names.items() if count > 1] == []


def test_only_a_form_has_other_words_for_what_to_type():
    said = "Two sheets. " + typed_or_picked(Message("Add :SHEET to --x."), "Pick one.")
    assert (written(said, COMMAND), said.options) == ("Two sheets. Add :SHEET to --x.", ["x"])
    assert written(said.naming(str), COMMAND) == "Two sheets. Pick one."


def test_a_form_can_tell_and_rename_the_options_but_not_the_users_text():
    said = Message("{name} lacks --x. [[Give --max-snap={far}, or --x.]]", name="--y.csv", far=meters(30))
    assert said.options == ["x", "max_snap"]
    assert written(said.naming(lambda named: named.name.upper()), COMMAND) == "--y.csv lacks X. Give MAX_SNAP, or X."
