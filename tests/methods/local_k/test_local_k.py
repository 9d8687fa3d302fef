import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netspot
from netspot import synthetic
from tests.keywords import for_reader
from tests.plain import RandomTown, events, streets

NULLS = ["uniform", "exposure", "controls"]
SEEDS = st.integers(0, 10**6)


def plain_test(town, null, event, radius):
    """Return z and p, straight from their definitions."""
    count, points, _, weighted = town.sums(event, radius)
    n = town.count[town.case].sum()
    if null == "controls":
        law = stats.hypergeom(town.count.sum() - 1, n - 1, points - 1)
        spread = law.std() if 1 < points < town.count.sum() else 0
        return (count - 1 - law.mean()) / spread if spread else 0.0, law.sf(count - 2)
    if weighted > town.length - 1e-9:
        return 0.0, 1.0
    sigma = np.sqrt(town.length * weighted * (1 - weighted / town.length) / (n - 1))
    return (count * town.length / (n - 1) - weighted) / sigma, stats.binom.sf(count - 2, n - 1, weighted / town.length)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(SEEDS, st.sampled_from(NULLS), st.sampled_from(["ibt", "bbt", "gt"]), st.sampled_from([40, 100, 330]))
def test_each_null_model_gives_the_textbook_figures(seed, null, method, radius):
    town = RandomTown(seed, null)
    found = netspot.local_k(town.overlay, radius, method=method).events
    cases = np.flatnonzero(town.case)
    np.testing.assert_allclose(
        found[["z", "p_value"]].iloc[cases], [plain_test(town, null, e, radius) for e in cases], atol=1e-6
    )
    np.testing.assert_allclose(found["length"], [town.sums(e, radius)[2] for e in found.row], atol=1e-5)
    assert not found.significant[~town.case].any()
    assert found.k.isna().all() == (null == "controls")


def starting_radius(town, event, least):
    edges = town.overlay.network.to_geodataframe()
    point = shapely.Point(town.overlay._events.rows.x[event], town.overlay._events.rows.y[event])
    return max(edges["length"][edges.distance(point) < 1e-6].mean(), least)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(SEEDS, st.sampled_from(NULLS), st.sampled_from([0, 25, 140]))
def test_exact_radius_search_equals_brute_force(seed, null, least):
    town = RandomTown(seed, null)
    found = netspot.local_k(town.overlay, method="exact", min_radius=least, alpha=1).events
    for event in np.flatnonzero(town.case)[:12]:
        radius = starting_radius(town, event, least)
        z, p = plain_test(town, null, event, radius)
        for step in np.sort(town.distances(event)[1][town.case]):
            if radius + 1e-7 < step < np.inf:
                score = plain_test(town, null, event, step)[0]
                if score <= z + 1e-9:
                    break
                radius, z = step, score
        assert found.loc[event, ["radius", "z", "p_value"]].tolist() == pytest.approx([radius, z, p], abs=1e-5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(SEEDS, st.sampled_from(NULLS))
def test_ah_ibt_steps_through_junction_distances(seed, null):
    town = RandomTown(seed, null)
    overlay, found = town.overlay, netspot.local_k(town.overlay, method="ah-ibt", alpha=1).events
    graph, junctions = overlay.network._streets.graph, [tuple(xy) for xy in overlay.network._streets.junction_xy]
    for event in np.flatnonzero(town.case)[:6]:
        edge, radius = overlay._events.places.edge[overlay._events.place[event]], starting_radius(town, event, 25)
        if not all(junction in town.graph for junction in junctions):
            continue  # netspot put a ring's junction at a bend, where the plain graph has no node.
        to_node = town.from_node(junctions[graph.tail[edge]])
        z = plain_test(town, null, event, radius)[0]
        for step in sorted(graph.length[edge] + to_node[j] for j in junctions if j in to_node):
            if step > radius + 1e-7:
                score = plain_test(town, null, event, step)[0]
                if score <= z + 1e-9:
                    break
                radius, z = step, score
        assert found.loc[event, ["radius", "z"]].tolist() == pytest.approx([radius, z], abs=1e-5)


@given(
    SEEDS, st.sampled_from([{"method": "exact"}, {"radius": 45}, {"radius": 100}]), st.sampled_from(["none", "centers"])
)
def test_hotspots_are_the_greedy_choice_and_cover_their_reach(seed, search, overlap):
    town = RandomTown(seed)
    result = netspot.local_k(town.overlay, alpha=1, overlap=overlap, **search)
    found, hotspots = result.events, result.hotspots
    centers = [int(np.hypot(found.x - spot.x, found.y - spot.y).argmin()) for spot in hotspots.itertuples()]
    apart = np.array([town.distances(center)[1] for center in centers])
    own, other = hotspots.radius.to_numpy()[:, None], found.radius.to_numpy()
    clash = apart < own + other - 1e-6 if overlap == "none" else apart <= np.maximum(own, other) + 1e-6
    assert (clash[:, centers] == np.eye(len(centers))).all()
    assert (clash & (hotspots.log10_p.to_numpy()[:, None] <= found.log10_p.to_numpy() + 1e-7)).any(axis=0).all()
    np.testing.assert_allclose(hotspots.geometry.length, found["length"][centers], atol=1e-5)
    np.testing.assert_allclose(hotspots["length"], found["length"][centers], atol=1e-5)
    inside = apart <= own + 1e-7
    np.testing.assert_array_equal(found.hotspot.fillna(0), np.where(inside.any(axis=0), inside.argmax(axis=0) + 1, 0))


def test_a_hotspot_has_its_pieces_names_and_figures():
    lines = streets([(-500, 0), (0, 0), (500, 0)], [(0, 0), (0, 1000)], name=["Main", "Side"])
    crowd = events([(10, 0)] * 12 + [(400, 0), (0, 500), (0, 900)])
    (spot,) = netspot.local_k(netspot.load_network(lines).overlay(crowd), 50).hotspots.itertuples()
    assert spot.geometry.equals(shapely.MultiLineString([[(-40, 0), (60, 0)], [(0, 0), (0, 40)]]))
    assert (spot.x, spot.y, spot.n, spot.streets) == (10, 0, 12, "Main; Side")
    assert spot.expected == pytest.approx(15 * 140 / 2000)
    assert spot.relative_risk == pytest.approx((12 / 140) / (3 / 1860))


def test_top_and_min_llr_shorten_the_list(town, town_network):
    overlay = town_network.overlay(town.events)
    everything = netspot.local_k(overlay, 150).hotspots
    pd.testing.assert_frame_equal(netspot.local_k(overlay, 150, top=2).hotspots, everything.head(2))
    pd.testing.assert_frame_equal(
        netspot.local_k(overlay, 150, min_llr=everything.llr[0] - 1).hotspots, everything.head(1)
    )


def within_level(alarms):
    return stats.binomtest(sum(alarms), len(alarms), 0.05, alternative="greater").pvalue > 0.01


@pytest.mark.parametrize(("like", "junctions"), [("seattle", 11_000), ("detroit", 16_000)])
def test_cities_hold_the_level_on_noise_and_rank_a_planted_hotspot_first(like, junctions):
    city = synthetic.city(like, events=5000, hotspots=1, share=0.006, radius=200)
    network = netspot.load_network(city.streets)
    assert network.summary()["nodes"] == pytest.approx(junctions, rel=0.05)
    assert network.summary()["components"] == 1
    match = city.compare(netspot.local_k(network.overlay(city.events), 200)).iloc[0]
    assert match["rank"] == 1
    assert match.jaccard > 0.5
    noise = (network.random_events(3000, seed=seed) for seed in range(100))
    assert within_level([len(netspot.local_k(overlay, 200).hotspots) > 0 for overlay in noise])


def test_the_normal_test_flags_noise_as_published(town_network):
    found = netspot.local_k(town_network.random_events(100), 150, test="normal").events
    np.testing.assert_allclose(found.p_value, stats.norm.sf(found.z))
    assert found.significant.equals(found.p_value < 0.05)
    assert found.significant.mean() > 0.1


@pytest.fixture(scope="module")
def busy(town):
    """The town with twenty times the traffic on the streets around the first planted site."""
    downtown = shapely.Point(town.planted.x[0], town.planted.y[0])
    lines = town.streets.assign(traffic=np.where(town.streets.distance(downtown) < 250, 20.0, 1.0))
    return netspot.load_network(lines, exposure="traffic"), downtown


def points(network, n, seed):
    table = network.random_events(n, seed=seed)._events.rows
    return events(np.column_stack([table.x, table.y]))


@pytest.mark.parametrize("null", NULLS)
def test_noise_holds_the_level_without_a_radius(town_network, busy, null):
    def noise(seed):
        if null == "controls":
            return town_network.overlay(points(busy[0], 500, seed), controls=points(busy[0], 1500, 1000 + seed))
        return (busy[0] if null == "exposure" else town_network).random_events(1000, seed=seed)

    assert within_level([len(netspot.local_k(noise(seed), max_radius=200).hotspots) > 0 for seed in range(100)])


@pytest.mark.parametrize("radius", [150, None])
def test_fair_comparisons_find_the_suburb_and_not_downtown(town, town_network, busy, radius):
    exposed, downtown = busy
    suburb = shapely.Point(town.planted.x[1], town.planted.y[1])
    crashes = pd.concat([points(exposed, 2000, 1), town.events[town.events.planted == 2].get_coordinates()])
    assert netspot.local_k(town_network.overlay(crashes), radius).hotspots.distance(downtown)[0] < 250
    for overlay in (exposed.overlay(crashes), town_network.overlay(crashes, controls=points(exposed, 8000, 2))):
        hotspots = netspot.local_k(overlay, radius).hotspots
        assert hotspots.distance(suburb)[0] < 100
        assert hotspots.distance(downtown).min() > 250


@pytest.mark.parametrize(
    ("traffic", "cause"),
    [
        ([1, -2], "'traffic' is negative.*'-2' in row 1"),
        (["800", "12k"], "not a number.*'12k' in row 1"),
        (["high", "low"], "words, such as 'high'.*--strata"),
        (["800", "12.000"], "'traffic'.*12.000"),
        ([None, None], "empty or zero"),
        ([0, 0], "zero on every street"),
    ],
)
def test_unusable_exposure_is_named(traffic, cause):
    lines = streets([(0, 0), (100, 0)], [(100, 0), (200, 0)], traffic=traffic)
    with pytest.raises(netspot.InputError, match=for_reader(cause)):
        netspot.load_network(lines, exposure="traffic").overlay(events([(10, 0), (150, 0)]))


def test_an_event_rounded_off_its_junction_starts_at_the_mean_edge():
    star = streets([(0, 0), (100, 0)], [(0, 0), (0, 200)], [(0, 0), (-600, 0)])
    found = netspot.local_k(netspot.load_network(star).overlay(events([(0.004, 0), (50, 0)])), method="exact").events
    assert found.radius.tolist() == [300, 100]
