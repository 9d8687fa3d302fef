"""Ring-shaped hotspots: the arguments, their defaults, and the choice of method."""

import math
from typing import Any

from netspot.checks import length, one_of
from netspot.errors import InputError
from netspot.messages import Message, Text, distance, option
from netspot.options import ALPHA, ITERATIVE, OVERLAP, SEED, SIMULATIONS, documented
from netspot.results.building import Account, scan_account
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import warn_if_long
from netspot.significance.hollow import Hollowness
from netspot.significance.scanning import find_hotspots
from netspot.significance.sentences import hollow_cautions, hollow_test, simulation_test
from netspot.significance.settings import checked_settings
from planar.geometry.limits import Limits
from planar.listing import best_first, list_hotspots, planar_result
from planar.options import BOUNDARY, BOUNDS
from planar.plane import Plane
from planar.rings import options
from planar.rings.dgp import ExactRings, PrunedRings
from planar.rings.dgplmr import LocalRings
from planar.rings.lopsided import lopsided_caution
from planar.study import read_study

METHODS = ("dgplmr", "dgp", "exact")

# Cells along the longer side of the study area: by default at most, and on request.
_WIDTH_CELLS, _DGP_CELLS, _MOST_CELLS = 160, 64, 512
# A hole or a width may be under one meter, or plane unit, only down to this share of the study area's longer side.
_LEAST_SHARE = 1 / 2000


@within_threads
@documented(
    options.MIN_INNER,
    options.MIN_WIDTH,
    options.METHOD,
    options.MAX_RADIUS,
    options.CENTER_CELL,
    options.WIDTH_CELL,
    BOUNDARY,
    BOUNDS,
)
def ring(
    events: Any,
    min_inner: float | str,
    min_width: float | str,
    *,
    method: str = options.METHOD.default,
    max_radius: float | str | None = None,
    center_cell: float | str | None = None,
    width_cell: float | str | None = None,
    boundary: Any = None,
    bounds: Any = None,
    alpha: float = ALPHA.default,
    simulations: int = SIMULATIONS.default,
    seed: int = SEED.default,
    min_llr: float | None = None,
    top: int | None = None,
    overlap: str = OVERLAP.default,
    iterative: bool = ITERATIVE.default,
    threads: int | None = None,
    client: Any = None,
    **reading: Any,
) -> Result:
    """Find the rings that hold more events than chance gives, as around a source that spares its own surroundings.

    A ring's inner circle passes through three events and its outer one through a fourth. Its center lies in the
    study area's bounding box. Without `controls` or `cases`, chance spreads the events evenly over the study area.
    With them, a ring passes through cases, and both it and its hole are judged by their share of cases.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has the significant rings, with their center `x` and `y` and their `inner` and `outer` radius. A
        hole may be as dense as its ring: `hole_n` and `hole_expected` are the events in the hole and those expected
        there, and `hollow` says whether its rate is significantly lower.

    Raises
    ------
    InputError
        If no ring fits the study area.

    Examples
    --------
    300 points all over a square, and 100 more at 200 to 230 from its middle:

    >>> import numpy, planar
    >>> random = numpy.random.default_rng(0)
    >>> angle, radius = random.uniform(0, 2 * numpy.pi, 100), random.uniform(200, 230, 100)
    >>> on_ring = 500 + numpy.column_stack([radius * numpy.cos(angle), radius * numpy.sin(angle)])
    >>> points = numpy.vstack([random.uniform(0, 1000, (300, 2)), on_ring])
    >>> first = planar.ring(points, min_inner=100, min_width=25, simulations=19).hotspots.iloc[0]
    >>> print(round(first["inner"], -1), round(first["outer"], -1), first["hollow"])
    200.0 230.0 True

    References
    ----------
    Eftelioglu (2018). Ring-shaped hotspot detection. Chapter 3 of the thesis.

    In the manual: docs/planar.md.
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
    method = one_of("method", method, METHODS)
    for name, cell, users in (("center_cell", center_cell, METHODS[:2]), ("width_cell", width_cell, METHODS[:1])):
        if cell is not None and method not in users:
            raise InputError(Message("--method={method} cannot use {name}.", method=method, name=option(name)))
    study = read_study(events, boundary=boundary, bounds=bounds, **reading)
    min_inner, min_width = length("min_inner", min_inner, study.crs), length("min_width", min_width, study.crs)
    plane, place = Plane.of(study, threads)
    settings.check_simulable(plane.null, len(place))
    _check_not_tiny(plane, min_inner=min_inner, min_width=min_width)
    limits = Limits(
        min_inner, min_width, _max_outer(plane, min_inner + min_width, max_radius), settings.overlap == "none"
    )
    parameters: dict[str, Any] = {"method": method, "min_inner": min_inner, "min_width": min_width}
    parameters["max_radius"] = limits.max_outer
    searched: list[Text] = [
        Message(
            "Rings were searched with a hole of at least {min_inner}, a width of at least {min_width} and an "
            "outer radius of up to {max_outer}.",
            min_inner=distance(plane.crs, min_inner),
            min_width=distance(plane.crs, min_width),
            max_outer=distance(plane.crs, limits.max_outer),
        )
    ]

    # The thesis's rule: a cell fits into every ring, and into its hole.
    fitting = min(min_inner, min_width) / math.sqrt(2)
    for_width = _cell(plane, "width_cell", width_cell, fitting / 2, _WIDTH_CELLS)
    for_center = _cell(plane, "center_cell", center_cell, max(fitting, 2 * for_width), _WIDTH_CELLS)
    quick = LocalRings(plane, limits, settings, for_center, for_width)
    search: ExactRings | LocalRings = quick
    if method == "exact":
        search = ExactRings(plane, limits, settings)
    elif method == "dgp":
        # Cells much finer than the events' spacing cost more than they prune.
        cells = min(_DGP_CELLS, 2 * math.sqrt(plane.null.events))
        search = PrunedRings.after(quick, _cell(plane, "center_cell", center_cell, fitting, cells))
        parameters |= {"center_cell": search.cell, "threshold": search.threshold}
        if search.threshold:
            searched.append(f"Those with a log likelihood ratio below {search.threshold:,.1f} were pruned.")
    else:
        parameters |= {"center_cell": for_center, "width_cell": for_width}
    shorter = Message("fewer --simulations") if settings.simulations else Message("a smaller --top")
    warn_if_long(
        search.seconds(),
        Message(
            "A larger --min-inner and --min-width, a smaller --max-radius or {shorter} shorten it.", shorter=shorter
        ),
    )
    outcome = best_first(find_hotspots(search, settings), settings)

    hollowness = Hollowness.of(outcome.hotspots, [spot.hole for spot in outcome.hotspots], settings.alpha)
    account = Account(
        parameters=parameters,
        tested=[
            *searched,
            *simulation_test(len(outcome.simulated), settings),
            *hollow_test(hollowness, "ring", settings),
        ],
        cautions=[*hollow_cautions(hollowness, "ring", "planar circle"), *lopsided_caution(plane, outcome.hotspots)],
    )
    listed = list_hotspots(study, plane, place, outcome, {"inner": "inner", "outer": "outer"})
    listed = listed.with_columns(hollowness.columns())
    return planar_result("ring", study, plane, listed, account + scan_account(outcome, settings))


def _check_not_tiny(plane: Plane, **sizes: float) -> None:
    side = max(plane.sides)
    least = min(float(f"{side * _LEAST_SHARE:.2g}"), 1.0)
    for name, size in sizes.items():
        if size < least:
            raise InputError(
                Message(
                    "{name} must be at least {least:g} in a study area {side} across, not {size:g}. Give the size "
                    "of the smallest ring that would matter. For hotspots without a hole use planar circle.",
                    name=option(name),
                    least=least,
                    side=distance(plane.crs, side),
                    size=size,
                )
            )


def _max_outer(plane: Plane, least: float, given: float | str | None) -> float:
    (width, height), crs = plane.sides, plane.crs
    if least >= max(width, height) / 2:
        raise InputError(
            Message(
                "No ring fits: --min-inner and --min-width make it {least} across, and the study area is {width} "
                "by {height}. Lower them.",
                least=distance(crs, 2 * least),
                width=distance(crs, width),
                height=distance(crs, height),
            )
        )
    given = None if given is None else length("max_radius", given, crs)
    if given is not None and given <= least:
        raise InputError(
            Message(
                "No ring fits: --max-radius={given:g} must exceed --min-inner plus --min-width, {least:g}.",
                given=given,
                least=least,
            )
        )
    if plane.event_places < 4:
        kind = "cases" if plane.null.has_controls else "events"
        raise InputError(f"A ring passes through four distinct points, and the {kind} have only {plane.event_places}.")
    return max(width, height) / 2 if given is None else min(given, math.hypot(width, height))


def _cell(plane: Plane, name: str, given: float | str | None, default: float, most_cells: float) -> float:
    side = max(plane.sides)
    if given is None:
        return max(default, side / most_cells)
    given = length(name, given, plane.crs)
    if not side / _MOST_CELLS <= given <= side:
        raise InputError(
            Message(
                "{name} must be from {least:.3g} to {side:.3g} here, not {given:g}.",
                name=option(name),
                least=side / _MOST_CELLS,
                side=side,
                given=given,
            )
        )
    return given
