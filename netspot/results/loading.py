"""Opening a saved result, of any format."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from netspot.errors import InputError
from netspot.messages import per_length
from netspot.methods.global_k import view as global_k
from netspot.methods.holes import view as holes
from netspot.results.findings import SENTENCES, Findings
from netspot.results.hotspot_view import BACKDROP, EVENTS, INNER_AND_OUTER, RADIUS, SCORES, TABLE, hotspot_view
from netspot.results.public import Result
from netspot.results.saving import load_findings
from netspot.results.view import Column, Form, Look, View

# Format 2 did not tell distances and densities from other numbers, and gave every relative risk one decimal.
_FORMS = {"length": Form.SIZE, "density": Form.DENSITY, "expected": Form.AMOUNT, "relative_risk": Form.AMOUNT}


def load_result(folder: str | Path) -> Result:
    """Open a result that `Result.save` or the command line wrote, also with an earlier release.

    Parameters
    ----------
    folder
        The folder that holds its ``run.json``, such as ``'netspot-out'``.

    Returns
    -------
    Result
        The result as it was saved. The streets and events that it was made from are not needed.

    Raises
    ------
    InputError
        If the folder holds no result, a damaged one, or one of a newer format.

    Examples
    --------
    >>> import netspot
    >>> town = netspot.synthetic.city()
    >>> overlay = netspot.load_network(town.streets).overlay(town.events)
    >>> files = netspot.rank(overlay, top=10).save("worst-ten", write="csv")
    >>> len(netspot.load_result("worst-ten").hotspots)
    10

    References
    ----------
    In the manual: docs/output.md.
    """
    path = Path(folder).expanduser()
    findings = load_findings(path, _view_of_format_1)
    try:
        if messages := findings.run.pop("messages", None):
            return Result(findings.with_messages(messages))
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"The result in {path} is damaged: run.json does not hold its sentences properly.") from None
    # Before format 4 the sentences were stored as finished text, and they stay as they are.
    view = findings.view if findings.view.topic else _view_of_format_2(findings)
    view = replace(view, looks={name: _with_unit(look, findings.run["crs"]) for name, look in view.looks.items()})
    sentences = {kind: findings.run[kind] for kind in SENTENCES if kind in findings.run}
    return Result(replace(findings, view=view).saying(**sentences))


def _with_unit(look: Look, crs: object) -> Look:
    """Let the unit in a map's title follow its densities, which are shown in the reader's units."""

    def titled(column: Column) -> Column:
        things, per, _ = str(column.title).rpartition(" per ")
        return replace(column, title=f"{things} " + per_length(crs)) if per and column.form == Form.DENSITY else column

    return replace(look, shadings=tuple(replace(shading, column=titled(shading.column)) for shading in look.shadings))


def _view_of_format_1(run: dict[str, Any], tables: dict[str, pd.DataFrame]) -> View:
    """Format 1 left it to the reader to know each table by its name. These are all the names that it had."""
    hotspots = tables["hotspots"]
    looks = {"streets": BACKDROP, "study_area": BACKDROP, "simulated": SCORES, "dropped_controls": TABLE, **holes.LOOKS}
    if "kfunction" in tables:
        view = global_k.curve_view(run["crs"], run["parameters"], run["p_value"], run["strongest_radius"])
        looks["kfunction"] = global_k.curve_look(run["strongest_radius"])
    else:
        sizes = [column for column in (RADIUS, *INNER_AND_OUTER) if column.name in hotspots]
        view = hotspot_view(hotspots, run, sizes)
    return replace(view, looks={name: look for name, look in looks.items() if name in tables})


def _view_of_format_2(findings: Findings) -> View:
    """Format 2 stored a view without a topic and a finding, whose hotspots were colored by a hidden column."""
    view, run = findings.view, findings.run
    if run["method"].removeprefix("planar ") not in ("rank", "corridors", "density", "emerging"):
        rebuilt = _view_of_format_1(run, {"hotspots": findings.hotspots, **findings.parts})
        return replace(rebuilt, looks={**view.looks, **(rebuilt.looks if rebuilt.main else {})})

    def formed(column: Column) -> Column:
        return replace(column, form=_FORMS.get(column.name, column.form))

    looks = {
        name: replace(
            look, shadings=tuple(replace(shading, column=formed(shading.column)) for shading in look.shadings)
        )
        for name, look in view.looks.items()
    }
    return replace(
        view,
        columns=tuple(map(formed, view.columns)),
        color=EVENTS if view.color.name == "llr" else view.color,
        looks=looks,
        topic=f"Result of netspot {run['method']}",
        finding=view.headline + ".",
    )
