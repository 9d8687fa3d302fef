"""What a comparison of facilities says, and how it is shown."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import CRS

from netspot.arrays import Floats, Objects
from netspot.messages import Message, Text, distance, joined
from netspot.messages.quantities import p_text, times
from netspot.results.hotspot_view import EVENTS, EXPECTED, RANK
from netspot.results.view import Column, Form, Look, Panel, Role, Series, View

_MOST_NAMED = 3
_RATIO = Column("ratio", "Ratio", Form.RATIO)
_COLUMNS = (
    RANK,
    EVENTS,
    EXPECTED,
    _RATIO,
    Column("p_value", "Places as busy", Form.PERCENT),
    Column("name", "Facility", Form.PLACE),
)
_GLOSSARY = (
    (EVENTS.title, "are those within the distance of the facility. One that is near several counts for each."),
    ("Expected", Message("is what a comparable place has on average, and the ratio is the <events> over that.")),
    ("Places as busy", "is the share of the comparable places that have as many. Some always do by chance."),
)
_LIMITS = Message(
    "Nearness is no cause. Facilities stand where people are, and so do <events>; one near a facility need have "
    "nothing to do with it, and closing one need not prevent any. A facility that leads the list may only stand on a "
    "busy corner. <Events> that were not recorded, or not located, play no part."
)


def facilities_text(count: int) -> str:
    """Write a number of facilities."""
    return "1 facility" if count == 1 else f"{count:,} facilities"


def curve_look(holds_to: float | None) -> Look:
    """Return the look of the pairs by radius: as they are, and over those expected."""
    pairs = Panel(
        x="radius",
        x_label="Distance",
        y_label=Message("Pairs of a facility and <an event>"),
        series=(Series("expected", "comparable places", reference=True), Series("pairs", "facilities")),
        band=("low", "high", "range of chance"),
        mark=None if holds_to is None else (holds_to, "end of the excess"),
        x_is_length=True,
    )
    return Look(
        Role.CHART,
        Message("<Events> within each distance"),
        Message(
            "Above the gray range, the facilities have more <events> within that distance than comparable places have "
            "by chance. Each distance includes the shorter ones, so the line stays high after the excess has ended."
        ),
        panels=(pairs, replace(pairs, y_label="Times as many", over="expected")),
        as_table=True,
        columns=(
            Column("radius", "Within", Form.SIZE),
            Column("pairs", "Pairs", Form.COUNT),
            EXPECTED,
            Column("low", "Low", Form.AMOUNT),
            Column("high", "High", Form.AMOUNT),
            _RATIO,
        ),
    )


def near_view(
    crs: CRS | None,
    table: pd.DataFrame,
    p_value: float | None,
    held: int,
    names: Objects,
    excess: Floats,
    exception: str,
) -> View:
    """Return the view of the facilities, whose `names` and `excess` are in order.

    The excess spans the first `held` radii. An `exception` is a facility that stands out by itself.
    """
    row, count = table.iloc[held - 1], len(names)
    values = {
        "radius": distance(crs, row["radius"]),
        "facilities": "the facility" if count == 1 else f"the {facilities_text(count)}",
        "many": _as_many(row["ratio"]),
    }
    finding: Text
    if p_value is None:
        finding = Message("Within {radius} of {facilities} lie {many}. That was not tested against chance.", **values)
    elif not held:
        finding = Message(
            "No link was found: at no distance up to {radius} do more <events> lie near {facilities}{together} than "
            "chance can explain (p = {p}). Within that distance lie {many}.",
            p=p_text(p_value),
            together=", taken together," * (count > 1),
            **values,
        )
        if exception and count > 1:
            finding += f" But {exception} stands out by itself."
    else:
        found = Message("Within {radius} of {facilities} lie {many} (p = {p}).", p=p_text(p_value), **values)
        end = (
            "Farther out, no clear excess is added."
            if held < len(table)
            else "The excess may go on farther than was looked."
        )
        finding = joined([found, end, _half(names, excess), "Nearness is no cause."])
    headline = Message("{count} by their extra <events> within {radius}", count=facilities_text(count), **values)
    if count == 1:
        headline = Message("The facility, with its <events> within {radius}", **values)
    topic = Message("Whether <events> gather near facilities")
    return View(headline, _COLUMNS, EVENTS, _GLOSSARY, _LIMITS, None, {}, topic, finding)


def _as_many(ratio: float) -> Text:
    if np.isfinite(ratio):
        return Message("{times} times as many <events> as near comparable places", times=times(ratio))
    if ratio > 0:
        return Message("some <events>, and none near comparable places")
    return Message("no <events>, as near comparable places")


def _half(names: Objects, excess: Floats) -> Text:
    """Name the fewest facilities that have half of the extra events of all that have any."""
    extra = np.maximum(excess, 0).cumsum()
    if len(names) == 1 or not extra[-1]:
        return ""
    count = int(np.searchsorted(extra, extra[-1] / 2)) + 1
    named = "; ".join(names[: min(count, _MOST_NAMED)])
    link = ": " if count <= _MOST_NAMED else ", led by "
    return Message("At least half of the extra <events> lie near ") + f"{count:,} of them{link}{named}."
