"""Measure how far AH-IBT's radii are from the exact search's, when both compare z and when both compare Φ(z)."""

import numpy as np
import pandas as pd
from scipy import sparse, special

import netspot
from benchmarks.harness import planted_points, start
from netspot.methods.local_k.growth import starting_reaches
from netspot.methods.local_k.testing import by_growth
from netspot.methods.study import StreetStudy
from netspot.significance.settings import checked_settings

SAMPLE = 400
# Each test with its level. The paper's default is a least significance of 94%.
TESTS = {"normal": 0.06, "exact": 0.05}
# A plain search looks this many meters past its start.
AHEAD = 2000


class PlainReach:
    """One center's distances to the junctions and events around it."""

    def __init__(self, space, streets, center, horizon):
        graph, places = space.graph, space.places
        own, at = places.edge[center], places.offset[center]
        ends = sparse.csgraph.dijkstra(streets, False, [graph.tail[own], graph.head[own]], limit=horizon)
        apart = np.minimum(ends[0] + at, ends[1] + graph.length[own] - at)
        tail, head = apart[graph.tail], apart[graph.head]
        near = np.isfinite(np.minimum(tail, head))
        held = np.flatnonzero(near[places.edge])
        edge, offset = places.edge[held], places.offset[held]
        distance = np.minimum(tail[edge] + offset, head[edge] + graph.length[edge] - offset)
        distance = np.where(edge == own, np.minimum(distance, abs(offset - at)), distance)
        order = np.argsort(distance)
        self.events, self.counts = distance[order], np.cumsum((places.cases[held + 1] - places.cases[held])[order])
        self.junctions = np.sort(graph.length[own] + ends[0][np.isfinite(ends[0])])
        # The center cuts its own edge in two.
        near[own] = False
        self.ends = np.append([tail[near], head[near]], [[tail[own], 0], [0, head[own]]], axis=1)
        self.lengths = np.append(graph.length[near], [at, graph.length[own] - at])
        self.totals, self.horizon = space.totals, horizon

    def z(self, radius):
        """Return the paper's z, which counts the center among the events."""
        count = self.counts[np.searchsorted(self.events, radius + 1e-7, "right") - 1]
        share = np.minimum((radius - self.ends).clip(0).sum(axis=0), self.lengths).sum() / self.totals.whole
        expected = (self.totals.events - 1) * share
        return (count - expected) / np.sqrt(expected * (1 - share))

    def grown(self, radius, steps, compared):
        """Return the last radius at which what is `compared`, a function of z, still rose."""
        best = compared(self.z(radius))
        for step in steps[(steps > radius) & (steps < self.horizon)]:
            if step > radius + 1e-7:
                if (score := compared(self.z(step))) <= best:
                    break
                radius, best = step, score
        return radius


def error(exact, approximate, weights=None):
    """Return t_err of Liu et al. (2023, section 6.1)."""
    return f"{np.average(abs(exact - approximate) / np.maximum(exact, approximate), weights=weights):.1%}"


def errors(bench):
    for name, overlay in overlays(bench):
        space = StreetStudy.of(overlay).space
        graph, weights = space.graph, np.diff(space.places.cases)
        shortest = pd.Series(graph.length).groupby([graph.tail, graph.head]).min()
        ends = [shortest.index.get_level_values(end) for end in (0, 1)]
        streets = sparse.csr_array((shortest, ends), shape=(len(graph.first_arc) - 1,) * 2)
        for test, alpha in TESTS.items():
            settings = checked_settings(alpha=alpha, threads=bench.threads)
            first = starting_reaches(space, 0.0, settings)[0]
            exact, approximate = (by_growth(space, 0.0, method, test, settings) for method in ("exact", "ah-ibt"))
            grown = weights * exact.significant
            centers = np.random.default_rng(0).choice(len(grown), SAMPLE, p=grown / grown.sum())
            rows = []
            for center in centers:
                reach = PlainReach(space, streets, center, first[center] + AHEAD)
                searches = [(steps, by) for by in (float, special.ndtr) for steps in (reach.events, reach.junctions)]
                rows.append([reach.z(first[center]), *(reach.grown(first[center], *search) for search in searches)])
            z, *radii = np.transpose(rows)
            same = np.isclose(radii[:2], [exact.radius[centers], approximate.radius[centers]]).all(axis=0)
            by_z, by_phi = error(exact.radius, approximate.radius, grown), error(*radii[2:])
            yield name, test, by_z, by_phi, f"{np.mean(special.ndtr(z) == 1):.0%}", f"{same.mean():.1%}"


def overlays(bench):
    detroit = netspot.load_network(netspot.synthetic.city("detroit").streets)
    for n in (5000, 50_000, 500_000):
        for share in (0.1, 0.9):
            events = planted_points(detroit, n, round(share * n), 20)
            yield f"Generated, {n:,} events, {share:.0%} planted", detroit.overlay(events, events_crs=detroit.crs)
    if bench.data:
        for file in ("collisions.csv", "collisions_2004_2025.csv.gz"):
            overlay = bench.seattle.overlay(bench.data / "data" / "seattle" / file)
            yield f"Seattle, {len(overlay):,} collisions", overlay


if __name__ == "__main__":
    bench = start(__doc__)
    header = ["Data", "Test", "Error by z", "Error by Φ(z)", "Φ(z) is 1 at the start", "Plain radii equal netspot's"]
    bench.table("AH-IBT's radius error", header, errors(bench))
