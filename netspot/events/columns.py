"""Which columns have to be read: those that the options name, and those among which a file's schema will choose."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from netspot.errors import InputError
from netspot.events.conditions import DATE_PARTS, Condition, parse_condition
from netspot.events.coordinates.infer import coordinate_columns
from netspot.events.dates.names import candidate_columns, part_columns
from netspot.events.dates.parse import parse_dates
from netspot.events.identifiers import Identifier, candidate_identifiers
from netspot.events.options import ReadOptions
from netspot.events.sources import EventFile, Source
from netspot.events.weights import Weighting, parse_weight
from netspot.io.columns import find_column, listed, plain

ROLES = ("where", "cases", "target")


@dataclass(frozen=True, eq=False)
class NamedColumns:
    """What the options ask of an input's columns. `conditions` has one for each of the `ROLES` that is given."""

    conditions: dict[str, Condition]
    weight: Weighting | None
    count: Any
    keep: list[Any]
    identifier: Identifier
    coordinates: list[Any]
    time: Any

    @classmethod
    def of(cls, source: Source, options: ReadOptions) -> Self:
        """Find the columns by their names. Every file must have them, but for the coordinates and the dates."""
        columns, name = source.columns, source.name
        present = {plain(column) for column in columns}

        def found(keyword: str, names: list[Any]) -> list[Any]:
            if None in names or (options.of_controls and not present.issuperset(map(plain, names))):
                return []
            return [find_column(columns, str(given).strip(), keyword, name) for given in names]

        typed = str([options.where, options.cases, options.target]).casefold()
        comparable = [*columns, *(part for part in DATE_PARTS if part not in present and part in typed)]
        conditions = {role: parse_condition(getattr(options, role), role, comparable, name) for role in ROLES}
        is_list = isinstance(options.id, list | tuple)
        identifier = list(options.id) if is_list else [options.id]
        if not is_list and options.id is not None and plain(options.id) not in present:
            identifier = str(options.id).split(",")
        asked = cls(
            conditions={role: condition for role, condition in conditions.items() if condition},
            weight=parse_weight(options.weight, columns, name),
            count=next(iter(found("count", [options.count])), None),
            keep=found("keep", options.keep),
            identifier=tuple(found("id", identifier)),
            coordinates=found("x", [options.x]) + found("y", [options.y]),
            time=next(iter(found("time", [options.time])), None),
        )
        compared = [column for role, column in asked.judged if role not in ROLES or plain(column) not in DATE_PARTS]
        for file in source.files:
            for column in (*compared, *asked.keep, *asked.identifier):
                if column not in file.own:
                    raise InputError(
                        f"{name}: the files disagree. {file.name} has no column {column!r}, which others have. Its "
                        f"columns: {listed(file.columns)}. Give the column the same name in every file."
                    )
        return asked

    @property
    def judged(self) -> list[tuple[str, Any]]:
        """The role and the name of each column whose distinct values are judged."""
        pairs = [(role, column) for role, condition in self.conditions.items() for column in condition.columns]
        pairs += [] if self.weight is None else [("weight", self.weight.column)]
        return pairs + ([] if self.count is None else [("count", self.count)])


@dataclass(frozen=True, eq=False)
class Candidates:
    """What one file's columns may be for.

    Attributes
    ----------
    given, coordinates
        Its geometry or the two columns that were named, if any, and all that may hold the places.
    dates, outranked
        Those that may hold the dates, and others that hold dates too.
    first
        That in which a row of totals would say so.
    names
        All that have to be read.
    """

    given: list[Any]
    coordinates: list[Any]
    dates: list[Any]
    outranked: list[Any]
    identifiers: list[Identifier]
    judged: list[Any]
    first: Any
    names: list[Any]

    @classmethod
    def of(cls, file: EventFile, asked: NamedColumns, options: ReadOptions) -> Self:
        """Go by the names and the first rows."""
        given = [] if file.geometry is None else [file.geometry]
        if len(asked.coordinates) == 2 and all(column in file.own for column in asked.coordinates):
            given = asked.coordinates
        coordinates = given or coordinate_columns(file.first_rows)
        dates, outranked = ([asked.time], []) if asked.time in file.own else candidate_columns(file.first_rows)
        if options.pattern is not None and asked.time not in file.own:
            plain_cells = file.first_rows.select_dtypes(exclude="geometry").items()
            fitting = {name: ~np.isnat(parse_dates(cells, None, options.pattern).values) for name, cells in plain_cells}
            dates = list(
                dict.fromkeys([*dates, *(name for name, fits in fitting.items() if fits.any() and fits.mean() > 0.5)])
            )
        identifiers = [asked.identifier] if asked.identifier else []
        if not (identifiers or options.every_row or asked.count is not None):
            identifiers = candidate_identifiers(file.columns)
        judged = list(dict.fromkeys(column for _, column in asked.judged if column in file.own))
        first = next(iter(file.columns), None) if len(given) != 1 and options.drops("totals") else None
        parts = [part for column in dates for part in part_columns(column, file.columns).values()]
        names = [
            *coordinates,
            *judged,
            *asked.keep,
            *dates,
            *parts,
            *(name for one in identifiers for name in one),
            first,
        ]
        names = [name for name in dict.fromkeys(names) if name is not None]
        return cls(given, coordinates, dates, outranked, identifiers, judged, first, names)
