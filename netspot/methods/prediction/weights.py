"""Sorting weighted rows into a few classes, each of which is predicted as plain events."""

from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.events.counts import Counts

_MOST_CLASSES = 4


class WeightClass(NamedTuple):
    """Events of like weight: their `counts` per site, their mean `weight`, and its squared relative error."""

    counts: Floats
    weight: float
    doubt: float


def weight_classes(
    site: Ints, count: Ints | Floats | None, target: Bools | None, weight: Floats | None, sites: int
) -> list[WeightClass]:
    """Return the classes of the target rows that weigh more than 0, the lightest first.

    Each of a few distinct weights is a class. More are cut into bins with about the same total weight.
    """
    count = np.ones(len(site)) if count is None else count.astype(float, copy=False)
    if target is not None:
        count = count * target
    if weight is None:
        return [WeightClass(np.bincount(site, count, sites).astype(float, copy=False), 1.0, 0.0)] if count.any() else []

    used = (count > 0) & (weight > 0)
    site, count, weight = site[used], count[used], weight[used]
    # Summing over sorted distinct weights makes the last digits independent of the order of the rows.
    values, value = np.unique(weight, return_inverse=True)
    events = np.bincount(value, count).astype(float, copy=False)
    group = np.arange(len(values)) if len(values) <= _MOST_CLASSES else _bins(values * events)
    row_group = group[value]
    return [
        WeightClass(
            np.bincount(site, count * (row_group == chosen), sites).astype(float, copy=False),
            *_mean_weight(values[group == chosen], events[group == chosen]),
        )
        for chosen in np.unique(group)
    ]


def effective_weight(counts: Counts) -> float:
    """Return the weight of an event in a count that varies as much as the sum of these events' weights."""
    return 1.0 if counts.weight is None else float(np.average(counts.weight, weights=counts.worth / counts.worth.max()))


def _bins(mass: Floats) -> Ints:
    middle = (np.cumsum(mass) - mass / 2) / mass.sum()
    bins: Ints = np.minimum(middle * _MOST_CLASSES, _MOST_CLASSES - 1).astype(np.int64)
    return bins


def _mean_weight(values: Floats, events: Floats) -> tuple[float, float]:
    if len(values) == 1:
        return float(values[0]), 0.0
    mean = np.average(values, weights=events)
    return float(mean), float(np.average((values / mean - 1) ** 2, weights=events) / events.sum())
