"""Progress bars, the line on compiling, the warning before a long search, and the project's one context."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

from netspot.errors import InputError, warn
from netspot.messages import Text

if TYPE_CHECKING:
    from rich.progress import Progress

LONG_SECONDS = 1800
_DAY = 86_400
_MOST_DAYS = 7


class Running(NamedTuple):
    """What holds for all the steps of a call: their threads and their progress. It never changes a result."""

    threads: int | None = None
    abandoned: Event | None = None  # set once nobody waits for the task any more
    display: "Progress | None" = None


running: ContextVar[Running] = ContextVar("running", default=Running())  # noqa: B039 (a tuple cannot be changed)
# The open displays, and whether each has told of compiling. That holds up the whole process, on whichever thread.
_told: dict["Progress", bool] = {}


@contextmanager
def running_with(**changes: Any) -> Iterator[None]:
    """Change some of what `running` holds, for a ``with`` block."""
    token = running.set(running.get()._replace(**changes))
    try:
        yield
    finally:
        running.reset(token)


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress bars for the calls inside a ``with`` block.

    They go to standard error if that is a terminal, or into the notebook, which needs ``ipywidgets`` for them.

    Returns
    -------
    context manager
        It gives no value, and removes the bars at the end of the block.

    Examples
    --------
    >>> import netspot
    >>> network = netspot.load_network(netspot.synthetic.city().streets)
    >>> with netspot.show_progress():
    ...     result = netspot.scan(network.random_events(500), 300, simulations=99)

    References
    ----------
    In the manual: docs/python.md.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    lacks_widgets = console.is_jupyter and find_spec("ipywidgets") is None
    if lacks_widgets:
        warn("Progress bars in a notebook need ipywidgets: pip install ipywidgets")
    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=lacks_widgets or not (console.is_terminal or console.is_jupyter),
    )
    _told[display] = False
    try:
        with display, running_with(display=display):
            yield
    finally:
        del _told[display]


@contextmanager
def stage(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Mark a stage of work, and give the function that advances its bar. Without a label there is no bar."""
    display = running.get().display
    if display is None or not label:
        yield lambda _: None
        return
    task = display.add_task(label, total=total)
    try:
        yield lambda done: display.advance(task, done)
    finally:
        display.remove_task(task)


@contextmanager
def compiling(*, is_cached: bool) -> Iterator[None]:
    """Mark the compiling of a kernel. The first in a `show_progress` block gets a plain line, also in a log file."""
    if not (displays := list(_told.items())):
        yield
        return
    display, told = displays[-1]
    if not told:
        _told[display] = True
        again = (
            "This happens once for each kind of analysis."
            if is_cached
            else "This happens on every run, until NUMBA_CACHE_DIR names a folder that can be written."
        )
        display.console.out(f"Compiling for this computer, which takes some seconds. {again}", highlight=False)
    task = display.add_task("Compiling", total=None)
    try:
        yield
    finally:
        display.remove_task(task)


def warn_if_long(seconds: float, advice: Text) -> None:
    """Warn before a search that is expected to take `seconds`, if that is very long. Refuse one of over a week."""
    if seconds > _MOST_DAYS * _DAY:
        raise InputError(
            f"This search would take about {seconds / _DAY:,.0f} days, and the limit is {_MOST_DAYS}. " + advice
        )
    if seconds >= LONG_SECONDS:
        duration = f"{seconds / 3600:,.0f} hours" if seconds >= 7200 else f"{seconds / 60:.0f} minutes"
        warn(f"This search may take about {duration}. " + advice)
