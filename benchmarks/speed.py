"""Time each method's whole command, the first run after installing, and the papers' algorithms beside each other."""

import os
import shutil
import tempfile
from functools import partial
from unittest import mock

import netspot
import planar
from benchmarks.harness import best_seconds, in_turns, planted_points, ratio, run_python, start, uniform_points
from benchmarks.plane_data import with_circles, with_rings
from benchmarks.release import export, in_city, kept
from netspot.io.exports import write_csv


def command(bench, *arguments):
    """Return the seconds and peak bytes of a command that writes the default files."""
    shutil.rmtree(out := bench.out / "result", ignore_errors=True)
    return run_python("-m", "netspot", *arguments, "--out", out, "--threads", bench.threads)


def commands(bench):
    def write_facilities(path):
        write_csv(export(uniform_points(bench.seattle, 1000, 1), bench.seattle.crs, 2), path)

    streets, events, *boundary = files = in_city(bench)
    runs = {
        "`demo`": ["demo"],
        "`profile`": ["profile", *files],
        "`rank`": ["rank", *files],
        "`corridors`": ["corridors", *files],
        "`detect --radius 200`": ["detect", *files, "--radius", 200],
        "`detect`, finding the radius": ["detect", *files],
        "`density`, choosing the bandwidth": ["density", *files],
        "`emerging` by month, to 500 m": ["emerging", *files, "--max-radius", 500, "--step", "1mo"],
        "`near` 1,000 points, to 400 m": [
            *("near", streets, events, kept(bench, "facilities.csv", write_facilities), *boundary),
            *("--max-radius", 400),
        ],
        "`repeats`": ["repeats", *files],
    }
    if bench.data is not None:
        treated = ["--treated", "Rainier Ave S from S Alaska St to S Kenny St", "--date", "2015-08"]
        runs["`evaluate`, one stretch of street"] = ["evaluate", *files, *treated]
    for name, arguments in runs.items():
        seconds, memory = min(command(bench, *arguments) for _ in range(bench.repeats))
        yield name, bench.cost(seconds), f"{memory / 1e9:.2f} GB"


def first_runs(bench):
    """Run each command with an empty kernel cache, and once more. The difference is the time that compiling adds."""
    for method, files in (("demo", []), ("rank", in_city(bench)), ("detect", in_city(bench))):
        with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
            first, later = (command(bench, method, *files)[0] for _ in range(2))
        yield f"`{method}`", bench.cost(first - later)


def algorithms(bench):
    counting = partial(netspot.count_within, bench.seattle.random_events(200_000), 600)
    montreal = bench.montreal.overlay(planted_points(bench.montreal, 350, 100, 3))
    holes = partial(netspot.holes, montreal, 100, 500, max_path=500, simulations=19)
    ring = partial(planar.ring, min_inner=50, min_width=20, bounds=(0, 0, 900, 900), simulations=0, top=1)
    rings = partial(ring, with_rings(0, 1, 2000)[0])
    unified = partial(planar.circle, with_circles(0, 5, n=20_000)[0], method="unified", bounds=(0, 0, 10, 10), top=1)
    for work, call, slow, quick in (
        ("Counting within 600 m, 200,000 events", counting, ("GT", {"method": "gt"}), ("IBT", {})),
        ("The same", counting, ("BBT", {"method": "bbt"}), ("IBT", {})),
        ("`holes` in Montreal, paths to 500 m, 19 simulations", holes, ("Naive", {"method": "naive"}), ("Smart", {})),
        ("The best ring among 2,000 events", rings, ("DGP", {"method": "dgp"}), ("DGPLMR", {"method": "dgplmr"})),
        ("The best unified circle among 20,000 events", unified, ("Full", {"reduction": False}), ("Reduced", {})),
    ):
        timers = [partial(best_seconds, call, repeats=1, threads=bench.threads, **way[1]) for way in (slow, quick)]
        times = in_turns(timers, bench.repeats)
        cells = (f"{way[0]}: {bench.cost(seconds)}" for way, seconds in zip((slow, quick), times, strict=True))
        yield work, *cells, ratio(*times)


if __name__ == "__main__":
    bench = start(__doc__)
    bench.table("Whole commands", ["Command", "Time", "Peak memory"], commands(bench))
    bench.table("The first run", ["Command", "Compiling adds"], first_runs(bench))
    bench.table("The papers' algorithms", ["Work", "The plainer", "The quicker", "Times as fast"], algorithms(bench))
