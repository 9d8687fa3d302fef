"""Time netspot in turns with the other programs that are present, and check their answers. --only chooses rows."""

import importlib.util
import re
import shutil
import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import netspot
import planar
from benchmarks import satscan
from benchmarks.harness import best_seconds, in_turns, print_table, ratio, start
from benchmarks.plane_data import in_ring
from netspot.io.crs import DEGREES, transform
from netspot.overlay.public import events_of

RADIUS, PIECE, SIDE = 600, 25, 10_000
# Their program takes a quartic kernel too, but ADA and LION then give wrong values.
LION_METHODS, EPANECHNIKOV = {"ADA": 3, "LION": 6}, 2


def agree(peer, theirs, ours, within):
    """End the run unless a peer's figures are ours, `within` a share of the largest."""
    if (gap := np.max(np.abs(np.subtract(theirs, ours))) / np.max(ours)) > within:
        raise RuntimeError(f"{peer} differs by {gap:.1e}, so it did other work.")


def pairs(peer, city, events, bench, folder):
    """Return netspot's call and the peer's run, for the pairs of events within the radius."""
    overlay = getattr(bench, city).random_events(events)
    ours, theirs = partial(netspot.count_within, overlay, RADIUS), peer(bench, overlay, folder)
    expected = ours()[0].sum() - events

    def run():
        seconds, found = theirs()
        agree(peer.__name__, found, expected, 1e-4)
        return seconds

    return ours, run


def ns(bench, overlay, folder):
    """Prepare the NS method of Chan et al. (2022), whose own clock leaves out reading and, here, sorting."""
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

    def run():
        printed = _output(bench.ns, folder / "network", 4, RADIUS)
        return float(re.search(r"run time\):(\S+)", printed)[1]), float(printed.split()[-1])

    return run


def spatstat(_, overlay, folder):
    events = events_of(overlay)
    vertices, ends = np.unique(events.streets.shapes.ends.reshape(-1, 2), axis=0, return_inverse=True)
    pd.DataFrame(vertices, columns=["x", "y"]).to_csv(folder / "vertices.csv", index=False)
    pd.DataFrame(ends.reshape(-1, 2) + 1).to_csv(folder / "segments.csv", index=False)
    pd.DataFrame({"x": events.rows.x, "y": events.rows.y}).to_csv(folder / "events.csv", index=False)
    return lambda: map(float, _output("Rscript", Path(__file__).with_name("linear_k.R"), folder, RADIUS).split())


def spaghetti(_, overlay, __):
    from spaghetti import Network

    rows = events_of(overlay).rows

    def run():
        network = Network(overlay.network.to_geodataframe(), vertex_sig=None, extractgraph=False)
        network.snapobservations(gpd.GeoDataFrame(geometry=gpd.points_from_xy(rows.x, rows.y)), "events")
        started = time.perf_counter()
        found = (network.allneighbordistances("events") <= RADIUS).sum()
        return time.perf_counter() - started, found

    return run


def density(peer, events, bandwidth, bench, folder):
    """LION and ADA follow only the shortest way and split nothing, so their values are checked by a plain sum."""
    overlay = bench.seattle.random_events(events)
    graph, places = events_of(overlay).streets.graph, events_of(overlay).places
    with (folder / "network").open("w") as file:
        print(len(graph.first_arc) - 1, len(graph.length), file=file)
        for edge, offsets in enumerate(np.split(places.offset, places.first[1:-1])):
            print(graph.tail[edge], graph.head[edge], graph.length[edge], len(offsets), *offsets.tolist(), file=file)

    def run():
        arguments = folder / "network", folder / "map", LION_METHODS[peer], PIECE, EPANECHNIKOV, bandwidth
        seconds = float(_output(bench.lion, *arguments).split(":")[-1])
        pieces = np.loadtxt(folder / "map", skiprows=1)
        agree(peer, len(pieces), np.ceil(graph.length / PIECE).sum(), 1e-4)
        some = pieces[:: len(pieces) // 5]
        agree(peer, some[:, 3], [_unsplit(graph, places, int(edge), at, bandwidth) for edge, at, *_ in some], 1e-3)
        return seconds

    return partial(netspot.density, overlay, bandwidth, PIECE), run


def _unsplit(graph, places, edge, at, bandwidth):
    """Sum the Epanechnikov kernel of each event's shortest way to a spot."""
    shortest = pd.Series(graph.length).groupby([graph.tail, graph.head]).min()
    matrix = coo_array((shortest, np.transpose(shortest.index.tolist())), (len(graph.first_arc) - 1,) * 2)
    from_tail, from_head = dijkstra(matrix, directed=False, indices=[graph.tail[edge], graph.head[edge]])
    to = np.minimum(from_tail + at, from_head + graph.length[edge] - at)
    on, offset = places.edge, places.offset
    distance = np.minimum(to[graph.tail[on]] + offset, to[graph.head[on]] + graph.length[on] - offset)
    distance = np.where(on == edge, np.minimum(distance, np.abs(offset - at)), distance)
    return np.sum(1 - np.minimum(distance / bandwidth, 1) ** 2)


def circles(events, simulations, method, bench, folder):
    """Put a twentieth of the events in one circle, and the others anywhere in a square."""
    random, added = np.random.default_rng(0), events // 20
    xy = np.vstack([random.uniform(0, SIDE, (events - added, 2)), in_ring(random, added, 3000, 6000, 0, 500)])
    ours = partial(planar.circle, xy, method=method, bounds=(0, 0, SIDE, SIDE), simulations=simulations)
    # CGC's circle need not be centered on an event, so its ratio differs a little.
    within = 0.1 if method == "cgc" else 1e-6
    return ours, _beside_satscan(ours, within, satscan.circles, bench, folder, xy, SIDE, simulations)


def cylinders(retrospective, simulations, bench, folder):
    if bench.data is None:
        town = netspot.synthetic.city(events=11_000).events
        days = np.random.default_rng(0).integers(31, size=len(town)).astype("m8[D]")
        events, crs = town.get_coordinates().assign(date=np.datetime64("2018-12-01") + days), town.crs
    else:
        rows, crs = pd.read_csv(bench.data / "data/san_francisco/incidents.csv").dropna(subset="Latitude"), "EPSG:32610"
        x, y = transform(rows.Longitude.to_numpy(), rows.Latitude.to_numpy(), DEGREES, crs)
        events = pd.DataFrame({"x": x, "y": y, "date": pd.to_datetime(rows["Incident Date"].to_numpy())})
    options = {"retrospective": retrospective, "simulations": simulations, "every_row": True, "weekdays": False}
    ours = partial(planar.emerging, events, 1000, step="1d", max_duration=7, events_crs=crs, alpha=1, top=10, **options)
    return ours, _beside_satscan(
        ours, 1e-6, satscan.cylinders, bench, folder, events, 1000, 7, retrospective, simulations
    )


def _beside_satscan(ours, within, scan, bench, *arguments):
    expected = ours().hotspots.llr[0]

    def run():
        seconds, ratio = scan(bench.satscan, *arguments, bench.threads)
        agree("SaTScan", ratio, expected, within)
        return seconds

    return run


def _output(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def comparisons():
    """Yield the work, the peer, and what prepares netspot's call and the peer's run."""
    for events, name in ((200_000, "200,000"), (5_100_000, "5.1 million")):
        yield f"Pairs within 600 m, {name} events", "NS", partial(pairs, ns, "seattle", events)
    for peer, run in (("spatstat.linnet", spatstat), ("spaghetti", spaghetti)):
        yield "Pairs within 600 m, 1,000 events in Montreal", peer, partial(pairs, run, "montreal", 1000)
    for bandwidth in (300, 1000):
        for peer in LION_METHODS:
            yield f"Density at {bandwidth:,} m, 200,000 events", peer, partial(density, peer, 200_000, bandwidth)
    # LION's time grows with the events, and ADA's with the pieces.
    yield "Density at 1,000 m, 5.1 million events", "ADA", partial(density, "ADA", 5_100_000, 1000)
    yield "Circles, 1,000 events, 499 simulations", "SaTScan", partial(circles, 1000, 499, "scan")
    yield "Circles by CGC, 3,000 events, 19 simulations", "SaTScan", partial(circles, 3000, 19, "cgc")
    yield "Emerging hotspots, prospective, 999 simulations", "SaTScan", partial(cylinders, False, 999)
    yield "Emerging hotspots, retrospective, 99 simulations", "SaTScan", partial(cylinders, True, 99)


def is_present(bench, peer):
    if peer == "spatstat.linnet":
        loading = ["Rscript", "-e", "library(spatstat.linnet)"]
        return shutil.which("Rscript") and not subprocess.run(loading, capture_output=True).returncode
    if peer == "spaghetti":
        return importlib.util.find_spec("spaghetti")
    return {"NS": bench.ns, "SaTScan": bench.satscan}.get(peer, bench.lion)


def rows(bench):
    for work, peer, prepare in comparisons():
        if not bench.wants(f"{work}, {peer}") or not is_present(bench, peer):
            continue
        with tempfile.TemporaryDirectory() as folder:
            ours, run = prepare(bench, Path(folder))
            timers = [partial(best_seconds, ours, threads=threads) for threads in (bench.threads, 1)]
            theirs, *own = in_turns([run, *timers], bench.repeats)
        yield work, peer, *map(bench.cost, (theirs, *own)), *(ratio(theirs, seconds) for seconds in own)


if __name__ == "__main__":
    bench = start(__doc__)
    warnings.simplefilter("ignore")
    header = ["Work", "Peer", "Its time", "netspot", "On one thread", "Times as fast", "On one thread"]
    print_table("Beside other programs", header, rows(bench))
