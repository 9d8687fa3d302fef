"""Measure the sampling scans: their power against the least share, the net and the sample, and their false alarms."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

import planar
from benchmarks import plane_data as data
from benchmarks.harness import start
from netspot.significance.montecarlo import p_value, simulate
from netspot.significance.settings import checked_settings
from planar.geometry.limits import Limits
from planar.plane import Plane
from planar.sampling import options
from planar.sampling.method import SHAPES
from planar.sampling.search import SampleScan
from planar.study import read_study

PEOPLE, RUNS, SIMULATIONS = 1_000_000, 50, 99
DEFAULTS = {option.name: option.default for option in (options.NET, options.SAMPLE, options.MIN_SHARE)}
# The share of the people in the planted circle, and their rate of cases. The paper's is the first.
REGIONS = ((0.05, 0.08), (0.05, 0.06), (0.025, 0.08), (0.01, 0.12), (0.005, 0.2))


@cache
def people():
    """Return the people's plane. Its labels are replaced in each run, which spares reading them again."""
    events = data.with_cases_in(0, data.population(PEOPLE))
    return Plane.of(read_study(events, boundary=None, bounds=None, cases="case=1"))[0]


@cache
def planted(seed, share, rate):
    """Return who is a case and who is in the circle, as bits."""
    events, inside = data.with_region(seed, np.column_stack(people().pattern.located[:2]), rate, share)
    return np.packbits([events.case.to_numpy() == 1, inside], axis=1)


@cache
def scan_and_null(threads, method, net, sample, min_share):
    """Null scores depend on the people alone, so all runs of a scan are judged against one set of simulations."""
    settings = checked_settings(simulations=SIMULATIONS, threads=threads)
    scan = SampleScan(people(), Limits(0.0, 0.0, math.inf, True), settings, method, net, sample, min_share)
    return scan, simulate(scan.simulate, settings)


@cache
def trials(threads, method, region, **sizes):
    """Return, for each run, whether the first shape is significant, and its Jaccard distance from the planted one."""
    scan, null = scan_and_null(threads, method, **sizes)
    rows = []
    for seed in range(RUNS):
        case, inside = np.unpackbits(planted(seed, *region), axis=1, count=PEOPLE)
        plane = replace(scan.plane, pattern=scan.plane.with_cases(case.astype(float)))
        samples = replace(scan, plane=plane).drawn(np.random.default_rng([seed, 2]), shuffled=False)
        score, shape = scan.best_shape(samples, scan.limits, threads)
        held = inside[shape.places(plane.pattern)]
        rows.append((p_value(score, null) <= 0.05, 1 - held.sum() / (len(held) + inside.sum() - held.sum())))
    return np.array(rows).T


def power(bench, method, region=REGIONS[0], **sizes):
    """Give the share of significant runs, and in brackets the paper's power: also within a distance of 0.4."""
    significant, distance = trials(bench.threads, method, region, **(DEFAULTS | sizes))
    return f"{significant.mean():.0%} ({np.mean(significant * (distance <= 0.4)):.0%})"


def by_least_share(bench):
    for method in ("allrect", "cnet"):
        for share in (0, 0.005, 0.01, 0.02, 0.04):
            yield method, f"{share:.1%}", *(power(bench, method, region, min_share=share) for region in REGIONS)


def by_net_and_sample(bench):
    sizes = [(20, 4000), (50, 4000), (100, 4000), (100, 2000), (100, 1000)]
    for net, sample in sizes:
        # `center` has no use for a net.
        nets = {method: DEFAULTS["net"] if method == "center" else net for method in SHAPES}
        yield net, f"{sample:,}", *(power(bench, method, net=nets[method], sample=sample) for method in SHAPES)


def false_alarms(bench):
    """Each run has its own simulations, which stop as soon as one beats it."""
    few = data.population(20_000)
    sample = partial(planar.sample, cases="case=1", net=30, sample=500, simulations=19, top=1, threads=bench.threads)
    for method in SHAPES:
        runs = 600 if method == options.METHOD.default else 200
        alarms = [len(sample(data.with_cases_in(i, few), method=method, seed=i).hotspots) for i in range(runs)]
        yield method, runs, f"{np.mean(alarms):.1%}"


if __name__ == "__main__":
    bench = start(__doc__)
    regions = [f"{share:.1%} at {rate / 0.04:g} times" for share, rate in REGIONS]
    bench.table("Power by least share", ["Method", "Least share", *regions], by_least_share(bench))
    bench.table("Power by net and sample", ["Net", "Sample", *SHAPES], by_net_and_sample(bench))
    bench.table("False alarms", ["Method", "Runs", "False alarms"], false_alarms(bench))
