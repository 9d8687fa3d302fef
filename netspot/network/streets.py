"""The street network as flat arrays: the inner data of a `Network`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netspot.io.crs import Extent
from netspot.io.text import text_array
from netspot.messages import Text
from netspot.network.clip import StudyArea
from netspot.network.counts import EventYears
from netspot.network.exposure.classes import Strata
from netspot.network.exposure.cuts import Spans, routes_on, sites_on
from netspot.network.geometry import Edges
from netspot.network.schema import Lines
from netspot.network.sites import Sites, find_sites
from netspot.network.sites.routes import Routes, find_routes


class Uncut(NamedTuple):
    """The `streets` as they are without exposure and strata, and the `spans` of the cut edges on theirs."""

    streets: "StreetNetwork"
    spans: Spans


@dataclass(frozen=True, eq=False, kw_only=True)
class StreetNetwork(Edges):
    """Junctions and undirected edges in a metric `crs`, which is None for plane units.

    Attributes
    ----------
    graph
        Its density is the scaled exposure, with 0 for no count. What a test expects also depends on the events: see
        `SearchSpace`.
    area, source
        The study area, if one was given, and the lines as they were read.
    components, repairs
        The number of separate parts, and of each kind of repair.
    parameters, notes, cautions, files
        The options, the sentences and the files of reading, for a result.
    strata
        The edges' exposure and classes, if either was asked for.
    uncut
        Set where some edges end only because the exposure or the class changes. Such cuts change no site or route.
    rebuilt
        Set where the counts are of several years. It builds the network with those that are nearest to a period.
    """

    area: StudyArea | None
    source: Lines
    components: int
    repairs: dict[str, int]
    parameters: dict[str, Any]
    notes: tuple[Text, ...]
    cautions: tuple[Text, ...]
    files: tuple[Path, ...]
    strata: Strata | None = None
    uncut: Uncut | None = None
    rebuilt: "Callable[[EventYears], StreetNetwork] | None" = None

    @property
    def extent(self) -> Extent:
        """Where the streets lie, in the CRS that they came in."""
        return self.source.extent

    @property
    def depends_on_period(self) -> bool:
        """Whether events of another period would have other counts."""
        return self.rebuilt is not None

    def for_period(self, first: np.datetime64, last: np.datetime64) -> "StreetNetwork":
        """Return the streets with the counts that are nearest to these days. They may have other edges."""
        return self if self.rebuilt is None else self.rebuilt(EventYears.of(first, last))

    @property
    def plain(self) -> "StreetNetwork":
        """The streets with the same sites and routes, whose edges end only where streets branch or end."""
        return self if self.uncut is None else self.uncut.streets

    @cached_property
    def sites(self) -> Sites:
        """The intersections and blocks."""
        if self.uncut is not None:
            return sites_on(self.uncut.spans, self.graph.length, self.plain.sites)
        return find_sites(self.graph, self.shapes, self.junction_xy)

    @cached_property
    def routes(self) -> Routes:
        """The streets, each followed through its junctions."""
        if self.uncut is not None:
            return routes_on(self.uncut.spans, self.graph, self.junction_xy, self.plain.routes)
        return find_routes(self.graph, self.shapes, self.junction_xy, self.sites)

    def edge_columns(self) -> dict[str, Any]:
        """Return each edge's `exposure` and `stratum` as given, where they were asked for. Both may be missing."""
        strata = self.strata
        columns: dict[str, Any] = {}
        if strata is not None and strata.exposure is not None:
            columns["exposure"] = np.where(strata.counted, strata.exposure, np.nan)
        if strata is not None and strata.labels is not None:
            columns["stratum"] = text_array(strata.labels[strata.label])
        return columns

    def summary(self) -> dict[str, Any]:
        """Return the network's sizes and repairs, as JSON values."""
        return {
            "nodes": len(self.junction_xy),
            "edges": len(self.graph.length),
            "length": self.length,
            "components": self.components,
            "repairs": dict(self.repairs),
        }
