from itertools import combinations, product
from math import ceil, dist

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.ops import substring

from netspot.io.crs import DEGREES, transform_shapes
from netspot.overlay.public import streets_of
from tests.network.towns import divided_road, grid, plan, random_plan

seeds = st.integers(0, 10_000)


def plain_intersections(town):
    graph, xy = town.graph, town.junction_xy
    ends = [*graph.tail, *graph.head]
    group = {junction: frozenset([junction]) for junction in set(ends) if ends.count(junction) >= 3}
    for edge in sorted(range(len(graph.length)), key=lambda edge: graph.length[edge]):
        u, v = graph.tail[edge], graph.head[edge]
        if u in group and v in group and graph.length[edge] <= 40:
            joined = group[u] | group[v]
            if all(dist(xy[a], xy[b]) <= 60 for a, b in combinations(joined, 2)):
                group.update(dict.fromkeys(joined, joined))
    return group


def plain_cuts(town, group, edge):
    ends, length = (town.graph.tail[edge], town.graph.head[edge]), town.graph.length[edge]
    if length <= 40 and all(end in group for end in ends):
        return [length / 2, length]

    def approach(end):
        center = town.junction_xy[list(group[end])].mean(axis=0)
        return min(max(20 - dist(town.junction_xy[end], center), 5), length / 2)

    start, stop = (approach(end) if end in group else 0 for end in ends)
    cuts = np.linspace(start, length - stop, ceil((length - start - stop) / 200) + 1)
    return sorted({*cuts, length} - {0})


@given(seeds)
def test_sites_match_their_plain_twin(seed):
    town = random_plan(seed)
    sites, group = town.sites, plain_intersections(town)
    found = {frozenset(np.flatnonzero(sites.of_junction == site)) for site in np.flatnonzero(sites.is_intersection)}
    assert found == set(group.values())
    for edge in range(len(town.graph.length)):
        assert sites.pieces.high[sites.pieces.edge == edge] == pytest.approx(plain_cuts(town, group, edge), abs=1e-5)


@given(seeds)
def test_sites_cover_the_streets_once_and_hold_their_centers(seed):
    town = random_plan(seed)
    sites = town.sites
    edge, low, high = sites.pieces
    assert (high > low).all()
    assert np.array_equal(low[1:], np.where(edge[1:] == edge[:-1], high[:-1], 0))
    assert np.array_equal(high[sites.first[1:] - 1], town.graph.length)
    assert sites.length.sum() == pytest.approx(town.graph.length.sum())
    assert np.array_equal(sites.at(sites.center_edge, sites.center_offset), np.arange(len(sites)))
    for share in (0.01, 0.99):
        assert np.array_equal(sites.at(edge, low + share * (high - low)), sites.owner)


def test_a_crossing_of_divided_roads_is_one_intersection():
    stops = (-200, -8, 8, 200)
    sites = plan(*([(x, y) for x in stops] for y in (-8, 8)), *([(x, y) for y in stops] for x in (-8, 8))).sites
    assert sites.length[sites.is_intersection] == pytest.approx([4 * 16 + 8 * (20 - 8 * 2**0.5)])


def test_a_row_of_close_junctions_is_cut_into_intersections_of_at_most_60_m():
    xs = range(0, 300, 25)
    town = plan([(x, 0) for x in (-100, *xs, 400)], *([(x, 0), (x, 100)] for x in xs))
    assert town.sites.is_intersection.sum() == 4
    assert np.bincount(town.sites.of_junction[town.sites.of_junction >= 0]).tolist() == [3] * 4


@pytest.fixture(scope="module")
def named():
    return plan(
        [(0, -300), (0, 0), (0, 100), (0, 200), (0, 700), (0, 800)],
        [(-100, 0), (0, 0), (100, 0)],
        [(0, 100), (100, 100)],
        [(-100, 200), (0, 200)],
        [(0, 700), (100, 700)],
        [(500, 0), (600, 0)],
        [(500, 300), (600, 300)],
        name=["Aurora", "85th", None, "86th", "90th", "Island", None],
    )


@pytest.mark.parametrize(
    ("x", "y", "name"),
    [
        (0, 0, "Aurora & 85th"),
        (0, 100, "Aurora & unnamed street between 85th and 86th"),
        (0, 50, "Aurora between 85th and 86th (part 1 of 2)"),
        (0, 650, "Aurora between 86th and 90th (part 3 of 3)"),
        (0, 760, "Aurora north of 90th"),
        (0, -250, "Aurora south of 85th (part 2 of 2)"),
        (-60, 0, "85th west of Aurora"),
        (60, 100, "Unnamed street east of Aurora"),
        (550, 0, "Island"),
        (550, 300, ""),
    ],
)
def test_names_read_as_an_analyst_writes_them(named, x, y, name):
    assert named.name_at(x, y) == name


def test_a_divided_road_is_named_once():
    town = plan(divided_road())
    assert town.name_at(200, 0) == "Main & Oak"
    assert {town.name_at(300, y) for y in (-8, 8)} == {f"Main between Oak and Elm (part {k} of 2)" for k in (1, 2)}


def test_every_site_of_a_grid_has_its_own_name():
    names = plan(grid(4)).names
    assert len(set(names)) == len(names) == 16 + 40
    assert {f"Ave {i} & St {j}" for i, j in product(range(4), repeat=2)} < {
        " & ".join(sorted(name.split(" & "))) for name in names
    }


@pytest.mark.parametrize("line", [[(0, 0), (500, 0)], [(0, 0), (200, 0), (200, 200), (0, 0)]], ids=["line", "loop"])
def test_a_lone_street_is_only_blocks(line):
    assert set(plan(line).names) == {""}
    town = plan(line, name=["Main"])
    assert not town.sites.is_intersection.any()
    assert sorted(town.names) == [f"Main (part {k + 1} of {len(town.sites)})" for k in range(len(town.sites))]


@pytest.mark.parametrize("frame", [grid(4, 30.0), divided_road()], ids=["grid", "divided"])
def test_row_order_and_line_direction_change_nothing(frame):
    shuffled = frame.sample(frac=1, random_state=0)
    one, other = plan(frame), plan(shuffled.set_geometry(shapely.reverse(shuffled.geometry.values)))
    assert np.array_equal(one.names, other.names)
    assert np.array_equal(one.sites.center_xy, other.sites.center_xy)
    assert np.array_equal(one.sites.owner, other.sites.owner)
    assert np.array_equal(one.routes.position, other.routes.position)


def test_outlines_are_the_pieces_of_the_chosen_sites_in_any_crs(town_network):
    streets = streets_of(town_network)
    sites, chosen = streets.sites, np.array([len(streets.sites) - 1, 0, 7])
    outlines = sites.outlines(streets.shapes, chosen)
    for site, outline in zip(chosen, outlines, strict=True):
        pieces = zip(*sites.pieces.take(np.flatnonzero(sites.owner == site)), strict=True)
        expected = shapely.MultiLineString([substring(streets.lines[edge], low, high) for edge, low, high in pieces])
        assert shapely.hausdorff_distance(outline, expected) < 1e-6
    in_degrees = sites.outlines(streets.shapes, None, streets.crs, DEGREES)[chosen]
    assert shapely.equals_exact(in_degrees, transform_shapes(outlines, streets.crs, DEGREES), 1e-12).all()
