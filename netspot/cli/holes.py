"""`netspot holes`."""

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
def holes(
    streets: Streets,
    events: Events,
    *,
    unit: Annotated[float, option(None, "Bands begin and end at multiples of this distance.", "M")],
    max_distance: Annotated[float, option(None, "The farthest that a band lies from its path.", "M")],
    max_path: Annotated[
        float | None, option(None, "The longest path; by default what the network's size allows.", "M")
    ] = None,
    segment: Annotated[float | None, option(None, "Cut edges to at most this length, for sharper bands.", "M")] = None,
    method: Annotated[str, option(None, "smart or naive.", "NAME")] = "smart",
    iterative: Iterative = False,
    reading: EventOptions,
    building: StreetOptions,
    selection: SelectionOptions,
    simulation: SimulationOptions,
    run: RunOptions,
) -> None:
    """Find hot bands around a path that is itself spared, and test them by simulation.

    Example: netspot holes streets.gpkg crimes.csv --unit 100 --max-distance 500
    """

    def analysis(**shared: Any) -> "Result":
        overlay = load_overlay(streets, events, building, reading)
        shared |= {"iterative": iterative, **vars(selection), **vars(simulation)}
        return netspot.holes(overlay, unit, max_distance, max_path=max_path, segment=segment, method=method, **shared)

    analyze(analysis, run)
