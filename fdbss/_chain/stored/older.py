"""Convert the arrays of older filter files to those of today's."""

import numpy as np

from fdbss._chain.activity.signatures import folded
from fdbss._errors import require_number
from fdbss._numerics.spatial import MAX_MODELLED
from fdbss._types import Array


def migrated(stored: dict[str, Array], version: int) -> dict[str, Array]:
    if version < 2:
        stored = stored | {"gate": np.array(0.0), "skip_knocks": np.array(False)}
    if version < 3:
        stored = stored | {"names": np.array([], str), "dereverb": np.array(False)}
        if "places" in stored:
            bins, mics, _ = stored["whitener"].shape
            require_number("The number of whitened microphones", mics, 2, MAX_MODELLED)
            stored["places"] = folded(stored["places"].reshape(-1, mics**2, bins))
    if version < 4:
        stored = {"cepstra" if name == "voices" else name: stored[name] for name in stored}
    if "follow_share" in stored:
        # A fraction and a gate once mixed the two kinds of filter. Now their own errors do.
        require_number("follow_share", share := stored["follow_share"].item(), 0, 1)
        stored = stored | {"follow_share": np.array(float(share > 0 or stored["gate"].item() > 0))}
    return stored
