"""Rank your own completion method: python pipelines/compare_own_completion.py [SCENE_DIR...]"""

import sys
from pathlib import Path

import numpy as np

import fdbss
from fdbss import stages


def interpolate(demixing: np.ndarray, active: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """Draw straight lines between the known values of each relative transfer function.

    ``demixing`` is (active bins, 2, 2), ``active`` holds those bins' indices, and ``spectra`` is
    (bins, 2, frames). The result is (bins, 2, 2).
    """
    known = stages.relative_transfer_functions(demixing)
    rtfs = np.array([np.interp(np.arange(len(spectra)), active, rtf) for rtf in known])
    return stages.cancelling_rows(rtfs)


if __name__ == "__main__":
    comparison = fdbss.compare(
        sys.argv[1:] or Path(__file__).resolve().parents[1] / "data" / "example",
        methods={"interpolate": interpolate},
        active=(10, 35, 65),
        output="comparison/own",
        overwrite=True,
    )
    print(comparison)
    print("\nOpen comparison/own/compare.html for the figure.")
