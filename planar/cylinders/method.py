"""Emerging hotspots in the plane: the space-time permutation scan (Kulldorff et al. 2005) over circles."""

import math
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from netspot.checks import length
from netspot.messages import Message, distance
from netspot.options import ALPHA, ITERATIVE, OVERLAP, SEED, SIMULATIONS, documented
from netspot.results.building import Account, Listed, Part, build_findings
from netspot.results.hotspot_view import BACKDROP
from netspot.results.options import PREVIOUS
from netspot.results.previous import Previous, compared
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.significance.settings import checked_settings
from netspot.spacetime import options
from netspot.spacetime.dating import DatedRows
from netspot.spacetime.scan import SpaceTimeScan
from netspot.spacetime.timing import Timing
from netspot.spacetime.view import emerging_account, emerging_view, first_columns, last_columns
from planar.cylinders.circles import Circles
from planar.options import BOUNDARY, BOUNDS
from planar.study import Study, read_points

_SIDES = 256
# A hotspot of one point is drawn with this share of the events' extent as its radius, but with a meter at most.
_DRAWN_POINT = 1e-3
_MARGIN = 0.02


@within_threads
@documented(*options.ALL, BOUNDARY, BOUNDS, PREVIOUS)
def emerging(
    events: Any,
    max_radius: float | str,
    *,
    step: str = options.STEP.default,
    max_duration: int | str | None = None,
    retrospective: bool = options.RETROSPECTIVE.default,
    weekdays: bool = options.WEEKDAYS.default,
    boundary: Any = None,
    bounds: Any = None,
    alpha: float = ALPHA.default,
    simulations: int = SIMULATIONS.default,
    seed: int = SEED.default,
    min_llr: float | None = None,
    top: int | None = None,
    overlap: str = OVERLAP.default,
    iterative: bool = ITERATIVE.default,
    previous: Any = None,
    threads: int | None = None,
    client: Any = None,
    **reading: Any,
) -> Result:
    """Find the circles in which events have lately risen beyond chance.

    Each place is compared with its own past, so neither a place that is always busy nor a rise everywhere is listed.
    Where the past shows that one incident often has several rows, those count once, unless `every_row` is given.
    No area enters the test: a study area only chooses the events.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has a row for each rise that is significant, with its `start`, `end` and `radius`, its events `n`
        and those `expected`. `recurrence_days` says how rarely pure chance gives so strong a rise, and
        `adjusted_recurrence_days` allows for the place's drift. `last_event` and `seems_over` tell if it goes on.
        `timeline` has each hotspot's events in every step, and `events` marks the rows inside a hotspot's circle and
        time. ``run["found"]`` tells if there is any.

    Raises
    ------
    InputError
        If the events have no dates, or `controls` or `cases` are given.

    Examples
    --------
    Move the events of one planted hotspot into the last month, and find them there:

    >>> import netspot, planar
    >>> town = netspot.synthetic.city()
    >>> flared = town.events["planted"] == 1
    >>> events = town.events.assign(date=town.events["date"].mask(flared, "2023-12-15"))
    >>> first = planar.emerging(events, 300, step="1mo", simulations=99).hotspots.iloc[0]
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
    earlier = Previous.read(previous, of_alarms=True)
    study = read_points(events, boundary=boundary, bounds=bounds, **reading)
    most, rows = length("max_radius", max_radius, study.crs, or_zero=True), DatedRows.of(study.table)
    timing = Timing.of(rows, step, max_duration, retrospective, weekdays)
    study = replace(study, table=rows.table, x=study.x[rows.kept], y=study.y[rows.kept])
    circles, place = Circles.around(study.x, study.y)
    scan = SpaceTimeScan.run(rows, place, circles, timing, most, settings)

    account = _backdrop(study) + emerging_account(
        scan, Message("Circles of up to {most} around <each event>", most=distance(study.crs, most))
    )
    listed = _listed(study, circles, scan)
    view = emerging_view(scan, listed)
    found = build_findings("planar emerging", study.table, study.crs, listed, account, started=study.started, view=view)
    return Result(compared(found, earlier))


def _extent(study: Study) -> float:
    return float(max(np.ptp(study.x), np.ptp(study.y)))


def _backdrop(study: Study) -> Account:
    """Return the study area or, since the map needs a frame, the events' box with a margin."""
    shape = study.shape
    if not study.area_given:
        margin = _MARGIN * _extent(study)
        shape = shapely.box(
            study.x.min() - margin, study.y.min() - margin, study.x.max() + margin, study.y.max() + margin
        )
    outline = gpd.GeoDataFrame(geometry=[shapely.segmentize(shape, shape.length / 200)])
    return Account(
        details={"study_area": study.shape.area},
        cautions=study.cautions,
        warnings=study.warnings,
        parts={"study_area": Part(outline, BACKDROP)},
    )


def _listed(study: Study, circles: Circles, scan: SpaceTimeScan) -> Listed:
    """Return whole circles, drawn wide enough to hold the events on their border."""
    centers = np.column_stack([circles.located.x[scan.centers], circles.located.y[scan.centers]])
    drawn = np.where(scan.radii > 0, scan.radii, min(_DRAWN_POINT * _extent(study), 1.0))
    corner = drawn * (1 + 1e-5) / math.cos(math.pi / _SIDES)
    discs = shapely.buffer(shapely.points(centers), corner, quad_segs=_SIDES // 4)
    shapes = np.array([shapely.MultiPolygon([disc]) for disc in discs], dtype=object)
    return Listed(
        centers, shapes, {**first_columns(scan), "area": math.pi * scan.radii**2}, scan.member, last=last_columns(scan)
    )
