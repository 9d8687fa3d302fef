"""Listed places that may owe their rank to a default location, where a geocoder puts what it cannot place."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from netspot.arrays import Floats, Ints
from netspot.messages import Message, joined
from netspot.overlay.placing import Placed
from netspot.results.building import Account, Listed
from netspot.traversal.graph import Places

# In meters: events this near to a spot are on one point, and a pile has most of those in its surroundings.
_ONE_POINT, _SURROUNDINGS = 1.25, 20.0
# Geocoding stacks events on every busy junction. A pile has clearly more than so many times those of the tenth fullest.
_USUAL, _TIMES = 10, 2.5
_LEAST = 15
# A listed place is marked if a pile has this share of its events.
_MARKED = 0.2
# Events are summed by steps of this length along the streets, and only the fullest steps are looked at.
_STEP, _FULLEST, _CENTERS = 0.5, 10_000, 300
_CHUNK = 1_000_000


def with_piles(placed: Placed, listed: Listed, rank_at: Callable[[int], int]) -> tuple[Listed, Account]:
    """Return a list with its column `pile`, and the caution. `rank_at` gives the rank of a place of events, or 0."""
    events = np.asarray(listed.columns.get("n_all", listed.columns["n"]))
    pile = pile_sizes(placed, events, rank_at)
    return listed.appended({"pile": pile}), pile_caution(
        pile, events, listed.columns["name"], "n_all" in listed.columns
    )


def pile_sizes(placed: Placed, events: Ints, rank_at: Callable[[int], int]) -> Ints:
    """Return the size of the pile, or 0, for each entry of a list whose entries have so many `events`."""
    sizes, rows = np.zeros(len(events), np.int64), placed.in_parts.head
    # Rows with a count are sums for a point by design, and controls pile up alike.
    if rows.parameters.get("count") is None and rows.case is None:
        for place, size in _piles(placed):
            if (rank := rank_at(place)) and size >= _MARKED * events[rank - 1]:
                sizes[rank - 1] = max(sizes[rank - 1], min(size, events[rank - 1]))
    return sizes


def pile_caution(pile: Ints, events: Ints, names: ArrayLike, has_target: bool = True) -> Account:
    """Name the entries of a list that have a `pile`. It counts all events, which a target's subject does not name."""
    noun = Message("<*events>" if has_target else "<events>")
    said = [
        f"{pile[row]:,} of the {events[row]:,.0f} " + noun + f" at rank {row + 1}" + (f" ({name})" if name else "")
        for row, name in zip(np.flatnonzero(pile), np.asarray(names)[pile > 0], strict=True)
    ]
    caution = Message(
        "Unusually many {noun} lie on one single point: {said}. That can be a default location for {noun} that could "
        "not be placed. Check some of their records before you act on it.",
        noun=noun,
        said=joined(said, "; "),
    )
    return Account(cautions=[caution] if said else [])


def _piles(placed: Placed) -> Iterator[tuple[int, int]]:
    """Yield a place in each pile, with the number of its events."""
    place, held = _fullest_steps(placed.places)
    spot = placed.xy(place) @ [1, 1j]
    centers = spot[:_CENTERS]
    of, near = np.nonzero(abs(centers.real[:, None] - spot.real) <= _ONE_POINT)
    stack = np.bincount(of, held[near] * (abs(centers[of] - spot[near]) <= _ONE_POINT), len(centers))
    points: list[tuple[int, int, float]] = []
    # A pile has more than the usual point, so none comes after that.
    while stack.any() and len(points) < _USUAL:
        center = int(np.argmax(stack))
        apart = abs(centers[center] - spot)
        points.append((int(place[center]), int(stack[center]), held[apart <= _SURROUNDINGS].sum()))
        stack[apart[:_CENTERS] <= 2 * _ONE_POINT] = 0
    usual = points[_USUAL - 1][1] if len(points) >= _USUAL else np.inf
    for center, size, around in points:
        if size >= _LEAST and size - size**0.5 > _TIMES * usual and 2 * size > around:
            yield center, size


def _fullest_steps(places: Places) -> tuple[Ints, Floats]:
    """Return the middle place and the events of the fullest steps, the fullest first."""
    place, held = np.empty(0, np.int64), np.empty(0)
    for start in range(0, len(places.edge), _CHUNK):
        edge, step = places.edge[start : start + _CHUNK], np.floor(places.offset[start : start + _CHUNK] / _STEP)
        ends = start + np.flatnonzero(np.concatenate([[True], (np.diff(edge) != 0) | (np.diff(step) != 0), [True]]))
        place, held = np.append(place, (ends[:-1] + ends[1:]) // 2), np.append(held, np.diff(places.cases[ends]))
        fullest = np.flatnonzero(held >= np.sort(held)[-_FULLEST:][0])
        fullest = fullest[np.argsort(-held[fullest], kind="stable")[:_FULLEST]]
        place, held = place[fullest], held[fullest]
    return place, held
