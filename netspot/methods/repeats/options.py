"""The options of `repeats`."""

from netspot.options import Option

RADII = Option(
    "radii",
    "100,200,400",
    "The upper ends of the bands of distance along the streets, in meters or with a unit: 400ft,800ft. The same place "
    "is always a band of its own.",
    "DISTANCE,...",
    more="It may also be a list.",
)
DAYS = Option(
    "days", "7,14,28", "The upper ends of the bands of days between two events.", "N,...", more="It may also be a list."
)
TOP = Option("top", None, "List at most this many chains, the longest first.", "N")
