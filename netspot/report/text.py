"""A result in words, shared by the summary, the report and the notebook."""

from collections.abc import Iterable, Mapping
from typing import Any

from netspot.events.conditions import in_words
from netspot.events.table import HELD_BACK, NOT_MATCHING, TOO_EARLY, TOO_LATE
from netspot.messages import Message, Reader, Text, joined, reason
from netspot.messages.quantities import OWN, counted
from netspot.results.findings import FAR, Findings

_FILES_NAMED = 12
EVENTS = Message("<*Events>")
_TABLES: dict[str, Text] = {"events": EVENTS, "facilities": "Facilities", "controls": "Controls"}
# The options that say what a result is about, as the report calls them.
_CONDITIONS: dict[str, Text] = {
    "where": Message("Only <*events> with"),
    "facilities_where": "Only facilities with",
    "target": "Target",
    "cases": "Cases",
}
_CHOICES: dict[str, Text] = {
    "count": Message("<*Events> per row"),
    "weight": "Weights",
    "cost": "Costs",
    "areas": "Areas",
    "strata": "Compared within",
    "boundary": "Study area",
}
# Why rows were left out at the user's wish.
_UNWANTED = (NOT_MATCHING, TOO_EARLY, TOO_LATE, HELD_BACK)


def about(findings: Findings) -> list[tuple[str, str]]:
    """Say what the result is about: its files, its period and its conditions, each as a term and its text."""
    run, parameters = findings.run, findings.run["parameters"]
    facts: list[tuple[Text, Text]] = [
        (term, _source(parameters.get(name)) + _used(rows)) for name, term in _TABLES.items() if (rows := run.get(name))
    ]
    if run.get("network"):
        facts.append(("Streets", _source(parameters.get("streets")) + _size(findings)[0]))
    facts.append(("Period", _period(run)))
    for name, term in _CONDITIONS.items():
        if condition := parameters.get(name):
            facts.append((term, in_words([condition] if isinstance(condition, str) else condition)))
    if exposure := parameters.get("exposure"):
        file = parameters.get("exposure_file")
        # A prediction learns from traffic, but only a test, or a list by excess, excuses a place for it.
        is_clue = "predicted" in findings.hotspots and parameters.get("order") != "excess"
        role = "Traffic, as a clue" if is_clue else "Traffic" if run["method"] == "profile" else "Allowing for"
        facts.append((role, f"{exposure} in {file}" if file else str(exposure)))
    choices = {name: term for name, term in _CHOICES.items() if name != ("weight" if parameters.get("cost") else "")}
    facts += [(term, str(parameters[name])) for name, term in choices.items() if parameters.get(name)]
    return [(findings.say(term), findings.say(fact)) for term, fact in facts]


def _size(findings: Findings) -> list[str]:
    """Measure the streets. A document in feet or meters leaves out a town's length, which needs another unit."""
    units, network = findings.units, findings.run["network"]
    counts = [
        counted(network[key], noun)
        for key, noun in (("nodes", "junction"), ("edges", "edge"), ("components", "component"))
    ]
    is_unwieldy = network["length"] > FAR and findings.document_units and units.fitting([]) != units.large
    return counts if is_unwieldy else [units.distance(network["length"]), *counts]


def _used(rows: Mapping[str, Any]) -> str:
    """Count the rows in use among those that were asked for, so that a short period does not look like lost data."""
    unwanted = sum(count for code, count in rows["dropped"].items() if code in _UNWANTED)
    return f"{rows['used']:,} of {rows['read'] - unwanted:,} {'selected ' if unwanted else ''}rows used"


def dotted(findings: Findings) -> str:
    """Say what the dots of a map are."""
    parameters = findings.run["parameters"]
    if parameters.get("cases") or (parameters.get("controls") and "facilities" not in parameters):
        return findings.say(Message("the <cases>"))
    return findings.say(Message("all <*events>, target or not" if parameters.get("target") else "the <events>"))


def _source(name: str | None) -> str:
    return f"{name}, " if name else ""


def _period(run: Mapping[str, Any]) -> Text:
    """Give the period that was asked for, with the events' own dates for an end that was not."""
    parameters, dates = run["parameters"], run.get("dates") or {}
    since, until, later = (parameters.get(name) for name in ("since", "until", "test_since"))
    # A sample tells the month, but not the day.
    own = {end: dates[end] if dates["exact"] else f"about {dates[end][:7]}" for end in ("first", "last") if dates}
    first, last = since or own.get("first"), (None if later else until) or own.get("last")
    if not since and str(last).isdecimal() and str(first).endswith("-01-01"):
        first = str(first)[:4]
    ends = f"{first} to {last}" if first and last else f"From {first}" if first else f"Until {last}" if last else ""
    period = (str(first) if first and first == last else ends) or "All rows, whatever their date"
    said: Text = period[0].upper() + period[1:]
    years = [int(year) for year in dates.get("years", ())]
    if dates.get("exact") and 2 * len(years) <= years[-1] - years[0] + 1:
        said += Message(", with <*events> in {years} only", years=", ".join(map(str, years)))
    if later:
        said += Message("; judged on the <events> from {later}", later=later) + (f" to {until}" if until else " on")
    return said


def cautions(findings: Findings, reader: Reader) -> list[str]:
    """Return the warnings and what else to beware of, each once."""
    return said(findings, [*findings.sentences.get("warnings", ()), *findings.sentences["cautions"]], reader)


def said(findings: Findings, texts: Iterable[Text], reader: Reader) -> list[str]:
    """Write the texts that have anything to say to a reader, each once."""
    return list(filter(None, dict.fromkeys(findings.say(text, reader) for text in texts)))


def verdicts(findings: Findings) -> list[Text]:
    """Return what belongs beside the list: what it is ordered by, and how it fared on later events."""
    beside = [findings.view.order, *(look.caption for look in findings.view.looks.values())]
    return [text for text in findings.sentences["tested"] if text in beside]


def method(findings: Findings, reader: Reader) -> list[str]:
    """Say how the result was found, but for the `verdicts`."""
    beside = verdicts(findings)
    return said(findings, (text for text in findings.sentences["tested"] if text not in beside), reader)


def inputs(findings: Findings, reader: Reader) -> list[str]:
    """Say what was read, dropped, repaired and chosen, but for what the `cautions` say."""
    run, units = findings.run, findings.units
    sentences: list[Text] = [
        term + f": {account['used']:,} of {account['read']:,} rows used." + _tally("Dropped", account["dropped"])
        for name, term in _TABLES.items()
        if (account := run.get(name))
    ]
    if network := run.get("network"):
        sentences.append(f"Streets: {', '.join(_size(findings))}." + _tally("Repaired", network["repairs"]))
    if findings.is_planar:
        sentences.append(f"Study area: {units.area(run['study_area'])}.")
    if findings.view.units == "us" and units == OWN:
        sentences.append("The data have no CRS, so distances stay in their own units instead of feet and miles.")
    notes = (note for note in findings.sentences["notes"] if note not in findings.sentences.get("warnings", ()))
    return said(findings, [*sentences, *notes], reader)


def files(findings: Findings) -> list[str]:
    """Name the files that were read, where a pattern or a folder stood for several."""
    parameters = findings.run["parameters"].values()
    names = [name for name in findings.run.get("sources", ()) if name not in parameters]
    more = f" and {len(names) - _FILES_NAMED:,} more" if len(names) > _FILES_NAMED else ""
    return [f"Files read: {', '.join(names[:_FILES_NAMED])}{more}."] if len(names) > 1 else []


def _tally(label: str, counts: dict[str, int]) -> Text:
    tallied = joined((reason(code) + f" ({count:,})" for code, count in counts.items()), ", ")
    return f" {label}: " + tallied + "." if counts else ""
