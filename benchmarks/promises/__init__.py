"""Replaying real years, to set each figure that netspot prints beside what came.

Each module here is named after a method, and has ``promises(bench)``, which yields its rows of the table.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import netspot


class Promise(NamedTuple):
    """A row of the table: what a `method` `promised`, the data that it was `checked_on`, and what `came`."""

    method: str
    promised: str
    checked_on: str
    came: str


class City(NamedTuple):
    """A real city's files, in its `folder` of the data."""

    folder: str
    streets: str
    events: str
    boundary: str | None = None


CITIES = {
    "Seattle": City("seattle", "named_streets.parquet", "collisions_2004_2025.csv.gz", "city_limits.gpkg"),
    "Houston": City("houston", "streets_with_traffic.parquet", "crashes.csv.gz"),
    "Philadelphia": City("philadelphia", "streets.parquet", "shootings.csv.gz"),
    "Cambridge": City("cambridge", "streets.parquet", "crashes.csv.gz"),
    "San Francisco": City("san_francisco", "streets.shp", "incidents.csv"),
}


def path(data: Path, city: str, file: str) -> Path:
    """Return where one of a city's files is."""
    return data / "data" / CITIES[city].folder / file


@cache
def network(data: Path, city: str, **options) -> netspot.Network:
    """Load a city's streets, once for each set of options."""
    files = CITIES[city]
    boundary = files.boundary and path(data, city, files.boundary)
    return netspot.load_network(path(data, city, files.streets), boundary=boundary, **options)


def overlay(data: Path, city: str, **reading) -> netspot.Overlay:
    """Place a city's events on its streets."""
    return network(data, city).overlay(path(data, city, CITIES[city].events), **reading)
