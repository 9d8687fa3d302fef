"""Time this tree beside an earlier release, in turns. --only chooses rows here."""

import shutil
from functools import partial

import numpy as np
import pandas as pd

import netspot
from benchmarks.harness import print_table, ratio, start, uniform_points
from netspot.io.crs import DEGREES, transform
from netspot.io.exports import write_csv

AT_A_TIME = 1_000_000
WORDS = ["Overcast", "Daylight", "At Intersection", "Unknown"]


def kept(bench, name, write):
    """Return a generated file, which is written once and kept for later runs."""
    path = bench.out.resolve() / ("real" if bench.data else "generated") / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write(unfinished := path.with_name(f"unfinished-{name}"))
        unfinished.rename(path)
    return path


def export(points, crs, columns):
    """Return points in degrees, with further columns of words and numbers, as a city's export has them."""
    lon, lat = transform(points.x.to_numpy(), points.y.to_numpy(), crs, DEGREES)
    random = np.random.default_rng(0)
    text = pd.Categorical.from_codes(random.integers(0, len(WORDS), len(lon), np.int8), WORDS)
    numbers = random.integers(0, 10**6, len(lon), np.int32)
    further = {f"field_{i}": text if i % 2 else numbers for i in range(columns - 2)}
    return pd.DataFrame({"longitude": lon.round(7), "latitude": lat.round(7), **further})


def city(bench):
    """Return the files of Seattle's named streets, its boundary and its collisions, or of a generated city."""
    if bench.data is not None:
        names = "named_streets.parquet", "city_limits.gpkg", "collisions_2004_2025.csv.gz"
        return [bench.data / "data/seattle" / name for name in names]
    made = partial(netspot.synthetic.city, "seattle", events=207_000)
    streets = kept(bench, "streets.parquet", lambda path: made().streets.to_parquet(path))
    return streets, None, kept(bench, "events.parquet", lambda path: made().events.to_parquet(path))


def in_city(bench, events=None):
    """Return the command's arguments for the city, with its own events or others."""
    streets, boundary, own = city(bench)
    return [streets, events or own, *(["--boundary", boundary] if boundary else [])]


def large(bench):
    def write(path, rows=5_100_000):
        for first in range(0, rows, AT_A_TIME):
            points = uniform_points(bench.seattle, min(AT_A_TIME, rows - first), first)
            write_csv(export(points, bench.seattle.crs, 30), path, append=first > 0)

    return in_city(bench, kept(bench, "large.csv", write))


def state(bench):
    """Return ten copies of the city's streets, side by side, and 500,000 events on them."""

    def write_streets(path):
        streets, boundary, _ = city(bench)
        one = netspot.load_network(streets, boundary=boundary).to_geodataframe().filter(["name", "geometry"])
        width, height = 1000 + np.ptp(one.total_bounds.reshape(2, 2), axis=0)
        copies = [one.set_geometry(one.translate(i % 5 * width, i // 5 * height)) for i in range(10)]
        pd.concat(copies, ignore_index=True).to_parquet(path)

    def write_events(path):
        network = netspot.load_network(streets)
        write_csv(export(uniform_points(network, 500_000, 0), network.crs, 2), path)

    streets = kept(bench, "state.parquet", write_streets)
    return [streets, kept(bench, "state.csv", write_events)]


def command(bench, method, inputs, *options):
    out = bench.out / "result"
    clear = partial(shutil.rmtree, out, ignore_errors=True)
    figures = bench.commands_beside(method, *inputs(bench), *options, "--out", out, before=clear)
    return [seconds for seconds, _ in figures]


def call(bench, events, function, arguments, *, repeats=3, threads=None):
    """Time a function on the city's streets, with `events` made by that expression."""
    streets, boundary, collisions = (file and str(file) for file in city(bench))
    few = bench.data and str(bench.data / "data/seattle/collisions.csv")
    setup = f"""
import numpy as np, warnings, netspot, planar
warnings.simplefilter("ignore")
network = netspot.load_network({streets!r}, boundary={boundary!r})
collisions = {collisions!r}
few_collisions = {few!r} or netspot.synthetic.city("seattle", events=17_500).events
events = {events}
"""
    return bench.calls_beside(setup, f"{function}(events, {arguments}, threads={threads or bench.threads})", repeats)


def row_of(work, *arguments, **options):
    return lambda bench: work(bench, *arguments, **options)


EVEN, FEW = "network.random_events({})".format, "network.overlay(few_collisions)"
SQUARE = "np.random.default_rng(0).uniform(0, 1, (1000, 2)) * np.repeat([[1000], [10_000]], [50, 950], axis=0)"
ROWS = {
    "`rank`, the whole command, on Seattle's 207,000 rows": row_of(command, "rank", in_city),
    "`detect --radius 600` on 5.1 million rows of 30 columns": row_of(command, "detect", large, "--radius", 600),
    "`rank --target` on 5.1 million rows of 30 columns": row_of(command, "rank", large, "--target", "field_1=Overcast"),
    "`rank` on a state: ten copies of Seattle's streets, 500,000 events": row_of(command, "rank", state),
    "`density` at 1,000 m, 200,000 events": row_of(call, EVEN(200_000), "netspot.density", "1000"),
    "`density` at 1,000 m, on one thread": row_of(call, EVEN(200_000), "netspot.density", "1000", threads=1),
    "`holes`, paths to 2,000 m, 99 simulations": row_of(
        call, FEW, "netspot.holes", "100, 500, max_path=2000, simulations=99", repeats=1
    ),
    "`count_within` at 600 m, 5.1 million events": row_of(call, EVEN(5_100_000), "netspot.count_within", "600"),
    "`scan` to 600 m, 999 simulations": row_of(call, FEW, "netspot.scan", "600", repeats=1),
    "`planar circle`, 1,000 events, 999 simulations": row_of(
        call, SQUARE, "planar.circle", "bounds=(0, 0, 10_000, 10_000)"
    ),
    "`emerging` by month to 500 m, 999 simulations": row_of(
        call, "network.overlay(collisions)", "netspot.emerging", "500, step='1mo', alpha=1, top=10"
    ),
}


def rows(bench):
    for name, run in ROWS.items():
        if bench.wants(name):
            now, *earlier = run(bench)
            yield name, bench.cost(now), *(cell for old in earlier for cell in (bench.cost(old), ratio(old, now)))


if __name__ == "__main__":
    bench = start(__doc__)
    beside = ["The earlier release", "Times as fast"] if bench.release else []
    print_table("Beside the last release", ["Work", "Time", *beside], rows(bench))
