import numpy as np
import pytest
import shapely

import netspot
from tests.plain import events, streets

BEYOND = "outside the streets' outline"
BOX = shapely.box(550, 550, 1450, 1450)
CUTS = {
    "box": BOX,
    "circle": shapely.Point(1000, 1000).buffer(530),
    "concave": BOX.difference(shapely.box(850, 850, 1150, 2000)),
}


def grid(blocks):
    """Return the sides of square blocks of 100 m."""
    across = [[(100 * i, 100 * j), (100 * i + 100, 100 * j)] for i in range(blocks) for j in range(blocks + 1)]
    return streets(*across, *np.flip(across, axis=2))


def along(lines, n, seed=0):
    random = np.random.default_rng(seed)
    chosen = random.choice(lines.geometry.to_numpy(), n, p=lines.length / lines.length.sum())
    return shapely.get_coordinates(shapely.line_interpolate_point(chosen, random.random(n), normalized=True))


@pytest.mark.parametrize("jitter", [0, 8])
@pytest.mark.parametrize("whole_lines", [False, True])
@pytest.mark.parametrize("shape", CUTS)
def test_noise_makes_no_hotspots_where_streets_are_cut_off(shape, whole_lines, jitter):
    town = grid(20)
    extract = town[town.intersects(CUTS[shape])] if whole_lines else town.clip(CUTS[shape])
    xy = along(town, 40_000) + np.random.default_rng(1).normal(0, jitter, (40_000, 2))
    with pytest.warns(netspot.NetspotWarning, match="most rows|less ground") as caught:
        overlay = netspot.load_network(extract).overlay(events(xy))
    assert any("less ground" in str(warning.message) for warning in caught)
    assert len(overlay) == pytest.approx(40_000 * extract.length.sum() / town.length.sum(), rel=0.08)
    for radius in (50, 200):
        result = netspot.local_k(overlay, radius, alpha=0.001)
        assert result.hotspots.empty
    assert result.run["events"]["dropped"][BEYOND] == (overlay.dropped.reason == BEYOND).sum() > 0


@pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")
def test_streets_that_stop_short_of_the_boundary_get_no_pile_either():
    town = grid(20)
    network = netspot.load_network(town.clip(BOX), boundary=BOX.buffer(300))
    assert netspot.local_k(network.overlay(events(along(town, 40_000))), 50, alpha=0.001).hotspots.empty


def test_events_that_go_on_past_the_ends_of_a_single_street_are_dropped():
    x = np.arange(-90, 2091, 10)
    overlay = netspot.load_network(streets([(0, 0), (2000, 0)])).overlay(events(np.column_stack([x, 0 * x])))
    assert overlay.dropped.row.tolist() == np.flatnonzero((x < 0) | (x > 2000)).tolist()


@pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")
@pytest.mark.parametrize("location", ["gps", "addresses", "a few houses"])
@pytest.mark.parametrize("kind", ["town", "line", "tree"])
def test_events_beside_outer_streets_dead_ends_bridges_and_islands_stay(kind, location):
    extras = [[(800, 400), (1100, 400)], [(0, 0), (-900, 0)], [(-900, 0), (-900, 300)], [(0, 3000), (300, 3000)]]
    lines = {
        "town": streets(*(line.coords for line in grid(8).geometry), *extras),
        "line": streets([(0, 0), (2000, 0)]),
        "tree": streets([(0, 0), (2000, 0)], *([(x, 0), (x, 300)] for x in range(200, 2000, 200))),
    }[kind]
    random, n = np.random.default_rng(2), 20_000
    angle = random.uniform(0, 2 * np.pi, n)
    away = {
        "gps": random.rayleigh(15, n),
        "addresses": random.uniform(20, 70, n),
        "a few houses": np.where(random.random(n) < 0.03, 40, 0),
    }[location]
    xy = along(lines, n) + away[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    assert len(netspot.load_network(lines).overlay(events(xy)).dropped) <= (n / 1000 if location == "gps" else 0)


def test_a_crowd_deep_in_a_block_stays_and_one_as_far_outside_the_town_does_not():
    town = grid(8).scale(3, 3, origin=(0, 0)).to_frame("geometry")
    xy = [*[(450, 380)] * 10, *[(450, -80)] * 10, *along(town, 3000)]
    dropped = netspot.load_network(town).overlay(events(xy)).dropped
    assert dropped.to_numpy().tolist() == [[row, BEYOND] for row in range(10, 20)]


@pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")
def test_order_and_direction_do_not_change_who_is_dropped():
    town = grid(20)
    extract, xy = town.clip(CUTS["circle"]), along(town, 20_000) + np.random.default_rng(3).normal(0, 8, (20_000, 2))
    one = netspot.load_network(extract).overlay(events(xy)).dropped
    other = netspot.load_network(extract.set_geometry(extract.reverse())[::-1]).overlay(events(xy[::-1])).dropped[::-1]
    assert (one.row.tolist(), one.reason.tolist()) == ((len(xy) - 1 - other.row).tolist(), other.reason.tolist())


@pytest.mark.parametrize(
    ("lines", "points"),
    [
        ("seattle/streets.parquet", "seattle/collisions.csv"),
        ("houston/streets.parquet", "houston/crashes.csv.gz"),
        ("soho/streets.geojson", "soho/deaths.csv"),
    ],
)
def test_real_cities_lose_next_to_nothing(shared, lines, points):
    overlay = netspot.load_network(shared / "data" / lines).overlay(shared / "data" / points)
    assert (overlay.dropped.reason == BEYOND).sum() < 0.005 * len(overlay)


@pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")
def test_the_streets_at_a_cut_keep_their_own_events_however_many_there_are():
    town, n = grid(20), 500_000
    extract, xy = town[town.within(BOX)], along(town, n) + np.random.default_rng(4).normal(0, 10, (n, 2))
    overlay = netspot.load_network(extract).overlay(events(xy))
    assert len(overlay) == pytest.approx(n * extract.length.sum() / town.length.sum(), rel=0.02)
