"""What a scan for emerging hotspots reports: its columns, its sentences, and how its list is shown."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netspot.arrays import Bools, Floats, Objects
from netspot.messages import Message, Text
from netspot.messages.quantities import counted
from netspot.results.building import Account, Listed, scan_account
from netspot.results.hotspot_view import (
    CENTER,
    EVENTS,
    EXPECTED,
    P_VALUE,
    RADIUS,
    RANK,
    WHERE,
    hotspot_headline,
    places_found,
    rules_out_chance,
    strongest,
)
from netspot.results.view import Column, Form, View
from netspot.significance.sentences import first_few, simulation_test
from netspot.spacetime.scan import SpaceTimeScan
from netspot.spacetime.steps import DAY, DAYS_IN
from netspot.spacetime.timeline import timeline_parts

# Beyond this the fitted tail is no more than a guess.
_MOST_YEARS = 1000
_GLOSSARY: tuple[tuple[Text, Text], ...] = (
    CENTER,
    ("Expected", Message("is what the place would have had in that time with its usual share of all <events>.")),
)
_P = ("p", "says how rarely chance alone gives so strong a rise anywhere.")
_RECURRENCE = (
    "By chance",
    "says how often so strong a false alarm would come if this were run after every step. It allows for how much the "
    "place's share has drifted before. True changes, such as road works, come on top of that.",
)
_LIMITS = Message(
    "A hotspot says that a place had more than its usual share of the <events>, not why. A change in how they are "
    "reported there, or in how many people are there, looks the same. A place that is always busy is not listed, nor "
    "is a rise everywhere. <Events> that were not recorded, located or dated play no part."
)


def recurrence(days: float) -> str:
    """Say how often chance gives something, such as "once in 3 years"."""
    if days > _MOST_YEARS * DAYS_IN["year"]:
        return f"less than once in {_MOST_YEARS:,} years"
    unit = next((unit for unit in ("year", "month") if days >= 2 * DAYS_IN[unit]), "day")
    return f"once in {counted(round(float(f'{days / DAYS_IN[unit]:.2g}')), unit)}"


def first_columns(scan: SpaceTimeScan) -> dict[str, ArrayLike]:
    """Return the columns of the hotspots table that stand before those of the ground."""
    dates = [scan.timing.steps.dates(spot.start, spot.stop) for spot in scan.outcome.hotspots]
    start, end = np.array(dates, dtype=object).reshape(-1, 2).T
    return {
        **scan.outcome.columns(),
        "start": start,
        "end": end,
        "radius": scan.radii,
        "recurrence_days": scan.recurrence_days,
        "recurrence": _in_words(scan.recurrence_days),
    }


def last_columns(scan: SpaceTimeScan) -> dict[str, ArrayLike]:
    """Return the columns that stand after them."""
    rows = scan.rows
    latest = [str((rows.first + int(rows.day[held].max()) * DAY).astype(f"M8[{rows.unit}]")) for held in scan.held]
    return {
        "last_event": np.array(latest, dtype=object),
        "seems_over": scan.over,
        "rows": np.array([len(held) for held in scan.held], dtype=np.int64),
        "adjusted_recurrence_days": scan.adjusted_recurrence_days,
        "adjusted_recurrence": _in_words(scan.adjusted_recurrence_days),
    }


def _in_words(days: Floats) -> Objects:
    return np.array([None if np.isnan(each) else recurrence(each) for each in days], dtype=object)


def emerging_account(scan: SpaceTimeScan, zones: Text) -> Account:
    """Return all that is reported besides the list. `zones` is the subject of the sentence on what was searched."""
    rows, timing, spots = scan.rows, scan.timing, scan.outcome.hotspots
    start, end = timing.steps.dates(0, len(timing.steps))
    searched = Message(
        "{zones} were searched for rises of up to {longest} {when}, in steps of {step}.",
        zones=zones,
        longest=timing.steps.length.times(timing.longest),
        when="at any time" if timing.retrospective else f"that last to {end}",
        step=timing.steps.length,
    )
    own = Account(
        parameters={"max_radius": scan.max_radius, **timing.parameters(), "every_row": scan.every_row},
        details={
            "found": bool(spots) if scan.settings.simulations else None,
            "period": {"start": start, "end": end, "steps": len(timing.steps)},
            "repeats": int(np.count_nonzero(scan.count == 0)),
        },
        tested=[*_comparison(scan), searched, *simulation_test(len(scan.outcome.simulated), scan.settings)],
        notes=[rows.note],
        cautions=[
            *rows.cautions,
            *timing.cautions,
            *_over(scan),
            *_drifting(scan),
            *_long_steps(scan),
            *_one_incident(scan),
        ],
        place_columns=[rows.date_column],
        parts=timeline_parts(spots, timing),
        rows_move_whole=True,
    )
    if rows.table.target is not None or rows.table.weight is not None:
        unused = "A target and weights serve ranking only, and all rows counted alike here. "
        own += Account(cautions=[unused + Message("[[--where chooses the rows.]]")])
    return own + scan_account(scan.outcome, scan.settings)


def _comparison(scan: SpaceTimeScan) -> list[Text]:
    """Say what was compared with what."""
    start, end = scan.timing.steps.dates(0, len(scan.timing.steps))
    said: list[Text] = [
        Message(
            "{count:,} <events> from {start} to {end} were compared with the same <events> with their dates "
            "shuffled: a place that is always busy, or a rise everywhere, does not count.",
            count=scan.count.sum(),
            start=start,
            end=end,
        )
    ]
    if scan.timing.by_weekday:
        said.append("Nor does a place that is busy on the same days every week.")
    if scan.count.max() > 1:
        said.append(Message("The <events> of one row stayed together in the shuffling."))
    if not scan.count.all():
        merged = Message(
            "Rows share a place and day more often than chance gives, as when one incident has several. So "
            "{repeats:,} of the {rows:,} rows were merged with others of their place and day. [[--every-row counts "
            "them all.]]",
            repeats=np.count_nonzero(scan.count == 0),
            rows=len(scan.count),
        )
        said.append(merged)
    return said


def _ranks(chosen: Bools, details: ArrayLike) -> str:
    """Name the chosen hotspots, each with its detail."""
    named = [f"rank {index + 1} ({np.asarray(details)[index]})" for index in np.flatnonzero(chosen)]
    return ", ".join(first_few(named))


def _over(scan: SpaceTimeScan) -> list[Text]:
    if not scan.over.any():
        return []
    latest = [f"the last on {day}" for day in np.asarray(last_columns(scan)["last_event"])]
    return [
        Message(
            "The rise seems over at {ranks}: the latest steps had no more <events> than usual.",
            ranks=_ranks(scan.over, latest),
        )
    ]


def _drifting(scan: SpaceTimeScan) -> list[Text]:
    """Name the hotspots that pass the test, but would not with their drift allowed for."""
    days, least = scan.adjusted_recurrence_days, scan.timing.steps.length.days / scan.settings.alpha * (1 - 1e-9)
    drifting = (days < least) & (scan.recurrence_days >= least)
    if not drifting.any():
        return []
    return [
        Message(
            "The share of the <events> had been drifting already at {ranks}, so this may be slow change and nothing "
            "new. [[A later --since compares with the recent past alone.]]",
            ranks=_ranks(drifting, _in_words(days)),
        )
    ]


def _long_steps(scan: SpaceTimeScan) -> list[Text]:
    """Say what replays of real years show, which docs/promises.md has in figures."""
    if scan.timing.steps.length.days == 1 or not np.isfinite(scan.recurrence_days).any():
        return []
    return [
        "Over weeks and months real places also change for good reasons. In replayed years of four cities, rises as "
        "strong came several times as often as chance gives them."
    ]


def _one_incident(scan: SpaceTimeScan) -> list[Text]:
    """Name the hotspots in which most events share one place and day."""
    if scan.rows.unit != "D" or not scan.held:
        return []
    days = scan.rows.day
    cells = [
        pd.Series(scan.count[held], dtype=np.int64).groupby([scan.place[held], days[held]]).sum() for held in scan.held
    ]
    most, total = np.array([(events.max(), events.sum()) for events in cells]).T
    doubtful = (2 * most > total) & (most > 1)
    if not doubtful.any():
        return []
    named = _ranks(doubtful, [f"{part:,} of {whole:,}" for part, whole in zip(most, total, strict=True)])
    return [
        Message(
            "Most <events> share one place and day at {named}. One incident often has many rows, so check in the "
            "table of rows that these are separate <events>.",
            named=named,
        )
    ]


def emerging_view(scan: SpaceTimeScan, listed: Listed, listing: Account | None = None) -> View:
    """Return the view of a scan's hotspots. Where the list was cut by area, `listing` is the account of that."""
    count, timing = len(scan.outcome.hotspots), scan.timing
    listing = Account(parameters=scan.settings.monte_carlo()) + (listing or Account())
    parameters, passing = listing.parameters, listing.details.get("passing")
    usual = hotspot_headline(count, parameters, passing)
    start, end = timing.steps.dates(0, len(timing.steps))
    columns = [RANK, EVENTS, EXPECTED, RADIUS, Column("start", "From", Form.TEXT)]
    glossary = list(_GLOSSARY)
    if timing.retrospective:
        headline = f"{usual} between {start} and {end}"
        columns += [Column("end", "To", Form.TEXT), P_VALUE]
        glossary.append(_P)
    else:
        headline = f"{usual} emerging as of {end}"
        by_chance = Column("adjusted_recurrence", "By chance", Form.TEXT, "adjusted_recurrence_days")
        columns += [Column("last_event", Message("<Last event>"), Form.TEXT), by_chance]
        glossary.append(_RECURRENCE)
        if count and scan.settings.simulations:
            rarity = recurrence(scan.adjusted_recurrence_days[0])
            headline += f": chance gives {'this' if count == 1 else 'the first'} {rarity}"
        if count and scan.over[0]:
            headline += ", but it seems over" if count == 1 or scan.settings.simulations else "; the first seems over"
    topic = (
        Message("Where and when <events> rose") if timing.retrospective else Message("Where <events> have lately risen")
    )
    finding = _finding(scan, listed, *places_found(count, parameters, passing))
    return View(headline, (*columns, WHERE), EVENTS, tuple(glossary), _LIMITS, None, {}, topic, finding)


def _finding(scan: SpaceTimeScan, listed: Listed, count: int, is_least: bool) -> Text:
    settings = scan.settings
    rose = "rose for a time" if scan.timing.retrospective else "have lately risen"
    if not len(listed.shapes):
        if settings.min_llr or not settings.simulations:
            return "No rise stands out enough to be listed."
        return Message("No place was found where <events> {rose} more than chance can explain.", rose=rose)
    first = {name: np.asarray(values)[0] for name, values in listed.columns.items()}
    places = ("at least " if is_least else "") + counted(count, "place")
    rise = (
        f"more than chance can explain in {places}"
        if rules_out_chance(settings.monte_carlo())
        else f"in {places}, perhaps by chance"
    )
    when = f"from {first['start']} to {first['end']}" if first["start"] != first["end"] else f"on {first['end']}"
    ending = strongest(count, first.get("name", ""), int(first["n"]), first["expected"], when=when)
    return (
        Message("<Events> {rose} {rise}; ", rose=rose, rise=rise)
        + ending
        + (" That rise seems over." if scan.over[0] else "")
    )
