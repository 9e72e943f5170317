"""Separate one chunk as a plan says: by guided source separation, by fixed filters, or by both."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from fdbss._chain.activity.activity import ActivityModel
from fdbss._chain.activity.corrections import Corrections
from fdbss._chain.activity.crossings import keep_voices
from fdbss._chain.activity.own_channels import OwnChannels
from fdbss._chain.fixed.blending import blended
from fdbss._chain.gss.dereverberation import late_reverberation
from fdbss._chain.gss.gate import gate, talker_shares
from fdbss._chain.gss.separation import guided_source_separation
from fdbss._chain.recording.measurements import Levels
from fdbss._chain.speech.listening import Speech, at_times
from fdbss._chain.stored.filters import Filters, Following
from fdbss._chain.transform.bands import Bands
from fdbss._chain.transform.fir import Convolver
from fdbss._chain.transform.mask import soft_mask
from fdbss._numerics.algebra import evenly_spread, shares_of
from fdbss._numerics.loudness import per_sample
from fdbss._numerics.windows import window_for
from fdbss._types import Array, Audio, Images

_MASK_SECONDS = 0.064
_FEW_MICROPHONES = 3  # that predict the echo, and that voices are heard at


@dataclass(frozen=True, eq=False)
class Plan:
    """Filters, with all else that is needed to run them over one recording."""

    filters: Filters
    levels: Levels
    activity_model: ActivityModel | None  # for following
    speech: Speech | None = None  # as in the analysis, if that ran
    holders: Array | None = None  # whose each of its frames is, where people take turns
    corrections: Corrections = field(default_factory=Corrections)
    long_filters: bool = False  # these two are as in the chain
    crossings: bool = False
    own_channels: OwnChannels | None = None  # if the reference microphone hardly hears someone

    @cached_property
    def heard(self) -> Array:
        """For each of the network's frames, whether it may hold someone's sound."""
        return self.speech.heard() if self.speech else np.ones(1, bool)

    def as_heard(self, images: Images) -> Audio:
        """From every source at every channel to each as it is given."""
        if self.own_channels is None:
            return images[:, self.filters.reference_mic - 1]
        return self.own_channels.given(images)

    @property
    def followed(self) -> float:
        """The weight of following's result, against that of the taps."""
        return self.filters.following.share if self.filters.following else 0.0


class Separator:
    """Gives ``(sources, microphones, samples)``: at every microphone, or the reference alone."""

    def __init__(self, plan: Plan, images: bool) -> None:
        self._plan, self._filters = plan, (filters := plan.filters)
        self._talkers, self._bands = len(filters.taps), Bands(filters.sample_rate)
        several = filters.dereverb or plan.crossings
        mics = _few_microphones(filters) if several else [filters.reference_mic - 1]
        self._heard_at: slice | list[int] = slice(None) if images else mics
        self._few = mics if images else list(range(len(mics)))
        self._reference, self._wanted = self._few[0], slice(None if images else 1)
        self.window = window_for(_MASK_SECONDS, filters.sample_rate)
        fixed = plan.followed < 1 or plan.long_filters
        self.convolve = Convolver(filters.taps[:, self._heard_at]) if fixed else None

    def __call__(self, audio: Audio, first: int) -> Images:
        filters, following = self._filters, self._filters.following
        if following is None:
            output = self._fixed(audio)
        else:
            output = self._followed(audio, first, following)
        if self._plan.crossings and filters.people:
            talkers, voices = output[: self._talkers], filters.people.voices
            talkers[:] = keep_voices(talkers, self._few, filters.sample_rate, voices)
        if following and self.convolve:
            self._blend(output, self._fixed(audio), following)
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

    def _fixed(self, audio: Audio) -> Images:
        assert self.convolve is not None
        fixed, leak = self.convolve(audio), self._filters.gate
        return gate(fixed, self._reference, leak, self.window // 4) if leak else fixed

    def _followed(self, audio: Audio, first: int, following: Following) -> Images:
        """Channels that are not modelled are copies of the nearest one that is."""
        modelled, heard = following.modelled, audio[self._heard_at]
        spread, sources = modelled.spread[self._heard_at], self._talkers + following.denoise
        nearest = np.abs(spread).argmax(axis=1)
        mics = list(dict.fromkeys([nearest[self._reference], *nearest]))
        wanted = np.array([(source, mic) for mic in mics for source in range(sources)])
        rows = self._guided(modelled.take(audio), first, following, wanted)
        output = np.empty((sources, *heard.shape), np.float32)
        for index, mic in enumerate(nearest):
            image = rows.reshape(len(mics), sources, -1)[mics.index(mic)]
            np.multiply(image, np.float32(spread[index, mic]), out=output[:, index])
        # What is left over is rounding, or all of a channel that the model leaves out.
        rest, talkers = heard - output.sum(axis=0), output[: self._talkers]
        talkers += rest * (1 / self._talkers if spread.any(axis=1).all() else self._shares(talkers))
        return output

    def _guided(self, audio: Audio, first: int, following: Following, wanted: Array) -> Audio:
        """The ``wanted`` rows (source, microphone)."""
        plan, start = self._plan, first / self._bands.sample_rate
        assert plan.activity_model is not None
        separate = partial(
            guided_source_separation,
            audio,
            self._bands,
            is_speech=lambda seconds: at_times(plan.heard, start + seconds),
            changing_noise=following.denoise,
        )
        if len(audio) > 1:
            return separate(
                partial(plan.activity_model.from_second, start), following.means, wanted
            )
        # One microphone tells no places apart, so each moment goes whole to whoever speaks.
        noise = audio[:0]
        if following.denoise:
            rows = np.array([(0, 0), (1, 0)])
            noise = separate(lambda x, _: np.ones(x.shape[:2]), following.means[:1], rows)[1:]
        speech = audio - noise.sum(axis=0)
        return np.vstack([self.by_voice(first, audio.shape[1]) * speech, noise])

    def _blend(self, followed: Images, fixed: Images, following: Following) -> None:
        if following.denoise:
            fixed -= self._shares(fixed) * followed[-1]
        talkers = followed[: self._talkers]
        if following.share == 1:
            seconds = 4 if self._plan.holders is None else 0.4
            fixed = blended(talkers, fixed, self._reference, self._filters.sample_rate, seconds)
            weight = following.modelled.spread[self._heard_at].any(axis=1, keepdims=True)
        else:
            weight = np.array(1 - following.share, np.float32)
        talkers += weight * (fixed - talkers)

    def _dereverberated(self, separated: Images) -> Images:
        output = np.concatenate([separated[:, self._wanted], 0 * separated[:1, self._wanted]])
        for image, early in zip(separated, output[: self._talkers], strict=False):
            late = late_reverberation(image[self._few], early, self._filters.sample_rate)
            early -= late
            output[-1] += late
        return output

    def _shares(self, talkers: Images) -> Array:
        hop = self.window // 4
        shares = talker_shares(talkers[:, self._reference], hop)
        return per_sample(shares, hop, talkers.shape[2])[:, None]


def _few_microphones(filters: Filters) -> list[int]:
    """The reference, and then others that are spread over the array."""
    reference, model = filters.reference_mic - 1, filters.people or filters.following
    live = model.modelled.channels if model else np.flatnonzero(filters.taps.any(axis=(0, 1, 3)))
    others = np.roll(live, -int(np.abs(live - reference).argmin()))
    return [
        reference,
        *others[evenly_spread(len(live) + 1, _FEW_MICROPHONES + 1)[1:-1]].tolist(),
    ]
