"""Running tasks in order on threads, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from functools import partial, wraps
from itertools import islice
from threading import Event
from typing import Any, ParamSpec, TypeVar, cast

from netspot.checks import whole_up_to
from netspot.runtime.cluster import cluster_threads, submitter
from netspot.runtime.progress import Running, running, running_with, stage

Arguments = ParamSpec("Arguments")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Other = TypeVar("Other")

_MOST_THREADS = 1024
_MOST_BULKY = 12


def checkpoint() -> None:
    """End the calling task if nobody waits for it any more. Long tasks call this between kernels."""
    if (abandoned := running.get().abandoned) is not None and abandoned.is_set():
        raise CancelledError


def limited_to(threads: int | None) -> AbstractContextManager[None]:
    """Set the number of threads for the steps in a ``with`` block that take none, such as reading and writing."""
    return running_with() if threads is None else running_with(threads=thread_count(threads))


def within_threads(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Make a public function's keyword `threads` bind all that it does."""

    @wraps(function)
    def bound(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        with limited_to(cast(int | None, keywords.get("threads"))):
            return function(*arguments, **keywords)

    return bound


def thread_count(threads: int | None) -> int:
    """Return the number of threads to use: as asked, or one for each core that this process may use."""
    threads = running.get().threads if threads is None else threads
    if threads is not None:
        return whole_up_to("threads", threads, least=1, most=_MOST_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(
    work: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    threads: int | None = None,
    client: Any = None,
    bulky: bool = False,
) -> Generator[Outcome, None, None]:
    """Yield ``work(task)`` for each task, in order, running only a few tasks ahead of the consumer.

    Closing the generator, or Ctrl-C, cancels what has not started and ends the rest at their next `checkpoint`.
    With a Dask `client`, `work` is pickled and sent once. Tasks that are `bulky` hold a batch of rows each, so fewer
    of them run at once. A task starts no threads of its own unless it names their number.
    """
    count, alone = thread_count(threads), partial(_on_one_thread, work)
    if bulky:
        count = min(count, _MOST_BULKY)
    if client is not None:
        yield from _in_order(submitter(client, alone), tasks, 2 * cluster_threads(client))
    elif count == 1:
        yield from map(alone, tasks)
    else:
        abandoned = Event()
        pool = ThreadPoolExecutor(count, initializer=running.set, initargs=(Running(abandoned=abandoned),))
        try:
            yield from _in_order(lambda task: pool.submit(alone, task), tasks, count + 1 if bulky else 4 * count)
        finally:
            abandoned.set()
            pool.shutdown(wait=False)


def each(work: Callable[[Task], Outcome], tasks: Sequence[Task], client: Any = None) -> Generator[Outcome, None, None]:
    """Work on batches of rows in order. A single one stays here, and may use all threads itself."""
    return (work(task) for task in tasks) if len(tasks) == 1 else spread(work, tasks, client=client, bulky=True)


def side_by_side(here: Callable[[], Outcome], there: Callable[[], Other]) -> tuple[Outcome, Other]:
    """Return the outcomes of two independent steps. If a thread can be spared, `there` runs on it meanwhile.

    Neither runs any more when this returns or raises. The gain is the time for which one of them releases the GIL.
    """
    if (count := thread_count(None)) == 1:
        return here(), there()
    abandoned = Event()
    spared = Running(threads=count // 2, abandoned=abandoned)
    with ThreadPoolExecutor(1, initializer=running.set, initargs=(spared,)) as pool, limited_to(count - count // 2):
        other = pool.submit(there)
        try:
            return here(), other.result()
        finally:
            abandoned.set()


def _on_one_thread(work: Callable[[Task], Outcome], task: Task) -> Outcome:
    with limited_to(1):
        return work(task)


def over_ranges(
    work: Callable[[int, int], Outcome], size: int, step: int, *, threads: int | None = None, label: str = ""
) -> list[Outcome]:
    """Return ``work(start, stop)`` for consecutive ranges that cover `size` items, computed on threads.

    A `label` gives the work a progress bar. Each range begins with a `checkpoint`.
    """

    def one_range(bounds: tuple[int, int]) -> Outcome:
        checkpoint()
        return work(*bounds)

    ranges = [(start, min(start + step, size)) for start in range(0, size, step)]
    count = min(thread_count(threads), max(len(ranges), 1))
    outcomes = []
    with stage(label, len(ranges)) as advance, closing(spread(one_range, ranges, threads=count)) as done:
        for outcome in done:
            outcomes.append(outcome)
            advance(1)
    return outcomes


def _in_order(submit: Callable[[Task], Any], tasks: Iterable[Task], ahead: int) -> Generator[Any, None, None]:
    waiting = iter(tasks)
    started = deque(map(submit, islice(waiting, ahead)))
    try:
        while started:
            outcome = started[0].result()
            started.popleft()
            started.extend(map(submit, islice(waiting, 1)))
            yield outcome
    finally:
        for future in started:
            future.cancel()
