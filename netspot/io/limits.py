"""The largest inputs that are accepted, so that a wrong file is refused before it fills the memory."""

import os
import zipfile
from pathlib import Path

from netspot.errors import InputError

MOST_ROWS = 500_000_000
MOST_LINES = 20_000_000
MOST_UNPACKED_BYTES = 64 * 2**30
# Tables of events pack some ten times smaller. Past this ratio and a gigabyte, an archive holds something else.
_MOST_PACKING = 250


def check_size(source: str, size: int, most: int, unit: str) -> None:
    """Refuse an input of more than `most` units."""
    if size > most:
        raise InputError(f"{source} has {size:,} {unit}, and the limit is {most:,}. Split it by area or by time.")


def most_unpacked(path: Path) -> int:
    """Return how many bytes an archive may unpack to."""
    return min(MOST_UNPACKED_BYTES, max(2**30, _MOST_PACKING * path.stat().st_size))


def existing_file(source: object) -> Path:
    """Return the path of a local file that is there, is not empty and, if a zip archive, is of a fit size."""
    if not isinstance(source, str | Path):
        raise InputError(f"Expected a path or a data frame, not {type(source).__name__}.")
    path = Path(source).expanduser()
    try:
        if not path.exists():
            raise InputError(f"{source}: no such file. Check the name and the folder.")
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"{source} is empty.")
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            check_size(str(source), unpacked, most_unpacked(path), "bytes when unpacked")
    except (OSError, NotImplementedError, UnicodeError, zipfile.BadZipFile) as error:
        raise InputError(f"{source} cannot be read: {error}") from None
    return path


def files_of(*sources: object) -> tuple[Path, ...]:
    """Return the files among some inputs, which a result must never replace. ``file.gpkg:layer`` gives its file."""
    names = [str(source) for source in sources if isinstance(source, str | Path)]
    paths = [Path(part).expanduser() for name in names for part in (name, name.rpartition(":")[0]) if part]
    return tuple(path.resolve() for path in paths if os.path.exists(path))  # noqa: PTH110 (a name may be too long)
