"""Telling from their names which columns hold coordinates."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from netspot.io.columns import plain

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


class NamedPair(NamedTuple):
    """Two columns that are named as coordinates, and whether as `degrees`."""

    x: Any
    y: Any
    degrees: bool


def named_pairs(columns: Iterable[Any]) -> list[NamedPair]:
    """Return the pairs of columns that are named as coordinates, best first."""
    names = {column: name for column in columns if len(name := plain(column)) <= _LONGEST}
    pairs: dict[tuple[Any, Any], NamedPair] = {}
    for patterns in _DEGREE_NAMES + _PLANE_NAMES:
        xs, ys = (_by_other_words(names, pattern) for pattern in patterns)
        for words in xs:
            for x, y in zip(xs[words], ys.get(words, ()), strict=False):
                pairs.setdefault((x, y), NamedPair(x, y, patterns in _DEGREE_NAMES))
    return list(pairs.values())


def _by_other_words(names: dict[Any, str], pattern: str) -> dict[tuple[str, ...], list[Any]]:
    found: dict[tuple[str, ...], list[Any]] = {}
    for column, name in names.items():
        if match := re.fullmatch(pattern, name):
            found.setdefault(match.groups(), []).append(column)
    return found


def names_of_addresses(columns: Iterable[Any]) -> list[Any]:
    """Return the columns that are named as an address, a street or a milepost."""
    return [column for column in columns if re.search(_ADDRESS_WORDS, plain(column))]
