from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netspot.network.sites.routes import Legs, legs_that_meet, pair_legs
from tests.network.towns import divided_road, grid, plan, random_plan

seeds = st.integers(0, 10_000)


@given(seeds)
def test_pairing_matches_its_plain_twin(seed):
    random = np.random.default_rng(seed)
    hub, name, bearing = random.integers(4, size=24), random.integers(-3, 3, 24).clip(-1), random.uniform(0, 360, 24)
    legs = Legs(hub, np.zeros(24, complex), np.exp(1j * np.radians(bearing)), name)
    options = []
    for a, b in combinations(range(24), 2):
        turn, same = abs(abs(bearing[a] - bearing[b]) - 180), name[a] == name[b] >= 0
        if hub[a] == hub[b] and (turn <= 120 if same else turn <= 35 and -1 in (name[a], name[b])):
            options.append((not same, turn, a, b))
    partner = [-1] * 24
    for *_, a, b in sorted(options):
        if partner[a] == partner[b] == -1:
            partner[a], partner[b] = b, a
    assert pair_legs(legs, *legs_that_meet(hub, np.ones(24, bool))).tolist() == partner


@given(seeds)
def test_every_edge_and_site_lies_on_a_route(seed):
    graph, _, _, sites, routes = random_plan(seed)
    assert set(routes.of_edge) == set(range(len(routes.length)))
    assert (routes.position >= 0).all()
    assert (routes.position <= routes.length[routes.of_edge, None]).all()
    assert np.ptp(routes.position, axis=1)[~routes.is_link] == pytest.approx(graph.length[~routes.is_link])
    stops = routes.stops(graph, sites)
    assert set(stops.site) == set(range(len(sites)))
    assert len(set(zip(stops.site, stops.route, strict=True))) == len(stops.site)


@pytest.mark.parametrize("named", [True, False])
def test_each_street_of_a_grid_is_a_route(named):
    town = plan(grid(4) if named else grid(4)[["geometry"]])
    assert town.routes.length == pytest.approx([400] * 8)
    stops = town.routes.stops(town.graph, town.sites)
    assert stops.position[town.sites.is_intersection[stops.site]] == pytest.approx([50, 150, 250, 350] * 8)


def test_a_name_outweighs_a_straight_line():
    town = plan([(-100, 0), (0, 0)], [(0, 0), (0, 100)], [(0, 0), (100, 0)], name=["Main", "Main", "Oak"])
    assert town.route_at(-50, 0) == town.route_at(0, 50) != town.route_at(50, 0)


@pytest.mark.parametrize(("name", "joined"), [("Oak", False), (None, True)])
def test_a_route_goes_on_without_a_name_but_not_under_another(name, joined):
    town = plan([(-100, 0), (0, 0)], [(0, 0), (100, 0)], [(0, 0), (0, 100)], name=["Main", name, "Elm"])
    assert (town.route_at(-50, 0) == town.route_at(50, 0)) == joined


@pytest.mark.parametrize(("turn", "joined"), [(34, True), (36, False)])
def test_an_unnamed_route_turns_by_at_most_35_degrees(turn, joined):
    x, y = 100 * np.cos(np.radians(turn)), 100 * np.sin(np.radians(turn))
    town = plan([(-100, 0), (0, 0)], [(0, 0), (x, y)], [(0, 0), (0, -100)])
    assert (town.route_at(-50, 0) == town.route_at(x / 2, y / 2)) == joined


@pytest.mark.parametrize("named", [True, False])
def test_a_divided_road_is_one_route_with_its_length_counted_once(named):
    town = plan(divided_road() if named else divided_road()[["geometry"]])
    assert sorted(town.routes.length) == pytest.approx([300, 300, 1000], abs=2)
    north, south = (np.sort(town.routes.position[town.edge_at(300, y)]) for y in (8, -8))
    assert north == pytest.approx(south)
    assert town.route_at(200, 0) == town.route_at(200, 80) != town.route_at(300, 8)


@pytest.mark.parametrize("radius", [10, 25, 50])
def test_routes_cross_a_roundabout(radius):
    ring = (radius * np.exp(2j * np.pi * np.arange(33) / 32)).round(6)
    lines = [ring, *([gate, gate * 300 / radius] for gate in ring[:32:8])]
    town = plan(*([(z.real, z.imag) for z in line] for line in lines))
    assert town.route_at(-170, 0) == town.route_at(170, 0) != town.route_at(0, 170) == town.route_at(0, -170)
    assert town.routes.length == pytest.approx([600, 600])
    assert town.routes.is_link.sum() == 4


def test_a_ring_road_is_one_route():
    ring = (300 * np.exp(2j * np.pi * np.arange(65) / 64)).round(6)
    lines = [ring, *([gate, gate * 1.5] for gate in ring[:64:16])]
    town = plan(*([(z.real, z.imag) for z in line] for line in lines))
    assert sorted(town.routes.length) == pytest.approx([150] * 4 + [600 * np.pi], rel=1e-3)


def test_an_edge_that_changes_its_name_at_a_corner_is_on_two_routes():
    town = plan([(-300, 0), (0, 0)], [(0, 0), (0, -500)], name=["Main", "Oak"])
    assert (len(town.graph.length), sorted(town.routes.length)) == (1, pytest.approx([300, 500]))
    stops = town.routes.stops(town.graph, town.sites)
    on_oak = town.sites.center_xy[stops.site, 1] < -1
    assert town.routes.length[stops.route] == pytest.approx(np.where(on_oak, 500, 300))


@pytest.mark.parametrize("crossed", [False, True])
def test_an_unnamed_stretch_between_two_names_goes_with_the_straighter(crossed):
    lines = [[(-300, 0), (0, 0)], [(0, 0), (200, 0)], [(200, 0), (600, 100)]]
    sides = [[(0, 0), (0, -70)], [(200, 0), (200, -70)]] if crossed else []
    town = plan(*lines, *sides, name=["Main", None, "Oak", *["Lane"] * len(sides)])
    assert sorted(town.routes.length)[-2:] == pytest.approx([np.hypot(400, 100), 500])


def test_an_unnamed_lane_does_not_fold_into_a_street_that_lacks_its_name_there():
    lane = [(0, 0), (50, 12), (350, 12), (400, 0)]
    town = plan([(-200, 0), (0, 0)], [(0, 0), (400, 0)], [(400, 0), (600, 0)], lane, name=["Main", None, "Main", None])
    assert town.route_at(-100, 0) == town.route_at(200, 0) == town.route_at(500, 0) != town.route_at(200, 12)


@given(seeds)
def test_no_route_has_two_names(seed):
    random = np.random.default_rng(seed)
    steps = [
        [(100 * x, 100 * y), (100 * (x + east), 100 * (y + 1 - east))]
        for x, y, east in np.ndindex(4, 4, 2)
        if random.random() < 0.7
    ]
    town = plan(*steps, name=random.choice(np.array(["A", "B", None, None]), len(steps)))
    shapes = town.shapes
    route = town.routes.at(shapes.edge, (shapes.low + shapes.high) / 2)
    named = set(zip(route[shapes.name >= 0], shapes.name[shapes.name >= 0], strict=True))
    assert len(named) == len({route for route, _ in named})
