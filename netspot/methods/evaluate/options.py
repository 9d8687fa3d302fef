"""The options of `evaluate`."""

from netspot.options import DISTANCE, Option, required

OVERLAY = required(
    "overlay",
    "Events with dates, on the treated streets and on many others, from `Network.overlay`. Its `target` and `weight`, "
    "if any, say what is counted.",
)
TREATED = required(
    "treated",
    'The places that were changed: a name such as "5th Ave & Spring St" or "Main St from 1st Ave to 9th Ave", or a '
    "file of points, lines or polygons. Several may be given.",
    "PLACES",
)
DATE = Option(
    "date",
    None,
    "When the change began: 2015, 2015-08 or 2015-08-17. A file of places may have a column of dates instead.",
    "DATE",
)
YEARS = Option(
    "years",
    None,
    "How many years to compare on each side, or before and after as in 5,2. By default 3, or as many as the data have.",
    "YEARS",
)
GAP = Option("gap", None, "Leave out so long after the date, for the works: 6w, 3mo or 1y.", "DURATION")
RING = Option(
    "ring", 200.0, "Streets this near to the places are reported apart, since events may have moved there.", DISTANCE
)
