"""Telling the allocators when to keep freed memory, and when to give it back."""

import ctypes
import sys

# The numbers of two settings of glibc's mallopt.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def reuse_memory() -> None:
    """Have the process keep some freed memory, since the system is slow to provide each batch's arrays anew."""
    if sys.platform == "linux" and (setting := getattr(ctypes.CDLL(None), "mallopt", None)):
        setting(_MMAP_THRESHOLD, 16 << 20)
        setting(_TRIM_THRESHOLD, 64 << 20)


def give_back_memory() -> None:
    """Return to the system what allocators keep for small blocks, since the large arrays that follow cannot use it."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
