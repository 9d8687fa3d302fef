"""The count grid that CGC and the ring searches share, and the upper bound that it gives."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from netspot.arrays import Floats
from netspot.runtime.compiling import inline, kernel
from netspot.significance.likelihood import Totals, log_likelihood_ratio
from planar.geometry.area import Area, disc_area, make_area
from planar.geometry.limits import PointPattern


class CountGrid(NamedTuple):
    """Square cells over the bounding box. ``left[row, column]`` sums that row's cells before that column.

    `controls` does the same for the controls, and is empty where there are none.
    """

    west: float
    south: float
    cell: float
    left: Floats
    controls: Floats


class Square(NamedTuple):
    """The centers of a family of shapes: those within `half` of x and of y."""

    x: float
    y: float
    half: float


@kernel
def _empty_grid(area: Area, cell: float, has_controls: bool) -> CountGrid:
    west, south, east, north = area.box
    rows, columns = int((north - south) / cell) + 1, int((east - west) / cell) + 2
    return CountGrid(west, south, cell, np.zeros((rows, columns)), np.zeros((rows * has_controls, columns)))


@kernel
def count_grid(pattern: PointPattern, cell: float) -> CountGrid:
    """Return the grid of events."""
    grid, located = _empty_grid(pattern.area, cell, pattern.totals.bernoulli), pattern.located
    rows, columns = grid.left.shape
    for i in range(len(located.x)):
        row, column = int((located.y[i] - grid.south) / cell), int((located.x[i] - grid.west) / cell)
        row, column = min(row, rows - 1), min(column + 1, columns - 1)
        grid.left[row, column] += located.cases[i]
        if pattern.totals.bernoulli:
            grid.controls[row, column] += located.points[i] - located.cases[i]
    _accumulate(grid.left)
    _accumulate(grid.controls)
    return grid


def measure_grid(pattern: PointPattern, cell: float) -> CountGrid:
    """Return the grid of what the events are compared with: cases plus controls, or else area."""
    if not pattern.totals.bernoulli:
        return area_grid(pattern.area, cell)
    grid = count_grid(pattern, cell)
    return grid._replace(left=grid.left + grid.controls)


@kernel
def area_grid(area: Area, cell: float) -> CountGrid:
    """Return the grid of each cell's part of the study area. Each piece of border shades the cells to its right."""
    grid = _empty_grid(area, cell, False)
    rows, columns = grid.left.shape
    for first, last, _ in area.spans:
        if last - first > 1:
            continue
        x, y = (area.xy[first, 0] - grid.west) / cell, (area.xy[first, 1] - grid.south) / cell
        dx, dy = (area.xy[last, 0] - grid.west) / cell - x, (area.xy[last, 1] - grid.south) / cell - y
        done = 0.0
        while done < 1:
            cut = min(_next_line(x, dx, done), _next_line(y, dy, done), 1.0)
            middle, fall, done = (done + cut) / 2, (done - cut) * dy * cell * cell, cut
            row, column = min(int(y + middle * dy), rows - 1), min(int(x + middle * dx), columns - 2)
            share = x + middle * dx - column
            grid.left[row, column + 1] += fall * (1 - share)
            if column + 2 < columns:
                grid.left[row, column + 2] += fall * share
    _accumulate(grid.left)
    _accumulate(grid.left)
    return grid


@inline
def _next_line(start: float, change: float, done: float) -> float:
    """Return the share of the way, beyond `done`, at which a coordinate is next a whole number."""
    ahead = math.copysign(1.0, change)
    return (math.floor(ahead * (start + done * change) + 1e-9) + 1 - ahead * start) / abs(change)


@inline
def _accumulate(table: Floats) -> None:
    for row in range(table.shape[0]):
        for column in range(1, table.shape[1]):
            table[row, column] += table[row, column - 1]


@kernel
def _cells_sum(grid: CountGrid, left: Floats, square: Square, radius: float, side: float) -> float:
    """Sum the cells that any circle around a point of the square touches (`side` 1), or that all cover (−1)."""
    rows, columns = left.shape
    x, y = (square.x - grid.west) / grid.cell, (square.y - grid.south) / grid.cell
    radius, margin = radius / grid.cell, (square.half / grid.cell + 0.500001) * side
    total = 0.0
    for row in range(max(int(y - radius - margin - 1), 0), min(int(y + radius + margin + 1), rows)):
        gap = max(abs(row + 0.5 - y) - margin, 0.0)
        if gap <= radius:
            chord = math.sqrt(radius * radius - gap * gap) + margin
            start, stop = max(math.ceil(x - chord - 0.5), 0), min(math.floor(x + chord + 0.5), columns - 1)
            if start < stop:
                total += left[row, stop] - left[row, start]
    return total


def core_area(shape: shapely.Geometry, half: float, step: float) -> Area:
    """Return the study area less a margin, for squares of this `half` and ranges of inner radius of this `step`.

    What one ring of such a family has in the core, every other has in the study area.
    """
    core = shape.buffer(-1.01 * (half * math.sqrt(2) + step), join_style="mitre")
    area = make_area(shape if core.is_empty else core)
    return area._replace(spans=area.spans[:0], is_box=False) if core.is_empty else area


@kernel
def upper_bounds(
    grid: CountGrid, core: Area, totals: Totals, square: Square, inner: Floats, outer: Floats, width: float
) -> Floats:
    """Bound the scores of the shapes that are centered in the square and at least `width` wide.

    Entry (i, j) is for radii from ``inner[i]`` to ``inner[i + 1]`` and from ``outer[j]`` to ``outer[j + 1]``. It
    is the likelihood ratio of the most events, U(c), on the least area, L(B), that such a shape can have. With
    controls, it is that of the most cases beside the fewest controls.
    """
    step = (inner[1:] - inner[:-1]).max()
    most, least = np.empty(len(outer) - 1), np.empty(len(outer) - 1)
    for j in range(len(most)):
        most[j] = _cells_sum(grid, grid.left, square, outer[j + 1] + core.slack, 1.0)
        least[j] = _least_in_disc(grid, core, square, outer[j], step)
    bounds = np.zeros((len(inner) - 1, len(most)))
    for i in range(len(bounds)):
        missed = _cells_sum(grid, grid.left, square, inner[i] - core.slack, -1.0)
        narrowest = _least_in_disc(grid, core, square, inner[i] + width, 0.0)
        if totals.bernoulli and inner[i + 1]:
            hole = _cells_sum(grid, grid.controls, square, inner[i + 1] + core.slack, 1.0)
        else:
            hole = disc_area(core, square.x, square.y, inner[i])
        for j in range(len(most)):
            if outer[j + 1] >= inner[i] + width and most[j] - missed >= 2:
                inside = max(least[j], narrowest) - hole
                if totals.bernoulli:
                    inside = max(inside, 0.0) + most[j] - missed
                bounds[i, j] = log_likelihood_ratio(most[j] - missed, inside, totals) if inside > 0 else math.inf
    return bounds


@inline
def _least_in_disc(grid: CountGrid, core: Area, square: Square, radius: float, margin: float) -> float:
    """Return the controls that all discs around the square hold or, without any, the core in a `margin` smaller one."""
    if len(grid.controls):
        return _cells_sum(grid, grid.controls, square, radius - core.slack, -1.0)
    return disc_area(core, square.x, square.y, radius - margin)


@kernel
def surviving_cells(
    grid: CountGrid, core: Area, totals: Totals, row: int, radii: Floats, width: float, floor: float
) -> Floats:
    """Return the families of rings, centered in a row of the grid, whose bound is above `floor`.

    Each has its bound, the x, y and half of its square, the range of its inner radius, and its largest
    outer one.
    """
    cells, size = np.empty((grid.left.shape[1] * len(radii), 7)), 0
    for column in range(grid.left.shape[1] - 1):
        square = Square(grid.west + (column + 0.5) * grid.cell, grid.south + (row + 0.5) * grid.cell, grid.cell / 2)
        for i, bounds in enumerate(upper_bounds(grid, core, totals, square, radii, radii, width)):
            if bounds.max() > floor:
                outer = radii[np.flatnonzero(bounds > floor)[-1] + 1]
                cells[size] = bounds.max(), square.x, square.y, square.half, radii[i], radii[i + 1], outer
                size += 1
    return cells[:size]
