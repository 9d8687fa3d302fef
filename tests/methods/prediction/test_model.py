import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import nbinom

from netspot.errors import InputError
from netspot.methods.capture import capture_by_score
from netspot.methods.prediction.features import describe_sites
from netspot.methods.prediction.model import _count_quantile, predict, rate_quantile
from netspot.methods.prediction.trends import History
from netspot.network.sites import per_meter
from tests.network.towns import grid, plan, random_plan

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning")]


def features_of(town, strata=None):
    return describe_sites(town.graph, town.sites, town.routes, strata)


@pytest.fixture(scope="module")
def city():
    return plan(grid(25))


@pytest.fixture(scope="module")
def features(city):
    return features_of(city)


@pytest.fixture(scope="module")
def rows(city):
    random = np.random.default_rng(0)
    rate = true_rates(city, "arterials", random)
    return random.choice(len(rate), 3000, p=rate), random.choice(3, 3000, p=[0.7, 0.25, 0.05])


def true_rates(city, kind, random):
    sites = city.sites
    rate = sites.length.copy()
    if kind == "arterials":
        busy = random.choice([1, 1, 1, 8], len(city.routes.length))[city.routes.of_edge[sites.pieces.edge]]
        rate = np.bincount(sites.owner, (sites.pieces.high - sites.pieces.low) * busy)
    if kind in ("gamma", "arterials"):
        rate *= random.gamma(2, size=len(rate))
    if kind == "lognormal":
        rate *= random.lognormal(0, 0.7, len(rate))
    return rate / rate.sum()


def values(prediction):
    return np.array([prediction.predicted, *prediction.bounds(1)])


def holds(prediction, rate):
    """Mark the sites whose true rate is in the interval that the past alone gives."""
    low, high = (rate_quantile(prediction.predicted, 1 / prediction.doubt, share) for share in (0.05, 0.95))
    return (low <= rate) & (rate <= high)


def by_rate(prediction, features):
    return np.argsort(-per_meter(prediction.predicted, features.length), kind="stable")


def assert_sane(prediction, total):
    assert np.isfinite(values(prediction)).all()
    low, high = prediction.bounds(1)
    assert ((low >= 0) & (low < prediction.predicted) & (prediction.predicted <= high)).all()
    assert prediction.predicted.sum() == pytest.approx(total)


@pytest.mark.parametrize("kind", ["gamma", "lognormal", "arterials"])
def test_intervals_hold_their_level(city, features, kind):
    random, held = np.random.default_rng(1), []
    for _ in range(8):
        rate = 6000 * true_rates(city, kind, random)
        found = predict(features, np.arange(len(rate)), random.poisson(rate))
        inside = holds(found, rate)
        held.append([inside.mean(), inside[by_rate(found, features)[:100]].mean()])
    overall, at_the_top = np.mean(held, axis=0)
    assert 0.87 <= overall <= 0.93
    assert 0.86 <= at_the_top <= 0.95


@pytest.mark.parametrize("events", [20, 6000])
def test_noise_gives_even_rates_within_their_intervals(city, features, events):
    random, held = np.random.default_rng(2), []
    rate = events * true_rates(city, "uniform", random)
    for _ in range(8):
        found = predict(features, np.arange(len(rate)), random.poisson(rate))
        held.append(holds(found, rate))
        assert np.median(abs(np.log(found.predicted / rate))) < 2 / events**0.35
    assert np.mean(held) >= 0.9


@pytest.mark.parametrize("weights", [(0, 0, 1), (1, 5, 40)])
def test_weighted_intervals_hold_their_level(city, features, weights):
    random, held, sites = np.random.default_rng(3), [], len(city.sites)
    for _ in range(4):
        rates = np.outer([4500, 1200, 300], true_rates(city, "arterials", random)) * random.gamma(5, 0.2, (3, sites))
        weight = np.repeat(weights, sites).astype(float)
        found = predict(features, np.tile(np.arange(sites), 3), random.poisson(rates).ravel(), weight=weight)
        inside = holds(found, weights @ rates)
        held.append([inside.mean(), inside[by_rate(found, features)[:100]].mean()])
    assert np.mean(held, axis=0) == pytest.approx([0.91, 0.91], abs=0.05)


def test_other_events_help_to_find_a_rare_target(city, features):
    random = np.random.default_rng(4)
    rate = true_rates(city, "arterials", random)
    site, target = random.choice(len(rate), 10_000, p=rate), np.arange(10_000) < 100

    def captured(events):
        return capture_by_score(per_meter(events, features.length), features.length, rate).at(0.05)

    with_evidence = captured(predict(features, site, target=target).predicted)
    assert with_evidence > 0.9 * captured(rate)
    assert with_evidence > 1.2 * captured(predict(features, site[target]).predicted)


@pytest.mark.parametrize("given_as", ["exposure", "strata"])
def test_exposure_and_strata_are_used(given_as):
    frame = grid(12)
    frame["traffic"] = np.resize([0, 100, 100, 2000], len(frame))
    town = plan(frame, exposure="traffic")
    stratum = np.unique(town.graph.density, return_inverse=True)[1]
    pieces, sites = town.sites.pieces, town.sites
    rate = np.bincount(sites.owner, (pieces.high - pieces.low) * np.array([2, 1, 20])[stratum[pieces.edge]])
    rate /= rate.sum()
    site = np.random.default_rng(5).choice(len(rate), 150, p=rate)
    bare = town._replace(graph=town.graph._replace(density=np.ones(len(stratum))))
    told = features_of(town) if given_as == "exposure" else features_of(bare, stratum)
    errors = [abs(predict(known, site).predicted - 150 * rate).sum() for known in (told, features_of(bare))]
    assert errors[0] < 0.8 * errors[1]


def test_equal_weights_scale_the_result_exactly(features, rows):
    plain, scaled = predict(features, rows[0]), predict(features, rows[0], weight=np.full(3000, 0.3))
    assert np.array_equal(scaled.predicted, 0.3 * plain.predicted)
    np.testing.assert_allclose(values(scaled), 0.3 * values(plain))


def test_weights_of_0_and_1_are_a_target(features, rows):
    site, severity = rows
    by_weight = predict(features, site, weight=(severity == 2).astype(float))
    assert np.array_equal(values(by_weight), values(predict(features, site, target=severity == 2)))


def test_a_target_of_all_rows_is_no_target(features, rows):
    everything = predict(features, rows[0], target=np.ones(3000, bool))
    assert np.array_equal(values(everything), values(predict(features, rows[0])))


def test_row_order_and_merged_rows_change_nothing(features, rows):
    site, random = rows[0], np.random.default_rng(6)
    weight, order = random.lognormal(size=3000), random.permutation(3000)
    found = predict(features, site, weight=weight)
    assert_sane(found, weight.sum())
    assert np.array_equal(values(found), values(predict(features, site[order], weight=weight[order])))
    merged = predict(features, *np.unique(site, return_counts=True))
    assert np.array_equal(values(merged), values(predict(features, site)))


@pytest.mark.parametrize("site", [[7], [3, 900], [1, 50, 700, 701, 1500], [700] * 5, [7] * 1000])
def test_few_or_stacked_events_get_a_sane_answer(features, site):
    found = predict(features, np.array(site))
    assert_sane(found, len(site))
    assert by_rate(found, features)[0] in site


def test_a_stack_keeps_its_events(features):
    found = predict(features, np.array([7]), np.array([1_000_000]))
    assert holds(found, 1_000_000)[7]
    assert found.predicted[7] == pytest.approx(1_000_000, rel=0.01)


@pytest.mark.parametrize(("length", "sites"), [(50, 1), (2000, 10)])
def test_a_lone_street_with_even_counts_gets_an_even_answer(length, sites):
    found = predict(features_of(plan([(0, 0), (length, 0)])), np.arange(sites), np.full(sites, 100))
    assert found.predicted == pytest.approx([100] * sites)
    assert not (holds(found, 75) | holds(found, 130)).any()


@settings(max_examples=25)
@given(st.integers(0, 10_000))
def test_any_small_town_gets_a_sane_answer(seed):
    town, random = random_plan(seed), np.random.default_rng(seed)
    site, count = random.integers(len(town.sites), size=12), random.choice([1, 1, 2, 5000], 12)
    weight = np.append(1.0, random.choice([0, 1, 30], 11))
    assert_sane(predict(features_of(town), site, count, weight=weight), weight @ count)


@pytest.mark.parametrize("nothing", [{"target": np.zeros(2, bool)}, {"weight": np.zeros(2)}])
def test_nothing_to_predict_is_refused(features, nothing):
    with pytest.raises(InputError, match="No event is left"):
        predict(features, np.array([1, 2]), **nothing)


def yearly(features, counts, **options):
    """Predict from counts that have a row for each year, the oldest first."""
    years, sites = counts.shape
    history = History(np.arange(years)[::-1].repeat(sites), 1.0, float(years))
    return predict(features, np.tile(np.arange(sites), years), counts.ravel(), history=history, **options)


def test_wandering_sites_get_the_share_and_the_interval_that_were_promised(city, features):
    random, kept, covered = np.random.default_rng(7), [], []
    for _ in range(6):
        logs = np.zeros((9, len(city.sites)))
        for year in range(9):
            logs[year] = 0.93 * logs[year - 1] + random.normal(0, 0.17 if year else 0.46, len(city.sites))
        counts = random.poisson(4000 * true_rates(city, "arterials", random) * np.exp(logs))
        found, later = yearly(features, counts[:6]), 2 * counts[6:].sum(axis=0)
        top, (low, high) = np.argsort(-found.predicted)[:50], found.bounds(0.5)
        kept.append(later[top].sum() / found.predicted[top].sum())
        covered.append(((low <= later) & (later <= high))[top].mean())
    assert np.mean(kept) == pytest.approx(1, abs=0.06)
    assert 0.85 <= np.mean(covered) <= 0.98


def test_a_site_that_changes_is_followed_and_no_other_is_marked(city, features):
    rate = np.tile(1000 * true_rates(city, "gamma", np.random.default_rng(8)), (8, 1))
    rate[:, 100], rate[:, 500] = [40] * 5 + [8] * 3, [8] * 5 + [40] * 3
    found = yearly(features, np.random.default_rng(9).poisson(rate))
    assert found.predicted[[100, 500]] / 8 == pytest.approx([8, 40], rel=0.35)
    assert {site: found.direction[site] for site in np.flatnonzero(found.direction)} == {100: -1, 500: 1}


def test_the_interval_of_a_rare_event_allows_for_none_at_all(features, rows):
    found = predict(features, rows[0], target=rows[1] == 2)
    low, high = found.bounds(1)
    top = np.argmax(found.predicted)
    assert (low[top], high[top] >= 2) == (0, True)


def test_what_is_typical_follows_kind_and_length_and_not_the_neighbors(city, features):
    random = np.random.default_rng(10)
    rate = city.sites.length * np.where(city.sites.is_intersection, 0.3, 0.05)
    is_worse = (city.sites.center_xy < np.quantile(city.sites.center_xy, 0.2, axis=0)).all(axis=1)
    found = predict(features, np.arange(len(rate)), random.poisson(rate * (1 + 3 * is_worse)))
    typical = found.typical(features)
    assert typical.sum() == pytest.approx(found.predicted.sum())
    assert np.median(abs(np.log(typical / rate))) < 0.2
    assert is_worse[np.argsort(typical - found.predicted)[:20]].all()


@pytest.mark.parametrize("share", [0.05, 0.95])
def test_counts_that_are_added_up_give_the_quantiles_of_scipy(share):
    random = np.random.default_rng(0)
    shape, mean = 10 ** random.uniform(-2, 3, (2, 5000))
    chance = shape / (shape + mean)
    assert _count_quantile(shape, chance, share).tolist() == nbinom.ppf(share, shape, chance).tolist()
