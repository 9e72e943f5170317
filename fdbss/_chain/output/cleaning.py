"""Run a plan over close microphones' tracks: each keeps its wearer, and its room tone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fdbss._chain.gss.dereverberation import late_reverberation
from fdbss._chain.gss.separation import guided_source_separation
from fdbss._chain.gss.tuning import QUICK
from fdbss._chain.output.chunks import Cutting, map_chunks
from fdbss._chain.output.levelling import Levelling
from fdbss._chain.output.plan import Plan
from fdbss._chain.output.room_tone import lost_room_tone
from fdbss._chain.recording.close.levels import loudest_speaks
from fdbss._chain.recording.close.tracks import Tracks
from fdbss._chain.recording.dropouts import FADE_SECONDS
from fdbss._chain.recording.measurements import without_offset
from fdbss._chain.stored.filters import modelled_by, taken_out
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.spans import outside
from fdbss._recording import Recording
from fdbss._types import Activity, Array, Audio, FrameSpectra, Images


class Cleaner:
    """Takes out that ``strength`` of the bleed, from 0 to 1.

    Attributes:
        worn: Each talker's channel.
        altered: The channels that it changes.
    """

    def __init__(self, plan: Plan, strength: float) -> None:
        assert plan.tracks
        self.plan, self._strength, self._taken_out = plan, strength, taken_out(plan.filters)
        self.tracks: Tracks = plan.tracks
        self.worn, self._bands = self.tracks.worn.tracks, Bands(plan.filters.sample_rate)
        self._denoise = "noise" in self._taken_out
        changed = np.compress(self.tracks.bled_into | bool(self._taken_out), self.worn).tolist()
        self.altered = {*changed} | {
            c for c, (of, _) in self.tracks.copies.items() if of in changed
        }
        # Tracks that hear everyone equally late are cleaned in one go.
        self._groups: dict[tuple[int, ...], list[int]] = {}
        for talker in np.flatnonzero(self.tracks.bled_into | self._denoise).tolist():
            delays = self.tracks.delays_to(self.worn[talker])[modelled_by(plan.filters).channels]
            self._groups.setdefault(tuple(delays.tolist()), []).append(talker)

    def names(self, titles: Sequence[str]) -> tuple[str, ...]:
        """For each channel, its wearer's or else its title."""
        given = dict(zip(self.worn, self.plan.filters.names, strict=True))
        return tuple(given.get(channel, title) for channel, title in enumerate(titles))

    def blocks(self, recording: Recording) -> Iterator[Images]:
        """``(outputs, channels, samples)``: the tracks, and then what is taken out of them."""
        samples, signals = self.plan.measured.samples, 2 * len(self.worn)
        cutting = Cutting.for_gss(samples, recording.sample_rate, signals, 0)
        return map_chunks(recording.blocks("cleaning"), cutting, self._cleaned)

    def levelled(self, block: Images, first: int, levelling: Levelling | None) -> Audio:
        """One of those blocks as rows. With a ``levelling``, the last is the mixdown."""
        rows = block.reshape(-1, block.shape[2])
        if levelling is None:
            return rows
        *talkers, mixdown = levelling.applied(rows[self.worn], first)
        rows[self.worn] = talkers
        for channel, (original, gain) in self.tracks.copies.items():
            if original in self.worn:
                rows[channel] = np.sign(gain) * rows[original]
        return np.vstack([rows, mixdown])

    def _cleaned(self, recorded: Audio, first: int) -> Images:
        output = np.zeros((1 + len(self._taken_out), *recorded.shape), np.float32)
        output[0] = recorded
        audio = without_offset(recorded, self.plan.measured)
        for delays, talkers in self._groups.items():
            images = self._own_images(audio, first, delays, talkers)
            for talker, own, room in zip(talkers, *images, strict=True):
                self._take_out(talker, audio[self.worn[talker]], own, room, first, output)
        for channel in self.worn if self.plan.filters.dereverb else ():
            track = output[0, channel, None]
            late = late_reverberation(track, track, self._bands.sample_rate)[0]
            output[-1, channel] = late * (recorded[channel] != 0)
            track -= output[-1, channel]
        for channel, (original, gain) in self.tracks.copies.items():
            output[0, channel] += gain * (output[0, original] - recorded[original])
            output[1:, channel] = gain * output[1:, original]
        return output

    def _own_images(
        self, audio: Audio, first: int, delays: tuple[int, ...], talkers: list[int]
    ) -> tuple[Audio, Audio]:
        """Those ``talkers`` and the background, in their own tracks, which hear others so late."""
        modelled, guide = modelled_by(self.plan.filters), self.plan.guide
        balanced, mics = modelled.take(audio), np.searchsorted(modelled.channels, self.worn)
        for row, delay in zip(balanced, delays, strict=True):
            if delay:
                row[:] = np.pad(row, (delay, 0))[: len(row)]

        def with_levels(start: float, spectra: FrameSpectra, bands: Bands) -> Activity:
            """They also know a wearer's laugh or song, of which there are no segments."""
            by_levels = loudest_speaks(spectra[mics], bands)
            return np.asarray((guide.activity(start, spectra, bands) + by_levels) / 2)

        led = replace(guide, activity=with_levels, effort=QUICK)
        wanted = np.array([*enumerate(mics), *((len(mics), mics[k]) for k in talkers)])
        rows = guided_source_separation(balanced, first, led, wanted)
        rows *= modelled.gains[wanted[:, 1], None]
        return rows[talkers], rows[len(mics) :]

    def _take_out(
        self, talker: int, track: Array, own: Array, room: Array, first: int, output: Images
    ) -> None:
        """From a talker's track in the ``output``, all but their ``own`` voice and the ``room``."""
        channel, rate = self.worn[talker], self._bands.sample_rate
        sounding = output[0, channel] != 0
        sure = outside(self.tracks.unsure * rate, first, len(track), FADE_SECONDS * rate)
        if sure is not None:
            own += (1 - sure) * (track - room - own)
        for giver, taker, share in self.plan.corrections.moves(first, len(track), rate):
            if talker in (giver, taker):
                own += share * ((talker == taker) * (track - room) - own)
        if self.tracks.bled_into[talker]:
            others = track - own - room
            if not self._denoise:
                others -= lost_room_tone(track, others, self._bands, first + channel)
            output[0, channel] -= np.float32(self._strength) * others * sounding
        if self._denoise:
            output[1, channel] = room * sounding
            output[0, channel] -= output[1, channel]
