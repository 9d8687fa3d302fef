"""report.html, and a result's summary in a notebook."""

import base64
import io
from collections.abc import Mapping
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from markupsafe import Markup

from netspot.io.text import readable
from netspot.messages import PYTHON, REPORT, Message, Reader
from netspot.messages.quantities import significant
from netspot.report import text
from netspot.report.drawing import WEB_MERCATOR, drawing, page_crs
from netspot.report.layers import leaflet_source, map_layers
from netspot.report.table import ShownColumn, shown_table
from netspot.results.findings import Findings, in_one_unit
from netspot.results.overview import MOST_DOTS, MOST_PLACES
from netspot.results.view import Role

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_A_NOTEBOOK = 10


@jinja2.pass_context
def _said(context: jinja2.runtime.Context, value: Any) -> Any:
    """Write a message that a template shows for the page's reader."""
    return context["say"](value) if isinstance(value, Message) else value


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("netspot.report"), autoescape=True, undefined=jinja2.StrictUndefined, finalize=_said
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


def notebook_summary(findings: Findings) -> str:
    """Return a few sentences and the first hotspots, as HTML."""
    sentences = [
        *text.cautions(findings, PYTHON),
        *text.method(findings, PYTHON),
        *text.inputs(findings, PYTHON),
    ]
    shared = _shared(findings, PYTHON, shown_table(findings, findings.units, _IN_A_NOTEBOOK))
    page = _templates().get_template("summary.html")
    return readable(page.render(shared, verdicts=text.verdicts(findings), sentences=" ".join(sentences)))


def report_page(findings: Findings) -> str:
    """Return the report as one page that needs no network."""
    return rendered("report.html", page_parts(*in_one_unit([findings])))


def rendered(template: str, values: Mapping[str, Any]) -> str:
    """Fill in a page. Its `fragment` fills in another template with the `page_parts` of one result."""

    def fragment(name: str, parts: Mapping[str, Any], **changed: Any) -> Markup:
        return Markup(_templates().get_template(name).render(parts, **changed))

    leaflet = {kind: leaflet_source(kind) for kind in ("js", "css")}
    return readable(_templates().get_template(template).render(values, leaflet=leaflet, fragment=fragment))


def page_parts(findings: Findings) -> dict[str, Any]:
    """Return what the templates show of a result. A page of several gives each its own `suffix` for ids."""
    units, crs = findings.units, page_crs(findings)
    layers, table = map_layers(findings, crs, units), shown_table(findings, units, MOST_PLACES)
    # The scale bar keeps to a document's unit too.
    scale = {"units": [units.fitting([])] * 2}
    return dict(
        _shared(findings, REPORT, table),
        suffix="",
        h="h2",
        explained_in=None,
        about=text.about(findings),
        cautions=text.cautions(findings, REPORT),
        method=text.method(findings, REPORT),
        inputs=[*text.inputs(findings, REPORT), *text.files(findings)],
        piles="pile" in findings.hotspots and findings.hotspots["pile"].any(),
        dotted=text.dotted(findings),
        all_events=Message("<*events>"),
        bar_key=Message("<Target events> in red, of all <*events> in gray."),
        layers=layers,
        drawing=drawing(findings, layers, units, on_tiles=crs is WEB_MERCATOR) | scale,
        orders=[column.values.rank(method="dense").fillna(0).astype(int).tolist() for column in table],
        credit=findings.credit,
        thinned=len(layers.events) == MOST_DOTS,
        charts={name: _pictures(findings, name) for name in findings.named(Role.CHART)},
        scores=_histogram(findings),
    )


def _shared(findings: Findings, reader: Reader, table: list[ShownColumn]) -> dict[str, Any]:
    rows = list(zip(*(column.cells for column in table), strict=True))
    return {
        "run": findings.run,
        "view": findings.view,
        "units": findings.units,
        "say": partial(findings.say, reader=reader),
        "table": table,
        "rows": rows,
        "more": max(len(findings.hotspots) - len(rows), 0),
    }


def _histogram(findings: Findings) -> dict[str, Any] | None:
    """Return bars for the simulated scores and a mark for the observed one, as shares of a logarithmic axis."""
    names = findings.named(Role.SCORES)
    if not names or not len(findings.parts[names[0]]):
        return None
    scores, observed = findings.parts[names[0]].score.to_numpy(), findings.run["observed"]
    position = np.arcsinh(np.append(scores, observed))
    position = (position - position.min()) / max(np.ptp(position), 1e-9)
    counts = np.histogram(position[:-1], bins=60, range=(0, 1))[0]
    return {
        "bars": (counts / counts.max()).round(3).tolist(),
        "mark": round(position[-1], 3),
        "name": findings.run.get("statistic") or "log likelihood ratio",
        "observed": significant(observed, 2),
        "low": significant(scores.min(), 2),
        "high": significant(scores.max(), 2),
    }


def _pictures(findings: Findings, name: str) -> list[tuple[str, str | None]]:
    """Return each panel of a chart, narrow enough for a phone. A lone one comes first in a wide form, too."""
    # Matplotlib takes long to import, and most reports have no chart.
    from netspot.report.figures import chart, narrow_chart

    def encoded(figure: "Figure", dpi: int) -> str:
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=dpi)
        return base64.b64encode(png.getvalue()).decode()

    panels = len(findings.view.looks[name].panels)
    narrow = [encoded(narrow_chart(findings, name, number), 180) for number in range(max(panels, 1))]
    return [(each, None) for each in narrow] if panels > 1 else [(encoded(chart(findings, name), 130), narrow[0])]
