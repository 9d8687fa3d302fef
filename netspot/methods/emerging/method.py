"""Emerging hotspots on streets: the space-time permutation scan (Kulldorff et al. 2005) over reaches."""

from dataclasses import replace
from typing import Any

import numpy as np

from netspot.messages import Message
from netspot.methods.emerging.reaches import Reaches
from netspot.methods.options import LISTING
from netspot.methods.study import StreetStudy
from netspot.options import ALPHA, EVERY_ROW, ITERATIVE, OVERLAP, SEED, SIMULATIONS, documented, required
from netspot.overlay.public import Overlay
from netspot.results.building import Account, Listed
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.significance.settings import checked_settings
from netspot.spacetime import options
from netspot.spacetime.dating import DatedRows
from netspot.spacetime.scan import SpaceTimeScan
from netspot.spacetime.timing import Timing
from netspot.spacetime.view import emerging_account, emerging_view, first_columns, last_columns
from netspot.traversal.reach import new_rays

# A hotspot of one point is drawn with this radius, so that it has a shape and names its streets.
_DRAWN_POINT = 1.0


@within_threads
@documented(required("overlay", "Events with dates on streets, from `Network.overlay`."), *options.ALL, *LISTING)
def emerging(
    overlay: Overlay,
    max_radius: float | str,
    *,
    step: str = options.STEP.default,
    max_duration: int | str | None = None,
    retrospective: bool = options.RETROSPECTIVE.default,
    weekdays: bool = options.WEEKDAYS.default,
    every_row: bool = EVERY_ROW.default,
    alpha: float = ALPHA.default,
    simulations: int = SIMULATIONS.default,
    seed: int = SEED.default,
    min_llr: float | None = None,
    top: int | None = None,
    overlap: str = OVERLAP.default,
    iterative: bool = ITERATIVE.default,
    areas: Any = None,
    area_name: str | None = None,
    previous: Any = None,
    threads: int | None = None,
    client: Any = None,
) -> Result:
    """Find the streets on which events have lately risen beyond chance.

    Each place is compared with its own past, so neither a place that is always busy nor a rise everywhere is listed.
    Where the past shows that one incident often has several rows, those count once, unless `every_row` is given.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has a row for each rise that is significant, with its `start`, `end` and `radius`, its events `n`
        and those `expected`. `recurrence_days` says how rarely pure chance gives so strong a rise, and
        `adjusted_recurrence_days` allows for the place's drift. `last_event` and `seems_over` tell if it goes on.
        `timeline` has each hotspot's events in every step, and `events` marks the rows inside a hotspot's ground and
        time. ``run["found"]`` tells if there is any. With `previous`, `continues` marks the alarms that were raised
        before, and ``run["new"]`` tells if any is new.

    Raises
    ------
    InputError
        If the events have no dates, or the overlay has controls.

    Examples
    --------
    Move the events of one planted hotspot into the last month, and find them there:

    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> flared = town.events["planted"] == 1
    >>> events = town.events.assign(date=town.events["date"].mask(flared, "2023-12-15"))
    >>> overlay = netspot.load_network(town.streets).overlay(events)
    >>> first = netspot.emerging(overlay, 300, step="1mo", simulations=99).hotspots.iloc[0]
    >>> print(first["start"], first["end"])
    2023-12-01 2023-12-31

    References
    ----------
    Kulldorff, Heffernan, Hartman, Assunção and Mostashari (2005). A space-time permutation scan statistic for
    disease outbreak detection. https://doi.org/10.1371/journal.pmed.0020059

    In the manual: docs/emerging.md.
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
    study = StreetStudy.of(overlay).listing(areas, area_name, previous, of_alarms=True)
    most, rows = study.length("max_radius", max_radius, or_zero=True), DatedRows.of(study.placed.in_parts)
    timing = Timing.of(rows, step, max_duration, retrospective, weekdays)
    events, place = study.placed.with_rows(rows.parts), rows.parts.column(lambda part: part.place, np.int32)
    study, reaches = replace(study, placed=events), Reaches(events.streets.graph, events.places)
    scan = SpaceTimeScan.run(rows, place, reaches, timing, most, study.searching(settings), every_row=every_row)
    kept, cut = study.shortlist(events.xy(scan.centers), settings.top, of_all=study.areas is not None)
    scan = replace(scan, outcome=scan.outcome.take(kept), settings=settings)

    account = emerging_account(scan, Message("The streets up to {most} around <each event>", most=study.distance(most)))
    if events.streets.parameters["exposure"] is not None:
        account += Account(cautions=["The streets' exposure plays no part: each place is compared with its own past."])
    listed = _listed(study, scan)
    return study.result("emerging", listed, account + cut, emerging_view(scan, listed, cut))


def _listed(study: StreetStudy, scan: SpaceTimeScan) -> Listed:
    rays = new_rays(study.space.graph)
    footprints = [study.space.reach(spot.center, spot.radius or _DRAWN_POINT, rays) for spot in scan.outcome.hotspots]
    listed = study.listed(study.placed.xy(scan.centers), footprints, first_columns(scan), ())
    length = np.where(scan.radii > 0, listed.columns["length"], 0.0)
    return replace(listed, member=scan.member).with_columns({"length": length}).appended(last_columns(scan))
