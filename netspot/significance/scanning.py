"""Judging a search's candidates against its simulations. A Monte Carlo method supplies only the `Search`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from netspot.arrays import Floats, Ints
from netspot.significance.likelihood import Totals, shared_columns
from netspot.significance.montecarlo import Streams, p_gumbel, p_value, simulate
from netspot.significance.settings import Settings

UNTESTED_TOP = 10


@dataclass(frozen=True)
class Candidate:
    """A place that a search found: `count` events on the measure `inside`, out of the `totals`."""

    llr: float
    count: float
    inside: float
    totals: Totals

    @property
    def score(self) -> float:
        """What is compared with the simulations."""
        return self.llr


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
class ScanOutcome(Generic[Found]):
    """The hotspots with their p-values, and the first turn's simulated scores and best observed one."""

    hotspots: list[Found]
    p_value: list[float]
    p_gumbel: list[float]
    simulated: Floats
    observed: float | None

    def take(self, kept: Ints) -> Self:
        """Return the outcome with only some of its hotspots."""
        lists: dict[str, Any] = {
            name: [getattr(self, name)[at] for at in kept] for name in ("hotspots", "p_value", "p_gumbel")
        }
        return replace(self, **lists)

    def columns(self) -> dict[str, ArrayLike]:
        """Return the columns of the hotspots table that all Monte Carlo methods share."""
        none = shared_columns([], [], Totals(1.0, 1.0, False))
        rows = [none, *(shared_columns([spot.count], [spot.inside], spot.totals) for spot in self.hotspots)]
        figures = {name: np.concatenate([row[name] for row in rows]) for name in none}
        return {**figures, "p_value": self.p_value, "p_gumbel": self.p_gumbel}


def find_hotspots(search: Search[Found], settings: Settings) -> ScanOutcome[Found]:
    """Return a search's significant candidates or, without simulations, its best ones.

    Later hotspots are judged against the same simulated maxima as the first. With ``settings.iterative``
    each is removed instead, and the search and its simulations run again.
    """

    def judged(search: Search[Found], turn: int) -> ScanOutcome[Found]:
        candidates = search.candidates()
        best = next(candidates, None)
        if best is None:
            return judge([], np.empty(0), settings)
        simulated = simulate(search.simulate, settings, batch=search.batch, observed=best.score, turn=turn)
        most = 1 if settings.iterative else _most(settings)
        return judge(islice(chain([best], candidates), most), simulated, settings)

    return by_removal(judged, search, settings) if settings.iterative else judged(search, 0)


def by_removal(judged: Callable[[Any, int], ScanOutcome[Found]], search: Any, settings: Settings) -> ScanOutcome[Found]:
    """Call ``judged(search, turn)`` for one hotspot at a time, and go on with the search `without` it."""
    turns = [judged(search, 0)]
    while turns[-1].hotspots and len(turns) != _most(settings):
        search = search.without(turns[-1].hotspots[0])
        if search is None:
            break
        turns.append(judged(search, len(turns)))
    return ScanOutcome(
        hotspots=[hotspot for turn in turns for hotspot in turn.hotspots],
        p_value=[p for turn in turns for p in turn.p_value],
        p_gumbel=[p for turn in turns for p in turn.p_gumbel],
        simulated=turns[0].simulated,
        observed=turns[0].observed,
    )


def judge(candidates: Iterable[Found], simulated: Floats, settings: Settings) -> ScanOutcome[Found]:
    """Keep candidates up to the first that fails against the simulated scores, or against ``min_llr``."""
    kept: list[Found] = []
    observed = None
    for candidate in candidates:
        observed = candidate.score if observed is None else observed
        if p_value(candidate.score, simulated) > settings.alpha or candidate.llr < settings.min_llr:
            break
        kept.append(candidate)
    ranked, fitted = ([test(spot.score, simulated) for spot in kept] for test in (p_value, p_gumbel))
    return ScanOutcome(kept, ranked, fitted, simulated, observed)


def _most(settings: Settings) -> int | None:
    return settings.top or (None if settings.simulations else UNTESTED_TOP)
