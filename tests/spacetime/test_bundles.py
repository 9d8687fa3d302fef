import numpy as np
import pytest
from scipy.stats import nbinom, poisson

from netspot.spacetime.bundles import _Cells, _events_behind, _share_of_repeats, separate_events

DAYS = 70


def rows_of(cases):
    """Return a place and a day for each case of a table of places by days."""
    return tuple(np.repeat(index.ravel(), cases.ravel()) for index in np.indices(cases.shape))


def postcodes(random, daily):
    return random.poisson(daily * random.uniform(0.3, 1.7, (40, 1)), (40, DAYS))


def with_repeats(random, cases, share):
    return cases + random.negative_binomial(np.maximum(cases, 1), 1 - share) * (cases > 0)


@pytest.mark.parametrize("daily", [0.05, 1, 30])
@pytest.mark.parametrize("kind", ["even", "earlier outbreak", "one full day", "weekends", "weekly", "present outbreak"])
def test_cases_by_postcode_all_count(daily, kind):
    for seed in range(10):
        cases = postcodes(random := np.random.default_rng(seed), daily)
        if kind == "earlier outbreak":
            cases[:5, 20:30] += random.poisson(8, (5, 10))
        elif kind == "one full day":
            cases[3, 20] += 200
        elif kind == "weekends":
            cases[:20, ::7] += random.poisson(5 * daily, (20, 10))
        elif kind == "weekly":
            cases *= np.arange(DAYS) % 7 == 0
        elif kind == "present outbreak":
            cases[:, -1] += 10
        assert separate_events(*rows_of(cases), DAYS - 14).all()


@pytest.mark.parametrize("daily", [0.05, 1, 5])
def test_the_share_of_repeats_is_found_and_what_is_left_varies_no_more_than_chance(daily):
    random = np.random.default_rng(0)
    cases = random.poisson(daily, (300, DAYS))
    place, day = rows_of(with_repeats(random, cases, 0.3))
    assert _share_of_repeats(_Cells.of(place, day)[:1], np.bincount(day)) == pytest.approx(0.3, abs=0.04)
    left = np.bincount(place * DAYS + day, separate_events(place, day, DAYS), cases.size)
    assert 0.8 < left.mean() / daily < 1.05
    assert 0.5 < left.var() / left.mean() < 1.05


def test_events_are_added_while_that_makes_the_rows_clearly_likelier():
    random = np.random.default_rng(1)
    rows = with_repeats(random, postcodes(random, 1)[:, :9] * random.integers(1, 4, (40, 1)), 0.3)
    cells = _Cells.of(*rows_of(rows))[0]
    for place, day, found in zip(cells.place, cells.day, _events_behind(cells, rows.sum(axis=0), 0.3), strict=True):
        others, k = np.delete(rows, day, axis=1), np.arange(1, rows[place, day] + 1)
        mean = 0.7 * rows[:, day].sum() * others[place].sum() / others.sum()
        assert (
            found
            == k[np.argmax(poisson.pmf(k, mean) * nbinom.pmf(rows[place, day] - k, k, 0.7) / (1 + 3 / (1 + mean)) ** k)]
        )


def test_the_order_of_the_rows_and_their_blocks_change_nothing(monkeypatch):
    random = np.random.default_rng(2)
    place, day = rows_of(with_repeats(random, postcodes(random, 1), 0.3))
    order = random.permutation(len(place))
    one = separate_events(place, day, 50)
    monkeypatch.setattr("netspot.spacetime.bundles._ROWS_AT_ONCE", 500)
    other = separate_events(place[order], day[order], 50)
    assert not one.all()
    assert sorted((place * DAYS + day)[one]) == sorted((place * DAYS + day)[order][other])
