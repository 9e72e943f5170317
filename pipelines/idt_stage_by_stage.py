"""One trial of the paper's IDT experiment, stage by stage."""

import numpy as np

import fdbss
from fdbss import stages

WINDOW, HOP = 1024, 128

scene = fdbss.simulate(order=1)
delays = np.array(scene.geometry["delays_ms"]) * scene.sample_rate / 1000
spectra = stages.stft(scene.mixture, WINDOW, HOP)
covariance = stages.spatial_covariance(spectra)


def sir_gain(demixing: np.ndarray, scaling: str) -> float:
    """Exact, because each talker's image passes through the filters alone."""
    at_first_microphone = stages.image_transforms(demixing, covariance, scaling)[:, :, 0]
    taps = stages.impulse_responses(at_first_microphone, HOP)
    energy = np.array([np.sum(stages.convolve(taps, image) ** 2, axis=1) for image in scene.images])
    # The magnitude, since IVA may find the talkers in either order.
    return abs(5 * np.log10(energy[0, 0] * energy[1, 1] / (energy[0, 1] * energy[1, 0])))


print("SIR gain in dB\n  p  completion     LS    INV")
for percent in (20, 35, 65, 100):
    active = stages.active_bins(spectra, percent)
    incomplete = stages.natural_gradient_iva(spectra[active]).demixing
    completed = {
        "TDOA": stages.complete_tdoa(incomplete, active, spectra, delays=delays),
        "LASSO": stages.complete_lasso(incomplete, active, spectra),
    }
    for name, demixing in completed.items():
        ls, inv = sir_gain(demixing, "ls"), sir_gain(demixing, "inv")
        print(f"{percent:3}  {name:10} {ls:6.1f} {inv:6.1f}")
