"""Moved."""

from netspot.cli.flags import QUIET, FileCommand, OutputOptions, command  # noqa: F401
