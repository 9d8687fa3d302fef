"""Moved."""

from netspot.overlay.gathering import _FEWEST_MERGED  # noqa: F401
