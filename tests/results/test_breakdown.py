from collections import Counter

import numpy as np
import pandas as pd
import pytest

from netspot.events.reading import read_events
from netspot.events.table import Rows
from netspot.results.overview import YEAR, Tallies, overview, tally
from tests.plain import events


def event_period(table):
    return overview(Rows.of(table), np.zeros(len(table), np.int64)).period


def breakdown(*parts):
    tallies = Tallies()
    for part in parts:
        tallies.add(part)
    return tallies.breakdown()


def table_of(rows=400, **changes):
    random = np.random.default_rng(0)
    columns = {
        "date": random.choice(["2019-03-14", "2020-12-31", "2023-01-01", ""], rows, p=[0.4, 0.3, 0.25, 0.05]),
        "kind": random.choice([*"abcdefghijkl", None], rows),
        "lanes": random.choice([1.0, 2.0, np.nan], rows),
        "times": random.integers(1, 4, rows),
    }
    frame = events(random.random((rows, 2)).tolist(), **(columns | changes))
    table = read_events(frame, events_crs="none", keep=["kind", "lanes"], count="times", target="lanes=2")
    return frame, table, random.integers(0, 4, rows)


def test_the_tally_matches_a_plain_count():
    frame, table, member = table_of()
    plain = Counter()
    for row, rank in zip(frame.itertuples(), member, strict=True):
        values = {
            YEAR: row.date[:4],
            "kind": row.kind if pd.notna(row.kind) else "",
            "lanes": f"{row.lanes:g}".replace("nan", ""),
        }
        for column, value in values.items() if rank else ():
            plain[rank, column, value, "events"] += row.times
            plain[rank, column, value, "targets"] += row.times * (row.lanes == 2)
    counted = tally(table, member).set_index(["rank", "column", "value"]).stack()
    assert counted.to_dict() == dict(plain)


def test_parts_add_up_and_rare_values_are_summed_as_others():
    _, table, member = table_of()
    whole, is_first = breakdown(tally(table, member)), np.arange(len(table)) < 150
    parts = [tally(table.drop(~part, "elsewhere"), member[part]) for part in (is_first, ~is_first)]
    pd.testing.assert_frame_equal(breakdown(*parts), whole)
    kinds = whole[(whole["rank"] == 1) & (whole["column"] == "kind")]
    assert kinds["value"].isna().tolist() == [False] * 8 + [True]
    assert kinds.events.sum() == table.count[member == 1].sum()


def test_long_tallies_wait_on_disk_and_add_up_alike(monkeypatch):
    _, table, member = table_of(kind=[f"case {number % 170}" for number in range(400)])
    whole, tallies = breakdown(tally(table, member)), Tallies()
    monkeypatch.setattr("netspot.runtime.heaps._MOST_HELD", 50)
    monkeypatch.setattr("netspot.runtime.heaps._HEAPS", 3)
    for rows in np.array_split(np.arange(400), 8):
        tallies.add(tally(table.take(rows), member[rows]))
        assert sum(map(len, tallies._heaps._held)) < 150
    pd.testing.assert_frame_equal(tallies.breakdown(), whole)


@pytest.mark.parametrize("cells", [["01/02/2020", "03/04/2021"], ["soon", "never"]], ids=["day or month", "no dates"])
def test_doubtful_dates_give_no_years_and_no_period(cells):
    _, table, member = table_of(date=cells * 200)
    assert (set(breakdown(tally(table, member))["column"]), event_period(table)) == ({"kind", "lanes"}, None)


def test_the_period_ignores_a_placeholder():
    period = event_period(table_of(date=["1900-01-01", *["2019-03-14", "2021-06-30", "2019-05-05"] * 133])[1])
    assert period == {"first": "2019-03-14", "last": "2021-06-30", "years": ["2019", "2021"], "exact": True}
