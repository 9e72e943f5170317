"""Which of a recording's tracks are someone's microphone, as far as their levels and lags tell."""

from dataclasses import dataclass, field

import numpy as np

from fdbss._chain.recording.channels import Microphones, copies_among
from fdbss._chain.recording.close.assignment import Assignment, assign_talkers, assigned_as_told
from fdbss._chain.recording.close.desks import mixes_among, playback_among
from fdbss._chain.recording.close.lags import first_to_hear, lags_between, lateness, sharing_sound
from fdbss._chain.recording.close.levels import (
    SEGMENT_SECONDS,
    SILENT_DB,
    loud_levels,
    segment_levels,
)
from fdbss._chain.recording.measurements import Measurements, Sums, without_offset
from fdbss._chain.recording.survey import Survey
from fdbss._errors import FdbssError, require_number
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._recording import MAX_CHANNELS, Recording, gather, in_chunks, joined, merged_spans
from fdbss._types import Array, TrackLevels

_CHUNK_SEGMENTS = 8  # 2 s
_CHUNKS_EACH = 6  # for each talker, so that lags are seen to agree
_EXCERPT_VALUES = 12_000_000  # samples times tracks, which sets the peak memory


@dataclass(frozen=True, eq=False)
class Tracks:
    sample_rate: int
    levels: TrackLevels  # of every channel
    copies: dict[int, tuple[int, float]]  # channel: its original, and the gain
    candidates: list[int]  # the worn ones, and then others that hear those
    worn: Assignment
    lags: Array  # [k, j]: the samples from channel k's talker to channel j; NaN if not heard there
    by_voice: bool  # whether there is bleed, but the levels do not say whose
    unsure: Array = field(default_factory=lambda: np.zeros((0, 2)))  # seconds to leave as they are

    @property
    def microphones(self) -> Microphones:
        """Those to model, balanced."""
        kept = sorted(self.candidates) if self.by_voice else self.worn.tracks
        loud = loud_levels(self.levels[kept])
        gains = 10 ** ((loud - loud.max()) / 20)
        return Microphones(kept, gains, np.eye(len(self.levels))[:, kept] * gains, {})

    @property
    def bled_into(self) -> Array:
        """For each wearer, whether their track hears another."""
        worn = self.worn.tracks
        return np.asarray(np.isfinite(self.lags[worn][:, worn]).any(axis=0) | self.by_voice)

    def delays_to(self, track: int) -> Array:
        """For each channel, by how many samples its talker is heard late in that track."""
        return lateness(self.lags[:, track], self.sample_rate)


def find_tracks(recording: Recording, people: int) -> tuple[Tracks, Survey]:
    """For at least so many ``people``, with the passages in which they are clearest."""
    if recording.channels == 1:
        raise FdbssError("There is only one track. Give every talker's, as files or as channels.")
    require_number("The number of channels", recording.channels, 2, MAX_CHANNELS)
    rate = recording.sample_rate
    size = _CHUNK_SEGMENTS * round(SEGMENT_SECONDS * rate)
    measured, levels, gram = _listen(recording, size)
    copies = copies_among(gram, range(recording.channels))
    distinct = [channel for channel in range(recording.channels) if channel not in copies]
    if len(distinct) == 1:
        raise FdbssError("The tracks are identical copies of one signal. Use the original tracks.")
    mixes = mixes_among(gram, distinct)
    sources = [c for c in distinct if c not in mixes and loud_levels(levels[c]) > SILENT_DB]
    if not sources:
        raise FdbssError("The tracks are silent. Check the microphones and the export settings.")

    worn = assign_talkers(levels, sources)
    is_sure, values = worn.is_sure or len(sources) == 1, size * recording.channels
    clearest = _clearest_chunks(worn, values)
    more = [] if is_sure else _clearest_chunks(assigned_as_told(levels, sources), values)
    numbers = sorted({chunk for own in clearest + more for chunk in own})
    spans = merged_spans(numbers, size, measured.samples)
    passages = gather(recording.blocks("collecting"), spans)
    chunks = in_chunks((without_offset(passage, measured) for passage in passages), size)
    audio = dict(zip(numbers, chunks, strict=True))
    own = {k: [audio[n] for n in some] for k, some in zip(worn.tracks, clearest, strict=True)}
    lags = lags_between(own, sources, recording.channels, rate)

    if len(worn.tracks) == 1:  # a far track may have more gain or less noise, so levels mislead
        worn = assign_talkers(levels, [first_to_hear(lags, worn.tracks[0], rate)])
    elif played := playback_among(gram, sources, worn.tracks, lags):
        worn, sources = worn.without(played), [x for x in sources if x not in played]
    if people > (most := min(len(sources), MAX_MODELLED)):
        raise FdbssError(
            f"{people} people are named or asked for, but {most} of the tracks can be "
            "someone's microphone. Check the names' spelling, or give everyone's track."
        )
    in_doubt = not is_sure or people > len(worn.tracks)
    heard = sharing_sound(list(audio.values()), worn.tracks, rate) if in_doubt else []
    in_the_room = [track for track in sources if track in heard]
    candidates = [*dict.fromkeys(worn.tracks + in_the_room)][:MAX_MODELLED]
    by_voice = bool(in_the_room) and len(candidates) >= people
    if people > len(worn.tracks) and not by_voice:
        told = sorted([*dict.fromkeys(candidates + sources)][:people])
        worn, lags = assigned_as_told(levels, told), lags * np.nan
    tracks = Tracks(rate, levels, copies, candidates, worn, lags, by_voice)
    return tracks, Survey(measured, spans, passages)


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


def _clearest_chunks(assigned: Assignment, values: int) -> list[list[int]]:
    """For each talker, the chunks of so many ``values`` in which they lead longest."""
    count = min(_CHUNKS_EACH, 1 + _EXCERPT_VALUES // values // len(assigned.tracks))
    # Where a track is missing, its talker's bleed leads in the others.
    ahead = np.clip(assigned.leads, 0, 6) * np.where(assigned.running, 1, 0.01)
    ahead = np.pad(ahead, ((0, 0), (0, -ahead.shape[1] % _CHUNK_SEGMENTS)))
    scores = ahead.reshape(len(ahead), -1, _CHUNK_SEGMENTS).sum(axis=2)
    best = np.argsort(-scores, axis=1, kind="stable")[:, :count]
    return [
        [p for p in own.tolist() if row[p] >= row.max() / 3]
        for own, row in zip(best, scores, strict=True)
    ]
