"""A second Python process, for a long step that would keep all other threads waiting for Python's lock."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from netspot.runtime.parallel import checkpoint

# It finds modules where this process does. It fails on a warning too, which nobody would see there.
_PROGRAM = """
import os, pickle, sys, warnings
sys.path[:], module, unneeded = pickle.load(sys.stdin.buffer)
sys.modules.update(dict.fromkeys(unneeded))
__import__(module)
with warnings.catch_warnings(record=True) as warned:
    pickle.load(sys.stdin.buffer)()
os._exit(bool(warned))
"""
_PATIENCE = 0.01


class Helper:
    """A process that does one job."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self._process = process

    def does(self, job: Callable[[], object]) -> bool:
        """Wait for a job, and tell whether it succeeded. If not, do it in this process, which also shows why."""
        self.send(job)
        while True:
            checkpoint()
            with suppress(subprocess.TimeoutExpired):
                return self._process.wait(_PATIENCE) == 0

    def send(self, value: object) -> None:
        """Pass a value on, unless the process has ended."""
        assert self._process.stdin is not None
        with suppress(OSError):
            pickle.dump(value, self._process.stdin, protocol=5)
            self._process.stdin.flush()


@contextmanager
def helper_with(module: str, unneeded: Sequence[str] = ()) -> Iterator[Helper | None]:
    """Start a helper that imports a module meanwhile, and end it afterwards. Give None where none can be started.

    The `unneeded` packages are those that a library would import there only because they are installed.
    """
    process = None
    # Inside QGIS, ArcGIS or a frozen program, the executable is that program itself.
    if Path(sys.executable or "").name.lower().startswith("python"):
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            command = [sys.executable, "-P", "-c", _PROGRAM]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
    if process is None:
        yield None
        return
    try:
        helper = Helper(process)
        helper.send((sys.path, module, unneeded))
        yield helper
    finally:
        process.kill()
        with suppress(OSError):
            process.communicate()
