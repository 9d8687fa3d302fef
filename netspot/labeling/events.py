"""Finding a result's events among the rows of a user's frame, whose index and order may say nothing of them.

A hotspot depends on where an event is, and for some methods on when. So rows are recognized by those, after the
analysis's conditions have been applied again. Where a condition cannot be, as a mask cannot, they go by their numbers,
which must then be borne out by their coordinates.
"""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from netspot.arrays import Floats, Ints
from netspot.errors import InputError
from netspot.events.conditions import A_MASK
from netspot.events.dates.periods import parse_period
from netspot.events.options import ReadOptions
from netspot.events.reading import plan_inputs, read_whole
from netspot.events.table import FILTERED, NO_COORDINATES, NOT_MATCHING, REPEATED, TOO_EARLY, TOO_LATE, EventTable
from netspot.io.crs import Extent, transform
from netspot.results.findings import Findings

# Coordinates are the same within this share of their size, as after another parser or a change of CRS.
_SAME = 1e-9
_REPEATED = ("count", "since", "until", "time", "date_order", "date_format", "timezone", "id", "every_row", "keep_rows")


def labeled(findings: Findings, frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of a frame with the `hotspot` of each row."""
    rank = _by_content(findings, frame) if len(frame) else np.empty(0, np.int64)
    if rank is None:
        rank = _by_number(findings, frame)
    copy = frame.copy()
    copy["hotspot"] = pd.arrays.IntegerArray(rank, rank == 0)
    return copy


def _by_content(findings: Findings, frame: pd.DataFrame) -> Ints | None:
    """Return each row's rank or 0, or None if coordinates, dates and conditions do not settle it."""
    parameters, dropped, events = findings.run["parameters"], findings.run["events"]["dropped"], findings.events
    where = parameters.get("where") or None
    if A_MASK in (where or ()) or FILTERED in dropped or (NOT_MATCHING in dropped and where is None):
        return None
    if (TOO_EARLY in dropped or TOO_LATE in dropped) and not (parameters.get("since") or parameters.get("until")):
        return None
    try:
        conditions = {name: parameters.get(name) for name in (*_REPEATED, "decimal")}
        if REPEATED not in dropped:
            conditions |= {"id": None, "every_row": True}
        table, xy, same = _read(findings, frame, where=where, **conditions)
        at = np.arange(len(table))
        if cut := parameters.get("test_since"):
            at = at[table.dates().values < parse_period(cut, "test_since", parameters.get("date_order")).first]
        known, asked = _places(events[["x", "y"]].to_numpy(), xy[at])
        if "start" in findings.hotspots:
            days = np.concatenate([pd.to_datetime(events["date"]).to_numpy(), table.dates().values[at]]).astype("M8[D]")
            known, asked = _dated(known, asked, pd.factorize(days.view(np.int64))[0])
    except InputError:
        return None

    # The last entry is for −1: a row that is like none of the events.
    rank = np.zeros(known.max() + 2, np.int64)
    rank[known] = _ranks(findings)
    times_known, times_asked = (np.bincount(key[key >= 0], minlength=len(rank)) for key in (known, asked))
    lost = sum(dropped.values()) - sum(
        dropped.get(why, 0) for why in (NOT_MATCHING, TOO_EARLY, TOO_LATE, NO_COORDINATES, REPEATED)
    )
    strangers = np.count_nonzero(asked < 0)
    if strangers > lost or strangers == len(asked) or (times_asked > times_known).any():
        return None
    if (rank[known] != _ranks(findings)).any():
        return None
    labels = np.zeros(len(frame), np.int64)
    labels[table.row[at]] = rank[asked]
    # The other rows of an event are where it is.
    labels[same.index.to_numpy(np.int64)] = labels[same.to_numpy()]
    return labels


def _by_number(findings: Findings, frame: pd.DataFrame) -> Ints:
    """Return each row's rank or 0, where its position or its index is evidently its number in the input."""
    read, events = findings.run["events"]["read"], findings.events
    table, found, _ = _read(findings, frame, every_row=True, keep_rows="all")
    xy, known = np.full((len(frame), 2), np.nan), events[["x", "y"]].to_numpy()
    xy[table.row] = found
    numberings = [np.arange(read)] if len(frame) == read else []
    if pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique and not frame.index.hasnans:
        numberings.append(frame.index.to_numpy(np.int64))
    labelings = []
    for number in numberings:
        event = pd.Index(events["row"]).get_indexer(number)
        used = event >= 0
        # Nothing bears out the number of a row that was not used, so only a whole input may have such rows.
        is_whole = used.sum() == len(events) or used.all() or (frame.index.name == "row" and used.any())
        if is_whole and np.allclose(xy[used], known[event[used]], rtol=0, atol=_tolerance(known)):
            labelings.append(np.where(used, _ranks(findings)[event], 0))
    if not labelings or not np.array_equal(labelings[0], labelings[-1]):
        raise InputError(
            f"The {len(frame):,} rows of this frame cannot be matched safely with the {read:,} that were analyzed, "
            f"of {findings.run['parameters']['events']}. Label the frame as it was then, with all of its rows in their "
            "order and with its coordinates, and sort or filter it afterwards."
        )
    return labelings[0]


def _ranks(findings: Findings) -> Ints:
    return np.asarray(findings.events["hotspot"].fillna(0), dtype=np.int64)


def _read(findings: Findings, frame: pd.DataFrame, **conditions: Any) -> tuple[EventTable, Floats, pd.Series]:
    """Read a frame as the events were read, with its rows numbered by position.

    Also return x and y in their CRS, and for each row of a merged event the row that stands for it.
    """
    parameters, crs = findings.run["parameters"], findings.hotspots.crs
    has_points = getattr(frame, "active_geometry_name", None) is not None
    is_named = any(parameters.get(name) is not None for name in ("x", "y"))
    columns = (
        {}
        if has_points and not (is_named and parameters.get("x") in frame)
        else {"x": parameters.get("x"), "y": parameters.get("y")}
    )
    has_crs = not columns and frame.crs is not None and parameters.get("events_crs") is None
    near = None if crs is None else Extent(tuple(findings.backdrop.total_bounds), crs)
    given = None if has_crs else "none" if crs is None else crs
    options = ReadOptions(events_crs=given, near=near, keep_far=True, **columns, **conditions)
    # A plain frame remembers nothing of how it was loaded.
    plain = (gpd.GeoDataFrame if has_points else pd.DataFrame)(frame).reset_index(drop=True)
    (planned,) = plan_inputs(plain, options, lean=False, quiet=True)
    table, merged = read_whole([planned]), planned.jobs[0].merged
    same = pd.Series(dtype=np.int64) if merged is None else merged["first"]
    return table, np.column_stack(transform(table.x, table.y, table.crs, crs)), same


def _tolerance(xy: Floats) -> float:
    return float(_SAME * np.abs(xy).max())


def _places(known: Floats, asked: Floats) -> tuple[Ints, Ints]:
    """Return a number for each known point, the same for equal ones, and that of each point asked about or −1."""
    number, distinct = pd.factorize(known[:, 0] + 1j * known[:, 1])
    found, finite = np.full(len(asked), -1), np.isfinite(asked).all(axis=1)
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]))
    nearest = tree.query(asked[finite], distance_upper_bound=_tolerance(known))[1]
    found[finite] = np.where(nearest < len(distinct), nearest, -1)
    return number, found


def _dated(known: Ints, asked: Ints, day: Ints) -> tuple[Ints, Ints]:
    """Return such numbers for pairs of a place and a `day`, which has a code for the known rows and the others."""
    pairs = np.concatenate([known, asked]) * (day.max() + 1) + day
    number, distinct = pd.factorize(pairs[: len(known)])
    return number, pd.Index(distinct).get_indexer(pairs[len(known) :])
