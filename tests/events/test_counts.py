"""Counts by place and time, against the rows that they stand for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from netspot.events.counts import count_by
from netspot.events.table import EventTable, RowPart, Rows
from netspot.methods.space import SearchSpace
from netspot.overlay.public import placed_of
from netspot.runtime.shelf import Held


@pytest.mark.parametrize("span", [3, 500, 10**15])
def test_counts_are_those_of_a_plain_grouping(span, monkeypatch):
    monkeypatch.setattr("netspot.events.counts._FEWEST_MERGED", 300)
    random, size = np.random.default_rng(span), 2000
    columns = {
        "far": random.choice(random.integers(-span, span, 9), size),
        "near": random.integers(-1, 4, size),
        "target": random.random(size) < 0.3,
        "weight": random.choice([0, 0.1, 7], size),
        "count": random.integers(1, 4, size),
    }
    own = {name: columns[name] for name in ("count", "target", "weight")}
    table = EventTable("rows", size, np.arange(size), np.zeros(size), np.zeros(size), None, **own)
    whole = RowPart(table, table.row, columns)
    rows = Rows(table, table.tally, [Held(whole.take(slice(start, start + 170))) for start in range(0, size, 170)])
    found = count_by(rows, lambda part: {name: part.columns[name] for name in ("far", "near")})
    frame = pd.DataFrame({**found.keys, "target": found.target, "weight": found.weight, "count": found.count})
    assert frame.equals(pd.DataFrame(columns).groupby(list(columns)[:-1], as_index=False).sum())


def test_sums_by_place_are_the_same_to_the_last_digit_in_any_order(town, town_network):
    events = town.events[:40].sample(300, replace=True, random_state=0).reset_index(drop=True)
    events["size"] = np.random.default_rng(0).lognormal(0, 3, len(events))
    one, other = (placed_of(town_network.overlay(rows, weight="size")) for rows in (events, events[::-1]))
    sums = one.by_place(lambda table: table.worth)
    assert sums == pytest.approx(np.bincount(one.place, events["size"]))
    assert np.array_equal(sums, other.by_place(lambda table: table.worth))


@pytest.mark.parametrize("has_classes", [False, True])
def test_events_scattered_in_shares_are_those_scattered_at_once(town, town_network, has_classes, monkeypatch):
    space = SearchSpace.of(placed_of(town_network.overlay(town.events)))
    space = replace(space, stratum=np.arange(len(space.graph.length)) % 3 if has_classes else None)
    whole = space.scattered(2000, np.random.default_rng(0))
    monkeypatch.setattr("netspot.methods.space._SCATTERED_AT_ONCE", 300)
    shares = [share.edge + 1j * share.offset for share in space.scattered_in_shares(np.random.default_rng(0))]
    assert len(shares) == 7
    assert np.array_equal(np.sort(np.concatenate(shares)), whole.edge + 1j * whole.offset)
