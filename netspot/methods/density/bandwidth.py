"""Choosing the bandwidth by how well a map of some events foretells the others."""

import math
from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats
from netspot.errors import InputError
from netspot.messages import Message
from netspot.methods.density.moments import Spots
from netspot.methods.density.smoothing import Effort, Sources, smooth, sources_on, spots_on
from netspot.network.streets import StreetNetwork
from netspot.runtime.progress import stage
from netspot.traversal.graph import Graph, Places

_ROUND = (1, 1.5, 2, 3, 5, 7)
# Less than a block gives a dot on each junction, and no map of streets.
_LEAST_METERS, _MOST_METERS = 100.0, 2000.0
# A bandwidth of more edges than this is a mistake, and would take long.
_MOST_EDGES = 500
_FOLDS = 5
_ENOUGH = 20_000
# A score is close to the best within so much log likelihood per event, and this share of the best one.
_CLOSE, _CLOSE_SHARE = 0.05, 0.25
# This part of each map is spread evenly, or one lone event would rule out all bandwidths that do not reach it.
_EVEN_PART = 0.05
# The search ends once so many wider bandwidths did worse than one that beat an even map, whose score is 0.
_DECLINES = 3
_ROUGH = Effort(walks=1_000_000, bundles=0)


class _Fold(NamedTuple):
    """The `sources` of a map, with a weight of 1 in all, and the events that were `left_out`, with their `weight`."""

    sources: Sources
    left_out: Spots
    weight: Floats


def widest(graph: Graph) -> float:
    """Return the largest bandwidth that is accepted."""
    return float(_MOST_EDGES * graph.length.mean())


def candidates(streets: StreetNetwork, piece: float) -> list[float]:
    """Return round bandwidths that suit the streets, rising from no less than the longest `piece`."""
    ends = streets.shapes.ends.reshape(-1, 2)
    most = min(math.hypot(*np.ptp(ends, axis=0)) / 2, widest(streets.graph))
    least, most = (most / 100, most) if streets.crs is None else (_LEAST_METERS, min(most, _MOST_METERS))
    least = max(least, piece * (1 - 1e-9))
    power = math.floor(math.log10(least))
    rising = [size for shift in range(4) for step in _ROUND if (size := float(f"{step}e{power + shift}")) >= least]
    return [size for size in rising if size <= most] or rising[:1]


def choose_bandwidth(graph: Graph, places: Places, weight: Floats, rising: list[float]) -> float:
    """Return the narrowest bandwidth whose likelihood in cross-validation is close to the best.

    `weight` is that of each place. The peak of the likelihood is flat, so where it lies hangs on a few events, while
    the slope that leads up to it does not.
    """
    folds, scores = _folds(graph, places, weight), []
    judged = sum(fold.weight.sum() for fold in folds)
    with stage("Choosing the bandwidth", len(rising)) as advance:
        for bandwidth in rising:
            scores.append(sum(_log_likelihood(graph, fold, bandwidth) / judged for fold in folds))
            advance(1)
            if max(*scores[-_DECLINES:], 0) < max(scores):
                break
    if max(scores) <= 0:
        # No map did better than an even one, and the widest is the least presuming.
        return rising[-1]
    least = max(scores) - min(_CLOSE, _CLOSE_SHARE * max(scores))
    return next(bandwidth for bandwidth, score in zip(rising, scores, strict=False) if score >= least)


def _folds(graph: Graph, places: Places, weight: Floats) -> list[_Fold]:
    """Deal the events out at random. They are sorted along the streets, so the order of the rows plays no part.

    Those at one place are dealt one by one, as if they lay a step apart. So the choice does not hang on the last
    digits of the coordinates, and a junction's events foretell each other, as they foretell later ones.
    """
    if np.count_nonzero(weight) < 2:
        raise InputError(
            Message("All events lie at one place, so no bandwidth can be chosen from them. Give --bandwidth.")
        )
    events = np.diff(places.cases) * (weight > 0)
    # Rows that all come several times are no more evidence than once.
    events = np.round(events / events.min(initial=np.inf, where=events > 0))
    # There may be tens of millions of places, so little is kept for each.
    events = events.astype(np.min_scalar_type(-1 - int(events.max())))
    random, undealt, folds = np.random.default_rng(0), events.copy(), []
    for fold in range(min(_FOLDS, math.ceil(_FOLDS * _ENOUGH / events.sum()))):
        dealt = random.binomial(undealt, 1 / (_FOLDS - fold)).astype(events.dtype)
        undealt -= dealt
        rest, scored = weight * (1 - dealt / np.maximum(events, 1)), np.flatnonzero(dealt)
        if not len(scored) or not rest.any():
            continue
        scored = scored[:: math.ceil(len(scored) / _ENOUGH)].copy()
        rest /= rest.sum()
        left_out = spots_on(graph, places.edge[scored], places.offset[scored])
        sources = sources_on(graph, places.edge, places.offset, rest)
        folds.append(_Fold(sources, left_out, weight[scored] * (dealt[scored] / events[scored])))
    return folds


def _log_likelihood(graph: Graph, fold: _Fold, bandwidth: float) -> float:
    foretold = smooth(graph, fold.sources, fold.left_out, bandwidth, _ROUGH).per_meter
    return float((fold.weight * np.log(_EVEN_PART + (1 - _EVEN_PART) * foretold * graph.length.sum())).sum())
