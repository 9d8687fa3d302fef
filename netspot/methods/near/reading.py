"""Reading facilities as events are read, but with their names and shapes."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Objects
from netspot.errors import InputError
from netspot.events.options import Log, ReadOptions
from netspot.events.reading import read_events
from netspot.events.sources import open_source
from netspot.events.table import EventTable
from netspot.io.columns import find_column, plain
from netspot.io.crs import Extent, transform_shapes
from netspot.io.gis import split_layer
from netspot.io.limits import files_of
from netspot.io.streets import Layer, read_shapes
from netspot.io.text import spelled
from netspot.messages import Message, Text, joined

_NAME = re.compile(r"(name|nombre|nom|naam|nome|title|label|dba)")
_OF_SOMETHING_ELSE = re.compile(r"street|road|city|town|county|state|district|hood|owner|file|user|type|line|route")
_IDENTIFIER = re.compile(r"(id|code|ref|number|no)$")
# A column names the facilities only if at least this share of its cells differ.
_DISTINCT = 0.5


class Read(NamedTuple):
    """The rows in use of a `table`, with their `shapes` in its CRS and their `names`, from a `column` or empty."""

    table: EventTable
    shapes: Objects
    names: Objects
    column: Any


def read_places(
    given: Any, near: Extent, events: EventTable, *, name: str | None = None, where: Any = None, crs: Any = None
) -> Read:
    """Read points, lines or polygons. Columns and a CRS that cannot be found are taken to be those of the `events`."""
    layer, own = _layer_of_shapes(given), {"near": near, "where": where, "events_crs": crs}
    source = given if layer is None else layer.frame.set_geometry(_inner_points(layer.frame))
    like_events = {key: events.parameters.get(key) for key in ("x", "y", "events_crs")}
    errors = []
    for borrowed in ({}, {key: value for key, value in like_events.items() if own.get(key) is None}):
        try:
            table, column = _read(source, name, own | borrowed)
            break
        except InputError as error:
            errors.append(error)
    else:
        raise InputError(_reworded(errors[0], None if layer is None else layer.name)) from None

    names = np.full(len(table), "", dtype=object)
    if column is not None:
        names = spelled(table.kept[column].loc[table.row]).fillna("").str.strip().to_numpy(dtype=object)
    if layer is None:
        return Read(table, shapely.points(table.x, table.y), names, column)
    # The reader may have put the points in another CRS than the file names, but it has not moved them.
    shapes = transform_shapes(layer.frame.geometry.to_numpy()[table.row], None, None)
    return Read(replace(table, source=layer.name, files=files_of(given)), shapely.make_valid(shapes), names, column)


def _reworded(error: InputError, name: str | None) -> Text:
    """Turn what the reader says of events into what applies to facilities, perhaps of a file of this `name`."""
    source, is_far, _ = str(error).partition(": no event lies near the streets")
    if is_far:
        cause = (
            "{source}: no facility or other place in it lies near the streets. They may be of another town, have x "
            "and y swapped, or be in another CRS, which --facilities-crs sets."
        )
        return Message(cause, source=name or source)
    advice = (
        (r"`where", Message("For facilities, that is --facilities-where.")),
        (r"`events_crs", Message("For facilities, the CRS is set by --facilities-crs.")),
        (r"`x\b", "For facilities, name the columns lon and lat, or x and y, instead."),
    )
    return joined([error.message, *(text for keyword, text in advice if re.search(keyword, str(error)))])


def _layer_of_shapes(given: Any) -> Layer | None:
    """Return the input as a layer, if it is one file or frame and holds anything but single points."""
    is_file = isinstance(given, str | Path) and os.path.exists(Path(split_layer(given)[0]).expanduser())  # noqa: PTH110
    if is_file and (path := Path(split_layer(given)[0]).expanduser()).is_dir():
        is_file = path.suffix.lower() == ".gdb" or any(path.glob("*.shp"))
    if not is_file and not isinstance(given, pd.DataFrame | gpd.GeoSeries):
        return None
    layer = read_shapes(given, "places")
    if getattr(layer.frame, "active_geometry_name", None) is None:
        return None
    return layer if (shapely.get_num_coordinates(layer.frame.geometry.to_numpy()) > 1).any() else None


def _inner_points(frame: gpd.GeoDataFrame) -> gpd.GeoSeries:
    points = shapely.point_on_surface(shapely.make_valid(frame.geometry.to_numpy()))
    return gpd.GeoSeries(points, frame.index, frame.crs, name=frame.active_geometry_name)


def _read(source: Any, name: str | None, reading: dict[str, Any]) -> tuple[EventTable, Any]:
    reading = reading | {"every_row": True, "keep_far": True}
    opened = open_source(source, ReadOptions(**reading), Log(quiet=True))
    if name is None:
        column = _name_column(opened.files[0].first_rows)
    else:
        column = find_column(opened.columns, name, "facility_name", opened.name)
    return read_events(source, keep=None if column is None else [column], **reading), column


def _name_column(rows: pd.DataFrame) -> Any:
    """Choose a column that is called a name, or else one of words that mostly differ, or else an identifier."""
    choices = []
    for position, (column, cells) in enumerate(rows.items()):
        if cells.dtype == "geometry" or not (text := spelled(cells).dropna().str.strip()).any():
            continue
        text, header = text[text != ""], plain(column)
        are_words = text.str.contains(r"^[^(]*[^\d\s.,:/+\-eETZ]").mean() > _DISTINCT
        is_shape = text.str.contains(r"(?i)^(?:SRID=|POINT\s*Z?\s*\(|\{|https?:)").any()
        differ, is_named = text.nunique() > _DISTINCT * len(text), _NAME.search(header) is not None
        if is_shape or not (differ or _NAME.fullmatch(header)):
            continue
        signs = (
            _NAME.fullmatch(header) is not None,
            is_named and not _OF_SOMETHING_ELSE.search(header),
            are_words and not _IDENTIFIER.search(header) and len(text) > _DISTINCT * len(rows),
            _IDENTIFIER.search(header) is not None,
        )
        if any(signs):
            choices.append((signs.index(True), position, column))
    return min(choices)[2] if choices else None
