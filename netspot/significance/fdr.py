"""False discovery control."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats

_CHUNK = 1 << 18


def q_values(log_p: Floats, tests: NDArray[Any]) -> Floats:
    """Return the q-values of Benjamini and Hochberg (1995), where ``log_p[i]`` is shared by ``tests[i]`` tests.

    An entry that stands for no test gets a meaningless value and changes no other.
    """
    order, q = np.argsort(log_p), np.empty(len(log_p))
    # From the largest p down, in chunks, so that little memory is needed beside the order.
    total = up_to_here = tests.sum(dtype=float)
    least = 1.0
    for stop in range(len(order), 0, -_CHUNK):
        at = order[max(stop - _CHUNK, 0) : stop]
        own = tests[at].astype(float)
        rank = np.cumsum(own) + (up_to_here := up_to_here - own.sum())
        scaled = np.where(own > 0, np.exp(log_p[at]) * total / np.maximum(rank, 1), 1.0)
        q[at] = np.minimum.accumulate(np.minimum(scaled, least)[::-1])[::-1]
        least = q[at[0]]
    return q


def list_q_values(by_chance: Floats) -> Floats:
    """Return the q-values of a ranked list, given how many entries as strong as each are expected by chance.

    The first k entries have the false discovery rate ``by_chance[k - 1] / k`` (Siegmund, Zhang and Yakir 2011).
    """
    rate = np.minimum(by_chance / np.arange(1, len(by_chance) + 1), 1.0)
    return np.minimum.accumulate(rate[::-1])[::-1]
