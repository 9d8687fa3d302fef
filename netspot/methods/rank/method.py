"""Where to act first: every intersection and block, by its empirical Bayes estimate (Hauer et al. 2002)."""

from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from netspot.arrays import Floats, Ints, Objects
from netspot.checks import one_of, whole
from netspot.errors import InputError
from netspot.io.text import text_array
from netspot.messages import Message, Text
from netspot.messages.quantities import counted
from netspot.methods.backtest import Coverage
from netspot.methods.options import LISTING
from netspot.methods.piles import pile_caution, pile_sizes
from netspot.methods.prediction.features import describe_streets
from netspot.methods.prediction.forecast import (
    Forecast,
    all_events,
    checked_share,
    forecast,
    thin_share_caution,
    traffic_as_clue,
)
from netspot.methods.prediction.options import CURRENCY
from netspot.methods.prediction.order import descending, firmness, scale_for, within_share
from netspot.methods.rank import options
from netspot.methods.rank.view import SITES, describe_trends, list_view, ordered
from netspot.methods.space import expecting
from netspot.methods.study import StreetStudy
from netspot.network.gazetteer import Gazetteer, site_ids
from netspot.network.ordering import order_by
from netspot.network.sites import stubs
from netspot.network.streets import StreetNetwork
from netspot.options import SHARE, documented
from netspot.overlay.public import Overlay
from netspot.results.building import Account, Listed, Part
from netspot.results.public import Result
from netspot.results.row_tables import ByPlace
from netspot.runtime.parallel import side_by_side, within_threads
from netspot.runtime.progress import stage
from netspot.significance.likelihood import shared_columns


@within_threads
@documented(options.OVERLAY, options.TOP, options.ORDER, options.KIND, CURRENCY, *LISTING)
def rank(
    overlay: Overlay,
    *,
    share: float | str = SHARE.default,
    top: int | None = None,
    order: str | None = options.ORDER.default,
    test_since: Any = None,
    kind: str | None = None,
    currency: str = CURRENCY.default,
    areas: Any = None,
    area_name: str | None = None,
    previous: Any = None,
    threads: int | None = None,
) -> Result:
    """List the intersections and blocks with the most events to expect next.

    Use it to decide where to act first. A site's prediction blends its own events with what is typical of sites like
    it, which is learned from the data. It is no test: the list has its length whether or not any place stands out.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has the listed sites and `sites` all of them. `n` is a site's events so far, and `predicted` the
        events to expect there: per year where the rows have dates, and otherwise per period of the data. The site's
        yearly average over the next three years lies between `low` and `high` 9 times in 10. `typical` is what similar
        sites have, and `excess` what this one has more.

    Examples
    --------
    The ten places with the most serious and fatal crashes to expect:

    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> network = netspot.load_network(town.streets)
    >>> overlay = network.overlay(town.events, target=["severity=serious", "severity=fatal"])
    >>> result = netspot.rank(overlay, top=10)
    >>> table = result.hotspots[["streets", "n", "predicted", "low", "high"]]
    >>> len(table)
    10

    Would a list made before 2022 have held more than its share of the later events?

    >>> whole_list = netspot.rank(network.overlay(town.events), share="5%", test_since=2022).backtest.iloc[-1]
    >>> print(whole_list["captured"] > whole_list["share"])
    True

    References
    ----------
    Hauer, Harwood, Council and Griffith (2002). Estimating safety by the empirical Bayes method: a tutorial.
    https://doi.org/10.3141/1784-16

    In the manual: docs/ranking.md.
    """
    top = None if top is None else whole("top", top, least=1)
    share, asked = checked_share(share, top)
    order = one_of("order", order or ("total" if top else "rate"), options.ORDERS)
    kind = None if kind is None else one_of("kind", kind, options.KINDS)
    study = StreetStudy.of(overlay, test_since).listing(areas, area_name, previous)
    streets, rows = study.placed.streets, study.placed.in_parts
    with stage("Predicting"):
        length = streets.sites.length
        described, features = side_by_side(lambda: _described(study), lambda: describe_streets(streets))
        ranking = _ranking(study, forecast(study.placed, currency, features), order, kind, share, top)
    predicted, ranked, size, kept, _ = ranking
    table = _site_table(study, described, ranking)

    rank_of, site = order_by(ranked) + 1, predicted.site
    listed_rank = np.where(rank_of <= size, rank_of, 0)
    head = table[:size]
    events = head.get("n_all", head["n"]).to_numpy()
    account = asked + pile_caution(head["pile"].to_numpy(), events, head["name"], "n_all" in head)
    account += predicted.account + thin_share_caution(rows, int(head["n"].sum()))
    account += _excess_account(streets, head) if order == "excess" else traffic_as_clue(study.placed)
    account += Account(
        parameters={"share": None if top else share, "top": top, "order": order, "kind": kind},
        details={"firmness": {"listed": size, "kept": kept}},
        tested=[ordered(order, predicted.stake), *describe_trends(head)],
        place_columns=[lambda part: {"site": rank_of[site[part.place]]}],
        parts={"sites": Part(table, SITES)},
    )
    account += study.judged(Coverage(length[ranked[:size]], lambda *place: listed_rank[streets.sites.at(*place)]))
    if study.areas is not None:
        account += study.areas.short_of(study.areas.of_site[ranked[:size]], top)
    view = list_view(table, size, kept, order, rows.head, predicted, _alike(streets), kind)
    shapes = streets.plain.sites.outlines(streets.plain.shapes, ranked[:size])
    return study.result("rank", _listed(head, shapes, ByPlace(listed_rank.astype(np.int32)[site])), account, view)


class _Ranking(NamedTuple):
    """All sites as they are `ranked`. So many are listed, of which other events would have `kept` so many."""

    predicted: Forecast
    ranked: Ints
    size: int
    kept: int
    typical: Floats


def _ranking(
    study: StreetStudy, predicted: Forecast, order: str, kind: str | None, share: float, top: int | None
) -> _Ranking:
    streets, prediction = study.placed.streets, predicted.prediction
    typical, length = prediction.typical(predicted.features), streets.sites.length
    scale = scale_for(order, typical, length, stubs(streets.plain.graph, streets.plain.sites))
    ranked = descending(scale.of(prediction.predicted))
    lists = [
        (sites, min(top, len(sites))) if top else within_share(sites, prediction.predicted, length, share * part, order)
        for sites, part in _contenders(study, ranked, kind)
    ]
    is_listed = np.isin(ranked, np.concatenate([sites[:size] for sites, size in lists]))
    ranked = ranked[np.argsort(~is_listed, kind="stable")]
    return _Ranking(predicted, ranked, int(is_listed.sum()), firmness(prediction, scale, lists), typical)


def _described(study: StreetStudy) -> gpd.GeoDataFrame:
    """Return the names and shapes of all sites, which need no prediction."""
    streets, plain = study.placed.streets, study.placed.streets.plain
    # Making the shapes is slow, so they are made in the CRS of the output, unless the user's ids are found by them.
    crs = study.placed.in_parts.head.crs if streets.source.ids is None else None
    outlines = plain.sites.outlines(plain.shapes, None, streets.crs, crs)
    study.backdrop  # noqa: B018 (it is cached, and the names would only wait for the routes)
    gazetteer = Gazetteer(streets)
    names = {"streets": text_array(gazetteer.own_names), "name": text_array(gazetteer.names)}
    return gpd.GeoDataFrame({**names, "site_id": site_ids(plain.sites)}, geometry=outlines, crs=crs)


def _contenders(study: StreetStudy, ranked: Ints, kind: str | None) -> list[tuple[Ints, float]]:
    """Return, for each area that has sites of a `kind`, those in their order and its part of all streets."""
    sites, areas = study.placed.streets.sites, study.areas
    if kind is not None:
        ranked = ranked[sites.is_intersection[ranked] == (kind == "intersection")]
    found = [(ranked, 1.0)]
    if areas is not None:
        area = areas.of_site[ranked]
        found = [(ranked[area == number], part) for number, part in enumerate(areas.length / sites.length.sum())]
    if not any(len(own) for own, _ in found):
        raise InputError(Message("The streets have no {kind} to list. Leave out --kind.", kind=kind))
    return [(own, part) for own, part in found if len(own)]


def _alike(streets: StreetNetwork) -> str:
    """Say what similar sites have in common."""
    *first, last = "kind", "length", *filter(None, (streets.parameters[name] for name in ("exposure", "strata")))
    return f"{', '.join(first)} and {last}"


def _excess_account(streets: StreetNetwork, listed: pd.DataFrame) -> Account:
    cautions: list[Text] = []
    if streets.parameters["exposure"] is None and streets.parameters["strata"] is None:
        cautions.append(
            Message(
                "Sites were compared by kind and length alone, so a busy street still counts as worse than a quiet "
                "one. [[Give traffic as --exposure, or a class of street as --strata.]]"
            )
        )
    if below := int((listed["excess"] <= 0).sum()):
        cautions.append(f"The list ends with {counted(below, 'site')} no worse than similar ones.")
    return Account(cautions=cautions)


def _site_table(study: StreetStudy, described: gpd.GeoDataFrame, ranking: _Ranking) -> gpd.GeoDataFrame:
    """Return all sites, in the order in which they are ranked."""
    predicted, ranked, _, _, typical = ranking
    placed, counts, sites = study.placed, predicted.counts, study.placed.streets.sites
    targets, pieces, prediction, (low, high) = counts.targets, sites.pieces, predicted.prediction, predicted.bounds()
    density = expecting(placed, lambda: placed.by_place(lambda table: table.targets))[0].density
    exposure = np.bincount(sites.owner, (pieces.high - pieces.low) * density[pieces.edge])
    totals = replace(study.space.null, events=targets.sum()).totals
    events = np.bincount(counts["site"], counts.count, len(sites)).astype(np.int64)
    columns = {
        "x": sites.center_xy[:, 0],
        "y": sites.center_xy[:, 1],
        **shared_columns(np.bincount(counts["site"], targets, len(sites)), exposure, totals),
        "p_value": np.nan,
        "kind": text_array(["block", "intersection"]).take(sites.is_intersection.astype(np.int64)),
        "streets": described["streets"],
        "length": sites.length,
        "predicted": predicted.yearly(prediction.predicted),
        "low": low,
        "high": high,
        "name": described["name"],
        **all_events(counts, counts["site"], len(sites)),
        "site_id": described["site_id"],
        "typical": predicted.yearly(typical),
        "excess": predicted.yearly(prediction.predicted - typical),
        "trend": text_array(["falling", "", "rising"]).take(prediction.direction + 1),
        "pile": pile_sizes(placed, events, lambda place: int(predicted.site[place]) + 1),
    }
    table = gpd.GeoDataFrame(columns, geometry=described.geometry).take(ranked).reset_index(drop=True)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    if study.areas is not None:
        for name, values in study.areas.columns(study.areas.of_site[ranked]).items():
            table.insert(len(table.columns) - 1, name, text_array(values) if name == "area" else values)
    return table


def _listed(sites: gpd.GeoDataFrame, shapes: Objects, member: ByPlace) -> Listed:
    columns = {name: sites[name].to_numpy() for name in sites.columns.drop(["rank", "x", "y", "geometry"])}
    return Listed(sites[["x", "y"]].to_numpy(), shapes, columns, member)
