"""What `near` promises, on San Francisco's real incidents with facilities whose link to them is known."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import netspot
from benchmarks.promises import Promise, network, overlay
from netspot.methods.near.comparing import Counted, CrossK, along_streets
from netspot.methods.near.placing import Facilities
from netspot.methods.near.reading import Read
from netspot.overlay.placing import place_at_random
from netspot.overlay.public import events_of, streets_of
from netspot.significance.settings import checked_settings
from netspot.synthetic.cities import planting_sites, scatter
from netspot.traversal.grounds import GroundList
from netspot.traversal.sampling import random_places

CITY, RADIUS, PLANTED_RADIUS = "San Francisco", 400, 200


def placebos(events):
    """Yield kinds of facility that have nothing to do with the events, and what makes one run's, and its controls."""
    streets = events.streets
    at_rows = GroundList.at(events.places.edge[events.place], events.places.offset[events.place])

    def points(count, random):
        return GroundList.at(*random_places(streets.graph, count, random)), None

    def polygons(random):
        table = place_at_random(streets, 20, int(random.integers(2**32))).rows
        read = Read(table, shapely.buffer(shapely.points(table.x, table.y), 100), np.full(20, ""), None)
        return Facilities.of(read, streets, 100.0, "facility").grounds, None

    def shops(random):
        rows = random.choice(len(events.place), 300, replace=False)
        return at_rows.take(rows[:30]), at_rows.take(rows[30:])

    yield "1 point", 1000, partial(points, 1)
    yield "20 points", 400, partial(points, 20)
    yield "300 points", 200, partial(points, 300)
    yield "20 polygons 200 m across", 200, polygons
    yield "30 of 300 controls, all where incidents are", 400, shops


def alarms(events, runs, make):
    """Run the test without building a result each time, and say how often it was wrong."""
    streets, radii, random = events.streets, np.arange(1, 21) * RADIUS / 20, np.random.default_rng(0)
    count = partial(Counted.of, streets.graph, events.places, radii=radii)
    # The streets' places are those of the default seed, so they are the same in every run.
    along, significant, outside = None, 0, []
    for seed in range(runs):
        facilities, controls = make(random)
        own = count(facilities)
        along = along or count(along_streets(streets, own.edge, 0))
        settings = checked_settings(simulations=199, seed=seed, threads=1)
        compared = CrossK.of(streets, own, count(controls) if controls else along, radii, settings, stacks=not controls)
        table = compared.table()
        significant += compared.p_value() <= settings.alpha
        outside.append((table["pairs"] > table["high"]).mean())
    above = f"{np.mean(outside):.1%} of the counts lay above the range"
    return f"Significant in {significant / runs:.1%} of {runs} runs; {above}"


def planted(bench, seed, guilty, each):
    """Return the result for 20 facilities, of which the first so many get more events."""
    streets, random = network(bench.data, CITY), np.random.default_rng(seed)
    events = events_of(overlay(bench.data, CITY))
    centers, reaches = planting_sites(streets_of(streets), 20, PLANTED_RADIUS, random)
    added = [scatter(streets_of(streets), reach, each, random) for reach in reaches[:guilty]]
    rows = pd.DataFrame(np.vstack([events.xy(events.place), *added]), columns=["x", "y"])
    facilities = gpd.GeoSeries.from_xy(*centers.T, crs=streets.crs)
    return netspot.near(
        streets.overlay(rows, events_crs=streets.crs), facilities, RADIUS, steps=8, threads=bench.threads
    )


def promises(bench):
    events = events_of(overlay(bench.data, CITY))
    says = "Chance gives a link 5% of the time, and a count above its range 2.5%"
    for kind, runs, make in placebos(events):
        yield Promise("`near`", says, f"{CITY}, facilities at random: {kind}", alarms(events, runs, make))

    results = [planted(bench, seed, 20, 40) for seed in range(20)]
    on = f"{CITY}, 40 events added within 200 m of each of 20 facilities, 20 runs"
    rows = pd.DataFrame([result.near.set_index("radius").loc[PLANTED_RADIUS] for result in results])
    true = 1 + 20 * 40 / rows["expected"]
    low, middle, high = np.quantile(rows["ratio"] / true, [0.1, 0.5, 0.9])
    came = f"Said over true ({true.mean():.1f}): median {middle:.2f}, 8 in 10 from {low:.2f} to {high:.2f}"
    yield Promise("`near`", "X times as many events", on, came)
    ends = pd.Series([result.run["holds_to"] or 0 for result in results]).value_counts().sort_index()
    came = ", ".join(f"{f'{end:.0f} m' if end else 'no link'} in {runs}" for end, runs in ends.items())
    yield Promise("`near`", "No excess shows beyond this distance", on, came.capitalize())
    leading = [(planted(bench, seed, 3, 250).hotspots["facility"][:3] < 3).sum() for seed in range(20)]
    on = f"{CITY}, 250 events added near 3 of 20 facilities, 20 runs"
    yield Promise(
        "`near`", "These facilities lead", on, f"{sum(leading)} of the 60 in the first three places were those"
    )
