"""`netspot inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from netspot import options
from netspot.cli.events import EventOptions, Events
from netspot.cli.flags import command
from netspot.cli.running import BAD_INPUT, console_run
from netspot.cli.streets import StreetOptions, Streets
from netspot.errors import InputError
from netspot.messages import COMMAND, Message
from netspot.messages.readers import quoted

_SAVE = options.Option(
    "save", None, "Write a first study for netspot run to this new file, such as study.toml.", "FILE"
)


@command
def inspect(
    streets: Streets,
    events: Events,
    *,
    save: Annotated[Path | None, _SAVE],
    reading: EventOptions,
    target: Annotated[list[str] | None, options.TARGET],
    weight: Annotated[list[str] | None, options.WEIGHT],
    cost: Annotated[list[str] | None, options.COST],
    controls: Annotated[Path | None, options.CONTROLS],
    cases: Annotated[list[str] | None, options.CASES],
    building: StreetOptions,
    threads: Annotated[int | None, options.THREADS],
) -> None:
    """Show how the files are read, what is dropped and why, and the option that changes each choice.

    Example: netspot inspect streets.gpkg "crashes_*.csv"
    """
    with console_run(quiet=True):
        from netspot import inspection
        from netspot.io.text import readable

        is_download = streets == "auto" or streets.startswith("place:")
        if is_download and save:
            raise InputError(Message("--save needs a file of streets. Get one with netspot fetch streets."))
        comparing = {"target": target, "weight": weight, "cost": cost, "controls": controls, "cases": cases}
        keywords = vars(reading) | vars(building) | comparing
        seen = inspection.inspect(None if is_download else streets, events, save=save, threads=threads, **keywords)
    if is_download:
        print(f"Streets\n  {streets} is downloaded only by an analysis, so the events were read alone.\n")
    print(inspection.as_text(seen, COMMAND))
    if seen.problems:
        raise typer.Exit(BAD_INPUT)
    if save:
        print(f"\nWritten to {readable(str(save))}. Run it with: netspot run {quoted(readable(str(save)))}")
