"""Moved."""

from netspot.messages import distance  # noqa: F401
from netspot.messages.quantities import amount, counted, number, p_text, percent, significant  # noqa: F401
from netspot.significance.sentences import (  # noqa: F401
    first_few,
    hollow_cautions,
    hollow_test,
    simulation_test,
    stacking_caution,
)
