"""What every method on streets begins and ends with: from an overlay to the space to search, and on to a result."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import geopandas as gpd
import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from netspot import checks
from netspot.arrays import Floats, Ints
from netspot.io.crs import transform
from netspot.io.text import text_array
from netspot.messages import Message, distance
from netspot.messages.quantities import counted
from netspot.methods.areas import Areas, ranks_within, with_area
from netspot.methods.backtest import Coverage, Later, backtest, coverage_of, hold_back
from netspot.methods.comparison import coverage_account, left_out_cautions, small_class_cautions
from netspot.methods.piles import with_piles
from netspot.methods.space import Footprint, SearchSpace
from netspot.network.alongside import ids_along
from netspot.network.geometry import gathered, lines_of, whole_edges
from netspot.network.sites.names import place_names
from netspot.overlay.placing import Placed
from netspot.overlay.public import Overlay, placed_of
from netspot.results.building import Account, Listed, Part, build_findings
from netspot.results.hotspot_view import BACKDROP
from netspot.results.previous import Previous, compared
from netspot.results.public import Result
from netspot.results.row_tables import ByPlace
from netspot.results.view import Column, Look, Role, View
from netspot.significance.sentences import stacking_caution
from netspot.significance.settings import Settings


@dataclass(frozen=True, eq=False)
class StreetStudy:
    """The events that a method may look at, as `placed`, their `space`, and any `later` ones to judge its list on.

    The list may be one for each of some `areas`, and be compared with a `previous` one.
    """

    placed: Placed
    space: SearchSpace
    later: Later | None
    started: float
    areas: Areas | None = None
    previous: Previous | None = None

    @classmethod
    def of(cls, overlay: Overlay, test_since: Any = None) -> Self:
        """Begin a study of an overlay, or of its events before `test_since`."""
        started, events, later = time.perf_counter(), placed_of(overlay), None
        if test_since is not None:
            events, later = hold_back(events, test_since)
        return cls(events, SearchSpace.of(events), later, started)

    def listing(self, areas: Any, area_name: str | None, previous: Any, *, of_alarms: bool = False) -> Self:
        """Read what the options of a list name, before any long work."""
        areas = Areas.read(areas, area_name, self.placed.streets, self.placed.in_parts.head.crs)
        return replace(self, areas=areas, previous=Previous.read(previous, of_alarms=of_alarms))

    def searching(self, settings: Settings) -> Settings:
        """Return the settings of a search that must not stop at a `top`, if that holds in each area."""
        if self.areas is None or settings.top is None:
            return settings
        return replace(settings, top=None if settings.simulations else settings.top * len(self.areas.names))

    def shortlist(self, centers: Floats, top: int | None, *, of_all: bool = True) -> tuple[Ints, Account]:
        """Return the hotspots to list: the `top` of each area. The `centers` are `of_all` that pass, or the first."""
        area = np.zeros(len(centers), np.int64) if self.areas is None else self.areas.at(centers)
        kept = np.flatnonzero((area >= 0) & (ranks_within(area) <= (top or len(area))))
        outside = int((area < 0).sum())
        account = Account(
            details={"passing": len(area) - outside} if of_all and top else {},
            cautions=[f"Not listed, for lying outside the areas: {counted(outside, 'hotspot')}."] if outside else [],
        )
        return kept, account if self.areas is None else Account(parameters=self.areas.account.parameters) + account

    @property
    def crs(self) -> CRS | None:
        """The metric CRS, or None for plane units."""
        return self.placed.streets.crs

    @cached_property
    def backdrop(self) -> gpd.GeoDataFrame:
        """The streets with their names and events, made in the CRS of the output."""
        streets, places, crs = self.placed.streets, self.placed.places, self.placed.in_parts.head.crs
        labels = {
            "name": text_array(streets.shapes.edge_names()),
            "events": places.cases_by_edge().astype(np.int64),
        }
        xy, first = streets.shapes.vertices(whole_edges(streets.graph.length))
        lines = lines_of(np.column_stack(transform(xy[:, 0], xy[:, 1], streets.crs, crs)), first)
        return gpd.GeoDataFrame({**streets.edge_columns(), **labels}, geometry=lines, crs=crs)

    def length(self, name: str, value: object, *, or_zero: bool = False) -> float:
        """Check an option that is a distance, and return it in meters."""
        return checks.length(name, value, self.crs, or_zero=or_zero)

    def distance(self, meters: float) -> Message:
        """Write a distance with its unit."""
        return distance(self.crs, meters)

    def listed(
        self,
        centers: Floats,
        footprints: Sequence[Footprint],
        columns: Mapping[str, ArrayLike],
        sizes: Sequence[Column],
    ) -> Listed:
        """Return the list of these hotspots, with their `length`, `streets` and `name` after the `columns`."""
        pieces, owner = gathered([footprint.pieces for footprint in footprints])
        shapes, streets = self.placed.streets.shapes.covers(pieces, owner, len(footprints))
        length = np.bincount(owner, pieces.high - pieces.low, len(footprints)).astype(float)
        member = np.zeros(len(self.placed.places.edge), np.int32)
        for rank in range(len(footprints), 0, -1):
            member[footprints[rank - 1].places] = rank
        own = {"length": length, "streets": streets, "name": place_names(self.placed.streets, centers)}
        return Listed(centers, shapes, {**columns, **own}, ByPlace(member), sizes)

    def judged(self, listed: Sequence[Footprint] | Coverage) -> Account:
        """Return how a list did on the later events, or nothing if none were held back."""
        if self.later is None:
            return Account()
        if not isinstance(listed, Coverage):
            listed = coverage_of(*gathered([footprint.pieces for footprint in listed]), len(listed))
        return backtest(self.placed, self.later, listed)

    def tested_result(self, method: str, listed: Listed | None, account: Account, view: View | None = None) -> Result:
        """Return the result of a method that compares the events with the null model."""
        null, rows = self.space.null, self.placed.in_parts.head
        cautions = stacking_caution(self.placed.places.cases_by_place(), null.has_controls)
        cautions += small_class_cautions(self.placed)
        if rows.target is not None or rows.weight is not None:
            cautions.append(
                Message(
                    "A target and weights serve ranking and density only, and all rows counted alike here. "
                    "[[--where or --cases chooses the rows for a test.]]"
                )
            )
        if listed is not None and isinstance(member := listed.member, ByPlace):
            listed, piled = with_piles(self.placed, listed, member.values.item)
            account = piled + account
        return self.result(method, listed, Account(tested=[null.sentence]) + account + Account(cautions=cautions), view)

    def result(self, method: str, listed: Listed | None, account: Account, view: View | None = None) -> Result:
        """Return a method's result, with what all methods on streets report alike."""
        streets = self.placed.streets
        shared = Account(
            parameters=streets.parameters,
            details={"network": streets.summary()},
            cautions=[*streets.cautions, *left_out_cautions(self.placed)],
            warnings=self.placed.warnings,
            parts={"streets": Part(self.backdrop, replace(BACKDROP, as_layer=streets.strata is not None))},
            inputs=streets.files,
        )
        if streets.area is not None:
            boundary = gpd.GeoDataFrame(geometry=[streets.area.boundary])
            shared += Account(parts={"boundary": Part(boundary, Look(Role.BOUNDARY))})
        account, rows = shared + coverage_account(self.placed) + account, self.placed.in_parts
        if (ids := streets.source.ids) is not None and listed is not None:
            lines, tolerance = streets.source, streets.parameters["node_tolerance"]
            ids_of = partial(ids_along, lines=lines.shapes, ids=ids[lines.row], node_tolerance=tolerance)
            listed = listed.appended({"street_ids": ids_of(listed.shapes)})
            # A further list of places, such as that of all sites, gets them too.
            lists = {
                name: Part(table.assign(street_ids=text_array(ids_of(table.geometry.to_numpy()))), look)
                for name, (table, look) in account.parts.items()
                if isinstance(table, gpd.GeoDataFrame) and look.as_table and "rank" in table
            }
            account += Account(parts=lists)
        if self.areas is not None and listed is not None:
            account += self.areas.account
            if "area" not in {**listed.columns, **listed.last}:
                listed = listed.appended(self.areas.columns(self.areas.at(listed.centers)))
        findings = build_findings(method, rows, self.crs, listed, account, started=self.started, view=view)
        if self.areas is not None:
            findings = replace(findings, view=with_area(findings.view))
        return Result(compared(findings, self.previous))
