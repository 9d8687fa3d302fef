"""Telling when a condition or a weight matches nothing in one file or time, as it does where the codes changed."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Ints
from netspot.events.cells import trimmed
from netspot.events.dates.parse import Instants
from netspot.io.columns import listed, plain
from netspot.io.text import spelled
from netspot.messages import Message

# What stands for the year or the month of a row without a date.
NO_YEAR = -1

_MOST_CODES = 300
_MOST_NAMED = 8
# Among so few files, one that lacks so many matches is worth a word. Among more, chance has to be ruled out.
_FEW_FILES, _FEW_MATCHES, _BEYOND_CHANCE = 12, 2, 5
# Next to none are this share of so many.
_HARDLY, _MANY_MATCHES = 0.2, 40
# A year may be cut short, and so lack a season.
_SEASONS = r"month|monat|season|quarter|week"


def count_codes(values: pd.Series, codes: Ints, matches: Bools, when: Instants) -> pd.DataFrame:
    """Count the `rows` for each `year`, `month` and `value`, and tell if it `matches`. Of many, only that is kept."""
    month = np.where(np.isnat(when), NO_YEAR, when.astype("M8[M]").astype(np.int64) + 12 * 1970)
    if len(values) > _MOST_CODES:
        values, codes, matches = pd.Series(["", ""]), matches[codes].astype(np.int64), np.array([False, True])
    group, pairs = pd.factorize(month * len(values) + codes)
    month, value = np.divmod(pairs, len(values))
    text = trimmed(spelled(values)).to_numpy(dtype=object)
    columns = {"value": text[value], "matches": matches[value], "rows": np.bincount(group)}
    return pd.DataFrame({"year": month // 12, "month": month, **columns})


def recoding_caution(
    counts: pd.DataFrame, column: Any, asked: str, files: Sequence[str], source: str
) -> Message | None:
    """Name the files, years or months in which `asked` matches nothing or lacks a code, and the codes there.

    `counts` are those of `count_codes`, with the number of their `file`.
    """
    for by in ("file", "year", "month"):
        own = counts[counts[by] != NO_YEAR]
        is_lenient = by == "file" and own["file"].nunique() <= _FEW_FILES
        is_season = bool(re.search(_SEASONS, plain(column)))
        odd = _odd_groups(own, by, is_lenient, is_season=is_season) if by != "month" else _recoded_months(own)
        if not odd or (by == "month" and is_season):
            continue
        there = own[own[by].isin(odd)]
        names = [files[group] if by == "file" else str(group) for group in odd]
        if by == "month":
            names = [" to ".join(dict.fromkeys(f"{month // 12}-{month % 12 + 1:02}" for month in (odd[0], odd[-1])))]
        named = listed(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else "")
        matched, rows = there["rows"][there["matches"]].sum(), there["rows"].sum()
        others = own["rows"][own["matches"]].sum() - matched
        values = there[there["value"] != ""].groupby("value")["rows"].sum().sort_values(ascending=False, kind="stable")
        return Message(
            "{source}: {asked} matches {matched} of the {rows:,} rows {named}, but {others:,} of the other {rest:,}. "
            "If the codes differ there, the figures are wrong. {codes} "
            "[[Give those spellings too, or leave {them} out.]]",
            source=source,
            asked=asked,
            matched=f"only {matched:,}" if matched else "none",
            rows=rows,
            named=f"{'in' if by == 'file' else 'of'} {named}",
            others=others,
            rest=own["rows"].sum() - rows,
            codes=f"There {column} has: {listed(map(repr, values.index[:12]))}."
            if len(values)
            else f"There {column} is empty, or has many values.",
            them=f"the {by}{'s' * (len(odd) > 1)}",
        )
    return None


def _recoded_months(counts: pd.DataFrame) -> list[int]:
    """Return the months after the last match, or before the first, if they have a set of codes of their own."""
    matched, code = counts["month"][counts["matches"]], counts["value"].str.casefold()
    within = counts["month"].between(matched.min(), matched.max())
    for side in (counts["month"] > matched.max(), counts["month"] < matched.min()):
        # The month of the change has both.
        edge = matched.max() if (counts["month"][side] > matched.max()).any() else matched.min()
        usual = code[within & ((counts["month"] != edge) | (matched.nunique() == 1))]
        is_new = side & ~code.isin(usual) & (code != "")
        has_sets = min(code[is_new].nunique(), usual.nunique()) > 1
        if has_sets and counts["rows"][is_new].sum() > max(counts["rows"][side].sum() / 2, _MANY_MATCHES / 2):
            return sorted(map(int, counts["month"][side].unique()))
    return []


def _odd_groups(counts: pd.DataFrame, by: str, is_lenient: bool, *, is_season: bool) -> list[int]:
    rows = counts.groupby(by)["rows"].sum()
    matched = counts["rows"].where(counts["matches"], 0).groupby(counts[by]).sum()
    if len(rows) < 2 or not matched.any():
        return []
    # The better half of the groups with matches shows what is usual.
    rate = matched / rows
    usual = rate.index[rate >= rate[matched > 0].median()]
    expected, code = rows * matched[usual].sum() / rows[usual].sum(), counts["value"].str.casefold()
    is_usual = counts[by].isin(usual)
    is_new = ~code.isin(code[is_usual]) & ~counts["matches"] & (code != "")
    new = counts["rows"].where(is_new, 0).groupby(counts[by]).sum()
    usual_codes = code[is_usual & counts["matches"]].unique()
    has_codes = code.where(code.isin(usual_codes)).groupby(counts[by]).nunique()

    is_respelled = (matched == 0) & (2 * new > rows) & (is_lenient or rows > _MOST_NAMED)
    elsewhere = rows * matched.sum() / rows[matched > 0].sum()
    least = _FEW_MATCHES if is_lenient else np.log(len(rows)) + _BEYOND_CHANCE
    is_empty = ((matched == 0) & (elsewhere >= least)) | ((matched <= _HARDLY * expected) & (expected >= _MANY_MATCHES))
    lack = expected - matched
    lacks_a_code = (has_codes < len(usual_codes)) & (lack > _BEYOND_CHANCE * np.sqrt(expected)) & (2 * new > lack)
    return list(map(int, rows.index[is_respelled | ((is_empty | lacks_a_code) & (not is_season))]))
