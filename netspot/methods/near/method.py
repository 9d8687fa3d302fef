"""Whether events gather near facilities: the cross K-function along the streets (Okabe and Yamada 2001)."""

import math
from typing import Any

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.checks import whole_up_to
from netspot.errors import InputError
from netspot.messages import Message, Text
from netspot.messages.quantities import counted, p_text, percent
from netspot.methods.near import options
from netspot.methods.near.comparing import Counted, CrossK, along_streets, ratio
from netspot.methods.near.placing import Facilities
from netspot.methods.near.reading import Read, read_places
from netspot.methods.near.view import curve_look, facilities_text, near_view
from netspot.methods.space import Footprint
from netspot.methods.study import StreetStudy
from netspot.network.geometry import Pieces
from netspot.network.sites.names import place_names
from netspot.network.streets import StreetNetwork
from netspot.options import ALPHA, MAX_SNAP, SEED, SIMULATIONS, documented, required
from netspot.overlay.public import Overlay
from netspot.results.building import Account, Listed, Part, rows_used
from netspot.results.hotspot_view import TABLE
from netspot.results.public import Result
from netspot.runtime.parallel import within_threads
from netspot.significance.settings import Settings, checked_settings
from netspot.traversal.graph import Graph
from netspot.traversal.grounds import GroundList, reaches

_MOST_STEPS = 200
_MOST_SIMULATED_VALUES = 10_000_000
# In meters: a facility this near to a junction was probably located by it.
_AT_JUNCTION = 5.0
# Losing more than this share of the facilities is worth a caution.
_MANY_LOST = 0.1


@within_threads
@documented(required("overlay", "Events on streets, from `Network.overlay`."), *options.ALL)
def near(
    overlay: Overlay,
    facilities: Any,
    max_radius: float | str,
    *,
    steps: int = options.STEPS.default,
    top: int | None = None,
    controls: Any = None,
    facility_name: str | None = None,
    facilities_where: Any = None,
    facilities_crs: Any = None,
    alpha: float = ALPHA.default,
    simulations: int = SIMULATIONS.default,
    seed: int = SEED.default,
    threads: int | None = None,
    client: Any = None,
) -> Result:
    """Tell whether events gather near facilities such as bars or stations, how far out, and near which of them.

    The events stay where they are, however they cluster. The facilities are compared with places along the streets, by
    length or by the network's exposure and strata, or with the `controls`, which may also be the overlay's. Nearness
    is no cause.

    {parameters}

    Returns
    -------
    Result
        `near` has a row for each `radius`: the `pairs` of a facility and an event within it, those `expected`, the
        range from `low` to `high` that chance gives, and the `ratio`. `hotspots` ranks the facilities by their
        `excess` of events. ``run["p_value"]`` is of all radii together. ``run["holds_to"]`` is the distance at which
        the excess ends, or None if it is not significant.

    Raises
    ------
    InputError
        If the facilities cannot be read, or none lies near the streets.

    Examples
    --------
    Put a bar in each of the town's hotspots:

    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> bars = town.events[town.events["planted"] > 0].groupby("planted").head(1)
    >>> bars = bars[["geometry"]].assign(name=["The Anchor", "The Bell", "The Crown"])
    >>> result = netspot.near(netspot.load_network(town.streets).overlay(town.events), bars, 400, steps=4)
    >>> result.run["p_value"]
    0.001
    >>> sorted(result.hotspots["name"])
    ['The Anchor', 'The Bell', 'The Crown']

    References
    ----------
    Okabe and Yamada (2001). The K-function method on a network and its computational implementation.
    https://doi.org/10.1111/j.1538-4632.2001.tb00448.x

    In the manual: docs/near.md.
    """
    settings = checked_settings(
        alpha=alpha, simulations=simulations, seed=seed, top=top, threads=threads, client=client
    )
    study = StreetStudy.of(overlay)
    max_radius, steps = study.length("max_radius", max_radius), _checked_steps(steps, settings)
    radii = np.arange(1, steps + 1) * max_radius / steps
    streets, places, head = study.placed.streets, study.placed.places, study.placed.in_parts.head
    _check_one_comparison(study, controls)

    read = read_places(facilities, streets.extent, head, name=facility_name, where=facilities_where, crs=facilities_crs)
    placed, account = _placed(study, read, "facility", "facilities")
    own = Counted.of(streets.graph, places, placed.grounds, radii)
    if controls is not None:
        given, more = _placed(
            study, read_places(controls, streets.extent, head, crs=facilities_crs), "control", "controls"
        )
        grounds, account = given.grounds, account + more
    else:
        grounds = along_streets(streets, own.edge, settings.seed) if head.case is None else _overlay_controls(study)
    others, has_controls = (
        Counted.of(streets.graph, places, grounds, radii),
        controls is not None or head.case is not None,
    )
    if has_controls and not len((others := others.without(own)).edge):
        raise InputError(Message("All of --controls are among the facilities, so there is nothing to compare with."))

    compared = CrossK.of(streets, own, others, radii, settings, stacks=not has_controls)
    table, held = compared.table(), compared.steps_held()
    p_value, holds_to = compared.p_value() if settings.simulations else None, float(radii[held - 1]) if held else None
    names, excess = _names(streets, placed), (compared.events - compared.expected)[:, held - 1]
    order = np.lexsort((*placed.centers.T, names.astype(str), -excess.round(9)))
    exception = next(iter(names[order][compared.stands_out()[order]]), "")
    listed = _listed(study, placed, names, compared, held - 1, order[: settings.top])
    account += Account(
        parameters={
            "max_radius": max_radius,
            "steps": steps,
            "facility_name": None if read.column is None else str(read.column),
            "facilities_where": read.table.parameters["where"],
            "facilities_crs": read.table.parameters["events_crs"],
            **settings.named("top", "alpha", "simulations", "seed"),
        },
        details={"p_value": p_value, "holds_to": holds_to},
        tested=_method(streets, own, len(others.edge) if has_controls else None, settings),
        notes=[_names_note(read)],
        cautions=_too_few(own, others, settings) if has_controls else _unlike(streets, own) if held else [],
        parts={"near": Part(table, curve_look(holds_to if held < steps else None))},
        rows_move_whole=True,
    )
    return study.result(
        "near", listed, account, near_view(study.crs, table, p_value, held, names[order], excess[order], exception)
    )


def _checked_steps(steps: int, settings: Settings) -> int:
    steps = whole_up_to("steps", steps, least=1, most=_MOST_STEPS, remedy="20 give a smooth curve.")
    if steps * settings.simulations > _MOST_SIMULATED_VALUES:
        raise InputError(Message("--steps times --simulations must be at most {most:,}.", most=_MOST_SIMULATED_VALUES))
    return steps


def _check_one_comparison(study: StreetStudy, controls: Any) -> None:
    head = study.placed.in_parts.head
    if head.case is not None and head.controls_read is None:
        raise InputError(
            Message("near takes no --cases. Choose the events with --where, and comparable places with --controls.")
        )
    if controls is not None and head.case is not None:
        raise InputError(Message("The overlay has controls already. Give --controls only once."))
    if controls is not None and study.placed.streets.strata is not None:
        raise InputError(Message("--controls, and --exposure or --strata, are two different comparisons. Use one."))


def _placed(study: StreetStudy, read: Read, noun: str, plural: str) -> tuple[Facilities, Account]:
    """Put facilities or controls on the streets, and account for their rows."""
    max_snap = study.placed.in_parts.head.parameters.get("max_snap", MAX_SNAP.default)
    placed = Facilities.of(read, study.placed.streets, max_snap, noun)
    table, lost = placed.table, len(read.table) - len(placed)
    caution = Message(
        "{lost:,} of the {rows:,} {plural} in {source} lie too far from the streets or outside the study area, and "
        "play no part. [[A larger --max-snap takes in those that stand back from their street.]]",
        lost=lost,
        rows=len(read.table),
        plural=plural,
        source=table.source,
    )
    return placed, Account(
        parameters={plural: table.source},
        details={plural: rows_used(table.read, table.tally.dropped)},
        notes=table.notes,
        warnings=table.warnings,
        cautions=[caution] if lost > _MANY_LOST * len(read.table) else [],
        parts={f"dropped_{plural}": Part(table.dropped_rows(), TABLE)},
        inputs=table.files,
    )


def _overlay_controls(study: StreetStudy) -> GroundList:
    places, place = (
        study.placed.places,
        np.concatenate([part.place[part.table.own :] for _, part in study.placed.in_parts]),
    )
    return GroundList.at(places.edge[place], places.offset[place])


def _names(streets: StreetNetwork, placed: Facilities) -> Objects:
    """Return each facility's own name, or else its place or its row. One that several share gets that added."""
    names = placed.names.copy()
    vague = np.flatnonzero((names == "") | pd.Series(names).duplicated(keep=False).to_numpy())
    where = place_names(streets, placed.centers[vague])
    where = np.where(where == "", "row " + placed.table.row[vague].astype(str).astype(object), where)
    names[vague] = np.where(names[vague] == "", where, names[vague] + " (" + where + ")")
    return names


def _names_note(read: Read) -> Text:
    if read.column is None:
        cause = "{source}: no column of names was found, so facilities go by their places. [[Give --facility-name.]]"
        return Message(cause, source=read.table.source)
    cause = "{source}: the names were taken from {column}. [[--facility-name chooses another column.]]"
    return Message(cause, source=read.table.source, column=str(read.column))


def _listed(study: StreetStudy, placed: Facilities, names: Objects, compared: CrossK, step: int, order: Ints) -> Listed:
    """List facilities in an `order`, with their figures and streets at one of the radii."""
    radius, events, expected = compared.radii[step], compared.events[order, step], compared.expected[order, step]
    found = reaches(study.placed.streets.graph, study.placed.places, placed.grounds, order, radius)
    footprints = [Footprint(Pieces(edge, low, high), held) for edge, low, high, held in found]
    columns = {
        "n": events.astype(np.int64),
        "expected": expected,
        "excess": events - expected,
        "ratio": ratio(events, expected),
        "p_value": compared.rarity[order, step],
        "radius": np.full(len(order), radius),
        "facility": placed.table.row[order],
    }
    listed = study.listed(placed.centers[order], footprints, columns, ())
    return listed.with_columns({"place": listed.columns["name"], "name": names[order]})


def _method(streets: StreetNetwork, own: Counted, controls: int | None, settings: Settings) -> list[Text]:
    exposure, strata = streets.parameters["exposure"], streets.parameters["strata"]
    among = (
        "places anywhere along the streets" if exposure is None else f"places along the streets, by their {exposure}"
    )
    among += "" if strata is None else f", each within its own class of {strata}"
    among = among if controls is None else counted(controls, "other place") + " among the controls"
    sentences: list[Text] = [
        Message("The <events> near ") + f"{facilities_text(len(own.edge))} were compared with those near {among}."
    ]
    if (own.size > 1).any():
        sentences.append(
            "Distances run from the streets that a facility covers or fronts on, and a large one is expected to have "
            "more in proportion to the street around it."
        )
    if settings.simulations:
        sentences.append(
            Message("The <events> stayed where they are, and the facilities were moved among those places in ")
            + f"{settings.simulations:,} simulations. One test covers all distances."
        )
    return sentences


def _too_few(own: Counted, others: Counted, settings: Settings) -> list[Text]:
    """Say if the facilities can be dealt out in so few ways that no outcome is rare."""
    places, chosen = len(own.edge) + len(others.edge), min(len(own.edge), len(others.edge), 30)
    least = 1 / math.comb(places, chosen)
    caution = (
        f"With only {counted(len(others.edge), 'control')}, p cannot be much below {p_text(least)} however strong the "
        "link. Judge by the ratio, or give more controls."
    )
    return [caution] if least > settings.alpha / 2 else []


def _unlike(streets: StreetNetwork, own: Counted) -> list[Text]:
    """Say how places along the streets may differ from the facilities in other ways than being none."""
    cautions: list[Text] = []
    if streets.strata is None:
        cautions.append(
            Message(
                "The comparable places include every quiet street, so almost anything that stands on busy streets has "
                "more <events> near it. [[For a fairer test, give places of a like kind with --controls, such as all "
                "shops.|Places of a like kind, such as all shops, would make a fairer comparison.]]"
            )
        )
    share = _at_junctions(streets.graph, own.edge, own.offset).mean()
    if len(own.edge) > 2 and share > 0.5:
        cautions.append(
            f"{percent(share)} of the facilities are located at a junction. "
            + Message("If <events> are recorded by their nearest junction too, that alone makes an excess nearby.")
        )
    return cautions


def _at_junctions(graph: Graph, edge: Ints, offset: Floats) -> Bools:
    return np.minimum(offset, graph.length[edge] - offset) <= _AT_JUNCTION
