"""Moved."""

from netspot.overlay.public import Network, Overlay, events_of, placed_of, streets_of  # noqa: F401
