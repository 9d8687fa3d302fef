"""`netspot kfunction`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.cli.events import ComparisonOptions, Events
from netspot.cli.options import RunOptions, SimulationOptions, command
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay
from netspot.methods.global_k import options

if TYPE_CHECKING:
    from netspot import Result


@command
def kfunction(
    streets: Streets,
    events: Events,
    *,
    max_radius: Annotated[str, options.MAX_RADIUS],
    steps: Annotated[int, options.STEPS],
    reading: ComparisonOptions,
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

    analyze(analysis, replace(run, write=f"{run.write},png"), main_table="kfunction")
