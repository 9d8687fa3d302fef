"""The best score in each simulated data set, one center at a time or by screening many data sets at once."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.methods.scan import screening
from netspot.methods.scan.kernels import DataSets, best_above, raise_maxima
from netspot.methods.space import SearchSpace
from netspot.runtime.parallel import checkpoint
from netspot.significance.montecarlo import Streams
from netspot.significance.screening import most_lanes, padded_lanes, pilot_floor
from netspot.traversal.counting import edge_runs
from netspot.traversal.graph import Places, starts
from netspot.traversal.reach import Rays, new_rays
from netspot.traversal.vicinity import new_vicinity

# Smaller cells bound more tightly, and take longer. The best number per largest radius was measured: it is the
# factor times this power of the events on so long a stretch of the edge, within limits.
_CELLS_FACTOR, _CELLS_POWER, _CELLS_PER_RADIUS = 14, 0.4, (6, 48)
_MOST_CELLS = 400_000
_CELLS_PER_CALL = 1024
_LEAST_SIMULATIONS, _MOST_PER_CELL = 150, 2.0
# Where events are dense, their prospects take more room than the cells: a data set's weigh in at so much an event.
_BYTES_PER_EVENT = 5


def plain_batch(space: SearchSpace) -> int:
    """Return how many data sets to hold at once where each center is looked at."""
    return int(np.clip(1e6 // max(len(space.places.edge), space.null.events), 1, 25))


def best_scores(space: SearchSpace, limits: tuple[float, float], data: list[Places], known: Floats) -> Floats:
    """Return each data set's best score with radii within the `limits`. It is at least the `known` one."""
    # A data set that comes alone may be huge, and is not copied.
    batch = DataSets(*(np.array(rows) if len(rows) > 1 else rows[0][None] for rows in zip(*data, strict=True)))
    graph, best = space.graph, known.copy()
    scratch = (new_vicinity(graph), new_rays(graph))
    for edges in edge_runs(data[0], 2000):
        checkpoint()
        raise_maxima(graph, batch, space.totals, edges, limits, scratch, best)
    return best


def is_worth_screening(space: SearchSpace, most: float, simulations: int) -> bool:
    """Tell whether simulations are many enough to share the walk, and events sparse enough for cells to bound them."""
    if space.null.has_controls or simulations < _LEAST_SIMULATIONS:
        return False
    return bool(space.null.events <= _MOST_PER_CELL * (space.graph.length / _cell_sizes(space, most)).sum())


def _cell_sizes(space: SearchSpace, most: float) -> Floats:
    """Return the size of each edge's cells for a largest radius."""
    per_meter = space.null.expected(space.graph.density)
    per_radius = np.clip(_CELLS_FACTOR * (per_meter * most) ** _CELLS_POWER, *_CELLS_PER_RADIUS)
    sizes: Floats = np.maximum(most / per_radius, space.graph.length.sum() / _MOST_CELLS)
    # On the busiest edge, too, a cell expects so few events that chance all but never fills it.
    return sizes / np.maximum(sizes * per_meter / (screening.FULL_CELL / 4), 1)


@dataclass(frozen=True)
class Screener:
    """Gives the same scores as `best_scores`, but looks exactly only at the centers that may beat a `floor`.

    It is for null models without controls.
    """

    space: SearchSpace
    limits: tuple[float, float]
    floor: float
    cells: Ints
    screen: screening.ReachScreen

    @classmethod
    def of(cls, space: SearchSpace, limits: tuple[float, float], threads: int) -> Self:
        """Set the floor, and cut the cells."""
        sampler = space.sampler
        floor = pilot_floor(lambda random: best_scores(space, limits, [sampler.draw(random)], np.zeros(1))[0], threads)
        cells = screening.cut_cells(space.graph, _cell_sizes(space, limits[1]))
        return cls(space, limits, floor, cells, screening.make_screen(space.totals, floor, *limits))

    @property
    def most_lanes(self) -> int:
        """How many simulations to screen at once."""
        return most_lanes(max(self.cells[-1], _BYTES_PER_EVENT * int(self.space.null.events)))

    def __call__(self, streams: Streams) -> Floats:
        """Return the best score of a null data set from each stream."""
        found = self._prospects(streams)
        by_lane = np.argsort(found["lane"], kind="stable")
        first = starts(np.bincount(found["lane"], minlength=len(streams)))
        best, rays = np.zeros(len(streams)), new_rays(self.space.graph)
        for lane, random in enumerate(streams):
            checkpoint()
            places = self.space.sampler.draw(random)
            best[lane] = self._best_among(places, found.take(by_lane[first[lane] : first[lane + 1]]), rays)
            if best[lane] < self.floor:
                best[lane] = best_scores(self.space, self.limits, [places], best[lane : lane + 1])[0]
        return best

    def _best_among(self, places: Places, prospects: NDArray[np.void], rays: Rays) -> float:
        graph, totals = self.space.graph, self.space.totals
        prospects = prospects.take(np.argsort(-prospects["bound"]))
        centers, row = screening.centers_in(graph, self.cells, places, prospects)
        most = np.clip(prospects["rungs"][row] * self.screen.step, *self.limits)
        bounds = prospects["bound"][row].astype(float)
        return best_above(graph, places, totals, centers, self.limits[0], most, bounds, self.floor, rays)

    def _prospects(self, streams: Streams) -> NDArray[np.void]:
        """Screen a data set from each stream, and rewind it: to draw twice takes less than to hold them all."""
        graph, fullest = self.space.graph, 0
        counts = np.zeros((self.cells[-1] + 1, padded_lanes(len(streams))), np.uint8)
        for lane, random in enumerate(streams):
            checkpoint()
            unused = random.bit_generator.state
            fullest = max(fullest, screening.add_lane(graph, self.cells, self.space.sampler.draw(random), counts, lane))
            random.bit_generator.state = unused
        if fullest > screening.FULL_CELL:
            # No center is found, so every data set stays below the floor and gets the plain search.
            return np.empty(0, screening.PROSPECT)
        # A run of edges begins after about every so many cells.
        borders = np.unique([*self.cells.searchsorted(range(0, self.cells[-1], _CELLS_PER_CALL)), len(graph.length)])
        scratch = np.empty(np.diff(self.cells[borders]).max() * len(streams), screening.PROSPECT)
        vicinity, found = new_vicinity(graph), []
        for run in pairwise(borders):
            checkpoint()
            size = screening.find_prospects(graph, self.cells, counts, fullest, self.screen, run, vicinity, scratch)
            found.append(scratch[:size].copy())
        return np.concatenate(found)
