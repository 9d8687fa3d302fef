"""Finding the row that names a table's columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from typing import TypeAlias

# Tells whether a row has the names that a reader looks for.
HeaderTest: TypeAlias = Callable[[Sequence[str]], bool]

_MEASURE = (
    r"(?:dec(?:imal|\.)? ?)?(?:deg(?:rees?)?|°)(?:[ _]?(?:[nesw]|north|east))?|dd|grad|m|met(?:er|re)s?|ft|feet|wgs ?84"
)
_OTHER_UNIT = r"text|string|int(?:eger)?|float|double|number|numeric|utc|km|km/h|mph|\W+|[(\[].*[)\]]|#[a-z]\S*"
_MOST_TITLE_ROWS = 30


def header_row(rows: Sequence[Sequence[str]], is_header: HeaderTest | None = None) -> int | None:
    """Return the first row that is about as full as the data below it, which passes over title rows."""
    filled = [sum(map(bool, map(str.strip, row))) for row in rows]
    if not any(filled):
        return None
    usual = Counter(count for count in reversed(filled) if count).most_common(1)[0][0]
    at = next(i for i, count in enumerate(filled) if count >= min(usual, max(2, 0.75 * usual)))
    # The header is the fullest wordy row just above the first number, and may leave columns unnamed.
    data = next((i for i in range(at, len(rows)) if any(map(is_number, rows[i]))), at)
    above = [i for i in range(data) if filled[i] >= min(usual, 2) and not all(map(is_number, rows[i]))]
    above = [i for i in above if not (i - 1 in above and holds_units(rows[i]))]
    # Rows without a number may follow the header, such as those of events without coordinates.
    wanted = [i for i in above[:_MOST_TITLE_ROWS] if is_header and 2 * filled[i] >= usual and is_header(rows[i])]
    if wanted:
        return max(wanted, key=lambda i: (filled[i], -i))
    return max(above, key=lambda i: (filled[i], i)) if above and data <= at + 5 else at


def holds_units(row: Sequence[str]) -> bool:
    """Tell whether a row gives the columns' units or types, as some tables do below their header."""
    cells = [cell.strip().lower() for cell in row if cell.strip()]
    if len(cells) < 2 or any(is_number(cell) or re.search(r"\d[.,°]", cell) for cell in cells):
        return False
    measures = sum(bool(re.fullmatch(_MEASURE, cell.strip("()[]"))) for cell in cells)
    return measures >= 2 or all(re.fullmatch(_OTHER_UNIT, cell) for cell in cells)


def units_note(source: str, row: Sequence[str]) -> str:
    """Say that a row of units was passed over."""
    return f"{source}: the row below the header gives units ({', '.join(filter(None, row))[:80]}), and was passed over."


def is_number(cell: str) -> bool:
    """Tell whether a cell holds numbers, and so is no column's name."""
    return re.search(r"^\s*[-+−]?\d[\d.,;\t|\s+−-]*$|-?\d+\.\d+[, ]+-?\d+\.\d+", cell) is not None


def distinct_names(header: Sequence[str]) -> list[str]:
    """Return a name for each column, numbering those that have none or repeat another's."""
    names: list[str] = []
    for position, cell in enumerate(header):
        name = cell.strip() or f"column {position + 1}"
        numbered = (f"{name} ({number})" for number in count(2))
        names.append(name if name not in names else next(n for n in numbered if n not in names and n not in header))
    return names
