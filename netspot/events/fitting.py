"""Moved."""

from netspot.events.coordinates.fitting import lie_near  # noqa: F401
