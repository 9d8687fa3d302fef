"""The verdicts of `evaluate` on real places where nothing was done, and where a fall was planted."""

import numpy as np
import pandas as pd

import netspot
from benchmarks.promises import Promise, _replay
from benchmarks.promises._replay import Split

# Three years fit on each side of these dates.
DATES = {
    "Seattle": pd.date_range("2007-01", "2022-01", freq="9MS"),
    "Houston": pd.date_range("2019-01", "2023-06", freq="4MS"),
}
FALL = 0.3
YEARS = pd.DateOffset(years=3)


def claims(figures, trend):
    """Tell which methods claim an effect: a plain comparison with the city's trend, the textbook, and ours."""
    before, after = figures["before"] + 0.5, figures["after"] + 0.5
    return {
        "plain": abs(np.log(after / before / trend)) > 1.96 * np.sqrt(1 / before + 1 / after),
        "textbook": abs(figures["hsm_ratio"] - 1) > 1.96 * figures["hsm_error"],
        "fall": figures["high"] < 1,
        "rise": figures["low"] > 1,
        "ratio": figures["ratio"],
    }


def worst_thirty(earlier):
    counts = earlier.site_id.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    return counts.index[counts.index.str.startswith("I")][:30]


def further_tens(data, city):
    """Yield three more verdicts on ten for each date, since a set gives only one."""
    frame, random = _replay.events(data, city, None), np.random.default_rng(1)
    whole = _replay.overlay(data, Split(city, None, 0, 0, 0), frame)
    for date in DATES[city]:
        thirty = worst_thirty(frame[frame.date.between(date - YEARS, date, inclusive="left")])
        for ten in random.permutation(thirty).reshape(3, 10).tolist():
            effect = netspot.evaluate(whole, ten, date.date()).run["effect"]
            yield {"kind": "ten", **claims(effect, effect["trend_ratio"])}


def trials(data, city):
    """Yield a row for each verdict. Places are picked for their bad years before the date, as real ones are."""
    split = Split(city, None, 0, 0, 0)
    frame, random = _replay.events(data, city, None), np.random.default_rng(0)
    whole = _replay.overlay(data, split, frame)
    for date in DATES[city]:
        earlier = frame[frame.date.between(date - YEARS, date, inclusive="left")]
        worst = random.choice(worst_thirty(earlier), 10, replace=False).tolist()
        listed = netspot.corridors(_replay.overlay(data, split, earlier), top=24, simulations=0).hotspots
        lines = listed.geometry.sample(6, random_state=random)
        for places, each, together in ((worst, "intersection", "ten"), (lines, "corridor", "six corridors")):
            result = netspot.evaluate(whole, places, date.date())
            effect, ring = result.run["effect"], result.run["ring"]
            told = {"ring": not ring["low"] <= 1 <= ring["high"], "drifted": effect["drifted_before"]}
            yield {"kind": together, **claims(effect, effect["trend_ratio"]), **told}
            yield from ({"kind": each, **claims(row, effect["trend_ratio"])} for _, row in result.hotspots.iterrows())
            if places is worst:
                least = effect["least_fall"]
        for kind, fall in (("planted", FALL), ("least", least)):
            is_lost = frame.site_id.isin(worst) & (frame.date >= date) & (random.random(len(frame)) < fall)
            effect = netspot.evaluate(_replay.overlay(data, split, frame[~is_lost]), worst, date.date()).run["effect"]
            yield {"kind": kind, **claims(effect, effect["trend_ratio"])}


def promises(bench):
    made = ((city, kind(bench.data, city)) for city in DATES for kind in (trials, further_tens))
    table = pd.DataFrame([{"city": city, **row} for city, rows in made for row in rows])
    table["ours"] = table.fall | table.rise
    kinds = {"intersection": "one of the worst intersections", "corridor": "a corridor", "ten": "ten of the worst"}
    kinds["six corridors"] = "six corridors"
    for (city, kind), rows in table[table.kind.isin(kinds)].groupby(["city", "kind"], sort=False):
        came = (
            f"{rows.ours.mean():.0%} claim one ({rows.fall.sum()} falls, {rows.rise.sum()} rises). Before and after "
            f"with the city's trend: {rows.plain.mean():.0%}. "
            f"The textbook's empirical Bayes: {rows.textbook.mean():.0%}"
        )
        on = f"{city}, {kinds[kind]}, {len(rows)} placebos"
        yield Promise("`evaluate`", "5% of verdicts claim an effect where there is none", on, came)
    for city, rows in table[table.kind == "planted"].groupby("city", sort=False):
        came = f"Estimated as {1 - rows.ratio.mean():.0%} on average, and found in {rows.fall.mean():.0%}"
        yield Promise(
            "`evaluate`",
            "So many fewer than expected",
            f"{city}, a planted fall of 30% at ten, {len(rows)} dates",
            came,
        )
    least, sets = table[table.kind == "least"], table.dropna(subset="ring")
    on = f"Both cities, that fall planted at ten, {len(least)} dates"
    yield Promise(
        "`evaluate`", "A fall of X% would likely (4 in 5) have shown", on, f"Found in {least.fall.mean():.0%}"
    )
    came = f"The ring: {sets.ring.mean():.0%}. Drift before the date: {sets.drifted.mean():.0%}"
    yield Promise("`evaluate`", "A caution is rare (5%) by chance", f"Both cities, {len(sets)} placebos", came)
