"""Every choice in the pipeline, and the presets."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np

from fdbss._chain.idt.auxiliary import auxiliary_iva
from fdbss._chain.idt.completion import complete_identity
from fdbss._chain.idt.guided_completion import complete_guided
from fdbss._chain.idt.images import SCALINGS
from fdbss._chain.idt.iva import MAX_ITERATIONS, IvaFit
from fdbss._chain.idt.lasso import EPSILON_RANGE, complete_lasso, complete_weighted_lasso
from fdbss._chain.idt.natural_gradient import natural_gradient_iva
from fdbss._chain.idt.tdoa import complete_tdoa
from fdbss._chain.recording.channels import checked_channels
from fdbss._errors import FdbssError, require_choice, require_number, require_switch
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._numerics.windows import MAX_WINDOW, MIN_WINDOW, check_framing
from fdbss._recording import MAX_CHANNELS
from fdbss._types import Completion

MAX_SPEAKERS = MAX_MODELLED
_MAX_OVERLAP = 64  # memory grows with window / hop

IVAS: dict[str, Callable[..., IvaFit]] = {
    "natural": natural_gradient_iva,
    "auxiliary": auxiliary_iva,
}
COMPLETIONS: dict[str, Completion] = {
    "none": complete_identity,
    "tdoa": complete_tdoa,
    "lasso": complete_lasso,
    "weighted-lasso": complete_weighted_lasso,
    "guided": complete_guided,
}
_LASSOS = ("lasso", "weighted-lasso")
TWO_MICROPHONES_ONLY = ("tdoa", *_LASSOS)
_PEOPLE_OPTIONS = {"follow": "follow", "denoise": "denoise", "auto": "count the speakers"}


@dataclass(frozen=True)
class Option:
    """What a setting takes, and how its flag reads."""

    help: str
    metavar: str = ""
    limits: tuple[float, float] | None = None  # whole numbers, if the metavar is N
    choices: Collection[str] = ()
    switch: bool = False
    negatable: bool = False  # a switch that has a --no- flag too
    of_method: bool = False  # whether it concerns the fixed filters alone

    def check(self, name: str, value: Any) -> None:
        if self.limits:
            require_number(name.replace("_", "-"), value, *self.limits, whole=self.metavar == "N")
        elif self.choices and not (name == "complete" and callable(value)):
            require_choice(name, value, self.choices)
        elif self.switch or self.negatable:
            require_switch(name, value)


def _option(default: Any, help: str, metavar: str = "", **kind: Any) -> Any:
    return field(default=default, metadata={"option": Option(help, metavar, **kind)})


_method = partial(_option, of_method=True)


@dataclass(frozen=True)
class Settings:
    """The options of :func:`fdbss.separate`, and its flags. ``None`` is left to the recording."""

    speakers: int | str = _option("auto", "Talkers; counted by default.", "N|auto")
    denoise: bool = _option(False, "Move the background to noise.wav.", switch=True)
    dereverb: bool = _option(False, "Move the echo to reverb.wav.", switch=True)
    follow: bool | None = _option(
        None,
        "Follow people as they move. By default, as far as fixed filters fall short.",
        negatable=True,
    )
    channels: Sequence[int] | None = _option(None, "Use only these, from 1.", "N...")
    reference_mic: int | None = _option(
        None, "Hear them at this one, from 1.", "N", limits=(1, MAX_CHANNELS)
    )
    mask: bool = _option(False, "Soft mask: less crosstalk, less natural.", switch=True)
    window: int | None = _method(
        None, "STFT window in samples.", "N", limits=(MIN_WINDOW, MAX_WINDOW)
    )
    hop: int | None = _method(None, "STFT hop in samples.", "N", limits=(1, MAX_WINDOW // 2))
    active: float | None = _method(
        None, "Share of the bins that IVA gets.", "PERCENT", limits=(0.1, 100)
    )
    iva: str = _method("auxiliary", "Natural gradient or auxiliary function.", choices=IVAS)
    iterations: int | None = _method(
        None, "Run exactly this many IVA iterations.", "N", limits=(1, MAX_ITERATIONS)
    )
    local_model: bool = _method(True, "Refine with a local model.", negatable=True)
    align: bool = _method(True, "Align the talkers across bins.", negatable=True)
    complete: str | Completion = _method(
        "guided", "How to fill the other bins.", choices=COMPLETIONS
    )
    epsilon: float | None = _method(None, "The LASSO penalty.", "X", limits=EPSILON_RANGE)
    delays_ms: Sequence[float] | None = _method(None, "Known delays, for tdoa.", "A B")
    lengthen: bool = _method(True, "Refit the filters at a long window.", negatable=True)
    polish: bool = _method(True, "Fine-tune them on short frames.", negatable=True)
    scaling: str = _method("inv", "Inverse or least-squares images.", choices=SCALINGS)

    hops_per_window: int = 4
    is_paper: bool = False  # whether the paper's stages run, and nothing else
    given: frozenset[str] = frozenset()  # the options that the user set, to whatever value

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                option.check(name, value)
        if self.window is not None:
            self.hop_for(self.window)
        self._check_completion_options()
        self._check_people_options()
        if self.channels is not None:
            chosen = checked_channels("channels", self.channels, MAX_CHANNELS)
            object.__setattr__(self, "channels", chosen)

    @property
    def follows(self) -> bool | None:
        """``None`` leaves it to the recording. Adaptive filters would undo LS."""
        return False if self.follow is None and self.scaling == "ls" else self.follow

    @property
    def method_options(self) -> list[str]:
        """Those for the fixed filters that the user gave. The IDT then fits those filters."""
        names = (name for name, option in OPTIONS.items() if option.of_method)
        return [name.replace("_", "-") for name in names if name in self.given]

    def talker_range(self, names: int, microphones: int) -> tuple[int, int]:
        """The least and the most. Options for fixed filters ask for a separation by those."""
        if self.speakers != "auto":
            return int(self.speakers), int(self.speakers)
        if self.square_options:
            return max(names, 2), max(names, min(microphones, MAX_SPEAKERS))
        return max(names, 1), MAX_SPEAKERS

    def options(self) -> dict[str, Any]:
        """The keywords from which :func:`settings_for` makes these again."""
        own = {name: getattr(self, name) for name in OPTIONS if name in self.given}
        plain = {name: np.asarray(x).tolist() for name, x in own.items() if not callable(x)}
        return {"preset": "paper" if self.is_paper else "auto"} | plain

    def for_names(self, named: Sequence[str]) -> "Settings":
        """With a talker for each name in the user's turns, if those name everyone."""
        names = len(named)
        if self.is_paper:
            raise FdbssError("The paper preset cannot take turns. Use the auto preset.")
        most = int(self.speakers) if "speakers" in self.given and self.speakers != "auto" else None
        if names > (most or MAX_SPEAKERS):
            limit = f"speakers is {most}" if most else f"the limit is {MAX_SPEAKERS}"
            remedy = "Check their spelling" + (", or leave speakers out" if most else "")
            raise FdbssError(f"The turns have {names} names, but {limit}. {remedy}.")
        # One name alone, or one that fdbss gave, is a correction and no list of who is there.
        if (
            "speakers" in self.given
            or names < 2
            or any(re.fullmatch(r"(?i)source_\d", x) for x in named)
        ):
            return self
        return replace(self, speakers=names)

    def for_known_people(self) -> "Settings":
        """Any of them may be absent, and others present, so they are counted."""
        if self.is_paper:
            raise FdbssError("The paper preset cannot know people. Use the auto preset.")
        return replace(self, given=self.given | {"speakers"})

    @property
    def square_options(self) -> list[str]:
        """Those that need a square demixing matrix, as messages name them."""
        square = (["no-follow"] if self.follow is False else []) + self.method_options
        return ["The paper preset"] if self.is_paper else square

    def require_enough(self, microphones: int) -> None:
        if self.square_options and self.speakers != "auto" and int(self.speakers) > microphones:
            raise FdbssError(
                f"{self.square_options[0]} needs a square demixing "
                f"matrix, so {self.speakers} speakers need {self.speakers} microphones, but the "
                f"recording has {microphones} live ones. Leave that option out, or lower speakers."
            )

    def _check_people_options(self) -> None:
        if not (isinstance(self.speakers, str) and self.speakers == "auto"):
            require_number("speakers (or auto)", self.speakers, 1, MAX_SPEAKERS, whole=True)
        if self.speakers == 1 and self.is_paper:
            raise FdbssError(
                "With speakers at 1 there is nothing to separate. Set it to 2 or more."
            )
        asked = {"follow": self.follow, "denoise": self.denoise, "auto": self.speakers == "auto"}
        for name in (name for name, value in asked.items() if value and self.is_paper):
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


@dataclass(frozen=True)
class Cleaning:
    """The options of :func:`fdbss.debleed`."""

    strength: float = 1.0
    denoise: bool = False
    dereverb: bool = False
    speakers: int | None = None
    called: Sequence[str] = ()  # each channel, in messages
    titles: Sequence[str] = ()  # each channel's talker, unless they get a name

    def __post_init__(self) -> None:
        require_number("strength", self.strength, 0, 1)
        require_switch("denoise", self.denoise)
        require_switch("dereverb", self.dereverb)
        if self.speakers is not None:
            require_number("speakers", self.speakers, 2, MAX_SPEAKERS, whole=True)

    @property
    def settings(self) -> Settings:
        return Settings(self.speakers or "auto", self.denoise, self.dereverb, follow=True)


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Settings) if f.metadata}
PRESETS = {
    "auto": Settings(),
    "paper": Settings(
        speakers=2,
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
        is_paper=True,
    ),
}


def settings_for(preset: str = "auto", **options: Any) -> Settings:
    """A preset with every option that is not ``None`` laid over it."""
    require_choice("preset", preset, PRESETS)
    given = {name: value for name, value in options.items() if value is not None}
    return replace(PRESETS[preset], given=frozenset(given), **given)
