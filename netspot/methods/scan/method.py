"""The isodistance scan: Kulldorff's (1997) scan statistic over reaches of every size."""

from typing import Any

import numpy as np

from netspot.errors import InputError
from netspot.messages import Message
from netspot.methods.options import LISTING
from netspot.methods.scan import options
from netspot.methods.scan.search import ReachSearch
from netspot.methods.study import StreetStudy
from netspot.options import ALPHA, ITERATIVE, MIN_RADIUS, OVERLAP, SEED, SIMULATIONS, documented
from netspot.overlay.public import Overlay
from netspot.results.building import Account, scan_account
from netspot.results.hotspot_view import RADIUS
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import warn_if_long
from netspot.significance.scanning import find_hotspots
from netspot.significance.sentences import simulation_test
from netspot.significance.settings import checked_settings


@within_threads
@documented(options.MAX_RADIUS, *LISTING)
def scan(
    overlay: Overlay,
    max_radius: float | str,
    *,
    min_radius: float | str = MIN_RADIUS.default,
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
    """Find hotspots of any size, and test them against the same search of events placed at random.

    Each event is tried as a center, with every radius that reaches another event along the streets. It answers the
    same question as `local_k`, more slowly and more strictly: at the usual `alpha`, 19 lists in 20 have no false
    hotspot at all.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has the significant ones, the strongest first, with their streets as lines, their `radius`, their
        events `n`, those `expected` by chance, and a `p_value`.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> result = netspot.scan(overlay, 300, simulations=99)
    >>> len(result.hotspots), len(town.planted)
    (3, 3)

    References
    ----------
    Kulldorff (1997). A spatial scan statistic. https://doi.org/10.1080/03610929708831995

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
    study = StreetStudy.of(overlay, test_since).listing(areas, area_name, previous)
    least, most = study.length("min_radius", min_radius, or_zero=True), study.length("max_radius", max_radius)
    if least > most:
        raise InputError(
            Message("--min-radius={least:g} is larger than --max-radius={most:g}. Lower it.", least=least, most=most)
        )
    settings.check_simulable(study.space.null, len(overlay))
    search = ReachSearch(study.space, least, most, settings)
    warn_if_long(search.seconds(), Message("A smaller --max-radius or fewer --simulations shorten it."))
    outcome = find_hotspots(search, study.searching(settings))
    centers = study.placed.xy(np.array([reach.center for reach in outcome.hotspots], dtype=np.int64))
    kept, cut = study.shortlist(centers, settings.top, of_all=study.areas is not None)
    outcome, centers = outcome.take(kept), centers[kept]

    found = outcome.hotspots
    columns = {**outcome.columns(), "radius": [reach.radius for reach in found]}
    account = cut + Account(
        parameters={"max_radius": most, "min_radius": least},
        tested=[
            Message(
                "The streets around <each event> were searched, from {least} to {most}.",
                least=study.distance(least),
                most=study.distance(most),
            ),
            *simulation_test(len(outcome.simulated), settings),
        ],
    )
    footprints = [reach.footprint for reach in found]
    listed = study.listed(centers, footprints, columns, [RADIUS])
    return study.tested_result("scan", listed, account + scan_account(outcome, settings) + study.judged(footprints))
