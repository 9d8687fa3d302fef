"""Checks of arguments, made once where they enter. Messages name the option as it is typed."""

import math
from collections.abc import Collection
from numbers import Integral, Real

from netspot.errors import InputError


def flag(name: str) -> str:
    """Spell a keyword as its command-line option."""
    return "--" + name.replace("_", "-")


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as a finite float above zero."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or (or_zero and number == 0)):
            return number
    wanted = "zero or a positive number" if or_zero else "a positive number"
    raise InputError(f"{flag(name)} must be {wanted}, not {_shown(value)}.")


def whole(name: str, value: object, *, least: int) -> int:
    """Return `value` as an integer of at least `least`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise InputError(f"{flag(name)} must be a whole number of at least {least}, not {_shown(value)}.")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value`, which must be one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}.")


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Real) else repr(value)
