"""How the common tests call any method of the catalog, and what they ask of any result."""

import shlex
from itertools import pairwise

import pandas as pd

import netspot
from netspot.results.public import findings_of

EVERY_EXPORT = "csv,parquet,gpkg,geojson,html,png"
# What makes a method quick in the generated town, if it has such an option.
QUICK = {"simulations": 19, "max_radius": 300, "max_distance": 300, "max_path": 200, "min_inner": 50, "net": 30}
QUICK |= {"min_width": 100, "step": "3mo", "bandwidth": 200}
QUICK |= {"treated": "West Avenue 3 from West Street 12 to West Street 16", "date": "2021-07"}


def third_argument(method, folder):
    """Return the file, among the common `inputs`, that a method takes after the events, if it takes one."""
    return [folder / f"{method.argument}.csv"] if method.argument else []


def quick_options(method):
    """Return a method's own keywords and those for reading. What it cannot do without is taken from its example."""
    example = {name[2:].replace("-", "_"): value for name, value in pairwise(shlex.split(method.example))}
    own = {
        option.name: example[option.name]
        for option in method.options
        if option.required and option.name != method.argument
    }
    own |= {option.name: QUICK[option.name] for option in method.options if option.name in QUICK}
    return own, {"cases": "planted=1"} if "cases" in example else {}


def analyze(method, network, events, reading=None, arguments=(), **options):
    own, needed = quick_options(method)
    reading = needed | (reading or {})
    if method.on_streets:
        overlay = network.overlay(events, **reading, threads=options.get("threads"))
        return method.function(overlay, *arguments, **own | options)
    return method.function(events, **reading, **own | options)


def assert_comes_back_whole(result, folder):
    result.save(folder / "a", write=EVERY_EXPORT)
    again = netspot.load_result(folder / "a")
    one, other = findings_of(result), findings_of(again)
    assert (one.run, one.view, one.sentences) == (other.run, other.view, other.sentences)
    assert one.parts.keys() == other.parts.keys()
    assert all(table.equals(other.parts[name]) for name, table in one.parts.items())
    for table in ("hotspots", "events", "dropped"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(again, table), check_exact=True)
    again.save(folder / "b")
    for name in ("report.html", "hotspots.csv", "events.csv"):
        assert (folder / "a" / name).read_bytes() == (folder / "b" / name).read_bytes()
    assert again._repr_html_() == result._repr_html_()
    assert "L.map(" in again.explore().get_root().render()
