"""Incidents: what is left of the rows once those of one day and place count as one, and their close pairs."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from scipy.special import pdtrc

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.repeats.kernels import (
    Days,
    Lineup,
    Numbers,
    deal,
    link_pairs,
    new_partners,
    new_tally,
    number_cells,
    tally_pairs,
    totals,
)
from netspot.runtime.parallel import checkpoint, spread, thread_count
from netspot.traversal.graph import Graph, Places, starts

_EDGES_PER_CALL = 256
# Rows of one day are copies where their pairs are so many times what the next days show, and this unlikely.
_NEXT_DAYS, _COPIES, _UNLIKELY = 3, 1.5, 0.002
# A copy may be this much later, as when one row has the local time and another UTC.
OVERNIGHT_HOURS = 8


class Bands(NamedTuple):
    """The upper ends of the bands of distance, of which the first is 0, and of those of days."""

    radii: Floats
    days: Ints


class Groups(NamedTuple):
    """The `least` incident of each incident's group, and as few `links` between two incidents as join the groups."""

    least: Numbers
    links: Numbers


@dataclass(frozen=True, eq=False)
class Incidents:
    """Each incident's `place` among the `places` on a `graph`, and its `day`, counted from the first."""

    graph: Graph
    places: Places
    place: Numbers
    day: Numbers

    def __len__(self) -> int:
        return len(self.day)

    def take(self, chosen: Numbers | Ints | Bools) -> Self:
        """Return some of the incidents."""
        return replace(self, place=self.place[chosen], day=self.day[chosen])

    def by_place_and_day(self, kind: Literal["stable"] | None = None) -> Ints:
        """Return the order that sorts them so, by this `kind` of sorting."""
        key = self.place.astype(np.int64)
        key *= int(self.day.max()) + 1
        key += self.day
        return np.argsort(key, kind=kind)

    def lineup(self, run: Numbers) -> Lineup:
        """Sort the incidents for a search of the pairs that are at most one `run` apart."""
        edge = self.places.edge[self.place].astype(np.int32)
        order, first = sorted_by(edge, sorted_by(run)[0], len(self.graph.length))
        del edge
        return Lineup(first, self.places.offset[self.place[order]], run[order], order)

    def groups(self, bands: Bands, marked: Bools) -> Groups:
        """Link the incidents whose pairs lie in the `marked` bands."""
        lineup = self.lineup(self.day // max(int(bands.days[-1]), 1))
        parent, link = np.arange(len(self), dtype=np.int32), np.full((len(self), 2), -1, np.int32)
        partners, wanted = new_partners(self.graph, lineup), (bands.radii, bands.days.astype(float), marked)
        for edges in _edge_ranges(self.graph):
            link_pairs(self.graph, lineup, edges, wanted, self.day, partners, (parent, link))
        while (parent != (above := parent[parent])).any():
            parent = above
        return Groups(parent, link[link[:, 0] >= 0])


class Merged(NamedTuple):
    """The `incidents`, sorted by place and day, and that `of_row`. They may span a midnight, or some `scatter`."""

    incidents: Incidents
    of_row: Numbers
    overnight: bool
    scatter: float


def sorted_by(key: Numbers, order: Numbers | None = None, kinds: int = 0) -> tuple[Numbers, Ints]:
    """Return the order by a small `key`, and where each of its `kinds` begins. Ties keep the given `order`."""
    first, dealt = starts(np.bincount(key, minlength=kinds)), np.empty_like(key)
    deal(key, np.arange(len(key), dtype=np.int32) if order is None else order, first.copy(), dealt)
    return dealt, first


def count_pairs(graph: Graph, lineup: Lineup, bands: Bands, days: Days, threads: int | None = None) -> Floats:
    """Return the pairs by data set, band of distance and band of days. Each column of `days` is a data set."""
    limits, ranges = bands.days.astype(np.int16), _edge_ranges(graph)
    threads = min(thread_count(threads), len(ranges))

    def of_share(share: int) -> Ints:
        partners, tally = new_partners(graph, lineup), new_tally(len(bands.radii), len(limits), days.shape[1])
        for edges in ranges[share::threads]:
            checkpoint()
            tally_pairs(graph, lineup, edges, (bands.radii, limits), days, partners, tally)
        return totals(tally, limits)

    pairs = sum(spread(of_share, range(threads), threads=threads))
    return np.diff(pairs, axis=1, prepend=0).transpose(2, 0, 1).astype(float)


def count_own_pairs(graph: Graph, lineup: Lineup, bands: Bands, day: Numbers) -> Floats:
    """Return the pairs of one data set."""
    pairs: Floats = count_pairs(graph, lineup, bands, day.astype(np.int16).reshape(-1, 1))[0]
    return pairs


def merged(rows: Incidents, hour: Floats, scatter: float) -> Merged:
    """Merge the rows of one place and day, which each have an `hour` of that day.

    Where the data show that an incident often has several rows, these may also lie on both sides of a midnight, or up
    to `scatter` apart. Elsewhere such rows are the very repeats that are looked for.
    """
    incidents, of_row, is_overnight = _by_place_and_day(rows, hour)
    del hour
    if is_overnight.any() and _has_copies(rows, 0.0):
        incidents, of_row = incidents.take(~is_overnight), _numbered(~is_overnight)[of_row]
    else:
        is_overnight[:] = False
    if not scatter or not _has_copies(incidents, scatter):
        return Merged(incidents, of_row, bool(is_overnight.any()), 0.0)
    least = incidents.groups(Bands(np.array([scatter]), np.array([0])), np.ones((1, 1), dtype=bool)).least
    is_kept = least == np.arange(len(least), dtype=np.int32)
    return Merged(incidents.take(is_kept), _numbered(is_kept)[least][of_row], bool(is_overnight.any()), scatter)


def _numbered(is_kept: Bools) -> Numbers:
    """Return the number of each incident among those kept, or of the last kept one before it."""
    return np.cumsum(is_kept, dtype=np.int32) - 1


def _by_place_and_day(rows: Incidents, hour: Floats) -> tuple[Incidents, Numbers, Bools]:
    """Return an incident for each place and day, that of each row, and which come overnight after the one before."""
    of_row, last_row, waited = np.empty_like(rows.day), np.empty_like(rows.day), np.empty(len(rows))
    cells = number_cells(rows.place, rows.day, hour, rows.by_place_and_day(), of_row, last_row, waited)
    return rows.take(last_row[:cells]), of_row, waited[:cells] <= OVERNIGHT_HOURS


def _has_copies(rows: Incidents, radius: float) -> bool:
    """Tell whether far more pairs of one day lie at one place, or else apart within `radius`, than of the next days."""
    bands = Bands(np.unique([0.0, radius]), np.array([0, _NEXT_DAYS]))
    same_day, next_days = count_own_pairs(rows.graph, rows.lineup(rows.day // _NEXT_DAYS), bands, rows.day)[-1]
    # A busy day has more pairs anywhere, and dates that are all of one weekday have no next days.
    daily = np.bincount(rows.day).astype(float)
    anywhere = sum(daily[lag:] @ daily[:-lag] for lag in range(1, _NEXT_DAYS + 1))
    if not same_day or not anywhere:
        return False
    # Repeats are as likely on the day itself as on the next, which is twice what chance gives.
    usual = 2 * (next_days + 1) * (daily @ (daily - 1) / 2) / anywhere
    return bool(same_day > _COPIES * usual and pdtrc(same_day - 1, usual) < _UNLIKELY)


def _edge_ranges(graph: Graph) -> list[tuple[int, int]]:
    edges = len(graph.length)
    return [(start, min(start + _EDGES_PER_CALL, edges)) for start in range(0, edges, _EDGES_PER_CALL)]
