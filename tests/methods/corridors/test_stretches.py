"""The layout, the choice and the scan against their plain twins."""

import math
from itertools import combinations, groupby, pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

import netspot
from netspot.methods.corridors.kernels import Grounds, best_score
from netspot.methods.corridors.layout import RouteStretch, lay_out
from netspot.methods.corridors.selection import choose_top, choose_within, ranked
from netspot.methods.corridors.ways import ways_across
from netspot.overlay.public import streets_of
from netspot.significance.likelihood import Totals
from tests.network.towns import divided_road, grid
from tests.plain import RandomTown

seeds = st.integers(0, 10_000)
quick = settings(max_examples=30)


def network_of(seed):
    if seed % 5 == 0:
        return streets_of(netspot.load_network(divided_road() if seed % 2 else grid(7, 70.0), streets_crs="none"))
    return streets_of(RandomTown(seed, "exposure" if seed % 3 == 0 else "uniform").overlay.network)


def all_stretches(layout):
    return [RouteStretch(*ends) for route in pairwise(layout.stations.first) for ends in combinations(range(*route), 2)]


def kulldorff(count, expected, events):
    if count <= expected + 1e-9:
        return 0.0
    rest = events - count
    return count * math.log(count / expected) + (rest * math.log(rest / (events - expected)) if rest > 1e-9 else 0)


@given(seeds)
def test_grounds_cover_the_streets_once_and_lines_all_but_links(seed):
    streets = network_of(seed)
    layout, length = lay_out(streets), streets.graph.length
    edge, low, high = layout.pieces
    assert (high > low).all()
    assert np.bincount(edge, high - low) == pytest.approx(length)
    drawn = np.bincount(layout.lines.edge, layout.lines.high - layout.lines.low, len(length))
    assert drawn[~streets.routes.is_link] == pytest.approx(length[~streets.routes.is_link])
    for span in np.flatnonzero(~layout.stations.is_last):
        own = layout.pieces.take(np.flatnonzero(layout.ground == span))
        line = layout.lines.take(np.flatnonzero(layout.line_slot == 2 * span + 1))
        for edge, low, high in zip(*own, strict=True):
            assert ((line.edge == edge) & (line.low <= low) & (line.high >= high)).any()


@quick
@given(seeds)
def test_ways_across_are_the_shortest(seed):
    graph, random = network_of(seed).graph, np.random.default_rng(seed)
    is_link, links = random.random(len(graph.length)) < 0.4, nx.MultiGraph()
    links.add_nodes_from(range(len(graph.first_arc) - 1))
    links.add_weighted_edges_from(zip(graph.tail[is_link], graph.head[is_link], graph.length[is_link], strict=True))
    asked = [
        (hub, *random.choice(sorted(junctions), 2))
        for hub, junctions in enumerate(nx.connected_components(links))
        for _ in range(3)
    ]
    link, way = ways_across(graph, is_link, *np.array(asked).T)
    shortest = [nx.dijkstra_path_length(links, origin, goal) for _, origin, goal in asked]
    assert np.bincount(way, graph.length[link], len(asked)) == pytest.approx(shortest)


@given(seeds, st.sampled_from([1, 100, 250]))
def test_the_best_score_is_that_of_trying_every_stretch(seed, least):
    streets, random = network_of(seed), np.random.default_rng(seed)
    layout = lay_out(streets)
    measure = layout.by_ground(streets.graph.density[layout.pieces.edge])
    count = random.multinomial(random.integers(2, 300), measure / measure.sum()) * random.choice([1, 2.5], len(measure))
    events, whole = count.sum(), measure.sum()
    long = [layout.grounds_of(s) for s in all_stretches(layout) if layout.length_of(s) >= least - 1e-6]
    plain = max(
        (kulldorff(count[held].sum(), measure[held].sum() * events / whole, events) for held in long), default=0
    )
    fast = best_score(layout.stations, layout.nearest_ends(least), count, measure, Totals(events, whole, False))
    assert fast == pytest.approx(plain, abs=1e-7)


class PlainChoice:
    """Tries every stretch at every step, with sets."""

    def __init__(self, layout, grounds, least):
        self.layout, self.grounds, self.least, self.spans = layout, grounds, least, set()

    def corridors(self, spans):
        runs = [[span for _, span in run] for _, run in groupby(enumerate(sorted(spans)), lambda at: at[1] - at[0])]
        return [RouteStretch(run[0], run[-1] + 1) for run in runs]

    def meters(self, spans):
        return sum((line.high - line.low).sum() for line in map(self.layout.lines_of, self.corridors(spans)))

    def has_gap(self, corridors):
        stations = self.layout.stations
        return any(
            not stations.is_last[one.last : other.first].any()
            and stations.start[other.first] - stations.end[one.last] <= (400 if other.first == one.last + 1 else 150)
            for one, other in pairwise(corridors)
        )

    def may_grow(self, stretch, new, touched, by_evidence):
        _, events, targets, length = self.grounds

        def ratio(counts, grounds):
            return kulldorff(counts[grounds].sum(), length[grounds].sum() / length.sum() * counts.sum(), counts.sum())

        if by_evidence and ratio(events, new) >= 3:
            return True
        # The stations where the stretch meets them are left out of the corridors' rate.
        stations = [s for corridor in touched for s in range(corridor.first, corridor.last + 1) if s not in stretch]
        held = [*self.layout.stations.ground[stations], *(span for corridor in touched for span in range(*corridor))]
        counts = targets if ratio(targets, held) > ratio(events, held) else events
        count, meters, average = counts[new].sum(), length[new].sum(), counts.sum() / length.sum()
        if not ratio(counts, held):
            return count > meters * average
        return poisson.logpmf(count, meters * counts[held].sum() / length[held].sum()) > poisson.logpmf(
            count, meters * average
        )

    def add(self, budget=math.inf, may_start=True, by_evidence=False, freely=False):
        layout, before, offers = self.layout, self.corridors(self.spans), []
        taken = {ground for corridor in before for ground in layout.grounds_of(corridor)}
        for stretch in all_stretches(layout):
            spans = self.spans | set(range(*stretch))
            after = self.corridors(spans)
            if self.spans & set(range(*stretch)) or self.has_gap(after):
                continue
            new = [ground for ground in layout.grounds_of(stretch) if ground not in taken]
            touched = [corridor for corridor in before if set(corridor) & set(stretch)]
            if touched:
                allowed = freely or self.may_grow(stretch, new, touched, by_evidence)
            else:
                allowed = may_start and layout.length_of(stretch) >= self.least - 1e-6
            added = sum(map(layout.length_of, after)) - sum(map(layout.length_of, before))
            if allowed:
                offers.append((self.grounds.predicted[new].sum() / max(added, 30), spans))
        offers.sort(key=lambda offer: -offer[0])
        best = next((spans for _, spans in offers if self.meters(spans) <= budget), None)
        self.spans = best or self.spans
        return best is not None


@quick
@given(seeds, st.sampled_from([0.013, 0.103, 0.303, 1, 3]))
def test_the_choice_matches_its_plain_twin(seed, size):
    streets, random = network_of(seed), np.random.default_rng(seed)
    layout = lay_out(streets)
    length = layout.by_ground(np.ones(len(layout.ground)))
    predicted = length * random.lognormal(-3, 1, len(length))
    events, targets = random.poisson([predicted, predicted / 2]).astype(float)
    grounds, nearest_end = Grounds(predicted, events, targets, length), layout.nearest_ends(130)
    plain = PlainChoice(layout, grounds, 130)
    if size >= 1:
        chosen = choose_top(layout, nearest_end, grounds, size)
        while plain.add(may_start=len(plain.corridors(plain.spans)) < size):
            pass
    else:
        chosen = choose_within(layout, nearest_end, grounds, size * streets.length)
        for freely in (False, True):
            while plain.add(size * streets.length, by_evidence=True, freely=freely):
                pass
        if not plain.spans:
            plain.add()
    assert chosen == plain.corridors(plain.spans)

    order, rank_of = ranked(layout, chosen, predicted)
    left = predicted.copy()
    for rank, corridor in enumerate(order, 1):
        rates = [left[layout.grounds_of(other)].sum() / layout.length_of(other) for other in order[rank - 1 :]]
        assert rates[0] == pytest.approx(max(rates))
        assert predicted[rank_of == rank].sum() == pytest.approx(left[layout.grounds_of(corridor)].sum())
        left[layout.grounds_of(corridor)] = 0
