"""Streets as straight segments between shared vertices: the form in which they are repaired and clipped."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.runtime.compiling import kernel
from netspot.runtime.sorting import sort_pairs
from netspot.traversal.graph import Graph, make_graph


@dataclass(frozen=True, eq=False)
class Segments:
    """Distinct segments with ``a < b``, in an order that depends on geometry alone. Build with `tidy`.

    `xy` holds the vertices, sorted. `line` is the input line that a segment came from; where several drew it,
    the lowest.
    """

    xy: Floats
    a: Ints
    b: Ints
    line: Ints

    @cached_property
    def ends(self) -> Floats:
        """Rows of x0, y0, x1, y1."""
        return self.xy.take(np.column_stack([self.a, self.b]), axis=0).reshape(-1, 4)

    @cached_property
    def length(self) -> Floats:
        """Each segment's length."""
        length: Floats = np.hypot(self.ends[:, 2] - self.ends[:, 0], self.ends[:, 3] - self.ends[:, 1])
        return length

    @cached_property
    def graph(self) -> Graph:
        """The segments as edges between vertices."""
        return make_graph(self.a, self.b, self.length, np.ones(len(self.a)), len(self.xy))

    @cached_property
    def degree(self) -> Ints:
        """How many segments meet at each vertex."""
        return np.diff(self.graph.first_arc)

    def shapes(self, chosen: Ints | Bools | slice) -> Objects:
        """Return the chosen segments as lines."""
        lines: Objects = shapely.linestrings(self.ends[chosen].reshape(-1, 2, 2))
        return lines

    def vertex_at(self, xy: Floats) -> Ints:
        """Return the vertices that lie exactly at these points, in any order; points at no vertex are left out."""
        # From west to east, the search stays within the processor's cache.
        known, sought = _as_complex(self.xy), _as_complex(xy)[np.argsort(xy[:, 0])]
        vertex = np.minimum(np.searchsorted(known, sought), len(known) - 1)
        found: Ints = vertex[known[vertex] == sought]
        return found


def explode(lines: Objects) -> tuple[Floats, Ints]:
    """Return the ends of all segments of `lines`, and the line of each."""
    return linked(*shapely.get_coordinates(lines, return_index=True))


def linked(xy: Floats, line: Ints) -> tuple[Floats, Ints]:
    """Return the ends of the segments from each point to the next of the same `line`, and the line of each."""
    start = np.flatnonzero(line[1:] == line[:-1])
    return xy.take(np.column_stack([start, start + 1]), axis=0).reshape(-1, 4), line[start]


def tidy(ends: Floats, line: Ints) -> tuple[Segments, Ints]:
    """Merge equal vertices and drop segments of no length or drawn before. Also return the latter's lines."""
    real = (ends[:, 0] != ends[:, 2]) | (ends[:, 1] != ends[:, 3])
    xy, line = ends.compress(real, axis=0).reshape(-1, 2), line[real]
    x, y = xy.T.copy()
    order = _sorted_order(x, y)
    fresh = _differs_from_last(x[order]) | _differs_from_last(y[order])
    vertex = np.empty(len(xy), np.int64)
    vertex[order] = np.cumsum(fresh) - 1
    a, b = np.minimum(vertex[::2], vertex[1::2]), np.maximum(vertex[::2], vertex[1::2])
    pair = a * len(xy) + b
    by_ends = _sorted_order(pair, line)
    distinct = _differs_from_last(pair[by_ends])
    kept = by_ends[distinct]
    return Segments(xy.take(order[fresh], axis=0), a[kept], b[kept], line[kept]), line[by_ends[~distinct]]


def _sorted_order(first: Floats | Ints, second: Floats | Ints) -> Ints:
    """Sort by two keys. The sort by one is several times as fast as `np.lexsort`, and leaves little to do."""
    order = np.argsort(first)
    runs = np.append(np.flatnonzero(_differs_from_last(first[order])), len(order))
    longest = np.diff(runs).max(initial=0)
    _sort_runs(runs, second[order].astype(float), order, np.empty(longest), np.empty(longest, np.int64))
    return order


@kernel
def _sort_runs(runs: Ints, keys: Floats, order: Ints, spare_keys: Floats, spare_rows: Ints) -> None:
    for run in range(len(runs) - 1):
        start, stop = runs[run], runs[run + 1]
        if stop - start > 1:
            sort_pairs(keys[start:stop], order[start:stop], spare_keys, spare_rows)


def _differs_from_last(values: Floats | Ints) -> Bools:
    differs = np.ones(len(values), dtype=bool)
    differs[1:] = values[1:] != values[:-1]
    return differs


def _as_complex(xy: Floats) -> Objects:
    """View points as complex numbers, which NumPy orders by x and then y."""
    return np.ascontiguousarray(xy).view(np.complex128)[:, 0]
