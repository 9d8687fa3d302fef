"""The null models: what events are compared with, on streets and in the plane alike."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, Self, TypeVar

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.errors import InputError
from netspot.messages import Message, Text
from netspot.significance.likelihood import Totals

Data_co = TypeVar("Data_co", covariant=True)
Data = TypeVar("Data")
Size = TypeVar("Size")

# NumPy draws hypergeometric counts only from fewer points than this.
_MOST_POINTS = 10**9


class Space(Protocol[Data_co]):
    """Streets or a plane, as a null model needs them to make a data set."""

    @property
    def points_by_place(self) -> Floats:
        """The cases plus controls at each place."""

    def with_cases(self, cases: Floats) -> Data_co:
        """Return the same places with so many cases at each."""

    def scattered(self, events: int, random: np.random.Generator) -> Data_co:
        """Return events placed at random, in proportion to length, exposure or area."""


@dataclass(frozen=True)
class NullModel(ABC):
    """How chance would spread so many `events` over the `whole` of some measure."""

    events: float
    whole: float

    has_controls: ClassVar[bool]

    @property
    def totals(self) -> Totals:
        """The model as kernels see it."""
        return Totals(float(self.events), float(self.whole), self.has_controls)

    def expected(self, inside: Floats) -> Floats:
        """Return the events expected on this much of the measure."""
        return inside * (self.events / self.whole)

    @abstractmethod
    def measure(self, points: Size, extent: Size) -> Size:
        """Return the measure of ground that has these cases plus controls, and this weighted length or area."""

    @abstractmethod
    def draw(self, space: Space[Data], random: np.random.Generator) -> Data:
        """Return one data set that chance might have given."""

    @property
    @abstractmethod
    def sentence(self) -> Text:
        """What was compared with what, for the summary."""

    def remaining(self, events: float, points: float, extent: float) -> Self | None:
        """Return the model for what is left once a hotspot is removed, or None if nothing is left to compare with."""
        whole = self.measure(points, extent)
        least = events if self.has_controls else 0.0
        return replace(self, events=events, whole=whole) if whole > least else None


@dataclass(frozen=True)
class Proportional(NullModel):
    """Events fall in proportion to length, exposure or area. `compared_with` ends the sentence."""

    compared_with: Text

    has_controls = False

    def measure(self, points: Size, extent: Size) -> Size:
        """Return the extent."""
        return extent

    def draw(self, space: Space[Data], random: np.random.Generator) -> Data:
        """Place the events anew."""
        return space.scattered(int(self.events), random)

    @property
    def sentence(self) -> Text:
        """What was compared with what, for the summary."""
        return Message("{null.events:,.0f} <events> were compared with {null.compared_with}.", null=self)


@dataclass(frozen=True)
class Relabeled(NullModel):
    """Any of the cases and controls might have been a case."""

    has_controls = True

    def measure(self, points: Size, extent: Size) -> Size:
        """Return the points."""
        return points

    def draw(self, space: Space[Data], random: np.random.Generator) -> Data:
        """Shuffle the labels among the points."""
        cases = shuffled_cases(space.points_by_place.astype(np.int64), self.totals, random)
        return space.with_cases(cases.astype(float))

    @property
    def sentence(self) -> Text:
        """What was compared with what, for the summary."""
        return Message(
            "{cases:,.0f} <cases> were compared with {controls:,.0f} controls: what counts is a larger share of "
            "<cases> than elsewhere.",
            cases=self.events,
            controls=self.whole - self.events,
        )


def shuffled_cases(points: Ints, totals: Totals, random: np.random.Generator) -> Ints:
    """Return the cases at places with so many `points`, once the labels are shuffled."""
    if totals.whole >= _MOST_POINTS:
        raise InputError(f"Labels can be shuffled among fewer than {_MOST_POINTS:,} cases and controls only.")
    return random.multivariate_hypergeometric(points, int(totals.events))
