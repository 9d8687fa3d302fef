"""How a ranked list of sites is shown."""

import pandas as pd

from netspot.events.table import EventTable
from netspot.messages import Message, Text
from netspot.messages.quantities import counted, percent
from netspot.methods.prediction.forecast import COMING_YEARS, Forecast
from netspot.methods.prediction.view import Stake, counts_shown, limits, the_first
from netspot.results.hotspot_view import LENGTH, RANK, WHERE
from netspot.results.view import Column, Form, Look, Role, View

SITES = Look(Role.DATA, as_table=True, as_layer=True)

_ORDERED = {
    "total": ", whatever a site's length.",
    "rate": " per length of street, so a short site may precede a busier one.",
    "excess": " beyond what is typical of similar sites.",
}
_NO_TEST = "It is no test: it has its length even where no place stands out."
_LENGTH = ("Length", "is the street that the site covers: for an intersection, its arms together.")
_TREND = (
    "Trend",
    Message("marks a site whose <events> have clearly risen or fallen, compared with those of all streets."),
)
# A list is firm, or fairly so, if other events would give these shares of it again.
_FIRMNESS = {"firm": 0.8, "fairly firm": 0.6, "not firm": 0.0}


def ordered(order: str, stake: Stake) -> Text:
    """Say what the ranks go by."""
    return "Ranks go by predicted " + stake.ranked_by + _ORDERED[order]


def list_view(
    sites: pd.DataFrame,
    size: int,
    kept: int,
    order: str,
    rows: EventTable,
    predicted: Forecast,
    alike: str,
    kind: str | None,
) -> View:
    """Return the view of the first `size` of all `sites`, of which other events would have `kept` so many.

    `alike` says what similar sites have in common, and `kind` what all listed ones are, if only those could be.
    """
    listed, per, stake = sites[:size], predicted.per, predicted.stake
    share, held = (percent(listed[name].sum() / sites[name].sum()) for name in ("length", "predicted"))
    counts, explained = counts_shown(rows, "at the site")
    column, entry = stake.predicted(per)
    explained.append(entry)
    places = f"This {kind or 'place'}" if size == 1 else f"These {size:,} {kind or 'place'}s"
    to_act_on, total = f"{counted(size, kind or 'site')} to act on", stake.figure(listed["predicted"].sum())
    if "area" in sites:
        to_act_on += f" in {counted(listed['area'].nunique(), 'area')}"
    if order == "excess":
        figures = [Column(name, name.capitalize(), stake.form) for name in ("typical", "excess")]
        explained.append(("Typical", f"is what sites of the same {alike} have, and excess what this one has more."))
        excess = stake.figure(max(listed["excess"].sum(), 0))
        more = f"{excess} more" if stake.is_money else f"{excess} more {stake.events}"
        had = f"{stake.described} that cost {total}" if stake.is_money else f"{total} {stake.described}"
        headline = f"{to_act_on}, as worse than similar ones: {more} a {per}"
        finding = (
            f"{places} can be expected to have {had} a {per}, which is {excess} more than sites of the same {alike}"
        )
    else:
        figures = [*(Column(name, name.capitalize(), stake.form) for name in ("low", "high")), LENGTH]
        once = f"{'cost' if stake.is_money else 'count'} in the next period"
        coming = f"yearly average over the next {COMING_YEARS} years" if per == "year" else once
        explained += [("Low and high", f"bound the site's {coming}, nine times in ten."), _LENGTH]
        headline = f"{to_act_on}: {share} of the streets, {held} of "
        finding = f"{places} {'is' if size == 1 else 'are'} {share} of the streets, and can be expected to have "
        if stake.is_money:
            whole = stake.figure(sites["predicted"].sum())
            headline += f"the predicted cost, {total} a {per}"
            finding += f"{stake.described} that cost {total} a {per}, or {held} of the {whole} on all streets"
        else:
            headline += f"the predicted {stake.events}" if rows.parameters.get("subject") else "what is predicted"
            finding += f"{held} of the coming {stake.described}"
    if (listed["trend"] != "").any():
        figures.append(Column("trend", "Trend", Form.TEXT))
        explained.append(_TREND)
    sentences = finding + the_first(sites["name"][0], sites["pile"][0]), _firmness(size, kept, rows), predicted.trend
    return View(
        headline=headline,
        columns=(RANK, *counts, column, *figures, WHERE),
        color=RANK,
        order=ordered(order, stake),
        glossary=tuple(explained),
        limits=limits(_NO_TEST),
        main=None,
        looks={},
        topic="Where to act first",
        finding=" ".join(filter(None, sentences)),
    )


def describe_trends(listed: pd.DataFrame) -> list[Text]:
    """Say how many listed sites have a trend of their own."""
    found = {"risen": (listed["trend"] == "rising").sum(), "fallen": (listed["trend"] == "falling").sum()}
    said = " and ".join(f"{verb} at {sites:,}" for verb, sites in found.items() if sites)
    sentence = "Compared with all streets, <events> have clearly {said} of the listed sites, whose predictions follow."
    return [Message(sentence, said=said)] if said else []


def _firmness(size: int, kept: int, rows: EventTable) -> str:
    events = rows.parameters.get("subject") or "events"
    word = next(word for word, least in _FIRMNESS.items() if kept >= least * size)
    one = "most likely give the same place" if kept else "most likely give another place"
    outcome = f"give about {kept:,} of its {size:,} places again" if size > 1 else one
    return f"The list is {word}: as many other {events} from the same streets would {outcome}."
