"""Compare completion methods on the same incomplete transforms."""

import os
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fdbss import stages
from fdbss._chain.fixed.estimate import MixtureSpectra, checked_completion, separate_bins
from fdbss._chain.fixed.sizes import choose_sizes
from fdbss._chain.recording.channels import find_microphones
from fdbss._chain.settings import COMPLETIONS, settings_for
from fdbss._errors import FdbssError, require_number
from fdbss._experiments.energies import TalkerSpectra
from fdbss._experiments.idt.trials import oracle_demixing
from fdbss._experiments.methods import check_methods
from fdbss._io.reading import read_audio
from fdbss._numerics.algebra import TINY, squared
from fdbss._numerics.windows import window_for
from fdbss._parallel import Workers
from fdbss._progress import progress
from fdbss._reports.tables import Row
from fdbss._scenes import rooms
from fdbss._scenes.scenes import MAX_SEED, Scene, find_scene, scene_in
from fdbss._scenes.scoring import bss_eval, mixture_scores
from fdbss._scenes.voices import find_voices
from fdbss._types import Array, Completion, Paths

PERCENTS = (10, 20, 35, 50, 65, 80, 100)
QUICK_PERCENTS = (20, 35, 65, 100)
_ROOMS, _QUICK_SCENES = 12, 2
_ORDERS = (1, 10)
_MAX_SECONDS = 30
_WHITENING_SECONDS, _WHITENING_FLOOR = 0.032, 1e-6  # fainter bins hold little but rounding
_FIRST_SCORES = ("sir_gain_db", "sdr_gain_db", "noise_sir_gain_db")
_PLAIN_SCORES = ("snr_gain_db", "completed_snr_gain_db")
CEILINGS = {column: f"oracle_{column}" for column in (*_FIRST_SCORES, *_PLAIN_SCORES)}
_COLUMNS = (  # new ones go last, for programs that count them
    *("sir_gain_db", "sdr_gain_db", "time_ms", "noise_sir_gain_db"),
    *map(CEILINGS.__getitem__, _FIRST_SCORES),
    *_PLAIN_SCORES,
    *map(CEILINGS.__getitem__, _PLAIN_SCORES),
)
DELETED = "(bins deleted)"

GivenScenes: TypeAlias = Paths | Scene | Sequence[Scene | str | os.PathLike[str]]
_Source: TypeAlias = Scene | Path | int  # a folder, or a simulated room's number


@dataclass(frozen=True)
class Design:
    scenes: Sequence[tuple[str, _Source]]  # with their names
    methods: Mapping[str, Completion]
    percents: Sequence[float]
    preset: str
    voices: Sequence[Path]
    seed: int


def make_design(
    scenes: GivenScenes,
    methods: Mapping[str, Completion],
    *,
    active: Sequence[float],
    preset: str,
    speech: Paths,
    seed: int,
    quick: bool,
) -> Design:
    require_number("seed", seed, 0, MAX_SEED, whole=True)
    percents = sorted(set(active or (QUICK_PERCENTS if quick else PERCENTS)))
    for percent in percents:
        settings_for(preset, active=percent)
    check_methods(methods, (*COMPLETIONS, DELETED))
    if scenes and speech:
        raise FdbssError("speech is for simulated rooms. Give either it or scenes.")
    given = _named(scenes)
    sources = given or [(f"room_{n + 1}_order_{_ORDERS[n % 2]}", n) for n in range(_ROOMS)]
    return Design(
        scenes=sources[:_QUICK_SCENES] if quick else sources,
        methods={**COMPLETIONS, DELETED: _deleted, **methods},
        percents=[int(percent) if percent % 1 == 0 else percent for percent in percents],
        preset=preset,
        voices=[] if given else find_voices(speech, 2),
        seed=seed,
    )


def measure(design: Design, workers: Workers) -> list[Row]:
    results = workers.map(partial(_named_errors, design), design.scenes)
    return [row for rows in progress(results, len(design.scenes), "compare") for row in rows]


def _deleted(demixing: Array, active: Array, spectra: Array) -> Array:
    """A baseline, which throws the missing bins away."""
    completed = np.zeros((len(spectra), 2, 2), complex)
    completed[active] = demixing
    return completed


def _named(scenes: GivenScenes) -> list[tuple[str, _Source]]:
    found: list[Scene | Path] = []
    for given in (
        scenes if isinstance(scenes, Iterable) and not isinstance(scenes, str) else [scenes]
    ):
        if not isinstance(given, Scene | str | os.PathLike):
            raise FdbssError(f"scenes takes Scenes and folders, not a {type(given).__name__}.")
        found += [given] if isinstance(given, Scene) else _scene_folders(Path(given))
    names = [
        f"scene_{number}" if isinstance(scene, Scene) else scene.absolute().name
        for number, scene in enumerate(found, 1)
    ]
    return [
        (name, scene)
        if isinstance(scene, Scene)
        else (name if names.count(name) == 1 else str(scene), scene.absolute())
        for name, scene in zip(names, found, strict=True)
    ]


def _scene_folders(folder: Path) -> list[Path]:
    """The folder itself if it is a scene, or else the scenes directly in it."""
    if not folder.is_dir():
        raise FdbssError(f"{folder} is not a folder. Name folders such as simulate writes.")
    candidates = (
        [folder] if find_scene(folder)[0] else sorted(filter(Path.is_dir, folder.iterdir()))
    )
    scenes = [candidate for candidate in candidates if find_scene(candidate)[0]]
    for scene in scenes or [folder]:
        mix, images = find_scene(scene)
        if mix is None or len(images) != 2:
            raise FdbssError(
                f"{scene} is not a two-talker scene: it must hold audio files named mix, image_1 "
                "and image_2. Make one with fdbss simulate."
            )
    return scenes


def _load(design: Design, source: _Source) -> tuple[Array, Array, int, Array | None]:
    """The mixture, the images at one microphone or both, the rate, and white noise's images."""
    if isinstance(source, int):
        rng = np.random.default_rng([design.seed, source])
        room = rooms.random_room(rng, order=_ORDERS[source % 2])
        scene = scene_in(room, design.voices, rng)
        noise = rooms.white_noise_in(room, scene.images.shape[2], scene.sample_rate, rng)
        return scene.mixture, scene.images, scene.sample_rate, noise
    if isinstance(source, Scene):
        rate, arrays = source.sample_rate, (source.mixture, *source.images)
        parts = [(np.atleast_2d(x)[:, : _MAX_SECONDS * rate], rate) for x in arrays]
    else:
        mix, images = find_scene(source)
        parts = [read_audio(path, seconds=_MAX_SECONDS) for path in (mix, *images) if path]
    (mixture, rate), *others = parts
    if len(others) != 2:
        raise FdbssError(f"A scene must have two talkers, not {len(others)}.")
    if len(mixture) != 2:
        raise FdbssError(
            f"TDOA and LASSO are defined only for two microphones, and the mix has {len(mixture)}."
        )
    if any(
        (audio.shape[1], r) != (mixture.shape[1], rate) or not audio[0].any() for audio, r in others
    ):
        raise FdbssError("The images must have the mix's rate and length, and not be silent.")
    if not np.ptp(mixture, axis=1).any():
        raise FdbssError("The mix is silent.")
    find_microphones(mixture, rate)
    heard = [audio for audio, _ in others]
    stereo = all(len(audio) == 2 for audio in heard)
    noises = np.array([whitened(audio, rate) for audio in heard]) if stereo else None
    return mixture, np.array([audio[: 1 + stereo] for audio in heard]), rate, noises


def whitened(image: Array, rate: int) -> Array:
    """With a flat spectrum, it stands for white noise from the talker's place."""
    window = window_for(_WHITENING_SECONDS, rate)
    spectra = stages.stft(image / np.abs(image).max(), window, window // 4)
    power = squared(spectra).mean(axis=(1, 2), keepdims=True)
    flat = spectra / np.sqrt(power + _WHITENING_FLOOR * power.max())
    return stages.istft(flat, window // 4, image.shape[1])


def _named_errors(design: Design, scene: tuple[str, _Source]) -> list[Row]:
    try:
        return [{"scene": scene[0], **row} for row in _compare_on(design, *_load(design, scene[1]))]
    except FdbssError as error:
        raise FdbssError(f"{scene[0]}: {error}") from None


def _compare_on(
    design: Design, mixture: Array, images: Array, rate: int, noise: Array | None
) -> list[Row]:
    settings = settings_for(design.preset, speakers=2)
    sizes = choose_sizes(settings, rate, mixture.shape[1])
    analysed = MixtureSpectra.of(mixture, sizes.window, sizes.hop)
    spectra, covariance = analysed.spectra, analysed.covariance
    references = images[:, 0]
    baseline = mixture_scores(references, mixture[0])
    if noise is not None:
        noises = TalkerSpectra(noise, 2 * sizes.window)
        of_noise = MixtureSpectra.of(noise.sum(axis=0), sizes.window, sizes.hop).covariance

    def taps(demixing: Array, covariance: Array) -> Array:
        transforms = stages.image_transforms(demixing, covariance, settings.scaling)
        return stages.impulse_responses(transforms[:, :, 0], sizes.hop)

    def errors(estimates: Array) -> Array:
        """``(bins, talkers)``: all that differs from the true images, whether lost or added."""
        return np.asarray(
            squared(stages.stft(estimates - references, sizes.window, sizes.window // 4)).sum(
                axis=2, dtype=float
            )
            + TINY
        )

    def snr_gain(left: Array, bins: Array) -> float | None:
        gains = untouched[bins].sum(axis=0) / left[bins].sum(axis=0) if len(bins) else None
        return None if gains is None else round(float(10 * np.log10(gains).mean()), 3)

    def scored(demixing: Array, name: str, active: Array) -> Row:
        estimates = stages.convolve(taps(demixing, covariance), mixture)
        order = _order(estimates, references, name)
        scores = bss_eval(references, estimates[order], find_pairing=False)[0] - baseline
        sdr, sir, _ = scores.mean(axis=1).round(3).tolist()
        on_noise = None if noise is None else noises.sir_gain(taps(demixing, of_noise)[order])
        left, every = errors(estimates[order]), np.arange(len(spectra))
        plain = (snr_gain(left, bins) for bins in (every, np.delete(every, active)))
        return dict(zip(CEILINGS, (sir, sdr, on_noise and round(on_noise, 3), *plain), strict=True))

    def ceiling(known: Array, active: Array) -> Row:
        """The missing bins come from the true images, in the order that suits the known ones."""
        if images.shape[1] == 1:
            return dict.fromkeys(CEILINGS.values())
        options = np.array([oracle, oracle[:, ::-1]])
        options[:, active] = known
        best = max(options, key=lambda option: abs(talkers.sir_gain(taps(option, covariance))))
        return {CEILINGS[column]: value for column, value in scored(best, "oracle", active).items()}

    if images.shape[1] == 2:
        oracle = oracle_demixing(images, sizes.window, sizes.hop)
        talkers = TalkerSpectra(images, 2 * sizes.window)
    rows, untouched = list[Row](), errors(mixture[0])
    for percent in design.percents:
        active = stages.active_bins(spectra, percent)
        _, known = separate_bins(spectra, active, rate, settings, sizes)
        best = ceiling(known, active)
        for name, method in design.methods.items():
            started = time.perf_counter()
            demixing = checked_completion(method, known, active, spectra)
            took = {"time_ms": round(1000 * (time.perf_counter() - started), 3)}
            scores = scored(demixing, name, active) | took | best
            rows.append({"percent": percent, "method": name} | {x: scores[x] for x in _COLUMNS})
    return rows


def _order(estimates: Array, references: Array, method: str) -> list[int]:
    """Images match their references unfiltered, so correlation pairs them at half the cost."""
    if not estimates.any(axis=1).all():
        raise FdbssError(
            f"Method {method!r} made an output silent. Its matrices need two live rows."
        )
    match = np.corrcoef(estimates, references)[:2, 2:] ** 2
    return [0, 1] if match.trace() >= match[::-1].trace() else [1, 0]
