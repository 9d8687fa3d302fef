"""Moved."""

from netspot.events.table import NOT_MATCHING, OUTSIDE, UNREADABLE  # noqa: F401
