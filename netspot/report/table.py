"""The table for people, shared by the summary, the report and the notebook."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Floats
from netspot.messages.quantities import Units, amount, money, p_text, percent, times
from netspot.results.findings import Findings
from netspot.results.view import Column, Form

_NAMES_SHOWN = 3
_LEAST_P = 0.001
_LEAST_AMOUNT = 0.001


class ShownColumn(NamedTuple):
    """A column's `cells` as text, and the `values` that it sorts by."""

    title: str
    form: Form
    cells: list[str]
    values: pd.Series

    @property
    def has_words(self) -> bool:
        """Whether it holds words rather than numbers."""
        return self.form in (Form.PLACE, Form.TEXT)


def shown_table(findings: Findings, units: Units, most: int) -> list[ShownColumn]:
    """Return the first places, or the whole of the main chart's table. A place's name follows its rank."""
    view = findings.view
    table = findings.hotspots if view.main is None else findings.parts[view.main]
    if not len(table):
        return []
    return _shown(findings, units, table, view.columns, most if view.main is None else len(table))


def leading_table(findings: Findings, units: Units) -> list[ShownColumn]:
    """Return the table of the chart that stands before the map, or nothing."""
    if (name := findings.view.leading) is None:
        return []
    table = findings.parts[name]
    return _shown(findings, units, table, findings.view.looks[name].columns, len(table))


def _shown(
    findings: Findings, units: Units, table: pd.DataFrame, columns: Sequence[Column], most: int
) -> list[ShownColumn]:
    rows = table.head(most)
    sizes = [column.name for column in columns if column.form == Form.SIZE]
    length = units.fitting(table[sizes].to_numpy(dtype=float).ravel().tolist())

    def shown(column: Column) -> ShownColumn:
        if column.form == Form.PLACE:
            # The first releases named a hotspot by its streets alone.
            names = rows.get(column.name, rows.get("streets", [""] * len(rows)))
            cells = [_where(name, *xy) for name, xy in zip(list(names), locations(findings).tolist(), strict=False)]
            if "pile" in rows:
                cells = [f"{cell} (pile)" if pile else cell for cell, pile in zip(cells, rows["pile"], strict=True)]
            return ShownColumn(findings.say(column.title), column.form, cells, pd.Series(cells).str.casefold())
        if column.form == Form.SIZE:
            cells = ["" if math.isnan(meters) else length.written(meters) for meters in rows[column.name]]
        elif column.form == Form.MONEY:
            cells = [money(value, findings.run["parameters"]["currency"]) for value in rows[column.name]]
        else:
            cells = [written(value, column.form) for value in rows[column.name].tolist()]
        return ShownColumn(findings.say(column.title), column.form, cells, rows[column.sorted_by or column.name])

    others = sorted(columns[1:], key=lambda column: column.form != Form.PLACE)
    return [shown(column) for column in (*columns[:1], *others)]


def written(value: Any, form: Form) -> str:
    """Write one value that has no unit. A missing one stays empty."""
    if pd.isna(value):
        return {Form.P_VALUE: "untested", Form.EARLIER: "new"}.get(form, "")
    if form in (Form.COUNT, Form.EARLIER):
        return f"{value:,}"
    if form == Form.TENTHS:
        return f"{value:,.1f}"
    if form == Form.RATIO:
        return f"{value:.2f}" if value < 9.995 else times(value)
    if form == Form.AMOUNT:
        return "infinite" if math.isinf(value) else f"<{_LEAST_AMOUNT}" if 0 < value < _LEAST_AMOUNT else amount(value)
    if form == Form.P_VALUE:
        return f"<{_LEAST_P}" if value < _LEAST_P else p_text(value)
    return percent(value) if form == Form.PERCENT else str(value)


def locations(findings: Findings) -> Floats:
    """Return each hotspot's center or, for a circle centered off the map, a point inside it."""
    xy = np.column_stack([findings.hotspots.x, findings.hotspots.y])
    if findings.is_planar:
        away = ~shapely.intersects_xy(findings.backdrop.envelope[0], *xy.T)
        xy[away] = shapely.get_coordinates(shapely.point_on_surface(findings.hotspots.geometry.to_numpy()[away]))
    return xy


def _where(streets: str, x: float, y: float) -> str:
    names = [name for name in streets.split("; ") if name]
    if not names:
        size = max(abs(x), abs(y))
        decimals = 0 if size > 180 else 5 if size > 0.01 else 2 - math.floor(math.log10(size or 1))
        return f"{x:.{decimals}f}, {y:.{decimals}f}"
    return "; ".join(names[:_NAMES_SHOWN]) + ("; ..." if len(names) > _NAMES_SHOWN else "")
