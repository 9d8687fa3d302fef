"""What the app calls the options, and how it writes netspot's sentences with those names."""

import re
from typing import Any, NamedTuple

from netspot.app.workspace import Workspace
from netspot.errors import InputError
from netspot.io.text import readable
from netspot.messages import COMMAND, Message, Text, joined, written
from netspot.messages.quantities import METRIC, US, Quantity, Units
from netspot.messages.readers import Mention

# Where an option's own name would not do as the label of its field.
_LABELS = {
    "alpha": "Risk of a false alarm",
    "area_name": "Column that names the districts",
    "areas": "Districts",
    "boundary": "Study area",
    "cases": "Cases among all events",
    "controls": "Points to compare with",
    "cost": "Cost of an event",
    "count": "Column of counts",
    "date": "Date of the change",
    "date_order": "Order of day and month",
    "days": "Bands of days",
    "events_crs": "Coordinate system of the events",
    "every_row": "Each row is an event",
    "exposure": "Column of traffic",
    "exposure_file": "File of traffic counts",
    "exposure_year": "Year of the counts",
    "facilities_crs": "Coordinate system of the facilities",
    "facilities_where": "Use only these facilities",
    "facility_name": "Column that names the facilities",
    "gap": "Time for the works",
    "id": "Column that identifies an event",
    "keep": "Columns to break down by",
    "keep_rows": "Keep these rows after all",
    "kind": "Kind of site",
    "max_snap": "Farthest from a street",
    "min_llr": "Least strength",
    "network_type": "Kind of network",
    "node_tolerance": "Widest gap to close",
    "previous": "Folder of an earlier result",
    "radii": "Bands of distance",
    "share": "Share of the streets to list",
    "since": "From",
    "split_crossings": "Join lines wherever they cross",
    "step": "Step of time",
    "strata": "Column of street classes",
    "street_id": "Column of street ids",
    "street_name": "Columns of street names",
    "streets_crs": "Coordinate system of the streets",
    "streets_where": "Use only these streets",
    "subject": "What to call the events",
    "target": "Events that matter most",
    "test_since": "Check the list on events since",
    "time": "Column of dates",
    "timezone": "Time zone",
    "top": "How many to list",
    "treated": "Places that were changed",
    "until": "To",
    "weight": "Weight of an event",
    "where": "Use only these events",
    "x": "Column of x or longitude",
    "y": "Column of y or latitude",
}


def label(name: str) -> str:
    """Return what the field of an option is called."""
    spelled = re.sub(r"^(max|min)_", r"\1imum_", name).replace("_", " ")
    return _LABELS.get(name, spelled.capitalize())


def in_a_form(text: Text, units: Units = METRIC) -> str:
    """Write a sentence with its advice, and with the labels of fields for its options."""

    def called(mention: Mention) -> str:
        name, value = mention.name, mention.value
        if name.startswith("no_"):
            name, value = name.removeprefix("no_"), "off"
        shown = value.written(units) if isinstance(value, Quantity) else value
        return f"“{label(name)}”" if shown is None else f"“{label(name)}: {shown}”"

    return written(joined([text]).naming(called), COMMAND.using(units))


class Wording(NamedTuple):
    """Writes for one tab: in its `units`, and without the folders in which its uploads lie."""

    workspace: Workspace
    units: str | None = None

    def say(self, text: Text) -> str:
        """Write a sentence."""
        return readable(self.workspace.hidden_in(in_a_form(text, US if self.units == "us" else METRIC)))

    def problem(self, text: Text, key: str | None = None, table: str = "") -> dict[str, Any]:
        """Return a refusal, with the `keys` of the fields beside which it may stand, the likeliest first."""
        named = text.options if isinstance(text, Message) else []
        keys = [*named, key] if key == "file" else [key, *named]
        return {"text": self.say(text), "table": table, "keys": [each.removeprefix("no_") for each in keys if each]}

    def problems(self, error: InputError) -> list[dict[str, Any]]:
        """Return all that an error holds."""
        held = [self.problem(each.message, each.key, each.table) for each in getattr(error, "problems", ())]
        return held or [self.problem(error.message)]
