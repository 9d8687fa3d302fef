"""Which sites are listed, in which order, and how firm that is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.methods.prediction.model import Prediction
from netspot.network.ordering import order_by
from netspot.network.sites import LEAST_RANKED_LENGTH, per_meter

_REPEATS = 20
# Besides three times its length, so many more sites may displace those of a list.
_CONTENDERS = 1000


class Scale(NamedTuple):
    """What sites are ordered by: their predicted events less the `typical`, over their `length`."""

    typical: Floats
    length: Floats

    def of(self, predicted: Floats, sites: Ints | slice = slice(None)) -> Floats:
        """Return the scores of some sites, for which so much is predicted."""
        return (predicted - self.typical[sites]) / self.length[sites]


def scale_for(order: str, typical: Floats, length: Floats, stub_of: Ints) -> Scale:
    """Return the scale of an order.

    A stub catches the events of a whole crossing on a few meters, so its rate takes in its intersection's length too.
    """
    least = np.maximum(length, LEAST_RANKED_LENGTH)
    divisor = np.where(stub_of < 0, least, least + length[stub_of]) if order == "rate" else np.ones(len(length))
    return Scale(typical * (order == "excess"), divisor)


def descending(scores: Floats) -> Ints:
    """Return the sites from the highest score down. Ties go by number, and so by geometry."""
    return order_by(-scores)


def within_share(ranked: Ints, predicted: Floats, length: Floats, share: float, order: str) -> tuple[Ints, int]:
    """Return the `ranked` sites in their final order, and how many of them fit into a `share` of all streets.

    By rate, the share is spent on the sites with the most events per meter of their own, stubs too.
    """
    sites = np.sort(ranked)
    offered = sites[descending(per_meter(predicted[sites], length[sites]))] if order == "rate" else ranked
    size = max(int(np.searchsorted(np.cumsum(length[offered]), share * length.sum() * (1 + 1e-9), side="right")), 1)
    return ranked[np.argsort(~np.isin(ranked, offered[:size]), kind="stable")], size


def firmness(prediction: Prediction, scale: Scale, lists: Sequence[tuple[Ints, int]]) -> int:
    """Return how many sites some lists would keep, on average, if made from as many other events.

    Each list is the sites that compete for it, in order, and how many of them it holds.
    """
    groups, random, kept = [ranked[: 3 * size + _CONTENDERS] for ranked, size in lists], np.random.default_rng(0), 0
    contenders, ends = np.concatenate(groups), np.cumsum([len(group) for group in groups])
    for _ in range(_REPEATS):
        scores = np.split(scale.of(prediction.repeated(contenders, random), contenders), ends[:-1])
        kept += sum(int((descending(own)[:size] < size).sum()) for own, (_, size) in zip(scores, lists, strict=True))
    return round(kept / _REPEATS)
