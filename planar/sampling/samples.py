"""The two samples of a sampling scan, and the score of a shape on them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py, xlogy

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import inline


class Scoring(NamedTuple):
    """Tables that give a score with no logarithm. A shape holds m of the sampled cases and b of the baseline."""

    entropy: Floats  # by m
    log_share: Floats  # by b
    log_rest: Floats  # by b
    least: int  # the smallest b that is scored


class Samples(NamedTuple):
    """The sample of `cases`, then that of the baseline. The `net` lists the points that shapes pass through."""

    x: Floats
    y: Floats
    cases: int
    net: Ints
    scoring: Scoring


def make_scoring(cases: int, baseline: int, min_share: float) -> Scoring:
    """Return the tables for samples of these sizes, and shapes with at least `min_share` of the baseline."""
    m, share = np.arange(cases + 1), np.arange(baseline + 1) / baseline
    entropy, least = xlogy(m, m / cases) + xlog1py(cases - m, -m / cases), math.ceil(min_share * baseline - 1e-9)
    # Without a baseline point, φ is infinite.
    return Scoring(entropy, xlogy(1, share), xlog1py(1, -share), max(least, 1))


@inline
def sample_score(scoring: Scoring, m: int, b: int) -> float:
    """Return φ of Matheny et al. (2016) times the sampled cases; 0 for too small a shape, or no excess of cases."""
    cases, baseline = len(scoring.entropy) - 1, len(scoring.log_share) - 1
    if b < scoring.least or m * baseline <= b * cases:
        return 0.0
    return float(scoring.entropy[m] - m * scoring.log_share[b] - (cases - m) * scoring.log_rest[b])
