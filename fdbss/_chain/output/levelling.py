"""Bring each talker to one loudness (ITU-R BS.1770), under a ceiling for true peaks, and mix them.

Each track is measured once, in frames of 5 ms. Its gain and its limiter are worked out on those.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fdbss._chain.activity.turns import Turn
from fdbss._errors import require_number
from fdbss._numerics.algebra import running_extreme
from fdbss._numerics.loudness import frame_energy
from fdbss._numerics.spans import covered
from fdbss._recording import joined, with_margins, with_starts
from fdbss._threads import in_threads
from fdbss._types import Array, Audio

_FRAMES_PER_SECOND = 200
_BLOCK_FRAMES, _STEP_FRAMES = 80, 20  # the standard's 400 ms, every 100
_CEILING = 10 ** (-1.3 / 20)  # which leaves room for meters that interpolate otherwise
_LIMITER_FRAMES = 4  # over which its gain falls, and rises again
_LEAK_LU = 3  # by which others' crosstalk may pull a track's loudness under that of its speech
_MOST_LIMITING_DB = 12
_RIDE_STEP_FRAMES, _RIDE_STEPS = 40, 31  # so a level must last for three seconds of speech
_RIDE_LEEWAY_DB, _RIDE_DB = 1, 18  # what is left to the speaker's expression, and the most gain


def check_level(level: float | None) -> None:
    if level is not None:
        require_number("level, in LUFS,", level, -60, -5)


@dataclass(frozen=True, eq=False)
class Levelling:
    """Gains ``(tracks, frames)``, for the talkers and then for their sum."""

    gains: Array
    hop: int
    shortfalls: list[float]  # in LU, where the limiter can give no more

    @classmethod
    def of(
        cls,
        passes: Callable[[], Iterator[Audio]],
        rate: int,
        targets: Sequence[float],
        turns: Sequence[Turn],
    ) -> "Levelling":
        """``passes`` gives the talkers anew each time. The last of the ``targets`` is the sum's."""
        hop = rate // _FRAMES_PER_SECOND
        power, peaks = _measured(passes(), rate, hop)
        seconds = (np.arange(power.shape[1]) + 0.5) * hop / rate
        speaks = [
            covered([t[1:] for t in turns if t.talker == k + 1], seconds) for k in range(len(power))
        ]
        rides = np.array(list(map(_ride, power, speaks)))
        fits = list(map(_fitted, power * rides**2, peaks * rides, speaks, targets))
        gains = rides * np.array([row for row, _ in fits])
        sums = (block.sum(axis=0, keepdims=True) for block in _scaled(passes(), gains, hop))
        (power,), (peaks,) = _measured(sums, rate, hop)
        fits.append(_fitted(power, peaks, np.any(speaks, axis=0), targets[-1]))
        return cls(np.vstack([gains, fits[-1][0]]), hop, [short for _, short in fits])

    def applied(self, talkers: Audio, first: int) -> Audio:
        """The talkers from sample ``first`` on, and then the mixdown."""
        gains = _per_sample(self.gains, self.hop, first, talkers.shape[1])
        levelled = talkers * gains[:-1]
        return np.vstack([levelled, levelled.sum(axis=0) * gains[-1]])

    def notes(self, names: Sequence[str]) -> list[str]:
        return [
            f"{name} says nothing, so their level was left as it is."
            if np.isnan(short)
            else f"{name} is {short:.1f} LU under the level, or the peaks would have been crushed."
            for name, short in zip(names, self.shortfalls, strict=False)
            if not short < 0.3
        ]


def loudness_of(blocks: Iterator[Audio], rate: int) -> float:
    """In LUFS, of one track that is not silent."""
    return _loudness(_measured(blocks, rate, rate // _FRAMES_PER_SECOND)[0][0])


def limiter_gains(audio: Audio, rate: int) -> Array:
    """For each sample, the gain that keeps every channel's true peaks under the ceiling."""
    hop = rate // _FRAMES_PER_SECOND
    gains = _limited(1, _measured(iter([audio]), rate, hop)[1].max(axis=0))
    return np.asarray(_per_sample(gains[None].round(5), hop, 0, audio.shape[1])[0])


def _measured(blocks: Iterator[Audio], rate: int, hop: int) -> tuple[Array, Array]:
    """Each frame's K-weighted power, and its true peak."""
    import soxr
    from scipy.signal import sosfilt

    factor, weighting = 4 if rate > 40_000 else 8, _k_weighting(rate)

    def measure(chunk: tuple[Audio, int, slice]) -> Array:
        audio, _, own = chunk
        power = frame_energy(sosfilt(weighting, audio)[:, own], hop) / hop
        fine = np.array([soxr.resample(row, 1, factor, "MQ") for row in audio])
        fine = np.abs(fine[:, factor * own.start : factor * own.stop])
        # The resampler leaves out the top of the band, which the samples themselves hold.
        fine[:, ::factor] = np.maximum(fine[:, ::factor], np.abs(audio[:, own]))
        peaks = np.maximum.reduceat(fine, np.arange(0, fine.shape[1], factor * hop), axis=1)
        return np.array([np.sqrt(power), peaks], np.float32)

    chunks = with_margins(blocks, 5 * _FRAMES_PER_SECOND * hop, rate // 10)
    levels, peaks = joined(list(in_threads(measure, chunks)))
    return levels.astype(float) ** 2, peaks


def _k_weighting(rate: int) -> Array:
    """The standard's shelf and high-pass, from the analogue filters that give its coefficients."""
    sections, lift = list[list[float]](), 10 ** (3.99984 / 20)
    for hertz, quality in ((1681.9745, 0.707175), (38.13547, 0.500327)):
        k = np.tan(np.pi * hertz / rate)
        poles = np.array([1 + k / quality + k * k, 2 * (k * k - 1), 1 - k / quality + k * k])
        middle = lift**0.499667 * k / quality
        shelf = np.array([lift + middle + k * k, 2 * (k * k - lift), lift - middle + k * k])
        sections.append([*([1, -2, 1] if sections else shelf / poles[0]), *poles / poles[0]])
    return np.array(sections)


def _ride(power: Array, speaks: Array) -> Array:
    """Gains that bring a person's soft passages up to their usual loudness, and loud ones down.

    Time runs only while they speak. Between their turns nothing is raised.
    """
    from scipy.ndimage import median_filter, uniform_filter1d

    own = np.flatnonzero(speaks)
    count = len(own) // _RIDE_STEP_FRAMES
    if count < _RIDE_STEPS or not power[own].any():
        return np.ones(len(power), np.float32)
    steps = power[own[: count * _RIDE_STEP_FRAMES]].reshape(count, -1).mean(axis=1)
    # A median follows a change at once, and does not answer a loud word or a breath.
    heard = 10 * np.log10(uniform_filter1d(steps, 5).clip(1e-30))
    heard = uniform_filter1d(median_filter(heard, _RIDE_STEPS, mode="reflect"), 5)
    wanted = np.quantile(heard, 0.75) - heard
    wanted = (wanted - wanted.clip(-_RIDE_LEEWAY_DB, _RIDE_LEEWAY_DB)).clip(-_RIDE_DB, _RIDE_DB)
    frames, middles = np.arange(len(power)), own[_RIDE_STEP_FRAMES // 2 :: _RIDE_STEP_FRAMES]
    decibels = np.interp(frames, middles[:count], wanted)
    near = uniform_filter1d(
        running_extreme(1.0 * speaks, _STEP_FRAMES, np.maximum), 2 * _STEP_FRAMES
    )
    return np.asarray(10 ** (np.minimum(decibels, near * decibels) / 20), np.float32)


def _fitted(power: Array, peaks: Array, speaks: Array, target: float) -> tuple[Array, float]:
    """The gain of each frame, and by how much it falls short; NaN for one who never speaks."""
    if not power[speaks].any():
        return _limited(1, peaks), np.nan
    decibels = least = target - 10 * np.log10(power[speaks].mean())
    for _ in range(12):
        gains = _limited(10 ** (decibels / 20), peaks)
        heard = power * gains.astype(float) ** 2
        short = target - max(_loudness(heard), _loudness(heard[speaks]) - _LEAK_LU)
        decibels = min(decibels + short, least + _MOST_LIMITING_DB)
        if abs(short) < 0.03:
            break
    return gains, short


def _limited(gain: float, peaks: Array) -> Array:
    allowed = np.minimum(gain, _CEILING / (peaks + 1e-30)).astype(np.float32)
    held = np.pad(
        running_extreme(allowed, _LIMITER_FRAMES + 1, np.minimum), _LIMITER_FRAMES, "edge"
    )
    width = 2 * _LIMITER_FRAMES + 1
    return np.convolve(held, np.full(width, 1 / width, np.float32), "valid")


def _loudness(power: Array) -> float:
    """In LUFS, over the blocks that pass the absolute gate and the relative one."""
    count = min(_BLOCK_FRAMES, len(power))
    blocks = np.lib.stride_tricks.sliding_window_view(power, count)[::_STEP_FRAMES].mean(axis=1)
    blocks = blocks[blocks >= min(10 ** ((0.691 - 70) / 10), blocks.max())]
    return float(10 * np.log10(blocks[blocks >= blocks.mean() / 10].mean()) - 0.691)


def _scaled(blocks: Iterator[Audio], gains: Array, hop: int) -> Iterator[Audio]:
    return (x * _per_sample(gains, hop, first, x.shape[1]) for first, x in with_starts(blocks))


def _per_sample(gains: Array, hop: int, first: int, samples: int) -> Array:
    frames = (np.arange(first, first + samples) + 0.5) / hop - 0.5
    near = np.arange(max(0, int(frames[0])), min(int(frames[-1]) + 2, gains.shape[1]))
    return np.array([np.interp(frames, near, row[near]) for row in gains], np.float32)
