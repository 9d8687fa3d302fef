"""The cache folder, and files that appear only when they are whole."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from netspot.errors import InputError


def cache_folder() -> Path:
    """Return where downloads are kept."""
    return Path(os.environ.get("NETSPOT_CACHE") or platformdirs.user_cache_dir("netspot"))


@contextmanager
def finished_file(path: Path) -> Iterator[Path]:
    """Give a hidden path to write to, which becomes `path` if the writing succeeds."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
            yield Path(folder, path.name)
            Path(folder, path.name).replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error}") from None
