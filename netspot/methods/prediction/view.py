"""What the lists of predicted events, of sites and of corridors, show alike."""

from typing import NamedTuple

from netspot.events.conditions import A_MASK, in_words
from netspot.events.table import EventTable
from netspot.messages import Message, Text
from netspot.messages.quantities import amount, money
from netspot.methods.prediction.options import CURRENCY
from netspot.results.hotspot_view import EVENTS, with_doubt
from netspot.results.view import Column, Form


class Stake(NamedTuple):
    """What a result's figures are of: the `events`, also as `described` by their condition, or their cost.

    Only a cost has a `currency`.
    """

    events: str
    described: str
    currency: str | None

    @classmethod
    def of(cls, rows: EventTable, currency: str = CURRENCY.default) -> "Stake":
        """Return what is at stake in some rows."""
        sign = None if rows.parameters.get("cost") is None else " ".join(str(currency).split())
        return cls(target_noun(rows), target_noun(rows, described=True), sign)

    @property
    def is_money(self) -> bool:
        """Whether the figures are costs."""
        return self.currency is not None

    @property
    def form(self) -> Form:
        """How a table shows the figures."""
        return Form.MONEY if self.is_money else Form.AMOUNT

    @property
    def ranked_by(self) -> Text:
        """What is predicted, in a word."""
        return "cost" if self.is_money else Message("<events>")

    @property
    def parameters(self) -> dict[str, str]:
        """What run.json says of it."""
        return {} if self.currency is None else {"currency": self.currency}

    def figure(self, value: float) -> str:
        """Write a number of events, or an amount of money."""
        return amount(value) if self.currency is None else money(value, self.currency)

    def predicted(self, per: str) -> tuple[Column, tuple[str, str]]:
        """Return the column of what to expect `per` year or period, and its entry in the glossary."""
        if not self.is_money:
            return predicted_column(per), ("Predicted", f"is how many {self.events} to expect there per {per}.")
        explained = ("Predicted cost", f"is what the {self.events} there can be expected to cost per {per}.")
        return Column("predicted", f"Predicted cost per {per}", Form.MONEY), explained


def predicted_column(per: str) -> Column:
    """Return the column of the events to expect `per` year or period."""
    return Column("predicted", f"Predicted per {per}", Form.AMOUNT)


def limits(own: str) -> Message:
    """Say what a list does not tell, with a method's `own` sentence."""
    return Message(
        "The list says where <events> are to be expected if streets and traffic stay as they were, not why, nor where "
        "a measure would help most. {own} <Events> that were not recorded, or not located, play no part.",
        own=own,
    )


def target_noun(rows: EventTable, *, described: bool = False) -> str:
    """Name the events that are predicted, in the user's words or else, if `described`, by their condition."""
    noun = "events" if rows.target is None else "target events"
    if described and rows.target is not None and A_MASK not in rows.parameters["target"]:
        noun = f"events with {in_words(rows.parameters['target'])}"
    noun = rows.parameters.get("subject") or noun
    return noun if rows.weight is None or rows.parameters.get("cost") else f"weighted {noun}"


def the_first(name: str, pile: int) -> str:
    """Return the end of a sentence of findings, which names the first place if it has a name."""
    return f"; the first is {with_doubt(name, pile)}." if name else "."


def counts_shown(rows: EventTable, where: str) -> tuple[list[Column], list[tuple[Text, Text]]]:
    """Return the columns of what happened, and their entries in the glossary."""
    if rows.target is None:
        return [EVENTS], [(EVENTS.title, f"is how many happened {where}.")]
    targets = Column("n", Message("<Target events>"), Form.COUNT)
    every = Column("n_all", Message("All <*events>"), Form.COUNT)
    return [targets, every], [
        (targets.title, Message("is how many of the <events> to predict happened {where}.", where=where)),
        (every.title, "counts the others too. Many of them can put a place on the list before it has any of those."),
    ]
