"""The styles with which QGIS opens a result's GeoPackage, in the report's colors."""

from collections.abc import Iterable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd

from netspot.report.layers import FILL_OPACITY, PALETTE, STREET_COLOR, classes, place_colors
from netspot.results.findings import Findings
from netspot.results.view import Form, Look, Role

# The release whose form of a style this is. Later ones read it too.
_QGIS = "3.16.0"
_SYMBOL_LAYERS = {"line": "SimpleLine", "fill": "SimpleFill", "marker": "SimpleMarker"}


class _Rule(NamedTuple):
    """Features that meet a `condition`, or all, are drawn in a `color` and a `size` in millimeters."""

    label: str
    condition: str
    color: str
    size: float


def layer_styles(findings: Findings) -> dict[str, str]:
    """Return a style, as QML, for each layer of the GeoPackage."""
    kind = "fill" if findings.is_planar else "line"
    styles = {
        "hotspots": _qml(kind, _place_rules(findings, 0.6 if findings.is_planar else 1.4)),
        "centers": _qml("marker", _place_rules(findings, 2.4), labeled_by="rank"),
    }
    for name, look in findings.view.looks.items():
        if look.as_layer:
            shapes = "".join(findings.parts[name].geom_type.dropna().unique())
            kind = "fill" if "Polygon" in shapes else "marker" if "Point" in shapes else "line"
            styles[name] = _qml(
                kind, _part_rules(findings, findings.parts[name], look, 1.6 if kind == "marker" else 0.3)
            )
    return styles


def _place_rules(findings: Findings, size: float) -> list[_Rule]:
    """Return a rule for each color of the places, the weakest first. Each reaches up to the next, so none is lost."""
    (colors, legend), column = place_colors(findings), findings.view.color
    if not legend:
        return [_Rule("", "", PALETTE[2], size)]
    least = findings.hotspots[column.name].groupby(np.array(colors)).min().sort_values()
    conditions = dict(zip(least.index, _ranges(column.name, least.to_numpy(float)[1:].tolist()), strict=True))
    title = findings.say(column.title)
    return [_Rule(f"{title}: {label}", conditions[color], color, size) for color, label in reversed(legend)]


def _part_rules(findings: Findings, table: pd.DataFrame, look: Look, size: float) -> list[_Rule]:
    if look.role == Role.GUIDE:
        return [_Rule(findings.say(look.label), "", look.color, 0.8)]
    if look.role != Role.SHADED:
        return [_Rule("", "", STREET_COLOR, size)]
    shading = look.shadings[0]
    name, scale = shading.column.name, findings.units.per_length if shading.column.form == Form.DENSITY else 1.0
    _, limits, looks = classes(table.assign(**{name: table[name] * scale}), shading)
    needed = [] if shading.even else [f'"{name}" > 0']
    needed += [] if shading.needs is None else [f'"{shading.needs[0]}" >= {float(shading.needs[1])!r}']
    title, ranges = findings.say(shading.column.title), _ranges(name, [limit / scale for limit in limits])
    rules = [
        _Rule(f"{title}: {label}", " AND ".join([*needed, condition]), color, size * (1.5 + 2 * strength))
        for (label, color, strength), condition in zip(looks, ranges, strict=False)
    ]
    return [_Rule(findings.say(shading.blank), "ELSE" * bool(rules), STREET_COLOR, size), *rules]


def _ranges(column: str, limits: list[float]) -> list[str]:
    """Return the conditions for the values below, between and above some rising limits. The column is one of ours."""
    lows, highs = ([f'"{column}" {sign} {limit!r}' for limit in limits] for sign in (">=", "<"))
    return [" AND ".join(filter(None, ends)) for ends in zip(["", *lows], [*highs, ""], strict=True)]


def _qml(kind: str, rules: Iterable[_Rule], labeled_by: str = "") -> str:
    """Write a style whose later rules are drawn on top. Text goes only into labels, which QGIS never evaluates."""
    root = Element("qgis", version=_QGIS, styleCategories="Symbology|Labeling", labelsEnabled="01"[bool(labeled_by)])
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer", symbollevels="0")
    listed, symbols = SubElement(renderer, "rules", key="rules"), SubElement(renderer, "symbols")
    for number, (label, condition, color, size) in enumerate(rules):
        name, text = str(number), "".join(letter if letter.isprintable() else " " for letter in label)
        SubElement(listed, "rule", {"filter": condition} if condition else {}, key=name, symbol=name, label=text)
        symbol = SubElement(symbols, "symbol", name=name, type=kind, alpha="1")
        layer = SubElement(symbol, "layer", {"class": _SYMBOL_LAYERS[kind], "pass": name}, enabled="1")
        for key, value in _properties(kind, color, size).items():
            SubElement(layer, "prop", k=key, v=str(value))
    if labeled_by:
        settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
        font = {"fontSize": "9", "fontWeight": "75", "textColor": _rgba("#000000")}
        style = SubElement(settings, "text-style", font, fieldName=labeled_by, isExpression="0")
        SubElement(style, "text-buffer", bufferDraw="1", bufferSize="1", bufferColor=_rgba("#ffffff"))
        SubElement(settings, "placement", placement="0", dist="1.5", distUnits="MM")
    return tostring(root, encoding="unicode")


def _properties(kind: str, color: str, size: float) -> dict[str, Any]:
    if kind == "line":
        return {"line_color": _rgba(color), "line_width": round(size, 2), "capstyle": "round", "joinstyle": "round"}
    if kind == "fill":
        return {"color": _rgba(color, FILL_OPACITY), "outline_color": _rgba(color), "outline_width": size}
    return {"name": "circle", "color": _rgba(color), "outline_color": _rgba("#ffffff"), "size": size}


def _rgba(color: str, opacity: float = 1.0) -> str:
    return ",".join(map(str, (*bytes.fromhex(color[1:]), round(255 * opacity))))
