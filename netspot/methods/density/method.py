"""Events per km along the streets, by the equal-split kernel (Okabe, Satoh and Sugihara 2009)."""

from collections.abc import Callable
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np

from netspot.arrays import Floats, Ints
from netspot.errors import InputError
from netspot.events.table import EventTable
from netspot.io.crs import transform
from netspot.messages import Message
from netspot.methods.density import options, view
from netspot.methods.density.bandwidth import candidates, choose_bandwidth, widest
from netspot.methods.density.pieces import MOST_PIECES, check_piece, cut_evenly, middles
from netspot.methods.density.smoothing import smooth, sources_on, spots_on
from netspot.methods.study import StreetStudy
from netspot.network.geometry import Pieces, lines_of
from netspot.options import documented
from netspot.overlay.placing import Placed
from netspot.overlay.public import Overlay
from netspot.results.building import Account, Part
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import stage
from netspot.traversal.graph import Graph

# What the null model expects is spread from this many points per bandwidth of street.
_POINTS_PER_BANDWIDTH = 10
_MOST_WEIGHT = 1e200


@within_threads
@documented(options.OVERLAY, options.BANDWIDTH, options.PIECE)
def density(
    overlay: Overlay,
    bandwidth: float | str | None = None,
    piece: float | str = options.PIECE.default,
    *,
    threads: int | None = None,
) -> Result:
    """Map the events per km along the streets.

    Each event is spread along the streets up to the bandwidth, and split evenly at each junction. This is no test:
    chance alone gives a map peaks too. `local_k` tests, and `rank` says where to act first.

    {parameters}

    Returns
    -------
    Result
        With no hotspots, but with `density`: a row for each piece, with its middle `x` and `y`, its `length`, and
        the `density` at its middle. Controls add `total` and `share`, and an exposure `expected` and `relative_rate`.
        The bandwidth is in ``run["parameters"]``.

    Raises
    ------
    InputError
        If the pieces would not fit in memory, or the bandwidth is hundreds of edges long.

    Examples
    --------
    The pieces add up to the town's 2,000 events again:

    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> pieces = netspot.density(overlay, bandwidth=300).density
    >>> events = pieces["density"] * pieces["length"] / 1000
    >>> print(round(events.sum(), -2))
    2000.0

    References
    ----------
    Okabe, Satoh and Sugihara (2009). A kernel density estimation method for networks, its computational method and
    a GIS-based tool. https://doi.org/10.1080/13658810802475491

    In the manual: docs/density.md.
    """
    study = StreetStudy.of(overlay)
    events, graph = study.placed, study.placed.streets.graph
    piece = study.length("piece", piece)
    check_piece(graph.length, piece, study.crs)
    given = None if bandwidth is None else _checked_bandwidth(study, bandwidth)
    cases, controls = _place_weights(events)

    pieces = cut_evenly(graph.length, piece)
    longest = float((pieces.high - pieces.low).max())
    tried = [] if given else candidates(events.streets, longest)
    smoother = _Smoother(graph, pieces, given or choose_bandwidth(graph, events.places, cases, tried))
    with stage("Spreading the events"):
        columns = _columns(study, smoother, cases, controls)

    dropped = max(smoother.dropped)
    table = _table(events, pieces, columns)
    account = Account(
        parameters={"bandwidth": smoother.bandwidth, "piece": piece},
        details={"bandwidth_chosen": given is None, "weight_dropped": dropped},
        parts={view.NAME: Part(table, view.layer_look(events, table, smoother.bandwidth))},
    )
    account += view.description(study, table, smoother.bandwidth)
    account += view.bandwidth_account(study, smoother.bandwidth, tried, longest)
    account += view.cautions(events, dropped)
    return study.result("density", None, account, view.map_view(events, table))


@dataclass(frozen=True)
class _Smoother:
    """Spreads weights over the `pieces`, and keeps a bound on the share that it `dropped` each time."""

    graph: Graph
    pieces: Pieces
    bandwidth: float
    dropped: list[float] = field(default_factory=list)

    def per_km(self, edge: Ints, offset: Floats, weight: Floats) -> Floats:
        targets = spots_on(self.graph, self.pieces.edge, middles(self.pieces))
        smoothed = smooth(self.graph, sources_on(self.graph, edge, offset, weight), targets, self.bandwidth)
        self.dropped.append(smoothed.dropped)
        return 1000 * smoothed.per_meter


def _checked_bandwidth(study: StreetStudy, value: float | str) -> float:
    bandwidth, most = study.length("bandwidth", value), widest(study.placed.streets.graph)
    if bandwidth > most:
        raise InputError(
            Message(
                "--bandwidth={bandwidth} would spread each event over hundreds of junctions. On these streets it "
                "can be at most {most}. Leave it out to have one chosen from the data.",
                bandwidth=study.distance(bandwidth),
                most=study.distance(most),
            )
        )
    return bandwidth


def _place_weights(events: Placed) -> tuple[Floats, Floats | None]:
    """Return what the cases at each place weigh, and the controls if there are any."""
    rows, places = events.in_parts.head, events.places
    if rows.weight is None:
        return np.diff(places.cases), None if rows.case is None else np.diff(places.points - places.cases)
    asked = Message("--weight={weight}", weight=rows.parameters["weight"])
    if rows.controls_read is not None:
        raise InputError(
            Message(
                "{asked} does not apply to the file of --controls, so the cases' share would be wrong. Put both "
                "in one table and use --cases, or leave out --weight.",
                asked=asked,
            )
        )
    if (most := max(events.in_parts.each(lambda part: view.weights(part.table).max(initial=0)))) > _MOST_WEIGHT:
        raise InputError(asked + f" is as large as {most:g}, which cannot be summed. Check that column.")

    def summed(number: Callable[[EventTable], Ints], kind: str) -> Floats:
        worth = events.by_place(lambda table: number(table) * view.weights(table))
        if not worth.any():
            raise InputError(asked + f" is 0 for all {kind}. Give some of them a weight.")
        return worth

    cases = summed(lambda table: table.cases, "cases")
    return cases, None if rows.case is None else summed(lambda table: table.count - table.cases, "controls")


def _columns(study: StreetStudy, smoother: _Smoother, cases: Floats, controls: Floats | None) -> dict[str, Floats]:
    """Return the density, and what it is compared with."""
    places, expects = study.placed.places, study.space.graph.density
    found = smoother.per_km(places.edge, places.offset, cases)
    if controls is not None:
        total = found + smoother.per_km(places.edge, places.offset, controls)
        return {"density": found, "total": total, "share": _ratio(found, total)}
    if study.placed.streets.parameters["exposure"] is None and np.ptp(expects) == 0:
        return {"density": found}
    # Spreading the expected events alike keeps a busy road's events from raising the rate of its quiet side streets.
    length = smoother.graph.length
    points = cut_evenly(length, max(smoother.bandwidth / _POINTS_PER_BANDWIDTH, length.sum() / MOST_PIECES))
    measure = (points.high - points.low) * expects[points.edge]
    expected = smoother.per_km(points.edge, middles(points), measure * (cases.sum() / measure.sum()))
    rate = np.where(expects[smoother.pieces.edge] > 0, _ratio(found, expected), np.nan)
    return {"density": found, "expected": expected, "relative_rate": rate}


def _ratio(part: Floats, whole: Floats) -> Floats:
    ratio: Floats = np.divide(part, whole, out=np.full(len(part), np.nan), where=whole > 0)
    return ratio


def _table(events: Placed, pieces: Pieces, columns: dict[str, Floats]) -> gpd.GeoDataFrame:
    """Return the pieces. Their lines are many, so they are made in the events' CRS and need not be made again."""
    shapes, crs = events.streets.shapes, events.in_parts.head.crs
    (x, y), (xy, first) = shapes.points(pieces.edge, middles(pieces)).T, shapes.vertices(pieces)
    lines = lines_of(np.column_stack(transform(xy[:, 0], xy[:, 1], events.streets.crs, crs)), first)
    return gpd.GeoDataFrame({"x": x, "y": y, "length": pieces.high - pieces.low} | columns, geometry=lines, crs=crs)
