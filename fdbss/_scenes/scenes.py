"""Scenes: a mixture together with each talker's true image."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._errors import FdbssError, require_choice, require_number
from fdbss._io.finding import AUDIO_SUFFIXES
from fdbss._io.writing import write_audio
from fdbss._recording import MAX_CHANNELS, checked_rate
from fdbss._reports.notebook import shown
from fdbss._scenes import rooms
from fdbss._scenes.equipment import diffuse_noise, on_another_clock
from fdbss._scenes.movement import MOVEMENTS, MirrorImages, paths
from fdbss._scenes.rigs import RIGS, nudged, with_rig
from fdbss._scenes.talk import TALKS, plan_turns, spoken
from fdbss._scenes.voices import (
    choose_voices,
    describe_voices,
    find_voices,
    read_voices,
    whole_voices,
)
from fdbss._types import Array, Paths

GEOMETRY_FILE = "scene.json"
MAX_SEED = 2**32 - 1
_DEFAULT_RT60 = 0.25
_PEAK = 0.7
_NUDGE_SECONDS = 0.3
_CLOSE_METRES = (0.2, 0.3)
_LATE_SHARE = (0.01, 0.06)  # of the duration, by which the other recorders start after the first


@dataclass(frozen=True, eq=False)
class Scene:
    """``images``, ``(talkers, channels, samples)``, sum to ``mixture``, ``(channels, samples)``.

    That is but for any noise. ``geometry`` is what ``scene.json`` holds: the room, the positions,
    ``delays_ms``, the voices and their turns. With ``drift_ppm``, ``recorders`` holds each channel
    as a recorder of its own would have it.
    """

    mixture: Array
    images: Array
    sample_rate: int
    geometry: dict[str, Any]
    recorders: tuple[Array, ...] = ()

    def __repr__(self) -> str:
        seconds = self.mixture.shape[-1] / self.sample_rate
        return (
            f"<Scene: {len(self.images)} talkers at {len(self.mixture)} microphones, "
            f"{seconds:.1f} s at {self.sample_rate} Hz>"
        )

    def _repr_html_(self) -> str:
        talkers = {f"talker {k} alone": image[0] for k, image in enumerate(self.images, 1)}
        signals = {"the first microphone": self.mixture[0], **talkers}
        return shown(repr(self)[1:-1], signals=signals, sample_rate=self.sample_rate)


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
    talk: str = "together",
    movement: str = "still",
    close_mics: bool = False,
    snr: float | None = None,
    drift_ppm: float | None = None,
    rig: str = "line",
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
        talk: ``"together"``, ``"turns"`` that overlap a little, a ``"monologue"`` by the first
            talker with remarks from the others, or turns with the first talker's ``"absence"``
            from the middle half.
        movement: ``"still"``; ``"sway"``, heads that wander by 3 cm; ``"reseat"``, one change of
            seat each; ``"walk"``, the first talker pacing to and fro; ``"cross"``, pacing behind
            another; ``"swap"``, the first two taking each other's seats; ``"roam"``, everyone
            walking anywhere; or ``"nudge"``, the recorder being slid and turned halfway through.
        close_mics: In place of the line, a microphone 20 to 30 cm from each talker.
        snr: Add diffuse noise this many decibels below the talkers.
        drift_ppm: Also give each microphone a recorder. All but the first start late, and their
            clocks run fast by this much.
        rig: A ``"line"`` or a ``"circle"`` of ``mics``, or capsules at one point: ``"xy"``,
            ``"ms"`` (mid and side) or ``"ambisonic"``.
    """
    if np.shape(room) != (3,) or np.ndim(angles) != 1 or len(angles) == 0:
        raise FdbssError("room takes three lengths in metres, and angles one number per talker.")
    for name, values, low, high in (
        ("room", room, 1, 100),
        ("angles", angles, -360, 360),
        ("spacing", [spacing], 0.001, 100),
        ("distance", [distance], 0.1, 100),
        ("duration", [duration], 0.5, 3600),
        ("snr", [] if snr is None else [snr], -20, 120),
        ("drift-ppm", [] if drift_ppm is None else [drift_ppm], -1000, 1000),
    ):
        for value in values:
            require_number(name, value, low, high)
    require_choice("talk", talk, TALKS)
    require_choice("movement", movement, MOVEMENTS)
    require_choice("rig", rig, RIGS)
    if close_mics and (rig != "line" or movement == "nudge"):
        raise FdbssError("close-mics has no recorder to choose or nudge. Leave one of them out.")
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
    placed = with_rig(placed, rig, spacing)
    if close_mics:
        towards = placed.microphones.mean(axis=0) - placed.talkers
        reach = rng.uniform(*_CLOSE_METRES, (len(angles), 1))
        placed = replace(placed, microphones=placed.talkers + towards / distance * reach)
    scene = scene_in(
        placed, files, rng, duration=duration, sample_rate=sample_rate, talk=talk, movement=movement
    )
    scene.geometry.update(
        angles_degrees=[float(angle) for angle in angles], seed=int(seed), rig=rig
    )
    if snr is not None:
        scene = _with_noise(scene, placed, snr, rng)
    return scene if drift_ppm is None else _with_recorders(scene, drift_ppm, rng)


def scene_in(
    room: rooms.Room,
    files: Sequence[Path],
    rng: np.random.Generator,
    *,
    duration: float = 10,
    sample_rate: int = 16000,
    talk: str = "together",
    movement: str = "still",
) -> Scene:
    voices = choose_voices(files, len(room.talkers), rng)
    turns = plan_turns(talk, len(voices), duration, rng)
    if (talk, movement) == ("together", "still") and room.patterns is None:
        signals = read_voices(voices, duration, sample_rate, rng)
        images = rooms.equally_loud(rooms.hear(room.responses(sample_rate), signals))
    else:
        speech = whole_voices(voices, duration, sample_rate, rng)
        signals = spoken(speech, turns, round(duration * sample_rate), sample_rate)
        mirrors, walked = MirrorImages(room, sample_rate, rng), paths(room, movement, duration, rng)
        since = np.arange(signals.shape[1]) / sample_rate - duration / 2
        later = signals * np.clip(since / _NUDGE_SECONDS, 0, movement == "nudge")
        images = np.array(list(map(mirrors.hear, signals - later, walked)), np.float32)
        if later.any():
            images += [mirrors.hear(*one, nudged(room)) for one in zip(later, walked, strict=True)]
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
        "movement": movement,
        "turns": [[talker + 1, start, end] for talker, start, end in turns],
    }
    return Scene(images.sum(axis=0), images, sample_rate, geometry)


def _with_noise(scene: Scene, room: rooms.Room, snr: float, rng: np.random.Generator) -> Scene:
    noise = diffuse_noise(room, scene.mixture.shape[1], scene.sample_rate, rng)
    mixture = scene.mixture + (noise * scene.mixture[0].std() * 10 ** (-snr / 20)).astype("f4")
    gain = _PEAK / max(_PEAK, float(np.abs(mixture).max()))
    geometry = scene.geometry | {"snr_db": float(snr)}
    return Scene(gain * mixture, gain * scene.images, scene.sample_rate, geometry)


def _with_recorders(scene: Scene, drift_ppm: float, rng: np.random.Generator) -> Scene:
    first, *others = scene.mixture
    rate = scene.sample_rate
    late = (np.rint(len(first) * rng.uniform(*_LATE_SHARE, len(others))) / rate).tolist()
    moved = [on_another_clock(x, rate, drift_ppm, at) for x, at in zip(others, late, strict=True)]
    geometry = scene.geometry | {"drift_ppm": float(drift_ppm), "late_seconds": [0.0, *late]}
    return replace(scene, geometry=geometry, recorders=(first, *moved))


def scene_files(folder: Path, talkers: int, recorders: int = 0) -> list[Path]:
    """The mixture, the images, any recorders and the geometry, as :func:`write_scene` has them."""
    names = [f"image_{number}.wav" for number in range(1, talkers + 1)]
    names += [f"recorder_{number}.wav" for number in range(1, recorders + 1)]
    return [folder / name for name in ("mix.wav", *names, GEOMETRY_FILE)]


def write_scene(scene: Scene, folder: Path) -> None:
    *audio_paths, geometry_path = scene_files(folder, len(scene.images), len(scene.recorders))
    signals = [scene.mixture, *scene.images, *(signal[None] for signal in scene.recorders)]
    for path, audio in zip(audio_paths, signals, strict=True):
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
