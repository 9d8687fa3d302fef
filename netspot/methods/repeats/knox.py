"""The Knox test: the pairs in each band, against those that shuffled dates and the drift of hotspots give."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.messages import Message
from netspot.methods.repeats.incidents import Bands, Incidents, count_own_pairs, count_pairs, sorted_by
from netspot.methods.repeats.kernels import Days, Lineup, shuffle_days
from netspot.runtime.progress import stage, warn_if_long
from netspot.significance.familywise import adjusted_p_values
from netspot.significance.montecarlo import Streams, simulate
from netspot.significance.settings import Settings
from netspot.traversal.graph import Graph

# Dates are shuffled within runs of so many times the longest band, and of at least so many days.
RUN_PER_BAND, _SHORTEST_RUN = 4, 56
# Repeats can be over so soon that a band of a week hides them, so these first days are tested too.
BRIEF = 2
# The window takes in further bands while they have at least this ratio.
NOTABLE = 1.1
# A thread shuffles several data sets at once, with at most about so many dates in all.
_MOST_DATES, _FEWEST_SETS, _MOST_SETS = 1 << 26, 8, 256
# Shuffled dates are turned from rows into columns so many at a time, so that they are not held twice.
_MOST_TURNED = 1 << 23
_CROWDED = 0.02
_SECONDS_PER_COMPARISON = 1e-10


class Window(NamedTuple):
    """Within so many `days` and this `radius` of an incident, there are `ratio` times the expected pairs."""

    radius: float
    days: int
    pairs: int
    expected: float
    ratio: float


class BandCounts(NamedTuple):
    """The `pairs`, those `expected` and the `p_value` of some `bands`, with a row for each distance."""

    bands: Bands
    pairs: Floats
    expected: Floats
    p_value: Floats
    significant: Bools


@dataclass(frozen=True, eq=False)
class Knox:
    """The `cells` of the bands that were asked for, and those of the `BRIEF` first days, if these were looked at too.

    A p-value of the latter is of all the pairs up to its distance. The dates were shuffled within `runs` of about
    `run_days`, and perhaps `by_weekday`.
    """

    cells: BandCounts
    brief: BandCounts
    settings: Settings
    runs: int
    run_days: float
    by_weekday: bool

    @classmethod
    def of(cls, incidents: Incidents, bands: Bands, settings: Settings, *, are_merged: bool) -> Self:
        """Test incidents that are sorted by place and day. If they `are_merged`, no place has two on one day."""
        span = int(incidents.day.max()) + 1
        runs = max(round(span / max(RUN_PER_BAND * bands.days[-1], _SHORTEST_RUN)), 1)
        # Otherwise a place that is busy every weekend would seem to repeat after seven days.
        by_weekday = span >= _SHORTEST_RUN
        day = np.arange(span)
        run_of = (day * runs // span).astype(np.int32)
        order, strata = sorted_by((7 * run_of + day % 7 * by_weekday).astype(np.int32)[incidents.day])
        incidents = incidents.take(order)
        del order
        shuffling = _Shuffling.of(incidents, strata, span / runs / (7 if by_weekday else 1), are_merged=are_merged)
        graph, lineup = incidents.graph, incidents.lineup(run_of[incidents.day])
        counted = bands._replace(days=np.append(BRIEF, bands.days)) if bands.days[0] >= 2 * BRIEF else bands
        with stage("Counting pairs"):
            pairs = count_own_pairs(graph, lineup, counted, incidents.day)
            by_run = count_own_pairs(graph, lineup, bands._replace(days=np.array([0, 1])), run_of[incidents.day])
        simulated = np.empty((0, *pairs.shape))
        if settings.simulations:
            comparisons = by_run.sum() * len(counted.days) * settings.simulations / settings.workers
            advice = Message("Fewer --simulations, or smaller --radii or --days, shorten it.")
            warn_if_long(comparisons * _SECONDS_PER_COMPARISON, advice)
            daily = np.bincount(incidents.day).astype(float)
            del incidents
            simulated = _simulated(graph, lineup, counted, shuffling, settings)
            simulated += _drift(by_run, daily, runs, counted.days)
        return cls(
            *_tested(bands, np.concatenate([[pairs], simulated]), settings), settings, runs, span / runs, by_weekday
        )

    @property
    def p_value(self) -> float:
        """That of all cells together."""
        return float(np.hstack([self.cells.p_value, self.brief.p_value]).min())

    @property
    def is_brief(self) -> bool:
        """Whether only the first days stand out."""
        return bool(self.brief.significant.any() and not self.cells.significant.any())

    @property
    def linking(self) -> BandCounts:
        """The cells whose `significant` pairs link events to chains."""
        if not self.is_brief or (window := self.window()) is None:
            return self.cells
        return self.brief._replace(significant=self.brief.bands.radii[:, None] <= window.radius)

    def table(self) -> pd.DataFrame:
        """Return a row for each band."""
        bands, pairs, expected, p_value, significant = self.cells
        radius, days = np.meshgrid(bands.radii, bands.days, indexing="ij")
        columns: dict[str, Objects] = {"radius": radius, "days": days, "pairs": pairs.astype(np.int64)}
        columns |= {"expected": expected, "ratio": self._ratio(pairs, expected)}
        columns |= {"p_value": p_value, "significant": significant}
        return pd.DataFrame({name: own.ravel() for name, own in columns.items()})

    def window(self) -> Window | None:
        """Return the window that ends in a significant cell and has the most pairs beyond a `NOTABLE` ratio."""
        cells = self.brief if self.is_brief else self.cells
        pairs, expected = (counts.cumsum(axis=0).cumsum(axis=1) for counts in (cells.pairs, cells.expected))
        fits = cells.significant & (pairs > expected)
        if not fits.any():
            return None
        # A brief cell is significant for all that lies within it, so there the clearest one is taken.
        score = (pairs - expected) / np.sqrt(expected + 1) if self.is_brief else pairs - NOTABLE * expected
        at = np.unravel_index(np.where(fits, score, -np.inf).argmax(), pairs.shape)
        radius, days, ratio = cells.bands.radii[at[0]], cells.bands.days[at[1]], self._ratio(pairs, expected)[at]
        return Window(float(radius), int(days), int(pairs[at]), float(expected[at]), float(ratio))

    def _ratio(self, pairs: Floats, expected: Floats) -> Floats:
        """Divide, as if one simulation had had a pair where none had. With no pair on either side it is NaN."""
        least = np.where(pairs > 0, 1 / max(self.settings.simulations, 1), np.nan)
        return pairs / np.where(expected == 0, least, expected)


def _tested(bands: Bands, counts: Floats, settings: Settings) -> tuple[BandCounts, BandCounts]:
    """Test the data's `counts`, which come first, against the simulations'. They may begin with the brief days."""
    extra = counts.shape[2] - len(bands.days)
    brief, own = counts[:, :, :extra], counts[:, :, extra:].copy()
    own[:, :, 0] += brief.sum(axis=2)
    family = np.concatenate([brief.cumsum(axis=1), own], axis=2)
    expected, p_value = np.full((2, *counts.shape[1:]), np.nan)
    if settings.simulations:
        expected, rows = family[1:].mean(axis=0), family.reshape(len(family), -1)
        p_value = adjusted_p_values(rows[0], rows[1:]).reshape(expected.shape)
    significant = (p_value <= settings.alpha) & (family[0] > expected)
    by_band = np.diff(expected[:, :extra], axis=0, prepend=0)
    return (
        BandCounts(bands, own[0], expected[:, extra:], p_value[:, extra:], significant[:, extra:]),
        BandCounts(
            bands._replace(days=np.full(extra, BRIEF)), brief[0], by_band, p_value[:, :extra], significant[:, :extra]
        ),
    )


class _Shuffling(NamedTuple):
    """The arguments of `shuffle_days`, and its `passes`."""

    days: Days
    strata: Ints
    opens: Bools
    passes: int

    @classmethod
    def of(cls, incidents: Incidents, strata: Ints, dates: float, *, are_merged: bool) -> Self:
        opens = np.ones(len(incidents) + 1, dtype=bool)
        if are_merged:
            opens[1:-1] = incidents.place[1:] != incidents.place[:-1]
            opens[strata] = True
        sizes = np.diff(np.flatnonzero(opens))
        # Where a place has many of a stratum's `dates`, swaps are refused. A second pass moves what the first left.
        passes = 2 if (sizes @ sizes - len(incidents)) / len(incidents) > _CROWDED * dates else 1
        return cls(incidents.day.astype(np.int16), strata, opens, passes)


def _simulated(graph: Graph, lineup: Lineup, bands: Bands, shuffling: _Shuffling, settings: Settings) -> Floats:
    """Return the pairs of each simulation. Where even the fewest data sets are large, all threads share one batch."""
    fitting, sharing = 1 << (_MOST_DATES // len(shuffling.days)).bit_length() >> 1, 1
    if fitting < _FEWEST_SETS and settings.client is None:
        sharing, settings = settings.threads, replace(settings, threads=1)
    scorer = partial(_null_pairs, graph, lineup, bands, shuffling, sharing)
    return simulate(scorer, settings, batch=min(max(fitting, _FEWEST_SETS), _MOST_SETS))


def _null_pairs(
    graph: Graph, lineup: Lineup, bands: Bands, shuffling: _Shuffling, threads: int, streams: Streams
) -> Floats:
    size, passes = len(shuffling.days), shuffling.passes
    # A processor is quickest on whole vectors.
    days = np.zeros((size, len(streams) + -len(streams) % (16 if len(streams) > 8 else 8)), np.int16)
    step = max(_MOST_TURNED // size, 1)
    for first in range(0, len(streams), step):
        rows = np.tile(shuffling.days, (len(some := streams[first : first + step]), 1))
        for own, random in zip(rows, some, strict=True):
            bits = random.bit_generator.random_raw(-(-size * passes // 2)).view(np.uint32)
            shuffle_days(own, shuffling.strata, shuffling.opens, bits[: size * passes].reshape(passes, size))
            del bits
        days[:, first : first + len(rows)] = rows.T
    return count_pairs(graph, lineup, bands, days, threads)[: len(streams)]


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
