"""Making one event of the rows that share an identifier, as those of the people in a crash do."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats
from netspot.events.cells import MISSING, to_arrow
from netspot.events.dates.infer import candidate_columns, part_columns
from netspot.events.options import Log
from netspot.io.columns import plain
from netspot.io.text import bytes_of, spelled
from netspot.messages import Message
from netspot.messages.quantities import counted

# The columns that together identify an event, and a hash of them for each row, which is 0 where they are empty.
Identifier: TypeAlias = tuple[Any, ...]
Keys: TypeAlias = NDArray[np.uint64]

_EVENT = (
    r"crash|collision|coll?|accident|acc|acdnt|incident|inc|case|report|rpt|event|crime|offen[cs]e|occurrence|call|cad"
    r"|complaint|cmplnt|record|file|expedient|unfall|sinistro|siniestro|acidente|ongeval|olycks?"
)
_NUMBER = r"id|uid|guid|identifier|key|no|nr|nbr|num|number|nummer|numero|ref|reference|index|seq"
_OF_AN_EVENT = (
    rf".*(?:{_EVENT})e?(?:unique)?(?:{_NUMBER}|crn)+(?:pk|txt|text|\d)?"
    rf"|(?:{_NUMBER}|nº?|codi?|codigo|código|codice)+(?:de|del|do|d)?(?:{_EVENT})e?"
    r"|(?:st)?case|crash|collision|accident|incident|crn|ccn|drno|rdno|dckey|compnos|folio|protocoll?o|formulario"
)
_OF_ANYTHING = rf"(?:{_NUMBER})|.+(?:id|key|number|nummer|nbr|ref|reference)"
_OF_ANOTHER_THING = (
    r"person|people|party|victim|casualt|occupant|driver|veh|unit|officer|badge|agency|type|code|sever|class|categor"
    r"|intersect|^int(?:id|key)|seg|street|road|route|link|lane|walk|node|site|station|loc|addr|house|haus|block|tract|beat"
    r"|zone|zip|district|ward|area|city|county|state|grid|geo|object|^[fg]id$|^row|global"
)
_OF_A_PLACE = r"^[xy]|[xy]$|coor|east|north|^lat|^lon"
# One word with a digit that is no date, time or decimal number.
_SERIAL = r"(?!\d+[-/]\d+[-/]\d+$)[\w/-]*\d[\w/-]*"
# A column of any name is tried if so many of its first values repeat, and this share of those keep their date.
_FEWEST_REPEATS, _NEARLY_ALL = 5, 0.95
# So many rows at other places and over more than so many days are no event, but share a word for no identifier.
_FEWEST_FILLED, _LONGEST_EVENT = 10, 31
_MOST_TRIED = 3
# No identifier has more rows for each event, on average.
_MOST_ROWS_EACH = 50
_SORTED_AT_ONCE = 20_000_000
_UNKNOWN = pa.array([*MISSING, "unknown", "-", "?"], pa.large_string())
_HASHES = np.random.default_rng(0).integers(2**64, size=(256, 256), dtype=np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# A column identifies events if its repeats agree for this share of them, and may do so above the second.
_MOSTLY, _OFTEN = 0.8, 0.3


class Merging(NamedTuple):
    """The `rows` of merged events by their numbers, and the identifier that was `used` in each file.

    Each row is a `repeat`, or else the `first`, which stands for its event. The other columns hold for any of its rows.
    """

    rows: pd.DataFrame
    used: dict[int, Identifier]


def candidate_identifiers(first_rows: pd.DataFrame) -> list[Identifier]:
    """Return the few columns that are named as an event's identifier, or that act as one, the likeliest first."""
    free = [column for column in first_rows if not re.search(_OF_ANOTHER_THING, _name(column))]
    named = [column for column in free if _names_an_event(column)]
    named += [column for column in free if re.fullmatch(_OF_ANYTHING, _name(column)) and column not in named]
    repeating = [column for column in named if len(_repeats(first_rows[column]))]
    others = [column for column in free if column not in named and not re.search(_OF_A_PLACE, _name(column))]
    found = [] if repeating else _acting_as_identifiers(first_rows, others)
    return [(column,) for column in list(dict.fromkeys([*repeating, *found[:1], *named]))[:_MOST_TRIED]]


def keys_of(cells: pd.DataFrame, identifier: Identifier) -> Keys:
    """Hash each row's identifier. A whole number is the same as its digits, and letter case does not count."""
    keys, is_known = np.zeros(len(cells), np.uint64), np.ones(len(cells), dtype=bool)
    for column in identifier:
        own = cells[column]
        text = pc.cast(pa.array(own), pa.large_string()) if own.dtype.kind in "iu" else to_arrow(spelled(own))
        text = pc.ascii_lower(pc.ascii_trim_whitespace(text.fill_null("")))
        is_known &= ~pc.is_in(text, _UNKNOWN).to_numpy(zero_copy_only=False)
        chunks = text.chunks if isinstance(text, pa.ChunkedArray) else [text]
        pieces = (chunk[start : start + 50_000] for chunk in chunks for start in range(0, len(chunk), 50_000))
        keys = keys * _MIXER + np.concatenate([_hashed(piece) for piece in pieces])
    return keys * is_known


def repeated_keys(parts: Callable[[], Iterable[Keys]], *, given: bool) -> Keys:
    """Return the keys that come more than once in the `parts`, which are gone through a few times.

    If the identifier is not `given`, return none where they are too few to be one, or number each of many parts anew.
    """
    size, found, repeats = sum(map(np.count_nonzero, parts())), list[Keys](), 0
    heaps = np.uint64(size // _SORTED_AT_ONCE + 1)
    for heap in range(heaps):
        known = np.concatenate([keys if heaps == 1 else keys[keys % heaps == heap] for keys in parts()])
        known.sort()
        again = known[1:][(known[1:] == known[:-1]) & (known[1:] > 0)]
        found, repeats = [*found, np.unique(again)], repeats + len(again)
    if given or not repeats:
        return np.sort(np.concatenate(found))
    within = 0
    for keys in parts():
        known = np.sort(keys[keys > 0])
        within += int(np.count_nonzero(known[1:] == known[:-1]))
    are_few = within > size * (1 - 1 / _MOST_ROWS_EACH)
    is_renumbered = not within and repeats > _SORTED_AT_ONCE / 20
    return np.empty(0, np.uint64) if are_few or is_renumbered else np.sort(np.concatenate(found))


def merge(
    rows: pd.DataFrame, identifiers: Sequence[Identifier], apart: float, source: str, log: Log, *, given: bool
) -> Merging:
    """Decide which of these rows are one event. Places that are farther `apart` than this do not agree.

    `rows` has a column of keys for each identifier, by its position, and those that `Converter.repeated` gives.
    """
    event, used, doubts = np.full(len(rows), -1), dict[int, Identifier](), []
    found = []
    for position, identifier in enumerate(identifiers):
        keys = rows[position].to_numpy()
        groups, doubt = (_as_given if given else _as_found)(rows, keys, apart, identifier, source)
        found.append((_names_an_event(identifier[0]), np.count_nonzero(groups >= 0), -position, groups))
        doubts += [] if doubt is None else [doubt]
    for *_, position, groups in sorted(found, key=lambda one: one[:3], reverse=True):
        fresh = (groups >= 0) & ~rows["file"].isin(list(used)).to_numpy()
        event[fresh] = groups[fresh] + event.max() + 1
        used |= dict.fromkeys(rows["file"][fresh].unique().tolist(), identifiers[-position])
    if doubts and (given or not used):
        log.warn(doubts[0])
    merged = _merged(rows[event >= 0].assign(event=event[event >= 0]))
    if repeats := int(merged["repeat"].sum()):
        names = " or ".join(dict.fromkeys(" and ".join(map(str, identifier)) for identifier in used.values()))
        agree = "" if given else ", and agree in date and place,"
        note = f"{source}: {len(merged):,} rows that share their {names}{agree} were taken for "
        note += f"{counted(len(merged) - repeats, 'incident')}."
        log.note(note if given else note + Message(" [[--every-row counts each row, and --id names another column.]]"))
    return Merging(merged, used)


def _name(column: Any) -> str:
    """Return a column's name without a remark in brackets, or the word for who gave out the numbers."""
    name = plain(re.sub(r"\(.*\)$", "", str(column)).replace("#", "no"))
    return re.sub(rf"^(?:state|agency|local|county|city)(?={_EVENT})", "", name)


def _names_an_event(column: Any) -> bool:
    return bool(re.fullmatch(_OF_AN_EVENT, _name(column)) and not re.search(_OF_ANOTHER_THING, _name(column)))


def _repeats(cells: pd.Series) -> list[list[int]]:
    """Return the positions of each value that comes again among a few cells, if they are serial numbers."""
    rows: dict[str, list[int]] = {}
    for at, cell in enumerate([] if cells.dtype == "geometry" else cells.tolist()):
        if (text := str(cell).strip().removesuffix(".0")).casefold() not in (*MISSING, "<na>"):
            rows.setdefault(text, []).append(at)
    is_serial = sum(bool(re.fullmatch(_SERIAL, text)) for text in rows) >= _MOSTLY * len(rows)
    return [own for own in rows.values() if own[1:] and is_serial]


def _acting_as_identifiers(first_rows: pd.DataFrame, columns: Sequence[Any]) -> list[Any]:
    """Return the columns whose values come again only with the same date, while the dates vary."""
    repeats = {column: own for column in columns if len(own := _repeats(first_rows[column])) >= _FEWEST_REPEATS}
    dates = candidate_columns(first_rows)[0] if repeats else []
    if not dates:
        return []
    when = max((pd.factorize(first_rows[column])[0] for column in dates), key=np.max)
    parts = [part for column in dates for part in (column, *part_columns(column, list(first_rows)).values())]
    return [
        column
        for column, groups in repeats.items()
        if column not in parts
        and len({when[rows[0]] for rows in groups}) > 1
        and np.mean([np.ptp(when[rows]) == 0 for rows in groups]) >= _NEARLY_ALL
    ]


def _hashed(text: pa.Array) -> Keys:
    """Add up a random number for each byte and its position."""
    bounds, codes = bytes_of(text)
    position = np.arange(len(codes), dtype=np.uint16) - np.repeat(bounds[:-1].astype(np.uint16), np.diff(bounds))
    sums = np.zeros(len(codes) + 1, np.uint64)
    np.cumsum(_HASHES.take(position << 8 | codes), out=sums[1:])
    return np.asarray(np.diff(sums[bounds]))


class _Groups(NamedTuple):
    """Each row's `group`, and for each group: whether it has `several` rows, and if their days and places agree.

    It is `telling` if several of them have a place, and a `filler` if it cannot be one event.
    """

    group: NDArray[np.int64]
    several: Bools
    same_day: Bools
    same_place: Bools
    telling: Bools
    filler: Bools

    @classmethod
    def of(cls, rows: pd.DataFrame, keys: Keys, apart: float, *scope: str) -> "_Groups":
        grouped = rows.assign(key=keys).groupby(["key", *scope], sort=False, dropna=False)
        columns = grouped[["day", "east", "north"]]
        spread: Floats = np.nan_to_num((columns.max() - columns.min()).to_numpy(dtype=float))
        has_key = grouped["key"].first().to_numpy() > 0
        size, placed = grouped.size().to_numpy(), grouped["east"].count().to_numpy()
        several = has_key & (size > 1)
        same_place = np.hypot(spread[:, 1], spread[:, 2]) <= apart
        filler = several & (size >= _FEWEST_FILLED) & (spread[:, 0] > _LONGEST_EVENT) & ~same_place
        return cls(grouped.ngroup().to_numpy(), several, spread[:, 0] < 1, same_place, several & (placed > 1), filler)

    @property
    def agreeing(self) -> Bools:
        return self.several & self.same_day & self.same_place

    def where(self, chosen: Bools) -> NDArray[np.int64]:
        return np.where(chosen[self.group], self.group, -1)


def _as_found(
    rows: pd.DataFrame, keys: Keys, apart: float, identifier: Identifier, source: str
) -> tuple[NDArray[np.int64], Message | None]:
    """Merge the repeats that agree, if most do. Numbers may begin anew with each file or year."""
    overall, own = _Groups.of(rows, keys, apart), _Groups.of(rows, keys, apart, "file", "year")
    telling = own if own.telling.any() else overall
    is_named, has_days = _names_an_event(identifier[0]), rows["to_the_day"][keys > 0].all()
    # Where only one row of each event has its place, the days alone tell.
    by_days = is_named and has_days and not telling.telling.any() and own.several.sum() >= _FEWEST_REPEATS
    agreeing = own.agreeing[own.several] if by_days else telling.agreeing[telling.telling]
    share = float(agreeing.mean()) if len(agreeing) else 0.0
    # Without days, the identifier of a junction would agree as well.
    if share >= _MOSTLY and (is_named or has_days):
        whole, part = overall.where(overall.agreeing), own.where(own.agreeing)
        return np.where(whole >= 0, whole, np.where(part >= 0, part + len(rows), -1)), None
    at_one_place = telling.same_place[telling.telling]
    is_likely = share >= _OFTEN or (is_named and len(at_one_place) and at_one_place.mean() >= _MOSTLY)
    doubt = Message(
        "{source}: {rows:,} rows repeat their {name}, and each was counted by itself. If they are the people, "
        "vehicles or offenses of one incident, they make false hotspots. [[Give --id={name} then, and otherwise "
        "--every-row.]]",
        source=source,
        rows=np.count_nonzero(telling.where(telling.several) >= 0),
        name=str(identifier[0]),
    )
    return np.full(len(rows), -1), doubt if is_likely else None


def _as_given(
    rows: pd.DataFrame, keys: Keys, apart: float, identifier: Identifier, source: str
) -> tuple[NDArray[np.int64], str | None]:
    """Merge all repeats, unless the numbers evidently begin anew with each file or year, or only fill a gap."""
    name = " and ".join(map(str, identifier))
    overall, own = _Groups.of(rows, keys, apart), _Groups.of(rows, keys, apart, "file", "year")
    is_split = pd.Series(own.group).groupby(overall.group).nunique().to_numpy() > 1
    across = is_split & overall.telling
    if across.sum() > 1 and (~overall.same_place & ~overall.agreeing)[across].mean() >= _MOSTLY:
        return own.where(own.several & ~own.filler), (
            f"{source}: {name} begins anew in each file or year, since its repeats there lie at other places. So only "
            "rows of one file and year were merged."
        )
    merged, doubts = overall.several & ~overall.filler, []
    if differing := np.count_nonzero(merged & ~overall.agreeing):
        doubts.append(
            f"for {differing:,} of the {overall.several.sum():,} values of {name} that repeat, the rows differ "
            "in date or place. The earliest was taken."
        )
    if len(filled := rows.index[overall.where(overall.filler) >= 0]):
        doubts.append(
            f"{len(filled):,} rows, such as row {filled[0]}, share their {name} with many of other months and places, "
            "as where 0 stands for none. Each was counted by itself."
        )
    doubt = f"{source}: {' '.join(doubts)} Check that {name} identifies an incident."
    return overall.where(merged), doubt if doubts else None


def _merged(rows: pd.DataFrame) -> pd.DataFrame:
    """Let the earliest row with a place stand for each event. Its content alone decides, and not the rows' order."""
    order = {"placed": False, "day": True, "where": False, "target": False, "weight": False}
    order |= {"east": True, "north": True, "kept": True}
    rows = rows.assign(placed=rows["east"].notna()).sort_values(list(order), ascending=list(order.values()))
    merged = rows.groupby("event")[["where", "cases", "target", "weight", "count"]].transform("max")
    first = rows.index.to_series().groupby(rows["event"]).transform("first")
    return merged.assign(first=first, repeat=first != rows.index).sort_index()
