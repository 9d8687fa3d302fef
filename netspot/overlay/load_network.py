"""The public way from streets to a `Network`."""

from collections.abc import Sequence
from typing import Any

from netspot.network import options
from netspot.network.loading import build_network
from netspot.network.schema import Asked
from netspot.options import NETWORK_TYPE, NODE_TOLERANCE, SPLIT_CROSSINGS, documented
from netspot.overlay.public import Network
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import stage


@within_threads
@documented(options.STREETS, options.STREETS_WHERE, options.STREET_NAME, options.STREET_ID, options.EXPOSURE_YEAR)
def load_network(
    streets: Any,
    *,
    streets_crs: Any = None,
    boundary: Any = None,
    node_tolerance: float | str = NODE_TOLERANCE.default,
    split_crossings: bool = SPLIT_CROSSINGS.default,
    exposure: str | None = None,
    exposure_file: Any = None,
    strata: str | None = None,
    network_type: str = NETWORK_TYPE.default,
    streets_where: Any = None,
    street_name: str | Sequence[str] | None = None,
    street_id: str | None = None,
    exposure_year: int | None = None,
    threads: int | None = None,
) -> Network:
    """Read streets, join them into a network, and measure them in meters.

    Lines meet where they share a vertex, and small gaps are closed. The edges of a graph meet only at its nodes.
    One network serves any number of analyses.

    {parameters}

    Returns
    -------
    Network
        The streets. Its `overlay` places events on them.

    Raises
    ------
    InputError
        If the streets cannot be read, none lies inside the boundary, or none has an exposure that was asked for.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> town.streets.to_file("streets.gpkg")
    >>> network = netspot.load_network("streets.gpkg")
    >>> network.summary()["components"]
    1

    To compare each street with its traffic, name the column that holds it:

    >>> network = netspot.load_network(town.streets.assign(aadt=5000), exposure="aadt")

    References
    ----------
    In the manual: docs/streets.md and docs/traffic.md.
    """
    asked = Asked(
        streets_crs=streets_crs,
        boundary=boundary,
        node_tolerance=node_tolerance,
        split_crossings=split_crossings,
        exposure=exposure,
        exposure_file=exposure_file,
        exposure_year=exposure_year,
        strata=strata,
        network_type=network_type,
        streets_where=streets_where,
        street_name=street_name,
        street_id=street_id,
    )
    with stage("Building the network"):
        return Network(build_network(streets, asked))
