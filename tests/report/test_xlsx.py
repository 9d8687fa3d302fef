from datetime import date, datetime

import openpyxl

from netspot.report import xlsx
from netspot.report.xlsx import Book, SheetColumn


def test_a_table_has_its_values_formats_filter_and_frozen_titles(tmp_path):
    columns = [
        SheetColumn("A & <B>", ["<r>a</r>", None, "-1"]),
        SheetColumn("Day", [date(2024, 2, 29), date(1854, 9, 1), None], "yyyy-mm-dd"),
        *(SheetColumn(f"p {k}", [k, 1e-7, "infinite"], '[<0.001]"<0.001";0.000') for k in range(26)),
    ]
    book = Book('"Plan" & more')
    book.table("R&D: list", columns)
    book.prose("Notes", [("Term", "Words")])
    book.save(tmp_path / "book.xlsx")
    table, notes = read = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert (read.properties.title, read.sheetnames) == ('"Plan" & more', ["R&D list", "Notes"])
    assert [cell.value for cell in table["A"]] == ["A & <B>", "<r>a</r>", None, "-1"]
    assert [cell.quotePrefix for cell in table["A"]] == [False, False, False, True]
    assert [cell.value for cell in table["B"][1:]] == [datetime(2024, 2, 29), "1854-09-01", None]
    assert [cell.value for cell in table["AB"]] == ["p 25", 25, 1e-7, "infinite"]
    assert table["AB2"].number_format == columns[-1].format
    assert (table.auto_filter.ref, table.freeze_panes, table.print_title_rows) == ("A1:AB4", "A2", "$1:$1")
    assert [(cell.value, cell.font.bold) for cell in notes[1]] == [("Term", True), ("Words", False)]


def test_a_long_table_goes_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "_MOST_ROWS", 5)
    book = Book("")
    book.table("x" * 31, [SheetColumn("Rank", list(range(12)))])
    book.save(tmp_path / "book.xlsx")
    read = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert read.sheetnames == ["x" * 31, "x" * 30 + "1", "x" * 30 + "2"]
    assert [cell.value for sheet in read for cell in sheet["A"][1:]] == list(range(12))
