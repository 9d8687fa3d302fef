"""The two tables with a row for each row of the input, which are made a chunk at a time when they are needed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from operator import call
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netspot.arrays import Ints
from netspot.events.table import RowPart, Rows
from netspot.io.exports import CHUNK_ROWS, Chunk, chunks_of
from netspot.io.text import TEXT
from netspot.runtime.parallel import spread, thread_count

# Gives further columns for some rows, from their places or their own values.
PlaceColumns: TypeAlias = Callable[[RowPart], Mapping[str, ArrayLike]]


class ByPlace(NamedTuple):
    """A value for each place, which stands for that of each row there."""

    values: Any


class RowTable:
    """A table that need not fit in memory. `chunks` yields at least one, and each makes some of its rows.

    It is made later than the result, so it remembers how many `threads` that was allowed.
    """

    def __init__(self, chunks: Callable[[], Iterator[Chunk]]) -> None:
        self.chunks, self.threads = chunks, thread_count(None)

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        """Return a table that is in memory already."""
        table = cls(partial(chunks_of, frame))
        table.whole = frame
        return table

    @cached_property
    def whole(self) -> pd.DataFrame:
        """All rows at once."""
        return pd.concat(spread(call, self.chunks(), threads=self.threads), ignore_index=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return RowTable.of, (self.whole,)


def of_rows(values: ArrayLike | ByPlace, start: int, part: RowPart) -> Any:
    """Return the values for a part that has `start` rows in use before it, given those of all rows or places."""
    if isinstance(values, ByPlace):
        return values.values.take(part.place)
    return np.asarray(values)[start : start + len(part.table)]


def events_table(rows: Rows, member: ArrayLike | ByPlace, by_place: Sequence[PlaceColumns]) -> RowTable:
    """Return the table of the input's rows in use, with the rank of the place that each is a `member` of."""

    def make(start: int, part: RowPart) -> pd.DataFrame:
        figures = {**part.columns, **{name: own for source in by_place for name, own in source(part).items()}}
        return _event_rows(part, of_rows(member, start, part).astype(np.int64), figures)

    def chunks() -> Iterator[Chunk]:
        for start, part in rows:
            own = part.table.own
            for first in range(0, own, CHUNK_ROWS):
                yield partial(make, start + first, part.take(slice(first, min(first + CHUNK_ROWS, own))))

    return RowTable(chunks)


def dropped_table(rows: Rows, *, controls: bool = False) -> RowTable:
    """Return the `row` and `reason` of the input's dropped rows, or of those of the controls file."""
    if not (rows.tally.dropped_controls if controls else rows.tally.dropped):
        return RowTable.of(rows.head.dropped_rows(controls=controls))
    return RowTable(lambda: (partial(part.table.dropped_rows, controls=controls) for _, part in rows))


def _event_rows(part: RowPart, member: Ints, figures: Mapping[str, ArrayLike]) -> pd.DataFrame:
    table = part.table
    columns: dict[str, Any] = {"row": table.row, "x": table.x, "y": table.y}
    columns |= {"hotspot": pd.arrays.IntegerArray(member, member == 0), **figures}
    if table.parameters.get("count") is not None:
        columns["count"] = table.count
    if table.case is not None:
        columns["case"] = table.case
    for name, values in table.kept.items():
        label = str(name)
        while label in columns or label == "geometry":
            label = f"input_{label}"
        used = values.take(_positions(values.index, table.row))
        columns[label] = (used.astype(TEXT) if used.dtype in (object, "geometry") else used).array
    return pd.DataFrame({name: values.copy() for name, values in columns.items()}, copy=False)


def _positions(index: pd.Index, rows: Ints) -> Ints:
    """Find rows in a rising index. Unlike ``loc``, this builds nothing in the index, so threads can share it."""
    if isinstance(index, pd.RangeIndex):
        return np.asarray((rows - index.start) // index.step)
    return np.searchsorted(index.to_numpy(), rows)
