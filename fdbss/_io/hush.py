"""Keep the MP3 decoder, which prints to standard error by itself, out of our messages."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.Lock()


@contextmanager
def hushed() -> Iterator[None]:
    with _LOCK, open(os.devnull, "wb") as nowhere:
        original = os.dup(2)
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(original, 2)
            os.close(original)
