"""Clipping streets, and the events on them, to a study area."""

from dataclasses import dataclass

import numpy as np
import shapely

from netspot.arrays import Bools, Floats
from netspot.network.chains import Chains
from netspot.network.grid import make_grid, nearest_segments
from netspot.network.segments import Segments, explode, tidy

# Real boundaries follow street center lines, so a strict clip would shred the streets along the border.
MARGIN = 25.0


@dataclass(frozen=True, eq=False)
class StudyArea:
    """The `boundary`, its `shape` when grown by `MARGIN`, and the ends of the segments that were cut away."""

    boundary: shapely.Geometry
    shape: shapely.Geometry
    removed: Floats

    def holds(self, x: Floats, y: Floats) -> Bools:
        """Tell which points lie inside."""
        shapely.prepare(self.shape)
        inside: Bools = shapely.intersects_xy(self.shape, x, y)
        return inside

    def nearer_to_removed(self, x: Floats, y: Floats, distance: Floats) -> Bools:
        """Tell which points have a street that was cut away nearer than `distance`."""
        if not len(self.removed) or not len(x):
            return np.zeros(len(x), dtype=bool)
        return nearest_segments(make_grid(self.removed, MARGIN), x, y, distance.max())[2] < distance


def clip(segments: Segments, chains: Chains, boundary: shapely.Geometry) -> tuple[Segments, StudyArea]:
    """Cut the streets at the grown boundary. An edge with both ends inside, such as a bridge, stays whole."""
    shape = shapely.buffer(boundary, MARGIN)
    shapely.prepare(shape)
    inside = shapely.intersects_xy(shape, *segments.xy[chains.junctions].T)
    whole = np.repeat(inside[chains.tail] & inside[chains.head], np.diff(chains.first))
    doubtful = chains.segment[~whole]
    lines = segments.shapes(doubtful)
    covered = shapely.covers(shape, lines)
    crossing = ~covered & shapely.intersects(shape, lines)
    parts, owner = shapely.get_parts(shapely.intersection(lines[crossing], shape), return_index=True)
    ends, part = explode(parts)
    kept = np.concatenate([chains.segment[whole], doubtful[covered]])
    source = np.concatenate([kept, doubtful[crossing][owner[part]]])
    clipped, _ = tidy(np.vstack([segments.ends[kept], ends]), segments.line[source])
    return clipped, StudyArea(boundary, shape, segments.ends[doubtful[~covered]])
