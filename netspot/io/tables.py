"""Tables that show their first rows, so that a reader can choose its columns before they are read."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from netspot.errors import InputError
from netspot.io.text import readable, spelled

SAMPLE_ROWS = 200
PIECE_ROWS = 250_000


class Piece(NamedTuple):
    """Some consecutive rows of a table, about `rows` of them, which any process can `read`.

    It is either read from its file `in_place`, or has its content with it, as so many `carried` bytes if those are not
    yet parsed.
    """

    read: Callable[[], pd.DataFrame]
    rows: int
    in_place: bool = False
    carried: int = 0


class Table(ABC):
    """A table whose columns have not been read yet.

    Attributes
    ----------
    name
        What messages call it.
    sample
        Its first rows, with all columns. A GeoDataFrame, if the table has a geometry.
    rows
        About how many rows it has.
    notes
        Sentences on what had to be chosen to open it.
    cautions
        Those that deserve a warning.
    layout
        What kind of file it is, in words.
    share
        For an excerpt, about which part of its file's rows it has, or 0 for the first rows of an unknown number.
    """

    cautions: tuple[str, ...] = ()
    layout = "a table"
    share = 1.0

    def __init__(self, name: str, sample: pd.DataFrame, rows: int, notes: Sequence[str] = ()) -> None:
        self.name, self.sample, self.rows, self.notes = readable(name), sample, rows, tuple(map(readable, notes))
        self.columns: list[Any] = list(sample.columns)
        if sample.columns.has_duplicates:
            twice = sample.columns[sample.columns.duplicated()][0]
            raise InputError(f"{name} has the column {twice!r} twice. Rename one.")

    @abstractmethod
    def read(self, columns: Sequence[Any]) -> pd.DataFrame:
        """Return all rows of these columns."""

    @abstractmethod
    def pieces(self, columns: Sequence[Any]) -> Iterator[Piece]:
        """Yield the rows of these columns in pieces that depend on the table alone."""


class FrameTable(Table):
    """A table that is in memory already. Its rows keep their index."""

    def __init__(self, frame: pd.DataFrame, name: str, notes: Sequence[str] = ()) -> None:
        super().__init__(name, frame.head(SAMPLE_ROWS), len(frame), notes)
        self._frame = frame
        self.layout = "a table" if geometry_of(frame) is None else "a layer of points"

    def read(self, columns: Sequence[Any]) -> pd.DataFrame:
        """Return these columns, without copying them."""
        return self._frame[list(columns)]

    def pieces(self, columns: Sequence[Any]) -> Iterator[Piece]:
        """Yield slices of these columns."""
        for start in range(0, self.rows, PIECE_ROWS):
            rows = self._frame.iloc[start : start + PIECE_ROWS][list(columns)]
            yield Piece(partial(pd.DataFrame, rows), len(rows))


class SeenFile:
    """A file that is read more than once, and whose rows would be cut or mixed up if it were replaced in between."""

    def __init__(self, path: Path) -> None:
        self.path, self._name = path.resolve(), path.name
        self._first = self._stamp()

    def check(self) -> None:
        """Refuse to go on if the file is not as it was."""
        if self._stamp() != self._first:
            raise changed_while_read(self._name)

    def _stamp(self) -> tuple[int, int]:
        try:
            found = self.path.stat()
        except OSError as error:
            raise InputError(f"{self.path} cannot be read: {error}") from None
        # Machines may see a shared drive's times to the second only.
        return found.st_size, int(found.st_mtime)


def changed_while_read(source: str) -> InputError:
    """Return the error for a file that is not as it was a moment ago."""
    return InputError(f"{source} changed while it was being read. Wait until it is written, and run again.")


def geometry_of(frame: pd.DataFrame) -> Any:
    """Return the name of a frame's geometry, or None."""
    return getattr(frame, "active_geometry_name", None)


def stack(frames: Sequence[pd.DataFrame], columns: Sequence[Any]) -> pd.DataFrame:
    """Return these columns of all frames, with the rows numbered from 0. Types that differ become text.

    A column is empty in the rows of a frame that lacks it.
    """
    starts = list(accumulate(map(len, frames), initial=0))
    stacked = {}
    for column in columns:
        pieces = [
            frame[column].set_axis(range(start, start + len(frame)))
            for frame, start in zip(frames, starts, strict=False)
            if column in frame
        ]
        if pieces:
            types = [piece.dtype for piece in pieces]
            is_alike = all(dtype == types[0] for dtype in types) or all(dtype.kind in "iuf" for dtype in types)
            stacked[column] = pd.concat(pieces if is_alike else map(spelled, pieces)).reindex(range(starts[-1]))
    return pd.DataFrame(stacked, index=pd.RangeIndex(starts[-1]), copy=False)
