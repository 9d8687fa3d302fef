"""`detect`: how many of its hotspots are false, whether they last, and what it says of intersections."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import netspot
from benchmarks.harness import matches, plant, uniform_points
from benchmarks.promises import CITIES, Promise, network, path
from netspot.overlay.public import streets_of

SAYS = "intersections are worse than blocks"
EVENTS, RUNS = 50_000, 3
# The first year, the first one that is held back, and the last.
YEARS = {"Seattle": (2010, 2015, 2019), "Houston": (2016, 2020, 2023), "Philadelphia": (2015, 2019, 2021)}


def worse_at_intersections(streets, events, times, seed, *, stacked=True):
    """Return events that follow the traffic, but are so many `times` as likely at any intersection.

    If `stacked`, those lie on its middle, as many cities place them.
    """
    random, inner = np.random.default_rng([seed, 4]), streets_of(streets)
    sites, pieces = inner.sites, inner.sites.pieces
    # A street with no count has a tenth of the mean traffic.
    traffic = np.where(inner.strata.counted, 1, 0.1) * inner.strata.filled(inner.graph).density
    crossing = sites.is_intersection[sites.owner]
    rate = (pieces.high - pieces.low) * traffic[pieces.edge] * np.where(crossing, times, 1)
    piece = random.choice(len(rate), events, p=rate / rate.sum())
    xy = inner.shapes.points(pieces.edge[piece], random.uniform(pieces.low[piece], pieces.high[piece]))
    if stacked:
        xy[crossing[piece]] = sites.center_xy[sites.owner[piece[crossing[piece]]]]
    return pd.DataFrame(xy, columns=["x", "y"])


def says_so(result):
    return SAYS in " ".join(result.run["cautions"])


def with_traffic(data, city):
    if city == "Seattle":
        return network(data, city, exposure="AWDT", exposure_file=path(data, city, "traffic_2018.parquet"))
    return network(data, city, exposure="adt") if city == "Houston" else network(data, city)


def detect(bench, streets, *parts):
    return netspot.local_k(streets.overlay(pd.concat(parts), events_crs=streets.crs), 100, threads=bench.threads)


def false_hotspots(bench):
    streets, true, listed = network(bench.data, "Seattle"), 0, 0
    for seed in range(10):
        added, shapes = plant(streets, 20, 100.0, seed, each=15)
        found = matches(detect(bench, streets, uniform_points(streets, 20_000, seed), added), shapes).any(axis=0)
        true, listed = true + found.sum(), listed + len(found)
    yield Promise(
        "`detect`",
        "Chance accounts for at most 5% of the hotspots",
        "Seattle's streets, 10 times with 20 weak hotspots among 20,000 even events",
        f"{listed - true} of {listed} were false",
    )


def real_years(bench):
    for city, (first, split, last) in YEARS.items():
        streets = with_traffic(bench.data, city)
        events = path(bench.data, city, CITIES[city].events)
        placed = streets.overlay(events, since=first, until=split - 1)
        result = netspot.local_k(placed, 100, threads=bench.threads)
        later = netspot.local_k(streets.overlay(events, since=split, until=last), 100, top=1, threads=bench.threads)
        spots, points = result.hotspots.to_crs(streets.crs), later.events.to_crs(streets.crs)
        # Events lie a little off the streets that they are counted on.
        on = points.sindex.query(spots.geometry, predicate="dwithin", distance=points.snap_distance.median() + 1)[0]
        again = np.bincount(on, minlength=len(spots)) > spots.expected * len(points) / len(placed)
        traffic = streets_of(streets).strata is not None
        checked = f"{city}{' with traffic' * traffic}, {first} to {split - 1}"
        yield Promise(
            "`detect`",
            "These places have more events than chance can explain",
            f"{checked}, against {split} to {last}",
            f"{again.sum()} of {len(spots)} again had more than expected",
        )
        if traffic:
            came = f"{result.run['ordinary_intersections']} of {len(spots)}"
            yield Promise(
                "`detect`",
                "Some hotspots are no worse than similar intersections",
                checked,
                f"{came}, which it {'called' if says_so(result) else 'did not call'} most of the list",
            )


def intersections(bench):
    streets = with_traffic(bench.data, "Seattle")
    for times, planted, checked in (
        (4, 0, "intersections 4 times as bad as blocks"),
        (4, 10, "the same, and 10 true hotspots"),
        (1, 10, "only the 10 true hotspots"),
    ):
        results = []
        for seed in range(RUNS):
            added = [plant(streets, planted, 100.0, seed, each=150)[0]] if planted else []
            usual = worse_at_intersections(streets, EVENTS, times, seed, stacked=times > 1)
            results.append(detect(bench, streets, usual, *added))
        listed, ordinary = np.sum(
            [(len(each.hotspots), each.run["ordinary_intersections"]) for each in results], axis=0
        )
        yield Promise(
            "`detect`",
            f"This list mostly shows that {SAYS}",
            f"Seattle's streets and traffic, {RUNS} times with {checked}",
            f"Said in {sum(map(says_so, results))} of {RUNS}; {ordinary} of {listed} hotspots were called ordinary",
        )


def promises(bench) -> Iterator[Promise]:
    yield from false_hotspots(bench)
    yield from real_years(bench)
    yield from intersections(bench)
