"""The options of `rank`."""

from netspot.options import Option, required

ORDERS = ("total", "rate", "excess")
KINDS = ("intersection", "block")

OVERLAY = required(
    "overlay", "Events on streets, from `Network.overlay`. Its `target` and `weight`, if any, say what is predicted."
)
TOP = Option("top", None, "List this many sites instead of a --share.", "N")
KIND = Option("kind", None, "List only intersections, or only blocks.", "|".join(KINDS))
ORDER = Option(
    "order",
    None,
    "total: by predicted events, the default with --top. rate: by those per length of street, the default otherwise. "
    "excess: by those beyond what is typical of sites of the same kind, length, traffic and class.",
    "|".join(ORDERS),
)
