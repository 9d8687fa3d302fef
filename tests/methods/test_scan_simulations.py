"""The scan's ways to simulate many data sets at once give the scores of a plain search of each."""

from dataclasses import replace
from itertools import islice
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netspot
from netspot.methods.scan import screening, search, simulating
from netspot.methods.scan.kernels import best_reaches
from netspot.methods.scan.relabeled import best_relabeled
from netspot.methods.scan.screening import cut_cells, make_screen
from netspot.methods.scan.search import ReachSearch
from netspot.methods.scan.simulating import Screener
from netspot.methods.space import SearchSpace
from netspot.network.exposure.classes import balanced, class_events
from netspot.significance.likelihood import log_likelihood_ratio
from netspot.significance.settings import checked_settings
from netspot.traversal import sampling
from netspot.traversal.graph import running_total
from netspot.traversal.reach import new_rays
from netspot.traversal.sampling import Sampler, random_places
from netspot.traversal.vicinity import new_vicinity
from tests.plain import RandomTown, events, streets

SEEDS, LEAST, MOST = st.integers(0, 10**6), st.sampled_from([0.0, 25.0, 100.0]), st.sampled_from([100.0, 330.0])


def streams(count):
    return [np.random.default_rng(i) for i in range(count)]


def plain_scores(space, limits, count):
    """Score every radius around every case of each data set, with no bound."""
    scores, rays = [], new_rays(space.graph)
    for places in map(space.null_places, streams(count)):
        centers = np.flatnonzero(np.diff(places.cases))
        most = np.full(len(centers), limits[1])
        scores.append(best_reaches(space.graph, places, space.totals, centers, limits[0], most, rays)[0].max())
    return np.array(scores)


def space_of(seed, null, removed=False):
    """Return a random town's space, maybe with its best reach `removed`. Some of its strata have no event."""
    space = SearchSpace.of(RandomTown(seed, "exposure" if null == "strata" else null).overlay._events)
    if null == "strata":
        stratum = np.unique(np.random.default_rng(seed).integers(4, size=len(space.removed)), return_inverse=True)[1]
        by_class = class_events(stratum, space.places.edge, np.diff(space.places.cases))
        space = replace(space, graph=balanced(space.graph, stratum, by_class), stratum=stratum)
    for reach in islice(ReachSearch(space, 25.0, 60.0, checked_settings(threads=1)).candidates(), int(removed)):
        return space.without(reach.footprint) or space
    return space


@given(SEEDS, st.sampled_from(["uniform", "exposure", "strata"]), st.booleans(), LEAST, MOST, st.sampled_from([0.5, 1]))
def test_screening_misses_no_center_above_its_floor(seed, null, removed, least, most, height):
    space = space_of(seed, null, removed)
    plain = plain_scores(space, (least, most), 20)
    screener, floor = Screener.of(space, (least, most), 1), max(0.999 * height * np.median(plain), 0.1)
    np.testing.assert_allclose(screener(streams(20)), plain, atol=1e-8)
    screener = replace(screener, floor=floor, screen=make_screen(space.totals, floor, least, most))
    # With no second look to make up for it, the screen alone must find every score above the floor.
    with mock.patch.object(simulating, "best_scores", return_value=[0.0]):
        np.testing.assert_allclose(screener(streams(20))[plain > floor + 1e-6], plain[plain > floor + 1e-6], atol=1e-8)


@given(SEEDS, st.sampled_from([5.0, 30.0, 100.0]))
def test_crowded_edges_lose_no_event_within_reach(seed, most):
    space = space_of(seed, "uniform")
    space = replace(space, null=replace(space.null, events=600.0))
    data = [space.null_places(random) for random in streams(4)]
    found = simulating.best_scores(space, (0.0, most), data, np.zeros(4))
    np.testing.assert_allclose(found, plain_scores(space, (0.0, most), 4), atol=1e-8)


def test_candidates_that_waited_in_a_file_are_the_same(town, town_network, monkeypatch):
    overlay = town_network.overlay(town.events)
    held = netspot.scan(overlay, 200, simulations=0).hotspots
    monkeypatch.setattr("netspot.significance.selection._CENTERS_AT_ONCE", 100)
    assert len(held) == 10
    assert netspot.scan(overlay, 200, simulations=0).hotspots.equals(held)


@given(SEEDS, st.booleans(), LEAST, MOST)
def test_shuffles_that_share_a_search_get_their_plain_scores(seed, removed, least, most):
    space = space_of(seed, "controls", removed)
    shared = best_relabeled(space, (least, most), streams(70))
    np.testing.assert_allclose(shared, plain_scores(space, (least, most), 70), atol=1e-8)


@pytest.mark.parametrize("null", ["uniform", "exposure", "strata", "controls"])
def test_many_simulations_skip_the_plain_search_and_agree_with_it_on_any_number_of_threads(town, null):
    random, size = np.random.default_rng(0), len(town.streets)
    lines = town.streets.assign(exposure=random.lognormal(size=size), strata=random.choice(["a", "b", "c"], size))
    network = netspot.load_network(lines, **{null: null} if null in ("exposure", "strata") else {})
    rows = town.events.assign(case=1 * ((town.events.planted == 1) | (town.events.index % 5 == 0)))
    overlay = network.overlay(rows, cases="case=1" if null == "controls" else None)

    def scores(simulations, threads):
        result = netspot.scan(overlay, 300, simulations=simulations, alpha=1, top=1, threads=threads)
        return result._findings.parts["simulated"].score

    with (
        mock.patch.object(search, "best_scores", side_effect=AssertionError),
        mock.patch.object(simulating, "best_scores", wraps=simulating.best_scores) as looked_again,
    ):
        one = scores(150, 1)
    assert looked_again.call_count < 20
    assert one.equals(scores(150, 3))
    with mock.patch.object(search, "is_worth_relabeling", return_value=False):
        np.testing.assert_allclose(one[:30], scores(30, 2), atol=1e-8)


def test_stacks_of_more_cases_than_two_bytes_hold_get_their_plain_scores():
    table = events([(10, 0), (50, 0), (900, 0), (900, 0)], n=[90_000, 900, 200_000, 60_000], case=[1, 0, 1, 0])
    overlay = netspot.load_network(streets([(0, 0), (90_000, 0)])).overlay(table, count="n", cases="case=1")
    space = SearchSpace.of(overlay._events)
    plain = plain_scores(space, (25.0, 100.0), 20)
    assert plain.max() > 1
    np.testing.assert_allclose(best_relabeled(space, (25.0, 100.0), streams(20)), plain, atol=1e-8)


def test_sums_of_more_cases_than_two_bytes_hold_still_bound_the_score():
    network = netspot.load_network(streets([(0, 0), (100, 0)], [(0, 500), (90_000, 500)]))
    space = SearchSpace.of(network.overlay(events([(10, 0)], n=[150_000]), count="n")._events)
    graph, short = space.graph, int(space.graph.length.argmin())
    cells = cut_cells(graph, np.where(graph.length < 200, 0.05, 90_000))
    counts = np.zeros((cells[-1] + 1, 64), np.uint8)
    counts[cells[short] : cells[short + 1], 0] = 60
    # From any center, the largest radius takes in the whole of the short street.
    score = log_likelihood_ratio(float(counts.sum()), 100 * graph.density[short], space.totals)
    screen, found = make_screen(space.totals, 10.0, 25.0, 100.0), np.empty(cells[-1], screening.PROSPECT)

    def bounds(fullest):
        size = screening.find_prospects(graph, cells, counts, fullest, screen, (0, 2), new_vicinity(graph), found)
        return found["bound"][:size]

    assert np.count_nonzero(bounds(60) >= score) == np.count_nonzero(counts)
    # Told that no cell is so full, the screen trusts its sums, which have wrapped around.
    assert bounds(1).max() < score


def test_cells_too_full_for_their_counts_get_the_plain_search():
    overlay = netspot.load_network(streets([(0, 0), (1000, 0)])).overlay(events([(10, 0)], n=[520]), count="n")
    space = SearchSpace.of(overlay._events)
    halves = replace(Screener.of(space, (5.0, 20.0), 1), cells=cut_cells(space.graph, np.array([500.0])))
    np.testing.assert_allclose(halves(streams(20)), plain_scores(space, (5.0, 20.0), 20), atol=1e-8)


@given(SEEDS, st.booleans())
def test_a_sampler_draws_what_a_search_of_the_running_measure_gives(seed, removed):
    space = space_of(seed, "strata", removed)
    graph, stratum = space.graph, space.stratum
    drawn = Sampler.anywhere(graph, 50).draw(np.random.default_rng(seed))
    np.testing.assert_array_equal((drawn.edge, drawn.offset), random_places(graph, 50, np.random.default_rng(seed)))

    counts = 7 * (np.bincount(stratum, graph.density) > 0)
    drawn, random, plain = Sampler.by_class(graph, stratum, counts).draw(streams(1)[0]), streams(1)[0], []
    for kind in np.flatnonzero(counts):
        edges = np.flatnonzero(stratum == kind)
        total = running_total((graph.length * graph.density)[edges])
        for position in random.random(7) * total[-1]:
            on = total.searchsorted(position, side="right") - 1
            plain.append((edges[on], (position - total[on]) / graph.density[edges[on]]))
    np.testing.assert_allclose(np.column_stack([drawn.edge, drawn.offset]), sorted(plain), atol=1e-6)
    np.testing.assert_array_equal(drawn.first, drawn.edge.searchsorted(np.arange(len(stratum) + 1)))
    with mock.patch.object(sampling, "_AT_ONCE", 3):
        by_edge = Sampler.by_class(graph, stratum, counts).by_edge(streams(1)[0])
        as_if_many = Sampler.by_class(graph, stratum, counts).draw(streams(1)[0])
    assert all(map(np.array_equal, as_if_many, drawn))
    np.testing.assert_array_equal(by_edge, np.diff(drawn.first))
