"""Events by the values of each kept column, and by class of street."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Ints
from netspot.events.table import EventTable
from netspot.io.text import TEXT, spelled
from netspot.network.streets import StreetNetwork

# What each row adds to the `events` and, if there is a target, to the `targets`.
Counts = Mapping[str, Ints]

BLANK, OTHERS = "(blank)", "(all others)"
SITE_KIND = "kind of site"

_MOST_VALUES = 15


class Grouping(NamedTuple):
    """A way to sort the rows: each one's `code` among some `values`, or −1. `by` is a kept column, or our own word."""

    by: str
    code: Ints
    values: list[str]
    is_column: bool = True


def summed(code: Ints, counts: Counts, size: int) -> dict[str, Ints]:
    """Add up the counts for each of so many codes. Rows with the code −1 are left out."""
    return {name: np.bincount(code + 1, own, size + 1)[1:].astype(np.int64) for name, own in counts.items()}


def kept_groupings(rows: EventTable) -> list[Grouping]:
    """Sort the rows by each kept column."""
    return [_grouping(str(name), cells.loc[rows.row], rows.count) for name, cells in rows.kept.items()]


def _grouping(by: str, cells: pd.Series, events: Ints) -> Grouping:
    """Keep the commonest values apart, whatever their letter case, in the order of size or, for numbers, their own."""
    code, distinct = pd.factorize(cells.astype(TEXT) if cells.dtype in (object, "geometry") else cells)
    text = pd.concat([spelled(pd.Series(distinct)).str.strip(), pd.Series([""], dtype=TEXT)], ignore_index=True)
    found = pd.DataFrame({"text": text, "key": text.str.casefold()})
    found["events"] = np.bincount(code % len(text), events, len(text))
    values = found[found["events"] > 0].sort_values(["events", "text"], ascending=[False, True])
    values = values.groupby("key").agg(text=("text", "first"), events=("events", "sum"))
    named = values[values["text"] != ""].sort_values(["events", "text"], ascending=[False, True])
    shown = named[:_MOST_VALUES]
    if (numbers := pd.to_numeric(shown["text"], errors="coerce")).notna().all():
        shown = shown.iloc[np.argsort(numbers.to_numpy(float), kind="stable")]
    position = shown.index.get_indexer(found["key"])
    position = np.select([found["key"] == "", position < 0], [len(shown) + 1, len(shown)], position)
    return Grouping(by, position[code], [*shown["text"], OTHERS, BLANK])


def by_kind(groupings: list[Grouping], counts: Counts) -> pd.DataFrame:
    """Count the events with each value that any has."""
    groupings = groupings or [Grouping("", np.full(len(counts["events"]), -1), [])]
    tables = [
        pd.DataFrame({"by": by, "value": values, **summed(code, counts, len(values))}).astype({"value": TEXT})
        for by, code, values, _ in groupings
    ]
    table = pd.concat(tables, ignore_index=True).astype({"by": TEXT})
    return table[table["events"] > 0].reset_index(drop=True)


def by_class(streets: StreetNetwork, edge: Ints, site: Ints, counts: Counts, chosen: Bools) -> pd.DataFrame:
    """Count the events, and the length of the `chosen` sites, by class of street and by kind of site.

    `edge` and `site` are those of each row.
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
