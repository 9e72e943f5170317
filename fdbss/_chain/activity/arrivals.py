"""With a microphone each, a voice reaches its own first, whatever automatic gain does."""

from itertools import combinations

import numpy as np

from fdbss._chain.activity.close_levels import loudest_speaks
from fdbss._chain.transform.bands import Bands, blurred
from fdbss._numerics.algebra import TINY, shares_of
from fdbss._numerics.delays import Correlation, phase_transform
from fdbss._numerics.loudness import level_quantile
from fdbss._types import Activity, Array, FrameSpectra

_LEEWAY_SECONDS = 0.001  # for leaning towards the microphone and away


def close_talker_speaks(lags: Array, spectra: FrameSpectra, bands: Bands) -> Activity:
    """The talkers' activity, from their own balanced tracks.

    Talker k reaches track j ``lags[k, j]`` seconds after their own; NaN if that is not known.
    """
    evidence = np.log(loudest_speaks(spectra, bands) + 1e-6)
    known = np.isfinite(lags + lags.T)
    if known.any():
        evidence /= 2
    for first, second in (pair for pair in combinations(range(len(lags)), 2) if known[pair]):
        expected = (lags[first, second], -lags[second, first])
        lead = _log_odds(spectra[first], spectra[second], expected, bands)
        evidence[first] += lead / known[first].sum()
        evidence[second] -= lead / known[second].sum()
    return shares_of(np.exp(evidence - evidence.max(axis=0))).astype(np.float32)


def _log_odds(first: Array, second: Array, expected: tuple[float, float], bands: Bands) -> Array:
    """Per frame, the phase correlation's height near one expected lag over that near the other."""
    cross = second[:, : bands.active] * first[:, : bands.active].conj()
    phase_transform(cross, 0.3 * level_quantile(np.abs(cross), 0.3))
    correlation = Correlation(blurred(cross, 0.3)).rectified()
    rate = correlation.size * bands.sample_rate / bands.window
    one, other = (
        correlation.height_near(rate * lag, rate * _LEEWAY_SECONDS) + TINY for lag in expected
    )
    return np.asarray(np.log(one / other))
