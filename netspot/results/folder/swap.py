"""Exchanging the result in a folder, so that a failure or a kill at any step can be undone.

The new files are written to ``new`` in a hidden work folder. Then the earlier files move to ``old``, run.json first,
and the new ones into their place, run.json last. So ``new`` holds a run.json just as long as the exchange is
unfinished, and the folder never has a run.json over files of two results. The caller holds the folder's lock.
"""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from netspot.errors import warn
from netspot.results.folder.manifest import (
    LOCK_FILE,
    RUN,
    STORE,
    claimed,
    files_in,
    folders_of,
    is_as_written,
    is_sound,
    read_run,
)
from netspot.runtime.shelf import accepts_files

_WORK = ".netspot-work"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for a folder and hold it. The system frees the lock if the process dies."""
    with ExitStack() as stack:
        # Without the right to write, nothing can be harmed, and checksums tell a reader of a mix. On Windows a
        # lock file that cannot be made is also waited for without end.
        if not _lock_folder_itself(folder, stack) and accepts_files(folder):
            from filelock import FileLock

            stack.enter_context(FileLock(folder / LOCK_FILE))
        yield


def _lock_folder_itself(folder: Path, stack: ExitStack) -> bool:
    """Try the lock that needs no file. Windows and some network drives do not have it."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        descriptor = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    except OSError:
        return False
    # Closing alone would not free it while a process forked in the meantime lives.
    stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
    return True


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Give the place for the new files, and afterwards tidy up or undo whatever has happened."""
    (folder / _WORK).mkdir()
    try:
        (folder / _WORK / "new" / STORE).mkdir(parents=True)
        yield folder / _WORK / "new"
    finally:
        settle(folder)


def exchange(folder: Path, earlier: Sequence[str]) -> None:
    """Take the `earlier` files out of a folder, and move in the staged ones, which are on the disk by now."""
    new, old = folder / _WORK / "new", folder / _WORK / "old"
    for name in earlier:
        _move(name, folder, old)
    for name in reversed(files_in(new)):
        _move(name, new, folder)
    _remove_empty(folder, folders_of(earlier))


def keep_staged(folder: Path) -> Path:
    """Undo an exchange that has failed, and return a new folder with the staged result: beside this one, or in it."""
    new, whole = folder / _WORK / "new", folder.resolve()
    _undo(folder, new, folder / _WORK / "old")
    if whole.name and whole != Path.cwd():
        with suppress(OSError):
            return new.rename(_unused(whole.with_name(f"{whole.name}-new")))
    return new.rename(_unused(folder / "new-result"))


def settle(folder: Path) -> None:
    """Undo an unfinished exchange, if there is one, and remove the work folder."""
    work = folder / _WORK
    new, old = work / "new", work / "old"
    if not work.is_dir() or any(path.is_symlink() for path in (work, new, old, new / STORE, old / STORE)):
        return
    if (new / RUN).exists():
        _undo(folder, new, old)
        (new / RUN).unlink()
    elif (run := read_run(old)) is not None and "checksums" not in run:
        _set_aside(folder, old, "it has no checksums to prove that its files are unchanged")
    # Side files vanish while this runs. What an open file keeps from going now goes the next time.
    shutil.rmtree(work, ignore_errors=True)


def _undo(folder: Path, new: Path, old: Path) -> None:
    run = read_run(new)
    if run is not None and is_sound(run):
        for name in claimed(run):
            if not (new / name).exists() and is_as_written(folder, name, run):
                _move(name, folder, new)
        _remove_empty(folder, folders_of(claimed(run)))
    names = files_in(old)
    if not any(os.path.lexists(folder / name) for name in names):
        for name in reversed(names):
            _move(name, old, folder)
    if files_in(old):
        _set_aside(folder, old, "other files have taken its place")
    _remove_empty(folder, [STORE])


def _remove_empty(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        with suppress(OSError):
            (folder / name).rmdir()


def _set_aside(folder: Path, old: Path, reason: str) -> None:
    place = old.rename(_unused(folder / "earlier-result"))
    warn(f"The earlier result was moved to {place}, because {reason}. Delete it if you do not need it.")


def _unused(path: Path) -> Path:
    places = (path if number == 1 else path.with_name(f"{path.name}-{number}") for number in count(1))
    return next(place for place in places if not os.path.lexists(place))


def _move(name: str, source: Path, target: Path) -> None:
    if os.path.lexists(target / name):
        raise FileExistsError(f"{target / name} is in the way")
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).rename(target / name)
