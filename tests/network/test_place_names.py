import numpy as np
import pytest

import netspot
from netspot.network.sites.names import place_names
from netspot.overlay.public import streets_of
from tests.plain import streets

LINES = {
    "Aurora": [(0, -300), (0, 0), (0, 100), (0, 200), (0, 700), (0, 800)],
    "85th": [(-100, 0), (0, 0), (100, 0)],
    "86th": [(-100, 200), (0, 200)],
    "90th": [(0, 700), (100, 700)],
    "Highway 99, which carries Aurora on": [(0, 800), (0, 3000)],
    "92nd": [(0, 800), (50, 800)],
    "Island": [(500, 0), (600, 0)],
}
UNNAMED = [[(0, 100), (100, 100)], [(60, 215), (300, 215)]]


def names(xy, **options):
    frame = streets(*LINES.values(), *UNNAMED, name=[*LINES, None, None], traffic=range(1, 10))
    return place_names(streets_of(netspot.load_network(frame, **options)), np.array(xy, dtype=float)).tolist()


@pytest.mark.parametrize(
    ("x", "y", "name"),
    [
        (0, 0, "Aurora & 85th"),
        (15, 0, "Aurora & 85th"),
        (0, 50, "Aurora between 85th and 86th"),
        (0, 100, "Aurora between 85th and 86th"),
        (0, 750, "Aurora between 90th and 92nd"),
        (0, -250, "Aurora south of 85th"),
        (-60, 0, "85th west of Aurora"),
        (30, 100, "Unnamed street near Aurora between 85th and 86th"),
        (70, 215, "Unnamed street near Aurora & 86th"),
        (550, 0, "Island"),
    ],
)
@pytest.mark.parametrize("exposure", [None, "traffic"])
def test_a_point_is_named_as_an_analyst_would(x, y, name, exposure):
    assert names([(x, y)], exposure=exposure) == [name]


def test_streets_without_names_name_nothing_and_a_ring_only_itself():
    ring = [(0, 0), (200, 0), (200, 200), (0, 0)]
    for name in (None, "Ring"):
        network = streets_of(netspot.load_network(streets(ring, name=[name])))
        assert place_names(network, np.array([[100.0, 0]])).tolist() == [name or ""]


def test_the_middle_of_a_block_is_named_as_its_site(town_network):
    sites = netspot.rank(town_network.random_events(50)).sites
    blocks = sites[sites.streets.str.contains("between") & (sites["length"] > 40) & (sites.kind == "block")]
    named = place_names(streets_of(town_network), blocks[["x", "y"]].to_numpy())
    assert len(blocks) > 500
    assert (named == blocks.streets.str.replace(r" \(part.*", "", regex=True)).mean() > 0.95
