"""Learn who bleeds into which close microphone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdbss._chain.activity.close_levels import SEGMENT_SECONDS, segment_levels
from fdbss._chain.activity.corrections import Corrections
from fdbss._chain.close.assignment import (
    Assignment,
    assign_talkers,
    assigned_as_told,
    labelled_tracks,
)
from fdbss._chain.close.desks import mixes_among, playback_among
from fdbss._chain.close.wearers import Wearers, find_wearers
from fdbss._chain.recording.channels import copies_among
from fdbss._chain.recording.measurements import Measurements, Sums, without_offset
from fdbss._chain.recording.recorders import LATEST_LEAK
from fdbss._chain.speech.listening import FRAME_SECONDS, listen
from fdbss._chain.stored.filters import extra_outputs
from fdbss._chain.stored.known import Known
from fdbss._errors import FdbssError, require_number, require_switch
from fdbss._io.labels import Labels
from fdbss._numerics.algebra import unit_rows
from fdbss._numerics.delays import strongest_lags
from fdbss._numerics.loudness import frame_energy
from fdbss._numerics.memory import keep_freed_memory
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._recording import MAX_CHANNELS, Recording, gather, in_chunks, joined, merged_spans
from fdbss._threads import in_threads, one_blas_thread
from fdbss._types import Array, Audio, TrackLevels

_CHUNK_SEGMENTS = 8  # 2 s
_CHUNKS_EACH = 6  # for each talker, so that lags are seen to agree
_EXCERPT_VALUES = 12_000_000  # samples times tracks, which sets the peak memory
_PROMPT_SECONDS = 0.025  # 8.5 m of air; later than that is a loudspeaker
_THERE_AND_BACK_SECONDS = 0.002  # the least between two people's own microphones
_CANNOT_TELL = (
    "Several people speak, but fdbss cannot tell whose track is whose, so no bleed was taken out. "
    "Give --turns with a turn of each person, under the name of their track."
)
_HEARD = 12  # standard deviations; chance reaches 5 or so, and 10 on a single chunk


@dataclass(frozen=True)
class BleedSettings:
    strength: float = 1.0
    denoise: bool = False
    dereverb: bool = False
    speakers: int | None = None

    def __post_init__(self) -> None:
        require_number("strength", self.strength, 0, 1)
        require_switch("denoise", self.denoise)
        require_switch("dereverb", self.dereverb)
        if self.speakers is not None:
            require_number("speakers", self.speakers, 2, MAX_MODELLED, whole=True)

    @property
    def taken_out(self) -> list[str]:
        """The outputs that follow the tracks."""
        return extra_outputs(denoise=self.denoise, dereverb=self.dereverb)


@dataclass(frozen=True, eq=False)
class BleedPaths:
    """From each talker k's own track to each talker j's, as matrices ``[k, j]``."""

    lags: Array  # in samples; NaN where they are not heard
    sample_rate: int

    @property
    def heard(self) -> Array:
        return np.isfinite(self.lags)

    @property
    def lateness(self) -> Array:
        """In samples, where that is more than a room explains, and otherwise zero."""
        late = self.lags > round(_PROMPT_SECONDS * self.sample_rate)
        return np.where(late, self.lags, 0).astype(int)

    @property
    def seconds_in_air(self) -> Array:
        """NaN where they are late or not heard."""
        return np.where(self.lateness, np.nan, self.lags / self.sample_rate)


@dataclass(frozen=True, eq=False)
class Bleed:
    """All that is needed to clean one recording's tracks. Talkers are in their tracks' order."""

    settings: BleedSettings
    measured: Measurements
    tracks: list[int]  # each talker's own channel
    loudness: Array  # of each talker there
    gains: Array  # which balance those channels, as in :class:`Assignment`
    paths: BleedPaths
    copies: dict[int, tuple[int, float]]  # channel: its original, and the gain
    spans: list[tuple[int, int]]
    excerpt: Audio  # the talkers' tracks over those spans
    notes: list[str]
    warnings: list[str]
    names: list[str]  # of each channel's talker
    corrections: Corrections
    wearers: Wearers | None = None  # if voice and place say who speaks, and not the levels

    @property
    def altered(self) -> set[int]:
        """The channels that cleaning changes."""
        changed = self.paths.heard.any(axis=0) | bool(self.settings.taken_out or self.wearers)
        tracks = set(np.array(self.tracks)[changed].tolist())
        return tracks | {copy for copy, (original, _) in self.copies.items() if original in tracks}


@dataclass(frozen=True, eq=False)
class _Sample:
    """The chunks in which the talkers are clearest."""

    tracks: list[int]
    loudness: Array
    gains: Array
    chunks: list[int]
    audio: Audio
    lags: Array

    def without(self, tracks: list[int]) -> "_Sample":
        kept = [index for index, track in enumerate(self.tracks) if track not in tracks]
        rows = (self.loudness[kept], self.gains[kept], self.chunks, self.audio[kept])
        return _Sample([self.tracks[index] for index in kept], *rows, self.lags[np.ix_(kept, kept)])


def learn_bleed(
    recording: Recording,
    names: Sequence[str],
    settings: BleedSettings,
    labels: Labels | None = None,
    titles: Sequence[str] = (),
    known: Known | None = None,
) -> Bleed:
    """Each channel has one of the ``names`` for messages, and of the ``titles`` for its talker."""
    if recording.channels == 1:
        raise FdbssError("There is only one track. Give every talker's, as files or as channels.")
    require_number("The number of channels", recording.channels, 2, MAX_CHANNELS)
    keep_freed_memory()
    with one_blas_thread():
        return _learn(recording, names, settings, labels, titles or names, known or Known())


def _learn(
    recording: Recording,
    names: Sequence[str],
    settings: BleedSettings,
    labels: Labels | None,
    titles: Sequence[str],
    known: Known,
) -> Bleed:
    rate = recording.sample_rate
    size = _CHUNK_SEGMENTS * round(SEGMENT_SECONDS * rate)
    measured, heard, gram = _listen(recording, size)
    copies = copies_among(gram, range(recording.channels))
    distinct = [channel for channel in range(recording.channels) if channel not in copies]
    if len(distinct) == 1:
        raise FdbssError("The tracks are identical copies of one signal. Use the original tracks.")
    mixes = mixes_among(gram, distinct)
    sources = [channel for channel in distinct if channel not in mixes]
    labels = labels and labels.within(measured.samples / rate)
    assigned = _assigned(heard[sources])
    sample = _sample(recording, measured, assigned, sources, size)
    if played := playback_among(gram, sources, sample.tracks, sample.lags):
        sample, sources = sample.without(played), [x for x in sources if x not in played]
    least = max(settings.speakers or 0, len(labels.names) if labels else 0)
    if least > len(sources):
        raise FdbssError(
            f"{least} people are named or asked for, but {len(sources)} of the tracks can be "
            "someone's microphone. Check the names' spelling, or give everyone's track."
        )
    wearers, warnings = None, list(recording.warnings)
    if len(sources) > 1 and (not assigned.is_sure or least > len(sample.tracks)):
        asked = (sources, titles, labels, settings.speakers)
        excerpt = _collected(recording, measured, sources, sample.chunks, size)
        if bleeds := _share_sound(excerpt, rate):
            wearers = find_wearers(recording, *asked, denoise=settings.denoise)
        people = max(least, len(wearers.plan.filters.taps) if wearers else 0)
        worn = wearers.tracks if wearers else []
        if (worn and people >= len(sample.tracks)) or people > len(sample.tracks):
            # The levels' talkers come first, so that a room microphone is the last to be given one.
            chosen = sorted(worn or [*dict.fromkeys(sample.tracks + sources)][:people])
            assigned = assigned_as_told(heard, chosen)
            sample = _sample(recording, measured, assigned, list(range(len(heard))), size)
            sample = replace(sample, lags=np.full_like(sample.lags, np.nan))
            warnings += [_CANNOT_TELL] if bleeds and not worn else []
        wearers = wearers if sorted(worn) == sample.tracks else None
    if len(sample.tracks) == 1 < len(sources) and len(assigned.tracks) == 1:
        own = _first_to_hear(recording, measured, assigned, sources, size)
        sample = _sample(recording, measured, _assigned(heard[[own]]), [own], size)

    tracks, paths = sample.tracks, BleedPaths(sample.lags, rate)
    notes = [*recording.notes, *(labels.remarks if labels else ())]
    if not wearers and _CANNOT_TELL not in warnings:
        notes += _path_notes([names[t] for t in tracks], paths)
    notes += [
        f"{names[channel]} has no talker of its own (a room microphone, a mix, a jingle, or "
        "someone who hardly speaks), so it was left as it is."
        for channel in distinct
        if channel not in tracks
    ]
    talkers = [titles[t] for t in tracks]
    if wearers:
        talkers, corrections = wearers.named(talkers, labels, known)
    else:
        balanced = heard[tracks] - 20 * np.log10(sample.gains)[:, None]
        talkers = known.renamed(talkers, *_voices(sample, rate)) if known.voices else talkers
        talkers, corrections = labelled_tracks(balanced, talkers, labels)
    return Bleed(
        settings,
        measured,
        tracks,
        sample.loudness,
        sample.gains,
        paths,
        copies,
        merged_spans(sample.chunks, size, measured.samples),
        sample.audio,
        notes,
        warnings,
        [talkers[tracks.index(c)] if c in tracks else title for c, title in enumerate(titles)],
        corrections,
        wearers,
    )


def _listen(recording: Recording, size: int) -> tuple[Measurements, TrackLevels, Array]:
    """The last is the sum of the channels' products."""
    rate, total, by_segment = recording.sample_rate, Sums(), []
    gram = np.zeros((recording.channels,) * 2)
    for chunk in in_chunks(recording.blocks("listening"), size):
        total += Sums.of(chunk, total.samples, rate)
        by_segment.append(segment_levels(chunk, rate))
        gram += (some := chunk[:, ::7].astype(float)) @ some.T
    measured = total.measured(rate)
    if measured.samples < size // 2:
        raise FdbssError(
            f"The tracks are too short: {measured.samples / rate:.2g} s. Give 1 s or more."
        )
    return measured, joined(by_segment), gram


def _assigned(by_segment: TrackLevels) -> Assignment:
    assigned = assign_talkers(by_segment)
    if not assigned.tracks:
        raise FdbssError("The tracks are silent. Check the microphones and the export settings.")
    if (count := len(assigned.tracks)) > MAX_MODELLED:
        raise FdbssError(
            f"{count} tracks have talkers, and the limit is {MAX_MODELLED}. Give fewer."
        )
    return assigned


def _voices(sample: _Sample, rate: int) -> tuple[Array, Array]:
    """Each talker's, from where their track is the loudest, and the seconds of that."""
    balanced = sample.audio / sample.gains[:, None].astype(np.float32)
    leaders = frame_energy(balanced, round(FRAME_SECONDS * rate)).argmax(axis=0)
    voices, seconds = [], []
    for talker, track in enumerate(balanced):
        speech = listen(track[None], rate)
        own = speech.speaks & (leaders.take(np.arange(len(speech.speaks)), mode="clip") == talker)
        voices.append(own.astype(np.float32) @ speech.voices)
        seconds.append(own.sum() * FRAME_SECONDS)
    return unit_rows(np.array(voices)), np.array(seconds)


def _first_to_hear(
    recording: Recording, measured: Measurements, lone: Assignment, channels: list[int], size: int
) -> int:
    """A lone talker's channel. Levels mislead, as a far track may have more gain or less noise."""
    (clearest,), (chunks,) = lone.tracks, _clearest_chunks(lone, size)
    audio = _collected(recording, measured, channels, sorted(chunks), size)
    seconds = _lags_from(audio, clearest, recording.sample_rate) / recording.sample_rate
    sooner = seconds < -_THERE_AND_BACK_SECONDS / 2
    return channels[int(np.nanargmin(seconds)) if sooner.any() else clearest]


def _sample(
    recording: Recording,
    measured: Measurements,
    assigned: Assignment,
    channels: list[int],
    size: int,
) -> _Sample:
    talkers, tracks = _clearest_chunks(assigned, size), [channels[k] for k in assigned.tracks]
    chunks = sorted({chunk for own in talkers for chunk in own})
    audio = dict(zip(chunks, _collected(recording, measured, tracks, chunks, size), strict=True))
    lags = _lags([[audio[chunk] for chunk in own] for own in talkers], recording.sample_rate)
    excerpt = joined(list(audio.values()))
    return _Sample(tracks, assigned.levels, assigned.gains, chunks, excerpt, lags)


def _collected(
    recording: Recording, measured: Measurements, channels: list[int], chunks: list[int], size: int
) -> list[Audio]:
    blocks = (without_offset(block, measured)[channels] for block in recording.blocks("collecting"))
    return gather(blocks, [(chunk * size, (chunk + 1) * size) for chunk in chunks])


def _clearest_chunks(assigned: Assignment, size: int) -> list[list[int]]:
    """For each talker, the chunks of that ``size`` in which they lead longest."""
    count = min(_CHUNKS_EACH, 1 + _EXCERPT_VALUES // size // len(assigned.tracks) ** 2)
    # Where a track is missing, its talker's bleed leads in the others.
    ahead = np.clip(assigned.leads, 0, 6) * np.where(assigned.running, 1, 0.01)
    ahead = np.pad(ahead, ((0, 0), (0, -ahead.shape[1] % _CHUNK_SEGMENTS)))
    scores = ahead.reshape(len(ahead), -1, _CHUNK_SEGMENTS).sum(axis=2)
    best = np.argsort(-scores, axis=1, kind="stable")[:, :count]
    return [
        [p for p in own.tolist() if row[p] >= row.max() / 3]
        for own, row in zip(best, scores, strict=True)
    ]


def _lags(chunks: list[list[Audio]], rate: int) -> Array:
    """``[k, j]``: the samples from talker k's track to track j; NaN if they are not heard there."""
    found = in_threads(lambda k: _lags_from(chunks[k], k, rate), range(len(chunks)))
    return np.array(list(found))


def _lags_from(chunks: list[Audio], track: int, rate: int) -> Array:
    reach = (-2 * round(_PROMPT_SECONDS * rate), round(LATEST_LEAK * rate))
    lags, strengths = np.array(strongest_lags(chunks, track, *reach)).T
    return np.where((strengths > _HEARD) & (np.arange(len(lags)) != track), lags, np.nan)


def _share_sound(chunks: list[Audio], rate: int) -> bool:
    """Whether some track hears another's sound, at a lag that may differ from chunk to chunk."""
    tracks = range(len(chunks[0]) - 1)
    heard = [[np.isfinite(_lags_from([chunk], k, rate)) for k in tracks] for chunk in chunks]
    return bool(np.mean(heard, axis=0).max() > 0.5)


def _path_notes(names: list[str], paths: BleedPaths) -> list[str]:
    lateness = paths.lateness / paths.sample_rate
    notes = [
        f"{names[talker]} is heard in {names[track]} {1000 * lateness[talker, track]:.0f} ms late, "
        "as from a loudspeaker."
        for talker, track in np.argwhere(lateness)
    ]
    return notes + [
        f"No bleed was found in {names[j]}." for j in np.flatnonzero(~paths.heard.any(axis=0))
    ]
