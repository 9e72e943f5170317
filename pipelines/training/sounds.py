"""Sound that is not speech, and whispers, which are. All but the recorded effects is synthetic."""

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soxr
from scipy import fft
from scipy.signal import lfilter

from fdbss._chain.speech.features import HOP, RATE
from fdbss.stages import istft, stft

from .corpora import Voice, read_mono

SAMPLES = 4 * RATE
_TIMES = np.arange(SAMPLES) / RATE
_HERTZ = fft.rfftfreq(SAMPLES, 1 / RATE)


def recorded_sounds(folders: Iterable[Path]) -> list[np.ndarray]:
    """Every sound file in the folders, and every sample of every SoundFont there."""
    sounds = []
    for path in sorted(path for folder in folders for path in folder.rglob("*")):
        if path.suffix == ".sf2" and not path.is_symlink():
            sounds += _soundfont_samples(path.read_bytes())
        elif path.suffix in (".flac", ".ogg", ".wav"):
            sounds.append(read_mono(path))
    return [unit(sound) for sound in sounds if len(sound) > RATE // 20 and sound.any()]


class Sounds:
    """Each method makes four seconds of one kind."""

    def __init__(self, recorded: list[np.ndarray], voices: list[Voice], seed: int) -> None:
        self.recorded, self.voices, self.rng = recorded, voices, np.random.default_rng(seed)

    def background(self) -> np.ndarray:
        """What may go on behind speech."""
        return self._one_of(self.hiss, self.hiss, self.crowd, self.music, self.clatter)

    def steady(self) -> np.ndarray:
        """What any room has."""
        return self._one_of(self.hiss)

    def foreground(self) -> np.ndarray:
        """What may be mistaken for it."""
        kinds = self.music, self.music, self.tune, self.crowd, self.crowd, self.clatter
        return self._one_of(*kinds, self.laughter, self.coughs, self.hiss)

    def restless(self) -> np.ndarray:
        """What people sound like while they do not speak."""
        return self._one_of(self.breaths, self.rustling, self.rustling, self.clatter)

    def breaths(self) -> np.ndarray:
        rng, mix = self.rng, np.zeros(SAMPLES)
        for middle in rng.uniform(0, 4, rng.integers(1, 4)):
            swell = np.exp(-(((_TIMES - middle) / rng.uniform(0.06, 0.35)) ** 2))
            mix += unit(self._through_a_throat(rng.normal(size=SAMPLES), rng.uniform(1, 6))) * swell
        return mix

    def rustling(self) -> np.ndarray:
        """Paper, clothes, pens and chairs: noises of several colours that come and go unevenly."""
        rng, mix = self.rng, np.zeros(SAMPLES)
        for _ in range(rng.integers(1, 5)):
            knots = round(4 * 2 ** rng.uniform(1.5, 6))
            swell = np.interp(_TIMES, np.linspace(0, 4, knots), rng.normal(size=knots))
            gains = (_HERTZ + 50) ** rng.uniform(-1.5, 0.3) * colouring(_HERTZ, 9, rng)
            mix += unit(self._noise(gains) * np.exp(swell * rng.uniform(0.5, 2))) * rng.random()
        return mix

    def hiss(self) -> np.ndarray:
        """Steady, swelling or with a hum."""
        rng = self.rng
        gains = (_HERTZ + 50) ** rng.uniform(-1, 0.2) * colouring(_HERTZ, 5, rng)
        swell = np.exp(np.interp(_TIMES, np.arange(9) / 2, rng.normal(size=9)) * rng.random() ** 4)
        hum = self._harmonics(np.full(SAMPLES, rng.uniform(48, 130))) * (rng.random() < 0.15)
        return unit(self._noise(gains) * swell) + rng.random() * hum

    def music(self) -> np.ndarray:
        """One to five sampled instruments on one beat."""
        rng, mix = self.rng, np.zeros(SAMPLES)
        beat = rng.uniform(0.1, 0.4)
        for _ in range(rng.integers(1, 6)):
            sample, length = self._recorded(), beat * rng.choice([1, 1, 2, 4, 8])
            level, held = rng.uniform(0.2, 1), round(length * rng.uniform(0.6, 2) * RATE)
            for start in np.arange(0, 4, length):
                for semitones in rng.integers(-9, 8, rng.choice([0, 1, 1, 1, 1, 3])):
                    note = _played(sample, 2 ** (semitones / 12), held)
                    _add(mix, level * note * np.minimum(np.arange(len(note))[::-1] / 400, 1), start)
        return mix

    def tune(self) -> np.ndarray:
        """One to three synthesised lines, as ring tones and jingles have."""
        rng, mix = self.rng, np.zeros(SAMPLES)
        for _ in range(rng.integers(1, 4)):
            note, since = np.divmod(_TIMES, rng.uniform(0.12, 0.9))
            pitches = 110 * 2 ** (rng.uniform(0, 2.5) + rng.integers(-7, 8, 40) / 12)
            vibrato = 1 + 0.02 * rng.random() ** 3 * np.sin(2 * np.pi * rng.uniform(4, 7) * _TIMES)
            shape = np.minimum(since / rng.uniform(0.003, 0.06), 1)
            shape *= np.exp(-since * 12 * rng.random() ** 2)
            mix += (
                rng.uniform(0.3, 1) * shape * self._harmonics(pitches[note.astype(int)] * vibrato)
            )
        return mix

    def crowd(self) -> np.ndarray:
        """Many people far away, with dishes and perhaps music."""
        rng = self.rng
        babble = unit(sum(self._speech() * rng.uniform(0.4, 1) for _ in range(rng.integers(7, 25))))
        tail = rng.normal(size=SAMPLES) * 10 ** (-3 * _TIMES / rng.uniform(0.3, 1.2))
        mix = unit(fft.irfft(fft.rfft(babble) * fft.rfft(tail)))
        return (
            mix + rng.random() ** 2 * unit(self.clatter()) + rng.random() ** 4 * unit(self.music())
        )

    def clatter(self) -> np.ndarray:
        """Recorded effects at random times, whole or cut to a knock."""
        rng, mix = self.rng, np.zeros(SAMPLES)
        for start in rng.uniform(-0.5, 3.8, rng.integers(2, 12)).clip(0):
            sound = _played(self._recorded(), 2 ** rng.uniform(-0.7, 1), SAMPLES)
            decay = np.exp(-_TIMES[: len(sound)] * rng.choice([0, 10, 40]))
            _add(mix, sound * decay * rng.uniform(0.1, 1), start)
        return mix

    def laughter(self) -> np.ndarray:
        """Bouts of one breathy vowel, about five times a second, falling in pitch and level."""
        rng = self.rng
        since = (_TIMES + rng.random()) % rng.uniform(1, 3)
        beats = np.cumsum(rng.uniform(4, 6.5) * (1 - 0.06 * since)) / RATE % 1
        pulse = np.sin(np.pi * np.minimum(beats / rng.uniform(0.3, 0.65), 1)) ** rng.uniform(0.5, 2)
        pitch = rng.uniform(140, 480) * np.exp(
            -rng.uniform(0, 0.3) * since - 0.3 * rng.random() * beats
        )
        voiced = unit(self._buzz(pitch) * np.nan_to_num(pulse)) * rng.choice([0.1, 1, 1, 1])
        breath = rng.normal(size=SAMPLES) * (0.3 + np.roll(np.nan_to_num(pulse), -600))
        source = voiced + rng.uniform(0.05, 0.5) * breath
        return self._through_a_throat(source * np.exp(-rng.uniform(0.2, 1.2) * since))

    def coughs(self) -> np.ndarray:
        """Sudden bursts of breath, some with a short voiced end."""
        rng, mix = self.rng, np.zeros(SAMPLES)
        for start in np.cumsum(rng.uniform(0.25, 1.1, 8)) - 0.25:
            burst = rng.normal(size=SAMPLES) * np.exp(-_TIMES / rng.uniform(0.04, 0.14))
            end = np.exp(-(((_TIMES - rng.uniform(0.03, 0.25)) / 0.035) ** 2))
            pitch = rng.uniform(150, 400) * np.exp(-_TIMES.clip(0, 0.5))
            _add(mix, burst + rng.random() ** 2 * end * self._buzz(pitch), start)
        return self._through_a_throat(mix, rng.uniform(1.5, 5))

    def _one_of(self, *kinds) -> np.ndarray:
        return unit(kinds[self.rng.integers(len(kinds))]()).astype(np.float16)

    def _recorded(self) -> np.ndarray:
        return self.recorded[self.rng.integers(len(self.recorded))]

    def _speech(self) -> np.ndarray:
        samples = self.voices[self.rng.integers(len(self.voices))].samples
        start = self.rng.integers(len(samples))
        return samples.take(np.arange(start, start + SAMPLES), mode="wrap").astype(np.float32)

    def _noise(self, gains: np.ndarray) -> np.ndarray:
        return fft.irfft(fft.rfft(self.rng.normal(size=SAMPLES)) * gains)

    def _harmonics(self, pitch: np.ndarray) -> np.ndarray:
        rng, numbers = self.rng, np.arange(1, min(self.rng.integers(2, 25), 7800 / pitch.max()))
        gains = numbers ** -rng.uniform(0.5, 2) * np.exp(rng.normal(0, rng.random(), len(numbers)))
        cycle = gains @ np.sin(np.outer(numbers, np.arange(2048) * np.pi / 1024))
        return unit(cycle[(np.cumsum(pitch) / RATE % 1 * 2048).astype(int)])

    def _buzz(self, pitch: np.ndarray) -> np.ndarray:
        """A rough glottal source."""
        jitter = np.interp(_TIMES, _TIMES[::80], self.rng.normal(1, 0.02, SAMPLES // 80))
        return unit(np.cumsum(pitch * jitter) / RATE % 1 - 0.5)

    def _through_a_throat(self, source: np.ndarray, damping: float = 1) -> np.ndarray:
        formants = self.rng.uniform([450, 1000, 2300, 3300], [950, 1900, 3000, 4300])
        for hertz, width in zip(formants, damping * np.array([130, 150, 220, 300]), strict=True):
            pole = np.exp((2j * hertz - width) * np.pi / RATE)
            source = lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], source)
        return lfilter([1, -self.rng.random()], [1], source)


def whispered(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The same words with noise in place of the voice, and less of the first formant."""
    window = 2 * HOP
    spectra = stft(np.array([samples, rng.normal(size=len(samples))], np.float32), window, HOP // 2)
    lags = fft.irfft(np.abs(spectra[:, 0]), axis=0)
    apart = np.minimum(np.arange(window), window - np.arange(window))[:, None]
    envelope = np.abs(fft.rfft(lags * np.exp(-((apart / rng.uniform(18, 32)) ** 2)), axis=0))
    hertz = fft.rfftfreq(window, 1 / RATE)[:, None] + 1
    envelope /= 1 + (rng.uniform(0, 900) / hertz) ** 2
    return unit(istft((envelope * spectra[:, 1])[:, None], HOP // 2, len(samples))[0])


def colouring(hertz: np.ndarray, decibels: float, rng: np.random.Generator) -> np.ndarray:
    """A random smooth gain with about that deviation: a tilt, and peaks and dips on it."""
    pitch = np.log1p(hertz / 500) / np.log1p(8000 / 500)
    knots = rng.integers(4, 14)
    ripple = np.interp(pitch, np.linspace(0, 1, knots), rng.normal(0, decibels, knots))
    return 10 ** ((ripple + rng.normal(0, 2 * decibels) * (pitch - 0.4)) / 20)


def unit(samples: np.ndarray) -> np.ndarray:
    return samples / (np.sqrt(np.mean(samples**2)) + 1e-9)


def _played(sample: np.ndarray, speed: float, longest: int) -> np.ndarray:
    places = np.arange(min(int((len(sample) - 1) / speed), longest)) * speed
    return np.interp(places, np.arange(len(sample)), sample)


def _add(mix: np.ndarray, sound: np.ndarray, seconds: float) -> None:
    room = mix[round(seconds * RATE) :][: len(sound)]
    room += sound[: len(room)]


def _soundfont_samples(data: bytes) -> list[np.ndarray]:
    """A SoundFont holds all its samples in one chunk, and their bounds in its last."""
    pool, headers = data.index(b"smpl") + 8, data.rindex(b"shdr") + 8
    (size,) = struct.unpack_from("<I", data, headers - 4)
    samples = []
    for start, end, rate in struct.iter_unpack("<20xII8xI6x", data[headers : headers + size - 46]):
        pcm = np.frombuffer(data, "<i2", end - start, pool + 2 * start)
        samples.append(soxr.resample(pcm.astype(np.float32), rate, RATE))
    return samples
