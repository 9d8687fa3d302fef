"""Moved."""

from netspot.checks import whole_up_to as whole_up_to
