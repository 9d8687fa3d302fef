"""Streets that are compared within classes: those of a column, and those with and without a count."""

import numpy as np
import pandas as pd
import pytest
import shapely

import netspot
from netspot.methods.study import StreetStudy
from netspot.network.sites.names import site_names
from netspot.traversal.reach import new_rays
from tests.keywords import for_reader
from tests.network.towns import divided_road, grid
from tests.plain import events, streets


def road(**columns):
    """Four lines of 100, end to end."""
    lines = streets(*[[(x, 0), (x + 100, 0)] for x in range(0, 400, 100)], **columns)
    options = {"exposure": "traffic" if "traffic" in columns else None, "strata": "kind" if "kind" in columns else None}
    return netspot.load_network(lines, streets_crs="none", **options)


def on_road(network, *numbers, **columns):
    """So many events on each of the four lines."""
    x = np.concatenate([100 * line + np.linspace(10, 90, n) for line, n in enumerate(numbers)])
    return network.overlay(events(np.column_stack([x, 0 * x]), **columns))


def expected_by_line(space, shapes):
    edge, low, high = space.origin
    x = np.sort([shapes.points(edge, offset)[:, 0] for offset in (low, high)], axis=0)
    meters = [np.diff(x.clip(start, start + 100), axis=0)[0] for start in range(0, 400, 100)]
    return space.null.expected(np.array(meters) @ space.graph.density)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"traffic": [100, 300, None, 7]}, [1000 / 407, 3000 / 407, 2, 70 / 407]),
        ({"traffic": ["100", "300", "n/a", "0"]}, [2.5, 7.5, 1, 1]),
        ({"kind": ["a", "B", " b", None]}, [9, 1.5, 1.5, 0]),
        ({"kind": [1, 2, 1, 2], "traffic": [10, 5, None, 15]}, [9, 0.25, 2, 0.75]),
    ],
)
def test_each_class_expects_as_many_events_as_it_has(columns, expected):
    study = StreetStudy.of(on_road(road(**columns), 9, 1, 2, 0))
    np.testing.assert_allclose(expected_by_line(study.space, study.placed.streets.shapes), expected)
    assert study.space.null.whole == pytest.approx(400)


def test_simulations_keep_each_class_its_events_and_follow_the_exposure():
    study = StreetStudy.of(on_road(road(kind=list("abac"), traffic=[1, 1, 3, 1]), 30, 1, 10, 0))
    drawn = [study.space.null_places(np.random.default_rng(seed)) for seed in range(100)]
    assert all((np.diff(places.edge * 1000 + places.offset) >= 0).all() for places in drawn)
    x = np.array([study.placed.streets.shapes.points(places.edge, places.offset)[:, 0] for places in drawn])
    assert set((x // 100 == 1).sum(axis=1)) == {1}
    assert np.histogram(x, np.arange(0, 401, 50))[0] / 100 == pytest.approx([5, 5, 0.5, 0.5, 15, 15, 0, 0], abs=0.6)


def test_the_classes_are_fitted_again_once_a_hotspot_is_removed():
    study = StreetStudy.of(on_road(road(kind=list("abab")), 9, 1, 3, 1))
    center = np.abs(study.placed.xy(np.arange(14))[:, 0] - 50).argmin()
    rest = study.space.without(study.space.reach(center, 25, new_rays(study.space.graph)))
    # Five events go with their 50 m, which leaves seven on the other 150 m of their class.
    np.testing.assert_allclose(expected_by_line(rest, study.placed.streets.shapes), [7 / 3, 1, 14 / 3, 1])
    drawn = rest.null_places(np.random.default_rng(0))
    assert not rest.removed[drawn.edge].any()
    assert sorted(np.bincount(rest.stratum[drawn.edge])) == [2, 7]


def test_later_events_play_no_part_in_the_classes():
    overlay = on_road(road(kind=list("aabb")), 4, 0, 2, 20, date=["2020-03-01"] * 6 + ["2021-03-01"] * 20)
    study = StreetStudy.of(overlay, 2021)
    np.testing.assert_allclose(expected_by_line(study.space, study.placed.streets.shapes), [2, 2, 1, 1])


@pytest.mark.parametrize("kinds", ["ab", "ba"])
@pytest.mark.parametrize("busy", [0, 1])
def test_events_on_a_junction_belong_to_the_busier_class(kinds, busy):
    lines = streets([(-100, 0), (0, 0), (100, 0)], [(0, -100), (0, 0), (0, 100)], kind=list(kinds))
    points = np.array([(0, 0)] * 5 + [(30, 0), (60, 0), (-50, 0), (0, 50)])[:, :: 1 - 2 * busy]
    space = StreetStudy.of(netspot.load_network(lines, strata="kind").overlay(events(points))).space
    assert sorted(space.null.expected(100 * space.graph.density)) == pytest.approx([0.5, 0.5, 4, 4])


def test_random_events_fall_where_a_count_is_missing_but_not_where_it_is_zero():
    for gap, expected in ((None, [1 / 8, 3 / 8, 1 / 4, 1 / 4]), (0, [1 / 4, 3 / 4, 0, 0])):
        x = road(traffic=[1, 3, gap, gap]).random_events(4000)._events.rows.x
        assert np.histogram(x, np.arange(0, 401, 100))[0] / 4000 == pytest.approx(expected, abs=0.03)


def test_controls_are_refused_with_strata():
    with pytest.raises(netspot.InputError, match=for_reader(r"--strata and controls.*Use one")):
        road(kind=list("aabb")).overlay(events([(9, 0), (50, 0), (70, 0)], sick=[1, 1, 0]), cases="sick=1")


def test_a_class_that_one_hotspot_fills_is_named():
    lines = streets([(0, 0), (5000, 0)], [(5000, 0), (5040, 0)], kind=["road", "bay"])
    overlay = netspot.load_network(lines, strata="kind").overlay(events([(9, 0), (900, 0)] + [(5020, 0)] * 9))
    assert "bay (40 units, 9 events)" in " ".join(netspot.local_k(overlay, 50).run["cautions"])


@pytest.fixture(scope="module")
def arterials():
    """Every fourth street has twelve times the events, and one spot on a quiet street has 25 more."""
    lines = grid(12)
    is_main = lines.index % 4 == 0
    lines = lines.assign(kind=np.where(is_main, "main", "side"), rate=np.where(is_main, 12, 1))
    rows = netspot.load_network(lines, exposure="rate").random_events(2500)._events.rows
    spot = np.column_stack([np.linspace(620, 680, 25), np.full(25, 600)])
    return lines.assign(traffic=np.where(is_main, 9000, np.nan)), events(np.vstack([np.c_[rows.x, rows.y], spot]))


@pytest.mark.parametrize("comparison", [{"strata": "kind"}, {"exposure": "traffic"}])
@pytest.mark.parametrize(
    "method",
    [
        lambda overlay: netspot.local_k(overlay, 50),
        lambda overlay: netspot.scan(overlay, 100, simulations=39, iterative=True),
        lambda overlay: netspot.holes(overlay, 50, 100, max_path=0, segment=50, simulations=19, top=1),
    ],
    ids=["detect", "scan", "holes"],
)
def test_the_quiet_street_stands_out_and_not_the_arterials(arterials, comparison, method):
    lines, crashes = arterials
    spot = shapely.Point(650, 600)
    assert method(netspot.load_network(lines).overlay(crashes)).hotspots.distance(spot).max() > 100
    found = method(netspot.load_network(lines, **comparison).overlay(crashes)).hotspots
    assert found.distance(spot).tolist() == pytest.approx([0], abs=30)


def chopped(seed):
    """A divided road, a loop and a ring, in short features of random class and traffic."""
    rings = streets([(800, 0), (900, 50), (900, -90), (800, 0)], [(0, 500), (400, 500), (90, 700), (0, 500)])
    lines = pd.concat([divided_road(), rings], ignore_index=True)
    xy, line = shapely.get_coordinates(lines.segmentize(9), return_index=True)
    inner = line[1:] == line[:-1]
    parts = streets(*np.stack([xy[:-1], xy[1:]], axis=1)[inner], name=lines.name.to_numpy()[line[1:][inner]])
    random = np.random.default_rng(seed)
    return parts.assign(
        kind=random.choice(["a", "b"], len(parts), p=[0.9, 0.1]), traffic=random.choice([np.nan, 5, 5, 5], len(parts))
    )


@pytest.mark.parametrize("seed", range(4))
def test_cuts_change_no_site_and_no_route(seed):
    lines = chopped(seed)
    plain, cut = (netspot.load_network(lines, **options) for options in ({}, {"strata": "kind", "exposure": "traffic"}))
    assert cut.summary()["edges"] > 5 * plain.summary()["edges"]
    rows = plain.random_events(500)._events.rows
    crashes = events(np.c_[rows.x, rows.y]).query("y < 400")
    found = []
    for network in (plain, cut):
        placed, town = network.overlay(crashes)._events, network._streets
        edge, offset = placed.places.edge[placed.place], placed.places.offset[placed.place]
        part, site = town.routes.part_at(edge, offset), town.sites.at(edge, offset)
        ends, (_, low, high) = town.routes.position[part], town.routes.parts.take(part)
        position = ends[:, 0] + (offset - low) / (high - low) * (ends[:, 1] - ends[:, 0])
        centers = town.shapes.points(town.sites.center_edge, town.sites.center_offset)
        pieces = np.bincount(town.sites.owner, town.sites.pieces.high - town.sites.pieces.low)
        found.append(np.c_[position, town.routes.length[town.routes.of_part[part]], centers[site], pieces[site]])
        names = site_names(town.graph, town.shapes, town.sites, town.routes)
        assert "Main between Oak and Elm" in " ".join(names)
    np.testing.assert_allclose(*found, atol=1e-6)
    one, other = (
        netspot.rank(network.overlay(crashes)).sites.query("y < 400").sort_values(["x", "y"])
        for network in (plain, cut)
    )
    assert one[["kind", "streets", "n"]].to_numpy().tolist() == other[["kind", "streets", "n"]].to_numpy().tolist()


@pytest.mark.parametrize("seed", range(4))
def test_a_corridor_runs_on_through_cuts(seed):
    network = netspot.load_network(chopped(seed), strata="kind", exposure="traffic")
    x = np.linspace(60, 540, 60)
    crashes = events(np.c_[np.r_[x, x], [8] * 60 + [-8] * 60])
    best = netspot.corridors(network.overlay(crashes), top=1, min_length=500, simulations=19).hotspots.iloc[0]
    assert (best.streets, best.n) == ("Main", 120)
    assert shapely.get_num_geometries(best.geometry.buffer(0.01)) == 1


def test_rank_learns_from_the_classes_and_expects_their_own_targets():
    lines = grid(12).assign(kind=["main", "side", "side", "side"] * 6)
    x = np.linspace(-40, 1140, 30)
    crashes = events(np.c_[np.r_[x, x[:20]], [400] * 30 + [500] * 20], bad=[1] * 30 + [0] * 20)
    plain, classed = (
        netspot.rank(netspot.load_network(lines, strata=strata).overlay(crashes, target="bad=1")).sites.set_index(
            ["x", "y"]
        )
        for strata in (None, "kind")
    )
    main, side = (850.0, 800.0), (850.0, 900.0)
    assert classed.expected[[main, side]].tolist() == pytest.approx([30 * 60 / 7200, 0])
    assert classed.predicted[main] / classed.predicted[side] > 1.5 * plain.predicted[main] / plain.predicted[side]


@pytest.mark.parametrize(("counted", "cautioned"), [(1, True), (100, False)])
def test_an_exposure_of_hardly_any_street_gets_a_caution(counted, cautioned):
    lines = streets(*[[(x, 0), (x + 100, 0)] for x in range(0, 20_000, 100)])
    lines["traffic"] = np.where(np.arange(len(lines)) < counted, 500, np.nan)
    overlay = netspot.load_network(lines, streets_crs="none", exposure="traffic").random_events(500)
    assert any("Hardly any street" in text for text in netspot.rank(overlay).run["cautions"]) == cautioned
