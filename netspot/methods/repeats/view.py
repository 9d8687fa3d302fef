"""What a test for near repeats says, and how it is shown."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
from pyproj import CRS

from netspot.messages import Message, Text, distance
from netspot.messages.quantities import counted, p_text, percent, times
from netspot.methods.repeats.knox import BRIEF, NOTABLE, RUN_PER_BAND, Knox, Window
from netspot.results.building import Account, Listed, Part
from netspot.results.hotspot_view import EVENTS, LENGTH, P_VALUE, RANK, WHERE
from netspot.results.view import Column, Form, HeatMap, Look, Role, View

_AT_RISK_COLOR = "#1b9e77"
# A chain with more than this share of all incidents, and this many, has grown by chance.
_SPRAWLING_SHARE, _SPRAWLING = 0.1, 100

_BANDS = Look(
    Role.CHART,
    Message("Pairs of <events> by distance and days"),
    Message(
        "Each cell says how many times as many pairs of <events> there are as chance gives. A cell with a frame "
        "and a star is significant."
    ),
    as_table=True,
    heat_map=HeatMap("days", Message("Days between the two <events>"), "radius", "Distance", "ratio", "significant"),
    columns=(
        Column("radius", "Up to", Form.SIZE),
        Column("days", "Days, up to", Form.COUNT),
        Column("pairs", "Pairs", Form.COUNT),
        Column("expected", "Expected", Form.AMOUNT),
        Column("ratio", "Ratio", Form.RATIO),
        P_VALUE,
    ),
)
_COLUMNS = (RANK, EVENTS, Column("start", "From", Form.TEXT), Column("end", "To", Form.TEXT), LENGTH, WHERE)
_GLOSSARY = (
    (
        "A chain",
        Message(
            "is a set of <events> linked by pairs that are significantly close in space and time. "
            "It is drawn along the streets between them."
        ),
    ),
    ("Where", "is the place where a chain began."),
    ("The usual", "is what the same places have at other times of the same months."),
)
_LIMITS = Message(
    "<Events> that follow each other need not cause each other: a feud, one offender, road works or a week of patrols "
    "all look the same. The test is of the whole area, and proves no single chain. <Events> that were not recorded, "
    "located or dated play no part."
)


def repeats_account(
    crs: CRS | None, knox: Knox, listed: Listed, at_risk: gpd.GeoDataFrame, end: np.datetime64
) -> Account:
    """Return the tables, and the sentences on the test, the chains and the streets at risk."""
    window, table = knox.window(), knox.table()
    caption = _at_risk_caption(crs, window, at_risk, end)
    look = Look(Role.GUIDE, "In a window at the end", caption, _AT_RISK_COLOR, as_table=True, as_layer=True)
    details = {
        "p_value": knox.p_value if knox.settings.simulations else None,
        "window": window and window._asdict(),
        "end": str(end),
    }
    tested = [_method(knox), *([_order(knox)] if len(listed.shapes) else []), *([caption] if caption else [])]
    hidden = f" None is, since the rise is over after {BRIEF} days and the first band is longer." * knox.is_brief
    parts = {"repeats": Part(table, replace(_BANDS, caption=_BANDS.caption + hidden)), "at_risk": Part(at_risk, look)}
    return Account(details=details, tested=tested, cautions=_cautions(knox, listed), parts=parts)


def repeats_view(crs: CRS | None, knox: Knox, listed: Listed) -> View:
    """Return the view of the chains."""
    count = len(listed.shapes)
    found = f"{'The longest ' * (count == knox.settings.top)}{counted(count, 'chain')} of linked " + Message("<events>")
    headline, order = (found, _order(knox)) if count else (Message("No chain of linked <events>"), "")
    topic = Message("Whether <one event> brings the next")
    columns = tuple(column for column in _COLUMNS if column != LENGTH or np.any(listed.columns["length"]))
    return View(headline, columns, EVENTS, _GLOSSARY, _LIMITS, None, {}, topic, _finding(crs, knox), order)


def _finding(crs: CRS | None, knox: Knox) -> Text:
    if not knox.settings.simulations:
        return Message("The pairs of <events> were counted by distance and days, but not tested against chance.")
    window, p = knox.window(), p_text(knox.p_value)
    if window is not None:
        return Message(
            "For {days} after <an event>, the risk {where} is {ratio} times the usual (p = {p}).",
            days=counted(window.days, "day"),
            where=_within(crs, window.radius),
            ratio=times(window.ratio),
            p=p,
        )
    if knox.p_value <= knox.settings.alpha:
        return Message(
            "Some band has more pairs than chance can explain (p = {p}), but the time just after <an event> has not.",
            p=p,
        )
    return Message(
        "No near repeats were found: for up to {days} after <an event>, the risk {where} is no higher than chance can "
        "explain (p = {p}).",
        days=counted(int(knox.cells.bands.days[-1]), "day"),
        where=_within(crs, knox.cells.bands.radii[-1]),
        p=p,
    )


def _within(crs: CRS | None, radius: float) -> Text:
    return "within " + distance(crs, radius) if radius else "at the same place"


def _method(knox: Knox) -> Text:
    counting = Message("Pairs of <events> were counted by their distance along the streets and the days between them")
    if not knox.settings.simulations:
        return counting + "."
    within = [f"runs of {knox.run_days / 7:.0f} weeks"] * (knox.runs > 1) + ["each weekday"] * knox.by_weekday
    return counting + (
        f", and compared with {knox.settings.simulations:,} shuffles of the dates"
        + (f" within {' and '.join(within)}" if within else "")
        + f". Places that are always busy{', hotspots that drift' * (knox.runs > 1)} and rises everywhere are allowed "
        "for, and the p-values allow for the number of bands."
    )


def _order(knox: Knox) -> str:
    cells = knox.linking
    share = cells.expected[cells.significant].sum() / cells.pairs[cells.significant].sum()
    return f"The longest chains come first. Chance alone would give {percent(share)} of the pairs that link them."


def _at_risk_caption(crs: CRS | None, window: Window | None, at_risk: gpd.GeoDataFrame, end: np.datetime64) -> Text:
    if window is None:
        return ""
    if at_risk.empty:
        return f"No street is in such a window at the end of the data, on {end}."
    ground: Text = f"{counted(len(at_risk), 'block')} had"
    if window.radius:
        length, radius = distance(crs, float(at_risk["length"].sum())), distance(crs, window.radius)
        ground = Message("{length} of street lie within {radius} of", length=length, radius=radius)
    return Message(
        "At the end of the data, on {end}, {ground} <an event> of the last {days}. That is green on the map[[, and "
        "listed in the table at_risk]].",
        end=str(end),
        ground=ground,
        days=counted(window.days, "day"),
    )


def _cautions(knox: Knox, listed: Listed) -> list[Text]:
    cautions: list[Text] = []
    window, longest = knox.window(), int(knox.cells.bands.days[-1])
    if knox.runs == 1 and knox.run_days < (RUN_PER_BAND - 1) * longest:
        cautions.append(
            Message(
                "The <events> cover only {span:.0f} days, so bands of up to {longest} days leave little to compare "
                "with, and the ratios come out too low. [[Give a longer period, or fewer --days.]]",
                span=knox.run_days,
                longest=longest,
            )
        )
    if knox.is_brief:
        cautions.append(
            Message(
                "The rise is over so soon that no band of the table shows it. The first {brief} days are always tested "
                "too, and the chains are linked within them. [[To see them in the table, give --days={days}.]]",
                brief=BRIEF,
                days=",".join(map(str, [BRIEF, *knox.cells.bands.days])),
            )
        )
    if window is not None and window.ratio < NOTABLE:
        cautions.append(
            f"The risk is only {percent(window.ratio - 1)} above the usual. "
            + Message("With many <events> even so small a rise is significant, but it is little to act on.")
        )
    sizes, incidents = np.asarray(listed.columns["n"]), len(np.asarray(listed.member))
    if len(sizes) and sizes[0] > max(_SPRAWLING_SHARE * incidents, _SPRAWLING):
        cautions.append(
            Message(
                "The first chain holds {share} of all <events>. Where they are so dense, chains run into each other by "
                "chance. [[Give smaller --radii or --days, or one kind with --where.]]",
                share=percent(sizes[0] / incidents),
            )
        )
    return cautions
