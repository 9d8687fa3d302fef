"""With ``threads=1`` no step starts a pool of threads."""

import pytest

import netspot
import planar
from netspot.runtime import parallel


@pytest.fixture
def pools(monkeypatch):
    """The sizes of the pools that are started, on what seems a machine with eight cores."""
    sizes, pool = [], parallel.ThreadPoolExecutor
    monkeypatch.setattr(parallel.os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(parallel, "ThreadPoolExecutor", lambda size, **rest: sizes.append(size) or pool(size, **rest))
    return sizes


@pytest.mark.parametrize("method", ["detect", "cgc", "unified", "nn"])
def test_threads_bind_a_method_and_the_writing_of_its_result(analyses, pools, method, tmp_path):
    result = analyses[method](threads=1)
    result.save(tmp_path, write="csv")
    assert (len(result.events) > 0, pools) == (True, [])
    result.save(tmp_path, write="csv", threads=3)
    assert max(pools) == 3


@pytest.mark.parametrize("is_large", [False, True])
def test_threads_bind_reading_and_snapping(town_network, files, pools, in_parts, is_large):
    if is_large:
        in_parts()
    town_network.overlay(files / "crashes.csv", threads=1)
    netspot.load_events(files / "crashes.csv", threads=1)
    planar.circle(files / "crashes.csv", max_radius=100, simulations=0, threads=1)
    assert pools == []
    town_network.overlay(files / "crashes.csv", threads=3)
    # A short file is read sooner than threads start.
    assert set(pools) == ({3} if is_large else set())
