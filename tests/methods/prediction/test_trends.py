import numpy as np
import pytest

from netspot.methods.prediction.trends import History, city_level, history_of, site_drift


def level(*yearly):
    totals = np.array(yearly[::-1], dtype=float)
    return city_level(totals, History(np.arange(len(totals)), 1.0, float(len(totals)))).factor * totals.mean()


def test_steady_years_seldom_pass_for_a_trend():
    random = np.random.default_rng(0)
    for mean in (5, 100, 5000):
        years = random.poisson(mean, (200, 8))
        assert np.mean([level(*yearly) != pytest.approx(yearly.mean()) for yearly in years]) <= 0.03


def test_two_years_are_no_trend_and_two_alike_at_the_end_are():
    assert level(8000, 5000) == pytest.approx(6500)
    assert level(8000, 8000, 8000, 8000, 5000) == pytest.approx(7400)
    assert level(8000, 8000, 8000, 5000, 5000) == pytest.approx(5000)
    assert 0 < level(300, 200, 0, 0, 0) < 1


@pytest.mark.parametrize("pace", [0, 0.02, 0.06])
def test_the_pace_of_a_random_walk_is_found(pace):
    random = np.random.default_rng(1)
    walk = np.exp(np.cumsum(random.normal(-pace / 2, pace**0.5, (8, 3000)), axis=0))
    drift = site_drift(random.poisson(random.lognormal(0.5, 1, 3000) * walk)[::-1].astype(float), 1.0)
    assert drift.usual == pytest.approx(pace, rel=0.25, abs=0.002)
    if not pace:
        assert np.count_nonzero(drift.direction) <= 3


def test_years_that_were_not_recorded_are_closed_and_strays_left_out():
    days = np.array([0.5, 360, 1100, 1455, np.nan, 40_000, -30])
    assert history_of(days, 2.0, 730).steps.tolist() == [0, 0, 1, 1, -1, -1, -1]


def test_last_months_that_are_still_coming_in_do_not_lower_the_level():
    days = np.random.default_rng(2).uniform(0, 4 * 365.25, 20_000)
    history = history_of(days[(days > 90) | (np.arange(len(days)) % 4 == 0)], 4.0, 0)
    found = city_level(np.bincount(history.steps + 1)[1:].astype(float), history)
    assert (history.thin, found.is_trend) == (3, False)
    assert found.factor * len(history.steps) == pytest.approx(20_000, rel=0.01)
    assert history_of(days, 4.0, 0).thin == 0
