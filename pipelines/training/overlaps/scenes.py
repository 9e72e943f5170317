"""What the source model learns from: scenes as following leaves them, and the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soxr
from scipy.ndimage import uniform_filter1d

from fdbss._numerics.algebra import shares_of, squared
from fdbss._scenes.equipment import diffuse_noise
from fdbss._threads import in_threads, one_blas_thread
from fdbss.stages.following import (
    Bands,
    blurred,
    guided_source_separation,
    half_overlapped,
    mean_covariances,
    tilt,
)
from fdbss.stages.overlaps._untangling import inputs_of, pair_shares, spectra_of
from fdbss.stages.speech._features import RATE as CORPUS_RATE

from ..conversations import Cast, Readers, conversation, emphasis
from ..corpora import LEVEL, Voice
from .rays import Space

RATE, WINDOW, HOP = 8000, 512, 256
_SAMPLES = 24 * RATE
_EXCERPT_FRAMES = 48
_LEAST_SHARE = 0.003  # of the quieter talker, for a frame to be drawn
_UNREST = {0.003: 0.1, 0.03: 0.2, 0.1: 0.25, 0.3: 0.2, 1: 0.25}  # metres, and how often
_VALIDATION = (
    Cast(seconds=24, talk="together", movement="walk"),
    Cast(seconds=24, talk="together", movement="walk", rig="head"),
    Cast(seconds=48, talk="turns"),
    Cast(seconds=48, talk="turns", lively=True),
    Cast(seconds=48, talk="turns", movement="roam", rig="head"),
    Cast(seconds=48, talk="turns", rig="circle", lively=True),
)


@dataclass(frozen=True, eq=False)
class Lessons:
    """Files of ``(filtered, linear and true, talkers, samples)``, and where they overlap."""

    files: list[Path]
    places: np.ndarray  # rows (file, talker, talker, frame)
    chances: np.ndarray  # cumulative

    @classmethod
    def made_by(cls, make: Callable[[int], np.ndarray], count: int, folder: Path) -> "Lessons":
        """Scenes that are in the ``folder`` already are kept."""
        folder.mkdir(parents=True, exist_ok=True)
        files = [folder / f"{number}.npy" for number in range(count)]

        def overlaps(number: int) -> np.ndarray:
            if not files[number].exists():
                np.save(unfinished := folder / f"{number}.part.npy", make(number))
                unfinished.replace(files[number])
            filtered = np.load(files[number], "r")[0].astype(np.float32)
            rows = [
                (number, *pair, frame, shares[frame])
                for pair, shares in pair_shares(spectra_of(filtered, WINDOW))
                for frame in np.flatnonzero(shares > _LEAST_SHARE)[::4]
            ]
            return np.reshape(rows, (-1, 5))

        with one_blas_thread:
            rows = np.concatenate(list(in_threads(overlaps, range(count))))
        chances = np.cumsum(np.sqrt(rows[:, 4]))
        return cls(files, rows[:, :4].astype(int), chances / chances[-1])

    def batch(self, size: int, rng: np.random.Generator) -> list[np.ndarray]:
        """The network's features and parts, and the talkers' true and filtered spectra."""
        chosen = self.places[np.searchsorted(self.chances, rng.random(size))]
        return list(map(np.stack, zip(*(self._excerpt(*row, rng) for row in chosen), strict=True)))

    def _excerpt(self, file: int, a: int, b: int, frame: int, rng: np.random.Generator) -> tuple:
        signals, length = np.load(self.files[file], "r"), (_EXCERPT_FRAMES + 1) * HOP
        start = round((frame - _EXCERPT_FRAMES * rng.uniform(0.25, 0.75)) * HOP)
        start = np.clip(start, 0, signals.shape[2] - length)
        excerpt = signals[:, rng.permutation([a, b]), start : start + length].astype(np.float32)
        cells = np.ascontiguousarray(spectra_of(excerpt, WINDOW)[..., 1:-1, :])
        # Two talkers who are swapped throughout are no fault that the source model can see.
        truth = min(cells[2], cells[2, ::-1], key=lambda one: squared(one - cells[0]).sum())
        return *inputs_of(cells[:2]), truth, cells[0]


def for_training(corpora: list[list[Voice]], count: int, seed: int, work: Path) -> Lessons:
    """The ``corpora`` are LibriSpeech, speechocean762 and Common Voice."""
    chances = [shares_of(np.sqrt([len(voice.samples) for voice in own])) for own in corpora]

    def speech(rng: np.random.Generator) -> np.ndarray:
        corpus = rng.choice(3, p=[0.5, 0.2, 0.3])
        chosen = rng.choice(corpora[corpus], 5 if corpus == 2 else 1, p=chances[corpus])
        said = np.concatenate([voice.samples for voice in chosen])
        said = said.take(rng.integers(len(said)) + np.arange(5 * _SAMPLES // 2), mode="wrap")
        faster = CORPUS_RATE * rng.uniform(0.85, 1.15)
        return soxr.resample(said / np.float32(LEVEL), faster, RATE, "MQ")[:_SAMPLES]

    def scene(number: int) -> np.ndarray:
        rng = np.random.default_rng([seed, number])
        return _followed(*_simulated(speech, rng), rng)

    return Lessons.made_by(scene, count, work / "training")


def for_validation(readers: Readers, head: np.ndarray, work: Path) -> Lessons:
    def scene(number: int) -> np.ndarray:
        turn, kind = divmod(number, len(_VALIDATION))
        cast = replace(_VALIDATION[kind], one_sex=turn % 2 == 0)
        made = conversation(readers, cast, 5000 + number, head)
        signals = (
            soxr.resample(x.T, CORPUS_RATE, RATE).T for x in (made.mixture, made.images[:, 0])
        )
        return _followed(*map(np.ascontiguousarray, signals), readers.rng(number))

    return Lessons.made_by(scene, 4 * len(_VALIDATION), work / "validation")


def _simulated(speech: Callable, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A mixture, and the talkers at its first microphone."""
    talkers, space = 2 + (rng.random() < 0.15), Space.random(RATE, rng)
    speaks = np.ones((talkers, _SAMPLES)) if rng.random() < 0.35 else _turns(talkers, rng)
    angles = rng.uniform(-0.35, 1.2) + np.cumsum(rng.uniform(0.35, 1.8, talkers))
    unrest, images = rng.choice(list(_UNREST), p=list(_UNREST.values())), []
    for own, angle in zip(speaks, angles, strict=True):
        dry = speech(rng) * uniform_filter1d(own, 200)
        if rng.random() < 0.4:
            dry *= emphasis(2 * _SAMPLES, rng)[::2]
        path = space.path(_SAMPLES, angle, unrest * rng.uniform(0.3, 1.5), rng)
        heard = space.hear(dry.astype(np.float32), path, rng)
        level = own.mean() ** 0.5 * 10 ** (rng.normal(0, 2.5) / 20)
        images.append(heard * level / (heard[0].std() + 1e-9))
    images = np.array(images, np.float32)[:, rng.permutation(len(images[0]))]
    mixture = images.sum(axis=0)
    noise = diffuse_noise(space.room, _SAMPLES, RATE, rng)
    mixture += noise * mixture.std() * 10 ** (-rng.uniform(14, 45) / 20)
    return mixture, images[:, 0]


def _turns(talkers: int, rng: np.random.Generator) -> np.ndarray:
    speaks, now, who = np.zeros((talkers, _SAMPLES)), 0, 0
    while now < _SAMPLES:
        length = rng.uniform(2.5, 6) * RATE
        speaks[who, now : now + round(length)] = 1
        now += round(max(RATE, length - rng.uniform(0.5, 3) * RATE))
        who = (who + rng.integers(1, talkers)) % talkers
    return speaks


def _followed(mixture: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What its first pass gives. It starts from the true activity, blurred and with errors."""
    bands, given = Bands(RATE), []
    (spectra, level), true = bands.levelled_spectra(mixture), bands.spectra(truth)
    energy = blurred(blurred(squared(true).sum(axis=2, keepdims=True), 1), 1)[..., 0]
    energy *= np.exp(rng.uniform(0, 2) * rng.normal(size=energy.shape))
    activity, denoise = shares_of(energy + 1e-3 * energy.mean()), bool(rng.random() < 0.1)

    def record(filtered: np.ndarray, linear: np.ndarray, _: int) -> np.ndarray:
        given.extend([filtered, linear])
        return np.zeros_like(filtered)

    wanted = np.array([(source, 0) for source in range(len(truth) + denoise)])
    means = mean_covariances(spectra, activity)
    guided_source_separation(
        mixture,
        bands,
        lambda *_: activity,
        means,
        wanted,
        changing_noise=denoise,
        source_model=record,
    )
    true = half_overlapped(bands.window).back(true * tilt(true.shape[2]) / level, given[0].shape[1])
    return np.array([*given[:2], true], np.float16)
