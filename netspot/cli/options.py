"""Turning the descriptions of options into flags, and the groups of them that commands share.

A parameter or field that is annotated with an `Option` takes its default and its help from there.
"""

import inspect
import re
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand

from netspot import options
from netspot.checks import flag, is_length_unit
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

# The distances of the running command that were typed without a unit, as flag and number.
bare_distances: ContextVar[tuple[tuple[str, str], ...]] = ContextVar("bare_distances", default=())

TestSince = Annotated[str | None, options.TEST_SINCE]


@dataclass(frozen=True)
class SelectionOptions:
    """Which hotspots are kept."""

    min_llr: Annotated[float | None, options.MIN_LLR]
    top: Annotated[int | None, options.TOP]
    overlap: Annotated[str, options.OVERLAP]


@dataclass(frozen=True)
class SimulationOptions:
    """The Monte Carlo test."""

    simulations: Annotated[int, options.SIMULATIONS]
    seed: Annotated[int, options.SEED]


@dataclass(frozen=True)
class ScanOptions(SimulationOptions, SelectionOptions):
    """What every Monte Carlo scan takes."""

    iterative: Annotated[bool, options.ITERATIVE]


@dataclass(frozen=True)
class OutputOptions:
    """What every analysis takes: where its results go, how they are shown, and its threads."""

    out: Annotated[Path, OUT]
    write: Annotated[str, options.WRITE]
    title: Annotated[str | None, options.TITLE]
    units: Annotated[str | None, options.UNITS]
    quiet: Annotated[bool, QUIET]
    threads: Annotated[int | None, options.THREADS]


@dataclass(frozen=True)
class RunOptions(OutputOptions):
    """What every test takes besides: its level, and the cluster that it runs on."""

    alpha: Annotated[float, options.ALPHA]
    scheduler: Annotated[str | None, SCHEDULER]


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Show a function to Typer with a flag for each `Option`, and with each dataclass parameter as its fields."""
    declared = inspect.signature(function).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in declared.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    each = [p for name in declared for p in (fields[name].values() if name in groups else [declared[name]])]
    flat = [_for_typer(parameter) for parameter in each]
    described = {parameter.name: get_args(parameter.annotation)[1] for parameter in each}

    @wraps(function)
    def regroup(**given: Any) -> None:
        bare_distances.set(tuple((flag(name), given[name]) for name in given if _is_bare(described[name], given[name])))
        filled = {name: group(**{key: given.pop(key) for key in fields[name]}) for name, group in groups.items()}
        function(**given, **filled)

    regroup.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regroup.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regroup


def _is_bare(option: object, value: object) -> bool:
    """Tell whether an option is a distance other than 0 that was typed without a unit."""
    if not isinstance(option, Option) or option.metavar != options.DISTANCE or value == str(option.default):
        return False
    return isinstance(value, str) and bool(re.fullmatch(r"[\d.]*[1-9][\d.]*", value))


def _for_typer(parameter: inspect.Parameter) -> inspect.Parameter:
    parameter = parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
    kind, option = get_args(parameter.annotation)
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
        """Refuse flags that belong elsewhere, and arguments that are left over."""
        own = {name for parameter in self.params for name in parameter.opts}
        for typed in (argument.partition("=")[0] for argument in args):
            if typed in _INSTEAD and typed not in own and own.issuperset(_INSTEAD[typed][0]):
                ctx.fail(f"No such option: {typed}. {_INSTEAD[typed][1]}")
        if extra := super().parse_args(ctx, args):
            if is_length_unit(extra[0]):
                ctx.fail(f"Got an extra argument, {extra[0]}. Write a distance without a space, as in 500ft.")
            ctx.fail(
                f"Got an extra argument, {extra[0]}. To read several files, give a pattern in quotes, such as "
                "'crashes_*.csv'. A name or a condition with spaces needs quotes too."
            )
        return extra
