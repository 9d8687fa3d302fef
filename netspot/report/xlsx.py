"""An Excel workbook in which text is never a formula, whatever it begins with."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from datetime import date
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from netspot.io.text import readable

# Excel's limits. It has no days before 1900.
_MOST_ROWS, _LONGEST_NAME, _FIRST_YEAR = 1_048_575, 31, 1900
_WIDEST, _PROSE = 60, (34, 110)
# In points. LibreOffice does not fit a row to its wrapped text when it opens a file.
_LINE, _TALLEST = 15, 409
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WRAPPED = {"text_wrap": True, "valign": "top"}
_TERM = {**_WRAPPED, "bold": True}
_HEAD = {**_TERM, "bg_color": "#E6E9EE"}


class SheetColumn(NamedTuple):
    """A column of texts, finite numbers, dates or None, with the `format` of its numbers."""

    title: str
    values: list[Any]
    format: str = "General"


class Book:
    """A workbook's sheets, in the order in which they are added."""

    def __init__(self, title: str) -> None:
        self._file = BytesIO()
        self._book = Workbook(self._file, {"in_memory": True})
        self._book.set_properties({"author": "netspot", "title": _printable(title)})

    def table(self, name: str, columns: Sequence[SheetColumn]) -> None:
        """Add a table with a filter, on further sheets too if it has more rows than one can hold."""
        rows, widths = max(len(column.values) for column in columns), list(map(_width, columns))
        for start in range(0, max(rows, 1), _MOST_ROWS):
            sheet = self._sheet(name, widths)
            # The filter's buttons get a line of their own.
            sheet.set_row(0, _LINE + _height([column.title for column in columns], [width - 3 for width in widths]))
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.autofilter(0, 0, min(rows - start, _MOST_ROWS), len(columns) - 1)
            for number, (title, values, form) in enumerate(columns):
                side = {"align": "left", "indent": 1} if form == "General" else {"align": "right"}
                self._write(sheet, number, 0, [title], _HEAD | side)
                self._write(sheet, number, 1, values[start : start + _MOST_ROWS], {"num_format": form} | side)

    def prose(self, name: str, rows: Sequence[tuple[str, str]]) -> None:
        """Add a sheet of terms and their sentences."""
        sheet = self._sheet(name, _PROSE)
        for number, row in enumerate(rows):
            sheet.set_row(number, _height(row, _PROSE))
        self._write(sheet, 0, 0, [term for term, _ in rows], _TERM)
        self._write(sheet, 1, 0, [words for _, words in rows], _WRAPPED)

    def save(self, path: Path) -> None:
        """Write the file."""
        self._book.close()
        path.write_bytes(self._file.getvalue())

    def _sheet(self, name: str, widths: Iterable[float]) -> Any:
        """Add a sheet under a name that Excel takes, with a number if another has it."""
        name = " ".join(re.sub(r"[\\/?*:\[\]']", " ", _printable(name)).split()) or "Sheet"
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME - 2].rpartition(" ")[0] + "…"
        taken = {sheet.name.lower() for sheet in self._book.worksheets()}
        numbered = (f"{name[: _LONGEST_NAME - len(str(k))]}{k}" for k in range(1, len(taken) + 1))
        sheet = self._book.add_worksheet(next(free for free in (name, *numbered) if free.lower() not in taken))
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&C&A, page &P of &N")
        for number, width in enumerate(widths):
            sheet.set_column(number, number, width)
        return sheet

    def _write(self, sheet: Any, column: int, first: int, values: Iterable[Any], look: dict[str, Any]) -> None:
        # The prefix keeps it text when someone edits the cell.
        usual, quoted = self._book.add_format(look), self._book.add_format({**look, "quote_prefix": True})
        for row, value in enumerate(values, first):
            if isinstance(value, int | float):
                sheet.write_number(row, column, value, usual)
            elif isinstance(value, date) and value.year >= _FIRST_YEAR:
                sheet.write_datetime(row, column, value, usual)
            elif value:
                text = _printable(str(value))
                sheet.write_string(row, column, text, quoted if text.lstrip().startswith(tuple("=+-@")) else usual)


def _width(column: SheetColumn) -> float:
    """Leave room for the values, and for the title on two lines beside its filter's button."""
    lengths = (len(f"{value:,.2f}" if isinstance(value, float) else str(value)) for value in column.values[:1000])
    return min(
        max(*lengths, *map(len, column.title.split()), len(column.title) / 2, len(column.format) / 3) + 5, _WIDEST
    )


def _height(texts: Sequence[str], widths: Sequence[float]) -> float:
    """Return the points that a row of wrapped texts needs."""
    lines = (len(textwrap.wrap(text, int(width))) for text, width in zip(texts, widths, strict=True))
    return min(_LINE * max(1, *lines), _TALLEST)


def _printable(text: str) -> str:
    return text if text.isprintable() else _NOT_XML.sub(" ", readable(text))
