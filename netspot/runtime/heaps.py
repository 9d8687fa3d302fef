"""Gathering rows that are to be grouped by a text, where they may be too many for memory."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property

import pandas as pd

from netspot.runtime.shelf import Shelf

_MOST_HELD, _HEAPS = 1_000_000, 64


class Heaps:
    """Takes at least one frame, and yields all rows in heaps that have no value of a `column` in common.

    Few rows are one heap, in their order. Many wait in a temporary file.
    """

    def __init__(self, column: str) -> None:
        self._column = column
        self._held: list[pd.DataFrame] = []
        self._heaps: defaultdict[int, list[Callable[[], pd.DataFrame]]] = defaultdict(list)

    def add(self, rows: pd.DataFrame) -> None:
        """Take more rows."""
        if sum(map(len, self._held)) > _MOST_HELD:
            self._lay_aside()
        self._held.append(rows)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        if self._heaps:
            self._lay_aside()
        yield pd.concat(self._held, ignore_index=True)
        for heap in self._heaps.values():
            yield pd.concat([load() for load in heap], ignore_index=True)

    @cached_property
    def _shelf(self) -> Shelf:
        return Shelf()

    def _lay_aside(self) -> None:
        held = pd.concat(self._held, ignore_index=True)
        number = pd.util.hash_array(held[self._column].to_numpy(object), categorize=False) % _HEAPS
        for heap, rows in held.groupby(number):
            self._heaps[heap].append(self._shelf.put(rows))
        self._held = [held.take([])]
