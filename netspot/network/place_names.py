"""Moved."""

from netspot.network.sites.names import place_names  # noqa: F401
