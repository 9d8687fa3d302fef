"""Judge `rank` on later years of real cities."""

import netspot
from benchmarks.harness import start

SERIOUS = ["SEVERITYDESC=Serious Injury Collision", "SEVERITYDESC=Fatality Collision"]
SEATTLE = {
    "All": None,
    "Pedestrian": "COLLISIONTYPE=Pedestrian",
    "Cyclist": "COLLISIONTYPE=Cycles",
    "Serious or fatal": SERIOUS,
}


def seattle(bench):
    folder = bench.data / "data/seattle"
    network = netspot.load_network(folder / "named_streets.parquet", boundary=folder / "city_limits.gpkg")
    return network, folder / "collisions_2004_2025.csv.gz"


def later_years(bench):
    def judged(name, kind, network, events, target, since, cut, until):
        overlay = network.overlay(events, target=target, since=since, until=until)
        last = netspot.rank(overlay, test_since=cut).backtest.iloc[-1]
        shares = last.captured, last.captured_by_counts, last.get("captured_by_all_counts", last.captured_by_counts)
        return f"{name} {since}–{cut - 1}, {cut}–{until}", kind, *(f"{100 * share:.1f}" for share in shares)

    city = seattle(bench)
    for years in ((2010, 2015, 2019), (2019, 2021, 2024)):
        for kind, target in SEATTLE.items():
            yield judged("Seattle", kind, *city, target, *years)
    folder = bench.data / "data/houston"
    for name, file in (("Houston", "streets"), ("Houston's merged streets", "streets_with_traffic")):
        network = netspot.load_network(folder / f"{file}.parquet")
        for kind, target in (("All", None), ("Severe", "severe=1")):
            yield judged(name, kind, network, folder / "crashes.csv.gz", target, 2016, 2021, 2026)


if __name__ == "__main__":
    bench = start(__doc__)
    if bench.data is not None:
        header = ["Made from, judged on", "Target", "`rank`", "Plain counts", "Plain counts of all rows"]
        bench.table("Later years", header, later_years(bench))
