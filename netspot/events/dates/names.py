"""Telling from their names and first cells which columns may hold the events' dates. This is cheap, and never fails."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import pandas as pd

from netspot.io.columns import plain

_DAY_WORDS = r"(?<!up)(?<!candi)(?<!vali)(?<!man)date|datum|fecha|^data$|dttm|^day$|^when$"
# As a word only, since AADT and AWDT count traffic.
_DT = r"(?i:(?<![a-z])dt(?![a-z]))|Dt(?![a-z])"
_YEAR_WORDS = r"year|jahr|yr$|^yr|^a[nñ]{1,2}o$|^ann[eé]e$|^an$"
_MONTH_WORDS = r"month|^period$|^yyyymm|^ym$"
_TIME_WORDS = rf"time|zeit|{_MONTH_WORDS}|^ts$|edat$"
_EVENT_WORDS = r"crash|collision|accident|incident|^inc|^acc|occ|offen[cs]e|event|call|crime|unfall|^u(?=jahr)"
_PLAIN_NAMES = rf"(?:{_DAY_WORDS}|{_YEAR_WORDS}|{_TIME_WORDS}|dt|stamp|hora|and|of|utc|local)+"
_REPORT_WORDS = r"report|rept|rpt|creat|notif|enter|entry|receiv|open|^add"
_LATER_WORDS = (
    r"clear|clos|dispatch|arriv|scene|approv|resol|complet|due|^end|end(?:d|t|$)|to(?:dt|date)|dateto|death|died|dispos"
)
_UNRELATED_WORDS = (
    r"updat|modif|^mod|edit|load|export|extract|publi|expir|birth|dob|built|model|veh.*y(?:ea)?r|licen[cs]"
)

_WRITTEN_DAY = re.compile(
    r"(?:[^\W\d]+,? )?(?:(?:1[89]|20)\d\d[-/.年] ?\d\d?[-/.月] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:(?:1[89]|20))?\d\d"
    r"|\d\d?\w{0,2}[-/. ]*(?:de )?[^\W\d]{3,10}[-/., ]*(?:de )?(?:19|20)?\d\d|[^\W\d]{3,10}\.? \d\d?\w{0,2},? \d{4})"
    r"\.?(?:$|Z$|[\sT,:]+(?:at )?\d|\s*(?:[-–/]|to)\s*\d)"
)
_CELLS_TRIED = 20

# The words for each other part of a date, by the word in the name of the date's or the year's column.
_PARTS = {
    "month": {"year": "month", "yr": "mo|mon|month", "jahr": "monat", "año|ano": "mes", "annee|année|an": "mois"},
    "day": {"year": "day|dayofmonth", "yr": "day", "jahr": "tag", "año|ano": "dia|día", "annee|année|an": "jour"},
    "clock": {
        "date|year": "time|timeofday|hour|heure|tm|hr",
        "dt": "tm|time|hour",
        "datum|jahr": "uhrzeit|zeit|stunde",
        "fecha|data": "hora|ora",
    },
    "minute": {"date|year": "minute", "datum|jahr": "minute"},
}


class Standing(IntEnum):
    """How likely a column's name makes it that it holds the event's own date."""

    UNRELATED = 0
    LATER = 1
    REPORTED = 2
    UNKNOWN = 3
    OWN = 4


def standing(column: Any) -> Standing:
    """Judge a date column by its name."""
    name = plain(column)
    for words, verdict in (
        (_UNRELATED_WORDS, Standing.UNRELATED),
        (_LATER_WORDS, Standing.LATER),
        (_REPORT_WORDS, Standing.REPORTED),
        (_EVENT_WORDS, Standing.OWN),
    ):
        if re.search(words, name):
            return verdict
    return Standing.OWN if re.fullmatch(_PLAIN_NAMES, name) else Standing.UNKNOWN


def names_a_date(column: Any) -> bool:
    """Tell whether small numbers under this name are years or Excel's days, rather than durations or codes."""
    name = plain(column)
    if re.search(_DAY_WORDS, name) or re.search(_DT, str(column)):
        return True
    return (
        bool(re.search(rf"{_YEAR_WORDS}|{_MONTH_WORDS}|dt$", name))
        and standing(column) == Standing.OWN
        and ("adt" not in name)
    )


def names_a_year(column: Any) -> bool:
    """Tell whether a column is named as the year of the events, or of their report."""
    return bool(re.search(_YEAR_WORDS, plain(column))) and standing(column) != Standing.UNRELATED


def candidate_columns(sample: pd.DataFrame) -> tuple[list[Any], list[Any]]:
    """Return the columns that look like dates or are named so, and apart those of days that a full one outranks."""
    candidates, days, least = [], [], Standing.LATER
    for column, cells in sample.items():
        filled = _filled(cells)
        tried = [" ".join(cell.split()) for cell in filled[:_CELLS_TRIED]]
        written = cells.dtype.kind == "M" or 2 * sum(bool(_WRITTEN_DAY.match(cell)) for cell in tried) > len(tried)
        if written or names_a_date(column) or re.search(_TIME_WORDS, plain(column)):
            candidates.append(column)
        if written:
            days.append(column)
        if written and 2 * len(filled) > len(sample) and names_a_date(column):
            least = max(least, standing(column))
    return [name for name in candidates if standing(name) >= least], [name for name in days if standing(name) < least]


def part_columns(date_column: Any, columns: Sequence[Any]) -> dict[str, Any]:
    """Return the columns that are named as the month, day, clock or minute that go with a date or a year."""
    name, parts = plain(date_column), {}
    for part, translations in _PARTS.items():
        wanted = [
            re.sub(word, other, name, count=1)
            for word, others in translations.items()
            if re.search(word, name)
            for other in others.split("|")
        ]
        if part == "clock" and standing(date_column) == Standing.OWN:
            wanted += "|".join(translations.values()).split("|")
        found = [column for other in wanted for column in columns if plain(column) == other != name]
        if found:
            parts[part] = found[0]
    return parts


def _filled(cells: pd.Series) -> list[str]:
    if cells.dtype.kind in "biuf" or cells.dtype == "geometry":
        return []
    return [text for cell in cells.dropna().tolist() if (text := str(cell).strip())]
