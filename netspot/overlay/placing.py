"""Events on a network: the inner data of an `Overlay`, and the way there from a table or its parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.errors import recorded_warnings
from netspot.events.options import ReadOptions
from netspot.events.parts.reading import is_large, read_in_parts
from netspot.events.reading import open_inputs, read_whole
from netspot.events.rows import RowPart, Rows
from netspot.events.table import EventTable, Tally
from netspot.network.streets import StreetNetwork
from netspot.overlay.gathering import distinct_places, edges_of, places_of
from netspot.overlay.leaving_out import Border, check_left, fates, in_use
from netspot.overlay.outline import Outline, Snapped, find_outline
from netspot.overlay.snapping import Snapper, homes_in_busiest_class
from netspot.runtime.parallel import spread
from netspot.runtime.progress import stage
from netspot.runtime.shelf import Held, Shelf
from netspot.traversal.graph import Places
from netspot.traversal.sampling import random_places

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True, eq=False)
class Placed(ABC):
    """The distinct `places` of events on the `streets`, and the `warnings` that reading and snapping them gave."""

    streets: StreetNetwork
    places: Places
    warnings: tuple[str, ...] = field(default=(), kw_only=True)

    def xy(self, place: Ints) -> Floats:
        """Return the x and y of places, as two columns."""
        return self.streets.shapes.points(self.places.edge[place], self.places.offset[place])

    @property
    @abstractmethod
    def in_parts(self) -> Rows:
        """The rows that point to the places, for code that can take them a part at a time."""

    @property
    @abstractmethod
    def whole(self) -> "PlacedEvents":
        """The same with all rows in memory."""


@dataclass(frozen=True, eq=False)
class PlacedEvents(Placed):
    """Places with the `rows` in use, which keep their own columns.

    `place` and `snap_distance` have a value for each row. `unplaced` has the rows as they were before snapping, where
    they may have dates, so that those of one period can be placed with no regard to the others.
    """

    rows: EventTable
    place: Ints
    snap_distance: Floats
    unplaced: EventTable | None = None

    @cached_property
    def in_parts(self) -> Rows:
        """All rows as one part."""
        return Rows.of(self.rows, self.place, {"snap_distance": self.snap_distance})

    @property
    def whole(self) -> "PlacedEvents":
        """These events."""
        return self


class _Spots(NamedTuple):
    """Each row's `fate`, and for those in use where they lie, how far they were moved, and what they stand for."""

    fate: NDArray[np.int8]
    edge: Ints
    offset: Floats
    distance: Floats
    count: Ints  # type: ignore[assignment]
    case: Bools | None


@dataclass(frozen=True)
class _StoredPart:
    """What loads a part's `table` as it was before snapping, and its `snapping`: the fates, places and distances."""

    table: Callable[[], EventTable]
    snapping: Callable[[], tuple[NDArray[np.int8], Ints, Floats]]

    def __call__(self) -> RowPart:
        fate, place, distance = self.snapping()
        return RowPart(in_use(self.table(), fate), place, {"snap_distance": distance})


@dataclass(frozen=True, eq=False)
class StoredEvents(Placed):
    """Places whose rows are stored in `parts`, which `head` describes and `tally` counts."""

    head: EventTable
    tally: Tally
    parts: list[_StoredPart]

    @property
    def in_parts(self) -> Rows:
        """The rows as they are stored."""
        return Rows(self.head, self.tally, self.parts)

    @cached_property
    def whole(self) -> PlacedEvents:
        """The same with all parts loaded and joined."""
        table = self.head.with_rows_of([part.table() for part in self.parts])
        fate, place, distance = map(np.concatenate, zip(*(part.snapping() for part in self.parts), strict=True))
        return self.with_table(table, fate, place, distance)

    def with_table(self, table: EventTable, fate: NDArray[np.int8], place: Ints, distance: Floats) -> PlacedEvents:
        """Return the places with all rows, given as they were before snapping."""
        rows = replace(in_use(table, fate), notes=self.head.notes, parameters=self.head.parameters)
        rows.check_targets()
        # Placing these again adds the streets' notes again.
        unplaced = replace(table, notes=self.head.notes[len(self.streets.notes) :])
        has_dates = any(columns.candidates for columns in table.date_columns)
        return PlacedEvents(
            self.streets, self.places, rows, place, distance, unplaced if has_dates else None, warnings=self.warnings
        )


def read_and_place(streets: StreetNetwork, source: Any, options: ReadOptions, max_snap: float, client: Any) -> Placed:
    """Read events and place them. The rows of a large input go to a temporary file, a part at a time."""
    placed: Placed
    with recorded_warnings() as warnings:
        inputs = open_inputs(source, options, client)
        if any(map(is_large, inputs)):
            placing = _Placing(streets, Shelf().put, Shelf().put)
            head = read_in_parts(inputs, Snapper.of(streets, max_snap), placing.add, client)
            with stage("Sorting events along the streets"):
                placed = placing.finish(head, max_snap)
        else:
            placed = place_events(streets, read_whole(*inputs), max_snap)
    return replace(placed, warnings=tuple(warnings))


def place_events(streets: StreetNetwork, table: EventTable, max_snap: float) -> PlacedEvents:
    """Snap events to the streets, leaving out those that have none."""
    placing = _Placing(streets, Held, Held)
    placing.add(Snapper.of(streets, max_snap)(table))
    stored = placing.finish(table, max_snap)
    return stored.with_table(table, *stored.parts[0].snapping())


def place_at_random(streets: StreetNetwork, n: int, seed: int) -> PlacedEvents:
    """Spread `n` events in proportion to the weighted length, in rows of random order."""
    random = np.random.default_rng(seed)
    graph = streets.graph if streets.strata is None else streets.strata.assumed(streets.graph)
    edge, offset = random_places(graph, n, random)
    x, y = streets.shapes.points(edge, offset).T
    order = random.permutation(n)
    rows = EventTable("the random events", n, np.arange(n), x[order], y[order], streets.crs, np.ones(n, np.int64))
    spots = _Spots(np.zeros(n, np.int8), edge[order], offset[order], np.zeros(n), rows.count, None)
    places, (snapping,) = _gathered(streets, [Held(spots)], Held, has_controls=False)
    return PlacedEvents(streets, places, rows, *snapping()[1:])


class _Placing:
    """Takes the snapped parts of a table, and then places them. `keep` stores what lasts, and `lay_aside` the rest."""

    def __init__(self, streets: StreetNetwork, keep: Callable[[Any], Any], lay_aside: Callable[[Any], Any]) -> None:
        self._streets, self._keep, self._lay_aside = streets, keep, lay_aside
        self._border = None if streets.area is None else Border(streets, streets.area)
        self._tables: list[Callable[[], EventTable]] = []
        self._outside: list[Callable[[], Bools]] = []
        self._inside: list[Callable[[], Snapped]] = []

    def add(self, part: tuple[EventTable, Snapped]) -> None:
        table, events = part
        outside = np.zeros(len(table), dtype=bool) if self._border is None else self._border.outside(events)
        self._tables.append(self._keep(table))
        self._outside.append(self._lay_aside(outside))
        self._inside.append(self._lay_aside(events.take(~outside) if outside.any() else events))

    def finish(self, head: EventTable, max_snap: float) -> StoredEvents:
        streets = self._streets
        outline = find_outline(streets.graph, streets.shapes, self._inside, bounded=streets.area is not None)
        tallies, spots = zip(*_each(partial(self._sifted, outline), range(len(self._tables))), strict=True)
        self._inside.clear()
        head = replace(head, notes=streets.notes + head.notes, parameters={**head.parameters, "max_snap": max_snap})
        check_left(streets, head, left := sum(tallies, Tally()))
        loaded = (part() for part in spots)
        if (homes := homes_in_busiest_class(streets, ((s.edge, s.offset, s.count) for s in loaded))) is not None:
            spots = tuple(partial(_at_home, homes.moved, part) for part in spots)
        places, snappings = _gathered(streets, spots, self._keep, has_controls=head.case is not None)
        return StoredEvents(streets, places, head, left, list(map(_StoredPart, self._tables, snappings)))

    def _sifted(self, outline: Outline | None, part: int) -> tuple[Tally, Callable[[], _Spots]]:
        outside, events = self._outside[part](), self._inside[part]()
        fate = fates(outside, events, outline)
        rows = in_use(self._tables[part](), fate)
        used = slice(None) if len(rows) == len(events.x) else fate[~outside] == 0
        spots = _Spots(fate, events.edge[used], events.offset[used], events.distance[used], rows.count, rows.case)
        return rows.tally, self._lay_aside(spots)


def _at_home(moved: Callable[[Ints, Floats], tuple[Ints, Floats]], part: Callable[[], _Spots]) -> _Spots:
    spots = part()
    edge, offset = moved(spots.edge, spots.offset)
    return spots._replace(edge=edge, offset=offset)


def _gathered(
    streets: StreetNetwork, parts: Sequence[Callable[[], _Spots]], keep: Callable[[Any], Any], *, has_controls: bool
) -> tuple[Places, list[Any]]:
    """Return the distinct places, and for each part what loads the fate, place and distance of its rows."""
    loaded = (part() for part in parts)
    first, offsets = distinct_places(((spots.edge, spots.offset) for spots in loaded), len(streets.graph.length))

    def located(part: Callable[[], _Spots]) -> tuple[_Spots, Ints]:
        spots = part()
        return spots, places_of(first, offsets, spots.edge, spots.offset)

    # These become running totals, which have a leading 0.
    points, snappings = np.zeros(len(offsets) + 1), []
    cases = np.zeros_like(points) if has_controls else points
    for spots, place in _each(located, parts):
        np.add.at(points[1:], place, spots.count.astype(float))
        if spots.case is not None:
            np.add.at(cases[1:], place[spots.case], spots.count[spots.case].astype(float))
        snappings.append(keep((spots.fate, place, spots.distance)))
    for totals in (points, cases) if has_controls else (points,):
        np.cumsum(totals, out=totals)
    return Places(first, edges_of(first), offsets, cases, points), snappings


def _each(work: Callable[[Part], Outcome], parts: Sequence[Part]) -> Iterator[Outcome]:
    """Work on the parts in order. A single one may use all threads itself."""
    return map(work, parts) if len(parts) == 1 else spread(work, parts, bulky=True)
