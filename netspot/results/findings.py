"""What a method found: the inner data of a `Result`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from netspot.messages import REPORT, Reader, Text, written
from netspot.messages.quantities import METRIC, OWN, US, Units
from netspot.results.overview import event_dots
from netspot.results.row_tables import RowTable
from netspot.results.view import Role, View


@dataclass(frozen=True, eq=False)
class Findings:
    """The three tables that every result has, and any further ones. All geometry is in the events' CRS.

    Attributes
    ----------
    hotspots, used, unused
        A row for each listed place, for each input row that was used, and for each that was not.
    parts
        Further tables and layers by name, each of which has a look in the `view`.
    run
        The record of the run, as JSON values.
    inputs
        The files that were analyzed, which saving must not replace.
    """

    hotspots: gpd.GeoDataFrame
    used: RowTable
    unused: RowTable
    parts: dict[str, pd.DataFrame]
    run: dict[str, Any]
    view: View
    inputs: tuple[Path, ...] = ()

    @property
    def events(self) -> pd.DataFrame:
        """All rows that were used, in memory."""
        return self.used.whole

    @property
    def dropped(self) -> pd.DataFrame:
        """All rows that were not, in memory."""
        return self.unused.whole

    @property
    def tables(self) -> dict[str, pd.DataFrame | RowTable]:
        """All tables and layers, by name."""
        return {"hotspots": self.hotspots, "events": self.used, "dropped": self.unused, **self.parts}

    def record(self) -> dict[str, Any]:
        """Return what run.json says of the result, as JSON values."""
        return {**self.run, "view": asdict(self.view)}

    def named(self, role: Role) -> list[str]:
        """Return the names of the parts that have a role."""
        return [name for name, look in self.view.looks.items() if look.role == role]

    @property
    def backdrop(self) -> gpd.GeoDataFrame:
        """The streets or the study area."""
        return self.parts[self.named(Role.BACKDROP)[0]]

    @property
    def dots(self) -> pd.DataFrame:
        """The `x` and `y` of the events that a map shows. The first releases stored none apart from the rows."""
        if names := self.named(Role.DOTS):
            return self.parts[names[0]]
        events = self.events
        is_case = events["case"].to_numpy() if "case" in events and events["case"].dtype == bool else None
        return event_dots(events.x.to_numpy(), events.y.to_numpy(), is_case)

    @property
    def credit(self) -> str:
        """Whom every map must credit for its streets, or nothing."""
        credit = self.run["parameters"].get("credit")
        return credit if isinstance(credit, str) else ""

    @property
    def units(self) -> Units:
        """The units in which the result is to be shown."""
        return OWN if self.run["crs"] is None else US if self.view.units == "us" else METRIC

    def say(self, text: Text, reader: Reader = REPORT) -> str:
        """Write a text in those units."""
        return written(text, reader.using(self.units))

    @property
    def is_planar(self) -> bool:
        """Whether the result is of the plane rather than of a network."""
        return "study_area" in self.run
