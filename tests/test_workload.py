"""A small input with an absurd number is refused at once, and a large one within reason is not."""

import time
import warnings
from itertools import count

import numpy as np
import pytest

import netspot
import planar
from netspot.methods.global_k import method as global_k
from netspot.methods.holes import search as holes_search
from netspot.methods.holes.method import _segmented
from netspot.methods.scan.search import ReachSearch
from netspot.methods.study import StreetStudy
from netspot.runtime.progress import warn_if_long
from netspot.significance.settings import checked_settings
from tests.keywords import for_reader
from tests.plain import events, streets

POINTS = [(100, 0), (110, 0), (500, 0), (900, 0), (0, 300), (0, 700)]
FEW = {"simulations": 19}
ON_STREETS = {
    "kfunction": lambda overlay, **options: netspot.global_k(overlay, 300, **options),
    "scan": lambda overlay, **options: netspot.scan(overlay, 300, **options),
    "holes": lambda overlay, **options: netspot.holes(overlay, 100, 300, **options),
}


@pytest.fixture(scope="module")
def corner():
    return netspot.load_network(streets([(0, 0), (1000, 0)], [(0, 0), (0, 1000)], [(0, 0), (-10, -10)]))


@pytest.fixture(scope="module")
def overlay(corner):
    return corner.overlay(events(POINTS))


@pytest.fixture(scope="module")
def crowded():
    return events(POINTS, n=[10**9, 1, 1, 1, 1, 1])


@pytest.mark.parametrize("method", ON_STREETS)
def test_a_billion_events_in_one_row_are_not_simulated(corner, crowded, method):
    overlay = corner.overlay(crowded, count="n")
    with pytest.raises(
        netspot.InputError, match=for_reader(r"--count, 6 rows stand for 1,000,000,005 .* `simulations=0`")
    ):
        ON_STREETS[method](overlay)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "This search may take")
        assert ON_STREETS[method](overlay, simulations=0).events["count"].max() == 10**9


def test_a_billion_events_in_one_row_are_not_simulated_in_the_plane(crowded):
    with pytest.raises(netspot.InputError, match=for_reader("--count, 6 rows")):
        planar.ring(crowded, 50, 20, count="n")
    with pytest.raises(netspot.InputError, match="`count`, 6 rows"):
        planar.circle(crowded, count="n")


def test_a_huge_sample_of_counts_is_refused():
    people = events(POINTS, n=10**7)
    with pytest.raises(netspot.InputError, match="`sample` must be at most 1,000,000"):
        planar.sample(people, controls=people, count="n", sample=10**9)


def test_random_events_of_absurd_number_are_refused(corner):
    with pytest.raises(netspot.InputError, match="at most 100,000,000"):
        corner.random_events(10**10)


@pytest.mark.parametrize(("sizes", "option"), [((0.01, 20), "--min-inner"), ((50, 0.01), "--min-width")])
def test_a_ring_of_a_centimeter_is_refused(sizes, option):
    with pytest.raises(netspot.InputError, match=for_reader(f"{option} must be at least 0.45")):
        planar.ring(events(POINTS), *sizes, simulations=0)


def test_a_long_list_of_untested_rings_is_announced():
    many = events(np.random.default_rng(0).uniform(0, 1000, (40_000, 2)))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "This search may take")
        with pytest.raises(netspot.NetspotWarning, match=for_reader("a smaller --top")):
            planar.ring(many, 5, 5, simulations=0, top=10**6)


def test_large_counts_with_controls_take_no_longer_than_small_ones(corner):
    def seconds(each):
        overlay = corner.overlay(events(POINTS[:3], n=each), count="n", controls=events(POINTS, n=each))
        return ReachSearch(StreetStudy.of(overlay).space, 0.0, 300.0, checked_settings(simulations=999)).seconds()

    assert seconds(10**7) == seconds(10)


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("kfunction", {"steps": 10_000_000}, "--steps must be at most 10,000"),
        ("kfunction", {"steps": 10_000, "simulations": 99_999}, "--steps times --simulations"),
        ("scan", {"simulations": 10**9}, "--simulations must be at most 1,000,000"),
        ("scan", {"top": 10**30}, "--top must be at most"),
        ("scan", {"threads": 10**6}, "--threads must be at most 1,024"),
        ("holes", {"segment": 0.01}, "Raise --segment"),
        ("holes", {"segment": 0.01, "method": "naive"}, "Raise --segment"),
        ("holes", {"segment": 1e-320}, "segment=.* more than 5,000,000 edges"),
    ],
)
def test_an_absurd_option_is_refused(overlay, method, options, cause):
    with pytest.raises(netspot.InputError, match=for_reader(cause)):
        ON_STREETS[method](overlay, **options)


def test_a_tiny_unit_is_refused(overlay):
    with pytest.raises(netspot.InputError, match=for_reader("2 to 200 times --unit")):
        netspot.holes(overlay, 1e-320, 300)


@pytest.mark.parametrize("size", [{"events": 10**10}, {"hotspots": 10**8}])
def test_a_city_of_absurd_size_is_refused(size):
    with pytest.raises(netspot.InputError, match="at most 10,000,000 events and 1,000 hotspots"):
        netspot.synthetic.city(**size)


def test_many_short_edges_carry_few_data_sets_at_once_and_give_the_same_holes(overlay, monkeypatch):
    def simulated():
        return netspot.holes(overlay, 100, 300, segment=50, alpha=1, threads=1, **FEW).hotspots.p_gumbel.tolist()

    together = simulated()
    monkeypatch.setattr(holes_search, "_MOST_CELLS", 100)
    space = _segmented(StreetStudy.of(overlay).space, 50)
    search = holes_search.BandSearch(space, 100, 3, np.inf, 4, "smart", checked_settings(threads=1, **FEW))
    assert (search.batch, simulated()) == (2, together)


def test_a_k_function_of_many_slow_steps_is_announced(overlay, monkeypatch):
    seconds = count()
    monkeypatch.setattr(time, "perf_counter", lambda: 100 * next(seconds))
    with pytest.warns(netspot.NetspotWarning, match=for_reader("83 minutes. Fewer --steps")):
        global_k.global_k(overlay, 300, steps=100, simulations=0)


def test_a_k_function_looks_for_no_scale_beyond_the_streets(corner):
    overlay = corner.overlay(events(POINTS * 20))
    assert netspot.global_k(overlay, 1e308, steps=1, alpha=1, **FEW).strongest_radius is None


def test_a_search_of_days_is_announced_and_one_of_weeks_refused():
    with pytest.warns(netspot.NetspotWarning, match="about 48 hours. Do less"):
        warn_if_long(2 * 86_400, "Do less.")
    with pytest.raises(netspot.InputError, match=r"about 14 days, and the limit is 7\. Do less"):
        warn_if_long(14 * 86_400, "Do less.")


def test_a_lack_of_memory_ends_a_command_with_a_message(cli, files, monkeypatch):
    monkeypatch.setattr(netspot, "load_network", lambda *_, **__: np.empty(2**59))
    ran = cli("detect", "streets.gpkg", "crashes.csv")
    assert (ran.exit_code, "needs more memory" in ran.stderr) == (2, True)
