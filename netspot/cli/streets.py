"""The street options of the network commands, and the way from them to an overlay."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import netspot
from netspot import options
from netspot.cli.events import EventOptions
from netspot.network import options as own
from netspot.study.downloading import area_to_download, downloaded, is_download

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
    if is_download(streets):
        source = downloaded(area_to_download(streets, events, vars(reading)), given.pop("network_type"))
    network = netspot.load_network(source, **given)
    return network.overlay(events, max_snap=max_snap, client=client, **vars(reading))
