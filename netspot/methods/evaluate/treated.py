"""The treated places, from their names or from a file, each with its sites and its date."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Ints, Objects
from netspot.errors import InputError
from netspot.events.coordinates.infer import named_pairs
from netspot.events.dates.infer import Standing, dates_to_compare, names_a_date, names_a_year, standing
from netspot.events.dates.periods import parse_period
from netspot.io.columns import listed, plain
from netspot.io.crs import transform_shapes
from netspot.io.limits import files_of
from netspot.io.streets import Layer, read_shapes
from netspot.messages import REPORT, Message, distance, reason, written
from netspot.messages.quantities import counted
from netspot.methods.places import FarPlacesError, Read, has_geometry, name_column, names_in, read_places
from netspot.network.gazetteer import Gazetteer
from netspot.network.streets import StreetNetwork
from netspot.results.building import Account

# In meters: a line treats the sites that lie along it within this distance, and a point the nearest site within this.
_ALONG, _NEAREST = 15.0, 100.0
_NAME_COLUMNS = ("name", "place", "location", "project", "project_name", "title", "label", "street", "site_id", "site")
_TYPICAL_COLUMNS = ("typical_before", "typical_after", "overdispersion")
_OF_WORKS = r"^(done|built|completed?|installed|opened|treated|start(ed)?|when)$"
# A column that is called so, or whose cells look so, is meant to say where the places are.
_OF_SHAPES, _A_SHAPE = (
    r"^(x|y|lat(itude)?|lo?ng?(itude)?|wk[tb]|shape)$|geom|coord",
    r"(?i)(multi)?(point|linestring|polygon) ?z? ?\(|\(?-?\d+\.\d+[,; ]+-?\d+\.\d+",
)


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


def treated_places(
    streets: StreetNetwork, treated: Any, date: Any, like: Mapping[str, Any]
) -> tuple[list[Treated], Account]:
    """Return the places, of which no two share a site. What a file leaves open is `like` the events' parameters."""
    gazetteer, places, account = Gazetteer(streets), [], Account()
    for source in treated if isinstance(treated, list | tuple) else [treated]:
        if isinstance(source, str) and not _is_file(source):
            name, sites = gazetteer.find(source)
            places.append(Treated(name, sites, _given_date(date, like.get("date_order"), repr(source))))
        else:
            found, said = _from_table(gazetteer, source, date, like)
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


def central_site(streets: StreetNetwork, sites: Ints) -> int:
    """Return the one of some sites that is nearest to the middle of all."""
    xy = streets.sites.center_xy[sites]
    return int(sites[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()])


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


def _from_table(gazetteer: Gazetteer, source: Any, date: Any, like: Mapping[str, Any]) -> tuple[list[Treated], Account]:
    layer, streets = _read(source), gazetteer.streets
    frame, label = layer.frame, layer.name
    if not len(frame):
        raise InputError(f"{label} has no places.")
    read = _located(layer, streets, like)
    dates, account = _dates(frame, label, date, like.get("date_order"))
    typical = _typical(frame, label)
    if read is None:
        names, sites, note = _by_name(gazetteer, layer)
        return list(map(Treated, names, sites, dates, [False] * len(frame), typical)), Account(notes=[note]) + account
    shapes = shapely.make_valid(transform_shapes(read.shapes, read.table.crs, streets.crs))
    sites = _sites_of(streets, shapes)
    if off := [name or f"row {row + 1}" for row, name in enumerate(read.names) if not len(sites[row])]:
        raise InputError(
            Message(
                "{label}: these places are off the streets: {off}. A point must lie within {near} of a street, a "
                "line must run along one, and a polygon must hold one. Check the file's CRS and the study area.",
                label=label,
                off=_some(off),
                near=distance(streets.crs, _NEAREST),
            )
        )
    names = [name or _name_of(gazetteer, sites[row], row) for row, name in enumerate(read.names)]
    is_area = (shapely.get_dimensions(shapes) == 2).tolist()
    account = Account(notes=read.table.notes, warnings=read.table.warnings) + account
    return list(map(Treated, names, sites, dates, is_area, typical)), account


def _read(source: Any) -> Layer:
    """Read a table, or a layer of whichever geometry it has."""
    source = gpd.GeoSeries([source]) if isinstance(source, shapely.Geometry) else source
    if not isinstance(source, str | Path | pd.DataFrame | gpd.GeoSeries):
        kind = type(source).__name__
        raise InputError(Message("--treated takes names, a file or a data frame, not {kind}.", kind=kind))
    layer = read_shapes(source, "places")
    return layer._replace(frame=layer.frame.reset_index(drop=True))


def _located(layer: Layer, streets: StreetNetwork, like: Mapping[str, Any]) -> Read | None:
    """Return every row with its shape, or None if nothing in the table is meant to give one."""
    try:
        read = read_places(layer, streets.extent, like, called=_NAME_COLUMNS)
    except InputError as error:
        if not (columns := _meant_to_locate(layer.frame, like)):
            return None
        cause = f"{layer.name}: the places in {listed(columns)} cannot be read. {written(error.message, REPORT)}"
        if isinstance(error, FarPlacesError):
            cause = (
                f"{layer.name}: the places are off the streets. They may be of another town, have x and y swapped, or "
                "be in another CRS."
            )
        raise InputError(
            f"{cause} Give a GIS file with its CRS, or a table with the columns lon and lat, or with names alone."
        ) from None
    for code, rows in read.table.dropped.items():
        if len(rows):
            lost = _some(f"row {row + 1}" for row in rows)
            raise InputError(f"{layer.name} has places " + reason(code) + f": {lost}. Correct or remove them.")
    return read


def _meant_to_locate(frame: pd.DataFrame, like: Mapping[str, Any]) -> list[Any]:
    """Return the columns that hold anything, and that by their names or their cells are of coordinates or shapes."""
    if has_geometry(frame):
        return [frame.active_geometry_name]
    paired = {column for pair in named_pairs(frame.columns) for column in pair[:2]} | {like.get("x"), like.get("y")}
    return [
        column
        for column, cells in frame.items()
        if any(text := names_in(cells))
        and (column in paired or re.search(_OF_SHAPES, plain(column)) or any(re.match(_A_SHAPE, cell) for cell in text))
    ]


def _by_name(gazetteer: Gazetteer, layer: Layer) -> tuple[list[str], list[Ints], str]:
    """Look the rows up by their names. Also return the note that says so."""
    if (column := name_column(layer.frame, _NAME_COLUMNS)) is None:
        raise InputError(
            f"{layer.name} has neither coordinates nor a column of names. Its columns: {listed(layer.frame.columns)}."
        )
    found = []
    for row, name in enumerate(names_in(layer.frame[column]), 1):
        try:
            found.append(gazetteer.find(name))
        except InputError as error:
            where = f"{layer.name} has no coordinates, so its places go by {column!r}. In row {row}: "
            raise InputError(where + (error.message if name else "it is empty.")) from None
    note = f"{layer.name} has no coordinates, so its places were found by their names in {column}."
    return [place.name for place in found], [place.sites for place in found], note


def _sites_of(streets: StreetNetwork, shapes: Objects) -> list[Ints]:
    """Return the nearest site of each point, the sites that lie along each line, and those in each polygon."""
    sites = streets.plain.sites
    lines = streets.plain.shapes.lines(sites.pieces)
    tree, centers = shapely.STRtree(lines), shapely.points(sites.center_xy)

    def own(shape: shapely.Geometry) -> Ints:
        if not np.isfinite(shapely.bounds(shape)).all():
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
    name = gazetteer.names[central_site(gazetteer.streets, sites)]
    return str(name if len(sites) == 1 else f"Around {name}") if name else f"Place {row + 1}"


def _dates(frame: pd.DataFrame, label: str, date: Any, order: str | None) -> tuple[list[np.datetime64], Account]:
    """Return each row's date. A `date` may name a column, and otherwise fills a column's gaps or overrules it."""
    named = [name for name in frame.columns if date is not None and plain(name) == plain(date)][:1]
    filled = [
        name for name in named or frame.columns if (named or _may_be_date(frame[name])) and any(_text(frame[name]))
    ]
    own = {name: _days(frame[name], order, label) for name in filled}
    dated = [name for name, days in own.items() if named or not np.isnat(days).all()]
    if date is None and len(dated) > 1:
        cause = "{label} has several columns of dates: {names}. Name one as --date."
        raise InputError(Message(cause, label=label, names=_some(map(str, dated))))
    if date is not None and not named and (len(dated) != 1 or not np.isnat(own[dated[0]]).any()):
        unused = Message(
            "{label}: the dates in {names} were not used[[, since --date was given. It may also name a column]].",
            label=label,
            names=listed(map(repr, filled)),
        )
        return [_given_date(date, order, label)] * len(frame), Account(cautions=[unused] * bool(filled))
    if (column := next(iter([*named, *dated, *filled]), None)) is None:
        raise InputError(Message("{label} has no date. Give --date: a day, or the column that has them.", label=label))
    days = own.get(column, np.full(len(frame), "NaT", "M8[D]"))
    missing, text = np.isnat(days), _text(frame[column])
    if len(unread := np.flatnonzero(missing & (text != ""))):
        raise InputError(
            Message(
                "{label}: in {column!r}, these are no dates: {cells}. Write them as 2015-08-17, 2015-08 or 2015, or "
                "remove the places that have not been changed yet. Only an empty cell takes the day of --date.",
                label=label,
                column=column,
                cells=_some(f"{text[row]!r} in row {row + 1}" for row in unread),
            )
        )
    note = f"{label}: the dates of the changes were taken from {column}."
    if missing.any():
        what = f"{label}: row {missing.argmax() + 1}, in {column!r},"
        days[missing] = day = _given_date(None if named else date, order, what)
        note += f" For {counted(int(missing.sum()), 'empty cell')} it is {day}."
    return list(days), Account(notes=[note])


def _text(cells: pd.Series) -> Objects:
    return np.where(cells.isna(), "", names_in(cells.astype(str)))


def _may_be_date(cells: pd.Series) -> bool:
    column = cells.name
    is_named = names_a_date(column) or names_a_year(column) or bool(re.match(_OF_WORKS, str(column), re.IGNORECASE))
    return is_named and standing(column) != Standing.UNRELATED


def _days(cells: pd.Series, order: str | None, label: str) -> Objects:
    days: Objects = dates_to_compare(cells, None, order, f"{label}: the column {cells.name!r}").values.astype("M8[D]")
    return days


def _typical(frame: pd.DataFrame, label: str) -> list[tuple[float, ...] | None]:
    columns = {str(name).strip().casefold(): name for name in frame.columns}
    if not any(name in columns for name in _TYPICAL_COLUMNS):
        return [None] * len(frame)
    values = frame.reindex(columns=[columns.get(name, name) for name in _TYPICAL_COLUMNS]).apply(
        pd.to_numeric, errors="coerce"
    )
    if not (np.isfinite(values) & (values > 0)).all(axis=None):
        raise InputError(f"{label}: every place needs a number above 0 in each of {', '.join(_TYPICAL_COLUMNS)}.")
    return list(map(tuple, values.to_numpy(float).tolist()))
