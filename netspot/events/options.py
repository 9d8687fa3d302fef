"""The options with which events are read, and the log of what reading has to say."""

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self
from zoneinfo import available_timezones

import pandas as pd

from netspot.checks import one_of
from netspot.errors import InputError, warn
from netspot.io.crs import Extent
from netspot.io.delimited import SEPARATORS, Dialect
from netspot.io.text import readable
from netspot.messages import Message, Text

# The rules by which netspot drops rows unasked.
RULES = ("totals", "placeholders", "strays", "outline")
DECIMAL_MARKS = {"point": ".", "comma": ","}

# A format as spreadsheets write it, where M is the month or the minute by its place.
_LETTERS = {
    "yyyy": "%Y",
    "yy": "%y",
    "mmmm": "%B",
    "mmm|mon": "%b",
    "(?<=:)m[mi]|(?<=hh)m[mi]": "%M",
    "mm?": "%m",
    "dd?": "%d",
    "hh?(?=.*(?:am/pm|tt))": "%I",
    "hh?(?:24)?": "%H",
    "ss": "%S",
    "am/pm|tt": "%p",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class ReadOptions:
    """The reading keywords of the public functions, checked.

    `near` is where the events should lie, which settles columns and CRS. A caller with a study area of its own may
    `keep_far` rows that would be dropped as strays. For a file `of_controls`, columns that it lacks are not asked for.
    `usual_order` is that of day and month, if no date tells.
    """

    x: str | None = None
    y: str | None = None
    events_crs: Any = None
    where: Any = None
    count: str | None = None
    keep: Any = None
    controls: Any = None
    cases: Any = None
    since: Any = None
    until: Any = None
    time: str | None = None
    date_order: str | None = None
    date_format: str | None = None
    timezone: str | None = None
    id: Any = None
    every_row: bool = False
    keep_rows: Any = None
    decimal: str | None = None
    encoding: str | None = None
    separator: str | None = None
    target: Any = None
    weight: Any = None
    cost: Any = None
    subject: str | None = None
    near: Extent | None = None
    keep_far: bool = False
    of_controls: bool = False
    usual_order: str | None = None

    def __post_init__(self) -> None:
        if self.controls is not None and self.cases is not None:
            raise InputError(Message("--controls and --cases are two ways to give controls. Use one."))
        if self.weight is not None and self.cost is not None:
            raise InputError(Message("--cost is a --weight in money. Use one."))
        if (self.x is None) != (self.y is None):
            raise InputError(Message("--x and --y go together. Give both, or neither."))
        if self.id is not None and self.every_row:
            raise InputError(Message("--id makes one event of several rows, and --every-row forbids that. Use one."))
        if self.date_order is not None and self.date_format is not None:
            raise InputError(Message("--date-format says which number is the day, so leave out --date-order."))
        if self.date_order is not None and str(self.date_order).lower() not in ("dmy", "mdy", "ymd"):
            raise InputError(Message("--date-order takes dmy, mdy or ymd, not {given!r}.", given=self.date_order))
        rules = [rule.strip() for given in _as_list(self.keep_rows) for rule in str(given).split(",")]
        rules = [one_of("keep_rows", rule, (*RULES, "all")) for rule in rules]
        checked = {
            "subject": None if self.subject is None else " ".join(readable(str(self.subject)).split()) or None,
            "decimal": _named("decimal", self.decimal, DECIMAL_MARKS),
            "encoding": None if self.encoding is None else _encoding(str(self.encoding)),
            "separator": _named("separator", self.separator, SEPARATORS),
            "keep": _as_list(self.keep),
            "keep_rows": [rule for rule in RULES if rule in rules or "all" in rules],
            "date_order": self.date_order and self.date_order.lower(),
            "timezone": None if self.timezone is None else _zone(str(self.timezone)),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.pattern is not None:
            _check_pattern(self.pattern, self.date_format)

    @property
    def pattern(self) -> str | None:
        """`date_format` in the codes of `strptime`."""
        if self.date_format is None or "%" in str(self.date_format):
            return self.date_format
        codes, letters = list(_LETTERS.values()), "|".join(f"({letters})" for letters in _LETTERS)
        return re.sub(letters, lambda found: codes[(found.lastindex or 1) - 1], str(self.date_format), flags=re.I)

    @property
    def dialect(self) -> Dialect:
        """What the user has said of how a text file is written."""
        return Dialect(self.encoding, SEPARATORS.get(self.separator or ""))

    def drops(self, rule: str) -> bool:
        """Tell whether one of the `RULES` is in force."""
        is_off = {"totals": self.every_row, "strays": self.keep_far}.get(rule, False)
        return not is_off and rule not in self.keep_rows

    def for_controls(self) -> Self:
        """Return the options that apply to a controls file too."""
        own = ("where", "keep", "cases", "target", "weight", "cost", "decimal", "encoding", "separator")
        unset: dict[str, Any] = dict.fromkeys(own)
        return replace(self, **unset, of_controls=True)

    def remembering(self, earlier: Mapping[str, Any], columns: Iterable[Any]) -> Self:
        """Fill in the options with which a frame of these columns was loaded."""
        columns = list(columns)
        is_respelled = self.date_order is not None or self.date_format is not None
        return replace(
            self,
            count=self.count or earlier["count"],
            keep=self.keep or [column for column in earlier["keep"] if column in columns],
            time=self.time or (earlier["time"] if earlier["time"] in columns else None),
            date_order=self.date_order if is_respelled else earlier["date_order"],
            date_format=self.date_format if is_respelled else earlier["date_format"],
            timezone=self.timezone or earlier["timezone"],
            every_row=self.every_row or (earlier["every_row"] and self.id is None),
            keep_rows=self.keep_rows or earlier["keep_rows"],
        )


def _as_list(given: Any) -> list[Any]:
    return [given] if isinstance(given, str) else list(given or [])


def _named(keyword: str, given: Any, marks: Mapping[str, str]) -> str | None:
    """Return the name of a mark, which may also be given as itself."""
    names = {mark: name for name, mark in marks.items()}
    return None if given is None else one_of(keyword, names.get(str(given), given), marks)


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
        return codecs.lookup(name).name.removesuffix("-sig")
    except (LookupError, ValueError):
        said = "--encoding takes a name such as utf-8, cp1252, cp1250, gbk or shift_jis, not {name!r}."
        raise InputError(Message(said, name=name)) from None


def _zone(name: str) -> str:
    known = {zone.casefold(): zone for zone in available_timezones()}
    if (zone := known.get(name.strip().replace(" ", "_").casefold())) is None:
        city = name.strip().replace(" ", "_").casefold().rpartition("/")[2]
        like = min((zone for key, zone in known.items() if key.endswith(f"/{city}")), default="America/Los_Angeles")
        raise InputError(
            Message("--timezone takes the name of a zone, such as {like}, not {name!r}.", like=like, name=name)
        )
    return zone


def _check_pattern(pattern: str, given: Any) -> None:
    try:
        pd.to_datetime(pd.Series(["0"], dtype=object), format=pattern, errors="coerce")
    except (ValueError, re.error):
        pattern = ""
    if not re.search("%[yYG]", pattern):
        cause = '--date-format takes a format with a year, such as "%d.%m.%Y %H:%M" or DD.MM.YYYY, not {given!r}.'
        raise InputError(Message(cause, given=given))


@dataclass
class Log:
    """The `notes` for a summary, and those of them that are `warnings`. A `quiet` log does not issue these.

    The cautions `about_dates` wait until it is known whether the dates are used.
    """

    quiet: bool = False
    notes: list[Text] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)
    about_dates: list[Text] = field(default_factory=list)

    def note(self, *texts: Text) -> None:
        """Keep sentences, each once."""
        self.notes += [text for text in dict.fromkeys(texts) if text not in self.notes]

    def warn(self, *texts: Text) -> None:
        """Keep sentences that deserve a look, each once."""
        self.note(*texts)
        self.warnings += [
            text if self.quiet else warn(text) for text in dict.fromkeys(texts) if text not in self.warnings
        ]
