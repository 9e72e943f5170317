"""Separate a chunk of up to a minute with the tracked mixture."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fdbss._numerics.algebra import TINY, scale_bins, shares_of, squared
from fdbss._numerics.spatial import Covariances, wiener
from fdbss._types import Array, Audio, FrameSpectra, Packed
from fdbss.stages.following import _tuning as tuned
from fdbss.stages.following._activity import active_blocks, fit_band
from fdbss.stages.following._background import at_another_window, background, noise_gains
from fdbss.stages.following._bands import BLOCK, Bands, blurred, half_overlapped
from fdbss.stages.following._tracking import Tracker


def follow(
    audio: Audio,
    bands: Bands,
    speaking: Callable[[Array, Bands], Array],
    means: Packed,
    wanted: Array,
    *,
    is_speech: Callable[[Array], Array] = np.ones_like,
    effort: float = 1,
    changing_noise: bool = False,
) -> Audio:
    """The ``wanted`` rows (source, microphone) of ``(microphones, samples)``, as signals.

    ``speaking`` gives a first guess of each talker's share of each frame. The first rows of
    ``wanted`` are the talkers in order, each at a microphone that hears them well. A source after
    the last talker is the background, which is modelled only if it is wanted; it is steady, but for
    ``changing_noise``. ``is_speech`` says for times in seconds whether to learn from them, and
    ``effort`` scales the number of rounds.
    """
    talkers, (spectra, level) = len(means), bands.levelled_spectra(audio)
    guess = speaking(spectra, bands)
    tilt = 1 / np.sqrt(1 + np.arange(spectra.shape[2], dtype=np.float32) / tuned.TILT_BINS)
    scale_bins(spectra, tilt)
    filtered = partial(_filtered, wanted=wanted, changing=changing_noise)
    noisy = bool((wanted[:, 0] == talkers).any())
    images = np.empty((len(wanted), *spectra.shape[1:]), np.complex64)

    # Less evidence needs more rounds, and can afford them.
    by_mics = (2 / len(audio)) ** tuned.FEWER_ROUNDS_POWER
    shortness = tuned.SHORT_CHANNEL_SECONDS * bands.sample_rate / audio.size
    effort *= by_mics * np.clip(shortness, 1, 2.5)
    seconds = bands.frame_seconds
    speech = is_speech(np.arange(spectra.shape[1]) * seconds)
    steady = background(spectra[..., : bands.modelled], BLOCK, seconds) if noisy else None
    low, middle = slice(bands.active), slice(bands.active, bands.modelled)
    for band, (sparse, whole) in ((low, tuned.LOW_ROUNDS), (middle, tuned.MIDDLE_ROUNDS)):
        cells = np.ascontiguousarray(spectra[..., band])
        if cells.size == 0:
            continue
        noise = None if steady is None else np.ascontiguousarray(steady[..., band])
        rounds = max(2, round(sparse * effort)), max(2, round(whole * effort))
        tracker, priors = fit_band(
            cells, guess, speech, means[..., band], noise, BLOCK * seconds, rounds
        )
        # The other bins start from what the active ones found, but hissed sounds show only there.
        guess = (priors + guess) / 2
        band_images = filtered(
            cells, tracker.covariances, tracker.variances(priors), noise, seconds
        )
        kernels = tracker.kernels
        del tracker
        if band is low:
            _refine(cells, band_images, speech, seconds, filtered, kernels, noise, by_mics)
        images[..., band] = band_images
    if bands.modelled < spectra.shape[2]:
        _share_the_top(spectra, images, bands, wanted, talkers)
    del spectra
    scale_bins(images, level / tilt)
    return half_overlapped(bands.window).back(images, audio.shape[1])


def _filtered(
    cells: FrameSpectra,
    covariances: Covariances,
    variances: Array,
    noise: Packed | None,
    frame_seconds: float,
    *,
    wanted: Array,
    changing: bool,
) -> FrameSpectra:
    """More noise in a cell is the same as less of all else, so the steady filter serves."""
    if noise is None or not changing:
        return wiener(cells, covariances, variances, wanted, noise=noise, steps=tuned.WIENER_STEPS)
    row = np.array([(len(variances), wanted[0, 1])])
    first = wiener(cells, covariances, variances, row, noise=noise, steps=tuned.WIENER_STEPS)[0]
    shares = np.sqrt(np.minimum(squared(first) / (squared(cells[wanted[0, 1]]) + TINY), 1))
    gains = noise_gains(cells, noise, shares, frame_seconds)
    levelled = (cells / np.sqrt(gains), covariances, variances / gains)
    return np.asarray(
        wiener(*levelled, wanted, noise=noise, steps=tuned.STEPS_IN_NOISE) * np.sqrt(gains)
    )


def _refine(
    spectra: FrameSpectra,
    images: FrameSpectra,
    speech: Array,
    frame_seconds: float,
    filtered: Callable[..., Array],
    kernels: Array,
    noise: Packed | None,
    effort: float,
) -> None:
    """Filter the active band again at other windows, each guided by the result so far.

    A long window reaches further into the echoes, and a short one keeps onsets sharp. The band is
    a signal at a lower rate, so they cost little.
    """
    talkers, window = len(kernels), 2 * (spectra.shape[2] - 1)
    first = half_overlapped(window)
    samples = spectra.shape[1] * first.hop
    audio, signals = first.back(spectra, samples), first.back(images, samples)
    unrefined = signals.copy()
    for factor, rounds, weight in tuned.REFINEMENTS:
        framing, block = half_overlapped(round(factor * window)), round(BLOCK / factor)
        frames = framing.frames_for(samples, block)
        mixture = framing.forward(audio, frames)
        guide = squared(framing.forward(signals[:talkers], frames))
        steady = (
            None if noise is None else at_another_window(noise, frames // block, guide.shape[2])
        )
        power = guide.sum(axis=2)
        active = active_blocks(
            shares_of(power), np.sqrt(power.sum(axis=0)), block, tuned.REFINED_SHARE
        )
        blocks = np.arange(frames // block).clip(max=kernels.shape[1] - 1)
        kept = kernels[:, blocks][..., blocks]
        heard = speech.take((np.arange(frames) * factor).astype(int), mode="clip")
        tracker = Tracker(
            mixture, active, BLOCK * frame_seconds, noise=steady, kernels=kept, speech=heard
        )
        masks, everywhere = shares_of(guide), np.ones((talkers, frames))
        masks *= masks
        for _ in range(round(rounds * effort)):
            tracker.round(everywhere, everywhere, masks)
        variances = blurred(guide, tuned.VARIANCE_BLUR, tuned.VARIANCE_BLUR)
        finer = filtered(mixture, tracker.covariances, variances, steady, factor * frame_seconds)
        signals += weight * (framing.back(finer, samples) - signals)
    change = first.forward(signals - unrefined, spectra.shape[1])
    handover = min(tuned.HANDOVER_BINS, change.shape[2] // 2)
    change[..., -handover:] *= np.linspace(1, 0, handover, dtype=np.float32)
    images += change


def _share_the_top(
    spectra: FrameSpectra, images: FrameSpectra, bands: Bands, wanted: Array, talkers: int
) -> None:
    """Above the modelled band, each talker gets the share that they have of its top octave."""
    top, octave = slice(bands.modelled, None), slice(bands.modelled // 2, bands.modelled)
    for mic in np.unique(wanted[:, 1]):
        cells = spectra[mic, :, top]
        rows = np.flatnonzero((wanted[:, 1] == mic) & (wanted[:, 0] < talkers))
        for row in np.flatnonzero((wanted == (talkers, mic)).all(axis=1)):
            steady = np.repeat(background(cells[None], BLOCK, bands.frame_seconds)[:, 0], BLOCK, 0)
            power = blurred(squared(cells), 1, 1) / 5
            images[row, :, top] = cells * np.minimum(1, 1.5 * steady / (power + TINY))
            cells = cells - images[row, :, top]
        heard = images[rows, :, octave]
        own = np.vecdot(heard, heard).real + TINY
        if len(rows) < talkers:
            left = spectra[mic, :, octave] - images[wanted[:, 1] == mic, :, octave].sum(axis=0)
            total = own.sum(axis=0) + np.vecdot(left, left).real
        else:
            total = own.sum(axis=0)
        for row, share in zip(rows, own / total, strict=True):
            np.multiply(cells, share[:, None], out=images[row, :, top])
