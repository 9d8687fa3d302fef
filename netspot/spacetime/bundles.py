"""Rows that come in bundles, because one incident has a row for each offense, victim or vehicle.

The scan takes each event for separate evidence, so a bundle would pass for an outbreak. But where cases are placed by
postcode, several on one day are the signal. The past tells the two apart.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.spacetime.shuffling import summed

# Rows this many days apart show what chance gives: one for rises that last some days, and seven for weekly habits.
_LAGS = (1, 7)
# The excess must be so many standard errors. One day at one place adds about one at most, however full it is.
_CLEAR = 3.0
# Real bundles have a longer tail than the model's. So at a quiet place, where they do not average out, a further event
# must be likelier than a repeat by so many times.
_DOUBT = 3.0
_ROWS_AT_ONCE = 1_000_000


class _Cells(NamedTuple):
    """The distinct pairs of a `place` and a `day`, sorted, with their `rows` and the `first` of those."""

    place: Ints
    day: Ints
    rows: Ints
    first: Ints

    @classmethod
    def of(cls, place: Ints, day: Ints) -> tuple[Self, Ints]:
        """Return the cells of some rows, and the order that sorts the rows into them."""
        order = np.argsort(place * (day.max() + 1) + day)
        place, day = place[order], day[order]
        first = np.flatnonzero(np.append(True, (np.diff(place) != 0) | (np.diff(day) != 0)))
        return cls(place[first], day[first], np.diff(first, append=len(order)), first), order


def separate_events(place: Ints, day: Ints, past: int) -> Bools:
    """Mark as many rows of each place and day as were clearly separate events. Days count from 0.

    That is all of them, unless the days before `past` show that rows repeat each other.
    """
    daily, counts = summed(day, None, int(day.max()) + 1), np.ones(len(place), dtype=bool)
    earlier = (_Cells(*(column[cells.day < past] for column in cells)) for cells, _ in _by_places(place, day))
    if repeats := _share_of_repeats(earlier, np.trim_zeros(daily[:past], "b")):
        for cells, rows in _by_places(place, day):
            within = np.arange(len(rows)) - np.repeat(cells.first, cells.rows)
            counts[rows] = within < np.repeat(_events_behind(cells, daily, repeats), cells.rows)
    return counts


def _by_places(place: Ints, day: Ints) -> Iterator[tuple[_Cells, Ints]]:
    """Yield the cells of some places at a time, which are numbered from 0, with their rows in order."""
    usual = np.sort(place[:: len(place) // 10_000 + 1])
    blocks = len(place) // _ROWS_AT_ONCE + 1
    cuts = np.unique(usual[np.arange(1, blocks) * len(usual) // blocks]).tolist()
    for low, high in pairwise([0, *cuts, int(place.max()) + 1]):
        if len(rows := np.flatnonzero((place >= low) & (place < high))):
            cells, order = _Cells.of(place[rows].astype(np.int64) - low, day[rows].astype(np.int64))
            yield cells, rows[order]


def _share_of_repeats(blocks: Iterable[_Cells], daily: Floats) -> float:
    """Return the share of the rows that repeat another, or 0 unless that is clearly more than chance gives.

    By chance a row has as many others at its place on its own day as on a day nearby. `daily` has all rows by day.
    """
    # Dates that are all of one weekday, or all in the middle of a month, have no next day but a next date.
    scales = [(np.cumsum(daily > 0) - 1, daily[daily > 0], _LAGS[0]), (np.arange(len(daily)), daily, _LAGS[1])]
    scales = [(number, own, lag) for number, own, lag in scales if (own[:-lag] * own[lag:]).any()]
    (sums, squares), rows, has_several = np.zeros((2, len(scales))), 0.0, False
    for cells in blocks:
        # Otherwise the noise of the busiest places would drown the others.
        weight = 1 / (1 + np.bincount(cells.place, cells.rows)[cells.place] / np.count_nonzero(daily)) ** 2
        rows, has_several = rows + float(weight @ cells.rows), has_several or bool((cells.rows > 1).any())
        for at, (number, own, lag) in enumerate(scales):
            pairs = weight * _excess_pairs(cells, number[cells.day], own, lag)
            sums[at], squares[at] = sums[at] + pairs.sum(), squares[at] + pairs @ pairs
    if not has_several or not scales or (sums <= _CLEAR * np.sqrt(squares)).any():
        return 0.0
    # Where each row is followed by a repeat with the chance s, there are s / (1 - s) pairs for each row.
    odds = float(sums.min()) / rows
    return odds / (1 + odds)


def _excess_pairs(cells: _Cells, day: Ints, daily: Floats, lag: int) -> Floats:
    """Return each cell's pairs of rows less those to expect from `lag` days before and after."""
    key, nearby = cells.place * (len(daily) + lag) + day, np.zeros(len(day))
    for wanted in (key - lag, key + lag):
        at = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
        nearby += cells.rows[at] * (key[at] == wanted)
    apart = (daily[:-lag] * daily[lag:]).sum()
    pairs: Floats = cells.rows * (cells.rows - 1 - nearby * (daily * (daily - 1)).sum() / (2 * apart)) / 2
    return pairs


def _events_behind(cells: _Cells, daily: Floats, repeats: float) -> Floats:
    """Return how many events lie behind each cell's rows: one at a quiet place, and more at a busy one.

    Events are Poisson, with the mean m that the place's other days give, and each has a geometric number of rows.
    Given r rows, k + 1 events are then a·(r − k) / (k·(k + 1)) times as likely as k, with a = m·(1 − s) / s for a
    share s of `repeats`. This is the first k for which that is no more than the doubt.
    """
    that_day, elsewhen = daily[cells.day], np.bincount(cells.place, cells.rows)[cells.place]
    mean = (elsewhen - cells.rows) * that_day / (daily.sum() - that_day) * (1 - repeats)
    a = mean * (1 - repeats) / repeats / (1 + _DOUBT / (1 + mean))
    events: Floats = np.maximum(np.ceil((np.sqrt((a + 1) ** 2 + 4 * a * cells.rows) - a - 1) / 2), 1)
    return events
