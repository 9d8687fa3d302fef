"""Turning the descriptions of options into flags, and answering the usual slips in typing them.

A parameter or field that is annotated with an `Option` takes its default and its help from there.
"""

import inspect
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand

from netspot import options
from netspot.checks import is_length_unit
from netspot.messages.readers import flag, quoted
from netspot.options import Option

OUT = Option("out", Path("netspot-out"), "The folder for the results.", "DIR", "Output")
QUIET = Option("quiet", False, "No progress bars and no timings.", None, "Output")
SCHEDULER = Option("scheduler", None, "Run on this Dask cluster; local starts one.", "ADDRESS", "Output")

_EPILOG = (
    "A DISTANCE is in meters, also with --units us, unless it carries a unit: 500ft, 0.25mi, 1km. "
    "A CONDITION may be repeated: = on one column gives alternatives, and all else must hold together."
)
# Flags that users try on a command that lacks them, with those that it may have instead.
_PERIOD = (("--since", "--until"), "For a period, write --since 2018 --until 2022.")
_INSTEAD = {
    "--target": (("--where",), "--target is for rank and corridors. Here, --where chooses the events."),
    "--cases": (("--target",), "Here, --target names the events to predict."),
    **dict.fromkeys(("--from", "--to", "--start", "--end", "--year", "--years"), _PERIOD),
}


@dataclass(frozen=True)
class OutputOptions:
    """What every analysis takes: where its results go, how they are shown, and its threads."""

    out: Annotated[Path, OUT]
    write: Annotated[str, options.WRITE]
    title: Annotated[str | None, options.TITLE]
    units: Annotated[str | None, options.UNITS]
    quiet: Annotated[bool, QUIET]
    threads: Annotated[int | None, options.THREADS]


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Show a function to Typer with a flag for each `Option`, and with each dataclass parameter as its fields."""
    declared = inspect.signature(function).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in declared.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    each = [p for name in declared for p in (fields[name].values() if name in groups else [declared[name]])]
    flat = [_for_typer(parameter) for parameter in each]

    @wraps(function)
    def regroup(**given: Any) -> None:
        filled = {name: group(**{key: given.pop(key) for key in fields[name]}) for name, group in groups.items()}
        function(**given, **filled)

    regroup.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regroup.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regroup


def _for_typer(parameter: inspect.Parameter) -> inspect.Parameter:
    parameter = parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
    kind, option = get_args(parameter.annotation) or (None, None)
    if not isinstance(option, Option):
        return parameter
    name = flag(option.name)
    if option.default is True:
        name += "/" + flag(f"no_{option.name}")
    info = typer.Option(name, help=option.help, metavar=option.metavar, rich_help_panel=option.panel)
    return parameter.replace(
        annotation=Annotated[kind, info], default=parameter.empty if option.required else option.default
    )


class FileCommand(TyperCommand):
    """A command that explains the usual slips, such as the further arguments into which a shell turns a pattern."""

    allow_extra_args = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if any(parameter.metavar == options.DISTANCE for parameter in self.params):
            self.epilog = _EPILOG

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse flags that belong elsewhere and arguments that are left over, and warn of values that do not count."""
        if sys.platform == "win32":
            # cmd.exe hands on the single quotes that every other shell removes.
            args = [word[1:-1] if len(word) > 2 and word[0] == word[-1] == "'" else word for word in args]
        merged = []
        for parameter, typed in self._typed(ctx, args).items():
            values = [value for _, value in typed]
            if parameter.multiple or len({value or name for name, value in typed}) == 1:
                continue
            if parameter.metavar == options.WRITE.metavar or (parameter.metavar or "").endswith(",..."):
                merged.append(f"{parameter.opts[0]}={','.join(values)}")
            else:
                *earlier, last = (name if parameter.is_flag else f"{name} {quoted(value)}" for name, value in typed)
                print(f"Warning: only the last counts: {last}, and not {' or '.join(earlier)}.", file=sys.stderr)
        end = args.index("--") if "--" in args else len(args)
        if extra := super().parse_args(ctx, [*args[:end], *merged, *args[end:]]):
            if is_length_unit(extra[0]):
                ctx.fail(f"Got an extra argument, {extra[0]}. Write a distance without a space, as in 500ft.")
            ctx.fail(
                f"Got an extra argument, {extra[0]}. To read several files, give a pattern in double quotes, such as "
                '"crashes_*.csv". A name or a condition with spaces needs double quotes too.'
            )
        return extra

    def _typed(self, ctx: Any, args: list[str]) -> dict[Any, list[tuple[str, str]]]:
        """Return each flag and value that was typed for a parameter. The parser itself keeps only the last."""
        own: dict[str, Any] = {name: p for p in self.params for name in (*p.opts, *p.secondary_opts) if name[0] == "-"}
        typed = defaultdict(list)
        words: Iterator[str] = iter(args)
        for word in words:
            name, has_value, value = word.partition("=")
            name = name.lower()
            if name in own:
                typed[own[name]].append((name, value if has_value or own[name].is_flag else next(words, "")))
            elif name in _INSTEAD and own.keys() >= set(_INSTEAD[name][0]):
                ctx.fail(f"No such option: {name}. {_INSTEAD[name][1]}")
        return typed
