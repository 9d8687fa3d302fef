"""The verdict on a change in plain words, and how it is shown."""

from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from netspot.arrays import Objects
from netspot.events.table import EventTable
from netspot.messages import Message, Text, joined
from netspot.messages.message import capitalized
from netspot.messages.quantities import amount, counted
from netspot.methods.evaluate.cohort import Balance
from netspot.methods.evaluate.effect import Effect, Textbook
from netspot.methods.evaluate.treated import Treated
from netspot.methods.evaluate.windows import USUAL_YEARS, BeforeAndAfter
from netspot.methods.prediction.view import Stake
from netspot.results.building import Account, Part
from netspot.results.hotspot_view import EXPECTED, WHERE
from netspot.results.view import Column, Form, Look, Panel, Role, Series, View

_LIMITS = Message(
    "The verdict says whether <events> changed by more than they do at untreated places, not what changed them. "
    "Anything else that happened there at the same time, to the street, its traffic or the recording of <events>, "
    "counts as the effect. No clear effect is no proof of none."
)
_RING_COLOR = "#8c6d46"


class Verdict(NamedTuple):
    """The `places` with their `sums` and `textbooks`, all `together`, their `ring`, and each date's `windows`.

    The sums are of what is at `stake`.
    """

    places: list[Treated]
    sums: list[Balance]
    together: Balance
    ring: Balance
    textbooks: list[Textbook]
    windows: dict[np.datetime64, BeforeAndAfter]
    stake: Stake


def verdict_view(verdict: Verdict, rows: EventTable, radius: Message) -> View:
    """Return the view, whose finding is the verdict."""
    effect, stake, size = verdict.together.effect, verdict.stake, len(verdict.places)
    low, high = effect.interval
    where = verdict.places[0].name if size == 1 else f"the {size:,} places"
    fits = f"anything from {_change(low, stake)} to {_change(high, stake)} fits the data"
    change, events = _change(effect.ratio, stake), stake.described
    came = f"as many {events} as" if change == "no change" else f"{change} {events} than"
    finding = f"After the change, {where} had {came} would have been expected, and {fits}."
    if stake.is_money:
        cost = "as much as" if change == "no change" else f"{change} than"
        finding = (
            f"After the change, {where} had {events} that cost {stake.figure(effect.after)}. That is {cost} the "
            f"{stake.figure(effect.expected)} that would have been expected, and {fits}."
        )
    word = "Cannot tell" if not effect.is_clear else "A clear fall" if high < 1 else "A clear rise"
    form, number = Form.COUNT if rows.weight is None else stake.form, Column("rank", "No.", Form.COUNT)
    shown = [Column(name, name.capitalize(), form) for name in ("before", "after")]
    shown.append(replace(EXPECTED, form=stake.form))
    shown += [Column(name, name.capitalize(), Form.RATIO) for name in ("ratio", "low", "high")]
    dated = [Column("date", "Date", Form.TEXT)] * (len(verdict.windows) > 1)
    return View(
        headline=f"{word}: {_outcome(effect.after, effect.expected, stake, ' came')}",
        columns=(number, *dated, *shown, WHERE),
        color=number,
        order=_context(verdict, radius),
        glossary=(
            ("Before and after", f"are the {_measure(stake)} in the years compared."),
            ("Expected", "is what would have come after without the change, going by the untreated sites."),
            ("Ratio", f"is after over expected: 0.80 means {_change(0.8, stake)}."),
            (
                "Low and high",
                "bound the true ratio 95 times in 100. Where they lie on both sides of 1, no effect is clear.",
            ),
        ),
        limits=_LIMITS,
        main=None,
        looks={},
        topic="Did it work?",
        close_up=True,
        finding=f"{finding} {_conclusion(effect)}",
    )


def explained(
    verdict: Verdict, rows: EventTable, radius: Message, periods: pd.DataFrame, ring: Objects, step: float
) -> Account:
    """Return the figures, the sentences, the chart and the ring's layer."""
    together, weighted, stake = verdict.together, rows.weight is not None, verdict.stake
    effect = {
        **together.figures(weighted=weighted),
        "naive_ratio": together.after / together.unchanged if together.before else None,
        "trend_ratio": together.trending / together.unchanged if together.before else None,
        "return_ratio": together.expected / together.trending if together.before else None,
        **Textbook.of_all(verdict.textbooks).figures(),
        "least_fall": together.effect.least_fall,
        "drifted_before": together.earlier_drift != 0,
    }
    marked = str(next(iter(verdict.windows))) if len(verdict.windows) == 1 else "each place's date"
    panel = Panel(
        "years",
        "Years from the change",
        f"{capitalized(_measure(stake))} in each {'year' if step == 1 else 'quarter'}"
        + f" ({stake.currency})" * bool(stake.currency),
        (Series("events", "came"), Series("expected", "expected without the change", reference=True)),
        mark=(0.0, marked),
    )
    caption = "What was expected rises and falls with the untreated sites."
    parts = {"periods": Part(periods, Look(Role.CHART, "Before and after", caption, panels=(panel,), as_table=True))}
    if len(ring):
        look = Look(Role.GUIDE, "the ring around them", color=_RING_COLOR, as_layer=True)
        parts["ring"] = Part(gpd.GeoDataFrame(geometry=ring), look)
    basis = "by plain counts" if weighted else "which agencies file"
    textbook = f"The Highway Safety Manual's ratio, {basis}, is {effect['hsm_ratio']:.2f}."
    return Account(
        parameters=stake.parameters,
        details={"effect": effect, "ring": verdict.ring.figures(weighted=weighted) if verdict.ring.expected else None},
        tested=[_context(verdict, radius), _describe_windows(verdict.windows), textbook],
        cautions=_cautions(verdict, radius),
        parts=parts,
    )


def _measure(stake: Stake) -> str:
    return f"costs of the {stake.events}" if stake.is_money else stake.events


def _outcome(after: float, expected: float, stake: Stake, verb: str = "") -> str:
    if stake.is_money:
        return f"{stake.events} that cost {stake.figure(after)}, where {stake.figure(expected)} was expected"
    return f"{_count(after)} {stake.events}{verb}, where {amount(expected)} were expected"


def _change(ratio: float, stake: Stake) -> str:
    fewer = "less" if stake.is_money else "fewer"
    percent = round(100 * abs(ratio - 1))
    return "no change" if not percent else f"{percent:,}% {fewer if ratio < 1 else 'more'}"


def _count(value: float) -> str:
    return f"{value:,.0f}" if value == round(value) else amount(value)


def _conclusion(effect: Effect) -> str:
    if effect.is_clear:
        return f"Such a {'fall' if effect.ratio < 1 else 'rise'} is rare where nothing was done."
    fall = effect.least_fall
    seen = "not even a fall to none" if fall is None else f"only a fall of about {fall:.0%} or more"
    return f"So the data cannot tell whether it worked: {seen} would {'have' if fall is None else 'likely have'} shown."


def _context(verdict: Verdict, radius: Message) -> Message:
    return joined(
        [_describe_parts(verdict.together, verdict.stake), *_describe_ring(verdict.ring, radius, verdict.stake)]
    )


def _describe_parts(sums: Balance, stake: Stake) -> Text:
    """Split the plain change into the city's trend, the return to the mean and the rest, in points that add up."""
    if not sums.before:
        return Message("There were no <events> before, so there is no plain change to explain.")
    trend, returned, plain = (
        round(100 * (value / sums.unchanged - 1)) for value in (sums.trending, sums.expected, sums.after)
    )
    measure = "costs" if stake.is_money else "counts"
    return (
        f"From before to after, plain {measure} changed by {plain:+}%. Of that, {trend:+} points are the city's trend, "
        f"{returned - trend:+} the return to the mean, and {plain - returned:+} are left."
    )


def _describe_windows(windows: dict[np.datetime64, BeforeAndAfter]) -> str:
    day, first = np.timedelta64(1, "D"), next(iter(windows.values()))
    periods = f"Before is {first.start} to {first.date - day}, and after {first.done} to {first.end - day}"
    if len(windows) > 1:
        periods = "Each place was compared over the years around its own date"
    return f"{periods}. What to expect, and how far real places stray from that, was learned from the untreated sites."


def _describe_ring(ring: Balance, radius: Message, stake: Stake) -> list[Text]:
    if not ring.expected:
        return []
    low, high = ring.effect.interval
    sentence = Message(
        "The ring of other streets within {radius} had {outcome}: from {low} to {high}.",
        radius=radius,
        outcome=_outcome(ring.after, ring.expected, stake),
        low=_change(low, stake),
        high=_change(high, stake),
    )
    return [sentence]


def _cautions(verdict: Verdict, radius: Message) -> list[Text]:
    cautions: list[Text] = []
    noun, (less, more) = _measure(verdict.stake), ("lower", "higher") if verdict.stake.is_money else ("fewer", "more")
    if direction := verdict.together.earlier_drift:
        cautions.append(
            f"Before the date, the {noun} there were already {'rising' if direction > 0 else 'falling'} compared with "
            "the untreated sites. Some of what followed may be that drift, or its end, and not the change."
        )
    if verdict.ring.expected and verdict.ring.effect.is_clear:
        moved = verdict.ring.effect.ratio > 1
        cautions.append(
            Message(
                "The other streets within {radius} had clearly {more} {noun} than expected, so {cause}.",
                radius=radius,
                more=more if moved else less,
                noun=noun,
                cause="some may have moved there" if moved else "the change may reach them, or the whole area changed",
            )
        )
    if (clear := sum(sums.effect.is_clear for sums in verdict.sums)) and len(verdict.sums) > 1:
        cautions.append(
            f"Taken alone, {counted(clear, 'place')} changed clearly. Chance does that to 1 in 20, so go by the total."
        )
    shortest = min(min(windows.years) for windows in verdict.windows.values())
    if shortest < USUAL_YEARS - 1.1:
        cautions.append(f"One side has only {shortest:.2g} years. More years would give a surer verdict.")
    return cautions
