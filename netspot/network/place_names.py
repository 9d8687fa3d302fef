"""Moved."""

from netspot.network.sites.names import completed_names, place_names  # noqa: F401
