import shutil
from pathlib import Path

import pytest

from netspot import InputError
from netspot.methods.catalog import METHODS
from netspot.study.file import read_study

START = 'streets.file = "streets.gpkg"\nevents.file = "crashes_a.csv"\n'
RANK = START + '[sections.a]\ncommand = "rank"\n'


@pytest.fixture
def folder(tmp_path):
    """Its name would be a pattern, and its files are empty, since none is opened."""
    (folder := tmp_path / "plan [2024]").mkdir()
    for name in ("streets.gpkg", "crashes_a.csv", "crashes_b.csv"):
        (folder / name).touch()
    return folder


def read(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_text(text, encoding=encoding)
    return read_study(folder / "study.toml")


def test_a_study_of_the_first_format_is_read_as_it_always_was(folder):
    study = read_study(Path(shutil.copy(Path(__file__).with_name("format-1.toml"), folder)))
    walking, worst, chains, circles = study.sections
    assert (study.title, study.units, study.write, study.threads) == ("Safety analysis", "us", "csv,html", 1)
    assert (study.out, study.streets) == (folder / "plan", folder / "streets.gpkg")
    assert {path.name for path in study.inputs} == {"format-1.toml", "streets.gpkg", "crashes_a.csv", "crashes_b.csv"}
    assert [section.heading for section in study.sections] == ["Walking", "The worst sites", "Chains", "Circles"]
    common = {"since": "2019", "until": "2023-12-31", "keep": ["kind", "severity"]}
    assert walking.building == {"node_tolerance": "2ft", "split_crossings": False}
    assert walking.reading == common | {"max_snap": "50", "target": ["kind=pedestrian"]}
    assert walking.keywords == {"share": "5%", "min_length": "0.25mi"}
    assert (worst.reading["target"], "since" in worst.reading) == (["severity=fatal"], False)
    assert worst.keywords == {"order": "total", "top": 10}
    assert chains.reading == common | {"max_snap": "50", "where": {"kind": "bicycle"}}
    assert chains.keywords == {"radii": "100,200m", "alpha": 0.1}
    assert (circles.building, circles.reading, circles.keywords) == ({}, common, {"simulations": 0})
    assert circles.events == [folder / "crashes_a.csv", folder / "crashes_b.csv"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (RANK + "tpo = 3", "study.toml, [sections.a]: `tpo` is not a known key. The nearest is `top`."),
        (RANK + "test-since = 2020", "The nearest is `test_since`."),
        ("titel = 'x'\n" + RANK, "The nearest is `title`."),
        (START + '[section.a]\ncommand = "rank"', "The nearest is `sections`."),
        (RANK + "units = 'us'", "It stands at the top"),
        (RANK + "bandwidth = 100", "It is for a section of density."),
        (RANK + "top = 'ten'", "`top` must be a whole number"),
        (RANK + "top = 0", "`top` must be a whole number of at least 1"),
        (RANK + "share = 5", "`share` must be from 0 to 1"),
        (RANK + "order = 'best'", "`order` must be one of total, rate, excess"),
        (RANK + "max_snap = '5 parsecs'", "`max_snap` must be a positive number of meters"),
        (RANK + "test_since = '2020-13'", "`test_since` takes a year"),
        (RANK + "every_row = 'no'", "`every_row` must be true or false"),
        (RANK + "boundary = 'city.shp'", "Paths start from the study's folder."),
        (RANK + "since = 500ft", "That line is:\n  since = 500ft"),
        (RANK + 'boundary = "C:\\data\\city.shp"', "Write a path with /"),
        (RANK + '[sections.A]\ncommand = "rank"', "differ only in capitals"),
        (START + '[sections."../up"]\ncommand = "rank"', "cannot be that of its folder"),
        (START + '[sections.store]\ncommand = "rank"', "cannot be that of its folder"),
        (START + '[sections.a]\ncommand = "corridor"', "The nearest is corridors."),
        (START + '[sections.a]\ncommand = "local_k"', "The nearest is detect."),
        (START + '[sections.a]\ncommand = "emerging"', "emerging needs `max_radius`."),
        (START + "[sections.a]\ntop = 1", "`command` is missing."),
        (START + '[[sections]]\ncommand = "rank"', "single brackets"),
        (START + 'events.target = "a=1"\n[sections.a]\ncommand = "detect"', "no section would use `target`"),
        (START, "It has no section."),
        (RANK.replace("crashes_a.csv", "place:Delft"), "[events]: `file` is place:Delft, but there is no"),
        (RANK.partition("\n")[2], "[streets]: `file` is missing."),
    ],
)
def test_a_fault_is_named_by_its_key(folder, text, said):
    with pytest.raises(InputError) as refused:
        read(folder, text)
    assert said in str(refused.value)
    assert "--" not in str(refused.value)


def test_all_faults_are_listed_at_once(folder):
    with pytest.raises(InputError, match=r"(?s)3 problems.*`units`.*sections\.a.*sections\.b"):
        read(folder, "units = 'feet'\n" + RANK + "tpo = 1\n[sections.b]\ncommand = 'rnak'")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_may_come_from_notepad(folder, encoding):
    assert read(folder, 'title = "Montréal"\n' + RANK, encoding).title == "Montréal"


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.command)
def test_every_option_of_every_method_is_a_key_that_takes_its_own_default(folder, method):
    needed = {"DISTANCE": 100, "FILE": "crashes_b.csv", "PLACES": "Main St & Oak St"}
    given = {each.name: needed[each.metavar] if each.required else each.default for each in method.options}
    given = {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}
    keys = {key: str(value).lower() if isinstance(value, bool) else repr(value) for key, value in given.items()}
    lines = [f"{key} = {value}" for key, value in keys.items() if value != "None"]
    (section,) = read(folder, START + f'[sections.a]\ncommand = "{method.command}"\n' + "\n".join(lines)).sections
    assert len(section.keywords) == len(lines)
