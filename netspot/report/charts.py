"""Moved."""

from netspot.report.figures import chart  # noqa: F401
