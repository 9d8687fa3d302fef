"""Reading facilities, and what to say where that fails."""

import re
from typing import Any

from netspot.errors import InputError
from netspot.events.table import EventTable
from netspot.io.crs import Extent
from netspot.messages import Message, joined
from netspot.methods import places
from netspot.methods.places import Read

__all__ = ["Read", "read_places"]


def read_places(
    given: Any, near: Extent, events: EventTable, *, name: str | None = None, where: Any = None, crs: Any = None
) -> Read:
    """Read facilities or controls. What the reader says of events is turned into what applies to them."""
    try:
        return places.read_places(given, near, events.parameters, name=name, where=where, crs=crs)
    except places.FarPlacesError as error:
        cause = (
            "{source}: no facility or other place in it lies near the streets. They may be of another town, have x "
            "and y swapped, or be in another CRS, which --facilities-crs sets."
        )
        raise InputError(Message(cause, source=str(error))) from None
    except InputError as error:
        advice = (
            (r"`where", Message("For facilities, that is --facilities-where.")),
            (r"`events_crs", Message("For facilities, the CRS is set by --facilities-crs.")),
            (r"`x\b", "For facilities, name the columns lon and lat, or x and y, instead."),
        )
        more = (text for keyword, text in advice if re.search(keyword, str(error)))
        raise InputError(joined([error.message, *more])) from None
