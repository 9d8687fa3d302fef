"""How a list of corridors is shown, and the sentences that explain it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtrc

from netspot.arrays import Ints, Objects
from netspot.events.counts import Counts
from netspot.events.table import EventTable
from netspot.messages import Message, Text
from netspot.messages.quantities import counted, percent
from netspot.methods.prediction.forecast import Forecast
from netspot.methods.prediction.view import counts_shown, limits, the_first
from netspot.results.hotspot_view import LENGTH, P_VALUE, RANK, WHERE
from netspot.results.view import View
from netspot.significance.settings import Settings

_UNUSUAL = 0.05
_NO_TEST = (
    "It has its length even where no street stands out, and a corridor that is not significant is not thereby safe."
)


class Shares(NamedTuple):
    """What the list has of the `streets`' length, of the target `events` or their weight, and of those `predicted`."""

    streets: float
    events: float
    predicted: float


def list_view(names: Objects, pile: Ints, shares: Shares, rows: EventTable, predicted: Forecast) -> View:
    """Return the view of the corridors with these names, whose headline has the sentence that a city publishes."""
    size, streets, events = len(names), percent(shares.streets), percent(shares.events)
    stake = predicted.stake
    kind = rows.parameters.get("subject") or ("events" if rows.target is None else "target events")
    held = f"{events} of the {kind}" + ("" if rows.weight is None else ", by weight")
    counts, explained = counts_shown(rows, "on the corridor, with an intersection's on the first corridor only")
    corridors = "This corridor is" if size == 1 else f"These {size:,} corridors are"
    per, first = predicted.per, the_first(names[0], int(pile[0]))
    had = f"{corridors} {streets} of the streets, and had {events} of the {stake.described}{first}"
    plan = f"As those helped to choose the list, plan with {percent(shares.predicted)} of the coming ones."
    if stake.is_money:
        past, coming = float(predicted.counts.worth.sum()), predicted.yearly(predicted.prediction.predicted).sum()
        held = f"{events} of the cost of the {kind}"
        had = (
            f"{corridors} {streets} of the streets, and had {stake.described} that cost "
            f"{stake.figure(shares.events * past)}, or {events} of the {stake.figure(past)} on all streets{first}"
        )
        plan = (
            f"As those helped to choose the list, plan with {stake.figure(shares.predicted * coming)} a {per}, or "
            f"{percent(shares.predicted)} of the coming cost."
        )
    column, entry = stake.predicted(per)
    return View(
        headline=f"These {streets} of streets hold {held}: {counted(size, 'corridor')}",
        columns=(RANK, *counts, column, LENGTH, P_VALUE, WHERE),
        color=RANK,
        order=Message(
            "Ranks go by predicted {what} per length of street, so a short corridor may precede a busier one.",
            what=stake.ranked_by,
        ),
        glossary=(
            *explained,
            entry,
            ("Length", "counts a divided road once."),
            (
                "p",
                Message(
                    "says how rarely chance alone makes any stretch of street stand out as much. With a p near 1, a "
                    "corridor is listed for its many <events>, and not because they are more than the comparison "
                    "explains."
                ),
            ),
        ),
        limits=limits(_NO_TEST),
        main=None,
        looks={},
        topic="The streets to act on first",
        finding=f"{had} {plan} {predicted.trend}".strip(),
    )


def describe_counts(judged: Mapping[str, float] | None) -> list[str]:
    """Say why plain counts held more of the later events, if they did."""
    plain = [share for name, share in (judged or {}).items() if name.startswith("captured_by")]
    if judged is None or max(plain) <= judged["captured"]:
        return []
    return ["Plain counts pick single intersections and blocks, as netspot rank does, so they can hold more."]


def describe_corridor(min_length: Message, approach: Message) -> Message:
    """Say what a corridor is."""
    return Message(
        "A corridor is a stretch of one street, at least {min_length} long. The <events> at an intersection, and up to "
        "{approach} into its side streets, count for the first corridor through it.",
        min_length=min_length,
        approach=approach,
    )


def busy_caution(columns: Mapping[str, ArrayLike], counts: Counts) -> list[Text]:
    """Say at how many significant corridors the target is no more common than among all events."""
    significant = np.asarray(columns["significant"], dtype=bool)
    if counts.target is None or not significant.any():
        return []
    targets, events = (np.asarray(columns[name], dtype=np.int64)[significant] for name in ("n", "n_all"))
    by_chance = bdtrc(targets - 1, events, counts.targets.sum() / counts.count.sum())
    if not (busy := np.count_nonzero(by_chance > _UNUSUAL / len(targets))):
        return []
    caution = Message(
        "Significant may just mean busy. At {busy:,} of the {corridors}, the target is not clearly more common among "
        "all <*events> than elsewhere. [[To find where it is, give its condition to detect as --cases.]]",
        busy=busy,
        corridors=counted(len(targets), "significant corridor"),
    )
    return [caution]


def describe_test(significant: int, size: int, done: int, settings: Settings, rows: EventTable) -> list[str]:
    """Say how many of the corridors are significant, after so many simulations were `done`."""
    sentences = [
        f"Significant at the {settings.alpha:g} level: {significant:,} of {counted(size, 'corridor')}. Each had to "
        f"beat the best of all stretches in {counted(done, 'simulation')}."
    ]
    if done < settings.simulations:
        sentences.append(f"The run stopped short of {settings.simulations:,}, since none could pass any more.")
    if rows.weight is not None:
        kind = "cost" if rows.parameters.get("cost") else "weight"
        sentences.append(f"The test added up {kind}s, and each simulated point kept its {kind}.")
    return sentences
