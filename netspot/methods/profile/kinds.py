"""Events by the values of each kept column, and by class of street."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Ints
from netspot.events.table import EventTable, Rows
from netspot.io.text import TEXT, spelled
from netspot.network.streets import StreetNetwork
from netspot.runtime.heaps import Heaps

# What each entry adds to the `events` and, if there is a target, to the `targets`.
Counts = Mapping[str, Ints]

BLANK, OTHERS = "(blank)", "(all others)"
SITE_KIND = "kind of site"

_MOST_VALUES = 15


class Grouping(NamedTuple):
    """A way to sort counts: each one's `code` among some `values`, or −1. `by` is a kept column, or our own word."""

    by: str
    code: Ints
    values: list[str]
    is_column: bool = True


def summed(code: Ints, counts: Counts, size: int) -> dict[str, Ints]:
    """Add up the counts for each of so many codes. Those with the code −1 are left out."""
    return {name: np.bincount(code + 1, own, size + 1)[1:].astype(np.int64) for name, own in counts.items()}


class Kinds(NamedTuple):
    """The commonest values of a kept `column`, whatever their letter case: each one's `text`, by its folded key."""

    column: Any
    text: pd.Series

    @classmethod
    def of(cls, rows: Rows, column: Any) -> Self:
        """Find them, in the order of size or, for numbers, their own."""
        heaps = Heaps("key")
        for found in rows.each(lambda part: _values(part.table, column)[1]):
            heaps.add(found[(found["events"] > 0) & (found["key"] != "")])
        shown = _fullest_first(pd.concat(map(_commonest, heaps)))[:_MOST_VALUES]
        if (numbers := pd.to_numeric(shown["text"], errors="coerce")).notna().all():
            shown = shown.iloc[np.argsort(numbers.to_numpy(float), kind="stable")]
        return cls(column, shown["text"])

    def code(self, table: EventTable) -> Ints:
        """Return the position of each row's value among those of `grouping`."""
        (code, found), size = _values(table, self.column), len(self.text)
        position = pd.Index(self.text.index.to_numpy()).get_indexer(found["key"])
        return np.asarray(np.select([found["key"] == "", position < 0], [size + 1, size], position)[code])

    def grouping(self, code: Ints) -> Grouping:
        """Return the grouping that has these codes."""
        return Grouping(str(self.column), code, [*self.text, OTHERS, BLANK])


def _values(table: EventTable, column: Any) -> tuple[Ints, pd.DataFrame]:
    """Return the number of each row's value, and each value's `cell`, `key` and `events`. The last is none."""
    cells = table.kept[column].loc[table.row]
    code, distinct = pd.factorize(cells.astype(TEXT) if cells.dtype in (object, "geometry") else cells)
    cell = pd.concat([spelled(pd.Series(distinct)), pd.Series([""], dtype=TEXT)], ignore_index=True)
    events = np.bincount(code % len(cell), table.count, len(cell))
    return code, pd.DataFrame({"cell": cell, "key": cell.str.strip().str.casefold(), "events": events})


def _commonest(found: pd.DataFrame) -> pd.DataFrame:
    """Return the fullest keys, each with the commonest of its spellings."""
    cells = found.groupby(["key", "cell"], as_index=False, sort=False)["events"].sum()
    keys = _fullest_first(cells.assign(text=cells["cell"].str.strip())).groupby("key")
    return _fullest_first(keys.agg(text=("text", "first"), events=("events", "sum")))[:_MOST_VALUES]


def _fullest_first(values: pd.DataFrame) -> pd.DataFrame:
    return values.sort_values(["events", "text"], ascending=[False, True])


def by_kind(groupings: Sequence[tuple[Grouping, Counts]], names: list[str]) -> pd.DataFrame:
    """Count the events with each value that any has. Each grouping has counts of its own, with these `names`."""
    none = np.empty(0, np.int64)
    tables = [
        pd.DataFrame({"by": by, "value": values, **summed(code, counts, len(values))}).astype({"value": TEXT})
        for (by, code, values, _), counts in groupings or [(Grouping("", none, []), dict.fromkeys(names, none))]
    ]
    table = pd.concat(tables, ignore_index=True).astype({"by": TEXT})
    return table[table["events"] > 0].reset_index(drop=True)


def by_class(streets: StreetNetwork, edge: Ints, site: Ints, counts: Counts, chosen: Bools) -> pd.DataFrame:
    """Count the events, and the length of the `chosen` sites, by class of street and by kind of site.

    `edge` and `site` are those of each of the `counts`.
    """
    sites, strata = streets.sites, streets.strata
    meters, is_block = (sites.pieces.high - sites.pieces.low) * chosen[sites.owner], 1 - sites.is_intersection
    ways = [(SITE_KIND, is_block[site], is_block[sites.owner], ["intersection", "block"])]
    if strata is not None and strata.labels is not None:
        names = [label or BLANK for label in strata.labels]
        ways.insert(0, (str(streets.parameters["strata"]), strata.label[edge], strata.label[sites.pieces.edge], names))
    tables = []
    for by, of_row, of_piece, values in ways:
        table = pd.DataFrame({"by": by, "value": values, **summed(of_row, counts, len(values))})
        table["length"] = np.bincount(of_piece, meters, len(values)).round(3)
        tables.append(table[table["length"] > 0].sort_values(["events", "value"], ascending=[False, True]))
    table = pd.concat(tables, ignore_index=True).astype({"by": TEXT, "value": TEXT})
    shares = {f"{name}_share": table[name] / max(own.sum(), 1) for name, own in counts.items()}
    return table.assign(**shares, length_share=(table["length"] / meters.sum()).round(6))
