"""Check the density map against spatstat.linnet, and show its errors and the bandwidths that it chooses."""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import netspot
from benchmarks.harness import best_seconds, plant, start, uniform_points
from netspot.methods.density.pieces import cut_evenly, middles
from netspot.methods.density.smoothing import FINE, Effort, smooth, sources_on, spots_on
from netspot.overlay.public import events_of

REAL = {
    "Seattle, 2004 to 2025": ("seattle/streets.parquet", "seattle/collisions_2004_2025.csv.gz"),
    "Seattle, the smaller table": ("seattle/streets.parquet", "seattle/collisions.csv"),
    "Houston": ("houston/streets.parquet", "houston/crashes.csv.gz"),
    "San Francisco": ("san_francisco/streets.shp", "san_francisco/incidents.csv"),
    "Montreal": ("montreal/streets.gpkg", "montreal/bike_accidents.gpkg"),
}
SEATTLE = "Seattle, 2004 to 2025"


@cache
def real(name):
    streets, events = (bench.data / "data" / file for file in REAL[name])
    return (bench.seattle if "Seattle" in name else netspot.load_network(streets)).overlay(events)


def _per_km(overlay, edge, offset, bandwidth, effort=FINE):
    graph, places = events_of(overlay).streets.graph, events_of(overlay).places
    sources = sources_on(graph, places.edge, places.offset, np.diff(places.cases))
    found = smooth(graph, sources, spots_on(graph, edge, offset), bandwidth, effort)
    return 1000 * found.per_meter, found.dropped


def errors():
    """Compare with ten times as many exact walks, and bands a quarter as wide."""
    for name in (SEATTLE, "Houston") if bench.data else ():
        overlay = real(name)
        pieces = cut_evenly(events_of(overlay).streets.graph.length, 25)
        for bandwidth in (300, 1000):
            found, dropped = _per_km(overlay, pieces.edge, middles(pieces), bandwidth)
            finer, _ = _per_km(
                overlay, pieces.edge, middles(pieces), bandwidth, Effort(10 * FINE.walks, 4 * FINE.bundles)
            )
            kept = (found * (pieces.high - pieces.low)).sum() / 1000 / len(overlay)
            yield (
                name,
                bandwidth,
                f"{dropped:.0e}",
                f"{np.abs(found - finer).max():.1g}",
                f"{found.max():,.0f}",
                f"{kept:.1%}",
            )


def bandwidths():
    def row(name, overlay):
        chosen = netspot.density(overlay, threads=bench.threads).run["parameters"]["bandwidth"]
        return name, f"{len(overlay):,}", f"{len(events_of(overlay).places.edge):,}", f"{chosen:,.0f} m"

    for name in REAL if bench.data else ():
        yield row(name, real(name))
    network, city = bench.montreal, bench.named("Montreal")
    yield row(f"{city}, uniform", network.random_events(2000))
    for radius in (50, 150, 400):
        points = pd.concat([uniform_points(network, 1000, 0), plant(network, 5, radius, 0, each=200)[0]])
        yield row(f"{city}, half in 5 hotspots of radius {radius} m", network.overlay(points))


def spatstat():
    """Compare at spatstat's own sample points, but for those on junctions, where the density jumps."""
    if not shutil.which("Rscript"):
        return
    if subprocess.run(["Rscript", "-e", "library(spatstat.linnet)"], capture_output=True).returncode:
        return
    overlay, bandwidth = bench.montreal.random_events(500), 300
    streets, rows = events_of(overlay).streets, events_of(overlay).rows
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        vertices, ends = np.unique(streets.shapes.ends.reshape(-1, 2), axis=0, return_inverse=True)
        pd.DataFrame(vertices, columns=["x", "y"]).to_csv(folder / "vertices.csv", index=False)
        pd.DataFrame(ends.reshape(-1, 2) + 1).to_csv(folder / "segments.csv", index=False)
        pd.DataFrame({"x": rows.x, "y": rows.y}).to_csv(folder / "events.csv", index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), folder, str(bandwidth)]
        seconds = float(subprocess.run(command, check=True, capture_output=True).stdout)
        theirs = pd.read_csv(folder / "density.csv")
    points = shapely.points(theirs.x, theirs.y)
    edge = shapely.STRtree(streets.lines).nearest(points)
    theirs = theirs.assign(edge=edge, offset=shapely.line_locate_point(streets.lines[edge], points))
    theirs = theirs[(theirs.offset > 1e-3) & (theirs.offset < streets.graph.length[edge] - 1e-3)]
    theirs = theirs.sort_values(["edge", "offset"])
    ours, _ = _per_km(overlay, theirs.edge.to_numpy(), theirs.offset.to_numpy(copy=True), bandwidth)
    gap = np.abs(ours - 1000 * theirs["values"].to_numpy())
    times = best_seconds(netspot.density, overlay, bandwidth, threads=1), seconds
    yield bench.named("Montreal"), f"{len(ours):,}", f"{gap.max():.1g}", f"{ours.max():.1f}", *map(bench.cost, times)


if __name__ == "__main__":
    bench = start(__doc__)
    header = ["Data", "Bandwidth", "Dropped, at most", "Largest change per km", "Peak per km", "Weight on the map"]
    bench.table("Errors of bundling", header, errors())
    bench.table("Chosen bandwidths", ["Data", "Events", "Places", "Bandwidth"], bandwidths())
    header = ["Streets", "Points", "Largest difference per km", "Peak per km", "netspot, one thread", "spatstat.linnet"]
    bench.table("Beside spatstat, 500 events at 300 m", header, spatstat())
