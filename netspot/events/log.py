"""Moved."""

from netspot.events.options import Log  # noqa: F401
