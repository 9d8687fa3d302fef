"""The before-and-after study of the places that share a date."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.errors import InputError
from netspot.events.counts import Columns, Counts, count_by
from netspot.events.table import RowPart, Rows
from netspot.messages import Message
from netspot.methods.evaluate.comparison import Placebos, expect
from netspot.methods.evaluate.effect import Effect, Textbook, overdispersion
from netspot.methods.evaluate.treated import Treated
from netspot.methods.evaluate.windows import BeforeAndAfter
from netspot.methods.prediction.features import SiteFeatures
from netspot.methods.prediction.model import predict, typical_of

# So many target events on each side, and so many sites, must be left to compare with.
_LEAST_EVENTS, _LEAST_SITES = 20, 10
# A place drifts within the years before by about this share of what it does from those to the years after.
_EARLIER_DRIFT = 0.7
# In standard errors.
_CLEAR = 1.96


@dataclass(frozen=True, eq=False)
class Record:
    """The `rows` of all events, the `site` of each place, the sites' `features` and `xy`, and the `untreated`."""

    rows: Rows
    site: NDArray[np.int32]
    features: SiteFeatures
    xy: Floats
    untreated: Bools

    def counted(self, windows: BeforeAndAfter, step: float) -> tuple[Counts, Counts]:
        """Count the events before and after by "site" and "step". Those in the later half of before are "late"."""
        halfway = windows.start + (windows.date - windows.start) // 2

        def keys(part: RowPart) -> Columns:
            when = part.table.instants
            side, number = np.zeros((2, len(when)), np.int64)
            for sign, start, end, steps in _sides(windows, step):
                at = np.flatnonzero((when >= start) & (when < end))
                side[at] = sign
                number[at] = ((when[at] - start) / (end - start) * steps + 0.01).astype(np.int64).clip(0, steps - 1)
            late = (side < 0) & (when >= halfway)
            return {"side": side, "site": self.site[part.place], "step": number, "late": late}

        counts = count_by(self.rows, keys)
        return counts.take(counts["side"] < 0), counts.take(counts["side"] > 0)

    def by_site(self, counts: Counts, *, weighted: bool = True) -> Floats:
        """Sum the weights, or count the events that have one, at each site."""
        worth = counts.worth if weighted else counts.targets * (counts.worth > 0)
        return np.bincount(counts["site"], worth, len(self.xy)).astype(float)


def _sides(windows: BeforeAndAfter, step: float) -> list[tuple[int, np.datetime64, np.datetime64, int]]:
    """Return the sign, start and end of before and of after, and the steps of about so many years that each has."""
    return [
        (sign, start, end, max(round(float(windows.since_date(end) - windows.since_date(start)) / step), 1))
        for sign, start, end in ((-1, windows.start, windows.date), (1, windows.done, windows.end))
    ]


class Balance(NamedTuple):
    """What some sites had `before` and `after`, and what they would have had.

    That is `unchanged` at their rate before, `trending` with the trend of the untreated sites, and `expected` with
    their return to the mean too. `drift` is the variance of that beyond chance, and `chance` the variance by chance.
    `earlier_excess` is how many more events they had late in the years before than their comparison says, which has
    the variance `earlier_variance`.
    """

    before: float
    after: float
    unchanged: float
    trending: float
    expected: float
    drift: float
    chance: float
    earlier_excess: float
    earlier_variance: float

    @classmethod
    def of_all(cls, parts: "list[Balance]", shared: float = 0.0) -> "Balance":
        """Add up several, whose `shared` drift adds to the variance."""
        total = cls(*np.sum([cls(*[0.0] * len(cls._fields)), *parts], axis=0).tolist())
        return total._replace(drift=total.drift + shared)

    @property
    def effect(self) -> Effect:
        """What came against what was expected."""
        return Effect(self.after, self.expected, self.drift / self.expected**2, self.chance / self.expected)

    @property
    def earlier_drift(self) -> int:
        """1 or −1 if the sites were clearly rising or falling already, and otherwise 0."""
        return int(np.sign(self.earlier_excess)) * bool(
            abs(self.earlier_excess) - 0.5 > _CLEAR * self.earlier_variance**0.5
        )

    def figures(self, *, weighted: bool) -> dict[str, float]:
        """Return the columns of a result."""
        effect, kind = self.effect, float if weighted else int
        low, high = effect.interval
        counts = {"before": kind(self.before), "after": kind(self.after), "expected": self.expected}
        return {**counts, "ratio": effect.ratio, "low": low, "high": high, "p_value": effect.p_value}


class CohortOutcome(NamedTuple):
    """The sums of some `places`, of all of them `together`, and of the `ring` around them.

    Each place has one of the `textbooks`, and `periods` has their `events` and `expected` ones by `step`.
    """

    places: list[Balance]
    together: Balance
    ring: Balance
    textbooks: list[Textbook]
    periods: pd.DataFrame


def study_cohort(
    city: Record, places: list[Treated], rings: list[Ints], windows: BeforeAndAfter, step: float
) -> CohortOutcome:
    """Compare some places and their rings with the untreated sites. `step` is the years of a period in the chart."""
    untreated, (earlier, later) = city.untreated, city.counted(windows, step)
    before, after = city.by_site(earlier), city.by_site(later)
    counts = city.by_site(earlier, weighted=False), city.by_site(later, weighted=False)
    _check_comparison(untreated, counts, windows)
    prediction = predict(city.features, earlier["site"], earlier.count, target=earlier.target, weight=earlier.weight)
    estimate = prediction.events

    # Events are what is compared. Their weights follow the mix that is predicted for each site.
    expectation = expect(city.features.is_intersection, estimate, *counts, untreated)
    each = prediction.predicted / estimate
    each *= after[untreated].sum() / (each * expectation.mean)[untreated].sum() if later.weight is not None else 1.0
    expected, unit = each * expectation.mean, _unit(later)
    placebos = Placebos(city.features, city.xy, untreated, counts[1], expectation.mean)
    trend, longer = after[untreated].sum() / before[untreated].sum(), windows.years[1] / windows.years[0]
    late = city.by_site(earlier.take(earlier["late"]), weighted=False)
    usually_late = late[untreated].sum() / counts[0][untreated].sum()

    def sums(sites: Ints, *, is_area: bool) -> Balance:
        had, mean, events = before[sites].sum(), expected[sites].sum(), counts[0][sites].sum()
        drift, halves = placebos.drift(sites, is_area=is_area), events * usually_late * (1 - usually_late)
        before_date = late[sites].sum() - events * usually_late, halves + _EARLIER_DRIFT * drift * halves**2
        return Balance(
            had, after[sites].sum(), had * longer, had * trend, mean, drift * mean**2, unit * mean, *before_date
        )

    def shared(groups: list[Ints]) -> float:
        sites = np.concatenate(groups)
        variance = placebos.shared_variance(groups) + expectation.doubt(sites)
        return variance * float(expected[sites].sum() / expectation.mean[sites].sum()) ** 2

    own, groups = [sums(place.sites, is_area=place.is_area) for place in places], [place.sites for place in places]
    rings, treated = [ring for ring in rings if len(ring)], np.concatenate(groups)
    around = Balance.of_all([sums(ring, is_area=True) for ring in rings], shared(rings) if rings else 0.0)
    periods = _periods(treated, untreated, windows, step, [(earlier, prediction.predicted), (later, expected)])
    alone = [Balance.of_all([place], shared([sites])) for place, sites in zip(own, groups, strict=True)]
    return CohortOutcome(
        alone, Balance.of_all(own, shared(groups)), around, _textbooks(city, places, estimate, *counts), periods
    )


def _check_comparison(untreated: Bools, counts: tuple[Floats, Floats], windows: BeforeAndAfter) -> None:
    before, after = (int(side[untreated].sum()) for side in counts)
    if min(before, after) < _LEAST_EVENTS or untreated.sum() < _LEAST_SITES:
        raise InputError(
            Message(
                "Too little is left to compare with: outside the treated places and the ring around them, {sites:,} "
                "sites have {before:,} events before {date} and {after:,} after. Give the streets and the events of a "
                "wider area, or a smaller --ring.",
                sites=untreated.sum(),
                before=before,
                after=after,
                date=windows.date,
            )
        )


def _unit(counts: Counts) -> float:
    """Return the weight of an event in a count that varies as much as the sum of these events' weights."""
    if counts.weight is None:
        return 1.0
    return float(np.average(counts.weight, weights=counts.worth / counts.worth.max()))


def _textbooks(city: Record, places: list[Treated], estimate: Floats, before: Floats, after: Floats) -> list[Textbook]:
    """Gather the textbook's inputs. Unless the user gave them, what is typical is learned from all sites."""
    typical, spread = typical_of(city.features, estimate), np.zeros(len(before))
    for kind in filter(np.any, (city.features.is_intersection, ~city.features.is_intersection)):
        spread[kind] = overdispersion(before[kind], typical[kind])
    trend = after[city.untreated].sum() / before[city.untreated].sum()
    by_site = np.array([before, after, typical, typical * trend, spread])
    return [
        Textbook(*by_site[:, place.sites])
        if place.typical is None
        else Textbook(*np.append(by_site[:2, place.sites].sum(axis=1), place.typical)[:, None])
        for place in places
    ]


def _periods(
    treated: Ints, untreated: Bools, windows: BeforeAndAfter, step: float, means: list[tuple[Counts, Floats]]
) -> pd.DataFrame:
    """Return the treated sites' events by steps from the date, and their means spread as the untreated events are.

    `means` has the counts of before and of after, each with the mean of every site.
    """
    sides = []
    for (sign, _, _, steps), (counts, mean) in zip(_sides(windows, step), means, strict=True):
        own, others = (
            np.bincount(counts["step"], counts.worth * where, steps)
            for where in (np.isin(counts["site"], treated), untreated[counts["site"]])
        )
        numbers = np.arange(steps) - steps * (sign < 0)
        sides.append(
            pd.DataFrame({"step": numbers, "events": own, "expected": mean[treated].sum() * others / others.sum()})
        )
    return pd.concat(sides)
