"""Rings and CGC with controls, on placebos: a random 3% of Seattle's collisions are the cases."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import planar
from benchmarks.promises import Promise, path

SHARE = 0.03
# Runs without controls. They are few, since each finds a hotspot and so runs all its simulations.
ALONE = 5


def promises(bench) -> Iterator[Promise]:
    collisions = pd.read_csv(path(bench.data, "Seattle", "collisions.csv"), usecols=["X", "Y"]).dropna()

    def placebo(seed):
        return collisions.assign(case=np.random.default_rng([seed, 1]).random(len(collisions)) < SHARE)

    for name, method, runs in (
        ("`planar circle --method cgc --cases`", partial(planar.circle, method="cgc"), 200),
        ("`planar ring --cases`", partial(planar.ring, min_inner=200, min_width=200), 100),
    ):
        search = partial(method, simulations=19, top=1, threads=bench.threads)
        found = [search(placebo(i), cases="case=True", seed=i).hotspots for i in range(runs)]
        alone = [search(placebo(i).query("case"), seed=i).hotspots for i in range(ALONE)]
        yield Promise(
            name,
            "Chance alone gives a hotspot in 5% of runs",
            f"A random {SHARE:.0%} of Seattle's {len(collisions):,} collisions against the rest, {runs} runs",
            f"{_alarms(found)}. Without controls, {_alarms(alone)}.",
        )


def _alarms(lists: list[pd.DataFrame]) -> str:
    found = pd.concat(lists)
    hollow = f", {found['hollow'].sum()} of them hollow" if "hollow" in found else ""
    return f"{len(found)} of {len(lists)}{hollow}"
