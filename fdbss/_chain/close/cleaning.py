"""Take the bleed out of close microphones' tracks, by following."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fdbss._chain.activity.turns import Turn, TurnFinder
from fdbss._chain.close.arrivals import close_talker_speaks
from fdbss._chain.close.bleed import Bleed
from fdbss._chain.close.room_tone import lost_room_tone
from fdbss._chain.close.wearers import Wearers
from fdbss._chain.gss.dereverberation import late_reverberation
from fdbss._chain.gss.means import mean_covariances
from fdbss._chain.gss.separation import guided_source_separation
from fdbss._chain.output.chunks import Cutting, map_chunks
from fdbss._chain.output.levelling import Levelling
from fdbss._chain.output.separator import Separator
from fdbss._chain.recording.measurements import without_offset
from fdbss._chain.recording.survey import coverage
from fdbss._chain.transform.bands import Bands
from fdbss._recording import Recording
from fdbss._types import Array, Audio, Images

_EFFORT = 0.4  # levels and lags give so good a start that more rounds add nothing


def clean(recording: Recording, bleed: Bleed) -> Iterator[Images]:
    """Blocks ``(outputs, channels, samples)``: the tracks, and then what is taken out of them."""
    rate = recording.sample_rate
    # Tracks that hear everyone equally late are cleaned in one go.
    groups: dict[tuple[int, ...], list[int]] = {}
    for talker in range(len(bleed.tracks)):
        if bleed.paths.heard[:, talker].any() or bleed.settings.denoise or bleed.wearers:
            groups.setdefault(tuple(bleed.paths.lateness[:, talker].tolist()), []).append(talker)
    bands = Bands(rate)
    separators = [
        (_by_wearers(bleed.wearers) if bleed.wearers else _ByLevels(bleed, bands, delays, own), own)
        for delays, own in groups.items()
    ]

    def process(recorded: Audio, first: int) -> Images:
        output = np.zeros((1 + len(bleed.settings.taken_out), *recorded.shape), np.float32)
        output[0] = recorded
        audio = without_offset(recorded, bleed.levels)
        for separator, talkers in separators:
            for talker, own, room in zip(talkers, *separator(audio, first), strict=True):
                _take_out(bleed, talker, audio, own, room, first, output)
        for channel in bleed.tracks * bleed.settings.dereverb:
            track = output[0, channel, None]
            sounding = recorded[channel] != 0
            output[-1, channel] = late_reverberation(track, track, rate)[0] * sounding
            track -= output[-1, channel]
        for channel, (original, gain) in bleed.copies.items():
            output[0, channel] += gain * (output[0, original] - recorded[original])
            output[1:, channel] = gain * output[1:, original]
        return output

    cutting = Cutting.for_following(bleed.levels.samples, rate, 2 * len(bleed.tracks), 0)
    return map_chunks(recording.blocks("cleaning"), cutting, process)


def levelled_tracks(block: Images, first: int, bleed: Bleed, levelling: Levelling | None) -> Audio:
    """A block of :func:`clean` as rows. With a ``levelling``, the last is the mixdown."""
    rows = block.reshape(-1, block.shape[2])
    if levelling is None:
        return rows
    *talkers, mixdown = levelling.applied(rows[bleed.tracks], first)
    rows[bleed.tracks] = talkers
    for channel, (original, gain) in bleed.copies.items():
        if original in bleed.tracks:
            rows[channel] = np.sign(gain) * rows[original]
    return np.vstack([rows, mixdown])


class TrackTurns:
    """Who speaks when in the cleaned tracks, with the talkers counted from 1."""

    def __init__(self, bleed: Bleed, sample_rate: int, *, exact: bool = True) -> None:
        self._bleed, self._finder = (
            bleed,
            TurnFinder(sample_rate, 1, None if exact else np.ones(1, bool)),
        )

    def watching(self, blocks: Iterator[Images]) -> Iterator[Images]:
        bleed = self._bleed
        for block in blocks:
            self._finder.add(block[0, bleed.tracks] / bleed.loudness[:, None].astype(np.float32))
            yield block

    def turns(self) -> tuple[Turn, ...]:
        return self._bleed.corrections.obeyed(self._finder.turns())


def _take_out(
    bleed: Bleed, talker: int, audio: Audio, own: Array, room: Array, first: int, output: Images
) -> None:
    """From a talker's track in the ``output``, all but their ``own`` voice and the ``room``."""
    channel, bands = bleed.tracks[talker], Bands(bleed.paths.sample_rate)
    track, sounding = audio[channel], output[0, channel] != 0
    for giver, taker, share in bleed.corrections.moves(first, len(track), bands.sample_rate):
        if talker in (giver, taker):
            own += share * ((talker == taker) * (track - room) - own)
    if bleed.wearers or bleed.paths.heard[:, talker].any():
        others = track - own - room
        if not bleed.settings.denoise:
            others -= lost_room_tone(track, others, bands, first + channel)
        output[0, channel] -= np.float32(bleed.settings.strength) * others * sounding
    if bleed.settings.denoise:
        output[1, channel] = room * sounding
        output[0, channel] -= output[1, channel]


def _by_wearers(wearers: Wearers) -> Callable[[Audio, int], tuple[Audio, Audio]]:
    separator, order = Separator(wearers.plan, images=True), np.argsort(wearers.tracks)
    rate, tracks = wearers.plan.filters.sample_rate, sorted(wearers.tracks)
    unsure = [(round(start * rate), round(end * rate)) for start, end in wearers.unsure]

    def separate(audio: Audio, first: int) -> tuple[Audio, Audio]:
        images = separator(audio, first)[:, tracks]
        own, room = images[order, np.arange(len(order))], images[len(order) :].sum(axis=0)
        if (sure := coverage(unsure, first, audio.shape[1], rate)) is not None:
            own += (1 - sure) * (audio[tracks] - room - own)
        return own, room

    return separate


class _ByLevels:
    """For some ``talkers``' tracks. The others are delayed to match how those hear them."""

    def __init__(
        self, bleed: Bleed, bands: Bands, delays: tuple[int, ...], talkers: list[int]
    ) -> None:
        self._bleed, self._bands, self._delays, self._talkers = bleed, bands, delays, talkers
        everyone = np.arange(len(delays))
        shifts = np.subtract.outer(delays, delays) / bands.sample_rate
        self._speaking = partial(close_talker_speaks, bleed.paths.seconds_in_air - shifts)
        self._wanted = np.array([*((k, k) for k in everyone), *((len(delays), k) for k in talkers)])
        audio = self._modelled(bleed.excerpt)
        spectra = bands.levelled_spectra(audio, bands.modelled)[0]
        self._means = mean_covariances(spectra, self._speaking(spectra, bands))

    def __call__(self, audio: Audio, first: int) -> tuple[Audio, Audio]:
        """In each of those tracks, its talker, and the background."""
        bleed, gains = self._bleed, self._bleed.gains[self._talkers, None].astype(np.float32)
        rows = guided_source_separation(
            self._modelled(audio[bleed.tracks]),
            self._bands,
            self._speaking,
            self._means,
            self._wanted,
            effort=_EFFORT,
            changing_noise=bleed.settings.denoise,
        )
        return gains * rows[self._talkers], gains * rows[len(self._delays) :]

    def _modelled(self, audio: Audio) -> Audio:
        modelled = np.zeros_like(audio)
        for row, track, delay, gain in zip(
            modelled, audio, self._delays, self._bleed.gains, strict=True
        ):
            row[delay:] = track[: max(0, len(track) - delay)] / np.float32(gain)
        return modelled
