"""The options of `near`."""

from netspot.options import DISTANCE, Option, required

FACILITIES = Option(
    "facilities",
    None,
    "The bars, stations, schools or the like: a table or GIS file as for the events, of points, polygons or lines.",
    "FILE",
    more="They may also be a DataFrame or a GeoDataFrame.",
    required=True,
)
MAX_RADIUS = required("max_radius", "Count events up to this distance from a facility, along the streets.", DISTANCE)
STEPS = Option("steps", 20, "How many evenly spaced distances are compared.", "N")
TOP = Option("top", None, "List at most this many facilities, those with the most extra events first.", "N")
CONTROLS = Option(
    "controls",
    None,
    "Compare the facilities with the places of this file, such as all shops, and not with places along the streets.",
    "FILE",
    "Comparison",
    "They may have any form that the facilities can have.",
)
FACILITY_NAME = Option(
    "facility_name",
    None,
    "The column that names the facilities, if netspot does not find it or takes another.",
    "COLUMN",
    "Facilities",
)
FACILITIES_WHERE = Option(
    "facilities_where",
    None,
    "Keep the facilities that meet a condition, such as amenity=bar. Several may be given.",
    "CONDITION",
    "Facilities",
)
FACILITIES_CRS = Option(
    "facilities_crs", None, "The CRS of the facilities and controls, if netspot does not find it.", "CRS", "Facilities"
)

ALL = (FACILITIES, MAX_RADIUS, STEPS, TOP, CONTROLS, FACILITY_NAME, FACILITIES_WHERE, FACILITIES_CRS)
