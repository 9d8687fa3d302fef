"""When events happen and of what kind, on all streets or at one place."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netspot.arrays import Bools, Ints
from netspot.errors import InputError
from netspot.messages import Message, Text
from netspot.messages.quantities import counted
from netspot.methods.piles import pile_caution, pile_sizes
from netspot.methods.prediction.forecast import Forecast, all_events, forecast, period_of
from netspot.methods.prediction.options import CURRENCY
from netspot.methods.prediction.order import descending, scale_for, within_share
from netspot.methods.prediction.trends import city_level
from netspot.methods.profile import options
from netspot.methods.profile.comparing import similar_sites
from netspot.methods.profile.counting import Census
from netspot.methods.profile.view import Trend, charts, city_view, compared, nouns, place_view
from netspot.methods.study import StreetStudy
from netspot.network.gazetteer import Gazetteer, NamedPlace, site_ids
from netspot.network.geometry import gathered
from netspot.network.sites import stubs
from netspot.options import SHARE, documented
from netspot.overlay.public import Overlay
from netspot.results.building import Account, Listed
from netspot.results.public import Result
from netspot.results.row_tables import ByPlace
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import stage


@within_threads
@documented(options.OVERLAY, options.PLACE, CURRENCY)
def profile(
    overlay: Overlay,
    place: str | None = options.PLACE.default,
    *,
    currency: str = CURRENCY.default,
    threads: int | None = None,
) -> Result:
    """Count the events by year, month, weekday, hour, kind and class of street, and say what their trend is.

    With a `place`, count only its events, give its rank and prediction as `rank` does, and test which kinds and times
    are more common there than at similar sites.

    {parameters}

    Returns
    -------
    Result
        Its tables are `years`, `times` (by month, weekday and hour), `week` (by hour of each weekday), `kinds` and
        `classes`, and ``run["trend"]`` has the trend. With a place, `hotspots` has one row, with `site_rank` and
        `predicted`, and `comparison` a row for each kind and time, with `more_common`.

    Raises
    ------
    InputError
        If the place is unknown or ambiguous, or the events have controls.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events, keep="severity")
    >>> int(netspot.profile(overlay).years["events"].sum())
    2000
    >>> worst = netspot.rank(overlay, top=1).hotspots["name"][0]
    >>> int(netspot.profile(overlay, place=worst).hotspots["site_rank"][0])
    1

    References
    ----------
    Mantel and Haenszel (1959). Statistical aspects of the analysis of data from retrospective studies of disease.
    https://doi.org/10.1093/jnci/22.4.719

    In the manual: docs/profile.md.
    """
    if place is not None and not (isinstance(place, str) and place.strip()):
        raise InputError(Message('--place takes one name, such as "5th Ave & Spring St", not {got!r}.', got=place))
    study = StreetStudy.of(overlay)
    placed, streets = study.placed, study.placed.streets
    rows, gazetteer = placed.in_parts.head, Gazetteer(streets)
    if rows.case is not None:
        raise InputError(Message("A profile has no use for controls. Give --target in place of --cases or --controls."))
    found = None if place is None else gazetteer.find(place)
    chosen = np.ones(len(streets.sites), bool) if found is None else np.isin(np.arange(len(streets.sites)), found.sites)
    _, history, account = period_of(placed.in_parts)
    site, group = placed.of_places(streets.sites.at), np.zeros(len(chosen), np.int64)
    if found is not None:
        with stage("Comparing with similar sites"):
            predicted = forecast(placed, currency)
            events = np.bincount(predicted.counts["site"], predicted.counts.count, len(chosen)).astype(np.int64)
            group, peers = similar_sites(streets, events, chosen)
    census = Census(placed, site, chosen, group, history)
    tables, counts = census.tables(), census.counts
    trends = _trends(census, tables["years"])
    account += charts(tables, rows, of_place=found is not None) + _lacking(census)
    account += Account(
        parameters={"place": found and found.name},
        details={"trend": {name: trend and trend._asdict() for name, trend in trends.items()}},
        place_columns=[lambda part: {} if part.table.target is None else {"target": part.table.target}],
        rows_move_whole=found is None,
    )
    if found is None:
        return study.result("profile", None, account, city_view(tables, trends, rows, counts))

    tests = census.tests(None if rows.target is None else str(nouns(rows)["targets"]))
    listed = _listed(study, gazetteer, found, predicted, chosen)
    row = pd.DataFrame(dict(listed.columns))
    account = compared(tests, peers, rows) + account + predicted.account
    account += pile_caution(row["pile"].to_numpy(), np.array([counts["events"].sum()]), row["name"])
    view = place_view(row.iloc[0], tests, trends, rows, predicted)
    return study.result("profile", listed, account, view)


def _trends(census: Census, years: pd.DataFrame) -> dict[str, Trend | None]:
    """Judge the trend of each count as a prediction does."""
    if (history := census.history) is None:
        return dict.fromkeys(census.counts)
    counts = census.counts
    totals = {name: np.bincount(census.steps + 1, own)[1:].astype(float) for name, own in counts.items()}
    levels = {name: city_level(own, history) for name, own in totals.items()}
    whole = years[years["covered"] == 1]
    return {name: Trend.of(levels[name], int(own.sum()), history, whole[name]) for name, own in counts.items()}


def _lacking(census: Census) -> Account:
    """Say what could not be counted, and how to get it."""
    rows, calendar, notes, cautions = census.placed.in_parts.head, census.calendar, list[Text](), list[Text]()
    if not len(calendar.days):
        cautions.append(Message("There are no dates to count by. [[If a column has them, name it with --time.]]"))
    elif undated := census.undated:
        cautions.append(f"The charts of time leave out {counted(undated, 'row')} with no date in the period.")
    if calendar.midnights:
        cautions.append(
            f"Of all rows, {calendar.midnights:,} are at midnight exactly, far more than at 23:00 or 1:00. They were "
            "taken to have no time of day, and count in no hour."
        )
    elif len(calendar.days) and (calendar.hour < 0).all():
        notes.append("The dates have no time of day, so there are no hours.")
    if not len(rows.kept.columns):
        notes.append(Message("[[To count by kind, name the columns with --keep.]]"))
    if census.placed.streets.parameters["strata"] is None:
        notes.append(Message("[[To count by class of street, name its column with --strata.]]"))
    return Account(notes=notes, cautions=cautions)


def _listed(study: StreetStudy, gazetteer: Gazetteer, place: NamedPlace, predicted: Forecast, chosen: Bools) -> Listed:
    """Return the place as a list of one. Its ranks are those of its worst site, in both of the orders of `rank`."""
    streets, counts, prediction, own = study.placed.streets, predicted.counts, predicted.prediction, place.sites
    plain, length, typical = streets.plain, streets.sites.length, prediction.typical(predicted.features)
    rates = scale_for("rate", typical, length, stubs(plain.graph, plain.sites)).of(prediction.predicted)
    by_rate = within_share(descending(rates), prediction.predicted, length, SHARE.default, "rate")[0]
    rank, rate_rank = (np.argsort(order)[own] + 1 for order in (descending(prediction.predicted), by_rate))
    worst, is_one, inside = own[rank.argmin()], len(own) == 1, chosen[counts["site"]]
    member = chosen.astype(np.int8)[predicted.site]
    low, high = (bound[worst] if is_one else np.nan for bound in predicted.bounds())
    pieces = plain.sites.pieces.take(np.flatnonzero(np.isin(plain.sites.owner, own)))
    shapes, names = plain.shapes.covers(*gathered([pieces]), 1)
    events: Ints = np.array([counts.count[inside].sum()])
    columns: dict[str, ArrayLike] = {
        "n": [counts.targets[inside].sum()],
        **{name: values[1:] for name, values in all_events(counts, inside.astype(np.int64), 2).items()},
        "site_rank": [rank.min()],
        "rate_rank": [rate_rank.min()],
        "predicted": [predicted.yearly(prediction.predicted)[own].sum()],
        "low": [low],
        "high": [high],
        "typical": [predicted.yearly(typical)[own].sum()],
        "excess": [predicted.yearly(prediction.predicted - typical)[own].sum()],
        "trend": np.array([["falling", "", "rising"][prediction.direction[worst] * is_one + 1]], dtype=object),
        "sites": [len(own)],
        "length": [length[own].sum()],
        "streets": names,
        "name": np.array([place.name], dtype=object),
        "site_id": np.array([site_ids(plain.sites)[worst]], dtype=object),
        "site_name": gazetteer.names[[worst]],
        "pile": pile_sizes(study.placed, events, member.item),
    }
    return Listed(plain.sites.center_xy[[worst]], shapes, columns, ByPlace(member))
