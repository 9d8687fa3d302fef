"""The Knox test: the pairs in each band, against those that shuffled dates and the drift of hotspots give."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Floats, Ints
from netspot.messages import Message
from netspot.methods.repeats.incidents import Bands, Incidents, count_own_pairs, count_pairs
from netspot.methods.repeats.kernels import Days, Lineup, shuffle_days
from netspot.runtime.progress import stage, warn_if_long
from netspot.significance.familywise import adjusted_p_values
from netspot.significance.montecarlo import Streams, simulate
from netspot.significance.settings import Settings
from netspot.traversal.graph import Graph

# Dates are shuffled within runs of so many times the longest band, and of at least so many days.
RUN_PER_BAND, _SHORTEST_RUN = 4, 56
# The window takes in further bands while they have at least this ratio.
NOTABLE = 1.1
# A thread shuffles from 16 to 256 data sets at once, with at most about so many dates in all.
_MOST_DATES = 1 << 26
_CROWDED = 0.02
_SECONDS_PER_COMPARISON = 1e-10


class Window(NamedTuple):
    """Within so many `days` and this `radius` of an incident, there are `ratio` times the expected pairs."""

    radius: float
    days: int
    pairs: int
    expected: float
    ratio: float


@dataclass(frozen=True, eq=False)
class Knox:
    """The `pairs`, those `expected` and the `p_value` of all `bands`, with a row for each distance.

    The dates were shuffled within `runs` of about `run_days`, and perhaps `by_weekday`. `drift` is the part of the
    expected pairs that allows for hotspots which come and go.
    """

    bands: Bands
    pairs: Floats
    expected: Floats
    drift: Floats
    p_value: Floats
    settings: Settings
    runs: int
    run_days: float
    by_weekday: bool

    @classmethod
    def of(cls, incidents: Incidents, bands: Bands, settings: Settings, *, are_merged: bool) -> Self:
        """Test the incidents. If they `are_merged`, no place has two on one day."""
        span = int(incidents.day.max()) + 1
        runs = max(round(span / max(RUN_PER_BAND * bands.days[-1], _SHORTEST_RUN)), 1)
        # Otherwise a place that is busy every weekend would seem to repeat after seven days.
        by_weekday = span >= _SHORTEST_RUN
        stratum = 7 * (incidents.day * runs // span) + incidents.day % 7 * by_weekday
        order = np.lexsort((incidents.day, incidents.place, stratum))
        incidents, stratum = incidents.take(order), stratum[order]
        graph, run = incidents.graph, stratum // 7
        lineup = incidents.lineup(run)
        with stage("Counting pairs"):
            pairs = count_own_pairs(graph, lineup, bands, incidents.day)
            by_run = count_own_pairs(graph, lineup, bands._replace(days=np.array([0, 1])), run)
        drift = _drift(by_run, np.bincount(incidents.day).astype(float), runs, bands.days)
        expected = p_value = np.full(pairs.shape, np.nan)
        if settings.simulations:
            comparisons = by_run.sum() * len(bands.days) * settings.simulations / settings.workers
            advice = Message("Fewer --simulations, or smaller --radii or --days, shorten it.")
            warn_if_long(comparisons * _SECONDS_PER_COMPARISON, advice)
            place = incidents.place if are_merged else np.arange(len(incidents))
            shuffling = _Shuffling.of(incidents.day, stratum, place, span / runs / (7 if by_weekday else 1))
            batch = int(np.clip(1 << (_MOST_DATES // len(incidents)).bit_length() >> 1, 16, 256))
            simulated = simulate(partial(_null_pairs, graph, lineup, bands, shuffling), settings, batch=batch) + drift
            expected = simulated.mean(axis=0)
            p_value = adjusted_p_values(pairs.ravel(), simulated.reshape(len(simulated), -1)).reshape(pairs.shape)
        return cls(bands, pairs, expected, drift, p_value, settings, runs, span / runs, by_weekday)

    @property
    def significant(self) -> Bools:
        """Marks the bands that have more pairs than chance explains."""
        return (self.p_value <= self.settings.alpha) & (self.pairs > self.expected)

    def table(self) -> pd.DataFrame:
        """Return a row for each band."""
        radius, days = np.meshgrid(self.bands.radii, self.bands.days, indexing="ij")
        columns = {"radius": radius, "days": days, "pairs": self.pairs.astype(np.int64), "expected": self.expected}
        columns |= {"ratio": self._ratio(self.pairs, self.expected), "p_value": self.p_value}
        return pd.DataFrame({name: own.ravel() for name, own in (columns | {"significant": self.significant}).items()})

    def window(self) -> Window | None:
        """Return the window that ends in a significant band and has the most pairs beyond a `NOTABLE` ratio."""
        pairs, expected = (counts.cumsum(axis=0).cumsum(axis=1) for counts in (self.pairs, self.expected))
        fits = self.significant & (pairs > expected)
        if not fits.any():
            return None
        at = np.unravel_index(np.where(fits, pairs - NOTABLE * expected, -np.inf).argmax(), pairs.shape)
        radius, days, ratio = self.bands.radii[at[0]], self.bands.days[at[1]], self._ratio(pairs, expected)[at]
        return Window(float(radius), int(days), int(pairs[at]), float(expected[at]), float(ratio))

    def _ratio(self, pairs: Floats, expected: Floats) -> Floats:
        """Divide, as if one simulation had had a pair where none had. With no pair on either side it is NaN."""
        least = np.where(pairs > 0, 1 / max(self.settings.simulations, 1), np.nan)
        return pairs / np.where(expected == 0, least, expected)


class _Shuffling(NamedTuple):
    """The arguments of `shuffle_days`, and its `passes`."""

    days: Days
    stratum: Ints
    start: Ints
    stop: Ints
    passes: int

    @classmethod
    def of(cls, day: Ints, stratum: Ints, place: Ints, dates: float) -> Self:
        group = stratum * (place.max() + 1) + place
        start, stop = np.searchsorted(group, group), np.searchsorted(group, group, side="right")
        # Where a place has many of a stratum's `dates`, swaps are refused. A second pass moves what the first left.
        passes = 2 if np.mean(stop - start - 1) > _CROWDED * dates else 1
        return cls(day.astype(np.int16), np.searchsorted(stratum, stratum), start, stop, passes)


def _null_pairs(graph: Graph, lineup: Lineup, bands: Bands, shuffling: _Shuffling, streams: Streams) -> Floats:
    size, passes = len(shuffling.days), shuffling.passes
    # A processor is quickest on whole vectors.
    days = np.tile(shuffling.days, (len(streams) + -len(streams) % 16, 1))
    for own, random in zip(days, streams, strict=False):
        bits = random.bit_generator.random_raw(-(-size * passes // 2)).view(np.uint32)
        shuffle_days(own, *shuffling[1:4], bits[: size * passes].reshape(passes, size))
    days = np.ascontiguousarray(days.T)
    return count_pairs(graph, lineup, bands, days)[: len(streams)]


def _drift(by_run: Floats, daily: Floats, runs: int, limits: Ints) -> Floats:
    """Return the pairs that drift adds to each band, beyond those that shuffling keeps.

    Where hotspots come and go, the share of all pairs that are near falls steadily with the days between them. The
    near pairs within runs and between successive ones, `by_run`, give that slope. Shuffling moves a pair to the mean
    lag of its kind, so each loses the slope times the days that it gains.
    """
    parts = np.split(daily, np.flatnonzero(np.diff(np.arange(len(daily)) * runs // len(daily))) + 1)
    anywhere = np.zeros((2, 2 * max(map(len, parts)) + limits[-1]))
    for part, following in zip(parts, [*parts[1:], np.zeros(1)], strict=True):
        anywhere[0, : len(part)] += np.correlate(part, part, "full")[len(part) - 1 :]
        anywhere[1, 1 : len(part) + len(following)] += np.convolve(part[::-1], following)
    anywhere[0, 0] = daily @ (daily - 1) / 2
    total, lag = anywhere.sum(axis=1), np.arange(anywhere.shape[1])
    if not total.all() or np.diff(mean_lag := anywhere @ lag / total)[0] <= 0:
        return np.zeros((len(by_run), len(limits)))
    share = by_run / total
    slope = np.maximum(share[:, 0] - share[:, 1], 0) / (mean_lag[1] - mean_lag[0])
    gained = (anywhere * (mean_lag[:, None] - lag)).sum(axis=0).cumsum()[limits]
    return np.outer(slope, np.maximum(np.diff(gained, prepend=0), 0))
