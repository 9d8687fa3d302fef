"""Moved."""

from netspot.network.sites import APPROACH  # noqa: F401
