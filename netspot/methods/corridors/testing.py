"""The test of the linear hotspot scan (Tang et al. 2017): a corridor against the best stretch of each simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.events.counts import count_by
from netspot.methods.corridors.kernels import best_score
from netspot.methods.corridors.layout import Layout, RouteStretch
from netspot.methods.space import SearchSpace
from netspot.methods.study import StreetStudy
from netspot.network.sites import owners_at
from netspot.overlay.placing import Placed
from netspot.runtime.parallel import checkpoint
from netspot.significance.likelihood import log_likelihood_ratios
from netspot.significance.montecarlo import Streams, simulate
from netspot.significance.settings import Settings
from netspot.traversal.graph import make_places

_EVENTS_PER_BATCH = 1_000_000
_LARGEST_BATCH = 25


class Tested(NamedTuple):
    """Each corridor's `score` and the null's measure `inside` it, and the best scores of the `simulated` data."""

    score: Floats
    inside: Floats
    simulated: Floats


@dataclass(frozen=True, eq=False)
class StretchScan:
    """All long enough stretches of a `space`, whose grounds have this `measure` under its null model.

    `weights` has the weight of each event, sorted by class of street and by weight and with a mean of 1,
    or is None if all weigh alike.
    """

    space: SearchSpace
    layout: Layout
    nearest_end: Ints
    measure: Floats
    weights: Floats | None

    def simulate(self, streams: Streams) -> Floats:
        """Return the best score of a null data set from each stream."""
        return np.array([self._best(random) for random in streams])

    def _best(self, random: np.random.Generator) -> float:
        layout, pieces = self.layout, np.arange(len(self.layout.ground))
        events = np.zeros(len(pieces), np.int64)
        for places in self.space.scattered_in_shares(random):
            checkpoint()
            piece = owners_at(layout.first, layout.pieces.high, pieces, places.edge, places.offset)
            events += np.bincount(piece, minlength=len(pieces))
        ground, worth = layout.ground, events.astype(float)
        if self.weights is not None:
            worth = self._dealt(self.weights, events, random)
            ground = ground.repeat(events)
        count = np.bincount(ground, worth, layout.grounds).astype(float, copy=False)
        return best_score(layout.stations, self.nearest_end, count, self.measure, self.space.totals)

    def _dealt(self, weights: Floats, events: Ints, random: np.random.Generator) -> Floats:
        """Deal the weights out to so many simulated `events` on each piece. A row stays in its class of street."""
        if self.space.stratum is None:
            return random.permutation(weights)
        dealt, stratum = np.empty(len(weights)), self.space.stratum[self.layout.pieces.edge].repeat(events)
        dealt[np.lexsort((random.random(len(weights)), stratum))] = weights
        return dealt


def target_space(study: StreetStudy) -> SearchSpace:
    """Return the space of the target events alone."""
    placed, places = study.placed, study.placed.places
    if placed.in_parts.head.target is None:
        return study.space
    cases = placed.by_place(lambda table: table.targets)
    kept = np.flatnonzero(cases)
    cases = cases[kept]
    own = make_places(places.edge[kept], places.offset[kept], cases, None, len(placed.streets.graph.length))
    return SearchSpace.of(replace(placed, places=own))


def scan_of(events: Placed, space: SearchSpace, layout: Layout, nearest_end: Ints) -> StretchScan:
    """Set up the scan of the target events, whose `space` it is."""
    weights = None
    if events.in_parts.head.weight is not None:
        stratum = np.zeros(len(space.graph.length), np.int64) if space.stratum is None else space.stratum
        counts = count_by(events.in_parts, lambda part: {"stratum": stratum[events.places.edge[part.place]]})
        assert counts.weight is not None
        weights = counts.weight.repeat(counts.targets)
        weights /= weights.mean()
    return StretchScan(space, layout, nearest_end, layout.by_ground(space.graph.density[layout.pieces.edge]), weights)


def judge(
    scan: StretchScan, corridors: Sequence[RouteStretch], rank_of: Ints, worth: Floats, settings: Settings
) -> Tested:
    """Score the ranked corridors by what the events on each ground are `worth`, and run the simulations.

    A corridor's score is the lesser of two: that of its own grounds, and that of its whole stretch. By the first, an
    intersection speaks for one corridor only. By the second, no score exceeds the best of the stretches that
    simulations search, however the corridors were chosen.
    """
    totals = scan.space.totals
    count = worth if scan.weights is None else worth * (totals.events / worth.sum())
    grounds = [scan.layout.grounds_of(corridor) for corridor in corridors]
    whole = [np.array([values[held].sum() for held in grounds]) for values in (count, scan.measure)]
    own = [np.bincount(rank_of, values, len(corridors) + 1)[1:].astype(float) for values in (count, scan.measure)]
    score = np.minimum(log_likelihood_ratios(own[0], own[1], totals), log_likelihood_ratios(whole[0], whole[1], totals))
    # The run stops early only once the highest score is hopeless, which need not be that of the first corridor.
    batch = int(np.clip(_EVENTS_PER_BATCH // totals.events, 1, _LARGEST_BATCH))
    return Tested(score, own[1], simulate(scan.simulate, settings, batch=batch, observed=float(score.max())))
