"""Writing an Excel workbook (ECMA-376) in which text is never a formula, whatever it begins with.

The libraries make an object of every cell, and take longer for a list than its analysis does. Here a column is turned
into XML at once.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from netspot.io.text import readable

# Excel's limits. Its days are numbered wrongly before March 1900.
_MOST_ROWS, _MOST_LETTERS, _LONGEST_NAME = 1_048_575, 32_767, 31
_FIRST_DAY, _DAY_ZERO = date(1900, 3, 1), date(1899, 12, 30)
_FIRST_FORMAT = 164
_WIDEST = 60
_ROWS_AT_ONCE = 20_000
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# Excel reads _x0041_ in a text as A.
_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
_FONT = '<sz val="11"/><name val="Calibri"/><family val="2"/>'
_FILLS = (
    '<patternFill patternType="none"/>',
    '<patternFill patternType="gray125"/>',
    '<patternFill patternType="solid"><fgColor rgb="FFE6E9EE"/></patternFill>',
)
_FROZEN = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/><selection pane="bottomLeft"/>'
_PAGE = (
    '<pageMargins left="0.75" right="0.75" top="1" bottom="1" header="0.5" footer="0.5"/>'
    '<pageSetup orientation="landscape" fitToHeight="0"/>'
)


class SheetColumn(NamedTuple):
    """A column of texts, finite numbers, dates or None, with the `format` of its numbers."""

    title: str
    values: list[Any]
    format: str = "General"


class _Style(NamedTuple):
    """How a cell looks. One that is `quoted` stays text when someone edits it."""

    format: str = "General"
    bold: bool = False
    filled: bool = False
    wrapped: bool = False
    quoted: bool = False


class _Sheet(NamedTuple):
    """Columns of `cells` with their `styles`, below a row of `titles` if it is a table."""

    name: str
    widths: Sequence[float]
    titles: Sequence[str]
    cells: Sequence[Sequence[Any]]
    styles: Sequence[_Style]


class Book:
    """A workbook's sheets, in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._sheets: list[_Sheet] = []
        self._styles = {_Style(): 0}

    def table(self, name: str, columns: Sequence[SheetColumn]) -> None:
        """Add a table with a filter, on further sheets too if it has more rows than one can hold."""
        widths, styles = list(map(_width, columns)), [_Style(column.format) for column in columns]
        for start in range(0, max(1, *(len(column.values) for column in columns)), _MOST_ROWS):
            cells = [column.values[start : start + _MOST_ROWS] for column in columns]
            self._sheets.append(_Sheet(self._free(name), widths, [column.title for column in columns], cells, styles))

    def prose(self, name: str, rows: Sequence[tuple[str, str]]) -> None:
        """Add a sheet of terms and their sentences."""
        cells = [[term for term, _ in rows], [words for _, words in rows]]
        styles = _Style(bold=True, wrapped=True), _Style(wrapped=True)
        self._sheets.append(_Sheet(self._free(name), (34, 110), (), cells, styles))

    def save(self, path: Path) -> None:
        """Write the file."""
        with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for name, texts in self._parts():
                with archive.open(name, "w") as part:
                    part.write(b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n')
                    part.writelines(map(str.encode, texts))

    def _free(self, name: str) -> str:
        """Return a name that Excel takes for a sheet, with a number if another has it."""
        name = " ".join(re.sub(r"[\\/?*:\[\]']", " ", _NOT_XML.sub(" ", readable(name))).split()) or "Sheet"
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME - 2].rpartition(" ")[0] + "…"
        taken = {sheet.name.lower() for sheet in self._sheets}
        numbered = (f"{name[: _LONGEST_NAME - len(str(k))]}{k}" for k in range(1, len(taken) + 1))
        return next(free for free in (name, *numbered) if free.lower() not in taken)

    def _parts(self) -> Iterator[tuple[str, Iterable[str]]]:
        """Yield the name and the XML of each part. The styles are known once the sheets are written."""
        sheets = {f"worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(self._sheets, 1)}
        kinds = {**dict.fromkeys(sheets, "worksheet"), "styles.xml": "styles"}
        yield "[Content_Types].xml", _content_types({**kinds, "workbook.xml": "sheet.main"})
        core = f"{_SCHEMAS}/package/2006/relationships/metadata/core-properties"
        yield "_rels/.rels", _relations({"xl/workbook.xml": f"{_RELATION}/officeDocument", "docProps/core.xml": core})
        yield "docProps/core.xml", _properties(self._title)
        yield "xl/_rels/workbook.xml.rels", _relations({name: f"{_RELATION}/{kind}" for name, kind in kinds.items()})
        yield "xl/workbook.xml", _workbook(self._sheets)
        for name, sheet in sheets.items():
            yield f"xl/{name}", self._worksheet(sheet)
        yield "xl/styles.xml", _style_sheet(list(self._styles))

    def _worksheet(self, sheet: _Sheet) -> Iterator[str]:
        yield f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><sheetViews>'
        yield f'<sheetView workbookViewId="0">{_FROZEN if sheet.titles else ""}</sheetView></sheetViews><cols>'
        yield from (f'<col min="{k}" max="{k}" width="{w}" customWidth="1"/>' for k, w in enumerate(sheet.widths, 1))
        yield "</cols><sheetData>"
        if sheet.titles:
            head = _Style(bold=True, filled=True, wrapped=True)
            yield self._rows(1, [[title] for title in sheet.titles], [head] * len(sheet.titles))
        for start in range(0, len(sheet.cells[0]), _ROWS_AT_ONCE):
            cells = [values[start : start + _ROWS_AT_ONCE] for values in sheet.cells]
            yield self._rows(start + 1 + bool(sheet.titles), cells, sheet.styles)
        yield "</sheetData>"
        if sheet.titles:
            yield f'<autoFilter ref="{_filtered(sheet).replace("$", "")}"/>'
        yield f"{_PAGE}</worksheet>"

    def _rows(self, first: int, cells: Sequence[Sequence[Any]], styles: Sequence[_Style]) -> str:
        rows = [str(row) for row in range(first, first + len(cells[0]))]
        columns = [self._column(_letters(k), rows, *column) for k, column in enumerate(zip(cells, styles, strict=True))]
        return "".join(f'<row r="{row}">{"".join(own)}</row>' for row, *own in zip(rows, *columns, strict=True))

    def _column(self, letters: str, rows: Sequence[str], values: Sequence[Any], style: _Style) -> list[str]:
        usual = self._number_of(style)

        def other(value: str | date) -> str:
            if isinstance(value, date) and value >= _FIRST_DAY:
                return f's="{usual}"><v>{(value - _DAY_ZERO).days}</v>'
            is_risky = str(value).lstrip().startswith(("=", "+", "-", "@"))
            look = self._number_of(style._replace(quoted=True)) if is_risky else usual
            text = _AN_ESCAPE.sub("_x005F_", str(value))[:_MOST_LETTERS]
            return f's="{look}" t="inlineStr"><is><t xml:space="preserve">{_as_xml(text)}</t></is>'

        said = {value: other(value) for value in dict.fromkeys(values) if isinstance(value, str | date)}
        return [
            ""
            if value is None or value == ""
            else f'<c r="{letters}{row}" {said[value]}</c>'
            if value in said
            else f'<c r="{letters}{row}" s="{usual}"><v>{value}</v></c>'
            for row, value in zip(rows, values, strict=True)
        ]

    def _number_of(self, style: _Style) -> int:
        return self._styles.setdefault(style, len(self._styles))


def _width(column: SheetColumn) -> float:
    """Leave room for the values, and for the title on two lines beside its filter's button."""
    lengths = (len(f"{value:,.2f}" if isinstance(value, float) else str(value)) for value in column.values[:1000])
    return min(
        max(*lengths, *map(len, column.title.split()), len(column.title) / 2, len(column.format) / 3) + 4, _WIDEST
    )


def _as_xml(text: str) -> str:
    return escape(_NOT_XML.sub(" ", readable(text))).replace("\r", "&#13;")


def _letters(column: int) -> str:
    """Return A for 0, and AA for 26."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _filtered(sheet: _Sheet) -> str:
    return f"$A$1:${_letters(len(sheet.cells) - 1)}${len(sheet.cells[0]) + 1}"


def _content_types(kinds: dict[str, str]) -> Iterator[str]:
    yield f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
    yield f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
    yield '<Default Extension="xml" ContentType="application/xml"/>'
    yield f'<Override PartName="/docProps/core.xml" ContentType="{_TYPE}package.core-properties+xml"/>'
    for name, kind in kinds.items():
        yield f'<Override PartName="/xl/{name}" ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
    yield "</Types>"


def _relations(kinds: dict[str, str]) -> Iterator[str]:
    yield f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    for number, (name, kind) in enumerate(kinds.items(), 1):
        yield f'<Relationship Id="rId{number}" Type="{kind}" Target="{name}"/>'
    yield "</Relationships>"


def _properties(title: str) -> Iterator[str]:
    yield f'<cp:coreProperties xmlns:cp="{_SCHEMAS}/package/2006/metadata/core-properties" '
    yield 'xmlns:dc="http://purl.org/dc/elements/1.1/">'
    yield f"<dc:creator>netspot</dc:creator><dc:title>{_as_xml(title)}</dc:title></cp:coreProperties>"


def _workbook(sheets: Sequence[_Sheet]) -> Iterator[str]:
    yield f'<workbook {_MAIN} xmlns:r="{_RELATION}"><bookViews><workbookView/></bookViews><sheets>'
    names = ""
    for number, sheet in enumerate(sheets):
        name, own = _as_xml(sheet.name), f'localSheetId="{number}"'
        yield f'<sheet name="{name}" sheetId="{number + 1}" r:id="rId{number + 1}"/>'
        if sheet.titles:
            names += f'<definedName name="_xlnm._FilterDatabase" {own} hidden="1">'
            names += f"'{name}'!{_filtered(sheet)}</definedName>"
            names += f"<definedName name=\"_xlnm.Print_Titles\" {own}>'{name}'!$1:$1</definedName>"
    yield f"</sheets>{names and f'<definedNames>{names}</definedNames>'}</workbook>"


def _style_sheet(styles: Sequence[_Style]) -> Iterator[str]:
    def listed(tag: str, entries: Sequence[str]) -> str:
        return f'<{tag} count="{len(entries)}">{"".join(entries)}</{tag}>' if entries else ""

    def look(style: _Style) -> str:
        wrapping = '<alignment vertical="top" wrapText="1"/>' * style.wrapped
        return (
            f'<xf numFmtId="{formats.get(style.format, 0)}" fontId="{style.bold:d}" fillId="{2 * style.filled}" '
            f'borderId="0" xfId="0" quotePrefix="{style.quoted:d}" applyNumberFormat="1" applyFont="1" applyFill="1" '
            f'applyAlignment="1">{wrapping}</xf>'
        )

    codes = dict.fromkeys(style.format for style in styles if style.format != "General")
    formats = {code: number for number, code in enumerate(codes, _FIRST_FORMAT)}
    yield f"<styleSheet {_MAIN}>"
    yield listed("numFmts", [f'<numFmt numFmtId="{k}" formatCode="{escape(code)}"/>' for code, k in formats.items()])
    yield listed("fonts", [f"<font>{weight}{_FONT}</font>" for weight in ("", "<b/>")])
    yield listed("fills", [f"<fill>{fill}</fill>" for fill in _FILLS])
    yield listed("borders", ["<border><left/><right/><top/><bottom/><diagonal/></border>"])
    yield listed("cellStyleXfs", ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'])
    yield listed("cellXfs", list(map(look, styles)))
    yield listed("cellStyles", ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'])
    yield "</styleSheet>"
