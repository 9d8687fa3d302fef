"""Sums over the sites around each site: along its routes, and in all directions."""

from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.network.ordering import order_by
from netspot.network.sites.routes import Stops
from netspot.runtime.compiling import kernel
from netspot.traversal.graph import SLACK, running_total

_STRIPS_PER_RADIUS = 4


class Neighborhoods(NamedTuple):
    """Neighborhoods as runs of a list of sites: that of ``site[i]`` is ``site[start[r, i]:stop[r, i]]`` for all r."""

    site: Ints
    start: Ints
    stop: Ints

    def sums(self, values: Floats) -> Floats:
        """Sum a non-negative value per site over each window, leaving out the window's own site."""
        listed = values[self.site]
        total = running_total(listed)
        sums: Floats = np.maximum((total[self.stop] - total[self.start]).sum(axis=0) - listed, 0)
        return sums


def along_routes(stops: Stops, distance: float) -> Neighborhoods:
    """Return, for each stop, the stops within `distance` on its route."""
    key = stops.route + 1j * stops.position.round(6)
    reach = 1j * (distance + SLACK)
    return Neighborhoods(stops.site, np.searchsorted(key, key - reach)[None], np.searchsorted(key, key + reach)[None])


def all_around(xy: Floats, radius: float) -> Neighborhoods:
    """Return, for each site, the sites within about `radius` in a straight line.

    The circle is made of strips, so that the work does not grow with the number of sites in it. Its rim is
    off by less than a quarter of the radius.
    """
    height = radius / _STRIPS_PER_RADIUS
    x, y = (xy - xy.min(axis=0)).T
    strip = np.floor(y / height + SLACK)
    width = x.max() + 4 * radius
    site = order_by(strip, x)
    key = (strip * width + x)[site]
    steps = np.arange(-_STRIPS_PER_RADIUS, _STRIPS_PER_RADIUS + 1)[:, None]
    half_chord = np.sqrt(radius**2 - (steps * height) ** 2) + 1e-3
    middle = key + steps * width
    start, stop = np.empty((2, *middle.shape), np.int64)
    _count_below(key, middle - half_chord, start)
    _count_below(key, middle + half_chord, stop)
    return Neighborhoods(site, start, stop)


@kernel
def _count_below(values: Floats, limits: Floats, below: Ints) -> None:
    """Count the rising `values` below each of the `limits`, which rise along their rows."""
    for row in range(len(limits)):
        passed = at = 0
        # The two are merged with no branch on the data, whose direction no processor could predict.
        while at < limits.shape[1] and passed < len(values):
            below[row, np.uint64(at)] = passed
            is_below = values[np.uint64(passed)] < limits[row, np.uint64(at)]
            passed, at = passed + is_below, at + 1 - is_below
        for rest in range(at, limits.shape[1]):
            below[row, rest] = passed
