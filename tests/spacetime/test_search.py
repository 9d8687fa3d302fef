from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import netspot
import planar
from netspot.overlay.public import events_of
from netspot.significance.settings import checked_settings
from netspot.spacetime import search as searching
from netspot.spacetime.lanes import LANES
from netspot.spacetime.search import CylinderSearch
from netspot.spacetime.shuffling import ShuffledDates
from netspot.spacetime.zones import Neighbors
from tests.plain import RandomTown, events
from tests.spacetime.plain import SLACK, PlainScan

FIRST_DAY = np.datetime64("2021-03-01")


def random_times(random, size):
    """Return each row's day, the strata of the days, and the options that search them."""
    days = int(random.choice([2, 5, 12, 58]))
    day = np.append([0, days - 1], random.integers(days, size=size - 2))
    options = {"max_duration": int(random.integers(1, min(days, 9))), "retrospective": bool(random.integers(2))}
    return random.permutation(day), np.arange(days) % (7 if days >= 56 else 1), options


def assert_plain_list(result, plain, day, xy, overlap):
    """Each hotspot must be one of the best cylinders that keep apart from those before it, and none may be left."""
    left, member = plain.cylinders(day), np.zeros(len(day), int)
    for spot in result.hotspots.itertuples():
        assert spot.llr == pytest.approx(max(c.llr for c in left))
        start, end = (np.array([spot.start, spot.end], "M8[D]") - FIRST_DAY).astype(int)
        window = start, end + 1
        at_center = np.hypot(*(xy - (spot.x, spot.y)).T) < 1e-6
        same = [c for c in left if at_center[c.center] and abs(c.radius - spot.radius) < 1e-6 and c[3:5] == window]
        taken = max(same)
        assert (spot.llr, spot.n, spot.expected) == pytest.approx((taken.llr, taken.n, taken.expected))
        inside = (plain.distance[taken.center] <= taken.radius + SLACK) & (day >= taken.start) & (day < taken.stop)
        member[inside & (member == 0)] = spot.rank
        left = plain.apart(left, taken, overlap)
    assert not left
    assert result.events.hotspot.fillna(0).tolist() == member.tolist()


@pytest.mark.parametrize("seed", range(40))
def test_on_streets_the_whole_list_is_that_of_the_plain_scan(seed):
    town, random = RandomTown(seed), np.random.default_rng(seed)
    rows, overlap = events_of(town.overlay).rows, ("none", "centers")[seed % 3 == 0]
    day, strata, options = random_times(random, len(rows))
    xy, radius = np.column_stack([rows.x, rows.y]), float(random.choice([0, 60, 100, 250]))
    overlay = town.overlay.network.overlay(events(xy, times=town.count, date=FIRST_DAY + day), count="times")
    result = netspot.emerging(overlay, radius, **options, simulations=0, top=99, overlap=overlap)
    distance = np.array([town.distances(event)[1] for event in range(len(day))])
    assert_plain_list(
        result, PlainScan(distance, town.count, strata[day], len(strata), radius, *options.values()), day, xy, overlap
    )


@pytest.mark.parametrize("seed", range(20))
def test_in_the_plane_the_whole_list_is_that_of_the_plain_scan(seed):
    random = np.random.default_rng(seed)
    # Whole numbers stack, tie and, in every fourth set, lie on one line.
    xy = random.integers(7, size=(40, 2)) * (1, seed % 4 > 0) if seed % 2 == 0 else random.uniform(0, 7, (40, 2))
    day, strata, options = random_times(random, len(xy))
    table = events(xy, date=FIRST_DAY + day)
    result = planar.emerging(table, 3, **options, simulations=0, top=99, events_crs="none")
    distance = np.hypot(*(xy[:, None] - xy).T)
    plain = PlainScan(distance, np.ones(40, int), strata[day], len(strata), 3, *options.values())
    assert_plain_list(result, plain, day, xy, "none")


@dataclass
class Distances:
    """A ground that is no more than a table of distances."""

    apart: np.ndarray
    slack = SLACK

    @property
    def places(self):
        return len(self.apart)

    def neighbors(self, centers, radius):
        owner, place = (np.array(a) for a in np.nonzero(self.apart[centers] <= radius[:, None] + SLACK))
        return Neighbors(np.searchsorted(owner, np.arange(len(centers) + 1)), place, self.apart[centers[owner], place])


def random_search(seed, rows, counts):
    random = np.random.default_rng(seed)
    xy = random.integers(5, size=(14, 2)) if seed % 2 else random.uniform(0, 5, (14, 2))
    day, strata, options = random_times(random, rows)
    longest, retrospective = options.values()
    place = np.minimum(*random.integers(14, size=(2, rows)))
    first = 0 if retrospective else len(strata) - longest
    null = ShuffledDates.of(place, day, random.choice(counts, rows), 14, strata, first)
    ground = Distances(np.hypot(*(xy[:, None] - xy).T))
    return CylinderSearch(ground, null, np.full(14, 2.5), longest, retrospective, checked_settings(threads=1))


def streams(size):
    return [np.random.default_rng(i) for i in range(size)]


@pytest.mark.parametrize("counts", [[1], [1, 1, 2, 5], [1, 900, 30_000]], ids=["single", "counts", "past 16 bits"])
@pytest.mark.parametrize("seed", range(10))
def test_simulations_have_the_maxima_of_the_plain_scan(seed, counts):
    search = random_search(seed, (25, 400)[seed % 3 > 0], counts)
    null, lanes = search.null, (LANES, 3)[seed % 5 == 0]
    # One center for each place with events, and a column for each row.
    distance = search.ground.apart[np.unique(null.place)][:, null.place]
    limits = len(null.strata), 2.5, search.longest, search.retrospective
    plain, found = PlainScan(distance, null.count, null.strata[null.step], *limits), search.simulate(streams(lanes))
    # The bounds follow the weakest lane, and the strongest gets past them most often.
    for lane in {0, lanes - 1, found.argmin(), found.argmax()}:
        step = np.full(len(null.step), -1)
        step[null.draw(np.random.default_rng(lane))] = null.dealt_steps
        assert found[lane] == pytest.approx(plain.best_score(step))


@pytest.mark.parametrize("seed", range(6))
def test_a_simulation_does_not_depend_on_its_batch_or_on_the_zones_kept(seed, monkeypatch):
    together = random_search(seed, 600, [1]).simulate(streams(LANES))
    monkeypatch.setattr(searching, "_PAIRS_AT_ONCE", 30)
    monkeypatch.setattr(searching, "_PAIRS_KEPT", 10)
    search = random_search(seed, 600, [1])
    assert [search.simulate([random])[0] for random in streams(LANES)] == pytest.approx(together, rel=1e-12)
    assert len(search._kept_zones) < len(search._parts)


def test_dates_are_shuffled_evenly_and_within_their_weekday():
    day = np.repeat(np.arange(14), 2)
    null = ShuffledDates.of(np.arange(28), day, np.ones(28, int), 28, np.arange(14) % 7, 7)
    drawn = np.array([null.draw(random) for random in streams(1000)])
    assert sorted(null.dealt_steps) == sorted(day[day >= 7])
    assert (day[drawn] % 7 == null.dealt_steps % 7).all()
    assert all(len(set(rows)) == 14 for rows in drawn)
    assert np.bincount(drawn.ravel()) == pytest.approx(500, abs=65)


@pytest.mark.parametrize(
    ("retrospective", "center", "radius", "dates", "n", "expected", "llr"),
    [
        (False, (551459, 4184220), 996.17, ("2018-12-29", "2018-12-31"), 86, 45.18, 14.611505),
        (True, (550234, 4182910), 482.02, ("2018-12-20", "2018-12-20"), 21, 3.03, 22.719639),
    ],
)
def test_san_francisco_equals_satscan(shared, retrospective, center, radius, dates, n, expected, llr):
    incidents = shared / "data/san_francisco/incidents.csv"
    options = {"max_duration": 7, "retrospective": retrospective, "every_row": True}
    result = planar.emerging(incidents, 1000, **options, simulations=99, top=1)
    best = result.hotspots.to_crs(32610).iloc[0]
    # SaTScan prints six digits of a coordinate.
    assert best.geometry.centroid.coords[0] == pytest.approx(center, abs=5)
    assert (best.start, best.end, best.n, round(best.radius, 2), round(best.expected, 2)) == (
        *dates,
        n,
        radius,
        expected,
    )
    assert best.llr == pytest.approx(llr, abs=1e-6)
    assert best.p_value <= 0.02
    assert pd.isna(best.recurrence_days) == retrospective
