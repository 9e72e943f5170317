"""Checks of the arrays that the stages take."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from fdbss._errors import FdbssError
from fdbss._recording import as_array
from fdbss._types import Demixing, Spectra

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def check_spectra(spectra: Spectra) -> None:
    if np.ndim(spectra) != 3 or not np.iscomplexobj(spectra) or np.size(spectra) == 0:
        raise FdbssError(
            f"spectra must be complex, (bins, channels, frames), as stft returns them, "
            f"not {np.asarray(spectra).dtype} {np.shape(spectra)}."
        )


def check_demixing(demixing: Demixing, bins: int, channels: int, *, wide: bool = False) -> None:
    """``wide`` allows fewer sources than channels."""
    shapes = [(bins, sources, channels) for sources in range(2 if wide else channels, channels + 1)]
    if np.shape(demixing) not in shapes:
        raise FdbssError(
            f"demixing must have shape ({bins}, {'sources' if wide else channels}, {channels}) to "
            f"match its bins of the spectra, not {np.shape(demixing)}."
        )


def takes_any_array(stage: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Arrays and tensors from outside reach the stage as plain NumPy arrays."""

    def plain(name: str, value: Any) -> Any:
        return as_array(name, value) if getattr(value, "ndim", 0) else value

    @wraps(stage)
    def checked(*arguments: Any, **options: Any) -> _Result:
        given = (plain("An array", value) for value in arguments)
        return stage(*given, **{name: plain(name, value) for name, value in options.items()})

    return cast(Callable[_Arguments, _Result], checked)
