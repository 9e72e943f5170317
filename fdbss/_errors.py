"""The package's own error and warning, and the checks that raise it."""

import numbers
from collections.abc import Collection

import numpy as np


class FdbssError(ValueError):
    """Something the caller can put right. The message names the cause and the remedy."""


class FdbssWarning(UserWarning):
    """The work was done, but the recording or the result looks wrong."""


def describe(error: Exception) -> str:
    """One line for the user, whatever went wrong."""
    if isinstance(error, FdbssError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer jobs, a smaller window or a larger hop."
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'}: {error.strerror or error}. Check the path."
    return (
        f"Unexpected {type(error).__name__}: {error}. This is a fault in fdbss; please report it."
    )


def require_number(
    name: str, value: object, low: float, high: float, *, whole: bool = False
) -> None:
    """Refuse anything but a number from ``low`` to ``high``."""
    kind = numbers.Integral if whole else numbers.Real
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= float(value) <= high:
        noun = "a whole number" if whole else "a number"
        raise FdbssError(f"{name} must be {noun} from {low:.10g} to {high:.10g}, not {value!r}.")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse anything but one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise FdbssError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def require_switch(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise FdbssError(f"{name} must be True or False, not {value!r}.")
