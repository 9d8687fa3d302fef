"""The options with which events are read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from netspot.errors import InputError
from netspot.events.spellings import DATE_ORDERS
from netspot.io.crs import Extent


@dataclass(frozen=True, eq=False, kw_only=True)
class ReadOptions:
    """The reading keywords of the public functions.

    `near` is where the events should lie, which settles columns and CRS. A caller with a study area of its own may
    `keep_far` rows that would be dropped as strays. For a file `of_controls`, columns that it lacks are not asked for.
    """

    x: str | None = None
    y: str | None = None
    events_crs: Any = None
    where: Any = None
    count: str | None = None
    keep: Any = None
    controls: Any = None
    cases: Any = None
    since: Any = None
    until: Any = None
    time: str | None = None
    date_order: str | None = None
    every_row: bool = False
    target: Any = None
    weight: str | None = None
    near: Extent | None = None
    keep_far: bool = False
    of_controls: bool = False

    def __post_init__(self) -> None:
        if self.controls is not None and self.cases is not None:
            raise InputError("--controls and --cases are two ways to give controls. Use one.")
        if self.date_order is not None and self.date_order not in DATE_ORDERS:
            raise InputError(f"--date-order takes dmy, mdy or ymd, not {self.date_order!r}.")

    def for_controls(self) -> Self:
        """Return the options that apply to a controls file too."""
        return replace(self, where=None, keep=None, cases=None, target=None, weight=None, of_controls=True)

    def fitted(self, columns: Sequence[Any], remembered: Mapping[str, Any]) -> Self:
        """Return the options for a table with these columns. A frame from `load_events` has `remembered` its own."""
        keep = [self.keep] if isinstance(self.keep, str) else list(self.keep or [])
        options = replace(
            self,
            count=self.count or remembered.get("count", self.count),
            time=self.time or (remembered.get("time") if remembered.get("time") in columns else None),
            date_order=self.date_order or remembered.get("date_order"),
            every_row=self.every_row or remembered.get("every_row", False),
            keep=keep or [column for column in remembered.get("keep", []) if column in columns],
        )
        if not self.of_controls:
            return options
        present = {str(column).strip().lower() for column in columns}
        named = {name: getattr(options, name) for name in ("x", "y", "count", "time")}
        lacking: dict[str, Any] = {name: None for name in named if str(named[name]).strip().lower() not in present}
        return replace(options, **lacking)


def reading_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a public function's `arguments` that are reading options."""
    return {field.name: arguments[field.name] for field in fields(ReadOptions) if field.name in arguments}
