"""The command of each method in the catalog."""

import inspect
import re
from collections.abc import Callable
from dataclasses import make_dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netspot.checks import fraction, length
from netspot.cli.events import EventOptions, Events
from netspot.cli.flags import SCHEDULER, OutputOptions, command
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay
from netspot.errors import warn
from netspot.messages import Message, Text, option
from netspot.methods.catalog import Method, OptionKind, Options
from netspot.options import CLIENT, DISTANCE, Option

if TYPE_CHECKING:
    from netspot import Result

_TYPES = {
    OptionKind.SWITCH: bool,
    OptionKind.WHOLE: int,
    OptionKind.NUMBER: float,
    OptionKind.FILE: Path,
    OptionKind.TEXTS: list[str],
}


def method_command(method: Method) -> Callable[..., None]:
    """Return the function that Typer makes a method's command of."""
    own = [SCHEDULER if described is CLIENT else described for described in method.options]
    # Every method on streets can read on a cluster, also one that has no other use for it.
    own += [SCHEDULER] * (method.on_streets and SCHEDULER not in own)

    def run(context: typer.Context, events: Path, reading: EventOptions, output: OutputOptions, **rest: Any) -> None:
        # The function gets only what was typed, so that it can tell a choice from a default.
        typed = {name: value for name, value in context.params.items() if _is_typed(context, name)}
        keywords = {each.name: rest[each.name] for each in method.options if each.name in typed}

        def analysis(client: Any) -> "Result":
            _check_early(method, typed)
            shared = {"threads": output.threads} | ({"client": client} if CLIENT in method.options else {})
            if not method.on_streets:
                return method.function(events, **keywords, **vars(reading), **shared)
            overlay = load_overlay(rest["streets"], events, rest["building"], reading, client=client)
            return method.function(overlay, **keywords, **shared)

        analyze(
            analysis,
            replace(output, write=f"{output.write},png") if method.chart else output,
            scheduler=rest.get("scheduler"),
            sources=[
                rest.get("streets"),
                events,
                rest.get(method.argument or ""),
                *(typed[p.name] for p in context.command.params if p.metavar == "FILE" and p.name in typed),
            ],
            tables=[*method.tables, *(["backtest"] if "test_since" in typed else [])],
            chart=method.chart,
            in_us_units=_bare_distances(context, typed),
        )

    declared = {
        "context": typer.Context,
        **({"streets": Streets} if method.on_streets else {}),
        "events": Events,
        **{each.name: _argument(each) for each in own if each.name == method.argument},
        **{each.name: _annotated(each) for each in own if each.panel is None and each.name != method.argument},
        "reading": _reading(method.reading),
        **({"building": StreetOptions} if method.on_streets else {}),
        **{each.name: _annotated(each) for each in (*own, *method.ignored) if each.panel is not None},
        "output": OutputOptions,
    }
    parameters = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=declared[name]) for name in declared
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__doc__ = f"{method.summary}\n\nExample: netspot {method.command} {method.example}"
    return command(run)


@cache
def _reading(further: Options) -> type:
    fields = [(each.name, _annotated(each)) for each in further]
    return make_dataclass("Reading", fields, bases=(EventOptions,), frozen=True)


def _annotated(described: Option[Any]) -> Any:
    kind: Any = _TYPES.get(OptionKind.of(described), str)
    return Annotated[kind | None if described.default is None and not described.required else kind, described]


def _argument(described: Option[Any]) -> Any:
    return Annotated[Path, typer.Argument(metavar=described.name.upper(), help=described.help)]


def _is_typed(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def _check_early(method: Method, typed: dict[str, Any]) -> None:
    """Refuse a mistyped share or distance before the files are read, whatever their CRS may be."""
    for described in method.options:
        name, kind = described.name, OptionKind.of(described)
        if name in typed and kind == OptionKind.SHARE:
            fraction(name, typed[name], or_zero=True)
        elif name in typed and kind == OptionKind.DISTANCE and re.match(r"(?i)(?![-+]?(nan|inf)).*[a-z]", typed[name]):
            length(name, typed[name], crs=True, or_zero=True)
    for described in method.ignored:
        if described.name in typed:
            warn(Message("[[{given} changes nothing here: this test is exact.]]", given=option(described.name)))


def _bare_distances(context: typer.Context, typed: dict[str, Any]) -> list[Text]:
    """Return a warning for each distance other than 0 that was typed without a unit."""
    names = [p.name for p in context.command.params if (p.metavar or "").startswith(DISTANCE) and p.name in typed]
    return [
        Message(
            "{given} was taken as meters. [[--units=us changes only what is shown: for feet, add ft.]]",
            given=option(name, typed[name]),
        )
        for name in names
        if name and any(re.fullmatch(r"[\d.]*[1-9][\d.]*", part.strip()) for part in typed[name].split(","))
    ]
