"""Names of corridors and of their ends, in the spelling of the street file."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netspot.arrays import Ints, Objects
from netspot.methods.corridors.layout import Layout, RouteStretch
from netspot.network.sites.names import names_at_legs, printed_names
from netspot.network.streets import StreetNetwork

# In meters along the route: how far from an end a named cross street may be, to place the end "near" it.
_NEAR = 250.0
# In degrees: a street that meets a route at a narrower angle does not cross it.
_ALONGSIDE = 25.0


class Names(NamedTuple):
    """A corridor's street, the cross streets at its ends, and its whole `name`. What is unknown is empty."""

    streets: str
    from_street: str
    to_street: str
    name: str


def corridor_names(streets: StreetNetwork, layout: Layout, corridors: Sequence[RouteStretch]) -> dict[str, Objects]:
    """Return the columns of `Names`, such as "A St, from B St to C St": from west to east, or south to north."""
    routes, stations = streets.routes, layout.stations
    text = printed_names(streets.shapes)
    leg = np.flatnonzero(layout.of_leg >= 0)
    station = layout.of_leg[leg]
    xy = np.zeros(len(stations.start), complex)
    xy[station] = routes.legs.xy[leg]
    span_name = np.full(len(xy), -1)
    np.maximum.at(span_name, np.minimum(station, layout.of_leg[leg ^ 1]), routes.legs.name[leg])
    cross = _cross_streets(streets, layout, leg)

    def end_name(end: int, middle: float) -> str:
        """Name the cross street at an end, or the nearest on this side of the corridor's middle."""
        if cross[end] >= 0:
            return str(text[cross[end]])
        route = np.searchsorted(stations.first, end, side="right") - 1
        near = np.arange(stations.first[route], stations.first[route + 1])
        near = near[(cross[near] >= 0) & ((near < middle) == (end < middle))]
        distance = np.abs(stations.start[near] - stations.start[end])
        return f"near {text[cross[near[distance.argmin()]]]}" if (distance <= _NEAR).any() else ""

    def names(corridor: RouteStretch) -> Names:
        way = np.round(xy[corridor.last] - xy[corridor.first], 6)
        runs_east = abs(way.real) > abs(way.imag)
        ends = corridor if (way.real if runs_east else way.imag) >= 0 else corridor[::-1]
        street = text[span_name[corridor.first : corridor.last].max()]
        one, other = (end_name(end, sum(corridor) / 2) for end in ends)
        return Names(street, one, other, _whole_name(street, one, other, runs_east=runs_east))

    table = np.array([names(corridor) for corridor in corridors], dtype=object)
    return dict(zip(Names._fields, table.T, strict=True))


def _cross_streets(streets: StreetNetwork, layout: Layout, leg: Ints) -> Ints:
    """Return, for each station, the name of the longest route there with another name than its own, or −1.

    A street that crosses comes before one that runs alongside or straight on.
    """
    routes = streets.routes
    route = routes.of_part[leg >> 1]
    legs = pd.DataFrame({"station": layout.of_leg[leg], "hub": routes.hub[leg], "name": routes.legs.name[leg]})
    legs["own"] = legs.name.groupby(route).transform("max")
    legs["length"] = routes.length[route].round(3)
    legs["bearing"] = np.angle(routes.legs.heading[leg], deg=True)
    legs["name"] = names_at_legs(streets.shapes, routes)[leg]
    named = legs.loc[legs.name >= 0, ["hub", "name", "length", "bearing"]]
    met = legs[["station", "hub", "own", "bearing"]].drop_duplicates("station").merge(named, on="hub")
    met["crosses"] = ((met.bearing_x - met.bearing_y) % 180).between(_ALONGSIDE, 180 - _ALONGSIDE)
    met = met[met.name != met.own].sort_values(["crosses", "length", "name"], ascending=[False, False, True])
    met = met.drop_duplicates("station")
    cross = np.full(len(layout.stations.start), -1)
    cross[met.station.to_numpy()] = met.name.to_numpy()
    return cross


def _whole_name(street: str, one: str, other: str, *, runs_east: bool) -> str:
    if not (one or other):
        return street
    street = street or "Unnamed street"
    if one and other:
        return f"{street}, from {one} to {other}"
    onward, back = ("east", "west") if runs_east else ("north", "south")
    return f"{street}, {onward if one else back} from {one or other}"
