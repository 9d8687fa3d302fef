"""Reading coordinates from two columns, from one column of text, or from points."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import shapely
from pyproj import CRS

from netspot.arrays import Bools, Floats
from netspot.events.cells import NUMBER, as_text, from_arrow, numbers, to_arrow, trimmed, written_numbers
from netspot.messages import Text

WKT = rf"(?i)^\s*(?:SRID=\d+;)?POINT\s*Z?M?\s*\(\s*(?P<first>{NUMBER})\s+(?P<second>{NUMBER})[^,]*\)\s*$"
PAIR = r"(?:^|[(\[])\s*(?P<first>[-+]?\d+\.\d+)°?\s*[,; ]\s*(?P<second>[-+]?\d+\.\d+)°?\s*[)\]]?\s*$"


@dataclass(frozen=True)
class CoordinateFormat:
    """How one file writes its places.

    Attributes
    ----------
    columns
        That of x and that of y, or the one that holds both.
    kind
        "numbers", "geometry", "WKT", or for two numbers in one text their order: "x, y" or "y, x".
    degrees
        Whether their names or their form say that they are degrees.
    decimals
        For each column of numbers, the marks that are decimal ones in a cell such as 1,250.
    crs, why_crs
        Their CRS, or None for plane units, and how that is known.
    notes
        Sentences on what had to be chosen.
    """

    columns: tuple[Any, ...]
    kind: str = "numbers"
    degrees: bool = False
    decimals: tuple[str, ...] = (".,", ".,")
    crs: CRS | None = None
    why_crs: str = field(default="", compare=False)
    notes: tuple[Text, ...] = field(default=(), compare=False)

    @property
    def name(self) -> str:
        """The columns, for a message."""
        return "the geometry" if self.kind == "geometry" else " and ".join(map(str, self.columns))


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A pair of numbers for each row of some `cells`, NaN where it has none, and the `form` in which they were read."""

    x: Floats
    y: Floats
    cells: pd.DataFrame
    form: CoordinateFormat

    @property
    def located(self) -> Bools:
        """Marks the rows with two numbers."""
        return np.isfinite(self.x) & np.isfinite(self.y)

    @property
    def faulty(self) -> Bools:
        """Marks the rows that hold something, but not a pair of numbers."""
        faulty = np.isnan(self.x) | np.isnan(self.y)
        if not faulty.any():
            return faulty
        columns = [self.cells[name][faulty] for name in self.form.columns]
        if self.form.kind == "geometry":
            faulty[faulty] = shapely.get_num_coordinates(np.asarray(columns[0])) > 1
        else:
            digits = r"\d" if self.form.kind == "numbers" else r"\d[.,]\d"
            faulty[faulty] = np.all([as_text(c).str.contains(digits, na=False).to_numpy(bool) for c in columns], axis=0)
        return faulty

    def quote(self, at: int) -> str:
        """Quote the row at a position. The cells' index has its number."""
        cells = [f"{trimmed(self.cells[name].take([at])).iloc[0][-80:]!r} in {name}" for name in self.form.columns]
        point = f"the point ({self.x[at]:.10g}, {self.y[at]:.10g})"
        return f"row {self.cells.index[at]} has {point if self.form.kind == 'geometry' else ' and '.join(cells)}"


def read_coordinates(cells: pd.DataFrame, form: CoordinateFormat) -> Coordinates:
    """Read each row's place. A multipoint of one is a point."""
    columns = [cells[name] for name in form.columns]
    if form.kind == "numbers":
        written = zip(columns, form.decimals, strict=True)
        x, y = (written_numbers(column, angles=True, decimal=marks).values for column, marks in written)
    elif form.kind == "geometry":
        shapes = np.asarray(columns[0])
        is_single, (x, y) = shapely.get_num_coordinates(shapes) == 1, np.full((2, len(shapes)), np.nan)
        x[is_single], y[is_single] = shapely.get_coordinates(shapes[is_single]).T
    else:
        found = pc.extract_regex(to_arrow(columns[0]), WKT if form.kind == "WKT" else PAIR)
        order = ("second", "first") if form.kind == "y, x" else ("first", "second")
        x, y = (numbers(from_arrow(pc.struct_field(found, part))) for part in order)
    return Coordinates(x, y, cells, form)
