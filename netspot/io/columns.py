"""Finding a column by a name that may differ in letter case, padding or punctuation."""

import re
from collections.abc import Iterable
from typing import Any

from netspot.errors import InputError


def plain(name: object) -> str:
    """Reduce a column name to its lower-case letters and digits."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def listed(names: Iterable[object]) -> str:
    """Write names for a message."""
    return ", ".join(map(str, names)) or "none"


def find_column(columns: Iterable[Any], name: str, option: str, source: str) -> Any:
    """Return the one column that `name`, given with `option`, stands for."""
    columns = list(columns)
    matches = [c for c in columns if c == name] or [c for c in columns if plain(c) == plain(name)]
    if len(matches) == 1:
        return matches[0]
    cause = "several columns" if matches else "no column"
    raise InputError(f"{source} has {cause} named {name!r}, which {option} asks for. Its columns: {listed(columns)}.")
