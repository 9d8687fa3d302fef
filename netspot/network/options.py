"""The options for choosing, naming and identifying streets, and for their counts' year."""

from netspot.options import Option, required

STREETS = required("streets", "A file of street center lines, a data frame of them, or a NetworkX or OSMnx graph.")
STREETS_WHERE = Option(
    "streets_where",
    None,
    "Use only the streets that meet a condition, such as highway!=motorway. Several may be given.",
    "CONDITION",
    "Streets",
    "It takes all forms that the events' `where` does.",
)
STREET_NAME = Option(
    "street_name",
    None,
    "Build the streets' names from these columns, in this order, if netspot does not find them.",
    "COLUMN,...",
    "Streets",
    "It may also be a list.",
)
STREET_ID = Option(
    "street_id",
    None,
    "Give each listed place the street_ids of the lines that it lies on, from this column.",
    "COLUMN",
    "Streets",
    "It may also name a level of a frame's index.",
)
EXPOSURE_YEAR = Option(
    "exposure_year",
    None,
    "Use only the counts of this year. By default each street has those nearest to the events' period.",
    "YEAR",
    "Comparison",
)
