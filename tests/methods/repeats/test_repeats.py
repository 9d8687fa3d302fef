import itertools

import numpy as np
import pandas as pd
import pytest
import shapely

import netspot
from netspot.methods.repeats.incidents import Bands, Incidents, count_pairs
from netspot.methods.repeats.kernels import shuffle_days
from netspot.overlay.public import events_of
from tests.methods.grid_town import anywhere, beside, grid_network
from tests.plain import RandomTown, events, streets

START = np.datetime64("2020-01-01")


@pytest.fixture(scope="module")
def grid():
    return grid_network()


def run(network, xy, day, simulations=99, reading=None, **options):
    overlay = network.overlay(events(xy, date=START + np.asarray(day).astype("m8[D]")), **reading or {})
    return netspot.repeats(overlay, simulations=simulations, **options)


def background(random, size=1000, days=730):
    return anywhere(random, size), random.integers(0, days, size)


def planted(seed=0):
    random = np.random.default_rng(seed)
    xy, day = background(random)
    again = beside(random, xy[:200], 190)
    return np.vstack([xy, again]), np.append(day, np.minimum(day[:200] + random.integers(0, 8, 200), 729))


@pytest.mark.parametrize("seed", range(40))
def test_pairs_and_groups_equal_those_of_all_distances(seed):
    town, random = RandomTown(seed), np.random.default_rng(seed)
    placed = events_of(town.overlay)
    size, bands = len(placed.place), Bands(np.array([0.0, 100, 250]), np.array([0, 3, 10]))
    days = random.integers(0, 40, size).astype(np.int32)
    incidents = Incidents(placed.streets.graph, placed.places, placed.place.astype(np.int32), days)
    marked = random.random((3, 3)) < 0.3
    apart = np.array([town.distances(event)[1] for event in range(size)])
    pairs, group = np.zeros((4, 4)), np.arange(size)
    for one, other in itertools.combinations(range(size), 2):
        band = (apart[one, other] > bands.radii + 1e-7).sum(), (abs(days[one] - days[other]) > bands.days).sum()
        pairs[band] += 1
        if max(band) < 3 and marked[band]:
            group[np.isin(group, group[[one, other]])] = group[[one, other]].min()
    # The second data set has the same differences, across the limit of 16 bits.
    both = np.column_stack([days, days + 32_750]).astype(np.int16)
    assert (count_pairs(incidents.graph, incidents.lineup(days // 10), bands, both) == pairs[:3, :3]).all()
    found = incidents.groups(bands, marked)
    assert found.least.tolist() == group.tolist()
    assert len(found.links) == size - len(set(group))


def test_the_table_has_all_pairs_by_their_upper_ends_however_many():
    network = netspot.load_network(streets([(0, 0), (1000, 0)]), streets_crs="none")
    random = np.random.default_rng(0)
    x, day = random.integers(0, 21, 1500) * 50.0, random.integers(0, 400, 1500)
    table = run(network, np.column_stack([x, 0 * x]), day, 0, {"every_row": True}).repeats
    one, other = np.triu_indices(1500, 1)
    ends = [[0, 0.5, 100.5, 200.5, 400.5], [0, 7.5, 14.5, 28.5]]
    plain = np.histogram2d(abs(x[one] - x[other]), abs(day[one] - day[other]), ends)[0]
    assert table[["radius", "days"]].values.tolist() == [[r, d] for r in (0, 100, 200, 400) for d in (7, 14, 28)]
    assert table["pairs"].tolist() == plain.ravel().tolist()
    assert plain.sum() > 2**16


def test_a_shuffle_keeps_to_its_strata_and_gives_no_place_a_day_twice():
    strata, opens = np.array([0, 4, 6]), np.array([1, 0, 1, 1, 1, 1, 1], dtype=bool)
    random, seen = np.random.default_rng(0), []
    for _ in range(4000):
        days = np.array([1, 2, 1, 3, 8, 9], np.int16)
        shuffle_days(days, strata, opens, random.integers(0, 2**32, (2, 6), np.uint32))
        seen.append((*sorted(days[:2]), *days[2:]))
    counts = pd.Series(seen).value_counts()
    legal = {(*sorted(p[:2]), *p[2:], *q) for p in itertools.permutations([1, 2, 1, 3]) for q in ((8, 9), (9, 8))}
    assert set(counts.index) == {days for days in legal if days[0] != days[1]}
    assert counts.min() > 0.7 * counts.mean()


def test_threads_that_share_one_batch_of_shuffles_give_the_same_table(grid, monkeypatch):
    apart = run(grid, *planted(), simulations=19, threads=2).repeats
    monkeypatch.setattr("netspot.methods.repeats.knox._MOST_DATES", 1)
    monkeypatch.setattr("netspot.methods.repeats.incidents._EDGES_PER_CALL", 7)
    pd.testing.assert_frame_equal(run(grid, *planted(), simulations=19, threads=3).repeats, apart)


def test_planted_repeats_are_found_at_their_size(grid):
    result = run(grid, *planted())
    window = result.run["window"]
    assert (window["radius"], window["days"], result.run["p_value"]) == (200, 7, 0.01)
    within = result.repeats.query("radius <= 200 and days == 7")
    assert window["ratio"] == pytest.approx(within["pairs"].sum() / within["expected"].sum())
    assert (
        f"For 7 days after an event, the risk within 200 units is {window['ratio']:.1f} times" in result._repr_html_()
    )
    # The pairs that were added are those beyond the expected, less the share that a shuffle leaves in the window.
    assert 140 < window["pairs"] - window["expected"] < 230


def test_repeats_that_are_over_in_a_day_are_found_inside_a_long_band(grid):
    random = np.random.default_rng(0)
    xy, day = background(random, 2000)
    result = run(grid, np.vstack([xy, beside(random, xy[:30], 90)]), np.append(day, day[:30] + 1), days=[60], radii=100)
    assert not result.repeats["significant"].any()
    assert result.run["p_value"] <= 0.05
    assert (result.run["window"]["radius"], result.run["window"]["days"]) == (100, 2)
    assert result.hotspots.query("n == 2")["days"].max() == 2
    assert "no band of the table shows it" in result.run["cautions"][0]


def test_a_chain_runs_along_the_streets_between_its_events(grid):
    xy, day = planted()
    result = run(grid, xy, day)
    chains, members = result.hotspots, result.events.dropna(subset="hotspot")
    assert members.groupby("hotspot").size().tolist() == chains["n"].tolist() == sorted(chains["n"], reverse=True)
    assert (
        members.groupby("hotspot")["date"].agg(["min", "max"]).values.tolist()
        == chains[["start", "end"]].values.tolist()
    )
    shapes = chains.geometry.to_numpy()
    assert shapely.distance(shapes[members["hotspot"].astype(int) - 1], members.geometry.to_numpy()).max() < 1e-6
    assert (shapely.get_type_id(shapely.buffer(shapes, 0.01)) == shapely.GeometryType.POLYGON).all()
    for rank, pair in members[members["hotspot"].map(members["hotspot"].value_counts()) == 2].groupby("hotspot"):
        dx, dy = abs(pair[["x", "y"]].diff().iloc[1])
        assert dx + dy - 1e-6 <= chains["length"][rank - 1] <= 202
    assert len(run(grid, xy, day, top=3).hotspots) == 3


def test_the_streets_at_risk_are_those_near_the_last_weeks_events(grid):
    xy, day = planted()
    xy, day = np.vstack([xy[day < 700], [(1000, 1000), (1000, 1100), (300, 300)]]), [*day[day < 700], 729, 723, 722]
    at_risk = run(grid, xy, day).at_risk
    # A junction reaches 16 edges within two blocks, and its neighbor 7 more.
    assert at_risk.groupby("until")["length"].sum().to_dict() == {"2021-12-31": 700, "2022-01-06": 1600}
    assert run(grid, xy, day, reading={"until": "2022-01-06"}).at_risk.empty


def drifting(random):
    """Hotspots that each last about a year, and hold most of the events."""
    spot = random.integers(0, 40, 4000)
    centers, begins = anywhere(random, 40), random.uniform(-365, 1460, 40)
    day = begins[spot] + random.uniform(0, 365, 4000)
    xy, usual = background(random, 1000, 1460)
    held = (day >= 0) & (day < 1460)
    return np.vstack([beside(random, centers[spot], 100)[held], xy]), np.append(day[held].astype(int), usual)


def with_copies(random, scatter=0.0):
    xy, day = background(random)
    rows = np.arange(1000).repeat(random.choice([1, 1, 2, 4], 1000))
    return beside(random, xy[rows], scatter), day[rows]


def crowded(random):
    """A month at a few places, of which some have an event nearly every day."""
    place = (60 * random.random(2000) ** 2).astype(int)
    return anywhere(random, 60)[place], random.integers(0, 31, 2000)


def weekends(random):
    xy, day = background(random)
    bars = anywhere(random, 10)[random.integers(0, 10, 600)]
    return np.vstack([xy, beside(random, bars, 60)]), np.append(day, 7 * random.integers(0, 104, 600))


@pytest.mark.parametrize(
    "make",
    [background, drifting, with_copies, lambda random: with_copies(random, 15.0), crowded, weekends],
    ids=["noise", "drift", "copies", "scattered copies", "crowded", "weekends"],
)
def test_what_is_no_repeat_does_not_pass_for_one(grid, make):
    runs = [run(grid, *make(np.random.default_rng(seed)), 39, seed=seed).run["p_value"] for seed in range(20)]
    assert sum(p <= 0.05 for p in runs) <= 3


def test_copies_are_merged_overnight_and_every_row_keeps_them(grid):
    xy, day = background(np.random.default_rng(0))
    time = START + day.astype("m8[D]") + np.random.default_rng(1).integers(0, 24, 1000).astype("m8[h]")
    rows = events(np.vstack([xy, xy[:300]]), date=np.append(time, time[:300] + np.timedelta64(5, "h")))
    result = netspot.repeats(grid.overlay(rows), simulations=99)
    assert (result.run["incidents"], result.run["window"]) == (1000, None)
    assert "which left 1,000 of 1,300" in result.run["tested"][-1]
    assert netspot.repeats(grid.overlay(rows, every_row=True), simulations=99).run["window"]["radius"] == 0


def test_a_count_is_one_incident_unless_every_row_counts(grid):
    xy, day = background(np.random.default_rng(0), 50)
    rows = events(xy, date=START + day.astype("m8[D]"), hurt=3)
    for every_row, pairs in ((False, 0), (True, 150)):
        overlay = grid.overlay(rows, count="hurt", every_row=every_row)
        assert netspot.repeats(overlay, simulations=0).repeats["pairs"][0] == pairs


def test_the_order_of_rows_and_the_threads_change_no_chain(grid):
    xy, day = planted()
    one, other = run(grid, xy, day, 300, threads=1), run(grid, xy[::-1], day[::-1], 300, threads=2)
    for name in ("hotspots", "repeats", "at_risk"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


@pytest.mark.parametrize(
    ("dates", "options", "cause"),
    [
        (["2020-01", "2020-05", "2021-03"], {}, "tell only the month"),
        (["2020-01-15", "2020-05-15", "2021-03-15"], {}, "tell only the month"),
        (["2018", "2019", "2020"], {}, "tell only the year"),
        (["2020-01-02", "2020-01-09", "2020-01-20"], {}, "up to 28 days, but .* at most 18 days apart"),
        (["2020-01-02", "2020-01-09", "2021-01-20"], {"days": "7,soon"}, "`days` must be a whole number"),
        (["2020-01-02", "2020-01-09", "2021-01-20"], {"days": 0}, "at least 1 day"),
        (["2020-01-02", "2020-01-09", "2021-01-20"], {"days": []}, "takes 1 to 20"),
        (["2020-01-02", "2020-01-09", "2021-01-20"], {"radii": [100, -1]}, "`radii` must be"),
        (["2020-01-02", "2020-01-09", "2021-01-20"], {"radii": "500,1,000"}, "write 1000 for 1,000"),
    ],
)
def test_what_cannot_be_tested_is_refused(grid, dates, options, cause):
    overlay = grid.overlay(events(anywhere(np.random.default_rng(0), 30), date=dates * 10), time="date")
    with pytest.raises(netspot.InputError, match=cause):
        netspot.repeats(overlay, **options)


def test_events_without_dates_or_with_cases_are_refused(grid, town, town_network):
    with pytest.raises(netspot.InputError, match="no dates"):
        netspot.repeats(grid.random_events(20))
    with pytest.raises(netspot.InputError, match="repeats shuffles"):
        netspot.repeats(town_network.overlay(town.events, cases="planted=1"))


def test_the_command_takes_units_and_prints_the_table_before_the_chains(cli, files):
    ran = cli("repeats", "streets.gpkg", "crashes.csv", "--radii=400ft", "--radii=800ft", "--days=3,2w", "--units=us")
    table = pd.read_csv(files / "netspot-out/repeats.csv")
    assert table[["radius", "days"]].values.tolist() == [[r, d] for r in (0, 121.92, 243.84) for d in (3, 14)]
    assert 0 < ran.stdout.rindex("800 ft") < ran.stdout.index("chain")
    assert "data:image/png" in (files / "netspot-out/report.html").read_text(encoding="utf-8")
