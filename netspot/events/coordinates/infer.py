"""Deciding which columns hold a file's coordinates, by how many rows each pair places plausibly, and in what form."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from pyproj import CRS

from netspot.arrays import Floats
from netspot.errors import InputError
from netspot.events.cells import Numbers, to_arrow, trimmed, written_numbers
from netspot.events.coordinates.fitting import fits, infer_crs, lie_near, likely_systems
from netspot.events.coordinates.parse import PAIR, WKT, CoordinateFormat, Coordinates, read_coordinates
from netspot.events.coordinates.strays import evidently_degrees, in_degree_range, placeholders
from netspot.io.columns import listed, plain
from netspot.io.crs import DEGREES, Extent
from netspot.io.text import bytes_of
from netspot.messages import Message, Text

# What may stand before and after X and Y. Any word would let "max" and "may" pass.
_BESIDE_AXIS = (
    r"((?:point|punto|geo|gis|gps|map|loc|location|pos|position|[ck]oo?rd(?:s|inate[ns]?|enadas?|onn[eé]es?|inata)?|utm|etrs|ed|nad|rd|lv|l|lambert"
    r"|stateplane|sp|grid|proj|linref|crash|accident|incident|event|centroid|m|ft|feet|\d)*)"
)
# Patterns for the plain names of x and y, best first. What the groups capture must be the same in both.
_DEGREE_NAMES = (
    (
        r"(?:longitude|longitud|longitudine|long|lon|lng|längengrad|laengengrad|lengtegraad|经度|経度)",
        r"(?:latitude|latitud|latitudine|lat|breitengrad|breedtegraad|纬度|緯度)",
    ),
    (r"(.*)longitude(.*)", r"(.*)latitude(.*)"),
    (r"(.*?)(?:long|lon|lng)(.*)", r"(.*?)lat(.*)"),
    (r"(.*)x(.*(?:wgs84|4326))", r"(.*)y(.*(?:wgs84|4326))"),
)
_PLANE_NAMES = (
    ("x", "y"),
    (f"{_BESIDE_AXIS}x{_BESIDE_AXIS}", f"{_BESIDE_AXIS}y{_BESIDE_AXIS}"),
    (r"(.*)easting(.*)", r"(.*)northing(.*)"),
    (r"(.*)(?:rechts|ost)wert(.*)", r"(.*)(?:hoch|nord)wert(.*)"),
)
_ADDRESS_WORDS = (
    r"addr|adres|direcci|street|stra(?:ss|ß)e|block|intersect|^location$|postcode|^zip|mile|^(?:beg|end)?mp$|route|road(?:name)?$"
    r"|chainage|^km$|kilomet"
)
# Longer names are sentences, on which the patterns would take long.
_LONGEST = 48

# No streets lie south and north of these latitudes.
_SOUTHMOST, _NORTHMOST = -60, 79
_SAMPLE = 5000
# A pair with a better name is taken if it places this share of the rows that the best one places.
_NEARLY = 0.97
# What a row is worth that cannot be put on a map, beside one that can.
_WITHOUT_CRS = 0.8
_PARTING = np.isin(np.arange(256), list(b",; \t\n\f\r"))


class NamedPair(NamedTuple):
    """Two columns that are named as coordinates, and whether as `degrees`."""

    x: Any
    y: Any
    degrees: bool


def named_pairs(columns: Iterable[Any]) -> list[NamedPair]:
    """Return the pairs of columns that are named as coordinates, best first."""
    return list(_named_pairs(*columns))


@lru_cache(maxsize=64, typed=True)
def _named_pairs(*columns: Any) -> tuple[NamedPair, ...]:
    names = {column: name for column in columns if len(name := plain(column)) <= _LONGEST}
    pairs: dict[tuple[Any, Any], NamedPair] = {}
    for patterns in _DEGREE_NAMES + _PLANE_NAMES:
        xs, ys = (_by_other_words(names, pattern) for pattern in patterns)
        for words in xs:
            for x, y in zip(xs[words], ys.get(words, ()), strict=False):
                pairs.setdefault((x, y), NamedPair(x, y, patterns in _DEGREE_NAMES))
    return tuple(pairs.values())


def _by_other_words(names: dict[Any, str], pattern: str) -> dict[tuple[str, ...], list[Any]]:
    found: dict[tuple[str, ...], list[Any]] = {}
    for column, name in names.items():
        if match := re.fullmatch(pattern, name):
            found.setdefault(match.groups(), []).append(column)
    return found


def names_of_addresses(columns: Iterable[Any]) -> list[Any]:
    """Return the columns that are named as an address, a street or a milepost."""
    return [column for column in columns if re.search(_ADDRESS_WORDS, plain(column))]


class PlaceClues(NamedTuple):
    """What is known of coordinates before they are read: the `crs` and `decimal` mark given, and where they lie."""

    source: str
    crs: CRS | None = None
    near: Extent | None = None
    decimal: str | None = None


class Trial(NamedTuple):
    """The coordinates `found`, any `doubt` of a separator that forbids their use, and any `caution` of the choice."""

    found: Coordinates
    doubt: InputError | None = None
    caution: Text | None = None


class _Placement(NamedTuple):
    """The rows of a sample to which a pair gives a `plausible` place, those `near` the streets, and their `worth`."""

    name: str
    plausible: int = 0
    near: int = 0
    worth: float = 0


def coordinate_columns(sample: pd.DataFrame) -> list[Any]:
    """Return the columns among which `infer_coordinates` will choose: all of them, where the first rows cannot tell."""
    pairs = _candidates(sample)
    if any(2 * _tried(sample, pair, PlaceClues("")).found.located.sum() > len(sample) for pair in pairs):
        return list(dict.fromkeys(column for pair in pairs for column in (pair.x, pair.y)))
    return list(sample.columns)


def infer_coordinates(cells: pd.DataFrame, given: list[Any], columns: list[Any], clues: PlaceClues) -> Trial:
    """Take the geometry or the two columns `given`, or else the best of those named so, texts, and those that fit.

    `columns` are all that the file has.
    """
    if len(given) == 1:
        found = read_coordinates(cells, CoordinateFormat((given[0],), "geometry", crs=cells[given[0]].array.crs))
        if found.faulty.all():
            held = cells[given[0]].iloc[0].geom_type
            raise InputError(f"{clues.source} has no single points (it holds {held}). Events must be points.")
        return Trial(found)
    if not given:
        return _best(cells, columns, clues)
    x, y = given
    if x == y and not _holds_points(cells[x]):
        cause = "{source}: --x and --y both name {x!r}, which holds no points as text. Name two."
        raise InputError(Message(cause, source=clues.source, x=x))
    degrees = any(pair.degrees and {pair.x, pair.y} == {x, y} for pair in named_pairs(columns))
    return _tried(cells, NamedPair(x, y, degrees), clues)


def no_numbers(found: Coordinates, source: str, columns: list[Any]) -> Message:
    """Say why no row has two numbers."""
    if found.form.kind == "geometry":
        return Message("{source} has no row with usable coordinates: its geometries are empty.", source=source)
    cause = "they are empty, or never both filled"
    for name in found.form.columns:
        text = trimmed(found.cells[name])
        wrong = text[(text != "").to_numpy(bool) & np.isnan(written_numbers(found.cells[name], angles=True).values)]
        if len(wrong):
            cause = f"row {wrong.index[0]} has {wrong.iloc[0][:80]!r} in {name}"
            break
    advice = Message("[[Write the coordinates as decimal numbers, or name other columns with --x and --y.]]")
    said = f"{source} has no numbers in {found.form.name}: {cause}. Its columns: {listed(columns)}. "
    return said + advice + ("" if cause.startswith("row") else _geocoding(columns))


def _geocoding(columns: list[Any]) -> str:
    if not (names := names_of_addresses(columns)):
        return ""
    return (
        f" If the places are given only as addresses or mileposts ({listed(names[:4])}), they need geocoding first, "
        "which netspot does not do: turn them into points with a GIS."
    )


def _best(frame: pd.DataFrame, columns: list[Any], clues: PlaceClues) -> Trial:
    rows = np.random.default_rng(0).integers(len(frame), size=_SAMPLE) if len(frame) > _SAMPLE else slice(None)
    sample = frame.iloc[rows].reset_index(drop=True)
    pairs = _candidates(sample)
    named = [pair for pair in pairs if pair.x != pair.y]
    if len(named) == len(pairs) == 1 and 2 * (trial := _tried(frame, named[0], clues)).found.located.sum() > len(frame):
        return trial
    tallies = {pair: _tally(_tried(sample, pair, clues).found, clues) for pair in pairs}
    if all(2 * tally.plausible <= len(sample) for tally in tallies.values()):
        tallies |= {pair: _tally(_tried(sample, pair, clues).found, clues) for pair in _fitting(sample, pairs, clues)}
    if not tallies:
        cause = f"{clues.source} has no columns that can be told to be coordinates. Its columns: {listed(columns)}. "
        raise InputError(cause + Message("Name the coordinates with --x and --y.") + _geocoding(columns))
    on_streets = any(tally.near for tally in tallies.values())
    scores = {pair: tally.near if on_streets else tally.worth for pair, tally in tallies.items()}
    if most := max(scores.values()):
        chosen = next(pair for pair, score in scores.items() if score >= _NEARLY * most)
    else:
        chosen = next((pair for pair in scores if _tried(frame, pair, clues).found.located.any()), next(iter(scores)))
    trial = _tried(frame, chosen, clues)
    if list(tallies) == named == [chosen]:
        return trial
    taken, form = tallies.pop(chosen), trial.found.form
    note = _choice_note(taken, list(tallies.values()), len(sample), len(frame), clues)
    is_doubtful = any(_WITHOUT_CRS * other.plausible > taken.plausible > 0 for other in tallies.values())
    found = replace(trial.found, form=replace(form, notes=(note, *form.notes)))
    return Trial(found, trial.doubt, note if is_doubtful else None)


def _candidates(sample: pd.DataFrame) -> list[NamedPair]:
    """Return the pairs that are named as coordinates, and then each column of points as a pair with itself."""
    texts = [NamedPair(column, column, False) for column, cells in sample.items() if _holds_points(cells)]
    return named_pairs(sample.columns) + texts


def _holds_points(column: pd.Series) -> bool:
    """Tell whether most filled cells of a column are points as text."""
    if column.dtype.kind in "biufmM":
        return False
    # Something parts a point's two numbers.
    if not _PARTING[bytes_of(to_arrow(column))[1]].any():
        return False
    text = trimmed(column)
    points = pc.sum(pc.match_substring_regex(to_arrow(text), f"{WKT}|{PAIR}")).as_py() or 0
    return bool(2 * points > (text != "").sum() > 0)


def _tried(frame: pd.DataFrame, pair: NamedPair, clues: PlaceClues) -> Trial:
    """Decide how two columns of numbers are written, or one of points as text, and read them."""
    if pair.x == pair.y:
        return Trial(_from_text(frame, pair.x, clues))
    if clues.decimal:
        told = CoordinateFormat(pair[:2], degrees=pair.degrees, decimals=(clues.decimal,) * 2)
        return Trial(read_coordinates(frame, told))
    xs, ys = written_numbers(frame[pair.x], angles=True), written_numbers(frame[pair.y], angles=True)
    decimals = tuple(one.decimal or other.decimal or ".," for one, other in ((xs, ys), (ys, xs)))
    form, (xs, ys) = CoordinateFormat(pair[:2], degrees=pair.degrees, decimals=decimals), (xs.beside(ys), ys.beside(xs))
    written, column = (xs, pair.x) if xs.example else (ys, pair.y)
    label = f"{clues.source}: the column {column!r}"
    grouped = _has_thousands(xs, ys, pair.degrees, clues) if written.example else False
    if not grouped:
        return Trial(Coordinates(xs.values, ys.values, frame, form), written.doubt(label) if grouped is None else None)
    note = f"{label} has {written.example!r}, which fits only if its separator is one of thousands."
    form = replace(form, decimals=("," if "." in written.example else ".",) * 2, notes=(note,))
    return Trial(Coordinates(xs.as_thousands, ys.as_thousands, frame, form))


def _from_text(frame: pd.DataFrame, column: Any, clues: PlaceClues) -> Coordinates:
    """Read a column of WKT points, or of pairs such as ``(47.61, -122.33)`` in the order that makes sense."""
    text = to_arrow(frame[column])
    is_wkt = pc.any(pc.match_substring(text, "POINT", ignore_case=True)).as_py()
    is_wkt = is_wkt and pc.any(pc.match_substring_regex(text, WKT)).as_py()
    found = read_coordinates(frame, CoordinateFormat((column,), "WKT" if is_wkt else "x, y"))
    first, second = found.x, found.y
    if is_wkt or 2 * (np.abs(first) + np.abs(second) <= 450).sum() <= np.isfinite(first).sum():
        return found
    if _longitude_comes_first(first, second, column, clues.near):
        x, y, kind, order, other = first, second, "x, y", "longitude, latitude", "lat_lon"
    else:
        x, y, kind, order, other = second, first, "y, x", "latitude, longitude", "lon_lat"
    note = f"{clues.source}: {column} was read as ({order}). For the other order, name the column {other}."
    return Coordinates(x, y, frame, CoordinateFormat((column,), kind, degrees=True, notes=(note,)))


def _tally(found: Coordinates, clues: PlaceClues) -> _Placement:
    located = found.located & ((found.x != 0) | (found.y != 0))
    x, y = found.x[located], found.y[located]
    real = ~placeholders(x, y, degrees=found.form.degrees)
    x, y = x[real], y[real]
    # One value in every row is a default, or the place of the office.
    if not len(x) or (len(x) > 1 and x.min() == x.max() and y.min() == y.max()):
        return _Placement(found.form.name)
    crs = clues.crs or infer_crs(x, y, found.form.degrees, clues.near)
    near = 0 if clues.near is None else int(lie_near(x, y, crs, clues.near).sum())
    in_range = in_degree_range(x, y)
    in_degrees = (found.form.degrees and in_range.mean() > 0.5) or evidently_degrees(x, y)
    plausible = int(in_range.sum()) if in_degrees or (found.form.degrees and clues.crs is None) else len(x)
    if clues.crs is None:
        return _Placement(found.form.name, plausible, near, plausible * (1 if in_degrees else _WITHOUT_CRS))
    suits_crs = in_range.mean() > 0.5 if clues.crs.is_geographic else not in_degrees
    return _Placement(found.form.name, plausible, near, plausible * suits_crs)


def _fitting(sample: pd.DataFrame, known: list[NamedPair], clues: PlaceClues) -> list[NamedPair]:
    """Return the only other pair of columns whose numbers fall on the streets, if there is but one."""
    if clues.near is None:
        return []
    tried = {column for pair in known for column in (pair.x, pair.y)}
    values = {column: written_numbers(sample[column]).values for column in sample if column not in tried}
    middles = {
        column: np.quantile(numbers[usable], [0.5], method="nearest")
        for column, numbers in values.items()
        if (usable := np.isfinite(numbers) & (numbers != 0)).any()
    }
    pairs = list(permutations(middles, 2))
    if not pairs:
        return []
    # A wide table has thousands of pairs, so their middles are tried first, all at once.
    x, y = (np.concatenate([middles[pair[axis]] for pair in pairs]) for axis in (0, 1))
    systems = [clues.crs] if clues.crs else likely_systems(clues.near)
    hopeful = np.any([lie_near(x, y, crs, clues.near) for crs in systems], axis=0)
    fitting = [
        NamedPair(a, b, False)
        for (a, b), hope in zip(pairs, hopeful, strict=True)
        if hope and fits(values[a], values[b], clues.crs, clues.near)
    ]
    return fitting if len(fitting) == 1 else []


def _choice_note(taken: _Placement, others: list[_Placement], tried: int, rows: int, clues: PlaceClues) -> Message:
    def described(tally: _Placement) -> str:
        near = "" if clues.near is None or tally.near == tally.plausible else f", {tally.near:,} near {clues.near.name}"
        return f"{tally.name} ({tally.plausible:,} of {tried:,} {'rows' if tried == rows else 'sampled rows'}{near})"

    passed_over = " or ".join(map(described, others))
    choice = f"{described(taken)}, and not from {passed_over}" if others else taken.name
    return f"{clues.source}: the coordinates were taken from {choice}. " + Message("[[--x and --y choose others.]]")


def _has_thousands(xs: Numbers, ys: Numbers, degrees: bool, clues: PlaceClues) -> bool | None:
    """Tell whether cells such as 529,459 are in the thousands, or return None if nothing shows it."""
    located = np.isfinite(xs.values) & np.isfinite(ys.values)
    x, y = xs.values[located], ys.values[located]
    if not len(x) or (clues.near is not None and fits(x, y, clues.crs, clues.near)):
        return False
    if clues.near is not None and fits(xs.as_thousands, ys.as_thousands, clues.crs, clues.near):
        return True
    if clues.crs is not None:
        return False if clues.crs.is_geographic else None
    if (degrees and in_degree_range(x, y).mean() > 0.5) or evidently_degrees(x, y):
        return False
    return None if xs.ambiguous or ys.ambiguous else False


def _longitude_comes_first(first: Floats, second: Floats, name: Any, near: Extent | None) -> bool:
    """Go by the column's name, then by the streets, then by where people live. Portals put the latitude first."""
    if named := re.search(r"(lon|lng).*lat|lat.*(?:lon|lng)", plain(name).replace("lation", "")):
        return bool(named[1])
    if near is not None and near.crs is not None:
        as_written, turned = fits(first, second, DEGREES, near), fits(second, first, DEGREES, near)
        if as_written != turned:
            return as_written
    latitudes = [((values > _SOUTHMOST) & (values < _NORTHMOST)).sum() for values in (first, second)]
    return bool(latitudes[1] > 2 * latitudes[0])
