"""Finding the columns that hold the streets' names, whole, in parts or as route numbers, and putting them together."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netspot.arrays import Objects
from netspot.io.streets import cell_text, unaccented
from netspot.io.text import text_array

# Columns in the order of preference, without case, accents and punctuation. A shapefile cuts them to ten characters.
_WHOLE = """
    fullname fullstreetname fullstname fullstree fullstreet fullroadname fullrdname stfullname streetfullname stnamefull
    stnameord ordstnameconcat stlabel streetlabel linearnamefull lfname completestreetname wholestreetname
    namesprimary names odonyme
""".split()  # noqa: SIM905
_MAYBE_PART = """
    name streetname stname street roadname rdname streetnam strname streetnm stnm roadnm road
    primaryname routename rtename name1 name1text roadname1 fename feanme basename stnmbase rd
    strasse strassenname strassennamen straatnaam sttnaam straat naam
    nom nomrue nomvoie nomdelavoie nomvoieg nom1gauche libellevoie libvoie voie rue toponyme
    nombre nombrevia nomvia nombrecalle nomcalle calle nomvial nomvialidad carrer nomcarrer
    nome nomevia nomerua nomelogradouro logradouro nmlogradouro nmlog rua denominazione toponimo via
    gatunamn vagnamn namn gatenavn vejnavn adressenavn navn kadunnimi katunimi tienimi nimi
    ulica nazwaulicy nazwa ulice nazev utcanev sokakadi yoladi tenduong namajalan
    название наименование улица назва οδοσ 名称 道路名称 道路名 路名 路線名 도로명 nameen label
""".split()  # noqa: SIM905

# A column's name alone proves little: `type` may hold a class, and `prefix` anything. So its values must bear it out.
_WORDS = r".*[^\W\d].*"
_DIRECTIONS = r"[ns]?[ew]?\.?|(?:north|south)?[ -]?(?:east|west)?|nord|sud|est|ouest|o"
_TYPES = (
    r"(?:st|street|av|ave|avenue|rd|road|dr|drive|la|ln|lane|ct|court|pl|place|way|wy|bl|blvd|boulevard|cir|circle|ter|"
    r"terr|terrace|cres|crescent|cl|close|pky|pkwy|parkway|hwy|highway|fwy|expy|tpke|pike|trl|trail|loop|lp|sq|square|"
    r"aly|alley|plz|plaza|cv|cove|xing|grove|parade)\.?"
)
_LEADING_TYPES = (
    r"(?:rue|r|av|ave|avenue|bd|boul|boulevard|chemin|ch|all[ée]e|impasse|place|route|quai|calle|cl|c/|avenida|avda|"
    r"paseo|plaza|camino|carrera|carretera|privada|carrer|rua|travessa|estrada|alameda|via|viale|piazza|corso)\.?"
)
_ROUTE = r"(?:[^\W\d]+[ .-]*){0,3}\d{1,4}(?:[ -]?[^\W\d]{1,9}| ?\(M\))?"
_SYSTEMS = r"(?-i:[A-Z]{1,3})|interstate|(?:us|state|county) (?:route|road|highway)"
_NO_NAME = r"(?:un-?named|no ?name|unknown)(?: (?:st|street|rd|road))?|<?null>?|none|nan|n/a|[-_.?*]+|0"

_OF = r"(?:st|str|street|stname|streetname|rd|road|name|fea?|f|ord|ordstreet)?"
_PRE, _POST = r"(?:p|pre|pref|prefix|pfx)", r"(?:s|pos|post|suf|suff|suffix|sfx)"
_DIR, _TYPE = r"d?dir(?:e|ec|ect|ection|ectional)?", r"ty(?:p|pe)?"
# The parts of a name, as the pattern of their columns' names and that of their values. They follow NENA's standard for
# road center lines, and take in TIGER's and those of Romance languages.
_BEFORE = (
    (rf"{_OF}{_PRE}mod(?:ifier)?", _WORDS),
    (rf"{_OF}(?:{_PRE}{_DIR}|{_DIR}{_PRE}|{_PRE})|(?:street|str?|t)dir|prd", _DIRECTIONS),
    (rf"{_OF}(?:{_PRE}{_TYPE}|{_TYPE}{_PRE})", _WORDS),
    (rf"{_OF}{_TYPE}|(?:nm)?(?:typ|type|tip|tipo)(?:de)?(?:voie|via|vial|log|logr|logradouro)?|dug", _LEADING_TYPES),
    (rf"{_OF}{_PRE}sep(?:arator)?|lievoie|particula|nmtitlog", _WORDS),
)
_KINDS = (
    (rf"{_OF}(?:{_POST}{_TYPE}|{_TYPE}{_POST})", _WORDS),
    (rf"{_OF}(?:{_TYPE}|{_POST}|desig|designation)|sts", _TYPES),
)
_AFTER = (
    (rf"{_OF}(?:{_POST}{_DIR}|{_DIR}{_POST}|{_POST}|quad|quadrant)|dirvoie|pod", _DIRECTIONS),
    (rf"{_OF}{_POST}mod(?:ifier)?", _WORDS),
)
_NUMBERED = r"(?:state)?(?:route|rte|rt|hwy|highway)(?:number|numbe|numb|num|nbr|no)1?|signn1|hnum"
_ROUTES = (
    r"ref|routes?|rte|stateroute|sign1|road(?:classification)?(?:number|num|no)|wegnummer|strassennummer|cpxnumero",
    _NUMBERED,
    r"(?:nat|int)ref",
)
_SYSTEM = r"(?:route|rte|rt|hwy|highway)(?:prefix|pref|pre|type|typ|system|syst|sys)|signt1|hsys"


class NameColumns(NamedTuple):
    """A street has the name in its `whole` column, or else that of its `parts`, or else the number of its `route`.

    Without the `base`, which is one of the parts, the others make no name. Nor does a route without its last column.
    """

    whole: tuple[Any, ...] = ()
    parts: tuple[Any, ...] = ()
    base: Any = None
    route: tuple[Any, ...] = ()

    def described(self) -> str:
        """Write the columns, such as "DIR + NAME + TYPE, or else ref"."""
        groups = (" + ".join(map(str, group)) for group in (self.whole, self.parts, self.route) if group)
        return ", or else ".join(groups)


def find_name_columns(table: pd.DataFrame) -> NameColumns:
    """Choose among the usual columns those that hold text of the right kind."""
    keys = {unaccented(column): column for column in table.columns}
    text_of = cache(lambda column: _text(table[column]))

    def first(found: Iterable[str], words: str, *, numbers: bool = False) -> tuple[Any, ...]:
        for column in (keys[key] for key in found if key in keys):
            # A column of numbers mostly holds ids.
            if (numbers or not pd.api.types.is_numeric_dtype(table[column])) and _mostly(text_of(column), words):
                return (column,)
        return ()

    def like(pattern: str, words: str, *, numbers: bool = False) -> tuple[Any, ...]:
        found = (key for key in keys if re.fullmatch(rf"(?:{pattern})(?:abrv?|abbr)?", key))
        return first(found, words, numbers=numbers)

    whole, base = (first((k for key in usual for k in (key, key[:10])), r".+") for usual in (_WHOLE, _MAYBE_PART))
    parts = base
    if base:
        name = text_of(base[0])
        before, kinds, after = (
            [c for slot in slots for c in like(*slot) if not _is_within(text_of(c), name, slot[1])]
            for slots in (_BEFORE, _KINDS, _AFTER)
        )
        kinds = [] if _mostly(name, rf".* {_TYPES}(?: (?:{_DIRECTIONS}))?") else kinds[:1]
        # Avenue and Place are types in English too.
        before = [column for column in before if column not in kinds or not _mostly(text_of(column), _TYPES)]
        kinds = [column for column in kinds if column not in before]
        # A bare direction may be that of the traffic, unless it stands among other parts. Its side shows where it goes.
        order = list(table.columns).index
        for column in like(_OF + _DIR, _DIRECTIONS) if kinds else ():
            if min(abs(order(column) - order(part)) for part in (*before, *base, *kinds, *after)) == 1:
                (before if order(column) < order(base[0]) else after).insert(0, column)
        parts = (*before, *base, *kinds, *after)
    numbers = [column for pattern in _ROUTES for column in like(pattern, _ROUTE, numbers=pattern == _NUMBERED)][:1]
    system = like(_SYSTEM, _SYSTEMS) if numbers and _mostly(text_of(numbers[0]), r"\d.*") else ()
    return NameColumns(whole, parts, base[0] if base else None, (*system, *numbers))


def given_name_columns(columns: Sequence[Any]) -> NameColumns:
    """Take the user's columns as the parts of a name. A route's number after a name only stands in for it."""
    *rest, last = columns
    has_name = any(unaccented(column) in (*_WHOLE, *_MAYBE_PART) for column in rest)
    if has_name and re.fullmatch("|".join(_ROUTES), unaccented(last)):
        return NameColumns(parts=tuple(rest), route=(last,))
    return NameColumns(parts=tuple(columns))


def street_names(table: pd.DataFrame, columns: NameColumns) -> Objects:
    """Return each row's name, or None."""
    names = _joined(table, columns.whole, None).fillna(_joined(table, columns.parts, columns.base))
    if columns.route:
        number = _joined(table, columns.route, columns.route[-1])
        names = names.fillna(number.where(~number.str.match(r"\d").fillna(False).astype(bool), "Route " + number))
    return np.array(names.to_numpy(dtype=object, na_value=None))


def _joined(table: pd.DataFrame, columns: Sequence[Any], needed: Any) -> pd.Series:
    joined = pd.Series(text_array([""] * len(table)))
    for column in columns:
        text = _text(table[column])
        joined = joined + (" " + text if column == needed else (" " + text).fillna(""))
    return joined.str.strip().mask(joined == "")


def _text(cells: pd.Series) -> pd.Series:
    """Return a column as text, which is missing where a cell only says that there is no name."""
    if cells.dtype == object:
        code, distinct = np.arange(len(cells)), cells
    else:
        code, distinct = pd.factorize(cells, use_na_sentinel=False)
    text = pd.Series(text_array([cell_text(_main(cell)) for cell in distinct]))
    is_none = text.str.fullmatch(f"(?:{_NO_NAME})", case=False)
    return text.mask(is_none.fillna(False).astype(bool)).take(code).reset_index(drop=True)


def _main(cell: Any) -> Any:
    """Return the first of OpenStreetMap's ``A;B``, or the main one of Overture's names, which may be JSON."""
    if isinstance(cell, str) and cell.startswith(("{", "[{")):
        with suppress(ValueError):
            cell = json.loads(cell)
    if isinstance(cell, list | np.ndarray) and len(cell) and isinstance(cell[0], Mapping):
        cell = cell[0]
    if isinstance(cell, Mapping):
        return cell.get("primary", cell.get("ref"))
    if isinstance(cell, list):
        return list({str(_main(name)) for name in cell})
    return cell.strip("; ").partition(";")[0] if isinstance(cell, str) and not re.search(r"^\[|&#?\w+;", cell) else cell


def _mostly(text: pd.Series, words: str) -> bool:
    counts, pattern = text.value_counts(), re.compile(words, re.IGNORECASE)
    return bool(2 * sum(count for cell, count in counts.items() if pattern.fullmatch(cell)) > counts.sum())


def _is_within(part: pd.Series, name: pd.Series, words: str) -> bool:
    """Tell whether the names mostly have a part already, as it is written or, if it is a direction, spelled out."""
    pairs = pd.DataFrame({"part": part.str.lower(), "name": name.str.lower()}).dropna().drop_duplicates()

    def tokens(text: str) -> str:
        short = (
            re.sub(r"\b(?:(n)orth|(s)outh)?(?:(e)ast|(w)est)?\b", r"\1\2\3\4", text) if words == _DIRECTIONS else text
        )
        return f" {short.replace('.', '')} "

    return bool(2 * sum(tokens(one) in tokens(whole) != tokens(one) for one, whole in pairs.to_numpy()) > len(pairs))
