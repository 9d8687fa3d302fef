"""`netspot rank`."""

from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.checks import fraction
from netspot.cli.events import Events, TargetOptions
from netspot.cli.options import OutputOptions, TestSince, command
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay
from netspot.methods.rank import options
from netspot.options import SHARE

if TYPE_CHECKING:
    from netspot import Result


@command
def rank(
    streets: Streets,
    events: Events,
    *,
    share: Annotated[str, SHARE],
    top: Annotated[int | None, options.TOP],
    test_since: TestSince,
    reading: TargetOptions,
    building: StreetOptions,
    run: OutputOptions,
) -> None:
    """List the intersections and blocks to act on first, by the events to expect there next.

    Example: netspot rank streets.gpkg crashes.csv --target severity=fatal --since 2018 --until 2022 --top 20
    """

    def analysis(**shared: Any) -> "Result":
        listed = fraction("share", share)
        overlay = load_overlay(streets, events, building, reading)
        return netspot.rank(overlay, share=listed, top=top, test_since=test_since, **shared)

    analyze(analysis, run, tables=["sites", "backtest"] if test_since else ["sites"])
