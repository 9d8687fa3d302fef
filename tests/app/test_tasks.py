"""The forms, and what the page asks the server to do."""

import io
import json
import re
import shlex
import shutil
import tomllib
import zipfile
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import netspot
from netspot.app import tasks
from netspot.app.forms import forms
from netspot.app.recipes import recipes
from netspot.app.wording import Wording
from netspot.app.workspace import Workspace
from netspot.methods import catalog

FLAG = re.compile(r"(?<![\w-])--[a-z]|`")


@pytest.fixture
def do(tmp_path):
    """Do a task in this process. `do.upload` copies files as the page would."""
    (tmp_path / "workspace").mkdir()
    workspace = Workspace(tmp_path / "workspace")

    def task(name, **values):
        wording = Wording(workspace, values.get("study", {}).get("units"))
        try:
            return json.loads(
                json.dumps(tasks.TASKS[name](tasks.Desk(workspace, workspace.new_folder(), wording), **values))
            )
        except netspot.InputError as error:
            return {"problems": wording.problems(error)}

    def upload(*paths):
        folder = workspace.new_folder()
        for path in paths:
            shutil.copy(path, folder)
        return task("choose", upload=folder.name)

    task.upload, task.out = upload, lambda answer, name: workspace.folder(answer["job"]) / "out" / name
    return task


@pytest.fixture
def study(do, raw):
    streets, events = (do.upload(raw / name)["files"][0] for name in ("streets.gpkg", "crashes.csv"))
    return {"units": "us", "streets": {"file": streets}, "events": {"file": events}, "sections": {}}


def test_every_option_of_every_method_has_a_field_that_names_no_flag():
    described = forms()
    for method, question in zip(catalog.METHODS, described["questions"], strict=True):
        taken = {option.name for option in (*method.options, *method.reading)} - {"client"}
        assert taken <= question["fields"].keys()
        assert {option.name for option in method.options if option.required} <= set(question["first"])
        assert len(question["first"]) <= 8
        fields = [*question["fields"].values(), *described["streets"].values(), *described["events"].values()]
        assert not [field["help"] for field in fields if FLAG.search(field["label"] + field["help"])]


def test_a_new_method_appears_by_itself(monkeypatch):
    new = replace(catalog.METHODS[0], command="novel", question="What else?", example="a b --order rate")
    monkeypatch.setattr(catalog, "METHODS", (*catalog.METHODS, new))
    question = forms()["questions"][-1]
    assert question["question"] == "What else?"
    assert "order" in question["first"]
    assert question["fields"]["order"]["choices"] == ["total", "rate", "excess"]


def test_the_check_has_the_decisions_the_values_and_the_map(do, study, raw):
    seen = do("check", study=study | {"events": study["events"] | {"max_snap": "5ft"}})
    crashes = pd.read_csv(raw / "crashes.csv")
    decisions = next(group["decisions"] for group in seen["groups"] if group["title"] == "Events")
    dropped = [each["value"] for each in decisions if each["topic"] == "Dropped"]
    assert {"30 without coordinates", "10 with coordinates 0,0"} < set(dropped)
    columns = {column["name"]: column for column in seen["columns"]["events"]}
    assert dict(columns["severity"]["values"]) == crashes["severity"].value_counts().to_dict()
    assert columns.keys() >= {"year", "weekday", *crashes.columns}
    assert "too far from any street" in [group["reason"] for group in seen["map"]["points"]]
    assert not FLAG.search(json.dumps(seen))
    study["streets"]["boundary"] = do.upload(raw / "counts.gpkg")["files"][0]
    assert do("check", study=study)["problems"][0]["keys"][0] == "boundary"


@pytest.mark.parametrize(
    ("keys", "field", "said"),
    [
        ({"command": "rank", "top": "many"}, "top", "“How many to list” must be a whole number"),
        ({"command": "rank", "target": "severity=fatl"}, "target", "Did you mean 'fatal'"),
        ({"command": "rank", "since": "2031"}, "since", "“From"),
        ({"command": "scan"}, "max_radius", "This question needs “Maximum radius”."),
        ({"command": "evaluate", "treated": "Hazel St"}, "date", "has no date"),
        ({"command": "rank", "count": "kind"}, "count", "whole number"),
        ({"command": "rank", "weight": "kind"}, "weight", "give each a number."),
        ({"command": "rank", "cost": "kind"}, "cost", "Give each value its amount."),
        ({"command": "rank", "areas": "wards.gpkg"}, "areas", "wards.gpkg is not there. Choose it again."),
        ({"command": "profile", "place": "Hazle St & 4th Ave"}, "place", "Hazel St"),
        ({"command": "evaluate", "treated": "Hazel St", "date": "soon"}, "date", "“Date of the change”"),
    ],
)
def test_a_refusal_names_its_field_and_no_flag_or_folder(do, study, keys, field, said):
    (problem,) = do("run", study=study | {"sections": {"analysis": keys}}, is_whole=False)["problems"]
    assert problem["keys"][0] == field
    assert said in problem["text"]
    assert not FLAG.search(problem["text"])
    assert "workspace" not in problem["text"]


@pytest.mark.parametrize(
    "section",
    [
        {
            "command": "rank",
            "target": ["severity=fatal", "severity=serious"],
            "top": 7,
            "since": "",
            "title": "It's $5",
        },
        {"command": "detect", "radius": "500ft", "where": "injuries>=1", "strata": "class"},
        {"command": "planar circle", "max_radius": "200m", "simulations": 0, "calibrate": False, "method": "nn"},
    ],
    ids=lambda section: section["command"],
)
def test_the_command_and_the_python_do_the_same(do, study, raw, cli, section):
    study["events"] |= {"since": "2021", "max_snap": "50m", "target": "kind=bicycle"}
    answer = do("run", study=study | {"sections": {"analysis": section}}, is_whole=False)
    own = netspot.load_result(do.out(answer, ""))
    assert len(own.hotspots)
    shutil.copytree(raw, ".", dirs_exist_ok=True)
    assert cli(*shlex.split(answer["command"])[1:], "--out", "typed").exit_code == 0
    exec(answer["python"], {})
    for other in map(netspot.load_result, ("typed", "netspot-out")):
        pd.testing.assert_frame_equal(other.hotspots, own.hotspots)
        assert other.run["parameters"] == own.run["parameters"]


def test_several_files_are_left_to_a_study():
    study = {
        "streets": {"file": "s.gpkg"},
        "events": {"file": ["a.csv", "b.csv"]},
        "sections": {"a": {"command": "rank"}},
    }
    both = recipes(study, is_whole=False)
    assert both["command"] == "netspot run study.toml"
    assert "overlay(['a.csv', 'b.csv'])" in both["python"]


def test_a_shapefile_is_one_file_and_layers_can_be_chosen(do, raw, tmp_path):
    streets = gpd.read_file(raw / "streets.gpkg")
    streets.to_file(tmp_path / "roads.shp")
    assert [Path(file).name for file in do.upload(*tmp_path.glob("roads.*"))["files"]] == ["roads.shp"]
    assert "with its .shp" in do.upload(tmp_path / "roads.shx", tmp_path / "roads.dbf")["problems"][0]["text"]
    assert "without its .prj" in do.upload(tmp_path / "roads.shp", tmp_path / "roads.dbf")["note"]
    assert not do.upload(*tmp_path.glob("roads.*"))["note"]
    for layer in ("old", "new"):
        streets.to_file(tmp_path / "both.gpkg", layer=layer)
    assert do("choose", path=f' "{tmp_path / "both.gpkg"}"')["parts"] == ["old", "new"]
    both = {"streets": {"file": str(tmp_path / "both.gpkg")}, "events": {"file": str(raw / "crashes.csv")}}
    assert do("check", study=both)["problems"][0]["text"].endswith("Choose under “Layer or sheet”.")
    assert "whole path" in do("choose", path="both.gpkg")["problems"][0]["text"]


def test_a_saved_study_runs_beside_its_files_and_opens_again(do, study, raw, tmp_path):
    # Two uploads of one name must stay two.
    shutil.copy(raw / "districts.gpkg", tmp_path / "streets.gpkg")
    areas = do.upload(tmp_path / "streets.gpkg")["files"][0]
    study["sections"] = {"worst": {"command": "rank", "top": 3, "areas": areas, "text": 'A "quoted"\nline\\'}}
    saved = do.out(answer := do("save", study=study, with_files=True), answer["path"])
    zipfile.ZipFile(io.BytesIO(saved.read_bytes())).extractall(tmp_path / "unpacked")
    assert netspot.run(tmp_path / "unpacked" / "study.toml")["worst"].hotspots["area"].nunique() == 2

    opened = do("reopen", files=[str(saved)], known=[])
    assert opened["sections"]["worst"]["text"] == study["sections"]["worst"]["text"]
    assert Path(opened["sections"]["worst"]["areas"]).read_bytes() == (raw / "districts.gpkg").read_bytes()
    assert Path(opened["streets"]["file"]).read_bytes() == (raw / "streets.gpkg").read_bytes()

    alone = do.out(answer := do("save", study=study, with_files=False), answer["path"])
    assert tomllib.loads(alone.read_text())["events"] == {"file": "crashes.csv"}
    opened = do("reopen", files=do.upload(alone, raw / "crashes.csv")["files"], known=[])
    assert Path(opened["events"]["file"]).is_file()
    assert opened["streets"]["file"] == "streets.gpkg"


def test_a_study_is_packed_with_the_files_that_it_uses_and_no_others(do, study, raw, tmp_path):
    gpd.read_file(raw / "streets.gpkg").to_file(tmp_path / "roads.shp")
    parts = list(tmp_path.glob("roads.*"))
    folder = Path(do.upload(*parts, raw / "districts.gpkg", raw / "counts.gpkg")["files"][0]).parent
    study["streets"] = {"file": str(folder / "roads.shp"), "boundary": str(folder / "districts.gpkg")}
    study["sections"] = {"worst": {"command": "rank", "areas": do.upload(raw / "districts.gpkg")["files"][0]}}
    saved = do.out(answer := do("save", study=study, with_files=True), answer["path"])
    used = ["study.toml", "crashes.csv", "districts.gpkg", *(part.name for part in parts)]
    assert sorted(zipfile.ZipFile(saved).namelist()) == sorted(used)


def test_the_rows_of_a_sample_do_not_pass_for_those_of_the_file(do, study, monkeypatch):
    monkeypatch.setattr("netspot.inspection.MOST_BYTES", 50_000)
    severity = next(each for each in do("check", study=study)["columns"]["events"] if each["name"] == "severity")
    assert severity["is_sample"]
    assert ["damage"] in severity["values"]


def test_a_released_study_keeps_all_its_keys(do):
    stored = Path(__file__).parents[1] / "study" / "format-1.toml"
    opened = do("reopen", files=do.upload(stored)["files"], known=[])
    saved = do.out(answer := do("save", study=opened, with_files=False), answer["path"])
    before = json.loads(json.dumps(tomllib.loads(stored.read_text()), default=lambda date: date.isoformat()))
    assert tomllib.loads(saved.read_text()) == before
