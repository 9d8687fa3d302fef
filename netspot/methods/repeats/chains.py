"""What the map shows: the chains of linked incidents, and the streets whose window is still open."""

import geopandas as gpd
import numpy as np
import pandas as pd

from netspot.arrays import Floats, Ints, Objects
from netspot.io.text import text_array
from netspot.methods.repeats.incidents import Bands, Groups, Incidents
from netspot.methods.repeats.kernels import Numbers, trace_paths
from netspot.methods.repeats.knox import Knox, Window
from netspot.network.geometry import Pieces, gathered
from netspot.network.sites.names import place_names
from netspot.network.streets import StreetNetwork
from netspot.results.building import Listed
from netspot.runtime.parallel import over_ranges
from netspot.traversal.dijkstra import new_frontier
from netspot.traversal.graph import SLACK
from netspot.traversal.grounds import GroundList, reaches

# A single place is drawn with this radius, so that it has a shape and names its streets.
_DRAWN_POINT = 1.0
_LINKS_PER_TASK = 8192


def chains(streets: StreetNetwork, incidents: Incidents, knox: Knox, start: np.datetime64) -> Listed:
    """List the chains, the longest first and then the latest. Its `member` has the rank of each incident, or 0.

    Day 0 is `start`. A chain lies where it began, and covers the shortest paths that join its incidents.
    """
    groups, radius = Groups(np.arange(len(incidents), dtype=np.int32), np.empty((0, 2), np.int32)), 0.0
    if (cells := knox.linking).significant.any():
        rows, columns = (at.max() + 1 for at in np.nonzero(cells.significant))
        bands = Bands(cells.bands.radii[:rows], cells.bands.days[:columns])
        groups, radius = incidents.groups(bands, cells.significant[:rows, :columns].copy()), bands.radii[-1]
    linked = np.flatnonzero((np.bincount(groups.least) > 1)[groups.least])
    each = pd.DataFrame({"least": groups.least[linked], "day": incidents.day[linked], "place": incidents.place[linked]})
    found = (
        each.sort_values(["day", "place"])
        .groupby("least")
        .agg(
            n=("day", "size"),
            first=("day", "first"),
            last=("day", "last"),
            place=("place", "first"),
            places=("place", "nunique"),
        )
    )
    found = found.sort_values(["n", "last", "least"], ascending=False)[: knox.settings.top]
    rank = np.zeros(len(incidents), np.int32)
    rank[found.index] = np.arange(1, len(found) + 1)
    rank = rank[groups.least]

    ground = _covered(incidents, groups.links[rank[groups.links[:, 0]] > 0], rank, radius)
    shapes, names = streets.shapes.covers(Pieces(*ground[1:]), ground.owner, len(found))
    origin = found["place"].to_numpy()
    centers = streets.shapes.points(incidents.places.edge[origin], incidents.places.offset[origin])
    listed = {
        "n": found["n"].to_numpy(),
        "start": _dates(start, found["first"].to_numpy()),
        "end": _dates(start, found["last"].to_numpy()),
        "days": (found["last"] - found["first"]).to_numpy(np.int64),
        "length": _lengths(ground) * (found["places"].to_numpy() > 1),
        "streets": names,
        "name": place_names(streets, centers),
    }
    return Listed(centers, shapes, listed, rank)


def streets_at_risk(
    streets: StreetNetwork, incidents: Incidents, window: Window | None, start: np.datetime64, end: np.datetime64
) -> gpd.GeoDataFrame:
    """Return a row for each edge that is in a window on the day after the `end`, with the window's last day."""
    graph, places = incidents.graph, incidents.places
    radius, days = (0.0, 0) if window is None else (window.radius, window.days)
    recent = incidents.take(incidents.day > int((end - start).astype(np.int64)) - days)
    dates, owner = np.unique(recent.day, return_inverse=True)
    offset = places.offset[recent.place]
    grounds = GroundList.of(owner, places.edge[recent.place], offset, offset, len(dates))
    if radius:
        found = reaches(graph, places, grounds, np.arange(len(dates)), radius)
        pieces, date = gathered([Pieces(*reach[:3]) for reach in found])
    else:
        pieces, date = _drawn(recent), owner
    edges, row = np.unique(pieces.edge, return_inverse=True)
    until = np.zeros(len(edges), np.int64)
    np.maximum.at(until, row, dates[date] + days)
    covered = GroundList.of(row, *pieces, len(edges))
    first = covered.first[:-1]
    xy = streets.shapes.points(edges, (covered.low[first] + covered.high[first]) / 2)
    shapes, names = streets.shapes.covers(Pieces(*covered[1:]), covered.owner, len(edges))
    columns = {
        "x": xy[:, 0],
        "y": xy[:, 1],
        "until": text_array(_dates(start, until)),
        "length": _lengths(covered) * (radius > 0),
        "streets": text_array(names),
        "name": text_array(place_names(streets, xy)),
    }
    return gpd.GeoDataFrame(columns, geometry=shapes).take(np.argsort(-until, kind="stable")).reset_index(drop=True)


def _covered(incidents: Incidents, links: Numbers, rank: Numbers, radius: float) -> GroundList:
    """Return the ground of each chain: the paths of its links, and a little street at each of its places."""
    graph, places, member = incidents.graph, incidents.places, np.flatnonzero(rank)
    links = links[incidents.place[links[:, 0]] != incidents.place[links[:, 1]]]

    def paths(start: int, stop: int) -> Floats:
        found, frontier = [], new_frontier(graph)
        while start < stop:
            rows = np.empty((len(frontier.distance) + 8 * _LINKS_PER_TASK, 4))
            done, count = trace_paths(graph, places, incidents.place[links[start:stop]], radius, frontier, rows)
            rows[:count, 0] = rank[links[start + rows[:count, 0].astype(np.int64), 0]]
            found.append(rows[:count])
            start += done
        return np.vstack(found)

    rows = np.vstack(
        [
            np.column_stack([rank[member], *_drawn(incidents.take(member))]),
            *over_ranges(paths, len(links), _LINKS_PER_TASK),
        ]
    )
    owner, on, low, high = rows[rows[:, 3] - rows[:, 2] > SLACK].T
    return GroundList.of(owner.astype(np.int64) - 1, on.astype(np.int64), low, high, int(rank.max()))


def _drawn(incidents: Incidents) -> Pieces:
    """Return a little street at each incident's place."""
    edge, offset = incidents.places.edge[incidents.place], incidents.places.offset[incidents.place]
    ends = offset + np.array([[-_DRAWN_POINT], [_DRAWN_POINT]])
    return Pieces(edge, *ends.clip(0, incidents.graph.length[edge]))


def _lengths(grounds: GroundList) -> Floats:
    return np.bincount(grounds.owner, grounds.high - grounds.low, len(grounds.first) - 1).astype(float)


def _dates(start: np.datetime64, days: Ints) -> Objects:
    dates: Objects = (start + days.astype("m8[D]")).astype(str).astype(object)
    return dates
