"""Judge Seattle's road diets, and time `evaluate` beside `rank`."""

import netspot
from benchmarks.harness import best_seconds, start
from benchmarks.ranking import seattle

ROAD_DIETS = {
    "Rainier Ave S from S Alaska St to S Kenny St": "2015-08",
    "Stone Way N from N 34th St to N 50th St": "2008-04",
    "NE 75th St from 15th Ave NE to 35th Ave NE": "2013-08",
    "Nickerson St from 13th Ave W to Florentia St": "2010-08",
}


def fresh_overlay(bench):
    network, events = seattle(bench)
    return network.overlay(events)


def road_diets(bench):
    overlay = fresh_overlay(bench)
    for name, date in ROAD_DIETS.items():
        effect = netspot.evaluate(overlay, name, date).run["effect"]
        naive, hsm, ratio, low, high = (
            f"{effect[key]:.2f}" for key in ("naive_ratio", "hsm_ratio", "ratio", "low", "high")
        )
        yield name, date, effect["before"], effect["after"], naive, hsm, f"{ratio} ({low} to {high})"


def times(bench):
    def fresh(method, *arguments):
        # A network remembers its sites, so each run gets a new one.
        return min(best_seconds(method, fresh_overlay(bench), *arguments, repeats=1) for _ in range(2))

    ranking, judging = fresh(netspot.rank), fresh(netspot.evaluate, *next(iter(ROAD_DIETS.items())))
    yield bench.cost(ranking), bench.cost(judging), f"{judging / ranking:.2f}"


if __name__ == "__main__":
    bench = start(__doc__)
    if bench.data is not None:
        header = ["Street", "Done", "Before", "After", "`naive_ratio`", "`hsm_ratio`", "`ratio`, with its interval"]
        bench.table("Road diets", header, road_diets(bench))
        bench.table("Times", ["`rank`", "`evaluate`", "Ratio"], times(bench))
