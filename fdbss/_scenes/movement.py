"""Talkers who move, and how the microphones hear them."""

from collections.abc import Sequence

import numpy as np

from fdbss._numerics.windows import SINE, windows
from fdbss._scenes.rooms import SPEED_OF_SOUND, Room
from fdbss._types import Array

MOVEMENTS = ("still", "sway", "reseat", "walk", "swap", "cross", "roam", "nudge")
STEP_SECONDS = 0.25  # between the places of a path
_SWAY_METRES, _SWAY_SECONDS = (0.03, 0.03, 0.012), 1.2
_RESEAT_DEGREES, _WALK_DEGREES, _WALK_SECONDS = 28, 60, 30
_SWAP_SECONDS, _BEHIND = 3, 1.4
_ROAM_RADIANS, _ROAM_SECONDS = 1.5, 2.5
_WALL_CLEARANCE = 0.1
_EXACT_IMAGES, _SAMPLED_IMAGES = 1500, 6000
_OVERSAMPLING = 16
_LOWEST_HZ = 20


def paths(room: Room, movement: str, seconds: float, rng: np.random.Generator) -> Array:
    """``(talkers, steps, 3)``. In ``reseat`` and ``walk``, nobody crosses another."""
    times = np.arange(int(seconds / STEP_SECONDS) + 2) * STEP_SECONDS
    centre = room.microphones.mean(axis=0)
    seats = (room.talkers - centre) @ [-1, 1j, 0]
    angles = np.angle(seats)
    gaps = np.abs(angles[:, None] - angles) + np.pi * np.eye(len(angles))
    nearest = gaps.argmin(axis=1)
    # Towards the nearest other talker, but by no more than a third of the way.
    inwards = np.where(angles[nearest] < angles, -1, 1)
    leeway = gaps.min(axis=1) / 3
    moved = np.tile(seats[:, None], len(times))
    if movement == "reseat":
        turn = inwards * np.minimum(np.radians(_RESEAT_DEGREES), leeway)
        other = seats * np.exp(1j * turn) * rng.uniform(0.8, 1.15, len(seats))
        later = times > seconds * rng.uniform(1 / 3, 2 / 3, (len(seats), 1))
        moved = np.where(later, other[:, None], moved)
    if movement == "walk":
        reach = min(np.radians(_WALK_DEGREES / 2), leeway[0])
        moved[0] *= np.exp(1j * reach * np.sin(2 * np.pi * times / _WALK_SECONDS))
    if movement == "swap" and len(seats) > 1:  # the first goes round behind the second
        gone = np.clip((times - seconds * rng.uniform(0.4, 0.6)) / _SWAP_SECONDS, 0, 1)
        moved[:2] *= np.exp(1j * np.outer([1, -1], gone) * (angles[1] - angles[0]))
        moved[0] *= _BEHIND ** np.sin(np.pi * gone)
    if movement == "cross":  # as far beyond the nearest talker as they started before them
        span = (angles[nearest[0]] - angles[0]) * (1 - np.cos(2 * np.pi * times / _WALK_SECONDS))
        moved[0] *= _BEHIND * np.exp(1j * span)
    if movement == "roam":
        wander = _wander(times, seconds, _ROAM_SECONDS, [_ROAM_RADIANS, 0.15], len(seats), rng)
        moved *= np.exp(wander @ [1j, 1])
    heights = np.broadcast_to(room.talkers[:, 2:] - centre[2], moved.shape)
    places = centre + np.stack([-moved.real, moved.imag, heights], axis=2)
    if movement in ("sway", "swap", "cross", "nudge"):
        places += _wander(times, seconds, _SWAY_SECONDS, _SWAY_METRES, len(seats), rng)
    return np.asarray(np.clip(places, _WALL_CLEARANCE, room.size - _WALL_CLEARANCE))


def _wander(
    times: Array,
    seconds: float,
    pace: float,
    spreads: Sequence[float],
    talkers: int,
    rng: np.random.Generator,
) -> Array:
    """``(talkers, times, spreads)``: smooth, and turning about every ``pace`` seconds."""
    knots = np.arange(-3, seconds / pace + 4) * pace
    blur = np.exp(-0.5 * ((times[:, None] - knots) / pace) ** 2)
    blur /= np.linalg.norm(blur, axis=1, keepdims=True)
    return np.asarray(blur @ rng.normal(0, spreads, (talkers, len(knots), len(spreads))))


class MirrorImages:
    """The image method for a source anywhere in one room, quick enough to run at every step.

    The nearest images are exact. A random sample stands in for the rest, with their energy.
    """

    def __init__(self, room: Room, sample_rate: int, rng: np.random.Generator) -> None:
        self._room, self._rate = room, sample_rate
        cells = np.mgrid[(slice(-room.order, room.order + 1),) * 3].reshape(3, -1).T
        cells = cells[np.abs(cells).sum(axis=1) <= room.order]
        gains = (1 - room.absorption) ** (np.abs(cells).sum(axis=1) / 2)
        distances = np.linalg.norm(cells * room.size, axis=1)
        chance = np.ones(len(cells))
        # Many are equally far, and NumPy's default sort breaks ties differently on each processor.
        if len(late := np.argsort(distances, kind="stable")[_EXACT_IMAGES:]) > _SAMPLED_IMAGES:
            loudness = gains[late] / distances[late] ** 2 + 1e-30
            chance[late] = np.minimum(1, _SAMPLED_IMAGES * loudness / loudness.sum())
            gains[late] *= rng.choice([-1, 1], len(late))
        kept = rng.random(len(cells)) < chance
        self._cells, self._gains = cells[kept], gains[kept] / np.sqrt(chance[kept])
        farthest = distances[kept].max() + 2 * np.linalg.norm(room.size)
        self.length = 256 * (int(farthest / SPEED_OF_SOUND * sample_rate) // 256 + 2)

    def responses(self, place: Array, rig: Room | None = None) -> Array:
        """``(microphones, length)``, at the room's own microphones or those of ``rig``."""
        from scipy import fft  # which stays in single precision

        rig = rig or self._room
        size, fine = self._room.size, _OVERSAMPLING * self.length
        images = self._cells * size + np.where(self._cells % 2, size - place, place)
        rows = []
        for mic, ways in enumerate(images - rig.microphones[:, None]):
            distance = np.linalg.norm(ways, axis=1)
            past, tap = np.modf(distance / SPEED_OF_SOUND * self._rate * _OVERSAMPLING)
            taps, gains = np.concatenate([tap, tap + 1]).astype(int), self._gains / distance
            if rig.patterns is not None:
                gains *= rig.patterns[mic, 0] + ways @ rig.patterns[mic, 1:] / distance
            weights = np.concatenate([gains - gains * past, gains * past])
            rows.append(np.bincount(taps, weights, fine))
        spectra = fft.rfft(np.array(rows, np.float32))[:, : self.length // 2 + 1]
        return np.asarray(fft.irfft(spectra))

    def hear(self, signal: Array, path: Array, rig: Room | None = None) -> Array:
        """``(microphones, samples)``, crossfading from each place of the path to the next."""
        from scipy.signal import butter, fftconvolve, sosfilt

        hop = round(STEP_SECONDS * self._rate)
        fade = windows(2 * hop, hop, SINE)[0] ** 2
        # These echoes all have one sign, so they would raise a voice's rumble above its speech.
        signal = sosfilt(butter(4, _LOWEST_HZ, "high", fs=self._rate, output="sos"), signal)
        padded = np.pad(signal, (hop, 4 * hop))
        heard = np.zeros((len(self._room.microphones), len(padded) + self.length))
        responses, last = np.empty(0), np.full(3, np.nan)
        for start, place in zip(range(0, len(signal) + hop, hop), path, strict=False):
            chunk = padded[start : start + 2 * hop] * fade
            if not chunk.any():
                continue
            if (place != last).any():
                responses, last = self.responses(place, rig), place
            ringing = fftconvolve(chunk[None], responses, axes=1)
            heard[:, start : start + ringing.shape[1]] += ringing
        return heard[:, hop : hop + len(signal)]
