"""Replacing the result in a folder, only as a whole and never at the cost of a user's file."""

import errno
import glob
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from netspot.errors import InputError
from netspot.io.exports import to_disk
from netspot.io.limits import files_of
from netspot.messages import Message
from netspot.results.folder.manifest import (
    FORMAT,
    RUN,
    STORE,
    claimed,
    files_in,
    folders_of,
    is_as_written,
    is_sound,
    read_run,
    write_run,
)
from netspot.results.folder.swap import exchange, keep_staged, locked, settle, staging
from netspot.runtime.shelf import accepts_files

# SQLite keeps unsaved changes in these, and would apply them to whatever file has the GeoPackage's name.
_SIDECARS = ("-wal", "-shm", "-journal")


def check_destination(folder: Path, exports: Iterable[str], sources: Iterable[object] = ()) -> None:
    """Refuse ahead of an analysis a folder in which its result probably could not be saved.

    `sources` are the analysis's arguments, among which the paths and patterns of files count.
    """
    names, given = _expected_names(folder, exports), [str(each) for each in sources if isinstance(each, str | Path)]
    matches = [match for each in given for match in glob.glob(os.path.expanduser(each))]  # noqa: PTH111, PTH207
    inputs = files_of(*given, *matches)
    with _clear_errors(folder):
        _check_writable(folder)
        if folder.is_dir():
            with locked(folder):
                settle(folder)
                _refuse_inputs(folder, names, inputs)
                _replaceable(folder, names, inputs)


def replace_result(
    folder: Path, write_files: Callable[[Path], list[str]], run: Mapping[str, Any], inputs: Collection[Path]
) -> list[Path]:
    """Put a new result in the place of a folder's earlier one, and return the paths of its exports.

    `write_files` writes the exports and the store, under any names, into the folder that it is given, and returns
    the names of the stored tables. If they cannot take the earlier files' place, they get a folder of their own,
    which the error names.
    """
    with _clear_errors(folder):
        _check_writable(folder)
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            settle(folder)
            with staging(folder) as new:
                tables = write_files(new)
                with ThreadPoolExecutor(1) as waiting:
                    on_disk = waiting.submit(to_disk, [new / name for name in files_in(new)])
                    exports = write_run(new, run, tables)
                on_disk.result()
                to_disk([new / RUN])
                _refuse_inputs(folder, files_in(new), inputs)
                try:
                    exchange(folder, _replaceable(folder, files_in(new), inputs))
                except (InputError, PermissionError) as error:
                    cause = error if isinstance(error, InputError) else _held_open(error.filename or folder)
                    kept = keep_staged(folder)
                    raise InputError(Message("{cause} The new result is in {kept}.", cause=cause, kept=kept)) from None
    return [folder / name for name in exports]


def is_foreign(folder: Path, name: str) -> bool:
    """Tell whether a folder has a file of this name that no result there claims."""
    run = read_run(folder)
    return os.path.lexists(folder / name) and not (run is not None and is_sound(run) and name in claimed(run))


def _expected_names(folder: Path, exports: Iterable[str]) -> list[str]:
    """Guess the names that a result will write: its exports, and what the earlier one has in the same folders."""
    run = read_run(folder)
    earlier = claimed(run) if run is not None and is_sound(run) else []
    names = [RUN, *exports]
    folders = tuple(f"{name}/" for name in (STORE, *folders_of(names)))
    return list(dict.fromkeys([*names, *(name for name in earlier if name.startswith(folders))]))


@contextmanager
def _clear_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Make room on the disk" if full else "Close its files, check that the disk has room"
        raise InputError(
            Message(
                "The results cannot be written to {folder}: {error}. {remedy}, or choose another --out.",
                folder=folder,
                error=error,
                remedy=remedy,
            )
        ) from None


def _check_writable(folder: Path) -> None:
    existing = next((path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)), None)
    if existing is None:
        drive = folder.absolute().anchor
        raise InputError(
            Message(
                "{folder} is on {drive}, which is not connected. Connect that drive, or choose another --out.",
                folder=folder,
                drive=drive,
            )
        )
    if not accepts_files(existing):
        raise InputError(
            Message("{existing} is not a folder that can be written to. Choose another --out.", existing=existing)
        )


def _replaceable(folder: Path, names: Collection[str], inputs: Collection[Path]) -> list[str]:
    """Return the earlier result's files that may go, run.json first. Refuse if others stand in the way of `names`."""
    run = read_run(folder)
    if run is not None and run["format"] > FORMAT:
        raise InputError(
            Message(
                "{folder} holds a result of the newer netspot {version}. Choose another --out.",
                folder=folder,
                version=run["version"],
            )
        )
    if os.path.lexists(folder / RUN) and (run is None or not is_sound(run)):
        raise InputError(
            Message(
                "{folder} has a {run} that is damaged or that netspot did not write, so it is not known which "
                "files there are yours. Choose another --out.",
                folder=folder,
                run=RUN,
            )
        )
    earlier = [] if run is None else claimed(run)
    _refuse_open_files(folder, [*names, *earlier])
    own = [
        name for name in earlier if run and is_as_written(folder, name, run) and not _is_input(folder / name, inputs)
    ]
    in_the_way = [name for name in names if os.path.lexists(folder / name) and name not in own]
    for name in (STORE, *folders_of(names)):
        if (path := folder / name).is_symlink() or (path.exists() and not path.is_dir()):
            in_the_way = [name]
    remedy = Message("Move or rename what you want to keep and delete the rest, or choose another --out.")
    if foreign := [name for name in in_the_way if name not in earlier]:
        raise InputError(f"{folder} has {', '.join(foreign)}, which netspot did not write and would replace. " + remedy)
    if in_the_way:
        raise InputError(
            f"{folder} has {', '.join(in_the_way)}, changed since netspot wrote there, which the new result would "
            "replace. " + remedy
        )
    return own


def _refuse_inputs(folder: Path, names: Iterable[str], inputs: Collection[Path]) -> None:
    for path in (folder / name for name in names):
        if _is_input(path, inputs):
            raise InputError(
                Message(
                    "{path} is an input of this analysis, and the result would replace it. Choose another --out.",
                    path=path,
                )
            )


def _is_input(path: Path, inputs: Collection[Path]) -> bool:
    """Tell whether a file is an input under any name, or a part of a folder of Parquet files that is one."""
    if not path.exists():
        return False
    places = [path, *(path.resolve().parents if path.suffix == ".parquet" else ())]
    return any(source.exists() and source.samefile(place) for source in inputs for place in places)


def _refuse_open_files(folder: Path, names: Iterable[str]) -> None:
    for name in dict.fromkeys(names):
        if (folder / name).is_file():
            try:
                # This changes nothing, and fails on Windows just when moving the file would.
                (folder / name).rename(folder / name)
            except PermissionError:
                raise _held_open(folder / name) from None
        for sidecar in (name + ending for ending in _SIDECARS if name.endswith(".gpkg")):
            if os.path.lexists(folder / sidecar):
                raise InputError(
                    Message(
                        "{name} is open in another program, or was not closed properly: {sidecar} may hold "
                        "changes to it. Close it there (after a crash, open and close it once), or choose another "
                        "--out.",
                        name=folder / name,
                        sidecar=sidecar,
                    )
                )


def _held_open(path: object) -> InputError:
    return InputError(
        Message(
            "{path} cannot be replaced: it is open in another program, such as Excel or QGIS, or it is protected. "
            "Close it there, or choose another --out.",
            path=path,
        )
    )
