"""Putting a result on the user's own events or streets."""

from typing import Any

import pandas as pd

from netspot.errors import InputError
from netspot.io.streets import is_graph
from netspot.labeling import events, streets
from netspot.results.findings import Findings


def labeled(findings: Findings, given: Any) -> Any:
    """Return a labeled copy of a graph, of a frame of streets, or of a frame of events."""
    if is_graph(given):
        return streets.labeled_graph(findings, given)
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            "label takes the events or the streets as a DataFrame or GeoDataFrame, or the streets as a NetworkX "
            f"graph, not {type(given).__name__}."
        )
    # Events may carry the line of their street, so the columns that they were read from come first.
    lines = None if findings.run["parameters"].get("x") in given.columns else streets.lines_of(given)
    if lines is None:
        return events.labeled(findings, given)
    if getattr(given, "active_geometry_name", None) is None:
        try:
            return events.labeled(findings, given)
        except InputError:
            pass
    return streets.labeled_frame(findings, given, lines)
