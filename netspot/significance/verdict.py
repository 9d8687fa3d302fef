"""Judging a search's candidates against its simulations. A Monte Carlo method supplies only the `Search`."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from netspot._arrays import Floats
from netspot.significance.montecarlo import Streams, p_gumbel, p_value, simulate
from netspot.significance.settings import Settings

UNTESTED_TOP = 10


class Candidate(Protocol):
    """A place that a search found."""

    @property
    def llr(self) -> float:
        """Its log likelihood ratio."""


Found = TypeVar("Found", bound=Candidate)


class Search(Protocol[Found]):
    """All that a Monte Carlo method has to supply."""

    @property
    def batch(self) -> int:
        """How many simulations one call of `simulate` should get."""

    def candidates(self) -> Iterator[Found]:
        """Yield the data's candidates, best first, each apart from those before it."""

    def simulate(self, streams: Streams) -> Floats:
        """Score null data sets: see `netspot.significance.montecarlo.Scorer`."""

    def without(self, hotspot: Found) -> Self | None:
        """Return the search with a hotspot's events and ground removed, or None if too little is left."""


@dataclass(frozen=True)
class Verdict(Generic[Found]):
    """The hotspots with their p-values, and the first turn's simulated scores and best observed one."""

    hotspots: list[Found]
    p_value: list[float]
    p_gumbel: list[float]
    simulated: Floats
    observed: float | None


def find_hotspots(search: Search[Found], settings: Settings) -> Verdict[Found]:
    """Return a search's significant candidates or, without simulations, its best ones.

    Later hotspots are judged against the same simulated maxima as the first. With ``settings.iterative``
    each is removed instead, and the search and its simulations run again.
    """
    most = settings.top or (None if settings.simulations else UNTESTED_TOP)
    first = _one_turn(search, settings, 1 if settings.iterative else most, turn=0)
    turns = [first]
    while settings.iterative and turns[-1].hotspots and len(turns) != most:
        rest = search.without(turns[-1].hotspots[0])
        if rest is None:
            break
        search = rest
        turns.append(_one_turn(search, settings, 1, turn=len(turns)))
    return Verdict(
        hotspots=[hotspot for turn in turns for hotspot in turn.hotspots],
        p_value=[p for turn in turns for p in turn.p_value],
        p_gumbel=[p for turn in turns for p in turn.p_gumbel],
        simulated=first.simulated,
        observed=first.observed,
    )


def _one_turn(search: Search[Found], settings: Settings, most: int | None, turn: int) -> Verdict[Found]:
    candidates = search.candidates()
    best = next(candidates, None)
    if best is None:
        return Verdict([], [], [], np.empty(0), None)
    simulated = simulate(search.simulate, settings, batch=search.batch, observed=best.llr, turn=turn)
    verdict: Verdict[Found] = Verdict([], [], [], simulated, best.llr)
    for candidate in islice(chain([best], candidates), most):
        p = p_value(candidate.llr, simulated)
        if p > settings.alpha or candidate.llr < settings.min_llr:
            break
        verdict.hotspots.append(candidate)
        verdict.p_value.append(p)
        verdict.p_gumbel.append(p_gumbel(candidate.llr, simulated))
    return verdict
