"""`netspot kfunction`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.cli.options import EventOptions, Events, RunOptions, SimulationOptions, grouped, option
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay

if TYPE_CHECKING:
    from netspot import Result


@grouped
def kfunction(
    streets: Streets,
    events: Events,
    *,
    max_radius: Annotated[float, option(None, "The largest distance along the streets.", "M")],
    steps: Annotated[int, option(None, "How many radii to take.", "N")] = 20,
    reading: EventOptions,
    building: StreetOptions,
    simulation: SimulationOptions,
    run: RunOptions,
) -> None:
    """Find the scale at which events cluster, by the global K-function. Its plot is always written.

    Example: netspot kfunction streets.gpkg crashes.csv --max-radius 1000
    """

    def analysis(**shared: Any) -> "Result":
        overlay = load_overlay(streets, events, building, reading)
        return netspot.global_k(overlay, max_radius, steps=steps, **vars(simulation), **shared)

    analyze(analysis, replace(run, write=f"{run.write},png"))
