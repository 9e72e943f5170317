"""Source images: undo the unknown scale of each separated signal, by INV or by LS."""

import numpy as np

from fdbss._errors import FdbssError, require_choice
from fdbss._numerics.algebra import TINY, adjoint, inverse, multiply, sandwich, squared
from fdbss._numerics.products import bin_chunks
from fdbss._numerics.shapes import check_spectra, takes_any_array
from fdbss._types import Array, Covariance, Demixing, Spectra, Transforms

SCALINGS = ("inv", "ls")


@takes_any_array
def inv_transform(demixing: Array, rows: slice) -> Array:
    """The INV estimator ``T = A_i W_i``, with ``A = W⁻¹``. The image is ``T @ x``.

    ``demixing`` is ``(..., d, d)`` and ``rows`` picks the block of m rows that is the target.
    A singular ``W`` gets its pseudo-inverse; one that is only ill-conditioned is left as it is.

    >>> inv_transform(np.array([[2.0, -2.0], [0.0, 1.0]]), slice(0, 1)) + 0
    array([[ 1., -1.],
           [ 0.,  0.]])
    """
    if demixing.ndim < 2 or demixing.shape[-1] != demixing.shape[-2]:
        raise FdbssError(
            f"INV needs the whole square demixing matrix, not {demixing.shape}. "
            "Use ls_transform with a part of it."
        )
    return multiply(inverse(demixing)[..., rows], demixing[..., rows, :])


@takes_any_array
def ls_transform(rows: Array, covariance: Array) -> Array:
    """The LS estimator ``T = C W_iᴴ (W_i C W_iᴴ)⁻¹ W_i``. The image is ``T @ x``.

    It needs only the target's ``rows``, ``(..., m, d)``, and the mixture's ``covariance``,
    ``(..., d, d)``.
    """
    if rows.ndim < 2 or covariance.shape[-2:] != (rows.shape[-1],) * 2:
        raise FdbssError(
            f"LS needs rows (..., m, d) and a covariance (..., d, d), "
            f"not {rows.shape} and {covariance.shape}."
        )
    return multiply(_regression(rows, covariance), rows)


@takes_any_array
def spatial_covariance(spectra: Spectra) -> Covariance:
    """``C = X Xᴴ / frames`` in each bin, ``(bins, channels, channels)``."""
    check_spectra(spectra)
    parts = []
    for chunk in bin_chunks(spectra):
        exact = spectra[chunk].astype(np.complex128)
        parts.append(np.vecdot(exact[:, None], exact[:, :, None]))
    return np.asarray(np.concatenate(parts) / spectra.shape[2])


@takes_any_array
def image_transforms(demixing: Demixing, covariance: Covariance, scaling: str) -> Transforms:
    """``T[f, k]`` takes the mixture to source k at every microphone, by ``"inv"`` or ``"ls"``.

    The result is ``(bins, sources, channels, channels)``. Under INV the sources' transforms sum
    to the identity: with more channels than sources, ``W`` is completed by rows orthogonal to the
    sources, and what those pass is shared among the sources by their power in that bin.
    """
    require_choice("scaling", scaling, SCALINGS)
    _, sources, channels = demixing.shape
    blocks = [slice(source, source + 1) for source in range(sources)]
    if scaling == "ls":
        return np.stack([ls_transform(demixing[:, rows], covariance) for rows in blocks], axis=1)
    mixing = inverse(demixing) if channels == sources else _regression(demixing, covariance)
    transforms = np.multiply(mixing.swapaxes(1, 2)[..., None], demixing[:, :, None], order="F")
    share: Array | float = 1 / sources
    if channels > sources:
        output_power = np.abs(sandwich(demixing, covariance).diagonal(axis1=1, axis2=2))
        power = output_power * squared(mixing).sum(axis=1) + TINY**2
        share = (power / power.sum(axis=1, keepdims=True))[..., None, None]
    rest = -transforms.sum(axis=1, keepdims=True)
    rest += np.eye(channels)
    transforms += share * rest
    return np.asarray(transforms)


def _regression(rows: Array, covariance: Array) -> Array:
    cross = multiply(covariance, adjoint(rows))
    return multiply(cross, inverse(multiply(rows, cross)))
