"""Moved."""

from netspot.events.dates.parse import Instants  # noqa: F401
