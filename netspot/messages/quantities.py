"""Numbers, distances, areas and densities for people: rounded, and in the units that they asked for."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

# A distance that was round in feet or miles comes back from meters within this share.
_NEARLY = 1e-4


def number(value: float) -> str:
    """Write a size to about five digits, with no exponent for a large one."""
    return f"{value:,.0f}" if value >= 1e4 else f"{value:,.5g}"


def significant(value: float, digits: int) -> str:
    """Write a number to so many digits, or all those of its whole part, with no exponent and no trailing zeros."""
    if abs(value) >= 10 ** (digits - 1) or not math.isfinite(value):
        return f"{value:,.0f}"
    return f"{Decimal(f'{value + 0.0:.{digits}g}'):f}"


def amount(value: float) -> str:
    """Write a number of events with the few decimals that matter, and no exponent."""
    decimals = 0 if value >= 100 else 1 if value >= 1 else min(1 - math.floor(math.log10(max(value, 1e-9))), 6)
    return f"{value:,.{decimals}f}" if value else "0"


def money(value: float, currency: str) -> str:
    """Write an amount to three digits, such as "$868,000" or "CHF 1.25 million"."""
    size = float(f"{abs(value):.3g}")
    power, word = next((each for each in ((1e9, " billion"), (1e6, " million")) if size >= each[0]), (1.0, ""))
    digits = significant(size / power, 3) if size >= 100 else f"{size:.2f}".removesuffix(".00")
    return f"{'-' if value < 0 else ''}{currency}{' ' * currency[-1:].isalpha()}{digits}{word}"


def percent(share: float) -> str:
    """Write a share as a percentage, with a decimal only where it is small."""
    return f"{share:.0%}" if share >= 0.0995 or share == 0 else f"{significant(100 * share, 2)}%"


def times(ratio: float) -> str:
    """Write a ratio with a decimal, or with two where it is near 0 or 1, or with none where it is large."""
    decimals = 0 if ratio >= 9.95 else 2 if ratio < 0.095 or abs(ratio - 1) < 0.095 else 1
    return "infinite" if math.isinf(ratio) else f"{ratio:,.{decimals}f}"


def p_text(p: float) -> str:
    """Write a p-value to two digits, with no exponent."""
    return significant(p, 2)


def counted(count: int, noun: str) -> str:
    """Write a number of things, such as "1 hotspot" or "1,200 hotspots"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


class Unit(NamedTuple):
    """A unit of length, of so many `meters`."""

    name: str
    meters: float

    def written(self, meters: float) -> str:
        """Write a distance in this unit, with no more digits than matter."""
        value = meters / self.meters
        is_plain = self in (METER, FOOT) and abs(value - round(value, 1)) > 1e-9
        return f"{significant(value, 2 if is_plain or (value < 1 and self != PLANE) else 3)} {self.name}"


METER, KILOMETER, FOOT, MILE = Unit("m", 1.0), Unit("km", 1000.0), Unit("ft", 0.3048), Unit("mi", 1609.344)
PLANE = Unit("units", 1.0)


class Units(NamedTuple):
    """The `small` and the `large` unit of length, and what they are called together."""

    small: Unit
    large: Unit
    in_words: str

    @property
    def per_length(self) -> float:
        """What turns a density per km into the one that is shown."""
        return MILE.meters / KILOMETER.meters if self.large == MILE else 1.0

    def fitting(self, meters: Iterable[float]) -> Unit:
        """Return the one unit for some distances. What was asked for as 500ft or 0.25mi is shown so."""
        values = [value for value in meters if 0 < value < math.inf]
        if not values:
            return self.small
        if self.small == FOOT:
            for unit, step, most in ((MILE, 0.05, 50), (FOOT, 50, 50_000)):
                steps = (value / unit.meters / step for value in values)
                if max(values) <= most * unit.meters and all(abs(n - round(n)) <= _NEARLY * round(n) for n in steps):
                    return unit
        is_long = min(values) >= 300 and max(values) >= (MILE.meters if self.small == FOOT else 5000)
        return self.large if is_long else self.small

    def distance(self, meters: float) -> str:
        """Write a distance."""
        return self.fitting([meters]).written(meters)

    def area(self, square_meters: float) -> str:
        """Write an area."""
        name = {KILOMETER: "km²", MILE: "sq mi", PLANE: "square units"}[self.large]
        return f"{significant(square_meters / self.large.meters**2, 3)} {name}"


METRIC = Units(METER, KILOMETER, "meters and kilometers")
US = Units(FOOT, MILE, "feet and miles")
OWN = Units(PLANE, PLANE, "the data's own units")


class Quantity(NamedTuple):
    """A `kind` of measure in a sentence, in meters or else in the units of the `plane`.

    The kinds are "distance", "area", "density" (the bare number of things per km), and "per" (the words "per km").
    """

    kind: str
    value: float
    plane: bool

    def written(self, units: Units | None) -> str:
        """Write it rounded in some `units`, or without any as it is held, to five digits."""
        shown = OWN if self.plane else units or METRIC
        if self.kind == "distance":
            return shown.distance(self.value) if units else f"{number(self.value)} {shown.small.name}"
        if self.kind == "area":
            return shown.area(self.value)
        if self.kind == "density":
            return amount(self.value * shown.per_length)
        return {METRIC: "per km", US: "per mile", OWN: "per 1,000 units"}[shown]

    def typed(self, units: Units | None) -> str:
        """Write a distance as an option takes it."""
        if units != US or self.plane:
            return number(self.value).replace(",", "")
        unit = units.fitting([self.value])
        return number(self.value / unit.meters).replace(",", "") + unit.name
