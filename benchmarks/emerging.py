"""Measure the scan for emerging hotspots: false alarms, and days to detection."""

from functools import partial

import numpy as np
import pandas as pd
import shapely

import netspot
import planar
from benchmarks.harness import plant, start, uniform_points

NOISE_RUNS, OUTBREAK_RUNS = 200, 30
EVENTS, DAYS = 900, 91
# The period ends on a Sunday, so that a weekend district is at its busiest.
LAST_DAY = np.datetime64("2023-12-31")
KINDS = ("Even", "A place that is always busy", "A citywide trend", "A weekend district", "Rows with counts")
OUTBREAK_RADIUS, MAX_RADIUS, WATCHED_DAYS = 150.0, 300, 14


def noise(network, kind, seed, events=EVENTS):
    """Return dated events with no emerging hotspot. A fifth of them make up the busy place or the district."""
    random, points = np.random.default_rng([seed, 2]), uniform_points(network, events, seed)
    ago, some = random.integers(DAYS, size=events), events // 5
    if kind == "A place that is always busy":
        points.iloc[:some] = plant(network, 1, 50.0, seed, each=some)[0].to_numpy()
    elif kind == "A citywide trend":
        rate = np.geomspace(4, 1, DAYS)
        ago = random.choice(DAYS, events, p=rate / rate.sum())
    elif kind == "A weekend district":
        points.iloc[:some] = plant(network, 1, 200.0, seed, each=some)[0].to_numpy()
        ago[:some] = 7 * random.integers(DAYS // 7, size=some) + random.integers(2, size=some)
    times = random.geometric(0.4, events) if kind == "Rows with counts" else 1
    return points.assign(date=LAST_DAY - ago, times=times)


def outbreak(network, seed, per_day, days):
    """Return the events of an outbreak in the last `days` of the period, and its streets."""
    daily = np.random.default_rng([seed, 3]).poisson(per_day, days)
    points, shapes = plant(network, 1, OUTBREAK_RADIUS, seed, each=int(daily.sum()))
    points = points.sample(frac=1, random_state=seed)
    return points.assign(date=LAST_DAY - np.repeat(np.arange(days)[::-1], daily), times=1), shapes[0]


def false_alarms(bench):
    network = netspot.load_network(netspot.synthetic.city().streets)
    reading = {"events_crs": network.crs, "count": "times"}
    for kind in KINDS:
        alarms = []
        for seed in range(NOISE_RUNS):
            events = noise(network, kind, seed)
            test = {"max_radius": MAX_RADIUS, "max_duration": 14, "simulations": 19, "seed": seed, "top": 1}
            scan = partial(netspot.emerging, network.overlay(events, **reading), **test, threads=bench.threads)
            results = [
                scan(),
                scan(retrospective=True),
                planar.emerging(events, **test, **reading, threads=bench.threads),
            ]
            if kind == "A weekend district":
                results.append(scan(weekdays=False))
            alarms.append([result.run["found"] for result in results])
        shares = [f"{share:.1%}" for share in np.mean(alarms, axis=0)]
        yield kind, *shares, *[""] * (4 - len(shares))


def further_alarms(bench, kind, seeds):
    """Count the false alarms of the prospective scan on streets."""
    network = netspot.load_network(netspot.synthetic.city().streets)
    test = {"max_duration": 14, "simulations": 19, "top": 1, "threads": bench.threads}
    reading = {"events_crs": network.crs, "count": "times"}
    overlays = ((network.overlay(noise(network, kind, seed), **reading), seed) for seed in seeds)
    return sum(netspot.emerging(overlay, MAX_RADIUS, **test, seed=seed).run["found"] for overlay, seed in overlays)


def closer_look(bench):
    seeds = range(NOISE_RUNS, 5 * NOISE_RUNS)
    for kind in ("A citywide trend", "Rows with counts"):
        yield kind, len(seeds), f"{further_alarms(bench, kind, seeds) / len(seeds):.1%}"


def first_alarms(bench, network, per_day, seed):
    """Return the first day with an alarm at 0.05 and with one of once a year, and that day's true and false ones."""
    added, streets = outbreak(network, seed, per_day, WATCHED_DAYS)
    events, first = pd.concat([noise(network, "Even", seed), added]), np.inf
    for day in range(1, WATCHED_DAYS + 1):
        overlay = network.overlay(events, events_crs=network.crs, until=str(LAST_DAY - WATCHED_DAYS + day))
        found = netspot.emerging(overlay, MAX_RADIUS, max_duration=14, simulations=119, threads=bench.threads).hotspots
        true = shapely.dwithin(found.geometry.to_numpy(), streets, 0.01)
        first = min(first, day if true.any() else np.inf)
        if (found.recurrence_days[true] >= 365).any():
            return first, day, true.sum(), (~true).sum()
    return first, np.inf, true.sum(), (~true).sum()


def detection(bench):
    network = netspot.load_network(netspot.synthetic.city().streets)

    def days(values):
        quartiles = np.quantile(values, [0.5, 0.25, 0.75], method="inverted_cdf")
        middle, low, high = (f"{day:.0f}" if day < np.inf else f"over {WATCHED_DAYS}" for day in quartiles)
        return f"{np.isfinite(values).mean():.0%}", f"{middle} ({low} to {high})"

    for per_day in (0.5, 1, 2, 4):
        runs = [first_alarms(bench, network, per_day, seed) for seed in range(OUTBREAK_RUNS)]
        first, yearly, true, false = np.transpose(runs)
        yield per_day, *days(first), *days(yearly), f"{true.sum():.0f}", f"{false.sum():.0f}"


if __name__ == "__main__":
    bench = start(__doc__)
    scans = ["Streets", "Streets, retrospective", "Plane", "Streets, --no-weekdays"]
    bench.table("False alarms", ["Noise", *scans], false_alarms(bench))
    bench.table("Further data sets", ["Noise", "Data sets", "False alarms"], closer_look(bench))
    alarms = ["Found at 0.05", "Days", "Found at once a year", "Days", "True listed", "False listed"]
    bench.table("Days to detection", ["Added per day", *alarms], detection(bench))
