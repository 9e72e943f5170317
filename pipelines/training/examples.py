"""Two-second training examples, each with its own voices, room, microphone and noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from fdbss._chain.speech.features import BANDS, HOP, RATE, log_mels

from .acoustics import device, room
from .corpora import LEVEL, Voice
from .sounds import Sounds, colouring, whispered

HOPS = 128
SAMPLES, FRAMES = HOPS * HOP, HOPS // 2
# So many samples are played in that time. A voice at each of the five speeds counts as another
# person, and the two lengths of a speed differ by as little as one person's moods do.
_LENGTHS = ((27000, 27648), (30000, 30720), (32400, 32768), (36000, 36864), (39366, 40000))
SPANS = 2  # over which a voice is to be recognised, in each example
NOBODY = -1
_HERTZ = fft.rfftfreq(SAMPLES, 1 / RATE)
_LEAST_FRAMES = 8  # of a span
_ROOMS, _SOUNDS = 2500, 3000
_HARD_STEP = 7500  # from which most voices pass through two rooms, for more echo and colour


@dataclass(frozen=True, eq=False)
class Batch:
    mels: np.ndarray  # (examples, hops, bands)
    talkers: np.ndarray  # (examples, frames): how many speak
    spans: np.ndarray  # (examples, SPANS, frames), true where one speaks alone
    people: np.ndarray  # (examples, SPANS): who that is


class Examples:
    def __init__(
        self, labelled: list[Voice], unlabelled: list[Voice], recorded: list[np.ndarray], seed: int
    ) -> None:
        self.labelled, self.unlabelled, self.seed = labelled, unlabelled, seed
        weights = np.array([len(voice.samples) for voice in labelled]) ** 0.15
        self.chances = np.cumsum(weights / weights.sum())
        sounds, rng = Sounds(recorded, labelled + unlabelled, seed), np.random.default_rng(seed)
        self.foregrounds = [sounds.foreground() for _ in range(_SOUNDS)]
        self.rooms = [room(SAMPLES, 0.15 * 6 ** rng.random(), None, rng) for _ in range(_ROOMS)]
        self.colours = [colouring(_HERTZ, rng.uniform(1, 5), rng).astype("f4") for _ in self.rooms]
        self.devices = [device(_HERTZ, rng) for _ in range(_ROOMS // 5)]
        steady = (fft.rfft(_piece(sounds.background(), rng)) for _ in range(_SOUNDS // 2))
        self.backgrounds = [self._in_a_room(spectrum, 2, 0, rng) for spectrum in steady]

    @property
    def people(self) -> int:
        return len(self.labelled) * len(_LENGTHS)

    def batch(self, step: int, size: int) -> Batch:
        """The seed and the step alone decide it, so a run can resume."""
        rng = np.random.default_rng([self.seed, step])
        parts = zip(*(self._example(step >= _HARD_STEP, rng) for _ in range(size)), strict=True)
        return Batch(*map(np.array, parts))

    def _example(self, hard: bool, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        mics, turns = 1 + (rng.random() < 0.4), _turns(rng)
        heard = np.zeros((mics, len(_HERTZ)), np.complex64)
        speaks, people = np.zeros((2, FRAMES), bool), [NOBODY, NOBODY]
        for talker, turn in enumerate(turns):
            spectrum, speaks[talker], people[talker] = self._talker(turn, rng)
            if hard and rng.random() < 0.6:
                spectrum = self._in_a_room(spectrum, 1, 0, rng)[0]
            heard += self._in_a_room(spectrum, mics, rng.normal(0, 3.5), rng)
        if (0, HOPS) in turns and rng.random() < 0.1:  # someone far off, who does not count
            far = self._talker((0, HOPS), rng)[0]
            heard += self._in_a_room(far, mics, rng.uniform(-32, -20), rng)
        if len(turns) == 0 or rng.random() < 0.12:
            sound = _piece(_any(self.foregrounds, rng), rng)
            if turns and rng.random() < 0.6:  # in the pauses only, and then as loud as the speech
                sound *= np.repeat(1 - np.max([_gate(*turn) for turn in turns], axis=0), HOP)
                level = rng.uniform(-12, 3)
            else:
                level = rng.uniform(-22, -6) if turns else rng.uniform(-30, 0)
            heard += self._in_a_room(fft.rfft(sound), mics, level, rng)
        heard += _any(self.backgrounds, rng)[:mics] * 10 ** (rng.triangular(-55, -28, -2) / 20)
        mels = log_mels(fft.irfft(heard * _any(self.devices, rng)))[0]
        if rng.random() < 0.3:  # no one band may be relied on
            low = rng.integers(BANDS)
            mels[:, low : low + rng.integers(1, 8)] = mels.mean()
        return mels, speaks.sum(axis=0), *_spans(speaks, people, rng)

    def _talker(self, turn: tuple[int, int], rng: np.random.Generator) -> tuple:
        """Their spectrum, the frames in which they speak, and who they are."""
        pace = rng.integers(len(_LENGTHS))
        if rng.random() < (0.06 if turn == (0, HOPS) else 0.2):
            voice, person = _any(self.unlabelled, rng), NOBODY
        else:
            number = min(np.searchsorted(self.chances, rng.random()), len(self.labelled) - 1)
            voice, person = self.labelled[number], number * len(_LENGTHS) + pace
        length, start = _any(_LENGTHS[pace], rng), rng.integers(len(voice.samples))
        samples = _wrapped(voice.samples, start, length) / LEVEL
        middles = (start + np.arange(HOPS) * length // HOPS) // HOP
        speech = voice.speech.take(middles, mode="wrap")
        if rng.random() < 0.04:
            samples = whispered(samples, rng) * samples.std()
        gate = _gate(*turn)
        if not gate.all():
            samples *= np.interp(np.arange(length) * HOPS / length, np.arange(HOPS), gate)
        spectrum = np.zeros(len(_HERTZ), np.complex64)  # a spectrum of another length is resampled
        spectrum[: length // 2 + 1] = fft.rfft(samples)[: len(spectrum)]
        return spectrum, (speech * gate)[::2] > 0, person

    def _in_a_room(
        self, spectrum: np.ndarray, mics: int, decibels: float, rng: np.random.Generator
    ) -> np.ndarray:
        coloured = spectrum * (_any(self.colours, rng) * np.float32(10 ** (decibels / 20)))
        return _any(self.rooms, rng)[:mics] * coloured


def _turns(rng: np.random.Generator) -> list[tuple[int, int]]:
    """For each talker, their first and last hop."""
    edge, remark = rng.integers(24, HOPS - 24), rng.integers(14, 40)
    kinds = {
        ((0, HOPS),): 0.52,
        ((0, edge), (edge + rng.integers(-40, 16), HOPS)): 0.14,
        ((0, HOPS), (0, HOPS)): 0.07,
        ((0, HOPS), (edge - remark // 2, edge + remark)): 0.05,
        ((edge - remark // 2, edge + remark // 2),): 0.05,
        ((0, edge) if rng.random() < 0.5 else (edge, HOPS),): 0.06,
        (): 0.11,
    }
    return list(list(kinds)[rng.choice(len(kinds), p=list(kinds.values()))])


def _spans(speaks: np.ndarray, people: list[int], rng: np.random.Generator) -> tuple:
    """One for each of two talkers, or else a long and a short one of the same."""
    alone, talkers = speaks & ~speaks[::-1], [0, int(speaks[1].any())]
    spans = alone[talkers]
    if talkers[1] == 0:
        for span, frames in zip(spans, rng.integers([32, 14], [FRAMES, 36]), strict=True):
            start = rng.integers(FRAMES - frames + 1)
            span[:start] = span[start + frames :] = False
    return spans, np.where(spans.sum(axis=1) >= _LEAST_FRAMES, np.take(people, talkers), NOBODY)


def _gate(first: int, last: int) -> np.ndarray:
    return ((np.arange(HOPS) >= first) & (np.arange(HOPS) < last)).astype(np.float32)


def _wrapped(samples: np.ndarray, start: int, length: int) -> np.ndarray:
    piece = samples[start : start + length]
    if len(piece) < length:
        piece = np.concatenate([piece, np.resize(samples[:length], length - len(piece))])
    return piece.astype(np.float32)


def _piece(sound: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _wrapped(sound, rng.integers(len(sound) - SAMPLES), SAMPLES)


def _any(items: Sequence, rng: np.random.Generator):
    return items[rng.integers(len(items))]
