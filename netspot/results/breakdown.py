"""Moved."""

from netspot.results.overview import MOST_PLACES, YEAR  # noqa: F401
