"""Did it work? The events after a change, against those that the places would have had without it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Ints, Objects
from netspot.errors import InputError
from netspot.events.counts import count_by
from netspot.events.span import DAYS_PER_YEAR, Span, span_of
from netspot.events.table import Rows
from netspot.messages import Message
from netspot.methods.evaluate import options
from netspot.methods.evaluate.cohort import Balance, CohortOutcome, Record, study_cohort
from netspot.methods.evaluate.effect import Textbook
from netspot.methods.evaluate.treated import Treated, central_site, treated_places
from netspot.methods.evaluate.view import Verdict, explained, verdict_view
from netspot.methods.evaluate.windows import BeforeAndAfter, checked_years, windows_for
from netspot.methods.prediction.features import describe_streets
from netspot.methods.prediction.options import CURRENCY
from netspot.methods.prediction.view import Stake
from netspot.methods.study import StreetStudy
from netspot.network.geometry import gathered
from netspot.network.streets import StreetNetwork
from netspot.options import documented
from netspot.overlay.placing import Placed
from netspot.overlay.public import Overlay
from netspot.results.building import Account, Listed
from netspot.results.public import Result
from netspot.results.row_tables import ByPlace
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import stage
from netspot.spacetime.steps import Duration, checked_duration


@within_threads
@documented(options.OVERLAY, options.TREATED, options.DATE, options.YEARS, options.GAP, options.RING, CURRENCY)
def evaluate(
    overlay: Overlay,
    treated: Any,
    date: Any = options.DATE.default,
    *,
    years: float | str | tuple[float, float] | None = options.YEARS.default,
    gap: str | None = options.GAP.default,
    ring: float | str = options.RING.default,
    currency: str = CURRENCY.default,
    threads: int | None = None,
) -> Result:
    """Judge a change to some places: how many events came after it, and how many would have come without it.

    Places are treated because they were bad, and bad places get better by themselves. So what to expect is learned
    from the untreated sites, and the interval allows for how far those stray although nothing was done to them.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has a row for each place: its events `before` and `after`, those `expected` after, their `ratio`,
        and its 95% interval from `low` to `high`. ``run["effect"]`` has the same for all places together, with the
        plain `naive_ratio` and the Highway Safety Manual's `hsm_ratio`, and ``run["ring"]`` for the streets around.

    Raises
    ------
    InputError
        If a place is unknown, ambiguous or off the streets, its date is outside the data, there are too few years on
        either side, or too little is left to compare with.

    Examples
    --------
    Nothing was done to this town's worst intersection, so the interval holds 1:

    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> worst = netspot.rank(overlay, top=1).hotspots["name"][0]
    >>> effect = netspot.evaluate(overlay, worst, "2021-07", years=2).run["effect"]
    >>> effect["low"] < 1 < effect["high"]
    True

    References
    ----------
    Hauer (1997). Observational before-after studies in road safety.

    In the manual: docs/evaluate.md.
    """
    study = StreetStudy.of(overlay)
    streets, parts, radius = study.placed.streets, study.placed.in_parts, study.length("ring", ring, or_zero=True)
    places, windows, sides, pause, span, account = works_of(study.placed, treated, date, years, gap)
    rows, dates = parts.head, parts.dating

    site = study.placed.of_places(streets.sites.at)
    shapes, names = _outlines(streets, [place.sites for place in places])
    place_of, ring_of = _zones(streets, places, shapes, radius)
    city = Record(parts, site, describe_streets(streets), streets.sites.center_xy, (place_of + ring_of) == 0)
    step = 1.0 if dates.unit == "Y" or min(min(each.years) for each in windows.values()) > 1.9 else 0.25
    outcomes: list[CohortOutcome] = []
    found: dict[int, tuple[Balance, Textbook]] = {}
    with stage("Comparing with untreated sites"):
        for day, periods in sorted(windows.items()):
            numbers = [number for number, place in enumerate(places) if place.date == day]
            rings = [np.flatnonzero(ring_of == number + 1) for number in numbers]
            outcomes.append(study_cohort(city, [places[number] for number in numbers], rings, periods, step))
            found.update(zip(numbers, zip(outcomes[-1].places, outcomes[-1].textbooks, strict=True), strict=True))

    verdict = Verdict(
        places,
        [found[number][0] for number in range(len(places))],
        Balance.of_all([outcome.together for outcome in outcomes]),
        Balance.of_all([outcome.ring for outcome in outcomes]),
        [found[number][1] for number in range(len(places))],
        windows,
        Stake.of(rows, currency),
    )
    periods = pd.concat([outcome.periods for outcome in outcomes]).groupby("step").sum()
    later = (periods.index >= 0) * (pause.days / DAYS_PER_YEAR if pause else 0.0)
    periods.insert(0, "years", (periods.index + 0.5) * step + later)
    around = _outlines(streets, [np.flatnonzero(ring_of)])[0] if ring_of.any() else shapes[:0]
    account += Account(
        parameters={
            "treated": [place.name for place in places],
            "date": None if date is None else str(date),
            "years": sides and list(sides),
            "gap": pause and pause.short,
            "ring": radius,
        },
        notes=[dates.note],
        cautions=_date_cautions(span, parts.undated, list(windows.values())),
    )
    account += explained(verdict, rows, study.distance(radius), periods.reset_index(drop=True), around, step)
    listed = _listed(streets, verdict, shapes, names, ByPlace(place_of.astype(np.int32)[site]), parts)
    return study.result("evaluate", listed, account, verdict_view(verdict, rows, study.distance(radius)))


class Works(NamedTuple):
    """The treated `places` and the `windows` of each date, by the years on both `sides` and the `pause` for the works.

    `span` is that of the events.
    """

    places: list[Treated]
    windows: dict[np.datetime64, BeforeAndAfter]
    sides: tuple[float, float] | None
    pause: Duration | None
    span: Span
    account: Account


def works_of(placed: Placed, treated: Any, date: Any, years: Any, gap: Any) -> Works:
    """Read what was done and when, or refuse it if the events cannot judge that."""
    sides, pause = checked_years(years), None if gap in (None, 0, "0") else checked_duration("gap", gap)
    rows = placed.in_parts.head
    if rows.case is not None:
        raise InputError(
            Message("The untreated sites are the comparison. Give --target in place of --cases or --controls.")
        )
    dates = placed.in_parts.dating
    if (span := span_of(placed.in_parts, dates)) is None:
        raise InputError(f"{rows.source}: the dates in {dates.column!r} span no time, so there is no before and after.")
    places, account = treated_places(placed.streets, treated, date, rows.parameters)
    windows = {
        place.date: windows_for(place.date, sides, pause, span, dates.unit, place.name) for place in places[::-1]
    }
    return Works(places, windows, sides, pause, span, account)


def _outlines(streets: StreetNetwork, groups: list[Ints]) -> tuple[Objects, Objects]:
    """Return the lines of each group of sites, and the names of their streets."""
    sites = streets.plain.sites
    pieces = [sites.pieces.take(np.flatnonzero(np.isin(sites.owner, group))) for group in groups]
    return streets.plain.shapes.covers(*gathered(pieces), len(groups))


def _zones(streets: StreetNetwork, places: list[Treated], shapes: Objects, radius: float) -> tuple[Ints, Ints]:
    """Return, for each site, the number from 1 of the place that it is part of, and of that whose ring it is in."""
    place_of, ring_of = np.zeros((2, len(streets.sites)), np.int64)
    for number, place in enumerate(places, 1):
        place_of[place.sites] = number
    if radius:
        xy, (west, south, east, north) = streets.sites.center_xy, shapely.total_bounds(shapes)
        near = np.flatnonzero(
            ((xy >= [west - radius, south - radius]) & (xy <= [east + radius, north + radius])).all(axis=1)
        )
        lines, owner = shapely.get_parts(shapes, return_index=True)
        found, line = shapely.STRtree(lines).query_nearest(shapely.points(xy[near]), radius, all_matches=False)
        ring_of[near[found]] = owner[line] + 1
    return place_of, ring_of * (place_of == 0)


def _date_cautions(span: Span, undated: int, windows: list[BeforeAndAfter]) -> list[str]:
    cautions = [f"{undated:,} rows have no readable date, and count neither before nor after."] if undated else []
    if span.empty and any(each.start < span.last and each.end > span.first for each in windows):
        cautions.append("For a year or more on end the data have no row. The plain change does not allow for that.")
    return cautions


def _listed(
    streets: StreetNetwork, verdict: Verdict, shapes: Objects, names: Objects, member: ByPlace, rows: Rows
) -> Listed:
    figures = pd.DataFrame(
        [
            sums.figures(weighted=rows.head.weight is not None) | textbook.figures()
            for sums, textbook in zip(verdict.sums, verdict.textbooks, strict=True)
        ]
    )
    counts = count_by(rows, lambda part: {"rank": member.values[part.place]})
    columns = {
        "n": np.bincount(counts["rank"], counts.targets, len(shapes) + 1)[1:].astype(np.int64),
        **{name: figures[name].to_numpy() for name in figures},
        "date": np.array([str(place.date) for place in verdict.places], dtype=object),
        "length": [streets.sites.length[place.sites].sum() for place in verdict.places],
        "streets": names,
        "name": np.array([place.name for place in verdict.places], dtype=object),
    }
    centers = streets.sites.center_xy[[central_site(streets, place.sites) for place in verdict.places]]
    return Listed(centers, shapes, columns, member)
