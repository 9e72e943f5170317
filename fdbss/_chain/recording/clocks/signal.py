"""A recorder's sound at a low rate."""

from typing import Protocol

from fdbss._types import Array

RATE = 8000


class Signal(Protocol):
    """Mono at ``RATE``, of any length."""

    @property
    def samples(self) -> int: ...

    def read(self, start: int, count: int) -> Array:
        """Float32, with zeros outside the signal."""
        ...
