"""`netspot density`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.cli.events import ComparisonOptions, Events
from netspot.cli.options import OutputOptions, command
from netspot.cli.running import analyze
from netspot.cli.streets import StreetOptions, Streets, load_overlay
from netspot.methods.density import options
from netspot.options import WEIGHT

if TYPE_CHECKING:
    from netspot import Result


@dataclass(frozen=True)
class DensityReading(ComparisonOptions):
    """How events are read, how much each matters, and the controls that they are compared with."""

    weight: Annotated[str | None, WEIGHT]


@command
def density(
    streets: Streets,
    events: Events,
    *,
    bandwidth: Annotated[str | None, options.BANDWIDTH],
    piece: Annotated[str, options.PIECE],
    reading: DensityReading,
    building: StreetOptions,
    run: OutputOptions,
) -> None:
    """Map the events per km along the streets. It is no test: for that, use detect.

    Example: netspot density streets.gpkg crashes.csv --bandwidth 300 --since 2020
    """

    def analysis(**shared: Any) -> "Result":
        return netspot.density(load_overlay(streets, events, building, reading), bandwidth, piece, **shared)

    analyze(analysis, run, tables=["density"])
