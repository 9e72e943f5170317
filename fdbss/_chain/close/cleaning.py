"""Take the bleed out of close microphones' tracks."""

from collections.abc import Iterator

import numpy as np

from fdbss._chain.activity.arrivals import close_talker_speaks
from fdbss._chain.activity.turns import Turn, TurnFinder
from fdbss._chain.close.bleed import Bleed
from fdbss._chain.close.room_tone import lost_room_tone
from fdbss._chain.gss.dereverberation import late_reverberation
from fdbss._chain.gss.means import mean_covariances
from fdbss._chain.gss.separation import Guide, guided_source_separation
from fdbss._chain.output.chunks import Cutting, map_chunks
from fdbss._chain.output.levelling import Levelling
from fdbss._chain.recording.dropouts import FADE_SECONDS
from fdbss._chain.recording.measurements import without_offset
from fdbss._chain.stored.filters import modelled_by
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.spans import outside
from fdbss._recording import Recording
from fdbss._types import Activity, Array, Audio, FrameSpectra, Images

_EFFORT = 0.4  # levels and lags give so good a start that more rounds add nothing


def clean(recording: Recording, bleed: Bleed) -> Iterator[Images]:
    """Blocks ``(outputs, channels, samples)``: the tracks, and then what is taken out of them."""
    rate = recording.sample_rate
    # Tracks that hear everyone equally late are cleaned in one go.
    groups: dict[tuple[int, ...], list[int]] = {}
    for talker in range(len(bleed.tracks)):
        if bleed.paths.heard[:, talker].any() or bleed.settings.denoise or bleed.wearers:
            groups.setdefault(tuple(bleed.paths.lateness[:, talker].tolist()), []).append(talker)
    separators = [_OwnTracks(bleed, delays, talkers) for delays, talkers in groups.items()]

    def process(recorded: Audio, first: int) -> Images:
        output = np.zeros((1 + len(bleed.settings.taken_out), *recorded.shape), np.float32)
        output[0] = recorded
        audio = without_offset(recorded, bleed.measured)
        for separator in separators:
            for talker, own, room in zip(separator.talkers, *separator(audio, first), strict=True):
                _take_out(bleed, talker, audio, own, room, first, output)
        for channel in bleed.tracks if bleed.settings.dereverb else ():
            track = output[0, channel, None]
            sounding = recorded[channel] != 0
            output[-1, channel] = late_reverberation(track, track, rate)[0] * sounding
            track -= output[-1, channel]
        for channel, (original, gain) in bleed.copies.items():
            output[0, channel] += gain * (output[0, original] - recorded[original])
            output[1:, channel] = gain * output[1:, original]
        return output

    cutting = Cutting.for_gss(bleed.measured.samples, rate, 2 * len(bleed.tracks), 0)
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


class _OwnTracks:
    """For some ``talkers``' tracks. The others are delayed to match how those hear them."""

    def __init__(self, bleed: Bleed, delays: tuple[int, ...], talkers: list[int]) -> None:
        self._bleed, self._delays, self.talkers = bleed, delays, talkers
        if wearers := bleed.wearers:
            modelled = modelled_by(wearers.plan.filters)
            self._channels, self._gains = modelled.channels.tolist(), modelled.gains
            self._guide, tracks = wearers.plan.guide, wearers.tracks
        else:
            self._channels, self._gains = bleed.tracks, bleed.gains.astype(np.float32)
            self._guide, tracks = self._by_levels(), bleed.tracks
        mics = [self._channels.index(track) for track in tracks]
        self._rows = np.argsort(tracks)[talkers]
        self._wanted = np.array([*enumerate(mics), *((len(mics), mics[k]) for k in self._rows)])

    def __call__(self, audio: Audio, first: int) -> tuple[Audio, Audio]:
        """In each of those tracks, its talker, and the background."""
        bleed, modelled = self._bleed, self._modelled(audio[self._channels])
        rows = guided_source_separation(
            modelled, first, self._guide, self._wanted, changing_noise=bleed.settings.denoise
        )
        rows *= self._gains[self._wanted[:, 1], None]
        own, room = rows[self._rows], rows[len(bleed.tracks) :]
        if bleed.wearers:
            rate = bleed.paths.sample_rate
            sure = outside(bleed.wearers.unsure * rate, first, audio.shape[1], FADE_SECONDS * rate)
            if sure is not None:
                own += (1 - sure) * (audio[bleed.tracks] - room - own)
        return own, room

    def _by_levels(self) -> Guide:
        paths, bands = self._bleed.paths, Bands(self._bleed.paths.sample_rate)
        shifts = np.subtract.outer(self._delays, self._delays) / bands.sample_rate

        def activity(_: float, spectra: FrameSpectra, bands: Bands) -> Activity:
            return close_talker_speaks(paths.seconds_in_air - shifts, spectra, bands)

        spectra = bands.unit_spectra(self._modelled(self._bleed.excerpt), bands.modelled)[0]
        means, _ = mean_covariances(spectra, activity(0, spectra, bands))
        return Guide(bands, activity, means, effort=_EFFORT)

    def _modelled(self, audio: Audio) -> Audio:
        modelled: Audio = audio / self._gains[:, None]
        for row, delay in zip(modelled, self._delays, strict=False):
            if delay:
                row[:] = np.pad(row, (delay, 0))[: len(row)]
        return modelled
