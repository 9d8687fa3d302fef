"""How a ranked list of sites is shown."""

import pandas as pd

from netspot.events.table import EventTable
from netspot.messages.quantities import amount, counted, percent
from netspot.methods.prediction.forecast import COMING_YEARS, Forecast
from netspot.methods.prediction.view import LIMITS, counts_shown, predicted_column, target_noun, the_first
from netspot.results.hotspot_view import LENGTH, RANK, WHERE
from netspot.results.view import Column, Form, Look, Role, View

SITES = Look(Role.DATA, as_table=True, as_layer=True)
ORDERED = {
    "total": "Ranks go by predicted events, whatever a site's length.",
    "rate": "Ranks go by predicted events per length of street, so a short site may precede a busier one.",
    "excess": "Ranks go by predicted events beyond what is typical of similar sites.",
}

_NO_TEST = "It is no test: it has its length even where no place stands out."
_LENGTH = ("Length", "is the street that the site covers: for an intersection, its arms together.")
_TREND = ("Trend", "marks a site whose events have clearly risen or fallen, compared with those of all streets.")
# A list is firm, or fairly so, if other events would give these shares of it again.
_FIRMNESS = {"firm": 0.8, "fairly firm": 0.6, "not firm": 0.0}


def list_view(
    sites: pd.DataFrame, size: int, kept: int, order: str, rows: EventTable, predicted: Forecast, alike: str
) -> View:
    """Return the view of the first `size` of all `sites`, of which other events would have `kept` so many.

    `alike` says what similar sites have in common.
    """
    listed, per, noun = sites[:size], predicted.per, target_noun(rows)
    share, held = (percent(listed[name].sum() / sites[name].sum()) for name in ("length", "predicted"))
    counts, explained = counts_shown(rows, "at the site")
    explained.append(("Predicted", f"is how many {noun} to expect there per {per}."))
    places = "This place" if size == 1 else f"These {size:,} places"
    if order == "excess":
        figures = [Column(name, name.capitalize(), Form.AMOUNT) for name in ("typical", "excess")]
        explained.append(("Typical", f"is what sites of the same {alike} have, and excess what this one has more."))
        excess = amount(max(listed["excess"].sum(), 0))
        headline = f"{counted(size, 'site')} to act on, as worse than similar ones: {excess} more {noun} a {per}"
        finding = (
            f"{places} can be expected to have {amount(listed['predicted'].sum())} {target_noun(rows, described=True)} "
            f"a {per}, which is {excess} more than sites of the same {alike}"
        )
    else:
        figures = [*(Column(name, name.capitalize(), Form.AMOUNT) for name in ("low", "high")), LENGTH]
        coming = f"yearly average over the next {COMING_YEARS} years" if per == "year" else "count in the next period"
        explained += [("Low and high", f"bound the site's {coming}, nine times in ten."), _LENGTH]
        headline = f"{counted(size, 'site')} to act on: {share} of the streets, {held} of what is predicted"
        finding = (
            f"{places} {'is' if size == 1 else 'are'} {share} of the streets, and can be expected to have {held} of "
            f"the coming {target_noun(rows, described=True)}"
        )
    if (listed["trend"] != "").any():
        figures.append(Column("trend", "Trend", Form.TEXT))
        explained.append(_TREND)
    sentences = finding + the_first(sites["name"][0], sites["pile"][0]), _firmness(size, kept), predicted.trend
    return View(
        headline=headline,
        columns=(RANK, *counts, predicted_column(per), *figures, WHERE),
        color=RANK,
        order=ORDERED[order],
        glossary=tuple(explained),
        limits=LIMITS.format(_NO_TEST),
        main=None,
        looks={},
        topic="Where to act first",
        finding=" ".join(filter(None, sentences)),
    )


def describe_trends(listed: pd.DataFrame) -> list[str]:
    """Say how many listed sites have a trend of their own."""
    found = {"risen": (listed["trend"] == "rising").sum(), "fallen": (listed["trend"] == "falling").sum()}
    said = " and ".join(f"{verb} at {sites:,}" for verb, sites in found.items() if sites)
    sentence = f"Compared with all streets, events have clearly {said} of the listed sites, whose predictions follow."
    return [sentence] if said else []


def _firmness(size: int, kept: int) -> str:
    word = next(word for word, least in _FIRMNESS.items() if kept >= least * size)
    one = "most likely give the same place" if kept else "most likely give another place"
    outcome = f"give about {kept:,} of its {size:,} places again" if size > 1 else one
    return f"The list is {word}: as many other events from the same streets would {outcome}."
