"""How a profile is shown: its sentences and its charts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from netspot.events.table import EventTable
from netspot.messages import Message, Text, counted_events, joined
from netspot.messages.message import capitalized
from netspot.messages.quantities import amount, counted, percent
from netspot.methods.prediction.forecast import COMING_YEARS, Forecast
from netspot.methods.prediction.trends import CityLevel, History
from netspot.methods.prediction.view import counts_shown, target_noun
from netspot.methods.profile.kinds import BLANK, OTHERS, SITE_KIND, Counts
from netspot.results.building import Account, Part
from netspot.results.hotspot_view import LENGTH, TABLE, WHERE, with_doubt
from netspot.results.view import Column, Form, Look, Panel, Plot, Role, Series, View

Tables = Mapping[str, pd.DataFrame]

_LEAST_YEARS, _NOTABLE_TREND = 2.95, 0.02
# Fewer events have no trend to speak of, and where so many come in a year, a year without any was not recorded.
_FEW = 10
_MOST_NAMED, _MOST_ROWS, _LONGEST_TITLE = 3, 12, 30
# The commonest values of a column of identifiers or coordinates hold less than this share.
_TELLING = 0.02
_LIMITS = Message(
    "These are counts, not risks: an hour or a kind may have many <events> because many people are about. A change "
    "over the years may be one of recording. <Events> that were not recorded, or not located, play no part."
)


class Trend(NamedTuple):
    """The events per year `lately` and on `average`.

    `direction` is "rising", "falling" or "none". Where it cannot be told, it says why: "too short", "too few" or
    "not recorded".
    """

    direction: str
    lately: float
    average: float

    @classmethod
    def of(cls, level: CityLevel, events: int, history: History, by_year: pd.Series) -> "Trend":
        """Return the trend of so many events, which are now at a `level`. `by_year` has those of the whole years."""
        average, direction = events / history.period, "none"
        if history.period - history.thin / 12 < _LEAST_YEARS:
            direction = "too short"
        elif events < _FEW:
            direction = "too few"
        elif by_year.mean() >= _FEW and not by_year.all():
            direction = "not recorded"
        elif level.is_trend and abs(level.factor - 1) >= _NOTABLE_TREND:
            direction = "rising" if level.factor > 1 else "falling"
        return cls(direction, round(float(level.factor * average), 9), round(average, 9))

    @property
    def is_clear(self) -> bool:
        """Whether the events have risen or fallen."""
        return self.direction in ("rising", "falling")

    def sentence(self, subject: Text) -> Text:
        """Say it of some events."""
        if self.direction == "too short":
            return "It takes three whole years to tell a trend."
        if self.direction == "too few":
            return subject + " are too few to tell a trend."
        if self.direction == "not recorded":
            return subject + " are missing in some years, as when codes change, so their trend cannot be told."
        if self.direction == "none":
            return subject + f" show no clear trend, at about {amount(self.lately)} a year."
        return subject + (
            f" have {'risen' if self.direction == 'rising' else 'fallen'} over the years, to about "
            f"{amount(self.lately)} a year, where the period's average is {amount(self.average)}."
        )


def nouns(rows: EventTable) -> dict[str, Text]:
    """Return what each count is called in a sentence. Weights play no part in counts."""
    own = target_noun(replace(rows, weight=None), described=True)
    return {"events": own} if rows.target is None else {"events": Message("<*events>"), "targets": own}


def city_view(tables: Tables, trends: Mapping[str, Trend | None], rows: EventTable, counts: Counts) -> View:
    """Return the view of all streets."""
    noun = nouns(rows)
    total = _total(int(counts["events"].sum()), int(counts.get("targets", counts["events"]).sum()), noun)
    years = tables["years"]["year"]
    period = " to ".join(dict.fromkeys(map(str, [years.min(), years.max()]))) if len(years) else ""
    when = f"{'From' if len(years) > 1 else 'In'} {period} there were" if period else "There are"
    return View(
        headline=total,
        columns=(),
        color=Column("n", Message("<Events>"), Form.COUNT),
        glossary=(),
        limits=_LIMITS,
        main=None,
        looks={},
        topic=Message("When <events> happen, and of what kind"),
        finding=joined([f"{when} " + total + ".", *_trend_sentences(trends, noun, "The")]),
    )


def place_view(
    place: pd.Series, tests: pd.DataFrame, trends: Mapping[str, Trend | None], rows: EventTable, predicted: Forecast
) -> View:
    """Return the view of a `place`, which is a row of a list."""
    stake, per, sites = predicted.stake, predicted.per, len(predicted.features.length)
    figure = stake.figure(place["predicted"])
    to_expect = f"{stake.described} that cost {figure}" if stake.is_money else f"{figure} {stake.described}"
    noun, is_one, events = nouns(rows), place["sites"] == 1, int(place.get("n_all", place["n"]))
    had = _total(events, int(place["n"]), noun)
    ranked = "It" if is_one else f"The worst of its {place['sites']:,} sites, {place['site_name'] or place['site_id']},"
    # The targets of one place are seldom enough for a trend, which is not worth a sentence.
    told = {name: own for name, own in trends.items() if events and own and (name == "events" or own.is_clear)}
    sentences = [
        with_doubt(place["name"], place["pile"]) + " has had " + had + ".",
        f"It can be expected to have {to_expect} a {per}, where {stake.figure(place['typical'])} is typical.",
        f"{ranked} ranks {place['site_rank']:,} of {sites:,} intersections and blocks by what to expect"
        + (f", and {place['rate_rank']:,} per length of street." if is_one else "."),
        *_trend_sentences(told, noun, "Its"),
        *([f"Compared with all streets, its numbers are clearly {place['trend']}."] if place["trend"] else ()),
        _more_common(tests),
    ]
    counts, explained = counts_shown(rows, "at the place")
    coming = f"yearly average over the next {COMING_YEARS} years" if per == "year" else "count in the next period"
    column, entry = stake.predicted(per)
    explained += [
        ("Rank", "is that of the place's worst intersection or block among all, by what is predicted."),
        entry,
        *[("Low and high", f"bound its {coming}, nine times in ten.")] * int(is_one),
        ("Typical", "is what sites of the same kind and length have, and of the same traffic and class if given."),
    ]
    figures = [Column(name, name.capitalize(), stake.form) for name in ("low", "high") * int(is_one) + ("typical",)]
    number, rank = Column("rank", "No.", Form.COUNT), Column("site_rank", "Rank", Form.COUNT)
    return View(
        headline=f"{place['name']}: " + had,
        columns=(number, rank, *counts, column, *figures, LENGTH, WHERE),
        color=number,
        glossary=tuple(explained),
        limits=_LIMITS,
        main=None,
        looks={},
        topic="One place",
        finding=joined(sentences),
        close_up=True,
    )


def _trend_sentences(trends: Mapping[str, Trend | None], noun: Mapping[str, Text], whose: str) -> list[Text]:
    return list(dict.fromkeys(trend.sentence(f"{whose} " + noun[name]) for name, trend in trends.items() if trend))


def _total(events: int, targets: int, noun: Mapping[str, Text]) -> Text:
    total = counted_events(events)
    if "targets" not in noun:
        return total
    return total + ", among them " + (f"{targets:,} " if targets else "no ") + noun["targets"]


def _more_common(tests: pd.DataFrame) -> str:
    found = tests[tests["more_common"]]
    if found.empty:
        return "No kind or time is clearly more common there than at similar sites." if tests["events"].any() else ""
    named = [
        f"{row.name} ({row.events:,}, where {amount(row.expected)} would be usual)"
        for row in found[:_MOST_NAMED].itertuples()
    ]
    more = f"; and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
    return f"More common there than at similar sites, beyond chance: {'; '.join(named)}{more}."


def compared(tests: pd.DataFrame, alike: str, rows: EventTable) -> Account:
    """Return the chart and the words of a comparison with sites that are `alike` in some ways."""
    if not tests["events"].any():
        return Account(parts={"comparison": Part(tests, TABLE)})
    series = (Series("events", "here"), Series("expected", "usual at similar sites", reference=True))
    panel = Panel("name", "", Message("<*Events>"), series, plot=Plot.ROWS, starred="more_common", most=_MOST_ROWS)
    caption = (
        "The clearest differences come first, and a star marks those beyond chance. Without a star a kind may still "
        "be more common, since small numbers can show only a large difference."
    )
    method = Message("The place's <*events> were compared with ") + (
        f"those of the same years at sites of the same {alike}. The test "
        f"allows for its {counted(len(tests), 'comparison')}: chance alone marks any at no more than 1 place in 20."
    )
    look = Look(Role.CHART, "Compared with similar sites", caption, panels=(panel,), as_table=True)
    return Account(tested=[method], parts={"comparison": Part(tests, look)})


def charts(tables: Tables, rows: EventTable, *, of_place: bool) -> Account:
    """Return the tables with their looks. One with nothing to draw is only exported."""
    noun = nouns(rows)
    titles: dict[str, Text] = {"events": Message("<Events>" if rows.target is None else "All <*events>")}
    if "targets" in noun and tables["classes"]["targets"].any():
        own = str(noun["targets"])
        titles["targets"] = capitalized(own) if len(own) <= _LONGEST_TITLE else Message("<Target events>")
    looks = dict.fromkeys(tables, TABLE)
    for name, look in (("years", _years), ("times", _times), ("week", _week), ("kinds", _kinds), ("classes", _classes)):
        if tables[name]["events"].any() and (name != "years" or tables[name]["events_full_year"].count() > 1):
            looks[name] = look(tables[name], titles)
    if of_place and looks["times"].panels:
        caption = "In small numbers, chance makes peaks too. Go by the comparison with similar sites."
        looks["times"] = replace(looks["times"], caption=caption)
    said: list[Text] = [looks[name].caption for name in ("times", "kinds", "classes") if looks[name].caption]
    if len(tables["years"]) > 2:
        said.append("A trend is told from whole years, counted back from the end of the data. One odd year makes none.")
    return Account(tested=said, parts={name: Part(table, looks[name]) for name, table in tables.items()})


def _years(table: pd.DataFrame, titles: Mapping[str, Text]) -> Look:
    parts, caption = table[table["covered"] < 1], ""
    is_drawn = parts["events_full_year"].notna()
    if is_drawn.any():
        caption = f"The data cover only part of {_years_named(parts[is_drawn])}. An outline shows a whole year at that "
        caption += "pace, allowing for the seasons. "
    if not is_drawn.all():
        caption += f"They cover too little of {_years_named(parts[~is_drawn])} to draw."
    panels = tuple(
        Panel(
            "year",
            "",
            "In each year",
            (Series(name, ""), Series(f"{name}_full_year", "a whole year at that pace" * bool(is_drawn.any()), True)),
            title=title,
            plot=Plot.BARS,
        )
        for name, title in titles.items()
    )
    columns = [Column("year", "Year", Form.TEXT), Column("events", titles["events"], Form.COUNT)]
    columns += [Column("targets", Message("<Target events>"), Form.COUNT)] * ("targets" in titles)
    columns += [Column("covered", "Part of the year", Form.PERCENT)] * bool(len(parts))
    return Look(Role.CHART, "By year", caption.strip(), panels=panels, as_table=True, columns=tuple(columns))


def _years_named(rows: pd.DataFrame) -> str:
    return " and ".join(map(str, rows["year"]))


def _times(table: pd.DataFrame, titles: Mapping[str, Text]) -> Look:
    panels, peaks = [], []
    for by, rows in table.groupby("by", sort=False):
        suffix, label = ("_per_month", "In an average month") if by == "month" else ("", "In the whole period")
        if not (values := rows[f"events{suffix}"]).any():
            continue
        peak = rows["value"][values.idxmax()]
        peaks.append(f"the {by} is " + (f"{peak}:00 to {int(peak) + 1}:00" if by == "hour" else peak))
        for name, title in titles.items():
            series, only = (Series(name + suffix, ""),), ("by", by)
            panels.append(Panel("value", "", label, series, title=title + f" by {by}", plot=Plot.BARS, only=only))
    if not panels:
        return TABLE
    caption = capitalized(
        ", and ".join(filter(None, [", ".join(peaks[:-1]), peaks[-1]])).replace("the ", "the busiest ")
    )
    *first, last = dict.fromkeys(panel.only[1] for panel in panels if panel.only)
    label = f"By {', '.join(first)} and {last}" if first else f"By {last}"
    return Look(Role.CHART, label, f"{caption}.", panels=tuple(panels), as_table=True)


def _week(table: pd.DataFrame, titles: Mapping[str, Text]) -> Look:
    panels = tuple(
        Panel("hour", "Hour", "", (Series(name, ""),), title=title, plot=Plot.GRID, y="weekday")
        for name, title in titles.items()
    )
    return Look(Role.CHART, "Through the week", "Darker hours had more.", panels=panels, as_table=True)


def _kinds(table: pd.DataFrame, titles: Mapping[str, Text]) -> Look:
    panels, sentences = [], []
    for by, rows in table.groupby("by", sort=False):
        named = rows[~rows["value"].isin([BLANK, OTHERS])].nlargest(_MOST_NAMED, "events")
        if named["events"].sum() < _TELLING * rows["events"][rows["value"] != BLANK].sum():
            sentences.append(f"No value of {by} is common, so it has no chart.")
            continue
        shares = [f"{row.value} ({percent(row.events / rows['events'].sum())})" for row in named.itertuples()]
        sentences += [f"Commonest in {by}: {', '.join(shares)}."] * bool(shares)
        panels += [
            Panel("value", "", "", (Series(name, ""),), title=title + f" by {by}", plot=Plot.ROWS, only=("by", by))
            for name, title in titles.items()
        ]
    return Look(
        Role.CHART if panels else Role.DATA, "By kind", " ".join(sentences), panels=tuple(panels), as_table=True
    )


def _classes(table: pd.DataFrame, titles: Mapping[str, Text]) -> Look:
    series = (
        *(Series(f"{name}_share", title) for name, title in titles.items()),
        Series("length_share", "Length of street", reference=True),
    )
    panels, sentences = [], []
    for by, rows in table.groupby("by", sort=False):
        if len(rows) > 1:
            first = rows.iloc[0]
            subject = f"{first['value'].capitalize()}s" if by == SITE_KIND else f"Streets with {by}={first['value']}"
            shares = f"{percent(first['length_share'])} of the length, and have {percent(first['events_share'])}"
            sentences.append(f"{subject} are {shares} " + Message("of the <*events>."))
            only = ("by", by)
            panels.append(
                Panel(
                    "value",
                    "",
                    "Share",
                    series,
                    percent=True,
                    title=f"By {by}",
                    plot=Plot.ROWS,
                    only=only,
                    most=_MOST_ROWS,
                )
            )
    look = Look(Role.CHART, "By class of street", joined(sentences), panels=tuple(panels), as_table=True)
    return look if panels else TABLE
