"""Opening files, frames or an array of events, and matching the columns of several by their names."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import geopandas as gpd
import numpy as np
import pandas as pd

from netspot.errors import InputError
from netspot.events.coordinates.infer import named_pairs
from netspot.events.options import Log, ReadOptions
from netspot.io.columns import plain
from netspot.io.delimited import Dialect
from netspot.io.gis import PARQUET, read_layer, split_layer
from netspot.io.headers import HeaderTest
from netspot.io.limits import files_of
from netspot.io.opening import open_table
from netspot.io.tables import FrameTable, Piece, Table, geometry_of
from netspot.io.text import TEXT, readable
from netspot.runtime.cluster import workers_have
from netspot.runtime.parallel import spread

_TEXT_NAME = re.compile(r"(?i)\.[ct]sv(?:\.(?:gz|bz2|xz|zst))?$")
_OTHER_TABLES = (".xlsx", ".xlsm", ".xls", ".ods", ".zip")
# What Excel leaves beside an open workbook, and macOS beside every file on a shared drive.
_SIDE_FILES = ("~$", "._")
_LEAST_EXCERPT = 1 << 16  # bytes
_MOST_KEPT_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class EventFile:
    """One `table` of an input, with its `own` name for each column. `constants` are columns that its folders give."""

    table: Table
    own: Mapping[Any, Any]
    constants: Mapping[str, str]

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.table.name

    @property
    def columns(self) -> list[Any]:
        """Its columns, by the names that all files share."""
        return list(self.own)

    @property
    def geometry(self) -> Any:
        """The column of its points, or None."""
        return next((name for name, own in self.own.items() if own == geometry_of(self.table.sample)), None)

    @cached_property
    def first_rows(self) -> pd.DataFrame:
        """Its first rows, with all columns."""
        return _renamed(self.own, self.constants, self.table.sample.copy)

    def read(self, columns: Sequence[Any]) -> pd.DataFrame:
        """Return all rows of these columns."""
        stored, renamed = self._reader(columns)
        return renamed(partial(self.table.read, stored))

    def pieces(self, columns: Sequence[Any]) -> Iterator[Piece]:
        """Yield the rows of these columns in pieces."""
        stored, renamed = self._reader(columns)
        return (piece._replace(read=partial(renamed, piece.read)) for piece in self.table.pieces(stored))

    def _reader(self, columns: Sequence[Any]) -> tuple[list[Any], Callable[..., pd.DataFrame]]:
        names = {column: self.own[column] for column in columns}
        stored = [name for name in names.values() if name not in self.constants]
        return stored or self.table.columns[:1], partial(_renamed, names, self.constants)


class Source(NamedTuple):
    """An input of events: its `name` for messages, its `files` or frames, and the `paths` that they were read from."""

    name: str
    files: list[EventFile]
    paths: tuple[Path, ...]
    is_on_disk: bool

    @property
    def columns(self) -> list[Any]:
        """Those of any of its files."""
        return list(dict.fromkeys(column for file in self.files for column in file.columns))

    def of_frame(self, frame: pd.DataFrame) -> "Source":
        """Return the input of one frame with other rows."""
        return self._replace(files=[replace(self.files[0], table=FrameTable(frame, self.name))])


class KeptFiles:
    """The files that a path, a pattern or a list stands for, opened once for any number of readings.

    Unless they are large, their cells are kept too.
    """

    def __init__(self, given: Any) -> None:
        self._given = given
        self._opened: dict[tuple[str | None, str | None, Dialect], tuple[Source, Log]] = {}

    def opened(self, options: ReadOptions, log: Log, client: Any) -> Source:
        """Return what `open_source` does."""
        # The names of the coordinates tell which line is the header.
        if (key := (options.x, options.y, options.dialect)) not in self._opened:
            source = open_source(self._given, options, first := Log(quiet=True), client)
            if sum(file.table.rows * len(file.table.columns) for file in source.files) <= _MOST_KEPT_CELLS:
                source = source._replace(files=[replace(file, table=_KeptTable(file.table)) for file in source.files])
            self._opened[key] = source, first
        source, first = self._opened[key]
        log.warn(*first.warnings)
        return source


class _KeptTable(Table):
    """A table whose pieces have been read, with all columns."""

    def __init__(self, table: Table) -> None:
        self._frames = [(piece.read(), piece.rows) for piece in table.pieces(table.columns)]
        super().__init__(table.name, table.sample, table.rows, table.notes)
        self._table, self.cautions, self.layout = table, table.cautions, table.layout

    def read(self, columns: Sequence[Any]) -> pd.DataFrame:
        return self._frames[0][0][list(columns)] if len(self._frames) == 1 else self._table.read(columns)

    def pieces(self, columns: Sequence[Any]) -> Iterator[Piece]:
        return (Piece(frame[list(columns)].copy, rows) for frame, rows in self._frames)


def open_source(
    given: Any, options: ReadOptions, log: Log, client: Any = None, most_bytes: int | None = None
) -> Source:
    """Open all that a path, a pattern, a folder or a list stands for, or excerpts of about `most_bytes` in all.

    Opening a text file goes through all of it, so with a `client` whose workers have the files, they do that.
    """
    if isinstance(given, KeptFiles):
        return given.opened(options, log, client)
    inputs = _inputs(given, log)
    is_header = partial(_names_coordinates, options.x, options.y, options.of_controls or len(inputs) > 1)
    paths = [Path(file).expanduser().absolute() for file in inputs if _is_text(file)]
    if client is not None and len(paths) == len(inputs) > 1 and workers_have(client, paths):
        tables = list(spread(partial(open_table, is_header=is_header, dialect=options.dialect), paths, client=client))
    else:
        each = most_bytes and max(most_bytes // len(inputs), _LEAST_EXCERPT)
        tables = [_open(part, is_header, each, options.dialect) for part in inputs]
    if len({table.name for table in tables}) < len(tables):
        for number, (table, part) in enumerate(zip(tables, inputs, strict=True), 1):
            table.name = readable(str(Path(*Path(part).parts[-2:]))) if _is_path(part) else f"frame {number}"
    in_folder = _is_path(given) and inputs != [given] and os.path.isdir(Path(given).expanduser())  # noqa: PTH112
    constants = [
        _partitions(table, part, given) if in_folder else {} for table, part in zip(tables, inputs, strict=True)
    ]
    names = _matched([[*table.columns, *fixed] for table, fixed in zip(tables, constants, strict=True)])
    name = tables[0].name
    if len(tables) > 1:
        name = readable(Path(given).name or str(given)) if _is_path(given) else f"{name} and {len(tables) - 1} more"
    return Source(name, list(map(EventFile, tables, names, constants)), files_of(*inputs), all(map(_is_path, inputs)))


def _matched(headers: Sequence[Sequence[Any]]) -> list[dict[Any, Any]]:
    """Return, for each file, its own name for each column. A column goes by the first spelling of its name."""
    # Names that differ only in case or punctuation are one column, unless some table has both.
    distinct = {key for header in headers for key, count in Counter(map(plain, header)).items() if count > 1}
    first: dict[str, Any] = {}
    return [
        {column if plain(column) in distinct else first.setdefault(plain(column), column): column for column in header}
        for header in headers
    ]


def _renamed(names: Mapping[Any, Any], constants: Mapping[str, str], read: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    frame = read().reset_index(drop=True)
    if type(frame) is pd.DataFrame and list(names) == list(names.values()) == list(frame.columns):
        return frame
    columns = {
        column: pd.Series(constants[own], frame.index, TEXT) if own in constants else frame[own]
        for column, own in names.items()
    }
    return pd.DataFrame(columns, index=frame.index, copy=False)


def _is_path(given: Any) -> bool:
    return isinstance(given, str | Path)


def _inputs(source: Any, log: Log) -> list[Any]:
    """Return the files, in sorted order, or the frames that a pattern, a folder or a list stands for."""
    if not isinstance(source, list | tuple):
        return _files(source, log) if isinstance(source, str | Path) else [source]
    if not source:
        raise InputError("The list of event files is empty.")
    if all(isinstance(part, pd.DataFrame) for part in source):
        return list(source)
    if not all(isinstance(part, str | Path) for part in source):
        raise InputError("Expected a path or a data frame, or a list of either. Give coordinates as a NumPy array.")
    source = [part for part in source if not Path(part).name.startswith(_SIDE_FILES)] or source
    files = sorted((file for part in source for file in _files(part, log)), key=str)
    file, times = Counter(os.path.realpath(file) for file in files).most_common(1)[0]
    if times > 1:
        raise InputError(f"{file} is given {times} times, so its events would count as often. Give it once.")
    return files


def _is_text(source: Any) -> bool:
    return isinstance(source, str | Path) and bool(_TEXT_NAME.search(str(source)))


def _files(source: str | Path, log: Log) -> list[Any]:
    path = Path(source).expanduser()
    if os.path.isdir(path):  # noqa: PTH112, since Path raises for a name that is too long.
        return _parts_in(path, log) or [source]
    if os.path.lexists(path) or split_layer(source)[1] is not None or not re.search(r"[*?[]", str(source)):
        return [source]
    pattern, _, layer = str(path).rpartition(":")
    for names, ending in ((str(path), ""), (pattern, f":{layer}")):
        matches = [name for name in glob.glob(names, recursive=True) if not Path(name).name.startswith(_SIDE_FILES)]  # noqa: PTH207
        if named := sorted(name for name in matches if Path(name).is_file() or name.lower().endswith(".gdb")):
            return [name + ending for name in named]
    raise InputError(f"{source}: no such file, and none that matches it as a pattern. Check the name and the folder.")


def _parts_in(folder: Path, log: Log) -> list[Any]:
    """Return a folder's Parquet files or else its text tables, or nothing if it is one GIS data set."""
    if folder.suffix.lower() == ".gdb" or any(folder.glob("[!.]*.shp")):
        return []
    below = {file: file.relative_to(folder).parts for file in sorted(folder.rglob("*"), key=str) if file.is_file()}
    shown = [file for file, names in below.items() if not any(name.startswith((".", "_", "~$")) for name in names)]
    if results := [file.parent for file in shown if file.name == "run.json" and (file.parent / "store").is_dir()]:
        if folder in results:
            raise InputError(f"{folder} holds a result of netspot, whose tables would count as events. Name the files.")
        shown = [file for file in shown if not any(result in file.parents for result in results)]
    parts = [file for file in shown if file.suffix.lower() in PARQUET]
    # Text in a folder below is only a part if that is named as a partition.
    parts = parts or [file for file in shown if _is_text(file) and all("=" in name for name in below[file][:-1])]
    tables = {file for file in shown if _is_text(file) or file.suffix.lower() in _OTHER_TABLES}
    if others := sorted(tables.difference(parts), key=str):
        found = f"{others[0].relative_to(folder)}{f' and {len(others) - 1:,} more' if others[1:] else ''}"
        advice = f'give a pattern in quotes, such as "{folder / "**" / f"*{others[0].suffix}"}".'
        if parts:
            log.warn(f"{folder} also has {found}, which netspot left out. To choose the files yourself, {advice}")
        elif all(len(below[file]) > 1 for file in shown):
            raise InputError(f"{folder} has tables only in the folders below it: {found}. To read those, {advice}")
    return parts


def _partitions(table: Table, file: str | Path, folder: str | Path) -> dict[str, str]:
    """Return the columns that a partitioned data set keeps in the names of its folders, as in ``year=2020``."""
    folders = Path(file).expanduser().relative_to(Path(folder).expanduser()).parts[:-1]
    pairs = (unquote(name).replace("__HIVE_DEFAULT_PARTITION__", "").partition("=") for name in folders)
    return {column: value for column, equals, value in pairs if equals and column not in table.columns}


def _names_coordinates(x: str | None, y: str | None, or_any: bool, header: Sequence[str]) -> bool:
    if x is not None and {plain(x), plain(y)} <= set(map(plain, header)):
        return True
    return (x is None or or_any) and bool(named_pairs(header))


def _open(source: Any, is_header: HeaderTest, most_bytes: int | None, dialect: Dialect) -> Table:
    if isinstance(source, gpd.GeoSeries) or getattr(source, "active_geometry_name", None) is not None:
        return FrameTable(*read_layer(source, "points"))
    if isinstance(source, pd.DataFrame):
        return FrameTable(pd.DataFrame(source), "the data frame")
    if isinstance(source, np.ndarray):
        if source.shape[1:] != (2,):
            raise InputError(f"An array of events needs two columns, x and y, but its shape is {source.shape}.")
        return FrameTable(pd.DataFrame(source, columns=["x", "y"]), "the array")
    return open_table(source, is_header, most_bytes, dialect)
