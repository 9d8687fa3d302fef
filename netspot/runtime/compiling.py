"""The one way in which hot loops are compiled.

Kernels release the GIL and are spread over plain threads by `netspot.runtime.parallel`. Unlike ``prange``, that
sets no global thread count, compiles quickly, and returns to Python often enough for Ctrl-C and progress.

This module needs only what Numba documents. It first tries `shortcuts`, which rests on Numba's private classes. Once
that fails in any way, the process goes on with plain Numba, which gives the same results and takes longer.
"""

import gc
import inspect
import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack, suppress
from enum import IntEnum
from functools import cache, update_wrapper
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numba
from numba.extending import typeof_impl

from netspot.runtime.progress import compiling
from netspot.runtime.sources import cache_folder, delete_stale_caches

Function = TypeVar("Function", bound=Callable[..., Any])

# NUMBA_DISABLE_JIT=1 runs kernels as Python, for a debugger.
IS_COMPILING = not getattr(numba.config, "DISABLE_JIT", 0)

_OPTIONS = {"nogil": True, "error_model": "numpy"}
# The way out if a shortcut should ever crash the process, which no fallback can catch.
_ONLY_PLAIN = os.environ.get("NETSPOT_PLAIN_NUMBA") == "1"


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, in float64 without fastmath, and cache it on disk."""
    return _compiled(function, allocates=True, inlined=False)


def inline(function: Function) -> Function:
    """Compile a small helper that allocates no array into the kernels that call it.

    It is built without reference counting, which would otherwise cost two atomic operations per array and
    call, and make threads fight over the arrays that they share.
    """
    return _compiled(function, allocates=False, inlined=True)


def borrowing(function: Function) -> Function:
    """Compile a helper as `inline` does, but let LLVM decide whether to inline it: for larger bodies."""
    return _compiled(function, allocates=False, inlined=False)


def _compiled(function: Function, *, allocates: bool, inlined: bool) -> Function:
    return cast(Function, Kernel(function, allocates, inlined)) if IS_COMPILING else function


class Way(IntEnum):
    """How kernels are made, from the quickest to the surest."""

    SHORTCUTS = 0
    PLAIN = 1
    UNCACHED = 2


class Kernel:
    """Called from Python, it is compiled code with a disk cache. Called from compiled code, it becomes part of that."""

    way = Way.PLAIN if _ONLY_PLAIN else Way.SHORTCUTS
    _lock = Lock()

    def __init__(self, function: Callable[..., Any], allocates: bool, inlined: bool) -> None:
        update_wrapper(self, function)
        self._function, self._allocates, self._inlined = function, allocates, inlined
        self._dispatchers: dict[Way, Any] = {}
        self._helpers: dict[Way, Any] = {}

    def __reduce__(self) -> str:
        """Pickle by name, so that a worker uses its own copy and that copy's disk cache."""
        return self._function.__qualname__

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Run the compiled code. If there is none for these types and none can be made, try the next way."""
        while True:
            way = Kernel.way
            try:
                return (self._dispatchers.get(way) or self._dispatcher(way))(*arguments, **keywords)
            except Exception as error:  # a changed Numba or a damaged cache can raise anything
                # Code that has begun to run may have changed its arrays. An OSError is always the cache's.
                if way is Way.UNCACHED or (not isinstance(error, OSError) and self._has_code(way, arguments, keywords)):
                    raise
                if way is Way.PLAIN and (folder := _folder_of(self._function)):
                    shutil.rmtree(folder, ignore_errors=True)
                Kernel.way = max(Kernel.way, Way(way + 1))

    def as_helper(self) -> Any:
        """Return the type that compiled code sees. It has no cache, since its code is cached within its callers'."""
        if (way := Kernel.way) not in self._helpers:
            self._helpers[way] = self._new_dispatcher(way)
        return numba.typeof(self._helpers[way])

    def _new_dispatcher(self, way: Way, *, cached: bool = False) -> Any:
        if way is not Way.SHORTCUTS:
            return numba.njit(cache=cached, **_OPTIONS)(self._function)
        from netspot.runtime.shortcuts import QuickDispatcher

        return QuickDispatcher(self._function, _OPTIONS, self._allocates, self._inlined, cached)

    def _dispatcher(self, way: Way) -> Any:
        with self._lock:
            if way not in self._dispatchers:
                folder = None if way is Way.UNCACHED else _folder_of(self._function)
                dispatcher = self._new_dispatcher(way) if folder is None else self._cached_in(folder, way)
                _folders[dispatcher] = folder
                self._dispatchers[way] = dispatcher
            return self._dispatchers[way]

    def _cached_in(self, folder: Path, way: Way) -> Any:
        """Return a dispatcher whose cache is in `folder`.

        In any other folder Numba would look only at the kernel's own file, and run stale code after a change to one
        that it calls. On Windows it would also try a read-only folder almost for ever (numba#8755).
        """
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher = self._new_dispatcher(way, cached=True)
        finally:
            config.CACHE_DIR = usual
        if not Path(dispatcher.stats.cache_path).is_relative_to(folder):
            raise RuntimeError(f"Numba does not cache in {folder}.")
        return dispatcher

    def _has_code(self, way: Way, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
        """Tell whether there is compiled code for a call, in which case that code has run."""
        try:
            parameters = inspect.signature(self._function)
            given = parameters.bind(*arguments, **keywords).arguments
            types = {name: numba.typeof(value) for name, value in given.items()}
        except Exception:  # The call itself is wrong, and no other way would help.
            return True
        signatures = getattr(self._dispatchers.get(way), "signatures", ())
        return any(
            types.items() <= dict(zip(parameters.parameters, known, strict=True)).items() for known in signatures
        )


@typeof_impl.register(Kernel)  # type: ignore[untyped-decorator]
def _type_of_kernel(value: Kernel, _: object) -> Any:
    return value.as_helper()


# The dispatchers that Python calls, and where each is cached.
_folders: WeakKeyDictionary[Any, Path | None] = WeakKeyDictionary()


def _folder_of(function: Callable[..., Any]) -> Path | None:
    return _module_folder(function.__module__)


@cache
def _module_folder(module: str) -> Path | None:
    return cache_folder(module, "-plain" if _ONLY_PLAIN else "")


def _watch_compiling() -> None:
    """Have Numba report when it compiles a kernel. It compiles one at a time."""
    from numba.core import event

    during = ExitStack()

    def is_ours(happening: Any) -> bool:
        with suppress(Exception):
            return happening.data["dispatcher"] in _folders
        return False

    class Watcher(event.Listener):  # type: ignore[misc]
        def on_start(self, happening: Any) -> None:
            if is_ours(happening):
                folder = _folders[happening.data["dispatcher"]]
                during.enter_context(compiling(is_cached=folder is not None))
                if folder is not None:
                    delete_stale_caches(folder.parent)
                # The collector would take a tenth of the time to look through the compiler's objects.
                if gc.isenabled():
                    gc.disable()
                    during.callback(gc.enable)

        def on_end(self, happening: Any) -> None:
            if is_ours(happening):
                during.close()

    event.register("numba:compile", Watcher())


with suppress(Exception):  # Kernels compile without it too.
    _watch_compiling()
