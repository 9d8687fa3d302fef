"""Checks of arguments, made once where they enter."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from numbers import Integral, Real

from netspot.errors import InputError
from netspot.messages import Text, option

_METERS = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
_SPELLED_OUT = {
    "meter": "m",
    "metre": "m",
    "kilometer": "km",
    "kilometre": "km",
    "foot": "ft",
    "feet": "ft",
    "yard": "yd",
    "mile": "mi",
}
_WITH_UNIT = re.compile(r"\s*(.*?[\d.])\s*([a-z]+)\s*")


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as a finite float above zero."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or (or_zero and number == 0)):
            return number
    wanted = "zero or a positive number" if or_zero else "a positive number"
    raise InputError(option(name) + f" must be {wanted}, not {_shown(value)}.")


def length(name: str, value: object, crs: object, *, or_zero: bool = False) -> float:
    """Return a distance in meters, from a number or a text such as ``500ft``. Without a `crs` it can have no unit."""
    if not isinstance(value, str):
        return positive(name, value, or_zero=or_zero)
    match = _WITH_UNIT.fullmatch(value.lower())
    number, unit = match.groups() if match else (value, "m")
    try:
        meters = float(number) * _METERS[_SPELLED_OUT.get(unit.removesuffix("s"), unit)]
    except (KeyError, ValueError):
        raise InputError(
            option(name) + f" must be a positive number of meters, or one with a unit of {', '.join(_METERS)}, such as "
            f"500ft or 0.25mi, with no thousands separator. It is {value!r}."
        ) from None
    if match and crs is None:
        raise InputError(
            option(name, value) + " has a unit, but the data have no CRS, so their own unit is unknown. Give a "
            "plain number, or the data's CRS."
        )
    return positive(name, round(meters, 9) if match else meters, or_zero=or_zero)


def is_length_unit(word: str) -> bool:
    """Tell whether a word is one of the units that `length` reads."""
    return word.lower() in _METERS or word.lower().removesuffix("s") in _SPELLED_OUT


def whole(name: str, value: object, *, least: int) -> int:
    """Return `value` as an integer of at least `least`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise InputError(option(name) + f" must be a whole number of at least {least}, not {_shown(value)}.")


def whole_up_to(name: str, value: object, *, least: int, most: int, remedy: Text = "Give a smaller number.") -> int:
    """Return `value` as an integer from `least` to `most`."""
    number = whole(name, value, least=least)
    if number > most:
        raise InputError(option(name) + f" must be at most {most:,}, not {number:,}. " + remedy)
    return number


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return the one of the `choices` that `value` is, in any case of letters."""
    for choice in sorted(choices, key=lambda choice: choice != value):
        if isinstance(value, str) and value.strip().lower() == choice.lower():
            return choice
    raise InputError(option(name) + f" must be one of {', '.join(choices)}, not {value!r}.")


def checked_units(value: object) -> str | None:
    """Return the system of units that was asked for, in any case of letters, or None."""
    return None if value is None else one_of("units", value, ("metric", "us"))


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Real) else repr(value)


def fraction(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return a share above 0 and at most 1, from a number or a text such as ``5%``."""
    share = math.nan
    with suppress(ValueError):
        text = str(value).strip()
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    if 0 < share <= 1 or (or_zero and share == 0):
        return share
    wanted = "from 0 to 1" if or_zero else "above 0 and at most 1"
    raise InputError(option(name) + f" must be {wanted}, or a percentage such as 5%, not {_shown(value)}.")
