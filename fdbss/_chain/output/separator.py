"""Separate one chunk as a plan says: by guided source separation, by fixed filters, or by both."""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity.crossings import keep_voices
from fdbss._chain.fixed.blending import blended
from fdbss._chain.gss.dereverberation import late_reverberation
from fdbss._chain.gss.separation import guided_source_separation
from fdbss._chain.output.plan import Plan
from fdbss._chain.speech.listening import at_times
from fdbss._chain.stored.filters import Filters, Gss, modelled_by
from fdbss._chain.transform.bands import Bands
from fdbss._chain.transform.fir import Convolver
from fdbss._chain.transform.mask import soft_mask
from fdbss._numerics.algebra import TINY, evenly_spread, moving_sum, shares_of
from fdbss._numerics.loudness import frame_energy, per_sample
from fdbss._numerics.windows import window_for
from fdbss._types import Array, Audio, Images

_MASK_SECONDS = 0.064
_OVERLAP_SECONDS, _AT_ONCE_SECONDS = 0.4, 4  # over which the two kinds of filter are weighed
_FEW_MICROPHONES = 3  # that predict the echo, and that voices are heard at


class Separator:
    """Gives ``(sources, microphones, samples)``: at every microphone, or the reference alone.

    It adds to ``doubts`` the seconds (start, end) in which the talkers may have changed outputs.
    """

    def __init__(self, plan: Plan, images: bool, doubts: list[list[float]]) -> None:
        self._doubts = doubts
        self._plan, self._filters = plan, (filters := plan.filters)
        self._talkers, self._bands = len(filters.taps), Bands(filters.sample_rate)
        several = filters.dereverb or plan.voices is not None
        mics = _few_microphones(filters) if several else [filters.reference_mic - 1]
        self._heard_at: slice | list[int] = slice(None) if images else mics
        self._few = mics if images else list(range(len(mics)))
        self._reference, self._wanted = self._few[0], slice(None if images else 1)
        self.window = window_for(_MASK_SECONDS, filters.sample_rate)
        fixed = plan.has_fixed_filters or not plan.is_adaptive
        self.convolve = Convolver(filters.taps[:, self._heard_at]) if fixed else None

    def __call__(self, audio: Audio, first: int) -> Images:
        filters, gss, voices = self._filters, self._filters.following, self._plan.voices
        fixed = self.convolve(audio) if self.convolve else None
        output = self._adaptive(audio, first, gss) if gss else fixed
        assert output is not None
        talkers, rate = output[: self._talkers], filters.sample_rate
        if voices is not None:
            talkers[:], doubts = keep_voices(talkers, self._few, rate, voices)
            self._doubts += (doubts + first / rate).tolist()
        if gss and fixed is not None:
            self._blend(output, fixed, gss)
        output = self._dereverberated(output) if filters.dereverb else output[:, self._wanted]
        if filters.mask:
            talkers = output[: self._talkers]
            talkers[:] = soft_mask(talkers, self.window, reference=self._reference)
        return output

    def by_voice(self, first: int, samples: int) -> Array:
        """Gains ``(talkers, samples)`` that give each moment to whoever speaks, if known."""
        holders, hop = self._plan.holders, self._bands.window // 4
        if holders is None:
            return np.full((self._talkers, 1), 1 / self._talkers, np.float32)
        seconds = (first + hop * (np.arange(-(-samples // hop)) + 0.5)) / self._bands.sample_rate
        return per_sample(
            shares_of(at_times(holders.T, seconds).T.astype(np.float32)), hop, samples
        )

    def _adaptive(self, audio: Audio, first: int, gss: Gss) -> Images:
        """Channels that are not modelled are copies of the nearest one that is."""
        modelled, heard = gss.modelled, audio[self._heard_at]
        spread, sources = modelled.spread[self._heard_at], self._talkers + gss.denoise
        nearest = np.abs(spread).argmax(axis=1)
        mics = list(dict.fromkeys([nearest[self._reference], *nearest]))
        wanted = np.array([(source, mic) for mic in mics for source in range(sources)])
        rows = self._guided(modelled.take(audio), first, gss, wanted)
        output = np.empty((sources, *heard.shape), np.float32)
        for index, mic in enumerate(nearest):
            image = rows.reshape(len(mics), sources, -1)[mics.index(mic)]
            np.multiply(image, np.float32(spread[index, mic]), out=output[:, index])
        # What is left over is rounding, or all of a channel that the model leaves out.
        rest, talkers = heard - output.sum(axis=0), output[: self._talkers]
        talkers += rest * (1 / self._talkers if spread.any(axis=1).all() else self._shares(talkers))
        return output

    def _guided(self, audio: Audio, first: int, gss: Gss, wanted: Array) -> Audio:
        """The ``wanted`` rows (source, microphone)."""
        guide = self._plan.guide
        if len(audio) > 1:
            return guided_source_separation(audio, first, guide, wanted)
        # One microphone tells no places apart, so each moment goes whole to whoever speaks.
        noise = audio[:0]
        if gss.denoise:
            as_one = replace(
                guide,
                activity=lambda _, x, __: np.ones(x.shape[:2]),
                means=gss.means[:1],
                same_place=np.ones((1, 1), bool),
            )
            rows = np.array([(0, 0), (1, 0)])
            noise = guided_source_separation(audio, first, as_one, rows)[1:]
        speech = audio - noise.sum(axis=0)
        return np.vstack([self.by_voice(first, audio.shape[1]) * speech, noise])

    def _blend(self, adaptive: Images, fixed: Images, gss: Gss) -> None:
        talkers = adaptive[: self._talkers]
        if gss.denoise:
            fixed -= self._shares(fixed) * adaptive[-1]
        if not gss.separates:
            talkers[:] = fixed
            return
        seconds = _OVERLAP_SECONDS if self._plan.voices is None else _AT_ONCE_SECONDS
        modelled = gss.modelled.spread[self._heard_at].any(axis=1)
        both = blended(talkers, fixed, self._reference, self._filters.sample_rate, seconds)
        talkers[:, modelled] = both[:, modelled]

    def _dereverberated(self, separated: Images) -> Images:
        output = np.concatenate([separated[:, self._wanted], 0 * separated[:1, self._wanted]])
        for image, early in zip(separated, output[: self._talkers], strict=False):
            late = late_reverberation(image[self._few], early, self._filters.sample_rate)
            early -= late
            output[-1] += late
        return output

    def _shares(self, talkers: Images) -> Array:
        """Each one's share of the energy around each sample."""
        hop = self.window // 4
        energy = moving_sum(frame_energy(talkers[:, self._reference], hop).T.astype(float), 5).T
        energy += TINY**3
        return per_sample(energy / energy.sum(axis=0), hop, talkers.shape[2])[:, None]


def _few_microphones(filters: Filters) -> list[int]:
    """The reference, and then others that are spread over the array."""
    reference, live = filters.reference_mic - 1, modelled_by(filters).channels
    others = np.roll(live, -int(np.abs(live - reference).argmin()))
    return [
        reference,
        *others[evenly_spread(len(live) + 1, _FEW_MICROPHONES + 1)[1:-1]].tolist(),
    ]
