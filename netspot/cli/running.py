"""What surrounds every command: progress, warnings, errors, saving and the summary."""

import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import typer

from netspot.checks import checked_units
from netspot.cli.flags import OutputOptions
from netspot.errors import InputError, NetspotWarning, warn
from netspot.messages import COMMAND, Reader, Text, written
from netspot.messages.quantities import US
from netspot.runtime.cluster import connect
from netspot.runtime.parallel import limited_to
from netspot.runtime.progress import show_progress, stage

if TYPE_CHECKING:
    from netspot.results.public import Result

BAD_INPUT = 2
INTERRUPTED = 130


@contextmanager
def console_run(*, quiet: bool, reader: Reader = COMMAND) -> Iterator[list[Text]]:
    """Show progress and warnings on standard error; turn bad or too large input into a message and exit status 2.

    It gives the list of the warnings shown so far.
    """
    shown: list[Text] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        shown.append(message.message if isinstance(message, NetspotWarning) else str(message))
        print(f"Warning: {written(shown[-1], reader)}", file=sys.stderr)

    try:
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", NetspotWarning)
            warnings.showwarning = show
            if not quiet:
                stack.enter_context(show_progress())
            yield shown
    except InputError as error:
        print(f"Error: {written(error.message, reader)}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        print(
            "Error: This run needs more memory than there is. Use fewer --threads, or a smaller area or period, and "
            "check that each number in the command is as you meant it.",
            file=sys.stderr,
        )
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


def analyze(
    analysis: Callable[[Any], "Result"],
    output: OutputOptions,
    *,
    scheduler: str | None = None,
    sources: Iterable[Any] = (),
    tables: Sequence[str] = (),
    chart: str | None = None,
    in_us_units: Iterable[Text] = (),
) -> "Result":
    """Call `analysis` with the client of the `scheduler` or None, save its result and print the summary.

    The names of the method's further `tables` and of its `chart` let a file that is in their way be found first, as is
    one of the `sources`. `in_us_units` are warnings that only a result in feet and miles gets.
    """
    started, is_us = time.perf_counter(), (output.units or "").strip().lower() == "us"
    reader = COMMAND.using(US if is_us else None)
    with console_run(quiet=output.quiet, reader=reader) as warned, limited_to(output.threads):
        from netspot.cli.summary import print_summary
        from netspot.results.folder import check_destination
        from netspot.results.public import presented
        from netspot.results.saving import chosen_kinds, export_kinds, export_names

        checked_units(output.units)
        folder = output.out.expanduser()
        kinds = chosen_kinds(export_kinds(output.write), folder, is_list=chart is None)
        check_destination(folder, export_names(kinds, tables, chart), sources)
        with connect(scheduler, output.threads) as client:
            result = analysis(client)
        if is_us and result.run["crs"] is not None:
            for message in in_us_units:
                warn(message)
        result = presented(result, output.title, output.units, warned)
        with stage("Writing the results"):
            files = result.save(output.out, write=output.write)
    print_summary(result, output.out, files)
    if not output.quiet:
        print(f"Done in {time.perf_counter() - started:.1f} s.", file=sys.stderr)
    # In a cycle, the result is left to the collector, and the exit spares freeing its shapes one by one.
    cycle: list[object] = [result]
    cycle.append(cycle)
    return result
