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
from netspot.events.plan import Plan, each
from netspot.events.reading import plan_inputs, read_in_parts
from netspot.events.span import period_of_input
from netspot.events.table import EventTable, RowPart, Rows, Tally
from netspot.messages import Text
from netspot.network.streets import StreetNetwork
from netspot.overlay.gathering import distinct_places, edges_of, places_of
from netspot.overlay.leaving_out import Border, check_left, fates, in_use
from netspot.overlay.outline import Outline, Snapped, find_outline
from netspot.overlay.snapping import Snapper, homes_in_busiest_class
from netspot.runtime.progress import stage
from netspot.runtime.shelf import Held, Shelf
from netspot.traversal.graph import Places
from netspot.traversal.sampling import random_places


@dataclass(frozen=True, eq=False)
class Placed(ABC):
    """The distinct `places` of events on the `streets`, and the `warnings` that reading and snapping them gave."""

    streets: StreetNetwork
    places: Places
    warnings: tuple[Text, ...] = field(default=(), kw_only=True)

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
        columns = zip(*(part.snapping() for part in self.parts), strict=True)
        fate, place, distance = (pieces[0] if len(pieces) == 1 else np.concatenate(pieces) for pieces in columns)
        # Placing these again adds the streets' notes again.
        unplaced = None if table.when is None else replace(table, notes=table.notes[len(self.streets.notes) :])
        rows = in_use(table, fate)
        return PlacedEvents(self.streets, self.places, rows, place, distance, unplaced, warnings=self.warnings)


def read_and_place(streets: StreetNetwork, source: Any, options: ReadOptions, max_snap: float, client: Any) -> Placed:
    """Read events and place them. The rows of a large input go to a temporary file, a part at a time."""
    plans = plan_inputs(source, options, lean=True, client=client)
    if streets.depends_on_period and (period := _period(plans[0], client)):
        streets = streets.for_period(*period)
    is_large = any(len(planned.jobs) > 1 for planned in plans)
    placing = _Placing(streets, Shelf().put, Shelf().put) if is_large else _Placing(streets, Held, Held)
    head = read_in_parts(plans, Snapper.of(streets, max_snap), placing.add, client, "Snapping events")
    del plans  # They hold all cells.
    with stage("Sorting events along the streets"):
        placed = placing.finish(head, max_snap)
    return placed if is_large else placed.whole


def place_events(streets: StreetNetwork, table: EventTable, max_snap: float) -> PlacedEvents:
    """Snap events to the streets, leaving out those that have none."""
    placing = _Placing(streets, Held, Held)
    placing.add(Snapper.of(streets, max_snap)(table))
    return placing.finish(table, max_snap).whole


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
        parts = list(map(_StoredPart, self._tables, snappings))
        return StoredEvents(streets, places, head, left, parts, warnings=warnings)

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
