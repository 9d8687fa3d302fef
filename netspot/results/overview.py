"""What a report shows of the rows, gathered in one pass over them: dots, the period, and each place's breakdown."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.events.dates.days import add_days, count_days
from netspot.events.span import usual_days
from netspot.events.table import EventTable, Rows
from netspot.io.text import TEXT, spelled, text_array
from netspot.results.row_tables import ByPlace, of_rows
from netspot.runtime.heaps import Heaps

MOST_DOTS = 30_000
# A report shows no more places than this.
MOST_PLACES = 5000
# What `column` holds for the years. A kept column of a file always has a name.
YEAR = ""
_MOST_VALUES = 8
_KEYS, _COUNTS = ["rank", "column", "value"], ["events", "targets"]


class Overview(NamedTuple):
    """The `dots` of a map, the `period` of the dates, and the `breakdown` of the listed places."""

    dots: pd.DataFrame
    period: dict[str, Any] | None
    breakdown: pd.DataFrame


def overview(rows: Rows, member: NDArray[np.integer] | ByPlace) -> Overview:
    """Sum up the rows, of which each is a `member` of a listed place or of none.

    The dots are a sample. Target events are few, so they follow in a sample of their own, marked as `target`.
    """
    dotted, days = _sample(rows.tally.case_rows), []
    marked = _sample(0 if rows.head.target is None else rows.tally.targets)
    dots, marks, tallies, cases_before, targets_before = [], [], Tallies(), 0, 0
    for start, part in rows:
        table = part.table
        cases = np.arange(len(table)) if table.case is None else np.flatnonzero(table.case)
        at = cases[_within(dotted, cases_before, len(cases))]
        dots.append(pd.DataFrame({"x": table.x[at], "y": table.y[at]}))
        cases_before += len(cases)
        if table.target is not None:
            targets = np.flatnonzero(table.target)
            at = targets[_within(marked, targets_before, len(targets))]
            marks.append(pd.DataFrame({"x": table.x[at], "y": table.y[at], "target": True}))
            targets_before += len(targets)
        tallies.add(tally(table, of_rows(member, start, part).astype(np.int64, copy=False)))
        if table.when is not None:
            days.append(count_days(table.when[: table.own]))
    dots = [*(part.assign(target=False) for part in dots), *marks] if marks else dots
    return Overview(pd.concat(dots, ignore_index=True), _period(add_days(days)) if days else None, tallies.breakdown())


def event_dots(x: Floats, y: Floats, case: Bools | None) -> pd.DataFrame:
    """Return the dots of rows that are all at hand: all but controls, thinned at random to `MOST_DOTS`."""
    at = _sample(len(x)) if case is None else np.flatnonzero(case)[_sample(int(case.sum()))]
    return pd.DataFrame({"x": x[at], "y": y[at]})


def _period(counted: pd.Series) -> dict[str, Any] | None:
    """Return the `first` and `last` date and the `years`, strays aside. Stored results may have ones not `exact`."""
    if not len(counted):
        return None
    days = usual_days(counted)
    unit = next(unit for unit in "YMD" if (days.astype(f"M8[{unit}]") == days).all())
    first, last = (str(day.astype(f"M8[{unit}]")) for day in (days.min(), days.max()))
    return {"first": first, "last": last, "years": np.unique(days.astype("M8[Y]")).astype(str).tolist(), "exact": True}


def _sample(size: int) -> Ints:
    return np.sort(np.random.default_rng(0).choice(size, min(size, MOST_DOTS), replace=False))


def _within(sample: Ints, start: int, size: int) -> Ints:
    """Return the sampled positions among so many from `start` on, counted from there."""
    return sample[(sample >= start) & (sample < start + size)] - start


def tally(table: EventTable, member: Ints) -> pd.DataFrame:
    """Count the `events`, and the `targets` among them, for each `rank`, `column` and `value`.

    `member` is the rank of each row's place, or 0. An empty cell or a missing date has the value "". The tallies of
    the parts of an input add up to that of the whole.
    """
    parts = [_counted(YEAR, member[:0], member[:0], text_array([]), dict.fromkeys(_COUNTS, member[:0]))]
    if not len(table.kept.columns) and table.when is None:
        return parts[0]
    listed = (member[: table.own] > 0) & (member[: table.own] <= MOST_PLACES)
    at = np.flatnonzero(listed if table.case is None else listed & table.case[: table.own])
    rank, events = member[at], table.count[at]
    counts = {"events": events, "targets": events if table.target is None else events * table.target[at]}
    if table.when is not None:
        codes, years = pd.factorize(table.when[at].astype("M8[Y]").view(np.int64))
        labels = ["" if np.isnat(year) else str(year) for year in years.view("M8[Y]")]
        parts.append(_counted(YEAR, rank, codes, text_array(labels), counts))
    for name, cells in table.kept.items():
        used = cells.loc[table.row[at]]
        used = used.astype(TEXT) if used.dtype in (object, "geometry") else used
        codes, values = pd.factorize(used, use_na_sentinel=False)
        parts.append(_counted(str(name) or " ", rank, codes, spelled(pd.Series(values)).fillna("").array, counts))
    return pd.concat(parts, ignore_index=True)


class Tallies:
    """The tallies of an input's parts.

    A kept column of identifiers makes them as long as the input, but a place's commonest values are among its
    commonest in each of the `Heaps`.
    """

    def __init__(self) -> None:
        self._heaps = Heaps("value")

    def add(self, counted: pd.DataFrame) -> None:
        """Take the `tally` of one more part."""
        self._heaps.add(counted)

    def breakdown(self) -> pd.DataFrame:
        """Add them up. Keep every year and each place's commonest values, and sum the rest under a missing `value`."""
        heaps = iter(self._heaps)
        summed = reduce(lambda found, heap: _commonest([found, heap]), heaps, _commonest([next(heaps)]))
        is_year = summed["column"] == YEAR
        return summed[~is_year].reset_index(drop=True) if (summed["value"][is_year] == "").all() else summed


def _commonest(tallies: list[pd.DataFrame]) -> pd.DataFrame:
    def added(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.groupby(_KEYS, as_index=False, sort=False, dropna=False)[_COUNTS].sum()

    summed = added(pd.concat(tallies, ignore_index=True))
    order = {"rank": True, "column": True, "rest": True, "targets": False, "events": False, "value": True}
    summed = summed.assign(rest=summed["value"].isna()).sort_values(list(order), ascending=list(order.values()))
    shown = (summed.groupby(["rank", "column"]).cumcount() < _MOST_VALUES) | (summed["column"] == YEAR)
    return added(summed.assign(value=summed["value"].where(shown))).astype({"column": TEXT, "value": TEXT})


def _counted(
    column: str, rank: Ints, codes: Ints, values: pd.api.extensions.ExtensionArray, counts: dict[str, Ints]
) -> pd.DataFrame:
    """Sum the `counts` by rank and by the code of a value."""
    size = max(len(values), 1)
    group, keys = pd.factorize(rank * size + codes)
    sums = {name: np.bincount(group, weights, len(keys)).astype(np.int64) for name, weights in counts.items()}
    frame = pd.DataFrame({"rank": keys // size, "column": column, "value": values.take(keys % size), **sums})
    return frame.astype({"column": TEXT})
