"""Reading places, such as facilities or the sites of works, as events are read, but with their names and shapes."""

import os
import re
from collections.abc import Mapping, Sequence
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
from netspot.events.sources import KeptFiles, Source, open_source
from netspot.events.table import EventTable
from netspot.io.columns import find_column, plain
from netspot.io.crs import Extent, transform_shapes
from netspot.io.gis import split_layer
from netspot.io.kept import KeptPath
from netspot.io.limits import files_of
from netspot.io.streets import Layer, read_shapes
from netspot.io.text import spelled

_NAME = re.compile(r"(name|nombre|nom|naam|nome|title|label|dba)")
_OF_SOMETHING_ELSE = re.compile(r"street|road|city|town|county|state|district|hood|owner|file|user|type|line|route")
_IDENTIFIER = re.compile(r"(id|code|ref|number|no)$")
# A column names the places only if at least this share of its cells differ.
_DISTINCT = 0.5


class FarPlacesError(InputError):
    """None of the places in a file lies near the streets. It holds only the file's name."""


class Read(NamedTuple):
    """The rows in use of a `table`, with their `shapes` in its CRS and their `names`, from a `column` or empty."""

    table: EventTable
    shapes: Objects
    names: Objects
    column: Any


def read_places(
    given: Any,
    near: Extent,
    like: Mapping[str, Any],
    *,
    name: str | None = None,
    called: Sequence[str] = (),
    where: Any = None,
    crs: Any = None,
) -> Read:
    """Read points, lines or polygons, also from a `Layer`. Their names are in the column `name`, or in `name_column`.

    Columns and a CRS that cannot be found are taken to be `like` those among the events' parameters.
    """
    layer = given if isinstance(given, Layer) else _layer_of(given)
    has_shapes = layer is not None and has_geometry(layer.frame)
    if layer is not None and has_shapes and (shapely.get_num_coordinates(layer.frame.geometry.to_numpy()) > 1).any():
        source: KeptFiles = _NamedFrame(
            layer._replace(frame=layer.frame.set_geometry(_inner_points(layer.frame, near)))
        )
        shapes = layer.frame.geometry.to_numpy()
    else:
        source, shapes = _NamedFrame(given) if isinstance(given, Layer) else _opened(given), None
    own, errors = {"near": near, "where": where, "events_crs": crs}, []
    for borrowed in ({}, {key: like.get(key) for key in ("x", "y", "events_crs") if own.get(key) is None}):
        try:
            table, column = _read(source, name, called, own | borrowed)
            break
        except InputError as error:
            errors.append(error)
    else:
        file, is_far, _ = str(errors[0]).partition(": no event lies near the streets")
        raise FarPlacesError(file) if is_far else errors[0]

    names = np.full(len(table), "", dtype=object) if column is None else names_in(table.kept[column].loc[table.row])
    if shapes is None:
        return Read(table, shapely.points(table.x, table.y), names, column)
    # The reader may have put the points in another CRS than the file names, but it has not moved them.
    flat = transform_shapes(shapes[table.row], None, None)
    return Read(replace(table, files=files_of(given)), shapely.make_valid(flat), names, column)


def has_geometry(frame: pd.DataFrame) -> bool:
    """Tell whether a frame is a layer."""
    return getattr(frame, "active_geometry_name", None) is not None


def names_in(cells: pd.Series) -> Objects:
    """Return cells as names, which are empty where there is none."""
    names: Objects = spelled(cells).fillna("").str.strip().to_numpy(dtype=object)
    return names


def name_column(rows: pd.DataFrame, called: Sequence[str] = ()) -> Any:
    """Choose the column of names, or None.

    It is the first that is `called` so, or else one called a name, one of words that mostly differ, or an identifier.
    """
    choices = []
    for position, (column, cells) in enumerate(rows.items()):
        if cells.dtype == "geometry" or not (text := spelled(cells).dropna().str.strip()).any():
            continue
        text, header = text[text != ""], plain(column)
        if text.str.contains(r"(?i)^(?:SRID=|POINT\s*Z?\s*\(|\{|https?:|\(?-?\d+\.\d+[,; ])").any():
            continue
        are_words = text.str.contains(r"^[^(]*[^\d\s.,:/+\-eETZ]").mean() > _DISTINCT
        differ, is_named = text.nunique() > _DISTINCT * len(text), _NAME.search(header) is not None
        signs = (
            *(header == plain(each) for each in called),
            _NAME.fullmatch(header) is not None,
            differ and is_named and not _OF_SOMETHING_ELSE.search(header),
            differ and are_words and not _IDENTIFIER.search(header) and len(text) > _DISTINCT * len(rows),
            differ and _IDENTIFIER.search(header) is not None,
        )
        if any(signs):
            choices.append((signs.index(True), position, column))
    return min(choices)[2] if choices else None


class _NamedFrame(KeptFiles):
    """The rows of a layer, under the name of its file."""

    def __init__(self, layer: Layer) -> None:
        super().__init__(layer.frame)
        self._layer = layer

    def opened(self, options: ReadOptions, log: Log, client: Any) -> Source:
        source = open_source(self._layer.frame, options, log)
        source.files[0].table.name = self._layer.name
        return source._replace(name=self._layer.name)


def _opened(given: Any) -> KeptFiles:
    return (
        given.memory.once(KeptFiles, lambda: KeptFiles(str(given))) if isinstance(given, KeptPath) else KeptFiles(given)
    )


def _layer_of(given: Any) -> Layer | None:
    """Return the input as a layer, if it is one file or frame."""
    is_file = isinstance(given, str | Path) and os.path.exists(Path(split_layer(given)[0]).expanduser())  # noqa: PTH110
    if is_file and (path := Path(split_layer(given)[0]).expanduser()).is_dir():
        is_file = path.suffix.lower() == ".gdb" or any(path.glob("*.shp"))
    return read_shapes(given, "places") if is_file or isinstance(given, pd.DataFrame | gpd.GeoSeries) else None


def _inner_points(frame: gpd.GeoDataFrame, near: Extent) -> gpd.GeoSeries:
    """Return a point on each shape. That of a river or a highway lies where it passes the streets."""
    shapes = shapely.make_valid(frame.geometry.to_numpy())
    around = transform_shapes(np.array([shapely.box(*near.bounds)]), near.crs, frame.crs)[0]
    if around.is_valid:
        shapes = np.where(shapely.intersects(shapes, around), shapely.intersection(shapes, around), shapes)
    return gpd.GeoSeries(shapely.point_on_surface(shapes), frame.index, frame.crs, name=frame.active_geometry_name)


def _read(
    source: KeptFiles, name: str | None, called: Sequence[str], reading: dict[str, Any]
) -> tuple[EventTable, Any]:
    reading = reading | {"every_row": True, "keep_far": True}
    opened = open_source(source, ReadOptions(**reading), Log(quiet=True))
    if name is None:
        column = name_column(opened.files[0].first_rows, called)
    else:
        column = find_column(opened.columns, name, "facility_name", opened.name)
    return read_events(source, keep=None if column is None else [column], **reading), column
