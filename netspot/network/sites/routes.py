"""Routes: streets followed through their junctions, with a position along each.

Edges are cut into *parts* where their name changes. Legs are paired across each *hub*: an intersection, a roundabout
or a lone junction. Paired parts form *strands*, and strands that run side by side, as on a divided road, are laid on
one another to form a route. A route has at most one name.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.network.geometry import EdgeShapes, Pieces
from netspot.network.ordering import order_by
from netspot.network.repair import components
from netspot.network.sites import APPROACH, Sites, owners_at
from netspot.runtime.compiling import kernel
from netspot.traversal.graph import SLACK, Graph, make_graph, ranges, starts

# A roundabout is a ring of at most this many meters, whose area is at least this share of a circle's.
_LONGEST_ROUNDABOUT = 400.0
_LEAST_ROUNDNESS = 0.9
# The two sides of a divided road leave a hub within this many degrees, stay level within this many meters,
# and run side by side for this share of their common stretch.
_WIDEST_FORK = 60.0
_LEVEL = 20.0
_LEAST_ABREAST = 0.5
# In degrees: the sharpest turn of a route, without and with a name to follow.
_STRAIGHT = 35.0
_HAIRPIN = 120.0
# In meters: the stretch that gives a leg its heading, and the widest sidestep of a route with no name to follow.
_SIGHT = 30.0
_SIDESTEP = 25.0


class Legs(NamedTuple):
    """Both ends of all edges: leg 2e is the tail of edge e, and 2e + 1 its head, as in `Graph.arc_id`.

    `xy` is the leg's junction and `heading` the unit vector in which it leaves it, both as complex numbers.
    `name` is that of the nearest named segment of the edge, or −1.
    """

    junction: Ints
    xy: NDArray[np.complex128]
    heading: NDArray[np.complex128]
    name: Ints


class Stops(NamedTuple):
    """The sites along all routes, sorted by route and position. An intersection is on each route that meets it."""

    site: Ints
    route: Ints
    position: Floats


@dataclass(frozen=True, eq=False)
class Routes:
    """The route of every part of an edge, and where along it the part lies. `find_routes` makes them.

    Attributes
    ----------
    parts, first
        The edges, cut where their name changes. Edge e has the parts ``first[e]:first[e + 1]``.
    of_part
        Each part's route.
    position
        Meters along the route of each part's two ends, as two columns. The two sides of a divided road have
        the same positions, so a difference of positions counts its length once. A closed route is cut at a
        junction.
    length
        Each route's greatest position; its least is 0.
    is_link
        Marks the edges within an intersection or a roundabout. A link is on the route whose way across is
        nearest to it, and a route of its own where none runs its way.
    legs, hub, partner
        Both ends of all parts, the hub of each, and the leg that carries it on, or −1.
    """

    parts: Pieces
    first: Ints
    of_part: Ints
    position: Floats
    length: Floats
    is_link: Bools
    legs: Legs
    hub: Ints
    partner: Ints

    @property
    def of_edge(self) -> Ints:
        """The route at the middle of each edge."""
        return self.at(np.arange(len(self.is_link)), self.parts.high[self.first[1:] - 1] / 2)

    def at(self, edge: Ints, offset: Floats) -> Ints:
        """Return the route of each place."""
        return owners_at(self.first, self.parts.high, self.of_part, edge, offset)

    def part_at(self, edge: Ints, offset: Floats) -> Ints:
        """Return the part of each place."""
        return owners_at(self.first, self.parts.high, np.arange(len(self.of_part)), edge, offset)

    def stops(self, graph: Graph, sites: Sites) -> Stops:
        """Return the sites along the routes: a block at its middle, an intersection amid its junctions there."""
        (edge, low, high), site = sites.pieces, sites.owner
        offset = np.where(sites.is_intersection[site], (low > 0) * graph.length[edge], (low + high) / 2)
        part = self.part_at(edge, offset)
        share = (offset - self.parts.low[part]) / (self.parts.high - self.parts.low)[part]
        position = self.position[part, 0] + share * (self.position[part, 1] - self.position[part, 0])
        # Links count only for the sites that have nothing else, or each would be a street that meets the site.
        used = ~self.is_link[edge] | (np.bincount(site, ~self.is_link[edge]) == 0)[site]
        key, stop = np.unique((self.of_part[part] * len(sites) + site)[used], return_inverse=True)
        position, first = position[used], np.full(len(key), len(stop))
        np.minimum.at(first, stop, np.arange(len(stop)))
        # A route that comes back to an intersection stops there once.
        same_visit = np.abs(position - position[first][stop]) <= _LONGEST_ROUNDABOUT / 4
        position = np.bincount(stop, position * same_visit) / np.bincount(stop, same_visit)
        route, site = np.divmod(key, len(sites))
        order = order_by(route, position.round(6))
        return Stops(site[order], route[order], position[order])


def find_routes(graph: Graph, shapes: EdgeShapes, junction_xy: Floats, sites: Sites) -> Routes:
    """Follow each street: by name where there is one, and otherwise by the straightest pair within 35°."""
    is_link = _links(graph, shapes, sites.of_junction)
    parts, part_graph, part_shapes, xy = _cut_at_new_names(graph, shapes, junction_xy, is_link)
    legs, link_part = _find_legs(part_graph, part_shapes, xy), is_link[parts.edge]
    hub = components(graph.tail[is_link], graph.head[is_link], len(xy))[legs.junction]
    one, other = legs_that_meet(hub, ~link_part.repeat(2))
    partner = pair_legs(legs, one, other)
    strand, position = _strands_of_one_name(part_graph, legs, partner)
    route, position = _join_sides(legs, hub, one, other, strand, position)
    _place_links(legs, hub, partner, np.flatnonzero(link_part), route, position)

    route = np.unique(route, return_inverse=True)[1][::2].copy()
    ends = pd.Series(position).groupby(route.repeat(2))
    least, most = ends.min().to_numpy(), ends.max().to_numpy()
    position = position.reshape(-1, 2) - least[route, None]
    return Routes(parts, starts(np.bincount(parts.edge)), route, position, most - least, is_link, legs, hub, partner)


def _cut_at_new_names(
    graph: Graph, shapes: EdgeShapes, junction_xy: Floats, is_link: Bools
) -> tuple[Pieces, Graph, EdgeShapes, Floats]:
    """Return the parts of the edges that have one name each, and the graph, shapes and junctions that they form."""
    x0, y0, x1, y1 = shapes.ends.T
    way = x1 - x0 + 1j * (y1 - y0)
    turn = np.abs(np.angle(way * np.roll(way, 1).conj(), deg=True))
    cuts = _name_breaks(shapes.edge, np.where(is_link[shapes.edge], -1, shapes.name), turn)
    first = np.sort(np.append(shapes.first, cuts))
    parts = Pieces(shapes.edge[first[:-1]], shapes.low[first[:-1]], shapes.high[first[1:] - 1])

    xy = np.vstack([junction_xy, shapes.ends[cuts, :2]])
    tail, head, after_cut = graph.tail[parts.edge], graph.head[parts.edge], np.searchsorted(first, cuts)
    tail[after_cut] = head[after_cut - 1] = np.arange(len(junction_xy), len(xy))
    part = np.repeat(np.arange(len(tail)), np.diff(first))
    shift = parts.low[part]
    part_shapes = replace(shapes, first=first, edge=part, low=shapes.low - shift, high=shapes.high - shift)
    return parts, make_graph(tail, head, parts.high - parts.low, graph.density[parts.edge], len(xy)), part_shapes, xy


def _links(graph: Graph, shapes: EdgeShapes, intersection: Ints) -> Bools:
    """Mark the edges that lie within a hub."""
    within = (intersection[graph.tail] == intersection[graph.head]) & (intersection[graph.tail] >= 0)
    is_link: Bools = (within & (graph.length <= 2 * APPROACH + SLACK)) | _on_roundabout(graph, shapes)
    return is_link


def _on_roundabout(graph: Graph, shapes: EdgeShapes) -> Bools:
    """Mark the edges around each small, round face of the street plan that has at least two junctions."""
    x0, y0, x1, y1 = (shapes.ends - shapes.ends[0, [0, 1, 0, 1]]).T
    segment = np.column_stack([shapes.first[:-1], shapes.first[1:] - 1])
    outward = (np.array([1, -1]) * (x1 - x0 + 1j * (y1 - y0))[segment]).ravel()
    around = order_by(np.column_stack([graph.tail, graph.head]).ravel(), np.angle(outward))
    before = np.arange(len(around)) - 1
    before[graph.first_arc[:-1]] = graph.first_arc[1:] - 1
    # Who arrives by a leg and leaves by the next one clockwise keeps the same face on the left.
    face = components(around ^ 1, around[before], len(around))
    swept = np.bincount(shapes.edge, x0 * y1 - x1 * y0) / 2
    area = np.bincount(face, np.column_stack([swept, -swept]).ravel())
    perimeter = np.bincount(face, graph.length.repeat(2))
    is_round = (4 * np.pi * area >= _LEAST_ROUNDNESS * perimeter**2) & (perimeter <= _LONGEST_ROUNDABOUT)
    on_left = (is_round & (np.bincount(face) >= 2))[face]
    marked: Bools = on_left[::2] | on_left[1::2]
    return marked


def _strands_of_one_name(graph: Graph, legs: Legs, partner: Ints) -> tuple[Ints, Floats]:
    """Return `_strands`, after undoing in `partner` the pairs by which an unnamed stretch joins two names."""
    while True:
        strand, position = _strands(graph, legs, partner)
        entry = 2 * np.arange(len(graph.length)) + (position[1::2] < position[::2])
        entry = entry[order_by(strand[entry], position[entry])]
        broken = entry[_name_breaks(strand[entry], legs.name[entry], _turns(legs, partner[entry], entry))]
        if not len(broken):
            return strand, position
        # A closed strand needs another round, for the change of name across its cut.
        partner[partner[broken]] = -1
        partner[broken] = -1


def _strands(graph: Graph, legs: Legs, partner: Ints) -> tuple[Ints, Floats]:
    """Return the strand of each leg, and its position there."""
    strand, position = np.full(len(partner), -1), np.zeros(len(partner))
    # What is left after the walks from all loose ends are the closed strands.
    origins = np.argsort(partner >= 0, kind="stable")
    _walk(origins, partner, graph.length, np.abs(legs.xy[partner] - legs.xy), strand, position)
    return strand, position


@kernel
def _walk(origins: Ints, partner: Ints, length: Floats, across: Floats, strand: Ints, position: Floats) -> None:
    for origin in origins:
        leg, walked = origin, 0.0
        while leg >= 0 and strand[leg] < 0:
            far = leg ^ 1
            strand[leg] = strand[far] = origin
            position[leg], position[far] = walked, walked + length[leg >> 1]
            leg, walked = partner[far], position[far] + across[far]


def _join_sides(legs: Legs, hub: Ints, one: Ints, other: Ints, strand: Ints, position: Floats) -> tuple[Ints, Floats]:
    """Lay the sides of divided roads on one another. Return the route of each leg, and its position there."""
    route, sign, shift = np.arange(len(strand)), np.ones(len(strand)), np.zeros(len(strand))
    members: dict[int, list[int]] = {}
    for first, second, turned, lead in _sides(legs, hub, one, other, strand, position):
        kept, joining = route[first], route[second]
        if kept == joining:
            continue
        moved = members.pop(joining, [joining])
        flip = sign[first] * turned * sign[second]
        shift[moved] = flip * (shift[moved] - shift[second]) + sign[first] * lead + shift[first]
        sign[moved] *= flip
        route[moved] = kept
        members.setdefault(kept, [kept]).extend(moved)
    return route[strand], sign[strand] * position + shift[strand]


def _sides(
    legs: Legs, hub: Ints, one: Ints, other: Ints, strand: Ints, position: Floats
) -> list[tuple[int, int, float, float]]:
    """Return the pairs of strands that leave two or more hubs side by side under one name, or none; surest first.

    With each comes the `turned` (±1) and `lead` by which position p on the second is turned·p + lead on the first.
    """
    abreast = np.abs(np.angle(legs.heading[one] / legs.heading[other], deg=True)) <= _WIDEST_FORK
    # The strands' names count, or a lane with no name would join a street wherever that lacks its own.
    name = np.full(len(strand), -1)
    np.maximum.at(name, strand, legs.name)
    abreast &= (name[strand[one]] == name[strand[other]]) & (strand[one] != strand[other])
    one, other = one[abreast], other[abreast]
    one, other = np.where(strand[one] < strand[other], [one, other], [other, one])
    forward = np.sign(position[np.arange(len(position)) ^ 1] - position)
    turned = forward[one] * forward[other]
    forks = pd.DataFrame({"first": strand[one], "second": strand[other], "turned": turned, "hub": hub[one]})
    forks = forks.assign(at=position[one], lead=position[one] - turned * position[other])
    pair = ["first", "second", "turned"]
    level = forks[(forks.lead - forks.groupby(pair).lead.transform("median")).abs() <= _LEVEL]
    sides = level.groupby(pair, as_index=False).agg(
        lead=("lead", "median"), hubs=("hub", "nunique"), start=("at", "min"), end=("at", "max")
    )
    # Strands that go their own ways for much of the stretch which they would share are two streets.
    length = np.zeros(len(strand))
    np.maximum.at(length, strand, position)
    far = sides.lead + sides.turned * length[sides.second]
    shared = np.minimum(np.maximum(sides.lead, far), length[sides["first"]]) - np.minimum(sides.lead, far).clip(lower=0)
    sides = sides[(sides.hubs >= 2) & (sides.end - sides.start >= _LEAST_ABREAST * shared)]
    sides = sides.sort_values("hubs", ascending=False, kind="stable")
    return list(sides[[*pair, "lead"]].itertuples(index=False, name=None))


def _place_links(legs: Legs, hub: Ints, partner: Ints, links: Ints, route: Ints, position: Floats) -> None:
    """Put each link on the route for which it is the least detour across its hub, of those that run its way."""
    entry = np.flatnonzero((partner > np.arange(len(partner))) & (legs.junction != legs.junction[partner]))
    entry = entry[np.argsort(hub[entry], kind="stable")]
    crossing, link = ranges(*(np.searchsorted(hub[entry], hub[2 * links], side) for side in ("left", "right")))
    entry, ends = entry[crossing, None], 2 * links[link, None] + np.arange(2)
    way = legs.xy[partner[entry]] - legs.xy[entry]
    # In this frame the way across runs from 0 to 1 on the real axis.
    local = (legs.xy[ends] - legs.xy[entry]) / way
    detour = ((np.abs(local) + np.abs(local - 1) - 1) * np.abs(way)).sum(axis=1)
    step = local[:, 1] - local[:, 0]
    order = np.lexsort((detour.round(6), link))
    order = order[(np.abs(step.real) > np.abs(step) / 2)[order]]
    best = order[np.unique(link[order], return_index=True)[1]]
    entry, ends = entry[best], ends[best]
    # The two ends of a closed route's cut are a whole round apart, so the far one can't give the position.
    onward = np.sign(position[entry] - position[entry ^ 1])
    route[ends], position[ends] = route[entry], position[entry] + onward * local[best].real * np.abs(way[best])


def _find_legs(graph: Graph, shapes: EdgeShapes, junction_xy: Floats) -> Legs:
    """Describe both ends of every edge."""
    junction = np.column_stack([graph.tail, graph.head]).ravel()
    sight = np.minimum(_SIGHT, graph.length / 2)
    ahead = shapes.points(np.arange(len(junction)) >> 1, np.column_stack([sight, graph.length - sight]).ravel())
    xy = junction_xy[junction, 0] + 1j * junction_xy[junction, 1]
    return Legs(junction, xy, np.exp(1j * np.angle(ahead[:, 0] + 1j * ahead[:, 1] - xy)), _leg_names(shapes))


def _leg_names(shapes: EdgeShapes) -> Ints:
    """Return, for each leg, the name of the nearest named segment of its edge, or −1."""
    named = np.flatnonzero(shapes.name >= 0)
    bounds = np.searchsorted(named, shapes.first)
    edge = np.flatnonzero(np.diff(bounds))
    name = np.full(2 * (len(bounds) - 1), -1)
    name[2 * edge], name[2 * edge + 1] = shapes.name[named[bounds[edge]]], shapes.name[named[bounds[edge + 1] - 1]]
    return name


def _name_breaks(line: Ints, name: Ints, turn: Floats) -> Ints:
    """Return the steps before which to break lines, so that none has two names. Steps are in order along each `line`.

    `turn` is the angle at which a step leaves the one before. Where unnamed steps lie between two names, the break
    is at the sharpest turn.
    """
    named = np.flatnonzero(name >= 0)
    before, after = named[:-1], named[1:]
    changes = (line[before] == line[after]) & (name[before] != name[after])
    step, change = ranges(before[changes] + 1, after[changes] + 1)
    sharpest: Ints = step[pd.Series(turn[step].round(6)).groupby(change).idxmax().to_numpy(np.int64)]
    return sharpest


def _turns(legs: Legs, one: Ints, other: Ints) -> Floats:
    """Return the degrees by which who arrives by `one` leg turns to leave by the `other`."""
    angle: Floats = np.abs(np.angle(-legs.heading[one] / legs.heading[other], deg=True)).round(6)
    return angle


def legs_that_meet(hub: Ints, outer: Bools) -> tuple[Ints, Ints]:
    """Return every pair of `outer` legs that have the same `hub`, once."""
    leg = np.flatnonzero(outer)
    leg = leg[order_by(hub[leg])]
    other, one = ranges(np.arange(len(leg)) + 1, np.searchsorted(hub[leg], hub[leg], side="right"))
    return leg[one], leg[other]


def pair_legs(legs: Legs, one: Ints, other: Ints) -> Ints:
    """Return the leg that carries on each leg, or −1, chosen from these pairs.

    Pairs of one name come first, and then the straightest in which a leg has no name. A meter of sidestep counts
    as a degree of turn, which keeps a route to its own side of a divided road.
    """
    turn = _turns(legs, one, other)
    course = np.exp(1j * np.angle(legs.heading[other] - legs.heading[one]))
    sidestep = np.abs(((legs.xy[other] - legs.xy[one]) / course).imag).round(6)
    same_name = (legs.name[one] == legs.name[other]) & (legs.name[one] >= 0)
    unnamed = (legs.name[one] < 0) | (legs.name[other] < 0)
    allowed = (same_name & (turn <= _HAIRPIN)) | (unnamed & (turn <= _STRAIGHT) & (sidestep <= _SIDESTEP))
    order = order_by(~same_name, turn + sidestep)
    order = order[allowed[order]]
    return _match_in_order(one[order], other[order], len(legs.name))


def _match_in_order(one: Ints, other: Ints, size: int) -> Ints:
    """Accept each pair whose legs are still free. A round accepts all pairs that are the first of both legs."""
    partner = np.full(size, -1)
    while len(one):
        rank, best = np.arange(len(one)), np.full(size, len(one))
        np.minimum.at(best, one, rank)
        np.minimum.at(best, other, rank)
        accepted = (best[one] == rank) & (best[other] == rank)
        partner[one[accepted]], partner[other[accepted]] = other[accepted], one[accepted]
        free = (partner[one] < 0) & (partner[other] < 0)
        one, other = one[free], other[free]
    return partner
