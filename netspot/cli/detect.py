"""`netspot detect`."""

from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.checks import length
from netspot.cli.events import ComparisonOptions, Events
from netspot.cli.options import RunOptions, SelectionOptions, SimulationOptions, TestSince, command
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay
from netspot.methods.local_k import options
from netspot.options import MIN_RADIUS

if TYPE_CHECKING:
    from netspot import Result


@command
def detect(
    streets: Streets,
    events: Events,
    *,
    radius: Annotated[str | None, options.RADIUS],
    method: Annotated[str | None, options.METHOD],
    min_radius: Annotated[str, MIN_RADIUS],
    max_radius: Annotated[str | None, options.MAX_RADIUS],
    test: Annotated[str, options.TEST],
    test_since: TestSince,
    reading: ComparisonOptions,
    building: StreetOptions,
    selection: SelectionOptions,
    _unused: SimulationOptions,
    run: RunOptions,
) -> None:
    """Find the hotspots: places with more events than chance explains.

    The test, by the local K-function, is exact, so --simulations and --seed change nothing here.

    Example: netspot detect streets.gpkg crashes.csv --radius 200
    """

    def analysis(**shared: Any) -> "Result":
        if radius is not None:
            # A mistyped radius is refused before the files are read, whatever their CRS may be.
            length("radius", radius, crs=True)
        overlay = load_overlay(streets, events, building, reading)
        return netspot.local_k(
            overlay,
            radius,
            method=method,
            test=test,
            min_radius=min_radius,
            max_radius=max_radius,
            **vars(selection),
            test_since=test_since,
            **shared,
        )

    analyze(analysis, run, tables=["backtest"] if test_since else [])
