"""Reading events, in whatever form, into an `EventTable`: sniff a sample, choose columns, read, convert, filter."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from netspot.arrays import Bools
from netspot.events.cells import in_one_zone, typed
from netspot.events.choice import ChosenColumns
from netspot.events.coordinates import Coordinates
from netspot.events.loaded import LoadRecord, number_rows
from netspot.events.locating import located, usable
from netspot.events.opened import NOT_MATCHING, OpenedEvents, counts_of, without_faulty
from netspot.events.options import ReadOptions, reading_among
from netspot.events.table import EventTable
from netspot.events.totals import labeled_as_totals, summing_the_others, without_totals
from netspot.events.window import within
from netspot.options import documented
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import stage


@within_threads
@documented()
def load_events(
    events: Any,
    *,
    x: str | None = None,
    y: str | None = None,
    events_crs: Any = None,
    where: Any = None,
    count: str | None = None,
    keep: Any = None,
    since: Any = None,
    until: Any = None,
    time: str | None = None,
    date_order: str | None = None,
    every_row: bool = False,
    threads: int | None = None,
) -> gpd.GeoDataFrame:
    """Read events as points, to look at them or filter them before an analysis.

    The frame remembers its `count`, `keep` and dates, and the rows that were dropped, so that a result made from it
    accounts for every row of the input, also after the frame is filtered. An analysis does not need this step: it
    takes a path too.

    {parameters}

    Returns
    -------
    geopandas.GeoDataFrame
        The rows in use, with all of their columns, indexed by their position among the input's data rows.

    Raises
    ------
    InputError
        If the file cannot be read, or holds no coordinates.

    Examples
    --------
    The coordinates are found by their names, and a row without any is left out:

    >>> import netspot, pandas
    >>> table = pandas.DataFrame({"lon": [-122.33, None, -122.31], "lat": [47.61, None, 47.62], "hurt": [0, 1, 2]})
    >>> table.to_csv("crashes.csv", index=False)
    >>> crashes = netspot.load_events("crashes.csv")
    >>> crashes.index.tolist(), crashes.crs.to_epsg()
    ([0, 2], 4326)
    >>> len(netspot.load_events("crashes.csv", where="hurt>=1"))
    1

    References
    ----------
    In the manual: docs/inputs.md.
    """
    options = ReadOptions(**reading_among(locals()))
    frame, table = _read(OpenedEvents.of(events, options), all_columns=True)
    frame = frame.drop(columns=[getattr(frame, "active_geometry_name", None), "geometry"], errors="ignore")
    columns = {name: typed(values, as_written=name in table.kept) for name, values in frame.loc[table.row].items()}
    if not isinstance(events, pd.DataFrame):
        columns = {name: in_one_zone(values) for name, values in columns.items()}
    points = gpd.points_from_xy(table.x, table.y, crs=table.crs)
    loaded = gpd.GeoDataFrame(pd.DataFrame(columns, index=pd.Index(table.row, name="row")), geometry=points)
    LoadRecord(table).attach(loaded)
    return loaded


def read_events(source: Any, **reading: Any) -> EventTable:
    """Read events and their controls, with the keywords of `ReadOptions`."""
    return read_whole(*open_inputs(source, ReadOptions(**reading)))


def open_inputs(source: Any, options: ReadOptions, client: Any = None) -> list[OpenedEvents]:
    """Open the events, and then any file of controls."""
    with stage("Opening the events"):
        events = OpenedEvents.of(source, options, client)
        if options.controls is None:
            return [events]
        return [events, OpenedEvents.of(options.controls, options.for_controls(), client)]


def read_whole(events: OpenedEvents, controls: OpenedEvents | None = None) -> EventTable:
    """Read all rows at once."""
    with stage("Reading events"):
        table = _read(events)[1]
        return table if controls is None else table.with_controls(_read(controls)[1])


def _read(opened: OpenedEvents, *, all_columns: bool = False) -> tuple[pd.DataFrame, EventTable]:
    """Return the columns that were read, indexed by row, and the events."""
    chosen, name, order = opened.chosen, opened.table.name, opened.options.date_order
    frame = opened.table.read(opened.table.columns if all_columns else chosen.names)
    if not len(frame):
        raise opened.no_rows()

    # Masks go by the order and the index of the user's own frame, so conditions come before the rows are numbered.
    wanted, where_notes = chosen.where.matching(frame, name, order)
    case, case_notes = chosen.cases.matching(frame, name, order)
    target, target_notes = chosen.target.matching(frame, name, order)
    frame, by_row, table = number_rows(frame, opened.table, opened.record)
    found = opened.coordinates(frame)
    totals, table = _totals(frame, chosen, found), opened.described(table, frame, found)
    table = replace(
        table,
        count=counts_of(frame, chosen.count, totals, table),
        kept=pd.DataFrame({column: typed(frame[column], as_written=True).copy() for column in chosen.keep}),
        case=case[by_row] if chosen.cases else None,
        target=target[by_row] if chosen.target else None,
        notes=(*table.notes, *where_notes, *case_notes, *target_notes),
    )

    faulty_rows = table.row[np.broadcast_to(found.faulty, len(table))]
    table = without_totals(table, totals).drop(~wanted[by_row][~totals], NOT_MATCHING)
    table = without_faulty(within(table, *opened.window), faulty_rows, chosen)
    table = located(usable(table), found, opened.options).told()
    if chosen.weight is not None and len(table):
        weight, notes = chosen.weight.weights(frame, pd.Index(table.row), name)
        table = replace(table, weight=weight, notes=(*table.notes, *notes))
    table.check_targets()
    return frame, table


def _totals(frame: pd.DataFrame, chosen: ChosenColumns, found: Coordinates) -> Bools:
    if chosen.first is None:
        return np.zeros(len(frame), dtype=bool)
    totals = labeled_as_totals(frame[chosen.first])
    return totals if chosen.count is None else totals | summing_the_others(frame[chosen.count], found.x, found.y)
