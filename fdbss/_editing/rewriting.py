"""Write an audio file again, with new samples only where the edits have changed."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._chain.output.levelling import limiter_gains
from fdbss._editing.edits import Edits
from fdbss._editing.mixing import BLOCK, Mixing, Originals
from fdbss._editing.tracks import Track, images_name
from fdbss._errors import FdbssError
from fdbss._io.metadata import read_metadata
from fdbss._io.tracks import read_part, seekable
from fdbss._io.writing import AudioFormat, AudioWriter
from fdbss._progress import progress
from fdbss._types import Array, Audio

_MARGIN_SECONDS = 0.1  # which the limiter looks ahead and back
_COPY_LIKENESS = 0.99  # the correlation of a channel that only repeats another


class Rewriter:
    """From the applied edits to new ones."""

    def __init__(self, originals: Originals, edits: Edits) -> None:
        self._originals, self._results, self._edits = originals, originals.results, edits
        self._found, self._rate = self._results.found, self._results.found.sample_rate
        self._old, self._new = (Mixing(x, originals) for x in (self._results.applied, edits))
        self._is_levelled = self._results.run.settings.get("level") is not None

    def changes(self, track: Track) -> bool:
        if not track.people:
            return _moves(self._results.applied) != _moves(self._edits)
        return any(self._old.sources(who) != self._new.sources(who) for _, who in track.people)

    def write(self, track: Track, standing: Path | None, target: Path) -> None:
        """What has not changed comes from the ``standing`` file, which the user may have edited."""
        first_talker = self._found.talkers[0].file
        model = track.original or (images_name(first_talker) if track.images else first_talker)
        model_path = self._results.original(model)
        with ExitStack() as stack:
            like = stack.enter_context(seekable(model_path))
            original = like if track.original else None
            current = stack.enter_context(seekable(standing)) if standing else None
            channels = like.channels if original or track.images else 1
            samples = self._length(track, original)
            if standing and current:
                self._require_alike(standing, current, channels)
            kind = AudioFormat(target.suffix, like.subtype, like.format)
            metadata = read_metadata(standing or model_path)
            with AudioWriter(target, kind, self._rate, channels, samples, metadata) as writer:
                rows = self._rows(track, original, channels)
                for first, count in self._blocks(samples, target.name):
                    changed = self._changed(track, first, count) if current else np.True_
                    audio = read_part(current, self._rate, first, count, float) if current else 0
                    if changed.any():
                        made = self._made(track, rows, original, kind, channels, first, count)
                        audio = np.where(changed, made, audio)
                    writer.write(np.asarray(audio))

    def _blocks(self, samples: int, name: str) -> Iterator[tuple[int, int]]:
        starts = range(0, samples, BLOCK)
        for first in progress(starts, len(starts), f"writing {name}"):
            yield first, min(BLOCK, samples - first)

    def _length(self, track: Track, original: Any) -> int:
        """A track that ends before the others grows only if it is given later sound."""
        if not original:
            return self._found.samples
        own, people = round(original.frames * self._rate / original.samplerate), dict(track.people)
        given = [x.end for x in self._edits.moved if self._edits.owner(x.who) in people.values()]
        merged = any(
            person.into in people.values()
            for person in self._edits.people
            if person.into is not None
        )
        needed = self._found.samples if merged else round(max(given, default=0) * self._rate)
        return int(max(own, min(needed, self._found.samples)))

    def _require_alike(self, path: Path, current: Any, channels: int) -> None:
        seconds, whole = current.frames / current.samplerate, self._found.samples / self._rate
        is_cut = self._results.run.command != "debleed" and abs(seconds - whole) > 1e-3
        if is_cut or current.channels != channels:
            raise FdbssError(
                f"{path} no longer has the recording's length and channels, so the corrections' "
                "times do not fit it. Put back the file that fdbss wrote, and edit it afterwards."
            )

    def _rows(
        self, track: Track, original: Any, channels: int
    ) -> list[tuple[int, int | None, float]]:
        """Each channel that holds someone, and at what gain. A mono voice may be on both sides."""
        if track.images:
            return [(channel, track.people[0][1], 1) for channel in range(channels)]
        rows = [(channel, who, 1.0) for channel, who in track.people]
        spare = [channel for channel in range(channels) if channel not in dict(track.people)]
        for own, who in track.people if spare else ():
            audio = read_part(original, self._rate, *self._longest_turn(who))
            products = audio.astype(float) @ audio.T
            for channel in spare:
                bound = _COPY_LIKENESS**2 * products[own, own] * products[channel, channel]
                if products[own, channel] ** 2 > bound:
                    rows.append((channel, who, products[own, channel] / products[own, own]))
        return rows

    def _longest_turn(self, who: int | None) -> tuple[int, int]:
        """Its first sample and their number, up to a block."""
        own = [turn[1:] for turn in self._found.turns if who is None or turn.talker == who + 1]
        start, end = max(own, key=lambda span: span[1] - span[0], default=(0, BLOCK / self._rate))
        return round(start * self._rate), min(round((end - start) * self._rate), BLOCK)

    @cached_property
    def _mixdown_gain(self) -> float:
        """Of the talkers' sum in the mixdown, by least squares."""
        part, talkers = self._longest_turn(None), range(len(self._found.talkers))
        total = np.sum([self._originals.read(talker, *part)[0] for talker in talkers], axis=0)
        name = next(track.original for track in self._results.standing.values() if not track.people)
        with seekable(self._results.original(name)) as file:
            return float(read_part(file, self._rate, *part)[0] @ total / (total @ total or 1))

    def _changed(self, track: Track, first: int, samples: int) -> Array:
        if not track.people:
            old, new = (x.added_to_the_sum(first, samples)[0] for x in (self._old, self._new))
            return np.asarray(old != new)
        changed = np.zeros(samples, bool)
        for _, who in track.people:
            shares = (mixing.shares(who, first, samples) for mixing in (self._old, self._new))
            for before, after in zip(*shares, strict=True):
                changed |= before != after
        return changed

    def _made(
        self,
        track: Track,
        rows: list[tuple[int, int | None, float]],
        original: Any,
        kind: AudioFormat,
        channels: int,
        first: int,
        samples: int,
    ) -> Audio:
        """Those samples as the new edits have them."""
        before = min(first, margin := round(_MARGIN_SECONDS * self._rate))
        part = (first - before, before + samples + margin)
        audio = (
            read_part(original, self._rate, *part, float)
            if original
            else np.zeros((channels, part[1]))
        )
        added = np.zeros_like(audio)
        if not track.people:
            added += self._mixdown_gain * self._new.added_to_the_sum(*part)
        for who in dict.fromkeys(who for _, who, _ in rows):
            taken, shares = (
                self._new.taken(who, *part, images=track.images),
                self._new.shares(who, *part),
            )
            for channel, _, gain in (row for row in rows if row[1] == who):
                added[channel] = gain * taken[channel % len(taken)]
                audio[channel] *= shares[who] if who is not None and who < len(shares) else 1
        audio += added
        clips = kind.can_clip and np.abs(audio).max() > 1
        if added.any() and (clips or (self._is_levelled and not track.images)):
            audio = np.where(added != 0, audio * limiter_gains(audio, self._rate), audio)
        return np.asarray(audio[:, before : before + samples])


def _moves(edits: Edits) -> list[tuple[int, float, float, bool]]:
    return [(span.was, span.start, span.end, span.who is None) for span in edits.moved]
