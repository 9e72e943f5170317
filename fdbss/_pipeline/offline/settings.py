"""Every choice in the pipeline, and the presets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypedDict, Unpack

import numpy as np

from fdbss import stages
from fdbss._errors import FdbssError, require_choice, require_number, require_switch
from fdbss._numerics.windows import MAX_WINDOW, MIN_WINDOW, check_framing
from fdbss._pipeline.input.channels import checked_channels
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
_OF_FIXED_FILTERS = (
    "complete",
    "scaling",
    "iva",
    "iterations",
    "active",
    "window",
    "hop",
    "local_model",
    "align",
    "lengthen",
    "polish",
)
_PEOPLE_OPTIONS = {"follow": "follow", "denoise": "denoise", "auto": "count the speakers"}


class Options(TypedDict, total=False):
    """What may be laid over a preset. ``None`` leaves the preset's value."""

    speakers: int | str | None
    reference_mic: int | None
    channels: Sequence[int] | None
    follow: bool | None
    denoise: bool | None
    dereverb: bool | None
    mask: bool | None
    window: int | None
    hop: int | None
    active: float | None
    iva: str | None
    iterations: int | None
    local_model: bool | None
    align: bool | None
    complete: str | Completion | None
    epsilon: float | None
    delays_ms: Sequence[float] | None
    lengthen: bool | None
    polish: bool | None
    scaling: str | None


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
    speakers: int | str = 2
    speakers_given: bool = False
    reference_mic: int | None = None
    channels: Sequence[int] | None = None
    follow: bool | None = None
    denoise: bool = False
    dereverb: bool = False
    adaptive: bool = True  # whether bursts and the talkers' places are looked for at all

    def __post_init__(self) -> None:
        require_choice("iva", self.iva, IVAS)
        require_choice("scaling", self.scaling, SCALINGS)
        if not callable(self.complete):
            require_choice("complete", self.complete, COMPLETIONS)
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
        for name in ("local_model", "align", "lengthen", "polish", "mask", "denoise", "dereverb"):
            require_switch(name, getattr(self, name))
        if self.window is not None:
            self.hop_for(self.window)
        self._check_completion_options()
        self._check_people_options()
        if self.channels is not None:
            chosen = checked_channels("channels", self.channels, MAX_CHANNELS)
            object.__setattr__(self, "channels", chosen)

    @property
    def follows(self) -> bool | None:
        """``None`` leaves it to the recording. Following would undo what LS was asked for."""
        return False if self.follow is None and self.scaling == "ls" else self.follow

    @property
    def method_options(self) -> list[str]:
        """Those for the fixed filters that differ from the defaults."""
        changed = (n for n in _OF_FIXED_FILTERS if getattr(self, n) != getattr(Settings, n))
        return [name.replace("_", "-") for name in changed]

    def for_names(self, names: int) -> "Settings":
        """With a talker for each name in the user's turns."""
        if not self.adaptive:
            raise FdbssError("The paper preset cannot take turns. Use the auto preset.")
        most = int(self.speakers) if self.speakers_given and self.speakers != "auto" else None
        if names > (most or MAX_SPEAKERS):
            limit = f"speakers is {most}" if most else f"the limit is {MAX_SPEAKERS}"
            raise FdbssError(
                f"The turns have {names} names, but {limit}. Check their spelling"
                f"{', or leave speakers out' * bool(most)}."
            )
        # One name alone would leave nothing to separate.
        return (
            self
            if self.speakers_given
            else replace(self, speakers=max(names, 2 - (self.denoise or self.dereverb)))
        )

    def require_enough(self, microphones: int) -> None:
        """Refuse the options that need a square demixing matrix, if there can be none."""
        square = ["no-follow"] * (self.follow is False) + self.method_options
        if square and self.speakers != "auto" and int(self.speakers) > microphones:
            raise FdbssError(
                f"{square[0] if self.adaptive else 'The paper preset'} needs a square demixing "
                f"matrix, so {self.speakers} speakers need {self.speakers} microphones, but the "
                f"recording has {microphones} live ones. Leave that option out, or lower speakers."
            )

    def _check_people_options(self) -> None:
        if self.follow is not None:
            require_switch("follow", self.follow)
        if not (isinstance(self.speakers, str) and self.speakers == "auto"):
            require_number("speakers (or auto)", self.speakers, 1, MAX_SPEAKERS, whole=True)
        if self.speakers == 1 and not (self.denoise or (self.dereverb and self.adaptive)):
            raise FdbssError(
                "With speakers at 1 there is nothing to separate. Also set denoise or dereverb."
            )
        asked = {"follow": self.follow, "denoise": self.denoise, "auto": self.speakers == "auto"}
        for name in (name for name, value in asked.items() if value and not self.adaptive):
            raise FdbssError(
                f"The paper preset has fixed filters only, so it cannot {_PEOPLE_OPTIONS[name]}. "
                "Use the auto preset."
            )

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
        adaptive=False,
    ),
}


def settings_for(preset: str = "auto", **options: Unpack[Options]) -> Settings:
    """A preset with every option that is not ``None`` laid over it."""
    require_choice("preset", preset, PRESETS)
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    return replace(PRESETS[preset], speakers_given="speakers" in given, **given)
