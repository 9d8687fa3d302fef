import json
import os
import shutil
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from io import BytesIO
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

import netspot
import planar
from netspot.io.exports import as_arrow, write_chunks, write_geojson
from netspot.io.geopackage import write_geopackage
from netspot.results import writing
from netspot.results.folder import swap
from netspot.results.folder.replacing import replace_result
from tests.plain import events, streets

EVERY_EXPORT = "csv,parquet,gpkg,geojson,html,png"


def analysis(crowd, source=None):
    network = netspot.load_network(streets([(0, 0), (1000, 0)]) if source is None else source)
    return netspot.local_k(network.overlay(events([(10, 0)] * crowd + [(900, 0), (None, 0)])), 20)


@pytest.fixture(scope="module")
def first():
    return analysis(8)


@pytest.fixture(scope="module")
def second():
    return analysis(12)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit_run(folder, without=None, **changes):
    run = json.loads((folder / "run.json").read_text()) | changes
    run.pop(without, None)
    (folder / "run.json").write_text(json.dumps(run))


@pytest.fixture(params=["with checksums", "without checksums"])
def out(request, first, tmp_path):
    first.save(tmp_path / "out", write="csv,parquet,gpkg,geojson,html")
    if request.param == "without checksums":
        edit_run(tmp_path / "out", without="checksums")
    return tmp_path / "out"


def assert_refused(result, folder, message, **options):
    before = contents(folder)
    with pytest.raises(netspot.InputError, match=message):
        result.save(folder, **options)
    assert contents(folder) == before


def sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_an_untouched_copy_of_a_folder_is_replaced(out, second, tmp_path, recwarn):
    copy = shutil.copytree(out, tmp_path / "copy", copy_function=shutil.copyfile)
    second.save(copy, write="csv")
    assert netspot.load_result(copy).run == second.run
    assert not (copy / "hotspots.gpkg").exists()
    assert str(tmp_path) not in (copy / "run.json").read_text()
    if "checksums" in (out / "run.json").read_text():
        assert not (copy / "earlier-result").exists()
    else:
        assert contents(copy / "earlier-result") == contents(out)
        assert "earlier-result" in str(recwarn.pop(netspot.NetspotWarning).message)


@pytest.mark.filterwarnings("ignore:The earlier result")
def test_a_changed_export_and_a_file_in_the_store_are_the_users(out, second):
    mine = (out / "events.csv").read_text().replace("900", "901")
    (out / "events.csv").write_text(mine)
    (out / "store/notes.parquet").write_text("mine")
    assert_refused(second, out, "events.csv, changed since")
    second.save(out, write="html")
    assert ((out / "events.csv").read_text(), (out / "store/notes.parquet").read_text()) == (mine, "mine")
    assert_refused(second, out, "events.csv, which netspot did not write")


@pytest.mark.filterwarnings("ignore:'crs' was not")
def test_an_added_layer_is_kept(out, second):
    streets([(0, 0), (5, 5)]).to_file(out / "hotspots.gpkg", layer="mine")
    assert_refused(second, out, "hotspots.gpkg, changed since")


def test_an_added_style_is_kept(out, second):
    sql(out / "hotspots.gpkg", "INSERT INTO layer_styles (f_table_name, styleName) VALUES ('hotspots', 'mine')")
    assert_refused(second, out, "hotspots.gpkg, changed since")


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM centers",
        "DELETE FROM hotspots",
        "ALTER TABLE hotspots ADD COLUMN mine",
        "UPDATE layer_styles SET styleQML = 'mine'",
    ],
)
def test_an_edited_geopackage_is_kept(first, second, tmp_path, change):
    first.save(tmp_path)
    sql(tmp_path / "hotspots.gpkg", change)
    assert_refused(second, tmp_path, "hotspots.gpkg, changed since")


@pytest.mark.filterwarnings("ignore:The earlier result")
def test_a_geopackage_that_was_only_opened_is_replaced(out, second):
    before = (out / "hotspots.gpkg").read_bytes()
    sql(out / "hotspots.gpkg", "PRAGMA journal_mode=WAL; UPDATE gpkg_contents SET last_change='2030-01-01'; VACUUM")
    assert (out / "hotspots.gpkg").read_bytes() != before
    second.save(out)


@pytest.mark.parametrize("ending", ["-wal", "-shm", "-journal"])
def test_an_open_geopackage_is_refused(out, second, ending):
    (out / f"hotspots.gpkg{ending}").write_text("pending")
    assert_refused(second, out, f"open in another program.*{ending}", write="csv")


@pytest.mark.parametrize("route", ["relative", "symlink", "hard link", "controls", "store"])
def test_an_input_is_never_replaced_though_netspot_wrote_it(first, tmp_path, monkeypatch, route):
    first.save(tmp_path / "out")
    monkeypatch.chdir(tmp_path)
    source = Path("out/store/events.parquet" if route == "store" else "out/../out/events.csv")
    if "link" in route:
        (os.symlink if route == "symlink" else os.link)(source, "link.csv")
        source = "link.csv"
    network = netspot.load_network(streets([(0, 0), (1000, 0)]))
    overlay = (
        network.overlay(events([(1, 0), (2, 0)]), controls=source)
        if route == "controls"
        else network.overlay(source, events_crs="none")
    )
    result = netspot.local_k(overlay, 20)
    monkeypatch.chdir(tmp_path / "out")
    assert_refused(result, tmp_path / "out", "is an input")


def test_streets_are_an_input_too_and_stay_when_no_longer_exported(first, tmp_path):
    first.save(tmp_path)
    result = analysis(8, f"{tmp_path / 'hotspots.gpkg'}:hotspots")
    assert_refused(result, tmp_path, "hotspots.gpkg is an input")
    result.save(tmp_path, write="csv")
    assert (tmp_path / "hotspots.gpkg").exists()


def test_the_command_line_refuses_before_the_analysis(first, cli, tmp_path, monkeypatch):
    first.save(tmp_path / "netspot-out")
    monkeypatch.setattr(
        planar, "circle", lambda source, **_: (netspot.load_events(source, events_crs="none"), pytest.fail("analyzed"))
    )
    ran = cli("planar", "circle", "netspot-out/events.csv")
    assert (ran.exit_code, "is an input" in ran.stderr) == (2, True)


@pytest.mark.parametrize("changes", [{"files": ["../x.csv"]}, {"store": ["../../x"]}, {"store": 3}, {"checksums": []}])
def test_an_odd_run_json_is_not_followed(out, second, changes):
    edit_run(out, **changes)
    assert_refused(second, out, "run.json that is damaged")
    with pytest.raises(netspot.InputError, match="damaged"):
        netspot.load_result(out)


def test_a_linked_store_is_not_written_through(out, second, tmp_path):
    (out / "store").symlink_to((out / "store").rename(tmp_path / "archive"))
    assert_refused(second, out, "has store")


@pytest.mark.parametrize("damage", ["truncated", "missing", "swapped", "of another run", "no method"])
def test_a_damaged_store_is_refused(out, second, tmp_path, damage):
    path = out / "store/events.parquet"
    second.save(tmp_path / "other", write=[])
    {
        "truncated": lambda: path.write_bytes(path.read_bytes()[:-20]),
        "missing": path.unlink,
        "swapped": lambda: shutil.copy(out / "store/dropped.parquet", path),
        "of another run": lambda: shutil.copy(tmp_path / "other/store/events.parquet", path),
        "no method": lambda: edit_run(out, without="method"),
    }[damage]()
    with pytest.raises(netspot.InputError, match="is damaged"):
        netspot.load_result(out)


def test_ownership_comes_from_run_json_whatever_the_names(first, tmp_path):
    def write_files(new):
        (new / "anything.txt").write_text("ours")
        return []

    replace_result(tmp_path, write_files, first.run, ())
    first.save(tmp_path)
    assert not (tmp_path / "anything.txt").exists()


@pytest.mark.parametrize("lock_file", [False, True])
def test_simultaneous_runs_and_readers_see_whole_results(first, second, tmp_path, monkeypatch, lock_file):
    if lock_file:
        monkeypatch.setattr(swap, "_lock_folder_itself", lambda *_: False)

    def save_and_load(result):
        result.save(tmp_path, write="csv")
        loaded = netspot.load_result(tmp_path)
        return loaded.run["events"]["used"] == len(loaded.events)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(save_and_load, [first, second] * 8))
    assert len(pd.read_csv(tmp_path / "events.csv")) == len(netspot.load_result(tmp_path).events)


@pytest.mark.filterwarnings("ignore:The earlier result")
@pytest.mark.parametrize("rerun", ["first", "second"])
def test_a_run_killed_at_any_move_loses_nothing(out, tmp_path, monkeypatch, request, rerun):
    move, moments, numbers = swap._move, [], count()

    def photographed(*arguments):
        move(*arguments)
        moments.append(shutil.copytree(out, tmp_path / str(next(numbers))))

    before, result = contents(out), request.getfixturevalue(rerun)
    with monkeypatch.context() as patch:
        patch.setattr(swap, "_move", photographed)
        result.save(out, write="csv,png")
    assert len(moments) > 20
    for moment in moments:
        netspot.load_result(moment)
        assert contents(moment) == (contents(out) if moment == moments[-1] else before)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
@pytest.mark.parametrize("kind", EVERY_EXPORT.split(","))
def test_a_full_disk_gets_a_clear_error_from_every_writer(first, result_of, tmp_path, kind):
    import resource

    result = result_of("detect")
    largest = max(result.save(tmp_path / "roomy", write=kind), key=lambda path: path.stat().st_size)
    size = largest.stat().st_size
    chunks, layers = (
        result._findings.used.chunks,
        writing._layers(result._findings, {"hotspots": as_arrow(result.hotspots)}),
    )
    write = {
        "csv": lambda path: write_chunks(chunks(), BytesIO(), path),
        "parquet": lambda path: write_chunks(chunks(), path, None),
        "gpkg": lambda path: (write_geopackage(layers, path), result._draw(path)),
        "geojson": partial(write_geojson, "hotspots", result.hotspots),
    }.get(kind, result._draw)
    first.save(tmp_path / "out")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in [*range(0, size, size // (30 if kind == "gpkg" else 2) + 1), size - 1]:
        new = tmp_path / str(room)
        new.mkdir()
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            assert_refused(result, tmp_path / "out", "cannot be written.*disk", write=kind)
            # The writer itself must notice, and not only the store that comes after it.
            with pytest.raises(OSError, match=r"too large|failed"):
                write(new / largest.name)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
