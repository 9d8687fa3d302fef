"""A generated city: its streets, its events, and the hotspots that are planted among them."""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Floats, Objects
from netspot.checks import one_of, positive, whole
from netspot.errors import InputError
from netspot.io.text import text_array
from netspot.methods.space import SearchSpace
from netspot.network.geometry import Pieces, gathered, whole_edges
from netspot.network.streets import StreetNetwork
from netspot.overlay.load_network import load_network
from netspot.overlay.placing import place_at_random
from netspot.overlay.public import streets_of
from netspot.results.public import Result
from netspot.synthetic.layouts import LAYOUTS
from netspot.traversal.reach import new_rays

_FIRST_DAY, _DAYS = np.datetime64("2019-01-01"), 1826
_SEVERITIES = {"damage": 0.6, "injury": 0.3, "serious": 0.08, "fatal": 0.02}
_MOST_EVENTS, _MOST_HOTSPOTS = 10_000_000, 1000


@dataclass(frozen=True, eq=False)
class City:
    """A generated city, in meters. `city` makes one.

    Attributes
    ----------
    streets
        Lines with a `name`, for `load_network`.
    events
        Points, with `planted`: the number of the hotspot that an event was planted in, or 0. Each also has a `date`
        from 2019 to 2023 and a `severity`, which have nothing to do with where it lies.
    planted
        Each hotspot's streets, with its number `planted`, its center `x` and `y`, `radius` and added `events`.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> town.planted["events"].tolist()
    [88, 66, 44]

    References
    ----------
    In the manual: docs/data.md.
    """

    streets: gpd.GeoDataFrame
    events: gpd.GeoDataFrame
    planted: gpd.GeoDataFrame

    def compare(self, result: Result) -> pd.DataFrame:
        """Tell how well a result found the planted hotspots.

        Parameters
        ----------
        result
            The result of a method on streets, for this city's events.

        Returns
        -------
        pandas.DataFrame
            For each `planted` hotspot, the `rank` of the found one most like it, and their `jaccard`: the length of
            street in both over the length in either, so that 1 is a perfect match. The rank is missing where no found
            hotspot shares a street with the planted one.

        Examples
        --------
        >>> import netspot
        >>> town = netspot.synthetic.city()
        >>> overlay = netspot.load_network(town.streets).overlay(town.events)
        >>> matches = town.compare(netspot.local_k(overlay, 150))
        >>> print(matches["jaccard"].min() > 0.5)
        True

        References
        ----------
        In the manual: docs/calibration.md.
        """
        found = result.hotspots.geometry.to_crs(self.planted.crs).to_numpy()
        rows = []
        for number, shape in zip(self.planted.planted, self.planted.geometry, strict=True):
            shared = shapely.length(shapely.intersection(found, shapely.buffer(shape, 0.01)))
            jaccard = np.append(0.0, np.minimum(shared / (shapely.length(found) + shape.length - shared), 1))
            rows.append((number, jaccard.argmax() or None, jaccard.max()))
        return pd.DataFrame(rows, columns=["planted", "rank", "jaccard"]).astype({"rank": "Int64"})


def city(
    like: str = "town",
    *,
    events: int = 2000,
    hotspots: int = 3,
    share: float = 0.1,
    radius: float = 150.0,
    seed: int = 0,
) -> City:
    """Generate a city whose hotspots are known, to try netspot without data or to see what a method can find.

    The events fall evenly on the streets, but for a share that is planted in hotspots.

    Parameters
    ----------
    like
        ``"town"`` has about 700 junctions. ``"seattle"`` has about 11,000, in grids at different angles with
        water and a few bridges. ``"detroit"`` has about 16,000, in a grid cut by radial avenues.
    events
        How many events there are in all, up to 10 million.
    hotspots
        How many hotspots to plant, well apart. The first gets the most events. With 0 the events are pure noise.
    share
        The share of the events that is planted, from 0 to 1.
    radius
        Each hotspot covers the streets within this many meters of its center, along the streets.
    seed
        The same seed gives the same city.

    Returns
    -------
    City
        Its `streets`, its `events` and the `planted` hotspots, as GeoDataFrames.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city(events=500, hotspots=2, seed=1)
    >>> len(town.events), len(town.planted)
    (500, 2)

    References
    ----------
    In the manual: docs/data.md.
    """
    layout: Callable[[np.random.Generator], gpd.GeoDataFrame] = LAYOUTS[one_of("like", like, LAYOUTS)]
    events, hotspots = whole("events", events, least=2), whole("hotspots", hotspots, least=0)
    if events > _MOST_EVENTS or hotspots > _MOST_HOTSPOTS:
        raise InputError(
            f"A generated city has at most {_MOST_EVENTS:,} events and {_MOST_HOTSPOTS:,} hotspots, not {events:,} and "
            f"{hotspots:,}. Ask for fewer."
        )
    if positive("share", share, or_zero=True) > 1:
        raise InputError(f"The share of planted events must be at most 1, not {share}.")
    random = np.random.default_rng(whole("seed", seed, least=0))
    streets = layout(random)
    network = streets_of(load_network(streets))
    centers, reaches = planting_sites(network, hotspots, positive("radius", radius), random)
    weights = np.linspace(2, 1, hotspots)
    added = (share * events * weights / weights.sum()).astype(int)
    everywhere = whole_edges(network.graph.length)
    sizes = [events - added.sum(), *added]
    xy = np.vstack([scatter(network, *part, random) for part in zip([everywhere, *reaches], sizes, strict=True)])
    order = random.permutation(events)
    shapes: Objects = network.shapes.covers(*gathered(reaches), hotspots)[0]
    sites = {
        "planted": np.arange(1, hotspots + 1),
        "x": centers[:, 0],
        "y": centers[:, 1],
        "radius": radius,
        "events": added,
    }
    labels = {
        "planted": np.repeat(np.arange(hotspots + 1), sizes)[order],
        "date": pd.to_datetime(_FIRST_DAY + random.integers(_DAYS, size=events)),
        "severity": text_array(list(_SEVERITIES)).take(
            random.choice(len(_SEVERITIES), events, p=list(_SEVERITIES.values()))
        ),
    }
    return City(
        streets,
        gpd.GeoDataFrame(labels, geometry=shapely.points(xy[order]), crs=streets.crs),
        gpd.GeoDataFrame(sites, geometry=shapes, crs=streets.crs),
    )


def planting_sites(
    network: StreetNetwork, count: int, radius: float, random: np.random.Generator
) -> tuple[Floats, list[Pieces]]:
    """Return centers at least five radii apart, and their reaches."""
    candidates = place_at_random(network, 200 * count + 2, int(random.integers(2**32)))
    xy = candidates.xy(candidates.place)
    chosen, free = [], np.ones(len(xy), dtype=bool)
    for _ in range(count):
        if not free.any():
            raise InputError(
                f"{count} hotspots of radius {radius:g} do not fit this city. Ask for fewer or smaller ones."
            )
        chosen.append(int(free.argmax()))
        free &= np.hypot(*(xy - xy[chosen[-1]]).T) > 5 * radius
    space, rays = SearchSpace.of(candidates), new_rays(network.graph)
    return xy[chosen], [space.reach(center, radius, rays).pieces for center in candidates.place[chosen]]


def scatter(network: StreetNetwork, pieces: Pieces, count: int, random: np.random.Generator) -> Floats:
    """Return the x and y of events spread evenly over pieces of street."""
    length = pieces.high - pieces.low
    piece = np.repeat(np.arange(len(length)), random.multinomial(count, length / length.sum()))
    return network.shapes.points(pieces.edge[piece], pieces.low[piece] + random.random(count) * length[piece])
