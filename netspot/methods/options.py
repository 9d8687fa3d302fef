"""The options that all lists of places on streets share."""

from netspot.options import Option
from netspot.results.options import PREVIOUS

AREAS = Option(
    "areas",
    None,
    "Polygons, such as districts. The list names each place's area, and its length holds in each. Places outside all "
    "of them are not listed.",
    "FILE",
    more="It may also be a GeoDataFrame.",
)
AREA_NAME = Option("area_name", None, "The column that names the --areas, if netspot takes another.", "COLUMN")

LISTING = (AREAS, AREA_NAME, PREVIOUS)
