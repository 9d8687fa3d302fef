import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import netspot
from netspot.methods.density import bundles, smoothing
from netspot.methods.density.pieces import cut_evenly, middles
from netspot.methods.density.smoothing import Effort, smooth, sources_on, spots_on
from netspot.overlay.public import events_of
from netspot.runtime.parallel import limited_to
from tests.keywords import for_reader
from tests.methods.density.plain import plain_density
from tests.plain import RandomTown, events, streets

CROSS = [[(0, 0), end] for end in ((200, 0), (-200, 0), (0, 200), (0, -200))]


def network(*lines, exposure=None, **columns):
    return netspot.load_network(streets(*lines, **columns), streets_crs="none", node_tolerance=0, exposure=exposure)


def grid(size, block):
    steps = [block * i for i in range(size)]
    return network(*([(x, y) for y in steps] for x in steps), *([(x, y) for x in steps] for y in steps))


def value(result, x, y, column="density"):
    table = result.density
    return table[column][np.hypot(table.x - x, table.y - y) < 1e-6].item()


def mass(table, column="density"):
    return (table[column] * table["length"]).sum() / 1000


def smoothed(overlay, bandwidth, effort, piece=25):
    placed = events_of(overlay)
    graph, places = placed.streets.graph, placed.places
    pieces, sources = (
        cut_evenly(graph.length, piece),
        sources_on(graph, places.edge, places.offset, np.diff(places.cases)),
    )
    return smooth(graph, sources, spots_on(graph, pieces.edge, middles(pieces)), bandwidth, effort)


def test_the_worked_value():
    result = netspot.density(network(*CROSS).overlay(events([(-30, 0), (0, -190)])), 100, piece=40)
    assert value(result, 20, 0) == pytest.approx(1.7578, abs=5e-5)
    assert list(result.density.columns) == ["x", "y", "length", "density", "geometry"]


def test_an_event_on_a_junction_starts_with_two_over_its_degree():
    result = netspot.density(network(*CROSS).overlay(events([(0, 0), (200, 0)])), 100, piece=40)
    at_20 = 1000 * 15 / 1600 * 0.96**2
    assert (value(result, 0, 20), value(result, 180, 0)) == pytest.approx((at_20 / 2, at_20 * 2))


@pytest.mark.parametrize("seed", range(40))
def test_it_equals_the_plain_twin(seed):
    town, bandwidth = RandomTown(seed, "controls" if seed % 3 == 0 else "uniform"), (40, 100, 200, 260, 333)[seed % 5]
    result = netspot.density(town.overlay, bandwidth, piece=37)
    table, points = result.density, result.events[["x", "y"]].to_numpy()

    def plain(weights):
        return plain_density(town.overlay.network, points, weights, table[["x", "y"]].to_numpy(), bandwidth)

    np.testing.assert_allclose(table.density, plain(town.count * town.case), rtol=1e-9, atol=1e-9)
    if seed % 3 == 0:
        np.testing.assert_allclose(table.total, plain(town.count), rtol=1e-9, atol=1e-9)
        np.testing.assert_allclose(table.share, table.density / table.total)
    assert table["length"].max() <= 37
    assert table["length"].sum() == pytest.approx(town.length)
    np.testing.assert_allclose(table.geometry.length, table["length"])


@pytest.mark.parametrize("seed", range(20))
def test_bundles_are_close_to_the_plain_twin(seed, monkeypatch):
    monkeypatch.setattr(smoothing, "_FEWEST_WALKS", 1)
    town = RandomTown(seed)
    result = netspot.density(town.overlay, 300)
    points, at = result.events[["x", "y"]].to_numpy(), result.density[["x", "y"]].to_numpy()
    plain = plain_density(town.overlay.network, points, town.count, at, 300)
    bundled = 1000 * smoothed(town.overlay, 300, Effort(walks=0, bundles=10_000)).per_meter
    np.testing.assert_allclose(bundled, plain, atol=1e-4 * plain.max())


@pytest.mark.parametrize("seed", range(10))
def test_bundles_give_the_same_digits_however_threads_split_the_junctions(seed, monkeypatch):
    monkeypatch.setattr(smoothing, "_FEWEST_WALKS", 1)
    monkeypatch.setattr(bundles, "_FEWEST_JUNCTIONS", 1)
    overlay, found = RandomTown(seed).overlay if seed else grid(12, 37).random_events(300), []
    for threads in (1, 2, 7):
        with limited_to(threads):
            found.append(smoothed(overlay, 120 + 150 * seed, Effort(0, 0)))
    assert found[0].dropped == found[1].dropped == found[2].dropped
    assert found[0].per_meter.tolist() == found[1].per_meter.tolist() == found[2].per_meter.tolist()


def test_the_rough_count_of_walks_changes_nothing(monkeypatch):
    overlay, effort = grid(12, 37).random_events(300), Effort(walks=100_000, bundles=0)
    counted = smoothed(overlay, 220, effort)
    monkeypatch.setattr(smoothing, "_STEPS", 0)
    assert counted.dropped > 0
    assert counted.per_meter.tolist() == smoothed(overlay, 220, effort).per_meter.tolist()


def test_the_bound_covers_what_coarse_bundles_lose():
    overlay = grid(12, 37).random_events(300)
    exact, coarse = (smoothed(overlay, 250, effort, piece=2) for effort in (smoothing.FINE, Effort(0, 0)))
    lost = np.maximum(exact.per_meter - coarse.per_meter, 0).mean() * overlay.network.length / 300
    assert exact.dropped == 0
    assert 0 < lost <= coarse.dropped < 1e-3


def test_no_weight_is_lost_among_more_paths_than_could_be_listed():
    # About 3⁵⁰ paths leave each event, and none meets a dead end.
    result = netspot.density(grid(12, 20).random_events(50), 1000, piece=5)
    assert mass(result.density) == pytest.approx(50, rel=1e-4)
    assert not any("missing from the map" in caution for caution in result.run["cautions"])


def test_weight_that_circles_on_a_tiny_ring_is_dropped_and_reported():
    ring = [(0, 50), (0.001, 50), (0.001, 50.001), (0, 50)]
    result = netspot.density(network(ring, [(0, 0), (40_000, 0)]).overlay(events([(0, 50), (20_000, 0)])), 10_000)
    assert 2 - mass(result.density) <= 2 * result.run["weight_dropped"] + 1e-6 <= 1.001
    assert any("up to 50% of the weight is missing" in caution for caution in result.run["cautions"])


def test_a_long_street_keeps_its_precision():
    line, points = network([(0, 0), (50_000, 0)], [(50_000, 0), (50_000, 9)], [(50_000, 0), (50_009, 0)]), [(49_998, 0)]
    points += [(x, 0) for x in range(7, 50_000, 9001)]
    table = netspot.density(line.overlay(events(points)), 10, piece=10).density
    table = table[table.x > 49_900]
    plain = plain_density(line, points, np.ones(len(points)), table[["x", "y"]].to_numpy(), 10)
    np.testing.assert_allclose(table.density, plain, atol=1e-8)


def test_weights_and_counts_multiply():
    points, cross = [(-30, 0), (0, 0), (0, 90), (0, 90)], network(*CROSS)
    overlay = cross.overlay(events(points, w=[0.5, 2, 0, 7], n=[1, 3, 2, 2]), weight="w", count="n")
    result = netspot.density(overlay, 120)
    plain = plain_density(cross, points, [0.5, 6, 0, 14], result.density[["x", "y"]].to_numpy(), 120)
    np.testing.assert_allclose(result.density.density, plain)
    assert "weighted events" in repr(result)


def test_a_file_of_controls_gives_the_share_and_takes_no_weight():
    cases, controls = events([(-30, 0)] * 2, w=2), events([(-30, 0)] * 6)
    share = netspot.density(network(*CROSS).overlay(cases, controls=controls), 100).density.share
    assert share.isna().any()
    np.testing.assert_allclose(share.dropna(), 0.25)
    with pytest.raises(netspot.InputError, match=for_reader("does not apply to the file of --controls")):
        netspot.density(network(*CROSS).overlay(cases, controls=controls, weight="w"), 100)


def test_events_in_proportion_to_the_exposure_have_a_rate_of_one_even_beside_a_busy_road():
    cross = network(*CROSS, exposure="traffic", traffic=[10, 10, 1, 0])
    along = np.arange(0.5, 200)
    points = [*((sign * x, 0) for x in along for sign in (1, -1) for _ in range(10)), *((0, y) for y in along)]
    table = netspot.density(cross.overlay(events(points)), 100).density
    assert table.relative_rate[table.y < 0].isna().all()
    np.testing.assert_allclose(table.relative_rate[table.y >= 0], 1, rtol=0.01)


def test_the_rate_is_of_all_events_over_all_exposure():
    two = network([(0, 0), (1000, 0)], [(0, 500), (1000, 500)], exposure="traffic", traffic=[3, 1])
    result = netspot.density(two.overlay(events([(x, y) for x in range(5, 1000, 10) for y in (0, 500)])), 200, 200)
    assert value(result, 500, 0, "expected") == pytest.approx(150, rel=1e-3)
    assert value(result, 500, 500, "relative_rate") == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("bandwidth", [None, 1500])
def test_the_order_of_rows_and_the_threads_change_nothing(town, town_network, bandwidth):
    rows = pd.concat([town.events[:300]] * 4, ignore_index=True).assign(w=np.random.default_rng(0).random(1200))
    one, other = (
        netspot.density(town_network.overlay(table, weight="w"), bandwidth, threads=threads)
        for table, threads in ((rows, 1), (rows.sample(frac=1, random_state=1), 3))
    )
    pd.testing.assert_frame_equal(one.density, other.density, check_exact=True)


def clustered(spread, copies=1):
    random = np.random.default_rng(0)
    x = (np.arange(2000, 40_000, 4000)[:, None] + random.normal(0, spread, (10, 30))).ravel()
    return network([(0, 0), (40_000, 0)]).overlay(events([(at, 0) for at in x] * copies))


def chosen(overlay, **options):
    return netspot.density(overlay, **options).run["parameters"]["bandwidth"]


@pytest.mark.parametrize("spread", [250, 500])
def test_the_chosen_bandwidth_suits_the_clusters_and_ignores_stacking(spread):
    # For 30 normal events the best quartic bandwidth is 2.78 · 30^(−1/5) = 1.4 standard deviations.
    assert 0.8 * spread <= chosen(clustered(spread)) <= 2.5 * spread
    assert chosen(clustered(spread, copies=20)) == chosen(clustered(spread))


@pytest.mark.parametrize("size", [300, 1000, 10_000])
def test_the_chosen_bandwidth_is_the_same_after_stacked_events_move_a_step(town_network, size):
    random = np.random.default_rng(size)
    junctions = events_of(town_network.random_events(2)).streets.junction_xy
    rate = random.gamma(0.5, size=len(junctions))
    xy = junctions[random.choice(len(junctions), size, p=rate / rate.sum())]
    stacked, moved = (
        chosen(town_network.overlay(events(points), events_crs=town_network.crs))
        for points in (xy, xy + random.uniform(-2, 2, xy.shape))
    )
    # Few events may tip it to the next round number. Many tell the junctions apart, but never give a map of dots.
    assert 0.59 < stacked / moved < 1.7 if size < 10_000 else stacked == moved == 100


def test_two_events_get_a_bandwidth():
    assert chosen(network(*CROSS).overlay(events([(1, 0), (50, 0)]))) > 0


def test_even_events_get_a_wide_bandwidth(town_network):
    assert chosen(town_network.random_events(500)) >= 700


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"piece": 1e-6}, "too much memory. Use `piece=0.0003` or more"),
        ({"piece": 5e-324}, "too much memory"),
        ({"piece": 0}, "--piece must be a positive"),
        ({"bandwidth": -1}, "--bandwidth must be a positive"),
        ({"bandwidth": 1e9}, "can be at most 100,000 units"),
        ({}, "one place"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(netspot.InputError, match=for_reader(message)):
        netspot.density(network(*CROSS).overlay(events([(5, 0)] * 2)), **options)


def test_a_bandwidth_below_the_piece_size_gets_a_warning():
    with pytest.warns(netspot.NetspotWarning, match="Use `piece=2.5` or less"):
        result = netspot.density(network(*CROSS).overlay(events([(1, 0), (50, 0)])), 5)
    assert not result.density.density.any()
    assert result.plot().axes


def test_the_command_writes_the_table_and_the_layer_of_a_period(cli, files):
    options = "--bandwidth 0.2km --since 2021 --cases kind=pedestrian --weight injuries --write csv,gpkg,geojson"
    ran = cli("density", "streets.gpkg", "crashes.csv", *options.split())
    assert ran.exit_code == 0
    assert all(words in ran.stdout for words in ("no test", "netspot detect", "netspot rank", "cases per km"))
    table, loaded = pd.read_csv("netspot-out/density.csv"), netspot.load_result("netspot-out")
    assert list(table.columns) == ["x", "y", "length", "density", "total", "share"]
    np.testing.assert_allclose(table, loaded.density[table.columns])
    assert len(gpd.read_file("netspot-out/hotspots.gpkg", layer="density")) == len(table)
    assert len(gpd.read_file("netspot-out/hotspots.geojson")) == len(table)
    crashes = pd.read_csv("crashes.csv").query("date >= '2021'")
    assert 0.93 < mass(table, "total") / crashes.injuries.sum() < 1.001
    assert table.x.between(crashes.lon.min() - 0.01, crashes.lon.max() + 0.01).all()
    assert "hotspots" not in repr(loaded)


def test_houstons_divided_roads_lose_nothing_that_matters_at_a_kilometer(shared):
    folder = shared / "data" / "houston"
    overlay = netspot.load_network(folder / "streets.parquet").overlay(folder / "crashes.csv.gz")
    result = netspot.density(overlay, 1000)
    assert 0 < result.run["weight_dropped"] < 1e-6
    assert 0.9 < mass(result.density) / len(overlay) < 1
