"""Arrays and tensors as other programs make them."""

import numpy as np
import pytest
from support import RATE

import fdbss
from fdbss import stages


class Tensor:
    """As Torch's behave when they need gradients and are bfloat16."""

    def __init__(self, values, ready=()):
        self.values, self.ready, self.ndim = values, set(ready), values.ndim
        self.itemsize = 2 if values.dtype == np.float32 else 8

    def detach(self):
        return Tensor(self.values, {*self.ready, "detached"})

    def float(self):
        return Tensor(self.values, {*self.ready, "wide"})

    def cpu(self):
        return self

    def is_floating_point(self):
        return self.values.dtype.kind == "f"

    def __array__(self, dtype=None, copy=None):
        if "detached" not in self.ready or (self.itemsize == 2 and "wide" not in self.ready):
            raise RuntimeError("Can't call numpy() on this tensor")
        return self.values


DISGUISES = {
    "unaligned": lambda x: np.frombuffer(b"\0" + x.tobytes(), x.dtype, offset=1).reshape(x.shape),
    "little-endian": lambda x: x.copy().view(x.dtype.newbyteorder("S").newbyteorder("S")),
    "big-endian": lambda x: x.astype(x.dtype.newbyteorder(">")),
    "reversed": lambda x: x[..., ::-1].copy()[..., ::-1],
    "tensor": Tensor,
}


@pytest.fixture(scope="module")
def calls(scene):
    audio = scene.mixture[:, :RATE]
    spectra = stages.stft(audio, 256, 64)
    active, covariance = stages.active_bins(spectra, 50), stages.spatial_covariance(spectra)
    demixing = stages.auxiliary_iva(spectra, iterations=2).demixing
    transforms, some = stages.image_transforms(demixing, covariance, "inv"), demixing[active]
    rtfs = stages.relative_transfer_functions(some)
    completions = (
        stages.complete_guided,
        stages.complete_tdoa,
        stages.complete_lasso,
        stages.complete_weighted_lasso,
    )
    return [
        (stages.stft, audio, 256, 64),
        (stages.istft, spectra, 64, RATE),
        (stages.active_bins, spectra, 50),
        (stages.spatial_covariance, spectra),
        (lambda x: stages.auxiliary_iva(x, iterations=2).demixing, spectra),
        (lambda x: stages.natural_gradient_iva(x, iterations=2).demixing, spectra),
        (lambda *x: stages.refine_locally(*x, neighbours=3, iterations=1), demixing, spectra),
        (stages.align_bins, demixing, spectra, np.arange(129) * 62.5),
        *((complete, some, active, spectra) for complete in completions),
        (stages.estimate_delays, rtfs, active, 256),
        (stages.lengthen_filters, audio, spectra, covariance, RATE),
        (stages.polish_filters, demixing, spectra, covariance, RATE),
        (stages.polish_images, transforms, spectra, covariance, RATE),
        (stages.image_transforms, demixing, covariance, "ls"),
        (stages.impulse_responses, transforms, 64),
        (stages.convolve, stages.impulse_responses(transforms, 64)[:, 0], audio),
        (lambda x: fdbss.separate(x, RATE, preset="paper", iterations=2).sources, scene.mixture),
        (lambda x: fdbss.debleed(x, RATE).tracks, audio),
        (lambda x: fdbss.Stream(RATE, 2).process(x), audio),
        (lambda *x: fdbss.evaluate(*x).sdr, audio, scene.images[..., :RATE], audio),
    ]


@pytest.mark.filterwarnings("ignore::fdbss.FdbssWarning")
@pytest.mark.parametrize("disguise", DISGUISES.values(), ids=DISGUISES)
def test_every_function_takes_any_array(calls, disguise):
    for function, *arguments in calls:
        disguised = [disguise(x) if isinstance(x, np.ndarray) else x for x in arguments]
        expected = function(*arguments)
        np.testing.assert_allclose(
            function(*disguised), expected, atol=1e-3 * np.abs(expected).max()
        )


@pytest.mark.parametrize("kind", ["f2", "g", "u1", ">i2"])
def test_stft_takes_any_real_type(kind):
    audio = np.arange(4000).reshape(2, -1) % 100
    np.testing.assert_allclose(
        stages.stft(audio.astype(kind), 64, 16), stages.stft(audio, 64, 16), atol=0.01
    )
