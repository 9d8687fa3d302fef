"""What `corridors` promises, against the years that followed."""

import numpy as np
import shapely

import netspot
from benchmarks.promises import Promise, _replay
from benchmarks.promises._replay import Split, between, spread
from benchmarks.promises.rank import DESIGN, HELD_OUT


def judged(data, split, **options):
    overlay = _replay.overlay(data, split, between(data, split, split.since, split.end))
    return netspot.corridors(overlay, simulations=0, test_since=split.cut, **options)


def pieces(result):
    """Count the parts of a network of corridors that do not touch."""
    return shapely.get_num_geometries(shapely.union_all(result.hotspots.buffer(1).to_numpy()))


def promises(bench):
    data = bench.data
    for rare in (False, True):
        splits = [split for split in (*DESIGN[1::2], *HELD_OUT[::2]) if (split.target is not None) == rare]
        runs = [judged(data, split).run for split in splits]
        kept = np.array([run["backtest"]["captured"] / run["shares"]["predicted"] for run in runs])
        on = f"{len(splits)} splits, {'a rare target' if rare else 'all events'}"
        yield Promise("`corridors`", "Plan with X% of the coming events", on, f"Came over promised: {spread(kept)}")
    for target in (None, "serious"):
        split = Split("Seattle", target, 2010, 2015, 2020)
        came = [
            f"{len(result.hotspots)} corridors in {pieces(result)} pieces held {result.run['backtest']['captured']:.1%}"
            for result in (judged(data, split), judged(data, split, min_length=400))
        ]
        on = f"Seattle 2010–14, 2015–19, {target or 'all'} collisions"
        yield Promise("`corridors`", "A network that a city could adopt", on, "{}. From 400 m up: {}".format(*came))
