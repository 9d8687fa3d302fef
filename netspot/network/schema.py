"""How a street file is read: every guess about it is made here, once, and kept as a `Decision` that can be shown."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netspot import checks
from netspot.arrays import Bools, Ints, Objects
from netspot.errors import InputError, warn
from netspot.events.cells import trimmed
from netspot.events.conditions import parse_condition
from netspot.io.columns import find_column
from netspot.io.crs import DEGREES, Extent, looks_like_degrees, metric_crs, parse_crs, transform_shapes
from netspot.io.decisions import Decision
from netspot.io.gis import single_parts
from netspot.io.limits import MOST_LINES, check_size
from netspot.io.streets import NETWORK_TYPES, Layer, cell_text, listed_values, read_streets
from netspot.messages import Message, Text, option, typed_or_picked
from netspot.network.counts import TrafficCounts, counts_in, read_counts
from netspot.network.name_columns import find_name_columns, given_name_columns, street_names
from netspot.options import NETWORK_TYPE, NODE_TOLERANCE, SPLIT_CROSSINGS


@dataclass(frozen=True, kw_only=True)
class Asked:
    """The keywords of `load_network`, as they were given."""

    streets_crs: Any = None
    boundary: Any = None
    node_tolerance: float | str = NODE_TOLERANCE.default
    split_crossings: bool = SPLIT_CROSSINGS.default
    exposure: str | None = None
    exposure_file: Any = None
    exposure_year: int | None = None
    strata: str | None = None
    network_type: str = NETWORK_TYPE.default
    streets_where: Any = None
    street_name: Any = None
    street_id: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines:
    """The single lines that are streets, as `shapes` in the metric `crs`, with the `row` of the `table` of each.

    Attributes
    ----------
    layer, table
        What was read, and its columns with the named levels of its index.
    left_out
        The lines that do not meet the conditions, which are in `where`.
    names, classes, ids
        Text or None for each row. The last two are None if they were not asked for.
    counts
        The traffic counts, of the table or of a file of their own.
    """

    layer: Layer
    table: pd.DataFrame
    shapes: Objects
    row: Ints
    crs: CRS | None
    extent: Extent
    left_out: Objects
    where: list[str] | None
    names: Objects
    name_columns: list[str] | None
    classes: Objects | None
    ids: Objects | None
    counts: TrafficCounts | None
    notes: tuple[Text, ...]


def open_streets(source: Any, asked: Asked, decided: list[Decision]) -> Layer:
    """Read the streets' rows, and add to what was `decided`."""
    network_type = checks.one_of("network_type", asked.network_type, NETWORK_TYPES)
    layer = read_streets(source, network_type, tags_asked(asked))
    rows = f"{len(layer.frame):,} {'rows' if layer.topology is None else 'edges'}"
    if layer.part is None:
        decided.append(Decision("Streets", f"{layer.name}, {rows}"))
    else:
        why = typed_or_picked(f"To take another, write {layer.name}:LAYER.", "Another can be chosen under Files.")
        decided.append(Decision("Streets", f"{layer.name}, layer {layer.part}, {rows}", why))
    if layer.is_filtered:
        decided.append(Decision("Ways", f"those for {network_type}", options={"network_type": network_type}))
    elif network_type != NETWORK_TYPE.default:
        unused = Message(
            "--network-type={kind} was not used: it filters only OpenStreetMap's and Overture's own files, and all "
            "lines of {name} count. [[--streets-where chooses among them.]]",
            kind=network_type,
            name=layer.name,
        )
        layer = layer._replace(notes=(*layer.notes, warn(unused)))
    return layer


def tags_asked(asked: Asked) -> list[str]:
    """Return the columns that the options name. Of OpenStreetMap's countless tags, no others are read."""
    tags = [asked.exposure, asked.strata, asked.street_id, *_split(asked.street_name)]
    for given in asked.streets_where if isinstance(asked.streets_where, list | tuple) else [asked.streets_where]:
        if isinstance(given, str | dict):
            tags += [re.split("[=<>!≠≤≥]", given)[0].strip()] if isinstance(given, str) else list(given)
    return [str(tag) for tag in tags if tag]


def _split(names: Any) -> list[str]:
    given = [] if names is None else [names] if isinstance(names, str) else names
    return [name.strip() for text in given for name in str(text).split(",") if name.strip()]


def street_lines(layer: Layer, asked: Asked, decided: list[Decision]) -> Lines:
    """Settle the CRS, the streets to use and the meaning of the columns, and add to what was `decided`."""
    frame, source, notes = layer.frame, layer.name, list(layer.notes)
    levels = {name: frame.index.get_level_values(name) for name in frame.index.names if name and name not in frame}
    table = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    table = table.loc[:, ~table.columns.duplicated()].copy(deep=False)
    for name, values in levels.items():
        table[name] = values
    lines, row = single_parts(frame.geometry.to_numpy())
    if not len(lines):
        found = ", ".join(frame.geom_type.dropna().unique()) or "no geometry"
        raise InputError(f"{source} has no lines (it holds {found}). Give street center lines first, then the events.")
    check_size(source, len(lines), MOST_LINES, "lines")
    if unused := len(frame) - np.count_nonzero(np.bincount(row)):
        notes.append(f"{source}: {unused:,} rows hold no valid line, and were left out.")
        decided.append(Decision("Dropped", f"{unused:,} rows", "They hold no valid line."))

    given_crs = _given_crs(layer, lines, asked, decided, notes)
    kept, where = _meeting(table, asked.streets_where, source, decided, notes)
    kept, table = kept[row], table.reset_index(drop=True)
    if not kept.any():
        raise InputError(Message("No line of {source} meets --streets-where.", source=source))
    extent = Extent(tuple(shapely.total_bounds(lines[kept])), given_crs)
    crs = metric_crs(extent)
    decided.append(Decision("Lengths", "in plane units" if crs is None else f"in meters, in {crs.name}"))
    lines = transform_shapes(lines, given_crs, crs)
    is_finite = np.isfinite(shapely.bounds(lines)).all(axis=1)
    if not is_finite[kept].all():
        raise InputError(
            Message("{name}: some coordinates do not fit its CRS. Give the right one with --streets-crs.", name=source)
        )

    names, name_columns = _names(table, asked.street_name, source, decided)
    ids = _texts(table, asked.street_id, "street_id", source)
    decided.append(Decision("Ids", asked.street_id or "none", options={"street_id": asked.street_id}))
    classes = _texts(table, asked.strata, "strata", source)
    decided.append(Decision("Classes", asked.strata or "none", options={"strata": asked.strata}))
    return Lines(
        layer=layer,
        table=table,
        shapes=lines[kept],
        row=row[kept],
        crs=crs,
        extent=extent,
        left_out=lines[~kept & is_finite],
        where=where,
        names=names,
        name_columns=name_columns,
        classes=classes,
        ids=ids,
        counts=_counts(layer, table, asked, decided),
        notes=tuple(notes),
    )


def _given_crs(layer: Layer, lines: Objects, asked: Asked, decided: list[Decision], notes: list[Text]) -> CRS | None:
    crs, why = layer.frame.crs, "The source names it."
    if asked.streets_crs is not None:
        crs, why = parse_crs("streets_crs", asked.streets_crs), "As given."
    elif crs is None:
        crs = DEGREES if looks_like_degrees(*shapely.get_coordinates(lines).T) else None
        units = "plane units" if crs is None else "longitude and latitude"
        why = f"{layer.name} names no CRS, and was read as {units}."
        notes.append(why + Message(" [[--streets-crs sets another.]]"))
    setting = "none" if crs is None else crs.to_string()
    decided.append(Decision("CRS", "plane units" if crs is None else crs.name, why, {"streets_crs": setting}))
    return crs  # type: ignore[no-any-return]


def _meeting(
    table: pd.DataFrame, given: Any, source: str, decided: list[Decision], notes: list[Text]
) -> tuple[Bools, list[str] | None]:
    """Mark the rows that meet a condition, and describe it. A list, as OSMnx makes, meets it if any value does."""
    condition = parse_condition(given, "streets_where", list(table.columns), source)
    if not condition:
        decided.append(Decision("Filter", "none: all lines are streets", options={"streets_where": None}))
        return np.ones(len(table), dtype=bool), None
    cells = table[condition.columns].reset_index(drop=True)
    for column in condition.columns:
        if not pd.api.types.is_numeric_dtype(cells[column]):
            cells[column] = cells[column].astype(object).map(listed_values)
            cells = cells.explode(column)
    met, said = replace(condition, masks=()).matching(cells.reset_index(drop=True).infer_objects(), source)
    kept = (np.bincount(cells.index, met) > 0) & replace(condition, comparisons=()).matching(table, source)[0]
    notes += said
    for column in dict.fromkeys(c.column for c in condition.comparisons if c.operator == "!=" and c.value):
        if empty := np.count_nonzero((trimmed(table[column]) == "").to_numpy(dtype=bool) & ~kept):
            blank = Message(
                "{source}: {empty:,} rows with no value for {column} were left out too, since an empty cell meets no "
                "comparison. [[To keep them, list the values that you want, and --streets-where={none} for the empty "
                "ones.]]",
                source=source,
                empty=empty,
                column=column,
                none=f"{column}=",
            )
            notes.append(warn(blank))
    where = condition.described()
    used = f"{kept.sum():,} of {len(kept):,} rows meet {', '.join(where)}"
    notes.append(f"{source}: {used}, and only those are streets.")
    decided.append(Decision("Filter", used, options={"streets_where": where}))
    return kept, where


def _names(table: pd.DataFrame, given: Any, source: str, decided: list[Decision]) -> tuple[Objects, list[str] | None]:
    """Return each row's name, and the columns that were given for it."""
    wanted = [given] if isinstance(given, str) and given in table else _split(given)
    found = [find_column(table.columns, name, "street_name", source) for name in wanted]
    columns = given_name_columns(found) if found else find_name_columns(table)
    names = street_names(table, columns)
    named = np.count_nonzero(~pd.isna(names))
    if found and not named:
        raise _empty(source, ", ".join(wanted), "street_name")
    why = f"{named:,} of {len(names):,} rows have one." if named else "Places will have only their coordinates."
    decided.append(Decision("Names", columns.described() or "none", why, {"street_name": ",".join(wanted) or None}))
    return names, wanted or None


def _texts(table: pd.DataFrame, name: str | None, keyword: str, source: str) -> Objects | None:
    """Return each row's cell as text, or None."""
    if name is None:
        return None
    cells = table[find_column(table.columns, name, keyword, source)]
    texts = np.array([cell_text(cell) for cell in cells], dtype=object)
    if pd.isna(texts).all():
        raise _empty(source, cells.name, keyword)
    return texts


def _empty(source: str, column: object, keyword: str) -> InputError:
    advice = Message("Choose another column for {option}.", option=option(keyword))
    return InputError(f"{source}: {column!r} is empty on every street. " + advice)


def _counts(layer: Layer, table: pd.DataFrame, asked: Asked, decided: list[Decision]) -> TrafficCounts | None:
    year = None if asked.exposure_year is None else checks.whole("exposure_year", asked.exposure_year, least=1)
    if asked.exposure_file is not None:
        counts = read_counts(asked.exposure_file, asked.exposure, year)
    elif asked.exposure is not None:
        counts = counts_in(table, layer.frame.geometry.to_numpy(), layer.name, asked.exposure, year)
    elif year is not None:
        raise InputError(Message("--exposure-year chooses among counts, so it needs --exposure or --exposure-file."))
    else:
        decided.append(Decision("Exposure", "none", options={"exposure": None, "exposure_file": None}))
        return None
    decided += counts.decisions()
    return counts
