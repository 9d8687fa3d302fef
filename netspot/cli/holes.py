"""`netspot holes`."""

from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.cli.events import ComparisonOptions, Events
from netspot.cli.options import RunOptions, ScanOptions, TestSince, command
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay
from netspot.methods.holes import options

if TYPE_CHECKING:
    from netspot import Result


@command
def holes(
    streets: Streets,
    events: Events,
    *,
    unit: Annotated[str, options.UNIT],
    max_distance: Annotated[str, options.MAX_DISTANCE],
    max_path: Annotated[str | None, options.MAX_PATH],
    segment: Annotated[str | None, options.SEGMENT],
    method: Annotated[str, options.METHOD],
    test_since: TestSince,
    reading: ComparisonOptions,
    building: StreetOptions,
    scanning: ScanOptions,
    run: RunOptions,
) -> None:
    """Find hot bands around a path that is itself spared, and test them by simulation.

    Example: netspot holes streets.gpkg crimes.csv --unit 100 --max-distance 500
    """

    def analysis(**shared: Any) -> "Result":
        overlay = load_overlay(streets, events, building, reading)
        return netspot.holes(
            overlay,
            unit,
            max_distance,
            max_path=max_path,
            segment=segment,
            method=method,
            **vars(scanning),
            test_since=test_since,
            **shared,
        )

    analyze(analysis, run, tables=["backtest"] if test_since else [])
