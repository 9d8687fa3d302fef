"""Names of sites and of points, as an analyst would write them, in the spelling of the street file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Floats, Ints, Objects
from netspot.network.geometry import Edges, EdgeShapes, whole_edges
from netspot.network.ordering import order_by
from netspot.network.sites import APPROACH, Sites
from netspot.network.sites.routes import Routes, Stops
from netspot.traversal.graph import SLACK, Graph, ranges, starts

_MOST_STREETS = 3
# In meters: a stretch with no name of its own has its neighbor's if it is no longer than this.
_LONGEST_BORROWING = 30.0
_COMPASS = np.array([" east of ", " north of ", " west of ", " south of "], dtype=object)

# In meters: a point that is farther from every named street is on an unnamed one.
_ON_STREET = 0.5
# A walk along a street gives up after so many edges without a cross street.
_MOST_STEPS = 60
# The sine of the narrowest angle at which a street crosses another, rather than carrying it on.
_CROSSING = 0.42


def site_names(graph: Graph, shapes: EdgeShapes, sites: Sites, routes: Routes) -> Objects:
    """Return the name of every site, or an empty text where no street there is named.

    An intersection is "A St & B St", the longer street first. A block is "A St between B St and C St", from west
    to east or south to north, after the nearest named cross streets; with just one it is "A St north of B St".
    Blocks of a route that share a name add "(part 2 of 3)".
    """
    names = np.full(len(sites), "", dtype=object)
    if not (shapes.name >= 0).any():
        return names
    shapes, text = _with_gaps_filled(shapes), printed_names(shapes)
    arms = _arms(shapes, sites, routes)
    street = shapes.names_at(sites.center_edge, sites.center_offset)
    names[~sites.is_intersection] = text[street[~sites.is_intersection]]
    streets = arms[arms.name >= 0].drop_duplicates(["site", "name"])
    mention = streets.groupby("site").cumcount()
    for turn in range(_MOST_STREETS):
        names[streets.site[mention == turn]] += (" & " if turn else "") + text[streets.name[mention == turn]]

    # An intersection of one name is as hard to find as a block, and is placed along its street in the same way.
    lone = streets.drop_duplicates("site", keep=False)
    names[np.intersect1d(lone.site, arms.site[arms.name < 0])] += " & unnamed street"
    street[lone.site] = lone.name
    route = np.where(sites.is_intersection, -1, routes.at(sites.center_edge, sites.center_offset))
    route[lone.site] = lone.route
    stops = routes.stops(graph, sites)
    vague = np.flatnonzero(stops.route == route[stops.site])
    site = stops.site[vague]
    where, along = _whereabouts(sites, stops, _cross_streets(arms, stops), vague, street[site], text)
    placed = np.where((names[site] == "") & (where != ""), "Unnamed street", names[site]) + where
    names[site] = _number_parts(placed, route[site], along)
    return names


def printed_names(shapes: EdgeShapes) -> Objects:
    """Return the streets' names for a place's name, and last an empty one, for −1. Merged ways may have several."""
    return np.array([*(str(name).replace("; ", " / ") for name in shapes.names), ""], dtype=object)


def names_at_legs(shapes: EdgeShapes, routes: Routes) -> Ints:
    """Return the name that each of the routes' legs has at its junction, or −1. A leg's own may lie far from there."""
    edge, low, high = routes.parts
    inset = np.minimum(SLACK, (high - low) / 2)
    return _with_gaps_filled(shapes).names_at(edge.repeat(2), np.column_stack([low + inset, high - inset]).ravel())


def _with_gaps_filled(shapes: EdgeShapes) -> EdgeShapes:
    """Name the stretches of an edge that lie between two of one name, or that are short and beside a named one."""
    named, every = np.flatnonzero(is_named := shapes.name >= 0), np.arange(len(shapes.name))
    if not len(named):
        return shapes
    sides = named[(starts(is_named.astype(np.int64))[:-1] + np.array([[-1], [0]])).clip(0, len(named) - 1)]
    is_there = (shapes.edge[sides] == shapes.edge) & np.array([sides[0] < every, sides[1] >= every])
    before, after = np.where(is_there, shapes.name[sides], -1)
    low = np.where(is_there[0], shapes.high[sides[0]], 0)
    high = np.where(is_there[1], shapes.low[sides[1]], shapes.high[shapes.first[shapes.edge + 1] - 1])
    is_late = shapes.low + shapes.high > low + high
    nearer = np.where((before < 0) | (is_late & (after >= 0)), after, before)
    is_filled = (shapes.name < 0) & ((before == after) | (high - low <= _LONGEST_BORROWING))
    return replace(shapes, name=np.where(is_filled, nearer, shapes.name))


def _end_names(shapes: EdgeShapes) -> Ints:
    """Return the name at the tail and at the head of each edge, in turn."""
    return shapes.name[np.column_stack([shapes.first[:-1], shapes.first[1:] - 1]).ravel()]


def _arms(shapes: EdgeShapes, sites: Sites, routes: Routes) -> pd.DataFrame:
    """Return the `site`, `route` and `name` of the streets at intersections, in the order of mention.

    The longest route comes first. One with two names there has its second after the first of every other route.
    """
    piece = np.flatnonzero(sites.is_intersection[sites.owner])
    edge, site = sites.pieces.edge[piece], sites.owner[piece]
    at_head = sites.pieces.low[piece] > 0
    name = _end_names(shapes)[2 * edge + at_head]
    route = routes.at(edge, sites.pieces.high[piece] * at_head)
    arms = pd.DataFrame({"site": site, "route": route, "name": name})
    arms = arms.iloc[order_by(site, -routes.length[route].round(3), route, name)].drop_duplicates()
    turn = arms[arms.name >= 0].groupby(["site", "route"]).cumcount().reindex(arms.index, fill_value=0)
    return arms.iloc[np.argsort(turn.to_numpy(), kind="stable")]


def _cross_streets(arms: pd.DataFrame, stops: Stops) -> Ints:
    """Return, for each stop, the first name at its site that its own route does not have there, or −1."""
    named = arms[arms.name >= 0].assign(mention=lambda table: np.arange(len(table)))
    visits = pd.DataFrame({"site": stops.site, "route": stops.route, "stop": np.arange(len(stops.site))})
    met = visits.merge(named.drop(columns="route"), on="site")
    met = met.merge(named.drop(columns="mention").assign(own=1), on=["site", "route", "name"], how="left")
    first = met[met.own.isna()].sort_values("mention", kind="stable").drop_duplicates("stop")
    cross = np.full(len(stops.site), -1)
    cross[first.stop.to_numpy()] = first.name.to_numpy()
    return cross


def _whereabouts(
    sites: Sites, stops: Stops, cross: Ints, vague: Ints, street: Ints, text: Objects
) -> tuple[Objects, Floats]:
    """Return words such as " between B St and C St" for the `vague` stops, and the meters from the first named."""
    xy = sites.center_xy[stops.site, 0] + 1j * sites.center_xy[stops.site, 1]
    first, second = _bounding_stops(stops, cross, vague, street)
    way = (xy[second] - xy[first]).round(6)
    backward = np.where(np.abs(way.real) > np.abs(way.imag), way.real, way.imag) < 0
    first, second = np.where((first < 0) | ((second >= 0) & backward), [second, first], [first, second])

    one, other = text[cross[first]], text[cross[second]]
    compass = _compass_words(xy[vague] - xy[first])
    is_between = (second >= 0) & (one != other)
    where = np.where(second < 0, compass, " off ") + one
    where[is_between] = " between " + one[is_between] + " and " + other[is_between]
    where[first < 0] = ""
    return where, np.abs(stops.position[vague] - np.where(first >= 0, stops.position[first], 0)).round(6)


def _bounding_stops(stops: Stops, cross: Ints, vague: Ints, street: Ints) -> Ints:
    """Return the nearest stops with a cross street before and after each vague one on its route, or −1, as two rows."""
    crossings = np.concatenate([[-1], np.flatnonzero(cross >= 0), [-1]])
    passed = np.searchsorted(crossings[1:-1], vague)
    stop = crossings[[passed, passed + 1]]
    return np.where((stops.route[stop] == stops.route[vague]) & (cross[stop] != street), stop, -1)


def _number_parts(names: Objects, route: Ints, along: Floats) -> Objects:
    order = order_by(along)
    alike = pd.DataFrame({"name": pd.factorize(names)[0][order], "route": route[order]}).groupby(["name", "route"])
    part, parts = alike.cumcount().to_numpy() + 1, alike.name.transform("size").to_numpy()
    several = (parts > 1) & (names[order] != "")
    numbered = names.copy()
    suffixes = [f" (part {k} of {n})" for k, n in zip(part[several].tolist(), parts[several].tolist(), strict=True)]
    numbered[order[several]] += np.array(suffixes, dtype=object)
    return numbered


def place_names(streets: Edges, xy: Floats) -> Objects:
    """Name points as "A St & B St", "A St between B St and C St" or "A St north of B St".

    One on an unnamed street is "Unnamed street near" the nearest named place. Without any names all are empty.
    """
    graph, shapes = streets.graph, _with_gaps_filled(streets.shapes)
    leg_name, named = _end_names(shapes), np.flatnonzero(np.bincount(shapes.edge[shapes.name >= 0]))
    if not len(named) or not len(xy):
        return np.full(len(xy), "", dtype=object)
    points, lines = shapely.points(xy), shapes.lines(whole_edges(graph.length).take(named))
    (_, nearest), away = shapely.STRtree(lines).query_nearest(points, return_distance=True, all_matches=False)
    edge = named[nearest]
    offset = shapely.line_locate_point(lines[nearest], points, normalized=True) * graph.length[edge]
    own = shapes.names_at(edge, offset)
    # From a stretch that has no name, go to the nearest of its edge that has.
    segment, point = ranges(shapes.first[edge], np.where(own < 0, shapes.first[edge + 1], shapes.first[edge]))
    spot = offset[point].clip(shapes.low[segment], shapes.high[segment])
    best = _best(np.flatnonzero(shapes.name[segment] >= 0), point, np.abs(spot - offset[point]))
    away[point[best]] += np.abs(spot - offset[point])[best]
    own[point[best]], offset[point[best]] = shapes.name[segment[best]], spot[best]

    size = np.bincount(streets.shapes.name + 1, shapes.high - shapes.low)[1:].astype(float).round(3)
    ends = np.concatenate([2 * edge, 2 * edge + 1])
    cross, junction, walked = (a.reshape(2, -1) for a in _walk(streets, leg_name, size, ends, np.tile(own, 2)))
    distance = np.where(cross >= 0, walked + np.array([offset, graph.length[edge] - offset]), np.inf)
    each, nearer = np.arange(len(xy)), distance.argmin(axis=0)
    near = cross[nearer, each]
    corner = streets.junction_xy[junction, 0] + 1j * streets.junction_xy[junction, 1]

    text = printed_names(shapes)
    longer, shorter = np.where(size[own] >= size[near], [own, near], [near, own])
    way = (corner[1] - corner[0]).round(6)
    first, second = np.where(np.where(np.abs(way.real) > np.abs(way.imag), way.real, way.imag) < 0, cross[::-1], cross)
    from_corner = xy[:, 0] + 1j * xy[:, 1] - corner[nearer, each]
    is_at_corner = distance[nearer, each] <= APPROACH
    names = np.select(
        [is_at_corner, near < 0, (first < 0) | (second < 0) | (first == second)],
        [
            text[longer] + " & " + text[shorter],
            text[own],
            text[own] + _compass_words(from_corner) + text[near],
        ],
        text[own] + " between " + text[first] + " and " + text[second],
    )
    is_off = away > np.where(is_at_corner, APPROACH, _ON_STREET)
    placed: Objects = np.where(is_off, "Unnamed street near " + names, names)
    return placed


def completed_names(streets: Edges, names: Objects, xy: Floats) -> Objects:
    """Return the `names` of places, with the empty ones filled in from their points."""
    lacking = names == ""
    completed = names.copy()
    completed[lacking] = place_names(streets, xy[lacking])
    return completed


def _compass_words(way: Objects) -> Objects:
    """Return " north of " or the like for each vector, which is given as a complex number."""
    words: Objects = _COMPASS[np.round(np.angle(way) / (np.pi / 2)).astype(np.int64) % 4]
    return words


def _walk(streets: Edges, leg_name: Ints, size: Floats, leg: Ints, own: Ints) -> tuple[Ints, Ints, Floats]:
    """Follow the streets named `own` on from these legs' junctions, until each meets another name.

    Return that name or −1, its junction, and the meters walked. Of several names, that of a street which crosses
    comes first, and then that with the greatest `size`.
    """
    graph, leg = streets.graph, leg.copy()
    at = np.column_stack([graph.tail, graph.head]).ravel()
    cross, walked, walking = np.full(len(leg), -1), np.zeros(len(leg)), np.arange(len(leg))
    for _ in range(_MOST_STEPS):
        junction = at[leg[walking]]
        arc, who = ranges(graph.first_arc[junction], graph.first_arc[junction + 1])
        other, who = graph.arc_id[arc], walking[who]
        name, turn = leg_name[other], _heading(streets, other) / -_heading(streets, leg[who])
        met = np.flatnonzero((name >= 0) & (name != own[who]))
        met = _best(met, who, name, -size[name], np.abs(turn.imag) < _CROSSING)
        cross[who[met]] = name[met]
        is_onward = (name == own[who]) | (turn.real > 1 - _CROSSING / 2)
        onward = np.flatnonzero((cross[who] < 0) & (other != leg[who]) & is_onward)
        onward = _best(onward, who, -turn.real.round(6), name < 0)
        walking = who[onward]
        if not len(walking):
            break
        leg[walking] = other[onward] ^ 1
        walked[walking] += graph.length[other[onward] >> 1]
    return cross, at[leg], walked


def _best(among: Ints, who: Ints, *keys: Objects) -> Ints:
    """Return the choice of each walker that sorts first, by the last of the `keys` and then by those before it."""
    order = among[np.lexsort([key[among] for key in keys])]
    return order[np.unique(who[order], return_index=True)[1]]


def _heading(streets: Edges, leg: Ints) -> Objects:
    """Return the unit vector, as a complex number, in which each leg leaves its junction."""
    is_head = leg & 1
    x0, y0, x1, y1 = streets.shapes.ends[streets.shapes.first[(leg >> 1) + is_head] - is_head].T
    heading: Objects = np.exp(1j * np.angle(x1 - x0 + 1j * (y1 - y0))) * (1 - 2 * is_head)
    return heading
