"""Inside a worker's process: doing tasks, and telling how they go."""

import io
import multiprocessing
import os
import signal
import tempfile
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from multiprocessing.connection import Connection
from typing import Any

import netspot
from netspot.app.tasks import TASKS, Desk
from netspot.app.wording import Wording
from netspot.app.workspace import Workspace
from netspot.runtime.progress import running

_SECONDS_BETWEEN_NEWS = 0.2
_NO_MEMORY = "This needs more memory than there is. Try a shorter period or a smaller area, and check each number."


def work(pipe: Connection, workspace: Workspace) -> None:
    """Do the tasks that come through a pipe, until the app ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_app, daemon=True).start()
    # The page shows what a result or an inspection has to say.
    warnings.simplefilter("ignore", netspot.NetspotWarning)
    # So a name without a folder finds no file by accident, and a cancelled task leaves no rows elsewhere.
    os.chdir(workspace.root)
    tempfile.tempdir = str(workspace.root)
    while True:
        try:
            task, folder, arguments = pipe.recv()
        except EOFError:
            return
        desk = Desk(workspace, folder, Wording(workspace, arguments.get("study", {}).get("units")))
        with _telling(pipe):
            news = _done(task, desk, arguments)
        pipe.send(news)


def _done(task: str, desk: Desk, arguments: dict[str, Any]) -> dict[str, Any]:
    try:
        return {"answer": TASKS[task](desk, **arguments)}
    except netspot.InputError as error:
        return {"problems": desk.wording.problems(error)}
    except MemoryError:
        return {"problems": [desk.wording.problem(_NO_MEMORY)]}
    except Exception as error:
        said = f"netspot failed, by a fault of its own: {error!r}. Your files and choices are still here."
        return {"problems": [desk.wording.problem(said) | {"details": traceback.format_exc()}]}


@contextmanager
def _telling(pipe: Connection) -> Iterator[None]:
    """Send the stage that the progress bars would show, and how much of it is done."""
    ended = threading.Event()

    def tell() -> None:
        while not ended.wait(_SECONDS_BETWEEN_NEWS):
            if bars := display.tasks if display else []:
                share = bars[-1].completed / bars[-1].total if bars[-1].total else None
                stages = dict.fromkeys([bars[0].description, bars[-1].description])
                pipe.send({"stage": ": ".join(stages), "share": share})

    with redirect_stderr(io.StringIO()), netspot.show_progress():
        display = running.get().display
        teller = threading.Thread(target=tell)
        teller.start()
        try:
            yield
        finally:
            ended.set()
            teller.join()


def _end_with_the_app() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
