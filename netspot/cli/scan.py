"""`netspot scan`."""

from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.cli.options import (
    EventOptions,
    Events,
    Iterative,
    RunOptions,
    SelectionOptions,
    SimulationOptions,
    grouped,
    option,
)
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay

if TYPE_CHECKING:
    from netspot import Result


@grouped
def scan(
    streets: Streets,
    events: Events,
    *,
    max_radius: Annotated[float, option(None, "The largest distance along the streets.", "M")],
    min_radius: Annotated[float, option(None, "The smallest.", "M")] = 25.0,
    iterative: Iterative = False,
    reading: EventOptions,
    building: StreetOptions,
    selection: SelectionOptions,
    simulation: SimulationOptions,
    run: RunOptions,
) -> None:
    """Find the most likely hotspots of any size, and test them by simulation.

    Example: netspot scan streets.gpkg crashes.csv --max-radius 600
    """

    def analysis(**shared: Any) -> "Result":
        overlay = load_overlay(streets, events, building, reading)
        shared |= {"iterative": iterative, **vars(selection), **vars(simulation)}
        return netspot.scan(overlay, max_radius, min_radius=min_radius, **shared)

    analyze(analysis, run)
