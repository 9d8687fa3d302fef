"""Time netspot beside other programs that count the pairs of events within 600 m, on the same input."""

import importlib.util
import re
import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import netspot
from benchmarks.harness import best_seconds, print_table, start
from netspot.overlay.public import events_of

RADIUS = 600
# spatstat.linnet and spaghetti hold a distance for each pair of events or of vertices.
MOST_FOR_ALL_PAIRS = 5000


def ns(bench, overlay, folder):
    """Run the NS method of Chan et al. (2022), whose own clock leaves out reading and, here, sorting."""
    if bench.ns is None:
        return None
    graph, places = events_of(overlay).streets.graph, events_of(overlay).places
    with (folder / "network").open("w") as file:
        print(len(graph.length), file=file)
        for edge, length in enumerate(graph.length):
            offsets = places.offset[places.first[edge] : places.first[edge + 1]]
            both = np.column_stack([offsets, length - offsets]).ravel().tolist()
            print(graph.tail[edge], graph.head[edge], length, len(offsets), *both, file=file)
        print(len(graph.first_arc) - 1, file=file)
        for arcs in np.split(graph.arc_id, graph.first_arc[1:-1]):
            print(len(arcs), *(arcs >> 1), file=file)
    printed = [_output(bench.ns, folder / "network", 4, RADIUS) for _ in range(3)]
    return min(float(re.search(r"run time\):(\S+)", text)[1]) for text in printed), float(printed[0].split()[-1])


def spatstat(_, overlay, folder):
    if len(overlay) > MOST_FOR_ALL_PAIRS or not shutil.which("Rscript"):
        return None
    if subprocess.run(["Rscript", "-e", "library(spatstat.linnet)"], capture_output=True).returncode:
        return None
    vertices, ends = np.unique(events_of(overlay).streets.shapes.ends.reshape(-1, 2), axis=0, return_inverse=True)
    pd.DataFrame(vertices, columns=["x", "y"]).to_csv(folder / "vertices.csv", index=False)
    pd.DataFrame(ends.reshape(-1, 2) + 1).to_csv(folder / "segments.csv", index=False)
    pd.DataFrame({"x": events_of(overlay).rows.x, "y": events_of(overlay).rows.y}).to_csv(
        folder / "events.csv", index=False
    )
    return tuple(map(float, _output("Rscript", Path(__file__).with_name("linear_k.R"), folder, RADIUS).split()))


def spaghetti(_, overlay, __):
    if len(overlay) > MOST_FOR_ALL_PAIRS / 5 or not importlib.util.find_spec("spaghetti"):
        return None
    warnings.simplefilter("ignore")
    from spaghetti import Network

    network = Network(overlay.network.to_geodataframe(), vertex_sig=None, extractgraph=False)
    network.snapobservations(
        gpd.GeoDataFrame(geometry=gpd.points_from_xy(events_of(overlay).rows.x, events_of(overlay).rows.y)), "events"
    )
    started = time.perf_counter()
    pairs = (network.allneighbordistances("events") <= RADIUS).sum()
    return time.perf_counter() - started, pairs


def _output(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def runs(bench):
    for name, network, n in (
        *(("Montreal", bench.montreal, n) for n in (1000, 5000)),
        *(("Seattle", bench.seattle, n) for n in (200_000, 1_000_000, 5_100_000)),
    ):
        overlay = network.random_events(n)
        pairs = netspot.count_within(overlay, RADIUS)[0].sum() - n
        cells = [bench.cost(best_seconds(netspot.count_within, overlay, RADIUS, threads=t)) for t in (bench.threads, 1)]
        for peer in (ns, spatstat, spaghetti):
            with tempfile.TemporaryDirectory() as folder:
                ran = peer(bench, overlay, Path(folder))
            cells.append("not run" if ran is None else f"{bench.cost(ran[0])}, pairs {ran[1] / pairs - 1:+.2%}")
        yield f"{bench.named(name)}, {n:,}", *cells


if __name__ == "__main__":
    bench = start(__doc__)
    header = ["Uniform events", "netspot", "netspot, one thread", "NS", "spatstat.linnet", "spaghetti"]
    print_table("Peers", header, runs(bench))
