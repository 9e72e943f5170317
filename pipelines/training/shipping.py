"""From the trained network to the files that the project keeps."""

from pathlib import Path

import numpy as np
import torch

from fdbss._numerics.algebra import unit_rows
from fdbss.stages.speech._features import RATE, log_mels
from fdbss.stages.speech._network import EMBEDDING, WEIGHTS

from .corpora import read_mono
from .network import Network

_ROOT = Path(__file__).resolve().parents[2]
_LOADING = 2  # times the mean variance, since twenty voices show only some of the ways to differ


@torch.no_grad()
def ship(network: Network, clips: np.ndarray) -> None:
    """Write the weights, and what PyTorch makes of some synthetic speech, for the tests."""
    _whiten(network.eval(), clips)
    network.export(WEIGHTS)
    mels = log_mels(read_mono(_ROOT / "data/example/mix.flac")[None, : 2 * RATE])
    voices, log_odds = (x[0].numpy() for x in network(torch.from_numpy(mels)[None]))
    outputs = {"mels": mels, "voices": voices, "log_odds": log_odds}
    np.savez(_ROOT / "tests/fixtures/network_outputs.npz", **outputs)


def _whiten(network: Network, clips: np.ndarray) -> None:
    """Play down the ways in which one person's embeddings differ from room to room.

    This is within-class covariance normalisation (Hatch, Kajarekar and Stolcke, 2006). It is
    linear, so it becomes part of the last layer. ``clips`` is ``(voices, clips, samples)``.
    """
    embeddings = unit_rows(np.array([list(map(network.embed, own)) for own in clips], float))
    within = np.cov((embeddings - embeddings.mean(axis=1, keepdims=True)).reshape(-1, EMBEDDING).T)
    within = within * EMBEDDING / np.trace(within) / _LOADING + np.eye(EMBEDDING)
    whitener = torch.from_numpy(np.linalg.inv(np.linalg.cholesky(within))).float()
    for values in (network.voice.weight, network.voice.bias):  # whose first output is the gate
        values[1:] = whitener @ values[1:]
