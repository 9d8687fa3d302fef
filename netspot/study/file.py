"""Reading and checking a study file. It is a stored format: what it accepts, every later release must accept."""

import datetime
import difflib
import glob
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from netspot import options as shared
from netspot.checks import fraction, length, one_of, whole
from netspot.errors import InputError
from netspot.events.dates.periods import parse_period
from netspot.io.limits import files_of
from netspot.messages import Message, Text, option, typed_or_picked
from netspot.methods.catalog import METHODS, Method, OptionKind, check_own_package
from netspot.network import options as of_streets
from netspot.network.schema import Asked
from netspot.options import Option
from netspot.results.saving import export_kinds
from netspot.study.downloading import is_download
from netspot.study.problems import Problem, StudyError

Keys = Mapping[str, Option[Any]]


def _by_name(options: Iterable[object]) -> dict[str, Option[Any]]:
    return {each.name: each for each in options if isinstance(each, Option)}


_FILE, _TEXT, _COMMAND = Option("file", None, "", "FILE"), Option("text", None, ""), Option("command", None, "")
_TOP = _by_name([shared.TITLE, _TEXT, shared.UNITS, Option("out", None, "", "FOLDER"), shared.WRITE, shared.THREADS])
_OWN = _by_name([_COMMAND, shared.TITLE, _TEXT, _FILE])
_DESCRIBED = _by_name([*vars(shared).values(), *vars(of_streets).values()])
STREET_KEYS = {field.name: _DESCRIBED[field.name] for field in fields(Asked)}
"""The keys of ``[streets]``, but for `file`."""
_STREETS = STREET_KEYS | _by_name([shared.MAX_SNAP])
# The keys for reading that only some commands take.
_SPECIAL = _by_name(each for method in METHODS for each in method.reading)
READING_KEYS = {name: each for name, each in _by_name(shared.READING).items() if name not in _SPECIAL}
EVENT_KEYS = READING_KEYS | _by_name([shared.MAX_SNAP])
"""The keys of ``[events]`` that every section on streets takes, but for `file`."""
_EVENTS = EVENT_KEYS | _SPECIAL | _by_name([_FILE])
_TABLES = ("streets", "events", "sections")

# A section's name is that of its folder, on any system.
_NAME = re.compile(r"(?!(?:store|con|prn|aux|nul|com\d|lpt\d)$)\w(?:[\w -]{0,58}\w)?", re.IGNORECASE)
_INSTEAD = {"method": "command", "path": "file", "from": "since", "to": "until", "start": "since", "end": "until"}
_WANTED = {
    OptionKind.SWITCH: "true or false, without quotes",
    OptionKind.WHOLE: "a whole number",
    OptionKind.NUMBER: "a number",
    OptionKind.FILE: "a path in quotes",
    OptionKind.TEXTS: "a text in quotes, or a list of such",
}


@dataclass(frozen=True)
class Section:
    """One analysis: the keywords for `building` its streets, for `reading` its `events`, and for its `method`.

    `own_keys` are those that stand under its own heading, and `bare_distances` those given without a unit.
    """

    name: str
    method: Method
    title: str
    text: str
    events: Any
    building: dict[str, Any]
    reading: dict[str, Any]
    keywords: dict[str, Any]
    own_keys: frozenset[str]
    bare_distances: tuple[Text, ...]

    @property
    def heading(self) -> str:
        """Its title, or else its name in words."""
        words = self.name.replace("_", " ")
        return self.title or words[0].upper() + words[1:]


@dataclass(frozen=True)
class StudyFile:
    """A checked study. Its paths lead from the working folder, and `inputs` are the files that it reads.

    The `streets` are a path, or the text that asks for a download. `subject` is what it calls all events.
    """

    path: Path
    title: str
    text: str
    units: str | None
    out: Path | None
    write: str
    threads: int | None
    streets: Path | str | None
    subject: str | None
    sections: tuple[Section, ...]
    inputs: tuple[Path, ...]


def read_study(path: Path) -> StudyFile:
    """Read a study, or refuse it with all that is wrong in it."""
    stored, checker = parsed(path), _Checker(path.parent)
    tables = {name: checker.table(name, stored.pop(name, {})) for name in _TABLES}
    top = checker.checked("", stored, _TOP, _TABLES)
    streets = checker.checked("streets", tables["streets"], _STREETS | {"file": _FILE})
    events = checker.checked("events", tables["events"], _EVENTS)
    streets_file = streets.pop("file", None)
    found = [checker.section(name, keys, streets | events) for name, keys in tables["sections"].items()]
    sections = tuple(section for section in found if section)
    problems = checker.problems
    if not found:
        cause = 'It has no section. Add one, such as [sections.worst] with command = "rank".'
        problems.append(Problem("", None, cause))
    if len({name.casefold() for name in tables["sections"]}) < len(found):
        cause = "Two sections differ only in capitals, and would share a folder. Rename one."
        problems.append(Problem("", None, cause))
    if not tables["streets"].get("file") and any(section.method.on_streets for section in sections):
        problems.append(_no_file("streets", "streets.gpkg"))
    if not problems:
        if any(section.events is None for section in sections):
            problems.append(_no_file("events", "crashes.csv"))
        taken = {each.name for section in sections for each in section.method.reading}
        problems += [
            Problem("events", key, "no section would use " + option(key) + f". {_home_of(key)}")
            for key in events
            if key in _SPECIAL and key not in taken
        ]
    if problems:
        raise StudyError(path.name, problems)
    return StudyFile(
        path=path,
        title=top.get("title") or "",
        text=top.get("text") or "",
        units=top.get("units"),
        out=top.get("out"),
        write=top.get("write") or shared.WRITE.default,
        threads=top.get("threads"),
        streets=streets_file,
        subject=None if events.get("target") or events.get("cases") else events.get("subject"),
        sections=sections,
        inputs=(*files_of(path), *checker.inputs),
    )


def parsed(path: Path) -> dict[str, Any]:
    """Return a study's keys as they stand in its file, unchecked."""
    try:
        content = path.read_bytes()
        # Windows' editors may begin a file with a mark, or write it in UTF-16.
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        return tomllib.loads(text)
    except OSError as error:
        said = "{path} cannot be read: {why}. To write a first study, use inspect with --save=study.toml."
        raise InputError(Message(said, path=path, why=error.strerror)) from None
    except UnicodeDecodeError:
        cause = "is not text in UTF-8. Save it in that encoding"
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
        cause = f"is not valid TOML: {error}." + (f" That line is:\n  {line[:200]}\n" if line else " ")
        if "\\" in line:
            cause += "Write a path with / instead of \\, or in single quotes"
        else:
            cause += 'Text needs straight quotes, as in radius = "500ft", and a key or a section may stand only once'
    raise InputError(f"{path} {cause}.")


class _Checker:
    """Collects the `problems` of a study whose paths start from a `folder`, and the `inputs` that it names."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.problems: list[Problem] = []
        self.inputs: list[Path] = []

    @contextmanager
    def _noting(self, where: str, key: str | None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems.append(Problem(where, key, error.message))

    def table(self, where: str, given: Any) -> dict[str, Any]:
        """Return what should be a table of keys."""
        if isinstance(given, dict):
            return given
        self.problems.append(
            Problem(where, None, "it must be a heading in single brackets, with its keys on the lines below.")
        )
        return {}

    def checked(self, where: str, given: Mapping[str, Any], known: Keys, also: Iterable[str] = ()) -> dict[str, Any]:
        """Return the values as their command would get them, and None for an empty one."""
        values = {}
        for key, value in given.items():
            with self._noting(where, key):
                if key not in known:
                    raise InputError(_unknown(key, [*known, *also]))
                if (where, key) == ("streets", "file") and is_download(value):
                    values[key] = value
                    continue
                values[key] = None if value in ("", []) else self._value(known[key], value)
        return values

    def section(self, name: str, given: Any, common: Mapping[str, Any]) -> Section | None:
        """Return a section, with those of the `common` keys that its command takes."""
        where = f"sections.{name}"
        if not _NAME.fullmatch(name):
            cause = Message(
                "this name cannot be that of its folder. Give it another, of up to 60 letters, digits, _ and -. Its "
                "--title may be any text."
            )
            self.problems.append(Problem(where, None, cause))
        with self._noting(where, "command"):
            if not isinstance(given, dict):
                raise InputError("a section is a heading such as this one, with its keys on the lines below.")
            method = _method(given.get("command"))
            own = _by_name(each for each in method.options if each is not shared.CLIENT)
            reading = READING_KEYS | _by_name(method.reading) | (_STREETS if method.on_streets else {})
            known = reading | own | _by_name(method.ignored) | _OWN
            # Some methods have an option of their own by a common key's name.
            values = {key: value for key, value in common.items() if key == "file" or key in reading.keys() - own}
            values |= self.checked(where, given, known)
            values = {key: value for key, value in values.items() if value is not None}
            for each in own.values():
                if each.required and given.get(each.name, "") in ("", []):
                    needs = " needs " + option(each.name) + "."
                    needed = typed_or_picked(method.command + needs + " " + _help(each), "This question" + needs)
                    self.problems.append(Problem(where, each.name, needed))
            return Section(
                name=name,
                method=method,
                title=values.get("title", ""),
                text=values.get("text", ""),
                events=values.get("file"),
                building={key: value for key, value in values.items() if key in STREET_KEYS and key not in own},
                reading={key: value for key, value in values.items() if key in reading.keys() - own - {*STREET_KEYS}},
                keywords={key: value for key, value in values.items() if key in own},
                own_keys=frozenset(given),
                bare_distances=tuple(
                    option(key, value)
                    for key, value in values.items()
                    if (known[key].metavar or "").startswith(shared.DISTANCE)
                    and any(re.fullmatch(r"[\d.]*[1-9][\d.]*", part.strip()) for part in value.split(","))
                ),
            )
        return None

    def _value(self, described: Option[Any], value: Any) -> Any:
        name, kind, metavar = described.name, OptionKind.of(described), described.metavar or ""
        parts = value if isinstance(value, list) else [value]
        are_texts = all(isinstance(part, str) for part in parts)
        if metavar in ("FOLDER", "DIR") and isinstance(value, str):
            return self.folder / os.path.expanduser(value)  # noqa: PTH111 (Path raises for an unknown user)
        if kind == OptionKind.FILE and are_texts:
            return [self._file(name, part) for part in parts] if len(parts) > 1 else self._file(name, parts[0])
        if kind == OptionKind.TEXTS and are_texts:
            return [self._place(part) for part in parts] if metavar == "PLACES" else parts
        if metavar == "CONDITION" and isinstance(value, dict):
            return value
        if kind == OptionKind.SWITCH and isinstance(value, bool):
            return value
        if kind == OptionKind.WHOLE:
            return whole(name, value, least=0 if name in ("seed", "simulations") else 1)
        if kind == OptionKind.NUMBER and type(value) in (int, float):
            return fraction(name, value) if metavar == "LEVEL" else float(value)
        if kind in _WANTED or any(isinstance(part, bool | dict | list) for part in parts):
            wanted = _WANTED.get(kind, "a number, or a text in quotes")
            raise InputError(_key(name) + f" must be {wanted}, not {value!r}.")
        text = ",".join(part.isoformat() if isinstance(part, datetime.date) else str(part) for part in parts)
        if kind == OptionKind.SHARE:
            fraction(name, text, or_zero=True)
        elif metavar.startswith(shared.DISTANCE):
            for part in text.split(",") if metavar.endswith("...") else [text]:
                length(name, part, crs=True, or_zero=True)
        elif metavar == "DATE" and re.match(r"\d{4}\b" if name == "date" else r"\d{4}\b|\D", text):
            # The order of day and month is not known yet, and the date of a change may name a column.
            parse_period(text, name)
        elif described is shared.WRITE:
            export_kinds(text)
        elif "|" in metavar:
            return one_of(name, text, metavar.split("|"))
        return text

    def _place(self, text: str) -> str:
        """Tell a file of places from a place's name."""
        path = self.folder / os.path.expanduser(text)  # noqa: PTH111
        self.inputs += (found := files_of(path))
        return str(path) if found else text

    def _file(self, name: str, text: str) -> Path:
        path = self.folder / os.path.expanduser(text)  # noqa: PTH111
        found = files_of(path)
        if not found:
            # The study's own folder is no pattern, whatever its name.
            pattern = Path(glob.escape(str(self.folder))) / os.path.expanduser(text)  # noqa: PTH111
            patterns = (str(pattern), str(pattern).rpartition(":")[0])
            found = files_of(*(match for each in patterns for match in glob.glob(each, recursive=True)))  # noqa: PTH207
            if not found:
                typed = _key(name) + f" is {text}, but there is no {path}. Paths start from the study's folder."
                raise InputError(typed_or_picked(typed, f"{text} is not there. Choose it again."))
            path = pattern
        self.inputs += found
        return path


def _method(command: Any) -> Method:
    commands = {method.command: method for method in METHODS}
    if (method := commands.get(" ".join(str(command).lower().split()))) is not None:
        if not method.on_streets:
            check_own_package(method.package)
        return method
    cause = "`command` is missing."
    if command is not None:
        named = {method.name: method.command for method in reversed(METHODS)}
        cause = (
            f"there is no command {command!r}. The nearest is {named.get(str(command)) or _nearest(command, commands)}."
        )
    raise InputError(f"{cause} The commands are {', '.join(commands)}.")


def _no_file(table: str, example: str) -> Problem:
    return Problem(table, "file", Message('--file is missing. [[Add it, as in file = "{example}".]]', example=example))


def _help(option: Option[Any]) -> Text:
    return Message(option.help)


def _key(name: str) -> Text:
    """Name a key. Python's name for `out` is another."""
    return "`out`" if name == "out" else option(name)


def _nearest(word: object, known: Iterable[str]) -> str:
    return difflib.get_close_matches(str(word).lower().strip("-").replace("-", "_"), list(known), 1, cutoff=0)[0]


def _unknown(key: str, known: list[str]) -> str:
    nearest = _INSTEAD[key] if _INSTEAD.get(key) in known else _nearest(key, known)
    if home := _home_of(key):
        return f"`{key}` does not belong here. {home} The nearest key here is `{nearest}`."
    return f"`{key}` is not a known key. The nearest is `{nearest}`."


def _home_of(key: str) -> str:
    """Say where a key belongs, if anywhere."""
    takers = [method.command for method in METHODS if key in _by_name([*method.options, *method.reading])]
    if key in _TOP:
        return "It stands at the top, before any heading."
    if key in _STREETS or key in READING_KEYS:
        return f"It stands under [{'streets' if key in STREET_KEYS else 'events'}], or in a section on streets."
    return f"It is for a section of {', '.join(takers)}." if takers and key != "client" else ""
