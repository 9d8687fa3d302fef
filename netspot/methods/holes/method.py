"""Network hotspots with holes (Eftelioglu 2018, chapter 5): hot bands at some distance from a path."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from netspot.arrays import Floats
from netspot.checks import one_of
from netspot.errors import InputError
from netspot.messages import Message, Text, option
from netspot.methods.holes import options
from netspot.methods.holes.search import Band, BandSearch
from netspot.methods.holes.view import LOOKS
from netspot.methods.options import LISTING
from netspot.methods.space import SearchSpace
from netspot.methods.study import StreetStudy
from netspot.network.geometry import Pieces, gathered
from netspot.network.streets import StreetNetwork
from netspot.options import ALPHA, ITERATIVE, OVERLAP, SEED, SIMULATIONS, documented
from netspot.overlay.public import Overlay
from netspot.results.building import Account, Part, scan_account
from netspot.results.hotspot_view import INNER_AND_OUTER
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import warn_if_long
from netspot.significance.hollow import Hollowness
from netspot.significance.scanning import find_hotspots
from netspot.significance.sentences import hollow_cautions, hollow_test, simulation_test
from netspot.significance.settings import checked_settings
from netspot.traversal.dijkstra import distances_from, new_frontier
from netspot.traversal.graph import Graph, ranges

METHODS = ("smart", "naive")

# The default --max-path keeps the ordered pairs of junctions to about this many.
_PAIRS = 4_000_000
_MOST_LEVELS = 200
_MOST_SEGMENTS = 5_000_000
# Edges longer than this share of the unit get a caution.
_FINE = 0.5


@within_threads
@documented(options.UNIT, options.MAX_DISTANCE, options.MAX_PATH, options.SEGMENT, options.METHOD, *LISTING)
def holes(
    overlay: Overlay,
    unit: float | str,
    max_distance: float | str,
    *,
    max_path: float | str | None = None,
    segment: float | str | None = None,
    method: str = options.METHOD.default,
    alpha: float = ALPHA.default,
    simulations: int = SIMULATIONS.default,
    seed: int = SEED.default,
    min_llr: float | None = None,
    top: int | None = None,
    overlap: str = OVERLAP.default,
    iterative: bool = ITERATIVE.default,
    test_since: Any = None,
    areas: Any = None,
    area_name: str | None = None,
    previous: Any = None,
    threads: int | None = None,
    client: Any = None,
) -> Result:
    """Find bands of streets, around a shortest path but not next to it, that have too many events.

    Use it where events may keep their distance from a route, as crimes do from an offender's daily way. An edge is
    in a band where the farther of its ends is more than `inner` and at most `outer` from the path. Nearer edges are
    its hole. Under ``overlap="centers"``, no path comes within another's outer distance.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has the significant bands, with their `inner` and `outer` distance and `path_length`, and `paths`
        has their paths. A hole may be as dense as its band: `hole_n` and `hole_expected` are the events in the hole
        and those expected there, and `hollow` says whether its rate is significantly lower.

    Examples
    --------
    The town's hotspots have no hole, and `hollow` tells so of the best band:

    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> first = netspot.holes(overlay, 100, 300, max_path=200, simulations=19).hotspots.iloc[0]
    >>> print(first["inner"], first["outer"], first["hollow"])
    100.0 200.0 False

    References
    ----------
    Eftelioglu (2018). Mining network hotspots with holes. Chapter 5 of the thesis.

    In the manual: docs/methods.md.
    """
    settings = checked_settings(
        alpha=alpha,
        simulations=simulations,
        seed=seed,
        min_llr=min_llr,
        top=top,
        overlap=overlap,
        iterative=iterative,
        threads=threads,
        client=client,
    )
    method, study = (
        one_of("method", method, METHODS),
        StreetStudy.of(overlay, test_since).listing(areas, area_name, previous),
    )
    unit, max_distance = study.length("unit", unit), study.length("max_distance", max_distance)
    levels = math.floor(min(max_distance / unit, _MOST_LEVELS + 1) + 1e-9)
    if not 2 <= levels <= _MOST_LEVELS:
        raise InputError(
            Message(
                "--max-distance must be from 2 to {most} times --unit, not {times:.3g}.",
                most=_MOST_LEVELS,
                times=max_distance / unit,
            )
        )
    settings.check_simulable(study.space.null, len(overlay))
    space = study.space
    longest = _default_max_path(space.graph) if max_path is None else study.length("max_path", max_path, or_zero=True)
    junctions = len(space.graph.first_arc) - 1
    if segment is not None:
        space = _segmented(space, segment := study.length("segment", segment))
    search = BandSearch(space, unit, levels, longest, junctions, method, settings)
    search.check_size()
    larger = option("unit") if segment is None else Message("--unit or --segment,")
    warn_if_long(
        search.seconds(),
        Message("A smaller --max-path, a larger {larger} or fewer --simulations shorten it.", larger=larger),
    )
    outcome = find_hotspots(search, study.searching(settings))
    centers = _paths_and_holes(study.placed.streets, outcome.hotspots)[0]
    kept, cut = study.shortlist(centers, settings.top, of_all=study.areas is not None)
    outcome = outcome.take(kept)

    found: list[Band] = outcome.hotspots
    centers, layers = _paths_and_holes(study.placed.streets, found)
    hollowness = Hollowness.of(found, [band.in_hole for band in found], settings.alpha)
    footprints = [band.footprint for band in found]
    sizes = {name: [getattr(band, name) for band in found] for name in ("inner", "outer", "path_length")}
    listed = study.listed(centers, footprints, {**outcome.columns(), **sizes}, INNER_AND_OUTER)
    paths = (
        "all shortest paths"
        if longest == math.inf
        else Message("shortest paths of up to {longest}", longest=study.distance(longest))
    )
    account = cut + Account(
        parameters={
            "unit": unit,
            "max_distance": max_distance,
            "max_path": None if longest == math.inf else longest,
            "segment": segment,
            "method": method,
        },
        tested=[
            Message(
                "Bands were searched around {paths} between {junctions:,} junctions, in steps of {unit} out to "
                "{farthest}.",
                paths=paths,
                junctions=junctions,
                unit=study.distance(unit),
                farthest=study.distance(unit * levels),
            ),
            *simulation_test(len(outcome.simulated), settings),
            *hollow_test(hollowness, "band", settings),
        ],
        cautions=[*hollow_cautions(hollowness, "band", "netspot scan"), *_coarse_caution(study, search, found)],
        parts=layers,
    )
    listed = listed.with_columns(hollowness.columns())
    return study.tested_result("holes", listed, account + scan_account(outcome, settings) + study.judged(footprints))


def _coarse_caution(study: StreetStudy, search: BandSearch, found: list[Band]) -> list[Text]:
    """Say so where the bands' edges are long enough to carry their end a step beyond the events."""
    if not found:
        return []
    lengths = search.space.graph.length[np.any([band.edges for band in found], axis=0)]
    typical = float(f"{np.average(lengths, weights=lengths):.2g}")
    if typical <= search.unit * _FINE:
        return []
    return [
        Message(
            "A band is made of whole edges, here about {typical} long, and each counts by its farther end. So it "
            "may be said to begin and end up to that much farther out than its <events> do. [[For sharper ends give "
            "--segment={finer}.]]",
            typical=study.distance(typical),
            finer=study.distance(search.unit * _FINE / 2),
        )
    ]


def _default_max_path(graph: Graph) -> float:
    junctions = len(graph.first_arc) - 1
    if junctions**2 <= _PAIRS:
        return math.inf
    frontier, each = new_frontier(graph), _PAIRS // junctions
    roots = np.linspace(0, junctions - 1, 21).astype(np.int64)[:, None]
    typical = np.median([np.partition(distances_from(graph, frontier, root, np.inf), each)[each] for root in roots])
    return float(f"{typical:.2g}")


def _segmented(space: SearchSpace, segment: float) -> SearchSpace:
    if segment < (least := space.graph.length.sum() / _MOST_SEGMENTS):
        raise InputError(
            Message(
                "--segment={segment:g} would cut these streets into more than {most:,} edges. Give one "
                "well above {least:.2g}, such as half of --unit.",
                segment=segment,
                most=_MOST_SEGMENTS,
                least=least,
            )
        )
    parts = np.ceil(space.graph.length / segment - 1e-9).clip(1)
    cut, edge = ranges(np.ones(len(parts), np.int64), parts.astype(np.int64))
    return space.cut(edge, space.graph.length[edge] * cut / parts[edge])


def _paths_and_holes(streets: StreetNetwork, found: list[Band]) -> tuple[Floats, dict[str, Part]]:
    """Return the middle of each path, and the layers of paths and holes. A single junction is a line of no length."""

    def shapes(pieces: list[Pieces]) -> Any:
        return streets.shapes.covers(*gathered(pieces), len(found))[0]

    paths = shapely.line_merge(shapes([band.path for band in found]))
    centers = streets.junction_xy[[band.root for band in found]].reshape(-1, 2)
    single = shapely.is_empty(paths)
    paths[single] = shapely.linestrings(np.repeat(centers[single, None], 2, axis=1))
    centers[~single] = shapely.get_coordinates(shapely.line_interpolate_point(paths[~single], 0.5, normalized=True))
    rank = {"rank": np.arange(1, len(found) + 1)}
    layers = {"paths": paths, "holes": shapes([band.hole for band in found])}
    return centers, {name: Part(gpd.GeoDataFrame(rank, geometry=layers[name]), look) for name, look in LOOKS.items()}
