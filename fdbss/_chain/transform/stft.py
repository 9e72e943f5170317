"""The short-time Fourier transform and its inverse."""

from fdbss._numerics.fourier import analyse, synthesise
from fdbss._numerics.shapes import takes_any_array
from fdbss._numerics.windows import HANN
from fdbss._types import Audio, Spectra


@takes_any_array
def stft(audio: Audio, window: int, hop: int) -> Spectra:
    """Hann-windowed spectra, ``X[f, c, t] = Σ_n w[n] x[c, t·hop + n − lead] e^(−2πifn/window)``.

    Frames are centred on multiples of ``hop`` and cover every sample fully. Audio
    ``(channels, samples)`` gives ``(window/2 + 1, channels, frames)``. Float32 stays single
    precision, and anything else is computed in double.

    >>> import numpy as np
    >>> stft(np.zeros((2, 1000)), 256, 64).shape
    (129, 2, 19)
    """
    return analyse(audio, window, hop, HANN)


@takes_any_array
def istft(spectra: Spectra, hop: int, samples: int) -> Audio:
    """Overlap-add with the dual window ``w[n] / Σ_k w[n + k·hop]²``: exact, with no delay.

    >>> import numpy as np
    >>> audio = np.arange(10.0)[None]
    >>> np.allclose(istft(stft(audio, 16, 4), 4, 10), audio)
    True
    """
    return synthesise(spectra, hop, samples, HANN)
