"""Hotspots by the network local K-function (Liu et al. 2023)."""

import math
from functools import partial
from typing import Any

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.checks import one_of
from netspot.errors import InputError, warn
from netspot.events.table import RowPart
from netspot.messages import Message, Text
from netspot.methods.local_k import options
from netspot.methods.local_k.intersections import mere_intersections
from netspot.methods.local_k.ladder import ladder_radii
from netspot.methods.local_k.testing import TESTS, Tests, at_one_radius, by_growth, on_the_ladder, select
from netspot.methods.options import LISTING
from netspot.methods.space import Footprint, SearchSpace
from netspot.methods.study import StreetStudy
from netspot.options import ALPHA, MIN_RADIUS, OVERLAP, documented
from netspot.overlay.public import Overlay
from netspot.results.building import Account
from netspot.results.hotspot_view import RADIUS
from netspot.results.public import Result
from netspot.runtime.cluster import checked_client
from netspot.runtime.parallel import over_ranges, thread_count, within_threads
from netspot.runtime.progress import stage
from netspot.significance.likelihood import shared_columns
from netspot.significance.settings import checked_settings
from netspot.significance.tails import standard_scores
from netspot.traversal.counting import METHODS, Sums, look_up, reach_totals
from netspot.traversal.reach import new_rays

SEARCHES = ("ladder", "exact", "ah-ibt")

_MANY_SIGNIFICANT = 0.25


@within_threads
@documented(options.COUNTING_RADIUS, options.COUNTING_METHOD)
def count_within(
    overlay: Overlay,
    radius: float | str,
    *,
    method: str = options.COUNTING_METHOD.default,
    threads: int | None = None,
    client: Any = None,
) -> tuple[Ints, Floats]:
    """Count the events, and measure the street, within a distance of each event along the streets. Nothing is tested.

    {parameters}

    Returns
    -------
    n : numpy.ndarray
        For each row in use, in input order, the events in reach, itself included. With controls it counts cases.
    length : numpy.ndarray
        For the same rows, the meters of street in reach.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> n, length = netspot.count_within(overlay, "500ft")
    >>> per_km = 1000 * n / length
    >>> len(per_km)
    2000

    References
    ----------
    Liu, Kang, Mahmood and Magdy (2023). Scalable evaluation of local K-function for radius-accurate hotspot
    detection in spatial networks. https://doi.org/10.1145/3589132.3625646

    In the manual: docs/methods.md.
    """
    study = StreetStudy.of(overlay)
    space = study.space
    radii = np.full(len(space.graph.length), study.length("radius", radius))
    sums = reach_totals(
        space.graph,
        space.places,
        radii,
        one_of("method", method, METHODS),
        threads=thread_count(threads),
        client=checked_client(client),
    )
    n, length = np.empty(len(overlay), np.int64), np.empty(len(overlay))

    def to_rows(place: Ints, first: int, start: int, stop: int) -> None:
        rows = slice(first + start, first + stop)
        look_up(sums.cases, sums.length, place[start:stop], n[rows], length[rows])

    for first, part in study.placed.in_parts:
        over_ranges(partial(to_rows, part.place, first), part.table.own, 250_000, threads=threads)
    return n, length


@within_threads
@documented(options.RADIUS, options.METHOD, options.TEST, options.MAX_RADIUS, *LISTING)
def local_k(
    overlay: Overlay,
    radius: float | str | None = None,
    *,
    method: str | None = None,
    test: str = options.TEST.default,
    min_radius: float | str = MIN_RADIUS.default,
    max_radius: float | str | None = None,
    alpha: float = ALPHA.default,
    min_llr: float | None = None,
    top: int | None = None,
    overlap: str = OVERLAP.default,
    test_since: Any = None,
    areas: Any = None,
    area_name: str | None = None,
    previous: Any = None,
    threads: int | None = None,
    client: Any = None,
) -> Result:
    """Find where events concentrate beyond chance. This is the command ``netspot detect``.

    The events within a radius of each event, along the streets, are counted and compared with what chance would put
    there. The strongest of these reaches that keep apart are the hotspots. At the usual `alpha`, about 1 in 20 of
    the listed hotspots is due to chance, or fewer.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has the significant ones, the strongest first, with their streets as lines, their `radius`, their
        events `n`, those `expected` by chance, and a `p_value`. `events` has each event's own test, and the rank of
        the `hotspot` that holds it.

    Examples
    --------
    Three hotspots are planted in the generated town:

    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> result = netspot.local_k(overlay, radius=150)
    >>> len(result.hotspots)
    3

    Events placed at random have none:

    >>> len(netspot.local_k(overlay.network.random_events(2000), radius=150).hotspots)
    0

    References
    ----------
    Liu, Kang, Mahmood and Magdy (2023). Scalable evaluation of local K-function for radius-accurate hotspot
    detection in spatial networks. https://doi.org/10.1145/3589132.3625646

    Siegmund, Zhang and Yakir (2011). False discovery rate for scanning statistics.
    https://doi.org/10.1093/biomet/asr057

    In the manual: docs/methods.md.
    """
    settings = checked_settings(alpha=alpha, min_llr=min_llr, top=top, overlap=overlap, threads=threads, client=client)
    study = StreetStudy.of(overlay, test_since).listing(areas, area_name, previous)
    space, test = study.space, one_of("test", test, TESTS)
    method, min_radius = _checked_method(method, radius, test), study.length("min_radius", min_radius, or_zero=True)
    max_radius = _checked_max_radius(study, max_radius, min_radius, method)

    unused: list[Text] = []
    if radius is not None:
        radius = study.length("radius", radius)
        if min_radius != MIN_RADIUS.default:
            unused.append(warn(Message("[[--min-radius changes nothing here, since --radius is the only one tried.]]")))
        tests = at_one_radius(space, radius, method, test, settings)
    elif max_radius is not None:
        tests = on_the_ladder(space, ladder_radii(space.graph, min_radius, max_radius), test, settings)
    else:
        tests = by_growth(space, min_radius, method, test, settings)

    with stage("Selecting hotspots"):
        best, q, sums = select(space, tests, test, settings)
        kept, cut = study.shortlist(study.placed.xy(best.place), settings.top)
        best, q, sums = best.take(kept), q[kept], Sums(*(values[kept] for values in sums))
        rays = new_rays(space.graph)
        footprints = [space.reach(*reach, rays) for reach in zip(best.place, best.radius, strict=True)]

    columns = {
        **shared_columns(sums.cases, space.measure(sums), space.totals),
        **_p_columns(best.log_p, q),
        "radius": best.radius,
    }
    account = Account(
        parameters={
            "radius": radius,
            "method": method,
            "test": test,
            "min_radius": min_radius,
            "max_radius": max_radius,
            **settings.named("alpha", "min_llr", "top", "overlap"),
        },
        place_columns=[partial(_event_columns, space, tests)],
        tested=_describe(study, tests.radii, method, test, settings.alpha),
        cautions=[
            *_share_caution(study, tests, footprints),
            *_top_rung_caution(study, best.radius, max_radius if len(tests.radii) > 1 else None),
        ],
        warnings=unused,
    )
    if footprints and study.placed.streets.strata is not None:
        tried = np.count_nonzero(space.places.cases_by_place()) * len(tests.radii)
        account = (
            mere_intersections(space, study.placed.streets.sites, footprints, int(tried), settings.alpha) + account
        )
    listed = study.listed(study.placed.xy(best.place), footprints, columns, [RADIUS])
    return study.tested_result("detect", listed, account + cut + study.judged(footprints))


def _checked_method(method: str | None, radius: object, test: str) -> str:
    fitting = SEARCHES if radius is None else METHODS
    if method is None:
        return "exact" if radius is None and test == "normal" else fitting[0]
    if (method := one_of("method", method, METHODS + SEARCHES)) not in fitting:
        need = (
            Message("needs --radius") if radius is None else Message("searches for the radius, so it takes no --radius")
        )
        raise InputError(
            Message(
                "--method={method} {need}. As it is, use {fitting}.",
                method=method,
                need=need,
                fitting=" or ".join(fitting),
            )
        )
    return method


def _checked_max_radius(
    study: StreetStudy, max_radius: float | str | None, min_radius: float, method: str
) -> float | None:
    if method != "ladder":
        if max_radius is not None:
            raise InputError(
                Message("--max-radius is the top of --method=ladder. It goes with no --radius and no other method.")
            )
        return None
    if max_radius is None:
        return max(options.TOP_RUNG, min_radius)
    max_radius = study.length("max_radius", max_radius)
    if max_radius < min_radius:
        raise InputError(
            Message(
                "--min-radius={min_radius:g} is larger than --max-radius={max_radius:g}. Lower it.",
                min_radius=min_radius,
                max_radius=max_radius,
            )
        )
    return max_radius


def _p_columns(log_p: Floats, q: Floats) -> dict[str, Floats]:
    return {"p_value": np.exp(log_p), "log10_p": log_p / math.log(10) + 0.0, "q_value": q}


def _event_columns(space: SearchSpace, tests: Tests, part: RowPart) -> dict[str, Any]:
    """Return the figures of some rows. A control is no center, so it has no test."""
    place, totals, case = part.place, space.totals, part.table.case
    columns = tests.log_p, tests.q, tests.sums.cases, tests.sums.length, space.measure(tests.sums)
    log_p, q, cases, length, inside = (values.take(place) for values in columns)
    significant = tests.significant.take(place)
    z = standard_scores(cases, inside, totals)
    if case is not None:
        z[~case] = log_p[~case] = q[~case] = np.nan
        significant &= case
    return {
        "radius": tests.radius[place],
        "n": cases.astype(np.int64),
        "length": length,
        "expected": space.null.expected(inside),
        "k": cases * (np.nan if space.null.has_controls else totals.whole / (totals.events - 1)),
        "z": z,
        **_p_columns(log_p, q),
        "significant": significant,
    }


def _describe(study: StreetStudy, radii: Floats, method: str, test: str, alpha: float) -> list[Text]:
    least, most = (study.distance(radius) for radius in radii[[0, -1], 0])
    if method in ("exact", "ah-ibt"):
        searched = Message(
            "The streets within about a block of <each event> were tested, and each significant reach then grew for as "
            "long as that made it stand out more. Such a radius says little about a hotspot's true size."
        )
    elif len(radii) > 1:
        searched = Message(
            "The streets around <each event> were tested at {count} radii, from {least} to {most}.",
            count=len(radii),
            least=least,
            most=most,
        )
    else:
        searched = Message("The streets within {most} of <each event> were tested.", most=most)
    if test == "normal":
        judged = (
            f"The test was the normal curve at the {alpha:g} level, with no allowance for many tests, which flags "
            "much noise."
        )
    else:
        judged = (
            f"The test was exact, with the false discovery rate held to {alpha:g}: on average, chance alone accounts "
            f"for at most {100 * alpha:g}% of the hotspots listed."
        )
    return [searched, judged]


def _share_caution(study: StreetStudy, tests: Tests, footprints: list[Footprint]) -> list[Text]:
    """Explain a large share of significant events. On the ladder, only those in hotspots count: all near one pass."""
    counted = np.full(len(tests.significant), len(tests.radii) == 1)
    for footprint in footprints:
        counted[footprint.places] = True
    null = study.space.null
    share = study.space.places.cases_by_place().sum(where=tests.significant & counted) / null.events
    if share < _MANY_SIGNIFICANT:
        return []
    if null.has_controls or study.placed.streets.strata is not None:
        advice = Message(
            "The rate differs across wide areas, not just at a few spots. [[--top or --min-llr keeps the strongest.]]"
        )
    else:
        advice = Message(
            "<Events> follow traffic and people, so this mostly shows where the city is busy. [[For a fairer "
            "comparison use --exposure, --strata, --controls or --cases.]]"
        )
    return [Message("{share:.0%} of the <events> stand out. ", share=share) + advice]


def _top_rung_caution(study: StreetStudy, radius: Floats, max_radius: float | None) -> list[Text]:
    at_top = np.count_nonzero(radius == max_radius)
    if max_radius is None or not at_top:
        return []
    return [
        Message(
            "{at_top:,} of the hotspots took the largest radius, {max_radius}, so the trouble may reach farther "
            "there. [[A larger --max-radius shows whole districts, and a smaller one the spots within them.]]",
            at_top=at_top,
            max_radius=study.distance(max_radius),
        )
    ]
