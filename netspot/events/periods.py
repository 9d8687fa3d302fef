"""Moved."""

from netspot.events.dates.periods import check_whole, parse_period  # noqa: F401
