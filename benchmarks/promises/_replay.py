"""Real cities' events with their sites, cut into the years that make a list and those that judge it."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import netspot
from benchmarks import promises
from netspot.overlay.public import events_of

TARGETS = {
    ("Seattle", "serious"): ["SEVERITYDESC=Serious Injury Collision", "SEVERITYDESC=Fatality Collision"],
    ("Seattle", "pedestrian"): "COLLISIONTYPE=Pedestrian",
    ("Seattle", "cyclist"): "COLLISIONTYPE=Cycles",
    ("Houston", "severe"): "severe=1",
    ("Houston", "pedestrian"): "ped=1",
    ("Philadelphia", "fatal"): "fatal=1",
    ("Cambridge", "cyclist"): ["Object 2=Bicycle", "Object 2=CYCLIST"],
}


class Split(NamedTuple):
    """A list of a city's `target`, or of all events, made from the years `since` up to `cut` and judged up to `end`."""

    city: str
    target: str | None
    since: int
    cut: int
    end: int


@cache
def events(data: Path, city: str, target: str | None) -> pd.DataFrame:
    """Return the `x`, `y`, `date`, `target` and `site_id` of a city's events, in the CRS of its network."""
    overlay = promises.overlay(data, city, target=TARGETS.get((city, target)))
    placed, ranked = events_of(overlay), netspot.rank(overlay)
    frame = pd.DataFrame(placed.xy(placed.place), columns=["x", "y"])
    site_id = ranked.sites.site_id.to_numpy()[ranked.events.site - 1]
    return frame.assign(date=placed.rows.dates().values, target=placed.rows.targets > 0, site_id=site_id)


def between(data: Path, split: Split, first: int, end: int) -> pd.DataFrame:
    """Return the events from the start of one year to that of another."""
    frame = events(data, split.city, split.target)
    return frame[frame.date.dt.year.between(first, end - 1)]


def overlay(data: Path, split: Split, frame: pd.DataFrame, **streets) -> netspot.Overlay:
    """Place some of a split's events."""
    network = promises.network(data, split.city, **streets)
    return network.overlay(frame, events_crs=network.crs, target=split.target and frame.target.to_numpy())


def later_counts(data: Path, split: Split, sites: pd.DataFrame, end: int) -> np.ndarray:
    """Return the target events per year at each site, from the cut up to a year."""
    later = between(data, split, split.cut, end)
    counts = later.site_id[later.target].value_counts().reindex(sites.site_id, fill_value=0)
    return counts.to_numpy() / (end - split.cut)


def spread(values, form: str = ".2f") -> str:
    """Write the median of some figures, with their range."""
    return f"{np.median(values):{form}} ({np.min(values):{form}} to {np.max(values):{form}})"
