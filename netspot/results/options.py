"""The option that compares a list with an earlier one."""

from netspot.options import Option

PREVIOUS = Option(
    "previous",
    None,
    "An earlier result, to say which places are new and which have left. It may be the folder that is written to, "
    "and need not exist on a first run.",
    "FOLDER",
    more="It may also be a `Result`.",
)
