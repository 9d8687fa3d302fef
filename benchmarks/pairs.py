"""Time `near` and `repeats` with 999 simulations, and count the pairs of `near` beside spatstat's linearKcross."""

import shutil
import subprocess
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import netspot
from benchmarks.harness import start, uniform_points
from benchmarks.promises import overlay
from netspot.overlay.public import streets_of

RADIUS = 400
# Events, and the days that they are spread over.
SIZES = ((200_000, 1826), (50_000, 365), (100_000, 365), (200_000, 365))


def timed(bench, method, *arguments, **options):
    """Return a result, and its seconds by the clock and of the processors."""
    started = time.perf_counter(), time.process_time()
    result = method(*arguments, threads=bench.threads, **options)
    return result, bench.cost(time.perf_counter() - started[0]), bench.cost(time.process_time() - started[1])


def peak(bench, method, *arguments):
    tracemalloc.start()
    method(*arguments, threads=bench.threads)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{most / 1e6:,.0f} MB"


def dated(network, n, days):
    day = np.random.default_rng(0).integers(0, days, n).astype("m8[D]")
    rows = uniform_points(network, n, 0).assign(date=np.datetime64("2015-01-01") + day)
    return network.overlay(rows, events_crs=network.crs)


def facilities(network, n, radius=0):
    points = gpd.GeoSeries.from_xy(*uniform_points(network, n, 1).to_numpy().T, crs=network.crs)
    return points.buffer(radius) if radius else points


def near_rows(bench):
    network = bench.seattle
    events = overlay(bench.data, "Seattle") if bench.data else network.random_events(200_000)
    netspot.near(events, facilities(network, 2, 50), 50, simulations=19)
    for count, size, radius in ((100, 0, 400), (1000, 0, 400), (5000, 0, 400), (1000, 0, 1000), (500, 100, 400)):
        given = facilities(network, count, size)
        result, *seconds = timed(bench, netspot.near, events, given, radius)
        kind = f"{count:,} {'polygons' if size else 'points'}, {radius:,} m"
        memory = peak(bench, netspot.near, events, given, radius)
        yield f"{len(events):,} events, {kind}", f"{result.near['pairs'].iloc[-1]:,}", *seconds, memory


def repeats_rows(bench):
    network = bench.seattle
    netspot.repeats(dated(network, 2000, 365), alpha=1, simulations=19)
    runs = [(f"{n:,} at random, {days:,} days", dated(network, n, days)) for n, days in SIZES]
    if bench.data:
        runs.insert(0, ("Real collisions, 2004–25", overlay(bench.data, "Seattle")))
    for name, events in runs:
        result, *seconds = timed(bench, netspot.repeats, events)
        yield name, f"{result.repeats['pairs'].sum():,}", *seconds, peak(bench, netspot.repeats, events)


def spatstat_rows(bench):
    """Compare on a small network, since spatstat.linnet holds a distance for each pair of vertices."""
    loading = ["Rscript", "-e", "library(spatstat.linnet)"]
    if not shutil.which("Rscript") or subprocess.run(loading, capture_output=True).returncode:
        return
    network = bench.montreal
    vertices, ends = np.unique(streets_of(network).shapes.ends.reshape(-1, 2), axis=0, return_inverse=True)
    rows, sites = uniform_points(network, 1000, 0), uniform_points(network, 100, 1)
    events = network.overlay(rows, events_crs=network.crs)
    netspot.near(events, sites, RADIUS, simulations=19)
    result, seconds, _ = timed(bench, netspot.near, events, sites, RADIUS, steps=4)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame(vertices, columns=["x", "y"]).to_csv(folder / "vertices.csv", index=False)
        pd.DataFrame(ends.reshape(-1, 2) + 1).to_csv(folder / "segments.csv", index=False)
        pd.concat([sites.assign(kind="facility"), rows.assign(kind="event")]).to_csv(folder / "points.csv", index=False)
        command = ["Rscript", Path(__file__).with_name("linear_k_cross.R"), folder, *map(str, result.near["radius"])]
        theirs, *pairs = map(float, subprocess.run(command, check=True, capture_output=True).stdout.split())
    yield "netspot, with 999 simulations", seconds, *(f"{count:,}" for count in result.near["pairs"])
    yield "linearKcross, one count", bench.cost(theirs), *(f"{count:,.0f}" for count in pairs)


if __name__ == "__main__":
    bench = start(__doc__)
    warnings.simplefilter("ignore", netspot.NetspotWarning)
    header = ["Pairs", "Time", "Processor time", "Peak memory"]
    bench.table("near", [bench.named("Seattle"), *header], near_rows(bench))
    bench.table("repeats", [bench.named("Seattle"), *header], repeats_rows(bench))
    radii = [f"Pairs within {radius} m" for radius in range(100, RADIUS + 1, 100)]
    bench.table(
        "spatstat", [f"{bench.named('Montreal')}, 1,000 events, 100 facilities", "Time", *radii], spatstat_rows(bench)
    )
