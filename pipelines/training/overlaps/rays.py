"""A quick simulator of people who move and turn, for the source model to learn from.

The direct sound and the first reflections are rays whose delays and gains change with every
sample. The rest of the echo leaves the mouth along a few more rays, each with a noisy tail. The
scenes that choose and score the model come from another simulator, the image method.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from fdbss._numerics.algebra import unit_rows
from fdbss._numerics.loudness import per_sample
from fdbss._scenes.equipment import diffuse_noise
from fdbss._scenes.rigs import with_rig
from fdbss._scenes.rooms import SPEED_OF_SOUND, Room

from ..sounds import colouring

_STEPS_PER_SECOND = 50  # of a path
_OVERSAMPLING = 4
_TAILS = 8
_CROSSOVER_HZ = 1100  # above which mouths and heads are more directional
_RIGS = {"line": 0.42, "head": 0.28, "circle": 0.18, "xy": 0.08, "ms": 0.02, "ambisonic": 0.02}


@dataclass(frozen=True, eq=False)
class Space:
    room: Room
    shadow: float  # how much treble a head between the microphones takes from the far one
    tails: np.ndarray  # (tails, microphones, samples)
    rate: int

    @classmethod
    def random(cls, rate: int, rng: np.random.Generator) -> "Space":
        size = rng.uniform([4, 3.5, 2.4], [9, 8, 3.6])
        centre = size * rng.uniform([0.35, 0.35, 0.25], [0.65, 0.65, 0.5])
        rig = str(rng.choice(list(_RIGS), p=list(_RIGS.values())))
        spacing = rng.uniform(0.2, 0.27) if rig == "head" else 0.03 * 14 ** rng.random()
        line = np.arange(rng.choice([3, 4]) if rig == "circle" else 2) - 0.5
        rt60, surface = 0.1 * 9 ** rng.random() ** 0.8, 2 * size @ np.roll(size, 1)
        absorption = 1 - np.exp(-0.161 * size.prod() / surface / rt60)  # Eyring
        microphones = centre + np.outer(line, [spacing, 0, 0])
        room = with_rig(Room(size, microphones, np.full((1, 3), 0.1), absorption, 1), rig, spacing)

        times = np.arange(round(rt60 * rate)) / rate
        noise = diffuse_noise(room, _TAILS * len(times), rate, rng)
        hertz = fft.rfftfreq(noise.shape[1], 1 / rate)
        white = fft.irfft(fft.rfft(noise) * np.sqrt(hertz + 120), noise.shape[1])
        tails = white.reshape(len(white), _TAILS, -1).swapaxes(0, 1) * 10 ** (-3 * times / rt60)
        tails *= np.clip((times - 0.01) / 0.015, 0, 1)
        energy = 16 * np.pi * (1 - absorption) ** 2 / (surface * absorption) * rng.uniform(0.5, 1.5)
        tails *= np.sqrt(energy) / np.linalg.norm(tails[:, 0])
        return cls(room, rng.uniform(0.4, 0.9) * (rig == "head"), tails.astype("f4"), rate)

    def path(self, samples: int, angle: float, unrest: float, rng: np.random.Generator) -> tuple:
        """Places and the ways faced, ``(steps, 3)`` each. ``unrest`` is in metres."""
        times = np.arange(samples * _STEPS_PER_SECOND // self.rate + 2) / _STEPS_PER_SECOND

        def wander(seconds: float, values: int) -> np.ndarray:
            knots = np.arange(-1, times[-1] / seconds + 2) * seconds
            return CubicSpline(knots, rng.normal(size=(len(knots), values)))(times)

        distance = 0.55 * 4 ** rng.random()
        around, away, up = unrest * wander(rng.uniform(1, 2.5) * (1 + unrest), 3).T / distance
        seat = distance * np.exp(0.3 * np.tanh(2 * away) + 1j * (angle + around))
        height = rng.uniform(0, 0.5) + 0.05 * np.tanh(5 * up)
        places = self.room.microphones.mean(axis=0) + np.c_[seat.real, seat.imag, height]
        places += wander(rng.uniform(0.3, 0.8), 3) * min(unrest, 0.2) * rng.uniform(0, 0.25)
        turn = rng.normal(0, 0.6) + np.tanh(4 * unrest) * rng.random() * wander(1.5, 1)[:, 0]
        facing = -seat / np.abs(seat) * np.exp(1j * turn)
        return places.clip(0.2, self.room.size - 0.2), np.c_[facing.real, facing.imag, 0 * times]

    def hear(self, dry: np.ndarray, path: tuple, rng: np.random.Generator) -> np.ndarray:
        """``(microphones, samples)``, in a colour of its own."""
        (places, facing), room = path, self.room
        hertz = fft.rfftfreq(len(dry), 1 / self.rate)
        spectrum = fft.rfft(dry) * colouring(hertz, rng.uniform(0, 4), rng)
        bass = 1 / (1 + (hertz / _CROSSOVER_HZ) ** 2)
        parts = np.array([bass * spectrum, (1 - bass) * spectrum], np.complex64)
        fine = fft.irfft(parts, _OVERSAMPLING * len(dry))
        fine, focus = fine[0] + 1j * fine[1], np.c_[[0.15, 0.42]] * rng.uniform(0.5, 1.1)

        heard = np.zeros((len(room.microphones), len(dry)), np.float32)
        for flip, wall in [(np.ones(3), np.zeros(3)), *_walls(room.size)]:
            image, loss = flip * places + wall, np.sqrt(1 - room.absorption) ** (flip.min() < 0)
            for mic, ways in enumerate(image - room.microphones[:, None]):
                metres = np.linalg.norm(ways, axis=1)
                ways = ways / metres[:, None]
                gains = (1 - focus * (1 + np.vecdot(ways, flip * facing))) * loss / metres
                if room.patterns is not None:
                    gains *= room.patterns[mic, 0] + ways @ room.patterns[mic, 1:]
                gains *= 1 + np.c_[[0.2, 1]] * self.shadow * ways[:, 0] * (2 * mic - 1)
                heard[mic] += self._along(fine, metres, gains)
        leaving = [
            self._along(fine, 1 - (places - places[0]) @ way, 1 - focus * (1 - facing @ way))
            for way in unit_rows(rng.normal(size=(_TAILS, 3)))
        ]
        echoes = np.einsum("kf,kmf->mf", fft.rfft(leaving), fft.rfft(self.tails, len(dry)))
        return heard + fft.irfft(echoes, len(dry))

    def _along(self, fine: np.ndarray, metres: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """The oversampled bass and treble, as real and imaginary parts, after one ray."""
        samples, lags = len(fine) // _OVERSAMPLING, metres / SPEED_OF_SOUND * self.rate
        hop = self.rate // _STEPS_PER_SECOND
        lag, bass, treble = per_sample(np.vstack([-lags * _OVERSAMPLING, gains]), hop, samples)
        whole = np.floor(lag)
        taps = whole.astype(int) + np.arange(0, len(fine), _OVERSAMPLING)
        early = fine.take(taps, mode="clip")
        early += (fine[1:].take(taps, mode="clip") - early) * (lag - whole)
        return bass * early.real + treble * early.imag


def _walls(size: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """A place's mirror image in each is ``flip * place + wall``."""
    return [(1 - 2 * axis, 2 * far * axis * size) for axis in np.eye(3) for far in (0, 1)]
