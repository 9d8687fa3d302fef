"""Whether the events' bounding box is a fair study area."""

import math

import numpy as np
import shapely

from netspot.arrays import Floats, Ints
from netspot.messages import Message, Text
from planar.study import Study, bulk

_CELLS = 16
_MOSTLY_FILLED = 0.8
# With fewer places than this in many of the occupied cells, an empty cell says nothing.
_ENOUGH_IN_A_CELL = 3
_BY_CHANCE = 1e-6


def box_caution(study: Study, x: Floats, y: Floats) -> list[Text]:
    """Say so where events, at the distinct places `x` and `y`, are compared with a box that they do not fill."""
    if study.area_given or study.table.case is not None:
        return []
    if shapely.box(*bulk(study.x, study.y)).area < study.shape.area / 10:
        return [
            Message(
                "A few far <events> make the bounding box mostly empty, so all the rest may look like one hotspot. "
                "[[Give the study area with --boundary or --bounds.]]"
            )
        ]
    share = filled_share(x, y)
    if share > _MOSTLY_FILLED:
        return []
    return [
        Message(
            "The <events> fill only about {share:.0%} of their bounding box. If the rest is water, or land that the "
            "data do not cover, ordinary places will look like hotspots. [[Give the outline of the study area with "
            "--boundary.]]",
            share=share,
        )
    ]


def filled_share(x: Floats, y: Floats) -> float:
    """Return the share of their bounding box that places fill, or 1 where chance could have left the gaps.

    It is the share of occupied cells, on the finest of three grids whose empty cells are beyond chance.
    """
    counts = np.bincount(_cells(y) * _CELLS + _cells(x), minlength=_CELLS**2)
    for side in (_CELLS, _CELLS // 2, _CELLS // 4):
        merged = counts.reshape(side, _CELLS // side, side, _CELLS // side).sum(axis=(1, 3))
        if _gaps_are_real(merged):
            return float(np.mean(merged > 0))
    return 1.0


def _cells(values: Floats) -> Ints:
    scaled: Floats = (values - values.min()) * (_CELLS / np.ptp(values))
    return scaled.astype(np.int64).clip(max=_CELLS - 1)


def _gaps_are_real(counts: Ints) -> bool:
    """Tell whether more cells are empty than at the rate of the quieter occupied ones, which hotspots do not raise."""
    quiet, empty = float(np.quantile(counts[counts > 0], 0.25, method="lower")), int((counts == 0).sum())
    chance_at_most = math.comb(counts.size, empty) * math.exp(-quiet * empty)
    return quiet >= _ENOUGH_IN_A_CELL and chance_at_most < _BY_CHANCE
