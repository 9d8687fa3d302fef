"""The options of `emerging`, on streets and in the plane."""

from netspot.options import DISTANCE, Option, required

MAX_RADIUS = required("max_radius", "The largest radius of a hotspot.", DISTANCE)
STEP = Option(
    "step",
    "1d",
    "Count the events in steps of this length, such as 1d, 2w, 1mo or 1y.",
    "LENGTH",
    "Time",
    "Steps are counted back from the last day. Months and years follow the calendar.",
)
MAX_DURATION = Option(
    "max_duration",
    None,
    "The longest that a hotspot lasts, in steps or as 7d, 2w or 6mo; by default 30 steps, but at most six months.",
    "LENGTH",
    "Time",
    "The default is never more than half of the period. With --retrospective it may be more than six months.",
)
RETROSPECTIVE = Option(
    "retrospective", False, "Find hotspots at any time, and not only those that last to the end.", None, "Time"
)
WEEKDAYS = Option(
    "weekdays",
    True,
    "With daily steps over eight weeks or more, allow for places that are busy on some days of the week.",
    None,
    "Time",
)

ALL = (MAX_RADIUS, STEP, MAX_DURATION, RETROSPECTIVE, WEEKDAYS)
