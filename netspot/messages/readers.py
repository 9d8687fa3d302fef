"""The three readers of a sentence, and what each calls an option."""

import re
import shlex
import sys
from typing import Literal, NamedTuple

from netspot.messages.quantities import Quantity, Units

_KEYWORDS = {"out": "folder", "scheduler": "client"}
# Where an option's own name would not tell the reader of a report what it is.
_WORDS = {
    "alpha": "significance level",
    "boundary": "study area",
    "bounds": "study area",
    "events_crs": "events' CRS",
    "max_snap": "limit on the distance to a street",
    "min_llr": "minimum log likelihood ratio",
    "since": "start of the period",
    "streets_crs": "streets' CRS",
    "test_since": "start of the held-back period",
    "time": "column of dates",
    "top": "length of the list",
    "until": "end of the period",
    "where": "condition",
}


class Reader(NamedTuple):
    """Who a sentence is written for: how they name `options`, and their `units`, or None for unrounded meters."""

    options: Literal["flags", "keywords", "words"]
    units: Units | None = None

    def using(self, units: Units | None) -> "Reader":
        """Return the same reader with other units."""
        return Reader(self.options, units)


COMMAND, PYTHON, REPORT = Reader("flags"), Reader("keywords"), Reader("words")


class Mention(NamedTuple):
    """An option in a sentence, by its keyword, perhaps with a `value`, which Python quotes if it `is_text`."""

    name: str
    value: str | Quantity | None = None
    is_text: bool = False

    def written(self, reader: Reader) -> str:
        """Write it as its reader would type it, or in words."""
        value, is_text = self.value, self.is_text
        if reader.options == "words":
            spelled = re.sub(r"^(max|min)_", r"\1imum_", self.name).replace("_", " ")
            words = _WORDS.get(self.name, spelled)
            value = value.written(reader.units) if isinstance(value, Quantity) else value
            return words if value is None else f"{words} ({value})"
        if isinstance(value, Quantity):
            value = value.typed(reader.units)
            is_text = value[-1].isalpha()
        if reader.options == "flags":
            return flag(self.name) if value is None else f"{flag(self.name)} {quoted(value)}"
        keyword = _KEYWORDS.get(self.name, self.name)
        if keyword.startswith("no_"):
            return f"`{keyword.removeprefix('no_')}=False`"
        return f"`{keyword}`" if value is None else f"`{keyword}={repr(value) if is_text else value}`"


def flag(name: str) -> str:
    """Spell a keyword as its command-line option."""
    return "--" + name.replace("_", "-")


def quoted(value: str) -> str:
    """Write a value as it is typed in a shell. Double quotes serve in all, and are the only ones that cmd.exe knows."""
    if re.fullmatch(r"[\w.:/=+%-]+", value):
        return value
    if sys.platform == "win32":
        return '"' + value.replace('"', '""') + '"'
    return shlex.quote(value) if re.search(r'["$`\\]|!(?!=)', value) else f'"{value}"'
