import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import netspot
from netspot.results.public import findings_of
from tests.plain import events, streets

SERIOUS = ["severity=serious", "severity=fatal"]


@pytest.fixture(scope="module")
def overlay(town, town_network):
    return town_network.overlay(town.events)


def test_the_list_is_the_head_of_all_sites_which_cover_the_streets_and_events_once(town, town_network, overlay):
    result = netspot.rank(overlay)
    sites, listed = result.sites, result.hotspots
    assert (sites["length"].sum(), sites.length.sum()) == pytest.approx((town_network.length,) * 2)
    assert result.events.site.value_counts().reindex(sites["rank"], fill_value=0).tolist() == sites.n.tolist()
    pd.testing.assert_frame_equal(listed, sites.head(len(listed)))
    assert listed["length"].sum() <= 0.05 * town_network.length < sites["length"][: len(listed) + 1].sum()
    assert (sites.predicted / sites["length"].clip(30)).round(12).is_monotonic_decreasing
    assert ((sites.low <= sites.predicted) & (sites.predicted <= sites.high)).all()
    assert listed.head(20).intersects(town.planted.buffer(1).union_all()).mean() >= 0.9
    assert listed.streets[listed.kind == "intersection"].str.contains(" & ").all()
    assert result.backtest is None


def test_top_and_a_percentage_set_the_length(overlay):
    assert len(netspot.rank(overlay, top=7).hotspots) == 7
    assert netspot.rank(overlay, share="2%").hotspots.equals(netspot.rank(overlay, share=0.02).hotspots)
    assert len(netspot.rank(overlay, share=1).hotspots) == len(netspot.rank(overlay, top=10**6).hotspots)
    for share in (5, 0, "lots", "-1%", True):
        with pytest.raises(netspot.InputError, match="share"):
            netspot.rank(overlay, share=share)


@pytest.mark.parametrize(
    ("change", "options", "years", "caution"),
    [
        (lambda date: date, {}, 5, None),
        (lambda date: date.dt.year.astype(str), {}, 5, None),
        (lambda date: date, {"since": 2020, "until": 2021}, 2, None),
        (lambda date: date, {"since": 1990, "until": 2040}, 5, None),
        (lambda date: date.mask(date.index == 3, pd.Timestamp("1900-01-01")), {}, 5, "far from all others"),
        (lambda date: "01/02/" + date.dt.year.astype(str), {}, 1, "date_order"),
        (lambda date: "2020-05-17", {}, 1, "one day"),
        (lambda date: date.mask(date.index % 20 == 0), {}, 5, "counted as if within"),
        (lambda date: date.mask(date.index % 2 == 0), {}, 1, "not per year"),
        (lambda date: date.mask(date.dt.year > 2021, date + pd.DateOffset(years=3)), {}, 5, "not recorded"),
        (lambda date: (date.dt.year + 1 * (date.dt.year > 2021)).astype(str), {}, 5, "not recorded"),
        (lambda date: date.mask(date.between("2019-03", "2020"), date.max()), {}, 5, "only in part"),
    ],
)
def test_predictions_add_up_to_the_events_per_year(town, town_network, change, options, years, caution):
    result = netspot.rank(town_network.overlay(town.events.assign(date=change(town.events.date)), **options))
    assert result.run["predicted"]["past"] == pytest.approx(len(result.events) / years, rel=0.01)
    # A first year that is nearly empty makes a rise, so there the whole years set the level.
    assert result.sites.predicted.sum() == pytest.approx(
        len(result.events) / years, rel=0.1 if caution == "only in part" else 0.01
    )
    assert [caution in text for text in result.run["cautions"]] == [True] * (caution is not None)


def test_a_few_chosen_rows_have_the_period_of_their_file(town, town_network):
    table = town.events.sort_values("date")
    table["rare"] = np.isin(np.arange(len(table)), len(table) * np.array([15, 16, 50, 55, 80]) // 100)
    result = netspot.rank(town_network.overlay(table, where="rare=true"))
    assert result.sites.predicted.sum() == pytest.approx(1, rel=0.01)
    assert [text for text in result.run["cautions"] if "period" in text] == []
    # A kind that was recorded in the last year alone does not fill the file's period.
    result = netspot.rank(town_network.overlay(table, where=table.date >= "2023"))
    assert result.run["period"]["years"] == pytest.approx(1, rel=0.01)


def test_the_target_is_worded_as_it_is_meant(town, town_network):
    result = netspot.rank(town_network.overlay(town.events, target=[SERIOUS[0], "date>=2020", SERIOUS[1]]))
    assert "with (severity=serious or severity=fatal) and date>=2020;" in " ".join(result.run["tested"])


def test_without_dates_predictions_are_per_period(town, town_network):
    result = netspot.rank(town_network.overlay(town.events.geometry))
    assert (result.sites.predicted.sum(), result.run["cautions"]) == (pytest.approx(2000), [])


def test_a_target_is_counted_and_weights_scale_predictions(town, town_network):
    target = netspot.rank(town_network.overlay(town.events, target=SERIOUS))
    weighted = netspot.rank(town_network.overlay(town.events, weight="severity:serious=3,fatal=3"))
    assert target.sites.n.sum() == town.events.severity.isin(["serious", "fatal"]).sum() == target.events.target.sum()
    np.testing.assert_allclose(weighted.sites.predicted, 3 * target.sites.predicted)
    assert "applied to the predicted events" in " ".join(weighted.run["tested"])
    assert (
        "ranking and density only"
        in netspot.local_k(town_network.overlay(town.events, target=SERIOUS), 99).run["cautions"][0]
    )


def test_row_order_and_threads_change_nothing(town, town_network, overlay):
    shuffled = netspot.rank(town_network.overlay(town.events.sample(frac=1, random_state=0)), threads=1)
    pd.testing.assert_frame_equal(shuffled.sites, netspot.rank(overlay).sites, check_exact=True)


def test_five_events_and_one_street_get_a_sane_answer(town, town_network):
    line = netspot.load_network(streets([(0, 0), (150, 0)])).overlay(events([(5, 0)] * 5))
    for few in (town_network.overlay(town.events.head(5)), line):
        result = netspot.rank(few)
        assert np.isfinite(result.sites[["predicted", "low", "high"]]).all(axis=None)
        assert "only 5 events" in result.run["cautions"][-1]
        assert result.plot().axes


def test_controls_and_a_target_that_matches_nothing_are_refused(town, town_network):
    with pytest.raises(netspot.InputError, match="as `target` instead"):
        netspot.rank(town_network.overlay(town.events, cases="severity=fatal"))
    with pytest.raises(netspot.InputError, match="target"):
        town_network.overlay(town.events, target="severity=none")


def test_the_command_writes_the_documented_files(cli, files):
    ran = cli(
        "rank",
        "streets.gpkg",
        "crashes.csv",
        "--target",
        SERIOUS[0],
        "--exposure",
        "traffic",
        "--top",
        20,
        "--test-since",
        2023,
    )
    assert (ran.exit_code, "20 sites to act on" in ran.stdout, "plain counts would have" in ran.stdout) == (
        0,
        True,
        True,
    )
    sites, listed = (pd.read_csv(f"netspot-out/{name}.csv") for name in ("sites", "hotspots"))
    assert (
        " ".join(sites)
        == "rank x y n expected relative_risk llr p_value kind streets length predicted low high name n_all "
        "site_id typical excess trend pile"
    )
    pd.testing.assert_frame_equal(listed, sites.head(20), check_dtype=False)
    assert sites.x.between(-123, -122).all()
    assert gpd.list_layers("netspot-out/hotspots.gpkg").name.tolist()[:4] == ["hotspots", "centers", "streets", "sites"]
    assert "Judged on later events" in (files / "netspot-out/report.html").read_text()


@pytest.mark.parametrize(
    ("target", "least"),
    [
        (None, 0.46),
        ("COLLISIONTYPE=Pedestrian", 0.66),
        (["SEVERITYDESC=Serious Injury Collision", "SEVERITYDESC=Fatality Collision"], 0.5),
    ],
)
def test_seattles_list_holds_later_collisions(shared, target, least):
    folder = shared / "data/seattle"
    network = netspot.load_network(folder / "named_streets.parquet", boundary=folder / "city_limits.gpkg")
    overlay = network.overlay(folder / "collisions_2004_2025.csv.gz", since=2010, until=2019, target=target)
    assert netspot.rank(overlay, test_since=2015).backtest.captured.iloc[-1] >= least


def test_houstons_list_holds_later_severe_crashes(shared):
    network = netspot.load_network(shared / "data/houston/streets.parquet")
    overlay = network.overlay(shared / "data/houston/crashes.csv.gz", target="severe=1")
    assert netspot.rank(overlay, test_since=2021).backtest.captured.iloc[-1] >= 0.57


def test_a_stub_does_not_head_the_list_but_keeps_its_place_in_a_share():
    crossings = [[(x, -300), (x, 0), (x, 300)] for x in (200, 400)]
    lines = streets(
        [(x, 0) for x in range(0, 801, 200)], *crossings, [(600, 300), (600, 0), (600, -12)], name=["Main", *"ABC"]
    )
    overlay = netspot.load_network(lines).overlay(events([(200, 0)] * 60 + [(400, 0)] * 50 + [(600, -12)] * 30))
    assert netspot.rank(overlay, top=2, order="rate").hotspots["name"].tolist() == ["Main & A", "Main & B"]
    # The stub has the most events per meter, and 100 m have room for it and one intersection.
    listed = netspot.rank(overlay, share=100 / overlay.network.length).hotspots
    assert listed["name"].tolist() == ["Main & A", "Main & C (stub)"]
    assert listed.streets[1] == "C south of Main"


def test_with_a_target_all_events_are_counted_beside_it(town, town_network):
    result = netspot.rank(town_network.overlay(town.events, target="planted=1"), top=5)
    assert result.hotspots.n_all.tolist() == result.events.hotspot.value_counts().sort_index().tolist()
    assert (result.sites.n_all.sum(), result.sites.n.sum()) == (len(town.events), (town.events.planted == 1).sum())


def test_top_goes_by_total_and_a_share_by_rate_unless_told(overlay):
    by_total, by_excess = netspot.rank(overlay, top=10), netspot.rank(overlay, top=10, order="Excess")
    assert by_total.sites.predicted.is_monotonic_decreasing
    assert by_excess.sites.excess.is_monotonic_decreasing
    np.testing.assert_allclose(by_excess.sites.excess, by_excess.sites.predicted - by_excess.sites.typical, atol=1e-9)
    assert netspot.rank(overlay, top=10, order="rate").hotspots.equals(netspot.rank(overlay).hotspots.head(10))
    by_share = netspot.rank(overlay, order="total")
    assert by_share.sites.site_id.equals(by_total.sites.site_id)
    assert by_share.hotspots["length"].sum() == pytest.approx(0.05 * overlay.network.length, rel=0.05)
    with pytest.raises(netspot.InputError, match="total, rate, excess"):
        netspot.rank(overlay, order="worst")
    with pytest.warns(netspot.NetspotWarning, match="`top` counts"):
        assert len(netspot.rank(overlay, top=3, share=0.1).hotspots) == 3


def test_excess_excuses_traffic_and_the_other_orders_say_that_they_do_not():
    across = range(0, 4001, 200)
    lines = [[(x, y) for x in across] for y in (0, 1000)]
    network = netspot.load_network(streets(*lines, name=["Busy", "Quiet"], adt=[10_000, 1000]), exposure="adt")
    even = [(x, 0) for x in range(5, 4000, 2)] + [(x, 1000) for x in range(5, 4000, 20)]
    overlay = network.overlay(events(even + [(x, 1000) for x in range(2010, 2190, 4)]))
    by_total, by_excess = (netspot.rank(overlay, top=1, order=order) for order in ("total", "excess"))
    assert (by_total.hotspots.y[0], by_excess.hotspots.y[0], by_excess.hotspots.x[0]) == (0, 1000, 2100)
    assert by_excess.hotspots.typical[0] == pytest.approx(12, abs=3)
    assert ["does not excuse" in " ".join(r.run["tested"]) for r in (by_total, by_excess)] == [True, False]


def test_a_site_keeps_its_id_whatever_the_events_and_the_traffic(town, overlay):
    network = netspot.load_network(town.streets.assign(adt=town.streets.index % 7 + 1)[::-1], exposure="adt")
    one, other = netspot.rank(overlay).sites, netspot.rank(network.overlay(town.events[:300]), top=5).sites
    assert one.site_id.is_unique
    both = one.merge(other, on="site_id")
    assert len(both) == len(one)
    np.testing.assert_allclose(both[["x_x", "y_x"]], both[["x_y", "y_y"]])


@pytest.mark.parametrize(
    ("yearly", "level", "said"),
    [
        ([700, 600, 500, 200, 200, 200], 200, "fallen"),
        ([150, 250, 350, 450, 550, 650], 620, "risen"),
        ([400, 400, 400, 400, 400, 160], 360, None),
        ([420, 380, 410, 160, 400, 390], 360, None),
    ],
)
def test_a_clear_trend_is_followed_and_told_and_one_odd_year_is_none(town, town_network, yearly, level, said):
    random = np.random.default_rng(0)
    rows = town.events.sample(sum(yearly), replace=True, random_state=0)
    days = np.repeat(np.arange(6), yearly) * 365.25 + random.uniform(0, 365, len(rows))
    result = netspot.rank(town_network.overlay(rows.assign(date=pd.Timestamp("2015") + pd.to_timedelta(days, "D"))))
    assert result.sites.predicted.sum() == pytest.approx(level, rel=0.08)
    finding = findings_of(result).view.finding
    assert f"have {said} over the years" in finding if said else "over the years" not in finding


def test_a_list_of_clear_hotspots_is_firm_and_one_of_noise_is_not(town_network):
    noise = netspot.rank(town_network.random_events(2000), top=10)
    spots = noise.sites.sample(10, random_state=0)[["x", "y"]]
    rows = pd.concat([noise.events[["x", "y"]], *[spots] * 40])
    planted = netspot.rank(town_network.overlay(rows, events_crs=town_network.crs), top=10)
    assert planted.run["firmness"] == {"listed": 10, "kept": 10}
    assert "The list is firm" in findings_of(planted).view.finding
    again = netspot.rank(town_network.random_events(2000, seed=1), top=50, order="rate")
    assert again.run["firmness"]["kept"] <= 25
    assert "The list is not firm" in findings_of(again).view.finding


def test_a_share_that_rests_on_a_dozen_events_gets_a_caution(town, town_network, overlay):
    rare = netspot.rank(town_network.overlay(town.events, target="severity=serious"), top=3)
    assert f"only {rare.hotspots.n.sum()} target events" in " ".join(rare.run["cautions"])
    assert "rough figure" not in " ".join(netspot.rank(overlay).run["cautions"])


def test_seattles_whole_file_follows_its_last_years(shared):
    folder = shared / "data/seattle"
    network = netspot.load_network(folder / "named_streets.parquet", boundary=folder / "city_limits.gpkg")
    result = netspot.rank(network.overlay(folder / "collisions_2004_2025.csv.gz", until=2021), top=100)
    later = netspot.rank(network.overlay(folder / "collisions_2004_2025.csv.gz", since=2022, until=2024)).sites
    came = later.set_index("site_id").n[result.hotspots.site_id].to_numpy() / 3
    assert result.sites.predicted.sum() == pytest.approx(later.n.sum() / 3, rel=0.1)
    assert ((result.hotspots.low <= came) & (came <= result.hotspots.high)).mean() >= 0.8
