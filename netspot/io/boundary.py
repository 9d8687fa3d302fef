"""Reading a study area."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import shapely
from pyproj import CRS

from netspot.errors import InputError
from netspot.io.gis import read_layer
from netspot.messages import Message


@dataclass(frozen=True)
class Boundary:
    """One valid polygon or multipolygon, in the CRS that it came in."""

    source: str
    shape: shapely.Geometry
    crs: CRS | None


def read_boundary(source: Any) -> Boundary:
    """Merge the polygons of a file, a GeoDataFrame or a shapely geometry."""
    frame, name = read_layer(gpd.GeoSeries([source]) if isinstance(source, shapely.Geometry) else source, "polygons")
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(frame.geometry.to_numpy())))
    polygons = parts[shapely.area(parts) > 0]
    if not len(polygons):
        raise InputError(Message("{name} has no polygons. --boundary takes the study area as polygons.", name=name))
    return Boundary(name, shapely.force_2d(shapely.union_all(polygons)), frame.crs)
