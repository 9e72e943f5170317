"""Guided source separation (Boeddeker and others, 2018) of a chunk of up to a minute."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdbss._chain.gss import tuning as tuned
from fdbss._chain.gss.background import background
from fdbss._chain.gss.priors import fit_band
from fdbss._chain.gss.refinement import refine
from fdbss._chain.transform.bands import BLOCK, Bands, blurred, half_overlapped
from fdbss._numerics.algebra import TINY, squared
from fdbss._numerics.spatial import wiener
from fdbss._types import Activity, Array, Audio, FrameSpectra, Packed


@dataclass(frozen=True, eq=False)
class Guide:
    """Who speaks when, as the separation needs it, from wherever that is known."""

    bands: Bands
    activity: Callable[[float, FrameSpectra, Bands], Activity]  # for frames from that second on
    means: Packed  # each talker's covariance
    same_place: Array  # (talkers, talkers): those whom only the activity tells apart
    effort: float = 1  # scales the number of rounds
    refined: bool = True  # whether to filter again at a long window


def guided_source_separation(audio: Audio, first: int, guide: Guide, wanted: Array) -> Audio:
    """The ``wanted`` rows (source, microphone) of audio from sample ``first`` on, as signals.

    The first rows are the talkers in order, each at a microphone that hears them well. A source
    after the last talker is the background, which is modelled only if it is wanted.
    """
    bands, means, start = guide.bands, guide.means, first / guide.bands.sample_rate
    talkers, (spectra, level) = len(means), bands.unit_spectra(audio, bands.modelled)
    activity = guide.activity(start, spectra, bands)
    noisy = bool((wanted[:, 0] == talkers).any())
    images = np.empty((len(wanted), *spectra.shape[1:]), np.complex64)

    by_mics = (2 / len(audio)) ** tuned.FEWER_ROUNDS_POWER
    rounds = [max(2, round(count * guide.effort * by_mics)) for count in tuned.ROUNDS]
    seconds = bands.frame_seconds
    steady = background(spectra, BLOCK, seconds) if noisy else None
    low, middle = slice(bands.active), slice(bands.active, bands.modelled)
    for band in (low, middle):
        cells = np.ascontiguousarray(spectra[..., band])
        if cells.size == 0:
            continue
        noise = None if steady is None else np.ascontiguousarray(steady[..., band])
        cacgmm, priors = fit_band(
            cells, activity, guide.same_place, means[..., band], noise, BLOCK * seconds, rounds
        )
        model = (cells, cacgmm.covariances, cacgmm.variances(priors))
        band_images = wiener(*model, wanted, noise=noise, steps=tuned.WIENER_STEPS)
        # The other bins start from what the active ones found, and so need few rounds.
        kernels, activity, rounds = cacgmm.kernels, (priors + activity) / 2, [rounds[1]] * 2
        del cacgmm, model
        if band is low and guide.refined:
            refine(cells, band_images, wanted, seconds, kernels, noise, by_mics)
        images[..., band] = band_images
    del spectra, cells
    if (above := bands.window // 2 + 1 - bands.modelled) > 0:
        images = np.pad(images, ((0, 0), (0, 0), (0, above)))
        for mic in np.unique(wanted[:, 1]):
            heard = bands.spectra(audio[mic, None] / max(level, np.float32(1e-37)))[0]
            _share_the_top(heard, mic, images, bands, wanted, talkers)
    images *= level
    return half_overlapped(bands.window).back(images, audio.shape[1])


def _share_the_top(
    heard: Array, mic: int, images: FrameSpectra, bands: Bands, wanted: Array, talkers: int
) -> None:
    """Above the modelled band, each talker gets the share that they have of its top octave."""
    top, octave = slice(bands.modelled, None), slice(bands.modelled // 2, bands.modelled)
    cells, here = heard[:, top], wanted[:, 1] == mic
    for row in np.flatnonzero(here & (wanted[:, 0] == talkers)):
        steady = np.repeat(background(cells[None], BLOCK, bands.frame_seconds)[:, 0], BLOCK, 0)
        power = blurred(squared(cells), 1, 1) / 5
        images[row, :, top] = cells * np.minimum(1, 1.5 * steady / (power + TINY))
        cells = cells - images[row, :, top]
    rows = np.flatnonzero(here & (wanted[:, 0] < talkers))
    own = np.vecdot(images[rows, :, octave], images[rows, :, octave]).real + TINY
    left = (heard[:, octave] - images[here, :, octave].sum(axis=0)) * (len(rows) < talkers)
    for row, share in zip(rows, own / (own.sum(axis=0) + np.vecdot(left, left).real), strict=True):
        np.multiply(cells, share[:, None], out=images[row, :, top])
