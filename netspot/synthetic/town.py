"""The example town of the manual and the app, as the files that a user would have. It and its crashes are made up.

Most crashes follow the traffic. The others are planted, so that there is something to find.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netspot.synthetic.cities import city

TREES = "Alder Ash Aspen Beech Birch Cedar Cherry Cypress Elm Fir Hazel Holly Juniper Larch Laurel Linden Maple Oak"
TREES += " Pine Poplar Rowan Spruce Walnut Willow"
BIRDS = "Crane Crow Dove Eagle Egret Falcon Finch Gull Hawk Heron Ibis Jay Kite Lark Loon Owl Plover Quail Raven Robin"
BIRDS += " Sparrow Stork Swan Tern Thrush Wren"
ROCKS = "Agate Amber Basalt Beryl Chalk Flint Garnet Granite Jade Jasper Marble Mica Onyx Opal Quartz Ruby Shale Slate"
ROCKS += " Topaz Zircon"
ORDINALS = ["1st", "2nd", "3rd", *(f"{number}th" for number in range(4, 21))]

# Vehicles a day. The other streets have no count in the files.
TRAFFIC = {
    "4th Ave": 9000,
    "10th Ave": 21000,
    "Birch St": 7000,
    "Hazel St": 24000,
    "Maple St": 11000,
    "Granite Ave": 16000,
    "Onyx Ave": 6000,
    "Gull St": 8000,
    "Loon St": 14000,
    "Middle Bridge": 24000,
}
QUIET_TRAFFIC = 700
FIRST_DAY, LAST_DAY = "2019-01-01", "2023-12-31"
SEVERITIES = {"damage": 0.6, "injury": 0.29, "serious": 0.09, "fatal": 0.02}


def town_streets() -> gpd.GeoDataFrame:
    """Return netspot's generated town, with everyday names, and a class and traffic for its main roads."""
    names = {"West Drive": "West Loop", "East Drive": "East Loop"}
    for kind, new_names in {
        "West Avenue": [f"{ordinal} Ave" for ordinal in ORDINALS],
        "West Street": [f"{tree} St" for tree in TREES.split()],
        "East Avenue": [f"{rock} Ave" for rock in ROCKS.split()],
        "East Street": [f"{bird} St" for bird in BIRDS.split()],
        "Bridge": ["South Bridge", "Middle Bridge", "North Bridge"],
    }.items():
        names |= {f"{kind} {number}": name for number, name in enumerate(new_names, start=1)}
    streets = city().streets
    streets["name"] = streets["name"].map(names)
    streets["traffic"] = streets["name"].map(TRAFFIC)
    streets["class"] = np.where(streets["traffic"].notna(), "main", "local")
    return streets


def town_crashes(streets: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return five years of crashes as a police export might have them, with some rows that lack a location."""
    random, roads = np.random.default_rng(0), streets.dissolve("name").geometry

    def near(road: str, cross_street: str, meters: float, lines: gpd.GeoSeries = streets.geometry) -> gpd.GeoSeries:
        return lines.clip(roads[road].intersection(roads[cross_street]).buffer(meters), sort=True)

    def crashes(
        count: int, lines: gpd.GeoSeries, rate: pd.Series | float = 1.0, since: str = FIRST_DAY
    ) -> pd.DataFrame:
        weight = (lines.length * rate).to_numpy()
        line = random.choice(lines.to_numpy(), count, p=weight / weight.sum())
        xy = shapely.get_coordinates(shapely.line_interpolate_point(line, random.random(count), normalized=True))
        table = pd.DataFrame(xy + random.normal(0, 1, xy.shape), columns=["x", "y"])
        kind = random.choice(["vehicle", "bicycle", "pedestrian"], count, p=[0.85, 0.06, 0.09])
        return table.assign(date=random.choice(pd.date_range(since, LAST_DAY), count), kind=kind)

    table = pd.concat(
        [
            crashes(2600, streets.geometry, streets["traffic"].fillna(QUIET_TRAFFIC)),
            # Three dangerous intersections
            crashes(90, near("10th Ave", "Hazel St", 15)),
            crashes(60, near("Granite Ave", "Loon St", 15)),
            crashes(45, near("4th Ave", "Maple St", 15)),
            # A dangerous stretch of one road
            crashes(110, near("Gull St", "Jasper Ave", 250, roads[["Gull St"]])),
            # Quiet streets around a school
            crashes(30, near("7th Ave", "Cherry St", 80)).assign(kind="pedestrian"),
            # A new problem
            crashes(16, near("Marble Ave", "Robin St", 60), since="2023-10-01"),
        ]
    ).sort_values("date", kind="stable", ignore_index=True)

    points = gpd.GeoSeries.from_xy(table["x"], table["y"], crs=streets.crs).to_crs(4326)
    severity = random.choice(list(SEVERITIES), len(table), p=list(SEVERITIES.values()))
    export = pd.DataFrame(
        {
            "case": [f"C{number:05}" for number in range(1, len(table) + 1)],
            "date": table["date"].dt.strftime("%m/%d/%Y"),
            "severity": severity,
            "kind": table["kind"],
            "injuries": np.where(severity == "damage", 0, 1 + random.poisson(0.3, len(table))),
            "lat": points.y.round(6),
            "lon": points.x.round(6),
        }
    )
    unknown = random.choice(len(export), 40, replace=False)
    export.loc[unknown[:30], ["lat", "lon"]] = np.nan
    export.loc[unknown[30:], ["lat", "lon"]] = 0
    return export


def write_town(folder: Path) -> None:
    """Write streets.gpkg, crashes.csv, districts.gpkg, and counts.gpkg, which has the same traffic once more."""
    folder.mkdir(exist_ok=True)
    streets = town_streets()
    streets.to_file(folder / "streets.gpkg")
    counts = streets.dropna(subset="traffic").dissolve("name")[["traffic", "geometry"]]
    counts.rename(columns={"traffic": "AADT"}).to_crs(4326).to_file(folder / "counts.gpkg")
    west, south, east, north = streets.total_bounds
    halves = shapely.box([west, (west + east) / 2], south, [(west + east) / 2, east], north)
    gpd.GeoDataFrame({"name": ["West", "East"]}, geometry=halves, crs=streets.crs).to_file(folder / "districts.gpkg")
    town_crashes(streets).to_csv(folder / "crashes.csv", index=False)
