"""What is asked of an open-data portal, and the pages that come back."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, NamedTuple

import pandas as pd

from netspot.errors import InputError, warn
from netspot.io.text import TEXT
from netspot.messages import Message, joined


class Filters(NamedTuple):
    """What a dataset's URL asks for: a condition in SQL, further `parameters` to pass on, and an access `token`."""

    where: str
    parameters: dict[str, str]
    token: str


@dataclass(frozen=True)
class Query:
    """What to download. Both days are included. Its ``repr`` names the download in the cache."""

    url: str
    date_column: str | None
    start: date | None
    end: date | None
    where: str
    parameters: dict[str, str]
    token: str = field(repr=False)

    def condition(self, column: str | None, literal: str, advice: str = "") -> str:
        """Return the URL's condition and the date range in SQL, with days written into `literal`; "" for all rows."""
        if column is None and (self.start or self.end):
            raise InputError(joined([Message("A date range for {url} needs --date-column.", url=self.url), advice]))
        bounds = [(">=", self.start), ("<", self.end and self.end + timedelta(days=1))]
        return all_of(self.where, " AND ".join(f"{column} {sign} {literal.format(day)}" for sign, day in bounds if day))


class Page(NamedTuple):
    """Rows, and the position to go on from. `key` names a column that tells rows sent twice."""

    rows: pd.DataFrame
    following: int
    key: str | None = None


def all_of(*conditions: str) -> str:
    """Join the conditions that are not empty, so that an OR in one stays within it."""
    given = [condition for condition in conditions if condition]
    return given[0] if len(given) == 1 else " AND ".join(f"({condition})" for condition in given)


def text_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Return rows as a table of text."""
    return pd.DataFrame(rows, dtype=object).astype(TEXT)


def warn_of_paging(names: list[str]) -> None:
    """Say that a URL's limit or offset is not followed. It is usually there to get past the service's own limit."""
    if names:
        warn(f"The URL's {' and '.join(names)} will not be used: all rows that meet its filters are downloaded.")


def refuse_summary(part: str) -> InputError:
    """Return the error for a URL that asks for something other than rows of one dataset."""
    return InputError(
        f"The URL has {part}, which cannot be downloaded page by page. netspot needs a row for each event, so "
        "keep only the filters in the URL."
    )
