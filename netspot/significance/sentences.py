"""What the tests on streets and in the plane say alike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools
from netspot.messages import Message, Text, joined
from netspot.significance.hollow import Hollowness
from netspot.significance.settings import Settings

_MANY_STACKED = 0.5
_RANKS_NAMED = 10


def simulation_test(done: int, settings: Settings) -> list[str]:
    """Say how a Monte Carlo method judged its candidates."""
    if not done:
        return []
    sentence = f"A hotspot had to beat the best of the same search in simulated data, at the {settings.alpha:g} level"
    if done < settings.simulations:
        return [f"{sentence}. After {done:,} of {settings.simulations:,} simulations it was clear that none would."]
    return [f"{sentence}, over {done:,} simulations."]


def stacking_caution(stack: NDArray[Any], has_controls: bool) -> list[Text]:
    """Explain events that share few points, given the number at each place."""
    events = stack.sum()
    if stack[stack > 1].sum() < _MANY_STACKED * events:
        return []
    advice = (
        "Controls that were located in the same way allow for this."
        if has_controls
        else Message(
            "A small hotspot may then be just one address or junction. [[To see past that, use a larger radius, or "
            "compare with --controls or --cases that were located in the same way.]]"
        )
    )
    stacked = "The {events:,.0f} <events> are stacked on {points:,} points, as geocoding does. {advice}"
    return [Message(stacked, events=events, points=np.count_nonzero(stack), advice=advice)]


def hollow_test(holes: Hollowness, shape: str, settings: Settings) -> list[Text]:
    """Say which hotspots are hollow, and what that means. `shape` is "ring" or "band"."""
    if not len(holes.hollow):
        return []
    sentence = Message("A {shape} is hollow where the rate of <events> in its hole is below its own", shape=shape) + (
        f", at the {settings.alpha:g} level. "
        f"That holds for {ranks(holes.hollow) if holes.hollow.any() else 'none of those listed'}."
    )
    if settings.iterative and len(holes.hollow) > 1:
        sentence += " Each hole was counted without the hotspots ranked before it."
    return [sentence]


def hollow_cautions(holes: Hollowness, shape: str, command: Text) -> list[Text]:
    """Name the hotspots that are not hollow, and the `command` that finds filled ones."""
    if holes.hollow.all():
        return []
    subject = (
        f"{shape} at {ranks(~holes.hollow)} is"
        if (~holes.hollow).sum() == 1
        else f"{shape}s at {ranks(~holes.hollow)} are"
    )
    sentences: list[Text] = [
        f"The {subject} not hollow: " + Message("the data do not show that <events> avoid the middle.")
    ]
    if holes.denser.any():
        sentences.append(f"At {ranks(holes.denser)} the hole is even denser than the {shape} around it.")
    return [joined([*sentences, Message("[[To find hotspots that include their middle, use {use}.]]", use=command)])]


def first_few(names: list[str]) -> list[str]:
    """Return the first of some hotspots' names, and then how many more there are."""
    return names if len(names) <= _RANKS_NAMED else [*names[:_RANKS_NAMED], f"{len(names) - _RANKS_NAMED:,} more"]


def ranks(chosen: Bools) -> str:
    """Name the ranks of the chosen hotspots, as in "ranks 1, 2 and 5"."""
    named = [str(rank) for rank in np.flatnonzero(chosen) + 1]
    if len(named) == 1:
        return f"rank {named[0]}"
    named = first_few(named)
    return f"ranks {', '.join(named[:-1])} and {named[-1]}"
