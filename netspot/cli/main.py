"""The `netspot` command."""

import gc
import os
import sys
from collections.abc import Callable
from functools import cache, partial
from typing import Annotated

import typer

from netspot import __version__
from netspot.cli import app as in_a_browser
from netspot.cli import demo, fetch, inspect, run
from netspot.cli.flags import FileCommand
from netspot.cli.methods import method_command
from netspot.cli.running import INTERRUPTED, console_run
from netspot.errors import InputError
from netspot.methods.catalog import METHODS, check_own_package
from netspot.runtime.memory import reuse_memory

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Python looks for garbage after every 700 new objects, and so spends half a second on those of the imports.
_OBJECTS_PER_COLLECTION = 1_000_000


@cache
def application(only: str = "") -> typer.Typer:
    """Return all commands, or `only` the named one if it is in no group. Preparing all flags slows each start."""
    app = typer.Typer(
        help="Find where on a street network events concentrate beyond chance, and where to act first. "
        "Start with: netspot demo",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "token_normalize_func": str.lower},
    )
    commands = _single_commands()
    for name in [only] if only in commands else commands:
        panel, function = commands[name]
        app.command(name, cls=FileCommand, rich_help_panel=panel)(function())
    if only not in commands:
        _add_group(app, "planar", "planar", "Without streets", _planar_commands)
        _add_group(app, "fetch", "data_fetch", "Downloads", lambda: fetch.app)
    return app


def _single_commands() -> dict[str, tuple[str, Callable[[], Callable[..., None]]]]:
    """Return the commands that are in no group: each one's panel in the help, and what makes its function."""
    return {
        "app": ("Try it", lambda: in_a_browser.app),
        "demo": ("Try it", lambda: demo.demo),
        "inspect": ("Try it", lambda: inspect.inspect),
        **{method.command: (method.topic, partial(method_command, method)) for method in METHODS if method.on_streets},
        "run": ("Several analyses in one report", lambda: run.run),
    }


def _planar_commands() -> typer.Typer:
    group = typer.Typer(help="Scan the plane, for events that are not bound to streets.", no_args_is_help=True)
    for method in METHODS:
        if not method.on_streets:
            group.command(method.name)(method_command(method))
    return group


def _add_group(app: typer.Typer, name: str, package: str, panel: str, commands: Callable[[], typer.Typer]) -> None:
    """Add the commands that rest on a package or, if another project has taken its name, one that says so."""

    def refuse() -> None:
        with console_run(quiet=True):
            check_own_package(package)

    try:
        check_own_package(package)
    except InputError as error:
        anything = {"allow_extra_args": True, "ignore_unknown_options": True}
        app.command(name, help=str(error), context_settings=anything, rich_help_panel=panel)(refuse)
    else:
        group = commands()
        for registered in group.registered_commands:
            registered.cls = FileCommand
        app.add_typer(group, name=name, rich_help_panel=panel)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"netspot {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line."""
    # No matrix here is worth a second thread, and a BLAS pool would run beside those of --threads.
    for variable in _BLAS_THREADS:
        os.environ.setdefault(variable, "1")
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    reuse_memory()
    # Any one command will do for the version.
    app = application("demo" if sys.argv[1:] == ["--version"] else "".join(sys.argv[1:2]))
    try:
        # On Windows, Typer would expand patterns and variables itself, also those in quotes.
        app(prog_name="netspot", windows_expand_args=False)
    except SystemExit as ending:
        if ending.code == INTERRUPTED:
            os._exit(INTERRUPTED)  # A normal exit would wait for the threads that are still simulating.
        raise
    finally:
        gc.freeze()  # Otherwise the exit looks through all objects for garbage, several times.
