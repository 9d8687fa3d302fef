"""The options of `corridors`."""

from netspot.options import DISTANCE, Option, required

OVERLAY = required(
    "overlay",
    "Events on streets, from `Network.overlay`. Its `target` and `weight`, if any, say what is predicted and "
    "tested. The test allows for the network's exposure and strata.",
)
TOP = Option("top", None, "List this many corridors instead of a --share.", "N")
MIN_LENGTH = Option(
    "min_length",
    None,
    "The length of the shortest corridor. By default half a mile, or 400 m where few streets are so long.",
    DISTANCE,
)
