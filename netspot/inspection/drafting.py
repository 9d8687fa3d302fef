"""A first study, written from an inspection. `netspot.study` reads it."""

import json
import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from netspot import options
from netspot.errors import InputError
from netspot.io.decisions import Decision
from netspot.io.text import readable
from netspot.messages import PYTHON, Message, joined, written

_FILES = ("file", "boundary", "exposure_file", "controls")
# These count what the files hold today, which is no decision.
_TALLIES = ("Rows", "Streets", "Period", "In use", "Dropped", "Repairs", "Network")
# As keys, these would overrule what a later file says of itself, or turn a check off.
_ONLY_SHOWN = ("id", "every_row", "date_format", "streets_crs")
_DEFAULTS = {each.name: each.default for each in vars(options).values() if isinstance(each, options.Option)}
_WIDTH, _KINDS_KEPT = 110, 3


def save_study(
    path: Path,
    decisions: Mapping[str, Sequence[Decision]],
    streets: Mapping[str, Any],
    events: Mapping[str, Any],
    kinds: Sequence[str],
) -> None:
    """Write a study that reads the `streets` and the `events` as decided. Both are the keywords that were given.

    `kinds` are the columns that sort the events into kinds, the most telling first.
    """
    given = {"Streets": _given(streets, path.parent), "Events": _given(events, path.parent)}
    lines = [
        "# A first study. Run it with: netspot run " + readable(path.name),
        "# Its keys are the commands' options, with underscores. Paths start from this file. See docs/study.md.",
        "",
        'title = "Where to act first"',
        'units = "metric"  # or "us", for feet and miles',
    ]
    for title, keys in given.items():
        if "file" in keys:
            lines += ["", f"[{title.lower()}]", *_table(keys, decisions.get(title, ()))]
    for title, own in decisions.items():
        if title not in given:
            lines += ["", *_comment(f"{title}, as netspot finds by itself:")]
            lines += [line for decision in own if decision.topic not in _TALLIES for line in _explained(decision)]
    has_dates = any(decision.topic == "Period" for decision in decisions["Events"])
    lines += _sections("file" in given["Streets"], has_dates, given["Events"], kinds)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write("\n".join(lines) + "\n")
    except OSError as error:
        cause = "exists already, and may hold your work" if path.exists() else f"cannot be written: {error.strerror}"
        raise InputError(Message("{path} {cause}. Give --save another name.", path=path, cause=cause)) from None


def _given(keywords: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return the keywords that differ from their defaults, with paths that start from the study's folder."""
    keys = {}
    for key, value in keywords.items():
        parts = value if isinstance(value, list | tuple) else [value]
        kinds = str | os.PathLike if key in _FILES else str | int | float | dict
        if value is None or not parts:
            continue
        if not all(isinstance(part, kinds) or hasattr(part, "isoformat") for part in parts):
            raise InputError(
                Message(
                    "--save needs files and plain values, but `{key}` is a {kind}.", key=key, kind=type(value).__name__
                )
            )
        if str(value) != str(_DEFAULTS.get(key)):
            parts = [_from(folder, part) for part in parts] if key in _FILES else parts
            keys[key] = parts if isinstance(value, list | tuple) else parts[0]
    return keys


def _from(folder: Path, given: str | Path) -> str:
    path = Path(given).expanduser()
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    is_near = Path.cwd() in path.parents and Path.cwd() in (folder, *folder.parents)
    return Path(os.path.relpath(path, folder) if is_near or folder in path.parents else path).as_posix()


def _table(given: Mapping[str, Any], decisions: Sequence[Decision]) -> Iterator[str]:
    """Yield the keys that were given, and then each decision with the keys that repeat it."""
    yield from (f"{key} = {_toml(value)}" for key, value in given.items())
    taken = {*given, *(["date_order"] if "date_format" in given else [])}
    pinned = set(given)
    for decision in decisions:
        if decision.topic in _TALLIES or not decision.options:
            continue
        yield ""
        yield from _explained(decision)
        settings = {key: value for key, value in decision.options.items() if key not in taken}
        for key, value in settings.items():
            if value is not None:
                is_of_layer = key == "events_crs" and "x" not in pinned
                is_only_shown = key in _ONLY_SHOWN or is_of_layer or value == _DEFAULTS.get(key)
                pinned |= set() if is_only_shown else {key}
                yield "# " * is_only_shown + f"{key} = {_toml(value)}"
        if unset := [key for key, value in settings.items() if value is None]:
            yield f"# See also: {', '.join(unset)}"
        taken |= settings.keys()


def _explained(decision: Decision) -> list[str]:
    why = written(decision.why, PYTHON)
    return _comment(
        written(joined([f"{decision.topic}: " + decision.value, why], ". " if why[:1].isupper() else "; "), PYTHON)
    )


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in readable(text))
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _sections(has_streets: bool, has_dates: bool, events: Mapping[str, Any], kinds: Sequence[str]) -> list[str]:
    """Choose analyses that can run on such files."""
    compares, predicts = events.keys() & {"cases", "controls"}, events.keys() & {"target", "weight", "cost"}
    kept = {"keep": list(kinds[:_KINDS_KEPT])} if kinds and "keep" not in events else {}
    sections: dict[str, tuple[str, str, object, Mapping[str, object]]] = {
        "overview": (
            "profile",
            "When events happen, and of what kind",
            has_streets and has_dates and not compares,
            kept,
        ),
        "sites": (
            "rank",
            "The intersections and blocks to act on first",
            has_streets and (predicts or not compares),
            {"top": 20},
        ),
        "hotspots": ("detect", "Where there are more events than chance explains", has_streets, {"top": 20}),
        "circles": ("planar circle", "Where there are more events than chance explains", not has_streets, {"top": 20}),
    }
    lines = []
    for name, (command, title, can_run, keys) in sections.items():
        if can_run:
            lines += ["", f"[sections.{name}]"]
            lines += [f"{key} = {_toml(value)}" for key, value in {"command": command, "title": title, **keys}.items()]
    return [
        *lines,
        "",
        "# A further section might be:",
        "# [sections.walking]",
        '# command = "corridors"',
        '# target = "mode=pedestrian"',
        '# subject = "pedestrian crashes"',
        '# text = "A paragraph of your own."',
    ]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(str(key))} = {_toml(part)}" for key, part in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    # JSON writes these as TOML does, but for one control character.
    plain = value if isinstance(value, int | float) else readable(str(value))
    return json.dumps(plain, ensure_ascii=False).replace("\x7f", "\\u007f")
