"""The method itself: the stages in order, from clean audio to separating filters."""

from dataclasses import dataclass

import numpy as np

from fdbss import stages
from fdbss._errors import FdbssError
from fdbss._numerics.algebra import apply_rows, multiply
from fdbss._numerics.products import Products
from fdbss._numerics.subspace import reduce_channels
from fdbss._pipeline.settings import IVAS, Settings
from fdbss._pipeline.sizes import Sizes, choose_sizes
from fdbss._pipeline.talkers import Talkers, describe_talkers
from fdbss._types import Array, Completion

_LOCAL_NEIGHBOURS = (3, 9)


@dataclass(frozen=True, eq=False)
class Estimate:
    taps: Array  # (talkers, microphones out, microphones in, length)
    talkers: Talkers
    iva: stages.IvaFit


def estimate(audio: Array, sample_rate: int, settings: Settings, reference: int) -> Estimate:
    """STFT, active bins, IVA on them, completion, images."""
    _keep_freed_memory()
    sizes = choose_sizes(settings, sample_rate, audio.shape[1])
    hop = sizes.hop
    spectra = stages.stft(audio, sizes.window, hop)
    covariance = stages.spatial_covariance(spectra)
    active = stages.active_bins(spectra, sizes.active, reference=reference)
    reduction, reduced = reduce_channels(spectra, covariance, settings.speakers)

    iva, incomplete = separate_bins(reduced, active, sample_rate, settings, sizes)
    demixing = checked_completion(settings.completion(sample_rate), incomplete, active, reduced)
    demixing = multiply(demixing, reduction)
    transforms = stages.image_transforms(demixing, covariance, settings.scaling)
    talkers = describe_talkers(transforms, covariance, spectra, active, sample_rate, hop)

    if settings.lengthen or settings.polish:
        first = _outputs(demixing, spectra, covariance, audio[reference], reference, hop)
        del spectra, reduced  # the next spectra need as much memory again
        window = (
            sizes.lengthened_window(talkers.rejection_db()) if settings.lengthen else sizes.window
        )
        hop = window // 4
        spectra = stages.stft(audio, window, hop)
        covariance = stages.spatial_covariance(spectra)
        mixture = (spectra, covariance, sample_rate)
        if settings.lengthen:
            demixing = stages.lengthen_filters(first, *mixture, reference=reference)
        if settings.polish:
            demixing = stages.polish_filters(demixing, *mixture, reference=reference)
        transforms = stages.image_transforms(demixing, covariance, settings.scaling)
        if settings.polish and settings.scaling == "inv":
            transforms = stages.polish_images(transforms, *mixture, reference=reference)

    return Estimate(stages.impulse_responses(transforms, hop)[talkers.order], talkers, iva)


def separate_bins(
    spectra: Array, active: Array, sample_rate: int, settings: Settings, sizes: Sizes
) -> tuple[stages.IvaFit, Array]:
    """The incomplete demixing transform, from the active bins alone."""
    products = Products(spectra if len(active) == len(spectra) else spectra[active])
    frequencies = active * sample_rate / sizes.window
    iva = IVAS[settings.iva](products, iterations=sizes.iterations)
    demixing = iva.demixing
    for neighbours in _LOCAL_NEIGHBOURS if settings.local_model else (None,):
        if neighbours:
            demixing = stages.refine_locally(
                demixing, products, neighbours=neighbours, iterations=sizes.local_iterations
            )
        if settings.align:
            demixing = stages.align_bins(demixing, products, frequencies)
    return iva, demixing


def checked_completion(method: Completion, demixing: Array, active: Array, spectra: Array) -> Array:
    """Run a method that may be a user's own: it cannot alter its inputs or return nonsense."""
    read_only = spectra.view()
    read_only.flags.writeable = False
    completed = np.asarray(method(demixing.copy(), active.copy(), read_only))
    expected = (len(spectra), *demixing.shape[1:])
    if completed.shape != expected or completed.dtype.kind not in "iufc":
        raise FdbssError(
            f"A completion method must return demixing matrices for every bin, of shape "
            f"{expected}, but this one returned {completed.dtype} {completed.shape}."
        )
    if not np.isfinite(completed).all():
        raise FdbssError("The completion method returned NaN or infinity. Guard its divisions.")
    return completed.astype(complex, copy=False)


def _keep_freed_memory() -> None:
    """Freeing one large block makes glibc reuse smaller ones rather than map them afresh.

    The block is never touched, so it costs nothing, and it saves a fifth of the running time.
    """
    np.empty(2**25 - 2**16, np.uint8)


def _outputs(
    demixing: Array, spectra: Array, covariance: Array, microphone: Array, reference: int, hop: int
) -> Array:
    """The talkers under INV, where the last is whatever the others leave of the microphone."""
    rows = stages.image_transforms(demixing, covariance, "inv")[:, :-1, reference]
    others = stages.istft(apply_rows(rows, spectra), hop, len(microphone))
    return np.vstack([others, microphone - others.sum(axis=0)])
