import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import netspot
from netspot.overlay.public import streets_of
from netspot.results.public import findings_of
from tests.network.towns import grid
from tests.plain import events

STRETCH = "St 5 from Ave 3 to Ave 12"


@pytest.fixture(scope="module")
def network():
    return netspot.load_network(grid(20, 150.0))


def crashes(network, seed, drift=0.0):
    """Events of 2010 to 2015 at the sites' centers. The city has a fifth fewer from 2013, and sites drift then."""
    random, sites = np.random.default_rng(seed), streets_of(network).sites
    rate = np.where(sites.is_intersection, 16, 4) * random.gamma(3, 1 / 3, len(sites))
    change = 0.8 * random.lognormal(-(drift**2) / 2, drift, len(sites))
    sides = [np.repeat(np.arange(len(sites)), random.poisson(mean)) for mean in (rate, rate * change)]
    days = np.concatenate([random.uniform(1096 * at, 1096 * at + 1095, len(side)) for at, side in enumerate(sides)])
    date = pd.Timestamp("2010") + pd.to_timedelta(days.astype(int), "D")
    return events(sites.center_xy[np.concatenate(sides)], date=date, severe=random.random(len(days)) < 0.3)


@pytest.fixture(scope="module")
def rows(network):
    return crashes(network, 0)


@pytest.fixture(scope="module")
def overlay(network, rows):
    return network.overlay(rows)


def on_stretch(rows):
    return (rows.y == 750) & rows.x.between(450, 1800)


def worst_ten(rows):
    top = rows[rows.date < "2013"].value_counts(["x", "y"]).head(10).reset_index()
    return gpd.GeoSeries.from_xy(top.x, top.y)


def test_the_worst_places_get_better_by_themselves_and_no_effect_is_claimed(network):
    effects = []
    for seed in range(12):
        rows = crashes(network, seed, drift=0.3)
        effects.append(netspot.evaluate(network.overlay(rows), worst_ten(rows), 2013, ring=0).run["effect"])
    table = pd.DataFrame(effects)
    assert table.ratio.mean() == pytest.approx(1, abs=0.07)
    assert ((table.low < 1) & (table.high > 1)).sum() >= 10
    assert table.trend_ratio.mean() == pytest.approx(0.8, abs=0.02)
    assert table.return_ratio.mean() < 0.93
    np.testing.assert_allclose(table.naive_ratio, table.trend_ratio * table.return_ratio * table.ratio)


def test_a_planted_fall_is_found_with_its_size_and_the_counts_are_exact(network, rows):
    left = rows[~(on_stretch(rows) & (rows.date >= "2013") & (rows.index % 2 == 0))]
    result = netspot.evaluate(network.overlay(left), STRETCH.lower(), "2013-01")
    effect, (row,) = result.run["effect"], result.hotspots.to_dict("records")
    is_later = left.date[on_stretch(left)] >= "2013"
    assert (effect["before"], effect["after"]) == ((~is_later).sum(), is_later.sum())
    assert effect["low"] < 0.5 < effect["high"] < 1
    assert all(row[name] == pytest.approx(effect[name]) for name in ("expected", "ratio", "low", "high", "hsm_ratio"))
    assert result.periods.years.tolist() == [-2.5, -1.5, -0.5, 0.5, 1.5, 2.5]
    assert result.periods[3:][["events", "expected"]].sum().tolist() == pytest.approx(
        [effect["after"], effect["expected"]]
    )
    assert f"{STRETCH} had {1 - effect['ratio']:.0%} fewer events than would have" in findings_of(result).view.finding
    assert result.run["ring"]["low"] < 1 < result.run["ring"]["high"]


def test_where_it_cannot_tell_it_says_what_it_could_have_seen(overlay):
    result = netspot.evaluate(overlay, "Ave 4 & St 9", 2013)
    assert "cannot tell" in findings_of(result).view.finding
    assert 0.5 < (result.run["effect"]["least_fall"] or 1) <= 1


def test_events_that_moved_to_the_ring_are_told(network, rows):
    moved = rows.assign(y=rows.y + 75 * (on_stretch(rows) & (rows.date >= "2013") & (rows.x % 150 == 0)))
    result = netspot.evaluate(network.overlay(moved), STRETCH, 2013, ring=80)
    assert result.run["ring"]["low"] > 1
    assert "may have moved there" in " ".join(result.run["cautions"])


def test_places_that_were_falling_already_get_a_caution(network, rows, overlay):
    falling = rows[~(on_stretch(rows) & (rows.date >= "2011-07") & (rows.index % 3 > 0))]
    assert "already falling" in " ".join(netspot.evaluate(network.overlay(falling), STRETCH, 2013).run["cautions"])
    assert "already" not in " ".join(netspot.evaluate(overlay, STRETCH, 2013).run["cautions"])


def test_a_gap_and_the_years_set_the_periods(overlay, rows):
    effect = netspot.evaluate(overlay, STRETCH, "2013-03", years="2,1", gap="3mo").run["effect"]
    dates = rows.date[on_stretch(rows)]
    sides = dates.between("2011-03-01", "2013-02-28"), dates.between("2013-06-01", "2014-05-31")
    assert [effect["before"], effect["after"]] == [side.sum() for side in sides]


def test_a_target_and_weights_say_what_is_counted(network, rows):
    target = netspot.evaluate(network.overlay(rows, target="severe=true"), STRETCH, 2013).run["effect"]
    weighted = netspot.evaluate(network.overlay(rows, weight="severe:true=1000"), STRETCH, 2013).run["effect"]
    assert target["after"] == (on_stretch(rows) & rows.severe & (rows.date >= "2013")).sum() == weighted["after"] / 1000
    assert [weighted[name] for name in ("ratio", "low", "high")] == pytest.approx(
        [target[name] for name in ("ratio", "low", "high")], rel=0.03
    )


@pytest.mark.filterwarnings("ignore:.crs. was not provided")
def test_a_line_a_point_a_polygon_and_a_name_in_a_file_give_their_sites(overlay, tmp_path):
    shapes = [
        shapely.LineString([(450, 753), (1800, 753)]),
        shapely.Point(602, 1351),
        shapely.box(2090, 2090, 2260, 2260),
    ]
    gpd.GeoDataFrame({"Name": ["diet", "", "zone"]}, geometry=shapes).to_file(tmp_path / "places.gpkg")
    listed = netspot.evaluate(overlay, tmp_path / "places.gpkg", 2013).hotspots
    by_name = netspot.evaluate(overlay, [STRETCH, "Ave 4 & St 9"], 2013).hotspots
    assert listed["name"].tolist() == ["diet", "Ave 4 & St 9", "zone"]
    assert listed[:2][["before", "after", "length"]].equals(by_name[["before", "after", "length"]])
    assert listed["length"][2] == pytest.approx(4 * 80 + 4 * 110)


@pytest.mark.parametrize("where", [{"place": ["Ave 4 & St 9", "Ave 9 & St 15"]}, {"x": [600, 1350], "y": [1350, 2250]}])
def test_each_place_may_have_its_own_date(overlay, where, tmp_path):
    pd.DataFrame({**where, "date": ["2012-01-01", "2014-01-01"]}).to_csv(tmp_path / "works.csv", index=False)
    result = netspot.evaluate(overlay, tmp_path / "works.csv", years=2)
    alone = netspot.evaluate(overlay, "Ave 9 & St 15", 2014, years=2).hotspots
    assert result.hotspots.date.tolist() == ["2012-01-01", "2014-01-01"]
    assert result.hotspots.expected[1] == pytest.approx(alone.expected[0], rel=0.02)
    assert result.run["effect"]["after"] == result.hotspots.after.sum()
    assert "were not used" in " ".join(netspot.evaluate(overlay, tmp_path / "works.csv", 2013).run["cautions"])


NAMES = {"name": ["Ave 4 & St 9", "Ave 9 & St 15"]}


@pytest.mark.parametrize(
    ("columns", "date", "cause"),
    [
        ({"x": ["?", "?"], "y": ["?", "?"]}, 2013, "the places in x, y cannot be read"),
        ({"x": [90_000, 91_000], "y": [90_000, 90_000]}, 2013, "off the streets"),
        ({"x": [600, "n/k"], "y": [1350, 2250]}, 2013, "places without coordinates: row 2"),
        ({"latitude": [47.6, 47.7]}, 2013, "the places in latitude cannot be read"),
        ({"outline": ["LINESTRING (0 0, 5", "LINESTRING (1"]}, 2013, "the places in outline cannot be read"),
        ({"date": ["2013-01-01", "TBD"]}, 2013, "no dates: 'TBD' in row 2"),
        ({"date": ["2013-01-01", "TBD"]}, None, "no dates: 'TBD' in row 2"),
        ({"works": ["TBD", "soon"]}, "Works", "no dates: 'TBD' in row 1; 'soon' in row 2"),
        ({"date": ["2013-01-01", None]}, None, "row 2, in 'date', has no date"),
        ({"name": ["Ave 4 & St 9", "Road diet"]}, 2013, "go by 'name'. In row 2"),
    ],
)
def test_a_table_that_is_read_only_in_part_is_refused(overlay, tmp_path, columns, date, cause):
    pd.DataFrame(NAMES | columns).to_csv(tmp_path / "works.csv", index=False)
    with pytest.raises(netspot.InputError, match=f"works.csv.*{cause}"):
        netspot.evaluate(overlay, tmp_path / "works.csv", date)


@pytest.mark.parametrize(
    ("columns", "kind", "said"),
    [
        ({"start_date": "2012-01-01", "end_date": "2012-06-01"}, "cautions", "'start_date', 'end_date' were not used"),
        ({"date": "last summer"}, "cautions", "the dates in 'date' were not used"),
        ({"date": ["2013-01-01", None]}, "notes", "For 1 empty cell it is 2013-01-01."),
        ({"x": None, "y": None}, "notes", "found by their names in name"),
    ],
)
def test_what_is_passed_over_or_filled_in_is_said(overlay, columns, kind, said):
    result = netspot.evaluate(overlay, pd.DataFrame(NAMES | columns), 2013)
    assert result.hotspots["date"].tolist() == ["2013-01-01"] * 2
    assert said in " ".join(result.run[kind])


def test_an_agencys_own_typical_figures_give_its_hsm_ratio(overlay):
    place = pd.DataFrame({"name": [STRETCH], "typical_before": 100, "typical_after": 50, "overdispersion": 0.01})
    effect = netspot.evaluate(overlay, place, 2013).run["effect"]
    expected = (100 + effect["before"]) / 4
    assert effect["hsm_ratio"] == pytest.approx(effect["after"] / expected / (1 + 0.25 / expected))


@pytest.mark.parametrize(
    ("treated", "options", "cause"),
    [
        (STRETCH, {"date": 2030}, "outside the data. The events run from 2010-01-0"),
        (STRETCH, {"date": "2010-06"}, "too few years before"),
        (STRETCH, {"date": 2014, "years": 3}, "too few years after"),
        (STRETCH, {"date": 2013, "gap": "3y"}, "too few years after"),
        (STRETCH, {"date": 2013, "years": "many"}, "`years` takes"),
        (STRETCH, {}, "has no date"),
        (shapely.Point(9000, 9000), {"date": 2013}, "off the streets"),
        (shapely.box(-500, -500, 9000, 9000), {"date": 2013}, "Too little is left to compare"),
        ("missing.gpkg", {"date": 2013}, "no such file"),
        ([], {"date": 2013}, "names no place"),
    ],
)
def test_what_cannot_be_judged_is_refused(overlay, treated, options, cause):
    with pytest.raises(netspot.InputError, match=cause):
        netspot.evaluate(overlay, treated, **options)


def test_events_without_dates_are_refused(network, rows):
    with pytest.raises(netspot.InputError, match="date"):
        netspot.evaluate(network.overlay(rows[["x", "y"]]), STRETCH, 2013)
