"""An inspection as the page shows it: the decisions, a map, and the columns with their values."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from netspot.app.wording import Wording
from netspot.events.comparisons import WEEKDAYS
from netspot.inspection import Inspection
from netspot.io.columns import plain
from netspot.io.streets import cell_text
from netspot.io.text import readable, spelled
from netspot.messages import reason

# The map's coordinates are whole numbers, so many across the streets.
_STEPS = 50_000
_MOST_LINES, _MOST_VALUES = 60_000, 200
_DATE_PARTS = {
    "month": ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
    "weekday": [day[:3].title() for day in WEEKDAYS],
    "hour": range(24),
    "year": (),
}


def shown(seen: Inspection, wording: Wording) -> dict[str, Any]:
    """Return an inspection as JSON values."""
    say = wording.say
    period = next((say(each.value) for each in seen.decisions.get("Events", ()) if each.topic == "Period"), None)
    columns = {title.lower(): columns_of(sample, seen.values.get(title)) for title, sample in seen.samples.items()}
    rows = next((say(each.value) for each in seen.decisions.get("Events", ()) if each.topic == "Rows"), "")
    if "Events" in seen.samples and not rows.startswith(f"{len(seen.samples['Events']):,} in "):
        # The rows of a sample would pass for those of the file.
        for column in columns["events"]:
            column |= {"values": [[value] for value, _ in column["values"]], "is_sample": True}
    if period:
        taken = {plain(column["name"]) for column in columns["events"]}
        columns["events"] += [
            {"name": name, "values": [[str(value)] for value in values], "is_whole": bool(values), "of_date": True}
            for name, values in _DATE_PARTS.items()
            if name not in taken
        ]
    # A refusal of the streets leaves them without a network, and comes first.
    is_built = any(each.topic == "Network" for each in seen.decisions.get("Streets", ()))
    tables = ["streets"] * ("Streets" in seen.decisions and not is_built) + ["events"] * len(seen.problems)
    return {
        "groups": [
            {
                "title": readable(title),
                "decisions": [
                    {
                        "topic": topic,
                        "value": say(value),
                        "why": say(why),
                        "options": {key: None if given is None else str(given) for key, given in options.items()},
                    }
                    for topic, value, why, options in decisions
                ],
            }
            for title, decisions in seen.decisions.items()
        ],
        "warnings": [say(warning) for warning in seen.warnings],
        "problems": [wording.problem(text, "file", table) for text, table in zip(seen.problems, tables, strict=False)],
        "period": period,
        "has_crs": any(layer.crs is not None for layer in seen.layers.values()) or not seen.layers,
        "columns": columns,
        "map": _map(seen, wording),
    }


def columns_of(table: pd.DataFrame, to_filter_on: dict[str, Any] | None = None) -> list[dict[str, Any]]:
    """Return each column with its commonest values and their rows. `hint` ranks those that are good to filter on."""
    hints, found = list(to_filter_on or ()), []
    for name, cells in table.select_dtypes(exclude="geometry").items():
        if cells.dtype == object:
            cells = cells.map(lambda cell: None if isinstance(cell, bytes) else cell_text(cell))
        counts = spelled(cells).fillna("").str.strip().value_counts()
        values = [[readable(value), int(rows)] for value, rows in counts.head(_MOST_VALUES).items() if len(value) < 300]
        hint = hints.index(str(name)) if str(name) in hints else None
        found.append(
            {"name": readable(str(name)), "values": values, "is_whole": len(values) == len(counts), "hint": hint}
        )
    return found


def _map(seen: Inspection, wording: Wording) -> dict[str, Any] | None:
    """Return the lines of the streets, and the points of the events by why they are dropped."""
    layers = [seen.layers[title] for title in ("Streets", "Events") if title in seen.layers]
    if not layers or layers[0].empty:
        return None
    crs = layers[0].estimate_utm_crs() if layers[0].crs and layers[0].crs.is_geographic else layers[0].crs
    layers = [layer.to_crs(crs) if layer.crs and crs else layer for layer in layers]
    frame, events = layers[0], layers[-1]
    west, south, east, north = frame.total_bounds
    step = max(east - west, north - south, 1e-9) / _STEPS

    def steps(xy: Any) -> Any:
        return np.clip((xy - [west, south]) / step, -1e9, 1e9).round().astype(int)[:, ::-1]

    lines, points = [], []
    if "Streets" in seen.layers:
        longest = frame.geometry.to_numpy()[np.argsort(-shapely.length(frame.geometry.to_numpy()))[:_MOST_LINES]]
        xy, line = shapely.get_coordinates(shapely.simplify(longest, 2 * step), return_index=True)
        lines = [each.tolist() for each in np.split(steps(xy), np.flatnonzero(np.diff(line)) + 1)]
    if "Events" in seen.layers:
        for code, group in events.groupby(events["reason"].fillna("")):
            xy = shapely.get_coordinates(group.geometry.to_numpy())
            xy = np.unique(steps(xy[np.isfinite(xy).all(axis=1)]), axis=0)
            points.append({"reason": wording.say(reason(code)), "at": xy.tolist()})
    return {"lines": lines, "points": points, "corner": steps(np.array([[east, north]]))[0].tolist()}
