"""A study's report: the findings, each section, and an appendix on data and method."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from netspot.report.page import page_parts, rendered
from netspot.report.text import EVENTS
from netspot.results.findings import Findings, in_one_unit
from netspot.results.public import Result, findings_of
from netspot.study.file import StudyFile
from netspot.version import __version__

# The long parts of a drawing, which sections often have in common.
_SHARED = ("backdrop", "streets", "roads", "boundary", "events")
_FIRST_PLACES, _MOST_PRINTED = 3, 50


class Chapter(NamedTuple):
    """A section as it is shown: under a `heading`, and with its author's `text`."""

    name: str
    heading: str
    text: str
    findings: Findings


def chapters_of(study: StudyFile, results: Mapping[str, Result]) -> list[Chapter]:
    """Return the sections, with one unit for the lengths of all."""
    found = in_one_unit([findings_of(results[section.name]) for section in study.sections])
    return [
        Chapter(section.name, section.heading, section.text, replace(findings, document_subject=study.subject))
        for section, findings in zip(study.sections, found, strict=True)
    ]


def study_page(study: StudyFile, chapters: Sequence[Chapter]) -> str:
    """Return the report as one page that needs no network."""
    parts = [page_parts(chapter.findings) for chapter in chapters]
    about, inputs, cautions = (_in_all([part[kind] for part in parts]) for kind in ("about", "inputs", "cautions"))
    pool: list[Any] = []
    drawings = []
    explained: dict[Any, int] = {}
    for number, (chapter, part) in enumerate(zip(chapters, parts, strict=True), 1):
        findings = chapter.findings
        long = {key: part["drawing"][key] for key in _SHARED}
        pool += [value for value in long.values() if value not in pool]
        pooled = {key: pool.index(value) for key, value in long.items()}
        drawings.append({"drawing": part["drawing"] | pooled, "orders": part["orders"]})
        names: list[str] = next((column.cells for column in part["table"] if column.form == "place"), [])
        terms = (*(findings.say(said) for entry in findings.view.glossary for said in entry), findings.view.limits)
        part.update(
            number=number,
            suffix=f"-{number}",
            heading=chapter.heading,
            paragraphs=_paragraphs(chapter.text),
            first=names[:_FIRST_PLACES] if len(names) > 1 else [],
            names_first=bool(names) and names[0] in findings.say(findings.view.finding),
            period=dict(fact for fact in part["about"] if fact not in about).get("Period"),
            explained_in=explained.get(terms),
            about=[fact for fact in part["about"] if fact not in about],
            inputs=[sentence for sentence in part["inputs"] if sentence not in inputs],
            cautions=[caution for caution in part["cautions"] if caution not in cautions],
        )
        explained.setdefault(terms, number)
    of_files = {"Streets", chapters[0].findings.say(EVENTS)}
    values = {
        "title": study.title or study.path.stem.replace("_", " ").replace("-", " ").capitalize(),
        "paragraphs": _paragraphs(study.text),
        "parts": parts,
        "about": [fact for fact in about if fact[0] not in of_files],
        "sources": [fact for fact in about if fact[0] in of_files],
        "inputs": inputs,
        "cautions": cautions,
        "drawings": {"sections": drawings, "pool": pool, "pooled": _SHARED},
        "most_printed": _MOST_PRINTED,
        "version": __version__,
    }
    return rendered("study.html", values)


def _in_all(lists: Sequence[Sequence[Any]]) -> list[Any]:
    return [entry for entry in lists[0] if all(entry in other for other in lists[1:])]


def _paragraphs(written: str) -> list[str]:
    """Part a text at its empty lines. Other line breaks are only the file's, but for those that begin a list's item."""
    paragraphs = filter(None, re.split(r"\n\s*\n", written.strip()))
    return [re.sub(r"\s*\n(?!\s*(?:[-*•]|\d{1,2}\.) )\s*", " ", paragraph) for paragraph in paragraphs]
