"""The one result type, which every method returns. It wraps the findings, and draws and saves them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from netspot.checks import checked_units
from netspot.io.geopackage import add_styles
from netspot.io.text import readable
from netspot.messages import PYTHON, Text
from netspot.options import TITLE, UNITS, WRITE, Option, documented, required
from netspot.results.findings import Findings
from netspot.results.saving import export_kinds, save_findings
from netspot.runtime.parallel import limited_to

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FRAME = required(
    "frame",
    "The events that were analyzed, as a DataFrame or GeoDataFrame with their coordinates: the frame itself, the file "
    "as pandas or `load_events` reads it, or some of its rows. Or the streets, as a frame of lines or a NetworkX "
    "graph of any class.",
)
_AXES = Option(
    "ax",
    None,
    "A Matplotlib Axes to draw on, in the events' CRS, so that your own layers line up. Of several maps or panels it "
    "gets the first.",
)
_TILES = Option(
    "tiles",
    None,
    "A basemap: a name that folium knows, such as ``'USGS.USTopo'`` or ``'OpenTopoMap'``, which brings its credit, or "
    "a ``folium.TileLayer``. Esri's and CartoDB's need a key, and OpenStreetMap's refuse a page that is opened from a "
    "file.",
)
_WRITING_THREADS = Option("threads", None, "How many threads to use; by default as many as the analysis was allowed.")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Hotspots, the events behind them, and a record of the run. Geometry is in the events' CRS.

    `save` writes the report and the tables, `plot` and `explore` draw maps, and `label` adds each event's hotspot to
    your own frame. A method's further tables, such as the `sites` of `rank`, are attributes too, under the names of
    their files. Distances in all tables are in meters.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> result = netspot.local_k(netspot.load_network(town.streets).overlay(town.events), 150)
    >>> result
    <Result of detect: 3 hotspots, 2,000 rows used>
    >>> result.hotspots["rank"].tolist()
    [1, 2, 3]

    References
    ----------
    In the manual: docs/output.md, which explains every column.
    """

    _findings: Findings

    @property
    def hotspots(self) -> gpd.GeoDataFrame:
        """A row per hotspot, best first, with the ground that it covers. Empty if the method lists no places."""
        return self._findings.hotspots

    @cached_property
    def events(self) -> gpd.GeoDataFrame:
        """A row per input row used, with its position there as `row`. To label your own frame, use `label`."""
        table = self._findings.events
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.x, table.y), crs=self.hotspots.crs)

    @property
    def dropped(self) -> pd.DataFrame:
        """The `row` and `reason` of each input row that was not used."""
        return self._findings.dropped

    @property
    def run(self) -> dict[str, Any]:
        """The record of the run, as in run.json: its parameters, the rows used, and its sentences, with keywords."""
        return self._findings.run

    @property
    def curve(self) -> pd.DataFrame | None:
        """For `global_k`, K and its envelope at each radius; otherwise None."""
        main = self._findings.view.main
        return None if main is None else self._findings.parts[main]

    @property
    def strongest_radius(self) -> float | None:
        """For `global_k`, the scale of the clustering, if it has one; otherwise None."""
        return self.run.get("strongest_radius")

    @property
    def backtest(self) -> pd.DataFrame | None:
        """With `test_since`, the shares of later events that the list and plain counts hold; otherwise None."""
        return self._findings.parts.get("backtest")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._exported():
            raise AttributeError(f"This result has no {name!r}.")
        return self._findings.parts[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._exported()]

    def _exported(self) -> list[str]:
        return [name for name, look in self._findings.view.looks.items() if look.as_table or look.as_layer]

    def __repr__(self) -> str:
        view, rows = self._findings.view, self.run["events"]["used"]
        headline = self._findings.say(view.headline, PYTHON)
        found = f"{len(self.hotspots):,} hotspots," if view.lists_places else f"{headline};"
        return f"<Result of {self.run['method']}: {found} {rows:,} rows used>"

    def _repr_html_(self) -> str:
        from netspot.report.page import notebook_summary

        return notebook_summary(self._findings)

    @documented(_FRAME)
    def label(self, frame: Any) -> Any:
        """Return your own events with each row's hotspot, or your own streets with each one's events and figures.

        Use this instead of joining `events` by index, which mislabels rows without a word unless the index is their
        position in the input. Rows are recognized by their coordinates and the analysis's conditions, so the frame may
        have been sorted or filtered since. If a mask chose the rows, it needs the rows in their order, or their
        numbers as its index.

        {parameters}

        Returns
        -------
        pandas.DataFrame or networkx.Graph
            A copy of the same type, with the same index and order, and `hotspot`: the rank of the first listed place
            that holds the event or covers some of the street. Otherwise it is missing in a frame, as for rows that
            were not used, and 0 in a graph. Streets also gain `n`, their events, and the method's own figures, such as
            `predicted` or `density`. Columns and attributes of those names are replaced.

        Raises
        ------
        InputError
            If the rows cannot be matched for certain with those that were analyzed.

        Examples
        --------
        >>> import netspot
        >>> town = netspot.synthetic.city()
        >>> result = netspot.local_k(netspot.load_network(town.streets).overlay(town.events), 150)
        >>> crashes = result.label(town.events.sort_values("date"))
        >>> crashes["hotspot"].value_counts().sort_index().tolist() == result.hotspots["n"].tolist()
        True
        >>> int(result.label(town.streets)["n"].sum())
        2000

        References
        ----------
        In the manual: docs/output.md and docs/python.md.
        """
        from netspot.labeling import labeled

        return labeled(self._findings, frame)

    @documented(_AXES)
    def plot(
        self, ax: "Axes | None" = None, *, title: str | None = TITLE.default, units: str | None = UNITS.default
    ) -> "Figure":
        """Draw the map with Matplotlib, with numbered places and named streets; for `global_k`, the curve.

        {parameters}

        Returns
        -------
        matplotlib.figure.Figure
            The figure of `ax`, or else a new one, which a notebook shows and ``savefig`` writes.

        Raises
        ------
        InputError
            If `ax` is not one Axes, or the units are unknown.

        Examples
        --------
        >>> import netspot
        >>> town = netspot.synthetic.city()
        >>> result = netspot.local_k(netspot.load_network(town.streets).overlay(town.events), 150)
        >>> result.plot(title="Crashes", units="us").savefig("crashes.png")
        >>> from matplotlib.figure import Figure
        >>> left, right = Figure().subplots(1, 2)
        >>> result.plot(ax=left) is left.figure
        True

        References
        ----------
        In the manual: docs/output.md.
        """
        from netspot.report.figures import draw_on, figure

        findings = presented(self, title, units)._findings
        return figure(findings) if ax is None else draw_on(ax, findings)

    @documented(_TILES)
    def explore(
        self, tiles: Any = None, *, title: str | None = TITLE.default, units: str | None = UNITS.default
    ) -> "folium.Map":
        """Return an interactive map that draws the result's own streets. Without `tiles` it needs no network.

        {parameters}

        Returns
        -------
        folium.Map
            A map of the first 1,000 places, each with a pop-up. A notebook shows it, and its ``save`` writes a page.

        Raises
        ------
        InputError
            If the tiles or the units are unknown, or there are tiles and the result has no CRS.

        Examples
        --------
        >>> import netspot
        >>> town = netspot.synthetic.city()
        >>> result = netspot.local_k(netspot.load_network(town.streets).overlay(town.events), 150)
        >>> result.explore().save("map.html")
        >>> result.explore(tiles="USGS.USTopo", units="us").save("map-on-tiles.html")

        References
        ----------
        In the manual: docs/output.md.
        """
        from netspot.report.interactive import folium_map

        return folium_map(presented(self, title, units)._findings, tiles)

    @documented(required("folder", "The folder to write to. It is made if need be."), _WRITING_THREADS)
    def save(
        self,
        folder: str | Path,
        *,
        write: str | Iterable[str] = WRITE.default,
        title: str | None = TITLE.default,
        units: str | None = UNITS.default,
        threads: int | None = None,
    ) -> list[Path]:
        """Write the result to a folder: the report, tables for Excel, layers for a GIS, and what `load_result` needs.

        An earlier result there is replaced only once all is written. Other files are left alone, as are the
        analysis's inputs and any export that has been changed.

        {parameters}

        Returns
        -------
        list of pathlib.Path
            The exports that were written.

        Raises
        ------
        InputError
            If such a file is in the way, a GeoPackage there is open, or the disk is full. The earlier result stays.
            If the new one was already written, it is kept in a folder that the error names.

        Examples
        --------
        >>> import netspot
        >>> town = netspot.synthetic.city()
        >>> result = netspot.local_k(netspot.load_network(town.streets).overlay(town.events), 150)
        >>> [path.name for path in result.save("crashes", write="html,png", title="Crashes", units="us")]
        ['map.png', 'report.html']

        References
        ----------
        In the manual: docs/output.md.
        """
        shown = presented(self, title, units)
        with limited_to(self._findings.used.threads if threads is None else threads):
            return save_findings(shown._findings, Path(folder).expanduser(), export_kinds(write), shown._draw)

    def _draw(self, path: Path) -> None:
        if path.suffix == ".html":
            from netspot.report.page import report_page

            path.write_text(report_page(self._findings), encoding="utf-8")
        elif path.suffix == ".xlsx":
            from netspot.report.workbook import write_workbook

            write_workbook(self._findings, path)
        elif path.suffix == ".gpkg":
            from netspot.report.qgis import layer_styles

            add_styles(path, layer_styles(self._findings))
        else:
            self.plot().savefig(path, dpi=200)


def presented(result: Result, title: str | None, units: str | None, warnings: Sequence[Text] = ()) -> Result:
    """Return a result that is shown under a title and in units, where they are given, and with further warnings."""
    findings = result._findings
    if warnings:
        findings = findings.saying(warnings=[*findings.sentences.get("warnings", ()), *warnings])
    view = findings.view
    title = view.title if title is None else readable(str(title))
    return Result(replace(findings, view=replace(view, title=title, units=checked_units(units) or view.units)))


def findings_of(result: Result) -> Findings:
    """Return what a result wraps."""
    return result._findings
