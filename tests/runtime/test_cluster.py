import gzip
import inspect
import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import netspot
from netspot.cli.methods import method_command
from netspot.methods.catalog import METHODS
from netspot.runtime import parallel
from netspot.runtime.cluster import checked_client, workers_have
from netspot.traversal.counting import edge_runs
from netspot.traversal.tiles import cut_tile
from tests.every_method import analyze, quick_options


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(memory_limit=0, **options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def parted(client, town, town_network, tmp_path_factory):
    """The town's events as read whole, and as the workers read them in shares of a row group."""
    path = tmp_path_factory.mktemp("parted") / "events.parquet"
    town.events.to_parquet(path)
    whole, before = town_network.overlay(path), tasks_run(client)
    with pytest.MonkeyPatch.context() as patched:
        for name, rows in {
            "events.survey.MOST_WHOLE": 0,
            "events.survey.PART_ROWS": 400,
            "io.parquet.PIECE_ROWS": 400,
        }.items():
            patched.setattr(f"netspot.{name}", rows)
        shared = town_network.overlay(path, client=client)
    assert tasks_run(client) >= before + 10
    return whole, shared


def assert_same(one, other):
    assert one.hotspots.equals(other.hotspots)
    assert one._findings.events.equals(other._findings.events)
    assert all(table.equals(other._findings.parts[name]) for name, table in one._findings.parts.items())


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize(
    "method",
    [method for method in METHODS if "client" in inspect.signature(method.function).parameters],
    ids=lambda method: method.command,
)
def test_every_method_runs_on_the_workers_and_gives_the_same_result(client, town, town_network, method):
    further = [town.events.geometry[::150]] if method.argument else []
    alone, before = analyze(method, town_network, town.events, arguments=further), tasks_run(client)
    assert_same(analyze(method, town_network, town.events, arguments=further, client=client), alone)
    assert tasks_run(client) >= before + 2


@pytest.mark.parametrize("method", [one for one in METHODS if one.on_streets], ids=lambda method: method.command)
def test_every_method_on_streets_reads_there_and_never_joins_the_rows(town, parted, method):
    further, own = [town.events.geometry[::150]] if method.argument == "facilities" else [], quick_options(method)[0]
    alone, shared = (method.function(overlay, *further, **own) for overlay in parted)
    assert_same(shared, alone)
    assert "whole" not in vars(parted[1]._events)
    assert "scheduler" in inspect.signature(method_command(method)).parameters


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((method, {}) for method in ("cgc", "unified", "nn", "no circle")),
        *(("detect", options) for options in ({"method": "gt"}, {"method": "bbt"}, {"radius": None})),
        ("scan", {"iterative": True}),
    ],
)
def test_so_does_every_variant(client, analyses, method, options):
    alone, before = analyses[method](**options), tasks_run(client)
    assert_same(analyses[method](client=client, **options), alone)
    assert tasks_run(client) >= before + 2


def test_tiles_carry_the_controls(client, town, town_network):
    overlay = town_network.overlay(town.events, cases="planted=1")
    assert_same(netspot.local_k(overlay, 150, client=client), netspot.local_k(overlay, 150))


def run_or_die(marker, work, task):
    """End this worker's process once, when the work is under way."""
    with marker.open("a") as calls:
        calls.write(".")
    if marker.stat().st_size >= 2:
        try:
            marker.with_suffix(".died").touch(exist_ok=False)
        except FileExistsError:
            return work(task)
        os._exit(1)
    return work(task)


@pytest.mark.parametrize(("name", "options"), [("detect", {}), ("scan", {"simulations": 599})])
def test_a_worker_may_die_midway(client, analyses, name, options, tmp_path, monkeypatch):
    submitter = parallel.submitter
    monkeypatch.setattr(
        parallel, "submitter", lambda c, work: submitter(c, partial(run_or_die, tmp_path / "calls", work))
    )
    assert_same(analyses[name](client=client, **options), analyses[name](**options))
    assert (tmp_path / "calls.died").exists()


@pytest.mark.filterwarnings("error::UserWarning")
def test_large_work_and_tasks_are_sent_without_a_warning(client):
    large = np.ones(2_000_000)
    assert list(parallel.spread(partial(np.dot, large), [large], client=client)) == [2_000_000]


def test_a_task_that_kills_every_worker_gets_a_clear_error():
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(scheduler_kwargs={"allowed_failures": 0}, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
        pytest.raises(netspot.InputError, match=r"died, the last at tcp://127\.0\.0\.1.* out of memory"),
    ):
        list(parallel.spread(os._exit, [1], client=client))


@pytest.fixture
def folder(files):
    """A folder with the crashes in five files."""
    (files / "crashes").mkdir()
    for number, rows in enumerate(pd.read_csv(files / "crashes.csv", chunksize=400)):
        rows.to_csv(files / "crashes" / f"{number}.csv", index=False)
    return files / "crashes"


def test_workers_read_and_snap_a_folder_though_one_dies(client, town_network, folder, in_parts, monkeypatch):
    options = {"where": "injuries>0", "keep": "kind", "since": 2020}
    alone = netspot.local_k(town_network.overlay(folder, **options), 150)
    in_parts()
    submitter, marker = parallel.submitter, folder.parent / "calls"

    def dying_while_snapping(client, work):
        return submitter(client, partial(run_or_die, marker, work) if "_read_part" in repr(work) else work)

    def here(*_, **__):
        raise AssertionError("The calling process read or snapped rows.")

    monkeypatch.setattr(parallel, "submitter", dying_while_snapping)
    for name in ("io.delimited.examined", "io.delimited.frame_of", "overlay.snapping.nearest_segments"):
        monkeypatch.setattr(f"netspot.{name}", here)
    overlay = town_network.overlay(folder, client=client, **options)
    assert_same(netspot.local_k(overlay, 150, client=client), alone)
    assert marker.with_suffix(".died").exists()


def test_workers_that_lack_the_files_are_sent_the_rows(client, town_network, folder, in_parts):
    alone = netspot.local_k(town_network.overlay(folder), 150)
    in_parts()
    assert not workers_have(client, [folder / "0.csv", folder / "none.csv"])
    (folder / "0.csv.gz").write_bytes(gzip.compress((folder / "0.csv").read_bytes()))
    (folder / "0.csv").unlink()
    with pytest.warns(netspot.NetspotWarning, match="this machine reads the rows"):
        assert_same(netspot.local_k(town_network.overlay(folder, client=client), 150), alone)


def test_a_tile_holds_only_its_part_of_the_events():
    overlay = netspot.load_network(netspot.synthetic.city("seattle").streets).random_events(50_000)
    graph, places = overlay.network._streets.graph, overlay._events.places
    tiles = [cut_tile(graph, places, np.full(len(graph.length), 300.0), *run) for run in edge_runs(places, 10**6)]
    assert max(len(tile.places.edge) for tile in tiles) < 50_000 / 5


def test_the_command_line_takes_a_scheduler(cli, files, client):
    command = ("detect", "streets.gpkg", "crashes.csv", "--radius", 150)
    before, alone = tasks_run(client), cli(*command).stdout
    assert cli(*command, "--scheduler", client.scheduler.address).stdout == alone
    assert tasks_run(client) > before
    # Beside the cluster of these tests, which has Dask's usual port.
    local = cli(*command, "--scheduler", "local", "--threads", 1)
    assert (local.stdout, "Warning" in local.stderr) == (alone, False)


def test_a_study_runs_on_the_workers_and_gives_the_same(files, client):
    (files / "controls.csv").write_bytes((files / "crashes.csv").read_bytes())
    (files / "study.toml").write_text(
        'streets.file = "streets.gpkg"\nevents.file = "crashes.csv"\n[sections.a]\ncommand = "scan"\nmax_radius = 200\n'
        'simulations = 19\nwhere = "kind=pedestrian"\ncontrols = "controls.csv"\n'
    )
    before = tasks_run(client)
    there = netspot.run(files / "study.toml", client=client)["a"].hotspots
    assert tasks_run(client) > before
    assert len(there)
    assert there.equals(netspot.run(files / "study.toml")["a"].hotspots)


def test_an_unreachable_scheduler_gets_a_clear_error(cli):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        ran = cli("demo", "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert (ran.exit_code, "No Dask scheduler answers" in ran.stderr) == (2, True)


def test_a_client_must_be_one(analyses):
    with pytest.raises(netspot.InputError, match=r"must be a dask\.distributed\.Client"):
        analyses["detect"](client="local")


@contextmanager
def foreign_worker(client, folder, kind):
    """Run a worker whose netspot is an edited copy, one from before the check, or missing."""
    package = folder / "netspot"
    for name in ("netspot", "planar"):
        source = Path(netspot.__file__).parent.with_name(name)
        shutil.copytree(source, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    if kind == "edited":
        (package / "errors.py").write_text((package / "errors.py").read_text() + "EDITED = True\n")
    elif kind == "older":
        (package / "runtime/cluster.py").write_text("")
    else:
        (package / "__init__.py").write_text("raise ModuleNotFoundError('No module named netspot')")
    command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address, "--host", "127.0.0.1"]
    options = ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--name", "foreign"]
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    with subprocess.Popen([*command, *options], cwd=folder, env=environment, stderr=subprocess.DEVNULL) as worker:
        try:
            client.wait_for_workers(1, timeout=120)
            yield
        finally:
            worker.kill()


@pytest.mark.parametrize("kind", ["edited", "older", "missing"])
def test_a_worker_with_another_netspot_is_refused_even_if_it_joins_late(tmp_path, kind):
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    message = r"worker at tcp://127.0.0.1:\d+ " + ("cannot import" if kind == "missing" else "has another netspot")
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        waiting = parallel.submitter(client, parallel.thread_count)(1)
        with foreign_worker(client, tmp_path, kind):
            with pytest.raises(netspot.InputError, match=message):
                waiting.result()
            with pytest.raises(netspot.InputError, match=message):
                checked_client(client)
