"""Judge Seattle's road diets with `evaluate`."""

import netspot
from benchmarks.harness import start
from benchmarks.ranking import seattle

ROAD_DIETS = {
    "Rainier Ave S from S Alaska St to S Kenny St": "2015-08",
    "Stone Way N from N 34th St to N 50th St": "2008-04",
    "NE 75th St from 15th Ave NE to 35th Ave NE": "2013-08",
    "Nickerson St from 13th Ave W to Florentia St": "2010-08",
}


def road_diets(bench):
    network, events = seattle(bench)
    overlay = network.overlay(events)
    for name, date in ROAD_DIETS.items():
        effect = netspot.evaluate(overlay, name, date).run["effect"]
        naive, hsm, ratio, low, high = (
            f"{effect[key]:.2f}" for key in ("naive_ratio", "hsm_ratio", "ratio", "low", "high")
        )
        yield name, date, effect["before"], effect["after"], naive, hsm, f"{ratio} ({low} to {high})"


if __name__ == "__main__":
    bench = start(__doc__)
    if bench.data is not None:
        header = ["Street", "Done", "Before", "After", "`naive_ratio`", "`hsm_ratio`", "`ratio`, with its interval"]
        bench.table("Road diets", header, road_diets(bench))
