"""Moved."""

from netspot.network.sites.names import site_names  # noqa: F401
