import math
from itertools import combinations_with_replacement
from unittest import mock

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import netspot
from netspot.methods.holes.method import _segmented
from netspot.methods.scan.search import ReachSearch
from netspot.methods.space import SearchSpace
from netspot.runtime import progress
from netspot.significance.hollow import Hollowness
from netspot.significance.settings import checked_settings
from tests.keywords import for_reader
from tests.plain import RandomTown, events, streets

NULLS = ["uniform", "exposure", "controls"]
TOWNS = st.builds(RandomTown, st.integers(0, 10**6), st.sampled_from(NULLS))
METHODS = {
    "scan": lambda overlay, **options: netspot.scan(overlay, 300, **options),
    "holes": lambda overlay, **options: netspot.holes(overlay, 100, 300, max_path=300, **options),
}


def plain_llr(count, inside, n, whole, bernoulli):
    if inside <= 0 or count * whole <= n * inside * (1 + 1e-12):
        return 0.0
    cells = [(count, n)] + [(inside - count, whole - n)] * bernoulli
    return sum(
        special.rel_entr([c, total - c], [total * inside / whole, total * (1 - inside / whole)]).sum()
        for c, total in cells
    )


def town_llr(town, count, points, weighted):
    bernoulli = not town.case.all()
    inside, whole = (points, town.count.sum()) if bernoulli else (weighted, town.length)
    return plain_llr(count, inside, town.count[town.case].sum(), whole, bernoulli)


@settings(max_examples=40)
@given(TOWNS, st.sampled_from([0, 25, 100]), st.sampled_from([100, 260]), st.sampled_from(["none", "centers"]))
def test_the_scans_hotspots_equal_brute_force(town, least, most, overlap):
    found = netspot.scan(town.overlay, most, min_radius=least, simulations=0, top=3, overlap=overlap).hotspots
    candidates = []
    for center in np.flatnonzero(town.case):
        apart = town.distances(center)[1]
        others = apart[(town.count * town.case - (np.arange(len(apart)) == center) > 0) & (apart <= most + 1e-7)]
        for radius in {max(d, least) for d in others} - {0}:
            count, points, _, weighted = town.sums(center, radius)
            candidates.append((town_llr(town, count, points, weighted), center, radius))
    for spot in found.itertuples():
        assert spot.llr == pytest.approx(max(candidates)[0], abs=1e-6)
        apart = town.distances(
            np.hypot(town.overlay._events.rows.x - spot.x, town.overlay._events.rows.y - spot.y).argmin()
        )[1]
        candidates = [
            c
            for c in candidates
            if apart[c[1]] > (c[2] + spot.radius if overlap == "none" else max(c[2], spot.radius)) + 1e-6
        ]
    assert len(found) == 3 or max(candidates, default=[0])[0] < 1e-6


@given(TOWNS, st.sampled_from([0.0, 25.0, 100.0]))
def test_bounds_never_change_a_simulations_score(town, least):
    space, options = SearchSpace.of(town.overlay._events), checked_settings(threads=1)
    bounded = ReachSearch(space, least, 200.0, options).simulate([np.random.default_rng(i) for i in range(4)])
    for i, score in enumerate(bounded):
        null = SearchSpace(
            space.graph, space.null_places(np.random.default_rng(i)), space.origin, space.removed, space.null
        )
        assert score == pytest.approx(
            max((c.llr for c in ReachSearch(null, least, 200.0, options).candidates()), default=0)
        )


@given(TOWNS, st.sampled_from([None, 0, 250]), st.sampled_from([None, 70]), st.sampled_from(["none", "centers"]))
def test_smart_holes_equal_naive_ones(town, max_path, segment, overlap):
    options = {"max_path": max_path, "segment": segment, "overlap": overlap, "simulations": 5, "alpha": 1, "top": 3}
    smart, naive = (netspot.holes(town.overlay, 100, 400, method=method, **options) for method in ("smart", "naive"))
    pd.testing.assert_frame_equal(smart.hotspots, naive.hotspots, check_exact=True)
    pd.testing.assert_frame_equal(
        smart._findings.parts["simulated"], naive._findings.parts["simulated"], check_exact=True
    )
    if overlap == "none":
        assert smart.hotspots.union_all().length == pytest.approx(smart.hotspots["length"].sum())


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(NULLS))
def test_the_best_band_equals_networkx(seed, null):
    town = RandomTown(2 * seed, null)
    graph, places, roads = town.overlay.network._streets.graph, town.overlay._events.places, nx.MultiGraph()
    roads.add_weighted_edges_from(zip(graph.tail, graph.head, graph.length, strict=True))
    columns = np.array(
        [np.diff(places.cases[places.first]), np.diff(places.points[places.first]), graph.length * graph.density]
    )
    scores = [0]
    for u, v in combinations_with_replacement(roads, 2):
        if nx.has_path(roads, u, v):
            apart = nx.multi_source_dijkstra_path_length(roads, set(nx.dijkstra_path(roads, u, v)))
            level = np.array(
                [max(apart.get(end, math.inf) for end in ends) for ends in zip(graph.tail, graph.head, strict=True)]
            )
            scores += [
                town_llr(town, *columns[:, (level > a) & (level <= b)].sum(axis=1))
                for a, b in ((120, 240), (120, 360), (240, 360))
            ]
    assert max(netspot.holes(town.overlay, 120, 360, simulations=0).hotspots.llr, default=0) == pytest.approx(
        max(scores), abs=1e-6
    )


@settings(max_examples=40)
@given(TOWNS, st.sampled_from([None, 70]), st.booleans())
def test_a_holes_figures_equal_those_of_networkx_on_what_is_left(town, segment, iterative):
    options = {"segment": segment, "iterative": iterative, "simulations": 0, "top": 3, "alpha": 0.3}
    with mock.patch.object(Hollowness, "of", wraps=Hollowness.of) as tested:
        found = netspot.holes(town.overlay, 100, 400, **options).hotspots
    space = SearchSpace.of(town.overlay._events)
    space = _segmented(space, segment) if segment else space
    graph, places, roads = space.graph, space.places, nx.MultiGraph()
    roads.add_weighted_edges_from(zip(graph.tail, graph.head, graph.length, strict=True))
    cases = np.diff(places.cases[places.first])
    measure = np.diff(places.points[places.first]) if space.null.has_controls else graph.length * graph.density
    for spot, band in zip(found.itertuples(), tested.call_args.args[0], strict=True):
        apart = nx.multi_source_dijkstra_path_length(roads, set(band.junctions))
        ends = zip(graph.tail, graph.head, strict=True)
        level = np.array([max(apart.get(end, math.inf) for end in pair) for pair in ends]) - 1e-7
        hole, inside = level <= spot.inner, (level > spot.inner) & (level <= spot.outer)
        assert (spot.n, spot.hole_n) == (cases[inside].sum(), cases[hole].sum())
        assert spot.hole_expected == pytest.approx(cases.sum() * measure[hole].sum() / measure.sum())
        if space.null.has_controls:
            table = [[cases[part].sum(), (measure - cases)[part].sum()] for part in (hole, inside)]
            p = stats.fisher_exact(table, "less").pvalue
        else:
            share = measure[hole].sum() / measure[hole | inside].sum()
            p = stats.binomtest(spot.hole_n, spot.hole_n + spot.n, share, "less").pvalue
        assert spot.hollow == (p <= 0.3) or p == pytest.approx(0.3)
        if iterative:
            cases, measure = cases * ~inside, measure * ~inside


@pytest.fixture(scope="module")
def grid():
    lines = [np.array(edge) * 100.0 for edge in nx.grid_2d_graph(12, 12).edges]
    return streets(*lines, traffic=np.random.default_rng(0).lognormal(size=len(lines)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("null", NULLS)
def test_p_values_on_noise_are_uniform_or_conservative(grid, method, null):
    network = netspot.load_network(grid, exposure="traffic" if null == "exposure" else None)
    p = []
    for seed in range(60):
        overlay = network.random_events(150, seed=seed)
        if null == "controls":
            overlay = network.overlay(
                events(np.column_stack([overlay._events.rows.x, overlay._events.rows.y]), kind=np.arange(150) % 3),
                cases="kind=0",
            )
        p.append(
            METHODS[method](overlay, simulations=19, alpha=1, top=1, seed=100 + seed, threads=1).hotspots.p_value[0]
        )
    assert stats.kstest(p, "uniform", alternative="greater").pvalue > 0.01
    assert min(p) <= 0.15


def test_a_planted_reach_is_recovered(town, town_network):
    result = netspot.scan(town_network.overlay(town.events), 400, simulations=99)
    assert len(result.hotspots) == 3
    assert town.compare(result).jaccard.min() >= 0.7
    assert (result.hotspots.p_value == 0.01).all()
    assert result.hotspots.p_gumbel.is_monotonic_increasing
    assert result.hotspots.p_gumbel[0] < 1e-6


def test_a_planted_band_is_recovered_and_saved(grid, tmp_path):
    ends = shapely.get_coordinates(grid.geometry).reshape(-1, 2, 2)
    level = (np.abs(ends[..., 1] - 500) + np.abs(ends[..., 0] - ends[..., 0].clip(400, 700))).max(axis=1)
    band = grid[level == 300]
    spots = pd.concat([grid, *[band] * 4]).interpolate(0.5, normalized=True).reset_index(drop=True)
    result = netspot.holes(netspot.load_network(grid).overlay(spots), 100, 400, simulations=19)
    best, planted = result.hotspots.iloc[0], band.union_all()
    assert best.geometry.intersection(planted).length / best.geometry.union(planted).length >= 0.7
    assert (best.x, best.y, best.inner, best.outer, best.path_length) == (550, 500, 200, 300, 300)
    assert list(result.hotspots)[-7:] == ["streets", "hole_n", "hole_expected", "hollow", "name", "pile", "geometry"]
    assert (best.hole_n, best.hollow) == ((level <= 200).sum(), True)
    assert "holds for rank 1" in result.run["tested"][-1]
    result.save(tmp_path, write="gpkg,html,png")
    assert (
        gpd.read_file(tmp_path / "hotspots.gpkg", layer="paths")
        .geometry[0]
        .equals(shapely.LineString([(400, 500), (700, 500)]))
    )
    assert "PolyLine" in str(netspot.load_result(tmp_path).explore()._children)


def test_a_band_around_a_denser_hole_is_said_not_to_be_hollow(grid):
    level = np.abs(shapely.get_coordinates(grid.geometry).reshape(-1, 2, 2) - 500).sum(axis=2).max(axis=1)
    lines = pd.concat([grid, *[grid[level <= 300]] * 6, *[grid[level <= 100]] * 3])
    overlay = netspot.load_network(grid).overlay(lines.interpolate(0.5, normalized=True).reset_index(drop=True))
    result = netspot.holes(overlay, 100, 400, simulations=19, top=1)
    assert result.hotspots[["hole_n", "hollow"]].to_numpy().tolist() == [[4 * 10, False]]
    for phrase in ("band at rank 1 is not hollow", "the hole is even denser", "use netspot scan"):
        assert phrase in result.run["cautions"][0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("planted", [True, False])
def test_one_thread_and_two_agree_also_when_stopping_early(town, town_network, method, planted, tmp_path):
    overlay = town_network.overlay(town.events) if planted else town_network.random_events(300)
    one, two = (METHODS[method](overlay, simulations=99, threads=threads) for threads in (1, 2))
    pd.testing.assert_frame_equal(one.hotspots, two.hotspots, check_exact=True)
    pd.testing.assert_frame_equal(one._findings.parts["simulated"], two._findings.parts["simulated"], check_exact=True)
    assert (len(one.hotspots) > 0, len(one._findings.parts["simulated"]) == 99) == (planted, planted)
    one.save(tmp_path)
    assert "Against chance" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("method", METHODS)
def test_iterative_hotspots_are_scored_on_what_is_left(town, town_network, method):
    result = METHODS[method](town_network.overlay(town.events), simulations=0, iterative=True, top=3)
    spots = result.hotspots
    events_left = 2000 - spots.n.cumsum() + spots.n
    length_left = town_network.length - spots["length"].cumsum() + spots["length"]
    np.testing.assert_allclose(spots.expected, events_left * spots["length"] / length_left)
    assert result.events.hotspot.value_counts().sort_index().tolist() == spots.n.tolist()
    assert spots.p_value.isna().all()


@pytest.mark.parametrize(("method", "option"), [("scan", "--max-radius"), ("holes", "--max-path")])
def test_a_long_search_names_the_option_that_shrinks_it(town_network, monkeypatch, method, option):
    monkeypatch.setattr(progress, "LONG_SECONDS", 0)
    with pytest.warns(netspot.NetspotWarning, match=for_reader(option)):
        METHODS[method](town_network.random_events(20), simulations=0, top=1)
