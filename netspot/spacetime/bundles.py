"""Rows that come in bundles, because one incident has a row for each offense, victim or vehicle.

The scan takes each event for separate evidence, so a bundle would pass for an outbreak. But where cases are placed by
postcode, several on one day are the signal. The past tells the two apart.
"""

from typing import NamedTuple, Self

import numpy as np

from netspot.arrays import Bools, Floats, Ints

# Rows this many days apart show what chance gives: one for rises that last some days, and seven for weekly habits.
_LAGS = (1, 7)
# The excess must be so many standard errors. One day at one place adds about one at most, however full it is.
_CLEAR = 3.0
# Real bundles have a longer tail than the model's. So at a quiet place, where they do not average out, a further event
# must be likelier than a repeat by so many times.
_DOUBT = 3.0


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
    cells, order = _Cells.of(place.astype(np.int64), day)
    counts = np.ones(len(place), dtype=bool)
    if repeats := _share_of_repeats(_Cells(*(column[cells.day < past] for column in cells))):
        within = np.arange(len(place)) - np.repeat(cells.first, cells.rows)
        counts[order] = within < np.repeat(_events_behind(cells, repeats), cells.rows)
    return counts


def _share_of_repeats(cells: _Cells) -> float:
    """Return the share of the rows that repeat another, or 0 unless that is clearly more than chance gives.

    By chance a row has as many others at its place on its own day as on a day nearby.
    """
    if not (cells.rows > 1).any():
        return 0.0
    # Dates that are all of one weekday, or all in the middle of a month, have no next day but a next date.
    dates = np.unique(cells.day, return_inverse=True)[1]
    excess = [_excess_pairs(cells, day, lag) for day, lag in zip((dates, cells.day), _LAGS, strict=True)]
    # Otherwise the noise of the busiest places would drown the others.
    weight = 1 / (1 + np.bincount(cells.place, cells.rows)[cells.place] / (dates.max() + 1)) ** 2
    known = [weight * pairs for pairs in excess if pairs is not None]
    if not known or any(pairs.sum() <= _CLEAR * np.linalg.norm(pairs) for pairs in known):
        return 0.0
    # Where each row is followed by a repeat with the chance s, there are s / (1 - s) pairs for each row.
    odds = min(float(pairs.sum()) for pairs in known) / float(weight @ cells.rows)
    return odds / (1 + odds)


def _excess_pairs(cells: _Cells, day: Ints, lag: int) -> Floats | None:
    """Return each cell's pairs of rows less those to expect from `lag` days before and after, if any such have rows."""
    daily = np.bincount(day, cells.rows)
    apart = (daily[:-lag] * daily[lag:]).sum()
    if not apart:
        return None
    key, nearby = cells.place * (len(daily) + lag) + day, np.zeros(len(day))
    for wanted in (key - lag, key + lag):
        at = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
        nearby += cells.rows[at] * (key[at] == wanted)
    pairs: Floats = cells.rows * (cells.rows - 1 - nearby * (daily * (daily - 1)).sum() / (2 * apart)) / 2
    return pairs


def _events_behind(cells: _Cells, repeats: float) -> Floats:
    """Return how many events lie behind each cell's rows: one at a quiet place, and more at a busy one.

    Events are Poisson, with the mean m that the place's other days give, and each has a geometric number of rows.
    Given r rows, k + 1 events are then a·(r − k) / (k·(k + 1)) times as likely as k, with a = m·(1 − s) / s for a
    share s of `repeats`. This is the first k for which that is no more than the doubt.
    """
    daily, elsewhen = np.bincount(cells.day, cells.rows)[cells.day], np.bincount(cells.place, cells.rows)[cells.place]
    mean = (elsewhen - cells.rows) * daily / (cells.rows.sum() - daily) * (1 - repeats)
    a = mean * (1 - repeats) / repeats / (1 + _DOUBT / (1 + mean))
    events: Floats = np.maximum(np.ceil((np.sqrt((a + 1) ** 2 + 4 * a * cells.rows) - a - 1) / 2), 1)
    return events
