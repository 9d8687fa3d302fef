"""Near repeats: whether one event is followed by more nearby, by the test of Knox (1964) along the streets."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from netspot.arrays import Floats
from netspot.checks import whole_up_to
from netspot.errors import InputError
from netspot.events.table import RowPart
from netspot.messages import Message, Text, option
from netspot.messages.quantities import counted
from netspot.methods.repeats import options
from netspot.methods.repeats.chains import chains, streets_at_risk
from netspot.methods.repeats.incidents import OVERNIGHT_HOURS, Bands, Incidents, merged
from netspot.methods.repeats.kernels import Numbers
from netspot.methods.repeats.knox import Knox
from netspot.methods.repeats.view import repeats_account, repeats_view
from netspot.methods.study import StreetStudy
from netspot.options import ALPHA, SEED, SIMULATIONS, documented, required
from netspot.overlay.public import Overlay
from netspot.results.building import Account
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.significance.settings import checked_settings
from netspot.spacetime.dating import DatedRows

_MOST_BANDS = 20
# Two runs of shuffled dates must span fewer days than 16 bits can tell apart.
_MOST_DAYS = 3000
_MOST_EVENTS = 10_000_000
# In meters: how far apart the rows of one incident may have been located.
_SCATTER = 50.0


@within_threads
@documented(
    required("overlay", "Events with dates on streets, from `Network.overlay`."),
    options.RADII,
    options.DAYS,
    options.TOP,
)
def repeats(
    overlay: Overlay,
    *,
    radii: str | float | Iterable[float | str] = options.RADII.default,
    days: str | int | Iterable[int] = options.DAYS.default,
    top: int | None = None,
    alpha: float = ALPHA.default,
    simulations: int = SIMULATIONS.default,
    seed: int = SEED.default,
    threads: int | None = None,
    client: Any = None,
) -> Result:
    """Tell whether one event is followed by more nearby in the next days, and list the chains that this makes.

    Pairs of events are counted by distance and by days, and compared with the same events under shuffled dates. So
    neither a place that is always busy nor a hotspot that drifts over the years passes for repeats. Rows of one place
    and day count as one event, unless the overlay was made with `every_row`.

    {parameters}

    Returns
    -------
    Result
        `repeats` has a row for each band, with its upper ends `radius` and `days`, its `pairs`, those `expected`, their
        `ratio` and its `p_value`. `hotspots` has the chains, and `at_risk` the streets whose window is open at the end
        of the data. ``run["p_value"]`` is of all bands together, and ``run["window"]`` has the figures of the finding.

    Raises
    ------
    InputError
        If the events have no dates or only months, the bands are longer than the data, or the overlay has controls.

    Examples
    --------
    Let one event in ten come again at its place three days later:

    >>> import netspot, pandas
    >>> town = netspot.synthetic.city()
    >>> events = town.events.assign(date=pandas.to_datetime(town.events["date"]))
    >>> again = events[::10].assign(date=events["date"] + pandas.Timedelta(days=3))
    >>> overlay = netspot.load_network(town.streets).overlay(pandas.concat([events, again]))
    >>> window = netspot.repeats(overlay, simulations=99).run["window"]
    >>> window["radius"], window["days"]
    (0.0, 7)

    References
    ----------
    Knox (1964). The detection of space-time interactions. https://doi.org/10.2307/2985220

    In the manual: docs/repeats.md.
    """
    settings = checked_settings(
        alpha=alpha, simulations=simulations, seed=seed, top=top, threads=threads, client=client
    )
    study = StreetStudy.of(overlay)
    bands, events = _checked_bands(study, radii, days), study.placed
    if events.in_parts.head.case is not None:
        raise InputError(
            Message("repeats shuffles the events' own dates, so it takes no --controls or --cases. Use --where.")
        )
    rows = DatedRows.of(events.in_parts)
    _check_dates(rows, bands)
    study, start = replace(study, placed=events.with_rows(rows.parts)), rows.dates[0]
    every_row = bool(rows.table.parameters.get("every_row"))
    incidents, of_row, merging = _incidents(study, rows, bands, every_row=every_row)

    knox = Knox.of(incidents, bands, settings, are_merged=not every_row)
    listed = chains(events.streets, incidents, knox, start)
    at_risk = streets_at_risk(events.streets, incidents, knox.window(), start, rows.last)
    cautions = list(rows.cautions)
    if events.streets.strata is not None:
        cautions.append("The streets' exposure and classes play no part: each place is compared with itself.")
    account = repeats_account(study.crs, knox, listed, at_risk, rows.last) + Account(
        parameters={
            "radii": bands.radii[1:].tolist(),
            "days": bands.days.tolist(),
            **settings.named("top", "alpha", "simulations", "seed"),
        },
        details={"incidents": len(incidents)},
        tested=merging,
        notes=[rows.note],
        cautions=cautions,
        place_columns=[rows.date_column],
        rows_move_whole=not every_row,
    )
    by_row = replace(listed, member=np.asarray(listed.member)[of_row])
    return study.result("repeats", by_row, account, repeats_view(study.crs, knox, listed))


def _hours(part: RowPart) -> Floats:
    when = part.table.instants
    return np.asarray((when - when.astype("M8[D]")) / np.timedelta64(1, "h"))


def _checked_bands(study: StreetStudy, radii: Any, days: Any) -> Bands:
    ends = [study.length("radii", end, or_zero=True) for end in _listed("radii", radii)]
    limits = [
        whole_up_to("days", _whole_days(end), least=0, most=_MOST_DAYS, remedy="For slow changes, use emerging.")
        for end in _listed("days", days)
    ]
    if isinstance(radii, str) and (ends != sorted(ends) or re.search(r",0\d", radii)):
        raise InputError(
            Message("--radii={radii} must rise. It is parted at every comma, so write 1000 for 1,000.", radii=radii)
        )
    if not max(limits):
        raise InputError(Message("--days needs a band of at least 1 day."))
    return Bands(np.unique([0.0, *ends]), np.unique(limits))


def _listed(name: str, given: Any) -> list[Any]:
    values = given.split(",") if isinstance(given, str) else list(given) if isinstance(given, Iterable) else [given]
    if not 1 <= len(values) <= _MOST_BANDS:
        raise InputError(option(name) + f" takes 1 to {_MOST_BANDS} upper ends of bands, not {len(values)}.")
    return values


def _whole_days(given: Any) -> Any:
    """Read a text such as 7, 7d or 2w. Anything else is left to the check."""
    found = re.fullmatch(r"\s*(\d+)\s*([dw]?)\s*", given.lower()) if isinstance(given, str) else None
    return int(found[1]) * (7 if found[2] == "w" else 1) if found else given


def _check_dates(rows: DatedRows, bands: Bands) -> None:
    dates, source = rows.dates.astype(np.int64), rows.table.source
    if rows.unit != "D" or (len(np.unique(rows.dates.astype("M8[M]"))) == len(dates) < rows.daily.sum() / 2):
        raise InputError(
            Message(
                "{source}: the dates tell only the {unit}, and repeats needs the day of each event. Name a column with "
                "days by --time, or use emerging, which can count by the {unit}.",
                source=source,
                unit="year" if rows.unit == "Y" else "month",
            )
        )
    if bands.days[-1] >= dates[-1] - dates[0]:
        raise InputError(
            Message(
                "The bands of --days go up to {longest}, but the events of {source} lie at most {span} apart, from "
                "{first} to {last}. Give a longer period, or bands of at most a quarter of it.",
                longest=counted(int(bands.days[-1]), "day"),
                source=source,
                span=counted(int(dates[-1] - dates[0]), "day"),
                first=str(rows.dates[0]),
                last=str(rows.dates[-1]),
            )
        )


def _incidents(
    study: StreetStudy, dated: DatedRows, bands: Bands, *, every_row: bool
) -> tuple[Incidents, Numbers, list[Text]]:
    """Return the incidents by place and day, the number of each row's, and a sentence on any that were merged."""
    place, count = dated.parts.column(lambda part: part.place, np.int32), dated.count
    day = dated.day.astype(np.int32) - (dated.dates[0] - dated.first).astype(np.int32)
    rows = Incidents(study.placed.streets.graph, study.placed.places, place, day)
    if every_row:
        if count.sum() > max(_MOST_EVENTS, len(count)):
            cause = "With --count and --every-row, the rows stand for {events:,} events. The limit is {most:,}."
            raise InputError(Message(cause, events=int(count.sum()), most=_MOST_EVENTS))
        order, of_row = rows.by_place_and_day(kind="stable"), np.empty_like(day)
        of_row[order] = np.cumsum(count := count[order], dtype=np.int32) - 1
        return rows.take(order.repeat(count)), of_row, []
    scatter = min(_SCATTER, bands.radii[1] / 2) if len(bands.radii) > 1 else 0.0
    found = merged(rows, dated.parts.column(_hours, float), scatter)
    sentence = Message(
        "<Events> {where} on one day{night} were taken for one incident, which left {left:,} of {events:,}. "
        "[[--every-row counts each.]]",
        where="within " + study.distance(scatter) + " of each other" if found.scatter else "at one place",
        night=f", or at one place within {OVERNIGHT_HOURS} hours," if found.overnight else "",
        left=len(found.incidents),
        events=int(count.sum()),
    )
    return found.incidents, found.of_row, [sentence] if len(found.incidents) < count.sum() else []
