"""What was decided about a file, as data that can be printed, and written to a study."""

from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from netspot.io.text import spelled
from netspot.messages import Text

_MOST_COLUMNS, _MOST_ALIKE = 8, 2
_MOST_VALUES = 40


class Decision(NamedTuple):
    """How one `topic`, such as "Coordinates", is read: its `value` in words, and `why`.

    `options` has the keywords that change it, each with the setting that would repeat the decision, or None.
    """

    topic: str
    value: Text
    why: Text = ""
    options: dict[str, Any] = {}  # noqa: RUF012 (never modified)


def values_to_filter_on(frame: pd.DataFrame, words: tuple[str, ...] = ()) -> dict[str, dict[str, int]]:
    """Count the values of the few columns that sort the rows into kinds, the commonest first.

    Columns whose names hold earlier `words` go first, and words go before numbers. An empty cell has the value "".
    """
    found = []
    for position, (name, cells) in enumerate(frame.items()):
        if cells.dtype == "geometry" or cells.dtype.kind in "mM" or cells.head(50).map(_is_opaque).any():
            continue
        counts = spelled(cells).fillna("").str.strip().value_counts()
        filled = counts.drop("", errors="ignore")
        word = next((at for at, word in enumerate(words) if word in str(name).casefold()), len(words))
        most = _MOST_VALUES * (1 if word == len(words) else 5)
        if 1 < len(counts) <= most and len(filled) <= max(filled.sum() / 2, 2):
            order = word, not filled.index.str.contains(r"[A-Za-z]").any(), position
            found.append((order, str(name), {str(value): int(rows) for value, rows in counts.items()}))
    # A file may have a dozen columns of injuries, which must not crowd out all others.
    ranked = [(at >= _MOST_ALIKE, one) for _, alike in groupby(sorted(found), _word) for at, one in enumerate(alike)]
    return {name: counts for _, (_, name, counts) in sorted(ranked)[:_MOST_COLUMNS]}


def _word(found: tuple[Any, ...]) -> Any:
    return found[0][0]


def _is_opaque(cell: object) -> bool:
    return isinstance(cell, bytes) or pd.api.types.is_list_like(cell)
