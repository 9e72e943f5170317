"""Guided completion: solve the other bins from when each talker speaks."""

import numpy as np

from fdbss._chain.idt.auxiliary import solve
from fdbss._chain.idt.completion import missing_bins
from fdbss._numerics.algebra import unit_mean
from fdbss._numerics.products import Products, bin_chunks
from fdbss._numerics.shapes import takes_any_array
from fdbss._types import Activity, Bins, Demixing, Spectra

_FLOOR = 1e-3
_CHUNK_VALUES = 2**20


@takes_any_array
def complete_guided(demixing: Demixing, active: Bins, spectra: Spectra) -> Demixing:
    """Solve each missing bin by one auxiliary-function step with ``φ_k = 1 / (r_k + 0.001)``.

    ``r_k(t)``, talker k's activity, is the mean over the active bins of its output power, scaled
    to unit mean in each bin. It works for any number of microphones and talkers.
    """
    missing = missing_bins(demixing, active, spectra)
    if len(missing) == 0:
        return demixing
    completed = np.empty((len(spectra), *demixing.shape[1:]), complex)
    completed[active] = demixing
    activity = unit_mean(Products(spectra[active]).power(demixing)).mean(axis=0)
    completed[missing] = solved_by_activity(spectra[missing], activity)
    return completed


def solved_by_activity(spectra: Spectra, activity: Activity) -> Demixing:
    """Each row cancels what sounds where its talker is silent."""
    chunks, weights = bin_chunks(spectra, _CHUNK_VALUES), 1 / (activity + _FLOOR)
    return np.concatenate([solve(Products(spectra[chunk]), weights) for chunk in chunks])
