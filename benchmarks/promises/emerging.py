"""`emerging`, run day after day and month after month on real years."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
import shapely

import netspot
import planar
from benchmarks.harness import plant
from benchmarks.promises import Promise, network, overlay
from netspot.io.crs import transform
from netspot.overlay.public import events_of

RADIUS, SIMULATIONS = 500, 127
REPLAYED = ("Philadelphia", "Houston", "Seattle", "Cambridge")
RUNS, OUTBREAKS = 30, 20
LISTED = 5


@cache
def dated(data, city):
    """Return a city's events on its streets, in meters, with their days."""
    events = events_of(overlay(data, city))
    x, y = transform(events.rows.x, events.rows.y, events.rows.crs, events.streets.crs)
    return pd.DataFrame({"x": x, "y": y, "date": events.rows.dates().values.astype("M8[D]")})


def on_streets(bench, city, events, **options):
    streets = network(bench.data, city)
    placed = streets.overlay(events, events_crs=streets.crs)
    return netspot.emerging(placed, RADIUS, **options, simulations=SIMULATIONS, threads=bench.threads)


def in_plane(bench, events, radius=RADIUS, **options):
    return planar.emerging(events, radius, **options, simulations=SIMULATIONS, events_crs="none", threads=bench.threads)


def daily_job(bench):
    events = dated(bench.data, "San Francisco")
    days = pd.date_range("2018-12-14", "2018-12-31")
    for where, scan in (("streets", partial(on_streets, bench, "San Francisco")), ("plane", partial(in_plane, bench))):
        default, every = (
            sum(scan(events[events.date <= day], every_row=every_row, top=1).run["found"] for day in days)
            for every_row in (False, True)
        )
        yield Promise(
            "`emerging`",
            "A false alarm on 1 day in 20",
            f"San Francisco ({where}), each of {len(days)} days",
            f"Alarms on {default}; with `--every-row` on {every}",
        )


def touches(result, shape):
    return bool(shapely.dwithin(result.hotspots.geometry.to_numpy(), shape, 0.01).any())


def small_outbreaks(bench):
    events, found = dated(bench.data, "San Francisco"), 0
    for seed in range(OUTBREAKS):
        last = pd.Timestamp("2018-12-31") - pd.Timedelta(days=seed % 10)
        added, shapes = plant(network(bench.data, "San Francisco"), 1, 150.0, seed, each=8)
        added["date"] = last - pd.to_timedelta(np.arange(8) % 3, "D")
        found += touches(on_streets(bench, "San Francisco", pd.concat([events[events.date <= last], added])), shapes[0])
    checked = f"San Francisco, {OUTBREAKS} times with 8 events added over 3 days within 150 m"
    yield Promise("`emerging`", "Small outbreaks are found", checked, f"{found} were")


def postcodes(bench):
    """Move real events to the middles of large squares, as if only their postcode were known."""
    for city, side, daily in (("Seattle", 2000, 3), ("San Francisco", 1000, 10)):
        events, found, alarms = dated(bench.data, city), [], []
        events = events.assign(x=events.x // side * side, y=events.y // side * side)
        ends = pd.date_range(end=events.date.max(), periods=OUTBREAKS, freq="D" if city == "San Francisco" else "100D")
        for seed, last in enumerate(ends):
            usual = events[events.date.between(last - pd.Timedelta(days=180), last)]
            code = usual[["x", "y"]].drop_duplicates().sort_values(["x", "y"]).sample(random_state=seed)
            added = pd.concat([code.assign(date=last - pd.Timedelta(days=ago)) for ago in range(3)] * daily)
            scan, point = partial(in_plane, bench, radius=0), shapely.Point(code.iloc[0])
            found.append([touches(scan(pd.concat([usual, added]), every_row=every), point) for every in (False, True)])
            alarms.append([scan(usual, every_row=every).run["found"] for every in (False, True)])
        found, alarms = np.sum(found, axis=0), np.sum(alarms, axis=0)
        yield Promise(
            "`emerging`",
            "Cases by postcode keep their power",
            f"{city} on squares of {side // 1000} km, {OUTBREAKS} times with {daily} a day added for 3 days",
            f"{found[0]} found, and {alarms[0]} alarms without them; with `--every-row` {found[1]} and {alarms[1]}",
        )


def replay(bench, city, step):
    """Return the strongest rises at dates across a city's years, by day against a year and by month against all.

    Each has the events that came on its ground in the next three months, and those that its earlier share foretold.
    """
    events, lists = dated(bench.data, city), []
    quarter, year = pd.Timedelta(days=91), pd.Timedelta(days=365)
    ends = pd.date_range(events.date.min() + 2 * year, events.date.max() - quarter, freq="D" if step == "1d" else "ME")
    for last in ends[np.linspace(0, len(ends) - 1, RUNS).astype(int)]:
        known = events[events.date.between(last - year if step == "1d" else events.date.min(), last)]
        spots = in_plane(bench, known, 300, step=step, alpha=1, top=1 if step == "1d" else LISTED).hotspots
        later = events[(events.date > last) & (events.date <= last + quarter)]
        came, usual = [], []
        for spot in spots.itertuples():
            before = known[known.date < spot.start]
            now, then = (np.hypot(part.x - spot.x, part.y - spot.y) <= spot.radius + 1e-6 for part in (later, before))
            came.append(now.sum())
            usual.append(then.mean() * len(later))
        lists.append(pd.DataFrame(spots).assign(city=city, came=came, usual=usual))
    return pd.concat(lists)


def recurrences(spots, step, days):
    first, runs = spots[spots["rank"] == 1], f"{RUNS} runs by {step} in each of {', '.join(REPLAYED)}"
    for steps in (20, 100, 1000):
        adjusted, pure = ((first[f"{kind}recurrence_days"] >= steps * days).sum() for kind in ("adjusted_", ""))
        yield Promise(
            "`emerging`",
            f"Chance gives this once in {steps:,} {step}s or more: {len(first) / steps:.2g} of {len(first)} runs",
            runs if steps == 20 else "The same",
            f"{adjusted}; without the allowance for drift, {pure}",
        )


def lately(spots):
    found = spots[spots.p_value <= 0.05]
    age, quiet = ((pd.to_datetime(found.end) - pd.to_datetime(found[day])).dt.days for day in ("start", "last_event"))
    yield Promise(
        "`emerging`",
        "Events have lately risen",
        f"The {len(found)} significant rises of those runs by month",
        f"The median one began {age.median():.0f} days before; the longest without an event was {quiet.max()} days",
    )


def over(spots):
    def after(part):
        return f"{part.came.sum() / part.usual.sum():.1f} times their usual events ({len(part)} rises)"

    yield Promise(
        "`emerging`",
        "The rise seems over",
        f"The {LISTED} strongest rises of each run by month, in the next 3 months",
        f"{after(spots[spots.seems_over])}; the others had {after(spots[~spots.seems_over])}",
    )


def promises(bench) -> Iterator[Promise]:
    yield from daily_job(bench)
    yield from small_outbreaks(bench)
    yield from postcodes(bench)
    daily, monthly = (pd.concat([replay(bench, city, step) for city in REPLAYED]) for step in ("1d", "1mo"))
    yield from recurrences(daily, "day", 1)
    yield from recurrences(monthly, "month", 365.25 / 12)
    yield from lately(monthly)
    yield from over(monthly)
