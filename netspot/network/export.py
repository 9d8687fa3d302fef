"""Moved."""

from netspot.overlay.graph import overlay_graph  # noqa: F401
