"""What the lists of predicted events, of sites and of corridors, show alike."""

from netspot.events.conditions import A_MASK, in_words
from netspot.events.table import EventTable
from netspot.results.hotspot_view import EVENTS, with_doubt
from netspot.results.view import Column, Form

# The gap takes a method's own sentence.
LIMITS = (
    "The list says where events are to be expected if streets and traffic stay as they were, not why, nor where a "
    "measure would help most. {} Events that were not recorded, or not located, play no part."
)


def predicted_column(per: str) -> Column:
    """Return the column of the events to expect `per` year or period."""
    return Column("predicted", f"Predicted per {per}", Form.AMOUNT)


def target_noun(rows: EventTable, *, described: bool = False) -> str:
    """Name the events that are predicted; if `described`, by their condition where that can be told."""
    noun = "events" if rows.target is None else "target events"
    if described and rows.target is not None and A_MASK not in rows.parameters["target"]:
        noun = f"events with {in_words(rows.parameters['target'])}"
    return noun if rows.weight is None else f"weighted {noun}"


def the_first(name: str, pile: int) -> str:
    """Return the end of a sentence of findings, which names the first place if it has a name."""
    return f"; the first is {with_doubt(name, pile)}." if name else "."


def counts_shown(rows: EventTable, where: str) -> tuple[list[Column], list[tuple[str, str]]]:
    """Return the columns of what happened, and their entries in the glossary."""
    if rows.target is None:
        return [EVENTS], [("Events", f"is how many happened {where}.")]
    columns = [Column("n", "Target events", Form.COUNT), Column("n_all", "All events", Form.COUNT)]
    return columns, [
        ("Target events", f"is how many of the events to predict happened {where}."),
        ("All events", "counts the others too. Many of them can put a place on the list before it has a target event."),
    ]
