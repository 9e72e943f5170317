"""The optional compiled core. Each loop in it has a NumPy twin beside its call."""

import importlib
import os
from typing import Any

SWITCH = "FDBSS_CORE"  # "numpy" or "baseline" in the environment steps down from the fastest
LANES = 8  # the fewest values that its loops take


def _load() -> tuple[Any, str]:
    if os.environ.get(SWITCH) == "numpy":
        return None, f"NumPy path ({SWITCH}=numpy)"
    try:
        module = importlib.import_module("fdbss._numerics._core")
    except ImportError:
        return None, "NumPy path (the compiled core is not built; install with GCC or Clang for it)"
    return module, f"compiled core ({module.choose(os.environ.get(SWITCH) != 'baseline')})"


kernels, description = _load()
wide = "AVX2" in description  # on narrower vectors its FFT is slower than NumPy's
