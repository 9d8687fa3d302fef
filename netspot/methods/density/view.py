"""How a density map is shown and explained."""

import numpy as np
import pandas as pd

from netspot.arrays import Floats
from netspot.errors import warn
from netspot.events.table import EventTable
from netspot.messages import Message, Text, density, joined, per_length
from netspot.messages.message import capitalized
from netspot.messages.quantities import percent
from netspot.methods.study import StreetStudy
from netspot.network.sites.names import place_names
from netspot.overlay.placing import Placed
from netspot.results.building import Account
from netspot.results.view import Column, Form, Look, Role, Shading, View

NAME = "density"

# The map shows a share only where a street has about so many cases and controls within the bandwidth.
_FEWEST_FOR_SHARE = 3
_DROP_THAT_MATTERS = 0.001
_NO_TEST = Message(
    "A density map is no test: chance alone gives it peaks too. [[netspot detect finds the places that stand out "
    "beyond chance, and netspot rank lists where to act first.]]"
)
_LIMITS = Message(
    "The map says where <events> were, not why, and not that each person there runs a higher risk. A wider bandwidth "
    "gives lower and broader peaks, so compare maps only at the same bandwidth. Values are too low near dead ends and "
    "near the border of the study area. <Events> that were not recorded, or not located, play no part."
)


def weights(table: EventTable) -> Floats:
    """Return each row's weight."""
    return np.ones(len(table)) if table.weight is None else table.weight


def _median_weight(events: Placed) -> float:
    positive = (weight[weight > 0] for weight in events.in_parts.each(lambda part: weights(part.table)))
    return float(np.median(np.concatenate(list(positive)), overwrite_input=True))


def _things(events: Placed) -> str:
    kind = events.in_parts.head.parameters.get("subject") or (
        "events" if events.in_parts.head.case is None else "cases"
    )
    return kind if events.in_parts.head.weight is None else f"weighted {kind}"


def _density(events: Placed) -> Column:
    return Column("density", joined([capitalized(_things(events)), per_length(events.streets.crs)]), Form.DENSITY)


def layer_look(events: Placed, table: pd.DataFrame, bandwidth: float) -> Look:
    """Return the look of the pieces: colored by their density, and by their share or rate if they have one."""
    shadings = [Shading(_density(events), "none")]
    if "share" in table:
        typical = 1.0 if events.in_parts.head.weight is None else _median_weight(events)
        enough = ("total", _FEWEST_FOR_SHARE * typical * 1000 / (2 * bandwidth))
        shadings.append(
            Shading(Column("share", "Cases' share", Form.PERCENT), Message("too few <events>"), True, enough)
        )
    if "relative_rate" in table:
        shadings.append(
            Shading(Column("relative_rate", "Relative rate (1 is as expected)", Form.AMOUNT), "none, or none expected")
        )
    return Look(Role.SHADED, shadings=tuple(shadings), as_table=True, as_layer=True)


def _densest_place(events: Placed, table: pd.DataFrame) -> str:
    """Name the place with the highest density, or return nothing."""
    xy = table[["x", "y"]].iloc[[table["density"].argmax()]].to_numpy()
    return place_names(events.streets, xy)[0] if table["density"].any() else ""


def map_view(events: Placed, table: pd.DataFrame) -> View:
    """Return the view of a result whose map takes the place of a list."""
    things, crs = _things(events), events.streets.crs
    unit = Message(
        "is in {things} {per} of street, over the whole period of the data.", things=things, per=per_length(crs)
    )
    glossary: list[tuple[str, Text]] = [("Density", unit)]
    if "share" in table:
        glossary.append(("Share", "is the cases' part of the cases and controls nearby. It is erratic where few are."))
    if "relative_rate" in table:
        glossary.append(
            ("Relative rate", Message("is 2 for twice the <events> expected. It is erratic where few are."))
        )
    most, place = density(crs, table["density"].max(), things), _densest_place(events, table)
    peak = f"highest around {place}, with " if place else "at most "
    return View(
        headline="Density along the streets: up to " + most,
        columns=(),
        color=_density(events),
        glossary=tuple(glossary),
        limits=_LIMITS,
        main=None,
        looks={},
        topic=Message("Where <events> are dense"),
        finding=Message("The density is {peak}{most}.", peak=peak, most=most),
    )


def description(study: StreetStudy, table: pd.DataFrame, bandwidth: float) -> Account:
    """Say what the map shows."""
    events = study.placed
    sentences: list[Text] = [
        Message(
            "<Each event> is spread up to {bandwidth} along the streets, most of it nearby, and split evenly at "
            "junctions.",
            bandwidth=study.distance(bandwidth),
        )
    ]
    if events.in_parts.head.weight is not None:
        sentences.append(
            Message("It counts as much as --weight={weight} says.", weight=events.in_parts.head.parameters["weight"])
        )
    if "share" in table:
        sentences.append("The share is the density of the cases over that of the cases and controls together.")
    if "relative_rate" in table:
        sentences.append(
            Message("The relative rate is the density over that of the expected <events>, which are spread alike. ")
            + study.space.null.sentence
        )
    return Account(tested=[joined(sentences), _NO_TEST])


def bandwidth_account(study: StreetStudy, bandwidth: float, tried: list[float], longest_piece: float) -> Account:
    """Say how the bandwidth was chosen among those `tried`, if it was, and what is doubtful about it."""
    size = study.distance(bandwidth)
    if bandwidth < longest_piece * (1 - 1e-9):
        caution = Message(
            "The bandwidth of {size} is shorter than the pieces, whose values are taken at their middles, so "
            "the map misses some <events> and overstates others. [[Use --piece={half:g} or less.]]",
            size=size,
            half=bandwidth / 2,
        )
        return Account(cautions=[warn(caution)])
    if not tried:
        return Account()
    if len(tried) == 1:
        only = Message("The bandwidth is {size}, since no other suits streets and pieces of this size.", size=size)
        return Account(cautions=[only])
    note = Message(
        "The bandwidth of {size} was chosen as the narrowest that foretold <events> left out of the map about as well "
        "as any.",
        size=size,
    )
    if bandwidth == tried[0]:
        return Account(notes=[note + Message(" [[None narrower is tried; a wider --bandwidth gives a calmer map.]]")])
    if bandwidth == tried[-1]:
        widest = Message(
            "The widest bandwidth that is tried did best: the <events> are too few or too even for more detail."
        )
        return Account(notes=[note], cautions=[widest])
    return Account(notes=[note])


def cautions(events: Placed, dropped: float) -> Account:
    """Say if a target was ignored, or if the share of the weight that may have been `dropped` matters."""
    sentences = []
    if events.in_parts.head.target is not None:
        sentences.append(
            Message("A target serves ranking only, and played no part here. [[--where chooses the rows to map.]]")
        )
    if dropped >= _DROP_THAT_MATTERS:
        sentences.append(
            Message(
                "The streets have so many short loops within the bandwidth that up to {dropped} of the weight "
                "is missing from the map. [[A smaller --bandwidth loses less.]]",
                dropped=percent(min(dropped, 1)),
            )
        )
    return Account(cautions=sentences)
