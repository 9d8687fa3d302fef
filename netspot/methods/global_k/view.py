"""How the K curve is shown."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netspot.messages import Message, Text, distance
from netspot.messages.quantities import p_text
from netspot.results.hotspot_view import EVENTS
from netspot.results.view import Column, Form, Look, Panel, Role, Series, View

NAME = "kfunction"

_GLOSSARY = (
    (
        "K",
        Message(
            "grows with the <events> in the radius of a typical one: it is the street that holds as many on average."
        ),
    ),
    ("Expected", "is the K that chance gives, and low and high bound its envelope."),
    ("Z", "is how far K lies above what is expected, in standard deviations."),
)
_LIMITS = Message(
    "The curve says whether <events> cluster and at what distance, not where or why[[: netspot detect finds the "
    "places]]. <Events> that were not recorded, or not located, play no part."
)


def curve_look(strongest: float | None) -> Look:
    """Return the look of the curve: K, and K less what is expected."""
    plain = Panel(
        x="radius",
        x_label="Radius",
        y_label="K",
        series=(Series("expected", "expected", reference=True), Series("k", "observed")),
        band=("low", "high", "envelope"),
        mark=None if strongest is None else (strongest, "strongest"),
        lengths=True,
    )
    excess = replace(plain, y_label="K less expected", minus="expected")
    return Look(Role.CHART, "Observed K against its simulation envelope", panels=(plain, excess), as_table=True)


def curve_view(crs: object, parameters: Mapping[str, Any], p_value: float | None, strongest: float | None) -> View:
    """Return the view of a result whose curve takes the place of a list."""
    most = distance(crs, parameters["max_radius"])
    headline: Text
    finding: Text
    if p_value is None:
        headline = "Global K, not tested"
        finding = Message("The curve shows how close together the <events> lie, but it was not tested against chance.")
    elif strongest is not None:
        headline = Message(
            "Clustering is strongest at {strongest} (p = {p_value})",
            strongest=distance(crs, strongest),
            p_value=p_text(p_value),
        )
        finding = Message(
            "<Events> cluster more than chance can explain, most strongly within {strongest}.",
            strongest=distance(crs, strongest),
        )
    elif p_value <= parameters["alpha"]:
        headline = Message("<Events> cluster (p = {p}), but at no one scale up to {most}", p=p_text(p_value), most=most)
        finding = Message(
            "<Events> cluster more than chance can explain, but no one size of cluster up to {most} stands out.",
            most=most,
        )
    else:
        headline = f"No significant clustering (p = {p_text(p_value)})"
        finding = Message("At distances of up to {most}, <events> cluster no more than chance can explain.", most=most)
    lengths = (Column(name, name.capitalize(), Form.SIZE) for name in ("radius", "k", "expected", "low", "high"))
    columns = (*lengths, Column("z", "Z", Form.TENTHS))
    return View(headline, columns, EVENTS, _GLOSSARY, _LIMITS, NAME, {}, Message("Whether <events> cluster"), finding)
