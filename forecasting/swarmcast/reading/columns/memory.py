"""Gives freed memory back to the system. Arrow and NumPy each keep what they have freed, and cannot use the other's."""

import ctypes
import sys

import pyarrow as pa

ROWS_WORTH_A_RELEASE = 2**19


def release_memory(rows: int) -> None:
    """After work on so many rows."""
    if rows < ROWS_WORTH_A_RELEASE:
        return
    pa.default_memory_pool().release_unused()
    # NumPy allocates through the C library, and only glibc's can be asked.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
