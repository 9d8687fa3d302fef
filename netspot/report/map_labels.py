"""The numbers of places and the names of streets on a Matplotlib map. `labels.js` does the same on a page."""

from itertools import islice
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from numpy.typing import NDArray

from netspot.report.layers import MapLayers

# Positions are complex numbers, in points.
Spots = NDArray[np.complex128]

_SIZE = 7.0
_MOST_NUMBERS, _FEW_NUMBERS = 100, 30
# The first names get their room before the numbers do.
_MOST_NAMES, _FIRST_NAMES = 20, 4
# Square points of map for each number, and for each name.
_ROOM_FOR_NUMBER, _ROOM_FOR_NAME = 1500, 9000
# Where a number is tried, from near its place outward.
_OFFSETS = (np.array([10, 17, 26, 37, 50, 65])[:, None] * np.exp(1j * np.radians(45 + 30 * np.arange(12)))).ravel()
_TRIES = 12


class _Room:
    """The circles that are taken within a map's frame."""

    def __init__(self, low: complex, high: complex) -> None:
        self.low, self.high = low, high
        self.centers, self.radii = np.empty(0, complex), np.empty(0)

    def holds(self, spots: Spots, margin: float) -> NDArray[np.bool_]:
        """Mark the spots that are inside the frame."""
        gaps = np.array([spots - self.low, self.high - spots])
        return np.asarray(np.minimum(gaps.real, gaps.imag).min(axis=0) >= margin)

    def is_free(self, spots: Spots, radius: float) -> NDArray[np.bool_]:
        """Mark the spots at which a circle fits."""
        return self.holds(spots, radius) & (np.abs(spots[:, None] - self.centers) >= radius + self.radii).all(axis=1)

    def take(self, spots: Spots, radius: float) -> None:
        """Keep circles free of later labels."""
        self.centers, self.radii = np.append(self.centers, spots), np.append(self.radii, np.full(len(spots), radius))


class MapLabels(Artist):
    """Lays the labels out whenever the map is drawn, since only then is its size known."""

    def __init__(self, axes: Axes, layers: MapLayers) -> None:
        super().__init__()
        self.set(zorder=4, in_layout=False)
        self.map, self.layers = axes, layers
        centers, colors = layers.centers[:_MOST_NUMBERS], layers.colors[:_MOST_NUMBERS]
        if len(centers):
            x, y = centers[::-1].T
            axes.scatter(x, y, s=16, c=colors[::-1], edgecolors="white", linewidths=0.4, zorder=4.5)
        self.numbers = [
            self._annotation(
                str(rank),
                xy,
                zorder=6,
                bbox={"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": color, "linewidth": 1},
                arrowprops={"arrowstyle": "-", "color": "#555", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2},
            )
            for rank, (xy, color) in enumerate(zip(centers, colors, strict=True), 1)
        ]
        halo = [withStroke(linewidth=2, foreground="white")]
        self.names = [
            self._annotation(name, (0, 0), zorder=5, color="#414a58", path_effects=halo, rotation_mode="anchor")
            for name in layers.names[: 3 * _MOST_NAMES]
        ]

    def _annotation(self, text: str, xy: Any, **style: Any) -> Annotation:
        place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center", "in_layout": False}
        return self.map.annotate(text, xy, (0, 0), size=_SIZE, parse_math=False, **place, **style)

    def draw(self, renderer: Any) -> None:
        """Move each label to a free spot, or hide it. They are drawn after this."""
        per_point = renderer.points_to_pixels(1.0)
        low, high = self.map.bbox.get_points() @ np.array([1, 1j]) / per_point
        room, area = _Room(low, high), (high - low).real * (high - low).imag
        centers = self._spots(self.layers.centers, per_point)
        seen, most = np.flatnonzero(room.holds(centers, 0)), max(int(area / _ROOM_FOR_NUMBER), 10)
        # Where not all fit, the first few leave more of the map to see.
        chosen = seen[seen < len(self.numbers)][
            : most if len(seen) <= min(most, _MOST_NUMBERS) else min(most, _FEW_NUMBERS)
        ]
        room.take(centers[chosen], 2.5)
        for label in (*self.numbers, *self.names):
            label.set_visible(False)
        naming = (street for street, label in enumerate(self.names) if self._place_name(room, street, label, renderer))
        names = min(int(area / _ROOM_FOR_NAME) + 1, _MOST_NAMES)
        first = list(islice(naming, min(names, _FIRST_NAMES)))
        for place in chosen:
            self._place_number(room, centers[place], self.numbers[place])
        for street in (*first, *islice(naming, names - len(first))):
            self.names[street].set_visible(True)

    def _spots(self, xy: Any, per_point: float) -> Spots:
        return np.asarray(self.map.transData.transform(xy) @ np.array([1, 1j]) / per_point)

    def _place_number(self, room: _Room, center: complex, label: Annotation) -> None:
        radius = 4 + 2 * max(len(label.get_text()), 1.5)
        free = room.is_free(center + _OFFSETS, radius)
        if free.any():
            offset = _OFFSETS[free.argmax()]
            label.set(visible=True, position=(offset.real, offset.imag))
            room.take(np.array([center + offset]), radius)

    def _place_name(self, room: _Room, street: int, label: Annotation, renderer: Any) -> bool:
        """Lay a name along a straight stretch of its street, as near to the middle as there is room."""
        per_point, lines = renderer.points_to_pixels(1.0), self.layers.backdrop[self.layers.street == street]
        xy = shapely.get_coordinates(shapely.segmentize(lines, shapely.length(lines).sum() / 200))
        spots = self._spots(xy, per_point)
        half = renderer.get_text_width_height_descent(label.get_text(), label.get_fontproperties(), False)[0]
        half /= 2 * per_point
        inside = np.flatnonzero(room.holds(spots, 0))
        if not len(inside):
            return False
        inside = inside[np.argsort(np.abs(spots[inside] - spots[inside].mean()))]
        for at in inside[:: len(inside) // _TRIES + 1]:
            near = (spots - spots[at])[np.abs(spots - spots[at]) <= half]
            way = np.exp(0.5j * np.angle((near**2).sum()))
            # Beside the line, a name does not hide its color.
            aside = 0.8j * _SIZE * way
            along, letters = near / way, spots[at] + aside + way * np.linspace(-half, half, int(half / 2) + 2)
            is_straight = np.ptp(along.real) >= 1.2 * half and np.abs(along.imag).max() <= _SIZE
            if is_straight and room.is_free(letters, 0.65 * _SIZE).all():
                room.take(letters, 0.65 * _SIZE)
                label.xy = tuple(xy[at])
                label.set(position=(aside.real, aside.imag), rotation=float(np.angle(way, deg=True)))
                return True
        return False
