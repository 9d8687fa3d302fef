"""The cost of a crash by its severity on the KABCO scale, for a column that gives no amounts."""

import re

import numpy as np
import pandas as pd

from netspot.arrays import Floats

# For each crash, in dollars of 2024 (FHWA-SA-25-021, table 1).
KABCO = {"K": 15_988_000.0, "A": 1_705_100.0, "B": 384_000.0, "C": 204_600.0, "O": 18_100.0}
KABCO_NOTE = (
    "Costs are the FHWA's for each crash, in US dollars of 2024 (FHWA-SA-25-021): "
    + ", ".join(f"{code} ${cost:,.0f}" for code, cost in KABCO.items())
    + "."
)

_FILLERS = r"\b(?:crash|collision|accident|suspected|apparent|evident|indication|of|only)\b"
_WORDS = {
    "K": r"fatal(?:ity|injury)?|killed|death|dead",
    "A": r"(?:serious|severe|incapacitating|disabling)(?:injury)?",
    "B": r"(?:minor|nonincapacitating|nondisabling|visible)(?:injury)?",
    "C": r"possible(?:injury)?|complaint(?:pain|injury)?|reportednot",
    "O": r"pdo|propertydamage|noinjury|notinjured|uninjured",
}


def kabco_costs(values: pd.Series) -> Floats:
    """Return the cost of each distinct value, or NaN for one that is neither a letter of the scale nor its words."""
    return np.array([KABCO.get(_letter(str(value)), np.nan) for value in values], dtype=float)


def _letter(value: str) -> str:
    """Read ``K``, ``Fatal crash`` or ``K - Fatal``. Where a letter has words beside it, those decide."""
    words = [word for word in re.findall("[a-z]+", re.sub(_FILLERS, "", value.casefold())) if len(word) > 1]
    if not words:
        return value.strip().upper()
    return next((letter for letter, usual in _WORDS.items() if re.fullmatch(usual, "".join(words))), "")
