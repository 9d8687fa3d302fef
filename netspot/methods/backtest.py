"""Judging a list on later events, which are held back from the method that makes it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netspot.arrays import Floats, Ints
from netspot.errors import InputError, NetspotWarning
from netspot.events.dates.days import add_days, count_days, days_of
from netspot.events.dates.periods import check_whole, parse_period
from netspot.events.table import HELD_BACK, NO_DATE, EventTable, RowPart, Rows
from netspot.messages import Message
from netspot.messages.quantities import percent
from netspot.methods.capture import capture_by_score, capture_curve
from netspot.network.geometry import Pieces
from netspot.network.sites import per_meter
from netspot.overlay.placing import Placed, place_again
from netspot.results.building import Account, Part
from netspot.results.view import Look, Panel, Role, Series
from netspot.traversal.graph import SLACK, Places, ranges

_FEW_LATER, _FEW_HELD = 100, 25
_PLACES_AT_ONCE = 1_000_000


class Sample(NamedTuple):
    """Places on the streets, with what the events to be caught there are `worth`."""

    places: Places
    worth: Floats

    def by(self, owner_at: Callable[[Ints, Floats], Ints], owners: int) -> Floats:
        """Sum the worth for each of so many owners of places."""
        sums = np.zeros(owners)
        for start in range(0, len(self.worth), _PLACES_AT_ONCE):
            held = start + np.flatnonzero(self.worth[start : start + _PLACES_AT_ONCE])
            np.add.at(sums, owner_at(self.places.edge[held], self.places.offset[held]), self.worth[held])
        return sums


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


def hold_back(events: Placed, test_since: Any) -> tuple[Placed, Later]:
    """Return the events before a date, placed as if no later one existed, and the later ones."""
    rows, dating = events.in_parts, events.in_parts.dating
    head, cut = rows.head, parse_period(test_since, "test_since", rows.head.parameters.get("date_order")).first
    for load in events.unplaced if dating.unit != "D" else ():
        dates = replace(dating, values=load().instants)
        check_whole(dates, cut, "test_since", f"{head.source}: the column {dating.column!r}")

    def on_both_sides(part: RowPart) -> list[int]:
        table, is_later, is_earlier = part.table, part.table.instants >= cut, part.table.instants < cut
        worthy = table.worth > 0
        sums = worthy[is_later], worthy[is_earlier], table.cases[is_earlier], table.targets[is_later]
        return [int(values.sum()) for values in sums]

    worthy_later, worthy_earlier, earlier_cases, later_targets = np.sum(list(rows.each(on_both_sides)), axis=0).tolist()
    if not worthy_later or not worthy_earlier or earlier_cases < 2:
        raise _no_two_sides(rows, test_since, has_later=bool(worthy_later))

    def before_the_cut(table: EventTable) -> EventTable:
        table = table.drop(np.isnat(table.instants), NO_DATE)
        return table.drop(table.instants >= cut, HELD_BACK)

    earlier = replace(head, until=cut - np.timedelta64(1, "us"), notes=(*head.notes, dating.note))
    # The overlay has given the warnings of snapping already.
    with warnings.catch_warnings(action="ignore", category=NetspotWarning):
        placed = place_again(events, earlier, before_the_cut)
    sample = _sample(events, lambda table: _worth(table) * (table.instants >= cut))
    return replace(placed, warnings=events.warnings), Later(sample, later_targets, cut, str(test_since))


def _no_two_sides(rows: Rows, test_since: Any, *, has_later: bool) -> InputError:
    head, days = rows.head, add_days(rows.each(lambda part: count_days(part.table.instants[part.table.worth > 0])))
    known = days_of(days).astype(f"M8[{rows.dating.unit}]")
    kind = "events" if head.target is None and head.weight is None else "events that are to be predicted"
    return InputError(
        Message(
            "{source}: --test-since={date} leaves {lacking}. {found} in {column!r}.",
            source=head.source,
            date=test_since,
            lacking="too few before it to find places in" if has_later else "none to judge the list on",
            found=f"The {kind} run from {known[0]} to {known[-1]}" if len(known) else f"None of the {kind} has a date",
            column=rows.dating.column,
        )
    )


def _worth(table: EventTable) -> Floats | Ints:
    return table.targets if table.weight is None else table.worth


def _sample(events: Placed, worth_of: Callable[[EventTable], Floats | Ints]) -> Sample:
    return Sample(events.places, events.by_place(worth_of))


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


def backtest(earlier: Placed, later: Later, coverage: Coverage) -> Account:
    """Return a list's capture curve beside that of plain counts per site and length, with its sentence."""
    streets, rows, sites = earlier.streets, earlier.in_parts.head, earlier.streets.sites

    def by_list(sample: Sample) -> Floats:
        held = sample.by(coverage.rank_at, len(coverage.length) + 1)
        return capture_curve(coverage.length, held[1:], streets.length, sample.worth[sample.worth > 0].sum()).captured

    def by_site(sample: Sample) -> Floats:
        return sample.by(sites.at, len(sites))

    def by_counts(sample: Sample) -> Floats:
        return capture_by_score(per_meter(by_site(sample), sites.length), sites.length, by_site(later.sample)).at(share)

    share, known = np.append(0.0, np.cumsum(coverage.length)) / streets.length, _sample(earlier, _worth)
    curve = {
        "share": share,
        "captured": by_list(later.sample),
        "captured_by_counts": by_counts(known),
        "captured_earlier": by_list(known),
    }
    series = [Series("captured", "this list"), Series("captured_by_counts", "plain counts")]
    if rows.target is not None or rows.weight is not None:
        del known
        curve["captured_by_all_counts"] = by_counts(Sample(earlier.places, np.diff(earlier.places.cases)))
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
