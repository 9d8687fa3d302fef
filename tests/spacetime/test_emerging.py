import json
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from distributed import Client, LocalCluster

import netspot
import planar
from benchmarks.emerging import KINDS, LAST_DAY, noise, outbreak
from netspot.report.figures import chart
from netspot.results.public import findings_of
from netspot.runtime import progress
from tests.plain import events


@pytest.fixture(scope="module")
def planted(town_network):
    """Noise with a place that is always busy and two outbreaks, of the last 4 and 7 days, and their streets."""
    (first, one), (second, other) = outbreak(town_network, 1, 8, 4), outbreak(town_network, 2, 3, 7)
    return pd.concat([noise(town_network, KINDS[1], 5), first, second], ignore_index=True), [one, other]


@pytest.fixture(scope="module", params=["streets", "plane"])
def scan(request, town_network):
    def run(table, *, count=None, until=None, every_row=False, **options):
        reading = {"events_crs": town_network.crs, "count": count, "until": until, "every_row": every_row}
        options = {"max_radius": 300, "max_duration": "2w", "simulations": 99, **options}
        if request.param == "plane":
            return planar.emerging(table, **reading, **options)
        return netspot.emerging(town_network.overlay(table, **reading), **options)

    return run


@pytest.fixture(scope="module")
def result(scan, planted):
    return scan(planted[0], weekdays=False)


def assert_same(one, other):
    assert one.hotspots.equals(other.hotspots)
    parts, others = (dict(findings_of(result).parts) for result in (one, other))
    for tables in (parts, others):  # The map's dots come in the rows' order.
        tables["dots"] = tables["dots"].sort_values(["x", "y"], ignore_index=True)
    assert [name for name, table in parts.items() if not table.equals(others[name])] == []


def assert_lists(result, streets):
    touches = shapely.dwithin(result.hotspots.geometry.to_numpy()[:, None], np.array(streets), 0.01)
    assert touches.tolist() == np.eye(len(streets), dtype=bool).tolist()


def test_the_list_is_the_planted_outbreaks_and_nothing_else(result, planted):
    assert_lists(result, planted[1])
    assert result.hotspots.start.tolist() == ["2023-12-28", "2023-12-25"]
    assert set(result.hotspots.end) == {"2023-12-31"}
    assert result.run["found"] is True


def test_an_iterative_search_goes_on_as_if_the_first_zone_had_no_events(scan, planted):
    result = scan(planted[0], iterative=True, top=2)
    assert_lists(result, planted[1])
    outside = ~shapely.dwithin(result.hotspots.geometry[0], result.events.geometry, 1e-6).to_numpy()
    assert result.hotspots.llr[1] == pytest.approx(scan(planted[0][outside], top=1).hotspots.llr[0])


def test_a_past_outbreak_is_found_only_in_retrospect(scan, town_network):
    added, streets = outbreak(town_network, 1, 8, 4)
    table = pd.concat([noise(town_network, "Even", 5), added.assign(date=added.date - pd.Timedelta(days=40))])
    assert scan(table).run["found"] is False
    result = scan(table, retrospective=True, weekdays=False)
    assert_lists(result, [streets])
    assert (result.hotspots.start[0], result.hotspots.end[0]) == ("2023-11-18", "2023-11-21")
    assert result.hotspots.recurrence_days.isna().all()


@pytest.mark.parametrize("kind", KINDS)
def test_p_values_are_even_on_noise(town_network, kind):
    scan = partial(planar.emerging, max_radius=300, max_duration=4, simulations=19, alpha=1, top=1, events_crs="none")
    p = [scan(noise(town_network, kind, seed, 300), count="times", seed=seed).hotspots.p_value[0] for seed in range(20)]
    # Three standard errors around the mean of an even spread.
    assert np.mean(p) == pytest.approx(0.525, abs=0.2)


def test_a_weekend_district_raises_an_alarm_only_without_weekdays(scan, town_network):
    table = noise(town_network, "A weekend district", 0, 3000)
    assert [scan(table, weekdays=weekdays, max_radius=150).run["found"] for weekdays in (True, False)] == [False, True]


def test_the_events_of_one_row_move_together(scan, town_network):
    table = noise(town_network, "Even", 5)
    table.loc[0, "date"], table.loc[:40, "times"] = pd.Timestamp(LAST_DAY), 8
    assert scan(table, count="times", weekdays=False).run["found"] is False
    apart = scan(table.loc[[0] * 7 + list(table.index)], weekdays=False)
    assert apart.run["found"] is True
    assert "Most events share one place and day at rank 1 (8 of 8)" in " ".join(apart.run["cautions"])
    assert apart.hotspots.radius[0] == 0
    assert not apart.hotspots.geometry[0].is_empty


def test_the_recurrence_is_the_step_over_p_or_over_its_fit(scan, planted):
    spots = scan(planted[0], step="1w", alpha=1, top=3).hotspots
    assert (spots.p_value > 0.01).tolist() == [False, False, True]
    assert spots.recurrence_days.tolist() == pytest.approx([*(7 / spots.p_gumbel[:2]), 7 / spots.p_value[2]])


def test_a_rise_that_has_stopped_is_said_to_seem_over(scan, result, town_network):
    assert result.hotspots.last_event.tolist() == ["2023-12-31"] * 2
    assert not result.hotspots.seems_over.any()
    added = outbreak(town_network, 1, 8, 4)[0]
    table = pd.concat([noise(town_network, "Even", 5), added.assign(date=added.date - pd.Timedelta(days=8))])
    stopped = scan(table, weekdays=False)
    last = stopped.events.date[stopped.events.hotspot == 1].max()
    assert stopped.hotspots[["end", "last_event", "seems_over"]].to_numpy().tolist() == [["2023-12-31", last, True]]
    assert f"seems over at rank 1 (the last on {last})" in " ".join(stopped.run["cautions"])
    assert "but it seems over" in stopped._repr_html_()


@pytest.mark.parametrize(("before", "drifts"), [([12] * 54, False), (np.linspace(0, 24, 54).round(), True)])
def test_a_place_that_has_long_been_growing_gets_a_shorter_recurrence_than_one_that_jumps(before, drifts):
    months = np.datetime64("2019-01") + np.arange(60)
    here = np.repeat(months, np.append(before, [24] * 6).astype(int))
    dates = np.concatenate([here, np.repeat(months, 200)]).astype("M8[D]") + 14
    xy = np.column_stack([np.append(np.zeros(len(here)), 1 + np.arange(12_000) % 40), np.zeros(len(dates))])
    result = planar.emerging(events(xy, date=dates), 0, step="1mo", simulations=99, events_crs="none")
    (spot,) = result.hotspots.itertuples()
    assert spot.recurrence_days > 100 * 365
    assert spot.adjusted_recurrence_days < 365 if drifts else spot.adjusted_recurrence_days == spot.recurrence_days
    assert ("drifting already at rank 1" in " ".join(result.run["cautions"])) == drifts
    assert f"chance gives this {spot.adjusted_recurrence}" in result._repr_html_()


def test_bundles_of_rows_raise_no_alarm_unless_every_row_is_asked_for(scan, town_network):
    table = noise(town_network, "Even", 5)
    table.loc[0, ["date", "times"]] = pd.Timestamp(LAST_DAY), 9
    table.loc[1:300, "times"] = 2
    rows = table.loc[table.index.repeat(table.times)]
    merged, apart = (scan(rows, every_row=every_row, weekdays=False) for every_row in (False, True))
    assert (merged.run["found"], merged.run["repeats"], len(merged.events)) == (False, 308, 1208)
    assert "308 of the 1,208 rows were merged" in " ".join(merged.run["tested"])
    assert (apart.run["found"], apart.run["repeats"], apart.hotspots.n[0]) == (True, 0, 9)

    added, streets = outbreak(town_network, 1, 8, 4)
    found = scan(pd.concat([rows, added, added]), weekdays=False)
    assert_lists(found, [streets])
    assert found.hotspots.rows[0] == (found.events.hotspot == 1).sum() > 1.8 * found.hotspots.n[0]


def test_on_streets_every_row_may_also_be_given_to_the_scan(town_network):
    overlay = town_network.overlay(pd.concat([noise(town_network, "Even", 5)] * 2), events_crs=town_network.crs)
    runs = (netspot.emerging(overlay, 0, simulations=0, every_row=every_row).run for every_row in (False, True))
    assert [(run["repeats"], run["parameters"]["every_row"]) for run in runs] == [(900, False), (0, True)]


def test_the_line_list_and_the_timeline_add_up_to_the_hotspots(result):
    for spot in result.hotspots.itertuples():
        rows, steps = result.events[result.events.hotspot == spot.rank], result.timeline.query(f"rank == {spot.rank}")
        assert len(rows) == steps.n[steps.in_window].sum() == spot.n
        assert rows.date.between(spot.start, spot.end).all()
        assert shapely.dwithin(spot.geometry, rows.geometry, 1e-6).all()
        assert steps.expected[steps.in_window].sum() == pytest.approx(spot.expected)
        assert steps.expected.sum() == pytest.approx(steps.n.sum())


def test_row_order_and_threads_change_nothing(scan, planted):
    table = planted[0].assign(times=1 + planted[0].index % 2)
    options = {"count": "times", "simulations": 199}
    assert_same(scan(table, **options, threads=1), scan(table.sample(frac=1, random_state=0), **options, threads=3))


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(memory_limit=0, **options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def test_a_cluster_does_the_simulations_and_gives_the_same_result(scan, planted, client):
    def tasks_run():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_run()
    assert_same(scan(planted[0], simulations=299, client=client), scan(planted[0], simulations=299))
    assert tasks_run() >= before + 3


def test_a_result_is_saved_loaded_and_drawn(result, tmp_path):
    result.save(tmp_path, write="csv,parquet,gpkg,geojson,html,png")
    loaded = netspot.load_result(tmp_path)
    assert_same(loaded, result)
    assert "Over time" in (tmp_path / "report.html").read_text(encoding="utf-8")
    panels = chart(findings_of(loaded), "timeline_chart").axes
    assert [axes.get_title() for axes in panels] == ["1: 2023-12-28 to 2023-12-31", "2: 2023-12-25 to 2023-12-31"]
    shaded = panels[0].collections[0].get_paths()[0].vertices[:, 0]
    assert np.ptp(shaded) == 4
    assert "chance gives the first" in loaded._repr_html_()
    assert "2023-12-28" in loaded.explore().get_root().render()


@pytest.mark.parametrize("command", [("emerging", "streets.gpkg"), ("planar", "emerging")])
def test_a_daily_job_reads_from_run_json_whether_anything_was_found(cli, town, planted, command):
    town.streets.to_file("streets.gpkg")
    options = "--max-radius", "0.3km", "--max-duration", "1w", "--simulations", 99, "--quiet", "--write", "csv,gpkg"
    for last, found in (("2023-12-20", False), ("2023-12-31", True)):
        planted[0][planted[0].date <= last].to_csv("calls.csv", index=False)
        outcome = cli(*command, "calls.csv", "--events-crs", town.streets.crs.to_string(), *options)
        assert (outcome.exit_code, outcome.stderr) == (0, "")
        run = json.loads(Path("netspot-out/run.json").read_text(encoding="utf-8"))
        assert (run["found"], run["period"]["end"]) == (found, last)
        assert pd.read_csv("netspot-out/events.csv").hotspot.notna().any() == found


def test_on_streets_odd_rows_are_dropped_controls_refused_and_exposure_ignored(town, town_network, planted):
    table, scan = planted[0], partial(netspot.emerging, max_radius=300, simulations=19)
    odd = pd.concat([table[:2].assign(date=pd.to_datetime(["1900-01-01", None])), table], ignore_index=True)
    exposed = netspot.load_network(town.streets.assign(traffic=1 + town.streets.index % 7), exposure="traffic")
    result = scan(exposed.overlay(odd, events_crs=exposed.crs))
    plain = scan(town_network.overlay(table, events_crs=exposed.crs))
    assert result.dropped.row.tolist() == [0, 1]
    assert result.hotspots.llr.tolist() == pytest.approx(plain.hotspots.llr.tolist())
    assert result.events.hotspot.equals(plain.events.hotspot)
    assert "exposure plays no part" in result.run["cautions"][-1]
    with pytest.raises(netspot.InputError, match="no `controls`"):
        scan(town_network.overlay(table, controls=table, events_crs=exposed.crs))
    with pytest.raises(netspot.InputError, match="no dates"):
        scan(town_network.random_events(50))


def test_bounds_only_choose_the_events(planted):
    table, scan = planted[0], partial(planar.emerging, max_radius=300, simulations=19, events_crs="none")
    bounds = table.x.min(), table.y.min(), table.x.quantile(0.9), table.y.max()
    assert scan(table, bounds=bounds).hotspots.equals(scan(table[table.x <= bounds[2]]).hotspots)


def test_memory_does_not_grow_with_places_times_steps():
    random = np.random.default_rng(0)
    table = events(random.uniform(0, 1e5, (3000, 2)), date=LAST_DAY - random.integers(12_000, size=3000))
    scan = partial(planar.emerging, table, 1, simulations=19, alpha=1, top=1, events_crs="none", max_duration=5000)
    scan(simulations=0)
    tracemalloc.start()
    try:
        scan()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # A single byte for each place, searched step and simulation would be 285 MB.
    assert peak < 30e6


def test_a_very_long_search_is_announced(scan, planted, monkeypatch):
    monkeypatch.setattr(progress, "LONG_SECONDS", 1e-6)
    with pytest.warns(netspot.NetspotWarning, match="A longer `step`"):
        scan(planted[0], simulations=19)
