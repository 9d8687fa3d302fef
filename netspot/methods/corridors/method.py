"""A high-injury network: the stretches of street with the most events to expect, each tested by simulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from netspot.arrays import Floats, Ints, Objects
from netspot.errors import InputError
from netspot.events.counts import Counts, count_by
from netspot.messages import Message, Text
from netspot.messages.quantities import counted, percent
from netspot.methods.areas import Areas
from netspot.methods.backtest import Coverage
from netspot.methods.corridors import options
from netspot.methods.corridors.kernels import TIE, Grounds
from netspot.methods.corridors.layout import Layout, RouteStretch, lay_out
from netspot.methods.corridors.names import corridor_names
from netspot.methods.corridors.selection import choose_top, choose_within, closed, ranked
from netspot.methods.corridors.testing import Tested, judge, scan_of, target_space
from netspot.methods.corridors.view import (
    Shares,
    busy_caution,
    describe_corridor,
    describe_counts,
    describe_test,
    list_view,
)
from netspot.methods.options import LISTING
from netspot.methods.piles import with_piles
from netspot.methods.prediction.forecast import (
    Forecast,
    all_events,
    checked_share,
    forecast,
    thin_share_caution,
    traffic_as_clue,
)
from netspot.methods.prediction.options import CURRENCY
from netspot.methods.prediction.weights import effective_weight
from netspot.methods.space import SearchSpace
from netspot.methods.study import StreetStudy
from netspot.network.geometry import EdgeShapes, Pieces, gathered
from netspot.network.sites import APPROACH
from netspot.network.sites.names import completed_names
from netspot.options import ALPHA, SEED, SHARE, SIMULATIONS, documented
from netspot.overlay.public import Overlay
from netspot.results.building import Account, Listed, Part
from netspot.results.hotspot_view import SCORES
from netspot.results.public import Result
from netspot.results.row_tables import ByPlace
from netspot.runtime.parallel import within_threads
from netspot.runtime.progress import stage
from netspot.significance.likelihood import shared_columns
from netspot.significance.montecarlo import p_gumbel, p_value
from netspot.significance.settings import Settings, checked_settings

# Shorter corridors hold a little more, but fall apart into more pieces than a city would adopt as a network.
_HALF_A_MILE, _SHORT = 804.672, 400.0
# Half a mile serves where routes so long are this share of the streets, and the list has room for so many.
_LONG_SHARE, _LEAST_ROOM = 0.2, 5


@within_threads
@documented(options.OVERLAY, options.TOP, options.MIN_LENGTH, CURRENCY, *LISTING)
def corridors(
    overlay: Overlay,
    *,
    share: float | str = SHARE.default,
    top: int | None = None,
    min_length: float | str | None = options.MIN_LENGTH.default,
    alpha: float = ALPHA.default,
    simulations: int = SIMULATIONS.default,
    seed: int = SEED.default,
    test_since: Any = None,
    currency: str = CURRENCY.default,
    areas: Any = None,
    area_name: str | None = None,
    previous: Any = None,
    threads: int | None = None,
    client: Any = None,
) -> Result:
    """List the stretches of street with the most events to expect next, for their length: a high-injury network.

    The prediction is that of `rank`. The list has its length whether or not any street stands out. So each corridor
    is also tested: it is significant if events placed at random seldom give any stretch that is as strong.

    {parameters}

    Returns
    -------
    Result
        `hotspots` has the corridors, with their `streets`, `from_street`, `to_street` and whole `name`, their `length`
        with a divided road counted once, their `predicted` events, and whether they are `significant`.

    Raises
    ------
    InputError
        If no street is as long as `min_length`, or the overlay has controls.

    Examples
    --------
    The five worst stretches of at least a quarter of a mile:

    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> result = netspot.corridors(overlay, top=5, min_length="0.25mi", simulations=99)
    >>> table = result.hotspots[["name", "length", "predicted", "significant"]]
    >>> print(len(table), table["length"].min() > 400)
    5 True

    References
    ----------
    Tang, Eftelioglu, Oliver and Shekhar (2017). Significant linear hotspot discovery.

    Hauer, Harwood, Council and Griffith (2002). Estimating safety by the empirical Bayes method: a tutorial.
    https://doi.org/10.3141/1784-16

    In the manual: docs/corridors.md.
    """
    settings = checked_settings(
        alpha=alpha, simulations=simulations, seed=seed, threads=threads, top=top, client=client
    )
    share, asked = checked_share(share, top)
    study = StreetStudy.of(overlay, test_since).listing(areas, area_name, previous)
    streets, rows = study.placed.streets, study.placed.in_parts
    given = None if min_length is None else study.length("min_length", min_length)
    with stage("Choosing corridors"):
        layout = lay_out(streets)
        room = streets.length if study.areas is None else float(np.median(study.areas.length[study.areas.length > 0]))
        least = given or _usual_length(layout, (1.0 if top else share) * room)
        nearest_end = _nearest_ends(study, layout, least)
        predicted = forecast(study.placed, currency)
        ground = study.placed.of_places(layout.ground_at)
        counts = count_by(rows, lambda part: {"ground": ground[part.place]})
        grounds = _grounds(study, layout, predicted, counts)
        area_of = _choose(study, layout, nearest_end, grounds, settings.top, share)
        chosen, rank_of = ranked(layout, list(area_of), grounds.predicted)
    space, worth = target_space(study), grounds.targets
    tested = judge(scan_of(study.placed, space, layout, nearest_end), chosen, rank_of, worth, settings)

    def by_rank(rank: Ints, values: Floats | Ints) -> Floats:
        return np.bincount(rank, values, len(chosen) + 1)[1:].astype(float)

    lines = [layout.lines_of(corridor) for corridor in chosen]
    middles, names = _middles(streets.shapes, lines), corridor_names(streets, layout, chosen)
    columns = {
        **shared_columns(by_rank(rank_of[counts["ground"]], counts.targets), tested.inside, space.totals),
        **_test_columns(tested, settings),
        **names,
        "name": completed_names(streets, names["name"], middles),
        "length": [layout.length_of(corridor) for corridor in chosen],
        "predicted": predicted.yearly(by_rank(rank_of, grounds.predicted)),
        **{name: n[1:] for name, n in all_events(counts, rank_of[counts["ground"]], len(chosen) + 1).items()},
    }
    meters = np.array([(line.high - line.low).sum() for line in lines])
    held = (float(values[rank_of > 0].sum() / values.sum()) for values in (worth, grounds.predicted))
    shares = Shares(float(meters.sum()) / streets.length, *held)
    member = rank_of.astype(np.int32)[ground]
    listed = Listed(middles, _shapes(streets.shapes, lines), columns, ByPlace(member))
    listed, account = with_piles(study.placed, listed, member.item)
    if study.areas is not None:
        area = np.array([area_of[corridor] for corridor in chosen])
        listed = listed.appended(study.areas.columns(area))
        account += study.areas.short_of(area, top) + _overspent(study.areas, area, meters, None if top else share)
    account += asked + predicted.account + traffic_as_clue(study.placed)
    account += thin_share_caution(rows, int(np.sum(columns["n"])))
    account += _list_account(study, chosen, shares, share, least, settings)
    account += _test_account(study, space, tested, settings) + Account(cautions=busy_caution(columns, counts))
    account += study.judged(Coverage(meters, lambda edge, offset: rank_of[layout.ground_at(edge, offset)]))
    account += Account(tested=describe_counts(account.details.get("backtest")))
    view = list_view(np.asarray(columns["name"]), np.asarray(listed.last["pile"]), shares, rows.head, predicted)
    return study.result("corridors", listed, account, view)


def _choose(
    study: StreetStudy, layout: Layout, nearest_end: Ints, grounds: Grounds, top: int | None, share: float
) -> dict[RouteStretch, int]:
    """Return the corridors, each with the number of its area. A street on a border goes to the first that lists it."""

    def among(own: Layout, length: float) -> list[RouteStretch]:
        if top:
            return choose_top(own, nearest_end, grounds, top)
        return choose_within(own, nearest_end, grounds, share * length * TIE)

    streets, areas = study.placed.streets, study.areas
    if areas is None:
        return dict.fromkeys(among(layout, streets.length), 0)
    piece = np.flatnonzero(layout.line_slot % 2)
    span, lines = layout.line_slot[piece] // 2, layout.lines.take(piece)
    middles = streets.shapes.points(lines.edge, (lines.low + lines.high) / 2)
    area_of: dict[RouteStretch, int] = {}
    taken = np.zeros(len(nearest_end), dtype=bool)
    for area in np.flatnonzero(areas.length).tolist():
        outside = np.bincount(span, ~areas.reaches(area, middles), len(taken)) > 0
        for corridor in among(closed(layout, taken | outside), areas.length[area]):
            area_of[corridor], taken[corridor.first : corridor.last] = area, True
    if not area_of:
        raise InputError(Message("No street runs far enough within any of the --areas. Lower --min-length."))
    return area_of


def _overspent(areas: Areas, area: Ints, meters: Floats, share: float | None) -> Account:
    """Name the areas whose one corridor is longer than their `share`."""
    if share is None or not (over := np.bincount(area, meters, len(areas.names)) > share * areas.length * TIE**2).any():
        return Account()
    caution = Message(
        "No corridor fits into {share} of the streets in these areas, so their best one is listed although it is "
        "longer: {named}. [[A lower --min-length allows shorter ones.]]",
        share=percent(share),
        named=areas.named(over),
    )
    return Account(cautions=[caution])


def _usual_length(layout: Layout, room: float) -> float:
    """Return the least length of a corridor, if the user gave none, for a list with `room` for so many meters."""
    lengths = layout.route_lengths
    is_common = lengths[lengths >= _HALF_A_MILE].sum() >= _LONG_SHARE * lengths.sum()
    return _HALF_A_MILE if is_common and room >= _LEAST_ROOM * _HALF_A_MILE else _SHORT


def _nearest_ends(study: StreetStudy, layout: Layout, least: float) -> Ints:
    """Return `Layout.nearest_ends`, if any stretch is long enough."""
    first, nearest_end = layout.stations.first, layout.nearest_ends(least)
    if (nearest_end[first[:-1]] < first[1:]).any():
        return nearest_end
    raise InputError(
        Message(
            "{streets}: no street runs for --min-length {least}. The longest runs for {longest}. Lower --min-length, "
            "or if the lines should connect, try a larger --node-tolerance.",
            streets=study.placed.streets.parameters["streets"],
            least=study.distance(least),
            longest=study.distance(layout.route_lengths.max(initial=0)),
        )
    )


def _grounds(study: StreetStudy, layout: Layout, predicted: Forecast, counts: Counts) -> Grounds:
    """Share each site's prediction among its grounds by length, and sum the `counts` of each."""
    ground, sites, (edge, low, high) = counts["ground"], study.placed.streets.sites, layout.pieces
    per_meter = (predicted.prediction.predicted / sites.length)[sites.at(edge, (low + high) / 2)]
    events = np.bincount(ground, counts.count, layout.grounds).astype(float, copy=False)
    targets = np.bincount(ground, counts.worth, layout.grounds).astype(float, copy=False)
    targets /= effective_weight(counts)
    return Grounds(layout.by_ground(per_meter), events, targets, layout.by_ground(np.ones(len(edge))))


def _test_columns(tested: Tested, settings: Settings) -> dict[str, ArrayLike]:
    p = np.array([p_value(score, tested.simulated) for score in tested.score])
    fitted = [p_gumbel(score, tested.simulated) for score in tested.score]
    return {"score": tested.score, "p_value": p, "p_gumbel": fitted, "significant": p <= settings.alpha}


def _middles(shapes: EdgeShapes, lines: Sequence[Pieces]) -> Floats:
    """Return a point on each corridor, about halfway along it."""
    edge, offset = np.empty(len(lines), np.int64), np.empty(len(lines))
    for number, line in enumerate(lines):
        walked = np.cumsum(line.high - line.low)
        piece = np.searchsorted(walked, walked[-1] / 2)
        edge[number], offset[number] = line.edge[piece], (line.low[piece] + line.high[piece]) / 2
    return shapes.points(edge, offset)


def _shapes(shapes: EdgeShapes, lines: Sequence[Pieces]) -> Objects:
    """Return each corridor as a multi-line of as few lines as can be."""
    merged = shapely.line_merge(shapes.covers(*gathered(lines), len(lines))[0])
    parts, owner = shapely.get_parts(merged, return_index=True)
    joined: Objects = shapely.multilinestrings(parts, indices=owner)
    return joined


def _list_account(
    study: StreetStudy, chosen: Sequence[RouteStretch], shares: Shares, share: float, least: float, settings: Settings
) -> Account:
    cautions: list[Text] = []
    if study.areas is None and settings.top and len(chosen) < settings.top:
        cautions.append(f"The streets have room for {counted(len(chosen), 'corridor')} only, not {settings.top:,}.")
    if study.areas is None and not settings.top and shares.streets > share * TIE**2:
        cautions.append(
            Message(
                "No corridor fits into {share} of the streets, so the best one is listed although it is longer. "
                "[[A lower --min-length allows shorter ones.]]",
                share=percent(share),
            )
        )
    if shares.events < shares.streets:
        cautions.append(
            Message(
                "The corridors hold less than their share of the <events>. The busiest streets may be shorter than "
                "{least}. [[Lower --min-length, or use netspot rank.]]",
                least=study.distance(least),
            )
        )
    return Account(
        parameters={"share": None if settings.top else share, "top": settings.top, "min_length": least},
        details={"shares": shares._asdict()},
        tested=[describe_corridor(study.distance(least), study.distance(APPROACH))],
        cautions=cautions,
    )


def _test_account(study: StreetStudy, space: SearchSpace, tested: Tested, settings: Settings) -> Account:
    done = len(tested.simulated)
    sentences: list[Text] = ["Nothing was tested."]
    if done:
        significant = sum(p_value(score, tested.simulated) <= settings.alpha for score in tested.score)
        outcome = describe_test(significant, len(tested.score), done, settings, study.placed.in_parts.head)
        sentences = [space.null.sentence, *outcome]
    return Account(
        parameters=settings.named("alpha", "simulations", "seed"),
        details={"observed": float(tested.score.max())},
        tested=sentences,
        parts={"simulated": Part(pd.DataFrame({"score": tested.simulated}), SCORES)},
    )
