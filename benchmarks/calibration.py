"""Measure how often local K finds a hotspot in noise, and how often it ranks a planted one first."""

import numpy as np

import netspot
from benchmarks.harness import planted_points, print_table, start, uniform_points

RUNS = 400
EVENTS = 2000


def false_alarms(bench):
    streets = netspot.synthetic.city().streets
    traffic = np.random.default_rng(0).lognormal(size=len(streets))
    plain, exposed = (
        netspot.load_network(streets),
        netspot.load_network(streets.assign(traffic=traffic), exposure="traffic"),
    )
    noise = {
        "uniform": lambda i: plain.random_events(EVENTS, seed=i),
        "exposure": lambda i: exposed.random_events(EVENTS, seed=i),
        "controls": lambda i: plain.overlay(
            uniform_points(exposed, EVENTS, i), controls=uniform_points(exposed, 3 * EVENTS, RUNS + i)
        ),
    }
    for null, draw in noise.items():
        found = [
            [len(netspot.local_k(o, r, threads=bench.threads).hotspots) > 0 for r in (200, None)]
            for o in map(draw, range(RUNS))
        ]
        yield null, *(f"{share:.1%}" for share in np.mean(found, axis=0))


def power(bench):
    network = netspot.load_network(netspot.synthetic.city().streets)
    for added in (20, 30, 50):
        overlays = (network.overlay(planted_points(network, EVENTS, added, 1, i)) for i in range(RUNS // 4))
        first = [
            [netspot.local_k(o, r, threads=bench.threads)._events.hotspot.tail(added).eq(1).any() for r in (200, None)]
            for o in overlays
        ]
        yield added, *(f"{share:.0%}" for share in np.mean(first, axis=0))


if __name__ == "__main__":
    bench = start(__doc__)
    print_table(
        f"Runs of noise with any hotspot, of {RUNS}", ["Null model", "Radius 200", "No radius"], false_alarms(bench)
    )
    print_table(
        f"Runs whose first hotspot holds planted events, of {RUNS // 4}",
        ["Events added", "Radius 200", "No radius"],
        power(bench),
    )
