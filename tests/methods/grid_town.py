"""A town of 20 by 20 blocks of 100 m, in which distances can be worked out by hand, and points on its streets."""

from functools import cache

import numpy as np

import netspot
from tests.plain import streets


@cache
def grid_network():
    stops = np.arange(0, 2001, 100)
    lines = [[(at, stop)[::way] for stop in stops] for at in stops for way in (1, -1)]
    return netspot.load_network(streets(*lines), streets_crs="none")


def anywhere(random, size):
    xy = np.column_stack([random.integers(0, 21, size) * 100.0, random.uniform(0, 2000, size)])
    return np.where(random.random((size, 1)) < 0.5, xy, xy[:, ::-1])


def beside(random, xy, most):
    """Move points along their own streets."""
    along = np.column_stack([xy[:, 0] % 100 != 0, xy[:, 0] % 100 == 0])
    return (xy + along * random.uniform(-most, most, (len(xy), 1))).clip(0, 2000)
