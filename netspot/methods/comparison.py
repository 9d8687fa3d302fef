"""What a result says of the streets that its events were compared on: their counts, classes and filter."""

import numpy as np

from netspot.io.crs import transform
from netspot.messages import Message, Text, counted_events, distance, joined
from netspot.messages.quantities import percent
from netspot.network.grid import make_grid, nearest_segments
from netspot.network.segments import explode
from netspot.network.streets import StreetNetwork
from netspot.overlay.placing import Placed
from netspot.results.building import Account

# A class of less street than both of these could be filled by one hotspot, if it has a few events.
_SMALL_METERS, _SMALL_SHARE, _FEW_EVENTS = 1000.0, 0.02, 5
_MOST_NAMED = 3
_HARDLY_ANY = 0.02
# In meters: an event that is so much nearer to a street that was left out probably happened there.
_CLEARLY_NEARER = 5.0


def compared_with(streets: StreetNetwork) -> Text:
    """Return the end of the sentence that begins "so many events were compared with"."""
    strata, (exposure, file, column) = (
        streets.strata,
        map(streets.parameters.get, ("exposure", "exposure_file", "strata")),
    )
    if strata is None:
        return Message(
            "as many spread evenly along the streets: what counts is more <events> per length of street, whatever its "
            "traffic or population"
        )
    if exposure is None:
        return Message(
            "as many spread evenly within each class of {column}: what counts is more <events> per length than on "
            "other streets of the same class",
            column=column,
        )
    where = f"the streets' column {exposure}" if file is None else f"the column {exposure} of {file}"
    within = "" if column is None else f", within each class of {column}"
    rest = "" if strata.counted.all() else ". Streets with no count were compared among themselves, by length"
    return f"the exposure in {where}{within}" + Message(
        ": what counts is more <events> than length and exposure account for{rest}", rest=rest
    )


def coverage_account(events: Placed) -> Account:
    """Say how much had a count, and if that is too little to matter."""
    streets, strata, places = events.streets, events.streets.strata, events.places
    if strata is None or strata.exposure is None:
        return Account()
    shares = {
        "length": float(np.average(strata.counted, weights=streets.graph.length)),
        "events": float(np.average(strata.counted, weights=places.cases_by_edge())),
    }
    of_length, of_events = ("over 99%" if 0.99 < share < 1 else percent(share) for share in shares.values())
    exposure = streets.parameters["exposure"]
    hardly = (
        f"Hardly any street has a count in {exposure}, so the result is nearly that without it. Check that the counts "
        "are of this area, and that this is their column."
    )
    return Account(
        details={"counted": shares},
        notes=[
            f"{exposure} gives a count for {of_length} of the street length, with {of_events} "
            + Message("of the <*events>.")
        ],
        cautions=[hardly] if max(shares.values()) < _HARDLY_ANY else [],
    )


def left_out_cautions(events: Placed) -> list[Text]:
    """Say how many events were moved from streets that a condition left out to those that remain."""
    streets, ends = events.streets, explode(events.streets.source.left_out)[0]
    ends = ends[(ends[:, :2] != ends[:, 2:]).any(axis=1)]
    if not len(ends):
        return []
    grid, moved = make_grid(ends, _CLEARLY_NEARER), 0
    for _, part in events.in_parts:
        gap = part.columns["snap_distance"] - _CLEARLY_NEARER
        x, y = transform(part.table.x[gap > 0], part.table.y[gap > 0], part.table.crs, streets.crs)
        moved += int((nearest_segments(grid, x, y, float(gap.max(initial=0)))[2] < gap[gap > 0]).sum())
    caution = Message(
        "A street that was left out is the nearest for {rows}, now counted on a street that remains. That can make a "
        "hotspot where a side street or a ramp comes near. [[A smaller --max-snap, or --where, drops such rows.]]",
        rows=counted_events(moved),
    )
    return [caution] if moved else []


def small_class_cautions(events: Placed) -> list[Text]:
    """Name the classes that are too small for a hotspot to stand out in them."""
    streets, strata = events.streets, events.streets.strata
    if strata is None:
        return []
    length = np.bincount(strata.of_edge, streets.graph.length)
    held = np.bincount(strata.of_edge, events.places.cases_by_edge())
    small = np.flatnonzero(length < min(_SMALL_METERS, _SMALL_SHARE * streets.length))
    if held[small].sum() < _FEW_EVENTS:
        return []
    named = (
        f"{strata.names[i]} (" + distance(streets.crs, round(length[i])) + ", " + counted_events(held[i]) + ")"
        for i in small[np.argsort(-held[small], kind="stable")[:_MOST_NAMED]]
        if held[i]
    )
    advice = (
        Message("[[Give those streets a count, or leave out --exposure to see them.]]")
        if strata.labels is None
        else Message("[[Merge them with larger classes, or leave out --strata to see them.]]")
    )
    return [
        Message(
            "{events:,.0f} <*events> lie in classes with very little street, such as: {named}. A class expects as many "
            "as it has, so a hotspot that fills one cannot stand out. {advice}",
            events=held[small].sum(),
            named=joined(named, "; "),
            advice=advice,
        )
    ]
