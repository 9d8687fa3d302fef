"""Moved."""

from netspot.events.table import RowPart, Rows  # noqa: F401
