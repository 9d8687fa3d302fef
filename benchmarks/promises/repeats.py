"""What `repeats` promises, on real events: with their links cut, with known ones added, and in later years."""

import numpy as np
import pandas as pd

import netspot
from benchmarks.promises import Promise, network, overlay
from netspot.overlay.public import events_of
from netspot.traversal.grounds import GroundList, reaches

RUNS = 60


def real(bench, city, **reading):
    """Return a city's events with their `place`, its `x` and `y`, and their `date`."""
    events = events_of(overlay(bench.data, city, **reading))
    x, y = events.xy(events.place).T
    return pd.DataFrame({"place": events.place, "x": x, "y": y, "date": events.rows.dates().values.astype("M8[D]")})


def tested(bench, city, rows, **options):
    streets = network(bench.data, city)
    events = streets.overlay(rows[["x", "y", "date"]], events_crs=streets.crs)
    return netspot.repeats(events, **{"simulations": 199, "top": 1, "threads": bench.threads} | options)


def shuffled(rows, seed):
    """Shuffle the dates within each year. The real hotspots stay, and change abruptly from one year to the next."""
    return rows.assign(
        date=rows.groupby(rows["date"].dt.year)["date"].transform(np.random.default_rng(seed).permutation)
    )


def with_copies(rows, seed):
    """Give each event 1.5 rows on average, as San Francisco does."""
    return rows.loc[rows.index.repeat(np.random.default_rng(seed).geometric(1 / 1.5, len(rows)))]


def dealt(rows, seed):
    """Deal out the days of each place anew, so that the rows of one day stay together."""
    random, dates = np.random.default_rng(seed), np.unique(rows["date"])
    day, place = np.searchsorted(dates, rows["date"]), pd.factorize(rows["place"])[0]
    return rows.assign(date=dates[random.random((place.max() + 1, len(dates))).argsort(axis=1)[place, day]])


def with_repeats(bench, city, rows, share, seed):
    """Follow a share of the events by another within 200 m and 7 days."""
    events, random = events_of(overlay(bench.data, city)), np.random.default_rng(seed)
    first = rows.sample(frac=share, random_state=seed)
    grounds = GroundList.at(events.places.edge[first["place"]], events.places.offset[first["place"]])
    spots = []
    for edge, low, high, _ in reaches(events.streets.graph, events.places, grounds, np.arange(len(first)), 200):
        piece = random.choice(len(edge), p=(high - low) / (high - low).sum())
        spots.append((edge[piece], random.uniform(low[piece], high[piece])))
    x, y = events.streets.shapes.points(*map(np.array, zip(*spots, strict=True))).T
    later = first.assign(x=x, y=y, date=first["date"] + random.integers(1, 8, len(first)).astype("m8[D]"))
    return pd.concat([rows, later[later["date"] <= rows["date"].max()]])


def in_window(result, radius, days):
    """Return the pairs and those expected, up to a distance and so many days."""
    return result.repeats.query(f"radius <= {radius} and days <= {days}")[["pairs", "expected"]].sum()


def promises(bench):
    shootings, incidents = real(bench, "Philadelphia"), real(bench, "San Francisco")
    crashes = real(bench, "Cambridge").dropna()
    for city, on, make, days in (
        ("Philadelphia", "dates shuffled within each year", lambda seed: shuffled(shootings, seed), "7,14,28"),
        (
            "Philadelphia",
            "the same with 1.5 rows an event",
            lambda seed: with_copies(shuffled(shootings, seed), seed),
            "7,14,28",
        ),
        ("Cambridge", "dates shuffled within each year", lambda seed: shuffled(crashes, seed), "7,14,28"),
        (
            "San Francisco",
            "real bundles of rows, each place's days dealt anew",
            lambda seed: dealt(incidents, seed),
            "2,4,7",
        ),
    ):
        alarms = sum(
            tested(bench, city, make(seed), days=days, seed=seed).run["p_value"] <= 0.05 for seed in range(RUNS)
        )
        came = f"Significant in {alarms} of {RUNS} runs"
        yield Promise("`repeats`", "Chance, drift or copies give repeats at most 5% of the time", f"{city}, {on}", came)

    windows, kept, by_chance = [], [], []
    for seed in range(20):
        plain = shuffled(shootings, seed)
        rows = with_repeats(bench, "Philadelphia", plain, 0.025, seed)
        result = tested(bench, "Philadelphia", rows, seed=seed)
        pairs, expected = in_window(result, 200, 7)
        windows.append(result.run["window"] and (result.run["window"]["radius"], result.run["window"]["days"]))
        innocent = pairs - (len(rows) - len(plain))
        kept.append((pairs / expected, pairs / innocent))
        by_chance.append((expected / pairs, innocent / pairs))
    on = "Philadelphia, shuffled, then 1 shooting in 40 followed within 200 m and 7 days, 20 runs"
    came = "That window in {} runs. It said {:.2f} times, and the truth was {:.2f}"
    says = "For so many days, the risk within a distance is X times the usual"
    yield Promise("`repeats`", says, on, came.format(windows.count((200, 7)), *np.mean(kept, axis=0)))
    came = "It said {:.0%}, and {:.0%} were".format(*np.mean(by_chance, axis=0))
    yield Promise("`repeats`", "Chance alone would give X% of the pairs that link the chains", on, came)

    for city, cut in (("Philadelphia", 2019), ("Houston", 2021), ("Cambridge", 2013), ("Seattle", 2015)):
        before, after = (
            netspot.repeats(overlay(bench.data, city, **period), top=1, threads=bench.threads)
            for period in ({"until": cut - 1}, {"since": cut})
        )
        came = f"No repeats before (p = {before.run['p_value']:.2g}); after, p = {after.run['p_value']:.2g}"
        if window := before.run["window"]:
            if window["days"] not in after.run["parameters"]["days"]:
                after = netspot.repeats(overlay(bench.data, city, since=cut), days=[window["days"], 28], top=1)
            pairs, expected = in_window(after, window["radius"], window["days"])
            came = "Within {radius:.0f} m and {days} days it said {ratio:.2f} times".format(**window)
            came += f"; then came {pairs / expected:.2f}"
        yield Promise(
            "`repeats`", "The streets in a window have that risk", f"{city}, before {cut} and from then on", came
        )
