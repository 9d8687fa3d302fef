"""A study's prediction for every site, per year where the events have dates, and the words that explain it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.checks import fraction
from netspot.errors import InputError, warn
from netspot.events.conditions import in_words
from netspot.events.counts import Counts, count_by
from netspot.events.dates import NoDatesError
from netspot.events.dates.days import by_day, days_of
from netspot.events.span import Span, span_of
from netspot.events.table import RowPart, Rows
from netspot.messages import Message, Text
from netspot.messages.quantities import counted, percent
from netspot.methods.prediction.features import SiteFeatures, describe_streets
from netspot.methods.prediction.model import Prediction, predict
from netspot.methods.prediction.options import CURRENCY
from netspot.methods.prediction.trends import History, history_of
from netspot.methods.prediction.view import Stake
from netspot.options import SHARE
from netspot.overlay.placing import Placed
from netspot.results.building import Account

COMING_YEARS = 3

_FEW_EVENTS, _FEW_LISTED = 50, 25
_NOTABLE_TREND = 0.02
_SHORT_YEARS = 0.9
# Shares of the rows that have no date.
_SOME_UNDATED, _MANY_UNDATED = 0.01, 0.1
# Years differ suspiciously if the fullest has so many rows, and so many times those of the emptiest.
_FULL_YEAR, _UNEVEN = 40, 4


class Forecast(NamedTuple):
    """The `prediction` for the data's period, which is so many `years` long, or 1 where that is not known.

    `site` is that of each place, and `counts` has the events by "site". `per` names the period of a predicted figure.
    `trend` says that the prediction follows the city's trend, or is empty.
    """

    prediction: Prediction
    features: SiteFeatures
    site: NDArray[np.int32]
    counts: Counts
    years: float
    per: str
    trend: str
    account: Account
    stake: Stake

    def yearly(self, values: Floats) -> Floats:
        """Turn figures for the data's period into those that are reported."""
        return values / self.years

    def bounds(self) -> tuple[Floats, Floats]:
        """Return each site's `low` and `high`: for the average of the coming years, or else for one more period."""
        low, high = self.prediction.bounds(COMING_YEARS / self.years if self.per == "year" else 1.0)
        return self.yearly(low), self.yearly(high)


def forecast(events: Placed, currency: str = CURRENCY.default, known: SiteFeatures | None = None) -> Forecast:
    """Predict the target events at every site. Their features may be `known` already."""
    if events.in_parts.head.case is not None:
        raise InputError(
            Message(
                "Ranking predicts events, and has no use for controls. Give the kind to predict as --target instead "
                "of --cases, or leave out --controls."
            )
        )
    site = events.of_places(events.streets.sites.at)
    span, history, dating = period_of(events.in_parts)
    steps_of = steps_in(events.in_parts, history)
    counts = count_by(events.in_parts, lambda part: {"step": steps_of(part), "site": site[part.place]})
    history = history and history._replace(steps=counts["step"])
    rows, features = events.in_parts.head, known or describe_streets(events.streets)
    prediction = predict(
        features, counts["site"], counts.count, target=counts.target, weight=counts.weight, history=history
    )
    years = span.years if span else 1.0
    total, past = float(prediction.predicted.sum()) / years, float(prediction.past) / years
    stake = Stake.of(rows, currency)
    account = Account(
        parameters=stake.parameters,
        details={
            "period": span and {"first": str(span.first), "last": str(span.last), "years": span.years},
            "predicted": {"total": round(total, 9), "past": round(past, 9)},
        },
        tested=_describe(events, counts, span),
        cautions=_few_caution(events.in_parts.tally.cases),
        place_columns=[_target_and_weight],
    )
    is_trend = any(term.level.is_trend for term in prediction.terms) and abs(total / past - 1) >= _NOTABLE_TREND
    trend = _describe_trend(total, past, stake) if is_trend else ""
    per = "year" if span else "period"
    return Forecast(prediction, features, site, counts, years, per, trend, account + dating, stake)


def _target_and_weight(part: RowPart) -> dict[str, Any]:
    return {name: values for name in ("target", "weight") if (values := getattr(part.table, name)) is not None}


def steps_in(rows: Rows, history: History | None) -> Callable[[RowPart], Ints]:
    """Return what gives each row of a part its step in the `history` that `period_of` found, or −1."""
    if history is None:
        return lambda part: np.full(len(part.table), -1)
    step_at = by_day(days_of(rows.days), history.steps, -1)
    return lambda part: step_at(part.table.instants)


def checked_share(share: float | str, top: int | None) -> tuple[float, Account]:
    """Return the share of the streets to list, and warn if a number of places was given too."""
    checked = fraction("share", share)
    if top is None or share == SHARE.default:
        return checked, Account()
    warning = Message("[[Both --top and --share say how long the list is. --top counts, so leave one out.]]")
    return checked, Account(warnings=[warn(warning)])


def all_events(counts: Counts, group: Ints, size: int) -> dict[str, Ints]:
    """Return the column `n_all` for so many groups of counts, if a target leaves some events out of `n`."""
    return {} if counts.target is None else {"n_all": np.bincount(group, counts.count, size).astype(np.int64)}


def thin_share_caution(rows: Rows, listed: int) -> Account:
    """Caution where a list's share of what is predicted rests on few target events, of which so many are `listed`."""
    if listed >= _FEW_LISTED or rows.tally.cases < _FEW_EVENTS:
        return Account()
    events = counted(listed, "event" if rows.head.target is None else "target event")
    if subject := rows.head.parameters.get("subject"):
        events = f"{listed:,} of the {subject}"
    caution = (
        f"The list has had only {events}, so its share of the coming ones is a rough figure, and may well be off by "
        "half. A longer list or more years make it surer."
    )
    return Account(cautions=[caution])


def period_of(rows: Rows) -> tuple[Span | None, History | None, Account]:
    """Return the events' period, and the history of each day that has any.

    Dates are not needed, so unless a column was named their faults are only told.
    """
    try:
        dates = rows.dating
    except InputError as error:
        if rows.head.parameters.get("time") is not None:
            raise
        unused = [] if isinstance(error, NoDatesError) else [Message("The dates were not used. {error}", error=error)]
        return None, None, Account(cautions=unused)
    span, undated = span_of(rows, dates), rows.undated / rows.tally.rows
    lacking = f"{percent(undated)} of the rows have no readable date in {dates.column!r}"
    advice = Message(" [[--since leaves such rows out.]]")
    cautions: list[Text]
    if span is None:
        cautions = [f"The dates in {dates.column!r} do not span more than one day, so they were not used."]
    elif undated > _MANY_UNDATED:
        span, cautions = None, [f"{lacking}, so the figures are not per year." + advice]
    else:
        cautions = _span_cautions(span)
        if undated > _SOME_UNDATED:
            cautions.append(f"{lacking}, and counted as if within the period." + advice)
    history = span and _history(rows, span)
    if history and history.thin:
        cautions.append(
            f"The last {counted(history.thin, 'month')} had far fewer rows than a year before, as when records are "
            "still coming in. The number to expect in a year was taken from the time before."
        )
    return span, history, Account(notes=[dates.note], cautions=cautions)


def _history(rows: Rows, span: Span) -> History:
    days = np.asarray(span.last - days_of(rows.days), "m8[D]") / np.timedelta64(1, "D")
    # A date stands for the middle of its day, month or year.
    days += {"D": 0.5, "M": -14.0, "Y": -181.0}[rows.dating.unit]
    return history_of(days, span.years, span.empty, rows.days.to_numpy())


def _span_cautions(span: Span) -> list[Text]:
    cautions: list[Text] = []
    if span.years < _SHORT_YEARS:
        cautions.append(Message("The <events> cover less than a year, so a figure per year ignores the seasons."))
    if span.strays:
        cautions.append(
            Message(
                "{rows} with a date far from all others counted as if within the period. [[--since and --until leave "
                "such rows out.]]",
                rows=counted(span.strays, "row"),
            )
        )
    if span.empty:
        cautions.append(
            f"For a year or more on end there is no row. These {span.empty:,} days were taken as not recorded, and "
            "left out of the period."
        )
    if len(span.yearly) and span.yearly.max() >= max(_FULL_YEAR, _UNEVEN * span.yearly.min()):
        cautions.append(
            Message(
                "The years of the period have from {least:,} to {most:,} rows. If some were recorded only in part, the "
                "figures per year are off. [[Leave such years out with --since and --until.]]",
                least=span.yearly.min(),
                most=span.yearly.max(),
            )
        )
    return cautions


def _describe_trend(total: float, past: float, stake: Stake) -> str:
    changed = f"cost of the {stake.events} has" if stake.is_money else f"{stake.events} have"
    return (
        f"The {changed} {'risen' if total > past else 'fallen'} over the years, so the predictions follow the last "
        f"years: {stake.figure(total)} a year in all, where the period's average is {stake.figure(past)}."
    )


def _describe(events: Placed, counts: Counts, span: Span | None) -> list[Text]:
    rows, parameters = events.in_parts.head, events.streets.parameters
    columns = " and ".join(str(parameters[name]) for name in ("exposure", "strata") if parameters[name] is not None)
    clues = Message("its own <*events> and those around it") + (f", and from its {columns}" if columns else "")
    sentences: list[Text] = [
        Message("The <events> to expect at each intersection and block were predicted from {clues}.", clues=clues)
    ]
    if rows.target is not None:
        condition, subject = in_words(rows.parameters["target"]), rows.parameters.get("subject")
        target = f"{subject} ({condition})" if subject else f"events with {condition}"
        sentences.append(
            f"The target is the {counts.targets.sum():,} {target}; the other "
            f"{counts.count.sum() - counts.targets.sum():,} served as evidence."
        )
    if rows.parameters.get("cost"):
        sentences.append(
            Message(
                "The costs were applied to the predicted <events>, not to the past ones, so that a single costly one "
                "does not pass for many. Amounts are not discounted."
            )
        )
    elif rows.weight is not None:
        sentences.append(
            Message(
                "The weights of {weight} were applied to the predicted <events>, not to the past ones, so that a "
                "heavy one does not pass for many. Predicted figures are sums of weights.",
                weight=rows.parameters["weight"],
            )
        )
    if span is None:
        return [*sentences, "Predicted figures are for a period as long as that of the data, and follow no trend."]
    period = f"{span.years:.3g} years {'with data between' if span.empty else 'of'} {span.first}"
    period += f" {'and' if span.empty else 'to'} {span.last}"
    return [*sentences, f"Predicted figures are per year, from the {period}."]


def traffic_as_clue(events: Placed) -> Account:
    """Say that an exposure excuses no place on a list by predicted events."""
    if (exposure := events.streets.parameters["exposure"]) is None:
        return Account()
    sentence = Message(
        "Here {exposure} is only a clue, and does not excuse a place for being busy. [[rank with --order=excess lists "
        "the sites that are worse than others with as much.]]",
        exposure=exposure,
    )
    return Account(tested=[sentence])


def _few_caution(events: int) -> list[Text]:
    if events >= _FEW_EVENTS:
        return []
    return [Message("With only {events} <*events>, the order of the list is little more than a guess.", events=events)]
