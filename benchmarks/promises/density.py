"""`density`: whether the bandwidth that it chooses is steady, and whether its map holds later events."""

from collections.abc import Iterator

import numpy as np
import shapely

import netspot
from benchmarks.promises import Promise, network
from benchmarks.promises.emerging import dated

# The first day, the first one that is held back, and the last.
SPLITS = {
    "Seattle": ("2010", "2015", "2019-12-31"),
    "Houston": ("2016", "2020", "2023-12-31"),
    "Philadelphia": ("2015", "2018", "2020-12-31"),
    "Cambridge": ("2010", "2013", "2015-12-31"),
    "San Francisco": ("2018-12-01", "2018-12-16", "2018-12-31"),
}
OTHERS = (50, 300, 1000)
SHARE = 0.1


def held(pieces, later):
    """Return the share of the `later` points on the densest pieces, up to a share of the streets."""
    order = np.argsort(-pieces.density.to_numpy(), kind="stable")
    densest = order[pieces["length"].to_numpy()[order].cumsum() <= SHARE * pieces["length"].sum()]
    return np.isin(later, densest).mean()


def replay(bench, city):
    streets, events, (first, split, last) = network(bench.data, city), dated(bench.data, city), SPLITS[city]
    earlier, later = events[(events.date >= first) & (events.date < split)], events[events.date.between(split, last)]

    def mapped(table, bandwidth=None):
        return netspot.density(streets.overlay(table, events_crs=streets.crs), bandwidth, threads=bench.threads)

    random = np.random.default_rng(0)
    angle = random.uniform(0, 2 * np.pi, len(earlier))
    moved = earlier.assign(x=earlier.x + 2 * np.cos(angle), y=earlier.y + 2 * np.sin(angle))
    result = mapped(earlier)
    others = (mapped(table) for table in (moved, earlier.sample(frac=0.5, random_state=0), later))
    chosen, *steady = (f"{each.run['parameters']['bandwidth']:,.0f}" for each in (result, *others))
    piece = result.density.sindex.nearest(shapely.points(later.x, later.y), return_all=False)[1]
    shares = ", ".join(f"{held(mapped(earlier, size).density, piece):.0%} at {size:,} m" for size in OTHERS)
    return Promise(
        "`density`",
        f"A bandwidth of {chosen} m was chosen, among those from 100 m up",
        f"{city}, {len(earlier):,} events before {split}",
        f"Its densest {SHARE:.0%} of streets held {held(result.density, piece):.0%} of later events ({shares}). "
        f"With the points moved by 2 m, half of them, and the later ones, it chose {' m, '.join(steady)} m",
    )


def promises(bench) -> Iterator[Promise]:
    for city in SPLITS:
        yield replay(bench, city)
