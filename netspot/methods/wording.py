"""Plain sentences on what a network method compared, and on what to beware of."""

import numpy as np

from netspot.network.overlay import Overlay
from netspot.significance.settings import Settings

_MANY_SIGNIFICANT = 0.25
_MANY_STACKED = 0.5


def distance(overlay: Overlay, value: float) -> str:
    """Write a distance with its unit."""
    return f"{value:,.6g} {'units' if overlay.network.crs is None else 'm'}"


def comparison(overlay: Overlay) -> str:
    """Say what the events were compared with."""
    cases, points = overlay._places.cases[-1], overlay._places.points[-1]
    exposure = overlay.network._parameters["exposure"]
    if overlay._table.case is not None:
        return (
            f"{cases:,.0f} cases were compared with {points - cases:,.0f} controls: "
            "what counts is a larger share of cases than elsewhere on the network."
        )
    if exposure is not None:
        return (
            f"{cases:,.0f} events were compared with the exposure in the streets' column {exposure}: "
            "what counts is more events than length and exposure account for."
        )
    return (
        f"{cases:,.0f} events were compared with as many spread evenly along the streets: "
        "what counts is more events per length of street, whatever its traffic or population."
    )


def simulation_test(done: int, settings: Settings) -> list[str]:
    """Say how a Monte Carlo method judged its candidates."""
    if not done:
        return []
    sentence = f"A hotspot had to beat the best of the same search in simulated data, at the {settings.alpha:g} level"
    if done < settings.simulations:
        return [f"{sentence}. After {done:,} of {settings.simulations:,} simulations, none could any more."]
    return [f"{sentence}, over {done:,} simulations."]


def share_caution(overlay: Overlay, significant: float) -> list[str]:
    """Explain a large share of significant events."""
    share = significant / overlay._places.cases[-1]
    if share < _MANY_SIGNIFICANT:
        return []
    if overlay._table.case is None and overlay.network._parameters["exposure"] is None:
        advice = (
            "Events follow traffic and people, so this mostly shows where the city is busy. For a fairer "
            "comparison use --exposure, --controls or --cases."
        )
    else:
        advice = "The rate differs across wide areas, not just at a few spots. --top or --min-llr keeps the strongest."
    return [f"{share:.0%} of the events are significant. {advice}"]


def stacking_caution(overlay: Overlay) -> list[str]:
    """Explain events that share few points."""
    stack = np.diff(overlay._places.cases)
    events = stack.sum()
    if stack[stack > 1].sum() < _MANY_STACKED * events:
        return []
    advice = (
        "Controls that were located in the same way allow for this."
        if overlay._table.case is not None
        else "A small hotspot may then be one address or junction. A larger --radius or --min-radius dampens "
        "this, and --controls or --cases that were located in the same way allow for it."
    )
    return [f"The {events:,.0f} events are stacked on {np.count_nonzero(stack):,} points, as geocoding does. {advice}"]
