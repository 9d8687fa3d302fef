"""The scale of clustering: the radius at which the pairs beyond chance stand out most."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats
from netspot.messages import Message, Text
from netspot.methods.space import SearchSpace
from netspot.traversal.counting import Sums, over_tiles, reach_totals, tile_sums
from netspot.traversal.graph import Graph, Places, make_places
from netspot.traversal.sampling import places_at

_STEPS_PER_DOUBLING = 4
# The excess is followed this far past the largest radius, to tell a peak there from a rise that goes on.
_BEYOND = 2.0
# A peak has at least this excess, which noise keeps within about ±3, and falls to this share of it on both sides.
_LEAST_EXCESS = 4.0
_FALL = 0.85
# So many evenly spaced places measure the streets' mean reach.
_PROBES = 50_000

_STACKED_OR_WEAK = Message("It lies in <events> that share an address or a junction, or is too weak to show a scale.")
_TOO_WIDE = Message("It spans many radii or goes on past [[--max-radius|the last]], as when whole districts are busy.")


class ClusterSize(NamedTuple):
    """The `radius` of the strongest clustering, or None and the `reason` why there is none."""

    radius: float | None
    reason: Text = ""


def clustering_scale(space: SearchSpace, max_radius: float, threads: int) -> ClusterSize:
    """Find the peak of the excess of pairs, on radii that depend on the streets alone.

    Around hotspots of one size, the excess over the root of the expected pairs peaks near their radius. Pairs closer
    than a tenth of a typical edge are left out, since geocoding stacks them whatever the scale.
    """
    stacked = min(float(np.median(space.graph.length)) / 10, max_radius / 2)
    # No two events are farther apart than all streets are long.
    widest = _BEYOND * min(max_radius, float(space.graph.length.sum()))
    first, last = (math.ceil(_STEPS_PER_DOUBLING * math.log2(radius)) for radius in (1.5 * stacked, widest))
    radii = np.array([2 ** (step / _STEPS_PER_DOUBLING) for step in range(first, last + 1)])
    excess = _excess(space, stacked, radii, threads)
    peak = int(excess.argmax())
    # Stacked events move together, which widens the noise by the size of a typical event's stack.
    stack = (np.diff(space.places.cases) ** 2).sum() / space.totals.events
    if excess[peak] < _LEAST_EXCESS * stack:
        return ClusterSize(None, _STACKED_OR_WEAK)
    fallen = np.flatnonzero(excess <= _FALL * excess[peak])
    before, after = fallen[fallen < peak], fallen[fallen > peak]
    if not len(before):
        return ClusterSize(None, _STACKED_OR_WEAK)
    if not len(after):
        return ClusterSize(None, _TOO_WIDE)
    # The top is flat, so its middle is far steadier than its highest point.
    top = slice(before[-1] + 1, after[0])
    radius = _rounded(math.exp(np.average(np.log(radii[top]), weights=excess[top] - _FALL * excess[peak])))
    return ClusterSize(radius) if radius <= max_radius else ClusterSize(None, _TOO_WIDE)


def _rounded(radius: float) -> float:
    return float(f"{radius:.2g}")


def in_reach(graph: Graph, places: Places, radius: float, threads: int) -> Iterator[tuple[Floats, Floats, Sums]]:
    """Yield the cases and the points at some places at a time, with what lies within a radius of each."""
    by_edge = np.full(len(graph.length), radius)
    work = partial(tile_sums, graph, by_edge, "ibt")
    for part, sums in over_tiles(work, graph, places, by_edge, threads=threads, client=None):
        bounds = slice(part.start, part.stop + 1)
        yield np.diff(places.cases[bounds]), np.diff(places.points[bounds]), sums


def _excess(space: SearchSpace, stacked: float, radii: Floats, threads: int) -> Floats:
    """Return how far the pairs from `stacked` to each radius apart exceed the null's, in roots of the latter.

    An event has more neighbors where streets are dense. Counting the pairs of deviations from the null, as
    observed − 2·around the events + around anywhere, takes that luck out.
    """
    graph, places, null = space.graph, space.places, space.null
    others = null.events - 1
    shares = (np.arange(_PROBES) + 0.5) / _PROBES
    probes = make_places(*places_at(graph, shares), np.ones(_PROBES), None, len(graph.length))
    pairs = []
    for radius in (stacked, *radii):
        by_edge = np.full(len(graph.length), radius)
        observed = around_points = 0.0
        for cases, points, sums in in_reach(graph, places, radius, threads):
            neighbors = (
                (sums.points - 1) * others / (null.whole - 1)
                if null.has_controls
                else sums.weighted * others / null.whole
            )
            observed += (cases * (sums.cases - 1 - 2 * neighbors)).sum()
            around_points += (points * neighbors).sum()
        if null.has_controls:
            anywhere = around_points / places.points[-1]
        else:
            anywhere = (
                reach_totals(graph, probes, by_edge, "ibt", threads=threads).weighted.mean() * others / null.whole
            )
        pairs.append((observed + null.events * anywhere, null.events * anywhere))
    beyond, expected = (np.array(pairs[1:]) - pairs[0]).T
    excess: Floats = beyond / np.sqrt(2 * np.maximum(expected, 1))
    return excess
