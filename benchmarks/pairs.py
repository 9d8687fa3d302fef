"""Count the pairs of `near` beside spatstat's linearKcross."""

import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import netspot
from benchmarks.harness import start, uniform_points
from netspot.overlay.public import streets_of

RADIUS = 400


def spatstat_rows(bench):
    """Compare on a small network, since spatstat.linnet holds a distance for each pair of vertices."""
    loading = ["Rscript", "-e", "library(spatstat.linnet)"]
    if not shutil.which("Rscript") or subprocess.run(loading, capture_output=True).returncode:
        return
    network = bench.montreal
    vertices, ends = np.unique(streets_of(network).shapes.ends.reshape(-1, 2), axis=0, return_inverse=True)
    rows, sites = uniform_points(network, 1000, 0), uniform_points(network, 100, 1)
    events = network.overlay(rows, events_crs=network.crs)
    result = netspot.near(events, sites, RADIUS, steps=4)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame(vertices, columns=["x", "y"]).to_csv(folder / "vertices.csv", index=False)
        pd.DataFrame(ends.reshape(-1, 2) + 1).to_csv(folder / "segments.csv", index=False)
        pd.concat([sites.assign(kind="facility"), rows.assign(kind="event")]).to_csv(folder / "points.csv", index=False)
        command = ["Rscript", Path(__file__).with_name("linear_k_cross.R"), folder, *map(str, result.near["radius"])]
        _, *pairs = map(float, subprocess.run(command, check=True, capture_output=True).stdout.split())
    yield "netspot", *(f"{count:,}" for count in result.near["pairs"])
    yield "linearKcross", *(f"{count:,.0f}" for count in pairs)


if __name__ == "__main__":
    bench = start(__doc__)
    warnings.simplefilter("ignore", netspot.NetspotWarning)
    radii = [f"Pairs within {radius} m" for radius in range(100, RADIUS + 1, 100)]
    bench.table("spatstat", [f"{bench.named('Montreal')}, 1,000 events, 100 facilities", *radii], spatstat_rows(bench))
