import numpy as np
import pytest

from netspot.network.ordering import order_by


@pytest.mark.parametrize("size", [0, 1, 2, 64, 3000])
def test_the_order_is_that_of_a_stable_sort(size):
    random = np.random.default_rng(size)
    kinds = [[True, False], [-3, 0, 7], [-(2**63), 5, 2**63 - 1], [np.nan, -np.inf, -0.0, 0.0, 0.5, np.inf]]
    keys = [random.choice(values, size) for values in kinds]
    for chosen in ([3], [0, 1], [2, 3, 0], [3, 2, 1, 0]):
        assert order_by(*(keys[k] for k in chosen)).tolist() == np.lexsort([keys[k] for k in chosen[::-1]]).tolist()
