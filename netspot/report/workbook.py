"""results.xlsx: the tables for people, as numbers in their units, and a sheet on how they were made."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from netspot.messages import REPORT, Message, joined
from netspot.messages.message import capitalized
from netspot.messages.quantities import FOOT, METER
from netspot.report import text
from netspot.report.table import shown_table
from netspot.report.xlsx import Book, SheetColumn
from netspot.results.findings import Findings, in_one_unit
from netspot.results.view import Column, Form, Look, Role

_MADE = "How it was made"
_LEAST_P = 0.001
_DECIMALS = {Form.TENTHS: 1, Form.RATIO: 2}
_TITLES = {
    "site_id": "Site ID",
    "street_ids": "Street IDs",
    "pile": "On a pile",
}
_NOUNS = {
    "n": Message("<events>"),
    "events": Message("<*events>"),
    "targets": Message("<target events>"),
}


def write_workbook(findings: Findings, path: Path) -> None:
    """Write a result's list and the tables behind its charts."""
    (findings,) = in_one_unit([findings])
    book = Book(findings.view.title or findings.say(findings.view.topic))
    for name, columns in _tables(findings):
        book.table(name or "List", columns)
    book.prose(_MADE, _account(findings))
    book.save(path)


def write_study_workbook(title: str, sections: Sequence[tuple[str, Findings]], path: Path) -> None:
    """Write the findings of several results, each under its heading, and then their tables."""
    book = Book(title)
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


def _tables(findings: Findings) -> Iterator[tuple[str, list[SheetColumn]]]:
    """Yield the list, which has no name, and each exported table that the report draws."""
    view = findings.view
    if view.lists_places:
        yield "", _list(findings)
    for name, look in view.looks.items():
        if look.as_table and look.role in (Role.CHART, Role.SHADED):
            table = findings.parts[name]
            columns = _once([*(view.columns if name == view.main else look.columns), *_drawn(findings, look, table)])
            yield _title(findings, name), _columns(findings, table, columns)


def _once(columns: Iterable[Column]) -> list[Column]:
    first: dict[str, Column] = {}
    for column in columns:
        first.setdefault(column.name, column)
    return list(first.values())


def _list(findings: Findings) -> list[SheetColumn]:
    table, (rank, *others) = findings.hotspots, findings.view.columns
    named = replace(findings.view, columns=tuple(column for column in others if column.form == Form.PLACE))
    places = shown_table(replace(findings, view=named), findings.units, len(table))
    # The report cuts a long name short, and has the coordinates for a missing one.
    names = [SheetColumn(column.title, column.cells) for column in places] or [SheetColumn("Where", [])] * table.empty
    first, *rest = _columns(findings, table, [rank, *others])
    return [first, *names, *(column for column in rest if table.empty or column.values != names[0].values)]


def _drawn(findings: Findings, look: Look, table: pd.DataFrame) -> Iterator[Column]:
    """Yield the columns that a look draws, and the counts and p-values beside them."""
    drawn = {column.name: column for column in _once(_labeled(look))}
    titles = [findings.say(column.title) for column in drawn.values()]
    for column, title in zip(drawn.values(), titles, strict=True):
        if column.name.endswith("_share"):
            yield Column(column.name, _title(findings, column.name), Form.PERCENT)
        else:
            yield replace(column, title=title if title and titles.count(title) == 1 else _title(findings, column.name))
    if look.role == Role.CHART:
        counts = [name for name in table.select_dtypes("integer") if name not in drawn]
        yield from (Column(name, _title(findings, name), Form.COUNT) for name in counts)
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


def _title(findings: Findings, name: str) -> str:
    return _TITLES.get(name) or capitalized(findings.say(joined(_NOUNS.get(word, word) for word in name.split("_"))))


def _columns(findings: Findings, table: pd.DataFrame, shown: Sequence[Column]) -> list[SheetColumn]:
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
    others = [_cells(_title(findings, name), table[name], None) for name in words]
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


def _cells(title: str, values: pd.Series, column: Column | None) -> SheetColumn:
    kind, form = values.dtype.kind, column and column.form
    if kind == "b":
        return SheetColumn(title, [None if pd.isna(value) else "yes" if value else "no" for value in values])
    if kind == "M":
        return SheetColumn(title, [None if pd.isna(value) else value.date() for value in values], "yyyy-mm-dd")
    if kind not in "iuf":
        return SheetColumn(title, [None if pd.isna(value) else str(value) for value in values.tolist()])
    if form == Form.EARLIER:
        return SheetColumn(title, ["new" if pd.isna(value) else int(value) for value in values])
    if form == Form.PERCENT:
        return _rounded(title, values, 3)._replace(format="0.0%")
    if form == Form.P_VALUE:
        numbers = [None if pd.isna(value) else float(f"{value:.2g}") for value in values]
        return SheetColumn(title, numbers, f'[<{_LEAST_P}]"<{_LEAST_P}";0.000')
    if kind != "f":
        # A year has no thousands.
        return _rounded(title, values, 0)._replace(format="#,##0" if (values >= 10_000).any() else "0")
    sizes = values.abs()[lambda size: (size > 0) & (size < math.inf)]
    decimals = min(max(2 - math.floor(math.log10(sizes.median())), 0), 6) if (sizes % 1).any() else 0
    return _rounded(title, values, _DECIMALS.get(form or Form.AMOUNT, decimals))


def _rounded(title: str, values: pd.Series, decimals: int) -> SheetColumn:
    numbers = values.to_numpy(dtype=float, na_value=math.nan).round(decimals).tolist()
    cells = [None if math.isnan(number) else "infinite" if math.isinf(number) else number for number in numbers]
    return SheetColumn(title, cells, f"#,##{0:.{decimals}f}")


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
