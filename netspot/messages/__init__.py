"""Sentences as data, and how a quantity or an option is written for each reader. Nothing heavy is imported."""

from netspot.messages.message import (
    Message,
    Text,
    area,
    counted_events,
    density,
    distance,
    joined,
    meters,
    option,
    per_length,
    reason,
    typed_or_picked,
    written,
)
from netspot.messages.readers import COMMAND, PYTHON, REPORT, Reader

__all__ = [
    "COMMAND",
    "PYTHON",
    "REPORT",
    "Message",
    "Reader",
    "Text",
    "area",
    "counted_events",
    "density",
    "distance",
    "joined",
    "meters",
    "option",
    "per_length",
    "reason",
    "typed_or_picked",
    "written",
]
