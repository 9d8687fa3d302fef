"""The events' dates: `infer` decides which columns hold them and how, and `parse` reads them so."""

from dataclasses import dataclass

from netspot.events.dates.infer import NoDatesError
from netspot.events.dates.parse import ParsedDates
from netspot.messages import Text

__all__ = ["EventDates", "NoDatesError"]


@dataclass(frozen=True, eq=False, kw_only=True)
class EventDates(ParsedDates):
    """When each event was, as ``datetime64[us]``, with the `column` that says so and a `note` for the summary."""

    column: str
    note: Text
