"""The page's study as a file, and back. In the page every path is absolute, but for those of missing files."""

import filecmp
import glob
import json
import os
import zipfile
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

import tomli_w

from netspot.app.workspace import SIDE_FILES, Workspace
from netspot.errors import InputError
from netspot.io.gis import split_layer
from netspot.io.limits import existing_file, files_of
from netspot.methods.catalog import METHODS, Method
from netspot.study.file import STREET_KEYS, parsed

Study = dict[str, Any]
NAME = "study.toml"

_OPTIONS = [*STREET_KEYS.values(), *(each for method in METHODS for each in (*method.options, *method.reading))]
FILES = {"file", *(option.name for option in _OPTIONS if option.metavar == "FILE")}
_FOLDERS = {"out", *(option.name for option in _OPTIONS if option.metavar == "FOLDER")}
_PLACES = {option.name for option in _OPTIONS if option.metavar == "PLACES"}
_TABLES = ("streets", "events", "sections")


def write_study(study: Study, folder: Path) -> Path:
    """Write a study into a folder."""
    path = folder / NAME
    path.write_text(_toml(study), encoding="utf-8", errors="replace")
    return path


def alone(study: Study) -> tuple[Method, Study]:
    """Return the method of a study's only section, and the study without the keys that are for other methods."""
    (section,) = study["sections"].values()
    method = next(method for method in METHODS if method.command == section["command"])
    others = {option.name for each in METHODS for option in each.reading} - {option.name for option in method.reading}
    return method, study | {"events": {key: value for key, value in study["events"].items() if key not in others}}


def portable(study: Study, workspace: Workspace) -> tuple[Study, dict[str, Path]]:
    """Return a study whose uploads are named as if they lay beside it, and the files that it uses, by those names.

    Of two different files with one name, the second goes into a numbered folder.
    """
    used: dict[str, Path] = {}

    def is_free(name: str, file: Path) -> bool:
        others = (other for taken, other in used.items() if taken.casefold() == name.casefold())
        return all(other == file or filecmp.cmp(other, file, shallow=False) for other in others)

    def beside(_: str, path: str) -> str:
        if (holder := workspace.holder(path)) is None:
            return path
        files = {file.relative_to(holder).as_posix(): file for file in _files_at(path)}
        folders = (f"{number}/" * (number > 1) for number in count(1))
        folder = next(each for each in folders if all(is_free(each + name, file) for name, file in files.items()))
        used.update({folder + name: file for name, file in files.items()})
        return folder + Path(path).relative_to(holder).as_posix()

    return _with_paths(study, beside), used


def _files_at(path: str) -> list[Path]:
    """Return all files that are read for a file, a layer, a folder or a pattern."""
    patterns = (path, path.rpartition(":")[0])
    found = files_of(path) or files_of(*(each for some in patterns for each in glob.glob(some, recursive=True)))  # noqa: PTH207
    files = (file for each in found for file in (each.rglob("*") if each.is_dir() else with_side_files(each)))
    return [file for file in files if file.is_file()]


def with_side_files(path: Path) -> list[Path]:
    """Return a file, and those that accompany it."""
    names = {path.stem.lower() + ending for ending in (*SIDE_FILES, ".mid", ".csvt", ".xsd", ".gfs")}
    return [path, *(file for file in path.parent.iterdir() if file != path and file.name.lower() in names)]


def pack_study(study: Study, workspace: Workspace, path: Path) -> None:
    """Write an archive of a study and its uploads."""
    study, used = portable(study, workspace)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(NAME, _toml(study).encode(errors="replace"))
        for name, file in used.items():
            archive.write(file, name)


def open_study(given: Iterable[str], known: Iterable[str], workspace: Workspace, empty: Path) -> Study:
    """Read the study among some files, or in an archive, which is unpacked into an `empty` folder.

    A file that does not lie where the study says is looked for by its name among the `given` and the `known` ones.
    """
    paths = [existing_file(path) for path in given]
    if len(paths) == 1 and zipfile.is_zipfile(paths[0]):
        with zipfile.ZipFile(paths[0]) as archive:
            archive.extractall(empty)
        paths = [path for path in empty.rglob("*.toml") if not path.name.startswith(".")]
    studies = [path for path in paths if path.suffix.lower() == ".toml"]
    if len(studies) != 1:
        raise InputError("Choose one study: a file that ends in .toml, or a zip archive that holds one.")
    folder = studies[0].parent
    by_name = {Path(file).name: file for path in (*known, *map(str, paths)) for file in [split_layer(path)[0]]}

    def found(key: str, text: str) -> str:
        path = folder / os.path.expanduser(text)  # noqa: PTH111 (Path raises for an unknown user)
        if key in _FOLDERS:
            return text if workspace.holder(str(path)) else str(path)
        if files_of(path) or (key in FILES and glob.glob(str(path).rpartition(":")[0] or str(path))):  # noqa: PTH207
            return str(path)
        name, colon, part = PureWindowsPath(text).name.partition(":")
        return by_name[name] + colon + part if name in by_name else text

    # JSON has no dates, and a study takes them as text too.
    study: Study = json.loads(json.dumps(parsed(studies[0]), default=lambda date: date.isoformat()))
    are_tables = all(isinstance(study.setdefault(table, {}), dict) for table in _TABLES)
    if not (are_tables and study["sections"] and all(map(_is_section, study["sections"].values()))):
        raise InputError(f"{studies[0].name} is no study, which has files, and sections that each name a command.")
    return _with_paths(study, found)


def _is_section(keys: Any) -> bool:
    return isinstance(keys, dict) and isinstance(keys.get("command"), str)


def _with_paths(study: Mapping[str, Any], changed: Callable[[str, str], str]) -> Study:
    """Return a study in which all that may be a path is changed."""

    def table(keys: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value(key, given) if key in FILES | _FOLDERS | _PLACES else given for key, given in keys.items()}

    def value(key: str, given: Any) -> Any:
        if isinstance(given, list):
            return [value(key, part) for part in given]
        return changed(key, given) if isinstance(given, str) and given else given

    tables = {name: table(study.get(name, {})) for name in ("streets", "events")}
    return table(study) | tables | {"sections": {name: table(keys) for name, keys in study["sections"].items()}}


def _toml(study: Study) -> str:
    return tomli_w.dumps({key: value for key, value in study.items() if value != {}})
