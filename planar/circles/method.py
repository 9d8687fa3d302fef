"""Circular hotspots: the arguments, the choice of method, and its description."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from netspot.checks import fraction, one_of
from netspot.errors import InputError
from netspot.messages import Message, Text, distance, option
from netspot.options import ALPHA, ITERATIVE, OVERLAP, SEED, SIMULATIONS, documented
from netspot.results.building import Account, scan_account
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import warn_if_long
from netspot.significance.scanning import ScanOutcome, by_removal, find_hotspots
from netspot.significance.sentences import simulation_test
from netspot.significance.settings import Settings, checked_settings
from planar.circles import options
from planar.circles.cgc import CubicGrid
from planar.circles.nn import NNScan
from planar.circles.radii import checked_radii, default_ladder, radius_limits
from planar.circles.scan import CircleScan
from planar.circles.unified import Unified
from planar.geometry.limits import Limits
from planar.geometry.points import fullest, with_cases
from planar.geometry.shapes import Hotspot
from planar.listing import best_first, list_hotspots, planar_result
from planar.options import BOUNDARY, BOUNDS
from planar.plane import Plane
from planar.study import read_study

METHODS = ("scan", "cgc", "unified", "nn")
# These test a plain count at one radius, which means nothing where the controls are uneven.
_EVEN_ONLY = ("unified", "nn")

_NEARLY_HALF = 0.48


@within_threads
@documented(
    options.METHOD,
    options.MIN_RADIUS,
    options.MAX_RADIUS,
    options.PERTURBATION,
    options.REDUCTION,
    options.RADII,
    options.CALIBRATE,
    BOUNDARY,
    BOUNDS,
)
def circle(
    events: Any,
    *,
    method: str = options.METHOD.default,
    min_radius: float | str | None = None,
    max_radius: float | str | None = None,
    perturbation: float | str | None = None,
    reduction: bool = options.REDUCTION.default,
    radii: str | Iterable[float | str] | None = None,
    calibrate: bool = options.CALIBRATE.default,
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
    """Find the circles that hold more events than chance gives, for events that are not bound to streets.

    Without controls, chance spreads the events evenly over the study area. So give a `boundary` that leaves out water
    and land that the data do not cover. The methods scan and cgc can compare with `controls` or `cases` instead.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has the significant circles, clipped to the study area, with their center `x` and `y`, their
        `radius`, their events `n`, those `expected` by chance, and a `p_value`.

    Examples
    --------
    500 points all over a square, and 50 more around (300, 700):

    >>> import numpy, planar
    >>> random = numpy.random.default_rng(0)
    >>> points = numpy.vstack([random.uniform(0, 1000, (500, 2)), random.normal((300, 700), 20, (50, 2))])
    >>> first = planar.circle(points, bounds=(0, 0, 1000, 1000), simulations=99).hotspots.iloc[0]
    >>> print(round(first["x"], -2), round(first["y"], -2))
    300.0 700.0

    References
    ----------
    Kulldorff (1997). A spatial scan statistic. https://doi.org/10.1080/03610929708831995

    Eftelioglu, Tang and Shekhar (2015). Geographically robust hotspot detection: a summary of results.

    Xie and Shekhar (2020). A unified framework for robust and efficient hotspot detection in smart cities.
    https://doi.org/10.1145/3379562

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
    uses = {
        "unified": {"perturbation": perturbation is not None, "no_reduction": not reduction},
        "nn": {"radii": radii is not None, "no_calibrate": not calibrate},
    }
    for owner, used in uses.items():
        if owner != method and (name := next((name for name, given in used.items() if given), None)):
            raise InputError(
                Message(
                    "--method={method} cannot use {name}. Only --method={owner} does.",
                    method=method,
                    name=option(name),
                    owner=owner,
                )
            )
    if method in _EVEN_ONLY:
        for name in ("controls", "cases"):
            if reading.get(name) is not None:
                raise InputError(
                    Message(
                        "--method={method} cannot use {name}. --method=scan and --method=cgc can.",
                        method=method,
                        name=option(name),
                    )
                )
        settings = replace(settings, iterative=True)
    study = read_study(events, boundary=boundary, bounds=bounds, **reading)
    ladder = None if radii is None else checked_radii(radii, study.crs)
    if ladder:
        if min_radius is not None or max_radius is not None:
            raise InputError(Message("--radii replaces --min-radius and --max-radius. Give one or the others."))
        min_radius, max_radius = ladder[0], ladder[-1]
    plane, place = Plane.of(study, threads)
    settings.check_simulable(plane.null, len(place))
    limits, capped = radius_limits(plane, method, min_radius, max_radius, settings)
    parameters: dict[str, Any] = {"method": method, "min_radius": limits.min_width, "max_radius": limits.max_outer}

    search: CircleScan | CubicGrid | NNScan
    if method == "unified":
        parameters |= {"perturbation": _checked_perturbation(perturbation), "reduction": bool(reduction)}
        search = Unified(plane, limits, settings, parameters["perturbation"], reduction)
    elif method == "nn":
        parameters |= {"radii": ladder or default_ladder(limits), "calibrate": bool(calibrate)}
        search = NNScan(plane, limits, settings, parameters["radii"], calibrate)
    else:
        search = (CircleScan if method == "scan" else CubicGrid)(plane, limits, settings)
    warn_if_long(search.seconds(), Message("A smaller --max-radius or fewer --simulations shorten it."))
    if isinstance(search, Unified | NNScan):
        outcome = by_removal(type(search).judged, search, settings)
    else:
        outcome = find_hotspots(search, settings)

    counted = {"unified": "count in one circle", "nn": "standardized count" if calibrate else "count in one circle"}
    outcome = best_first(outcome, settings)
    account = Account(
        parameters=parameters,
        tested=_describe(plane, parameters, capped, len(outcome.simulated), settings),
        cautions=_half_caution(plane, limits, outcome) if isinstance(search, CircleScan) else [],
    )
    listed = list_hotspots(study, plane, place, outcome, {"radius": "outer"})
    account += scan_account(outcome, settings)
    return planar_result(
        "circle", study, plane, listed, account, statistic=counted.get(method), takes_controls=method not in _EVEN_ONLY
    )


def _half_caution(plane: Plane, limits: Limits, outcome: ScanOutcome[Hotspot]) -> list[Text]:
    """Say so where the scan's rule of half the points has cut a hotspot short, or hidden it."""
    located, has_controls = plane.pattern.located, plane.null.has_controls
    held = [spot.inside if has_controls else spot.count for spot in outcome.hotspots]
    if (
        max([fullest(with_cases(located, located.points), limits.min_width), *held])
        < _NEARLY_HALF * located.points.sum()
    ):
        return []
    return [
        Message(
            "About half of the points or more lie in one circle. The scan tries no circle with more than half, so "
            "it may split or miss that hotspot. [[--method=cgc has no such limit.]]"
        )
    ]


def _checked_perturbation(perturbation: float | str | None) -> float:
    share = options.SHRINKING if perturbation is None else fraction("perturbation", perturbation, or_zero=True)
    if share >= 1:
        raise InputError(Message("--perturbation must be below 1, which would leave no circle. For 5% give 0.05."))
    return share


def _describe(plane: Plane, parameters: dict[str, Any], capped: bool, simulated: int, settings: Settings) -> list[Text]:
    method, least, most = (parameters[name] for name in ("method", "min_radius", "max_radius"))
    half = "half of the points" if plane.null.has_controls else Message("half of the <events>")
    upper = half if most >= math.hypot(*plane.sides) and method != "nn" else distance(plane.crs, most)
    centers = "with any center" if method == "cgc" else "around each point"
    sentences: list[Text] = [
        Message(
            "Circles {centers} were searched, from a radius of {least} up to {upper}.",
            centers=centers,
            least=distance(plane.crs, least),
            upper=upper,
        )
    ]
    if capped:
        sentences.append(
            Message("Larger ones were left out for the sake of time[[: give --max-radius, or use --method=cgc]].")
        )
    if method in ("scan", "cgc"):
        sentences += simulation_test(simulated, settings)
    elif settings.simulations:
        level = f"of that radius in {settings.simulations:,} simulations, at the {settings.alpha:g} level"
        if method == "unified":
            sentences.append(
                f"The most likely one, shrunk by {100 * parameters['perturbation']:g}%, had to beat the fullest circle "
                f"{level}. As the data chose that radius, a close case also had to beat the circles that the same "
                "choice gives in simulations."
            )
        else:
            allowance = "allowing for" if parameters["calibrate"] else "which noise exceeds, as it ignores"
            sentences.append(
                f"The fullest circle of a radius had to beat those {level}, "
                f"{allowance} the number of radii tried ({len(parameters['radii'])})."
            )
        sentences.append("Each hotspot was removed before the search for the next.")
    return sentences
