"""`netspot emerging`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.cli.events import EventOptions, Events
from netspot.cli.options import RunOptions, ScanOptions, command
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay
from netspot.spacetime import options

if TYPE_CHECKING:
    from netspot import Result


@dataclass(frozen=True)
class TimeOptions:
    """The steps and windows of time that are searched."""

    step: Annotated[str, options.STEP]
    max_duration: Annotated[str | None, options.MAX_DURATION]
    retrospective: Annotated[bool, options.RETROSPECTIVE]
    weekdays: Annotated[bool, options.WEEKDAYS]


@command
def emerging(
    streets: Streets,
    events: Events,
    *,
    max_radius: Annotated[str, options.MAX_RADIUS],
    timing: TimeOptions,
    reading: EventOptions,
    building: StreetOptions,
    scanning: ScanOptions,
    run: RunOptions,
) -> None:
    """Find where events have lately risen beyond chance.

    Example: netspot emerging streets.gpkg calls.csv --max-radius 500 --max-duration 2w
    """

    def analysis(**shared: Any) -> "Result":
        overlay = load_overlay(streets, events, building, reading)
        return netspot.emerging(overlay, max_radius, **vars(timing), **vars(scanning), **shared)

    analyze(analysis, run, tables=["timeline"])
