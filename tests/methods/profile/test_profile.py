import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom

import netspot
from netspot.methods.profile.comparing import chance_of_so_many, compare
from netspot.methods.profile.kinds import Grouping
from netspot.results.public import findings_of
from tests.every_method import assert_comes_back_whole

SEVERE = ["severity=serious", "severity=fatal"]


def finding(result):
    findings = findings_of(result)
    return findings.say(findings.view.finding)


def dated(town, dates, **columns):
    """Return so many of the town's events as there are dates, drawn again and again."""
    points = town.events.geometry.sample(len(dates), replace=True, random_state=0).reset_index(drop=True)
    return points.to_frame().assign(date=np.asarray(dates), **columns)


def profiled(network, events, place=None, **reading):
    return netspot.profile(network.overlay(events, every_row=True, **reading), place)


def steady(first, last, rows):
    return pd.date_range(first, last, periods=rows).floor("min")


@pytest.fixture(scope="module")
def overlay(town, town_network):
    return town_network.overlay(town.events, target=SEVERE, keep="severity")


@pytest.fixture(scope="module")
def worst(overlay):
    return netspot.rank(overlay, top=3).hotspots


def test_the_counts_are_those_of_the_rows(town, town_network):
    random = np.random.default_rng(1)
    when = pd.Series(pd.Timestamp("2019-01-01") + pd.to_timedelta(random.integers(0, 1095 * 1440, 3000), "min"))
    events = dated(town, when, mode=random.choice(["car", "Car", "bike", None], 3000, p=[0.5, 0.1, 0.3, 0.1]))
    result = profiled(town_network, events, keep="mode", target="mode=bike")
    is_bike, times = events["mode"] == "bike", result.times.set_index(["by", "value"])["events"]
    assert result.years.set_index("year")["events"].to_dict() == when.dt.year.value_counts().to_dict()
    assert result.years.set_index("year")["targets"].to_dict() == when[is_bike].dt.year.value_counts().to_dict()
    assert times["month"].to_dict() == when.dt.month_name().value_counts().to_dict()
    assert times["weekday"].to_dict() == when.dt.day_name().value_counts().to_dict()
    assert times["hour"].to_dict() == when.dt.hour.astype(str).value_counts().to_dict()
    week = result.week.set_index(["weekday", "hour"])["events"]
    assert week.to_dict() == when.groupby([when.dt.day_name(), when.dt.hour]).size().to_dict()
    kinds = events["mode"].str.lower().fillna("(blank)").value_counts().to_dict()
    assert result.kinds.set_index("value")["events"].to_dict() == kinds
    assert result.hotspots.empty


def test_classes_of_street_hold_all_events_and_all_length(town):
    streets = town.streets.assign(kind=np.where(town.streets["name"].str.contains("Avenue"), "avenue", "other"))
    result = netspot.profile(netspot.load_network(streets, strata="kind").overlay(town.events))
    sums = result.classes.groupby("by")[["events", "length"]].sum()
    assert sums["events"].to_dict() == {"kind": 2000, "kind of site": 2000}
    assert sums["length"].tolist() == pytest.approx([result.run["network"]["length"]] * 2)
    avenues = result.classes.set_index("value")["length"]["avenue"]
    assert avenues == pytest.approx(streets[streets["kind"] == "avenue"].length.sum(), rel=0.01)


def test_a_part_of_a_year_is_no_fall_even_in_the_quiet_season(town, town_network):
    summers = [steady(f"{year}-07-01", f"{year}-08-31", 300) for year in range(2018, 2022)]
    result = profiled(town_network, dated(town, np.concatenate([steady("2018", "2022-04-30", 2600), *summers])))
    last = result.years.iloc[-1]
    assert (last["year"], last["covered"]) == (2022, pytest.approx(1 / 3, abs=0.01))
    assert (last["events"], last["events_full_year"]) == pytest.approx((200, 900), rel=0.03)
    assert "show no clear trend" in finding(result)
    months = result.times.set_index("value")["events_per_month"]
    assert months["January"] == pytest.approx(months["October"], rel=0.03)


def test_years_that_were_not_recorded_are_not_drawn_as_empty(town, town_network):
    dates = np.concatenate([steady("2015", "2016-12-31", 600), steady("2019", "2020-12-31", 600)])
    assert profiled(town_network, dated(town, dates)).years["year"].tolist() == [2015, 2016, 2019, 2020]


def test_many_undated_rows_leave_the_years_whole(town, town_network):
    dates = pd.Series(steady("2018", "2020-12-31", 400)).where(np.arange(400) % 4 > 0)
    years = profiled(town_network, dated(town, dates), time="date").years
    assert (years["covered"].tolist(), years["events"].sum()) == ([1, 1, 1], 300)


def test_the_trend_is_that_of_rank(town, town_network):
    years = [steady(f"{2016 + year}", f"{2016 + year}-12-31", 900 - 100 * year) for year in range(6)]
    overlay = town_network.overlay(dated(town, np.concatenate(years)), every_row=True)
    result, predicted = netspot.profile(overlay), netspot.rank(overlay).run["predicted"]
    trend = result.run["trend"]["events"]
    assert (trend["lately"], trend["average"]) == pytest.approx((predicted["total"], predicted["past"]))
    assert "The events have fallen" in finding(result)
    assert "three whole years" in finding(profiled(town_network, dated(town, np.concatenate(years[:2]))))


def test_a_code_that_stops_is_no_fall(town, town_network):
    when = steady("2016", "2021-12-31", 1200)
    events = dated(town, when, mode=np.where((np.arange(1200) % 4 == 0) & (when.year < 2020), "bike", "car"))
    with pytest.warns(netspot.NetspotWarning):
        result = profiled(town_network, events, target="mode=bike")
    assert [trend["direction"] for trend in result.run["trend"].values()] == ["none", "not recorded"]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("%Y-%m-%d %H:%M", {"month", "weekday", "hour"}),
        ("%Y-%m-%d", {"month", "weekday"}),
        ("%Y-%m-%d 05:00", {"month", "weekday"}),
        ("%Y-%m", {"month"}),
        ("%Y", set()),
    ],
)
def test_dates_give_only_what_they_tell(town, town_network, written, expected):
    result = profiled(town_network, dated(town, steady("2018", "2021-12-31", 500).strftime(written)), time="date")
    assert set(result.times["by"]) == expected
    assert result.week.empty == ("hour" not in expected)
    assert result.years["covered"].tolist() == [1] * 4


def test_midnight_in_place_of_a_time_is_no_hour(town, town_network):
    when = steady("2018", "2021-12-31", 1000)
    result = profiled(town_network, dated(town, np.concatenate([when, when[::3].normalize()])))
    hours = result.times[result.times["by"] == "hour"]["events"]
    assert hours.iloc[0] < 1.5 * hours.median()
    assert result.years["events"].sum() == 1334
    assert any("at midnight exactly" in caution for caution in result.run["cautions"])


def test_events_without_dates_are_counted_by_kind(town, town_network, worst, tmp_path):
    events = town.events.drop(columns="date")
    for place in (None, worst["name"][0]):
        result = profiled(town_network, events, place, keep="severity")
        assert result.years.empty
        assert result.kinds["events"].sum() == (2000 if place is None else worst["n_all"][0])
        assert_comes_back_whole(result, tmp_path / str(bool(place)))


def test_a_place_has_the_figures_of_rank_whether_listed_or_not(overlay, worst, tmp_path):
    by_total, by_rate = netspot.rank(overlay, top=1).sites, netspot.rank(overlay).sites.set_index("site_id")
    figures = ["n", "n_all", "predicted", "low", "high", "typical", "excess", "length", "site_id"]
    for row in (1, len(by_total) - 1):
        site = by_total.iloc[row]
        result = netspot.profile(overlay, place=site["site_id"])
        place = result.hotspots.iloc[0]
        assert place[figures].tolist() == site[figures].tolist()
        assert (place["site_rank"], place["rate_rank"]) == (row + 1, by_rate["rank"][site["site_id"]])
        assert result.years["events"].sum() == site["n_all"] == (result.events["hotspot"] == 1).sum()
        assert_comes_back_whole(result, tmp_path / str(row))


def test_a_stretch_adds_up_its_sites(overlay):
    result = netspot.profile(overlay, place="west avenue 3 from west street 12 to west street 16")
    place, sites = result.hotspots.iloc[0], netspot.rank(overlay, top=1).sites
    own = sites[sites.within(place.geometry.buffer(0.01))]
    assert len(own) == place["sites"] > 4
    assert (place["predicted"], place["site_rank"]) == (pytest.approx(own["predicted"].sum()), own["rank"].min())


def test_a_planted_kind_and_hour_are_marked_and_nothing_else(town, town_network, overlay, worst):
    random, is_there = np.random.default_rng(2), netspot.rank(overlay, top=1).label(town.events)["hotspot"].notna()
    hour = np.where(is_there & (random.random(2000) < 0.7), 2, random.integers(0, 24, 2000))
    events = town.events.assign(
        date=pd.to_datetime(town.events["date"]).dt.normalize() + pd.to_timedelta(hour, "h"),
        mode=np.where(random.random(2000) < np.where(is_there, 0.7, 0.1), "$bike^", "car"),
        number=np.arange(2000),
    )
    result = profiled(town_network, events, worst["name"][0], keep=["mode", "number"])
    assert set(result.comparison.query("more_common")["name"]) == {"mode=$bike^", "0:00 to 6:00"}
    assert "mode=$bike^" in finding(result)


def test_the_chance_is_that_of_all_ways_to_draw():
    drawn, marked, total = np.array([3, 5, 0, 4]), np.array([4, 2, 3, 9]), np.array([10, 6, 5, 11])
    ways = list(itertools.product(*(range(n + 1) for n in drawn)))
    chances = hypergeom.pmf(ways, total, marked, drawn).prod(axis=1)
    for seen in range(11):
        expected = chances[np.sum(ways, axis=1) >= seen].sum()
        assert chance_of_so_many(seen, drawn, marked, total) == pytest.approx(expected, abs=1e-15)
    many = chance_of_so_many(10_200, np.array([50_000]), np.array([200_000]), np.array([1_000_000]))
    assert many == pytest.approx(hypergeom.sf(10_199, 1_000_000, 200_000, 50_000))


def test_noise_is_seldom_marked_although_codes_change_and_the_place_grows():
    random, year, marked = np.random.default_rng(3), np.repeat([2020, 2021], 500), 0
    for _ in range(200):
        code = random.integers(0, 6, 1000) + 6 * (year == 2021)
        inside = random.random(1000) < np.where(year == 2021, 0.3, 0.02)
        kinds = [Grouping("kind", code, list("abcdefghijkl"))]
        marked += compare(kinds, np.ones(1000, int), inside, np.zeros(1000, int), year)["more_common"].any()
    assert marked <= 15


def test_bad_input_is_named(town, town_network, overlay):
    with pytest.raises(netspot.InputError, match="No street is named 'Nowhere Rd'"):
        netspot.profile(overlay, place="Nowhere Rd & West Street 12")
    with pytest.raises(netspot.InputError, match="takes one name"):
        netspot.profile(overlay, place=["a", "b"])
    with pytest.raises(netspot.InputError, match="no use for controls"):
        netspot.profile(town_network.overlay(town.events, cases="planted=1"))


def test_a_cost_is_predicted_in_money_as_rank_does(town, town_network, worst):
    overlay = town_network.overlay(
        town.events, cost="severity:fatal=9000000,serious=500000,injury=90000,damage=9000", subject="crashes"
    )
    place, sites = netspot.profile(overlay, worst["site_id"][0]), netspot.rank(overlay).sites.set_index("site_id")
    assert place.hotspots["predicted"][0] == sites["predicted"][worst["site_id"][0]]
    assert "can be expected to have crashes that cost $" in finding(place)
