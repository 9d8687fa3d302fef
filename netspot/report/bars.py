"""Charts of counts by name: upright bars, lying bars and grids."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from netspot.messages import Text
from netspot.messages.quantities import significant
from netspot.report.layers import EVENT_COLOR, MAIN_COLOR, PALETTE
from netspot.results.view import Panel, Plot

_COLORS = (EVENT_COLOR, PALETTE[2])
# In letters.
_AXIS_WIDTH, _NAME_WIDTH, _TITLE_WIDTH = 40, 22, 32


def height_of(table: pd.DataFrame, panel: Panel) -> float:
    """Return the inches that a panel needs."""
    if panel.plot != Plot.ROWS:
        return 2.4
    names = _rows(table, panel)[panel.x]
    return 1.1 + len(names) * max(0.08 + 0.14 * len(panel.series), 0.3 * any(len(name) > _NAME_WIDTH for name in names))


def draw_counts(axes: Axes, table: pd.DataFrame, panel: Panel, say: Callable[[Text], str]) -> None:
    """Draw a panel that is not of lines. Users' names are never taken for formulas."""
    rows = _rows(table, panel)
    axes.set_title(textwrap.fill(say(panel.title), _TITLE_WIDTH), fontsize=10, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    if panel.plot == Plot.GRID:
        _draw_grid(axes, rows, panel)
        axes.set_xlabel(say(panel.x_label))
        return
    is_upright = panel.plot == Plot.BARS
    (_draw_bars if is_upright else _draw_rows)(axes, rows, panel, say)
    axis, values = axes.yaxis if is_upright else axes.xaxis, rows[[series.column for series in panel.series]]
    axis.set_label_text(say(panel.y_label), parse_math=False)
    axis.set_major_locator(
        MaxNLocator(5, steps=[1, 2, 5, 10], integer=not panel.percent and values.max(axis=None) >= 1)
    )
    axis.set_major_formatter(PercentFormatter(1) if panel.percent else FuncFormatter(lambda at, _: significant(at, 4)))
    if not values.any(axis=None):
        (axes.set_ylim if is_upright else axes.set_xlim)(0, 1)


def _rows(table: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    return (table if panel.only is None else table[table[panel.only[0]] == panel.only[1]])[: panel.most]


def _draw_bars(axes: Axes, rows: pd.DataFrame, panel: Panel, say: Callable[[Text], str]) -> None:
    """Draw the rows that have all their values. A reference shows where it rises above the bar."""
    at, names = np.arange(len(rows)), rows[panel.x].astype(str)
    values = rows[[series.column for series in panel.series]].to_numpy(float)
    values = np.where(np.isnan(values).any(axis=1)[:, None], np.nan, values).T
    for series, heights in zip(panel.series, values, strict=True):
        if not series.reference:
            axes.bar(at, heights, color=_COLORS[0], label=say(series.label))
        elif (more := heights > values[0]).any():
            style: dict[str, Any] = {"fill": False, "edgecolor": _COLORS[0], "hatch": "///", "linewidth": 0.8}
            axes.bar(at[more], (heights - values[0])[more], bottom=values[0][more], label=say(series.label), **style)
    shown = [name if name.isdigit() else name[:3] for name in names]
    step = -(-len(" ".join(shown)) // _AXIS_WIDTH)
    axes.set_xticks(at[::step], shown[::step], size=8, parse_math=False)
    axes.set_ylim(0, 1.05 * np.nanmax(values, initial=0) or 1)


def _draw_rows(axes: Axes, rows: pd.DataFrame, panel: Panel, say: Callable[[Text], str]) -> None:
    at, thickness = np.arange(len(rows)), 0.8 / len(panel.series)
    for number, series in enumerate(panel.series):
        values, color = rows[series.column], MAIN_COLOR if series.reference else _COLORS[number % len(_COLORS)]
        bars = axes.barh(at - 0.4 + thickness * (number + 0.5), values, thickness, color=color, label=say(series.label))
        texts = [f"{significant(100 * value, 2)}%" if panel.percent else significant(value, 2) for value in values]
        axes.bar_label(bars, texts, padding=2, size=8)
    names = [_fitted(name) for name in rows[panel.x]]
    if panel.starred is not None:
        names = [f"★ {name}" if starred else name for name, starred in zip(names, rows[panel.starred], strict=True)]
    axes.set_yticks(at, names, size=8, parse_math=False)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.margins(x=0.2)


def _fitted(name: str) -> str:
    return textwrap.fill(name, _NAME_WIDTH, max_lines=2, placeholder="…")


def _draw_grid(axes: Axes, rows: pd.DataFrame, panel: Panel) -> None:
    """Shade the cells of a table that has every x for one y after another."""
    x, y = rows[panel.x].unique(), rows[panel.y].unique()
    values = rows[panel.series[0].column].to_numpy().reshape(len(y), len(x))
    image = axes.imshow(values, cmap="Blues", vmin=0, vmax=max(values.max(), 1), aspect="auto")
    axes.figure.colorbar(image, ax=axes, ticks=MaxNLocator(4, integer=True), pad=0.02).ax.tick_params(labelsize=8)
    axes.set_xticks(range(0, len(x), 3), x[::3], size=8)
    axes.set_yticks(range(len(y)), [name[:3] for name in y], size=8)
