"""Temporary files: putting values aside in one, so that only those in use take memory, and trying out a folder."""

import os
import pickle
import secrets
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any, Generic, TypeVar

from netspot.errors import InputError

Value = TypeVar("Value")


def accepts_files(folder: Path) -> bool:
    """Tell whether a file can be made in a folder, by trying it once.

    On Windows `os.access` ignores a folder's permissions, and `tempfile`, which believes it, tries almost for ever.
    """
    trial = folder / f".trial-{secrets.token_hex(4)}"
    try:
        trial.touch(exist_ok=False)
    except OSError:
        return False
    with suppress(OSError):
        trial.unlink()
    return True


class Held(Generic[Value]):
    """A value in memory. Like one on a `Shelf`, it is got by calling."""

    def __init__(self, value: Value) -> None:
        self._value = value

    def __call__(self) -> Value:
        """Return the value."""
        return self._value


class Shelf:
    """A file without a name, which the system deletes when nothing refers to it any more or the process dies."""

    def __init__(self) -> None:
        self._lock, self._size = Lock(), 0
        try:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the shelf)
        except OSError as error:
            raise _no_room(error) from None
        weakref.finalize(self, self._file.close)

    def put(self, value: Value) -> Callable[[], Value]:
        """Store a value, and return what loads a copy of it. Pickling that takes the value along."""
        buffers: list[pickle.PickleBuffer] = []
        chunks = [memoryview(pickle.dumps(value, protocol=5, buffer_callback=buffers.append))]
        chunks += [buffer.raw() for buffer in buffers]
        try:
            with self._lock:
                start = self._file.seek(self._size)
                self._file.writelines(chunks)
                self._file.flush()
                self._size = self._file.tell()
        except OSError as error:
            raise _no_room(error) from None
        return _Slot(self, start, [len(chunk) for chunk in chunks])

    def load(self, start: int, sizes: list[int]) -> Any:
        """Return the value that was stored at this place."""
        chunks = [bytearray(size) for size in sizes]
        for chunk in chunks:
            # A forked process shares the file's position, but not the lock.
            if hasattr(os, "preadv") and os.preadv(self._file.fileno(), [chunk], start) == len(chunk):
                start += len(chunk)
                continue
            with self._lock:
                self._file.seek(start)
                start += self._file.readinto(chunk)
        return pickle.loads(chunks[0], buffers=chunks[1:])


class _Slot:
    def __init__(self, shelf: Shelf, start: int, sizes: list[int]) -> None:
        self._shelf, self._start, self._sizes = shelf, start, sizes

    def __call__(self) -> Any:
        return self._shelf.load(self._start, self._sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Held, (self(),)


def _no_room(error: OSError) -> InputError:
    return InputError(
        f"The rows of so large an input wait in a temporary file, which cannot be written: {error}. Make room in the "
        "folder for temporary files, or name another in the environment variable TMPDIR."
    )
