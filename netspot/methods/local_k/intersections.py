"""Hotspots that stand out only because intersections have more events than blocks.

Traffic counts and classes spread the expected events evenly along a street, and crashes gather where streets meet. So
a list that allows for traffic can be no more than a list of ordinary intersections.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.messages import Message
from netspot.methods.space import Footprint, SearchSpace
from netspot.network.geometry import gathered
from netspot.network.sites import Sites
from netspot.results.building import Account
from netspot.significance.fdr import list_q_values
from netspot.significance.sentences import ranks
from netspot.significance.tails import exact_log_tails
from netspot.traversal.graph import ranges

_EVIDENCE_LEFT = 0.75
_LEAST_TIMES = 1.25
_PLACES_AT_ONCE = 500_000
# The shares of ordinary hotspots that are worth a note, and that make up the list.
_MANY, _MOST = 1 / 4, 2 / 3


class _Compared(NamedTuple):
    """Each hotspot's log p-value `as_listed` and `by_kind` of site, and how many `times` as bad intersections are."""

    as_listed: Floats
    by_kind: Floats
    times: float


def mere_intersections(
    space: SearchSpace, sites: Sites, footprints: Sequence[Footprint], tests: int, alpha: float
) -> Account:
    """Say so if many hotspots are as bad as is usual for their intersections. So many `tests` were made in all.

    A hotspot is ordinary if it would not be listed once intersections are compared with intersections, and if that
    takes away a good part of its evidence, so that it does not fail just for having been near the cut-off.
    """
    compared = _compare(space, sites, footprints)
    order, stands_out = np.argsort(compared.by_kind), np.empty(len(footprints), dtype=bool)
    stands_out[order] = list_q_values(tests * np.exp(compared.by_kind[order])) <= alpha
    ordinary = ~stands_out & (compared.by_kind > _EVIDENCE_LEFT * compared.as_listed)
    count = int(ordinary.sum())
    matters = count > _MANY * len(footprints) and compared.times >= _LEAST_TIMES
    said = [_sentence(count, stands_out, compared.times)] if matters else []
    return Account(details={"ordinary_intersections": count}, cautions=said)


def _compare(space: SearchSpace, sites: Sites, footprints: Sequence[Footprint]) -> _Compared:
    """Test the hotspots again, with each class of street divided into its intersections and its blocks."""
    graph, places, pieces, totals = space.graph, space.places, sites.pieces, space.totals

    def located(place: Ints) -> tuple[Ints, Floats]:
        return sites.at(places.edge[place], places.offset[place]), places.cases[place + 1] - places.cases[place]

    density = graph.density[pieces.edge]
    measure = _sums(sites.owner, density * (pieces.high - pieces.low))
    events = np.zeros(len(sites))
    for start in range(0, len(places.edge), _PLACES_AT_ONCE):
        events += _sums(*located(np.arange(start, min(start + _PLACES_AT_ONCE, len(places.edge)))), len(sites))
    # A site is of the class of its busiest street.
    order = np.lexsort((density, sites.owner))
    busiest = pieces.edge[order[np.cumsum(np.bincount(sites.owner)) - 1]]
    kind = sites.is_intersection + (0 if space.stratum is None else 2 * space.stratum[busiest])

    def fitted(size: Floats) -> Floats:
        scale = np.bincount(kind, events) * (totals.whole / totals.events) / np.bincount(kind, size).clip(1e-100)
        scaled: Floats = size * scale[kind]
        return scaled

    # Where roads are divided, an intersection has more junctions for its length. It is excused by either.
    of_end = sites.of_junction[np.concatenate([graph.tail, graph.head])]
    legs = _sums(of_end + 1, np.tile(graph.density, 2), len(sites) + 1)[1:]
    usual = np.maximum(fitted(measure), fitted(legs))

    covered, hotspot = gathered([footprint.pieces for footprint in footprints])
    # Complex numbers sort by edge and then by offset.
    first = np.searchsorted(pieces.edge + 1j * pieces.high, covered.edge + 1j * covered.low, side="right")
    stop = np.searchsorted(pieces.edge + 1j * pieces.low, covered.edge + 1j * covered.high)
    piece, part = ranges(first, np.maximum(stop, first))
    meters = np.minimum(pieces.high[piece], covered.high[part]) - np.maximum(pieces.low[piece], covered.low[part])
    owner, rank, share, size = sites.owner[piece], hotspot[part], meters * density[piece], len(footprints)
    # An intersection counts whole, since its events are often all placed on its middle.
    crossing = sites.is_intersection[owner]
    whole_rank, whole = np.divmod(np.unique((rank * len(sites) + owner)[crossing]), len(sites))
    inside = _sums(rank, share / measure[owner].clip(1e-100) * usual[owner] * ~crossing, size)
    inside = inside + _sums(whole_rank, usual[whole], size)
    found = (located(each.places) for each in footprints)
    listed, held = np.transpose([(n.sum(), n[~sites.is_intersection[site]].sum()) for site, n in found]).copy()
    return _Compared(
        exact_log_tails(listed, _sums(rank, share, size), totals),
        exact_log_tails(held + _sums(whole_rank, events[whole], size), inside, totals),
        _times(events, measure, sites.is_intersection),
    )


def _sums(group: Ints, values: Floats, groups: int = 0) -> Floats:
    return np.bincount(group, values, groups).astype(float, copy=False)


def _times(events: Floats, measure: Floats, is_intersection: Bools) -> float:
    """Return the intersections' events for their measure over those of the blocks, which may have none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        blocks, crossings = np.bincount(is_intersection, events, 2) / np.bincount(is_intersection, measure, 2)
        return float(crossings / blocks)


def _sentence(ordinary: int, stands_out: Bools, times: float) -> Message:
    count = len(stands_out)
    is_most = ordinary >= _MOST * count
    which = f"{ordinary:,} of the {count:,} hotspots {'is' if ordinary == 1 else 'are'} not"
    return Message(
        "{opening} {rate}, and {which} clearly worse than similar intersections. {rest}[[For the sites that are worse "
        "than similar ones, use rank with --order=excess.]]",
        opening="This list mostly shows that intersections are worse than blocks: they" if is_most else "Intersections",
        rate=f"have {times:,.1f} times the rate of blocks" if np.isfinite(times) else Message("have all the <events>"),
        which=which if ordinary < count else "no hotspot is",
        rest=f"There is more to it at {ranks(stands_out)}. " if is_most and stands_out.any() else "",
    )
