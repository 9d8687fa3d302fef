"""The smart search for bands: a root's tree is walked depth first, and each step stitches on one more junction.

An edge is within a level of a path once both its ends are within that level of some junction on it. So a path is
described by two bits for each edge and level, and a junction by the bits that it sets, in a few dozen words. The
edges that a step completes are nearly always those that it completed for the last root, which lay next door. So their
sums are remembered, and only corrected by the edges that differ.
"""

from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.methods.holes.bands import (
    COUNTS,
    SCORE,
    BandPlan,
    BandSums,
    Tree,
    add_edge,
    grow_tree,
    level_of,
    offer_band,
)
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.runtime.parallel import checkpoint
from netspot.traversal.dijkstra import Frontier, explore_from, new_frontier
from netspot.traversal.graph import SLACK, Graph, ranges

# The sign's bit is left out.
_BITS = 63
# A word's powers of two all have different remainders by 67, which therefore name the bit.
_BIT_AT = np.zeros(67, np.int64)
_BIT_AT[(1 << np.arange(_BITS, dtype=np.int64)) % 67] = np.arange(_BITS)
# The columns of a stitch: which word of the path it is for, the ends that it sets there, the edges that it completed
# last time, and what the word held before.
_COLUMNS = 6
_WORD, _TAILS, _HEADS, _COMPLETED, _OLD_TAILS, _OLD_HEADS = range(_COLUMNS)
# A thread's stitches and their sums may take so many bytes each, unless one root needs more.
_ROOM = 32_000_000
# The kernel returns after about so many bands, for the sake of Ctrl-C.
_BANDS_PER_CALL = 2_000_000


class Known(NamedTuple):
    """The junctions met so far. Junction j has the `slot` s, or −1, and the stitches ``first[s]:first[s + 1]``.

    `gained` has a row for each slot and level: the sums of the edges that its stitches completed. `used` holds the
    number of slots in use, and the rest is scratch for making stitches.
    """

    slot: Ints
    first: Ints
    stitches: Ints
    gained: BandSums
    used: Ints
    frontier: Frontier
    ends: Ints
    words: Ints


class Path(NamedTuple):
    """The `ends` of edges that are near a path, by level and word. The rest is by depth, and its `sums` by level too.

    Levels above the `cap` are of no use and are left out, so a junction's stitches were applied only up to `stop`.
    """

    ends: Ints
    sums: BandSums
    cap: Ints
    stop: Ints


class Stitcher:
    """One thread's search, which remembers the junctions that it met for as long as it has room."""

    def __init__(self, graph: Graph, plan: BandPlan, edges: BandSums, tree: Tree) -> None:
        self._graph, self._plan, self._edges, self._tree, self._room = graph, plan, edges, tree, _ROOM
        self._start_anew()

    def search(self, roots: Ints, best: Floats) -> None:
        """Raise the data sets' records by the paths of these roots. `best` has them for each root, or once for all."""
        while len(roots):
            checkpoint()
            was_empty = not self._known.used[0]
            done, is_full = _search(
                self._graph, self._plan, self._edges, roots, self._tree, self._known, self._path, best
            )
            roots, best = roots[done:], best[done:] if len(best) > 1 else best
            if is_full:
                self._room *= 2 if was_empty and not done else 1
                self._start_anew()

    def forget_sums(self, junctions: Ints) -> None:
        """Allow for a change in the lanes of edges that are near these junctions only."""
        known, levels, slots = self._known, self._plan.levels, self._known.slot[junctions]
        slots = slots[slots >= 0]
        known.stitches[ranges(known.first[slots], known.first[slots + 1])[0], _COMPLETED] = 0
        known.gained.measure.reshape(-1, levels)[slots] = 0
        known.gained.lanes.reshape(-1, levels * self._width)[slots] = 0

    @property
    def _width(self) -> int:
        return len(self._edges.lanes) // len(self._edges.measure)

    def _start_anew(self) -> None:
        junctions, levels, lanes = len(self._plan.cap), self._plan.levels, self._edges.lanes
        slots = min(junctions, self._room // (levels * (8 + self._width * lanes.itemsize)))
        words, rows = len(self._graph.length) // _BITS + 1, (slots + 1) * levels
        # Memory that is never written takes no room, and a path is far shorter than it could be.
        gained, sums = (BandSums(np.zeros(rows), np.zeros(rows * self._width, lanes.dtype)) for _ in range(2))
        self._known = Known(
            slot=np.full(junctions, -1),
            first=np.zeros(slots + 1, np.int64),
            stitches=np.zeros((self._room // (8 * _COLUMNS), _COLUMNS), np.int64),
            gained=gained,
            used=np.zeros(1, np.int64),
            frontier=new_frontier(self._graph),
            ends=np.zeros((words, 2), np.int64),
            words=np.empty(words, np.int64),
        )
        self._path = Path(np.zeros((levels * words, 2), np.int64), sums, *np.full((2, slots + 2), levels))


@kernel
def _search(
    graph: Graph, plan: BandPlan, edges: BandSums, roots: Ints, tree: Tree, known: Known, path: Path, best: Floats
) -> tuple[int, bool]:
    """Search from some of the roots. Return how many, and whether the next found no room for its stitches."""
    steps = 0
    for done, root in enumerate(roots):
        if steps * plan.levels**2 > 2 * _BANDS_PER_CALL:
            return done, False
        if plan.cap[root] >= 2:
            steps += grow_tree(graph, plan, root, tree)
            if not _walk(graph, plan, edges, root, tree, known, path, best[min(done, len(best) - 1)]):
                return done, True
    return len(roots), False


@borrowing
def _walk(
    graph: Graph, plan: BandPlan, edges: BandSums, root: int, tree: Tree, known: Known, path: Path, best: Floats
) -> bool:
    """Offer the bands of all paths in a tree, and tell whether there was room to."""
    junction, depth, floor = root, 1, _least(best)
    while True:
        path.cap[depth] = min(path.cap[depth - 1], plan.cap[junction])
        if path.cap[depth] >= 2:
            if known.slot[junction] < 0 and not _meet(graph, plan, junction, known):
                return False
            _stitch(plan, edges, known, known.slot[junction], path, depth, COUNTS + len(best))
            if root <= junction < plan.ends:
                floor = _offer_bands(plan, path, depth, (tree.frontier.distance[junction], junction), floor, best)
            if tree.child[junction] >= 0:
                junction, depth = tree.child[junction], depth + 1
                continue
            _unstitch(known, known.slot[junction], path, depth)
        while junction != root and tree.sibling[junction] < 0:
            junction, depth = tree.parent[junction], depth - 1
            _unstitch(known, known.slot[junction], path, depth)
        if junction == root:
            return True
        junction = tree.sibling[junction]


@borrowing
def _meet(graph: Graph, plan: BandPlan, junction: int, known: Known) -> bool:
    """Give a junction a slot and its stitches, by rising level, and tell whether there was room to."""
    slot, frontier = known.used[0], known.frontier
    if slot + 1 == len(known.first):
        return False
    nearby = explore_from(graph, frontier, junction, plan.unit * plan.levels + SLACK)
    done, words, at = 0, 0, known.first[slot]
    for level in range(1, plan.levels + 1):
        while done < nearby and level_of(frontier.distance[frontier.reached[done]], plan) <= level:
            for i in range(graph.first_arc[frontier.reached[done]], graph.first_arc[frontier.reached[done] + 1]):
                word, bit = divmod(graph.arc_id[i] >> 1, _BITS)
                if not known.ends[word, 0] | known.ends[word, 1]:
                    known.words[words] = word
                    words += 1
                known.ends[word, graph.arc_id[i] & 1] |= 1 << bit
            done += 1
        if at + words > len(known.stitches):
            return False
        for word in known.words[:words]:
            known.stitches[at, _WORD] = (level - 1) * len(known.ends) + word
            known.stitches[at, _TAILS], known.stitches[at, _HEADS] = known.ends[word, 0], known.ends[word, 1]
            at += 1
    for word in known.words[:words]:
        known.ends[word, 0] = known.ends[word, 1] = 0
    known.slot[junction], known.first[slot + 1], known.used[0] = slot, at, slot + 1
    return True


@inline
def _stitch(plan: BandPlan, edges: BandSums, known: Known, slot: int, path: Path, depth: int, width: int) -> None:
    """Add a junction to the path."""
    stitches, beyond = known.stitches, path.cap[depth] * len(known.ends)
    at, stop = known.first[slot], known.first[slot + 1]
    while at < stop and stitches[np.uint64(at), _WORD] < beyond:
        stitch = stitches[np.uint64(at)]
        word = np.uint64(stitch[_WORD])
        old_tails, old_heads = path.ends[word, 0], path.ends[word, 1]
        tails, heads = old_tails | stitch[_TAILS], old_heads | stitch[_HEADS]
        path.ends[word, 0], path.ends[word, 1] = tails, heads
        stitch[_OLD_TAILS], stitch[_OLD_HEADS] = old_tails, old_heads
        completed = (tails & heads) ^ (old_tails & old_heads)
        if completed != stitch[_COMPLETED]:
            level, first = divmod(stitch[_WORD], len(known.ends))
            _correct(
                known.gained, slot * plan.levels + level, edges, first * _BITS, stitch[_COMPLETED], completed, width
            )
            stitch[_COMPLETED] = completed
        at += 1
    path.stop[depth] = at
    _extend(path.sums.measure, known.gained.measure, slot, depth, plan.levels)
    _extend(path.sums.lanes, known.gained.lanes, slot, depth, plan.levels * width)


@inline
def _correct(gained: BandSums, row: int, edges: BandSums, first: int, old: int, new: int, width: int) -> None:
    """Turn the sums of a word's `old` edges into those of its `new` ones."""
    differing = old ^ new
    while differing:
        bit = differing & -differing
        add_edge(gained, row, edges, first + _BIT_AT[np.uint64(bit) % np.uint64(67)], 1 if new & bit else -1, width)
        differing ^= bit


@inline
def _extend(sums: Floats | Ints, gained: Floats | Ints, slot: int, depth: int, size: int) -> None:
    longer, shorter, step = np.uint64(depth * size), np.uint64((depth - 1) * size), np.uint64(slot * size)
    for i in range(np.uint64(size)):
        sums[longer + i] = sums[shorter + i] + gained[step + i]


@inline
def _unstitch(known: Known, slot: int, path: Path, depth: int) -> None:
    for at in range(known.first[slot], path.stop[depth]):
        stitch = known.stitches[np.uint64(at)]
        word = np.uint64(stitch[_WORD])
        path.ends[word, 0], path.ends[word, 1] = stitch[_OLD_TAILS], stitch[_OLD_HEADS]


@inline
def _offer_bands(plan: BandPlan, path: Path, depth: int, end: tuple[float, int], floor: float, best: Floats) -> float:
    """Offer a path's bands, and return the least of the data sets' best scores, which was the `floor`."""
    row = depth * plan.levels - 1
    for outer in range(2, path.cap[depth] + 1):
        for inner in range(outer - 1, 0, -1):
            if offer_band(
                path.sums, row + inner, row + outer, plan.totals, (end[0], end[1], inner, outer), floor, best
            ):
                floor = _least(best)
    return floor


@inline
def _least(best: Floats) -> float:
    least = np.inf
    for data in range(len(best)):
        least = min(least, best[data, SCORE])
    return least
