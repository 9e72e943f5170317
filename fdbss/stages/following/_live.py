"""The spatial mixture a frame at a time, with no look at the future."""

import numpy as np

from fdbss._numerics.algebra import TINY, evenly_spread, shares_of, squared
from fdbss._numerics.spatial import Covariances, mixture_round, normalised, wiener
from fdbss._types import Array, FrameSpectra, Packed
from fdbss.stages.following._directions import Directions

_BANDS_HZ = (4000, 8000)  # each has priors of its own, since sibilants show only in the upper
_DIRECTION_HZ = (150, 7000)  # where delays are measured
_DIRECTION_BINS = 500  # at most, which bounds the time of a step
_MEMORY_SECONDS = 1.8  # of a talker's own speech, so that silence wipes nothing out
_LEVEL_SECONDS = 4  # over which the speech's level is averaged
_FLOOR_DOUBLING_SECONDS = 2  # the fastest that the background is believed to rise
_FAINT = 0.003  # of the speech's power; cells below it teach little
_ABOVE_NOISE = 5  # and those below so many times the background's
_ROUNDS = 2  # a frame
_STEPS = 1  # of the Wiener filter's variances
_PRIOR_FLOOR = 0.002  # lets a silent talker start
_GUESS = 1.5  # added to the prior of the talker whose direction is heard
_DOUBT = 0.3  # the weight with which the others then learn
_NEW_SEAT_KEEPS = 0.02  # of a covariance, when its talker turns up elsewhere
_NEW_SEAT_SECONDS = 0.4  # for which the direction alone then says who speaks
_STALE_MS = 0.025  # a change of direction after which the echoes are all different
_WARM_SECONDS = 1.0  # of speech, that saved covariances are worth
_SPEECH_CLARITY = 0.1  # the mean audibility from which a frame is speech
_SPEAKING_SHARE = 0.2  # of a frame, for a talker to be shown as speaking
_SPEAKING_SECONDS = 0.12  # over which that dies away
_DEAD = 1e-7  # of the loudest channel's power


class LiveMixture:
    """Covariances are updated recursively, and a frame's prior starts from the last frame's."""

    def __init__(self, talkers: int, mics: int, bins: int, bin_hz: float, seconds: float) -> None:
        self._seconds, self._talkers = seconds, talkers
        edges = sorted({0, *(min(bins, round(hertz / bin_hz) + 1) for hertz in _BANDS_HZ)})
        self._bands, self.modelled = list(map(slice, edges, edges[1:])), edges[-1]
        low, high = (round(hertz / bin_hz) for hertz in _DIRECTION_HZ)
        stride = -(-high // _DIRECTION_BINS)
        self._steered = slice(0, min(high, round(0.9 * bins)), stride)
        self._steering = (np.arange(bins)[self._steered] >= low).astype(np.float32)
        self._others = evenly_spread(mics, 4)[1:]
        self._directions = Directions(
            talkers, len(self._others), len(self._steering), stride * bin_hz, seconds
        )
        self._sums = [np.zeros((talkers, mics**2, b.stop - b.start), "f4") for b in self._bands]
        self._priors = np.zeros((len(self._bands), talkers, 1), np.float32)
        self._smooth, self._quiet, self._mean = np.zeros((3, self.modelled))
        self._age, self._settling = 0.0, (0, 0.0)
        self._activity = np.zeros(talkers)

    @property
    def speaking(self) -> Array:
        return self._activity > _SPEAKING_SHARE

    def warm(self, covariances: Packed, delays_ms: Array) -> None:
        """Start from known talkers, with ``covariances`` ``(talkers, M², modelled bins)``."""
        weight = _WARM_SECONDS / self._seconds / np.sqrt(covariances.shape[1])
        for sums, band in zip(self._sums, self._bands, strict=True):
            sums[:] = weight * normalised(covariances[..., band].astype(np.float32))
        self._directions.meet(delays_ms)

    def step(self, frame: Array, scale: float, reference: int) -> Array:
        """Each talker's part, ``(talkers, bins)``, of a ``frame`` that was divided by ``scale``."""
        power = squared(frame[:, : self.modelled])
        by_mic = power.sum(axis=1)
        self._activity *= np.exp(-self._seconds / _SPEAKING_SECONDS)
        live = by_mic > _DEAD * by_mic.max()
        if live.sum() < 2:
            return self._to_one(frame[reference])
        energy = power.sum(axis=0)
        level = self._floor(energy * np.float64(scale) ** 2) / scale**2
        floor = np.minimum(level, 1e20).astype(np.float32) + TINY
        audible = energy / (energy + floor)
        clarity = float(np.square(audible).mean())
        some = self._steered
        cross = (
            frame[self._others, some] * frame[live.argmax(), some].conj() * live[self._others, None]
        )
        direction = self._directions.step(cross, self._steering * audible[some] ** 2)
        if direction:
            talker, moved = direction
            self._settling = (talker, _NEW_SEAT_SECONDS) if np.isinf(moved) else self._settling
            for sums in self._sums:
                sums[talker] *= max(_NEW_SEAT_KEEPS, np.exp(-moved / _STALE_MS))
        if not (known := self._directions.heard > 0).any():
            return self._to_one(frame[reference])
        images = np.empty((self._talkers, frame.shape[1]), np.complex64)
        for index, band in enumerate(self._bands):
            cells = np.ascontiguousarray(frame[:, None, band])
            fit = (index, cells, floor[band], known, direction[0] if direction else None)
            images[:, band] = self._separate(*fit, reference, min(1.0, clarity / _SPEECH_CLARITY))
        self._settling = (self._settling[0], self._settling[1] - self._seconds * bool(direction))
        if clarity > _SPEECH_CLARITY:
            self._activity = np.maximum(self._activity, self._priors[0, :, 0])
        top = squared(images[:, self.modelled // 2 : self.modelled]).sum(axis=1) + TINY
        images[:, self.modelled :] = np.outer(top / top.sum(), frame[reference, self.modelled :])
        return images

    def _separate(
        self,
        band: int,
        cells: FrameSpectra,
        floor: Array,
        known: Array,
        guess: int | None,
        reference: int,
        speech: float,
    ) -> Array:
        sums, allowed = self._sums[band], known[:, None].astype(np.float32)
        model = Covariances.steady(sums)
        priors = self._priors[band].copy()
        trust = np.full_like(priors, 1.0 if guess is None else _DOUBT)
        if guess is not None:
            trust[guess] = 1
            priors[guess] += _GUESS
        # Until it has learnt a new seat, the mixture must take the direction's word for it.
        settling = self._settling[1] > 0 and guess == self._settling[0]
        for _ in range(_ROUNDS):
            priors = (shares_of(priors) + _PRIOR_FLOOR) * allowed
            statistics = mixture_round(cells, model, priors, priors * trust, floor, variances=True)
            priors = shares_of(statistics.shares)
        self._priors[band] = priors
        wanted = np.array([(talker, reference) for talker in range(self._talkers)])
        images = wiener(cells, model, statistics.variances, wanted, steps=_STEPS)[:, 0]
        if settling:
            priors = trust = (trust == 1).astype(np.float32)
            statistics = mixture_round(cells, model, priors + 1e-9, priors, floor)
        evidence = priors**3 * trust * speech * self._seconds
        sums *= np.exp(-evidence / _MEMORY_SECONDS)[..., None]
        sums += speech * statistics.sums
        return images

    def _floor(self, energy: Array) -> Array:
        """The level below which a cell teaches little. A knock barely moves it."""
        self._age += self._seconds
        smoothing = max(self._seconds / self._age, min(1, self._seconds / 0.1))
        self._smooth += (energy - self._smooth) * smoothing
        risen = self._quiet * 2 ** (self._seconds / _FLOOR_DOUBLING_SECONDS)
        self._quiet = np.minimum(np.maximum(risen, 1e-6 * self._mean), self._smooth)
        if self._age < 0.15:
            self._quiet, self._mean = self._smooth.copy(), self._smooth.copy()
        rate = self._seconds / min(self._age, _LEVEL_SECONDS)
        self._mean += (np.minimum(energy, 30 * self._mean + TINY) - self._mean) * rate
        loud = min(1, 100 * energy.sum() / (self._mean.sum() + TINY**2)) * self._mean
        return np.asarray(_FAINT * loud + _ABOVE_NOISE * self._quiet)

    def _to_one(self, spectrum: Array) -> Array:
        """Where nothing can be told, the sound goes to whoever spoke last."""
        images = np.zeros((self._talkers, len(spectrum)), np.complex64)
        images[self._priors[0].argmax()] = spectrum
        return images
