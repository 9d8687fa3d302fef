"""Moved."""

from netspot.network.exposure.classes import balanced, class_events  # noqa: F401
