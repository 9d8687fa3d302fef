"""Cutting the streets into the pieces that get a value each."""

import math

import numpy as np

from netspot.arrays import Floats
from netspot.errors import InputError
from netspot.messages import Message, distance
from netspot.network.geometry import Pieces
from netspot.traversal.graph import ranges

# A piece takes about a kilobyte, most of it for its line.
MOST_PIECES = 3_000_000


def check_piece(length: Floats, piece: float, crs: object) -> None:
    """Refuse a piece size that would cut edges of these lengths into more than fits in memory."""
    most = max(MOST_PIECES, 2 * len(length))
    if piece >= length.sum() / most and _counts(length, piece).sum() <= most:
        return
    least = length.sum() / (most - len(length))
    digit = 10.0 ** math.floor(math.log10(least))
    raise InputError(
        Message(
            "--piece={piece} would cut the streets into more than {most:,} pieces, which take too much memory. "
            "Use --piece={fitting:g} or more, or a smaller study area.",
            piece=distance(crs, piece),
            most=most,
            fitting=math.ceil(least / digit) * digit,
        )
    )


def cut_evenly(length: Floats, piece: float) -> Pieces:
    """Cut each edge into the fewest equal pieces of at most this length."""
    counts = _counts(length, piece).astype(np.int64)
    rank, edge = ranges(np.zeros_like(counts), counts)
    return Pieces(edge, length[edge] * (rank / counts[edge]), length[edge] * ((rank + 1) / counts[edge]))


def middles(pieces: Pieces) -> Floats:
    """Return the offset of each piece's middle."""
    return (pieces.low + pieces.high) / 2


def _counts(length: Floats, piece: float) -> Floats:
    counts: Floats = np.maximum(np.ceil(length / piece - 1e-9), 1)
    return counts
