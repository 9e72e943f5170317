"""Removal of bleed from arrays, as Python users call it."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fdbss._api.results import in_a_notebook, talker_table
from fdbss._chain.activity.turns import Turn
from fdbss._chain.chain import plan_for
from fdbss._chain.output.cleaning import Cleaner
from fdbss._chain.output.levelling import Levelling, check_level
from fdbss._chain.output.timeline import Timeline
from fdbss._chain.recording.recorders import Recorders
from fdbss._chain.settings import Cleaning
from fdbss._chain.stored.known import GivenPeople, Known
from fdbss._errors import FdbssError, FdbssWarning, require_switch
from fdbss._io.labels import GivenTurns, labels_for_each, labels_from
from fdbss._io.results import Destination
from fdbss._io.writing import write_audio
from fdbss._jobs.finishing import finish
from fdbss._jobs.found import Found, Outcome, Talker
from fdbss._jobs.naming import output_stems
from fdbss._jobs.request import Wanted
from fdbss._recording import MAX_CHANNELS, ArrayRecording, Recording, joined, real_array
from fdbss._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Debled:
    """What :func:`debleed` returns. Signals are float32, at the input's scale.

    Attributes:
        tracks: ``(tracks, samples)``, each track's own talker, as that track heard them.
        noise: Of the same shape, each track's background; ``None`` without ``denoise``.
        notes: What was found, such as tracks that have no talker.
        warnings: What looks wrong. Each is also issued as an :class:`FdbssWarning`.
        turns: Who speaks when: ``(talker, start, end)``, where a talker is their track, from 1.
        reverb: Like ``noise``, each talker's late reverberation; ``None`` without ``dereverb``.
        sample_rate: In Hz.
        names: For each track, its talker's in ``turns``; otherwise ``track_1`` and so on.
        mixdown: ``(samples,)``, all talkers at the ``level``; ``None`` without one.
    """

    tracks: Array
    noise: Array | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    turns: tuple[Turn, ...] = ()
    reverb: Array | None = None
    sample_rate: int = 0
    names: tuple[str, ...] = ()
    mixdown: Array | None = None

    def save(
        self, folder: str | os.PathLike[str], *, timeline: bool = False, overwrite: bool = False
    ) -> None:
        """Write each track into ``folder`` under its name, as 32-bit float WAV."""
        files = [f"{stem}.wav" for stem in output_stems(self.names)]
        signals = dict(zip(files, self.tracks, strict=True)) | self._others()
        talkers, peaks = list(map(Talker, self.names, files)), (1, float(np.abs(self.tracks).max()))
        found = Found(self.sample_rate, self.tracks.shape[1], talkers, list(self.turns), [], peaks)
        with Destination(Path(folder), "debleed", overwrite).filled() as staged:
            for name, signal in signals.items():
                write_audio(staged.path / name, np.atleast_2d(signal), self.sample_rate)
            finish(staged.path, Outcome(found), Wanted(timeline=timeline), None)
            staged.found = found.recorded()
        for note in staged.notes:
            warnings.warn(note, FdbssWarning, stacklevel=2)

    def _others(self) -> dict[str, Array]:
        others = {"noise.wav": self.noise, "reverb.wav": self.reverb, "mixdown.wav": self.mixdown}
        return {name: signal for name, signal in others.items() if signal is not None}

    def __repr__(self) -> str:
        tracks, samples = self.tracks.shape
        return f"<{tracks} cleaned tracks, {samples / (self.sample_rate or np.nan):.1f} s>"

    def __str__(self) -> str:
        return str(talker_table(repr(self)[1:-1], self.names, self.turns))

    def _repr_html_(self) -> str:
        signals = dict(zip(self.names, self.tracks, strict=True)) | {"The mixdown": self.mixdown}
        return in_a_notebook(
            repr(self)[1:-1], self.names, self.turns, signals, self.sample_rate, self.warnings
        )


def debleed(
    tracks: ArrayLike | Sequence[ArrayLike],
    sample_rate: float,
    *,
    strength: float = 1.0,
    denoise: bool = False,
    sync: bool | None = None,
    dereverb: bool = False,
    turns: GivenTurns | None = None,
    level: float | None = None,
    speakers: int | None = None,
    known: GivenPeople | None = None,
) -> Debled:
    """Leave only its own talker in each of two to eight close microphones' ``tracks``.

    Args:
        tracks: ``(tracks, samples)``, or a list of signals whose lengths may differ.
        sample_rate: In Hz.
        strength: How much of the bleed to take out, from 0 to 1.
        denoise: Take out the background too, and return it as ``noise``.
        sync: Line the tracks up with the first. By default, if their lengths differ.
        dereverb: Leave each talker their first 50 ms or so, and return the rest as ``reverb``.
        turns: Who speaks when, as for :func:`separate`. Each name goes to the track that leads.
        level: Bring each talker to this loudness in LUFS, and return a ``mixdown`` too.
        speakers: How many of the tracks have a wearer, if the levels hide some.
        known: Saved filters or voices, or their file. Those people keep their names.

    Raises:
        FdbssError: If an option is out of range or the tracks cannot be cleaned.
    """
    cleaning = Cleaning(strength, denoise, dereverb, speakers)
    if sync is not None:
        require_switch("sync", sync)
    recording = _recording_of(tracks, sample_rate, sync)
    check_level(level)
    labels = None if turns is None else labels_for_each(labels_from(turns), [None])[0]
    numbers, rate = range(1, recording.channels + 1), recording.sample_rate
    called, titles = [f"Track {n}" for n in numbers], [f"track_{n}" for n in numbers]
    cleaning = replace(cleaning, called=called, titles=titles)
    plan = plan_for(recording, cleaning, labels, Known.of(known))
    cleaner, timeline = Cleaner(plan, strength), Timeline(plan)
    output, worn = joined(list(cleaner.blocks(recording))), cleaner.worn
    timeline.add(output[0, worn])
    cleaned, spoken, notes, mixdown = output[0], timeline.turns(), tuple(plan.notes), None
    if level is not None:
        targets = [level] * (len(worn) + 1)
        levelling = Levelling.of(lambda: iter([output[0, worn]]), rate, targets, spoken)
        rows = cleaner.levelled(output, 0, levelling)
        cleaned, mixdown = rows[: len(numbers)], rows[-1]
        notes += tuple(levelling.notes([*plan.filters.names, "The mixdown"]))
    for message in plan.warnings:
        warnings.warn(message, FdbssWarning, stacklevel=2)
    noise, reverb = output[1] if denoise else None, output[-1] if dereverb else None
    by_track = tuple(turn._replace(talker=worn[turn.talker - 1] + 1) for turn in spoken)
    names = cleaner.names(titles)
    return Debled(
        cleaned, noise, notes, tuple(plan.warnings), by_track, reverb, rate, names, mixdown
    )


def _recording_of(
    tracks: ArrayLike | Sequence[ArrayLike], sample_rate: float, sync: bool | None
) -> Recording:
    few = isinstance(tracks, list | tuple) and len(tracks) <= MAX_CHANNELS
    listed = (
        [real_array("Each track", track) for track in cast(Sequence[ArrayLike], tracks)]
        if few
        else []
    )
    ragged = len({np.size(track) for track in listed}) > 1
    if not ragged:
        whole = ArrayRecording(cast(ArrayLike, tracks), sample_rate)
        if not sync or not 1 < whole.channels <= MAX_CHANNELS:
            return whole
        listed = list(next(whole.blocks("")))
    parts = [ArrayRecording(track, sample_rate) for track in listed]
    if any(part.channels != 1 for part in parts):
        raise FdbssError("Each track in a list must be one signal, (samples,).")
    names = [f"Track {number}" for number in range(1, len(parts) + 1)]
    return Recorders(parts, names, sync=sync is not False, tracks=True)
