"""The summary on standard output."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from netspot.io.text import readable
from netspot.messages import COMMAND, PYTHON
from netspot.report import text
from netspot.report.table import ShownColumn, leading_table, shown_table
from netspot.results.findings import Findings
from netspot.results.public import Result, findings_of

_SHOWN = 10
# A list that was asked for by its length is printed whole, up to this many places.
_MOST_SHOWN = 50


def print_summary(result: Result, folder: Path, written: Sequence[Path]) -> None:
    """Print the answer and the first places, then the cautions, the method, what went in, and where the files are."""
    console, findings = Console(highlight=False), findings_of(result)
    view, units = findings.view, findings.units

    def say(sentence: str, style: str = "") -> None:
        console.print(_plain(sentence, console.encoding), style=style, soft_wrap=True)

    if view.title:
        say(view.title, "bold")
    say(findings.say(view.finding, COMMAND), "bold")
    console.print()
    if columns := leading_table(findings, units):
        console.print(_table(columns, console.encoding), "")
    top = result.run["parameters"].get("top")
    if top and "area_rank" in result.hotspots:
        top = min(len(result.hotspots), _MOST_SHOWN)
    shown = top if top and top <= _MOST_SHOWN else _SHOWN
    ending = f", the first {shown}:" if len(result.hotspots) > shown else "."
    say(findings.say(view.headline, COMMAND) + ending)
    if columns := shown_table(findings, units, shown):
        console.print(_table(columns, console.encoding))
    console.print()
    for verdict in text.said(findings, text.verdicts(findings), COMMAND):
        say(verdict)
    for caution in text.said(findings, findings.sentences["cautions"], COMMAND):
        say(f"Note: {caution}")
    if method := text.method(findings, COMMAND):
        say(f"Method: {' '.join(method)}")
    for sentence in text.inputs(findings, COMMAND):
        say(sentence)
    say(f"Written to {folder}: {', '.join([*(path.name for path in written), 'run.json'])}")


def print_study(title: str, sections: Mapping[str, Findings], folder: Path) -> None:
    """Print each section's answer and cautions, and where the files are."""
    console = Console(highlight=False)
    lines = [(title, "bold"), ("", "")] if title else []
    for name, findings in sections.items():
        notes = text.said(findings, findings.sentences["cautions"], PYTHON)
        lines += [(name, "bold"), (findings.say(findings.view.finding, PYTHON), "")]
        lines += [*((f"Note: {note}", "") for note in notes), ("", "")]
    lines.append((f"Written to {folder}: report.html, results.xlsx, and a folder for each section", ""))
    for line, style in lines:
        console.print(_plain(line, console.encoding), style=style, soft_wrap=True)


def _table(columns: Sequence[ShownColumn], encoding: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for column in columns:
        # A title may wrap, but of the cells only words.
        width = None if column.has_words else max(map(len, [*column.cells, *column.title.split()]))
        table.add_column(column.title, justify="left" if column.has_words else "right", width=width, overflow="fold")
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*(_plain(cell, encoding) for cell in row))
    return table


def _plain(words: str, encoding: str) -> Text:
    """Keep users' text from acting as markup or as terminal codes, or from failing to print."""
    printable = "".join(letter if letter.isprintable() else " " for letter in readable(words))
    return Text(printable.encode(encoding, errors="replace").decode(encoding))
