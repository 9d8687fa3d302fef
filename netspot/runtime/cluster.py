"""Running tasks on a Dask cluster. Dask is an extra, so it is imported only where it is needed."""

import logging
import os
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from netspot.checks import whole
from netspot.errors import InputError
from netspot.messages import Message
from netspot.runtime.sources import fingerprint

_PATIENCE = 5  # seconds
# Workers of every later release are asked for this name, in this module.
FINGERPRINT = fingerprint()

Parcel = Callable[[], Any]
_opened: WeakKeyDictionary[Parcel, Any] = WeakKeyDictionary()


@contextmanager
def connect(scheduler: str | None, threads: int | None) -> Iterator[Any]:
    """Give a client of the scheduler at this address, of a new cluster for ``"local"``, or None."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            Message('--scheduler needs Dask. Install netspot with its extra: pip install ".[dask]"')
        ) from None
    options: dict[str, Any] = {"address": scheduler, "timeout": _PATIENCE}
    if scheduler == "local":
        options = {
            "n_workers": threads and whole("threads", threads, least=1),
            "threads_per_worker": 1,
            "dashboard_address": None,
            # Even without a dashboard the scheduler takes a port, and warns if another cluster has the usual one.
            "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
            "memory_limit": 0,
            "silence_logs": logging.CRITICAL,
        }
    try:
        client = Client(set_as_default=False, **options)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            Message(
                "No Dask scheduler answers at --scheduler={scheduler}: {error}. Start one with `dask scheduler`, "
                "or give --scheduler=local.",
                scheduler=scheduler,
                error=error,
            )
        ) from None
    with client:
        yield checked_client(client)


def checked_client(client: Any) -> Any:
    """Return `client`, which must be None or a connected Dask client whose workers have this very netspot."""
    if client is None:
        return None
    if not hasattr(client, "wait_for_workers"):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")
    if client.status != "running":
        raise InputError(f"The Dask client is {client.status}. Connect a new one.")
    try:
        client.wait_for_workers(1, timeout=2 * _PATIENCE)
    except OSError:
        raise InputError("The Dask scheduler has no workers. Start some with `dask worker ADDRESS`.") from None
    # A worker that is just leaving gives no answer, and gets no task either.
    for address, (problem, _) in client.run(_guard(), on_error="ignore").items():
        if problem:
            raise _refusal(f"{address} {problem}")
    return client


def cluster_threads(client: Any) -> int:
    """Return how many tasks the cluster runs at once."""
    return int(max(sum(client.nthreads().values()), 1))


def workers_have(client: Any, files: Iterable[Path]) -> bool:
    """Tell whether all workers find these very files under the same paths, as on a shared drive."""
    paths = [os.fspath(file.absolute()) for file in files]

    def stamps() -> list[tuple[int, int]] | None:
        try:
            return [(found.st_size, int(found.st_mtime)) for found in map(os.stat, paths)]
        except OSError:
            return None

    own = stamps()
    return own is not None and all(found == own for found in client.run(stamps, on_error="ignore").values())


def submitter(client: Any, work: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Send `work` to the cluster once, and return the function that submits a task for it."""
    guard = _guard()

    def submit(*call: Any) -> Any:
        with warnings.catch_warnings():
            # That is advice to a programmer, and the command would put it in the report.
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(*call, pure=False)

    # A task's result, unlike scattered data, is made anew when the worker that held it dies.
    sent = submit(lambda parcel: parcel, _parcel(work))
    return lambda task: _Submitted(submit(guard, sent, _parcel(task)))


def _parcel(content: Any) -> Parcel:
    """Pickle a value, so that Dask does not rebuild its tuples and no other netspot tries to unpickle it."""
    from distributed.protocol.pickle import dumps

    return partial(pickle.loads, dumps(content))


def _guard() -> Callable[..., tuple[str | None, Any]]:
    """Return a function for workers, which gives what is wrong with the worker or else its task's outcome.

    Being nested, it is sent as code rather than by name, and so also runs where netspot is missing.
    """
    expected = FINGERPRINT

    def guarded(*parcels: Any) -> tuple[str | None, Any]:
        from importlib import import_module

        from distributed import get_worker

        try:
            module = import_module("netspot.runtime.cluster")
            problem = None if getattr(module, "FINGERPRINT", None) == expected else "has another netspot"
        except Exception as error:  # a broken install can raise anything
            problem = f"cannot import this netspot ({error})"
        if not parcels:
            return problem, None
        return (f"{get_worker().address} {problem}", None) if problem else (None, module.run_task(*parcels))

    return guarded


def run_task(work: Parcel, task: Parcel) -> Any:
    """Run a task on a worker, which unpickles the work only once."""
    if work not in _opened:
        _opened[work] = work()
    return _opened[work](task())


def _refusal(problem: str) -> InputError:
    return InputError(
        f"The Dask worker at {problem}. Its results could differ from this machine's. Install the very same netspot "
        "on every worker, even if the version numbers already agree, and restart the workers."
    )


class _Submitted:
    """A task on the cluster. A worker may join at any time, so each outcome comes with its worker's check."""

    def __init__(self, future: Any) -> None:
        self._future = future

    def result(self) -> Any:
        from distributed import KilledWorker

        try:
            problem, outcome = self._future.result()
        except KilledWorker as error:
            raise InputError(
                f"Every Dask worker that took up one of the tasks died, the last at {error.last_worker.address}. Most "
                "likely they ran out of memory: give each more, or fewer threads. Their logs tell the cause."
            ) from None
        if problem:
            raise _refusal(problem)
        return outcome

    def cancel(self) -> None:
        self._future.cancel()
