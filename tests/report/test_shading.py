import numpy as np
import pandas as pd
import pytest
import shapely

from netspot.report.layers import RAMP, shades
from netspot.results.view import Column, Form, Shading


def shade(values, **options):
    """Shade a street of unit pieces, the i-th of which runs from x = i."""
    lines = shapely.linestrings([[(i, 0), (i + 1, 0)] for i in range(len(values))])
    table = pd.DataFrame({"value": values, "position": np.arange(len(values))})
    return shades(table, lines, Shading(Column("value", "Value", Form.AMOUNT), "none", **options))


@pytest.mark.parametrize("even", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_each_line_is_drawn_once_in_the_class_that_the_legend_gives_it(seed, even):
    random = np.random.default_rng(seed)
    values = np.repeat(random.lognormal(random.uniform(-9, 9), seed / 5, 100), 2)
    values[:3] = 0, np.nan, values[9]
    classes, drawn = shade(values, even=even), []
    assert 2 <= len({one.color for one in classes}) == len(classes) <= len(RAMP)
    for one in classes:
        label = one.label.replace(",", "").replace("under", "-inf to").replace("or more", "to inf")
        low, high = map(float, label.split(" to "))
        held = [i for west, _, east, _ in shapely.bounds(one.lines) for i in range(int(west), int(east))]
        assert all(low <= values[i] < high for i in held)
        drawn += held
    assert sorted(drawn) == [0] * even + list(range(2, 200))
    assert sum(len(one.lines) for one in classes) <= 101


def test_lines_without_enough_of_what_is_needed_stay_blank():
    lines = np.concatenate([one.lines for one in shade([1.0] * 10, needs=("position", 6))])
    assert shapely.total_bounds(lines).tolist() == [6, 0, 10, 0]
    assert shade([0.0, np.nan]) == []
