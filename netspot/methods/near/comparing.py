"""The test: the events around the facilities, against those around comparable places.

The streets around each place are searched once. A simulation then deals the facilities out anew among their own places
and the comparable ones, which takes one addition for each facility and radius.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Floats, Ints
from netspot.network.streets import StreetNetwork
from netspot.significance.familywise import joint_p_value, joint_scores
from netspot.significance.montecarlo import Streams, simulate
from netspot.significance.settings import Settings
from netspot.traversal.graph import Graph, Places, running_total
from netspot.traversal.grounds import GroundList, events_within, lengths_within
from netspot.traversal.sampling import places_at

# The comparable places along the streets: so many for each facility, but within these limits for all, and in a class.
_PER_FACILITY, _FEWEST, _MOST, _FEWEST_IN_CLASS = 20, 20_000, 100_000, 1000
# A shape is set beside so many points of its own ground.
_SAMPLED = 9
_BATCH = 32


class Counted(NamedTuple):
    """Places at an `edge` and `offset`, with a row each of the `events` within every radius.

    `size` is how many points a place is worth there: 1 for a point, and more for a shape, which has more street around.
    """

    edge: Ints
    offset: Floats
    events: Floats
    size: Floats

    @classmethod
    def of(cls, graph: Graph, places: Places, grounds: GroundList, radii: Floats) -> Self:
        """Count the events around some grounds."""
        events, first = events_within(graph, places, grounds, radii), grounds.first
        edge, offset, size = grounds.edge[first[:-1]], grounds.low[first[:-1]], np.ones(events.shape)
        shapes = np.flatnonzero((np.diff(first) > 1) | (grounds.high[first[:-1]] > offset))
        if len(shapes):
            own = grounds.take(shapes)
            points = _points_on(own)
            around = lengths_within(graph, places, points, radii).reshape(len(shapes), _SAMPLED, -1)
            size[shapes] = lengths_within(graph, places, own, radii) / around.mean(axis=1)
            edge[shapes], offset[shapes] = points.edge[_SAMPLED // 2 :: _SAMPLED], points.low[_SAMPLED // 2 :: _SAMPLED]
        return cls(edge, offset, events, size)

    def take(self, chosen: Ints | Bools) -> "Counted":
        """Return some of the places."""
        return Counted(*(column[chosen] for column in self))  # type: ignore[arg-type]

    def without(self, others: "Counted") -> "Counted":
        """Leave out one place for each of the `others` that lies there."""

        def numbered(places: Counted) -> pd.MultiIndex:
            keys = pd.DataFrame({"edge": places.edge, "offset": places.offset.round(1)})
            return pd.MultiIndex.from_frame(keys.assign(copy=keys.groupby(["edge", "offset"]).cumcount()))

        return self.take(~numbered(self).isin(numbered(others)))


def _points_on(grounds: GroundList) -> GroundList:
    """Return `_SAMPLED` points on each ground, evenly spread. A stretch of no length counts a little."""
    total = running_total(grounds.high - grounds.low + 1e-3)
    start, stop = total[grounds.first[:-1], None], total[grounds.first[1:], None]
    position = (start + (stop - start) * (np.arange(_SAMPLED) + 0.499) / _SAMPLED).ravel()
    at = np.searchsorted(total, position, side="right") - 1
    # Rounding hides the last digits, which depend on the grounds before.
    offset = np.minimum(grounds.low[at] + (position - total[at]).round(3), grounds.high[at])
    return GroundList.at(grounds.edge[at], offset)


def classes_of(streets: StreetNetwork, edge: Ints) -> Ints:
    """Return the class of street of some edges. A facility is compared within its own."""
    return np.zeros(len(edge), np.int64) if streets.strata is None else streets.strata.of_edge[edge]


def along_streets(streets: StreetNetwork, edge: Ints, seed: int) -> GroundList:
    """Spread comparable places by length and exposure, over each class that has a facility on one of these edges."""
    graph = streets.graph if streets.strata is None else streets.strata.filled(streets.graph)
    of_edge, random = classes_of(streets, np.arange(len(graph.length))), np.random.default_rng(seed)
    each = max(np.clip(_PER_FACILITY * len(edge), _FEWEST, _MOST) / len(edge), 2)
    found = []
    for stratum, facilities in zip(*np.unique(of_edge[edge], return_counts=True), strict=True):
        count = max(int(each * facilities), _FEWEST_IN_CLASS)
        # One in each equal share of the streets gives a far steadier mean than as many anywhere.
        shares = (np.arange(count) + random.random(count)) / count
        found.append(places_at(graph._replace(density=graph.density * (of_edge == stratum)), shares))
    return GroundList.at(*map(np.concatenate, zip(*found, strict=True)))


class _Deck(NamedTuple):
    """The events per point at all places of one class, the facilities' first, and the facilities' `_stand_ins`."""

    rates: Floats
    step: Ints
    scale: Floats


@dataclass(frozen=True, eq=False)
class CrossK:
    """The `events` around each facility and those `expected`, with a column for each of the `radii`.

    `rarity` is the share of the comparable places that have as many. `simulated` has the pairs of each simulation,
    and `low` and `high` bound what chance gives.
    """

    radii: Floats
    events: Floats
    expected: Floats
    rarity: Floats
    simulated: Floats
    low: Floats
    high: Floats
    settings: Settings

    @classmethod
    def of(
        cls, streets: StreetNetwork, own: Counted, others: Counted, radii: Floats, settings: Settings, *, stacks: bool
    ) -> Self:
        """Compare facilities with other places. With `stacks`, facilities that share a place move together."""
        expected, rarity = np.empty((2, *own.events.shape))
        own_class, other_class, decks = classes_of(streets, own.edge), classes_of(streets, others.edge), []
        for stratum in np.unique(own_class):
            held = own_class == stratum
            facilities, comparable = own.take(held), others.take(other_class == stratum)
            usual = comparable.events / comparable.size
            # Sorting makes the outcome the same for any order of the rows.
            usual = usual[np.lexsort((usual.sum(axis=1), comparable.offset, comparable.edge))]
            expected[held] = facilities.size * usual.mean(axis=0)
            step, scale = _stand_ins(facilities.size, usual.mean(axis=0))
            rarity[held] = _rarity(facilities.events / scale, step, usual)
            rates = facilities.events / facilities.size
            keys = np.column_stack([facilities.edge, facilities.offset, rates, facilities.size])
            _, first, copies = np.unique(keys, axis=0, return_index=True, return_counts=True)
            first, copies = (first, copies[:, None]) if stacks else (first.repeat(copies), np.ones(1, np.int64))
            decks.append(_Deck(np.vstack([rates[first], usual]), step[first], scale[first] * copies))
        simulated, low, high = np.empty((0, len(radii))), *np.full((2, len(radii)), np.nan)
        if settings.simulations:
            simulated, by_the_rest = simulate(partial(_dealt, decks), settings, batch=_BATCH).transpose(1, 0, 2)
            # The data are set beside the places that are left, and so is each simulation.
            spread = np.quantile(simulated - by_the_rest, [settings.alpha / 2, 1 - settings.alpha / 2], axis=0)
            low, high = np.maximum(_sum(expected) + spread, 0)
        return cls(radii, own.events, expected, rarity, simulated, low, high, settings)

    def table(self) -> pd.DataFrame:
        """Return a row for each radius."""
        pairs, expected = self.events.sum(axis=0), _sum(self.expected)
        columns = {"pairs": pairs.astype(np.int64), "expected": expected, "low": self.low, "high": self.high}
        return pd.DataFrame({"radius": self.radii, **columns, "ratio": ratio(pairs, expected)})

    def p_value(self, beyond: int = 0) -> float:
        """Test all radii at once, or the pairs that lie `beyond` the first so many."""
        pairs = np.pad(np.vstack([self.events.sum(axis=0), self.simulated]), ((0, 0), (1, 0)))
        farther = np.maximum(pairs[:, beyond + 1 :] - pairs[:, beyond, None], 0)
        return joint_p_value(farther[0], farther[1:])

    def stands_out(self) -> Bools:
        """Mark the facilities that are busier at the largest radius than chance makes any of so many."""
        return self.rarity[:, -1] * len(self.rarity) <= self.settings.alpha

    def steps_held(self) -> int:
        """Return how many radii the excess spans: up to its clearest, and on while it is significant beyond.

        K itself stays high far beyond that, since each radius holds the excess of all the smaller ones.
        """
        if not self.p_value() <= self.settings.alpha:
            return 0
        steps = range(int(joint_scores(self.events.sum(axis=0), self.simulated)[0].argmax()) + 1, len(self.radii))
        return next((step for step in steps if self.p_value(step) > self.settings.alpha), len(self.radii))


def ratio(events: Floats, expected: Floats) -> Floats:
    """Divide. With neither events nor any expected, that is NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return events / expected


def _stand_ins(size: Floats, mean: Floats) -> tuple[Ints, Floats]:
    """Return, for each facility and radius, the step and the scale at which a point's events stand in for its own.

    A shape has as much street around it as a point has within some larger radius, and varies about as little. One
    point's events within the same radius, times the size, would have the same `mean` and vary far too much.
    """
    own = np.broadcast_to(np.arange(len(mean)), size.shape)
    step = np.where((size > 1) & (mean > 0), np.searchsorted(mean, size * mean, side="right") - 1, own).clip(own)
    return step, size * np.divide(mean, mean[step], out=np.ones(size.shape), where=mean > 0)


def _rarity(events: Floats, step: Ints, usual: Floats) -> Floats:
    """Return the share of the `usual` places, and the facility itself, that have as many `events` at each step."""
    fewer = np.empty(events.shape)
    for own, column in enumerate(usual.T):
        fewer[step == own] = np.searchsorted(np.sort(column), events[step == own])
    return 1 - fewer / (len(usual) + 1)


def _sum(rows: Floats) -> Floats:
    """Add up rows in a way that does not depend on their order."""
    total: Floats = np.sort(rows, axis=0).sum(axis=0)
    return total


def _dealt(decks: list[_Deck], streams: Streams) -> Floats:
    """Return for each simulation its pairs, and those that the remaining places lead to expect."""
    scores = np.zeros((len(streams), 2, decks[0].rates.shape[1]))
    for rates, step, scale in decks:
        total, rest = rates.sum(axis=0), len(rates) - len(step)
        # weight[r, s] is how much the rates at the step s count at the radius r, for all facilities together.
        weight = np.array([np.bincount(own, scales, len(total)) for own, scales in zip(step.T, scale.T, strict=True)])
        for score, random in zip(scores, streams, strict=True):
            drawn = rates[random.choice(len(rates), len(step), replace=False)]
            score[0] += np.einsum("fr,fr->r", np.take_along_axis(drawn, step, axis=1), scale)
            score[1] += np.einsum("rs,s->r", weight, total - drawn.sum(axis=0)) / rest
    return scores
