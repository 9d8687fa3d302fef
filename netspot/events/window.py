"""Moved."""

from netspot.events.table import HELD_BACK, NO_DATE, TOO_EARLY, TOO_LATE  # noqa: F401
