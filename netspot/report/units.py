"""Moved."""

from typing import Any

from netspot.messages import quantities
from netspot.messages.quantities import FOOT  # noqa: F401


class Units(quantities.Units):
    """Use `Findings.units`."""

    @staticmethod
    def of(findings: Any) -> Any:
        """Use `Findings.units`."""
        return findings.units
