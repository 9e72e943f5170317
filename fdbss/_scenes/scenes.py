"""Scenes: a mixture together with each talker's true image."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._errors import FdbssError, require_number
from fdbss._io.finding import AUDIO_SUFFIXES
from fdbss._io.writing import write_audio
from fdbss._recording import MAX_CHANNELS, checked_rate
from fdbss._scenes import rooms
from fdbss._scenes.voices import choose_voices, describe_voices, find_voices, read_voices
from fdbss._types import Array, Paths

GEOMETRY_FILE = "scene.json"
MAX_SEED = 2**32 - 1
_DEFAULT_RT60 = 0.25
_PEAK = 0.7


@dataclass(frozen=True, eq=False)
class Scene:
    """``images``, ``(talkers, channels, samples)``, sum to ``mixture``, ``(channels, samples)``.

    ``geometry`` is what ``scene.json`` holds: the room, the positions, ``delays_ms`` and voices.
    """

    mixture: Array
    images: Array
    sample_rate: int
    geometry: dict[str, Any]


def simulate(
    speech: Paths = (),
    *,
    room: Sequence[float] = (6, 5, 3),
    rt60: float | None = None,
    order: int | None = None,
    absorption: float | None = None,
    mics: int = 2,
    spacing: float = 0.1,
    angles: Sequence[float] = (50, 120),
    distance: float = 1.5,
    duration: float = 10,
    sample_rate: int = 16000,
    seed: int = 0,
) -> Scene:
    """Place equally loud talkers in a shoebox room, in front of a line of microphones.

    Args:
        speech: Clean speech files or folders of them. By default, two synthetic voices.
        room: Width, depth and height in metres.
        rt60: Reverberation time in seconds; 0.25 unless ``order`` is given.
        order: Reflection order, in place of ``rt60``.
        absorption: The walls' energy absorption, with ``order``; 0.8 by default.
        mics: How many microphones.
        spacing: Metres between neighbouring microphones.
        angles: One per talker, in degrees from the first microphone's end of the line.
        distance: Metres from the middle of the line to each talker.
        duration: In seconds.
        sample_rate: In Hz.
        seed: Picks the voices, where in them to start, and the exact place of the microphones.
    """
    if np.shape(room) != (3,) or np.ndim(angles) != 1 or len(angles) == 0:
        raise FdbssError("room takes three lengths in metres, and angles one number per talker.")
    for name, values, low, high in (
        ("room", room, 1, 100),
        ("angles", angles, -360, 360),
        ("spacing", [spacing], 0.001, 100),
        ("distance", [distance], 0.1, 100),
        ("duration", [duration], 0.5, 3600),
    ):
        for value in values:
            require_number(name, value, low, high)
    require_number("mics", mics, 2, MAX_CHANNELS, whole=True)
    require_number("seed", seed, 0, MAX_SEED, whole=True)
    sample_rate = checked_rate(sample_rate)
    files = find_voices(speech, len(angles))
    absorption, order = _walls(room, rt60, order, absorption)
    rng = np.random.default_rng(seed)
    placed = rooms.arrange(
        room,
        rng,
        mics=mics,
        spacing=spacing,
        angles=angles,
        distance=distance,
        absorption=absorption,
        order=order,
    )
    scene = scene_in(placed, files, rng, duration=duration, sample_rate=sample_rate)
    scene.geometry.update(angles_degrees=[float(angle) for angle in angles], seed=int(seed))
    return scene


def scene_in(
    room: rooms.Room,
    files: Sequence[Path],
    rng: np.random.Generator,
    *,
    duration: float = 10,
    sample_rate: int = 16000,
) -> Scene:
    voices = choose_voices(files, len(room.talkers), rng)
    signals = read_voices(voices, duration, sample_rate, rng)
    images = rooms.equally_loud(rooms.hear(room.responses(sample_rate), signals))
    images *= _PEAK / max(np.abs(images).max(), np.abs(images.sum(axis=0)).max())
    geometry = {
        "room_m": room.size.tolist(),
        "microphones_m": room.microphones.tolist(),
        "talkers_m": room.talkers.tolist(),
        "absorption": float(room.absorption),
        "order": int(room.order),
        "delays_ms": (1000 * room.delays()).tolist(),
        "voices": describe_voices(voices),
        "sample_rate": sample_rate,
    }
    return Scene(images.sum(axis=0), images, sample_rate, geometry)


def scene_files(folder: Path, talkers: int) -> list[Path]:
    """The mixture, the images and the geometry, as :func:`write_scene` names them."""
    images = [f"image_{number}.wav" for number in range(1, talkers + 1)]
    return [folder / name for name in ("mix.wav", *images, GEOMETRY_FILE)]


def write_scene(scene: Scene, folder: Path) -> None:
    *audio_paths, geometry_path = scene_files(folder, len(scene.images))
    for path, audio in zip(audio_paths, [scene.mixture, *scene.images], strict=True):
        write_audio(path, audio, scene.sample_rate)
    geometry_path.write_text(json.dumps(scene.geometry, indent=2) + "\n")


def find_scene(folder: Path) -> tuple[Path | None, list[Path]]:
    """A folder's ``mix.*`` and its ``image_1.*``, ``image_2.*`` and so on, as far as they exist."""
    audio = {p.stem: p for p in sorted(folder.iterdir()) if p.suffix.lower() in AUDIO_SUFFIXES}
    images: list[Path] = []
    while (name := f"image_{len(images) + 1}") in audio:
        images.append(audio[name])
    return audio.get("mix"), images


def _walls(
    size: Sequence[float], rt60: float | None, order: int | None, absorption: float | None
) -> tuple[float, int]:
    if order is None:
        if absorption is not None:
            raise FdbssError("absorption goes with order; with rt60 it is worked out for you.")
        rt60 = _DEFAULT_RT60 if rt60 is None else rt60
        require_number("rt60", rt60, 0.01, 10)
        return rooms.walls_for(rt60, size)
    if rt60 is not None:
        raise FdbssError("Give either rt60 or order, not both.")
    absorption = rooms.ABSORPTION if absorption is None else absorption
    require_number("order", order, 0, rooms.MAX_ORDER, whole=True)
    require_number("absorption", absorption, 0, 1)
    return absorption, order
