"""`netspot corridors`."""

from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.checks import fraction
from netspot.cli.events import Events, TargetOptions
from netspot.cli.options import RunOptions, SimulationOptions, TestSince, command
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay
from netspot.methods.corridors import options
from netspot.options import SHARE

if TYPE_CHECKING:
    from netspot import Result


@command
def corridors(
    streets: Streets,
    events: Events,
    *,
    share: Annotated[str, SHARE],
    top: Annotated[int | None, options.TOP],
    min_length: Annotated[str, options.MIN_LENGTH],
    test_since: TestSince,
    reading: TargetOptions,
    building: StreetOptions,
    simulating: SimulationOptions,
    run: RunOptions,
) -> None:
    """List the stretches of street with the most events to expect next: a high-injury network.

    Example: netspot corridors streets.gpkg crashes.csv --target severity=fatal --share 5% --min-length 0.25mi
    """

    def analysis(**shared: Any) -> "Result":
        listed = fraction("share", share)
        overlay = load_overlay(streets, events, building, reading)
        return netspot.corridors(
            overlay, share=listed, top=top, min_length=min_length, **vars(simulating), test_since=test_since, **shared
        )

    analyze(analysis, run, tables=["backtest"] if test_since else [])
