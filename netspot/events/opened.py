"""An input of events that has been opened, and the steps that are alike whether it is read whole or in parts."""

from dataclasses import dataclass, replace
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from netspot.arrays import Bools, Ints
from netspot.errors import InputError
from netspot.events.choice import ChosenColumns, choose_columns
from netspot.events.coordinate_choice import find_coordinates
from netspot.events.coordinates import Clues, Coordinates, from_points
from netspot.events.counts import read_counts
from netspot.events.dates import DateColumns
from netspot.events.loaded import LoadRecord
from netspot.events.options import ReadOptions
from netspot.events.sources import list_inputs, open_events
from netspot.events.table import EventTable
from netspot.events.window import parse_window
from netspot.io.crs import parse_crs
from netspot.io.limits import files_of
from netspot.io.tables import Table

UNREADABLE = "with unreadable coordinates"
NOT_ONE_POINT = "with a geometry that is not one point"
NOT_MATCHING = "not matching --where"
OUTSIDE = "outside the boundary"


@dataclass(frozen=True, eq=False)
class OpenedEvents:
    """A `table` made of these `inputs`, with the `options` fitted to it and the columns `chosen`, but not yet read.

    `window` has the first and the last instant to keep, and `record` is that of a frame from `load_events`.
    """

    inputs: list[Any]
    table: Table
    record: LoadRecord | None
    options: ReadOptions
    chosen: ChosenColumns
    window: tuple[np.datetime64 | None, np.datetime64 | None]

    @classmethod
    def of(cls, source: Any, options: ReadOptions, client: Any = None) -> Self:
        """Open files, frames or an array."""
        window, inputs = parse_window(options.since, options.until, options.date_order), list_inputs(source)
        table, record = open_events(source, inputs, options, client), LoadRecord.of(source)
        options = options.fitted(table.columns, {} if record is None else record.table.parameters)
        chosen = choose_columns(table, options)
        table.require(chosen.required)
        return cls(inputs, table, record, options, chosen, window)

    @property
    def clues(self) -> Clues:
        """What is known of the coordinates before they are read."""
        crs = None if self.options.events_crs is None else parse_crs("events_crs", self.options.events_crs)
        return Clues(self.table.name, crs, self.options.near)

    def no_rows(self) -> InputError:
        """Return the error for an input without rows."""
        return InputError(f"{self.table.name} has no rows of events.")

    def coordinates(self, frame: pd.DataFrame) -> Coordinates:
        """Choose and read the coordinates of a frame of the chosen columns."""
        if self.chosen.geometry is not None:
            return from_points(gpd.GeoSeries(frame[self.chosen.geometry]), self.table.name)
        return find_coordinates(frame, self.table, self.options.x, self.options.y, self.clues)

    def described(self, table: EventTable, frame: pd.DataFrame, found: Coordinates) -> EventTable:
        """Return a table of the frame's rows with their coordinates and raw dates, and all that describes them."""
        chosen, options, record = self.chosen, self.options, self.record
        parameters = {
            "events": table.source,
            "x": options.x,
            "y": options.y,
            "events_crs": None if options.events_crs is None else str(options.events_crs),
            "where": chosen.where.described(),
            "count": options.count,
            "keep": options.keep,
            "cases": chosen.cases.described() or None,
            "since": table.parameters.get("since") if options.since is None else str(options.since),
            "until": table.parameters.get("until") if options.until is None else str(options.until),
            "time": options.time,
            "date_order": options.date_order,
            "every_row": bool(options.every_row),
            "target": chosen.target.described() or None,
            "weight": options.weight,
        }
        dates = DateColumns(
            source=self.table.name if record is None else record.table.source,
            cells=frame[list(dict.fromkeys(chosen.dates + chosen.date_parts))].copy(),
            candidates=chosen.dates,
            all_columns=self.table.columns,
            named=options.time is not None,
            order=options.date_order,
            lacking=self.table.lacking,
            unfiltered=None if record is None else record.table.date_columns[0],
        )
        return replace(
            table,
            x=found.x,
            y=found.y,
            crs=None if chosen.geometry is None else frame[chosen.geometry].array.crs,
            date_columns=(dates,),
            notes=(*table.notes, *found.notes),
            parameters=parameters,
            files=files_of(*self.inputs) + (() if record is None else record.table.files),
        )


def counts_of(frame: pd.DataFrame, column: Any, totals: Bools, table: EventTable) -> Ints:
    """Return the events that each row stands for. The rows of `totals` are not looked at."""
    count = np.ones(len(frame), np.int64)
    if column is not None:
        count[~totals] = read_counts(frame[column][~totals], table.parameters["count"], table.source)
    return count


def without_faulty(table: EventTable, rows: Ints, chosen: ChosenColumns) -> EventTable:
    """Drop those of the `rows` that are left, which hold something other than a place."""
    return table.drop(np.isin(table.row, rows), UNREADABLE if chosen.geometry is None else NOT_ONE_POINT)
