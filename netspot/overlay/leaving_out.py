"""Leaving out the snapped events that belong to no street in the study, and saying if too few are left."""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from netspot.arrays import Bools
from netspot.errors import InputError, warn
from netspot.events.table import OUTSIDE, EventTable, Tally
from netspot.messages import Message, Text
from netspot.messages import distance as length
from netspot.network.clip import StudyArea
from netspot.network.streets import StreetNetwork
from netspot.overlay.outline import Outline, Snapped

TOO_FAR = "too far from any street"
BEYOND = "outside the streets' outline"

# A row's fate is 0 if it is in use, and otherwise its reason's position here.
_REASONS = ("", OUTSIDE, BEYOND, TOO_FAR)
# Losing more than both of these beyond the outline is worth a warning.
_MANY_ROWS, _MANY_SHARE = 20, 0.01


class Border:
    """The border of a network's study `area`."""

    def __init__(self, network: StreetNetwork, area: StudyArea) -> None:
        self._network, self._area, self._line = network, area, shapely.boundary(area.shape)
        self._edges_near: dict[int, Bools] = {}
        shapely.prepare(self._line)

    def outside(self, events: Snapped) -> Bools:
        """Mark the events outside the area, but for those of an edge that leaves it and comes back."""
        (x, y, _, edge, offset, distance), area, network = events, self._area, self._network
        doubtful = np.flatnonzero(self._near(float(distance[edge >= 0].max(initial=0)))[edge])
        doubtful = doubtful[~area.holds(x[doubtful], y[doubtful])]
        outside = np.zeros(len(x), dtype=bool)
        outside[doubtful] = True
        snapped = doubtful[edge[doubtful] >= 0]
        px, py = network.shapes.points(edge[snapped], offset[snapped]).T
        at_end = (offset[snapped] == 0) | (offset[snapped] == network.graph.length[edge[snapped]])
        bridged = snapped[~area.holds(px, py) & ~at_end]
        outside[bridged] = area.nearer_to_removed(x[bridged], y[bridged], distance[bridged])
        return outside

    def _near(self, distance: float) -> Bools:
        """Mark at least the edges within a distance of the border. The last entry is for edge −1: no street at all."""
        power = math.ceil(math.log2(distance + 1))
        if power not in self._edges_near:
            self._edges_near[power] = np.append(shapely.dwithin(self._line, self._network.lines, 2.0**power), True)
        return self._edges_near[power]


def fates(outside: Bools, inside: Snapped, outline: Outline | None) -> NDArray[np.int8]:
    """Return the fate of each row, given which lie `outside` the study area, and the others."""
    beyond = np.zeros(len(inside.x), dtype=bool) if outline is None else outline.beyond(inside)
    fate = outside * np.int8(_REASONS.index(OUTSIDE))
    fate[~outside] = beyond * np.int8(_REASONS.index(BEYOND)) + (inside.edge < 0) * np.int8(_REASONS.index(TOO_FAR))
    return fate


def in_use(table: EventTable, fate: NDArray[np.int8]) -> EventTable:
    """Drop the rows whose fate it is."""
    return table.drop_by(fate, _REASONS)


def check_left(network: StreetNetwork, head: EventTable, left: Tally) -> list[Text]:
    """Refuse what is `left` of the table that `head` describes if it cannot be analyzed, and warn of great losses."""
    _check_enough(network, head, left)
    head.check_targets(left)
    _check_one_comparison(network, head)
    dropped, losses = left.dropped + left.dropped_controls, list[Text]()
    if dropped[TOO_FAR] > left.rows:
        advice = Message("[[Check that the streets cover them, the CRS and --max-snap.]]")
        losses.append(f"{head.source}: most rows are {TOO_FAR}. " + advice)
    if dropped[BEYOND] >= max(_MANY_ROWS, _MANY_SHARE * left.rows):
        losses.append(
            f"{head.source}: {dropped[BEYOND]:,} rows lie just {BEYOND} and were dropped, so the streets seem to cover "
            "less ground than the data. "
            + Message(
                "[[Use streets that cover them all, give the study area with --boundary, or --keep-rows=outline.]]"
            )
        )
    return [warn(loss) for loss in losses]


def _check_enough(network: StreetNetwork, head: EventTable, left: Tally) -> None:
    advice = Message(
        "Rows dropped: {dropped}. Check that events and streets cover the same place, that x and y are not swapped "
        "(--x, --y), the CRS (--events-crs, --streets-crs) and --max-snap ({most}).",
        dropped=left.describe_dropped(),
        most=length(network.crs, head.parameters["max_snap"]),
    )
    advice = advice if left.dropped or left.dropped_controls else Message("No row was dropped.")
    if left.cases < 2:
        kind = "events" if head.case is None else "cases"
        raise InputError(f"{head.source}: fewer than two {kind} lie on the streets ({left.cases} found). " + advice)
    if head.case is not None and not left.controls:
        raise InputError(f"{head.source}: no control lies on the streets. " + advice)


def _check_one_comparison(network: StreetNetwork, head: EventTable) -> None:
    if network.strata is None or head.case is None:
        return
    conflict = Message(" and controls (--controls, --cases) are two different comparisons. Use one.")
    if network.strata.exposure is not None:
        raise InputError(Message("--exposure") + conflict)
    advice = Message(" To compare cases with controls on one class of street, choose it with --streets-where.")
    raise InputError(Message("--strata") + conflict + advice)
