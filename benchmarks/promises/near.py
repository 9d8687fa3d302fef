"""What `near` promises, on San Francisco's real incidents with facilities whose link to them is known."""

import geopandas as gpd
import numpy as np
import pandas as pd

import netspot
from benchmarks.harness import uniform_points
from benchmarks.promises import Promise, network, overlay
from netspot.overlay.public import events_of, streets_of
from netspot.synthetic.cities import planting_sites, scatter

CITY, RADIUS, PLANTED_RADIUS = "San Francisco", 400, 200


def points(streets, count, seed):
    return gpd.GeoSeries.from_xy(*uniform_points(streets, count + 1, seed)[:count].to_numpy().T, crs=streets.crs)


def placebos(bench):
    """Yield facilities that have nothing to do with the events: their kind, the runs, and what makes one run's."""
    streets, events = network(bench.data, CITY), events_of(overlay(bench.data, CITY))
    busy = gpd.GeoSeries.from_xy(*events.xy(events.place).T, crs=streets.crs)

    def among_shops(seed):
        shops = busy.sample(300, random_state=seed)
        return shops[:30], shops

    yield "20 points along the streets", 300, lambda seed: (points(streets, 20, seed), None)
    yield "1 point", 100, lambda seed: (points(streets, 1, seed), None)
    yield "300 points", 100, lambda seed: (points(streets, 300, seed), None)
    yield "20 polygons 200 m across", 100, lambda seed: (points(streets, 20, seed).buffer(100), None)
    yield "30 of 300 controls, all where incidents are", 200, among_shops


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
    events = overlay(bench.data, CITY)
    for kind, runs, make in placebos(bench):
        alarms, outside = 0, []
        for seed in range(runs):
            facilities, controls = make(seed)
            options = {"controls": controls, "simulations": 199, "seed": seed, "top": 1, "threads": bench.threads}
            result = netspot.near(events, facilities, RADIUS, **options)
            alarms += result.run["p_value"] <= 0.05
            outside.append(1 - result.near["pairs"].between(result.near["low"], result.near["high"]).mean())
        came = f"Significant in {alarms} of {runs} runs ({alarms / runs:.1%}); "
        came += f"{np.mean(outside):.1%} of the counts lay outside the range"
        yield Promise(
            "`near`",
            "Chance gives a link, or a count outside its range, 5% of the time",
            f"{CITY}, at random: {kind}",
            came,
        )

    results = [planted(bench, seed, 20, 40) for seed in range(30)]
    on = f"{CITY}, 40 events added within 200 m of each of 20 facilities, 30 runs"
    rows = pd.DataFrame([result.near.set_index("radius").loc[PLANTED_RADIUS] for result in results])
    true = 1 + 20 * 40 / rows["expected"]
    low, middle, high = np.quantile(rows["ratio"] / true, [0.1, 0.5, 0.9])
    came = f"Said over true ({true.mean():.1f}): median {middle:.2f}, 8 in 10 from {low:.2f} to {high:.2f}"
    yield Promise("`near`", "X times as many events", on, came)
    ends = pd.Series([result.run["holds_to"] or 0 for result in results]).value_counts().sort_index()
    came = ", ".join(f"{f'{end:.0f} m' if end else 'no link'} in {runs}" for end, runs in ends.items())
    yield Promise("`near`", "No excess shows beyond this distance", on, came.capitalize())
    leading = [(planted(bench, seed, 3, 250).hotspots["facility"][:3] < 3).sum() for seed in range(30)]
    on = f"{CITY}, 250 events added near 3 of 20 facilities, 30 runs"
    yield Promise(
        "`near`", "These facilities lead", on, f"{sum(leading)} of the 90 in the first three places were those"
    )
