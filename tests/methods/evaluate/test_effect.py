import numpy as np
import pandas as pd
import pytest

from netspot.methods.evaluate.effect import Effect, Textbook


def counts(random, mean, drift, size=4000):
    return random.poisson(mean * random.gamma(1 / drift, drift, size))


@pytest.mark.parametrize(("expected", "drift"), [(8, 0.1), (40, 0.05), (400, 0.01)])
def test_the_interval_holds_the_true_ratio(expected, drift):
    came = counts(np.random.default_rng(0), 0.7 * expected, drift)
    low, high = np.array([Effect(count, expected, drift).interval for count in came]).T
    assert np.mean((low <= 0.7) & (high >= 0.7)) == pytest.approx(0.95, abs=0.02)


def test_the_least_fall_is_found_four_times_in_five():
    came = counts(np.random.default_rng(1), 200 * (1 - Effect(0, 200, 0.02).least_fall), 0.02)
    assert np.mean([Effect(count, 200, 0.02).interval[1] < 1 for count in came]) == pytest.approx(0.8, abs=0.03)
    assert Effect(0, 1.5, 0.05).least_fall is None


def test_the_p_value_and_the_interval_agree():
    for count in range(60):
        assert Effect(count, 25, 0.05).is_clear == (Effect(count, 25, 0.05).p_value < 0.05)


def test_the_textbook_reproduces_the_manuals_passing_lanes(shared):
    table = pd.read_csv(shared / "reference" / "hsm_passing_lanes.csv")
    per_vehicle = table.length_mi * 365e-6 * np.exp(-0.312)
    sides = (table.filter(like=f"{side}_y").sum(axis=1) for side in ("before", "after"))
    inputs = *sides, 5 * table.aadt_before * per_vehicle, 2 * table.aadt_after * per_vehicle, 0.236 / table.length_mi
    figures = Textbook(*np.array(inputs)).figures()
    assert figures == pytest.approx({"hsm_ratio": 0.6954, "hsm_error": 0.1385}, abs=1e-4)
