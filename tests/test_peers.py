"""Results of spatstat and SaTScan on generated inputs, so that these checks run in any clone.

The inputs come from `random.Random.random`, whose numbers Python promises never to change, as NumPy does not. The
expected values are what the peer printed for the same inputs.
"""

from datetime import date, timedelta
from random import Random

import numpy as np
import pandas as pd
import pytest

import netspot
import planar
from tests.plain import events, streets

LENGTHS_WITHIN_220 = [
    *(1099.964, 1165.388, 1114.985, 1296.400, 825.367, 1051.379, 1004.300, 786.080, 1040.835, 950.548, 1059.869),
    *(1083.024, 889.578, 1450.300, 1447.971, 1310.511, 1030.194, 1241.390, 806.997, 808.817, 1328.212, 1240.607),
    *(1175.213, 1202.360),
]


def lattice():
    """Return the corners and segments of a warped lattice with gaps, and 24 events as a segment and a share of it."""
    draw, side = Random(1).random, 6
    corners = np.array(
        [(100 * i + int(50 * draw()), 100 * j + int(50 * draw())) for i in range(side) for j in range(side)]
    )
    pairs = [(k, k + 1) for k in range(side**2) if (k + 1) % side] + [(k, k + side) for k in range(side**2 - side)]
    segments = np.array([pair for pair in pairs if draw() < 0.85])
    return corners, segments, [(int(len(segments) * draw()), draw()) for _ in range(24)]


def square():
    """Return 400 points in a square of 1,000. Two patches are fuller, one of them of cases and of late."""
    draw, rows = Random(2).random, []
    for number in range(400):
        left, bottom, side = (200, 600, 120) if number < 30 else (700, 250, 80) if number < 45 else (0, 0, 1000)
        x, y = round(left + side * draw(), 2), round(bottom + side * draw(), 2)
        is_case, days_ago = draw() < (0.8 if number < 30 else 0.25), int((4 if number < 15 else 30) * draw())
        rows.append((x, y, int(is_case), str(date(2024, 6, 30) - timedelta(days_ago))))
    return pd.DataFrame(rows, columns=["x", "y", "case", "date"])


def test_counts_lengths_and_the_k_function_equal_spatstats():
    """spatstat.linnet 3.0-6: `volume`, `pairdist`, `lineardisc`, and `linearK` with no correction."""
    corners, segments, placed = lattice()
    ends = corners[segments]
    points = [ends[segment, 0] + share * (ends[segment, 1] - ends[segment, 0]) for segment, share in placed]
    network = netspot.load_network(streets(*ends), node_tolerance=0)
    overlay = network.overlay(events(points))
    assert network.length == pytest.approx(5264.3727, abs=1e-4)
    for method in ("ibt", "bbt", "gt"):
        n, length = netspot.count_within(overlay, 220, method=method)
        assert n.tolist() == [7, 10, 7, 10, 3, 7, 7, 3, 6, 4, 2, 7, 4, 12, 11, 9, 8, 10, 3, 2, 8, 9, 1, 10]
        assert length == pytest.approx(LENGTHS_WITHIN_220, abs=1e-3)
    curve = netspot.global_k(overlay, 400, steps=4, simulations=19).kfunction
    assert curve.k.tolist() == pytest.approx([324.2548, 1125.3550, 2040.8981, 3051.8103], abs=1e-4)


def circles(result):
    """Return each circle's center, radius, events, expected events and log likelihood ratio, as SaTScan rounds them."""
    return [
        (round(c.x, 2), round(c.y, 2), round(c.radius, 2), c.n, round(c.expected, 2), round(c.llr, 6))
        for c in result.hotspots.itertuples()
    ]


def test_the_circle_scan_equals_satscans():
    """SaTScan 10.3.2: the continuous Poisson model on the square, with circles of up to half of the points."""
    found = planar.circle(square(), bounds="0,0,1000,1000", simulations=0, top=2)
    assert circles(found) == [(251.68, 647.22, 75.78, 37, 7.22, 31.850963), (746.8, 281.44, 47.86, 18, 2.88, 18.165704)]


def test_the_scan_with_controls_equals_satscans():
    """SaTScan 10.3.2: the Bernoulli model with 999 simulations.

    SaTScan keeps only each center's best circle, and drops that if it overlaps a stronger one. netspot goes on to the
    center's smaller circles, so it lists one more between SaTScan's first and second.
    """
    found = planar.circle(square(), cases="case=1", simulations=999, alpha=1, top=3)
    assert circles(found)[::2] == [
        (260.1, 699.78, 53.23, 14, 4.30, 17.090838),
        (936.52, 759.13, 58.85, 4, 1.23, 4.762811),
    ]
    assert found.hotspots.p_value.tolist()[::2] == [0.001, pytest.approx(0.942, abs=0.04)]


@pytest.mark.parametrize(
    ("retrospective", "circle", "days"),
    [
        (False, (374.97, 652.04, 157.22, 22, 7.20, 10.055539), ("2024-06-27", "2024-06-30")),
        (True, (588, 555.49, 91.18, 8, 0.85, 10.829069), ("2024-06-01", "2024-06-03")),
    ],
)
def test_the_scan_in_space_and_time_equals_satscans(retrospective, circle, days):
    """SaTScan 10.3.2: the space-time permutation model by day, with up to 7 days and a radius of up to 200."""
    found = planar.emerging(square(), 200, step="1d", max_duration=7, retrospective=retrospective, simulations=0, top=1)
    assert circles(found) == [circle]
    assert (found.hotspots.start[0], found.hotspots.end[0]) == days
