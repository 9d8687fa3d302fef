"""Which kinds and times are more common at a place than at similar sites, beyond chance.

A place's events are compared with those of similar sites in the same year, so a code that changes over the years
misleads no one. The test is the exact one of Mantel and Haenszel (1959), with the correction of Holm (1979).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaln

from netspot.arrays import Bools, Floats, Ints
from netspot.io.text import TEXT
from netspot.methods.profile.kinds import BLANK, OTHERS, Grouping
from netspot.network.streets import StreetNetwork

LEVEL = 0.05

# Sites are told apart only so far that this share of a place's events have so many others to be compared with.
_MOST_COMPARED, _ENOUGH = 0.9, 100
# A value with fewer events, at the place and at similar sites together, is not worth a comparison.
_FEWEST = 5
_BANDS = 3
_NEGLIGIBLE = 1e-20


class Peers(NamedTuple):
    """The `group` of each site, and what those of one group have in common, in `words`."""

    group: Ints
    words: str


def similar_sites(streets: StreetNetwork, events: Ints, chosen: Bools) -> Peers:
    """Group the sites, which have so many `events`, as finely as leaves enough to compare the `chosen` ones with."""
    sites, strata = streets.sites, streets.strata
    traits = {"kind": sites.is_intersection.astype(np.int64)}
    edge, meters = sites.pieces.edge, sites.pieces.high - sites.pieces.low
    if strata is not None and strata.labels is not None:
        # A site takes the busiest of its classes, so an intersection goes by its main road.
        label = strata.label[edge]
        busy = np.bincount(label, meters * (events / sites.length)[sites.owner]) / np.bincount(label, meters).clip(1e-9)
        traits["class"] = _greatest(sites.owner, np.argsort(np.argsort(busy, kind="stable"))[label]).astype(np.int64)
    if strata is not None and strata.exposure is not None:
        traffic = _greatest(sites.owner, np.where(strata.counted, strata.exposure, 0)[edge])
        traits["level of traffic"] = np.where(traffic > 0, 1 + _bands(traffic, events * (traffic > 0)), 0)
    else:
        traits["level of counts"] = _bands(events, events)
    for size in range(len(traits), 0, -1):
        *first, last = names = list(traits)[:size]
        group = np.ravel_multi_index([traits[name] for name in names], [traits[name].max() + 1 for name in names])
        has_enough = np.bincount(group, events * ~chosen)[group] >= _ENOUGH
        if events[chosen & has_enough].sum() >= _MOST_COMPARED * events[chosen].sum():
            break
    return Peers(group, f"{', '.join(first)} and {last}" if first else last)


def _greatest(owner: Ints, values: Floats | Ints) -> Floats:
    greatest = np.zeros(owner.max() + 1)
    np.maximum.at(greatest, owner, values)
    return greatest


def _bands(values: Floats | Ints, events: Ints) -> Ints:
    """Cut sites by their values into bands that have about as many events each."""
    order = np.argsort(values, kind="stable")
    cuts = np.searchsorted(np.cumsum(events[order]), events.sum() * np.arange(1, _BANDS) / _BANDS)
    return np.searchsorted(values[order][cuts], values, side="right")


def compare(groupings: list[Grouping], events: Ints, inside: Bools, group: Ints, year: Ints) -> pd.DataFrame:
    """Test each value of each grouping, and return them with the clearest first.

    Each row stands for so many `events`, lies `inside` the place or not, and has the `group` of its site and a `year`,
    or −1. `expected` is what the place would have with the shares of the others, and `p_value` allows for all tests.
    """
    cell = group * (year.max() + 2) + year + 1
    cells = np.unique(cell[inside])
    rows = np.flatnonzero(np.isin(cell, cells))
    cell, found = 2 * np.searchsorted(cells, cell[rows]) + inside[rows], []
    for by, code, values, is_column in groupings:
        size = len(values) + 1
        table = np.bincount(cell * size + code[rows] + 1, events[rows], 2 * len(cells) * size).astype(np.int64)
        others, own = table.reshape(len(cells), 2, size)[:, :, 1:].transpose(1, 0, 2)
        drawn, rest = own.sum(axis=1), others.sum(axis=1)
        for at, value in enumerate(values):
            marked = own[:, at] + others[:, at]
            if value in (BLANK, OTHERS, "") or not _FEWEST <= marked.sum() < (drawn + rest).sum() or not rest.any():
                continue
            expected = np.where(rest > 0, drawn * others[:, at] / rest.clip(1), own[:, at]).sum()
            p = chance_of_so_many(int(own[:, at].sum()), drawn, marked, drawn + rest)
            name = f"{by}={value}" if is_column else value
            found.append((name, by, value, own[:, at].sum(), round(expected, 6), p))
    types = {"name": TEXT, "by": TEXT, "value": TEXT, "events": np.int64, "expected": float, "p_value": float}
    tests = pd.DataFrame(found, columns=list(types)).astype(types).sort_values("p_value", kind="stable")
    tests.insert(5, "ratio", tests["events"] / tests["expected"])
    tests["p_value"] = np.maximum.accumulate(tests["p_value"].to_numpy() * np.arange(len(tests), 0, -1)).clip(max=1)
    return tests.assign(more_common=tests["p_value"] <= LEVEL).reset_index(drop=True)


def chance_of_so_many(seen: int, drawn: Ints, marked: Ints, total: Ints) -> float:
    """Return the chance of at least `seen` marked ones, when from each of some urns so many are `drawn` blindly."""
    chances, least = np.ones(1), 0
    for n, k, size in zip(drawn.tolist(), marked.tolist(), total.tolist(), strict=True):
        x = np.arange(max(n + k - size, 0), min(n, k) + 1)
        log = -(gammaln(x + 1) + gammaln(k - x + 1) + gammaln(n - x + 1) + gammaln(size - k - n + x + 1))
        own, skipped = _trimmed(np.exp(log - log.max()))
        chances, more = _trimmed(np.convolve(chances, own / own.sum()))
        least += int(x[0]) + skipped + more
    return min(max(float(chances[max(seen - least, 0) :].sum()), _NEGLIGIBLE), 1.0)


def _trimmed(chances: Floats) -> tuple[Floats, int]:
    """Cut off both negligible tails, and say how many values went at the start."""
    kept = np.flatnonzero(chances > _NEGLIGIBLE)
    return chances[kept[0] : kept[-1] + 1], int(kept[0])
