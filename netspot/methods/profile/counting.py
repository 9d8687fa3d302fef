"""Counting the events of all streets or of one place, a part of the rows at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netspot.arrays import Bools, Ints
from netspot.events.counts import Columns, Counts, count_by
from netspot.events.dates.days import by_day, days_of
from netspot.events.dates.parse import Instants
from netspot.events.span import Span, span_of
from netspot.events.table import RowPart, Rows
from netspot.methods.prediction.trends import History
from netspot.methods.profile.comparing import compare
from netspot.methods.profile.kinds import Grouping, Kinds, by_class, by_kind
from netspot.methods.profile.times import Calendar, by_second, is_known, to_the_hour
from netspot.overlay.placing import Placed


@dataclass(frozen=True, eq=False)
class Census:
    """The `placed` events with the `site` of each place, as far as they are at the `chosen` sites.

    `group` has the number of the sites that each may be compared with, and `history` that of each day.
    """

    placed: Placed
    site: NDArray[np.int32]
    chosen: Bools
    group: Ints
    history: History | None

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables of a profile."""
        streets, edge, counts = self.placed.streets, self.placed.places.edge, self.counts
        # An edge stands for its class, and a site has few edges.
        by_site = self._counted(lambda part: {"site": self.site[part.place], "edge": edge[part.place]})
        kinds = [(kinds.grouping(own["code"]), _inside(own)) for kinds, own in self._by_kind]
        return {
            "years": self.calendar.by_year(counts, self._by_time.count),
            "times": self.calendar.by_time(counts),
            "week": self.calendar.by_hour_of_week(counts),
            "kinds": by_kind(kinds, list(counts)),
            "classes": by_class(streets, by_site["edge"], by_site["site"], _inside(by_site), self.chosen),
        }

    def tests(self, target: str | None) -> pd.DataFrame:
        """Compare the chosen sites with their like: by the `target` of this name, by kind and by time."""
        times, year = self._by_time, self.calendar.year
        ways = [(kinds.grouping(own["code"]), own, own["year"]) for kinds, own in self._by_kind]
        ways += [(grouping, times, year) for grouping in self.calendar.groupings()]
        if target is not None and times.target is not None:
            ways.insert(0, (Grouping("target", times.target.astype(np.int64), ["", target], False), times, year))
        # Each grouping has counts of its own, and gives those of the others the code that leaves them out.
        ends = np.cumsum([len(year) for _, _, year in ways])
        groupings = [
            own._replace(
                code=np.pad(own.code.astype(np.int8), (end - len(own.code), ends[-1] - end), constant_values=-1)
            )
            for (own, _, _), end in zip(ways, ends, strict=True)
        ]
        columns = zip(*((own.count, own["inside"], own["group"], year) for _, own, year in ways), strict=True)
        return compare(groupings, *map(np.concatenate, columns))

    @cached_property
    def counts(self) -> dict[str, Ints]:
        """The "events" and any "targets" at the chosen sites, for each date of the `calendar`."""
        return _inside(self._by_time)

    @cached_property
    def calendar(self) -> Calendar:
        """The distinct times of all events."""
        return self._calendar(self._when)

    @property
    def steps(self) -> Ints:
        """The step in the `history` of each date of the `calendar`."""
        assert self.history is not None
        return by_day(days_of(self._rows.days), self.history.steps, -1)(self._when)

    @property
    def undated(self) -> int:
        """How many rows at the chosen sites have no date in the period."""
        span = self._span

        def lacking(part: RowPart) -> int:
            return int(np.count_nonzero(self.chosen[self.site[part.place[~is_known(part.table.instants, span)]]]))

        return sum(self._rows.each(lacking))

    @property
    def _rows(self) -> Rows:
        return self.placed.in_parts

    @cached_property
    def _span(self) -> Span | None:
        return span_of(self._rows, self._rows.dating) if len(self._rows.days) else None

    @cached_property
    def _clock(self) -> Ints:
        span = self._span
        return np.asarray(sum(self._rows.each(lambda part: by_second(part.table.instants, span))))

    def _calendar(self, when: Instants) -> Calendar:
        if not len(self._rows.days):
            return Calendar.undated(len(when))
        thin = self.history.thin if self.history else 0
        return Calendar.of(when, self._rows.dating.unit, self._span, thin, self._clock)

    @cached_property
    def _by_time(self) -> Counts:
        return self._counted(lambda part: {"when": to_the_hour(part.table.instants).view(np.int64)})

    @property
    def _when(self) -> Instants:
        return self._by_time["when"].view("M8[s]")

    @cached_property
    def _by_kind(self) -> list[tuple[Kinds, Counts]]:
        days = days_of(self._rows.days)
        year_at = by_day(days, self._calendar(days).year, -1)

        def counted(kinds: Kinds) -> tuple[Kinds, Counts]:
            return kinds, self._counted(
                lambda part: {"code": kinds.code(part.table), "year": year_at(part.table.instants)}
            )

        return [counted(Kinds.of(self._rows, column)) for column in self._rows.head.kept]

    def _counted(self, keys_of: Callable[[RowPart], Columns]) -> Counts:
        """Count the events by some keys, by whether they are "inside" the chosen sites, and by "group"."""
        # Groups that have no chosen site play no part, so they need not be told apart.
        group = np.where(np.isin(self.group, self.group[self.chosen]), self.group, self.group.max() + 1)

        def keys(part: RowPart) -> Columns:
            site = self.site[part.place]
            return {**keys_of(part), "inside": self.chosen[site], "group": group[site]}

        return count_by(self._rows, keys, by_weight=False)


def _inside(counts: Counts) -> dict[str, Ints]:
    own = {"events": counts.count} | ({} if counts.target is None else {"targets": counts.targets})
    return {name: values * counts["inside"] for name, values in own.items()}
