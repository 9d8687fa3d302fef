"""What can be told of a section from its files, without running it. Each check stands under its key."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias

from netspot.events.reading import read_events
from netspot.io.boundary import read_boundary
from netspot.io.crs import Extent
from netspot.methods.areas import Areas
from netspot.methods.catalog import Method
from netspot.methods.evaluate.method import works_of
from netspot.methods.near.reading import read_places
from netspot.methods.study import StreetStudy
from netspot.network.gazetteer import Gazetteer
from netspot.overlay.public import Overlay, placed_of
from netspot.results.previous import Previous

Checks: TypeAlias = Mapping[str, Callable[[], object]]

# The functions that cannot do without dates.
_DATED = ("emerging", "repeats")


def checks_on_streets(method: Method, overlay: Overlay, keywords: Mapping[str, Any]) -> Checks:
    """Return the checks of a section whose events are on their streets."""
    placed, given = placed_of(overlay), keywords.get
    streets, head = placed.streets, placed.in_parts.head
    places = partial(read_places, near=streets.extent, events=head, crs=given("facilities_crs"))
    checks: Checks = {
        "area_name" if given("areas") is None else "areas": (
            lambda: Areas.read(given("areas"), given("area_name"), streets, head.crs)
        ),
        "test_since": lambda: StreetStudy.of(overlay, given("test_since")),
        "place": lambda: Gazetteer(streets).find(keywords["place"]),
        "treated": lambda: works_of(placed, given("treated"), given("date"), given("years"), given("gap")),
        "facilities": lambda: places(given("facilities"), name=given("facility_name"), where=given("facilities_where")),
        "controls": lambda: places(given("controls")),
    }
    return _asked_for(checks, method, keywords) | (
        {"time": lambda: placed.in_parts.dating} if method.name in _DATED else {}
    )


def checks_in_the_plane(method: Method, events: Any, reading: Mapping[str, Any], keywords: Mapping[str, Any]) -> Checks:
    """Return the checks of a section without streets, whose events are yet to be read."""

    def read() -> None:
        area = read_boundary(keywords["boundary"]) if "boundary" in keywords else None
        near = None if area is None or area.crs is None else Extent(area.shape.bounds, area.crs, "the boundary")
        table = read_events(events, near=near, **reading)
        if method.name in _DATED:
            table.dates()

    return _asked_for({}, method, keywords) | {"file": read}


def _asked_for(checks: Checks, method: Method, keywords: Mapping[str, Any]) -> dict[str, Callable[[], object]]:
    previous = partial(Previous.read, keywords.get("previous"), of_alarms=method.name == "emerging")
    every: Checks = {**checks, "previous": previous}
    return {key: check for key, check in every.items() if key in keywords}
