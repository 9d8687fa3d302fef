"""The treated places, from their names or from a file, each with its sites and its date."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Ints, Objects
from netspot.errors import InputError
from netspot.events.dates.infer import Standing, dates_to_compare, names_a_date, names_a_year, standing
from netspot.events.dates.periods import parse_period
from netspot.events.reading import read_events
from netspot.io.crs import transform_shapes
from netspot.io.limits import files_of
from netspot.io.streets import read_shapes
from netspot.io.text import spelled
from netspot.messages import Message, Text, distance
from netspot.network.gazetteer import Gazetteer
from netspot.network.streets import StreetNetwork
from netspot.results.building import Account

# In meters: a line treats the sites that lie along it within this distance, and a point the nearest site within this.
_ALONG, _NEAREST = 15.0, 100.0
_NAME_COLUMNS = ("name", "place", "location", "project", "project_name", "title", "label", "street", "site_id", "site")
_TYPICAL_COLUMNS = ("typical_before", "typical_after", "overdispersion")
_OF_WORKS = r"^(done|built|completed?|installed|opened|treated|start(ed)?|when)$"


class Treated(NamedTuple):
    """A place with its `sites`, and the `date` on which its change began.

    `is_area` tells a polygon's sites from those along a street. `typical` has what the user's own model says of it:
    its typical events before and after, and their overdispersion.
    """

    name: str
    sites: Ints
    date: np.datetime64
    is_area: bool = False
    typical: tuple[float, ...] | None = None


def treated_places(streets: StreetNetwork, treated: Any, date: Any, order: str | None) -> tuple[list[Treated], Account]:
    """Return the places, of which no two share a site. `order` is that of the day and the month in their dates."""
    gazetteer, places, account = Gazetteer(streets), [], Account()
    for source in treated if isinstance(treated, list | tuple) else [treated]:
        if isinstance(source, str) and not _is_file(source):
            name, sites = gazetteer.find(source)
            places.append(Treated(name, sites, _given_date(date, order, repr(source))))
        else:
            found, said = _from_table(gazetteer, source, date, order)
            places, account = places + found, account + said + Account(inputs=files_of(source))
    if not places:
        raise InputError(Message("--treated names no place."))
    taken = np.zeros(len(streets.sites), dtype=bool)
    own: list[Treated] = []
    lost: list[Treated] = []
    for place in places:
        sites = place.sites[~taken[place.sites]]
        taken[sites] = True
        (own if len(sites) else lost).append(place._replace(sites=sites))
    if lost:
        caution = (
            f"These lie wholly within a place given before them, and count with that: {_some(p.name for p in lost)}."
        )
        account += Account(cautions=[caution])
    return own, account


def _is_file(text: str) -> bool:
    return bool(files_of(text)) or bool(re.search(r"\.[a-z]{3,8}(:\w+)?$", text, re.IGNORECASE) and " & " not in text)


def _given_date(date: Any, order: str | None, what: str) -> np.datetime64:
    if date is None:
        raise InputError(Message("{what} has no date. Give --date, on which the change began.", what=what))
    day: np.datetime64 = parse_period(date, "date", order).first.astype("M8[D]")
    return day


def _some(names: Any) -> str:
    listed = list(names)
    return "; ".join(listed[:5]) + (f"; and {len(listed) - 5:,} more" if len(listed) > 5 else "")


def _from_table(gazetteer: Gazetteer, source: Any, date: Any, order: str | None) -> tuple[list[Treated], Account]:
    frame, label = _read(source)
    if not len(frame):
        raise InputError(f"{label} has no places.")
    columns = {str(name).strip().casefold(): name for name in frame.columns}
    named_by = next((columns[name] for name in _NAME_COLUMNS if name in columns), None)
    names = [""] * len(frame) if named_by is None else spelled(frame[named_by]).fillna("").str.strip().tolist()
    shapes = _shapes(frame, gazetteer.streets, has_names=named_by is not None)
    dates, account = _dates(frame, label, date, order)
    typical = _typical(frame, columns, label)
    if shapes is None:
        found = [gazetteer.find(name) for name in names]
        names, sites = [place.name for place in found], [place.sites for place in found]
    else:
        sites = _sites_of(gazetteer.streets, shapes)
        if off := [name or f"row {row + 1}" for row, name in enumerate(names) if not len(sites[row])]:
            raise InputError(
                Message(
                    "{label}: these places are off the streets: {off}. A point must lie within {near} of a street, a "
                    "line must run along one, and a polygon must hold one. Check the file's CRS and the study area.",
                    label=label,
                    off=_some(off),
                    near=distance(gazetteer.streets.crs, _NEAREST),
                )
            )
        names = [
            name or _name_of(gazetteer, own, row) for row, (name, own) in enumerate(zip(names, sites, strict=True))
        ]
    is_area = [False] * len(frame) if shapes is None else (shapely.get_dimensions(shapes) == 2).tolist()
    return list(map(Treated, names, sites, dates, is_area, typical)), account


def _read(source: Any) -> tuple[pd.DataFrame, str]:
    """Read a table, or a layer of whichever geometry it has."""
    source = gpd.GeoSeries([source]) if isinstance(source, shapely.Geometry) else source
    if not isinstance(source, str | Path | pd.DataFrame | gpd.GeoSeries):
        kind = type(source).__name__
        raise InputError(Message("--treated takes names, a file or a data frame, not {kind}.", kind=kind))
    layer = read_shapes(source, "places")
    return layer.frame.reset_index(drop=True), layer.name


def _shapes(frame: pd.DataFrame, streets: StreetNetwork, *, has_names: bool) -> Objects | None:
    """Return the rows' geometries in the streets' CRS, or None if the rows have only names."""
    if getattr(frame, "active_geometry_name", None) is not None:
        shapes, crs = frame.geometry.to_numpy(), frame.crs
    else:
        try:
            table = read_events(frame, near=streets.extent, every_row=True)
        except InputError:
            if has_names:
                return None
            raise
        shapes, crs = np.full(len(frame), None), table.crs
        shapes[table.row] = shapely.points(table.x, table.y)
    if crs is None and streets.crs is not None:
        crs = "EPSG:4326" if np.nanmax(abs(shapely.bounds(shapes)), initial=0) <= 180 else streets.extent.crs
    moved: Objects = shapely.make_valid(transform_shapes(shapes, gpd.GeoSeries(crs=crs).crs, streets.crs))
    return moved


def _sites_of(streets: StreetNetwork, shapes: Objects) -> list[Ints]:
    """Return the nearest site of each point, the sites that lie along each line, and those in each polygon."""
    plain = streets.plain
    sites, lines = plain.sites, plain.shapes.lines(plain.sites.pieces)
    tree, centers = shapely.STRtree(lines), shapely.points(sites.center_xy)

    def own(shape: shapely.Geometry | None) -> Ints:
        if shape is None or not np.isfinite(shapely.bounds(shape)).all():
            return sites.owner[:0]
        if shapely.get_dimensions(shape) == 0:
            return np.unique(sites.owner[tree.query_nearest(shapely.get_parts(shape), _NEAREST, all_matches=False)[1]])
        # A border that is drawn along a street takes that street in.
        ground = shapely.buffer(shape, _ALONG if shapely.get_dimensions(shape) == 1 else 1.0)
        piece = tree.query(ground, "intersects")
        site, inside = sites.owner[piece], shapely.length(shapely.intersection(lines[piece], ground))
        is_along = (2 * inside >= sites.length[site]) & (
            (inside > 2.5 * _ALONG) | (inside >= 0.99 * sites.length[site])
        )
        is_along &= shapely.distance(centers[site], shape) < _ALONG * 0.9
        held = np.where(sites.is_intersection[site], shapely.intersects(ground, centers[site]), is_along)
        return np.unique(site[held])

    return [own(shape) for shape in shapes]


def _name_of(gazetteer: Gazetteer, sites: Ints, row: int) -> str:
    xy = gazetteer.streets.sites.center_xy[sites]
    name = gazetteer.names[sites[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]]
    return str(name if len(sites) == 1 else f"Around {name}") if name else f"Place {row + 1}"


def _dates(frame: pd.DataFrame, label: str, date: Any, order: str | None) -> tuple[list[np.datetime64], Account]:
    """Return each row's date. A `date` may name a column, and otherwise fills a column's gaps or overrules it."""
    named = [name for name in frame.columns if str(name).casefold() == str(date).casefold()]
    own = {name: _days(frame[name], order, label) for name in named or filter(_may_be_date, frame.columns)}
    own = {name: days for name, days in own.items() if named or not np.isnat(days).all()}
    if len(own) > 1 and date is None:
        choice = Message(
            "{label} has several columns of dates: {names}. Name one as --date.",
            label=label,
            names=_some(map(str, own)),
        )
        raise InputError(choice)
    column, days = next(iter(own.items())) if len(own) == 1 else (None, np.full(len(frame), "NaT", "M8[D]"))
    missing = np.isnat(days)
    if date is not None and not named and not missing.any():
        unused: Text = Message(
            "{label}: the dates in {column!r} were not used[[, since --date was given]].", label=label, column=column
        )
        return [_given_date(date, order, label)] * len(frame), Account(cautions=[unused])
    if missing.any():
        what = label if column is None else f"{label}: row {missing.argmax() + 1}, in {column!r},"
        days[missing] = _given_date(None if named else date, order, what)
    return list(days), Account(
        notes=[f"{label}: the dates of the changes were taken from {column}."] * (column is not None)
    )


def _may_be_date(column: Any) -> bool:
    is_named = names_a_date(column) or names_a_year(column) or bool(re.match(_OF_WORKS, str(column), re.IGNORECASE))
    return is_named and standing(column) != Standing.UNRELATED


def _days(cells: pd.Series, order: str | None, label: str) -> Objects:
    days: Objects = dates_to_compare(cells, None, order, f"{label}: the column {cells.name!r}").values.astype("M8[D]")
    return days


def _typical(frame: pd.DataFrame, columns: dict[str, Any], label: str) -> list[tuple[float, ...] | None]:
    if not any(name in columns for name in _TYPICAL_COLUMNS):
        return [None] * len(frame)
    values = frame.reindex(columns=[columns.get(name, name) for name in _TYPICAL_COLUMNS]).apply(
        pd.to_numeric, errors="coerce"
    )
    if not (np.isfinite(values) & (values > 0)).all(axis=None):
        raise InputError(f"{label}: every place needs a number above 0 in each of {', '.join(_TYPICAL_COLUMNS)}.")
    return list(map(tuple, values.to_numpy(float).tolist()))
