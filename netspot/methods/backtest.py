"""Judging a list on later events, which are held back from the method that makes it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netspot.arrays import Floats, Ints
from netspot.errors import InputError, NetspotWarning
from netspot.events.dates.periods import check_whole, parse_period
from netspot.events.table import HELD_BACK, NO_DATE
from netspot.messages import Message
from netspot.messages.quantities import percent
from netspot.methods.capture import capture_by_score, capture_curve
from netspot.network.geometry import Pieces
from netspot.network.sites import per_meter
from netspot.overlay.placing import PlacedEvents, place_events
from netspot.results.building import Account, Part
from netspot.results.view import Look, Panel, Role, Series
from netspot.traversal.graph import SLACK, ranges

_FEW_LATER, _FEW_HELD = 100, 25


class Sample(NamedTuple):
    """Places on the streets, with what the events to be caught there are `worth`."""

    edge: Ints
    offset: Floats
    worth: Floats


class Later(NamedTuple):
    """The `sample` of the so many target `events` from `since` on, which the user `asked` for."""

    sample: Sample
    events: int
    since: np.datetime64
    asked: str


class Coverage(NamedTuple):
    """The `length` that each entry of a list adds, and the rank of the first that holds each place, or 0."""

    length: Floats
    rank_at: Callable[[Ints, Floats], Ints]


def hold_back(events: PlacedEvents, test_since: Any) -> tuple[PlacedEvents, Later]:
    """Return the events before a date, placed as if no later one existed, and the later ones."""
    rows, table = events.rows, events.unplaced or events.rows
    cut = parse_period(test_since, "test_since", rows.parameters.get("date_order")).first
    dates = table.dates()
    check_whole(dates, cut, "test_since", f"{table.source}: the column {dates.column!r}")
    placed_dates = rows.dates().values
    is_later, is_earlier = placed_dates >= cut, placed_dates < cut
    if not rows.worth[is_later].any() or not rows.worth[is_earlier].any() or rows.cases[is_earlier].sum() < 2:
        known = placed_dates[(is_later | is_earlier) & (rows.worth > 0)].astype(f"M8[{dates.unit}]")
        kind = "events" if rows.target is None and rows.weight is None else "events that are to be predicted"
        found = (
            f"The {kind} run from {known.min()} to {known.max()}" if len(known) else f"None of the {kind} has a date"
        )
        lacking = "too few before it to find places in" if rows.worth[is_later].any() else "none to judge the list on"
        raise InputError(
            Message(
                "{table.source}: --test-since={date} leaves {lacking}. {found} in {dates.column!r}.",
                table=table,
                date=test_since,
                lacking=lacking,
                found=found,
                dates=dates,
            )
        )

    undated = np.isnat(dates.values)
    earlier = table.drop(undated, NO_DATE).drop(dates.values[~undated] >= cut, HELD_BACK)
    earlier = replace(earlier, until=cut - np.timedelta64(1, "us"), notes=(*earlier.notes, dates.note))
    later = Later(_sample(events, rows.worth * is_later), int(rows.targets[is_later].sum()), cut, str(test_since))
    # The overlay has given the warnings of snapping already.
    with warnings.catch_warnings(action="ignore", category=NetspotWarning):
        placed = place_events(events.streets, earlier, rows.parameters["max_snap"])
    return replace(placed, warnings=events.warnings), later


def _sample(events: PlacedEvents, worth: Floats) -> Sample:
    by_place = np.bincount(events.place, worth, len(events.places.edge))
    held = np.flatnonzero(by_place)
    return Sample(events.places.edge[held], events.places.offset[held], by_place[held].astype(float))


def coverage_of(pieces: Pieces, owner: Ints, entries: int) -> Coverage:
    """Return the coverage of a list whose entries own these pieces, ends included. Entries may overlap."""
    # Complex numbers sort by edge and then by offset.
    low, high = pieces.edge + 1j * pieces.low, pieces.edge + 1j * pieces.high

    def first_owner(keys: Any, start: Any, stop: Any) -> Ints:
        held, piece = ranges(np.searchsorted(keys, start), np.searchsorted(keys, stop, side="right"))
        first = np.full(len(keys), entries)
        np.minimum.at(first, held, owner[piece])
        return first

    def rank_at(edge: Ints, offset: Floats) -> Ints:
        first = first_owner(edge + 1j * offset, low - 1j * SLACK, high + 1j * SLACK)
        return np.where(first < entries, first + 1, 0)

    cuts = np.unique(np.concatenate([low, high]))
    on_one_edge = cuts.real[1:] == cuts.real[:-1]
    middles, meters = ((cuts[1:] + cuts[:-1]) / 2)[on_one_edge], np.diff(cuts.imag)[on_one_edge]
    return Coverage(np.bincount(first_owner(middles, low, high), meters, entries + 1)[:entries].astype(float), rank_at)


def backtest(earlier: PlacedEvents, later: Later, coverage: Coverage) -> Account:
    """Return a list's capture curve beside that of plain counts per site and length, with its sentence."""
    streets, rows, sites = earlier.streets, earlier.rows, earlier.streets.sites

    def by_list(sample: Sample) -> Floats:
        held = np.bincount(coverage.rank_at(sample.edge, sample.offset), sample.worth, len(coverage.length) + 1)
        return capture_curve(coverage.length, held[1:].astype(float), streets.length, sample.worth.sum()).captured

    def by_site(sample: Sample) -> Floats:
        return np.bincount(sites.at(sample.edge, sample.offset), sample.worth, len(sites)).astype(float)

    def by_counts(sample: Sample) -> Floats:
        return capture_by_score(per_meter(by_site(sample), sites.length), sites.length, by_site(later.sample)).at(share)

    share, known = np.append(0.0, np.cumsum(coverage.length)) / streets.length, _sample(earlier, rows.worth)
    curve = {
        "share": share,
        "captured": by_list(later.sample),
        "captured_by_counts": by_counts(known),
        "captured_earlier": by_list(known),
    }
    series = [Series("captured", "this list"), Series("captured_by_counts", "plain counts")]
    if rows.target is not None or rows.weight is not None:
        curve["captured_by_all_counts"] = by_counts(_sample(earlier, rows.cases.astype(float)))
        series.append(Series("captured_by_all_counts", "plain counts of all rows"))
    figures = {name: float(values[-1]) for name, values in curve.items()}
    by = "" if rows.weight is None else ", by cost" if rows.parameters.get("cost") else ", by weight"
    sentence = _sentence(figures, later, by)
    series.append(Series("share", "streets picked at random", reference=True))
    panel = Panel(
        "share",
        "Share of street length, from the top of the list",
        Message("Share of later <events>{by}", by=by),
        tuple(series),
        percent=True,
    )
    look = Look(Role.CHART, Message("Judged on later <events>"), sentence, panels=(panel,), as_table=True)
    return Account(
        parameters={"test_since": later.asked},
        details={"backtest": {"later_events": later.events, **figures}},
        tested=[sentence],
        cautions=_few_caution(
            later.events, round(later.events * figures["captured"]) if len(coverage.length) else None
        ),
        parts={"backtest": Part(pd.DataFrame(curve), look)},
    )


def _few_caution(later: int, held: int | None) -> list[Message]:
    """Caution where few `later` events judge the list, or few were `held` by one that is not empty."""
    if later < _FEW_LATER:
        return [
            Message(
                "Only {later:,} later <events> judge the list, so chance has a large part in its share of them.",
                later=later,
            )
        ]
    if held is not None and held < _FEW_HELD:
        return [
            Message(
                "The list's share of the later <events> rests on about {held} of them, so chance has a large part "
                "in it.",
                held=held,
            )
        ]
    return []


def _sentence(figures: dict[str, float], later: Later, by: str) -> Message:
    since = np.datetime_as_string(later.since, unit="auto")
    judged = Message(
        "The list was made from the <events> before {since}, and judged on the {later.events:,} since.",
        since=since,
        later=later,
    )
    if not figures["share"]:
        return judged + " It is empty, so it held none of them."
    held = {name: percent(share) for name, share in figures.items()}
    of_all = (
        f", and plain counts of all rows {held['captured_by_all_counts']}" if "captured_by_all_counts" in held else ""
    )
    return judged + Message(
        " These {share} of streets held {captured} of the later <events>{by}; plain counts would have held "
        "{captured_by_counts}{of_all}.",
        by=by,
        of_all=of_all,
        **held,
    )
