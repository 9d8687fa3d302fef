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
    "bandwidth": "Width of the smoothing",
    "boundary": "Study area",
    "cases": "Cases among all events",
    "controls": "Points to compare with",
    "cost": "Cost of an event",
    "count": "Column of counts",
    "date": "Date of the change",
    "date_order": "Order of day and month",
    "days": "Bands of days",
    "decimal": "Decimal mark",
    "encoding": "Encoding of the text",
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
    "iterative": "Search again without each hotspot",
    "keep": "Columns to break down by",
    "keep_rows": "Keep these rows after all",
    "kind": "Kind of site",
    "max_distance": "Farthest from the path",
    "max_snap": "Farthest from a street",
    "min_inner": "Least radius of the hole",
    "min_llr": "Least strength",
    "min_width": "Least width of the ring",
    "network_type": "Kind of network",
    "node_tolerance": "Widest gap to close",
    "piece": "Length of a piece",
    "previous": "Folder of an earlier result",
    "radii": "Bands of distance",
    "retrospective": "Also look for past rises",
    "ring": "Width of the surroundings",
    "separator": "Mark between the columns",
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
    "unit": "Width of a band",
    "until": "To",
    "weekdays": "Allow for days of the week",
    "weight": "Weight of an event",
    "where": "Use only these events",
    "x": "Column of x or longitude",
    "y": "Column of y or latitude",
    "years": "Years to compare",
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
        said, named = self.say(text), text.options if isinstance(text, Message) else []
        # A refusal of a column's cells calls the column by what it is used for.
        named = [*named, *re.findall(r"\bthe (count|exposure|weight|cost) '", said)]
        lacking = [name for name in named if re.search(f"(Give|needs) “{re.escape(label(name))}”", said)]
        keys = dict.fromkeys([*named, key] if key == "file" else [*lacking, key, *named])
        return {"text": said, "table": table, "keys": [each.removeprefix("no_") for each in keys if each]}

    def problems(self, error: InputError) -> list[dict[str, Any]]:
        """Return all that an error holds."""
        held = [self.problem(each.message, each.key, each.table) for each in getattr(error, "problems", ())]
        return held or [self.problem(error.message)]
