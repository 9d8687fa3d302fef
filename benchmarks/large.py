"""Time the commands on large files, and take their peaks of memory, on one machine and on a small cluster.

The files are kept in --out. Those of 5.1 million rows take 2 GB, and those of 51 million 20 GB and 30 GB more to run.
"""

import json
import os
import shutil
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from distributed import Client, LocalCluster

from benchmarks.harness import planted_points, run_python, start, uniform_points
from benchmarks.release import AT_A_TIME, export, in_city, kept, large
from netspot.io.exports import write_csv
from netspot.methods.catalog import METHODS

WORKER_BYTES = 800_000_000
TARGET = "--target", "field_1=Overcast"
TIMED = {"detect": ("--radius", 600), "rank": TARGET}
# Searches are kept short, since their time grows with the square of the events and their memory does not.
SHORT = {
    **TIMED,
    "corridors": (),
    "scan": ("--max-radius", 0.1, "--min-radius", 0),
    "holes": ("--unit", 100, "--max-distance", 300, "--max-path", 200),
    "kfunction": ("--max-radius", 200, "--steps", 2),
    "emerging": ("--max-radius", 0.1, "--max-duration", 3),
    "near": ("--max-radius", 200),
    "repeats": ("--radii", 1, "--days", 3),
    "evaluate": ("--date", "2020-01"),
    "profile": ("--keep", "field_1"),
    "density": (),
}
# So many give both threads a full batch.
SIMULATIONS = {"corridors": 19, "scan": 2, "holes": 19, "kfunction": 2, "emerging": 256, "near": 19, "repeats": 16}


def times(bench):
    """Run each command beside the release, on bare rows and on such as a city exports."""
    out = bench.out / "result"
    for name, inputs in (
        ("Places alone", large(bench)),
        ("With dates and numbers", in_city(bench, _csv(bench, 5_100_000))),
    ):
        for command, options in TIMED.items():
            clear = partial(shutil.rmtree, out, ignore_errors=True)
            (now, most), *earlier = bench.commands_beside(command, *inputs, *options, "--out", out, before=clear)
            beside = (cell for old, _ in earlier for cell in (bench.cost(old), f"{old / now:.2f}"))
            yield name, f"`{command}`", _gigabytes(most), bench.cost(now), *beside


def peaks(bench, rows):
    """Run every method on streets on rows that each have a point of their own, in both formats."""
    for name, arguments in commands(bench).items():
        yield name, *(_gigabytes(peak(bench, events(bench, rows), *arguments)) for events in (_csv, _parquet))


def commands(bench):
    """Return each method's command and what follows the events in it. Some come in further variants."""
    places = kept(
        bench,
        "places.csv",
        lambda path: write_csv(export(uniform_points(bench.seattle, 20, 1), bench.seattle.crs, 2), path),
    )
    further, found = {"near": [places], "evaluate": ["--treated", places]}, {}
    for command in (method.command for method in METHODS if method.on_streets):
        simulations = ["--simulations", SIMULATIONS[command]] if command in SIMULATIONS else []
        found[f"`{command}`"] = [command, *further.get(command, ()), *SHORT[command], *simulations]
    found["`detect`, finding the radius"] = ["detect", "--max-radius", 60]
    comparisons = {"controls": ["--cases", TARGET[1]]}
    if bench.data is not None:
        traffic = bench.data / "data/seattle/traffic_2018.parquet"
        comparisons["an exposure"] = ["--exposure", "AWDT", "--exposure-file", traffic]
    tests = "`detect`", "`detect`, finding the radius", "`scan`", "`kfunction`"
    return found | {
        f"{name}, with {kind}": found[name] + flags for kind, flags in comparisons.items() for name in tests
    }


def peak(bench, events, command, *options):
    with tempfile.TemporaryDirectory(dir=bench.out) as out:
        arguments = [*in_city(bench, events), *options, "--out", out, "--threads", bench.threads]
        return run_python("-m", "netspot", command, *arguments)[1]


def _csv(bench, rows):
    def write(path):
        for first in range(0, rows, AT_A_TIME):
            write_csv(_incidents(bench, first, min(AT_A_TIME, rows - first)), path, append=first > 0)

    return kept(bench, f"incidents-{rows}.csv", write)


def _parquet(bench, rows):
    def write(folder):
        folder.mkdir(exist_ok=True)
        for number in range(10):
            _incidents(bench, number * rows // 10, rows // 10).to_parquet(folder / f"{number}.parquet")

    return kept(bench, f"incidents-{rows}", write)


def _incidents(bench, first, rows):
    """Return 30 columns, among them an identifier and a time within ten years."""
    table = export(uniform_points(bench.seattle, rows, first), bench.seattle.crs, 28)
    seconds = np.random.default_rng(first).integers(3652 * 86_400, size=rows).astype("m8[s]")
    table.insert(0, "occurred", np.datetime64("2015-01-01") + seconds)
    table.insert(0, "incident_id", first + np.arange(rows))
    return table


def cluster(bench):
    """Read 20 million rows on 200,000 points from 20 files, alone and then by two workers, of which one is killed."""
    with tempfile.TemporaryDirectory() as name:
        events, alone, shared = (Path(name, part) for part in ("events", "alone", "shared"))
        events.mkdir()
        points = planted_points(bench.seattle, 200_000, 20_000, 20)
        for number in range(20):
            drawn = points.sample(AT_A_TIME, replace=True, random_state=number)
            write_csv(export(drawn, bench.seattle.crs, 30), events / f"{number:02}.csv")
        size = _gigabytes(sum(file.stat().st_size for file in events.iterdir()))
        seconds, memory = _detect(bench, events, alone)
        yield "One machine", size, bench.cost(seconds), _gigabytes(memory), "", ""
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(2, memory_limit=WORKER_BYTES, **options) as local, Client(local) as client:
            with ThreadPoolExecutor(1) as pool:
                run = pool.submit(_detect, bench, events, shared, "--scheduler", local.scheduler_address)
                most = _watch_and_kill(client, run)
            seconds, memory = run.result()
        is_same = _checksums(alone) == _checksums(shared)
        label = f"Two workers of {_gigabytes(WORKER_BYTES)}, one killed"
        yield label, size, bench.cost(seconds), _gigabytes(memory), _gigabytes(most), "yes" if is_same else "NO"


def _watch_and_kill(client, run):
    """Kill a worker after 60 tasks, while rows are read or snapped. Return the most memory that any took."""
    most, killed = 0, False
    while not run.done():
        time.sleep(0.25)
        done = client.run(lambda dask_worker: (os.getpid(), dask_worker.state.executed_count), on_error="ignore")
        most = max([most, *(psutil.Process(pid).memory_info().rss for pid, _ in done.values())])
        if not killed and (busy := [pid for pid, tasks in done.values() if tasks >= 60]):
            os.kill(busy[0], signal.SIGKILL)
            killed = True
    assert killed or run.exception(), "The run ended before a worker was killed."
    return most


def _detect(bench, events, out, *options):
    shutil.rmtree(out, ignore_errors=True)
    inputs = [*bench.streets_arguments(out.parent), events]
    return run_python(
        "-m", "netspot", "detect", *inputs, "--radius", 600, "--out", out, "--threads", bench.threads, *options
    )


def _checksums(folder):
    sums = json.loads((folder / "run.json").read_text())["checksums"]
    return {name: checksum for name, checksum in sums.items() if name.endswith((".csv", ".parquet"))}


def _gigabytes(size):
    return f"{size / 1e9:.2f} GB"


if __name__ == "__main__":
    bench = start(__doc__)
    beside = ["The earlier release", "Times as fast"] if bench.release else []
    bench.table("Times of 5.1 million rows", ["Rows", "Command", "Peak memory", "Time", *beside], times(bench))
    for size in (5_100_000, 51_000_000):
        bench.table(f"Peaks at {size / 1e6:g} million", ["Command", "CSV", "Ten Parquet files"], peaks(bench, size))
    header = ["Run", "Files", "Time", "Peak memory of the caller", "Of a worker", "Same tables"]
    bench.table("On a cluster", header, cluster(bench))
