"""Result folders on Windows and macOS, whose ways with files are simulated."""

import json
import os
import sys
import warnings
from pathlib import Path

import geopandas as gpd
import pytest

import netspot
from netspot.results.folder import check_destination, replacing, swap
from tests.plain import events, streets
from tests.results.test_folder import EVERY_EXPORT, contents, edit_run, first, second  # noqa: F401

# ruff: noqa: F811 (the imported fixtures)


@pytest.fixture
def hold_open(monkeypatch):
    """Give what makes a file behave as one that Excel has open: it can be read, but not moved."""

    def hold(held):
        def rename(source, target, usual=os.rename):
            if held in (Path(source).absolute(), Path(target).absolute()):
                raise PermissionError(13, "The file is being used by another process", str(source))
            usual(source, target)

        monkeypatch.setattr(os, "rename", rename)

    return hold


def test_an_open_file_is_found_before_the_analysis(first, cli, files, hold_open, monkeypatch):
    first.save(files / "netspot-out")
    hold_open(files / "netspot-out/hotspots.csv")
    monkeypatch.setattr(netspot, "load_network", lambda *_, **__: pytest.fail("analyzed"))
    ran = cli("detect", "streets.gpkg", "crashes.csv")
    assert ran.exit_code == 2
    assert "hotspots.csv cannot be replaced: it is open in another program" in ran.stderr


@pytest.mark.parametrize("is_seen", [True, False], ids=["during the analysis", "during the exchange"])
@pytest.mark.parametrize("name", ["hotspots.csv", "hotspots.gpkg"])
def test_a_file_that_is_opened_late_costs_neither_result(
    first, second, tmp_path, hold_open, monkeypatch, name, is_seen
):
    first.save(tmp_path / "out")
    before = contents(tmp_path / "out")
    hold_open(tmp_path / "out" / name)
    if not is_seen:
        monkeypatch.setattr(replacing, "_refuse_open_files", lambda *_: None)
    for kept in ("out-new", "out-new-2"):
        with pytest.raises(netspot.InputError, match=f"{name} cannot be replaced.* The new result is in .*{kept}.$"):
            second.save(tmp_path / "out")
        assert netspot.load_result(tmp_path / kept).run == second.run
        assert contents(tmp_path / kept).keys() == before.keys()
    assert contents(tmp_path / "out") == before


def test_the_new_result_stays_within_the_working_folder(first, second, tmp_path, hold_open, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first.save(".", write="csv")
    hold_open(tmp_path / "events.csv")
    with pytest.raises(netspot.InputError, match="The new result is in new-result"):
        second.save(".", write="csv")
    assert (netspot.load_result(".").run, netspot.load_result("new-result").run) == (first.run, second.run)


def test_a_folder_that_only_seems_writable_is_refused_at_once_and_can_be_read(first, tmp_path, monkeypatch):
    def refuse(path, flags, *rest, usual=os.open, **keywords):
        if flags & os.O_CREAT:
            raise PermissionError(13, "Access is denied")
        return usual(path, flags, *rest, **keywords)

    first.save(tmp_path, write="csv")
    monkeypatch.setattr(os, "open", refuse)
    monkeypatch.setattr(swap, "_lock_folder_itself", lambda *_: False)
    monkeypatch.setattr("filelock.FileLock", lambda _: pytest.fail("On Windows this waits for ever."))
    with pytest.raises(netspot.InputError, match="not a folder that can be written to"):
        check_destination(tmp_path / "out", ["hotspots.csv"])
    assert netspot.load_result(tmp_path).run == first.run


def test_a_drive_that_is_not_mapped_is_named(first, tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "lexists", lambda _: False)
    with pytest.raises(netspot.InputError, match="which is not connected"):
        first.save(tmp_path / "out")


def test_the_side_files_of_macos_are_not_taken_for_exports(first, second, tmp_path, monkeypatch):
    def with_side_files(new, *rest, usual=replacing.write_run):
        for path in list(new.rglob("*")):
            path.with_name(f"._{path.name}").write_bytes(b"\0\5\26\7\0\2\0\0Mac OS X")
        (new / ".DS_Store").touch()
        return usual(new, *rest)

    monkeypatch.setattr(replacing, "write_run", with_side_files)
    assert "._" not in str(first.save(tmp_path))
    for name in ("._hotspots.gpkg", "store/._events.parquet"):
        (tmp_path / name).write_bytes(b"\0\5\26\7")
    second.save(tmp_path)
    assert netspot.load_result(tmp_path).run == second.run
    assert "._" not in (tmp_path / "run.json").read_text()


def test_a_result_that_lists_side_files_opens(first, tmp_path):
    first.save(tmp_path, write="csv")
    edit_run(tmp_path, files=["._events.csv", *json.loads((tmp_path / "run.json").read_text())["files"]])
    assert netspot.load_result(tmp_path).run == first.run


@pytest.mark.filterwarnings("ignore:The earlier result")
@pytest.mark.parametrize(
    "name", ["!GIS", "a.zip!b", "50% #1; (é)", *(["caf\udce9"] if sys.platform == "linux" else [])]
)
def test_a_folder_may_have_any_name(first, second, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    folder = Path(name, "out")
    first.save(folder, write=EVERY_EXPORT)
    edit_run(folder, without="checksums")  # so that the layers are read back
    second.save(folder, write=EVERY_EXPORT)
    assert netspot.load_result(folder).run == second.run
    assert os.listdir() == [name]  # noqa: PTH208
    assert gpd.read_file(folder.rename("plain") / "hotspots.gpkg", layer="hotspots").n.tolist() == [12]


@pytest.mark.parametrize("name", ["César Chávez St", "Cesar Chavez St"])
def test_a_csv_has_no_mark_and_text_that_excel_would_garble_is_told_of(tmp_path, name):
    network = netspot.load_network(streets([(0, 0), (1000, 0)]).assign(name=name))
    result = netspot.local_k(network.overlay(events([(10, 0)] * 8 + [(900, 0)])), 20)
    with warnings.catch_warnings(record=True, action="always") as told:
        result.save(tmp_path, write="csv")
        result.save(tmp_path / "layers", write="gpkg")
    written = (tmp_path / "hotspots.csv").read_bytes()
    assert written.startswith(b"rank,")
    assert name in written.decode()
    is_garbled = name not in written.decode("cp1252")
    assert [("'César'" in str(w.message), "From Text/CSV" in str(w.message)) for w in told] == [
        (True, True)
    ] * is_garbled
