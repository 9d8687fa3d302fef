"""Giving back the memory that a long step has freed."""

import ctypes
import sys

import pyarrow as pa


def give_back_memory() -> None:
    """Return to the system what allocators keep for small blocks, since the large arrays that follow cannot use it."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
