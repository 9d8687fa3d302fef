"""The street options of the network commands, and the way from them to an overlay."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import netspot
from netspot import options
from netspot.cli.events import EventOptions
from netspot.runtime.cluster import command_client

if TYPE_CHECKING:
    from netspot import Overlay

Streets = Annotated[
    str,
    typer.Argument(
        metavar="STREETS",
        help="A GIS file, a table of WKT, GraphML or OpenStreetMap data; or, to download them, place:NAME or auto.",
    ),
]


@dataclass(frozen=True)
class StreetOptions:
    """How the network is built, and how far events may lie from it."""

    boundary: Annotated[Path | None, options.BOUNDARY]
    streets_crs: Annotated[str | None, options.STREETS_CRS]
    network_type: Annotated[str, options.NETWORK_TYPE]
    node_tolerance: Annotated[str, options.NODE_TOLERANCE]
    split_crossings: Annotated[bool, options.SPLIT_CROSSINGS]
    exposure: Annotated[str | None, options.EXPOSURE]
    exposure_file: Annotated[Path | None, options.EXPOSURE_FILE]
    strata: Annotated[str | None, options.STRATA]
    max_snap: Annotated[str, options.MAX_SNAP]


def load_overlay(streets: str, events: Path, building: StreetOptions, reading: EventOptions) -> "Overlay":
    """Build the network and place the events on it."""
    given = dict(vars(building))
    max_snap = given.pop("max_snap")
    network = netspot.load_network(_source(streets, events, building.network_type, reading), **given)
    return network.overlay(events, max_snap=max_snap, client=command_client.get(), **vars(reading))


def _source(streets: str, events: Path, network_type: str, reading: EventOptions) -> Any:
    """Return what the STREETS argument stands for: a path, or a downloaded graph."""
    if streets != "auto" and not streets.startswith("place:"):
        return streets
    import data_fetch
    from netspot.events.reading import read_events

    place = read_events(events, **vars(reading)).surroundings() if streets == "auto" else streets.removeprefix("place:")
    return data_fetch.streets(place, network_type=network_type)
