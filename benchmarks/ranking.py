"""Judge `rank` on later years of real cities, and time it."""

import netspot
from benchmarks.harness import best_seconds, start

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


def times(bench):
    def fresh(make_overlay, **options):
        # A network remembers its sites, so each run gets a new one.
        return bench.cost(min(best_seconds(netspot.rank, make_overlay(), repeats=1, **options) for _ in range(2)))

    def real(**reading):
        network, events = seattle(bench)
        return network.overlay(events, **reading)

    if bench.data is not None:
        weight = "SEVERITYDESC:Fatality Collision=100,Serious Injury Collision=20,Injury Collision=3,"
        weight += "Property Damage Only Collision=1"
        yield "Seattle's collisions", fresh(real)
        yield "With a target", fresh(lambda: real(target=SERIOUS))
        yield "With a target and `test_since`", fresh(lambda: real(target=SERIOUS), test_since=2015)
        yield "With four weights", fresh(lambda: real(weight=weight))
    streets = bench.seattle.to_geodataframe()
    yield "5.1 million events", fresh(lambda: netspot.load_network(streets).random_events(5_100_000))


if __name__ == "__main__":
    bench = start(__doc__)
    if bench.data is not None:
        header = ["Made from, judged on", "Target", "`rank`", "Plain counts", "Plain counts of all rows"]
        bench.table("Later years", header, later_years(bench))
    bench.table("Times", ["Input", "Time"], times(bench))
