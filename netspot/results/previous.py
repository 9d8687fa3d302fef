"""Comparing a list with an earlier one: which places are new, which have stayed, and which have left."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from pyproj import CRS

from netspot.arrays import Floats, Ints, Objects
from netspot.errors import InputError, warn
from netspot.io.crs import transform_shapes
from netspot.io.exports import read_parquet
from netspot.io.text import readable
from netspot.messages import Message, Text, joined
from netspot.messages.quantities import counted
from netspot.results.findings import Findings
from netspot.results.folder.manifest import FORMAT, RUN, is_sound, is_unchanged, read_run, stored_name
from netspot.results.folder.swap import locked, settle
from netspot.results.public import Result, findings_of
from netspot.results.view import Column, Form

# Two places are the same if they share this much of the smaller one's ground.
_SHARED = 0.2
# Lines lie on each other within so many meters, or this share of their length.
_BESIDE, _BESIDE_SHARE = 2.0, 0.05
# An alarm continues one that ended up to a step, or so many days, before it began.
_PAUSE = 7
_NAMED = 5
_BEFORE = Column("previous_rank", "Rank before", Form.EARLIER)


@dataclass(frozen=True, eq=False)
class Previous:
    """The `places` of an earlier result that is called `name`, or None and a `warning` if there is none yet."""

    name: str | None
    places: gpd.GeoDataFrame | None
    of_alarms: bool
    method: str = ""
    warning: Text = ""

    @classmethod
    def read(cls, source: Any, *, of_alarms: bool = False) -> Self | None:
        """Read the list of a folder or a result, if one is given. A list `of_alarms` must have their dates."""
        if source is None:
            return None
        if isinstance(source, Result):
            name, run, places = None, source.run, source.hotspots
            is_list = findings_of(source).view.lists_places
        elif isinstance(source, str | Path):
            folder = Path(source).expanduser()
            name = readable(folder.resolve().name)
            if folder.is_file():
                raise InputError(Message("--previous takes a result's folder, and {given} is a file.", given=source))
            if (found := _stored_list(folder)) is None:
                _check_unused(folder)
                none = Message("[[{folder} holds no earlier result yet, so every place counts as new.]]", folder=source)
                return cls(name, None, of_alarms, warning=warn(none))
            run, places = found
            # Format 1 stored no view, and only its curve had a p-value as a whole.
            view = run.get("view") or {"columns": "p_value" not in run}
            is_list = bool(view.get("columns")) and not view.get("main")
        else:
            raise InputError(Message("--previous takes a folder or a result, not {kind}.", kind=type(source).__name__))
        method = str(run.get("method"))
        if not is_list or (of_alarms and "recurrence_days" not in places):
            lacks = "alarms" if of_alarms else "places"
            cause = "--previous is a result of {method}, which has no {lacks} to compare with."
            raise InputError(Message(cause, method=method, lacks=lacks))
        return cls(name, places, of_alarms, method)


def _stored_list(folder: Path) -> tuple[dict[str, Any], gpd.GeoDataFrame] | None:
    """Return a folder's run.json and its list, without its many events, or None if nothing has been saved there."""
    name = stored_name("hotspots")
    with ExitStack() as stack:
        with suppress(OSError):
            if folder.is_dir():
                stack.enter_context(locked(folder))
                settle(folder)
        if not (folder / RUN).exists() and not (folder / name).exists():
            return None
        run = read_run(folder)
        with suppress(OSError, ValueError, KeyError, pa.ArrowException):
            if run is not None and run["format"] <= FORMAT and is_sound(run):
                is_whole = "checksums" not in run or is_unchanged(folder / name, run["checksums"][name])
                if is_whole and {"rank", "geometry"} <= set(places := read_parquet(folder / name)):
                    return run, places
    raise InputError(Message("--previous: the result in {folder} is damaged, or of a newer netspot.", folder=folder))


def _check_unused(folder: Path) -> None:
    """Refuse a study's folder, whose results lie a level down: it must not pass for a first run."""
    if inner := sorted(path.parent.name for path in folder.glob(f"*/{RUN}") if path.parent.name[0] != "."):
        cause = "{folder} holds no result of its own. Give --previous one of the folders in it: {inner}."
        raise InputError(Message(cause, folder=folder, inner=", ".join(inner[:_NAMED])))


def compared(findings: Findings, previous: Previous | None) -> Findings:
    """Return findings whose list has its `previous_rank`. An alarm has one only if it goes on from an earlier one."""
    if previous is None:
        return findings
    now, view, is_alarm = findings.hotspots, findings.view, previous.of_alarms
    before = now[:0] if previous.places is None else previous.places
    new, old = _pairs(findings, before)
    if is_alarm:
        period = findings.run["period"]
        step_days = (np.ptp(_days(pd.DataFrame([period]))) + 1) / period["steps"]
        (start, end), (began, ended) = (_days(table) for table in (now, before))
        goes_on = (start[new] - ended[old] <= 1 + max(step_days, _PAUSE)) & (end[new] >= began[old])
        new, old = new[goes_on], old[goes_on]
    rank, ranks = np.zeros(len(now), np.int64), before["rank"].to_numpy(np.int64)
    stayed, best = np.unique(new, return_index=True)
    rank[stayed] = ranks[old[best]]
    fresh, left = now[rank == 0], before[~np.isin(np.arange(len(before)), old)]

    table = now.copy()
    table.insert(len(table.columns) - 1, "previous_rank", pd.arrays.IntegerArray(rank, rank == 0))
    run = findings.run | {"parameters": findings.run["parameters"] | {"previous": previous.name}}
    run["previous"] = {
        "found": previous.places is not None,
        "new": fresh["rank"].tolist(),
        "left": [{"rank": int(rank), "name": name} for rank, name in zip(left["rank"], _names(left), strict=True)],
    }
    if is_alarm:
        table.insert(len(table.columns) - 1, "continues", rank > 0)
        run["new"] = None if run["found"] is None else bool(len(fresh))
    explained = "is that of the alarm that it continues." if is_alarm else "is its rank on the earlier list."
    view = replace(view, columns=(*view.columns, _BEFORE), glossary=(*view.glossary, (_BEFORE.title, explained)))
    said = findings.sentences
    if previous.places is None:
        notes = [*said["notes"], "There was no earlier list to compare with."]
        return replace(findings, hotspots=table, run=run, view=view).saying(
            notes=notes, warnings=[*said["warnings"], previous.warning]
        )
    change = (_alarms_changed if is_alarm else _list_changed)(len(now), len(fresh), len(left))
    named = " ".join(filter(None, (_named("New", fresh), _named("No longer listed", left, "was "))))
    view = replace(view, finding=_followed(view.finding, change), order=_followed(view.order, named))
    # What stands beside the list is known by being the view's `order`.
    tested = [text for text in said["tested"] if text != findings.view.order] + [view.order] * bool(view.order)
    cautions = [*said["cautions"], *_other_method(findings, previous)]
    return replace(findings, hotspots=table, run=run, view=view).saying(tested=tested, cautions=cautions)


def _pairs(findings: Findings, before: gpd.GeoDataFrame) -> tuple[Ints, Ints]:
    """Return the rows of the new list and of the old one that are the same place, the best matches first."""
    now = findings.hotspots
    sites = next((part for part in findings.parts.values() if "site_id" in part), None) if "site_id" in now else None
    if (now.crs is None) != (before.crs is None):
        raise InputError(Message("Only one of this result and --previous has a CRS, so no place can be matched."))
    crs = None if findings.run["crs"] is None else CRS(findings.run["crs"])
    shapes, earlier = (transform_shapes(table.geometry.to_numpy(), table.crs, crs) for table in (now, before))
    known = np.zeros(len(before), dtype=bool)
    by_id = np.full(len(before), -1)
    if sites is not None and "site_id" in before:
        # Where the streets were redrawn, a site's identifier is gone, and its ground decides.
        known, by_id = before["site_id"].isin(sites["site_id"]), pd.Index(now["site_id"]).get_indexer(before["site_id"])
    others, same = np.flatnonzero(~known & np.isfinite(shapely.length(earlier))), np.flatnonzero(by_id >= 0)
    new, old = _overlapping(shapes, earlier[others])
    return np.concatenate([by_id[same], new]), np.concatenate([same, others[old]])


def _overlapping(shapes: Objects, earlier: Objects) -> tuple[Ints, Ints]:
    """Return the pairs that share enough ground, those that share the most first. Streets that only cross do not."""
    is_line = shapely.get_dimensions(earlier) == 1
    width = np.minimum(_BESIDE, _BESIDE_SHARE * shapely.length(earlier))
    ground = np.where(is_line, shapely.buffer(earlier, width, cap_style="flat"), shapely.make_valid(earlier))
    new, old = shapely.STRtree(ground).query(shapes, predicate="intersects")
    # Of a line and a polygon, the line is the smaller, and is measured.
    line_is_old = is_line[old] & (shapely.get_dimensions(shapes[new]) == 2)
    common = shapely.intersection(shapes[new], np.where(line_is_old, earlier[old], ground[old]))
    sizes = np.array([_size(shapes[new]), _size(earlier[old])])
    alike = shapely.get_dimensions(shapes[new]) == shapely.get_dimensions(earlier[old])
    smaller = np.where(alike, sizes.min(axis=0), np.where(line_is_old, sizes[1], sizes[0]))
    shared = _size(common)
    order = np.lexsort((old, -shared.round(3)))
    order = order[(shared >= _SHARED * smaller)[order]]
    return new[order], old[order]


def _size(shapes: Objects) -> Floats:
    size: Floats = np.where(shapely.get_dimensions(shapes) == 2, shapely.area(shapes), shapely.length(shapes))
    return size


def _days(alarms: pd.DataFrame) -> Ints:
    """Return the days on which the alarms start, and those on which they end."""
    return np.array([alarms[name].astype(str).tolist() for name in ("start", "end")], "M8[D]").astype(np.int64)


def _names(places: pd.DataFrame) -> list[str]:
    """Return each place's name, or an empty text. The first releases named a place by its streets alone."""
    column = next((name for name in ("name", "streets") if name in places), None)
    return [""] * len(places) if column is None else places[column].fillna("").tolist()


def _named(label: str, places: pd.DataFrame, was: str = "") -> str:
    first = places[:_NAMED]
    ranks = (f"{was}rank {rank:,}" for rank in first["rank"])
    named = [f"{name} ({rank})" if name else rank for name, rank in zip(_names(first), ranks, strict=True)]
    more = f"; and {len(places) - _NAMED:,} more" if len(places) > _NAMED else ""
    return f"{label}: {'; '.join(named)}{more}." if named else ""


def _list_changed(listed: int, new: int, left: int) -> str:
    if not new and not left:
        return "Since the earlier list, no place is new and none has left."
    came = f"{counted(new, 'place')} of the {listed:,} {'is' if new == 1 else 'are'} new" if new else "no place is new"
    return (
        f"Since the earlier list, {came}, and {f'{left:,}' if left else 'none'} {'have' if left > 1 else 'has'} left."
    )


def _alarms_changed(listed: int, new: int, left: int) -> str:
    said = [f"{counted(new, 'alarm')} {'is' if new == 1 else 'are'} new" if new else "No alarm is new"]
    if stayed := listed - new:
        said.append(f"{stayed:,} {'continues an earlier one' if stayed == 1 else 'continue earlier ones'}")
    if left:
        said.append(f"{counted(left, 'earlier one')} {'has' if left == 1 else 'have'} ended")
    return f"{'; '.join(said)}."


def _other_method(findings: Findings, previous: Previous) -> list[str]:
    if previous.method == findings.run["method"]:
        return []
    return [f"The earlier list was made by {previous.method}, so places may come and go for that reason alone."]


def _followed(text: Text, sentence: str) -> Text:
    return joined([text, sentence]) if isinstance(text, Message) else f"{text} {sentence}".strip()
