"""The method itself: the stages in order, from clean audio to separating filters."""

from dataclasses import dataclass, field

import numpy as np

from fdbss._chain.fixed.sizes import Sizes, choose_sizes
from fdbss._chain.fixed.talkers import Talkers, describe_talkers
from fdbss._chain.idt.active_bins import active_bins
from fdbss._chain.idt.alignment import align_bins
from fdbss._chain.idt.images import image_transforms, spatial_covariance
from fdbss._chain.idt.iva import IvaFit
from fdbss._chain.idt.lengthening import lengthen_filters
from fdbss._chain.idt.local_model import refine_locally
from fdbss._chain.idt.polishing import polish_filters, polish_images
from fdbss._chain.settings import IVAS, Settings
from fdbss._chain.transform.fir import impulse_responses
from fdbss._chain.transform.stft import istft, stft
from fdbss._errors import FdbssError
from fdbss._numerics.algebra import apply_rows, multiply
from fdbss._numerics.memory import release_freed_memory
from fdbss._numerics.products import Products
from fdbss._numerics.subspace import reduce_channels
from fdbss._types import (
    Array,
    Audio,
    Bins,
    Completion,
    Covariance,
    Demixing,
    Spectra,
    Transforms,
)

_LOCAL_NEIGHBOURS = (3, 9)
_LARGE_VALUES = 4_000_000  # from which the long window's spectra set the peak memory


@dataclass(frozen=True, eq=False)
class Estimate:
    taps: Array  # (talkers, microphones out, microphones in, length)
    talkers: Talkers
    iva: IvaFit
    outputs: Audio = field(default_factory=lambda: np.empty(0))  # of an excerpt, if needed

    def reordered(self, order: Array) -> "Estimate":
        """Without the outputs."""
        return Estimate(self.taps[order], self.talkers.reordered(order), self.iva)


@dataclass(frozen=True, eq=False)
class MixtureSpectra:
    """A mixture at one window."""

    spectra: Spectra
    covariance: Covariance
    hop: int

    @classmethod
    def of(cls, audio: Audio, window: int, hop: int) -> "MixtureSpectra":
        spectra = stft(audio, window, hop)
        return cls(spectra, spatial_covariance(spectra), hop)


@dataclass(frozen=True, eq=False)
class _FirstFit:
    demixing: Demixing
    transforms: Transforms
    talkers: Talkers
    iva: IvaFit
    outputs: Audio  # empty unless they are needed to guide longer filters


def estimate(audio: Audio, sample_rate: int, settings: Settings, reference: int) -> Estimate:
    """STFT, active bins, IVA on them, completion, images; then longer and finer filters."""
    sizes = choose_sizes(settings, sample_rate, audio.shape[1])
    first = _first_fit(audio, sample_rate, settings, sizes, reference)
    transforms, hop = first.transforms, sizes.hop
    if settings.lengthen or settings.polish:
        window = sizes.long_window if settings.lengthen else sizes.window
        if audio.size > _LARGE_VALUES:
            release_freed_memory()
        mixture = MixtureSpectra.of(audio, window, window // 4)
        demixing, analysed = first.demixing, (mixture.spectra, mixture.covariance, sample_rate)
        if settings.lengthen:
            demixing = lengthen_filters(first.outputs, *analysed, reference=reference)
        transforms, hop = _refined(demixing, mixture, sample_rate, settings, reference), mixture.hop
    return Estimate(impulse_responses(transforms, hop), first.talkers, first.iva)


def _first_fit(
    audio: Audio, sample_rate: int, settings: Settings, sizes: Sizes, reference: int
) -> _FirstFit:
    mixture = MixtureSpectra.of(audio, sizes.window, sizes.hop)
    spectra, covariance = mixture.spectra, mixture.covariance
    active = active_bins(spectra, sizes.active, reference=reference)
    reduction, reduced = reduce_channels(spectra, covariance, int(settings.speakers))
    iva, incomplete = separate_bins(reduced, active, sample_rate, settings, sizes)
    completed = checked_completion(settings.completion(sample_rate), incomplete, active, reduced)
    demixing = multiply(completed, reduction)
    transforms = image_transforms(demixing, covariance, settings.scaling)
    talkers = describe_talkers(transforms, covariance, spectra, active, sample_rate, sizes.hop)
    outputs = _outputs(demixing, mixture, audio, reference) if settings.lengthen else np.empty(0)
    return _FirstFit(demixing, transforms, talkers, iva, outputs)


def _refined(
    demixing: Demixing, mixture: MixtureSpectra, rate: int, settings: Settings, reference: int
) -> Transforms:
    """The images' transforms, polished if the ``settings`` say so."""
    spectra, covariance = mixture.spectra, mixture.covariance
    if settings.polish:
        demixing = polish_filters(demixing, spectra, covariance, rate, reference=reference)
    transforms = image_transforms(demixing, covariance, settings.scaling)
    if settings.polish and settings.scaling == "inv":
        return polish_images(transforms, spectra, covariance, rate, reference=reference)
    return transforms


def separate_bins(
    spectra: Spectra, active: Bins, sample_rate: int, settings: Settings, sizes: Sizes
) -> tuple[IvaFit, Demixing]:
    """The incomplete demixing transform, from the active bins alone."""
    products = Products(spectra if len(active) == len(spectra) else spectra[active])
    frequencies = active * sample_rate / sizes.window
    iva = IVAS[settings.iva](products, iterations=sizes.iterations)
    demixing = iva.demixing
    for neighbours in _LOCAL_NEIGHBOURS if settings.local_model else (None,):
        if neighbours:
            demixing = refine_locally(
                demixing, products, neighbours=neighbours, iterations=sizes.local_iterations
            )
        if settings.align:
            demixing = align_bins(demixing, products, frequencies)
    return iva, demixing


def checked_completion(
    method: Completion, demixing: Demixing, active: Bins, spectra: Spectra
) -> Demixing:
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


def _outputs(demixing: Demixing, mixture: MixtureSpectra, audio: Audio, reference: int) -> Audio:
    """The talkers under INV, where the last is whatever the others leave of the microphone."""
    rows = image_transforms(demixing, mixture.covariance, "inv")[:, :-1, reference]
    others = istft(apply_rows(rows, mixture.spectra), mixture.hop, audio.shape[1])
    return np.vstack([others, audio[reference] - others.sum(axis=0)])
