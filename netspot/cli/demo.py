"""`netspot demo`."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import netspot
from netspot.cli.flags import SCHEDULER, OutputOptions, command
from netspot.cli.running import analyze
from netspot.messages import COMMAND
from netspot.options import ALPHA, SEED

if TYPE_CHECKING:
    from netspot import Result
    from netspot.synthetic import City

RADIUS = 150
LAST_YEARS = "2022"
TOWN = replace(SEED, help="Another seed gives another town.", panel=None)


@command
def demo(
    *,
    seed: Annotated[int, TOWN],
    alpha: Annotated[float, ALPHA],
    scheduler: Annotated[str | None, SCHEDULER],
    output: OutputOptions,
) -> None:
    """Find the hotspots planted in a generated town. Needs no data."""
    towns: list[City] = []
    rankings: list[Result] = []

    def analysis(client: Any) -> "Result":
        towns.append(netspot.synthetic.city(seed=seed, radius=RADIUS))
        with tempfile.TemporaryDirectory() as folder:
            streets, events = Path(folder, "streets.gpkg"), Path(folder, "events.csv")
            towns[0].streets.to_file(streets)
            points = towns[0].events.to_crs(4326).get_coordinates().set_axis(["lon", "lat"], axis=1)
            points.join(towns[0].events[["date", "severity"]]).to_csv(events, index=False)
            overlay = netspot.load_network(streets).overlay(events)
        rankings.append(netspot.rank(overlay, test_since=LAST_YEARS))
        return netspot.local_k(overlay, RADIUS, alpha=alpha, threads=output.threads, client=client)

    result = analyze(analysis, output, scheduler=scheduler)
    from netspot.results.public import findings_of

    matches = towns[0].compare(result).dropna()
    print(f"\nFound {len(matches)} of the {len(towns[0].planted)} planted hotspots.")
    for match in matches.itertuples():
        print(
            f"  Planted hotspot {match.planted} is rank {match.rank}; they share {match.jaccard:.0%} of their streets."
        )
    print(f"Hotspots that match no planted one: {len(result.hotspots) - matches['rank'].nunique()}.")
    print(f"\nWhere to act first, by netspot rank --test-since {LAST_YEARS}:")
    for site in rankings[0].hotspots.head(3).itertuples():
        print(f"  {site.rank}. {site.name}: {site.predicted:.1f} events a year")
    ranked = findings_of(rankings[0])
    print(ranked.say(ranked.sentences["tested"][-1], COMMAND))
