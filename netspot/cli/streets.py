"""The street options of the network commands, and the way from them to an overlay."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import netspot
from netspot import options
from netspot.cli.events import EventOptions
from netspot.methods.catalog import check_own_package
from netspot.network import options as own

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
    streets_where: Annotated[list[str] | None, own.STREETS_WHERE]
    street_name: Annotated[str | None, own.STREET_NAME]
    street_id: Annotated[str | None, own.STREET_ID]
    node_tolerance: Annotated[str, options.NODE_TOLERANCE]
    split_crossings: Annotated[bool, options.SPLIT_CROSSINGS]
    exposure: Annotated[str | None, options.EXPOSURE]
    exposure_file: Annotated[Path | None, options.EXPOSURE_FILE]
    exposure_year: Annotated[int | None, own.EXPOSURE_YEAR]
    strata: Annotated[str | None, options.STRATA]
    max_snap: Annotated[str, options.MAX_SNAP]


def load_overlay(
    streets: str, events: Path, building: StreetOptions, reading: EventOptions, client: Any = None
) -> "Overlay":
    """Build the network and place the events on it."""
    given = dict(vars(building))
    max_snap = given.pop("max_snap")
    source: Any = streets
    if streets == "auto" or streets.startswith("place:"):
        source = _downloaded(streets, events, given.pop("network_type"), reading)
    network = netspot.load_network(source, **given)
    return network.overlay(events, max_snap=max_snap, client=client, **vars(reading))


def _downloaded(streets: str, events: Path, network_type: str, reading: EventOptions) -> Any:
    """Return the graph of a named place, or of the events' surroundings."""
    check_own_package("data_fetch")
    import data_fetch
    from netspot.events.reading import read_events

    place = read_events(events, **vars(reading)).surroundings() if streets == "auto" else streets.removeprefix("place:")
    return data_fetch.streets(place, network_type=network_type)
