"""Testing every event's reach, at a given radius or at its own, and choosing the hotspots among them."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats
from netspot.methods.local_k.chance import ChanceHotspots
from netspot.methods.local_k.growth import grow, starting_radii, starting_reaches
from netspot.methods.local_k.ladder import climb
from netspot.methods.local_k.selection import NO_REACHES, Contenders, ScoredReaches, apart, beyond_chance
from netspot.methods.space import SearchSpace
from netspot.runtime.parallel import over_ranges
from netspot.significance.fdr import q_values
from netspot.significance.likelihood import log_likelihood_ratios
from netspot.significance.settings import Settings
from netspot.significance.tails import exact_log_tails, normal_log_tails
from netspot.traversal.counting import Sums, reach_totals, totals_at

TESTS = {"exact": exact_log_tails, "normal": normal_log_tails}


class Tests(NamedTuple):
    """Each place's reach and its test, and the candidates for hotspots.

    `radii` has a row for each test of an event, with the radius for each edge. A p-value has paid for them all.
    """

    radii: Floats
    radius: Floats
    sums: Sums
    log_p: Floats
    q: Floats
    significant: Bools
    candidates: Contenders


def at_one_radius(space: SearchSpace, radius: float, method: str, test: str, settings: Settings) -> Tests:
    """Test every place at one radius."""
    by_edge = np.full(len(space.graph.length), radius)
    sums = reach_totals(space.graph, space.places, by_edge, method, threads=settings.threads, client=settings.client)
    log_p = _log_tails(space, sums, test, settings)
    return _judged(space, by_edge[None], np.broadcast_to(radius, len(log_p)), sums, log_p, test, settings)


def on_the_ladder(space: SearchSpace, rungs: Floats, test: str, settings: Settings) -> Tests:
    """Test every place on its best rung."""
    rung, sums, log_p, lower = climb(space, rungs, settings)
    if test == "normal":
        log_p = _log_tails(space, sums, test, settings)
    radii, price = np.repeat(rungs[:, None], len(space.graph.length), axis=1), math.log(len(rungs))
    log_p += price
    tests = _judged(space, radii, rungs[rung], sums, np.minimum(log_p, 0.0, out=log_p), test, settings)
    if test == "normal":
        return tests
    # Near a strong hotspot an event's best reach is one that takes it in, which would hide a hotspot of its own.
    peaks = ScoredReaches(lower.place, rungs[lower.rung], lower.log_p + price, np.ones(len(lower.place), dtype=bool))
    peaks = peaks.take(peaks.log_p <= math.log(settings.alpha))
    return tests._replace(candidates=tests.candidates._replace(peaks=peaks))


def by_growth(space: SearchSpace, min_radius: float, method: str, test: str, settings: Settings) -> Tests:
    """Test each event at its starting radius, since one that was chosen for its z would flatter the p-value."""
    radius, sums = starting_reaches(space, min_radius, settings)
    log_p = _log_tails(space, sums, test, settings)
    tests = _judged(space, starting_radii(space.graph, min_radius)[None], radius, sums, log_p, test, settings)
    centers = np.flatnonzero(tests.significant)
    radius, sums = grow(space, centers, radius, sums, method, settings)
    return tests._replace(radius=radius, sums=sums, candidates=Contenders(tests.significant, radius, log_p))


def _log_tails(space: SearchSpace, sums: Sums, test: str, settings: Settings) -> Floats:
    inside, totals, log_p = space.measure(sums), space.totals, np.empty(len(sums.cases))

    def tails(start: int, stop: int) -> None:
        log_p[start:stop] = TESTS[test](sums.cases[start:stop], inside[start:stop], totals)

    over_ranges(tails, len(inside), 50_000, threads=settings.threads, label="Testing")
    return log_p


def _judged(
    space: SearchSpace, radii: Floats, radius: Floats, sums: Sums, log_p: Floats, test: str, settings: Settings
) -> Tests:
    cases, log_alpha = space.places.cases_by_place(), math.log(settings.alpha)
    q = q_values(log_p, cases)
    if test == "exact":
        significant, promising = (q <= settings.alpha) & (cases > 0), (log_p <= log_alpha) & (cases > 0)
    else:
        significant = promising = (log_p < log_alpha) & (cases > 0)
    return Tests(radii, radius, sums, log_p, q, significant, Contenders(promising, radius, log_p))


def select(space: SearchSpace, tests: Tests, test: str, settings: Settings) -> tuple[ScoredReaches, Floats, Sums]:
    """Return all hotspots that pass, their q-values and their sums."""
    candidates = tests.candidates
    ranked = apart(space.graph, space.places, candidates, settings.overlap)
    if test == "exact" and (candidates.chosen.any() or len(candidates.peaks.place)):
        chance, price = ChanceHotspots.of(space, tests.radii, settings.threads), math.log(len(tests.radii))
        best, q = beyond_chance(ranked, lambda log_p: chance.expected(log_p - price), settings.alpha)
    else:
        best = reduce(ScoredReaches.joined, ranked, NO_REACHES)
        q = tests.q[best.place]
    sums = np.array([values[best.place] for values in tests.sums])
    lower = best.take(best.lower)
    sums[:, best.lower] = totals_at(space.graph, space.places, lower.place, lower.radius, threads=settings.threads)
    llr = log_likelihood_ratios(sums[0], space.measure(Sums(*sums)), space.totals)
    shown = np.flatnonzero(llr >= settings.min_llr)
    return best.take(shown), q[shown], Sums(*sums[:, shown])
