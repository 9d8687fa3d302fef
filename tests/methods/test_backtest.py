from functools import partial

import numpy as np
import pandas as pd
import pytest
import shapely

import netspot
from tests.plain import events, streets

METHODS = {
    "rank": netspot.rank,
    "detect": partial(netspot.local_k, radius=150),
    "overlapping": partial(netspot.local_k, radius=100, overlap="centers", alpha=0.9),
    "scan": partial(netspot.scan, max_radius=300, simulations=19),
    "holes": partial(netspot.holes, unit=100, max_distance=300, max_path=200, simulations=0, top=3),
}


@pytest.mark.parametrize("method", METHODS)
def test_later_events_have_no_part_in_the_list(town, town_network, method):
    random, table = np.random.default_rng(0), town.events.get_coordinates().assign(date=town.events.date)
    # Earlier events just beyond the streets, which the far scatter of the later ones would let pass as usual.
    table.loc[:9, ["x", "date"]] = town.streets.total_bounds[0] - 60, pd.Timestamp("2020-01-01")
    later = table.date >= "2022"
    moved = table.copy()
    moved.loc[later, ["x", "y"]] += random.normal(0, 60, (later.sum(), 2))
    alone = METHODS[method](town_network.overlay(table, until=2021))
    for rows in (table, moved, pd.concat([table, *[table[later]] * 2])):
        tested = METHODS[method](town_network.overlay(rows), test_since=2022)
        pd.testing.assert_frame_equal(tested.hotspots, alone.hotspots, check_exact=True)
        pd.testing.assert_frame_equal(tested.events, alone.events, check_exact=True)
        assert len(tested.events) + len(tested.dropped) == len(rows)


@pytest.mark.parametrize("method", METHODS)
def test_the_curve_equals_an_overlay_of_the_shapes(town, town_network, method):
    result = METHODS[method](town_network.overlay(town.events), test_since="2022-03")
    later, curve = town.events.date >= "2022-03", result.backtest
    assert len(curve) == len(result.hotspots) + 1 > 3
    for size in (1, 2, len(result.hotspots)):
        shape = shapely.union_all(result.hotspots.geometry[:size].buffer(1e-4))
        held = town.events.intersects(shape)
        assert curve.share[size] == pytest.approx(
            town.streets.intersection(shape).length.sum() / town_network.length, rel=1e-4
        )
        assert (curve.captured[size], curve.captured_earlier[size]) == pytest.approx(
            (held[later].mean(), held[~later].mean())
        )


def test_plain_counts_are_those_per_site_and_length():
    # Five blocks of 200 m. The second leads in the earlier year, and holds one of the four later events.
    table = events(
        [(x, 0) for x in (300, 310, 320, 700, 310, 700, 710, 900)], date=["2020-06-01"] * 4 + ["2021-06-01"] * 4
    )
    result = netspot.rank(netspot.load_network(streets([(0, 0), (1000, 0)])).overlay(table), share=1, test_since=2021)
    assert result.backtest.captured_by_counts.tolist() == pytest.approx([0, 0.25, 0.75, 0.75 + 1 / 12, 0.75 + 1 / 6, 1])
    assert (
        "100% of streets held 100% of the later events; plain counts would have held 100%" in result.run["tested"][-1]
    )


def test_an_empty_list_and_cases_are_judged_too(town, town_network):
    noise = town_network.overlay(town.events[town.events.planted == 0])
    assert netspot.local_k(noise, 150, test_since=2022, min_llr=99).backtest.to_numpy().tolist() == [[0, 0, 0, 0]]
    result = netspot.local_k(town_network.overlay(town.events, cases="planted=1"), 150, test_since=2022)
    assert result.run["backtest"]["later_events"] == ((town.events.planted == 1) & (town.events.date >= "2022")).sum()
    assert result.backtest.captured.iloc[-1] > 0.7


@pytest.mark.parametrize(
    ("since", "cause"),
    [(2030, "none to judge.*run from 2019-01-0. to 2023-12-3."), (2001, "too few before it"), ("soon", "test_since")],
)
def test_a_date_outside_the_data_is_refused(town, town_network, since, cause):
    with pytest.raises(netspot.InputError, match=cause):
        netspot.rank(town_network.overlay(town.events), test_since=since)


def test_events_without_dates_are_refused(town, town_network):
    for overlay in (town_network.random_events(9), town_network.overlay(town.events.geometry)):
        with pytest.raises(netspot.InputError, match="dates"):
            netspot.local_k(overlay, 100, test_since=2020)


def test_a_warning_of_snapping_is_given_once(town, town_network):
    table = town.events.get_coordinates().assign(date=town.events.date)
    table.loc[:500, "x"] = town.streets.total_bounds[0] - 90
    with pytest.warns(netspot.NetspotWarning) as given:
        netspot.rank(town_network.overlay(table), test_since=2022)
    assert len(given) == 1
