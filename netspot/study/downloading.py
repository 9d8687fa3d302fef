"""Streets that are downloaded for a command or a study: those of ``place:NAME``, or ``auto`` for the events' own."""

from collections.abc import Mapping
from typing import Any

from netspot.methods.catalog import check_own_package


def is_download(streets: object) -> bool:
    """Tell whether what was given for the streets asks for a download."""
    return isinstance(streets, str) and (streets == "auto" or streets.startswith("place:"))


def area_to_download(streets: str, events: Any, reading: Mapping[str, Any]) -> str | tuple[float, ...]:
    """Return the name of the place, or the surroundings of the events as these keywords read them."""
    from netspot.events.reading import read_events

    return read_events(events, **reading).surroundings() if streets == "auto" else streets.removeprefix("place:")


def downloaded(area: str | tuple[float, ...], network_type: str) -> Any:
    """Return the graph of an area's streets."""
    check_own_package("data_fetch")
    import data_fetch

    return data_fetch.streets(area, network_type=network_type)
