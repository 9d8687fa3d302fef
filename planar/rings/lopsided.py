"""Whether a ring is hot all around, or only passes through a filled hotspot, which its score does not ask."""

import numpy as np
import shapely

from netspot.arrays import Floats
from netspot.messages import Message, Text
from netspot.significance.sentences import ranks
from planar.geometry.shapes import Hotspot, Ring
from planar.plane import Plane

_SECTORS = 32
# A ring is lopsided where a quarter of its turn has this share of its events beyond those expected.
_MOST_IN_A_QUARTER = 2 / 3


def lopsided_caution(plane: Plane, rings: list[Hotspot]) -> list[Text]:
    """Name the rings whose center says nothing, since their excess lies on one side."""
    lopsided = np.array([_is_lopsided(_excess_by_sector(plane, spot)) for spot in rings], dtype=bool)
    if not lopsided.any():
        return []
    return [
        Message(
            "At {ranks}, one quarter of the ring has most of its excess. Such a ring may just pass through a filled "
            "hotspot, so read nothing into its center or its hole. [[Compare with planar circle.]]",
            ranks=ranks(lopsided),
        )
    ]


def _is_lopsided(excess: Floats) -> bool:
    quarters = np.convolve(np.tile(excess, 2), np.ones(_SECTORS // 4), "valid")
    return bool(quarters.max() > _MOST_IN_A_QUARTER * excess.sum())


def _excess_by_sector(plane: Plane, spot: Hotspot) -> Floats:
    """Return the events in each sector of a ring, less those that it would have at the rate outside the ring."""
    ring, located, totals = Ring(*spot.shape), plane.pattern.located, spot.totals
    held = ring.places(plane.pattern)
    turn = np.arctan2(located.y[held] - ring.y, located.x[held] - ring.x) / (2 * np.pi)
    sector = np.floor(turn * _SECTORS).astype(np.int64) % _SECTORS
    if totals.bernoulli:
        measure = np.bincount(sector, located.points[held], _SECTORS)
    else:
        rim = 2 * ring.outer * np.exp(2j * np.pi * np.arange(_SECTORS) / _SECTORS)
        corners = complex(ring.x, ring.y) + np.column_stack([np.zeros(_SECTORS), rim, np.roll(rim, -1)])
        wedges = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
        measure = shapely.area(shapely.intersection(wedges, spot.outline()))
    outside = (totals.events - spot.count) / (totals.whole - spot.inside)
    return np.bincount(sector, located.cases[held], _SECTORS) - outside * measure
