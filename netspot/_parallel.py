"""Running tasks in order on threads or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from typing import Any, TypeVar

from netspot._checks import whole
from netspot.progress import stage

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def thread_count(threads: int | None) -> int:
    """Return the number of threads to use: as asked, or one for each core that this process may use."""
    if threads is not None:
        return whole("threads", threads, least=1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], *, threads: int | None = None, client: Any = None
) -> Generator[Outcome, None, None]:
    """Yield ``work(task)`` for each task, in order, running only a few tasks ahead of the consumer.

    Closing the generator, or Ctrl-C, cancels what has not started, so tasks should take well under a second.
    With a Dask `client`, `work` is pickled and sent once.
    """
    count = thread_count(threads)
    if client is not None:
        # A task's result, unlike scattered data, is made anew when the worker that held it dies.
        sent = client.submit(_unwrap, _Parcel(work), pure=False)
        ahead = 2 * max(sum(client.nthreads().values()), 1)
        yield from _in_order(lambda task: client.submit(_call, sent, _Parcel(task), pure=False), tasks, ahead)
    elif count == 1:
        yield from map(work, tasks)
    else:
        with ThreadPoolExecutor(count) as pool:
            yield from _in_order(lambda task: pool.submit(work, task), tasks, 4 * count)


def over_ranges(
    work: Callable[[int, int], Outcome], size: int, step: int, *, threads: int | None = None, label: str = ""
) -> list[Outcome]:
    """Return ``work(start, stop)`` for consecutive ranges that cover `size` items, computed on threads.

    A `label` gives the work a progress bar.
    """
    ranges = [(start, min(start + step, size)) for start in range(0, size, step)]
    count = min(thread_count(threads), max(len(ranges), 1))
    outcomes = []
    with (
        stage(label, len(ranges)) as advance,
        closing(spread(lambda r: work(*r), ranges, threads=count)) as done,
    ):
        for outcome in done:
            outcomes.append(outcome)
            advance(1)
    return outcomes


def _in_order(submit: Callable[[Task], Any], tasks: Iterable[Task], ahead: int) -> Generator[Any, None, None]:
    waiting = iter(tasks)
    running = deque(map(submit, islice(waiting, ahead)))
    try:
        while running:
            outcome = running[0].result()
            running.popleft()
            running.extend(map(submit, islice(waiting, 1)))
            yield outcome
    finally:
        for future in running:
            future.cancel()


class _Parcel:
    """Hides a value from Dask, which would otherwise walk through tuples and dataclasses and rebuild them."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unwrap(parcel: _Parcel) -> Any:
    return parcel.content


def _call(work: Callable[[Any], Any], parcel: _Parcel) -> Any:
    return work(parcel.content)
