"""Incidents: what is left of the rows once those of one day and place count as one, and their close pairs."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import pdtrc

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.repeats.kernels import Days, Lineup, link_pairs, new_partners, new_tally, tally_pairs, totals
from netspot.runtime.parallel import checkpoint
from netspot.traversal.graph import Graph, Places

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

    least: Ints
    links: Ints


@dataclass(frozen=True, eq=False)
class Incidents:
    """Each incident's `place` among the `places` on a `graph`, and its `day`, counted from the first."""

    graph: Graph
    places: Places
    place: Ints
    day: Ints

    def __len__(self) -> int:
        return len(self.day)

    def take(self, chosen: Ints) -> Self:
        """Return some of the incidents."""
        return replace(self, place=self.place[chosen], day=self.day[chosen])

    def lineup(self, run: Ints) -> Lineup:
        """Sort the incidents for a search of the pairs that are at most one `run` apart."""
        edge = self.places.edge[self.place]
        order = np.lexsort((run, edge))
        first = np.searchsorted(edge[order], np.arange(len(self.graph.length) + 1))
        return Lineup(first, self.places.offset[self.place[order]], run[order], order)

    def groups(self, bands: Bands, marked: Bools) -> Groups:
        """Link the incidents whose pairs lie in the `marked` bands."""
        lineup = self.lineup(self.day // max(bands.days[-1], 1))
        parent, link = np.arange(len(self)), np.full((len(self), 2), -1)
        partners, wanted = new_partners(self.graph, lineup), (bands.radii, bands.days.astype(float), marked)
        for edges in _edge_ranges(self.graph):
            link_pairs(self.graph, lineup, edges, wanted, self.day, partners, (parent, link))
        while (parent != (above := parent[parent])).any():
            parent = above
        return Groups(parent, link[link[:, 0] >= 0])


class Merged(NamedTuple):
    """The `incidents`, sorted by place and day, and that `of_row`. They may span a midnight, or some `scatter`."""

    incidents: Incidents
    of_row: Ints
    overnight: bool
    scatter: float


def count_pairs(graph: Graph, lineup: Lineup, bands: Bands, days: Days) -> Floats:
    """Return the pairs by data set, band of distance and band of days. Each column of `days` is a data set."""
    limits, partners = bands.days.astype(np.int16), new_partners(graph, lineup)
    tally = new_tally(len(bands.radii), len(limits), days.shape[1])
    for edges in _edge_ranges(graph):
        checkpoint()
        tally_pairs(graph, lineup, edges, (bands.radii, limits), days, partners, tally)
    return np.diff(totals(tally, limits), axis=1, prepend=0).transpose(2, 0, 1).astype(float)


def count_own_pairs(graph: Graph, lineup: Lineup, bands: Bands, day: Ints) -> Floats:
    """Return the pairs of one data set."""
    pairs: Floats = count_pairs(graph, lineup, bands, day.astype(np.int16).reshape(-1, 1))[0]
    return pairs


def merged(rows: Incidents, hour: Floats, scatter: float) -> Merged:
    """Merge the rows of one place and day, which each have an `hour` of that day.

    Where the data show that an incident often has several rows, these may also lie on both sides of a midnight, or up
    to `scatter` apart. Elsewhere such rows are the very repeats that are looked for.
    """
    incidents, of_row, is_overnight = _by_place_and_day(rows, hour)
    if is_overnight.any() and _has_copies(rows, 0.0):
        incidents, of_row = incidents.take(np.flatnonzero(~is_overnight)), (np.cumsum(~is_overnight) - 1)[of_row]
    else:
        is_overnight[:] = False
    if not scatter or not _has_copies(incidents, scatter):
        return Merged(incidents, of_row, bool(is_overnight.any()), 0.0)
    least = incidents.groups(Bands(np.array([scatter]), np.array([0])), np.ones((1, 1), dtype=bool)).least
    kept, group = np.unique(least, return_inverse=True)
    return Merged(incidents.take(kept), group[of_row], bool(is_overnight.any()), scatter)


def _by_place_and_day(rows: Incidents, hour: Floats) -> tuple[Incidents, Ints, Bools]:
    """Return an incident for each place and day, that of each row, and which come overnight after the one before."""
    order = np.argsort(rows.place * (rows.day.max() + 1) + rows.day)
    is_first = np.append(True, (np.diff(rows.place[order]) != 0) | (np.diff(rows.day[order]) != 0))
    of_row = np.empty(len(rows), np.int64)
    of_row[order] = np.cumsum(is_first) - 1
    cells, latest = rows.take(order[is_first]), np.maximum.reduceat(hour[order], np.flatnonzero(is_first))
    del order
    latest += 24 * cells.day
    return cells, of_row, np.append(False, (np.diff(cells.place) == 0) & (np.diff(latest) <= OVERNIGHT_HOURS))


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
