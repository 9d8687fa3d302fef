import inspect
import re

import pytest
import typer

import netspot
import planar
from netspot.checks import length
from netspot.cli.main import application
from netspot.methods.catalog import METHODS
from netspot.options import READING
from tests.plain import streets

ON_STREETS = (netspot.load_network, netspot.Network.overlay)
ONLY_FLAGS = {"out", "quiet", "scheduler"}


def keywords(function):
    return {name: p.default for name, p in inspect.signature(function).parameters.items()}


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.command)
def test_the_catalog_the_flags_and_the_keywords_have_the_same_names_and_defaults(method):
    own = keywords(method.function)
    listed = {option.name: inspect.Parameter.empty if option.required else option.default for option in method.options}
    assert listed == {name: own[name] for name in own.keys() - {"overlay", "events", "reading", "threads", "every_row"}}

    command = typer.main.get_command(application())
    for word in method.command.split():
        command = command.commands[word]
    flags = {p.name: inspect.Parameter.empty if p.required else p.default for p in command.params}
    known = {option.name: option.default for option in (*READING, *method.ignored)}
    for function in (*(ON_STREETS if method.on_streets else ()), netspot.Result.save, method.function):
        known |= keywords(function)
    assert listed.keys() - {"client"} <= flags.keys()
    assert {flag: flags[flag] for flag in flags.keys() - ONLY_FLAGS}.items() <= known.items()


def test_the_catalog_holds_every_exported_function_that_gives_a_result():
    exported = [getattr(package, name) for package in (netspot, planar) for name in package.__all__]
    giving = {f for f in exported if inspect.isfunction(f) and f.__annotations__["return"] is netspot.Result}
    assert giving - {netspot.load_result} == {method.function for method in METHODS}


@pytest.mark.parametrize(
    "function",
    [*(m.function for m in METHODS), *ON_STREETS, netspot.Result.save, netspot.load_events, netspot.count_within],
)
def test_help_explains_every_parameter(function):
    text = inspect.getdoc(function)
    assert keywords(function).keys() - {"self", "reading"} <= set(text.splitlines())
    assert not re.search(r"(?<![\w-])--[a-z]", text)


@pytest.mark.parametrize(
    ("text", "meters"),
    [
        ("200", 200),
        ("200m", 200),
        ("1km", 1000),
        ("500ft", 152.4),
        ("0.25mi", 402.336),
        (" 2 Miles ", 3218.688),
        ("1e2", 100),
        ("100 feet", 30.48),
    ],
)
def test_a_distance_may_carry_a_unit(text, meters):
    assert length("radius", text, "EPSG:32610") == meters


@pytest.mark.parametrize("text", ["", "far", "1,000ft", "5 furlongs", "-3km", "0ft", "nan", "infm", "5ms", "1 2m"])
def test_what_is_no_distance_is_refused(text):
    with pytest.raises(netspot.InputError, match="`radius` must be a positive"):
        length("radius", text, "EPSG:32610")


def test_units_reach_every_command_but_need_a_crs(cli, files):
    for command, option in (
        (("detect", "streets.gpkg", "--max-snap", "0.1km", "--node-tolerance", "1ft"), "radius"),
        (("scan", "streets.gpkg", "--simulations", 0), "max-radius"),
        (("holes", "streets.gpkg", "--simulations", 0, "--max-distance", "0.3mi", "--max-path", "0m"), "unit"),
        (("planar", "circle", "--simulations", 0), "max-radius"),
    ):
        assert cli(*command, "crashes.csv", f"--{option}", "500ft", "--write", "").exit_code == 0
        assert netspot.load_result("netspot-out").run["parameters"][option.replace("-", "_")] == 152.4
    with pytest.raises(netspot.InputError, match="have no CRS"):
        netspot.local_k(netspot.load_network(streets([(0, 0), (900, 0)])).random_events(9), "500ft")


def test_the_plane_takes_no_target(town):
    with pytest.raises(TypeError, match="no keyword 'target'"):
        planar.circle(town.events, target="planted=1")
