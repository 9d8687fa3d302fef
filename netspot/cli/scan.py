"""`netspot scan`."""

from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.cli.events import ComparisonOptions, Events
from netspot.cli.options import RunOptions, ScanOptions, TestSince, command
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay
from netspot.methods.scan import options
from netspot.options import MIN_RADIUS

if TYPE_CHECKING:
    from netspot import Result


@command
def scan(
    streets: Streets,
    events: Events,
    *,
    max_radius: Annotated[str, options.MAX_RADIUS],
    min_radius: Annotated[str, MIN_RADIUS],
    test_since: TestSince,
    reading: ComparisonOptions,
    building: StreetOptions,
    scanning: ScanOptions,
    run: RunOptions,
) -> None:
    """Find the most likely hotspots of any size, and test them by simulation.

    Example: netspot scan streets.gpkg crashes.csv --max-radius 600
    """

    def analysis(**shared: Any) -> "Result":
        overlay = load_overlay(streets, events, building, reading)
        return netspot.scan(
            overlay, max_radius, min_radius=min_radius, **vars(scanning), test_since=test_since, **shared
        )

    analyze(analysis, run, tables=["backtest"] if test_since else [])
