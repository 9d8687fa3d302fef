"""The first pass over an input: which columns to read, its batches, and what its schemas are inferred from."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netspot.arrays import Floats, Ints
from netspot.errors import InputError
from netspot.events.cells import distinct_cells, telling_cells, to_arrow
from netspot.events.conditions import DATE_PARTS, Condition, parse_condition
from netspot.events.coordinates.infer import coordinate_columns
from netspot.events.dates.infer import candidate_columns, part_columns
from netspot.events.dates.parse import parse_dates
from netspot.events.identifiers import Identifier, Keys, candidate_identifiers, keys_of
from netspot.events.options import Log, ReadOptions
from netspot.events.sources import EventFile, Source
from netspot.events.weights import Weighting, parse_weight
from netspot.io.columns import find_column, listed, plain
from netspot.io.tables import Piece, stack
from netspot.io.text import bytes_of
from netspot.runtime.cluster import workers_have
from netspot.runtime.parallel import spread
from netspot.runtime.progress import stage
from netspot.runtime.shelf import Held, Shelf

ROLES = ("where", "cases", "target")

# Files of no more rows than this are one batch.
MOST_WHOLE = 1_000_000
PART_ROWS = 250_000
SAMPLE_ROWS = 10_000
# More files than this, as of each day, are looked at together where they have the same columns.
MANY_FILES = 30

_MOST_CARRIED = 1 << 25  # bytes
# The samples of many files are together this many times one file's, but each has at least this share of that.
_SAMPLES, _LEAST_SHARE = 5, 0.02
# So many characters of a date such as 13/01/2019 hold its day and its month.
_DAY_WIDTH, _MOST_DAYS = 6, 5000


@dataclass(frozen=True, eq=False)
class NamedColumns:
    """What the options ask of an input's columns. `conditions` has one for each of the `ROLES` that is given."""

    conditions: dict[str, Condition]
    weight: Weighting | None
    count: Any
    keep: list[Any]
    identifier: Identifier
    coordinates: list[Any]
    time: Any

    @classmethod
    def of(cls, source: Source, options: ReadOptions) -> Self:
        """Find the columns by their names. Every file must have them, but for the coordinates and the dates."""
        columns, name = source.columns, source.name
        present = {plain(column) for column in columns}

        def found(keyword: str, names: list[Any]) -> list[Any]:
            if None in names or (options.of_controls and not present.issuperset(map(plain, names))):
                return []
            return [find_column(columns, str(given).strip(), keyword, name) for given in names]

        typed = str([options.where, options.cases, options.target]).casefold()
        comparable = [*columns, *(part for part in DATE_PARTS if part not in present and part in typed)]
        conditions = {role: parse_condition(getattr(options, role), role, comparable, name) for role in ROLES}
        is_list = isinstance(options.id, list | tuple)
        identifier = list(options.id) if is_list else [options.id]
        if not is_list and options.id is not None and plain(options.id) not in present:
            identifier = str(options.id).split(",")
        asked = cls(
            conditions={role: condition for role, condition in conditions.items() if condition},
            weight=parse_weight(options.weight, columns, name) or parse_weight(options.cost, columns, name, "cost"),
            count=next(iter(found("count", [options.count])), None),
            keep=found("keep", options.keep),
            identifier=tuple(found("id", identifier)),
            coordinates=found("x", [options.x]) + found("y", [options.y]),
            time=next(iter(found("time", [options.time])), None),
        )
        compared = [column for role, column in asked.judged if role not in ROLES or plain(column) not in DATE_PARTS]
        for file in source.files:
            for column in (*compared, *asked.keep, *asked.identifier):
                if column not in file.own:
                    raise InputError(
                        f"{name}: the files disagree. {file.name} has no column {column!r}, which others have. Its "
                        f"columns: {listed(file.columns)}. Give the column the same name in every file."
                    )
        return asked

    @property
    def judged(self) -> list[tuple[str, Any]]:
        """The role and the name of each column whose distinct values are judged."""
        pairs = [(role, column) for role, condition in self.conditions.items() for column in condition.columns]
        pairs += [] if self.weight is None else [("weight", self.weight.column)]
        return pairs + ([] if self.count is None else [("count", self.count)])


@dataclass(frozen=True, eq=False)
class Candidates:
    """What one file's columns may be for.

    Attributes
    ----------
    given, coordinates
        Its geometry or the two columns that were named, if any, and all that may hold the places.
    dates, outranked
        Those that may hold the dates, and others that hold dates too.
    first
        That in which a row of totals would say so.
    names
        All that have to be read.
    """

    given: list[Any]
    coordinates: list[Any]
    dates: list[Any]
    outranked: list[Any]
    identifiers: list[Identifier]
    judged: list[Any]
    first: Any
    names: list[Any]

    @classmethod
    def of(cls, file: EventFile, asked: NamedColumns, options: ReadOptions) -> Self:
        """Go by the names and the first rows."""
        given = [] if file.geometry is None else [file.geometry]
        if len(asked.coordinates) == 2 and all(column in file.own for column in asked.coordinates):
            given = asked.coordinates
        coordinates = given or coordinate_columns(file.first_rows)
        dates, outranked = ([asked.time], []) if asked.time in file.own else candidate_columns(file.first_rows)
        if options.pattern is not None and asked.time not in file.own:
            plain_cells = file.first_rows.select_dtypes(exclude="geometry").items()
            fitting = {name: ~np.isnat(parse_dates(cells, None, options.pattern).values) for name, cells in plain_cells}
            dates = list(
                dict.fromkeys([*dates, *(name for name, fits in fitting.items() if fits.any() and fits.mean() > 0.5)])
            )
        identifiers = [asked.identifier] if asked.identifier else []
        if not (identifiers or options.every_row or asked.count is not None):
            identifiers = candidate_identifiers(file.first_rows)
        judged = list(dict.fromkeys(column for _, column in asked.judged if column in file.own))
        first = next(iter(file.columns), None) if len(given) != 1 and options.drops("totals") else None
        parts = [part for column in dates for part in part_columns(column, file.columns).values()]
        names = [
            *coordinates,
            *judged,
            *asked.keep,
            *dates,
            *parts,
            *(name for one in identifiers for name in one),
            first,
        ]
        names = [name for name in dict.fromkeys(names) if name is not None]
        return cls(given, coordinates, dates, outranked, identifiers, judged, first, names)


class Distinct(NamedTuple):
    """The `values` of a column, in the order in which they first come, and the `rows` of each."""

    values: pd.Series
    rows: Ints


class Stretch(NamedTuple):
    """So many consecutive `rows` of one `file`, from the input's row `start` on."""

    file: int
    start: int
    rows: int


class Batch(NamedTuple):
    """Some `stretches`, whose cells any process can `read`. For each, the `keys` of its identifiers can be loaded."""

    stretches: list[Stretch]
    read: Callable[[], list[pd.DataFrame]]
    keys: Callable[[], list[dict[Identifier, Keys]]]


class FileSample(NamedTuple):
    """The `cells` of a file's first and last row and of others at random, or of all, indexed by row.

    For a column that may hold dates as text, `each_day` has a cell for each way in which one begins.
    """

    cells: pd.DataFrame
    each_day: dict[Any, pd.Series]
    rows: int


@dataclass(frozen=True, eq=False)
class Survey:
    """What is known of an input after one pass.

    Attributes
    ----------
    batches
        All rows, in order.
    samples
        One for each file that has rows, by its number.
    distinct
        For each column that is judged, the values of each stretch.
    telling
        For the columns to keep, the cells that decide their type.
    """

    batches: list[Batch]
    samples: dict[int, FileSample]
    distinct: dict[Any, dict[Stretch, Distinct]]
    telling: dict[Any, pd.DataFrame]

    @property
    def rows(self) -> int:
        """The number of data rows."""
        return sum(sample.rows for sample in self.samples.values())


class _Drawn(NamedTuple):
    """The `cells` of some rows, their `row` numbers, and a random `key` for each. The lowest keys are kept."""

    cells: pd.DataFrame
    row: Ints
    key: Floats

    def lowest(self, most: int) -> "_Drawn":
        if len(self.key) <= most:
            return self
        kept = np.sort(np.argpartition(self.key, most - 1)[:most])
        return _Drawn(self.cells.take(kept), self.row[kept], self.key[kept])

    def joined(self, later: "_Drawn") -> "_Drawn":
        cells = stack([self.cells, later.cells], self.cells.columns)
        return _Drawn(cells, np.append(self.row, later.row), np.append(self.key, later.key))


class _Seen(NamedTuple):
    """What one stretch holds."""

    file: int
    rows: int
    drawn: _Drawn
    each_day: dict[Any, pd.Series]
    distinct: dict[Any, Distinct]
    telling: dict[Any, pd.DataFrame]
    keys: dict[Identifier, Keys]


@dataclass(frozen=True, eq=False)
class _Looker:
    """Looks at batches of files with these `candidates`, and draws at `most` so many rows of each, or all."""

    candidates: Sequence[Candidates]
    kept: Sequence[Any]
    most: int | None

    def look(
        self, store: Callable[[Any], Any] | None, task: tuple[int, list[tuple[int, Piece]]]
    ) -> tuple[list[_Seen], Any]:
        """Look at a numbered batch, and return what reads it again: from the `store`, or else from its files."""
        number, pieces = task
        frames, random = _cells(pieces), np.random.default_rng(number)
        seen = [self._seen(file, cells, random) for file, cells in frames]
        return seen, partial(_frames, pieces) if store is None else store([cells for _, cells in frames])

    def _seen(self, file: int, cells: pd.DataFrame, random: np.random.Generator) -> _Seen:
        own, drawn = self.candidates[file], _Drawn(cells, np.arange(len(cells)), np.empty(0))
        if self.most is not None:
            drawn = drawn._replace(key=random.random(len(cells)))
            drawn.key[[0, -1]] = -1
            drawn = drawn.lowest(self.most)
        texts = [name for name in own.dates if isinstance(cells[name].dtype, pd.StringDtype)]
        return _Seen(
            file,
            len(cells),
            drawn,
            {name: one_of_each_day(cells[name]) for name in texts},
            {name: _distinct(cells[name]) for name in own.judged},
            {name: telling_cells(cells[name]).to_frame() for name in self.kept if self.most is not None},
            {identifier: keys_of(cells, identifier) for identifier in own.identifiers},
        )


def candidates_of(source: Source, asked: NamedColumns, options: ReadOptions) -> list[Candidates]:
    """Return each file's candidates."""
    found: dict[Any, Candidates] = {}
    kinds = [repr([file.columns, file.table.sample.dtypes.tolist(), not file.table.rows]) for file in source.files]
    keys = kinds if len(kinds) > MANY_FILES else range(len(kinds))
    for key, file in zip(keys, source.files, strict=True):
        if key not in found:
            found[key] = Candidates.of(file, asked, options)
    return [found[key] for key in keys]


def is_large(source: Source) -> bool:
    """Tell whether an input has several batches. A frame is in memory anyway."""
    return source.is_on_disk and sum(file.table.rows for file in source.files) > MOST_WHOLE


def survey(
    source: Source, candidates: Sequence[Candidates], kept: Sequence[Any], log: Log, *, lean: bool, client: Any = None
) -> Survey:
    """Go through an input once. The batches of a large one wait in a temporary file, if it is to be read `lean`.

    With a `client`, its workers go through it if they can read the files themselves.
    """
    files = list(enumerate(zip(source.files, candidates, strict=True)))
    store: Callable[[Any], Any] = Shelf().put if lean and is_large(source) else Held
    if is_large(source):
        most = int(SAMPLE_ROWS * np.clip(_SAMPLES / len(files), _LEAST_SHARE, 1))
        client = client if client is not None and _is_shared(source, candidates, client, log) else None
        work = partial(_Looker(candidates, kept, most).look, store if client is None else None)
        pieces = ((number, piece) for number, (file, own) in files for piece in file.pieces(own.names))
        looks = spread(work, enumerate(_grouped(pieces)), client=client, bulky=True)
    else:
        most, whole = 0, [(number, Piece(partial(file.read, own.names), 0)) for number, (file, own) in files]
        looks = (_Looker(candidates, kept, None).look(store, task) for task in [(0, whole)])

    batches, start, rows, drawn = [], 0, defaultdict[int, int](int), dict[int, _Drawn]()
    each_day: dict[int, dict[Any, pd.Series]] = defaultdict(dict)
    distinct: dict[Any, dict[Stretch, Distinct]] = defaultdict(dict)
    telling: dict[Any, list[pd.DataFrame]] = defaultdict(list)
    with stage("Reading events", sum(file.table.rows for file in source.files)) as advance, closing(looks):
        for all_seen, read in looks:
            stretches = []
            for seen in all_seen:
                stretches.append(Stretch(seen.file, start, seen.rows))
                own = seen.drawn._replace(row=seen.drawn.row + start)
                if (earlier := drawn.get(seen.file)) is not None:
                    # Only the file's first and last row have to stay.
                    earlier.key[-1] = own.key[0] = 1 if len(earlier.key) > 1 and len(own.key) > 1 else -1
                    own = earlier.joined(own).lowest(most)
                drawn[seen.file], days = own, each_day[seen.file]
                for name, cells in seen.each_day.items():
                    days[name] = one_of_each_day(pd.concat([days[name], cells])) if name in days else cells
                for name, values in seen.distinct.items():
                    distinct[name][stretches[-1]] = values
                for name, frame in seen.telling.items():
                    telling[name].append(frame)
                rows[seen.file], start = rows[seen.file] + seen.rows, start + seen.rows
                advance(seen.rows)
            if stretches:
                batches.append(Batch(stretches, read, store([seen.keys for seen in all_seen])))
    return Survey(
        batches,
        {file: FileSample(own.cells.set_axis(own.row), each_day[file], rows[file]) for file, own in drawn.items()},
        dict(distinct),
        {name: telling_cells(stack(cells, [name])[name]).to_frame() for name, cells in telling.items()},
    )


def _cells(pieces: Sequence[tuple[int, Piece]]) -> list[tuple[int, pd.DataFrame]]:
    """Read pieces, and join those of each file that has rows."""
    found = []
    for file, own in groupby(pieces, key=lambda numbered: numbered[0]):
        frames = [piece.read() for _, piece in own]
        found.append((file, frames[0] if len(frames) == 1 else stack(frames, frames[0].columns)))
    return [(file, cells) for file, cells in found if len(cells)]


def _frames(pieces: Sequence[tuple[int, Piece]]) -> list[pd.DataFrame]:
    return [cells for _, cells in _cells(pieces)]


def _is_shared(source: Source, candidates: Sequence[Candidates], client: Any, log: Log) -> bool:
    """Tell whether the workers can read an input by themselves, and say so if not."""
    pieces = (piece for file, own in zip(source.files, candidates, strict=True) for piece in file.pieces(own.names))
    if not all(piece.in_place for piece in pieces):
        cause = "Only Parquet and plain text in UTF-8 can be read in shares"
    elif not workers_have(client, source.paths):
        cause = "The workers do not find the same files under the same paths"
    else:
        return True
    log.warn(f"{source.name}: {cause}, so this machine reads the rows and sends them to the workers.")
    return False


def _grouped(pieces: Iterable[tuple[int, Piece]]) -> Iterator[list[tuple[int, Piece]]]:
    group, rows, carried = [], 0, 0
    for file, piece in pieces:
        group.append((file, piece))
        rows, carried = rows + piece.rows, carried + piece.carried
        if rows >= PART_ROWS or carried >= _MOST_CARRIED:
            yield group
            group, rows, carried = [], 0, 0
    if group:
        yield group


def _distinct(column: pd.Series) -> Distinct:
    codes, values = distinct_cells(column)
    return Distinct(values.rename(column.name), np.bincount(codes, minlength=len(values)))


def one_of_each_day(column: pd.Series) -> pd.Series:
    """Return a cell for each way in which the texts begin."""
    text = to_arrow(column)
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    if bytes_of(text)[1].max(initial=0) < 128:
        starts = pc.binary_slice(text.view(pa.large_binary()), 0, _DAY_WIDTH)
    else:
        starts = pc.utf8_slice_codeunits(text, 0, _DAY_WIDTH)
    found = pc.dictionary_encode(starts, null_encoding="encode")
    codes, first = found.indices.to_numpy(), np.empty(len(found.dictionary), np.int64)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return column.take(first[:_MOST_DAYS])
