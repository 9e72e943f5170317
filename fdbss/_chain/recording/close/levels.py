"""With a microphone each, the levels say who speaks."""

import numpy as np

from fdbss._chain.transform.bands import Bands, blurred
from fdbss._numerics.algebra import squared
from fdbss._numerics.loudness import frame_energy, loud_level
from fdbss._types import Activity, Array, Audio, FrameSpectra, TrackLevels

SEGMENT_SECONDS = 0.25
SILENT_DB = -300
_TOGETHER = 12  # segments that two tracks must share, to be compared there alone
_SWING_SECONDS = 1.5  # for which a level must be reached, as a burst's is not
SPEECH_DB = 25  # under a track's loud level
_DEPTH_DB = 60  # under it, below which a gate's silence would pass for a lead


def segment_levels(audio: Audio, sample_rate: int) -> TrackLevels:
    """``(tracks, segments)`` in decibels, with the rumble taken out."""
    lag = max(1, sample_rate // 2500)
    rising = np.zeros_like(audio)
    np.subtract(audio[:, lag:], audio[:, :-lag], out=rising[:, lag:])
    energy = frame_energy(rising, round(SEGMENT_SECONDS * sample_rate))
    return np.asarray(10 * np.log10(energy + 1e-60))


def loud_levels(levels: TrackLevels) -> Array:
    """What each track reaches for a second and a half in all, which a burst does not."""
    return loud_level(levels, round(_SWING_SECONDS / SEGMENT_SECONDS), 1 / 8)


def lingering(levels: TrackLevels) -> TrackLevels:
    """The highest of the last half second, so that no track leads with another's mere echo."""
    held = np.pad(levels, ((0, 0), (2, 0)), mode="edge")
    return np.asarray(np.maximum(np.maximum(held[:, :-2], held[:, 1:-1]), levels))


def level_leads(levels: TrackLevels) -> Array:
    """``[m, j]``: how far track m stands above track j at best, while m hears speech.

    A track that is muted or not yet running says nothing about its gain, unless it always is.
    """
    loud = loud_levels(levels)[:, None]
    bounded = np.maximum(levels, loud - _DEPTH_DB)
    rivals = lingering(bounded)
    leads = np.empty((len(levels), len(levels)))
    for track, speech in enumerate(levels >= loud - SPEECH_DB):
        for rival, sounding in enumerate(levels > SILENT_DB):
            both = speech & sounding
            ahead = (bounded[track] - rivals[rival])[both if both.sum() > _TOGETHER else speech]
            leads[track, rival] = loud_levels(ahead)
    np.fill_diagonal(leads, 0)
    return leads


def level_swings(levels: TrackLevels) -> Array:
    """``(tracks, tracks)``: how far each balance moves with who speaks, whatever the gains."""
    leads = level_leads(levels)
    return np.asarray(leads + leads.T)


def loudest_speaks(spectra: FrameSpectra, bands: Bands) -> Activity:
    """Each talker's share of each frame, by the levels of their own balanced tracks.

    Ratios are squared, so that the loudest takes most.
    """
    power = squared(spectra[..., : bands.active])
    shares = (power / (power.sum(axis=0) + 1e-20)) ** 2 * np.sqrt(power.sum(axis=0))
    odds = blurred(shares.sum(axis=2, keepdims=True), 0.2)[..., 0].astype(float) ** 2
    return np.asarray((odds + 1e-30) / (odds + 1e-30).sum(axis=0), np.float32)
