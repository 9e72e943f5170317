"""Removal of bleed from arrays, as Python users call it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fdbss._errors import FdbssError, FdbssWarning, require_switch
from fdbss._pipeline.close.bleed import BleedSettings, learn_bleed
from fdbss._pipeline.close.cleaning import TrackTurns, clean
from fdbss._pipeline.input.recorders import Recorders
from fdbss._pipeline.output.turns import Turn
from fdbss._recording import MAX_CHANNELS, ArrayRecording, Recording, joined, real_array
from fdbss._types import Array


@dataclass(frozen=True, eq=False)
class Debled:
    """What :func:`debleed` returns. Signals are float32, at the input's scale.

    Attributes:
        tracks: ``(tracks, samples)``, each track's own talker, as that track heard them.
        noise: Of the same shape, each track's background; ``None`` without ``denoise``.
        notes: What was found, such as tracks that have no talker.
        warnings: What looks wrong. Each is also issued as an :class:`FdbssWarning`.
        turns: Who speaks when: ``(talker, start, end)``, where a talker is their track, from 1.
        reverb: Like ``noise``, each talker's late reverberation; ``None`` without ``dereverb``.
    """

    tracks: Array
    noise: Array | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    turns: tuple[Turn, ...] = ()
    reverb: Array | None = None


def debleed(
    tracks: ArrayLike | Sequence[ArrayLike],
    sample_rate: float,
    *,
    strength: float = 1.0,
    denoise: bool = False,
    sync: bool | None = None,
    dereverb: bool = False,
) -> Debled:
    """Leave only its own talker in each of two to eight close microphones' ``tracks``.

    Args:
        tracks: ``(tracks, samples)``, or a list of signals whose lengths may differ.
        sample_rate: In Hz.
        strength: How much of the bleed to take out, from 0 to 1.
        denoise: Take out the background too, and return it as ``noise``.
        sync: Line the tracks up with the first. By default, if their lengths differ.
        dereverb: Leave each talker their first 50 ms or so, and return the rest as ``reverb``.

    Raises:
        FdbssError: If an option is out of range or the tracks cannot be cleaned.
    """
    settings = BleedSettings(strength, denoise, dereverb)
    if sync is not None:
        require_switch("sync", sync)
    recording = _recording_of(tracks, sample_rate, sync)
    names = [f"Track {number}" for number in range(1, recording.channels + 1)]
    bleed = learn_bleed(recording, names, settings)
    output = joined(list(clean(recording, bleed)))
    for message in bleed.warnings:
        warnings.warn(message, FdbssWarning, stacklevel=2)
    noise, reverb = output[1] if denoise else None, output[-1] if dereverb else None
    finder = TrackTurns(bleed, recording.sample_rate)
    finder.add(output[0])
    return Debled(
        output[0], noise, tuple(bleed.notes), tuple(bleed.warnings), finder.turns(), reverb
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
