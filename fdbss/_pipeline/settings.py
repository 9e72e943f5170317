"""Every choice in the pipeline, and the presets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fdbss import stages
from fdbss._errors import FdbssError, require_choice, require_number
from fdbss._numerics.windows import MAX_WINDOW, MIN_WINDOW, check_framing
from fdbss._recording import MAX_CHANNELS
from fdbss._types import Completion
from fdbss.stages.completion import EPSILON_RANGE, complete_identity
from fdbss.stages.images import SCALINGS
from fdbss.stages.iva import MAX_ITERATIONS

MAX_SPEAKERS = 8
_MAX_OVERLAP = 64  # memory grows with window / hop

IVAS: dict[str, Callable[..., stages.IvaFit]] = {
    "natural": stages.natural_gradient_iva,
    "auxiliary": stages.auxiliary_iva,
}
COMPLETIONS: dict[str, Completion] = {
    "none": complete_identity,
    "tdoa": stages.complete_tdoa,
    "lasso": stages.complete_lasso,
    "weighted-lasso": stages.complete_weighted_lasso,
    "guided": stages.complete_guided,
}
_LASSOS = ("lasso", "weighted-lasso")
TWO_MICROPHONES_ONLY = ("tdoa", *_LASSOS)


@dataclass(frozen=True)
class Settings:
    """The options of :func:`fdbss.separate`. ``None`` is chosen from the recording."""

    window: int | None = None
    hop: int | None = None
    hops_per_window: int = 4
    active: float | None = None
    iva: str = "auxiliary"
    iterations: int | None = None
    local_model: bool = True
    align: bool = True
    complete: str | Completion = "guided"
    epsilon: float | None = None
    delays_ms: Sequence[float] | None = None
    lengthen: bool = True
    polish: bool = True
    scaling: str = "inv"
    mask: bool = False
    speakers: int = 2
    reference_mic: int | None = None

    def __post_init__(self) -> None:
        require_choice("iva", self.iva, IVAS)
        require_choice("scaling", self.scaling, SCALINGS)
        if not callable(self.complete):
            require_choice("complete", self.complete, COMPLETIONS)
        require_number("speakers", self.speakers, 2, MAX_SPEAKERS, whole=True)
        for name, low, high, whole in (
            ("window", MIN_WINDOW, MAX_WINDOW, True),
            ("hop", 1, MAX_WINDOW // 2, True),
            ("active", 0.1, 100, False),
            ("iterations", 1, MAX_ITERATIONS, True),
            ("epsilon", *EPSILON_RANGE, False),
            ("reference_mic", 1, MAX_CHANNELS, True),
        ):
            if (value := getattr(self, name)) is not None:
                require_number(name.replace("_", "-"), value, low, high, whole=whole)
        for name in ("local_model", "align", "lengthen", "polish", "mask"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise FdbssError(f"{name} must be True or False, not {value!r}.")
        if self.window is not None:
            self.hop_for(self.window)
        self._check_completion_options()

    def _check_completion_options(self) -> None:
        if self.epsilon is not None and self.complete not in _LASSOS:
            raise FdbssError("epsilon belongs to LASSO completion. Also set complete to lasso.")
        if self.delays_ms is None:
            return
        if self.complete != "tdoa":
            raise FdbssError("delays-ms belongs to TDOA completion. Also set complete to tdoa.")
        if np.shape(self.delays_ms) != (2,):
            raise FdbssError(f"delays-ms takes one delay per talker, not {self.delays_ms!r}.")
        for delay in self.delays_ms:
            require_number("delays-ms", delay, -100, 100)

    def hop_for(self, window: int) -> int:
        hop = self.hop or window // self.hops_per_window
        check_framing(window, hop)
        least = -(-window // _MAX_OVERLAP)
        require_number(f"hop (for a window of {window})", hop, least, window // 2)
        return hop

    def completion(self, sample_rate: int) -> Completion:
        """The completion method with its options filled in."""
        method = self.complete if callable(self.complete) else COMPLETIONS[self.complete]
        options: dict[str, Any] = {}
        if self.epsilon is not None:
            options["epsilon"] = self.epsilon
        if self.delays_ms is not None:
            options["delays"] = [delay * sample_rate / 1000 for delay in self.delays_ms]
        return partial(method, **options)


PRESETS = {
    "auto": Settings(),
    "paper": Settings(
        window=1024,
        hops_per_window=8,
        active=35,
        iva="natural",
        local_model=False,
        align=False,
        complete="lasso",
        lengthen=False,
        polish=False,
        scaling="ls",
    ),
}


def settings_for(preset: str = "auto", **options: Any) -> Settings:
    """A preset with every option that is not ``None`` laid over it."""
    require_choice("preset", preset, PRESETS)
    return replace(PRESETS[preset], **{k: v for k, v in options.items() if v is not None})
