"""From tested reaches to hotspots: keep the strongest that lie apart, as far down the list as chance allows."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.local_k.ladder import RATIO
from netspot.runtime.compiling import kernel
from netspot.significance.fdr import list_q_values
from netspot.significance.selection import keep_apart, rounded, strongest_first
from netspot.traversal.graph import SLACK, Graph, Places, make_places
from netspot.traversal.reach import Rays, covered_places, new_rays, trace, traced_places

_BAND, _SAMPLED_PER_BAND = 500_000, 500
_FEWEST_AT_ONCE = 64


class ScoredReaches(NamedTuple):
    """Candidates for hotspots. A `lower` one is a peak on the ladder below its place's best rung."""

    place: Ints
    radius: Floats
    log_p: Floats
    lower: Bools

    def take(self, chosen: Ints | Bools | list[int]) -> "ScoredReaches":
        """Return the chosen reaches."""
        return ScoredReaches(self.place[chosen], self.radius[chosen], self.log_p[chosen], self.lower[chosen])

    def joined(self, other: "ScoredReaches") -> "ScoredReaches":
        """Return these reaches and then the others."""
        return ScoredReaches(*(np.concatenate([self[field], other[field]]) for field in range(len(self))))


NO_REACHES = ScoredReaches(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0, bool))


class Contenders(NamedTuple):
    """The `radius` and `log_p` of every place's reach, which of those are `chosen`, and further `peaks`."""

    chosen: Bools
    radius: Floats
    log_p: Floats
    peaks: ScoredReaches = NO_REACHES

    def in_bands(self) -> Iterator[ScoredReaches]:
        """Yield them in bands of falling strength, so that only so many are held at a time."""
        step = _BAND // _SAMPLED_PER_BAND
        sample = np.concatenate([self.log_p[::step][self.chosen[::step]], self.peaks.log_p[::step]])
        limits = np.sort(rounded(sample))[_SAMPLED_PER_BAND::_SAMPLED_PER_BAND]

        def band_of(log_p: Floats) -> NDArray[np.unsignedinteger]:
            band = np.zeros(len(log_p), np.min_scalar_type(len(limits)))
            for start in range(0, len(log_p) if len(limits) else 0, _BAND):
                band[start : start + _BAND] = limits.searchsorted(rounded(log_p[start : start + _BAND]))
            return band

        of_place, of_peak = band_of(self.log_p), band_of(self.peaks.log_p)
        for band in range(len(limits) + 1):
            place = np.flatnonzero((of_place == band) & self.chosen)
            own = ScoredReaches(place, self.radius[place], self.log_p[place], np.zeros(len(place), dtype=bool))
            yield own.joined(self.peaks.take(of_peak == band))


def apart(graph: Graph, places: Places, candidates: Contenders, overlap: str) -> Iterator[ScoredReaches]:
    """Yield the reaches, from the smallest p upward and a few at a time, that overlap none yielded before."""
    kept = NO_REACHES
    for band in candidates.in_bands():
        # Those kept so far are stronger than all of the band, so they come first again and clear their rivals away.
        reaches = kept.joined(band)
        reaches = reaches.take(np.argsort(reaches.place, kind="stable"))
        ranked = islice(_ranked(graph, places, reaches, overlap), len(kept.place), None)
        while found := list(islice(ranked, _FEWEST_AT_ONCE + len(kept.place) // 4)):
            yield (some := reaches.take(found))
            kept = kept.joined(some)


def _ranked(graph: Graph, places: Places, reaches: ScoredReaches, overlap: str) -> Iterator[int]:
    """Yield the index of each reach that keeps apart from stronger ones. They must be sorted by place."""
    edge, rays = places.edge[reaches.place], new_rays(graph)
    centers = make_places(edge, places.offset[reaches.place], np.ones(len(edge)), None, len(graph.length))
    widest = np.zeros(len(graph.length))
    np.maximum.at(widest, edge, reaches.radius)
    overall = float(widest.max())

    def rivals(center: int) -> Ints:
        count = trace(graph, centers, center, RATIO * reaches.radius[center] + overall, rays)
        return _rivals(centers, center, reaches, widest, overlap == "none", rays, count)

    return keep_apart(strongest_first(-reaches.log_p), len(edge), rivals)


def beyond_chance(
    ranked: Iterator[ScoredReaches], by_chance: Callable[[Floats], Floats], alpha: float
) -> tuple[ScoredReaches, Floats]:
    """Return as many of the `ranked` reaches as keep the false discovery rate at `alpha`, and their q-values.

    ``by_chance(log_p)`` is how many hotspots that strong the null model is expected to give.
    """
    listed, expected = NO_REACHES, np.empty(0)
    for some in ranked:
        listed, expected = listed.joined(some), np.append(expected, by_chance(some.log_p))
        # From here on, the list would have to grow more than fourfold with no rise in p to pass again.
        is_hopeless = expected > alpha * (4 * np.arange(len(expected)) + 200)
        if is_hopeless.any() and alpha < 1:
            expected = expected[: is_hopeless.argmax()]
            break
    q = np.maximum(list_q_values(expected), np.exp(listed.log_p[: len(expected)]))
    return listed.take(np.flatnonzero(q <= alpha)), q[q <= alpha]


@kernel
def _rivals(
    centers: Places, center: int, reaches: ScoredReaches, widest: Floats, disjoint: bool, rays: Rays, count: int
) -> Ints:
    """Return the reaches that share street with the center's or, unless `disjoint`, hold it or are held by it.

    A hotspot may truly extend almost to its next rung. A lower peak must keep clear of that too, or the rim of one
    hotspot would be listed as many. The first `count` rays lead to all rivals, and `widest` has the largest radius
    on each edge.
    """
    own = reaches.radius[center]
    for ray in range(count):
        rays.start[ray], rays.stop[ray] = covered_places(centers, rays, ray, RATIO * own + widest[rays.edge[ray]])
    found, distance = traced_places(centers, rays, count)
    kept = 0
    for i in range(len(found)):
        rival, other = found[i], reaches.radius[found[i]]
        if reaches.lower[rival]:
            overlaps = distance[i] < RATIO * own + other - SLACK
        elif disjoint:
            overlaps = distance[i] < own + other - SLACK
        else:
            overlaps = distance[i] <= max(own, other) + SLACK
        found[kept] = rival
        kept += overlaps
    return found[:kept]
