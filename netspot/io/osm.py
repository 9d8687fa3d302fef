"""Streets from OpenStreetMap: an extract in XML or PBF, an answer of Overpass, or Overture's segments."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from xml.parsers import expat

import geopandas as gpd
import numpy as np
import osmium
import pandas as pd
import shapely

from netspot.errors import InputError
from netspot.io.columns import plain
from netspot.io.gis import open_unpacked
from netspot.io.limits import MOST_LINES, check_size
from netspot.messages import Message
from netspot.runtime.parallel import thread_count

_NO_STREET = "abandoned|construction|no|planned|platform|proposed|raceway|razed|rest_area|services"
_NOT_FOR_WHEELS = "bus_guideway|corridor|elevator|escalator|footway|steps"
_SIDEWALKS = ("sidewalk", "sidewalk:both", "sidewalk:left", "sidewalk:right")

# For each network type, what rules a way out if it is found in a tag's value. These are the filters of OSMnx 2.1,
# so that a file gives the streets that a download does.
_EXCLUDED = {
    "drive": {
        "highway": f"{_NO_STREET}|{_NOT_FOR_WHEELS}|bridleway|cycleway|path|pedestrian|service|track",
        "access": "private",
        "motor_vehicle": "no",
        "motorcar": "no",
        "service": "alley|driveway|emergency_access|parking|private",
    },
    "walk": {
        "highway": f"{_NO_STREET}|bus_guideway|cycleway|motor",
        "access": "private",
        "foot": "no",
        "service": "private",
        **dict.fromkeys(_SIDEWALKS, "separate"),
    },
    "bike": {
        "highway": f"{_NO_STREET}|{_NOT_FOR_WHEELS}|motor",
        "access": "private",
        "bicycle": "no",
        "service": "private",
    },
    "all": {"highway": _NO_STREET},
}
_BLOCK_BYTES, _OVERLAP_BYTES = 1 << 24, 4096

Position: TypeAlias = tuple[float, float]
# A way's id and tags, and the position of each of its nodes where it is known.
Way: TypeAlias = tuple[int | None, Any, Iterable[Position | None]]


class _CutShort(Exception):
    """Holds the remark with which Overpass broke off its answer."""


class _Marks(NamedTuple):
    """What osmium does not tell of an XML file: the `deleted` ways, and whether ways hold their nodes' positions."""

    deleted: frozenset[int] = frozenset()
    has_geometry: bool = False


def read_osm(path: Path, source: str, form: str, network_type: str, columns: Sequence[str]) -> gpd.GeoDataFrame:
    """Return the ways of a network type, with their ids, names and classes, and these tags as `columns`.

    `form` is osm, osm.gz, osm.bz2, pbf or json. Messages call the file `source`. A way is broken where the file lacks
    one of its nodes.
    """
    wanted = list(
        dict.fromkeys(["name", "ref", "highway", *(tag for tag in columns if plain(tag) not in ("osmid", "id"))])
    )
    rows, lines, streets = [], [], 0
    try:
        for number, tags, positions in _json_ways(path) if form == "json" else _osmium_ways(path, form):
            if _is_street(tags, network_type):
                streets += 1
                for run in _located_runs(positions):
                    rows.append([number, *(tags.get(tag) or tags.get(tag.lower()) for tag in wanted)])
                    lines.append(shapely.LineString(run))
                check_size(source, len(lines), MOST_LINES, "streets or more")
    except _CutShort as remark:
        raise InputError(
            f"{source} is incomplete: Overpass stopped with the remark {str(remark)[:200]!r}. Export it again, with a "
            "smaller area or a longer [timeout:]."
        ) from None
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, EOFError, expat.ExpatError, osmium.InvalidLocationError) as error:
        raise InputError(f"{source} cannot be read as OpenStreetMap data: {error}") from None
    if streets and not lines:
        raise InputError(
            f"{source} has streets, but not their nodes' positions. End the Overpass query with: out geom;"
        )
    if not lines:
        raise _none_of_type(source, network_type)
    table = pd.DataFrame(rows, columns=["osmid", *wanted]).set_index("osmid", drop=False).rename_axis("id")
    return gpd.GeoDataFrame(table, geometry=np.array(lines), crs=4326)


def overture_roads(segments: gpd.GeoDataFrame, source: str, network_type: str) -> gpd.GeoDataFrame:
    """Return those of Overture's segments that are roads of a network type. Its classes are OpenStreetMap's."""
    # What Overture calls unknown is a road in OpenStreetMap.
    classes = [kind for kind in segments["class"].dropna().unique() if kind != "unknown"]
    excluded = [kind for kind in classes if not _is_street({"highway": kind}, network_type)]
    roads = segments[segments["subtype"].isin(["road"]) & ~segments["class"].isin(excluded)]
    if not len(roads):
        raise _none_of_type(source, network_type)
    return roads


def _none_of_type(source: object, network_type: str) -> InputError:
    advice = "Give a file that has streets." if network_type == "all" else Message("Try --network-type=all.")
    return InputError(f"{source} has no lines of the network type {network_type}. " + advice)


def _is_street(tags: Any, network_type: str) -> bool:
    excluded = {"area": "yes", **_EXCLUDED[network_type]}
    return not any(re.search(words, value) for key, words in excluded.items() if (value := tags.get(key)))


def _located_runs(positions: Iterable[Position | None]) -> list[list[Position]]:
    runs: list[list[Position]] = [[]]
    for position in positions:
        if position is None:
            runs.append([])
        else:
            runs[-1].append(position)
    return [run for run in runs if len(run) > 1]


def _osmium_ways(path: Path, form: str) -> Iterator[Way]:
    """Yield the highways, each valid only until the next is asked for."""
    file, marks = osmium.io.File(str(path), form), _Marks() if form == "pbf" else _marks(path)
    ways: Any = osmium.FileProcessor(file, osmium.osm.WAY, **_pool()).with_filter(osmium.filter.KeyFilter("highway"))
    if not marks.has_geometry:
        # The nodes get a pass of their own, since Overpass writes them after the ways.
        index = osmium.index.create_map("flex_mem")
        locations = osmium.NodeLocationsForWays(index)
        locations.ignore_errors()
        with osmium.io.Reader(file, osmium.osm.NODE, **_pool()) as nodes:
            osmium.apply(nodes, locations)
        ways = ways.with_filter(locations)
    others = cache(partial(_nodes, file, every=marks.has_geometry))
    for way in ways:
        if way.visible and way.id not in marks.deleted:
            yield way.id, way.tags, (_position(node, others, marks.has_geometry) for node in way.nodes)


def _pool() -> dict[str, Any]:
    """Return the keyword that limits a reader's threads. Older releases of osmium have none."""
    return {"thread_pool": osmium.io.ThreadPool(thread_count(None))} if hasattr(osmium.io, "ThreadPool") else {}


def _position(node: Any, others: Callable[[], Mapping[int, Position]], every: bool) -> Position | None:
    if node.location.valid():
        return node.lon, node.lat
    return others().get(node.ref) if every or node.ref < 0 else None


def _nodes(file: Any, *, every: bool) -> dict[int, Position]:
    """Return `every` node, or those with negative ids, which editors give to new ones and osmium's index leaves out."""
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE, **_pool())
    return {node.id: (node.lon, node.lat) for node in nodes if (every or node.id < 0) and node.location.valid()}


def _marks(path: Path) -> _Marks:
    """Look through an XML file, and refuse one that Overpass has cut short."""
    has_deletions = has_geometry = False
    with open_unpacked(path) as file:
        text = b""
        while block := file.read(_BLOCK_BYTES):
            text = text[-_OVERLAP_BYTES:] + block
            has_deletions |= b'action="delete"' in text or b"action='delete'" in text
            has_geometry |= re.search(rb"<nd [^>]*lat=", text) is not None
            for remark in re.findall(rb"<remark>([^<]*)<", text):
                _check_remark(remark.decode(errors="replace"))
    return _Marks(_deleted_ways(path) if has_deletions else frozenset(), has_geometry)


def _deleted_ways(path: Path) -> frozenset[int]:
    """Return the ways that an editor such as JOSM has marked as deleted."""
    deleted = set()

    def note(element: str, attributes: dict[str, str]) -> None:
        if element == "way" and attributes.get("action") == "delete":
            deleted.add(int(attributes.get("id", 0)))

    parser = expat.ParserCreate()
    parser.StartElementHandler = note
    with open_unpacked(path) as file:
        parser.ParseFile(file)
    return frozenset(deleted)


def _check_remark(remark: str) -> None:
    if "runtime error" in remark:
        raise _CutShort(remark.strip())


def _json_ways(path: Path) -> list[Way]:
    """Return the highways of an answer of Overpass in JSON."""
    with open_unpacked(path) as file:
        answer = json.load(file)
    try:
        _check_remark(answer.get("remark", ""))
        nodes = {node["id"]: node for node in answer["elements"] if node["type"] == "node" and "lon" in node}
        ways = [way for way in answer["elements"] if way["type"] == "way" and "highway" in way.get("tags", ())]
        places = [way.get("geometry") or map(nodes.get, way.get("nodes", ())) for way in ways]
        return [
            (
                way.get("id"),
                {key: str(value) for key, value in way["tags"].items()},
                [at and (float(at["lon"]), float(at["lat"])) for at in run],
            )
            for way, run in zip(ways, places, strict=True)
        ]
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"its elements are not as Overpass writes them ({error})") from None
