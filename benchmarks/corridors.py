"""Judge `corridors` on later years of real cities, on noise and on a planted corridor."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import netspot
from benchmarks.harness import start, uniform_points
from benchmarks.ranking import SEATTLE, SERIOUS, seattle
from netspot.methods.corridors.layout import RouteStretch, lay_out
from netspot.network.geometry import gathered
from netspot.overlay.public import events_of, streets_of
from netspot.synthetic.cities import scatter

NEAR = 20.0
WINDOW = 800.0
NOISE_RUNS = 200
PLANTED_RUNS = 20


def long_stretches(layout, length):
    """Return the shortest stretch of at least this length from each station that has one."""
    first, last = layout.stations.first, layout.nearest_ends(length)
    on_route = last < np.repeat(first[1:], np.diff(first))
    return [RouteStretch(station, last[station]) for station in np.flatnonzero(on_route)]


def sliding_windows(overlay, share):
    """Return the lines of the half-mile windows with the most target events per length, up to a share of streets."""
    events = events_of(overlay)
    streets, layout = events.streets, lay_out(events.streets)
    ground = layout.ground_at(events.places.edge, events.places.offset)[events.place]
    count = np.bincount(ground, events.rows.targets, layout.grounds)
    windows = long_stretches(layout, WINDOW)
    windows.sort(key=lambda window: -count[layout.grounds_of(window)].sum() / layout.length_of(window))
    listed, meters = np.zeros(len(layout.stations.start), dtype=bool), 0.0
    for first, last in windows:
        meters += (layout.stations.span_meters + layout.stations.meters)[first:last][~listed[first:last]].sum()
        if meters > share * streets.length:
            break
        listed[first:last] = True
    runs = np.flatnonzero(np.diff(listed, prepend=False)).reshape(-1, 2)
    lines = streets.shapes.lines(gathered([layout.lines_of(RouteStretch(*run)) for run in runs])[0])
    return gpd.GeoSeries(lines, crs=streets.crs)


def percent_near(lines, overlay):
    """Return the percentage of an overlay's target events within 20 m of some lines."""
    rows, crs = events_of(overlay).rows, overlay.network.crs
    points = gpd.GeoSeries.from_xy(rows.x, rows.y, crs=rows.crs)[rows.targets > 0].to_crs(crs)
    near = shapely.STRtree(lines.to_crs(crs).geometry.values).query(points.values, "dwithin", NEAR)[0]
    return 100 * len(set(near)) / len(points)


def later_years(bench):
    def judged(name, kind, network, events, target, share, years, official=None):
        earlier, later = (network.overlay(events, target=target, since=first, until=last) for first, last in years)
        lists = netspot.corridors(earlier, share=share, simulations=0).hotspots, sliding_windows(earlier, share)
        held = [f"{percent_near(lines, later):.1f}" if lines is not None else "" for lines in (*lists, official)]
        periods = ", ".join(f"{first}–{last % 100}" for first, last in years)
        return f"{name} {periods}", kind, f"{100 * share:g}%", len(lists[0]), *held

    city = seattle(bench)
    for kind, target in SEATTLE.items():
        yield judged("Seattle", kind, *city, target, 0.05, [(2010, 2014), (2015, 2019)])
    yield judged("Seattle", "Serious or fatal", *city, SERIOUS, 0.05, [(2015, 2019), (2020, 2024)])
    folder = bench.data / "data/houston"
    official = gpd.read_parquet(folder / "official_hin_2022.parquet")
    for name, file in (("Houston's merged streets", "streets_with_traffic"), ("Houston", "streets")):
        city = netspot.load_network(folder / f"{file}.parquet"), folder / "crashes.csv.gz"
        yield judged(name, "Severe", *city, "severe=1", 0.066, [(2016, 2020), (2023, 2026)], official)


def percent_of_alarms(bench, first_seed, exposure=None, **reading):
    """Return the percentage of runs on noise that have a significant corridor."""
    streets = netspot.synthetic.city().streets
    traffic = np.random.default_rng(0).lognormal(size=len(streets))
    network, alarms = netspot.load_network(streets.assign(adt=traffic), exposure=exposure), 0
    for seed in range(first_seed, first_seed + NOISE_RUNS):
        random = np.random.default_rng([seed, 2])
        events = uniform_points(network, 1000, seed).assign(
            serious=random.random(1000) < 0.2, cost=np.where(random.random(1000) < 0.03, 50, 1)
        )
        overlay = network.overlay(events, events_crs=network.crs, **reading)
        result = netspot.corridors(overlay, simulations=19, seed=seed, threads=bench.threads)
        alarms += result.hotspots.significant.any()
    return 100 * alarms / NOISE_RUNS


def false_alarms(bench):
    cases = {
        "Even": {},
        "A target of 1 in 5": {"target": "serious=True"},
        "3% of the rows weigh 50": {"weight": "cost"},
        "An exposure": {"exposure": "adt"},
    }
    for number, (name, options) in enumerate(cases.items()):
        yield name, NOISE_RUNS, f"{percent_of_alarms(bench, number * NOISE_RUNS, **options):.1f}"


def planted_ends(bench):
    network = netspot.load_network(netspot.synthetic.city().streets)
    streets = streets_of(network)
    layout = lay_out(streets)
    stretches = long_stretches(layout, 1000.0)
    for times in (3, 5, 10):
        outcomes = {"`--top 1`": [], "`--share 5%`": []}
        for seed in range(PLANTED_RUNS):
            random = np.random.default_rng([seed, 3])
            pieces = layout.lines_of(stretches[random.integers(len(stretches))])
            planted = shapely.multilinestrings(streets.shapes.lines(pieces))
            added = scatter(streets, pieces, round((times - 1) * 2000 * planted.length / streets.length), random)
            events = pd.concat([uniform_points(network, 2000, seed), pd.DataFrame(added, columns=["x", "y"])])
            overlay = network.overlay(events, events_crs=network.crs)
            for outcome, top in zip(outcomes.values(), (1, None), strict=True):
                first = netspot.corridors(overlay, top=top, simulations=19, threads=bench.threads).hotspots.iloc[0]
                both = first.geometry.intersection(planted.buffer(0.01)).length
                overlap = both / (first.geometry.length + planted.length - both)
                outcome.append((first.significant and both > 0, overlap > 0.99, overlap))
        for name, outcome in outcomes.items():
            found, exact, overlap = np.array(outcome, dtype=float).T
            yield times, name, f"{found.sum():.0f}", f"{exact.sum():.0f}", f"{overlap.mean():.2f}"


if __name__ == "__main__":
    bench = start(__doc__)
    if bench.data is not None:
        header = ["Made from, judged on", "Target", "Share", "Corridors", "`corridors`", "Windows", "The city's own"]
        bench.table("Later years", header, later_years(bench))
    bench.table("False alarms", ["Noise", "Runs", "With a significant corridor, percent"], false_alarms(bench))
    header = ["Times the rate", "List", f"Found, of {PLANTED_RUNS}", "With both ends exact", "Mean overlap"]
    bench.table("A planted corridor", header, planted_ends(bench))
