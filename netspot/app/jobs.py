"""Running tasks in processes of their own, so that one can be cancelled, or fail, without harm to the others."""

import multiprocessing
import shutil
import threading
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from netspot.app.workspace import Workspace

# Idle workers spare the next task the seconds of their imports.
_MOST_IDLE = 2
_DIED = (
    "The work ended suddenly, most likely for lack of memory. Try a shorter period or a smaller area. Your files and "
    "choices are still here."
)


def _work(pipe: Connection, workspace: Workspace) -> None:
    from netspot.app.worker import work

    work(pipe, workspace)


class _Worker:
    """A process that does one task after another."""

    def __init__(self, workspace: Workspace) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs, workspace), daemon=True)
        self.process.start()
        theirs.close()

    def kill(self) -> None:
        """End it at once."""
        self.process.kill()
        self.process.join()


@dataclass
class _Job:
    """A task with its `folder`. Its `news` is its stage, and at last its answer or its problems."""

    folder: Path
    worker: _Worker | None
    news: dict[str, Any] = field(default_factory=dict)
    ended: threading.Event = field(default_factory=threading.Event)


class Jobs:
    """The jobs of all tabs."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._lock = workspace, threading.Lock()
        self._idle = [_Worker(workspace)]
        self._jobs: dict[str, _Job] = {}

    def start(self, task: str, arguments: dict[str, Any]) -> str:
        """Begin one of the `tasks`, and return the job's id."""
        with self._lock:
            self._idle = [worker for worker in self._idle if worker.process.is_alive()]
            worker = self._idle.pop() if self._idle else _Worker(self._workspace)
            job = _Job(self._workspace.new_folder(), worker)
            self._jobs[job.folder.name] = job
        threading.Thread(target=self._follow, args=(job, worker, task, arguments), daemon=True).start()
        return job.folder.name

    def news(self, id: str, wait: float) -> dict[str, Any] | None:
        """Say how a job stands, after waiting so many seconds for its end. An unknown job gives None."""
        if (job := self._jobs.get(id)) is None:
            return None
        job.ended.wait(wait)
        return job.news

    def drop(self, id: str) -> None:
        """Cancel a job, or forget the answer of one that has ended. What that one wrote stays."""
        with self._lock:
            job = self._jobs.pop(id, None)
            if job and (worker := job.worker):
                job.worker = None
                worker.kill()
                shutil.rmtree(job.folder, ignore_errors=True)

    def close(self) -> None:
        """End all workers."""
        for id in list(self._jobs):
            self.drop(id)
        for worker in self._idle:
            worker.kill()

    def _follow(self, job: _Job, worker: _Worker, task: str, arguments: dict[str, Any]) -> None:
        try:
            worker.pipe.send((task, job.folder, arguments))
            while "stage" in (news := worker.pipe.recv()):
                job.news = news
        except (EOFError, OSError):
            news = {"problems": [{"text": _DIED, "keys": []}]}
        with self._lock:
            if job.worker and len(self._idle) < _MOST_IDLE:
                self._idle.append(worker)
            else:
                worker.kill()
            job.worker, job.news = None, news
        job.ended.set()
