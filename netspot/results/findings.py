"""What a method found: the inner data of a `Result`."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import pandas as pd

from netspot.io.text import readable
from netspot.messages import COMMAND, PYTHON, REPORT, Message, Reader, Text, written
from netspot.messages.quantities import METRIC, OWN, US, Unit, Units
from netspot.results.overview import event_dots
from netspot.results.row_tables import RowTable
from netspot.results.view import Form, Role, View

SENTENCES = ("tested", "notes", "cautions", "warnings")
FAR, _CORRIDOR = 5000, 400  # meters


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
        The record of the run, as JSON values, with the `sentences` as Python's users read them.
    sentences
        What was tested, the notes, the cautions and the warnings, for any reader. Set them with `saying`.
    inputs
        The files that were analyzed, which saving must not replace.
    document_units
        The units of the document that shows it, from `in_one_unit`.
    document_subject
        What that document calls all events.
    """

    hotspots: gpd.GeoDataFrame
    used: RowTable
    unused: RowTable
    parts: dict[str, pd.DataFrame]
    run: dict[str, Any]
    view: View
    inputs: tuple[Path, ...] = ()
    sentences: Mapping[str, tuple[Text, ...]] = field(default_factory=dict)
    document_units: Units | None = None
    document_subject: str | None = None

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

    def saying(self, **sentences: Iterable[Text]) -> Self:
        """Return the findings with other `SENTENCES` of some kinds, each once."""
        said = {kind: tuple(dict.fromkeys(texts)) for kind, texts in sentences.items()}
        run = self.run | {kind: [written(text, PYTHON) for text in texts] for kind, texts in said.items()}
        return replace(self, run=run, sentences={**self.sentences, **said})

    def record(self) -> dict[str, Any]:
        """Return what run.json says of the result: every text as the command writes it, and again as `messages`."""
        texts = {**self.sentences, "view": asdict(self.view)}
        plain = _stored(texts, lambda message: written(message, COMMAND))
        return {**self.run, **plain, "messages": _stored(texts, lambda message: {"message": message.to_json()})}

    def with_messages(self, stored: Mapping[str, Any]) -> Self:
        """Return findings that were read from a folder, with the `messages` of their `record`."""
        texts = _restored(stored)
        return replace(self, view=View.from_json(texts.pop("view"))).saying(**texts)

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
        return OWN if self.run["crs"] is None else self.document_units or (US if self.view.units == "us" else METRIC)

    def say(self, text: Text, reader: Reader = REPORT) -> str:
        """Write a text in those units, and in the user's words."""
        return readable(written(self.worded(text), reader.using(self.units)))

    def worded(self, text: Text) -> Text:
        """Put the subject into a text. With a target or cases it names only those, and not all events."""
        parameters = self.run["parameters"]
        subject, is_of_some = parameters.get("subject"), parameters.get("target") or parameters.get("cases")
        whole = (None if is_of_some else subject) or (
            None if self.document_subject == subject else self.document_subject
        )
        return text.about(subject, whole).simplest() if isinstance(text, Message) else text

    @property
    def is_planar(self) -> bool:
        """Whether the result is of the plane rather than of a network."""
        return "study_area" in self.run


class _InSmallUnit(Units):
    def fitting(self, meters: Iterable[float]) -> Unit:
        return self.small


class _InLargeUnit(Units):
    def fitting(self, meters: Iterable[float]) -> Unit:
        return self.large


def in_one_unit(results: Sequence[Findings]) -> list[Findings]:
    """Give the results of a document one unit for lengths: the large one if any list of theirs has long places."""

    def is_long(findings: Findings) -> bool:
        sizes = [c.name for c in findings.view.columns if c.form == Form.SIZE and c.name in findings.hotspots]
        values = findings.hotspots[sizes].to_numpy(dtype=float).ravel().tolist()
        units = findings.units
        if units == US and sizes == ["length"] and values and min(values) >= _CORRIDOR:
            return True
        return units != OWN and (
            units.fitting(values) == units.large or any(FAR < value < math.inf for value in values)
        )

    kind = _InLargeUnit if any(map(is_long, results)) else _InSmallUnit
    return [replace(findings, document_units=kind(*findings.units)) for findings in results]


def _stored(value: Any, write: Callable[[Message], Any]) -> Any:
    if isinstance(value, dict):
        return {key: _stored(part, write) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_stored(part, write) for part in value]
    return write(value) if isinstance(value, Message) else value


def _restored(value: Any) -> Any:
    if isinstance(value, dict) and isinstance(value.get("message"), list):
        return Message.from_json(value["message"])
    if isinstance(value, dict):
        return {key: _restored(part) for key, part in value.items()}
    return [_restored(part) for part in value] if isinstance(value, list) else value
