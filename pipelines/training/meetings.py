"""Eight-second training examples of conversation, with the turns of real meetings."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from fdbss._chain.speech.features import BANDS, HOP, RATE, log_mels
from fdbss._chain.speech.network import voice_features

from . import acoustics
from .corpora import LEVEL, Voice
from .sounds import Sounds, colouring, unit, whispered

FRAMES = 128
_FRAME = 4 * HOP
SAMPLES = FRAMES * _FRAME
_SECONDS = SAMPLES / RATE
_HERTZ = fft.rfftfreq(SAMPLES, 1 / RATE)
_ROOMS, _SEATS, _SOUNDS = 300, 4, 1500
_REMARK_SECONDS = 0.9  # a shorter turn is often a soft, drawn-out "yeah" or "mm"


@dataclass(frozen=True, eq=False)
class Batch:
    mels: np.ndarray  # (examples, 4 * FRAMES, bands)
    levels: np.ndarray  # (examples, FRAMES, 1)
    voice_features: np.ndarray  # (examples, 2 * FRAMES, channels)
    talkers: np.ndarray  # (examples, FRAMES): how many speak
    changes: np.ndarray  # (examples, FRAMES): whether another person takes the floor about then


def read_turns(files: Iterable[Path]) -> list[np.ndarray]:
    """For each RTTM file, rows of (talker, start, end)."""
    meetings = []
    for path in files:
        rows = np.loadtxt(path, str, usecols=(7, 3, 4), ndmin=2)
        start, length = rows[:, 1:].astype(float).T
        talkers = np.unique(rows[:, 0], return_inverse=True)[1]
        meetings.append(np.column_stack([talkers, start, start + length]))
    return meetings


class Meetings:
    """All who speak in an example share its room, noise, microphone and codec."""

    def __init__(
        self,
        turns: list[np.ndarray],
        voices: list[list[Voice]],
        recorded: list[np.ndarray],
        room_sounds: list[np.ndarray],
        seed: int,
    ) -> None:
        """``voices`` has a list for each corpus. The people of an example are of one corpus."""
        self.turns, self.voices, self.seed = turns, voices, seed
        everyone = [voice for corpus in voices for voice in corpus]
        sounds, rng = Sounds(recorded, everyone, seed), np.random.default_rng(seed)
        self.foregrounds = [sounds.foreground() for _ in range(2 * _SOUNDS)]
        self.backgrounds = [sounds.background() for _ in range(_SOUNDS)]
        self.hisses = [sounds.steady() for _ in range(_SOUNDS // 3)]
        self.restless = [sounds.restless() for _ in range(_SOUNDS)]
        self.restless += [_end_to_end(room_sounds, rng) for _ in range(_SOUNDS)]
        self.rooms = [_seats(rng) for _ in range(_ROOMS)]
        self.colours = [
            colouring(_HERTZ, rng.uniform(0.5, 4), rng).astype("f4") for _ in self.rooms
        ]
        self.devices = [acoustics.device(_HERTZ, rng) for _ in self.rooms]

    def batch(self, step: int, size: int) -> Batch:
        """The seed and the step alone decide it, so a run can resume."""
        rng = np.random.default_rng([self.seed, step])
        return Batch(*map(np.array, zip(*(self._example(rng) for _ in range(size)), strict=True)))

    def _example(self, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        turns, seats = self._some_turns(rng), rng.permutation(_any(self.rooms, rng))
        seats = seats[:, : 1 + (rng.random() < 0.25)]
        corpus = self.voices[rng.choice(3, p=[0.68, 0.15, 0.17])]
        heard, speaks = np.zeros(seats.shape[1:], np.complex64), np.zeros((_SEATS, FRAMES), bool)
        for talker in np.unique(turns[:, 0]).astype(int):
            dry, speaks[talker] = _spoken(_any(corpus, rng), turns[turns[:, 0] == talker, 1:], rng)
            colour = _any(self.colours, rng) ** 0.5 * _gain(rng.normal(0, 3.5))
            heard += seats[talker] * (fft.rfft(dry) * colour)
        if speaks.any() and rng.random() < 0.1:  # someone far off, who does not count
            far = _spoken(_any(corpus, rng), np.array([[0, _SECONDS]]), rng)[0]
            heard += _any(self.rooms, rng)[0, : len(heard)] * fft.rfft(
                far * _gain(rng.uniform(-38, -26))
            )
        heard += seats[-1, ::-1] * fft.rfft(self._other_sounds(speaks.any(axis=0), rng))
        audio = fft.irfft(heard * (_any(self.devices, rng) * _any(self.colours, rng)))
        if rng.random() < 0.06:  # a limiter, or an overdriven input
            audio = np.tanh(audio / (audio.std() * rng.uniform(1.5, 5)))
        if len(audio) == 1 and rng.random() < 0.2:
            audio = acoustics.through_a_codec(audio[0], rng)[None]
        mels, levels = log_mels(audio)
        if rng.random() < 0.2:  # no one band may be relied on
            low = rng.integers(BANDS)
            mels[:, low : low + rng.integers(1, 8)] = mels.mean()
        return mels, levels, voice_features(mels), speaks.sum(axis=0), _changes(speaks)

    def _some_turns(self, rng: np.random.Generator) -> np.ndarray:
        """Mostly a piece of a meeting, at another pace; or nobody, or two who talk at once."""
        kind = rng.random()
        if kind < 0.11:
            return np.array([[0, 0, _SECONDS], [1, 0, _SECONDS]])[: 2 * (kind < 0.04)]
        while True:
            turns = _any(self.turns, rng) * [1, *[rng.uniform(0.75, 1.25)] * 2]
            late = rng.normal(0, 1.5 * (kind > 0.7), 2 * _SEATS)[
                turns[:, :1].astype(int)
            ]  # more overlaps
            turns[:, 1:] = (turns[:, 1:] + late - rng.uniform(0, turns[-1, 2])).clip(0, _SECONDS)
            turns = turns[(turns[:, 2] - turns[:, 1] > 0.15) & (turns[:, 0] < _SEATS)]
            # Long monologues and pauses teach little, so fewer of them are kept.
            if rng.random() < (0.1, 0.45, 1)[min(len(set(turns[:, 0])), 2)]:
                return turns

    def _other_sounds(self, speech: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        def eight_seconds(sounds: list[np.ndarray]) -> np.ndarray:
            sound = _any(sounds, rng).astype("f4")
            return np.roll(np.resize(np.r_[sound, sound[::-1]], SAMPLES), rng.integers(SAMPLES))

        sound = eight_seconds(self.hisses) * _gain(rng.triangular(-55, -22, -7))
        if rng.random() < 0.2:
            sound += eight_seconds(self.backgrounds) * _gain(rng.triangular(-40, -22, -7))
        for _ in range(rng.integers(3)):
            sound += eight_seconds(self.restless) * _gain(rng.triangular(-40, -20, -6))
        if rng.random() < 0.3 or not speech.any():
            other = np.resize(_any(self.foregrounds, rng).astype("f4"), SAMPLES)
            if speech.any() and rng.random() < 0.4:  # for a moment, over the speech
                since = np.arange(FRAMES) - rng.integers(FRAMES)
                when, level = (since >= 0) & (since < rng.integers(4, 40)), rng.uniform(-22, -3)
            else:
                when, level = ~speech, rng.uniform(-22, 3)
            sound += other * np.repeat(when, _FRAME) * _gain(level)
        return sound


def _end_to_end(sounds: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    pieces = [unit(_any(sounds, rng)) * _gain(rng.normal(0, 4)) for _ in range(8)]
    return unit(np.concatenate(pieces)[: SAMPLES // 2]).astype(np.float16)


def _seats(rng: np.random.Generator) -> np.ndarray:
    """``(seats, 2, bins)`` in one room. The microphones are close to mouths, or on the table."""
    rt60, echoes_db = 0.2 * 4.5 ** rng.random(), rng.uniform(*rng.choice([(-30, -8), (-8, 6)]))
    seats = [acoustics.room(SAMPLES, rt60, rng.normal(echoes_db, 2.5), rng) for _ in range(_SEATS)]
    return np.array(seats)


def _spoken(voice: Voice, spans: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The voice in those spans of seconds, and the frames in which it speaks."""
    dry, speaks = np.zeros(SAMPLES, np.float32), np.zeros(FRAMES, bool)
    pace, whispers = np.exp(rng.normal(0, 0.08)), rng.random() < 0.02
    onsets = np.flatnonzero(voice.speech & ~np.roll(voice.speech, 1))
    for start, end in (spans * RATE).astype(int):
        length, remark = end - start, end - start < _REMARK_SECONDS * RATE
        # Free talk strays further in pitch and level than reading does.
        speeds = pace * np.exp(_wandering(length, 0.7, 0.04, rng))
        places = np.cumsum(speeds)
        first = _any(onsets, rng) * HOP if len(onsets) else 0
        piece = voice.samples.take(first + np.arange(int(places[-1]) + 2), mode="wrap")
        piece = _hesitating(piece.astype("f4") / LEVEL, remark, rng)
        piece = np.interp(places, np.arange(len(piece)), piece)
        if whispers:
            piece = whispered(piece, rng) * piece.std()
        decibels = _wandering(length, 0.4, 3, rng) + rng.normal(-3 * remark, 2.5)
        ramp = np.arange(length, dtype="f4")
        fades = np.minimum(np.minimum(ramp / 160, ramp[::-1] / rng.uniform(400, 2400)), 1)
        dry[start:end] = piece * fades * _gain(decibels)
        speaks[round(start / _FRAME) : round(end / _FRAME)] = True
    return dry, speaks


def _hesitating(piece: np.ndarray, remark: bool, rng: np.random.Generator) -> np.ndarray:
    """With some vowels held, as in "uh", or hummed, as in "mm", and some stops for thought."""
    length = len(piece)
    for _ in range(int(rng.random() < 0.5) if remark else rng.poisson(length / RATE / 3)):
        near = 0 if remark else rng.integers(max(length - RATE // 2, 1))
        power = np.add.reduceat(piece[near:][: RATE // 4] ** 2, np.arange(0, 2000, HOP))
        vowel = near + HOP * int(power.argmax())
        held = _held(piece[vowel : vowel + 2400], round(rng.uniform(0.2, 0.6) * RATE))
        if rng.random() < 0.35:
            held = np.convolve(held, np.hanning(41) / 20, "same")
        pause = np.zeros(round(rng.uniform(0, 0.3) * RATE) * (not remark))
        held *= np.minimum(np.arange(len(held))[::-1] / 800, 1) * 0.8
        piece = np.concatenate([piece[:vowel], held, pause, piece[vowel:]])
    return piece[:length]


def _held(vowel: np.ndarray, length: int) -> np.ndarray:
    """Stretched at the same pitch, by overlap-add of the grains that fit best (WSOLA)."""
    grain, vowel = 2 * HOP, np.resize(vowel, 2400)
    held, window, at = np.zeros(length + grain), np.hanning(grain + 1)[:-1], 0
    for start in range(0, length, HOP):
        held[start : start + grain] += vowel[at : at + grain] * window
        due = start * 1200 // length
        following = vowel[at + HOP : at + HOP + grain]
        at = due + int(np.correlate(vowel[due : due + grain + HOP - 1], following).argmax())
    return held[:length]


def _wandering(samples: int, seconds: float, spread: float, rng: np.random.Generator) -> np.ndarray:
    knots = np.arange(0, samples + RATE, seconds * RATE)
    coarse = np.interp(np.arange(0, samples, 32), knots, rng.normal(0, spread, len(knots)))
    return np.repeat(coarse, 32)[:samples]


def _changes(speaks: np.ndarray) -> np.ndarray:
    """The three frames around each at which someone is alone who was not the last to be."""
    alone = np.flatnonzero(speaks.sum(axis=0) == 1)
    changes = np.zeros(FRAMES)
    changes[alone[1:][np.diff(speaks[:, alone].argmax(axis=0)) != 0]] = 1
    return np.convolve(changes, np.ones(3), "same") > 0


def _gain(decibels) -> np.ndarray:
    return np.exp(np.float32(np.log(10) / 20) * np.asarray(decibels, np.float32))


def _any(items, rng: np.random.Generator):
    return items[rng.integers(len(items))]
