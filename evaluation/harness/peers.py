"""Other separators, each with its STFT, from a mixture to the talkers at the first microphone."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pyroomacoustics as pra
from scipy.signal import istft, stft
from ssspy.bss.ilrma import GaussILRMA
from ssspy.bss.iva import NaturalGradLaplaceIVA

ATTEMPTS = 3


class Diverged(ArithmeticError):
    """A peer gave no finite result."""


def through_stft(mixture: np.ndarray, window: int, hop: int, separate: Callable) -> np.ndarray:
    """``separate`` works on ``(channels, bins, frames)``. One that diverges may start afresh."""
    spectra = stft(mixture.astype(float), nperseg=window, noverlap=window - hop)[2]
    # SciPy divides by the window's sum, which would put the spectra under the peers' fixed floors.
    scale = window / 2
    for seed in range(ATTEMPTS):
        np.random.seed(seed)  # noqa: NPY002 - pyroomacoustics draws from the global state
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            if np.isfinite(separated := separate(spectra * scale) / scale).all():
                audio = istft(separated, nperseg=window, noverlap=window - hop)[1]
                return audio[:, : mixture.shape[1]]
    raise Diverged


def or_untouched(peer: Callable, mixture: np.ndarray, talkers: int) -> np.ndarray:
    """A peer that diverges leaves its user with the microphone, which gains 0 dB."""
    try:
        return peer(mixture)
    except Diverged:
        print(f"{getattr(peer, 'func', peer).__name__} diverged on a scene", file=sys.stderr)
        return np.tile(mixture[0], (talkers, 1))


def ilrma(mixture: np.ndarray) -> np.ndarray:
    return through_stft(mixture, 4096, 1024, lambda x: pra.bss.ilrma(x.T.copy(), n_iter=50).T)


def auxiva(mixture: np.ndarray) -> np.ndarray:
    return through_stft(
        mixture, 8192, 2048, lambda x: pra.bss.auxiva(x.T.copy(), n_iter=50, model="gauss").T
    )


def fastmnmf2(mixture: np.ndarray, talkers: int | None = None) -> np.ndarray:
    return through_stft(
        mixture, 8192, 2048, lambda x: pra.bss.fastmnmf2(x.T.copy(), talkers, n_iter=50).T
    )


def offline(mixture: np.ndarray, talkers: int) -> dict[str, Callable[[], np.ndarray]]:
    """Every peer that takes this many talkers."""
    able = {"FastMNMF2": partial(fastmnmf2, talkers=talkers)}
    if talkers == len(mixture):
        able |= {"ILRMA": ilrma, "AuxIVA": auxiva}
    return {name: partial(or_untouched, peer, mixture, talkers) for name, peer in able.items()}


def online_auxiva(mixture: np.ndarray, window: int, forget: float) -> np.ndarray:
    from oobss import OnlineAuxIVA

    def separate(spectra: np.ndarray) -> np.ndarray:
        model = OnlineAuxIVA(len(spectra), spectra.shape[1], forget=forget, inner_iter=2)
        return np.array([model.process_frame(frame) for frame in spectra.T]).T

    return through_stft(mixture, window, window // 2, separate)


def ssspy_ilrma(mixture: np.ndarray) -> np.ndarray:
    separator = GaussILRMA(n_basis=2, record_loss=False, rng=np.random.default_rng(0))
    return through_stft(mixture, 4096, 1024, lambda x: separator(x, n_iter=50))


def ssspy_natural_gradient(mixture: np.ndarray) -> np.ndarray:
    separator = NaturalGradLaplaceIVA(record_loss=False)
    return through_stft(mixture, 1024, 128, lambda x: separator(x, n_iter=100))


def nara_wpe(mixture: np.ndarray) -> np.ndarray:
    """Every channel, at a delay of 3 frames, 20 taps and 3 rounds."""
    from nara_wpe.wpe import wpe

    def early(spectra: np.ndarray) -> np.ndarray:
        return wpe(spectra.swapaxes(0, 1), taps=20, delay=3, iterations=3).swapaxes(0, 1)

    return through_stft(mixture, 1024, 256, early)
