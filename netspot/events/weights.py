"""How much each row matters, and how many events it stands for. Each distinct cell is judged once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Floats
from netspot.errors import InputError
from netspot.events.cells import MISSING, NUMBER, trimmed
from netspot.events.comparisons import Cells
from netspot.events.conditions import Comparison, Condition
from netspot.events.costs import KABCO_NOTE, kabco_costs
from netspot.io.columns import find_column
from netspot.messages import Message, Text, option, typed_or_picked

# What a cell is given that can be no weight or count. An empty one is given NaN.
WRONG = -1.0

_FORMS = {
    "weight": Message("--weight takes COLUMN or COLUMN:VALUE=W,VALUE=W, where each W is a number of zero or more"),
    "cost": Message("--cost takes COLUMN or COLUMN:VALUE=AMOUNT,VALUE=AMOUNT, with plain numbers such as 1500000"),
}
# Whole numbers up to this are codes of severity, and no amounts of money.
_HIGHEST_CODE = 99
_VALUES_NAMED = 8
# A value may hold commas, so an entry ends only after its weight.
_ENTRY = re.compile(rf"(.*?)=\s*({NUMBER})\s*(?:,\s*|$)")


@dataclass(frozen=True)
class Weighting:
    """A column of weights, or one of values with a weight for each of those `listed`. `text` is how it was given."""

    column: Any
    text: str
    listed: tuple[tuple[str, float], ...] = ()
    keyword: str = "weight"

    @property
    def is_cost(self) -> bool:
        """Whether the weights are money."""
        return self.keyword == "cost"

    @property
    def _how_to_give_amounts(self) -> Message:
        return typed_or_picked(Message(", as --cost={form}", form=f"{self.column}:VALUE=AMOUNT,..."), "")

    def basis(self, cells: Cells) -> list[str]:
        """Say where the amounts come from, if not from the user."""
        return [KABCO_NOTE] if self._takes_kabco(cells) else []

    def weights(self, cells: Cells, source: str, notes: list[Text]) -> Floats:
        """Return the weight of each distinct value, and add to the `notes`."""
        if self._takes_kabco(cells):
            return self._by_severity(cells, source, notes)
        if not self.listed:
            cells.check_separators()
            known = cells.numbers[np.isfinite(cells.numbers)]
            if self.is_cost and (known <= _HIGHEST_CODE).all() and (known % 1 == 0).all():
                raise InputError(self._no_amounts(cells, source))
            return _checked(cells, cells.numbers >= 0)
        weights = np.full(len(cells.distinct), np.nan)
        for value, weight in self.listed:
            equal = cells.equal(value)
            if not equal.any() and re.search("[=,]", value):
                raise InputError(
                    _FORMS[self.keyword] + f", with a point for decimals. No row has {self.column}={value}."
                )
            if (np.abs(weights[equal] - weight) > 0).any():
                twice = f" gives {self.column}={value} two different {self.keyword}s. Give it one."
                raise InputError(option(self.keyword) + twice)
            weights[equal] = weight
        # Values that no row has are judged as those of a condition are.
        alternatives = tuple(Comparison(self.column, "=", value, value) for value, _ in self.listed)
        Condition(option(self.keyword), alternatives).met_by(cells, source, notes)
        return np.where(np.isnan(weights), 0.0, weights)

    def _takes_kabco(self, cells: Cells) -> bool:
        """Tell whether a bare column of costs holds mostly words."""
        if not self.is_cost or self.listed:
            return False
        amounts = _checked(cells, ~np.isnan(cells.numbers))
        return cells.rows(amounts == WRONG) > cells.rows(amounts >= 0)

    def _by_severity(self, cells: Cells, source: str, notes: list[Text]) -> Floats:
        costs = kabco_costs(cells.distinct)
        unknown = np.isnan(costs) & ~np.isnan(_checked(cells, np.zeros(len(costs), dtype=bool)))
        if np.isnan(costs).all():
            raise InputError(self._no_amounts(cells, source))
        if unknown.any():
            notes.append(
                Message(
                    "{source}: {rows:,} rows have no KABCO code in {column!r} and cost nothing here, so all totals "
                    "are too low. They have: {values}. [[Give each value its amount{how}.]]",
                    source=source,
                    rows=cells.rows(unknown),
                    column=self.column,
                    values=", ".join(sorted(set(map(str, cells.distinct[unknown])))[:_VALUES_NAMED]),
                    how=self._how_to_give_amounts,
                )
            )
        return np.where(unknown, 0.0, costs)

    def _no_amounts(self, cells: Cells, source: str) -> Message:
        return Message(
            "{source}: the column {column!r} holds neither amounts of money nor the KABCO letters or their words. Its "
            "commonest values: {values}. Give each value its amount{how}.",
            source=source,
            column=self.column,
            values=cells.commonest(),
            how=self._how_to_give_amounts,
        )


def parse_weight(given: Any, columns: Sequence[Any], source: str, keyword: str = "weight") -> Weighting | None:
    """Read ``COLUMN``, or one or more of ``COLUMN:VALUE=W,VALUE=W``, against a table's columns."""
    is_several = isinstance(given, list | tuple) and all(isinstance(text, str) for text in given)
    found = (
        [_parsed(text, columns, source, keyword) for text in (dict.fromkeys(given) if is_several else [given])]
        if given is not None
        else []
    )
    if len(found) < 2:
        return next(iter(found), None)
    if any(one.column != found[0].column or not one.listed for one in found):
        cause = "{name} may be repeated for values of one column, but a row has one weight, so {given} conflict."
        raise InputError(Message(cause, name=option(keyword), given=" and ".join(repr(one.text) for one in found)))
    listed = tuple(entry for one in found for entry in one.listed)
    entries = ",".join(f"{value}={weight:.15g}" for value, weight in listed)
    return Weighting(found[0].column, f"{found[0].column}:{entries}", listed, keyword)


def counts_of(cells: Cells) -> Floats:
    """Return the events that each distinct value stands for."""
    values = cells.numbers
    return _checked(cells, (values >= 0) & (values < 1e12) & (values == np.floor(values)) & ~cells.doubtful)


def wrong_cells(role: str, column: pd.Series, source: str) -> InputError:
    """Return the error for these cells, indexed by row, which are no "count" or no "weight"."""
    first = trimmed(column.head(1)).iloc[0]
    wanted = "whole number, not negative or fractional" if role == "count" else "number of zero or more"
    advice: Text = ""
    if role == "weight":
        typed = Message("write --weight={form}.", form=f"{column.name}:VALUE=W,VALUE=W")
        advice = " To weigh words, " + typed_or_picked(typed, "give each a number.")
    elif re.fullmatch(r"\d{1,3}[.,]\d{3}", first):
        advice = " Its separator may be one of thousands or of decimals."
    return InputError(
        f"{source}: the {role} {column.name!r} must be a plain {wanted}. At least {len(column):,} rows break this, the "
        f"first being row {column.index[0]} with {first!r}." + advice
    )


def _checked(cells: Cells, is_fit: Bools) -> Floats:
    values = np.where(is_fit & np.isfinite(cells.numbers), cells.numbers, WRONG)
    at = np.flatnonzero(values == WRONG)
    values[at[trimmed(cells.distinct.take(at)).str.lower().isin(MISSING).to_numpy(dtype=bool)]] = np.nan
    return values


def _parsed(given: Any, columns: Sequence[Any], source: str, keyword: str) -> Weighting:
    form = _FORMS[keyword]
    if not isinstance(given, str):
        raise InputError(form + f", not a {type(given).__name__}. Put the weights in a column, and give its name.")
    # A column's name may hold a colon too.
    ends = [match.start() for match in re.finditer(":|$", given)]
    names = {str(column).strip().casefold() for column in columns}
    end = max((end for end in ends if given[:end].strip().casefold() in names), default=ends[0])
    if end == len(given) and "=" in given and given.strip().casefold() not in names:
        raise InputError(form + f", not {given!r}.")
    column = find_column(columns, given[:end].strip(), keyword, source)
    if end == len(given):
        return Weighting(column, given, (), keyword)
    entries = re.sub(r"=\s*[$£€]", "=", given[end + 1 :])
    listed = tuple((value.strip(), float(weight)) for value, weight in _ENTRY.findall(entries))
    if not listed or _ENTRY.sub("", entries) or not all(0 <= weight < np.inf for _, weight in listed):
        raise InputError(form + f", not {given!r}.")
    return Weighting(column, given, listed, keyword)
