"""Simulated conversations between the validation voices, to tune on and to report on.

Settings are chosen on one half of the voices, and figures are reported on the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import soxr
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, fftconvolve, firwin2, sosfilt, welch

from fdbss import FdbssError, Scene
from fdbss._chain.speech.features import RATE
from fdbss._scenes import rooms
from fdbss._scenes.equipment import diffuse_noise
from fdbss._scenes.movement import STEP_SECONDS, MirrorImages, paths
from fdbss._scenes.rigs import with_rig
from fdbss._scenes.talk import PlannedTurn, plan_turns, spoken

from .corpora import Voice, librispeech_files
from .sounds import whispered

_SEEDS = {"tuning": 0, "reporting": 1}


@dataclass(frozen=True, eq=False)
class Readers:
    """One half of the validation voices."""

    half: str
    voices: list[Voice]
    sexes: np.ndarray

    @classmethod
    def of(cls, folder: Path, half: str) -> "Readers":
        """``folder`` holds LibriSpeech's ``test-clean`` and its ``SPEAKERS.TXT``."""
        lines = next(folder.rglob("SPEAKERS.TXT")).read_text().splitlines()
        rows = [line.split("|") for line in lines if not line.startswith(";")]
        sexes, files = {int(row[0]): row[1].strip() for row in rows}, librispeech_files([folder])
        chosen = sorted(files)[_SEEDS[half] :: 2]
        voices = [Voice.of(files[reader]) for reader in chosen]
        return cls(half, voices, np.array([sexes[reader] for reader in chosen]))

    def rng(self, number: int) -> np.random.Generator:
        return np.random.default_rng([_SEEDS[self.half], number])

    def choose(self, count: int, one_sex: bool, rng: np.random.Generator) -> list[int]:
        """Unless they are of ``one_sex``, the sexes alternate."""
        groups = [
            rng.permutation(np.flatnonzero(self.sexes == s)) for s in rng.permutation(["F", "M"])
        ]
        return [int(groups[0][k] if one_sex else groups[k % 2][k // 2]) for k in range(count)]

    def draw(self, chosen: Sequence[int], rng: np.random.Generator) -> list[np.ndarray]:
        """Each from a random start."""
        voices = [self.voices[k].samples.astype(np.float32) for k in chosen]
        return [np.roll(voice, rng.integers(len(voice))) for voice in voices]


@dataclass(frozen=True)
class Cast:
    """What kind of conversation to make. ``movement`` and ``rig`` are those of ``simulate``."""

    talkers: int = 2
    seconds: float = 60
    talk: str = "meeting"  # or one of simulate's
    movement: str = "sway"
    rig: str = "line"  # or "head", for the measured dummy head
    one_sex: bool = False
    one_microphone: bool = False  # whether to even out the colours of the readers' own microphones
    moods: bool = False  # whether their tone changes now and then, as a reader's does not
    lively: bool = False  # whether they are farther off, never hold still, and often trail off
    twins: bool = False  # whether all have one voice
    remote: int = 0  # how many of them speak through one loudspeaker
    readers: tuple[int, ...] = ()  # who they are; by default, anyone


def conversation(
    readers: Readers, cast: Cast, number: int, head: np.ndarray | None = None
) -> Scene:
    """``head`` is ``(directions, 2, taps)``: a dummy head's responses from left to right."""
    rng = readers.rng(number)
    chosen = cast.readers or tuple(readers.choose(cast.talkers, cast.one_sex, rng))
    voices = readers.draw(chosen, rng)
    if cast.twins:
        voices = [np.roll(voices[0], k * len(voices[0]) // len(voices)) for k in range(len(voices))]
    turns, samples = _turns(cast, rng), round(cast.seconds * RATE)
    said = np.bincount([t[0] for t in turns], [t[2] - t[1] for t in turns], len(voices)) + 10
    voices = [voice[: round(seconds * RATE)] for voice, seconds in zip(voices, said, strict=True)]
    if cast.one_microphone:
        voices = _evenly_coloured(voices)
    if cast.moods:
        voices = [_in_moods(voice, rng) for voice in voices]
    dry = spoken(voices, turns, samples, RATE).astype(np.float32)
    dry *= 10 ** (rng.uniform(-3, 3, (len(dry), 1)) / 20)
    if cast.lively:
        dry *= [emphasis(samples, rng) for _ in dry]
    room = random_room(cast, rng)
    walked = paths(room, cast.movement, cast.seconds, rng)
    if cast.lively:
        walked = fidgeting(walked, room, rng)
    elif cast.movement in ("sway", "swap"):  # slow enough for half as many responses
        walked[:, 1::2] = walked[:, :-1:2]
    walked[: cast.remote] = room.talkers[0]
    if cast.movement != "still":
        for signal in dry[cast.remote :]:
            signal[:] = _turning(signal, rng)
    if cast.rig == "head":
        heard = [round_a_head(*one, room, head) for one in zip(dry, walked, strict=True)]
    else:
        heard = list(map(MirrorImages(room, RATE, rng).hear, dry, walked))
    images = np.array(heard, np.float32)
    images *= 0.5 / np.abs(images.sum(axis=0)).max()
    mixture = images.sum(axis=0)
    noise = diffuse_noise(room, 20 * RATE, RATE, rng).astype(np.float32)
    level = mixture[0].std() * 10 ** ((7 * cast.lively - rng.choice([15, 25, 30, 35, 40])) / 20)
    mixture += level * noise.take(np.arange(samples), axis=1, mode="wrap")
    geometry = vars(cast) | {"turns": [(who + 1, start, end) for who, start, end in turns]}
    return Scene(mixture, images, RATE, geometry | {"readers": chosen})


def _turns(cast: Cast, rng: np.random.Generator) -> list[PlannedTurn]:
    """In a meeting, some say far more than others, and throw in short remarks."""
    if cast.talk != "meeting":
        return plan_turns(cast.talk, cast.talkers, cast.seconds, rng)
    shares, pace = rng.dirichlet(np.full(cast.talkers, 2.5)), rng.uniform(1.5, 4.5)
    turns, free, now = [], np.zeros(cast.talkers), 0.0
    opening = rng.permutation(cast.talkers).tolist()
    while now < cast.seconds:
        who = (
            opening[len(turns)] if len(turns) < cast.talkers else rng.choice(cast.talkers, p=shares)
        )
        start = max(now, free[who])
        length = rng.uniform(3, 6) if len(turns) < cast.talkers else pace * rng.lognormal(0, 0.8)
        free[who] = start + max(length, 0.4)
        turns.append((int(who), start, free[who]))
        other, at = rng.integers(cast.talkers), rng.uniform(start, free[who])
        if len(turns) > cast.talkers and at > free[other] and rng.random() < 0.6:
            free[other] = at + rng.uniform(0.3, 0.8)
            turns.append((int(other), at, free[other]))
        now = max(start + 0.3, free[who] + rng.uniform(-1, 1))
    return [(who, a, min(b, cast.seconds)) for who, a, b in turns if a < cast.seconds - 0.1]


def random_room(cast: Cast, rng: np.random.Generator) -> rooms.Room:
    size, around = (
        rng.uniform([5.5, 5.2, 2.6], [7.5, 6.5, 3.2]),
        cast.rig in ("circle", "ambisonic"),
    )
    span, spacing = (330, 0.045) if around else (150, rng.choice([0.04, 0.08, 0.15, 0.25]))
    gap = min(25, 0.8 * span / cast.talkers)
    angles = np.sort(rng.uniform(0, span - gap * (cast.talkers - 1), cast.talkers))
    absorption, order = rooms.walls_for(0.2 * 3.5 ** rng.random(), size)
    try:
        room = rooms.arrange(
            size,
            rng,
            mics=4 if cast.rig == "circle" else 2,
            spacing=spacing,
            angles=rng.permutation(15 + angles + gap * np.arange(cast.talkers)),
            distance=rng.uniform(0.7, 1.5, cast.talkers) + 0.4 * cast.lively,
            absorption=absorption,
            order=order,
        )
    except FdbssError:  # someone would sit in a wall
        return random_room(cast, rng)
    return with_rig(room, cast.rig, spacing)


def _in_moods(voice: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """People who talk freely raise their voice, mumble and hesitate, each in a way of their own."""
    speed, share = rng.choice([0.8, 0.87, 1.15, 1.25]), rng.uniform(0.05, 0.25)
    muffling = butter(4, rng.uniform(500, 1200), fs=RATE, output="sos")
    moods = (
        lambda piece: soxr.resample(piece, RATE * speed, RATE),
        lambda piece: soxr.resample(piece, RATE * speed, RATE),
        lambda piece: sosfilt(muffling, piece) / 2,
        lambda piece: whispered(piece, rng) * piece.std() / 3,
    )
    cuts = np.cumsum(rng.uniform(0.4, 1.8, len(voice) // RATE) * RATE).astype(int)
    pieces = np.split(voice, cuts[cuts < len(voice) - RATE])
    changed = [moods[rng.integers(len(moods))](x) if rng.random() < share else x for x in pieces]
    return np.concatenate(changed, dtype=np.float32)


def fidgeting(walked: np.ndarray, room: rooms.Room, rng: np.random.Generator) -> np.ndarray:
    """The paths, with quick movements that change the echoes from one word to the next."""
    steps = gaussian_filter1d(rng.normal(size=walked.shape), rng.uniform(1.5, 4), axis=1)
    steps = steps / steps.std() * rng.uniform(0.04, 0.25) * np.array([1, 1, 0.3])
    return (walked + steps).clip(0.1, room.size - 0.1)


def emphasis(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Gains that fall by up to 20 dB for a word or two, as at the end of a sentence."""
    knots = np.arange(0, samples + RATE, RATE // 3)
    decibels = rng.normal(0, 2, len(knots)) - rng.uniform(8, 20, len(knots)) * (
        rng.random(len(knots)) < 0.2
    )
    return 10 ** (np.interp(np.arange(samples), knots, decibels) / 20)


def _turning(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A voice is duller while its head is turned away."""
    knots = np.arange(0, len(signal) + 5 * RATE, 5 * RATE // 2)
    coarse = np.arange(0, len(signal) + 1600, 1600)
    gains = 10 ** (CubicSpline(knots, rng.normal(0, 3, len(knots)))(coarse) / 20)
    bass = sosfilt(butter(1, 1200, fs=RATE, output="sos"), signal)
    return bass + (signal - bass) * np.interp(np.arange(len(signal)), coarse, gains)


def round_a_head(
    signal: np.ndarray, path: np.ndarray, room: rooms.Room, head: np.ndarray
) -> np.ndarray:
    """Crossfading between the measured directions. Behind the head sounds as in front."""
    away = (path - room.microphones.mean(axis=0)) @ [-1, 1j, 0]
    where = np.abs(np.angle(away)) / np.pi * (len(head) - 1)
    steps = np.arange(len(path)) * STEP_SECONDS * RATE
    hop, padded = 400, np.pad(signal, (400, 1200))
    fade, heard = np.hanning(2 * hop + 1)[:-1], np.zeros((2, len(padded) + head.shape[2]))
    nearest = np.rint(np.interp(np.arange(0, len(signal) + hop, hop), steps, where)).astype(int)
    edges = [0, *np.flatnonzero(np.diff(nearest)) + 1, len(nearest)]
    for first, last in pairwise(edges):
        piece = padded[first * hop : (last + 1) * hop].copy()
        piece[:hop] *= fade[:hop]
        piece[-hop:] *= fade[hop:]
        ringing = fftconvolve(piece[None], head[nearest[first]], axes=1)
        heard[:, first * hop : first * hop + ringing.shape[1]] += ringing
    return heard[:, hop : hop + len(signal)]


def _evenly_coloured(voices: list[np.ndarray]) -> list[np.ndarray]:
    """People who share a microphone cannot be told apart by it, as readers at home can."""
    spectra = np.log([welch(voice[: 30 * RATE], nperseg=256)[1] for voice in voices])
    gains = np.exp(gaussian_filter1d(spectra.mean(axis=0) - spectra, 5, axis=1) / 2)
    filters = [firwin2(257, np.linspace(0, 1, len(row)), row).astype("f4") for row in gains]
    return [fftconvolve(voice, taps, "same") for voice, taps in zip(voices, filters, strict=True)]
