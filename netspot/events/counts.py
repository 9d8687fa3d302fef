"""Counting events by what a method tells apart, such as site and year, so that it need not hold their rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.events.table import RowPart, Rows

Columns: TypeAlias = Mapping[str, NDArray[Any]]

# Rows wait until they are this many, and as many as the entries so far, so that few merges are needed.
_FEWEST_MERGED = 1_500_000


@dataclass(frozen=True, eq=False)
class Counts:
    """Entries that each stand for the rows with the same `keys`, `target` and `weight`, which have so many events.

    Controls have a `count` of 0. `target` and `weight` are None where the rows have none.
    """

    keys: Columns
    count: Ints
    target: Bools | None
    weight: Floats | None

    def __getitem__(self, key: str) -> NDArray[Any]:
        return self.keys[key]

    @property
    def targets(self) -> Ints:
        """The events that are to be predicted."""
        return self.count if self.target is None else self.count * self.target

    @property
    def worth(self) -> Floats:
        """What those weigh."""
        return self.targets.astype(float) if self.weight is None else self.weight * self.targets

    def take(self, chosen: Bools | Ints) -> "Counts":
        """Return some of the entries."""
        target = None if self.target is None else self.target[chosen]
        weight = None if self.weight is None else self.weight[chosen]
        return Counts({name: values[chosen] for name, values in self.keys.items()}, self.count[chosen], target, weight)


def count_by(rows: Rows, keys_of: Callable[[RowPart], Columns], *, by_weight: bool = True) -> Counts:
    """Count the events by the whole numbers or truth values that `keys_of` gives each row of a part.

    The entries rise by their keys, target and weight, so the order of the rows plays no part in any sum over them.
    Where no weight matters, leave them out: they may differ from row to row.
    """
    names = ("target", "weight") if by_weight else ("target",)

    def entries(part: RowPart) -> tuple[Columns, Ints]:
        own = {name: values for name in names if (values := getattr(part.table, name)) is not None}
        return {**keys_of(part), **own}, part.table.cases

    waiting: list[tuple[Columns, Ints]] = []
    for part in rows.each(entries):
        waiting.append(part)
        if sum(len(count) for _, count in waiting[1:]) >= max(_FEWEST_MERGED, len(waiting[0][1])):
            waiting = [_merged(waiting)]
    columns, count = _merged(waiting)
    keys = dict(columns)
    return Counts(keys, count, keys.pop("target", None), keys.pop("weight", None))


def _merged(parts: Sequence[tuple[Columns, Ints]]) -> tuple[Columns, Ints]:
    """Return one entry for each combination of values, in their rising order."""
    columns = {name: np.concatenate([own[name] for own, _ in parts]) for name in parts[0][0]}
    count = np.concatenate([own for _, own in parts])
    code, size = np.zeros(len(count), np.int64), 1
    for values in columns.values():
        own, kinds = _numbered(values)
        code, size = code * kinds + own, size * kinds
        if size > 2 * len(count):
            code, size = _numbered(code)
    example = np.full(size, -1)
    example[code] = np.arange(len(code))
    at, sums = example[example >= 0], np.bincount(code, count, size)[example >= 0]
    return {name: values[at] for name, values in columns.items()}, sums.astype(np.int64)


def _numbered(values: NDArray[Any]) -> tuple[Ints, int]:
    """Return rising numbers for the values, and how many there may be. A short range needs no sorting."""
    if values.dtype.kind != "f" and len(values):
        least, most = int(values.min()), int(values.max())
        if most - least < 2 * len(values):
            return values.astype(np.int64) - least, most - least + 1
    distinct, number = np.unique(values, return_inverse=True)
    return number, len(distinct)
