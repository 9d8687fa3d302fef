"""What the page can ask for. Each task takes and gives JSON values, and leaves the work to the public functions."""

import glob
import json
import os
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from python_calamine import CalamineWorkbook

import netspot
from netspot.app import checking, studies
from netspot.app.recipes import recipes
from netspot.app.studies import Study
from netspot.app.wording import Wording
from netspot.app.workspace import SIDE_FILES, Workspace
from netspot.errors import InputError
from netspot.io.geopackage import written_by_gdal
from netspot.io.gis import layers_in, split_layer
from netspot.io.graphs import write_graph
from netspot.io.kept import held_warnings
from netspot.io.kinds import Kind, kind_of
from netspot.io.limits import existing_file, files_of
from netspot.io.streets import read_shapes
from netspot.network.gazetteer import Gazetteer
from netspot.options import NETWORK_TYPE
from netspot.overlay.public import streets_of
from netspot.results.public import findings_of
from netspot.runtime.progress import stage
from netspot.study.downloading import area_to_download, downloaded, is_download
from netspot.study.file import EVENT_KEYS, READING_KEYS, STREET_KEYS
from netspot.synthetic.town import write_town

_KINDS = {".html": "report", ".xlsx": "workbook", ".gpkg": "gis"}
_HELD_BY = {".dbf": "its columns", ".prj": "its coordinate system"}


class Desk(NamedTuple):
    """What a task works with. It may write to its `folder`."""

    workspace: Workspace
    folder: Path
    wording: Wording


def choose(desk: Desk, upload: str | None = None, path: str | None = None) -> dict[str, Any]:
    """Return the files to read, of an upload or at a path, and the layers or sheets of a single one."""
    if upload is not None:
        files = sorted(file for file in desk.workspace.folder(upload).iterdir() if not file.name.startswith("."))
        main = [str(file) for file in files if not file.name.lower().endswith(SIDE_FILES)]
        # A table alone may end as a side file does.
        main = main or [str(file) for file in files if len(files) == 1 and file.suffix.lower() in (".dbf", ".dat")]
        if not main:
            raise InputError("These are only parts of a shapefile. Choose them together with its .shp file.")
    else:
        # Windows copies a path with quotes around it.
        main = [os.path.expanduser(str(path).strip().strip("\"'"))]  # noqa: PTH111
        if not Path(main[0]).is_absolute():
            raise InputError(f"Give the whole path of {main[0]}, with its folders, as in {Path.home() / 'data.csv'}.")
        if not glob.glob(main[0], recursive=True):  # noqa: PTH207
            existing_file(split_layer(main[0])[0])
    if len(main) > 1:
        return {"files": main}
    return {"files": main, "parts": _parts(Path(main[0])), "note": _lacking(Path(main[0])) if upload else ""}


def _lacking(path: Path) -> str:
    """Say which parts of a shapefile did not come with it."""
    endings = {file.suffix.lower() for file in studies.with_side_files(path)}
    parts = [f"{ending}, which holds {what}" for ending, what in _HELD_BY.items() if ending not in endings]
    if path.suffix.lower() != ".shp" or not parts:
        return ""
    return f"It came without its {', and its '.join(parts)}. Add what you have with “Choose files”."


def _parts(path: Path) -> list[str]:
    """Return the names of a file's layers or sheets. What is wrong with a file is told when it is read."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        if kind_of(path) is Kind.WORKBOOK:
            return CalamineWorkbook.from_path(path).sheet_names
        if kind_of(path) is not Kind.TEXT:
            return [name for _, name, _ in layers_in(path)]
    return []


def example(desk: Desk) -> dict[str, str]:
    """Write the example town, and return its streets and events."""
    write_town(desk.folder)
    return {"streets": str(desk.folder / "streets.gpkg"), "events": str(desk.folder / "crashes.csv")}


def download(desk: Desk, place: str, network_type: str) -> dict[str, Any]:
    """Save the streets of a place, and say which place the name was taken for."""
    with held_warnings() as said:
        graph = downloaded(place, network_type)
    path = desk.folder / "-".join([*re.findall(r"\w{1,30}", place)[:4], "streets.gpkg"])
    with written_by_gdal(path) as plain:
        write_graph(graph, plain)
    return {"files": [str(path)], "note": " ".join(map(desk.wording.say, said))}


def check(desk: Desk, study: Study) -> dict[str, Any]:
    """Tell how a study's files are read."""
    keys = _given(study["streets"] | study["events"], STREET_KEYS | EVENT_KEYS)
    seen = checking.shown(netspot.inspect(_streets(study), study["events"]["file"], **keys), desk.wording)
    # A refusal of a further file, such as the study area's, begins with that file and names no option.
    further = {
        key: desk.wording.say(path) for key, path in keys.items() if key in studies.FILES and isinstance(path, str)
    }
    for problem in seen["problems"]:
        problem["keys"][-1:-1] = [
            key for key, path in further.items() if problem["text"].startswith((path, Path(path).name))
        ]
    return seen


def _streets(study: Study) -> Any:
    """Return the file of a study's streets, or the graph of those that it downloads."""
    keys, events = study["streets"], study["events"]
    if not is_download(keys.get("file")):
        return keys.get("file")
    area = area_to_download(keys["file"], events["file"], _given(events, READING_KEYS))
    return downloaded(area, keys.get("network_type") or NETWORK_TYPE.default)


def columns(_: Desk, file: str) -> list[dict[str, Any]]:
    """Return the columns of a further file, such as that of the districts, with their values."""
    try:
        return checking.columns_of(read_shapes(file, "places").frame)
    except InputError:
        table = netspot.inspect(None, file).samples.get("Events")
        return [] if table is None else checking.columns_of(table)


def places(_: Desk, study: Study, typed: str) -> list[str]:
    """Suggest places for what has been typed."""
    keys = study["streets"]
    changed = tuple(path.stat().st_mtime_ns for path in files_of(*keys.values(), Path(keys["file"]).parent))
    return _gazetteer(json.dumps({"streets": keys, "events": study["events"]}), changed).suggest(typed)


@lru_cache(maxsize=1)
def _gazetteer(files: str, changed: tuple[int, ...]) -> Gazetteer:
    study = json.loads(files)
    return Gazetteer(streets_of(netspot.load_network(_streets(study), **_given(study["streets"], STREET_KEYS))))


def _given(keys: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key in known and value not in ("", [])}


def run(desk: Desk, study: Study, is_whole: bool) -> dict[str, Any]:
    """Run a study into one report, or its only section into the usual one. Return the files, by their places."""
    out = desk.folder / "out"
    own = (study if is_whole else studies.alone(study)[1]) | {"out": "", "write": "gpkg"}
    results = netspot.run(studies.write_study(own, desk.folder), out=out if is_whole else None)
    found = [findings_of(result) for result in results.values()]
    if not is_whole:
        with stage("Writing the results"):
            next(iter(results.values())).save(out, write="html,xlsx,gpkg")
    files = [path for place in ("", *(results if is_whole else ())) for path in sorted((out / place).glob("*.*"))]
    warned = (desk.wording.say(text) for findings in found for text in findings.sentences.get("warnings", ()))
    return {
        "job": desk.folder.name,
        "files": [
            {"kind": _KINDS[path.suffix], "path": path.relative_to(out).as_posix()}
            for path in files
            if path.suffix in _KINDS
        ],
        "topic": found[0].say(found[0].view.topic),
        "warnings": list(dict.fromkeys(warned)),
        **recipes(studies.portable(study, desk.workspace)[0], is_whole=is_whole),
    }


def save(desk: Desk, study: Study, with_files: bool) -> dict[str, str]:
    """Write a study to download, alone or in an archive with its uploads."""
    out = desk.folder / "out"
    out.mkdir()
    if with_files:
        studies.pack_study(study, desk.workspace, path := out / "study.zip")
    else:
        path = studies.write_study(studies.portable(study, desk.workspace)[0], out)
    return {"job": desk.folder.name, "path": path.name}


def reopen(desk: Desk, files: list[str], known: list[str]) -> Study:
    """Read a saved study."""
    return studies.open_study(files, known, desk.workspace, desk.folder)


TASKS: dict[str, Callable[..., Any]] = {
    task.__name__: task for task in (choose, example, download, check, columns, places, run, save, reopen)
}
