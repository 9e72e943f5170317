"""LASSO completion: the sparsest relative impulse responses that fit the active bins.

The solver is FISTA (Beck and Teboulle, 2009), with adaptive restarts (O'Donoghue and Candès, 2015).
"""

import numpy as np

from fdbss._chain.idt.completion import (
    fill_from_rtfs,
    missing_bins,
    relative_transfer_functions,
    require_two_microphones,
)
from fdbss._chain.idt.delays import estimate_delays, pure_delays
from fdbss._errors import require_number
from fdbss._numerics.algebra import squared
from fdbss._numerics.shapes import takes_any_array
from fdbss._types import Array, Bins, Demixing, Spectra

EPSILON = 0.03
EPSILON_RANGE = (1e-9, 1e3)
WEIGHTED_EPSILON = 0.05
_OUTLIER_DISTANCE = 0.075
_TOLERANCE = 1e-5
_LIMIT = 5000


@takes_any_array
def complete_lasso(
    demixing: Demixing, active: Bins, spectra: Spectra, *, epsilon: float = EPSILON
) -> Demixing:
    """Fill the missing bins with rows ``[h, −1]``, each ``h`` from :func:`sparse_response`.

    This is the paper's ``argmin_h ‖h_S − q‖² + ε ‖Fᴴ h‖₁``. The known values ``q`` are ratios
    between the microphones, so ``epsilon`` does not depend on level. Two microphones only.
    """
    require_two_microphones("LASSO completion", demixing.shape[-1])
    if len(missing_bins(demixing, active, spectra)) == 0:
        return demixing
    known = relative_transfer_functions(demixing)
    responses = sparse_response(known, active, 2 * (len(spectra) - 1), epsilon=epsilon)
    return fill_from_rtfs(demixing, active, np.fft.rfft(responses))


@takes_any_array
def complete_weighted_lasso(
    demixing: Demixing, active: Bins, spectra: Spectra, *, epsilon: float = WEIGHTED_EPSILON
) -> Demixing:
    """LASSO completion with the direct path left free and doubtful bins weighted down.

    A delay between two samples spreads over many taps, so the plain LASSO shrinks it and the RTF
    fades outside the active bins. Here the taps are centred on the estimated delay, and that tap
    has no penalty. Bin weights are ``1 / √(1 + |q|²)``, since large ratios are the least certain;
    a second fit also discounts the bins far from the first. Two microphones only.
    """
    require_two_microphones("Weighted LASSO completion", demixing.shape[-1])
    if len(missing_bins(demixing, active, spectra)) == 0:
        return demixing
    window = 2 * (len(spectra) - 1)
    known = relative_transfer_functions(demixing)
    direct = pure_delays(estimate_delays(known, active, window), np.arange(len(spectra)), window)
    centred = known / direct[:, active]
    size = 1 + squared(centred)

    def fit(weights: Array) -> Array:
        penalised = np.arange(window) > 0
        responses = sparse_response(
            centred, active, window, epsilon=epsilon, bin_weights=weights, tap_weights=penalised
        )
        return np.fft.rfft(responses)

    first = fit(size**-0.5)[:, active]
    distance = squared(centred - first) / (size * (1 + squared(first)))  # chordal, from 0 to 1
    second = fit(size**-0.5 / (1 + distance / _OUTLIER_DISTANCE))
    return fill_from_rtfs(demixing, active, second * direct)


@takes_any_array
def sparse_response(
    rtfs: Array,
    active: Bins,
    window: int,
    *,
    epsilon: float = EPSILON,
    bin_weights: Array | None = None,
    tap_weights: Array | None = None,
) -> Array:
    """``argmin_g Σ_f v_f |rfft(g)_f − q_f|² / Σ_f v_f + ε Σ_n u_n |g_n|``, by FISTA.

    ``rtfs`` holds ``q``, ``(talkers, active bins)``. Each real response ``g`` has ``window`` taps
    and is circular: negative lags sit at its end. ``v`` is ``bin_weights`` (1 by default), doubled
    for every bin but DC and Nyquist, and ``u`` is ``tap_weights``. The misfit is a mean, so one
    ``epsilon`` suits any number of bins: a lone tap is shrunk by ``ε / 2``.

    >>> delay = np.exp(-2j * np.pi * np.arange(4) * 3 / 16)
    >>> int(sparse_response(delay[None], np.arange(4), 16).argmax())
    3
    """
    require_number("epsilon", epsilon, *EPSILON_RANGE)
    weights = np.zeros((len(rtfs), window // 2 + 1))
    weights[:, active] = 1 if bin_weights is None else bin_weights
    # With the largest weight at 1, a unit step is the longest that is safe.
    weights /= weights.max(axis=1, keepdims=True)
    total = 2 * weights.sum(axis=1, keepdims=True) - weights[:, :1] - weights[:, -1:]
    threshold = epsilon * total / (2 * window) * (1 if tap_weights is None else tap_weights)
    target = np.zeros(weights.shape, complex)
    target[:, active] = weights[:, active] * rtfs
    kept = 1 - weights
    response = ahead = np.zeros((len(rtfs), window))
    age = 0
    for _ in range(_LIMIT):
        stepped = np.fft.irfft(kept * np.fft.rfft(ahead) + target)
        stepped -= np.minimum(np.maximum(stepped, -threshold), threshold)
        change, correction = stepped - response, stepped - ahead
        response = stepped
        if np.vdot(correction, correction) <= _TOLERANCE**2 * np.vdot(response, response):
            break
        # Dropping the momentum when it points uphill speeds FISTA up severalfold.
        age = 0 if np.vdot(correction, change) < 0 else age + 1
        ahead = response + age / (age + 3) * change
    return response
