"""Matplotlib's maps and charts, for print."""

import math
import sys
import textwrap
from itertools import cycle, pairwise, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, PercentFormatter
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from netspot.errors import InputError
from netspot.io.crs import transform
from netspot.messages.quantities import Units, significant
from netspot.report.bars import draw_counts, height_of
from netspot.report.layers import (
    BOUNDARY_COLOR,
    EVENT_COLOR,
    FILL_OPACITY,
    PALETTE,
    STREET_COLOR,
    TARGET_COLOR,
    MapLayers,
    ShadedLayer,
    line_parts,
    map_layers,
)
from netspot.report.map_labels import MapLabels
from netspot.report.table import written
from netspot.results.findings import Findings
from netspot.results.view import Form, HeatMap, Panel, Plot

_MANY_STREETS = 3000
_TITLE_WIDTH, _LABEL_WIDTH = 75, 36
# In inches. On a phone an inch of the narrow chart is about 100 pixels, so 8 points are 11.
_WIDE, _NARROW = 7.0, 3.7

_MOST_MARKERS = 50
# A heat map's fullest color stands for a ratio between these.
_FULL_COLOR = (2.0, 5.0)
_KEY_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 3},
    "dashes": {"linestyle": "--", "linewidth": 1},
    "dot": {"linestyle": "", "marker": "o", "markersize": 4},
}
_SERIES_COLORS = (PALETTE[2], EVENT_COLOR, PALETTE[0], PALETTE[-1])


def figure(findings: Findings) -> Figure:
    """Draw the main chart or the map, or one map for each shaded layer side by side, on a new figure.

    A leading chart stands above the map.
    """
    units = findings.units
    if findings.view.main is None:
        layers = map_layers(findings, findings.run["crs"], units)
        count = max(len(layers.shaded), 1)
        sheet = _new_sheet((8 * count, 8 if findings.view.leading is None else 11.5))
        maps: FigureBase = sheet
        if findings.view.leading is not None:
            above, maps = sheet.subfigures(2, 1, squeeze=False, height_ratios=(3.5, 8))[:, 0]
            _draw_chart(above, findings, findings.view.leading)
        for axes, shaded in zip_longest(maps.subplots(1, count, squeeze=False)[0], layers.shaded):
            _draw_map(axes, findings, layers, shaded, units)
    else:
        sheet = chart(findings, findings.view.main)
    sheet.suptitle(_title(findings), parse_math=False)
    return sheet


def draw_on(axes: Any, findings: Findings) -> Figure:
    """Draw the first map, in the events' CRS, or the main chart's first panel, on a user's axes. Return its figure."""
    if not isinstance(axes, Axes):
        raise InputError(f"ax= takes one Matplotlib Axes, as plt.subplots() gives, not {type(axes).__name__}.")
    view, units = findings.view, findings.units
    if view.main is None:
        layers = map_layers(findings, findings.hotspots.crs, units)
        _draw_map(axes, findings, layers, next(iter(layers.shaded), None), units, crs=findings.hotspots.crs)
    else:
        _draw_panel(axes, findings, view.main, view.looks[view.main].panels[0])
        axes.legend(frameon=False)
    axes.set_title(_title(findings), parse_math=False, fontsize=10)
    sheet: Figure = axes.figure.figure
    return sheet


def _title(findings: Findings) -> str:
    lines = findings.view.title, findings.say(findings.view.headline)
    return "\n".join(textwrap.fill(line, _TITLE_WIDTH) for line in lines if line)


def _draw_map(
    axes: Axes, findings: Findings, layers: MapLayers, shaded: ShadedLayer | None, units: Units, crs: Any = None
) -> None:
    """Draw layers that are in meters or plane units, unless they have another `crs`."""
    is_small = len(layers.backdrop) < _MANY_STREETS or layers.focus is not None
    _add_lines(axes, layers.backdrop, STREET_COLOR, 1.2 if is_small else 0.4, 1)
    if shaded is None:
        for lines, color, width in layers.roads:
            _add_lines(axes, layers.backdrop[lines], color, width * (1.4 if is_small else 0.7), 1)
        keys = [*layers.legend]
        _draw_places(axes, layers)
    else:
        keys = [*((shade.color, shade.label) for shade in reversed(shaded.shades)), (STREET_COLOR, shaded.blank)]
        for shade in shaded.shades:
            _add_lines(axes, shade.lines, shade.color, (1.6 if is_small else 0.55) * (1 + 1.5 * shade.strength), 1.5)
    if len(layers.boundary):
        rings = LineCollection(line_parts(layers.boundary), colors=BOUNDARY_COLOR, linewidths=0.8, linestyles="--")
        axes.add_collection(rings, autolim=False)
    handles = [Line2D([], [], color=color, linewidth=3, label=label) for color, label in keys]
    handles += [Line2D([], [], color=key.color, label=key.label, **_KEY_STYLES[key.mark]) for key in layers.keys]
    if handles:
        title = shaded.title if shaded else findings.say(findings.view.color.title) * bool(keys)
        legend = axes.legend(handles=handles, title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in (legend.get_title(), *legend.get_texts()):
            text.set_parse_math(False)
    if findings.credit:
        axes.text(1, 0, findings.credit, transform=axes.transAxes, ha="right", va="top", size=7, parse_math=False)
    axes.autoscale_view()
    if layers.focus is not None:
        axes.set(xlim=layers.focus[:, 0], ylim=layers.focus[:, 1])
    across, up = _meters_per_unit(crs, *(sum(limits) / 2 for limits in (axes.get_xlim(), axes.get_ylim())))
    axes.set_aspect(up / across)
    axes.set_axis_off()
    _add_scale(axes, units, across)
    axes.add_artist(MapLabels(axes, layers))


def _add_lines(axes: Axes, shapes: Any, color: str, width: float, order: float) -> None:
    lines = LineCollection(line_parts(shapes), colors=color, linewidths=width, capstyle="round", zorder=order)
    axes.add_collection(lines)


def _draw_places(axes: Axes, layers: MapLayers) -> None:
    size, alpha = (9, 0.35) if len(layers.events) < 1000 or layers.focus is not None else (1.5, 0.2)
    x, y = layers.events.T
    axes.scatter(x, y, s=size, color=EVENT_COLOR, alpha=alpha, linewidths=0, zorder=2, rasterized=True)
    if len(layers.targets):
        size = 9 if len(layers.targets) < 1000 or layers.focus is not None else 3
        x, y = layers.targets.T
        axes.scatter(x, y, s=size, color=TARGET_COLOR, edgecolors="white", linewidths=0.2, zorder=2.5)
    for shapes, look in layers.guides:
        _add_lines(axes, shapes, look.color, 1.8, 2)
    for color, _ in reversed(layers.legend):
        shapes = layers.hotspots[[shade == color for shade in layers.colors]]
        _add_lines(axes, shapes, color, 2.2, 3)
        if layers.filled:
            outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in line_parts(shapes)))
            axes.add_patch(PathPatch(outline, facecolor=color, alpha=FILL_OPACITY, linewidth=0, zorder=3))


def _meters_per_unit(crs: Any, x: float, y: float) -> tuple[float, float]:
    """Return the meters on the ground in a unit of x, and in one of y, at a point."""
    if crs is None:
        return 1.0, 1.0
    if crs.geodetic_crs is None:
        return (crs.axis_info[0].unit_conversion_factor,) * 2
    step = 1e-5 if crs.is_geographic else 1.0
    lon, lat = transform(np.array([x, x + step, x]), np.array([y, y, y + step]), crs, crs.geodetic_crs)
    across, up = (crs.get_geod().inv(lon[0], lat[0], lon[i], lat[i])[2] / step for i in (1, 2))
    return across, up


def _add_scale(axes: Axes, units: Units, meters_per_x: float) -> None:
    longest = abs(axes.get_xlim()[1] - axes.get_xlim()[0]) * meters_per_x / 4
    unit = units.large if longest >= units.large.meters else units.small
    bar = 10.0 ** math.floor(math.log10(longest / unit.meters))
    bar *= max((step for step in (2, 5) if step * bar * unit.meters <= longest), default=1)
    size, label = bar * unit.meters / meters_per_x, f"{significant(bar, 1)} {unit.name}"
    axes.add_artist(AnchoredSizeBar(axes.transData, size, label, "lower left", frameon=False, sep=4))


def _new_sheet(size: tuple[float, float]) -> Figure:
    """Return a figure that pyplot does not hold on to."""
    if "ipykernel" in sys.modules:
        # A notebook learns to show figures when pyplot first makes one.
        from matplotlib import pyplot

        pyplot.close(pyplot.figure())
    return Figure(figsize=size, layout="constrained")


def chart(findings: Findings, name: str) -> Figure:
    """Draw a table's heat map, or its panels side by side in as many rows as it takes."""
    panels = findings.view.looks[name].panels
    least = 4 if panels and panels[0].plot == Plot.LINES else 0
    height = max(sum(_row_heights(findings, name)), least) if panels else 3.2
    sheet = _new_sheet((max(4.5 * min(len(panels), 2), _WIDE), height))
    _draw_chart(sheet, findings, name)
    return sheet


def narrow_chart(findings: Findings, name: str, number: int) -> Figure:
    """Draw a table's heat map, or one of its panels, so that its labels can be read on a phone."""
    look = findings.view.looks[name]
    if look.heat_map is not None:
        sheet = _new_sheet((_NARROW, 3.0))
        _draw_heat_map(sheet.add_subplot(), findings, name, look.heat_map, room=_NARROW / _WIDE)
        return sheet
    panel = look.panels[number]
    sheet = _new_sheet((_NARROW, 3.4 if panel.plot == Plot.LINES else height_of(findings.parts[name], panel)))
    _draw_panel(axes := sheet.add_subplot(), findings, name, panel)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set_text(textwrap.fill(label.get_text(), _LABEL_WIDTH))
    handles, labels = axes.get_legend_handles_labels()
    if labels:
        across = len(labels) if len("".join(labels)) <= _LABEL_WIDTH else 1
        labels = [textwrap.fill(label, _LABEL_WIDTH + 10) for label in labels]
        _legend_below(sheet, handles, labels, ncols=across, fontsize=9)
    return sheet


def _legend_below(sheet: FigureBase, handles: Any, labels: list[str], **style: Any) -> None:
    for text in sheet.legend(handles, labels, loc="outside lower center", frameon=False, **style).get_texts():
        text.set_parse_math(False)


def _draw_chart(sheet: FigureBase, findings: Findings, name: str) -> None:
    look = findings.view.looks[name]
    if look.heat_map is not None:
        _draw_heat_map(sheet.add_subplot(), findings, name, look.heat_map)
        return
    heights, last = _row_heights(findings, name), len(look.panels) - 1
    grid = sheet.add_gridspec(len(heights), 2, height_ratios=heights)
    for number, panel in enumerate(look.panels):
        row, column = divmod(number, 2)
        # A last panel that is alone in its row takes all of it.
        _draw_panel(sheet.add_subplot(grid[row, column : 2 if number == last else column + 1]), findings, name, panel)
    first: Axes = sheet.axes[0]  # type: ignore[index]
    handles, labels = first.get_legend_handles_labels()
    if look.panels[0].plot == Plot.LINES:
        first.legend(frameon=False)
    elif labels:
        _legend_below(sheet, handles, labels, ncols=len(labels))


def _row_heights(findings: Findings, name: str) -> list[float]:
    """Return the inches that each pair of a chart's panels needs."""
    table, panels = findings.parts[name], findings.view.looks[name].panels
    heights = [3.0 if panel.plot == Plot.LINES else height_of(table, panel) for panel in panels]
    return [max(heights[first : first + 2]) for first in range(0, len(heights), 2)]


def _draw_heat_map(axes: Axes, findings: Findings, name: str, heat: HeatMap, room: float = 1.0) -> None:
    """Color ratios above 1 red and those below it blue, and write each in its cell. `room` is 1 in a wide chart."""
    table = findings.parts[name].set_index([heat.distances, heat.days])
    grid, marked = table[heat.ratios].unstack(), table[heat.marked].unstack().to_numpy()
    ratios = grid.to_numpy(dtype=float)
    # Only what is significant may stretch the colors, since a ratio of few pairs is mostly noise.
    most = float(np.clip(ratios[marked].max(initial=0), *_FULL_COLOR))
    shown, norm = np.clip(ratios, 1 / most, most), LogNorm(most**-1.3, most**1.3)
    axes.imshow(shown, cmap="RdBu_r", norm=norm, aspect="auto", alpha=np.where(marked, 1.0, 0.4))
    size = min(12, 70 / len(ratios), 70 * room / ratios.shape[1])
    for (row, column), ratio in np.ndenumerate(ratios):
        is_marked = marked[row, column]
        style = {"color": "white" if is_marked and ratio > most**0.75 else "black", "weight": 400 + 300 * is_marked}
        text = "–" if math.isnan(ratio) else f"{written(ratio, Form.RATIO)}×{' *' * is_marked.item()}"
        axes.text(column, row, text, ha="center", va="center", size=size, **style)
        if is_marked:
            axes.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fill=False, linewidth=1.5, clip_on=False))
    unit = findings.units.fitting(grid.index)
    days = [f"{low + 1} to {high}" if low + 1 < high else str(high) for low, high in pairwise([-1, *grid.columns])]
    distances = [
        f"{unit.written(low).split()[0] + ' to' if low else 'up to'} {unit.written(high)}" if high else "same place"
        for low, high in pairwise([0, *grid.index])
    ]
    axes.set_xticks(
        range(len(days)), [day.replace(" to ", " to\n" if room < 1 else " to ") for day in days], size=min(10, size)
    )
    axes.set_yticks(range(len(distances)), distances, size=min(10, size + 2))
    axes.set(xlabel=findings.say(heat.days_label), ylabel=findings.say(heat.distances_label))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_panel(axes: Axes, findings: Findings, name: str, panel: Panel) -> None:
    """Plot some columns of a table."""
    table, say, scale, suffix = findings.parts[name], findings.say, 1.0, ""
    if panel.plot != Plot.LINES:
        draw_counts(axes, table, panel, say)
        return
    x = table[panel.x]
    if panel.lengths or panel.x_is_length:
        unit = findings.units.fitting(x)
        scale, suffix = unit.meters, f" ({unit.name})"
        x, table = x / scale, table / scale if panel.lengths else table
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: significant(value, 4)))
    if panel.over is not None:
        table = table.div(table[panel.over].where(table[panel.over] > 0), axis=0)
    base, colors = table[panel.minus] if panel.minus else 0, cycle(_SERIES_COLORS)
    if panel.band is not None:
        low, high, label = panel.band
        axes.fill_between(x, table[low] - base, table[high] - base, color=STREET_COLOR, label=say(label))
    for series in panel.series:
        style: dict[str, Any] = {"color": "gray", "linestyle": "--"}
        if not series.reference:
            style = {"color": next(colors), "marker": "." if len(table) <= _MOST_MARKERS else None}
        axes.plot(x, table[series.column] - base, label=say(series.label), **style)
    if panel.minus is None and panel.over is None and axes.dataLim.y0 >= 0:
        axes.set_ylim(0, 1.05 * axes.dataLim.y1 or 1)
    if panel.mark is not None:
        position, label = panel.mark
        axes.axvline(position / scale, color=PALETTE[-1], linestyle=":", label=say(label))
    if panel.percent:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1))
    if pd.api.types.is_datetime64_any_dtype(x):
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    # Users' names must not be taken for formulas.
    axes.set_title(say(panel.title), fontsize=10, parse_math=False)
    axes.set(xlabel=say(panel.x_label) + suffix, ylabel=say(panel.y_label) + suffix * panel.lengths)
    axes.spines[["top", "right"]].set_visible(False)
