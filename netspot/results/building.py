"""The one builder, which turns what any method found, on streets or in the plane, into `Findings`."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

from netspot.arrays import Floats, Objects
from netspot.events.table import EventTable, Rows, Tally
from netspot.io.crs import across_longitude_180, for_output, transform
from netspot.io.text import readable, text_array
from netspot.messages import Message, Text
from netspot.messages.quantities import counted
from netspot.results.findings import SENTENCES, Findings
from netspot.results.folder.manifest import FORMAT
from netspot.results.hotspot_view import SCORES, TABLE, hotspot_view
from netspot.results.overview import overview
from netspot.results.row_tables import ByPlace, PlaceColumns, dropped_table, events_table
from netspot.results.view import Column, Look, Role, View
from netspot.significance.likelihood import Totals, shared_columns
from netspot.significance.scanning import ScanOutcome
from netspot.significance.settings import Settings
from netspot.version import __version__

# Controls are very few below this share of the cases, or below this number if they are under half of the cases.
_FEW_CONTROLS_SHARE, _FEW_CONTROLS = 0.25, 100


class Part(NamedTuple):
    """A further table, or a layer in the metric CRS, with its look. Shapes in another CRS name theirs."""

    table: pd.DataFrame
    look: Look


@dataclass(frozen=True, kw_only=True)
class Account:
    """One contribution to a result, of the streets, the plane, a test or a method. They add up, in order.

    Attributes
    ----------
    parameters
        Options after defaults were filled in, as JSON values.
    details
        Further entries of run.json.
    tested, notes, cautions
        Plain sentences on what was compared with what, on what was chosen, and on what to beware of.
    warnings
        The warnings that were given on the way, which a report repeats.
    place_columns
        Further columns of the events table: what gives them for a part of the rows.
    parts
        Further tables and layers, by name.
    inputs
        Files that were read, besides those of the events.
    rows_move_whole
        Whether the method keeps a row's events together, so that a count needs no caution.
    """

    parameters: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    tested: Sequence[Text] = ()
    notes: Sequence[Text] = ()
    cautions: Sequence[Text] = ()
    warnings: Sequence[Text] = ()
    place_columns: Sequence[PlaceColumns] = ()
    parts: Mapping[str, Part] = field(default_factory=dict)
    inputs: Sequence[Path] = ()
    rows_move_whole: bool = False

    def __add__(self, other: Self) -> Self:
        def joined(own: Any, more: Any) -> Any:
            if isinstance(own, bool):
                return own or more
            return {**own, **more} if isinstance(own, Mapping) else (*own, *more)

        return replace(self, **{name: joined(own, getattr(other, name)) for name, own in vars(self).items()})


@dataclass(frozen=True)
class Listed:
    """The places that a method lists, best first, in the metric CRS.

    `columns` follow `rank`, `x` and `y` in the table, and the `last` ones follow those.
    `member` has the rank of each row's place, or 0. `sizes` are the columns that the table for people adds to the
    usual ones.
    """

    centers: Floats
    shapes: Objects
    columns: Mapping[str, ArrayLike]
    member: NDArray[np.integer] | ByPlace
    sizes: Sequence[Column] = ()
    last: Mapping[str, ArrayLike] = field(default_factory=dict)

    def with_columns(self, columns: Mapping[str, ArrayLike]) -> Self:
        """Return the list with further columns, which only its `name` follows."""
        joined = {**self.columns, **columns}
        return replace(self, columns=dict(sorted(joined.items(), key=lambda column: column[0] == "name")))

    def appended(self, columns: Mapping[str, ArrayLike]) -> Self:
        """Return the list with columns of a later release, which stand last whatever is added afterward."""
        return replace(self, last={**self.last, **columns})


def scan_account(outcome: ScanOutcome[Any], settings: Settings) -> Account:
    """Return what every Monte Carlo scan reports alike."""
    return Account(
        parameters=settings.monte_carlo(),
        details={"observed": outcome.observed},
        parts={"simulated": Part(pd.DataFrame({"score": outcome.simulated}), SCORES)},
    )


def build_findings(
    method: str,
    events: EventTable | Rows,
    crs: CRS | None,
    listed: Listed | None,
    account: Account,
    *,
    started: float,
    view: View | None = None,
) -> Findings:
    """Assemble a method's findings.

    Parameters
    ----------
    method
        The command's name.
    events
        The rows, whole or in parts.
    crs
        The metric CRS of the places and layers, or None for plane units.
    listed
        The places, or None for a method that lists none.
    account
        All else that goes into the result. Its parts must include a backdrop.
    started
        When the method began, by `time.perf_counter`.
    view
        How to show the result, if not as a list of tested hotspots. The looks of the parts are added to it.
    """
    events = events if isinstance(events, Rows) else Rows.of(events)
    table, tally = events.head, events.tally
    listed, parts = listed or _nothing_listed(tally.rows), dict(account.parts)
    rows = {"events": rows_used(table.read, tally.dropped)}
    if table.controls_read is not None:
        parts["dropped_controls"] = Part(dropped_table(events, controls=True).whole, TABLE)
        rows["controls"] = rows_used(table.controls_read, tally.dropped_controls)
    seen = overview(events, listed.member)
    parts["dots"], parts["breakdown"] = Part(seen.dots, Look(Role.DOTS)), Part(seen.breakdown, Look(Role.BREAKDOWN))
    files, hotspots = (*table.files, *account.inputs), _ranked(listed, crs, table.crs)
    used = events_table(events, listed.member, account.place_columns)
    tables = {name: _in_crs(part.table, crs, table.crs) for name, part in parts.items()}
    run = {
        "format": FORMAT,
        "version": __version__,
        "method": method,
        "parameters": {**table.parameters, **account.parameters},
        "crs": None if crs is None else crs.to_string(),
        "sources": list(dict.fromkeys(readable(file.name) for file in files)),
        **rows,
        "dates": seen.period,
        **account.details,
        **dict.fromkeys(SENTENCES),
        "seconds": time.perf_counter() - started,
    }
    view = view or hotspot_view(hotspots, run, listed.sizes)
    view = replace(view, looks={name: part.look for name, part in parts.items()})
    findings = Findings(hotspots, used, dropped_table(events), tables, run, view, files).saying(
        tested=account.tested,
        notes=[*table.notes, *account.notes],
        cautions=[
            *account.cautions,
            *_few_controls_caution(table, tally, account),
            *_count_caution(table, tally.most, account),
        ],
        warnings=[*table.warnings, *account.warnings],
    )
    return replace(findings, view=_about(view, findings)).saying(**_about(findings.sentences, findings))


def _about(shown: Any, findings: Findings) -> Any:
    """Return a text, or a view or collection that holds texts, with the user's words for the events."""
    if isinstance(shown, Message):
        return findings.worded(shown)
    if isinstance(shown, Mapping):
        return {name: _about(part, findings) for name, part in shown.items()}
    if isinstance(shown, tuple | list):
        return tuple(_about(part, findings) for part in shown)
    kind: Any = type(shown)
    return kind(**_about(vars(shown), findings)) if is_dataclass(shown) else shown


def _nothing_listed(rows: int) -> Listed:
    """Return an empty list with the usual columns, so that a program can read `hotspots` from any result."""
    columns: dict[str, ArrayLike] = {
        **shared_columns([], [], Totals(1.0, 1.0, False)),
        "p_value": [],
        "length": [],
        "streets": np.empty(0, object),
        "name": np.empty(0, object),
    }
    return Listed(np.empty((0, 2)), np.empty(0, object), columns, np.broadcast_to(np.int64(0), rows))


def _ranked(listed: Listed, crs: CRS | None, target: CRS | None) -> gpd.GeoDataFrame:
    x, y = transform(listed.centers[:, 0], listed.centers[:, 1], crs, target)
    columns = {name: np.asarray(values) for name, values in {**listed.columns, **listed.last}.items()}
    text = {name: text_array(values) for name, values in columns.items() if values.dtype == object}
    return gpd.GeoDataFrame(
        {"rank": np.arange(1, len(listed.shapes) + 1), "x": x, "y": y, **columns, **text},
        geometry=gpd.GeoSeries(for_output(listed.shapes, crs, target), crs=target),
    )


def _in_crs(table: pd.DataFrame, crs: CRS | None, target: CRS | None) -> pd.DataFrame:
    """Move a layer, and its columns `x` and `y` if it has them, to the events' CRS. Shapes may be there already."""
    if not isinstance(table, gpd.GeoDataFrame):
        return table
    columns = pd.DataFrame(table.drop(columns="geometry"))
    if {"x", "y"} <= set(columns):
        columns["x"], columns["y"] = transform(columns.x.to_numpy(), columns.y.to_numpy(), crs, target)
    shapes = table.geometry.array
    # An array that needs no change is kept, since checking a new one takes a pass over all its shapes.
    if table.crs is None or table.crs != target or across_longitude_180(shapes.to_numpy(), target):
        shapes = for_output(shapes.to_numpy(), table.crs or crs, target)
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=target)


def rows_used(read: int, dropped: Counter[str]) -> dict[str, Any]:
    """Return what run.json says of an input's rows."""
    return {"read": read, "used": read - dropped.total(), "dropped": dict(dropped.most_common())}


def _few_controls_caution(table: EventTable, tally: Tally, account: Account) -> list[Text]:
    """Speak up where a file of controls looks like a list of facilities."""
    are_few = tally.controls < max(_FEW_CONTROLS_SHARE * tally.cases, min(_FEW_CONTROLS, tally.cases / 2))
    if table.controls_read is None or "facilities" in account.parameters or not are_few:
        return []
    return [
        Message(
            "With only {controls} for {cases:,} cases, hardly any place can stand out. Controls show where <events> "
            "could have happened, so this does not ask whether <events> gather near them, and finding nothing does not "
            "mean that there is no link. [[For stations, bars or the like, use netspot near.]]",
            controls=counted(tally.controls, "control"),
            cases=tally.cases,
        )
    ]


def _count_caution(table: EventTable, most: int, account: Account) -> list[Text]:
    if table.parameters.get("count") is None or most <= 1 or account.rows_move_whole:
        return []
    return [
        Message(
            "[[With --count={count}|By the column {count}]], one row counts as up to {most:,} independent <*events>. "
            "That is right for separate ones that share a place. If the column holds the injuries or vehicles of one "
            "<*event>, pure chance will look like hotspots[[: leave out --count then]].",
            count=table.parameters["count"],
            most=most,
        )
    ]
