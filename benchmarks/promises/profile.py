"""What `profile` calls more common at a place: with shuffled labels, and in the years that followed."""

import numpy as np

import netspot
from benchmarks import promises as real
from benchmarks.promises import Promise
from netspot.methods.profile.comparing import compare, similar_sites
from netspot.methods.profile.kinds import Kinds
from netspot.methods.profile.times import Calendar, by_second
from netspot.network.gazetteer import Gazetteer
from netspot.overlay.public import events_of

# The kept columns, the first of the later years, and the options for the streets.
CASES = {
    "Cambridge": (["Object 1", "Object 2"], 2014, {}),
    "Houston": (["severe", "ped", "bike"], 2021, {"exposure": "adt"}),
}
SITES, STREETS, SHUFFLES = 150, 30, 4


class Record:
    """A city's events, to be compared at one place after another without predicting anew."""

    def __init__(self, data, city):
        keep, self.cut, streets = CASES[city]
        overlay = real.network(data, city, **streets).overlay(
            real.path(data, city, real.CITIES[city].events), keep=keep
        )
        events = events_of(overlay)
        self.streets, self.count = events.streets, events.rows.count
        self.site = self.streets.sites.at(events.places.edge, events.places.offset)[events.place]
        when, kinds = events.rows.instants, [Kinds.of(events.in_parts, column) for column in events.rows.kept]
        calendar = Calendar.of(when, "D", None, 0, by_second(when, None))
        self.year = calendar.year
        self.groupings = [*(own.grouping(own.code(events.rows)) for own in kinds), *calendar.groupings()]

    def events(self, used):
        """Return the events of each site, among the rows that are `used`."""
        return np.bincount(self.site, self.count * used, len(self.streets.sites)).astype(np.int64)

    def places(self, used):
        """Yield the sites of the busiest single ones, and of the busiest whole streets."""
        events, gazetteer = self.events(used), Gazetteer(self.streets)
        yield from (("site", [site]) for site in np.argsort(-events, kind="stable")[:SITES])
        names = self.streets.shapes.edge_names()[self.streets.sites.center_edge]
        totals = {name: events[names == name].sum() for name in sorted(set(filter(None, names)))}
        for name in sorted(totals, key=totals.get, reverse=True)[:STREETS]:
            try:
                yield "street", gazetteer.find(name).sites
            except netspot.InputError:
                continue

    def tests(self, sites, used, order=slice(None)):
        """Compare a place by the rows that are `used`, with the labels of the rows in another `order`."""
        chosen = np.isin(np.arange(len(self.streets.sites)), sites)
        group = similar_sites(self.streets, self.events(used), chosen).group[self.site]
        groupings = [each._replace(code=each.code[order]) for each in self.groupings]
        return compare(groupings, self.count * used, chosen[self.site], group, self.year).set_index("name")

    def shuffled(self, random):
        """Return an order of the rows that keeps each in its year, so that changes of codes stay as they were."""
        order = np.empty(len(self.year), np.int64)
        order[np.argsort(self.year, kind="stable")] = np.lexsort((random.random(len(order)), self.year))
        return order


def promises(bench):
    for city in CASES:
        record, random = Record(bench.data, city), np.random.default_rng(0)
        every, early = np.ones(len(record.year), bool), record.year < record.cut
        marked = [
            record.tests(sites, every, record.shuffled(random)).more_common.any()
            for _, sites in record.places(every)
            for _ in range(SHUFFLES)
        ]
        on = f"{city}, the busiest sites and streets, kinds and times shuffled within years, {len(marked)} times"
        yield Promise("`profile`", "Chance marks a kind or time at up to 5% of places", on, f"{np.mean(marked):.1%}")
        flagged, others = [], []
        for _, sites in record.places(early):
            before, after = record.tests(sites, early), record.tests(sites, ~early)
            both = before.join(after, rsuffix="_later", how="inner").query("expected_later >= 1")
            for found, rows in ((flagged, both[both.more_common]), (others, both[~both.more_common])):
                found += rows[["ratio", "ratio_later"]].to_numpy().tolist()
        (ratio, later), rest = np.transpose(flagged), np.transpose(others)[1]
        came = (
            f"{np.mean(later > 1):.0%} were more common again (of the unmarked, {np.mean(rest > 1):.0%}). "
            f"The median ratio went from {np.median(ratio):.1f} to {np.median(later):.1f}"
        )
        on = f"{city}, {len(flagged)} marks made before {record.cut}, in the years from then on"
        yield Promise("`profile`", "A marked kind or time is more common there", on, came)
