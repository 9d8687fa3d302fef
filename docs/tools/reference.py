"""The page docs/reference.md, made from the commands and the docstrings."""

import inspect
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import typer

import data_fetch
import netspot
import planar
from docs.tools import ROOT
from netspot.cli.main import application
from netspot.methods.catalog import METHODS

PAGE = ROOT / "docs/reference.md"

# An option that at least so many commands take in the same way is explained once, below the commands.
_SHARED_BY = 4
_FUNCTIONS = {
    "demo": "netspot.synthetic.city",
    **{method.command: f"{method.package}.{method.name}" for method in METHODS},
    "fetch streets": "data_fetch.streets",
    "fetch events": "data_fetch.events",
}
_INTRODUCTION = """\
<!-- `make refresh-docs` writes this page from the commands and the docstrings. -->

# Commands and options

Every command and option, as `netspot COMMAND --help` shows them. To choose among the commands, see \
[the guide](guide.md). In [Python](python.md), an option is a keyword with underscores.

A `DISTANCE` is in meters, or carries a unit: `200m`, `1km`, `500ft` or `0.25mi`. Yards work too. For data without a \
CRS it is a plain number in their own units. A `CONDITION` [chooses rows](inputs.md#conditions), as in `kind=bicycle`.

The summary goes to standard output. Progress, warnings and timings go to standard error. The exit status is 0 on \
success, also with no hotspot, and 2 for bad input. `netspot --version` shows the release."""


class Flag(NamedTuple):
    """An option as the page shows it."""

    panel: str
    names: str
    value: str
    meaning: str
    default: str


def reference_page() -> str:
    """Return the whole page."""
    commands = dict(_commands(typer.main.get_command(application())))
    uses = Counter(flag for command in commands.values() for flag in _flags(command))
    shared = [flag for flag, count in uses.items() if count >= _SHARED_BY]
    parts = [_INTRODUCTION, "## Commands"]
    for name, command in commands.items():
        parts += _command_section(name, command, shared)
    parts.append("## Shared options")
    for panel, flags in _by_panel(shared).items():
        parts += [f"### {panel}", _flag_table(flags)]
    parts += [
        "## Python names",
        "`help()` explains each of them in full, as does the [Python reference](api.rst) of the built site.",
        _table(["Name", "What it is or does"], [[f"`{name}`", _first_line(value)] for name, value in _public_names()]),
    ]
    return "\n\n".join(parts) + "\n"


def _commands(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def _command_section(name: str, command: Any, shared: list[Flag]) -> list[str]:
    description, _, example = inspect.cleandoc(command.help).partition("Example: ")
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    function = _FUNCTIONS.get(name, f"netspot.{name}")
    usage = " ".join(["netspot", name, *(argument.metavar for argument in arguments), "[OPTIONS]"])
    parts = [
        f"### netspot {name}",
        f"{_prose(description)} In Python: `{function}`.",
        "\n".join(["```text", usage, *example.splitlines(), "```"]),
    ]
    if arguments:
        parts.append("\n".join(f"- `{argument.metavar}`: {_prose(argument.help)}" for argument in arguments))
    if own := [flag for flag in _flags(command) if flag not in shared]:
        parts.append(_flag_table(own))
    if panels := _by_panel([flag for flag in _flags(command) if flag in shared]):
        links = (
            f"- [{panel}](#{panel.lower().replace(' ', '-')}): " + ", ".join(f"`{flag.names}`" for flag in flags)
            for panel, flags in panels.items()
        )
        parts += ["Shared options:", "\n".join(links)]
    return parts


def _flags(command: Any) -> Iterator[Flag]:
    for option in command.params:
        if option.param_type_name == "option":
            names = " / ".join([*option.opts, *option.secondary_opts])
            value = "" if option.is_flag else option.metavar or ""
            yield Flag(option.rich_help_panel or "Other", names, value, _prose(option.help), _default(option))


def _default(option: Any) -> str:
    if option.required:
        return "Required"
    if option.is_flag:
        return "On" if option.default else "Off"
    if option.default is None:
        return ""
    return f"`{option.default:g}`" if isinstance(option.default, float) else f"`{option.default}`"


def _by_panel(flags: list[Flag]) -> dict[str, list[Flag]]:
    panels = defaultdict(list)
    for flag in flags:
        panels[flag.panel].append(flag)
    return panels


def _flag_table(flags: list[Flag]) -> str:
    rows = [[f"`{f'{flag.names} {flag.value}'.strip()}`", flag.meaning, flag.default] for flag in flags]
    return _table(["Option", "Meaning", "Default"], rows)


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _prose(text: str) -> str:
    """Return help text as Markdown, on one line and with its flags as code."""
    return re.sub(r"--[a-z][a-z-]*", r"`\g<0>`", " ".join(text.split())).replace("*", r"\*")


def _public_names() -> Iterator[tuple[str, Any]]:
    for module in (netspot, netspot.synthetic, planar, data_fetch):
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value
                members = vars(value) if inspect.isclass(value) else {}
                yield from ((f"{name}.{member}", getattr(value, member)) for member in members if member[0] != "_")


def _first_line(value: Any) -> str:
    return inspect.getdoc(value).splitlines()[0]
