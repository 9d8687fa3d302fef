import gc
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import netspot
from netspot.runtime.compiling import Kernel, Way, borrowing, inline, kernel
from netspot.traversal.dijkstra import pair_distances


def doubler():
    """A kernel that has not been compiled. One from outside the packages has no cache."""
    return kernel(lambda x: 2 * x)


@inline
def ratio(a, b=2):
    return a / b


@kernel
def counted(size):
    if size < 0:
        raise ValueError("negative")
    return np.ones(size)


@borrowing
def total(values):
    result = 0.0
    for value in values:
        result += ratio(value) + ratio(b=4, a=value)
    return result


@kernel
def outer(size):
    return total(counted(size)), ratio(size, 0)


@pytest.fixture(params=[Way.SHORTCUTS, Way.PLAIN], ids=lambda way: way.name)
def way(request, monkeypatch):
    if request.param is Way.SHORTCUTS and numba.version_info.short > (0, 68):
        pytest.skip("the shortcuts are not known to work with this Numba")
    monkeypatch.setattr(Kernel, "way", request.param)
    return request.param


def test_compiled_functions_call_each_other_and_python_can_call_each(way):
    assert outer(4) == (3.0, np.inf)
    with pytest.raises(ValueError, match="negative"):
        outer(-1)
    assert ratio(1, 0) == np.inf
    assert counted(2).tolist() == [1, 1]
    assert Kernel.way is way


def test_a_kernel_that_fails_midway_is_not_run_again(way):
    @kernel
    def count_and_fail(calls, step=1):
        calls[0] += step
        raise MemoryError

    calls = np.zeros(1)
    with pytest.raises(MemoryError):
        count_and_fail(calls)
    assert (calls[0], Kernel.way) == (1, way)


def test_a_kernel_that_no_way_can_compile_gives_numbas_error(way):
    with pytest.raises(numba.TypingError):
        kernel(lambda x: x.missing)(1)


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(pair_distances)) is pair_distances
    assert len(pickle.dumps(pair_distances)) < 100


@pytest.mark.parametrize("collecting", [False, True])
def test_compiling_leaves_the_garbage_collector_as_it_was(collecting):
    try:
        gc.enable() if collecting else gc.disable()
        assert doubler()(2) == 4
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


def test_compiling_is_told_once_inside_show_progress_also_from_threads(capsys, way):
    doubler()(1)
    assert capsys.readouterr() == ("", "")
    compiled = doubler()
    with warnings.catch_warnings(action="error"), netspot.show_progress(), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda twice: twice(1), [compiled, doubler()])) == [2, 2]
    out, err = capsys.readouterr()
    assert out == ""
    [line] = err.splitlines()
    assert line.startswith("Compiling for this computer")
    assert "on every run" in line
    with netspot.show_progress():
        compiled(1)
    doubler()(1)
    assert capsys.readouterr() == ("", "")
