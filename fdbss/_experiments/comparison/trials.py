"""Compare completion methods on the same incomplete transforms."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fdbss import stages
from fdbss._errors import FdbssError, require_number
from fdbss._experiments.energies import TalkerSpectra
from fdbss._io.finding import as_paths
from fdbss._io.reading import read_audio
from fdbss._numerics.algebra import squared
from fdbss._numerics.windows import window_for
from fdbss._parallel import Workers
from fdbss._pipeline.input.channels import find_microphones
from fdbss._pipeline.offline.estimate import MixtureSpectra, checked_completion, separate_bins
from fdbss._pipeline.offline.settings import COMPLETIONS, settings_for
from fdbss._pipeline.offline.sizes import choose_sizes
from fdbss._progress import progress
from fdbss._reports.tables import Row
from fdbss._scenes import rooms
from fdbss._scenes.scenes import MAX_SEED, find_scene, scene_in
from fdbss._scenes.scoring import bss_eval, mixture_scores
from fdbss._scenes.voices import find_voices
from fdbss._types import Array, Completion, Paths

PERCENTS = (10, 20, 35, 50, 65, 80, 100)
QUICK_PERCENTS = (20, 35, 65, 100)
_ROOMS, _QUICK_SCENES = 12, 2
_ORDERS = (1, 10)
_MAX_SECONDS = 30
_WHITENING_SECONDS, _WHITENING_FLOOR = 0.032, 1e-6  # fainter bins hold little but rounding


@dataclass(frozen=True)
class Design:
    scenes: Sequence[tuple[str, Path | int]]  # a name, and a folder or a simulated room's number
    methods: Mapping[str, Completion]
    percents: Sequence[float]
    preset: str
    voices: Sequence[Path]
    seed: int


def make_design(
    scenes: Paths,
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
    if not isinstance(methods, Mapping):
        raise FdbssError('methods must map names to functions, as in {"mine": my_method}.')
    for name, method in methods.items():
        if not isinstance(name, str) or name in COMPLETIONS or not callable(method):
            raise FdbssError(f"Method {name!r} must be a function, under a name that is not taken.")
    if scenes and speech:
        raise FdbssError("speech is for simulated rooms. Give either it or scene folders.")
    folders = [folder for given in as_paths(scenes) for folder in _scene_folders(given)]
    names = [folder.absolute().name for folder in folders]
    sources: list[tuple[str, Path | int]] = [
        (name if names.count(name) == 1 else str(folder), folder.absolute())
        for name, folder in zip(names, folders, strict=True)
    ] or [(f"room_{index + 1}_order_{_ORDERS[index % 2]}", index) for index in range(_ROOMS)]
    return Design(
        scenes=sources[:_QUICK_SCENES] if quick else sources,
        methods={**COMPLETIONS, **methods},
        percents=[int(percent) if percent % 1 == 0 else percent for percent in percents],
        preset=preset,
        voices=[] if folders else find_voices(speech, 2),
        seed=seed,
    )


def measure(design: Design, workers: Workers) -> list[Row]:
    results = workers.map(partial(_named_errors, design), design.scenes)
    return [row for rows in progress(results, len(design.scenes), "compare") for row in rows]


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


def _load(design: Design, source: Path | int) -> tuple[Array, Array, int, Array | None]:
    """The mixture, the references at the first microphone, the rate, and white noise's images."""
    if isinstance(source, int):
        rng = np.random.default_rng([design.seed, source])
        room = rooms.random_room(rng, order=_ORDERS[source % 2])
        scene = scene_in(room, design.voices, rng)
        noise = rooms.white_noise_in(room, scene.images.shape[2], scene.sample_rate, rng)
        return scene.mixture, scene.images[:, 0], scene.sample_rate, noise
    mix, images = find_scene(source)
    (mixture, rate), *others = (read_audio(p, seconds=_MAX_SECONDS) for p in (mix, *images) if p)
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
    return mixture, np.array([audio[0] for audio in heard]), rate, noises


def whitened(image: Array, rate: int) -> Array:
    """With a flat spectrum, it stands for white noise from the talker's place."""
    window = window_for(_WHITENING_SECONDS, rate)
    spectra = stages.stft(image / np.abs(image).max(), window, window // 4)
    power = squared(spectra).mean(axis=(1, 2), keepdims=True)
    flat = spectra / np.sqrt(power + _WHITENING_FLOOR * power.max())
    return stages.istft(flat, window // 4, image.shape[1])


def _named_errors(design: Design, scene: tuple[str, Path | int]) -> list[Row]:
    try:
        return [{"scene": scene[0], **row} for row in _compare_on(design, *_load(design, scene[1]))]
    except FdbssError as error:
        raise FdbssError(f"{scene[0]}: {error}") from None


def _compare_on(
    design: Design, mixture: Array, references: Array, rate: int, noise: Array | None
) -> list[Row]:
    settings = settings_for(design.preset)
    sizes = choose_sizes(settings, rate, mixture.shape[1])
    analysed = MixtureSpectra.of(mixture, sizes.window, sizes.hop)
    spectra, covariance = analysed.spectra, analysed.covariance
    baseline = mixture_scores(references, mixture[0])
    if noise is not None:
        noises = TalkerSpectra(noise, 2 * sizes.window)
        of_noise = MixtureSpectra.of(noise.sum(axis=0), sizes.window, sizes.hop).covariance

    def taps(demixing: Array, covariance: Array) -> Array:
        transforms = stages.image_transforms(demixing, covariance, settings.scaling)
        return stages.impulse_responses(transforms[:, :, 0], sizes.hop)

    rows: list[Row] = []
    for percent in design.percents:
        active = stages.active_bins(spectra, percent)
        _, known = separate_bins(spectra, active, rate, settings, sizes)
        for name, method in design.methods.items():
            started = time.perf_counter()
            demixing = checked_completion(method, known, active, spectra)
            seconds = time.perf_counter() - started
            estimates = stages.convolve(taps(demixing, covariance), mixture)
            order = _order(estimates, references, name)
            scores = bss_eval(references, estimates[order], find_pairing=False)[0] - baseline
            sdr, sir, _ = scores.mean(axis=1).tolist()
            on_noise = None if noise is None else noises.sir_gain(taps(demixing, of_noise)[order])
            rows.append(
                {
                    "percent": percent,
                    "method": name,
                    "sir_gain_db": round(sir, 3),
                    "sdr_gain_db": round(sdr, 3),
                    "time_ms": round(1000 * seconds, 3),
                    "noise_sir_gain_db": on_noise and round(on_noise, 3),
                }
            )
    return rows


def _order(estimates: Array, references: Array, method: str) -> list[int]:
    """Images match their references unfiltered, so correlation pairs them at half the cost."""
    if not estimates.any(axis=1).all():
        raise FdbssError(
            f"Method {method!r} made an output silent. Its matrices need two live rows."
        )
    match = np.corrcoef(estimates, references)[:2, 2:] ** 2
    return [0, 1] if match.trace() >= match[::-1].trace() else [1, 0]
