"""The Monte Carlo loop, and tests against its simulations."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple, TypeAlias

import numpy as np

from netspot._arrays import Floats
from netspot._parallel import spread
from netspot.progress import stage
from netspot.significance.settings import Settings

Streams: TypeAlias = Sequence[np.random.Generator]
Scorer: TypeAlias = Callable[[Streams], Floats]
"""Draws one null data set from each stream and scores it, on one thread and whatever else is in the batch."""

# Scores that are equal in exact arithmetic must count as ties, whatever order their sums were taken in.
_TIE = 1e-9


class Envelope(NamedTuple):
    """Simulated curves in summary, the observed curve's standard scores, and its p-value as a whole."""

    expected: Floats
    low: Floats
    high: Floats
    z: Floats
    p_value: float


def simulate(scorer: Scorer, settings: Settings, *, batch: int) -> Floats:
    """Return the scores of at least one simulation, in order.

    Simulation i draws from the stream that the seed and i spawn, so the outcome is the same on any number of
    threads.
    """

    def work(first: int) -> Floats:
        numbers = range(first, min(first + batch, settings.simulations))
        return scorer([np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(i,))) for i in numbers])

    parts = []
    with (
        stage("Simulating", settings.simulations) as advance,
        closing(spread(work, range(0, settings.simulations, batch), threads=settings.threads)) as outcomes,
    ):
        for scores in outcomes:
            parts.append(scores)
            advance(len(scores))
    return np.concatenate(parts)


def p_value(observed: float, simulated: Floats) -> float:
    """Return (1 + simulations at least as good)/(1 + simulations)."""
    return (1 + int((simulated >= observed - _TIE * max(abs(observed), 1)).sum())) / (1 + len(simulated))


def envelope(observed: Floats, simulated: Floats, alpha: float) -> Envelope:
    """Compare a curve with simulated ones, which are rows.

    The band holds 1 − `alpha` of the simulations at each point. The test ranks the curves by their largest
    excess, standardized with the data among the simulations so that all are exchangeable under the null.
    """
    pool = np.vstack([observed, simulated])
    largest = _standardized(pool, pool).max(axis=1)
    low, high = np.quantile(simulated, [alpha / 2, 1 - alpha / 2], axis=0)
    z = _standardized(observed, simulated)
    return Envelope(simulated.mean(axis=0), low, high, z, p_value(largest[0], largest[1:]))


def _standardized(curves: Floats, reference: Floats) -> Floats:
    varies = np.ptp(reference, axis=0) > 0
    scores: Floats = np.where(varies, curves - reference.mean(axis=0), 0) / np.where(varies, reference.std(axis=0), 1)
    return scores
