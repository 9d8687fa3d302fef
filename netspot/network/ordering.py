"""Stable sorting by way of NumPy's unstable sorts, which are vectorized and several times as fast."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Ints


def order_by(*keys: NDArray[Any]) -> Ints:
    """Return the order by the first key, then by the second and so on. Ties keep their order, and NaN comes last."""
    position = order = np.arange(len(keys[0]))
    bits = len(position).bit_length()
    for key in keys[::-1] if len(position) else ():
        # With its position in the low bits, no number ties with another.
        order = order[np.sort(_as_whole(key, 2 ** (63 - bits))[order] << bits | position) & (1 << bits) - 1]
    return order


def _as_whole(key: NDArray[Any], limit: int) -> Ints:
    """Return numbers from 0 to below `limit` that compare as the key does."""
    if key.dtype.kind in "bi" and int(key.max()) - (least := int(key.min())) < limit:
        return key.astype(np.int64) - least
    order = np.argsort(key)
    rising, rank = key[order], np.zeros(len(key), np.int64)
    rank[order[1:]] = np.cumsum((rising[1:] != rising[:-1]) & ~np.isnan(rising[:-1]))
    return rank
