"""results.xlsx: the tables for people, as numbers in their units, and a sheet on how they were made."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from netspot.io.text import readable
from netspot.messages import REPORT
from netspot.messages.quantities import FOOT, METER
from netspot.report import text
from netspot.report.table import shown_table
from netspot.results.findings import Findings, in_one_unit
from netspot.results.view import Column, Form, Look, Role

# Excel's limits.
_MOST_ROWS, _MOST_LETTERS, _LONGEST_NAME = 1_048_575, 32_767, 31
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# Excel reads _x0041_ in a text as A.
_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_MADE = "How it was made"
_WIDEST = 60
_LEAST_P = 0.001
_DECIMALS = {Form.TENTHS: 1, Form.RATIO: 2}
_TITLES = {
    "site_id": "Site ID",
    "street_ids": "Street IDs",
    "pile": "On a pile",
    "n": "Events",
}
_BOLD, _HEAD = Font(bold=True), PatternFill("solid", fgColor="E6E9EE")
_WRAPPED = Alignment(wrap_text=True, vertical="top")


class _SheetColumn(NamedTuple):
    """A column of a sheet, with the `format` of its numbers."""

    title: str
    values: list[Any]
    format: str = "General"


def write_workbook(findings: Findings, path: Path) -> None:
    """Write a result's list and the tables behind its charts."""
    (findings,) = in_one_unit([findings])
    book = _Book(findings.view.title or findings.say(findings.view.topic))
    for name, columns in _tables(findings):
        book.table(name or "List", columns)
    book.prose(_MADE, _account(findings))
    book.save(path)


def write_study_workbook(title: str, sections: Sequence[tuple[str, Findings]], path: Path) -> None:
    """Write the findings of several results, each under its heading, and then their tables."""
    book = _Book(title)
    numbered = [(number, heading, findings) for number, (heading, findings) in enumerate(sections, 1)]
    said = [(f"{number}. {heading}", findings.say(findings.view.finding)) for number, heading, findings in numbered]
    book.prose("Findings", [(title, "")] * bool(title) + said)
    made: list[tuple[str, str]] = []
    for number, heading, findings in numbered:
        for name, columns in _tables(findings):
            book.table(f"{number} {name or heading}", columns)
        made += [(f"{number}. {heading}", ""), *_account(findings), ("", "")]
    book.prose(_MADE, made)
    book.save(path)


def _tables(findings: Findings) -> Iterator[tuple[str, list[_SheetColumn]]]:
    """Yield the list, which has no name, and each exported table that the report draws."""
    view = findings.view
    if view.lists_places:
        yield "", _list(findings)
    for name, look in view.looks.items():
        if look.as_table and look.role in (Role.CHART, Role.SHADED):
            table = findings.parts[name]
            columns = _once([*(view.columns if name == view.main else look.columns), *_drawn(findings, look, table)])
            yield _title(name), _columns(findings, table, columns)


def _once(columns: Iterable[Column]) -> list[Column]:
    first: dict[str, Column] = {}
    for column in columns:
        first.setdefault(column.name, column)
    return list(first.values())


def _list(findings: Findings) -> list[_SheetColumn]:
    table, (rank, *others) = findings.hotspots, findings.view.columns
    places = [column for column in shown_table(findings, findings.units, len(table)) if column.form == Form.PLACE]
    # The report cuts a long name short, and has the coordinates for a missing one.
    names = [_SheetColumn(column.title, column.cells) for column in places] or [_SheetColumn("Where", [])] * table.empty
    first, *rest = _columns(findings, table, [rank, *others])
    return [first, *names, *(column for column in rest if table.empty or column.values != names[0].values)]


def _drawn(findings: Findings, look: Look, table: pd.DataFrame) -> Iterator[Column]:
    """Yield the columns that a look draws, and the counts and p-values beside them."""
    drawn = {column.name: column for column in _once(_labeled(look))}
    titles = [findings.say(column.title) for column in drawn.values()]
    for column, title in zip(drawn.values(), titles, strict=True):
        if column.name.endswith("_share"):
            yield Column(column.name, _title(column.name), Form.PERCENT)
        else:
            yield replace(column, title=title if title and titles.count(title) == 1 else _title(column.name))
    if look.role == Role.CHART:
        counts = [name for name in table.select_dtypes("integer") if name not in drawn]
        yield from (Column(name, _title(name), Form.COUNT) for name in counts)
        yield Column("p_value", "p", Form.P_VALUE)


def _labeled(look: Look) -> Iterator[Column]:
    """Name columns by the words of a look's axes and legends."""
    for panel in look.panels:
        form = Form.PERCENT if panel.percent else Form.SIZE if panel.lengths else Form.AMOUNT
        yield Column(panel.x, panel.x_label, Form.SIZE if panel.x_is_length else form)
        yield from (Column(series.column, series.label or panel.y_label, form) for series in panel.series)
        if panel.band:
            low, high, label = panel.band
            yield from (Column(low, label + ", from", form), Column(high, label + ", to", form))
    yield from (shading.column for shading in look.shadings)


def _title(name: str) -> str:
    return _TITLES.get(name, name.replace("_", " ").capitalize())


def _columns(findings: Findings, table: pd.DataFrame, shown: Sequence[Column]) -> list[_SheetColumn]:
    """Return the `shown` columns but for a place's name, then the table's other words, and its coordinates."""
    units, names = findings.units, {column.name for column in shown} | {"geometry"}
    shown = [column for column in shown if column.form != Form.PLACE and column.name in table]
    unit = units.fitting(table[[c.name for c in shown if c.form == Form.SIZE]].to_numpy(dtype=float).ravel().tolist())
    columns = []
    for column in shown:
        title, values = findings.say(column.title), table[column.name]
        title = title if title == "p" else title[:1].upper() + title[1:]
        if column.form == Form.SIZE:
            title, values = f"{title} ({unit.name})", values / unit.meters
            columns.append(_rounded(title, values, 0 if unit in (METER, FOOT) else 2))
        elif column.form == Form.MONEY:
            sign = str(findings.run["parameters"].get("currency") or "")
            amounts = values.map(lambda value: float(f"{value:.3g}"), na_action="ignore")
            columns.append(_rounded(f"{title} ({sign})" if sign else title, amounts, 0))
        else:
            columns.append(_cells(title, values * units.per_length if column.form == Form.DENSITY else values, column))
    words = [name for name in table if name not in names and table[name].dtype.kind not in "iuf"]
    others = [_cells(_title(name), table[name], None) for name in words]
    others = [cells for cells in others if all(cells.values != column.values for column in columns)]
    others = [cells for cells in others if any(value not in (None, "", "no") for value in cells.values)]
    # A chart's table begins with what its rows are.
    columns = [*columns, *others] if "x" in table else [*others, *columns]
    if "x" in table and "y" in table:
        crs = findings.hotspots.crs
        titles, decimals = (
            (("Longitude", "Latitude"), 6) if crs and crs.is_geographic else (("X", "Y"), 1 if crs else 4)
        )
        for title, name in zip(titles, "xy", strict=True):
            columns.append(_rounded(title, table[name], decimals)._replace(format=f"{0:.{decimals}f}"))
    return columns


def _cells(title: str, values: pd.Series, column: Column | None) -> _SheetColumn:
    kind, form = values.dtype.kind, column and column.form
    if kind == "b":
        return _SheetColumn(title, [None if pd.isna(value) else "yes" if value else "no" for value in values])
    if kind == "M":
        return _SheetColumn(title, [None if pd.isna(value) else value.date() for value in values], "yyyy-mm-dd")
    if kind not in "iuf":
        return _SheetColumn(title, [None if pd.isna(value) else str(value) for value in values])
    if form == Form.EARLIER:
        return _SheetColumn(title, ["new" if pd.isna(value) else int(value) for value in values])
    if form == Form.PERCENT:
        return _rounded(title, values, 3)._replace(format="0.0%")
    if form == Form.P_VALUE:
        numbers = [None if pd.isna(value) else float(f"{value:.2g}") for value in values]
        return _SheetColumn(title, numbers, f'[<{_LEAST_P}]"<{_LEAST_P}";0.000')
    if kind != "f":
        # A year has no thousands.
        return _rounded(title, values, 0)._replace(format="#,##0" if (values >= 10_000).any() else "0")
    sizes = values.abs()[lambda size: (size > 0) & (size < math.inf)]
    decimals = min(max(2 - math.floor(math.log10(sizes.median())), 0), 6) if (sizes % 1).any() else 0
    return _rounded(title, values, _DECIMALS.get(form or Form.AMOUNT, decimals))


def _rounded(title: str, values: pd.Series, decimals: int) -> _SheetColumn:
    numbers = values.to_numpy(dtype=float, na_value=math.nan).round(decimals).tolist()
    cells = [None if math.isnan(number) else "infinite" if math.isinf(number) else number for number in numbers]
    return _SheetColumn(title, cells, f"#,##{0:.{decimals}f}")


def _account(findings: Findings) -> list[tuple[str, str]]:
    """Say what was found, from what, and how."""
    view, say = findings.view, findings.say
    sentences = {
        "Finding": [say(view.finding), *text.said(findings, text.verdicts(findings), REPORT)],
        **{term: [fact] for term, fact in text.about(findings)},
        "Keep in mind": [*text.cautions(findings, REPORT), say(view.limits)],
        "Method": text.method(findings, REPORT),
        "How to read it": [f"{say(term)} {say(meaning)}" for term, meaning in view.glossary],
        "What went in": [*text.inputs(findings, REPORT), *text.files(findings), findings.credit],
        "Numbers": ["They are rounded. The CSV files and the GeoPackage have every digit and column, in meters."],
        "Made with": [f"netspot {findings.run['version']}, {findings.run['method']}. run.json has every setting."],
    }
    return [
        ("" if at else term, sentence)
        for term, said in sentences.items()
        for at, sentence in enumerate(filter(None, said))
    ]


class _Book:
    """A workbook in which text is never a formula, whatever it begins with."""

    def __init__(self, title: str) -> None:
        self._book = Workbook(write_only=True)
        self._book.properties.creator, self._book.properties.title = "netspot", _NOT_XML.sub(" ", readable(title))

    def save(self, path: Path) -> None:
        """Write the file."""
        self._book.save(path)

    def table(self, name: str, columns: Sequence[_SheetColumn]) -> None:
        """Add a table with a filter, on further sheets too if it has more rows than one can hold."""
        rows = max((len(column.values) for column in columns), default=0)
        for start in range(0, max(rows, 1), _MOST_ROWS):
            sheet = self._sheet(name, map(_width, columns))
            sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
            sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{min(rows - start, _MOST_ROWS) + 1}"
            sheet.append([_cell(sheet, column.title, font=_BOLD, fill=_HEAD, alignment=_WRAPPED) for column in columns])
            for row in zip(*(column.values[start : start + _MOST_ROWS] for column in columns), strict=True):
                sheet.append([_cell(sheet, v, number_format=c.format) for v, c in zip(row, columns, strict=True)])

    def prose(self, name: str, rows: Iterable[tuple[str, str]]) -> None:
        """Add a sheet of terms and their sentences."""
        sheet = self._sheet(name, (34, 110))
        for term, words in rows:
            sheet.append([_cell(sheet, term, font=_BOLD, alignment=_WRAPPED), _cell(sheet, words, alignment=_WRAPPED)])

    def _sheet(self, name: str, widths: Iterable[float]) -> Any:
        name = " ".join(re.sub(r"[\\/?*:\[\]']", " ", _NOT_XML.sub(" ", readable(name))).split())
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME - 2].rpartition(" ")[0] + "…"
        # openpyxl numbers a name that is taken.
        sheet = self._book.create_sheet(name)
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        return sheet


def _width(column: _SheetColumn) -> float:
    """Leave room for the values, and for the title on two lines beside its filter's button."""
    lengths = (len(f"{value:,.2f}" if isinstance(value, float) else str(value)) for value in column.values[:1000])
    return min(
        max(*lengths, *map(len, column.title.split()), len(column.title) / 2, len(column.format) / 3) + 4, _WIDEST
    )


def _cell(sheet: Any, value: Any, **style: Any) -> Any:
    if value is None or value == "":
        return None
    cell = WriteOnlyCell(sheet)
    for name, setting in style.items():
        setattr(cell, name, setting)
    if isinstance(value, str):
        cell.value = _AN_ESCAPE.sub("_x005F_", _NOT_XML.sub(" ", readable(value)))[:_MOST_LETTERS]
        # The prefix keeps it text when someone edits the cell.
        cell.data_type, cell.quotePrefix = "s", value.lstrip().startswith(("=", "+", "-", "@"))
    else:
        cell.value = value
    return cell
