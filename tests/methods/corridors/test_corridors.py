import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from distributed import Client, LocalCluster

import netspot
from benchmarks.corridors import percent_near
from benchmarks.harness import uniform_points
from benchmarks.ranking import SERIOUS
from netspot.methods.corridors.kernels import best_score
from netspot.methods.corridors.layout import lay_out
from netspot.overlay.public import events_of, streets_of
from netspot.significance.likelihood import Totals
from tests.network.towns import divided_road, grid
from tests.plain import RandomTown, events, streets


def load(frame, **options):
    return netspot.load_network(frame, streets_crs="none", **options)


def along(start, end, count):
    return events(np.linspace(start, end, count))


def run(network, *tables, reading=None, **options):
    overlay = network.overlay(pd.concat(tables, ignore_index=True), **(reading or {}))
    return netspot.corridors(overlay, **{"simulations": 19, "threads": 1, **options})


def is_connected(shapes):
    return shapely.get_num_geometries(shapely.buffer(np.asarray(shapes), 0.01)) == 1


@pytest.fixture(scope="module")
def city():
    return load(grid(16))


@pytest.fixture(scope="module")
def overlay(town, town_network):
    return town_network.overlay(town.events, weight="severity:fatal=9.7,serious=3.1,injury=0.3")


@pytest.fixture(scope="module")
def result(overlay):
    return netspot.corridors(overlay, simulations=99, test_since=2023, threads=1)


@pytest.mark.parametrize("options", [{"top": 1}, {"share": 0.05}])
def test_a_planted_corridor_is_found_with_its_ends(city, options):
    found = run(city, uniform_points(city, 1000, 0), along((300, 500), (1200, 500), 150), **options).hotspots
    first = found.iloc[0]
    assert (first.streets, first.from_street, first.to_street) == ("St 5", "Ave 3", "Ave 12")
    assert first["name"] == "St 5, from Ave 3 to Ave 12"
    assert first.geometry.equals(shapely.LineString([(300, 500), (1200, 500)]))
    assert (first["length"], first.y, first.p_value) == pytest.approx((900, 500, 0.05))
    # Its ground has 20 m of the two side streets at each of ten intersections, and 20 m beyond each end.
    assert first.expected == pytest.approx(1150 * (900 + 10 * 40 + 40) / city.length)
    assert found.significant.tolist() == [True] + [False] * (len(found) - 1)


def test_streets_without_names_give_the_same_lines(city):
    tables = uniform_points(city, 1000, 0), along((300, 500), (1200, 500), 150)
    named, unnamed = (run(network, *tables).hotspots for network in (city, load(grid(16)[["geometry"]])))
    assert unnamed.geometry.equals(named.geometry)
    assert set(unnamed[["streets", "from_street", "to_street", "name"]].to_numpy().ravel()) == {""}


def test_one_bad_junction_counts_for_one_corridor(city):
    found = run(city, uniform_points(city, 300, 1), events([(700, 700)] * 200), share=1).hotspots
    through = found[found.intersects(shapely.Point(700, 700))]
    assert (len(through), (through.n >= 200).sum(), found.significant.sum()) == (2, 1, 1)
    assert (found.n.sum(), found.predicted.sum(), found.length.sum()) == pytest.approx((500, 500, city.length))


@pytest.mark.parametrize(("gap", "lengths"), [(100, [1100]), (300, [500, 500])])
def test_stretches_with_one_block_between_them_are_joined(city, gap, lengths):
    planted = along((100, 500), (600, 500), 150), along((600 + gap, 500), (1100 + gap, 500), 150)
    found = run(city, uniform_points(city, 500, 2), *planted, share=1100 / city.length).hotspots
    assert found["length"].tolist() == pytest.approx(lengths, abs=100 * (gap > 100))


@pytest.mark.parametrize("named", [True, False])
def test_a_divided_road_is_one_corridor_with_its_length_counted_once(named):
    network = load(divided_road() if named else divided_road()[["geometry"]])
    sides = [along((50, y), (550, y), 100) for y in (-8, 8)]
    first = run(network, *sides, top=1, min_length=500).hotspots.iloc[0]
    assert (first["length"], first.geometry.length, first.n) == pytest.approx((600, 1200 + 2 * 16, 200), abs=3)
    assert is_connected([first.geometry]).all()


@pytest.mark.parametrize("radius", [10, 50])
def test_both_streets_run_through_a_roundabout(radius):
    ring = (radius * np.exp(2j * np.pi * np.arange(33) / 32)).round(6)
    lines = [ring, *([gate, gate * 300 / radius] for gate in ring[:32:8])]
    network = load(streets(*([(z.real, z.imag) for z in line] for line in lines)))
    found = run(network, uniform_points(network, 200, 0), top=2, min_length=500).hotspots
    assert (found["length"].tolist(), found.n.sum()) == (pytest.approx([600, 600]), 200)
    assert is_connected(found.geometry).all()


def test_ends_without_a_named_cross_street_are_placed_as_well_as_can_be():
    main = [(0, 0), (0, 600), (0, 700), (0, 1500)]
    network = load(streets(main, [(0, 600), (90, 600)], [(0, 700), (90, 700)], name=["Main", None, "Oak"]))
    assert run(network, along((0, 0), (0, 570), 90), top=1).hotspots.name[0] == "Main, south from near Oak"
    assert run(network, along((0, 730), (0, 1500), 90), top=1).hotspots.name[0] == "Main, north from Oak"


def test_a_corridor_ends_at_the_corner_where_its_name_does():
    network = load(streets([(-600, 0), (0, 0)], [(0, 0), (0, -500)], name=["Main", "Oak"]))
    found = run(network, uniform_points(network, 100, 0), share=1).hotspots.sort_values("length")
    assert found[["name", "length"]].to_numpy().tolist() == [
        ["Oak, south from Main", 500],
        ["Main, west from Oak", 600],
    ]


def test_the_table_adds_up(town_network, result):
    found, rows = result.hotspots, result.events
    assert rows.hotspot.value_counts().reindex(found["rank"], fill_value=0).tolist() == found.n.tolist()
    assert 0.048 < found.length.sum() / town_network.length <= 0.05
    assert result.backtest.share.iloc[-1] == pytest.approx(found.length.sum() / town_network.length)
    assert (found["length"] >= 400).all()
    assert (found.predicted / found["length"]).is_monotonic_decreasing
    assert is_connected(found.geometry).all()
    held = rows.weight[rows.hotspot.notna()].sum() / rows.weight.sum()
    assert f"of streets hold {held:.0%} of the events, by weight" in result._repr_html_()


@pytest.mark.parametrize("seed", range(12))
def test_no_corridor_scores_above_the_stretches_that_simulations_search(seed):
    overlay = RandomTown(seed, "exposure").overlay
    placed, layout = events_of(overlay), lay_out(streets_of(overlay.network))
    found = netspot.corridors(overlay, share=0.7, min_length=50, simulations=0).hotspots
    count = np.bincount(
        layout.ground_at(placed.places.edge, placed.places.offset), np.diff(placed.places.cases), layout.grounds
    )
    measure = layout.by_ground(placed.streets.graph.density[layout.pieces.edge])
    totals = Totals(count.sum(), measure.sum(), False)
    assert found.score.max() <= best_score(layout.stations, layout.nearest_ends(50), count, measure, totals) + 1e-9
    assert (found.score <= found.llr + 1e-9).all()


@pytest.mark.parametrize("kind", ["target", "weight", "exposure"])
def test_noise_raises_few_alarms(kind):
    network = load(grid(5).assign(adt=[1, 20] * 5), exposure="adt" if kind == "exposure" else None)
    reading = {"target": {"target": "cost=1"}, "weight": {"weight": "cost"}, "exposure": {}}[kind]
    alarms = 0
    for seed in range(30):
        noise = uniform_points(network, 100, seed).assign(cost=np.where(np.arange(100) < 5, 100, 1))
        # Rows outside the target may cluster.
        others = along((0, 200), (400, 200), 200).assign(cost=0)[: 200 * (kind == "target")]
        found = run(network, noise, others, reading=reading, share=0.3, alpha=0.1, seed=seed).hotspots
        alarms += found.significant.any()
    # At a level of 0.1, more than 7 of 30 has a chance below 1%.
    assert alarms <= 7


def test_heavy_rows_can_make_a_corridor_significant(city):
    noise = uniform_points(city, 3000, 3)
    noise["cost"] = np.where((noise.y == 500) & noise.x.between(300, 1200), 5, 1)
    assert not run(city, noise, top=1).hotspots.significant[0]
    first = run(city, noise, top=1, reading={"weight": "cost"}).hotspots.iloc[0]
    assert (first.streets, first.significant) == ("St 5", True)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_weights_changes_no_score(unit):
    network = load(grid(3))
    rows = pd.concat([uniform_points(network, 60, 0).assign(cost=1), along((0, 100), (200, 100), 9).assign(cost=7)])
    plain, scaled = (
        run(network, rows.assign(cost=rows.cost * factor), reading={"weight": "cost"}, top=2, min_length=200).hotspots
        for factor in (1, unit)
    )
    assert plain.score[0] > 0
    np.testing.assert_allclose(scaled[["score", "p_value"]], plain[["score", "p_value"]])


def test_a_hopeless_first_corridor_does_not_stop_the_simulations():
    network = load(grid(8).assign(adt=[1] * 10 + [60] + [1] * 5), exposure="adt")
    found = run(network, uniform_points(network, 2000, 0), along((0, 600), (700, 600), 60), share=0.2, simulations=99)
    listed = found.hotspots.set_index("streets")
    assert (listed.index[0], listed.p_value["St 2"].min() > 0.05, listed.p_value["St 6"]) == ("St 2", True, 0.01)


def test_a_hopeless_list_stops_early_with_no_small_p(city):
    found = run(city, uniform_points(city, 500, 4), simulations=999)
    assert len(found._findings.parts["simulated"]) < 999
    assert (found.hotspots.p_value > 0.05).all()


def test_row_order_threads_and_a_cluster_change_nothing(town, overlay, result):
    network = netspot.load_network(town.streets.sample(frac=1, random_state=0))
    shuffled = network.overlay(town.events[::-1], weight="severity:fatal=9.7,serious=3.1,injury=0.3")
    others = [netspot.corridors(shuffled, simulations=99, test_since=2023, threads=2)]
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(memory_limit=0, **options) as cluster, Client(cluster, set_as_default=False) as client:
        others.append(netspot.corridors(overlay, simulations=99, test_since=2023, client=client))
    for other in others:
        pd.testing.assert_frame_equal(other.hotspots, result.hotspots, check_exact=True)
        assert other._findings.parts["simulated"].equals(result._findings.parts["simulated"])


def test_a_result_is_saved_loaded_and_drawn(result, tmp_path):
    result.save(tmp_path, write="csv,gpkg,geojson,html")
    loaded = netspot.load_result(tmp_path)
    pd.testing.assert_frame_equal(loaded.hotspots, result.hotspots)
    assert loaded.plot().axes
    assert loaded.explore().get_root().render()
    assert result.hotspots.name[0] in (tmp_path / "report.html").read_text()


def test_few_events_and_few_streets_get_a_sane_answer(town, town_network):
    few = netspot.corridors(town_network.overlay(town.events.head(5)), simulations=19)
    assert "only 5 events" in " ".join(few.run["cautions"])
    line = load(streets([(0, 0), (900, 0)]))
    for options, caution in (({}, "No corridor fits"), ({"top": 3}, "1 corridor only")):
        found = run(line, events([(5, 0)] * 5), **options)
        assert found.hotspots[["length", "n", "p_value"]].to_numpy().tolist() == [[900, 5, 1]]
        assert caution in " ".join(found.run["cautions"])
    untested = run(line, events([(5, 0)] * 5), simulations=0).hotspots
    assert (untested.p_value.isna().all(), untested.significant.any()) == (True, False)


def test_bad_input_is_refused(town, town_network, city):
    with pytest.raises(netspot.InputError, match="The longest runs for 1,600 units"):
        run(city, uniform_points(city, 50, 0), min_length=2000)
    for name, value in (("share", 5), ("top", 0), ("min_length", 0)):
        with pytest.raises(netspot.InputError, match=f"`{name}"):
            run(city, uniform_points(city, 50, 0), **{name: value})
    with pytest.raises(netspot.InputError, match="as `target` instead"):
        netspot.corridors(town_network.overlay(town.events, cases="severity=fatal"))


def test_the_command_names_corridors_and_writes_the_documented_files(cli, files):
    options = "--target kind=pedestrian --exposure traffic --top 3 --min-length 0.25mi --simulations 19"
    ran = cli("corridors", "streets.gpkg", "crashes.csv", *options.split(), "--test-since", 2023, "--write", "csv,gpkg")
    listed = pd.read_csv("netspot-out/hotspots.csv")
    assert (ran.exit_code, len(listed), "of the target events: 3 corridors" in ran.stdout) == (0, 3, True)
    assert f"{listed.streets[0]}, from" in ran.stdout
    assert " ".join(listed) == (
        "rank x y n expected relative_risk llr score p_value p_gumbel significant streets from_street to_street name "
        "length predicted n_all pile"
    )
    assert gpd.list_layers("netspot-out/hotspots.gpkg").dropna().name.tolist() == ["hotspots", "centers", "streets"]
    assert len(pd.read_csv("netspot-out/backtest.csv")) == 4


def test_seattles_corridors_hold_later_serious_collisions(shared):
    folder = shared / "data/seattle"
    network = netspot.load_network(folder / "named_streets.parquet", boundary=folder / "city_limits.gpkg")
    earlier, later = (
        network.overlay(folder / "collisions_2004_2025.csv.gz", target=SERIOUS, since=year, until=year + 4)
        for year in (2010, 2015)
    )
    found = netspot.corridors(earlier, simulations=0).hotspots
    assert percent_near(found, later) >= 52
    assert is_connected(found.to_crs(network.crs).geometry).all()


def test_houstons_corridors_hold_later_severe_crashes(shared):
    network = netspot.load_network(shared / "data/houston/streets_with_traffic.parquet")
    earlier, later = (
        network.overlay(shared / "data/houston/crashes.csv.gz", target="severe=1", **period)
        for period in ({"until": 2020}, {"since": 2023})
    )
    assert percent_near(netspot.corridors(earlier, share=0.066, simulations=0).hotspots, later) >= 50


def test_a_busy_street_that_is_too_short_gets_a_caution():
    network = load(streets([(0, 0), (2000, 0)], [(2000, 0), (2000, 300)], [(2000, 0), (4000, 0)], name=list("ABA")))
    short = along((2000, 100), (2000, 290), 200)
    assert any("may be shorter" in text for text in run(network, short, top=1).run["cautions"])
    assert not any("may be shorter" in text for text in run(network, short, top=1, min_length=200).run["cautions"])


def test_corridors_are_half_a_mile_long_unless_few_streets_are(town, town_network):
    result = netspot.corridors(town_network.overlay(town.events), simulations=0)
    assert result.hotspots["length"].min() >= result.run["parameters"]["min_length"] == pytest.approx(804.672)
    short = netspot.load_network(streets(*([(0, y), (250, y), (500, y)] for y in range(0, 3000, 100))))
    result = netspot.corridors(short.random_events(300), top=2, simulations=0)
    assert (len(result.hotspots), result.run["parameters"]["min_length"]) == (2, 400)


@pytest.mark.parametrize("is_special", [False, True])
def test_a_corridor_that_is_significant_only_for_being_busy_is_told(is_special):
    network = netspot.load_network(streets(*([(0, y), (900, y)] for y in range(0, 2000, 100))))
    random = np.random.default_rng(0)
    y = np.append(np.zeros(600), 100 * random.integers(1, 20, 1400))
    severe = random.random(2000) < np.where(is_special & (y == 0), 0.4, 0.1)
    rows = events(list(zip(random.uniform(0, 900, 2000), y, strict=True)), severe=severe)
    result = netspot.corridors(network.overlay(rows, target="severe=true"), top=1, simulations=19)
    assert result.hotspots.significant.all()
    assert ("may just mean busy" in " ".join(result.run["cautions"])) != is_special
