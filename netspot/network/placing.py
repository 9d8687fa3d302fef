"""Moved."""

from netspot.overlay.placing import Placed, PlacedEvents, StoredEvents, place_at_random, place_events  # noqa: F401
