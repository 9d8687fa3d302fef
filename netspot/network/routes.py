"""Moved."""

from netspot.network.sites.routes import Routes, Stops  # noqa: F401
