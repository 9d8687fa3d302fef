"""The private folder for uploads and results, which lasts as long as the app."""

import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from netspot.errors import InputError

MOST_GIGABYTES = 2
# These only accompany a shapefile or a MapInfo table.
SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".qpj", ".qmd", ".sbn", ".sbx", ".shp.xml", ".dat", ".map", ".id")

_PREFIX, _LOCK = "netspot-app-", "lock"
# It waits until the app's end of a pipe closes, as it does even if the app is killed.
_JANITOR = "import shutil, sys, time; sys.stdin.read() or time.sleep(1); shutil.rmtree(sys.argv[1], True)"
_ID = "[0-9a-f]{32}"


@dataclass(frozen=True)
class Workspace:
    """Has a folder for each upload and each job. Their ids cannot be guessed, and no tab changes another's."""

    root: Path

    def new_folder(self) -> Path:
        """Make an empty folder, whose name is its id."""
        folder = self.root / secrets.token_hex(16)
        folder.mkdir()
        return folder

    def folder(self, id: str) -> Path:
        """Return the folder of an id."""
        if not re.fullmatch(_ID, id) or not (self.root / id).is_dir():
            raise InputError("The app no longer has these files. Choose them again.")
        return self.root / id

    def holder(self, path: str) -> Path | None:
        """Return the folder that holds a file, or None for one that the user gave by its path."""
        found = re.match(self._start, path)
        return Path(found[0]) if found and ".." not in Path(path).parts else None

    def hidden_in(self, text: str) -> str:
        """Call each upload in a text by its own name, which is all that the user knows of it."""
        return re.sub(self._start, "", text)

    @property
    def _start(self) -> str:
        return rf"{re.escape(str(self.root))}[/\\]{_ID}[/\\]"

    async def receive(self, id: str, name: str, size: int, chunks: AsyncIterable[bytes]) -> None:
        """Add a file of an announced `size` to an upload. Nothing is left of one that fails."""
        folder = self.folder(id)
        name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).rstrip(". ") or "file"
        room = MOST_GIGABYTES * 10**9 - sum(file.stat().st_size for file in folder.iterdir())
        too_large = InputError(f"An upload may have {MOST_GIGABYTES} GB at most. Give {name} by its path instead.")
        if size > room:
            raise too_large
        unfinished = folder / f".{secrets.token_hex(8)}"
        try:
            with unfinished.open("wb") as file:
                async for chunk in chunks:
                    if (room := room - file.write(chunk)) < 0:
                        raise too_large
            unfinished.replace(folder / name)
        except OSError as error:
            raise InputError(f"{name} could not be copied: {error.strerror}. Give it by its path instead.") from None
        finally:
            unfinished.unlink(missing_ok=True)


@contextmanager
def temporary_workspace() -> Iterator[Workspace]:
    """Make a folder that only this user can open, and delete it however the app ends."""
    _sweep()
    root = Path(tempfile.mkdtemp(prefix=_PREFIX)).resolve()
    janitor = subprocess.Popen(
        [sys.executable, "-I", "-c", _JANITOR, root],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    try:
        with FileLock(root / _LOCK):
            yield Workspace(root)
    finally:
        shutil.rmtree(root, ignore_errors=True)
        janitor.communicate(b"now")


def _sweep() -> None:
    """Delete what an app left when the machine lost its power. A running app holds its folder's lock."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            is_own = not hasattr(os, "getuid") or folder.lstat().st_uid == os.getuid()
            if is_own and (folder / _LOCK).is_file():
                FileLock(folder / _LOCK).acquire(blocking=False).lock.release()
                shutil.rmtree(folder)
