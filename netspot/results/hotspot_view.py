"""How a list of tested hotspots is shown, unless its method says otherwise."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from netspot.messages import Message, Text
from netspot.messages.quantities import amount, counted
from netspot.results.view import Column, Form, Look, Role, View

BACKDROP = Look(Role.BACKDROP)
SCORES = Look(Role.SCORES)
TABLE = Look(Role.DATA, as_table=True)

RANK = Column("rank", "Rank", Form.COUNT)
EVENTS = Column("n", Message("<Events>"), Form.COUNT)
EXPECTED = Column("expected", "Expected", Form.AMOUNT)
RELATIVE_RISK = Column("relative_risk", "Rel. risk", Form.AMOUNT)
RADIUS = Column("radius", "Radius", Form.SIZE)
LENGTH = Column("length", "Length", Form.SIZE)
INNER_AND_OUTER = (Column("inner", "Inner", Form.SIZE), Column("outer", "Outer", Form.SIZE))
P_VALUE = Column("p_value", "p", Form.P_VALUE)
WHERE = Column("name", "Where", Form.PLACE)

CENTER = ("Where", "is the hotspot's center.")
_GLOSSARY = (
    ("Expected", Message("is the number of <events> that the comparison predicts in the hotspot.")),
    ("Relative risk", "is the rate inside over the rate outside: 3 means three times as high."),
    ("p", "says how rarely chance alone gives so many: 0.01 means once in 100 times."),
)
_EVENTS, _CASES = Message("<events>"), Message("<cases>")
_BAND = ("Inner and outer", "are the distances from the middle at which the hotspot begins and ends.")
_LIMITS = Message(
    "A hotspot says that <events> concentrate there, not why, and not that each person there runs a higher risk. "
    "A place outside every hotspot is not thereby safe. <Events> that were not recorded, or not located, play no part."
)


def hotspot_view(hotspots: pd.DataFrame, run: Mapping[str, Any], sizes: Sequence[Column] = ()) -> View:
    """Return the view of a run's hotspots, whose table also shows their `sizes`."""
    center, band = [CENTER] if "name" in hotspots else [], [_BAND] if INNER_AND_OUTER[0] in sizes else []
    return View(
        headline=hotspot_headline(len(hotspots), run["parameters"], run.get("passing")),
        columns=(RANK, EVENTS, EXPECTED, RELATIVE_RISK, *sizes, P_VALUE, WHERE),
        color=EVENTS,
        glossary=(*center, *_GLOSSARY, *band),
        limits=_LIMITS,
        main=None,
        looks={},
        topic=Message("Where <events> concentrate"),
        finding=_finding(hotspots, run["parameters"], run.get("passing")),
    )


def hotspot_headline(count: int, parameters: Mapping[str, Any], passing: int | None = None) -> str:
    """Say in a line how many hotspots are listed with these `parameters`, of so many `passing` if that is known."""
    kind = "untested candidate" if parameters.get("simulations") == 0 else "significant hotspot"
    found = counted(count, kind) if count else f"No {kind.removeprefix('untested ')}"
    if count and (count == parameters.get("top") if passing is None else count < passing):
        of_all = f"the {kind}s" if passing is None else counted(passing, kind)
        found = f"The {f'{count:,} ' * (count > 1)}strongest of {of_all}"
        if "area_name" in parameters:
            found = f"By area, {count:,} of {of_all}"
    least = parameters.get("min_llr")
    return f"{found} with a log likelihood ratio of at least {least:,g}" if least else found


def rules_out_chance(parameters: Mapping[str, Any]) -> bool:
    """Tell whether a test was strict enough to say in plain words that chance cannot explain its hotspots."""
    return (
        parameters.get("simulations") != 0 and parameters.get("test") != "normal" and parameters.get("alpha", 0) <= 0.1
    )


def with_doubt(name: str, pile: int) -> str:
    """Name a place in a sentence, with a caveat if it holds a `pile` of so many events on one point."""
    return f"{name} (perhaps only a default location: {pile:,} of its records lie on one point)" if pile else name


def places_found(count: int, parameters: Mapping[str, Any], passing: int | None) -> tuple[int, bool]:
    """Return how many places pass, and whether that is only the least: a list that was cut may not tell."""
    return passing or count, bool(parameters.get("min_llr")) or (passing is None and count == parameters.get("top"))


def strongest(count: int, name: str, events: int, expected: float, noun: Text = _EVENTS, when: str = "") -> Text:
    """Return the end of a sentence of findings, which tells of the first of so many hotspots."""
    subject = "it" if count == 1 else "the strongest"
    place = (f"it lies around {name}, and" if count == 1 else f"{subject}, around {name},") if name else subject
    usual = "less than one" if expected < 1 else f"about {expected:,.0f}" if expected >= 10 else amount(expected)
    many: Text = f"{events:,} " + noun if events != 1 else "one"
    held = "had " + many + f" {when}," if when else "has " + many
    return f"{place} " + held + f" where {usual} would be expected."


def _finding(hotspots: pd.DataFrame, parameters: Mapping[str, Any], passing: int | None) -> Text:
    count, is_tested = len(hotspots), rules_out_chance(parameters)
    noun = _CASES if parameters.get("cases") or parameters.get("controls") else _EVENTS
    if not count:
        if parameters.get("min_llr") or parameters.get("simulations") == 0:
            return "No place stands out enough to be listed."
        return Message("No place was found with more {noun} than chance can explain.", noun=noun)
    count, is_cut = places_found(count, parameters, passing)
    places = f"{'At least ' if is_cut else ''}{counted(count, 'place')} {'has' if count == 1 else 'have'}"
    found = "more " + noun + (" than chance can explain" if is_tested else " than expected, perhaps by chance")
    first = hotspots.iloc[0]
    name = with_doubt(first.get("name", ""), int(first.get("pile", 0)))
    return f"{places} " + found + "; " + strongest(count, name, int(first["n"]), first["expected"], noun)
