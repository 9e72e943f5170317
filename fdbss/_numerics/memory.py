"""Quicker temporary arrays, and a lower peak."""

import ctypes
from contextlib import suppress

import numpy as np


def keep_freed_memory() -> None:
    """Freeing one large block makes glibc reuse smaller ones rather than map them afresh.

    The block is never touched, so it costs nothing.
    """
    np.empty(2**25 - 2**16, np.uint8)


def release_freed_memory() -> None:
    """What one thread has freed, glibc does not give to others, so it is handed back first."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
