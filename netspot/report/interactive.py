"""The folium map, which needs no network unless it is given tiles."""

import json
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import folium
import numpy as np
import shapely
from branca.element import Element, MacroElement
from jinja2 import Template

from netspot.arrays import Objects
from netspot.errors import InputError
from netspot.io.crs import DEGREES
from netspot.messages.quantities import FOOT, Units
from netspot.report.layers import (
    BOUNDARY_COLOR,
    FILL_OPACITY,
    STREET_COLOR,
    MapLayers,
    ShadedLayer,
    leaflet_source,
    line_parts,
    map_layers,
)
from netspot.report.table import shown_table
from netspot.results.findings import Findings

_MOST_HOTSPOTS = 1000
_MOST_NAMES = 300
# Lines are kept true to one of this many steps across the map.
_STEPS = 100_000
_LEGEND = (
    "Object.assign(L.control({position: 'bottomright'}), {onAdd: () => Object.assign(L.DomUtil.create('div', 'legend'),"
    " {innerHTML: {{ this.text | tojson }}, style: 'background: #fff; padding: 4px 8px; font-size: 12px'})})"
    ".addTo({{ this._parent.get_name() }});"
)
# folium's own pop-ups need jQuery, from the network.
_POPUP = "{{ this._parent.get_name() }}.bindPopup({{ this.text | tojson }}, {maxWidth: 300});"
_SCALE = (
    "L.control.scale({metric: false, imperial: false, {{ this.text }}: true}).addTo({{ this._parent.get_name() }});"
)
_CREDIT = "{{ this._parent.get_name() }}.attributionControl.addAttribution({{ this.text | tojson }});"


class _Script(MacroElement):
    """A line of script about its parent, with one piece of HTML."""

    def __init__(self, template: Template, text: str) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._template, self.text = template, text


class _Verbatim(Element):
    """HTML that is not taken for a template."""

    def __init__(self, html: str) -> None:
        super().__init__()
        self.html = html

    def render(self, **_: Any) -> str:
        return self.html


class _OfflineMap(folium.Map):  # type: ignore[misc]
    """A map that carries Leaflet, and links to folium's other libraries only once the user has added to it."""

    own_parts = 0
    labels = ""

    def __init__(self, **options: Any) -> None:
        super().__init__(tiles=None, prefer_canvas=True, zoom_snap=0.25, **options)
        self.default_js: list[tuple[str, str]] = []
        self.default_css: list[tuple[str, str]] = []

    def render(self, **options: Any) -> None:
        own = f"<script>{leaflet_source('js')}</script><style>{leaflet_source('css')}</style>"
        white = "<style>.leaflet-container { background: #fff; }</style>"
        self.get_root().header.add_child(_Verbatim(own + white), name="own_leaflet")
        if len(self._children) > self.own_parts:
            for links, usual in ((self.default_js, folium.Map.default_js), (self.default_css, folium.Map.default_css)):
                links[:0] = [link for link in usual if not link[0].startswith("leaflet") and link[0] not in dict(links)]
        super().render(**options)
        self.get_root().script.add_child(_Verbatim(self.labels), name=f"labels_of_{self.get_name()}")


def folium_map(findings: Findings, tiles: Any = None) -> folium.Map:
    """Draw the streets or the study area, any shaded layers and the strongest hotspots, over `tiles` if given."""
    plane = findings.hotspots.crs is None
    view = _OfflineMap(crs="Simple", min_zoom=-20) if plane else _OfflineMap(max_zoom=20)
    units = findings.units
    if tiles is not None:
        _tile_layer(tiles, plane).add_to(view)
    layers = map_layers(findings, DEGREES, units)
    west, south, east, north = shapely.total_bounds(layers.backdrop).tolist()
    step = max(east - west, north - south) / _STEPS
    _add_lines(view, layers.backdrop, step, STREET_COLOR, 1)
    _add_lines(view, layers.boundary, step, BOUNDARY_COLOR, 1.5, dash_array="6 4")
    for number, layer in enumerate(layers.shaded):
        group = folium.FeatureGroup(_inert(layer.title), overlay=False, show=number == 0).add_to(view)
        for shade in layer.shades:
            _add_lines(group, shade.lines, step, shade.color, 1.2 + 2.3 * shade.strength)
    for lines, look in layers.guides:
        _add_lines(view, lines, step, look.color, 4)
    shapes = _add_hotspots(view, findings, layers, units)
    legends = [_legend(layer.title, _keys(layer)) for layer in layers.shaded]
    legends += [_legend(findings.say(findings.view.color.title), layers.legend)] if layers.legend else []
    if guides := [(key.color, key.label) for key in layers.keys[: len(layers.guides)]]:
        legends.append(_legend("Also shown", guides))
    legends[:0] = [f"<b>{_inert(findings.view.title)}</b>"] if findings.view.title else []
    if legends:
        view.add_child(_Script(_script(_LEGEND), "<br>".join(legends)))
    if not plane:
        view.add_child(_Script(_script(_SCALE), "imperial" if units.small == FOOT else "metric"))
    if len(layers.shaded) > 1:
        folium.LayerControl(collapsed=False).add_to(view)
    if findings.credit:
        view.add_child(_Script(_script(_CREDIT), _inert(findings.credit)))
    view.fit_bounds([(south, west), (north, east)] if layers.focus is None else layers.focus[:, ::-1].tolist())
    view.labels = _labels_script(view, layers, shapes, step)
    view.own_parts = len(view._children)  # noqa: SLF001 (folium has no public way to count them)
    return view


def _tile_layer(tiles: Any, plane: bool) -> folium.TileLayer:
    if plane:
        raise InputError("This result has no CRS, so it cannot be drawn on tiles. Leave out tiles=.")
    if isinstance(tiles, folium.TileLayer):
        return tiles
    try:
        return folium.TileLayer(tiles, control=False)
    except (ValueError, AttributeError):
        raise InputError(
            f"tiles= takes the name of tiles that folium knows and that need no key, such as 'USGS.USTopo', "
            f"not {tiles!r:.80}. For others, pass folium.TileLayer(url, attr=credit)."
        ) from None


def _rounded(shapes: Objects, step: float) -> list[Any]:
    """Return lines as lists of latitudes and longitudes, true to a `step`."""
    digits = 1 - int(np.floor(np.log10(step)))
    rounded = shapely.transform(shapely.simplify(shapes, step), lambda xy: xy[:, ::-1].round(digits))
    return [part.tolist() for part in line_parts(rounded)]


def _add_lines(parent: Any, shapes: Objects, step: float, color: str, weight: float, **style: Any) -> None:
    if parts := _rounded(shapes, step):
        line = folium.PolyLine(parts, color=color, weight=weight, **style).add_to(parent)
        line.options["interactive"] = False


def _add_hotspots(view: folium.Map, findings: Findings, layers: MapLayers, units: Units) -> list[str]:
    """Draw the first places, each with a pop-up, and return their names in the page's script."""
    columns = shown_table(findings, units, _MOST_HOTSPOTS) if len(findings.hotspots) else []
    shape, popup = folium.Polygon if layers.filled else folium.PolyLine, _script(_POPUP)
    names = ["null"] * min(len(findings.hotspots), _MOST_HOTSPOTS)
    for i in reversed(range(len(names))):
        if parts := [part[:, ::-1].tolist() for part in line_parts(layers.hotspots[i : i + 1])]:
            style = {"fill_color": layers.colors[i], "fill_opacity": FILL_OPACITY, "weight": 3} if layers.filled else {}
            drawn = shape(parts, color=layers.colors[i], **{"weight": 5, **style}).add_to(view)
            drawn.add_child(_Script(popup, "<br>".join(f"{_inert(c.title)}: {_inert(c.cells[i])}" for c in columns)))
            names[i] = drawn.get_name()
    return names


def _labels_script(view: folium.Map, layers: MapLayers, shapes: list[str], step: float) -> str:
    """Return the script that numbers the places and names the main streets, as in the report."""
    places = [{"at": layers.centers[i, ::-1].tolist(), "color": layers.colors[i]} for i in range(len(shapes))]
    streets = [
        {"name": quote(name), "lines": _rounded(layers.backdrop[layers.street == i], step)}
        for i, name in enumerate(layers.names[:_MOST_NAMES])
    ]
    source = (files("netspot.report") / "templates" / "labels.js").read_text(encoding="utf-8")
    named = f"{json.dumps(streets)}.map(({{ name, lines }}) => ({{ name: decodeURIComponent(name), lines }}))"
    options = f"{{ onChoose: (i) => [{', '.join(shapes)}][i]?.openPopup() }}"
    return f"{source}\naddLabels({view.get_name()}, {json.dumps(places)}, {named}, {options});"


def _script(line: str) -> Template:
    template: Template = Template("{% macro script(this, kwargs) %}" + line + "{% endmacro %}")
    return template


def _keys(layer: ShadedLayer) -> list[tuple[str, str]]:
    return [*((shade.color, shade.label) for shade in reversed(layer.shades)), (STREET_COLOR, layer.blank)]


def _legend(title: str, keys: list[tuple[str, str]]) -> str:
    rows = (f'<span style="color: {color}">&#9632;</span> {_inert(label)}' for color, label in keys)
    return "<br>".join([f"<b>{_inert(title)}</b>", *rows])


def _inert(text: str) -> str:
    """Write all but letters and digits as entities: folium puts text through Jinja and a script literal."""
    return "".join(letter if letter.isalnum() or letter in " .,-" else f"&#{ord(letter)};" for letter in text)
