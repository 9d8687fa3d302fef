"""Reading counts of one year or of several, from the streets' own columns or from a file of lines or points."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.errors import InputError, warn
from netspot.events.cells import read_numbers, trimmed
from netspot.events.dates.parse import parse_dates
from netspot.events.reading import load_events
from netspot.io.columns import find_column, listed, plain
from netspot.io.decisions import Decision
from netspot.io.gis import single_parts
from netspot.io.streets import read_shapes, unaccented
from netspot.messages import Message, Text

_YEAR = r"(?:19|20)\d\d"
_YEAR_WORD = r"(?:year|yr|fy|jahr|annee|ano|anno|anio|jaar|ar|vuosi|rok)"
_OF_COUNT = r"(?:count|cnt|survey|study|data|traffic|record|rec|report|inv|aadt|adt|awdt|volume|vol|zaehl|zahl|tel|of)"
_VEHICLES = r"adt|awdt|dtv|tmja|volume"
# What agencies write for no count. Other negative numbers are faults.
_NO_COUNT = r"-(?:1|[89]+)(?:\.\d+)?|9{5,}\.0"
# In years: a count that is farther from the events is worth a remark, and one of no known year comes after all others.
_OLD, _UNDATED = 10, 1000.0


class EventYears(NamedTuple):
    """The start and the end of the events, in years with their fractions."""

    start: float
    end: float

    @classmethod
    def of(cls, first: np.datetime64, last: np.datetime64) -> "EventYears":
        """Return the period from the start of one day to the end of another."""
        days = np.array([first, last]).astype("M8[D]") + np.array([0, 1], dtype="m8[D]")
        years = days.astype("M8[Y]")
        return cls(*(1970 + years.astype(float) + (days - years).astype(float) / 366).tolist())


class Chosen(NamedTuple):
    """Each row's count or NaN, how many years its `age` is, and whether its place `lacks` any, rather than has 0."""

    values: Floats
    age: Floats
    lacks: Bools
    notes: tuple[Text, ...]


@dataclass(frozen=True, eq=False)
class TrafficCounts:
    """A table of `values` and one of their `years`, each with a column for each of the `columns`. NaN is unknown.

    Attributes
    ----------
    name
        What sentences call the exposure.
    year_column, year
        The column that dates the rows, if any, and the only year that was asked for.
    place
        A number for each row, the same for those of one geometry.
    shapes
        For a file of counts, its single lines and points, with the row of each as the index.
    """

    source: str
    name: str
    columns: tuple[Any, ...]
    year_column: Any
    year: int | None
    values: Floats
    years: Floats
    place: Ints
    notes: tuple[Text, ...]
    shapes: gpd.GeoSeries | None = None

    @property
    def known_years(self) -> Floats:
        """The years that have a count."""
        return np.unique(self.years[(self.values > 0) & ~np.isnan(self.years)])

    def nearest_to(self, period: EventYears | None) -> Chosen:
        """Choose each place's count: that nearest to the middle of a period, of two the later; or else the latest."""
        years, rows = self.known_years, np.arange(len(self.values))
        middle = years.max(initial=0) + 0.5 if period is None else sum(period) / 2
        ages = np.nan_to_num(np.abs(self.years + 0.49 - middle), nan=_UNDATED)
        ages = np.select([self.values > 0, self.values == 0], [ages, 2 * _UNDATED], np.inf)
        column = ages.argmin(axis=1)
        age = ages[rows, column]
        least = pd.Series(age).groupby(self.place).transform("min").to_numpy()
        values = np.where(age == least, self.values[rows, column], np.nan)
        notes = self.notes
        if self.year is not None:
            notes += (f"{self.source}: only the counts of {self.year} were used.",)
        elif len(years) > 1:
            notes += (self._choice(self.years[rows, column][values > 0], period),)
        return Chosen(values, age, np.isinf(least), notes)

    def _choice(self, used: Floats, period: EventYears | None) -> Text:
        rule, old = "its latest", 0
        if period is not None:
            rule = f"that nearest to the period of {_span(np.array([period.start, period.end - 1e-6]))}"
            old = int(((used + 1 < period.start - _OLD) | (used > period.end + _OLD)).sum())
        return Message(
            "{source} has counts of {years}. Each place has {rule}, which is of {used}.{old} [[--exposure-year takes "
            "those of one year.]]",
            source=self.source,
            years=_span(self.known_years),
            rule=rule,
            used=_span(used[~np.isnan(used)]),
            old=f" {old:,} of {len(used):,} are more than {_OLD} years from that period." if old else "",
        )

    def decisions(self) -> list[Decision]:
        """Say which columns hold the counts and their years."""
        first, last, years = self.columns[0], self.columns[-1], self.known_years
        columns = f"{first}" if len(self.columns) == 1 else f"{len(self.columns)} columns, {first} to {last},"
        why = f"{np.count_nonzero((self.values > 0).any(axis=1)):,} of {len(self.values):,} rows have a count."
        found = [Decision("Exposure", f"{columns} of {self.source}", why, {"exposure": self.name})]
        if len(years):
            rule = f"{years[0]:.0f}" if len(years) == 1 else "at each place, that nearest to the events' period"
            why = f"The counts are of {_span(years)}, by {self.year_column or 'the names of their columns'}."
            found.append(Decision("Year of counts", rule, why, {"exposure_year": self.year}))
        return found


def _span(years: Floats) -> str:
    return (
        " to ".join(dict.fromkeys(str(int(year)) for year in (years.min(), years.max()))) if len(years) else "no year"
    )


def read_counts(file: Any, name: str | None, year: int | None) -> TrafficCounts:
    """Read a file of counts, or a data frame."""
    layer = read_shapes(file, "lines or points")
    frame, source = layer.frame, "the exposure's data frame" if isinstance(file, pd.DataFrame) else layer.name
    frame = frame.reset_index(drop=True)
    if not isinstance(frame, gpd.GeoDataFrame):
        frame = _with_points(frame, source)
    geometry = frame.geometry.to_numpy()
    counts = counts_in(frame.drop(columns=frame.geometry.name), geometry, source, name, year, are_streets=False)
    shapes, row = single_parts(geometry, with_points=True)
    if not (counts.values[row] > 0).any():
        raise InputError(
            Message("{source} has no line or point with a count. --exposure-file takes lines or points.", source=source)
        )
    notes, is_counted = [*layer.notes, *counts.notes], np.count_nonzero(counts.values > 0, axis=1) > 0
    if lost := is_counted.sum() - is_counted[np.unique(row)].sum():
        notes.append(f"{source}: {lost:,} rows with a count have no line or point, and were left out.")
    keys = {"place": shapely.to_wkb(geometry), "year": counts.years[:, 0], "count": counts.values[:, 0]}
    distinct = pd.DataFrame(keys).iloc[np.unique(row)].query("count > 0").drop_duplicates()
    if repeats := distinct.duplicated(["place", "year"]).sum():
        notes.append(
            warn(
                f"{source}: {repeats:,} rows give another count for the same place, and no column tells that they are "
                "of other years. Only one count is used there. Add up directions first, or name the years' column year."
            )
        )
    return replace(counts, shapes=gpd.GeoSeries(shapes, row, crs=frame.crs), notes=tuple(notes))


def _with_points(table: pd.DataFrame, source: str) -> gpd.GeoDataFrame:
    """Place the rows of a table by its columns of coordinates, as events are."""
    try:
        points = load_events(table, every_row=True).geometry
    except InputError:
        raise InputError(
            Message(
                "{source} has no coordinates that can be read among its columns: {columns}. Give --exposure-file as a "
                "GIS file, or as a table with the columns lon and lat, or one of WKT.",
                source=source,
                columns=listed(table.columns),
            )
        ) from None
    return gpd.GeoDataFrame(table, geometry=points.reindex(table.index))


def counts_in(
    table: pd.DataFrame, shapes: Objects, source: str, name: str | None, year: int | None, *, are_streets: bool = True
) -> TrafficCounts:
    """Read the counts called `name` from a table whose rows have these `shapes`; only those of `year`, if given."""
    by_column = _count_columns(list(table.columns), source, name, year)
    columns, label = tuple(by_column), name or "traffic"
    values, notes = _numbers(table, columns, f"{source}: the exposure {label if len(columns) > 1 else columns[0]!r}")
    years = np.tile(np.array(list(by_column.values()), dtype=float), (len(table), 1))
    place, year_column = np.arange(len(table)), None
    if np.isnan(years).all() and (dated := _year_column(table, columns[0])) is not None:
        year_column, years = dated[0], dated[1][:, None]
        place = pd.factorize(shapely.to_wkb(shapely.normalize(shapes)), use_na_sentinel=False)[0]
        # A street that has one row has one count, whenever that was taken.
        if are_streets and year is None and pd.Series(dated[1]).groupby(place).nunique().max() < 2:
            year_column, years, place = None, np.full_like(years, np.nan), np.arange(len(table))
    counts = TrafficCounts(source, label, columns, year_column, year, values, years, place, notes)
    if year is None:
        return counts
    if year not in (known := counts.known_years):
        held = f"Its counts are of {listed(map(int, known))}."
        unknown = f"No column tells their years, as year or {columns[0]}_{year} would."
        raise InputError(
            Message("{source} has no counts for --exposure-year={year}. ", source=source, year=year)
            + (held if len(known) else unknown)
        )
    return replace(counts, values=np.where(years == year, values, np.nan))


def _count_columns(columns: list[Any], source: str, name: str | None, year: int | None) -> dict[Any, float]:
    """Return the column that is called `name`, or else those like AADT_2019, AADT19 or 2019, each with its year."""

    def named(stem: str, digits: str) -> dict[Any, float]:
        found = {c: re.fullmatch(rf"{stem}(?:year|yr|y)?({digits})|({digits}){stem}", plain(c)) for c in columns}
        dated = {column: _full_year(match[1] or match[2]) for column, match in found.items() if match}
        return dict(sorted(dated.items(), key=lambda item: item[1]))

    yearly = named(re.escape(plain(name)), rf"{_YEAR}|\d\d") if name and plain(name) else {}
    if name is not None and any(plain(column) == plain(name) for column in columns) and year not in yearly.values():
        column = find_column(columns, name, "exposure", source)
        own = re.search(rf"(?<!\d){_YEAR}(?!\d)|(?<=adt)\d\d$", plain(column))
        return {column: _full_year(own[0]) if own else np.nan}
    # ArcGIS and R put a letter before a name that is a number. A year that was asked for by name must not be another.
    if found := yearly or ({} if re.search(r"\d", name or "") else named("[fx]?", _YEAR)):
        return found
    if name is None:
        raise InputError(
            Message(
                "--exposure-file needs --exposure, to name a column of {source}: {columns}.",
                source=source,
                columns=listed(columns),
            )
        )
    return {find_column(columns, name, "exposure", source): np.nan}


def _full_year(digits: str) -> float:
    return float(digits) if len(digits) == 4 else float(digits) + (2000 if int(digits) < 60 else 1900)


def _year_column(table: pd.DataFrame, counts: Any) -> tuple[Any, Floats] | None:
    """Return the column that says when each row was counted, and its years. The year a road was built is not that."""
    own, keys = re.escape(unaccented(counts)), {unaccented(column): column for column in table.columns}
    patterns = (
        rf"{own}{_YEAR_WORD}|{_YEAR_WORD}{own}",
        rf"{_OF_COUNT}*{_YEAR_WORD}(?:{_OF_COUNT}|counted)*",
        rf"(?:{_OF_COUNT}|{own})*(?:date|datum|fecha)(?:{_OF_COUNT}|counted)*",
        rf"{_OF_COUNT}*(?:start|begin)date",
    )
    for column in (keys[key] for pattern in patterns for key in keys if re.fullmatch(pattern, key)):
        text = trimmed(table[column]).str.removesuffix(".0").replace("0", "")
        written = text.str.extract(rf"(?:^|\D)({_YEAR})(?:\D|$)|^(\d\d)$")
        years = written[0].fillna(written[1]).map(_full_year, na_action="ignore").to_numpy(dtype=float, na_value=np.nan)
        # The order of day and month does not matter to the year.
        for order in ("mdy", "dmy"):
            years = np.where(np.isnan(years), pd.DatetimeIndex(parse_dates(text, order).values).year, years)
        if column != counts and 2 * np.count_nonzero(~np.isnan(years)) > np.count_nonzero(text != ""):
            return column, years
    return None


def _ungrouped(cells: pd.Series) -> pd.Series:
    """Take the separators out of 12,500 and 12.500, unless another cell has decimals. Vehicles come whole."""
    text = trimmed(cells)
    is_grouped = text.str.fullmatch(r"[1-9]\d{0,2}(?:[.,]\d{3})+")
    has_decimals = (text.str.contains(r"\d[.,]\d") & ~is_grouped).any()
    return cells if has_decimals else text.mask(is_grouped, text.str.replace(r"[.,]", "", regex=True))


def _numbers(table: pd.DataFrame, columns: tuple[Any, ...], label: str) -> tuple[Floats, tuple[Text, ...]]:
    """Return the numbers in some columns, with NaN where there is no count, and notes on what stood for none."""
    # Columns of text are read as one, or a point could part thousands in one year and decimals in the next.
    is_text = np.array([not pd.api.types.is_numeric_dtype(table[column]) for column in columns])
    values = np.empty((len(table), len(columns)))
    for group in (np.flatnonzero(is_text), np.flatnonzero(~is_text)):
        if len(group):
            stacked = pd.concat([table[columns[i]] for i in group], ignore_index=True)
            if is_text[group[0]] and re.search(_VEHICLES, plain(columns[0])):
                stacked = _ungrouped(stacked)
            values[:, group] = read_numbers(stacked, label).reshape(len(group), -1).T
    cells = pd.concat([trimmed(table[column]) for column in columns], ignore_index=True)
    flat = values.ravel(order="F")
    text = cells.where(np.isnan(flat), "")
    odd = np.unique(flat[(flat < 0) | (flat == np.nanmax(flat, initial=0))])
    is_code = np.isin(flat, [value for value in odd if re.fullmatch(_NO_COUNT, f"{value:.1f}")])
    faults = {
        "is not a number": text.str.contains(r"\d").to_numpy(dtype=bool) | np.isinf(flat),
        "is negative": (flat < 0) & ~is_code,
    }
    unit = "rows" if len(columns) == 1 else "cells"
    for fault, found in faults.items():
        if found.any():
            raise InputError(
                f"{label} {fault} in {found.sum():,} of {len(found):,} {unit}, such as {cells[found.argmax()]!r} in "
                f"row {found.argmax() % len(table)}. Write a number there, or leave the cell empty for no count."
            )
    flat[is_code] = np.nan
    words = text[text != ""]
    example = f"such as {words.min()!r}" if len(words) else ""
    if not (flat > 0).any():
        held = f"holds words, {example}, and no number above zero" if example else "is empty or zero on every street"
        raise InputError(
            f"{label} {held}. " + Message("Choose another --exposure; for classes of street, use --strata.")
        )
    stand_ins = {f"words, {example},": len(words), listed(cells[is_code].unique()[:3]): int(is_code.sum())}
    notes = tuple(
        f"{label} has {what} in {rows:,} of {len(flat):,} {unit}. They were read as no count."
        for what, rows in stand_ins.items()
        if rows
    )
    return flat.reshape(values.shape, order="F"), notes
