"""The null model of the space-time permutation scan: any row might have had any other row's date."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.significance.likelihood import Totals

_ROWS_AT_ONCE = 1_000_000
# More places than this have their events in as few bytes as can be, for which the kernels compile once more.
_MOST_WIDE = 1_500_000


def summed(group: NDArray[Any], count: NDArray[Any] | None, size: int) -> Floats:
    """Return what `np.bincount` does, which would copy all its arguments to wider types at once."""
    sums = np.zeros(size)
    for start in range(0, len(group), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        sums += np.bincount(group[rows], None if count is None else count[rows], size)
    return sums


@dataclass(frozen=True, eq=False)
class ShuffledDates:
    """Rows with a `place`, a `step` and a `count`, in an order that the input's own has no part in.

    A row's events move together, and only among the steps of one stratum: `strata` has that of each step. Windows
    begin at the step `first_searched` or later. There may be very many rows, so their numbers take few bytes.
    """

    place: NDArray[np.int32]
    step: NDArray[Any]
    count: Ints
    places: int
    strata: Ints
    first_searched: int

    @classmethod
    def of(
        cls, place: NDArray[Any], step: NDArray[Any], count: Ints, places: int, strata: Ints, first_searched: int
    ) -> Self:
        """Sort the rows by place, step and count."""
        cell, steps = place.astype(np.int64), len(strata)
        cell *= steps
        cell += step
        if count.max(initial=1) > 1:
            order = np.lexsort((count, cell))
            cell, count = cell[order], count[order]
        else:
            cell.sort()
            count = np.broadcast_to(np.int64(1), len(cell))
        own_place, own_step = np.empty(len(cell), np.int32), np.empty(len(cell), np.min_scalar_type(steps))
        np.divmod(cell, steps, out=(own_place, own_step), casting="unsafe")
        return cls(own_place, own_step, count, places, strata, first_searched)

    def among(self, rows: Bools) -> Self:
        """Return the model of some of the rows."""
        return self.of(
            self.place[rows], self.step[rows], self.count[rows], self.places, self.strata, self.first_searched
        )

    @cached_property
    def totals(self) -> Totals:
        """The model as the likelihood ratio sees it. A cylinder's measure is the events that it expects."""
        return Totals(float(self.count.sum()), float(self.count.sum()), False)

    @cached_property
    def by_place(self) -> NDArray[Any]:
        """The events of each place, with a column for each stratum."""
        size, kind = int(self.strata.max()) + 1, self.events.dtype
        cells = np.zeros(self.places * size, kind)
        for start in range(0, len(self.place), _ROWS_AT_ONCE):
            place, step, count = (own[start : start + _ROWS_AT_ONCE] for own in (self.place, self.step, self.count))
            np.add.at(cells, place.astype(np.int64) * size + self.strata[step], count.astype(kind))
        return cells.reshape(self.places, size)

    @cached_property
    def events(self) -> NDArray[Any]:
        """The events of each place."""
        events = np.zeros(self.places, np.int32)
        np.add.at(events, self.place, self.count.astype(np.int32))
        return events.astype(np.min_scalar_type(events.max()) if self.places > _MOST_WIDE else float)

    @cached_property
    def by_stratum(self) -> Floats:
        """The events of each stratum, and 1 for an empty one, so that it can be divided by."""
        return np.maximum(np.bincount(self.strata, self._by_step), 1.0)

    @cached_property
    def _by_step(self) -> Floats:
        return summed(self.step, self.count, len(self.strata))

    @cached_property
    def shares(self) -> Floats:
        """Each step's share of the events of its stratum."""
        shares: Floats = self._by_step / self.by_stratum[self.strata]
        return shares

    def history(self, places: Ints) -> tuple[Ints, Floats]:
        """Return the events of a zone in each step, and those expected."""
        wanted = places.astype(np.int32)
        start, stop = np.searchsorted(self.place, wanted), np.searchsorted(self.place, wanted, side="right")
        inside = np.repeat(stop - np.cumsum(stop - start), stop - start) + np.arange((stop - start).sum())
        events = np.bincount(self.step[inside], self.count[inside], len(self.strata)).astype(np.int64)
        return events, self.by_place[places].sum(axis=0, dtype=float)[self.strata] * self.shares

    @cached_property
    def _pools(self) -> list[tuple[NDArray[np.int32], Ints]]:
        """For each stratum, its rows, and those of their steps that a window can hold."""
        pools = [
            np.flatnonzero((self.strata == stratum)[self.step]).astype(np.int32)
            for stratum in range(len(self.by_stratum))
        ]
        return [(rows, (step := self.step[rows])[step >= self.first_searched].astype(np.int64)) for rows in pools]

    @cached_property
    def dealt_steps(self) -> Ints:
        """The steps that a simulation deals out. Earlier ones lie in no window, and need not be dealt."""
        return np.concatenate([steps for _, steps in self._pools])

    def draw(self, random: np.random.Generator) -> NDArray[np.int32]:
        """Return the row that gets each of the `dealt_steps`."""
        return np.concatenate(
            [rows[random.choice(len(rows), len(steps), replace=False)] for rows, steps in self._pools]
        )
