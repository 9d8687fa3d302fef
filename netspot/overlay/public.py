"""The public `Network` and `Overlay`, which wrap the plain data that the methods work on."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from netspot.checks import length, whole, whole_up_to
from netspot.errors import InputError
from netspot.events.options import ReadOptions
from netspot.network.streets import StreetNetwork
from netspot.options import MAX_SNAP, SEED, documented
from netspot.overlay.placing import Placed, PlacedEvents, place_at_random, read_and_place
from netspot.runtime.cluster import checked_client
from netspot.runtime.parallel import within_threads

if TYPE_CHECKING:
    import networkx as nx

_MOST_RANDOM_EVENTS = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Streets as junctions and undirected edges, measured in meters. `load_network` makes one.

    Examples
    --------
    >>> import netspot
    >>> network = netspot.load_network(netspot.synthetic.city().streets)
    >>> network.crs.to_epsg()
    32610

    References
    ----------
    In the manual: docs/streets.md.
    """

    _streets: StreetNetwork

    @property
    def crs(self) -> CRS | None:
        """The metric CRS in which lengths are measured, or None for plane units."""
        return self._streets.crs

    @property
    def length(self) -> float:
        """The length of all streets."""
        return self._streets.length

    def summary(self) -> dict[str, Any]:
        """Describe the network in a few numbers, to check that the streets were read and joined well.

        Returns
        -------
        dict
            The number of `nodes` (junctions), `edges` and `components` (parts with no street between them), the
            `length` in meters, and the `repairs` that were made.

        Examples
        --------
        >>> import netspot
        >>> network = netspot.load_network(netspot.synthetic.city().streets)
        >>> network.summary()["components"]
        1

        References
        ----------
        In the manual: docs/streets.md.
        """
        return self._streets.summary()

    def __repr__(self) -> str:
        unit = "plane units" if self.crs is None else "m"
        return "<Network: {nodes:,} junctions, {edges:,} edges, {length:,.0f} {0}>".format(unit, **self.summary())

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        """Return the streets as netspot sees them: repaired, clipped, and cut from junction to junction.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each edge, with its junctions `u` and `v` and its `length`. With an exposure or strata, the
            columns `exposure` and `stratum` show what each edge was given.

        Examples
        --------
        >>> import netspot
        >>> network = netspot.load_network(netspot.synthetic.city().streets)
        >>> edges = network.to_geodataframe()
        >>> len(edges) == network.summary()["edges"]
        True

        References
        ----------
        In the manual: docs/streets.md.
        """
        graph = self._streets.graph
        columns = {"u": graph.tail, "v": graph.head, "length": graph.length, **self._streets.edge_columns()}
        return gpd.GeoDataFrame(columns, geometry=self._streets.lines.copy(), crs=self.crs, copy=True)

    @within_threads
    @documented()
    def overlay(
        self,
        events: Any,
        *,
        x: str | None = None,
        y: str | None = None,
        events_crs: Any = None,
        where: Any = None,
        count: str | None = None,
        keep: Any = None,
        controls: Any = None,
        cases: Any = None,
        since: Any = None,
        until: Any = None,
        time: str | None = None,
        date_order: str | None = None,
        date_format: str | None = None,
        timezone: str | None = None,
        id: Any = None,
        every_row: bool = False,
        keep_rows: Any = None,
        decimal: str | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        target: Any = None,
        weight: str | list[str] | None = None,
        cost: str | list[str] | None = None,
        subject: str | None = None,
        max_snap: float | str = MAX_SNAP.default,
        threads: int | None = None,
        client: Any = None,
    ) -> "Overlay":
        """Place events on their nearest streets. A path is the leanest input, since it builds no geometry.

        {parameters}

        Returns
        -------
        Overlay
            What every method on streets takes. Its `dropped` says which rows are not in use, and why.

        Raises
        ------
        InputError
            If the events cannot be read, or fewer than two of them lie on the streets.

        Examples
        --------
        >>> import netspot
        >>> town = netspot.synthetic.city()
        >>> network = netspot.load_network(town.streets)
        >>> len(network.overlay(town.events))
        2000

        Only the severe crashes of three years:

        >>> severe = ["severity=serious", "severity=fatal"]
        >>> overlay = network.overlay(town.events, where=severe, since=2020, until=2022)
        >>> len(overlay) + len(overlay.dropped)
        2000

        References
        ----------
        In the manual: docs/inputs.md.
        """
        options = ReadOptions(
            x=x,
            y=y,
            events_crs=events_crs,
            where=where,
            count=count,
            keep=keep,
            since=since,
            until=until,
            time=time,
            date_order=date_order,
            date_format=date_format,
            timezone=timezone,
            id=id,
            every_row=every_row,
            keep_rows=keep_rows,
            decimal=decimal,
            encoding=encoding,
            separator=separator,
            controls=controls,
            cases=cases,
            target=target,
            weight=weight,
            cost=cost,
            subject=subject,
            near=self._streets.extent,
        )
        max_snap = length("max_snap", max_snap, self.crs, or_zero=True)
        placed = read_and_place(self._streets, events, options, max_snap, checked_client(client))
        return Overlay(self if placed.streets is self._streets else Network(placed.streets), placed)

    def random_events(self, n: int, *, seed: int = SEED.default) -> "Overlay":
        """Place events on the streets at random, to see what chance alone looks like.

        They fall evenly, or in proportion to the exposure if there is one. Streets whose exposure is missing get the
        mean of the others. Strata play no part.

        Parameters
        ----------
        n
            How many events to place, from 2 to 100 million.
        seed
            The same seed gives the same events.

        Returns
        -------
        Overlay
            The events, which have no dates or other columns.

        Examples
        --------
        >>> import netspot
        >>> network = netspot.load_network(netspot.synthetic.city().streets)
        >>> len(network.random_events(500, seed=1))
        500

        References
        ----------
        In the manual: docs/calibration.md.
        """
        n = whole_up_to("n", n, least=2, most=_MOST_RANDOM_EVENTS)
        return Overlay(self, place_at_random(self._streets, n, whole("seed", seed, least=0)))


@dataclass(frozen=True, eq=False, repr=False)
class Overlay:
    """Events placed on a network, which every method on streets takes. `Network.overlay` makes one.

    Its length is the number of input rows in use.

    Attributes
    ----------
    network
        The streets.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> len(overlay), len(overlay.dropped)
    (2000, 0)

    References
    ----------
    In the manual: docs/inputs.md.
    """

    network: Network
    _events: Placed

    def __len__(self) -> int:
        return self._events.in_parts.tally.own

    def __repr__(self) -> str:
        return f"<Overlay: {len(self):,} of {self._events.in_parts.head.read:,} rows on {self.network!r}>"

    @property
    def dropped(self) -> pd.DataFrame:
        """The `row` and `reason` of each input row that is not in use."""
        return pd.concat([part.table.dropped_rows() for _, part in self._events.in_parts], ignore_index=True)

    def to_networkx(self) -> "nx.MultiGraph":
        """Return the streets as a graph in which junctions and events are nodes.

        Returns
        -------
        networkx.MultiGraph
            Nodes have `x` and `y` in the network's CRS and a `kind`: junction, event or control. Those of events and
            controls also have `row` and `count`. Edges have `length` and `geometry`; events at one place are linked by
            edges of length 0. Nodes of a graph that the streets came as keep their ids and attributes, and other
            nodes are numbered. Events' nodes have the kept columns, as ``input_NAME`` where the name is taken. Edges
            have the streets' own attributes, as a list where merged lines differ.

        Examples
        --------
        >>> import netspot
        >>> network = netspot.load_network(netspot.synthetic.city().streets)
        >>> graph = network.random_events(50).to_networkx()
        >>> sum(kind == "event" for _, kind in graph.nodes(data="kind"))
        50

        References
        ----------
        In the manual: docs/python.md.
        """
        from netspot.overlay.graph import overlay_graph

        return overlay_graph(self._events.whole)


def streets_of(network: Network) -> StreetNetwork:
    """Return what a network wraps."""
    return network._streets  # noqa: SLF001


def events_of(overlay: Overlay) -> PlacedEvents:
    """Return what an overlay wraps, with all rows in memory."""
    return placed_of(overlay).whole


def placed_of(overlay: Overlay) -> Placed:
    """Return what an overlay wraps."""
    if not isinstance(overlay, Overlay):
        raise InputError(f"Expected an Overlay, as network.overlay(events) gives, not {type(overlay).__name__}.")
    return overlay._events  # noqa: SLF001
