"""Separation of arrays, as Python users call it."""

import os
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fdbss._api.results import in_a_notebook, talker_table
from fdbss._chain.activity.turns import Turn
from fdbss._chain.chain import plan_for
from fdbss._chain.diagnosis.of_people import with_order_doubts
from fdbss._chain.output.levelling import Levelling, check_level
from fdbss._chain.output.plan import Plan
from fdbss._chain.output.render import render
from fdbss._chain.output.timeline import Timeline
from fdbss._chain.settings import OPTIONS, settings_for
from fdbss._chain.stored.filters import Filters, taken_out, talker_names
from fdbss._chain.stored.known import GivenPeople, Known
from fdbss._errors import FdbssWarning, require_choice
from fdbss._io.labels import GivenTurns, labels_for_each, labels_from
from fdbss._io.results import Destination
from fdbss._io.writing import FORMATS
from fdbss._jobs.recording import Request, write_results
from fdbss._recording import ArrayRecording, Recording, joined
from fdbss._types import Array, Completion


class Separation:
    """What :func:`separate` and :func:`apply` return. Signals are float32, at the input's scale.

    Attributes:
        sources: ``(talkers, samples)``, each talker as the reference microphone hears them.
        noise: ``(samples,)``, what belongs to no talker; ``None`` without ``denoise``.
        reverb: ``(samples,)``, the talkers' late reverberation; ``None`` without ``dereverb``.
        mixdown: ``(samples,)``, all talkers at the ``level``; ``None`` without one.
        sample_rate: In Hz.
        names: Those from ``turns`` or ``known``; otherwise ``source_1`` and so on.
        delays_ms: How much later each talker reaches the last microphone than the first. Talkers
            without names are in falling order of this: the nearest to the first microphone first.
        filters: The filters, to save or to apply to another recording.
        loss: The loss before each iteration: IVA's if that ran, and else the negative log
            likelihood of the spatial mixture. It is empty if saved filters ran as they were.
        iterations: How many those were.
        notes: What was done to the recording, such as channels left out.
        warnings: What looks wrong. Each is also issued as an :class:`FdbssWarning`.
    """

    def __init__(self, recording: Recording, plan: Plan, level: float | None = None) -> None:
        self._recording, self._plan, self._level = recording, plan, level
        self.sample_rate: int = recording.sample_rate
        self.filters: Filters = plan.filters
        self._talkers = len(self.filters.taps)
        doubts = list[list[float]]()
        signals = joined(list(render(recording, plan, images=False, doubts=doubts)))[:, 0]
        self.sources: Array = signals[: self._talkers]
        others = dict(zip(taken_out(self.filters), signals[self._talkers :], strict=True))
        self.noise: Array | None = others.get("noise")
        self.reverb: Array | None = others.get("reverb")
        self.names: tuple[str, ...] = talker_names(self.filters)
        self.delays_ms: Array = self.filters.delays_ms
        self.loss: Array = plan.learning.loss if plan.learning else np.empty(0)
        self.iterations: int = len(self.loss)
        self.notes: tuple[str, ...] = (*plan.notes, *plan.details)
        self.mixdown: Array | None = None
        if level is not None:
            targets, sources = [level] * (self._talkers + 1), self.sources
            levelling = Levelling.of(lambda: iter([sources]), self.sample_rate, targets, self.turns)
            levelled = levelling.applied(sources, 0)
            self.sources, self.mixdown = levelled[:-1], levelled[-1]
            self.notes += tuple(levelling.notes([*self.names, "The mixdown"]))
        self.warnings: tuple[str, ...] = tuple(with_order_doubts(plan, doubts).warnings)
        for message in self.warnings:
            warnings.warn(message, FdbssWarning, stacklevel=3)

    @cached_property
    def images(self) -> Array:
        """``(talkers, channels, samples)``, each talker at every microphone; made on first use."""
        return joined(list(render(self._recording, self._plan, images=True)))[: self._talkers]

    @cached_property
    def turns(self) -> tuple[Turn, ...]:
        """Who speaks when: ``(talker, start, end)`` in order of time, with talkers from 1."""
        timeline = Timeline(self._plan)
        timeline.add(self.sources)
        return timeline.turns()

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        format: str = "float",
        images: bool = False,
        timeline: bool = False,
        report: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write the talkers into ``folder``, as the command does with the flags of these names."""
        require_choice("format", format, FORMATS)
        FORMATS[format].require_fit(self.sample_rate, self._recording.channels if images else 1)
        flags = {"format": format, "images": images, "timeline": timeline, "report": report}
        request = Request(self.filters, level=self._level, **flags)  # type: ignore[arg-type]
        with Destination(Path(folder), "separate", overwrite, settings=flags).filled() as staged:
            outcome = write_results(staged.path, self._recording, self._plan, request)
            staged.found = outcome.found.recorded()
        for note in staged.notes:
            warnings.warn(note, FdbssWarning, stacklevel=2)

    def __repr__(self) -> str:
        talkers, samples = self.sources.shape
        return f"<Separation of {talkers} talkers, {samples / self.sample_rate:.1f} s>"

    def __str__(self) -> str:
        return str(talker_table(repr(self)[1:-1], self.names, self.turns))

    def _repr_html_(self) -> str:
        microphone = next(self._recording.blocks(""))[self.filters.reference_mic - 1]
        signals = {"The microphone": microphone} if self._level is None else {}
        signals |= dict(zip(self.names, self.sources, strict=True))
        others = {"The noise": self.noise, "The echo": self.reverb, "The mixdown": self.mixdown}
        talk = (self.names, self.turns, signals | others, self.sample_rate, self.warnings)
        return in_a_notebook(repr(self)[1:-1], *talk)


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
    known: GivenPeople | None = None,
    level: float | None = None,
) -> Separation:
    """Separate the talkers in ``mixture``, ``(channels, samples)``.

    Any option that is given overrides the preset.

    Args:
        mixture: Float or integer samples. ``(samples, channels)`` is recognised too.
            With one channel, people are told apart by voice alone, and overlaps stay mixed.
        sample_rate: In Hz.
        preset: ``"auto"`` suits itself to the recording; ``"paper"`` is the published method.
        speakers: How many talkers, up to 8, or ``"auto"`` to count them, which is the default.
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
        turns: Who speaks when, as ``(name, start, end)`` in seconds, or a file of labels.
            One turn each is enough. There is then a talker for each name.
        dereverb: Leave each talker their first 50 ms or so, and return the rest as ``reverb``.
        known: Saved filters or their file. Their people keep their names, and all are counted.
        level: Bring each talker to this loudness in LUFS, and return a ``mixdown`` too.

    Raises:
        FdbssError: If an option is out of range or the recording cannot be separated.
    """
    settings = settings_for(preset, **{k: v for k, v in locals().items() if k in OPTIONS})
    recording = ArrayRecording(mixture, sample_rate)
    labels = None if turns is None else labels_for_each(labels_from(turns), [None])[0]
    check_level(level)
    return Separation(recording, plan_for(recording, settings, labels, Known.of(known)), level)


def apply(
    filters: Filters | str | os.PathLike[str], mixture: ArrayLike, sample_rate: float
) -> Separation:
    """Separate ``mixture`` with earlier ``filters``, or with the file that holds them.

    The microphones must be the same. People are known by their voices, and may sit elsewhere.
    """
    recording = ArrayRecording(mixture, sample_rate)
    if not isinstance(filters, Filters):
        filters = Filters.load(filters)
    return Separation(recording, plan_for(recording, filters))
