"""Moved."""

from netspot.results.public import Result, findings_of, presented  # noqa: F401
