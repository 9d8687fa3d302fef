"""Moved."""

from netspot.report.layers import ShadedLayer  # noqa: F401
