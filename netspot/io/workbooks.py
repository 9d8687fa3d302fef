"""Reading a sheet of an Excel or OpenDocument workbook."""

import io
from pathlib import Path

import pandas as pd

from netspot.errors import InputError
from netspot.io.columns import listed
from netspot.io.headers import HeaderTest, distinct_names, header_row, holds_units, units_note
from netspot.io.tables import SAMPLE_ROWS, FrameTable, Table
from netspot.io.text import TEXT
from netspot.messages import typed_or_picked

# A float holds every whole number below this.
_EXACT = 2**53


def open_workbook(content: bytes, path: Path, sheet: str | None, is_header: HeaderTest) -> Table:
    """Open the `sheet` named, or the only one with data, or the only one whose header passes the test."""
    from python_calamine import CalamineError

    try:
        sheets = pd.read_excel(
            io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False, engine="calamine"
        )
    except (CalamineError, ValueError, OverflowError, OSError) as error:
        raise InputError(f"{path} cannot be read as a workbook: {error}") from None
    found = {name: _body(cells, is_header) for name, cells in sheets.items()}
    tables = {name: body for name, body in found.items() if body is not None}
    if sheet is not None:
        fitting = [name for name in tables if name.strip().casefold() == sheet.strip().casefold()][:1]
        if not fitting:
            raise InputError(f"{path} has no sheet {sheet!r} with data. Its sheets with data: {listed(tables)}.")
    else:
        fitting = [name for name, (cells, _) in tables.items() if is_header(cells.columns)] or list(tables)
    if len(fitting) != 1:
        advice = typed_or_picked(f" Choose one as {path}:SHEET.", " Choose under “Layer or sheet”.") if fitting else ""
        raise InputError(f"{path} must have one sheet of events, and has: {listed(fitting)}." + advice)
    cells, units = tables[fitting[0]]
    name = path.name if sheet is None else f"{path.name}:{fitting[0]}"
    notes = [f"{name}: the sheet {fitting[0]} was read."] if sheet is None and len(tables) > 1 else []
    if units:
        notes.append(units_note(name, units))
    table = FrameTable(pd.DataFrame({column: _of_one_type(values) for column, values in cells.items()}), name, notes)
    table.layout = f"the sheet {fitting[0]} of a workbook"
    return table


def _body(cells: pd.DataFrame, is_header: HeaderTest) -> tuple[pd.DataFrame, list[str]] | None:
    """Return a sheet's rows of data under their names, and its row of units if it has one."""
    rows = cells.head(SAMPLE_ROWS).astype(TEXT).fillna("").to_numpy().tolist()
    if (at := header_row(rows, is_header)) is None:
        return None
    units = rows[at + 1] if at + 1 < len(rows) and holds_units(rows[at + 1]) else []
    body = cells.iloc[at + (2 if units else 1) :]
    return body.set_axis(distinct_names(rows[at]), axis=1).reset_index(drop=True), units


def _of_one_type(cells: pd.Series) -> pd.Series:
    """Keep a column of numbers as such, since as text 1.125 could pass for 1125. Any other becomes text."""
    filled = cells[cells.notna() & (cells != "")]
    kind = pd.api.types.infer_dtype(filled)
    if kind not in ("integer", "floating", "mixed-integer-float") or filled.abs().max() >= _EXACT:
        return cells.astype(TEXT).fillna("")
    if kind != "integer":
        return filled.astype(float).reindex(cells.index)
    return filled.astype("int64" if len(filled) == len(cells) else "Int64").reindex(cells.index)
