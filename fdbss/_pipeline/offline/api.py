"""Separation of arrays, as Python users call it."""

import os
import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fdbss._errors import FdbssWarning
from fdbss._io.labels import GivenTurns, labels_from
from fdbss._pipeline.offline.learn import Prepared, learn
from fdbss._pipeline.offline.reuse import reuse
from fdbss._pipeline.offline.settings import OPTIONS, settings_for
from fdbss._pipeline.output.filters import Filters, taken_out, talker_names
from fdbss._pipeline.output.render import render
from fdbss._pipeline.output.turns import Turn, TurnFinder
from fdbss._recording import ArrayRecording, Recording, joined
from fdbss._types import Array, Completion


class Separation:
    """What :func:`separate` and :func:`apply` return. Signals are float32, at the input's scale.

    Attributes:
        sources: ``(talkers, samples)``, each talker as the reference microphone hears them.
        noise: ``(samples,)``, what belongs to no talker; ``None`` without ``denoise``.
        reverb: ``(samples,)``, the talkers' late reverberation; ``None`` without ``dereverb``.
        names: Those in ``turns``, in order of first label; otherwise ``source_1`` and so on.
        delays_ms: How much later each talker reaches the last microphone than the first. Talkers
            without names are in falling order of this: the nearest to the first microphone first.
        filters: The filters, to save or to apply to another recording.
        loss: The IVA loss before each iteration; empty after :func:`apply`, or if none ran.
        iterations: How many IVA iterations ran.
        notes: What was done to the recording, such as channels left out.
        warnings: What looks wrong. Each is also issued as an :class:`FdbssWarning`.
    """

    def __init__(self, recording: Recording, prepared: Prepared) -> None:
        self._recording, self._plan = recording, prepared.plan
        self.filters: Filters = prepared.plan.filters
        self._talkers = len(self.filters.taps)
        signals = joined(list(render(recording, self._plan, images=False)))[:, 0]
        self.sources: Array = signals[: self._talkers]
        others = dict(zip(taken_out(self.filters), signals[self._talkers :], strict=True))
        self.noise: Array | None = others.get("noise")
        self.reverb: Array | None = others.get("reverb")
        self.names: tuple[str, ...] = talker_names(self.filters)
        self.delays_ms: Array = self.filters.delays_ms
        fixed = prepared.learning and prepared.learning.fixed
        self.loss: Array = fixed.iva.loss if fixed else np.empty(0)
        self.iterations: int = len(self.loss)
        self.notes: tuple[str, ...] = tuple(prepared.notes)
        self.warnings: tuple[str, ...] = tuple(prepared.warnings)
        for message in self.warnings:
            warnings.warn(message, FdbssWarning, stacklevel=3)

    @cached_property
    def images(self) -> Array:
        """``(talkers, channels, samples)``, each talker at every microphone; made on first use."""
        return joined(list(render(self._recording, self._plan, images=True)))[: self._talkers]

    @cached_property
    def turns(self) -> tuple[Turn, ...]:
        """Who speaks when: ``(talker, start, end)`` in order of time, with talkers from 1."""
        finder = TurnFinder(self.filters.sample_rate, self._plan.levels.peak)
        finder.add(self.sources)
        return finder.turns()

    def __repr__(self) -> str:
        talkers, samples = self.sources.shape
        return f"<Separation of {talkers} talkers, {samples / self.filters.sample_rate:.1f} s>"


def separate(
    mixture: ArrayLike,
    sample_rate: float,
    *,
    preset: str = "auto",
    speakers: int | str | None = None,
    reference_mic: int | None = None,
    mask: bool | None = None,
    window: int | None = None,
    hop: int | None = None,
    active: float | None = None,
    iva: str | None = None,
    iterations: int | None = None,
    local_model: bool | None = None,
    align: bool | None = None,
    complete: str | Completion | None = None,
    epsilon: float | None = None,
    delays_ms: Sequence[float] | None = None,
    lengthen: bool | None = None,
    polish: bool | None = None,
    scaling: str | None = None,
    follow: bool | None = None,
    denoise: bool | None = None,
    channels: Sequence[int] | None = None,
    turns: GivenTurns | None = None,
    dereverb: bool | None = None,
) -> Separation:
    """Separate the talkers in ``mixture``, ``(channels, samples)``.

    Any option that is given overrides the preset.

    Args:
        mixture: Float or integer samples. ``(samples, channels)`` is recognised too.
            With one channel, people are told apart by voice alone, and overlaps stay mixed.
        sample_rate: In Hz.
        preset: ``"auto"`` suits itself to the recording; ``"paper"`` is the published method.
        speakers: How many talkers, up to 8, or ``"auto"`` to count them; 2 by default.
        reference_mic: The microphone that ``sources`` are heard at, counting from 1.
        mask: Follow the filters with a soft mask: less crosstalk, less natural.
        window: STFT window in samples.
        hop: STFT hop in samples.
        active: The percentage of frequency bins that IVA works on.
        iva: ``"auxiliary"`` or ``"natural"`` (gradient).
        iterations: Run exactly this many IVA iterations.
        local_model: Refine IVA with a source model that is local in frequency.
        align: Put the talkers in the same order in every bin.
        complete: How the other bins are filled: ``"guided"``, ``"lasso"``, ``"weighted-lasso"``,
            ``"tdoa"``, ``"none"``, or a function ``(demixing, active, spectra) -> demixing``.
        epsilon: The LASSO penalty.
        delays_ms: The two talkers' delays at the second microphone, for ``"tdoa"``.
        lengthen: Refit the filters at a long window.
        polish: Fine-tune the filters on short frames, using every microphone.
        scaling: ``"inv"``, under which the talkers sum to the mixture, or ``"ls"``.
        follow: Follow the talkers as they move. By default, as far as fixed filters fall short.
        denoise: Take out what belongs to no talker, and return it as ``noise``.
        channels: Use only these, counting from 1.
        turns: Who speaks when, as ``(name, start, end)`` in seconds, or a file of Audacity labels
            or RTTM. One turn each is enough. There is then a talker for each name.
        dereverb: Leave each talker their first 50 ms or so, and return the rest as ``reverb``.

    Raises:
        FdbssError: If an option is out of range or the recording cannot be separated.
    """
    settings = settings_for(preset, **{k: v for k, v in locals().items() if k in OPTIONS})
    recording = ArrayRecording(mixture, sample_rate)
    labels = None if turns is None else labels_from(turns).of_recording(None)
    return Separation(recording, learn(recording, settings, labels))


def apply(
    filters: Filters | str | os.PathLike[str], mixture: ArrayLike, sample_rate: float
) -> Separation:
    """Separate ``mixture`` with earlier ``filters``, or with the file that holds them.

    The microphones must be the same. People are known by their voices, and may sit elsewhere.
    """
    recording = ArrayRecording(mixture, sample_rate)
    if not isinstance(filters, Filters):
        filters = Filters.load(filters)
    return Separation(recording, reuse(recording, filters))
