"""Measure the planar methods' false alarms and power, and their whole lists of hotspots."""

from functools import partial

import numpy as np
import shapely

import planar
from benchmarks import plane_data as data
from benchmarks.harness import start
from benchmarks.planar_lists import whole_lists
from tests.planar.plain import ODD, SQUARE, best_circle_of_any_center

CIRCLES = {
    "scan": {},
    "scan --min-radius 0": {"min_radius": 0},
    "cgc": {"method": "cgc"},
    "unified": {"method": "unified"},
    "unified --min-radius 0": {"method": "unified", "min_radius": 0},
    "nn": {"method": "nn"},
    "nn --no-calibrate": {"method": "nn", "calibrate": False},
}
# Events, study area and options.
UNIFIED = {
    "30 events": (30, SQUARE, {}),
    "1,000 events": (1000, SQUARE, {}),
    "--min-radius 0.2": (200, SQUARE, {"min_radius": 0.2}),
    "--min-radius 1": (200, SQUARE, {"min_radius": 1}),
    "--perturbation 0": (200, SQUARE, {"perturbation": 0}),
    "--perturbation 0.2": (200, SQUARE, {"perturbation": 0.2}),
    "A concave area with a hole and an island": (200, ODD, {}),
    "A strip of 40 by 1": (200, shapely.box(0, 0, 40, 1), {}),
    "--alpha 0.01": (200, SQUARE, {"alpha": 0.01}),
    "--alpha 0.2": (200, SQUARE, {"alpha": 0.2}),
}


def circles(bench):
    for name, options in CIRCLES.items():
        circle = partial(planar.circle, bounds=(0, 0, 10, 10), simulations=99, threads=bench.threads, **options)
        alarms = [len(circle(data.with_circles(i, 1)[0], seed=i, top=1).hotspots) for i in range(1000)]
        found = [
            [
                data.found_circles(circle(events, seed=i), centers) / 2
                for i in range(100)
                for events, centers in [data.with_circles(i, effect, circles=2)]
            ]
            for effect in (2, 3, 4)
        ]
        yield name, f"{np.mean(alarms):.1%}", *(f"{share:.0%}" for share in np.mean(found, axis=1))


def unified_alarms(bench):
    circle = partial(planar.circle, method="unified", simulations=99, top=1, events_crs="none", threads=bench.threads)
    for name, (n, shape, options) in UNIFIED.items():
        results = (circle(data.noise_in(shape, i, n), boundary=shape, seed=i, **options) for i in range(400))
        alarms = [len(result.hotspots) for result in results]
        yield name, f"{options.get('alpha', 0.05):.0%}", f"{np.mean(alarms):.1%}"


def cgc_shortfall(bench):
    options = {"bounds": (0, 0, 10, 10), "min_radius": 0.7, "max_radius": 5, "simulations": 0, "top": 1}
    for name, effect in (("Noise", 1), ("A hotspot of effect 4", 4), ("A hotspot of effect 10", 10)):
        short = []
        for i in range(50):
            events = data.with_circles(i, effect, n=60)[0]
            found = [planar.circle(events, method=m, threads=bench.threads, **options) for m in ("cgc", "scan")]
            best = best_circle_of_any_center(SQUARE, events, 0.7, 5)
            short.append([max(1 - result.hotspots.llr.sum() / best, 0) for result in found])
        cgc, scan = np.transpose(short)
        yield name, f"{np.mean(cgc < 0.001):.0%}", *(f"{share:.1%}" for share in (cgc.mean(), cgc.max(), scan.mean()))


def hollow_rings(bench):
    ring = partial(planar.ring, min_inner=50, min_width=20, bounds=(0, 0, 900, 900), threads=bench.threads)
    for name, inner in (("A ring from 80 to 120", 80), ("A filled circle of radius 120", 0)):
        hollow = []
        for i in range(40):
            random = np.random.default_rng(i)
            events = np.vstack([random.uniform(0, 900, (1000, 2)), data.in_ring(random, 150, 450, 450, inner, 120)])
            hollow += ring(events, simulations=19, seed=i, top=1).hotspots.hollow.tolist()
        yield name, len(hollow), f"{np.mean(hollow):.0%}"


def rings(bench):
    ring = partial(planar.ring, min_inner=50, min_width=20, bounds=(0, 0, 900, 900), threads=bench.threads)
    noise = (np.random.default_rng(i).uniform(0, 900, (5000, 2)) for i in range(400))
    alarms = [len(ring(events, simulations=19, seed=i, top=1).hotspots) for i, events in enumerate(noise)]
    yield "Noise: runs with a ring, of 400", f"{np.mean(alarms):.1%}"
    errors, extra = [], 0
    for i in range(40):
        events, planted = data.with_rings(i, i % 4 + 1)
        result = ring(events, simulations=19, seed=i)
        errors += list(data.ring_errors(result, planted))
        extra += len(result.hotspots) - len(planted)
    yield f"Planted rings within 5 units, of {len(errors)}", sum(error <= 5 for error in errors)
    yield "Largest error in center or radius", f"{max(errors):.1f}"
    yield "Further rings, in all", extra
    for name, draw in (
        ("a ring", lambda i: data.with_rings(i, 1, n=100)[0]),
        ("noise", lambda i: np.random.default_rng(i).uniform(0, 900, (100, 2))),
    ):
        scores = [
            [ring(draw(i), method=m, simulations=0, top=1).hotspots.llr[0] for m in ("dgplmr", "exact")]
            for i in range(50)
        ]
        short = 1 - np.divide(*np.transpose(scores))
        yield (
            f"Shortfall from the exact ratio, 100 events with {name}",
            f"mean {short.mean():.1%}, most {short.max():.1%}",
        )


if __name__ == "__main__":
    bench = start(__doc__)
    bench.table("Circles", ["Method", "False alarms", "Effect 2", "Effect 3", "Effect 4"], circles(bench))
    bench.table("The unified framework's level", ["Set-up", "Level", "False alarms"], unified_alarms(bench))
    header = ["Data", "Within 0.1%", "Mean", "Most", "The scan's mean"]
    bench.table("CGC against the best circle", header, cgc_shortfall(bench))
    bench.table("Rings by DGPLMR", ["Measure", "Result"], rings(bench))
    bench.table("Hollow rings", ["Planted", "Runs with a ring", "First ring hollow"], hollow_rings(bench))
    header = ["Method", "Planted", "Touched", "Listed", "False", "Extra pieces", "Median Jaccard"]
    bench.table("Whole lists", header, whole_lists(bench))
