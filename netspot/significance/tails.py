"""Tests of one reach: `count` events, its center among them, on `inside` of the null's measure.

The center is no evidence, so the exact tests ask about the other events: binomial against a measure, and
hypergeometric against controls. Tails are logarithms throughout, because real hotspots underflow a float.
"""

import math

import numpy as np

from netspot.arrays import Floats
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.significance.likelihood import Totals, divergence

# A reach that is this close to the whole measure is the whole measure, but for rounding.
_WHOLE = 1 - 1e-12
# From this count on, the integral's width is at most a fifth of the share and of the rest.
_WIDE = 2000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@inline
def standard_score(count: float, inside: float, totals: Totals) -> float:
    """Return z: that of the local K-function (Liu et al. 2023, section 3), or of the hypergeometric count."""
    others, whole = totals.events - 1, totals.whole
    if totals.bernoulli:
        rate = others / (whole - 1)
        excess = count - 1 - (inside - 1) * rate
        variance = (inside - 1) * rate * (1 - rate) * (whole - inside) / (whole - 2)
    else:
        share = inside / whole
        excess = count - others * share
        variance = others * share * (1 - share) if share < _WHOLE else 0.0
    return excess / math.sqrt(variance) if variance > 0 else 0.0


@kernel
def standard_scores(count: Floats, inside: Floats, totals: Totals) -> Floats:
    """Return z for many reaches."""
    z = np.empty(len(count))
    for i in range(len(count)):
        z[i] = standard_score(count[i], inside[i], totals)
    return z


def normal_log_tails(count: Floats, inside: Floats, totals: Totals) -> Floats:
    """Return ln(1 − Φ(z)), and 0 for a reach that is the whole network."""
    from scipy.special import log_ndtr

    return np.where(inside < _WHOLE * totals.whole, log_ndtr(-standard_scores(count, inside, totals)), 0.0)


@kernel
def exact_log_tails(count: Floats, inside: Floats, totals: Totals) -> Floats:
    """Return the log probability of at least as many other events in each reach."""
    log_p = np.empty(len(count))
    for i in range(len(count)):
        log_p[i] = exact_log_tail(count[i], inside[i], totals)
    return log_p


@borrowing
def exact_log_tail(count: float, inside: float, totals: Totals) -> float:
    """Return the log probability of at least as many other events in one reach."""
    if count <= 1 or inside >= _WHOLE * totals.whole:
        return 0.0
    if totals.bernoulli:
        return _hypergeometric_tail(count - 1, inside - 1, totals.events - 1, totals.whole - 1)
    return _binomial_tail(count - 1, totals.events - 1, max(inside / totals.whole, 1e-300))


@inline
def tail_bracket(count: float, inside: float, totals: Totals) -> tuple[float, float]:
    """Return two scores between which the exact test's normal quantile lies. They take far less time than it does.

    The bounds are those of Zubkov and Serov (2013) for the binomial. There are none for controls.
    """
    others, share = totals.events - 1, inside / totals.whole
    if count <= 1 or share >= _WHOLE:
        return -np.inf, -np.inf
    if totals.bernoulli or share <= 0:
        return -np.inf, np.inf
    return _signed_root(count - 2, others, share), _signed_root(count - 1, others, share)


@inline
def _signed_root(k: float, n: float, share: float) -> float:
    return math.copysign(math.sqrt(2 * max(divergence(k, n, share), 0.0)), k - n * share)


@borrowing
def _binomial_tail(k: float, n: float, share: float) -> float:
    if k > n * share:
        return _log_binomial(k, n, share) + math.log(_tail_over_mass(k, n, share, 1 - share))
    below = math.exp(_log_binomial(k - 1, n, share))
    return math.log1p(-below * _tail_over_mass(n - k + 1, n, 1 - share, share)) if below > 0 else 0.0


@borrowing
def _tail_over_mass(k: float, n: float, share: float, rest: float) -> float:
    """Return P(X ≥ k)/P(X = k) for k above the mean."""
    return _series(n - k, share / rest, 0.0, k + 1, 1.0) if min(k, n - k) < _WIDE else _integral(k, n, share, rest)


@kernel
def _integral(k: float, n: float, share: float, rest: float) -> float:
    """Return the same for a wide distribution, whose series is long.

    The incomplete beta integral is taken by Gauss's rule, from `share` down to where its integrand has fallen to about
    1e-17. The exponents have a loop of their own, so that a processor takes several at once.
    """
    slope, curvature = (k - 1) / share - (n - k) / rest, (k - 1) / share**2 + (n - k) / rest**2
    width, total, exponent = 80 / (slope + math.sqrt(slope * slope + 80 * curvature)), 0.0, np.empty(len(_NODES))
    for i in range(len(_NODES)):
        step = width * (1 + _NODES[i]) / 2
        exponent[i] = (k - 1) * _log_change(share, -step) + (n - k) * _log_change(rest, step)
    for i in range(len(_NODES)):
        total += _WEIGHTS[i] * math.exp(exponent[i])
    return total * width / 2 * k / share


@inline
def _log_change(start: float, step: float) -> float:
    """Return ln(1 + step/start) for a step of up to a fifth, by the series of artanh, which needs no call."""
    ratio, series = step / (2 * start + step), 0.0
    for odd in range(17, 1, -2):
        series = (series + 1 / odd) * (ratio * ratio)
    return 2 * (ratio + ratio * series)


@borrowing
def _hypergeometric_tail(k: float, draws: float, marked: float, total: float) -> float:
    plain = total - marked
    if k <= draws - plain:
        return 0.0
    upper = k * total > draws * marked
    at, share = k if upper else k - 1, draws / total
    log_mass = _log_binomial(at, marked, share) + _log_binomial(draws - at, plain, share)
    log_mass -= _log_binomial(draws, total, share)
    if upper:
        return log_mass + math.log(_series(marked - at, draws - at, 1.0, at + 1, plain - draws + at + 1))
    return math.log1p(-math.exp(log_mass) * _series(at, plain - draws + at, 1.0, marked - at + 1, draws - at + 1))


@borrowing
def _series(a: float, b: float, step: float, c: float, d: float) -> float:
    """Sum falling terms from 1 on, whose ratio is a·b/(c·d), with a and b falling and c and d rising.

    a and c move by 1 and b and d by `step`, which makes this the tail of either distribution, from one
    probability outward.
    """
    total = term = 1.0
    while term > 1e-17 * total:
        term *= a * b / (c * d)
        total += term
        a, b, c, d = a - 1, b - step, c + 1, d + step
    return total


@borrowing
def _log_binomial(k: float, n: float, share: float) -> float:
    """Return the log probability of k in n by Stirling's series, which cancels far less than log-gammas do."""
    if k == 0:
        return n * math.log1p(-share)
    if k == n:
        return n * math.log(share)
    excess = k - n * share
    deviance = k * math.log1p(excess / (n * share)) + (n - k) * math.log1p(-excess / (n - n * share))
    correction = _stirling_error(n) - _stirling_error(k) - _stirling_error(n - k)
    return correction - deviance + math.log(n / (2 * math.pi * k * (n - k))) / 2


@borrowing
def _stirling_error(n: float) -> float:
    if n < 30:
        return math.lgamma(n + 1) - (n + 0.5) * math.log(n) + n - math.log(2 * math.pi) / 2
    square = 1 / (n * n)
    return (1 / 12 - (1 / 360 - (1 / 1260 - square / 1680) * square) * square) / n
