"""Finding the sites of a place that a user names, whatever the case, the order and the abbreviations."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from netspot.arrays import Bools, Ints, Objects
from netspot.errors import InputError
from netspot.io.text import text_array
from netspot.network.ordering import order_by
from netspot.network.sites import Sites, stubs
from netspot.network.sites.names import completed_names, printed_names, site_names
from netspot.network.sites.routes import Stops
from netspot.network.streets import StreetNetwork

_SPELLINGS = (
    "st street saint str, ave avenue av, blvd boulevard bv, rd road, dr drive, ln lane, pl place, ct court, "
    "cir circle, hwy highway, pkwy parkway pky, fwy freeway, expy expressway, ter terrace, sq square, br bridge, "
    "way wy, trl trail, aly alley, mt mount, ft fort, jr junior, n north, s south, e east, w west, ne northeast, "
    "nw northwest, se southeast, sw southwest, 1 first, 2 second, 3 third, 4 fourth, 5 fifth, 6 sixth, 7 seventh, "
    "8 eighth, 9 ninth, 10 tenth"
)
_COMPASS = {"n", "s", "e", "w", "ne", "nw", "se", "sw"}
_SHORT = {word: words.split()[0] for words in _SPELLINGS.split(", ") for word in words.split()}
_STRETCH = re.compile(
    r"(.+?),?\s+(?:from\s+(?:near\s+)?(.+?)\s+to\s+(?:near\s+)?|between\s+(.+?)\s+(?:and|&)\s+)(.+)", re.I
)
_MEETING = re.compile(r"\s*[&@]\s*|\s+(?:and|at)\s+|\s*/\s*", re.I)
_BEGUN_STRETCH = re.compile(r"(.+?)\s+from(?:\s+(.+?)\s+to)?(?:\s+(.*))?", re.I)
_CANDIDATES, _SUGGESTED = 5, 12
# In meters: intersections of the same streets that lie so near are one place, and a cross street that stops so short
# of a street still marks the end of a stretch.
_ONE_PLACE, _SHORT_OF = 150.0, 60.0
# A way along a street pays so many times for a meter with no name, or with another name.
_UNNAMED_COST, _OTHER_COST = 2.0, 10.0


class NamedPlace(NamedTuple):
    """A place's `name` in the spelling of the street file, and its `sites`."""

    name: str
    sites: Ints


def site_ids(sites: Sites) -> pd.Series:
    """Name each site by its kind and the meter on which its center lies, which no run and no far street changes."""
    x, y = sites.center_xy.round(3).astype(np.int64).T
    kind = pd.Series(text_array(["B", "I"]).take(sites.is_intersection.astype(np.int64)))
    ids = kind + _digits(x) + "_" + _digits(y)
    order = order_by(sites.is_intersection, x, y)
    is_twin = (np.diff(np.array([sites.is_intersection, x, y])[:, order], prepend=-1) == 0).all(axis=0)
    if not is_twin.any():
        return ids
    every, twin = np.arange(len(order)), np.empty_like(order)
    twin[order] = every - np.maximum.accumulate(every * ~is_twin)
    return ids.where(twin == 0, ids + "_" + _digits(twin + 1))


def _digits(numbers: Ints) -> pd.Series:
    return pd.Series(text_array(pa.array(numbers).cast(pa.string())))


@dataclass(frozen=True, eq=False)
class Gazetteer:
    """The names of the sites of some `streets`, and the way back from a name to sites."""

    streets: StreetNetwork

    @cached_property
    def own_names(self) -> Objects:
        """Each site's name by the streets that it lies on, or an empty text."""
        plain = self.streets.plain
        return site_names(plain.graph, plain.shapes, plain.sites, plain.routes)

    @cached_property
    def names(self) -> Objects:
        """Each site's name for people, which also places a stub or an unnamed street."""
        plain, own = self.streets.plain, self.own_names
        stub_of = stubs(plain.graph, plain.sites)
        stub = np.flatnonzero(stub_of >= 0)
        stub, names = stub[own[stub_of[stub]] != ""], own.copy()
        names[stub] = own[stub_of[stub]] + " (stub)"
        return completed_names(plain, names, plain.sites.center_xy)

    def find(self, text: str) -> NamedPlace:
        """Return an intersection "A & B", a stretch "A from B to C", a whole street, or a site by its name or its id.

        A stretch has the intersections at its ends, unless it is given as "A between B and C".

        Raises
        ------
        InputError
            If no place or several have that name. It lists the nearest candidates.
        """
        text = " ".join(text.split())
        if re.fullmatch(r"[IB]-?\d+_-?\d+(_\d+)?", text, re.I):
            site = np.flatnonzero(site_ids(self.streets.plain.sites) == text.upper())
            if not len(site):
                raise InputError(
                    f"No site of these streets has the id {text!r}. An id holds only for the same streets."
                )
            return NamedPlace(self.names[site[0]] or text, site)
        if len(self._text) == 1:
            raise InputError(f"The streets have no names, so {text!r} cannot be found. Give the place as a GIS file.")
        try:
            return self._by_streets(text)
        except InputError:
            sites = np.flatnonzero(pd.Series(self.names).str.casefold() == text.casefold())
            if len(sites) and len(self._groups(sites)) == 1:
                return NamedPlace(self.names[sites[0]], sites)
            raise

    def suggest(self, text: str) -> list[str]:
        """Return names of places that someone who has typed so far may mean. One that ends in a space goes on."""
        if not _words(text):
            return []
        begun = _BEGUN_STRETCH.fullmatch(" ".join(text.split()))
        if begun and (streets := self._matching(begun[1])):
            start = f"{self._text[streets[0]]} from " + (f"{begun[2]} to " if begun[2] else "")
            crossing = [name for name in self._crossing(streets[:1]) if name != begun[2]]
            return [start + name + ("" if begun[2] else " to ") for name in _beginning(begun[3] or "", crossing)]
        whole = _beginning(text, self._text[:-1])[: _SUGGESTED // 4]
        meetings = _beginning(_MEETING.sub(" ", text), self._meeting_names)[: _SUGGESTED - 2 * len(whole)]
        return [*(f"{name} from " for name in whole), *meetings, *whole]

    @cached_property
    def _meeting_names(self) -> list[str]:
        return sorted(set(self.own_names[self.streets.plain.sites.is_intersection]) - {"", *self._text})

    def _crossing(self, streets: list[int]) -> list[str]:
        """Return the names of the streets that meet some others, from one end of those to the other."""
        sites = self.streets.plain.sites
        met = np.isin(sites.owner, self._sites_on(streets)) & ~np.isin(self._piece_name, [-1, *streets])
        xy = sites.center_xy[sites.owner[met]]
        order = xy[:, np.ptp(xy, axis=0).argmax() if len(xy) else 0].argsort(kind="stable")
        return list(dict.fromkeys(self._text[self._piece_name[met][order]]))

    @cached_property
    def _text(self) -> Objects:
        return printed_names(self.streets.plain.shapes)

    @cached_property
    def _words(self) -> list[list[list[str]]]:
        """The words of each street's names. Merged ways may have several."""
        return [[_words(name) for name in dict.fromkeys([text, *text.split(" / ")])] for text in self._text[:-1]]

    @cached_property
    def _piece_name(self) -> Ints:
        """The street of each piece of a site: at its middle or, for an intersection, at its junction."""
        plain = self.streets.plain
        (edge, low, high), sites = plain.sites.pieces, plain.sites
        middle = plain.shapes.names_at(edge, (low + high) / 2)
        at_junction = plain.shapes.names_at(edge, np.where(low > 0, high, low))
        return np.where(sites.is_intersection[sites.owner] & (at_junction >= 0), at_junction, middle)

    @cached_property
    def _stops(self) -> Stops:
        plain = self.streets.plain
        return plain.routes.stops(plain.graph, plain.sites)

    def _by_streets(self, text: str) -> NamedPlace:
        if not (is_whole := self._matching(text, in_part=False)) and (stretch := _STRETCH.fullmatch(text)):
            found = self._stretch(text, stretch[1], stretch[2] or stretch[3], stretch[4])
            return found if stretch[2] else self._without_ends(found, stretch[3], stretch[4])
        if not is_whole and len(parts := _MEETING.split(text)) > 1:
            return self._intersection(text, parts)
        streets = self._streets(text, text)
        return _only(text, [NamedPlace(self._text[street], self._sites_on(street)) for street in streets])

    def _matching(self, name: str, *, in_part: bool = True) -> list[int]:
        """Return the streets with these words in this order, or else in any order, or else with further words."""
        asked = _words(name)
        tests = [asked.__eq__, lambda words: sorted(words) == sorted(asked), set(asked).issubset][: 2 + in_part]
        found = ([at for at, names in enumerate(self._words) if any(map(test, names))] for test in tests)
        return next(filter(None, found), []) if asked else []

    def _streets(self, name: str, whole: str) -> list[int]:
        if found := self._matching(name):
            return found
        within = "" if name == whole else f", in {whole!r}"
        raise InputError(f"No street is named {name!r}{within}. The nearest names: {_nearest(name, self._text[:-1])}.")

    def _sites_on(self, street: int | list[int]) -> Ints:
        return np.unique(self.streets.plain.sites.owner[np.isin(self._piece_name, street)])

    def _meetings(self, street: list[int], others: list[int], *, nearly: bool = False) -> list[tuple[int, Ints]]:
        """Return each place where a street meets one of the others, as that other and the sites."""
        sites, own = self.streets.plain.sites, self._sites_on(street)
        found = []
        for other in others:
            theirs = self._sites_on(other) if other not in street else own[:0]
            met = np.intersect1d(own[sites.is_intersection[own]], theirs)
            if nearly and len(own) and len(theirs):
                apart = abs((sites.center_xy[own] @ [1, 1j])[:, None] - sites.center_xy[theirs] @ [1, 1j]).min(axis=1)
                met = own[[apart.argmin()]] if apart.min() <= _SHORT_OF + sites.length[own[apart.argmin()]] else met
            found += [(other, group) for group in self._groups(met)]
        return found

    def _groups(self, sites: Ints) -> list[Ints]:
        groups = []
        while len(sites):
            xy = self.streets.plain.sites.center_xy[sites]
            near = np.hypot(*(xy - xy[0]).T) <= _ONE_PLACE
            groups.append(sites[near])
            sites = sites[~near]
        return groups

    def _intersection(self, text: str, parts: list[str]) -> NamedPlace:
        first, second, *more = (self._streets(part, text) for part in parts)
        found = [
            NamedPlace(f"{self._text[street]} & {self._text[other]}", sites)
            for street in first
            for other, sites in self._meetings([street], second)
            if all(any(np.isin(sites, self._sites_on(third)).any() for third in streets) for streets in more)
        ]
        if not found:
            raise self._apart(text, first, parts[1])
        # Where a street changes its name, as from N to S, both names give the same intersection.
        distinct = list({place.sites.tobytes(): place for place in reversed(found)}.values())[::-1]
        if len({place.name for place in distinct}) < len(distinct):
            ids = site_ids(self.streets.plain.sites)
            distinct = [NamedPlace(f"{ids[place.sites[0]]} for {place.name}", place.sites) for place in distinct]
        return _only(text, distinct)

    def _stretch(self, text: str, name: str, *ends: str) -> NamedPlace:
        streets, crossing = self._streets(name, text), [self._streets(end, text) for end in ends]
        # A street may change its compass word on the way, as from W Main St to Main St.
        stems = [set(words) - _COMPASS for street in streets for words in self._words[street]]
        kin = [at for at, names in enumerate(self._words) if at not in streets and set(names[0]) - _COMPASS in stems]
        tries = [([street], False) for street in streets], [([street, *kin], False) for street in streets]
        for group in (*tries, [([street, *kin], True) for street in streets]):
            ways = [self._way(street, crossing, nearly=nearly) for street, nearly in group]
            if found := {way.sites.tobytes(): way for way in reversed(ways) if way}:
                return _only(text, list(found.values())[::-1])
        for end, others in zip(ends, crossing, strict=True):
            if not self._meetings([*streets, *kin], others, nearly=True):
                raise self._apart(text, streets, end)
        raise InputError(f"{text!r}: no stretch of that street leads from the one end to the other.")

    def _without_ends(self, stretch: NamedPlace, *ends: str) -> NamedPlace:
        """Return what lies between two cross streets, as a block's name means it, unless that is nothing."""
        crossing = self._sites_on([street for end in ends for street in self._matching(end)])
        inner = np.setdiff1d(stretch.sites, crossing)
        start, _, end = stretch.name.rpartition(" to ")
        return NamedPlace(f"{start.replace(' from ', ' between ', 1)} and {end}", inner) if len(inner) else stretch

    def _way(self, street: list[int], crossing: list[list[int]], *, nearly: bool) -> NamedPlace | None:
        """Return the shortest stretch of a street, which may have several names, between two sets of cross streets."""
        one, other = (self._meetings(street, end) or self._meetings(street, end, nearly=nearly) for end in crossing)
        ways = [
            NamedPlace(
                f"{self._text[street[0]]} from {self._text[start]} to {self._text[end]}", self._between(street, a, b)
            )
            for start, a in one
            for end, b in other
        ]
        return min((way for way in ways if len(way.sites) > 1), key=lambda way: len(way.sites), default=None)

    def _between(self, street: list[int], one: Ints, other: Ints) -> Ints:
        """Return the sites of a street between two places, with both sides of a divided road. It may be none."""
        # These take long to import, and a list needs only the names.
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        plain, stops = self.streets.plain, self._stops
        graph, sites = plain.graph, plain.sites
        meters = sites.pieces.high - sites.pieces.low
        is_own: Bools = np.isin(self._piece_name, street)
        cost = meters * np.select([is_own, self._piece_name < 0], [1, _UNNAMED_COST], _OTHER_COST)
        # The sites are the nodes of the search. Two touch where their pieces follow each other, or share a junction.
        inner = np.flatnonzero(sites.pieces.edge[1:] == sites.pieces.edge[:-1])
        junction = np.concatenate([graph.tail, graph.head]) + len(sites)
        outer = np.concatenate([sites.first[:-1], sites.first[1:] - 1])
        tail = np.concatenate([sites.owner[inner], sites.owner[outer]])
        head = np.concatenate([sites.owner[inner + 1], junction])
        weight = np.concatenate([cost[inner] + cost[inner + 1], np.ones(len(outer))])
        cheapest = pd.Series(weight).groupby([tail, head]).min()
        size = len(sites) + len(graph.first_arc)
        ends = tuple(cheapest.index.get_level_values(end).to_numpy(np.int32) for end in (0, 1))
        links = csr_array((cheapest.to_numpy(), ends), (size, size))
        far, previous, _ = dijkstra(links, False, one, return_predecessors=True, min_only=True)
        way = [int(other[far[other].argmin()])]
        while previous[way[-1]] >= 0:
            way.append(int(previous[way[-1]]))
        passed = np.array(way)[np.array(way) < len(sites)]
        of_blocks = np.isin(sites.owner, passed[~sites.is_intersection[passed]])
        if (
            np.isinf(far[way[0]])
            or 2 * meters[of_blocks & ~is_own & (self._piece_name >= 0)].sum() > meters[of_blocks].sum()
        ):
            return passed[:0]
        on_way = np.isin(stops.site, passed)
        spans = pd.Series(stops.position[on_way]).groupby(stops.route[on_way]).agg(["min", "max", "size"])
        spans = spans[spans["size"] > 1].reindex(stops.route)
        abreast = stops.site[(stops.position >= spans["min"].to_numpy()) & (stops.position <= spans["max"].to_numpy())]
        return np.union1d(passed, np.intersect1d(abreast, self._sites_on(street)))

    def _apart(self, text: str, streets: list[int], lacking: str) -> InputError:
        name, met = " or ".join(self._text[streets[:_CANDIDATES]]), sorted(self._crossing(streets))
        nearest = f" Of those that it meets, the nearest names: {_nearest(lacking, met)}." if met else ""
        return InputError(f"{text!r}: {name} meets no street named {lacking!r}.{nearest}")


def _words(name: str) -> list[str]:
    plain = "".join(
        letter for letter in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(letter)
    )
    plain = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|[.'’]", "", plain)
    return [_SHORT.get(word, word) for word in re.findall(r"\w+", plain)]


def _beginning(typed: str, names: Iterable[str]) -> list[str]:
    """Return the names that have each typed word, or the start of one. Those with the whole words come first."""
    asked, found = _words(typed), []
    # A word that is still being typed, such as "Boule" or "5t", is not yet in its short form.
    shorts = {
        word: {re.sub(r"(?<=\d)[snrt]$", "", word), *(_SHORT[long] for long in _SHORT if long.startswith(word))}
        for word in asked
    }
    for name in names:
        words = _kept_words(name)
        lacking = [word for word in asked if word not in words]
        if all(shorts[word] & words or any(other.startswith(word) for other in words) for word in lacking):
            found.append((len(lacking), name))
    return [name for _, name in sorted(found, key=lambda each: each[0])]


@lru_cache(maxsize=1 << 17)
def _kept_words(name: str) -> frozenset[str]:
    return frozenset(_words(name))


def _nearest(name: str, names: Iterable[str]) -> str:
    matcher = SequenceMatcher(b=" ".join(_words(name)))

    def likeness(other: str) -> float:
        matcher.set_seq1(" ".join(_words(other)))
        return matcher.ratio()

    return "; ".join(sorted(names, key=likeness, reverse=True)[:_CANDIDATES])


def _only(text: str, found: list[NamedPlace]) -> NamedPlace:
    found = [place for place in found if len(place.sites)]
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(f"{text!r} lies outside the streets that are in use.")
    more = f"; and {len(found) - _CANDIDATES:,} more" if len(found) > _CANDIDATES else ""
    names = "; ".join(place.name for place in found[:_CANDIDATES])
    raise InputError(f"{text!r} may be any of {len(found):,} places. Give one in full: {names}{more}.")
