"""The page's questions and fields, made from the catalog and the descriptions of the options."""

import re
import shlex
from collections.abc import Iterable
from itertools import pairwise
from typing import Any
from zoneinfo import available_timezones

from netspot import options as shared
from netspot.app.wording import in_a_form, label
from netspot.app.workspace import MOST_GIGABYTES, SIDE_FILES
from netspot.events.options import RULES
from netspot.io.streets import NETWORK_TYPES
from netspot.messages import Message
from netspot.methods import catalog
from netspot.methods.catalog import Method, OptionKind
from netspot.options import Option
from netspot.study.file import EVENT_KEYS, STREET_KEYS
from netspot.version import __version__

_OF_ANY_QUESTION = (shared.SINCE, shared.UNTIL, shared.SUBJECT, shared.WHERE, shared.KEEP)
_COMPARING = (shared.STRATA, shared.EXPOSURE, shared.EXPOSURE_FILE)
_CONTROLS = {
    "CONDITION": "condition",
    "COLUMN": "column",
    "COLUMN,...": "columns",
    "PLACES": "places",
    "FOLDER": "folder",
    "DISTANCE,...": "distances",
}
_OWN_CONTROLS = {"keep": "columns", "weight": "weights", "cost": "weights", "place": "place", "keep_rows": "several"}
_CHOICES = {
    "network_type": NETWORK_TYPES,
    "date_order": ("dmy", "mdy", "ymd"),
    "keep_rows": (*RULES, "all"),
    "overlap": ("none", "centers"),
}
# The file whose columns an option names, where that is neither the streets nor the events.
_COLUMNS_OF = {
    "exposure": "exposure_file",
    "area_name": "areas",
    "facility_name": "facilities",
    "facilities_where": "facilities",
}
# To fill in one of these empties the other.
_INSTEAD_OF = {"top": "share", "share": "top"}
# In place of the help that tells how to type what the page lets one pick.
_HELP = {
    "where": "All other rows are left out.",
    "streets_where": "All other lines are left out, such as motorways.",
    "facilities_where": "All other rows of the file are left out.",
    "target": "Such as the severe ones. The others still serve as evidence. With none chosen, all count alike.",
    "cases": "Look for places where these are common among all rows.",
    "since": "A year, or a date such as 2018-06-30.",
    "until": "Up to its end: 2022 keeps all of 2022.",
    "keep": "The report counts the events by each of these columns.",
    "weight": "A column of numbers, or a number for each value of a column. Other values weigh 0.",
    "cost": "A column of amounts or of KABCO codes, or an amount for each value of a column.",
    "treated": "Search for an intersection or a street, or choose a file of points, lines or polygons.",
    "place": "Search for an intersection or a street. With none, the whole city is described.",
    "previous": "The folder that the command wrote for an earlier list, to say which places are new or have left.",
    "exposure": "A column of the streets, or of the file of counts. netspot then allows for how busy a street is.",
    "exposure_file": "Lines or points with counts, if the streets have none. Then choose its “Column of traffic”.",
    "subject": "In the plural, such as “severe crashes”. The report then uses these words.",
    "id": "Rows that share it are one event, such as the people in a crash.",
}


def forms() -> dict[str, Any]:
    """Return all that the page needs to know of netspot."""
    return {
        "version": __version__,
        "upload": {"gigabytes": MOST_GIGABYTES, "side_files": SIDE_FILES},
        "streets": _fields(STREET_KEYS.values()),
        "events": _fields(EVENT_KEYS.values()),
        "questions": [_question(method) for method in catalog.METHODS],
    }


def _question(method: Method) -> dict[str, Any]:
    """Describe a method. Its `first` fields are those that it needs, those of its example, and the choice of events."""
    own = [option for option in method.options if option is not shared.CLIENT]
    comparing = _COMPARING if method.on_streets else ()
    fields = _fields([*own, *method.reading, *_OF_ANY_QUESTION, shared.TITLE, *comparing])
    words = shlex.split(method.example)
    example = {word[2:].replace("-", "_"): value for word, value in pairwise(words) if word.startswith("--")}
    needed = [option.name for option in own if option.required]
    choosing = next(name for name in ("target", *({"cases"} & example.keys()), "where") if name in fields)
    shown = [
        *needed,
        *({"date"} & example.keys()),
        choosing,
        "since",
        "until",
        *(name for name in example if name in fields),
        "subject",
    ]
    starts = [name for name in example if name == "top" or (name in needed and fields[name]["control"] == "distance")]
    return {
        "command": method.command,
        "topic": method.topic,
        "question": method.question,
        "summary": method.summary.partition("\n")[0],
        "on_streets": method.on_streets,
        "fields": fields,
        "own": [option.name for option in own],
        "choosing": choosing,
        "first": list(dict.fromkeys(shown)),
        "start": {name: int(example[name]) if name == "top" else _with_unit(example[name]) for name in starts},
    }


def _with_unit(distance: str) -> str:
    return distance if re.search("[a-z]", distance) else f"{distance}m"


def _fields(options: Iterable[Option[Any]]) -> dict[str, dict[str, Any]]:
    fields: dict[str, dict[str, Any]] = {}
    for option in options:
        fields.setdefault(option.name, _field(option))
    return fields


def _field(option: Option[Any]) -> dict[str, Any]:
    name, metavar = option.name, option.metavar or ""
    choices = metavar.split("|") if "|" in metavar else _CHOICES.get(name, ())
    control = _OWN_CONTROLS.get(name) or ("choice" if choices else _CONTROLS.get(metavar, OptionKind.of(option).value))
    return {
        "name": name,
        "label": label(name),
        "help": _HELP.get(name) or in_a_form(Message(option.help)),
        "control": control,
        "is_list": OptionKind.of(option) == OptionKind.TEXTS,
        "default": option.default,
        "required": option.required,
        "choices": sorted(available_timezones()) if option is shared.TIMEZONE else choices,
        "columns_of": _COLUMNS_OF.get(name),
        "instead_of": _INSTEAD_OF.get(name),
        "table": "streets" if name in STREET_KEYS and option is STREET_KEYS[name] else "events",
    }
