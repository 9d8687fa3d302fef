"""`netspot run`."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from netspot import options
from netspot.cli.flags import OUT, QUIET, SCHEDULER, command
from netspot.cli.running import console_run
from netspot.runtime.cluster import connect

_OUT = options.Option("out", None, f"{OUT.help} By default the study's out, or {OUT.default}.", "DIR", "Output")


@command
def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file. netspot inspect --save writes one.")],
    *,
    out: Annotated[Path | None, _OUT],
    quiet: Annotated[bool, QUIET],
    threads: Annotated[int | None, options.THREADS],
    scheduler: Annotated[str | None, SCHEDULER],
) -> None:
    """Run the analyses of a study file, and write one report and one workbook.

    Example: netspot run study.toml
    """
    started = time.perf_counter()
    with console_run(quiet=quiet):
        from netspot.cli.summary import print_study
        from netspot.study.document import chapters_of
        from netspot.study.file import read_study
        from netspot.study.running import carry_out

        checked = read_study(study.expanduser())
        folder = out or checked.out or OUT.default
        with connect(scheduler, threads) as client:
            results = carry_out(checked, folder.expanduser(), threads, client)
    print_study(checked.title, {chapter.name: chapter.findings for chapter in chapters_of(checked, results)}, folder)
    if not quiet:
        print(f"Done in {time.perf_counter() - started:.1f} s.", file=sys.stderr)
