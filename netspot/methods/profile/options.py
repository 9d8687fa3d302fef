"""The options of `profile`."""

from netspot.options import Option, required

OVERLAY = required(
    "overlay",
    "Events on streets, from `Network.overlay`. Each column that it keeps is counted by its values, and its `target`, "
    "if any, is shown beside all events. The network's `strata` are the classes of street.",
)
PLACE = Option(
    "place",
    None,
    'Describe only this place, and compare it with similar ones: a name such as "5th Ave & Spring St" or "Main St from '
    '1st Ave to 9th Ave", or a site_id.',
    "NAME",
)
