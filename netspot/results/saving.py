"""Writing findings to a folder, and reading them back."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from netspot.checks import one_of
from netspot.errors import InputError, warn
from netspot.io.exports import garbled_in_excel, read_parquet
from netspot.messages import Message
from netspot.results.findings import Findings
from netspot.results.folder.manifest import (
    FOLDER_KEYS,
    FORMAT,
    RUN,
    SECTIONS,
    is_sound,
    is_unchanged,
    read_run,
    stored_name,
)
from netspot.results.folder.replacing import is_foreign, replace_result
from netspot.results.folder.swap import locked, settle
from netspot.results.row_tables import RowTable
from netspot.results.view import Role, View
from netspot.results.writing import write_files

_TABLES = ("hotspots", "events", "dropped")
_TABLE_KINDS = ("csv", "parquet")
WORKBOOK = "results.xlsx"
_SINGLE_FILES = {
    "gpkg": "hotspots.gpkg",
    "geojson": "hotspots.geojson",
    "html": "report.html",
    "png": "map.png",
    "xlsx": WORKBOOK,
}
_AUTO, _USUAL = "auto", ("csv", "gpkg", "html")


def export_kinds(write: str | Iterable[str]) -> list[str]:
    """Return the kinds of export in a comma-separated or a plain list."""
    kinds = [str(kind).strip().lower() for kind in (write.split(",") if isinstance(write, str) else write)]
    return [one_of("write", kind, [*_TABLE_KINDS, *_SINGLE_FILES, _AUTO]) for kind in dict.fromkeys(kinds) if kind]


def chosen_kinds(kinds: Iterable[str], folder: Path, *, is_list: bool) -> list[str]:
    """Say what ``auto`` stands for. A user's own workbook in the folder does not stop a run that asked for none."""
    usual = [*_USUAL, *["xlsx"] * (is_list and not is_foreign(folder, WORKBOOK))]
    return list(dict.fromkeys(each for kind in kinds for each in (usual if kind == _AUTO else [kind])))


def export_names(kinds: Iterable[str], further_tables: Iterable[str] = (), main: str | None = None) -> list[str]:
    """Return the files that these kinds of export write. The picture is named after a view's `main` chart."""
    files = _SINGLE_FILES if main is None else {**_SINGLE_FILES, "png": f"{main}.png"}
    tables = [*_TABLES, *further_tables]
    return [name for kind in kinds for name in ([files[kind]] if kind in files else [f"{t}.{kind}" for t in tables])]


def save_findings(findings: Findings, folder: Path, kinds: list[str], draw: Callable[[Path], None]) -> list[Path]:
    """Replace the result in a folder, and return the paths of the exports. `draw` writes or styles those for people."""
    view, tables = findings.view, findings.tables
    exported = [name for name, look in view.looks.items() if look.as_table]
    if _AUTO in kinds and view.lists_places and is_foreign(folder, WORKBOOK) and "xlsx" not in kinds:
        warn(f"No workbook is written, since {folder} has a {WORKBOOK} that netspot did not write.")
    kinds = chosen_kinds(kinds, folder, is_list=view.lists_places)

    def write_all(new: Path) -> list[str]:
        write_files(findings, export_names(kinds, exported, view.main), new, draw)
        return list(tables)

    run = {**findings.record(), "format": FORMAT}
    exports = replace_result(folder, write_all, run, findings.inputs)
    if caution := garbled_in_excel(exports):
        remedy = f"Open {WORKBOOK} instead" if "xlsx" in kinds else Message("--write=xlsx gives a workbook instead")
        warn(
            Message(
                "{caution} {remedy}. Or open a CSV file from within Excel: Data > From Text/CSV, with the file origin "
                "65001: Unicode (UTF-8).",
                caution=caution,
                remedy=remedy,
            )
        )
    return exports


def load_findings(
    folder: Path, view_of_format_1: Callable[[dict[str, Any], dict[str, pd.DataFrame]], View]
) -> Findings:
    """Read a folder. Format 1 stored no view, so one is made from its run.json and its tables."""
    run, tables = _read_store(folder)
    if problem := _flaw(run, tables):
        raise _damaged(folder, problem)
    parts = {name: table for name, table in tables.items() if name not in _TABLES}
    try:
        view = view_of_format_1(run, tables) if run["format"] == 1 else View.from_json(run.pop("view"))
    except (KeyError, TypeError, ValueError, AttributeError):
        raise _damaged(folder, f"{RUN} does not say properly what it holds") from None
    findings = Findings(
        tables["hotspots"], RowTable.of(tables["events"]), RowTable.of(tables["dropped"]), parts, run, view
    )
    if view.looks.keys() != parts.keys() or not findings.named(Role.BACKDROP):
        raise _damaged(folder, f"its store and {RUN} differ in their tables")
    return findings


def _flaw(run: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> str | None:
    """Say what a stored result lacks. In a folder without checksums, only this finds a swapped file."""
    entries = {"method": str, "parameters": dict, "events": dict, "tested": list, "notes": list, "cautions": list}
    for key, kind in entries.items():
        if not isinstance(run.get(key), kind):
            return f"{RUN} has no proper {key!r}"
    columns = {"hotspots": {"rank", "geometry"}, "events": {"row", "x", "y"}, "dropped": {"row", "reason"}}
    for name, needed in columns.items():
        if name not in tables or not needed <= set(tables[name].columns):
            return f"its store has no table of {name}"
    used, dropped = len(tables["events"]), len(tables["dropped"])
    if (run["events"].get("used"), run["events"].get("read")) != (used, used + dropped):
        return f"its store and {RUN} differ in the number of events"
    return None


def _read_store(folder: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Return a folder's run.json, less the lists of files, and its tables by name. Wait for a save in progress."""
    with ExitStack() as stack:
        # A folder that cannot be written can still be read.
        with suppress(OSError):
            if folder.is_dir():
                stack.enter_context(locked(folder))
                settle(folder)
        run = _checked_run(folder)
        tables = {table: _read_table(folder, stored_name(table), run) for table in run["store"]}
    return {key: value for key, value in run.items() if key not in FOLDER_KEYS}, tables


def _damaged(folder: Path, problem: str) -> InputError:
    """Return the error for a result that cannot be opened."""
    return InputError(
        Message(
            "The result in {folder} is damaged: {problem}. Restore it, or run again with another --out.",
            folder=folder,
            problem=problem,
        )
    )


def _checked_run(folder: Path) -> dict[str, Any]:
    run = read_run(folder)
    if run is None:
        raise InputError(f"{folder} holds no netspot result: its {RUN} is missing or damaged.")
    if run["format"] > FORMAT:
        raise InputError(
            f"{folder} is in format {run['format']}, written by the newer netspot {run['version']}. "
            f"This one reads up to format {FORMAT}: upgrade it."
        )
    if not is_sound(run):
        raise _damaged(folder, f"{RUN} does not list its files properly")
    if sections := run.get(SECTIONS):
        raise InputError(f"{folder} holds a study. Open the folder of one of its sections: {', '.join(sections)}.")
    return run


def _read_table(folder: Path, name: str, run: dict[str, Any]) -> pd.DataFrame:
    try:
        if not (folder / name).is_file():
            problem = "is missing"
        elif "checksums" in run and not is_unchanged(folder / name, run["checksums"][name]):
            problem = "is not as it was written"
        else:
            return read_parquet(folder / name)
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        problem = f"cannot be read ({error})"
    raise _damaged(folder, f"{name} {problem}")
