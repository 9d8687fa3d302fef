"""Writing the files of a result side by side.

Arrow leaves Python's lock free, but the page, the workbook and GDAL hold it. So a large GeoPackage is left to a helper
process, and the tables are written by whichever thread is free.
"""

import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa

from netspot.io import geopackage
from netspot.io.exports import as_arrow, as_layer, hidden_folder, write_chunks, write_csv, write_geojson, write_parquet
from netspot.results.findings import Findings
from netspot.results.folder.manifest import stored_name
from netspot.results.row_tables import RowTable
from netspot.results.view import Role
from netspot.runtime.helper import Helper, helper_with
from netspot.runtime.parallel import side_by_side, thread_count

# More rows of events than this take longest, and are written on all threads.
_MANY_ROWS = 1_000_000
# GDAL writes fewer features than this sooner than a helper has started.
_MANY_FEATURES = 25_000


def write_files(findings: Findings, names: list[str], folder: Path, draw: Callable[[Path], None]) -> None:
    """Write the store and the named exports. `draw` writes or styles those for people."""
    tables, package = findings.tables, next((folder / name for name in names if name.endswith(".gpkg")), None)
    layers = ["hotspots", *(name for name, look in findings.view.looks.items() if look.as_layer)]
    features = sum(len(table) for name, table in tables.items() if name in layers and not isinstance(table, RowTable))
    is_long = findings.run["events"]["read"] > _MANY_ROWS
    long = {name: table for name, table in tables.items() if is_long and isinstance(table, RowTable)}
    waiting = iter([(name, table) for name, table in tables.items() if name not in long])

    def for_people() -> None:
        _write_for_people(findings, names, folder, draw)
        _write_tables(waiting, stored, names, folder)

    def by_helper() -> bool:
        is_done = helper is not None and package is not None and _helped(helper, _layers(findings, stored), package)
        _write_tables(waiting, stored, names, folder)
        return is_done

    with _helper_for(features if package else 0) as helper:
        _write_tables(long.items(), {}, names, folder)
        stored = {name: as_arrow(tables[name]) for name in layers}
        _, is_done = side_by_side(for_people, by_helper)
    if package is not None:
        if not is_done:
            geopackage.write_geopackage(_layers(findings, stored), package)
        draw(package)


def _write_tables(
    tables: Iterable[tuple[str, pd.DataFrame | RowTable]],
    stored: Mapping[str, pa.Table],
    names: list[str],
    folder: Path,
) -> None:
    """Write each table to the store and to its exports. Some are `stored` already in memory."""
    for name, table in tables:
        parquet, csv = folder / stored_name(name), folder / f"{name}.csv" if f"{name}.csv" in names else None
        if isinstance(table, RowTable):
            write_chunks(table.chunks(), parquet, csv)
        else:
            write_parquet(stored.get(name, table), parquet)
            if csv is not None:
                write_csv(table.drop(columns="geometry", errors="ignore"), csv)
        if f"{name}.parquet" in names:
            shutil.copyfile(parquet, folder / f"{name}.parquet")


def _write_for_people(findings: Findings, names: list[str], folder: Path, draw: Callable[[Path], None]) -> None:
    for name in names:
        if name.endswith(".geojson"):
            _write_geojson(findings, folder / name)
        elif not name.endswith((".csv", ".parquet", ".gpkg")):
            draw(folder / name)


def _helper_for(features: int) -> AbstractContextManager[Helper | None]:
    is_worthwhile = features >= _MANY_FEATURES and thread_count(None) > 1
    return helper_with(geopackage.__name__, geopackage.UNNEEDED) if is_worthwhile else nullcontext()


def _helped(helper: Helper, layers: Mapping[str, geopackage.FeatureTable], path: Path) -> bool:
    """Have a helper write under a name of its own, so that one which outlives a killed run can spoil no other."""
    with hidden_folder(path.parent) as own:
        if is_done := helper.does(partial(geopackage.write_geopackage, layers, own / path.name)):
            (own / path.name).rename(path)
    return is_done


def _layers(findings: Findings, stored: Mapping[str, pa.Table]) -> dict[str, geopackage.FeatureTable]:
    hotspots = findings.hotspots
    centers = hotspots.set_geometry(gpd.points_from_xy(hotspots.x, hotspots.y, crs=hotspots.crs))
    return {
        "hotspots": as_layer(stored["hotspots"], "MultiPolygon" if findings.is_planar else "MultiLineString"),
        "centers": as_layer(as_arrow(centers), "Point"),
        **{name: as_layer(table) for name, table in stored.items() if name != "hotspots"},
    }


def _write_geojson(findings: Findings, path: Path) -> None:
    """GeoJSON holds one layer. Where there is no list, that is the one on the map."""
    mapped = [] if findings.view.lists_places else findings.named(Role.SHADED)
    write_geojson(mapped[0] if mapped else "hotspots", findings.parts[mapped[0]] if mapped else findings.hotspots, path)
