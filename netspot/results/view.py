"""How a result is to be shown. A method says it in these terms, which are stored with the result."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

from netspot.messages import Text


class Form(StrEnum):
    """How a column's values are written for people."""

    COUNT = "count"
    TENTHS = "tenths"
    AMOUNT = "amount"  # about three digits, however small
    RATIO = "ratio"  # how many times as many
    SIZE = "size"  # a distance, in meters or plane units
    DENSITY = "density"  # per km, or per 1,000 plane units
    MONEY = "money"  # in the run's currency, to three digits
    EARLIER = "earlier rank"  # a missing one is new
    PERCENT = "percent"  # of a share from 0 to 1
    P_VALUE = "p-value"
    PLACE = "place"  # the names of streets, or else the coordinates
    TEXT = "text"


class Role(StrEnum):
    """What the report does with a table or layer."""

    BACKDROP = "backdrop"  # lines or a polygon behind everything, which set the map's extent; lines may have a `name`
    GUIDE = "guide"  # lines in one color, behind the hotspots
    BOUNDARY = "boundary"  # the polygon that the streets were cut to, as a dashed line
    SHADED = "shaded"  # lines that are colored by a column, in place of the events' dots
    CHART = "chart"  # a table that is plotted
    SCORES = "scores"  # the `score` of each simulation, for a histogram
    DOTS = "dots"  # the `x` and `y` of the events that a map shows, and perhaps again of those of the `target`
    BREAKDOWN = "breakdown"  # the events of each listed place by year and by each kept column
    DATA = "data"  # not shown


class Plot(StrEnum):
    """How a panel draws its series."""

    LINES = "lines"
    BARS = "bars"  # upright, one for each row; a reference is an outline around them
    ROWS = "rows"  # bars that lie, with room for long names
    GRID = "grid"  # cells by x and y, the darker the more


@dataclass(frozen=True)
class Column:
    """A column that is shown, under a `title`. Words that stand for a number are `sorted_by` that column."""

    name: str
    title: Text
    form: Form
    sorted_by: str = ""


@dataclass(frozen=True)
class Series:
    """A line in a chart. A `reference` is dashed and gray."""

    column: str
    label: Text
    reference: bool = False


@dataclass(frozen=True)
class Panel:
    """One plot of a table's columns over its column `x`, which holds numbers or dates.

    `band` names the columns of a shaded range's low and high ends, and then its label. `minus` is a column to subtract
    from all, `over` one to divide all by, and `mark` the x and the label of a vertical line. With `percent` both axes
    hold shares, and with `lengths` distances, whose unit is added to the labels. `x_is_length` says so of x alone.

    For another `plot` than lines, x holds names, and a grid has its second axis in `y`. It may draw `only` the rows
    with one value in some column, at `most` so many, and with a star where the column `starred` is true.
    """

    x: str
    x_label: Text
    y_label: Text
    series: tuple[Series, ...]
    band: tuple[str, str, Text] | None = None
    minus: str | None = None
    mark: tuple[float, Text] | None = None
    percent: bool = False
    title: Text = ""
    lengths: bool = False
    x_is_length: bool = False
    over: str | None = None
    plot: Plot = Plot.LINES
    y: str | None = None
    only: tuple[str, str] | None = None
    most: int | None = None
    starred: str | None = None


@dataclass(frozen=True)
class HeatMap:
    """A grid of a table's column of `ratios`, by its upper ends of bands of `days` and of `distances`.

    Cells are framed where the column `marked` is true.
    """

    days: str
    days_label: Text
    distances: str
    distances_label: Text
    ratios: str
    marked: str


@dataclass(frozen=True)
class Shading:
    """One way to color a layer: by a `column`, in classes that rise by factors or, if `even`, by equal steps.

    Lines stay gray, which the legend calls `blank`, where the value is missing, where it is not positive unless
    `even`, and where the column that `needs` names is below the value that it gives.
    """

    column: Column
    blank: Text
    even: bool = False
    needs: tuple[str, float] | None = None


@dataclass(frozen=True)
class Look:
    """How one named table or layer is shown and exported.

    `label` names it in a legend or a heading, and `caption` explains it in the report. It is exported `as_table` to
    CSV and Parquet files of its name, and `as_layer` to the GeoPackage. A shaded layer has a map for each of its
    `shadings`. A chart has `panels` or a `heat_map`. One with `columns` is the answer: it stands before the map, and
    a summary shows those columns before the list.
    """

    role: Role
    label: Text = ""
    caption: Text = ""
    color: str = ""
    panels: tuple[Panel, ...] = ()
    as_table: bool = False
    as_layer: bool = False
    shadings: tuple[Shading, ...] = ()
    heat_map: HeatMap | None = None
    columns: tuple[Column, ...] = ()


@dataclass(frozen=True)
class View:
    """How a whole result is shown.

    Attributes
    ----------
    headline
        What was found, in a line.
    columns, color
        The columns of the table for people, and the hotspots' column that colors the map. A method that
        has only a map to show gives no columns.
    glossary
        The report's explanations, as a term and the rest of its sentence.
    limits
        What such a result does not say.
    main
        A chart that takes the place of the map and of the hotspots' table, where a method lists no places.
    looks
        The look of each further table or layer, by its name.
    topic, finding
        The report's title unless the user gives one, and its one plain sentence of findings.
    order
        What the list is ordered by, where none of its columns shows that.
    title, units
        What the user asked for.
    close_up
        Whether the map opens on the listed places, and not on all streets.
    """

    headline: Text
    columns: tuple[Column, ...]
    color: Column
    glossary: tuple[tuple[Text, Text], ...]
    limits: Text
    main: str | None
    looks: Mapping[str, Look]
    topic: Text = ""
    finding: Text = ""
    order: Text = ""
    title: str = ""
    units: str = "metric"
    close_up: bool = False

    @property
    def lists_places(self) -> bool:
        """Whether the method makes a list, even if that came out empty."""
        return self.main is None and bool(self.columns)

    @property
    def leading(self) -> str | None:
        """The name of the chart that stands before the map, if any does."""
        return next((name for name, look in self.looks.items() if look.columns), None)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild a view from what `dataclasses.asdict` made of it."""
        later = ("topic", "finding", "order", "title", "units", "close_up")
        return cls(
            headline=stored["headline"],
            columns=tuple(map(_column, stored["columns"])),
            color=_column(stored["color"]),
            glossary=tuple((term, text) for term, text in stored["glossary"]),
            limits=stored["limits"],
            main=stored["main"],
            looks={name: _look(look) for name, look in stored["looks"].items()},
            **{name: stored[name] for name in later if name in stored},
        )


def _column(stored: Mapping[str, Any]) -> Column:
    return Column(stored["name"], stored["title"], Form(stored["form"]), stored.get("sorted_by", ""))


def _look(stored: Mapping[str, Any]) -> Look:
    panels, shadings = tuple(map(_panel, stored["panels"])), tuple(map(_shading, stored.get("shadings", ())))
    heat_map = stored.get("heat_map") and HeatMap(**stored["heat_map"])
    parts = {"panels": panels, "shadings": shadings, "columns": tuple(map(_column, stored.get("columns", ())))}
    return Look(**{**stored, **parts, "role": Role(stored["role"]), "heat_map": heat_map})


def _shading(stored: Mapping[str, Any]) -> Shading:
    needs = stored["needs"] and tuple(stored["needs"])
    return Shading(**{**stored, "column": _column(stored["column"]), "needs": needs})


def _panel(stored: Mapping[str, Any]) -> Panel:
    pairs = {key: stored.get(key) and tuple(stored[key]) for key in ("band", "mark", "only")}
    series, plot = tuple(Series(**series) for series in stored["series"]), Plot(stored.get("plot", Plot.LINES))
    return Panel(**{**stored, **pairs, "series": series, "plot": plot})
