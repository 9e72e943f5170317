"""Put the sources in one order in every bin (after Sawada, Araki and Makino, 2007)."""

from itertools import combinations

import numpy as np

from fdbss._chain.idt.bearings import bearing_match
from fdbss._errors import FdbssError
from fdbss._numerics.algebra import TINY, best_pairing, inverse, squared
from fdbss._numerics.products import Products, products_of
from fdbss._numerics.shapes import check_demixing, takes_any_array
from fdbss._types import Array, Demixing, Spectra

_BAND = 16  # neighbouring bins that share one template
_REACH_HZ = 1000  # over which a talker's envelope stays alike
_SEAM_HZ = 300  # either side of a seam between swapped ranges
_QUIET = 1e-3  # of a bin's mean power, under which a frame says nothing
_SPATIAL_WEIGHT = 0.1  # of the delays against the envelopes, where those say nothing
_WEAK_AGREEMENT = 0.02  # the correlation of envelopes at which that weight is halved
_LOW_HZ = 400  # below this, one voice can mislead the envelopes
_GUIDING_HZ = 2500  # so the bands up to here decide
_HARMONICS = (2, 3)  # a low voice's bin rises and falls with these
_HARMONIC_WEIGHT = 0.3  # of each, against the bands above
_LOW_BAND = 4  # bins that are set together there
_LOW_SPATIAL_WEIGHT = 0.3  # and the weight of the delays there


@takes_any_array
def align_bins(demixing: Demixing, spectra: Spectra | Products, frequencies: Array) -> Demixing:
    """Reorder each bin's rows to maximise ``Σ_k Σ_g e^(−|f − g| / reach) ⟨c_k(f), c_k(g)⟩``.

    ``c_k(f)`` is source k's share of the image power over time, centred and of unit norm.
    ``frequencies`` gives each bin's frequency in Hz. To that is added how well each bin's
    phases fit the talkers' strongest delays, which are found on the way: no geometry is assumed.
    Below 400 Hz, where both kinds of evidence are weak, a few bins are decided together, by the
    bands above, their harmonics and the delays.
    """
    products = products_of(spectra)
    bins = products.bins
    check_demixing(demixing, bins, products.channels)
    if np.shape(frequencies) != (bins,):
        raise FdbssError(f"frequencies must have shape ({bins},), not {np.shape(frequencies)}.")
    mixing = inverse(demixing)
    bearings = bearing_match(mixing, np.asarray(frequencies))
    ordering = _Ordering(_contrast(demixing, mixing, products), frequencies, bearings)
    for reach in (np.inf, _REACH_HZ, _REACH_HZ):
        ordering.follow_neighbours(reach)
    ordering.mend_cuts()
    ordering.follow_neighbours(_REACH_HZ)
    ordering.decide_low_bands()
    return np.take_along_axis(demixing, ordering.rows[:bins, :, None], axis=1)


def _contrast(demixing: Demixing, mixing: Array, products: Products) -> Array:
    gain = np.sqrt(squared(mixing).mean(axis=1))
    share = products.power(demixing * gain[:, :, None])
    mean = share.mean(axis=1, keepdims=True)
    share -= mean
    share /= mean + _QUIET  # frames that are near silence say nothing about the order
    share -= share.mean(axis=2, keepdims=True)
    share /= np.sqrt(np.einsum("fkt,fkt->f", share, share) + TINY)[:, None, None]
    return share


class _Ordering:
    """``rows[f, k]`` is the row that becomes source k in bin f."""

    def __init__(self, contrast: Array, frequencies: Array, bearings: Array) -> None:
        self._frequencies = frequencies
        bins, self._sources, frames = contrast.shape
        self._bands = -(-bins // _BAND)
        padded = np.pad(contrast, ((0, self._bands * _BAND - bins), (0, 0), (0, 0)))
        self._contrast = padded.reshape(self._bands, -1, frames)
        centres = frequencies[np.minimum(np.arange(self._bands) * _BAND + _BAND // 2, bins - 1)]
        self._centres = centres
        self._distance = np.abs(centres[:, None] - centres).astype(np.float32)
        self.rows = np.tile(np.arange(self._sources), (len(padded), 1))
        self._bearings = np.pad(bearings, ((0, len(padded) - bins), (0, 0), (0, 0)))

    def follow_neighbours(self, reach: float) -> None:
        """Let each bin take the order that agrees best with the bins around it."""
        self._improve(self._match(np.exp(-self._distance / reach)))

    def decide_low_bands(self) -> None:
        """A swapped low band agrees with itself, so each is set as a whole by those above it."""
        above = (self._centres > _LOW_HZ) & (self._centres < _GUIDING_HZ)
        low = int(np.argmax(self._centres > _LOW_HZ)) * _BAND
        if low == 0 or not above.any():
            return
        match = self._match(np.tile(above.astype(np.float32), (self._bands, 1)))[:low]
        contrast = self._contrast.reshape(len(self.rows), self._sources, -1)
        for harmonic in _HARMONICS:
            wanted = harmonic * self._frequencies[:low]
            at = np.minimum(np.searchsorted(self._frequencies, wanted), len(self._frequencies) - 1)
            theirs = contrast[at[:, None], self.rows[at]] * (wanted > _LOW_HZ)[:, None, None]
            match += _HARMONIC_WEIGHT * contrast[:low] @ theirs.swapaxes(1, 2)
        match += _LOW_SPATIAL_WEIGHT * self._talkers_bearings()[:low]
        ordered = np.take_along_axis(match, self.rows[:low, :, None], axis=1)
        for start in range(0, low, _LOW_BAND):
            band = slice(start, start + _LOW_BAND)
            self.rows[band] = self.rows[band][:, best_pairing(ordered[band].sum(axis=0).T)]

    def _match(self, kernel: Array) -> Array:
        """``(bins, rows, talkers)``, against the bands that the ``kernel`` weights."""
        kernel = kernel / (_BAND * kernel.sum(axis=1, keepdims=True))
        templates = _blend(kernel, self._band_sums())
        match = (self._contrast @ templates.swapaxes(1, 2)).reshape(-1, *(self._sources,) * 2)
        # The less the envelopes agree, the more the delays count.
        agreement = np.abs(match - match.mean(axis=1, keepdims=True)).mean()
        weight = _SPATIAL_WEIGHT / (1 + (agreement / _WEAK_AGREEMENT) ** 2)
        return np.asarray(match + weight * self._talkers_bearings())

    def _talkers_bearings(self) -> Array:
        """The delays are in no particular order, so each goes to the talker who fits it best."""
        fit = np.take_along_axis(self._bearings, self.rows[:, :, None], axis=1).sum(axis=0)
        return np.asarray(self._bearings[..., best_pairing(fit)])

    def _improve(self, match: Array) -> None:
        every = np.arange(len(match))
        for _ in range(self._sources - 1):
            for k, j in combinations(range(self._sources), 2):
                row_k, row_j = self.rows[:, k].copy(), self.rows[:, j].copy()
                kept = match[every, row_k, k] + match[every, row_j, j]
                swap = match[every, row_j, k] + match[every, row_k, j] > kept
                self.rows[swap, k], self.rows[swap, j] = row_j[swap], row_k[swap]

    def mend_cuts(self) -> None:
        """Swap two sources in everything above some frequency, while that improves the seam.

        A whole swapped range agrees with itself, so no single bin in it would ever move.
        """
        kernel = np.exp(-self._distance / _SEAM_HZ)
        sums = self._band_sums()
        for _ in range(self._bands):
            below, above = _blend(np.tril(kernel, -1), sums), _blend(np.triu(kernel), sums)
            seam = below @ above.swapaxes(1, 2)
            kept = seam.diagonal(axis1=1, axis2=2)
            gain = seam + seam.swapaxes(1, 2) - kept[:, None] - kept[:, :, None]
            cut, k, j = np.unravel_index(gain.argmax(), gain.shape)
            if gain[cut, k, j] <= 0:
                break
            self.rows[cut * _BAND :, [k, j]] = self.rows[cut * _BAND :, [j, k]]
            sums[cut:, [k, j]] = sums[cut:, [j, k]]

    def _band_sums(self) -> Array:
        chosen = np.eye(self._sources, dtype=np.float32)[self.rows]
        by_band = chosen.reshape(self._bands, _BAND, self._sources, self._sources).swapaxes(1, 2)
        return np.asarray(by_band.reshape(self._bands, self._sources, -1) @ self._contrast)


def _blend(kernel: Array, sums: Array) -> Array:
    # Row by row: as one product BLAS would wake its threads, which stalls on a busy machine.
    return np.asarray(kernel[:, None] @ sums.reshape(len(sums), -1)).reshape(sums.shape)
