"""Shoebox rooms, by pyroomacoustics' image method."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdbss._errors import FdbssError
from fdbss._types import Array
from fdbss.stages import convolve

SPEED_OF_SOUND = 343.0
MAX_ORDER = 120
SPACING, ABSORPTION = 0.1, 0.8
_WALL_CLEARANCE = 0.05
_CONSTANTS_LOCK = threading.Lock()  # pyroomacoustics has one set for the whole process


@dataclass(frozen=True, eq=False)
class Room:
    """Lengths are in metres, and positions are rows of (x, y, z)."""

    size: Array
    microphones: Array
    talkers: Array
    absorption: float
    order: int
    patterns: Array | None = None  # as in ``rigs``; omnidirectional without

    def __post_init__(self) -> None:
        for what, points in (("microphone", self.microphones), ("talker", self.talkers)):
            if (np.minimum(points, self.size - points) < _WALL_CLEARANCE).any():
                raise FdbssError(
                    f"A {what} falls outside the room. Use a larger room, or a smaller "
                    "distance or spacing."
                )
        if self._distances().min() < _WALL_CLEARANCE:
            raise FdbssError("A talker stands on a microphone. Change the distance or the angles.")

    def delays(self) -> Array:
        """Seconds by which each talker reaches the last microphone after the first."""
        distances = self._distances()
        return np.asarray((distances[:, -1] - distances[:, 0]) / SPEED_OF_SOUND)

    def sample_delays(self, sample_rate: int) -> Array:
        return self.delays() * sample_rate

    def image_model(self, sample_rate: int) -> Any:
        import pyroomacoustics as pra

        room = pra.ShoeBox(
            self.size, fs=sample_rate, materials=pra.Material(self.absorption), max_order=self.order
        )
        for position in self.talkers:
            room.add_source(position)
        room.add_microphone_array(self.microphones.T)
        return room

    def responses(self, sample_rate: int) -> Array:
        """``(talkers, microphones, taps)``."""
        import pyroomacoustics as pra

        room = self.image_model(sample_rate)
        with _CONSTANTS_LOCK:
            threads = pra.constants.get("num_threads")
            pra.constants.set("num_threads", 1)  # the rounding depends on the thread count
            try:
                room.compute_rir()
            finally:
                pra.constants.set("num_threads", threads)
        length = max(len(response) for row in room.rir for response in row)
        padded = [[np.pad(taps, (0, length - len(taps))) for taps in row] for row in room.rir]
        return np.array(padded).swapaxes(0, 1)

    def _distances(self) -> Array:
        return np.asarray(np.linalg.norm(self.talkers[:, None] - self.microphones, axis=2))


class WholeSampleRoom(Room):
    """Every echo lands on one sample, as in simulators that round their delays."""

    def responses(self, sample_rate: int) -> Array:
        model = self.image_model(sample_rate)
        model.image_source_model()
        images = np.array([source.images.T for source in model.sources])
        distances = np.linalg.norm(images[:, None] - self.microphones[:, None], axis=3)
        lags = np.rint(distances / SPEED_OF_SOUND * sample_rate).astype(int)
        responses = np.zeros((*lags.shape[:2], lags.max() + 1))
        for talker, mic in np.ndindex(lags.shape[:2]):
            heights = model.sources[talker].damping[0] / distances[talker, mic]
            np.add.at(responses[talker, mic], lags[talker, mic], heights)
        return responses

    def sample_delays(self, sample_rate: int) -> Array:
        lags = np.rint(self._distances() / SPEED_OF_SOUND * sample_rate)
        return np.asarray(lags[:, -1] - lags[:, 0])


def arrange(
    size: Sequence[float] | Array,
    rng: np.random.Generator,
    *,
    mics: int,
    spacing: float,
    angles: Sequence[float] | Array,
    distance: float | Array,
    absorption: float,
    order: int,
) -> Room:
    """A line of microphones along x, off centre so that no two reflections coincide.

    Angles are in degrees from the first microphone's end of the line; 90 is straight ahead.
    """
    size = np.asarray(size, float)
    centre = size * rng.uniform([0.46, 0.31, 0.43], [0.54, 0.39, 0.51])
    microphones = centre + np.outer((np.arange(mics) - (mics - 1) / 2) * spacing, [1, 0, 0])
    radians = np.radians(angles)
    directions = np.stack([-np.cos(radians), np.sin(radians), np.zeros_like(radians)], axis=1)
    talkers = centre + np.reshape(distance, (-1, 1)) * directions
    return Room(size, microphones, talkers, absorption, order)


def random_angles(rng: np.random.Generator, talkers: int = 2) -> Array:
    """From 20° to 160°, at least 30° apart."""
    slack = 140 - 30 * (talkers - 1)
    return 20 + np.sort(rng.uniform(0, slack, talkers)) + 30 * np.arange(talkers)


def random_size(rng: np.random.Generator) -> Array:
    return rng.uniform([5, 4, 2.6], [7, 6, 3.2])


def random_room(
    rng: np.random.Generator,
    *,
    order: int,
    spacing: float = SPACING,
    absorption: float = ABSORPTION,
) -> Room:
    """As :func:`describe_random_rooms` says."""
    return arrange(
        random_size(rng),
        rng,
        mics=2,
        spacing=spacing,
        angles=random_angles(rng),
        distance=rng.uniform(1, 2, 2),
        absorption=absorption,
        order=order,
    )


def describe_random_rooms(spacing: float, absorption: float) -> str:
    return (
        f"Rooms are 5–7 × 4–6 × 2.6–3.2 m, with walls that absorb {100 * absorption:g} % of the "
        f"energy. Two microphones are {100 * spacing:g} cm apart. Two equally loud talkers stand "
        "1–2 m away, from 20° to 160° and at least 30° apart."
    )


def walls_for(rt60: float, size: Sequence[float] | Array) -> tuple[float, int]:
    """The absorption and reflection order that give a reverberation time, by Sabine's formula."""
    import pyroomacoustics as pra

    try:
        absorption, order = pra.inverse_sabine(rt60, size)
    except ValueError:
        raise FdbssError(
            f"No walls make a room this large as dry as rt60 {rt60}. Raise it, or set order."
        ) from None
    if order > MAX_ORDER:
        raise FdbssError(
            f"rt60 {rt60} needs {order} reflections here, and the limit is {MAX_ORDER}. "
            "Lower it, or use a larger room."
        )
    return float(absorption), int(order)


def hear(responses: Array, signals: Array) -> Array:
    """Each signal at every microphone, ``(talkers, microphones, samples)``."""
    causal = np.concatenate([np.zeros_like(responses), responses], axis=2)
    pairs = zip(causal, signals, strict=True)
    return np.stack([convolve(taps[:, None], signal[None]) for taps, signal in pairs])


def white_noise_in(room: Room, samples: int, sample_rate: int, rng: np.random.Generator) -> Array:
    """The images of equally loud white noise from each talker's place."""
    noise = rng.standard_normal((len(room.talkers), samples))
    return equally_loud(hear(room.responses(sample_rate), noise))


def equally_loud(images: Array) -> Array:
    """Each talker at unit RMS at the first microphone."""
    return np.asarray(images / images[:, :1].std(axis=2, keepdims=True))
