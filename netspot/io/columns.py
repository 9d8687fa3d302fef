"""Finding a column by a name that may differ in letter case, padding or punctuation."""

import re
from collections.abc import Iterable
from typing import Any

from netspot.errors import InputError
from netspot.messages import Message, Text, option

_NO_LETTER = re.compile(r"[\W_]")


def plain(name: object) -> str:
    """Reduce a column name to its lower-case letters and digits."""
    return _NO_LETTER.sub("", str(name).casefold())


def listed(names: Iterable[object]) -> str:
    """Write names for a message."""
    return ", ".join(map(str, names)) or "none"


def mention(keyword: Text) -> Message:
    """Name an option that is given by its keyword or its flag."""
    return option(keyword.lstrip("-").replace("-", "_")) if isinstance(keyword, str) else keyword


def find_column(columns: Iterable[Any], name: str, keyword: Text, source: str) -> Any:
    """Return the one column that `name`, given with the option `keyword`, stands for."""
    columns = list(columns)
    matches = [c for c in columns if c == name] or [c for c in columns if plain(c) == plain(name)]
    if len(matches) == 1:
        return matches[0]
    cause = "several columns" if matches else "no column"
    asked = Message("{source} has {cause} named {name!r}, which ", source=source, cause=cause, name=name)
    raise InputError(asked + mention(keyword) + f" asks for. Its columns: {listed(columns)}.")
