"""What every map of a result shows, in one CRS and with one set of colors."""

import math
from dataclasses import dataclass
from importlib.resources import files
from itertools import pairwise
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.events.conditions import A_MASK, in_words
from netspot.io.crs import transform, transform_shapes
from netspot.messages.message import capitalized
from netspot.messages.quantities import Units, significant
from netspot.report.table import locations, written
from netspot.results.findings import Findings
from netspot.results.hotspot_view import RANK
from netspot.results.view import Form, Look, Role, Shading

# From weak to strong. Lightness falls steadily, so that the order survives color blindness and gray print.
PALETTE = ("#fca50a", "#e8602d", "#bc3754", "#781c6d", "#320a5e")
STREET_COLOR = "#c3c8cf"
MAIN_COLOR = "#9aa1ac"
EVENT_COLOR = "#4a7fb5"
TARGET_COLOR = "#0b2545"
BOUNDARY_COLOR = "#414a58"
FILL_OPACITY = 0.25

# Streets with more traffic are darker and wider, in a hue that nothing else on a map has.
_TRAFFIC = (("#a9cfc3", 0.9), ("#76b3a2", 1.4), ("#45917d", 2.0))
# A close-up shows so many meters around its places, or this share of a map that has no meters.
_AROUND, _AROUND_SHARE = 250.0, 0.05

# The main streets are those with the most events, up to this share of all lines.
_MAIN_SHARE = 0.15

# The same for shaded lines, from Matplotlib's inferno.
RAMP = ("#f7d13d", "#fb9b06", "#ed6925", "#cf4446", "#a52c60", "#65156e", "#1b0c41")

# Round numbers within a power of ten, from fine to coarse.
_LADDERS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))
# The classes span the values between these quantiles, so that a few extremes do not use up the colors.
_SPAN = (0.25, 0.998)
_WIDEST_RATIO = 100


class Shade(NamedTuple):
    """The `lines` of one class, with its `strength` from 0 to 1."""

    lines: Objects
    color: str
    label: str
    strength: float


class Roads(NamedTuple):
    """Some `lines` of the backdrop that stand out, with a `width` beside that of a main street."""

    lines: Bools
    color: str
    width: float


class Key(NamedTuple):
    """An entry of a legend, whose `mark` is a "line", "dashes" or a "dot"."""

    color: str
    label: str
    mark: str = "line"


@dataclass(frozen=True, eq=False)
class ShadedLayer:
    """A layer's classes, weakest first. `blank` is the legend's word for the lines that are in none."""

    title: str
    shades: list[Shade]
    blank: str


class Classes(NamedTuple):
    """The rows that are `shown`, the `limits` between their classes, and each class's label, color and strength."""

    shown: Bools
    limits: list[float]
    looks: list[tuple[str, str, float]]


def shades(table: pd.DataFrame, lines: Objects, shading: Shading) -> list[Shade]:
    """Sort the `lines` of a table's rows into classes."""
    shown, limits, looks = classes(table, shading)
    if not looks:
        return []
    values = table[shading.column.name].to_numpy(dtype=float)[shown]
    runs, grade = _runs(lines[shown], np.searchsorted(limits, values, side="right"))
    return [Shade(runs[grade == i], color, label, strength) for i, (label, color, strength) in enumerate(looks)]


def classes(table: pd.DataFrame, shading: Shading) -> Classes:
    """Choose the classes of a table's rows."""
    values = table[shading.column.name].to_numpy(dtype=float)
    shown = np.isfinite(values) & (shading.even | (values > 0))
    if shading.needs is not None:
        shown &= table[shading.needs[0]].to_numpy() >= shading.needs[1]
    if not shown.any():
        return Classes(shown, [], [])
    limits = _even_limits(values[shown]) if shading.even else _ratio_limits(values[shown])
    labels = _labels([_limit_text(limit, shading.column.form) for limit in limits])
    strengths = np.linspace(0, 1, len(labels)).tolist()
    colors = [RAMP[round(strength * (len(RAMP) - 1))] for strength in strengths]
    return Classes(shown, limits, list(zip(labels, colors, strengths, strict=True)))


def _ratio_limits(values: Floats) -> list[float]:
    """Return limits that rise by about equal factors."""
    low, high = np.quantile(values, _SPAN)
    low = max(low, high / _WIDEST_RATIO)
    powers = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 1)
    for ladder in _LADDERS:
        below = [limit for power in powers for step in ladder if (limit := float(f"{step}e{power}")) <= high]
        limits = [limit for limit in below if limit > low] or below[-1:]
        if len(limits) < len(RAMP):
            break
    return limits


def _even_limits(values: Floats) -> list[float]:
    """Return limits that rise by equal steps."""
    low, high = np.quantile(values, (0.02, 0.98))
    least = max((high - low) / (len(RAMP) - 1), abs(high) / 1000) or 0.1
    power = 10.0 ** math.floor(math.log10(least))
    step = min(size * power for size in (1, 2, 5, 10) if size * power >= least)
    first = math.floor(low / step) + 1
    return [round(step * i, 12) for i in range(first, max(math.ceil(high / step), first + 1))][: len(RAMP) - 1]


def _limit_text(limit: float, form: Form) -> str:
    if form == Form.PERCENT:
        return f"{significant(100 * limit, 4)}%"
    return significant(limit, 4) if abs(limit) < 1e12 else f"{limit:g}"


def _labels(limits: list[str]) -> list[str]:
    return [f"under {limits[0]}", *(f"{low} to {high}" for low, high in pairwise(limits)), f"{limits[-1]} or more"]


def _runs(lines: Objects, grade: Ints) -> tuple[Objects, Ints]:
    """Join the lines of one class that follow one another, which makes a city's map several times smaller."""
    parts, row = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    grade = grade[row[part]]
    joint = np.append(False, part[1:] != part[:-1])
    continues = joint & np.append(False, (xy[1:] == xy[:-1]).all(axis=1) & (grade[1:] == grade[:-1]))
    begins = joint & ~continues
    begins[0] = True
    return shapely.linestrings(xy[~continues], indices=np.cumsum(begins)[~continues] - 1), grade[begins]


@dataclass(frozen=True, eq=False)
class MapLayers:
    """Geometries to draw. `legend` has the range of each color in use, and `guides` the further lines.

    On a network the `backdrop` is the streets, and hotspots are lines. In the plane it is the study area, and they
    are `filled` polygons. Of the `shaded` layers a map shows one at a time, and then no `events`.

    `street` has the position of each line of the backdrop among the `names`, or −1. They run from the street with the
    most events down. The `roads` are the first of those or, where traffic was used, its classes.

    `keys` is the legend of all but the places and the shaded layers. `focus` has two corners of what a map opens on, if
    that is not the whole.
    """

    backdrop: Objects
    street: Ints
    names: list[str]
    roads: list[Roads]
    boundary: Objects
    filled: bool
    hotspots: Objects
    guides: list[tuple[Objects, Look]]
    shaded: list[ShadedLayer]
    centers: Floats
    events: Floats
    targets: Floats
    colors: list[str]
    legend: list[tuple[str, str]]
    keys: list[Key]
    focus: Floats | None


def map_layers(findings: Findings, crs: CRS | None, units: Units) -> MapLayers:
    """Gather a result's geometry in `crs`."""
    hotspots, own = findings.hotspots, findings.hotspots.crs
    shaded = _shaded_layers(findings, crs, units)
    dots, centers = findings.dots[: 0 if shaded else None], locations(findings)
    is_target = dots["target"].to_numpy() if "target" in dots else np.zeros(len(dots), dtype=bool)
    xy = np.column_stack(transform(dots["x"].to_numpy(float), dots["y"].to_numpy(float), own, crs))
    guides = [(findings.parts[name], findings.view.looks[name]) for name in findings.named(Role.GUIDE)]
    (street, names), (colors, legend) = _street_names(findings.backdrop), place_colors(findings)
    traffic, traffic_keys = ([], []) if shaded else traffic_classes(findings)
    main = np.searchsorted(np.bincount(street + 1)[1:].cumsum(), _MAIN_SHARE * len(street))
    boundary = np.array([shape for name in findings.named(Role.BOUNDARY) for shape in findings.parts[name].geometry])
    keys = [Key(look.color, capitalized(findings.say(look.label))) for lines, look in guides if len(lines)]
    keys += [Key(TARGET_COLOR, _target_label(findings), "dot")] if is_target.any() else []
    keys += [Key(BOUNDARY_COLOR, "Study area", "dashes")] * bool(len(boundary))
    return MapLayers(
        backdrop=transform_shapes(findings.backdrop.geometry.to_numpy(), own, crs),
        street=street,
        names=names,
        roads=traffic or [Roads((street >= 0) & (street < main), MAIN_COLOR, 1.0)],
        boundary=transform_shapes(boundary.astype(object), own, crs),
        filled=findings.is_planar,
        guides=[(transform_shapes(lines.geometry.to_numpy(), own, crs), look) for lines, look in guides if len(lines)],
        shaded=shaded,
        hotspots=transform_shapes(hotspots.geometry.to_numpy(), own, crs),
        centers=np.column_stack(transform(centers[:, 0], centers[:, 1], own, crs)),
        events=xy[~is_target],
        targets=xy[is_target],
        colors=colors,
        legend=legend,
        keys=keys + traffic_keys,
        focus=_focus(findings, [hotspots, *(lines for lines, _ in guides)], crs),
    )


def _target_label(findings: Findings) -> str:
    parameters = findings.run["parameters"]
    if subject := parameters.get("subject"):
        return capitalized(subject)
    return "Target events" if A_MASK in parameters["target"] else f"Events with {in_words(parameters['target'])}"


def traffic_classes(findings: Findings) -> tuple[list[Roads], list[Key]]:
    """Cut the streets that have traffic into thirds, at round numbers. Return nothing if none was used."""
    values = np.asarray(findings.backdrop.get("exposure", ()), dtype=float)
    if not (is_known := values > 0).any():
        return [], []
    thirds = {float(f"{limit:.2g}") for limit in np.quantile(values[is_known], (1 / 3, 2 / 3))}
    limits = sorted(limit for limit in thirds if values[is_known].min() < limit <= values[is_known].max())
    labels = _labels([_limit_text(limit, Form.AMOUNT) for limit in limits]) if limits else ["known"]
    grade, name = np.searchsorted(limits, values, side="right"), findings.run["parameters"].get("exposure") or "Traffic"
    roads = [Roads(is_known & (grade == i), *_TRAFFIC[i]) for i in range(len(labels))]
    return roads, [Key(road.color, f"{name}: {label}") for road, label in zip(roads, labels, strict=True)]


def _focus(findings: Findings, layers: list[gpd.GeoDataFrame], crs: CRS | None) -> Floats | None:
    """Return the corners of a close-up of some layers, unless there is to be none, or it would show most anyway."""
    if not findings.view.close_up or not len(findings.hotspots):
        return None
    own, metric = findings.hotspots.crs, findings.run["crs"] and CRS(findings.run["crs"])
    shapes = np.concatenate([layer.geometry.to_numpy() for layer in layers])
    whole = shapely.bounds(transform_shapes(np.array([shapely.box(*findings.backdrop.total_bounds)]), own, metric))
    size = np.ptp(whole.reshape(2, 2), axis=0).max()
    corners = shapely.total_bounds(transform_shapes(shapes, own, metric)).reshape(2, 2)
    corners = corners + np.array([[-1], [1]]) * (_AROUND if metric else _AROUND_SHARE * size)
    if np.ptp(corners, axis=0).max() >= size:
        return None
    focus: Floats = shapely.bounds(transform_shapes(np.array([shapely.box(*corners.ravel())]), metric, crs))
    return focus.reshape(2, 2)


def _street_names(backdrop: gpd.GeoDataFrame) -> tuple[Ints, list[str]]:
    if "name" not in backdrop:
        return np.full(len(backdrop), -1), []
    code, names = pd.factorize(backdrop["name"], sort=True)
    lines, events = (np.bincount(code + 1, weights, len(names) + 1)[1:] for weights in (None, backdrop["events"]))
    order = np.lexsort((-lines, -events))
    return np.append(np.argsort(order), -1)[code], names.take(order).tolist()


def place_colors(findings: Findings) -> tuple[list[str], list[tuple[str, str]]]:
    """Return each place's color, in classes that rise by equal factors, and the legend. The worst are the darkest."""
    column = findings.view.color
    if not len(findings.hotspots):
        return [], []
    values = findings.hotspots[column.name].to_numpy()
    raised = np.maximum(values, max(values.max() / 1000, 1e-12))
    steps = np.geomspace(raised.min(), raised.max(), len(PALETTE) + 1)[:-1]
    shade = np.clip(np.searchsorted(steps, raised * (1 + 1e-9)) - 1, 0, None)

    def span(held: Floats) -> str:
        return " to ".join(dict.fromkeys(written(end, column.form) for end in (held.min(), held.max())))

    if column == RANK:
        shade = len(PALETTE) - 1 - shade
    return [PALETTE[i] for i in shade], [(PALETTE[i], span(values[shade == i])) for i in np.unique(shade)[::-1]]


def _shaded_layers(findings: Findings, crs: CRS | None, units: Units) -> list[ShadedLayer]:
    layers = []
    for name in findings.named(Role.SHADED):
        table = findings.parts[name]
        lines = transform_shapes(table.geometry.to_numpy(), table.crs, crs)
        for shading in findings.view.looks[name].shadings:
            column = shading.column
            shown = pd.DataFrame(table.drop(columns="geometry"))
            if column.form == Form.DENSITY:
                shown[column.name] = shown[column.name] * units.per_length
            layers.append(
                ShadedLayer(findings.say(column.title), shades(shown, lines, shading), findings.say(shading.blank))
            )
    return layers


def leaflet_source(kind: str) -> str:
    """Return Leaflet's "js" or "css", which pages carry so as to need no network."""
    return (files("netspot.report") / "vendor" / "leaflet" / f"leaflet.{kind}").read_text(encoding="utf-8")


def line_vertices(shapes: Objects) -> tuple[Floats, Ints, Ints]:
    """Return the vertices of all single lines, or polygons' rings, where each begins and ends, and its shape.

    Holes run clockwise.
    """
    kinds = shapely.get_type_id(shapes)
    parts, owner = shapes, np.arange(len(shapes))
    if (kinds != shapely.GeometryType.LINESTRING).any():
        parts, owner = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        if len(rings):
            parts, owner = rings, owner[part]
    size = shapely.get_num_coordinates(parts)
    return shapely.get_coordinates(parts), np.append(0, size[size > 0].cumsum()), owner[size > 0]


def line_parts(shapes: Objects) -> list[Floats]:
    """Return the vertices of each single line, or polygon's ring, among `shapes`."""
    xy, first, _ = line_vertices(shapes)
    return [xy[start:stop] for start, stop in pairwise(first.tolist())]
