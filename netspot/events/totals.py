"""Finding the rows of totals that spreadsheets add. With averaged coordinates, one would be the top hotspot."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from netspot.arrays import Bools, Floats
from netspot.events.cells import as_text, to_arrow
from netspot.io.text import bytes_of

_WORDS = r"total[es]?|totales|totaal|sum|summe|suma|somme|gesamt|gesamtergebnis|insgesamt|average|mean|mittelwert"
_ONE_WORD = rf"(?i)^\s*(?:grand |sub[- ]?)?(?:{_WORDS})(?: g[eé]n[eé]ral)?\s*:?\s*$"
_LABEL = rf"{_ONE_WORD}|. total\s*:?\s*$"
_LAST_ROWS = 4
_FEWEST = 5
_MOST_SUBTOTALS = 1000


class Middle(NamedTuple):
    """The `mean` place of a file's rows, as x and y, and how `near` to it a row has to be to be taken for it."""

    mean: Floats
    near: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats) -> "Middle":
        """Find it from rows that have a place."""
        places = np.array([x, y]).clip(-1e15, 1e15) if len(x) else np.full((2, 1), np.nan)
        return cls(places.mean(axis=1), 0.05 * places.std(axis=1))

    def holds(self, x: Floats, y: Floats) -> Bools:
        """Mark the rows that lie there."""
        there: Bools = (np.abs(x - self.mean[0]) < self.near[0]) & (np.abs(y - self.mean[1]) < self.near[1])
        return there


def labeled_as_totals(
    first: pd.Series, x: Floats, y: Floats, undated: Bools | None, middle: Middle, *, has_end: bool
) -> Bools:
    """Mark the rows whose `first` cell is a word such as Total, at the end or among identifiers, and that are no event.

    An event has a date. Where the file has none, it has a place other than the mean of all rows or of those above it,
    and more than that one word. Of a file in parts, only the last `has_end`.
    """
    labeled = np.zeros(len(first), dtype=bool) if undated is None else undated.copy()
    if first.dtype.kind != "O" or first.dtype == "geometry":
        return np.zeros(len(first), dtype=bool)
    if undated is None:
        # No label ends in a digit, as most first cells do.
        bounds, content = bytes_of(to_arrow(first))
        last = np.append(np.uint8(0), content)[bounds[1:]]
        labeled = (last < ord("0")) | (last > ord("9"))
    labeled[labeled] = _match(first[labeled], _LABEL)
    # Elsewhere it is a value, such as a degree of damage.
    at_end = has_end and len(labeled) > _FEWEST + _LAST_ROWS and not labeled[:-_LAST_ROWS].any()
    if labeled.any() and not at_end and not _are_identifiers(as_text(first[~labeled].head(1000))):
        labeled[:] = False
    if undated is None and labeled.any():
        rows, placed = np.flatnonzero(labeled), np.isfinite(x + y)
        labeled[rows] = ~placed[rows] | middle.holds(x[rows], y[rows]) | (at_end & _match(first.take(rows), _ONE_WORD))
        for start, row in zip(np.append(0, rows + 1).tolist(), rows[:_MOST_SUBTOTALS].tolist(), strict=False):
            above = start + np.flatnonzero(placed[start:row])
            labeled[row] |= Middle.of(x[above], y[above]).holds(x[row], y[row])
    return labeled


def _match(cells: pd.Series, pattern: str) -> Bools:
    return np.array(pc.match_substring_regex(to_arrow(cells), pattern).fill_null(False), dtype=bool)


def _are_identifiers(text: pd.Series) -> bool:
    return bool(len(text) and text.str.contains(r"\d", na=False).mean() > 0.9 and 2 * text.nunique() > len(text))
