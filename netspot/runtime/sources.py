"""Fingerprints of the installed source, and the folders of compiled code that are named after them.

They tell one netspot from another where the version number does not.
"""

import hashlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from netspot.runtime.shelf import accepts_files

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("netspot", "planar")
# Parsing every file would slow each start. Ruff sees to it that an import begins its line. The pattern may find too
# many, which only costs a compilation.
_IMPORT = re.compile(r"\n *(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)")
_COMMENT = re.compile(r"#.*")
# These run tasks and talk to the user. They hold nothing that a kernel could use.
_NEVER_COMPILED = frozenset(
    ["netspot.errors", *(f"netspot.runtime.{name}" for name in ("cluster", "parallel", "progress", "shelf", "sources"))]
)
# Several installs may share a folder of caches. Names are short, since a path on Windows has at most 260 characters.
_INSTALL = "k" + hashlib.sha256(os.fsencode(_ROOT)).hexdigest()[:5]


def _stamp(module: str) -> tuple[int, int] | None:
    with suppress(OSError):
        status = (_ROOT / f"{module.replace('.', '/')}.py").stat()
        return status.st_mtime_ns, status.st_size
    return None


def _read_sources() -> tuple[dict[str, bytes], dict[str, object]]:
    """Return each module's source and time stamp by its dotted name. A package's name ends in ``.__init__``."""
    sources: dict[str, bytes] = {}
    stamps: dict[str, object] = {}
    for package in _PACKAGES:
        for path in (_ROOT / package).rglob("*.py"):
            parts = path.relative_to(_ROOT).with_suffix("").parts
            if not any("." in part for part in parts):  # editors' backups and checkpoints
                module = ".".join(parts)
                with suppress(OSError):
                    stamps[module], sources[module] = _stamp(module), path.read_bytes().replace(b"\r\n", b"\n")
    return sources, stamps


# Read once, so that it describes the code that is running even if an upgrade replaces the files.
_SOURCES, _STAMPS = _read_sources()


def _digest(modules: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for module in sorted(modules):
        digest.update(b"%b\0%b\0" % (module.encode(), _SOURCES[module]))
    return digest.hexdigest()[:16]


def fingerprint() -> str:
    """Return a digest of all source files."""
    return _digest(_SOURCES)


def cache_folder(module: str, ending: str = "") -> Path | None:
    """Return a folder that can be written, for the code of a module's kernels as they are now, or None."""
    start = _file_of(module)
    # After an upgrade under a running process, the code may be of either version.
    if start is None or _changed_on_disk(_compiled_from(start)):
        return None
    folders = (parent / f"{_cache_name(start)}{ending}" for parent in _cache_parents())
    return next(filter(_can_be_filled, folders), None)


@cache
def delete_stale_caches(parent: Path) -> None:
    """Delete what this install has compiled from other source than today's."""
    if _changed_on_disk(_SOURCES):
        return
    current = tuple(_cache_name(module) for module in _SOURCES if "netspot.runtime.compiling" in _imports(module))
    for folder in parent.glob(f"{_INSTALL}-*"):
        if not folder.name.startswith(current):
            shutil.rmtree(folder, ignore_errors=True)


def _cache_parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    yield _ROOT / "netspot" / "__pycache__"
    import platformdirs

    yield platformdirs.user_cache_path("netspot-kernels", appauthor=False, opinion=False)


def _can_be_filled(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return all(map(accepts_files, [folder, *filter(Path.is_dir, folder.iterdir())]))
    except OSError:
        return False


def _cache_name(module: str) -> str:
    return f"{_INSTALL}-{_digest(_compiled_from(module))[:12]}"


def _changed_on_disk(modules: Iterable[str]) -> bool:
    return any(_stamp(module) != _STAMPS[module] for module in modules)


@cache
def _compiled_from(module: str) -> frozenset[str]:
    """Return the modules that can end up in a module's kernels.

    That is whatever it imports, directly or not: a kernel bakes in the functions that it calls, constants and the
    layout of named tuples.
    """
    reached, waiting = {module}, [module]
    while waiting:
        fresh = _imports(waiting.pop()) - reached - _NEVER_COMPILED
        reached |= fresh
        waiting.extend(fresh)
    return frozenset(reached)


def _file_of(module: str) -> str | None:
    return next((name for name in (module, f"{module}.__init__") if name in _SOURCES), None)


@cache
def _imports(module: str) -> frozenset[str]:
    """Return the project's modules that a module imports anywhere, also for its type hints only."""
    names = []
    source = _COMMENT.sub("", _SOURCES[module].decode(errors="replace")).replace("\\\n", " ")
    for origin, listed in _IMPORT.findall(f"\n{source}"):
        if dots := len(origin) - len(origin.lstrip(".")):
            origin = ".".join([*module.split(".")[:-dots], origin[dots:]]).rstrip(".")
        names += [origin, *(f"{origin}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", listed))]
    return frozenset(filter(None, map(_file_of, names)))
