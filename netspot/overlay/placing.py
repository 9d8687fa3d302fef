"""Events on a network: the inner data of an `Overlay`, and the way there from a table or its parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.events.dates import EventDates
from netspot.events.options import Log, ReadOptions
from netspot.events.plan import Plan
from netspot.events.reading import plan_inputs, read_in_parts
from netspot.events.span import period_of_input
from netspot.events.table import EventTable, RowPart, Rows, Tally
from netspot.messages import Text
from netspot.network.streets import StreetNetwork
from netspot.overlay.gathering import distinct_places, edges_of, places_of
from netspot.overlay.leaving_out import Border, check_left, fates, in_use
from netspot.overlay.outline import Outline, Snapped, find_outline
from netspot.overlay.snapping import Snapper, homes_in_busiest_class
from netspot.runtime.memory import give_back_memory
from netspot.runtime.parallel import each, over_ranges
from netspot.runtime.progress import stage
from netspot.runtime.shelf import Held, Shelf
from netspot.traversal.graph import Places
from netspot.traversal.sampling import random_places


@dataclass(frozen=True, eq=False)
class Placed(ABC):
    """The distinct `places` of events on the `streets`, and the `warnings` that reading and snapping them gave.

    `unplaced` loads each part of the rows as it was before snapping, where they may have dates, so that those of one
    period can be placed with no regard to the others.
    """

    streets: StreetNetwork
    places: Places
    warnings: tuple[Text, ...] = field(default=(), kw_only=True)
    unplaced: Sequence[Callable[[], EventTable]] = field(default=(), kw_only=True)

    def xy(self, place: Ints) -> Floats:
        """Return the x and y of places, as two columns."""
        return self.streets.shapes.points(self.places.edge[place], self.places.offset[place])

    def of_places(self, owner_at: Callable[[Ints, Floats], Ints]) -> NDArray[np.int32]:
        """Return what `owner_at` gives for the edge and offset of each place, such as its site."""
        edge, offset, owner = self.places.edge, self.places.offset, np.empty(len(self.places.edge), np.int32)
        over_ranges(lambda i, j: np.copyto(owner[i:j], owner_at(edge[i:j], offset[i:j])), len(owner), 1_000_000)
        return owner

    def by_place(self, worth_of: Callable[[EventTable], Floats | Ints]) -> Floats:
        """Sum what the rows of each place are worth, to the same last digit for any order of the rows."""
        sums, points, crowded = np.zeros(len(self.places.edge)), self.places.points, []
        for place, worth in self.in_parts.each(lambda part: (part.place, worth_of(part.table))):
            if worth.dtype.kind == "f":
                # Two numbers give one sum in either order. More are added from the least up.
                waits = (points[place + 1] - points[place] > 2) & (worth != 0)
                crowded.append((place[waits].astype(np.uint32), worth[waits]))
                place, worth = place[~waits], worth[~waits]
            np.add.at(sums, place, worth.astype(float, copy=False))
        if crowded:
            place, worth = map(np.concatenate, zip(*crowded, strict=True))
            crowded.clear()
            order = np.argsort(worth)
            np.add.at(sums, place[order], worth[order])
        return sums

    def with_rows(self, rows: Rows) -> "StoredEvents":
        """Return the same places with some of their rows."""
        return StoredEvents(self.streets, self.places, rows, warnings=self.warnings)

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
    """Places with the `rows` in use, which keep their own columns. Each has a `place` and a `snap_distance`."""

    rows: EventTable
    place: Ints
    snap_distance: Floats

    @cached_property
    def in_parts(self) -> Rows:
        """All rows as one part."""
        return Rows.of(self.rows, self.place, {"snap_distance": self.snap_distance})

    @property
    def whole(self) -> "PlacedEvents":
        """These events."""
        return self


class _Landings(NamedTuple):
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
    """Places whose `rows` are stored in parts."""

    rows: Rows

    @property
    def in_parts(self) -> Rows:
        """The rows as they are stored."""
        return self.rows

    @cached_property
    def whole(self) -> PlacedEvents:
        """The same with all parts loaded and joined."""
        tables, places, columns = zip(*(load() for load in self.rows.parts), strict=True)
        place, distance = (
            pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
            for pieces in (places, [own["snap_distance"] for own in columns])
        )
        rows = self.rows.head.with_rows_of(tables)
        return PlacedEvents(
            self.streets, self.places, rows, place, distance, warnings=self.warnings, unplaced=self.unplaced
        )


def read_and_place(streets: StreetNetwork, source: Any, options: ReadOptions, max_snap: float, client: Any) -> Placed:
    """Read events and place them. The rows of a large input go to a temporary file, a part at a time."""
    plans = plan_inputs(source, options, lean=True, client=client)
    if streets.depends_on_period and (period := _period(plans[0], client)):
        streets = streets.for_period(*period)
    is_large = any(len(planned.jobs) > 1 for planned in plans)
    placing = _Placing(streets, is_large=is_large)
    head = read_in_parts(plans, Snapper.of(streets, max_snap), placing.add, client, "Snapping events")
    del plans  # They hold all cells.
    with stage("Sorting events along the streets"):
        placed = placing.finish(head, max_snap)
    if not is_large:
        return placed.whole
    give_back_memory()
    return placed


def place_events(streets: StreetNetwork, table: EventTable, max_snap: float) -> PlacedEvents:
    """Snap events to the streets, leaving out those that have none."""
    placing = _Placing(streets, is_large=False)
    placing.add(Snapper.of(streets, max_snap)(table))
    return placing.finish(table, max_snap).whole


def place_again(placed: Placed, head: EventTable, narrowed: Callable[[EventTable], EventTable]) -> Placed:
    """Place what is left of dated rows once `narrowed`, as if there were no others. `head` describes that."""
    streets, max_snap, is_large = placed.streets, head.parameters["max_snap"], len(placed.unplaced) > 1
    placing, snapper = _Placing(streets, is_large=is_large), Snapper.of(streets, max_snap)
    for part in each(lambda load: snapper(narrowed(load())), placed.unplaced):
        placing.add(part)
    # Placing adds the streets' notes again.
    again = placing.finish(replace(head, notes=head.notes[len(streets.notes) :]), max_snap)
    return again if is_large else again.whole


def _period(planned: Plan, client: Any) -> tuple[np.datetime64, np.datetime64] | None:
    """Go through the events for their first and last day alone."""
    if not isinstance(planned.converter.head.dating, EventDates):
        return None
    return period_of_input(read_in_parts([replace(planned, log=Log(quiet=True))], len, lambda _: None, client))


def place_at_random(streets: StreetNetwork, n: int, seed: int) -> PlacedEvents:
    """Spread `n` events in proportion to the weighted length, in rows of random order."""
    random = np.random.default_rng(seed)
    graph = streets.graph if streets.strata is None else streets.strata.assumed(streets.graph)
    edge, offset = random_places(graph, n, random)
    x, y = streets.shapes.points(edge, offset).T
    order = random.permutation(n)
    rows = EventTable("the random events", n, np.arange(n), x[order], y[order], streets.crs, np.ones(n, np.int64))
    spots = _Landings(np.zeros(n, np.int8), edge[order], offset[order], np.zeros(n), rows.count, None)
    places, (snapping,) = _gathered(streets, [Held(spots)], Held, has_controls=False)
    return PlacedEvents(streets, places, rows, *snapping()[1:])


class _Placing:
    """Takes the snapped parts of a table, and then places them. Those of one that `is_large` wait in files."""

    def __init__(self, streets: StreetNetwork, *, is_large: bool) -> None:
        self._streets = streets
        # What lasts has a file of its own, so that the other can go.
        self._keep: Callable[[Any], Any] = Shelf().put if is_large else Held
        self._lay_aside: Callable[[Any], Any] = Shelf().put if is_large else Held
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
        outline = None
        if "outline" not in head.parameters.get("keep_rows", ()):
            outline = find_outline(streets.graph, streets.shapes, self._inside, bounded=streets.area is not None)
        tallies, spots = zip(*each(partial(self._sifted, outline), range(len(self._tables))), strict=True)
        self._inside.clear()
        head = replace(head, notes=streets.notes + head.notes, parameters={**head.parameters, "max_snap": max_snap})
        warnings = (*head.warnings, *check_left(streets, head, left := sum(tallies, Tally())))
        loaded = (part() for part in spots)
        if (homes := homes_in_busiest_class(streets, ((s.edge, s.offset, s.count) for s in loaded))) is not None:
            spots = tuple(partial(_at_home, homes.moved, part) for part in spots)
        places, snappings = _gathered(streets, spots, self._keep, has_controls=head.case is not None)
        rows = Rows(head, left, list(map(_StoredPart, self._tables, snappings)))
        return StoredEvents(
            streets, places, rows, warnings=warnings, unplaced=() if head.when is None else self._tables
        )

    def _sifted(self, outline: Outline | None, part: int) -> tuple[Tally, Callable[[], _Landings]]:
        outside, events = self._outside[part](), self._inside[part]()
        fate = fates(outside, events, outline)
        rows = in_use(self._tables[part](), fate)
        used = slice(None) if len(rows) == len(events.x) else fate[~outside] == 0
        spots = _Landings(fate, events.edge[used], events.offset[used], events.distance[used], rows.count, rows.case)
        return rows.tally, self._lay_aside(spots)


def _at_home(moved: Callable[[Ints, Floats], tuple[Ints, Floats]], part: Callable[[], _Landings]) -> _Landings:
    spots = part()
    edge, offset = moved(spots.edge, spots.offset)
    return spots._replace(edge=edge, offset=offset)


def _gathered(
    streets: StreetNetwork, parts: Sequence[Callable[[], _Landings]], keep: Callable[[Any], Any], *, has_controls: bool
) -> tuple[Places, list[Any]]:
    """Return the distinct places, and for each part what loads the fate, place and distance of its rows."""
    loaded = (part() for part in parts)
    first, offsets = distinct_places(((spots.edge, spots.offset) for spots in loaded), len(streets.graph.length))

    def located(part: Callable[[], _Landings]) -> tuple[_Landings, Ints]:
        spots = part()
        return spots, places_of(first, offsets, spots.edge, spots.offset)

    # These become running totals, which have a leading 0.
    points, snappings = np.zeros(len(offsets) + 1), []
    cases = np.zeros_like(points) if has_controls else points
    for spots, place in each(located, parts):
        np.add.at(points[1:], place, spots.count.astype(float))
        if spots.case is not None:
            np.add.at(cases[1:], place[spots.case], spots.count[spots.case].astype(float))
        snappings.append(keep((spots.fate, place, spots.distance)))
    for totals in (points, cases) if has_controls else (points,):
        np.cumsum(totals, out=totals)
    return Places(first, edges_of(first), offsets, cases, points), snappings
