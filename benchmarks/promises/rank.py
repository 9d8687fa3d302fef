"""What `rank` promises, against the years that followed."""

import numpy as np
import pandas as pd

import netspot
from benchmarks.promises import Promise, _replay, path
from benchmarks.promises._replay import Split, between, later_counts, spread
from netspot.results.public import findings_of


def _splits(city, targets, *years):
    return [Split(city, target, *cut) for target in targets for cut in years]


# The model's constants were chosen on the first group. The second was held out until they were fixed.
DESIGN = [
    *_splits("Seattle", [None, "serious"], (2004, 2009, 2012), (2010, 2015, 2020), (2004, 2022, 2025)),
    *_splits("Seattle", [None, "serious"], (2014, 2019, 2022), (2019, 2022, 2025)),
    *_splits("Houston", [None, "severe"], (2016, 2021, 2026), (2016, 2019, 2022), (2018, 2023, 2026)),
    *_splits("Philadelphia", [None, "fatal"], (2015, 2018, 2021)),
]
HELD_OUT = [
    *_splits("Cambridge", [None, "cyclist"], (2010, 2013, 2016), (2010, 2012, 2015), (2011, 2014, 2016)),
    *_splits("Seattle", [None, "cyclist"], (2006, 2011, 2014), (2007, 2017, 2020), (2020, 2023, 2025)),
    *_splits("Houston", [None, "pedestrian"], (2017, 2022, 2025), (2020, 2023, 2026)),
    *_splits("Philadelphia", [None, "fatal"], (2016, 2019, 2021)),
]


def judged(data, split):
    """Return the figures of one split."""
    earlier = _replay.overlay(data, split, between(data, split, split.since, split.cut))
    result = netspot.rank(earlier)
    sites = result.sites.assign(came=later_counts(data, split, result.sites, split.end))
    next_year = later_counts(data, split, sites, split.cut + 1)
    ratio = sites.predicted.sum() / sites.came.sum()

    def kept(listed):
        return ratio * listed.came.sum() / listed.predicted.sum()

    top, by_excess = sites.nlargest(100, "predicted"), sites.nlargest(100, "excess")
    by_counts = sites.sample(frac=1, random_state=0).nlargest(100, "n")
    moving = sites[sites.trend != ""]
    return {
        "rare": split.target is not None,
        "top 20": kept(top[:20]),
        "top 100": kept(top),
        "5%": kept(sites[: len(result.hotspots)]),
        "total": 1 / ratio,
        "average": sites.came.sum() / result.run["predicted"]["past"],
        "says trend": "over the years" in str(findings_of(result).view.finding),
        "covered": top.came.between(top.low, top.high).mean(),
        "next year": pd.Series(next_year[top.index], top.index).between(top.low, top.high).mean(),
        "over counts 20": top.came[:20].sum() / max(by_counts.came[:20].sum(), 0.2),
        "over counts 100": top.came.sum() / by_counts.came.sum(),
        "excess": (ratio * by_excess.came - by_excess.typical).sum() / by_excess.excess.sum(),
        "trends": len(moving) * (split.target is None),
        "stayed": (split.target is None)
        * ((moving.came / sites.came.sum() > moving.n / sites.n.sum()) == (moving.trend == "rising")).sum(),
    }


def firmness(data, split, top):
    """Return how many places a list from the odd days says would come again, and how many the even days give."""
    frame = between(data, split, split.since, split.cut)
    is_odd = frame.date.to_numpy().astype("M8[D]").astype(int) % 2 == 1
    odd, even = (netspot.rank(_replay.overlay(data, split, frame[half]), top=top) for half in (is_odd, ~is_odd))
    said = np.mean([result.run["firmness"]["kept"] for result in (odd, even)])
    return said, odd.hotspots.site_id.isin(even.hotspots.site_id).sum()


def excess_with_traffic(data, split, **traffic):
    """Return the excess that came over that which a top 100 promised, and over that of the top 100 by rate."""
    frame = between(data, split, split.since, split.cut)
    sites = netspot.rank(_replay.overlay(data, split, frame, **traffic)).sites
    came = later_counts(data, split, sites, split.end)
    sites["came"] = came * sites.predicted.sum() / came.sum() - sites.typical
    top = sites.nlargest(100, "excess")
    return f"{top.came.sum() / top.excess.sum():.2f}", f"{top.came.sum() / sites.came[:100].sum():.2f}"


def promises(bench):
    data = bench.data
    groups = {"design": DESIGN, "held-out": HELD_OUT}
    table = pd.DataFrame([{"group": name, **judged(data, split)} for name in groups for split in groups[name]])
    for (group, rare), rows in table.groupby(["group", "rare"]):
        lists = "; ".join(f"{name}: {spread(rows[name])}" for name in ("top 20", "top 100", "5%"))
        on = f"{len(rows)} {group} splits, {'a rare target' if rare else 'all events'}"
        yield Promise("`rank`", "The list can be expected to have X%", on, f"Came over promised. {lists}")
    for rare, rows in table.groupby("rare"):
        on = f"{len(rows)} splits, {'a rare target' if rare else 'all events'}"
        covered = f"{spread(rows.covered, '.0%')} of a top 100; the next year alone, {spread(rows['next year'], '.0%')}"
        yield Promise("`rank`", "`low` to `high` holds the coming years 9 times in 10", on, covered)
        yield Promise("`rank`", "So many events a year in all", on, f"Came over promised: {spread(rows.total)}")
        more = f"Top 20: {spread(rows['over counts 20'])}; top 100: {spread(rows['over counts 100'])}"
        yield Promise("`rank --top`", "These places have the most to expect", on, f"Over plain counts. {more}")
        excess = f"Came over promised, for a top 100: {spread(rows.excess)}"
        yield Promise("`rank --order excess`", "So many more than similar sites", on, excess)
    trending = table[table["says trend"]]
    came = f"Came over promised: {spread(trending.total)}; over the period's average: {spread(trending.average)}"
    yield Promise("`rank`", "The predictions follow the last years", f"The {len(trending)} splits that say so", came)
    stayed = f"{table.stayed.sum() / table.trends.sum():.0%} stayed on that side of their past share"
    yield Promise("`rank`", "A site is rising or falling", f"{table.trends.sum()} such sites, all events", stayed)
    traffic = {
        DESIGN[1]: {"exposure": "AWDT", "exposure_file": path(data, "Seattle", "traffic_2018.parquet")},
        Split("Houston", None, 2016, 2021, 2026): {"exposure": "adt"},
    }
    for split, options in traffic.items():
        came = "Came over promised: {}; over the top 100 by rate: {}".format(
            *excess_with_traffic(data, split, **options)
        )
        on = f"{split.city} {split.since}–{split.cut - 1}, with traffic"
        yield Promise("`rank --order excess`", "So many more than similar sites", on, came)
    halved = HELD_OUT[::3]
    said, came = np.array([firmness(data, split, 20) for split in halved]).T
    outcome = f"Said {said.mean():.1f} on average, and {came.mean():.1f} came; off by {spread(abs(said - came), '.1f')}"
    on = f"Odd days against even ones, {len(halved)} held-out splits"
    yield Promise("`rank --top 20`", "Other events would give about N of its places again", on, outcome)
