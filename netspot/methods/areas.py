"""Districts and the like, each of which gets a list of its own."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.errors import InputError
from netspot.io.columns import find_column, plain
from netspot.io.crs import transform_shapes
from netspot.io.gis import read_layer
from netspot.io.limits import files_of
from netspot.io.text import spelled
from netspot.messages import Message, Text
from netspot.messages.quantities import counted, percent
from netspot.network.sites import Sites
from netspot.network.streets import StreetNetwork
from netspot.results.building import Account
from netspot.results.view import Column, Form, View
from netspot.significance.sentences import first_few

# In meters. Borders run along streets, and are drawn a little to one side or the other.
_MARGIN = 25.0
_NOTABLY_OUTSIDE = 0.01
_KINDS = "district|neighbou?rhood|nhood|ward|precinct|beat|borough|sector|zone|tract|region|division|council|label"
_NAMING = ("^name$|^area$", "name", _KINDS)
_AREA = Column("area", "Area", Form.TEXT)


@dataclass(frozen=True, eq=False)
class Areas:
    """The `names` of the areas in order, their `shapes` in the metric CRS, and the `length` of street in each.

    `of_site` is the number of each site's area, or −1.
    """

    names: Objects
    shapes: Objects
    of_site: Ints
    length: Floats
    account: Account

    @classmethod
    def read(cls, source: Any, column: str | None, streets: StreetNetwork, usual_crs: CRS | None) -> Self | None:
        """Read the areas, if any are given. Polygons with one name are one area, and no CRS means the `usual_crs`."""
        if source is None:
            if column is not None:
                raise InputError(Message("--area-name names a column of --areas. Give both, or neither."))
            return None
        frame, file = read_layer(source, "polygons")
        shapes = shapely.force_2d(shapely.make_valid(frame.geometry.to_numpy()))
        is_polygon = shapely.area(shapes) > 0
        if not is_polygon.any():
            raise InputError(Message("{file} has no polygons. --areas takes districts or the like.", file=file))
        table = pd.DataFrame(frame.drop(columns=frame.active_geometry_name)).reset_index(drop=True)[is_polygon]
        named = _name_column(table) if column is None else find_column(table, column, "area_name", file)
        labels = _labels(table, named)
        names = np.array(sorted(set(labels), key=_in_natural_order), dtype=object)
        merged = np.array([shapely.union_all(shapes[is_polygon][labels == name]) for name in names])
        if streets.crs is not None:
            merged = shapely.segmentize(merged, shapely.length(merged) / 200)
            merged = transform_shapes(merged, frame.crs or usual_crs, streets.crs)
        is_placed = np.isfinite(shapely.bounds(merged)).all()
        sites = streets.sites
        of_site = _area_at(merged, sites.center_xy) if is_placed else np.full(len(sites), -1)
        if (of_site < 0).all():
            raise InputError(f"{file}: no street lies in any of its areas. Check the file and its CRS.")
        length = np.bincount(of_site + 1, sites.length, len(names) + 1)[1:].astype(float)
        return cls(names, merged, of_site, length, _account(source, file, named, len(names), sites, of_site))

    def at(self, xy: Floats) -> Ints:
        """Return the number of the area that holds each point, or else of one right beside it, or −1."""
        return _area_at(self.shapes, xy)

    def reaches(self, area: int, xy: Floats) -> Bools:
        """Tell which points lie in an area or on its border, which it shares with its neighbor."""
        widened = shapely.buffer(self.shapes[area], _MARGIN)
        shapely.prepare(widened)
        return np.asarray(shapely.intersects_xy(widened, *xy.T))

    def columns(self, area: Ints) -> dict[str, Any]:
        """Return the `area` of each place of a list, and its rank there."""
        return {"area": np.array([*self.names, None], dtype=object)[area], "area_rank": ranks_within(area)}

    def named(self, chosen: Bools) -> str:
        """Name some of the areas in a sentence."""
        return ", ".join(first_few(self.names[chosen].tolist()))

    def short_of(self, area: Ints, top: int | None) -> Account:
        """Caution where a list whose places lie in these areas has none, or fewer than the `top`, in some."""
        short = np.bincount(area, minlength=len(self.names)) < (top or 1)
        listed = f"Fewer than {top:,} places are" if top and top > 1 else "No place is"
        return Account(cautions=[f"{listed} listed in these areas: {self.named(short)}."] if short.any() else [])


def ranks_within(group: Ints) -> Ints:
    """Count the entries of each group from 1, in their order."""
    ranks: Ints = pd.Series(group).groupby(group).cumcount().to_numpy(np.int64) + 1
    return ranks


def with_area(view: View) -> View:
    """Return the view of a list that also shows each place's area."""
    explained = ("Area", "is the one that holds the place's center. A place on a border is listed in one area only.")
    return replace(view, columns=(view.columns[0], _AREA, *view.columns[1:]), glossary=(*view.glossary, explained))


def _area_at(shapes: Objects, xy: Floats) -> Ints:
    points, found = shapely.points(xy), np.full(len(xy), len(shapes))
    area, point = shapely.STRtree(points).query(shapes, predicate="intersects")
    np.minimum.at(found, point, area)
    beside = np.flatnonzero(found == len(shapes))
    point, area = shapely.STRtree(shapes).query_nearest(points[beside], _MARGIN)
    np.minimum.at(found, beside[point], area)
    return np.where(found < len(shapes), found, -1)


def _name_column(table: pd.DataFrame) -> Any:
    """Guess the column of names: one that tells most polygons apart, by what it is called and then by being text."""

    def merit(column: Any) -> tuple[bool, bool, int, bool]:
        cells = table[column]
        is_text = not pd.api.types.is_numeric_dtype(cells)
        called = next((-at for at, words in enumerate(_NAMING) if re.search(words, plain(column))), -len(_NAMING))
        return cells.nunique() > 1, called > -len(_NAMING) and is_text, called, is_text

    def may_name(column: Any) -> bool:
        cells = table[column].dropna()
        is_whole = pd.api.types.is_numeric_dtype(cells) and (cells % 1 == 0).all() and plain(column) != "area"
        return 2 * len(cells) > len(table) and (is_whole or pd.api.types.is_string_dtype(cells))

    return max(filter(may_name, table), key=merit, default=None)


def _labels(table: pd.DataFrame, column: Any) -> Objects:
    """Name each polygon by its cell or, without one, by its row."""
    by_row = pd.Series([f"Area {row + 1}" for row in table.index], table.index)
    cells = by_row if column is None else spelled(table[column]).fillna("").str.strip()
    labels: Objects = np.where(cells.to_numpy(object) == "", by_row, cells.to_numpy(object))
    return labels


def _in_natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)] + [name]


def _account(source: Any, file: str, column: Any, areas: int, sites: Sites, of_site: Ints) -> Account:
    named = "their rows" if column is None else f"the column {column!r}"
    note = Message(
        "Areas: {areas:,} in {file}, named by {named}. [[--area-name takes another column.]]",
        areas=areas,
        file=file,
        named=named,
    )
    outside = sites.length[of_site < 0].sum() / sites.length.sum()
    left_out = f"{percent(outside)} of the streets lie outside the {counted(areas, 'area')}. No place there is listed."
    cautions: list[Text] = [left_out] if outside >= _NOTABLY_OUTSIDE else []
    return Account(
        parameters={"areas": file if isinstance(source, str | Path) else None, "area_name": column and str(column)},
        notes=[note],
        cautions=cautions,
        inputs=files_of(source),
    )
