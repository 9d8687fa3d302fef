"""From a street file to a network: read, repair, clip, merge, and cut where the count or the class changes."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from netspot import checks
from netspot.arrays import Floats, Ints, Objects
from netspot.errors import InputError, warn
from netspot.events.cells import numbers
from netspot.io.boundary import Boundary, read_boundary
from netspot.io.crs import Extent, transform_shapes
from netspot.io.decisions import Decision, values_to_filter_on
from netspot.io.limits import files_of
from netspot.io.streets import cell_text
from netspot.messages import Message, Text, distance
from netspot.messages.quantities import counted
from netspot.network.chains import Chains, build_edges, find_chains
from netspot.network.clip import StudyArea, clip
from netspot.network.counts import Chosen, EventYears
from netspot.network.exposure.classes import Strata, code_labels
from netspot.network.exposure.cuts import cut_at_changes, find_spans, uncut_chains
from netspot.network.exposure.matching import matched_to
from netspot.network.repair import components, kept_apart, repaired_segments
from netspot.network.schema import Asked, Lines, open_streets, street_lines
from netspot.network.segments import Segments
from netspot.network.streets import StreetNetwork, Uncut
from netspot.options import NODE_TOLERANCE

_LEAST_CONNECTED_SHARE = 0.5
# An edge's `length` may differ from that of its line by this share, and by so many meters.
_LENGTH_SHARE, _LENGTH_METERS = 0.05, 1.0
# More lines than this take more than a few seconds to join.
_MOST_INSPECTED = 100_000
_CLASS_WORDS = ("highway", "class", "func", "fclass", "type", "kind", "juris", "owner", "status", "access")


class _Makings(NamedTuple):
    """All that a network is built from. `street` numbers each line's pair of nodes, if a graph says what meets."""

    lines: Lines
    street: Ints | None
    limits: Boundary | None
    parameters: dict[str, Any]
    files: tuple[Any, ...]


class _Attributes(NamedTuple):
    """Each line's `row`, its position among the `names` or −1, and what it is compared by, as `Strata` has it."""

    row: Ints
    name: Ints
    names: Objects
    exposure: Floats | None
    label: Ints
    labels: Objects | None
    has_gaps: bool

    def take(self, line: Ints) -> "_Attributes":
        """Return those of the chosen lines."""
        exposure = None if self.exposure is None else self.exposure[line]
        return self._replace(row=self.row[line], name=self.name[line], exposure=exposure, label=self.label[line])

    def kinds(self) -> Ints:
        """Return a number for each line, the same for lines with the same exposure and label."""
        level = 0 if self.exposure is None else np.unique(self.exposure, return_inverse=True)[1]
        kinds: Ints = level * (self.label.max() + 1) + self.label
        return kinds


class StreetInspection(NamedTuple):
    """How streets are read, the `values` of the columns to filter on, and the `problem` that would stop a run.

    The `network` is there if it was quick to build, and the `table` and the `lines` if they could be read.
    """

    decisions: list[Decision]
    values: dict[str, dict[str, int]]
    extent: Extent | None
    network: StreetNetwork | None
    problem: Text | None
    table: pd.DataFrame | None = None
    lines: Lines | None = None


def build_network(source: Any, asked: Asked) -> StreetNetwork:
    """Read streets and join them."""
    return _first_built(_planned(source, street_lines(open_streets(source, asked, []), asked, []), asked, []))


def inspect_streets(source: Any, **keywords: Any) -> StreetInspection:
    """Return what `load_network` decides with these keywords, up to the first problem."""
    asked, found = Asked(**keywords), StreetInspection([], {}, None, None, None)
    decided = found.decisions
    try:
        layer = open_streets(source, asked, decided)
        table = layer.frame.copy()
        for name in table.columns[table.dtypes == "object"]:
            if table[name].map(type).eq(list).any():
                table[name] = table[name].map(cell_text)
        found = found._replace(values=values_to_filter_on(table, _CLASS_WORDS), table=table)
        lines = street_lines(layer, asked, decided)
        found = found._replace(extent=lines.extent, lines=lines)
        plan = _planned(source, lines, asked, decided)
        if len(lines.shapes) > _MOST_INSPECTED:
            decided.append(Decision("Network", f"{len(lines.shapes):,} lines", "So many are joined only in a run."))
            return found
        network = _first_built(plan)
    except InputError as error:
        return found._replace(problem=error.message)
    size = Message(
        "{length} of street, {nodes:,} junctions, {parts}",
        parts=counted(network.components, "separate part"),
        **{**network.summary(), "length": distance(network.crs, round(network.length))},
    )
    repairs = ", ".join(f"{repair}: {count:,}" for repair, count in network.repairs.items())
    decided += [Decision("Repairs", repairs or "none"), Decision("Network", size)]
    return found._replace(network=network)


def _planned(source: Any, lines: Lines, asked: Asked, decided: list[Decision]) -> _Makings:
    tolerance = checks.length("node_tolerance", asked.node_tolerance, lines.crs, or_zero=True)
    split, street, topology = bool(asked.split_crossings), None, lines.layer.topology
    rule = Message("where they share a vertex, or an end is within {gap}", gap=distance(lines.crs, tolerance))
    rule += ", and where they cross" if split else ""
    if topology is not None and tolerance <= NODE_TOLERANCE.default and not split:
        shapes, street = kept_apart(lines.shapes, topology.ends[lines.row])
        lines, rule = replace(lines, shapes=shapes), Message("only at the graph's own nodes")
    decided.append(Decision("Lines meet", rule, options={"node_tolerance": tolerance, "split_crossings": split}))
    limits = None if asked.boundary is None else read_boundary(asked.boundary)
    decided.append(Decision("Boundary", "none" if limits is None else limits.source, options={"boundary": None}))
    counts = lines.counts
    parameters = {
        "streets": lines.layer.name,
        "streets_crs": None if asked.streets_crs is None else str(asked.streets_crs),
        "boundary": None if limits is None else limits.source,
        "node_tolerance": tolerance,
        "split_crossings": split,
        "exposure": None if counts is None else counts.name,
        "exposure_file": None if counts is None or counts.shapes is None else counts.source,
        "strata": asked.strata,
        "credit": lines.layer.credit,
        "streets_where": lines.where,
        "street_name": lines.name_columns,
        "street_id": asked.street_id,
        "exposure_year": None if counts is None else counts.year,
    }
    return _Makings(lines, street, limits, parameters, files_of(source, asked.boundary, asked.exposure_file))


def _first_built(plan: _Makings) -> StreetNetwork:
    network = _built(plan, None)
    for caution in network.cautions:
        warn(caution)
    return network


def _built(plan: _Makings, period: EventYears | None) -> StreetNetwork:
    """Build the network, with the counts that are nearest to a period."""
    lines, parameters, counts = plan.lines, plan.parameters, plan.lines.counts
    chosen = None if counts is None else counts.nearest_to(period)
    order, attributes = _ranked_lines(lines, chosen if parameters["exposure_file"] is None else None)
    segments, repairs = repaired_segments(
        lines.shapes[order],
        parameters["node_tolerance"],
        parameters["split_crossings"],
        None if plan.street is None else plan.street[order],
    )
    if not len(segments.a):
        raise InputError(f"{lines.layer.name} has no lines of any length. Give a file of street center lines.")
    area = None
    if plan.limits is not None:
        segments, area = _clipped(segments, attributes, lines, plan.limits)
    chains = find_chains(segments)
    graph, shapes = build_edges(segments, chains, attributes.row, attributes.name, attributes.names)
    part = components(graph.tail, graph.head, len(chains.junctions))
    by_component = np.bincount(part[graph.tail], graph.length)
    built = StreetNetwork(
        crs=lines.crs,
        graph=graph,
        junction_xy=segments.xy[chains.junctions],
        shapes=shapes,
        area=area,
        source=lines,
        components=len(by_component),
        repairs=repairs,
        parameters=parameters,
        notes=(*lines.notes, *(() if chosen is None else chosen.notes)),
        cautions=(*_scattered(by_component), *_wrong_lengths(lines)),
        files=plan.files,
        rebuilt=partial(_built, plan) if counts is not None and len(counts.known_years) > 1 else None,
    )
    if counts is not None and chosen is not None and counts.shapes is not None:
        matched, notes = matched_to(built, lambda: built.routes, lines.extent, lines.layer.name, counts, chosen)
        segments, line, values = cut_at_changes(segments, chains, shapes, matched)
        attributes = attributes.take(line)._replace(exposure=values, has_gaps=True)
        built = replace(built, notes=(*built.notes, *notes))
    return built if counts is None and lines.classes is None else _with_strata(built, segments, attributes)


def _ranked_lines(lines: Lines, own: Chosen | None) -> tuple[Ints, _Attributes]:
    """Return an order of the lines, and their attributes in it, with the counts of the streets' `own` columns.

    Where a street is drawn twice the first line wins, so those with the most exposure, a name and a class come first.
    """
    row = lines.row
    exposure = np.ones(len(row)) if own is None else np.nan_to_num(own.values[row])
    name, names = pd.factorize(lines.names[row], sort=True)
    label, labels = (np.zeros(len(row), np.int64), None) if lines.classes is None else code_labels(lines.classes[row])
    has_gaps = own is not None and bool(own.lacks[row].any())
    attributes = _Attributes(
        row, name, np.asarray(names, dtype=object), None if own is None else exposure, label, labels, has_gaps
    )
    order = np.lexsort((label, label == 0, name, name < 0, -exposure))
    return order, attributes.take(order)


def _clipped(segments: Segments, attributes: _Attributes, lines: Lines, limits: Boundary) -> tuple[Segments, StudyArea]:
    shape = transform_shapes(np.array([limits.shape]), limits.crs or lines.extent.crs, lines.crs)[0]
    if np.isfinite(shape.bounds).all():
        # A bridge stays whole even where its class changes or its count ends.
        chains = find_chains(segments, None if attributes.has_gaps else attributes.exposure)
        segments, area = clip(segments, chains, shape)
        if len(segments.a):
            return segments, area
    raise InputError(
        f"No street of {lines.layer.name} lies inside the boundary {limits.source}. "
        "Check that both cover the same place, and their CRS."
    )


def _with_strata(plain: StreetNetwork, segments: Segments, attributes: _Attributes) -> StreetNetwork:
    """Cut the edges where exposure or class changes, and scale the exposure to leave the total length unchanged."""
    chains = find_chains(segments, attributes.kinds())
    streets = _with_chains(plain, segments, chains, attributes)
    if len(chains.tail) > len(plain.graph.length):
        whole = uncut_chains(segments, chains)
        plain = _with_chains(plain, segments, whole, attributes)
        streets = replace(streets, uncut=Uncut(plain, find_spans(chains, whole, plain.shapes)))
    *_, exposure, label, labels, has_gaps = attributes.take(segments.line[chains.segment[chains.first[:-1]]])
    graph = streets.graph
    if exposure is not None:
        if not exposure.any():
            raise InputError(
                Message(
                    "{streets}: the exposure {exposure!r} is empty or zero on every street of the study area. Check "
                    "--exposure and --boundary.",
                    **plain.parameters,
                )
            )
        graph = graph._replace(density=exposure * (graph.length.sum() / (graph.length * exposure).sum()))
    return replace(streets, graph=graph, strata=Strata(exposure, label, labels, has_gaps))


def _with_chains(streets: StreetNetwork, segments: Segments, chains: Chains, attributes: _Attributes) -> StreetNetwork:
    graph, shapes = build_edges(segments, chains, attributes.row, attributes.name, attributes.names)
    return replace(streets, graph=graph, shapes=shapes, junction_xy=segments.xy[chains.junctions])


def _scattered(by_component: Floats | Ints) -> list[Text]:
    share = by_component.max() / by_component.sum()
    caution = Message(
        "The streets fall into {parts:,} separate components, and the largest has only {share:.0%} of their length. "
        "[[If they should connect, try a larger --node-tolerance or --split-crossings.]]",
        parts=len(by_component),
        share=share,
    )
    return [caution] if share < _LEAST_CONNECTED_SHARE else []


def _wrong_lengths(lines: Lines) -> list[Text]:
    """Say if a graph's `length` is that of its lines neither in meters nor in the units of its own CRS."""
    topology = lines.layer.topology
    if topology is None or "length" not in lines.table:
        return []
    stated, measured = numbers(lines.table["length"])[lines.row], shapely.length(lines.shapes)
    as_drawn = shapely.length(lines.layer.frame.geometry.to_numpy()[lines.row])
    slack = 1e-4 if lines.crs is None else _LENGTH_METERS
    off = np.abs(stated - measured) - _LENGTH_SHARE * measured
    wrong = np.flatnonzero((off > slack) & (np.abs(stated - as_drawn) > _LENGTH_SHARE * as_drawn))
    if not len(wrong):
        return []
    worst, nodes = wrong[off[wrong].argmax()], list(topology.nodes)
    u, v = (nodes[end] for end in np.sort(topology.ends[lines.row[worst]]))
    return [
        Message(
            "In {name}, the length of {wrong:,} of {edges:,} edges disagrees with their geometry. Between the nodes "
            "{u!r} and {v!r} it is {stated:,.6g}, but the line measures {measured}. All distances were measured on the "
            "lines, and an edge with no geometry is straight.",
            name=lines.layer.name,
            wrong=len(wrong),
            edges=len(stated),
            u=u,
            v=v,
            stated=stated[worst],
            measured=distance(lines.crs, round(measured[worst], 1)),
        )
    ]
