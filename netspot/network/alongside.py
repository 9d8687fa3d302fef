"""Which lines run along which: from the network's own shapes back to the lines that the user drew."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.io.gis import single_parts
from netspot.network.grid import SAME_POINT, make_grid, pairs_within
from netspot.network.segments import explode, linked

# In degrees: a repair may turn a short segment by so much.
_TURNED = 45.0
# In tolerances: a shorter step is a rounding error, and a second line so much farther is the same street.
_SLIVER, _SAME_STREET = 0.02, 0.1

Complex = NDArray[np.complex128]


class Pairs(NamedTuple):
    """Points with segments near them.

    `toward` leads from the point to the segment's nearest spot, at `share` of its length. `heading` is the segment's
    direction, and `beyond` how far past its ends the point lies. Vectors are complex numbers.
    """

    point: Ints
    segment: Ints
    toward: Complex
    heading: Complex
    share: Floats
    beyond: Floats

    @property
    def distance(self) -> Floats:
        """The distances, rounded so that the direction of a line breaks no tie."""
        return np.abs(self.toward).round(6)

    def take(self, chosen: Bools | Ints) -> "Pairs":
        """Return the chosen pairs."""
        return Pairs._make(values[chosen] for values in self)

    def best(self, *keys: Floats | Ints | Bools) -> "Pairs":
        """Return each point's pair with the least keys, the first key deciding first."""
        order = np.lexsort((self.segment, *keys[::-1], self.point))
        return self.take(order[np.unique(self.point[order], return_index=True)[1]])

    def parallel_to(self, heading: Complex, degrees: float) -> Bools:
        """Mark the pairs whose segment runs along `heading`, in either direction."""
        sine: Floats = np.abs((self.heading / heading).imag)
        return sine <= math.sin(math.radians(degrees)) + 1e-9


def near_pairs(ends: Floats, at: Complex, distance: float) -> Pairs:
    """Return all pairs of a point and a segment within `distance`."""
    grid, x, y = make_grid(ends, distance), at.real.copy(), at.imag.copy()
    pairs = np.empty((4 * len(at), 2), np.int64)
    while (found := pairs_within(grid, x, y, distance, pairs)) > len(pairs):
        pairs = np.empty((found, 2), np.int64)
    point, segment = pairs[:found].T
    origin, way = as_complex(ends[segment, :2]) - at[point], as_complex(ends[segment, 2:] - ends[segment, :2])
    along, length = (-origin / way).real, np.abs(way)
    share = along.clip(0, 1)
    return Pairs(point, segment, origin + share * way, way / length, share, np.abs(along - share) * length)


def as_complex(xy: Floats) -> Complex:
    """Return the two columns x and y as complex numbers."""
    return (xy[:, 0] + 1j * xy[:, 1]).astype(np.complex128, copy=False)


class Alongside(NamedTuple):
    """Straight steps, with their `ends` and `length`, into which shapes are cut. Each has the `shape` that it is of.

    `step` and `line` pair them with the lines that run along them. A street that is drawn twice gives two pairs.
    """

    ends: Floats
    length: Floats
    shape: Ints
    step: Ints
    line: Ints

    def shared(self) -> pd.DataFrame:
        """Return the `length` that each `shape` and `line` have in common, sorted by those."""
        pairs = pd.DataFrame({"shape": self.shape[self.step], "line": self.line, "length": self.length[self.step]})
        return pairs.groupby(["shape", "line"], as_index=False).sum()


def steps_along(shapes: Objects, lines: Objects, node_tolerance: float) -> Alongside:
    """Cut `shapes` on the network where `lines` begin, end or bend, and pair them up. Both may have several parts.

    The lines are those that the network was built from, or some of them. Its repairs moved them by the tolerance.
    """
    (ends, shape), (drawn, line) = _segments(shapes), _segments(lines)
    if not len(ends) or not len(drawn):
        return Alongside(ends, np.zeros(len(ends)), shape, shape[:0], line[:0])
    tolerance = max(node_tolerance, 1e-4 * float(np.hypot(*(drawn[:, 2:] - drawn[:, :2]).T).mean()))
    ends, segment = _cut(ends, np.unique(as_complex(drawn.reshape(-1, 2))), tolerance)
    way = as_complex(ends[:, 2:] - ends[:, :2])
    near = near_pairs(drawn, as_complex(ends[:, :2]) + way / 2, 2 * tolerance)
    near = near.take(near.parallel_to((way / np.abs(way))[near.point], _TURNED))
    nearest = near.best(near.distance)
    own = nearest.take(np.searchsorted(nearest.point, near.point))
    is_twin = (near.distance <= own.distance + _SAME_STREET * tolerance) & (near.beyond == 0) & (own.beyond == 0)
    # A step that closes a gap lies beyond the end of its line, which a twin may share.
    is_same_end = (np.abs(near.toward - own.toward) < SAME_POINT) & (own.beyond > 0)
    near = near.take((near.segment == own.segment) | is_twin | is_same_end)
    step, line = np.divmod(np.unique(near.point * len(lines) + line[near.segment]), len(lines))
    return Alongside(ends, np.abs(way), shape[segment], step, line)


def _segments(shapes: Objects) -> tuple[Floats, Ints]:
    parts, owner = single_parts(shapes)
    ends, part = explode(parts)
    real = np.flatnonzero(np.abs(ends[:, 2:] - ends[:, :2]).max(axis=1, initial=0) > SAME_POINT)
    return ends[real], owner[part[real]]


def _cut(ends: Floats, vertices: Complex, tolerance: float) -> tuple[Floats, Ints]:
    """Cut segments beside these vertices, but leave no sliver. Also return the segment that each step is of."""
    near, every = near_pairs(ends, vertices, 2 * tolerance), np.arange(len(ends))
    origin, way = as_complex(ends[:, :2]), as_complex(ends[:, 2:] - ends[:, :2])
    segment = np.concatenate([every, near.segment, every])
    share = np.concatenate([np.zeros(len(every)), near.share, np.ones(len(every))])
    order = np.lexsort((share, segment))
    segment, share, is_end = segment[order], share[order], (order < len(every)) | (order >= len(order) - len(every))
    room = np.minimum(np.diff(share, prepend=0), 1 - share) * np.abs(way[segment])
    kept = is_end | (room > _SLIVER * tolerance)
    segment, share = segment[kept], share[kept]
    at = np.where(share == 1, as_complex(ends[:, 2:])[segment], origin[segment] + share * way[segment])
    return linked(np.column_stack([at.real, at.imag]), segment)


def ids_along(shapes: Objects, lines: Objects, ids: Objects, node_tolerance: float) -> Objects:
    """Return for each shape the `ids` of the lines that it lies on, in their natural order, and parted by "; "."""
    shared = steps_along(shapes, lines, node_tolerance).shared()
    shared = shared[shared.length > _SLIVER * node_tolerance]
    found = pd.Series(ids[shared.line.to_numpy()], shared["shape"].to_numpy(), dtype=object).dropna()
    groups: list[set[str]] = [set() for _ in shapes]
    for shape, text in found.items():
        groups[shape].update(text.split("; "))
    return np.array(["; ".join(sorted(group, key=lambda text: (len(text), text))) for group in groups], dtype=object)
