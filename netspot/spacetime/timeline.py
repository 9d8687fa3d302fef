"""Each hotspot's events over time against what was expected: what they tell of it, as a table and as a chart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtr

from netspot.messages import Message
from netspot.results.building import Part
from netspot.results.hotspot_view import TABLE
from netspot.results.view import Look, Panel, Role, Series
from netspot.spacetime.search import Cylinder
from netspot.spacetime.steps import DAY, Steps
from netspot.spacetime.timing import Timing

_MOST_PANELS = 20
_LEAST_STEPS_SHOWN = 90
# The past is cut into runs that expect at least so many events each, and with fewer runs it tells nothing.
_LEAST_PER_RUN, _LEAST_RUNS = 3, 3
# A rise seems over where one that went on would leave its end so empty less often than this.
_UNLIKELY = 0.05


def drift(spot: Cylinder) -> float:
    """Return how many times the variance of chance a zone's share of the events had before its window.

    That is Pearson's dispersion, over runs of steps that are as long as the window or, where events are few, longer.
    """
    events, expected = spot.events[: spot.start][::-1], spot.expected[: spot.start][::-1]
    if not events.any():
        return 1.0
    run = np.arange(len(events)) // max(spot.stop - spot.start, _LEAST_PER_RUN * len(events) // events.sum())
    events, expected = np.bincount(run, events), np.bincount(run, expected) * events.sum() / expected.sum()
    events, expected = events[expected > 0], expected[expected > 0]
    if len(events) < _LEAST_RUNS:
        return 1.0
    return float(((events - expected) ** 2 / expected).sum() / (len(events) - 1))


def seems_over(spot: Cylinder) -> bool:
    """Tell whether a window's last steps had no more events than usual, and clearly fewer than those before them."""
    events, expected = (np.cumsum(steps[spot.start : spot.stop][::-1]) for steps in (spot.events, spot.expected))
    chance = bdtr(events, int(events[-1]), expected / expected[-1])
    return bool(((events <= expected) & (chance < _UNLIKELY)).any())


def timeline_parts(hotspots: Sequence[Cylinder], timing: Timing) -> dict[str, Part]:
    """Return the table `timeline`, which is empty without hotspots, and its chart if there are any."""
    parts = {"timeline": Part(_table(hotspots, timing.steps), TABLE)}
    if hotspots:
        parts["timeline_chart"] = _chart(hotspots, timing)
    return parts


def _table(hotspots: Sequence[Cylinder], steps: Steps) -> pd.DataFrame:
    step = np.tile(np.arange(len(steps)), len(hotspots))
    start, stop = np.repeat(np.reshape([(spot.start, spot.stop) for spot in hotspots], (-1, 2)), len(steps), axis=0).T
    return pd.DataFrame(
        {
            "rank": np.repeat(np.arange(1, len(hotspots) + 1), len(steps)),
            "start": pd.array(steps.edges[step].astype(str), dtype="str"),
            "end": pd.array((steps.edges[step + 1] - DAY).astype(str), dtype="str"),
            "n": np.array([spot.events for spot in hotspots], dtype=np.int64).ravel(),
            "expected": np.array([spot.expected for spot in hotspots], dtype=float).ravel(),
            "in_window": (step >= start) & (step < stop),
        }
    )


def _chart(hotspots: Sequence[Cylinder], timing: Timing) -> Part:
    """Draw each step from its start to its end, so that a window of one step can be shaded too."""
    steps, columns, panels = timing.steps, {}, []
    shown = min(max(_LEAST_STEPS_SHOWN, 3 * timing.longest), len(steps))
    per = steps.length.unit if steps.length.number == 1 else str(steps.length)
    for rank, spot in enumerate(hotspots[:_MOST_PANELS], 1):
        first = int(np.clip((spot.start + spot.stop - shown) // 2, 0, len(steps) - shown))
        step = np.repeat(np.arange(first, first + shown), 2)
        inside = np.where((step >= spot.start) & (step < spot.stop), 1.0, np.nan)
        date, events, expected, low, high = (f"{name}_{rank}" for name in ("date", "n", "expected", "low", "high"))
        columns[date] = steps.edges[step + np.tile([0, 1], shown)].astype("M8[us]")
        columns[events], columns[expected] = spot.events[step], spot.expected[step]
        columns[low], columns[high] = 0 * inside, 1.05 * spot.events[step].max() * inside
        title = f"{rank}: {' to '.join(dict.fromkeys(steps.dates(spot.start, spot.stop)))}"
        series = Series(events, Message("<Events>")), Series(expected, "Expected", reference=True)
        panels.append(
            Panel(date, "", Message("<Events> per {per}", per=per), series, band=(low, high, "Hotspot"), title=title)
        )
    caption = Message(
        "The <events> on each hotspot's ground, against what its usual share of them all would give. The shading marks "
        "the hotspot's time."
    )
    if len(hotspots) > _MOST_PANELS:
        caption += f" These are the first {_MOST_PANELS}, and the timeline table has all."
    return Part(pd.DataFrame(columns), Look(Role.CHART, "Over time", caption, panels=tuple(panels)))
