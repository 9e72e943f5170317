"""From the trained network to the files that the project keeps."""

from pathlib import Path

import numpy as np
import torch

from fdbss._chain.speech.features import HOP, log_mels
from fdbss._chain.speech.network import ACTIVITY_WEIGHTS, EMBEDDING, VOICE_WEIGHTS, voice_features
from fdbss._numerics.algebra import unit_rows

from .activity import ActivityNetwork
from .corpora import read_mono
from .network import Network, export

_ROOT = Path(__file__).resolve().parents[2]
_LOADING = 2  # times the mean variance, since twenty voices show only some of the ways to differ


@torch.no_grad()
def ship_voice(network: Network, clips: np.ndarray) -> None:
    """Write the weights, and what PyTorch makes of some synthetic speech, for the tests."""
    _whiten(network.eval(), clips)
    export(network, VOICE_WEIGHTS, leave_out=("head", "talkers"))
    mels, _ = _example()
    voices = network(torch.from_numpy(mels)[None])[0][0].numpy()
    np.savez(_ROOT / "tests/fixtures/voice_outputs.npz", mels=mels, voices=voices)


@torch.no_grad()
def ship_activity(network: ActivityNetwork) -> None:
    export(network, ACTIVITY_WEIGHTS)
    mels, levels = _example()
    inputs = (torch.from_numpy(x)[None] for x in (mels, levels, voice_features(mels)))
    outputs = {"mels": mels, "levels": levels, "log_odds": network(*inputs)[0].numpy()}
    np.savez(_ROOT / "tests/fixtures/activity_outputs.npz", **outputs)


def _example() -> tuple[np.ndarray, np.ndarray]:
    return log_mels(read_mono(_ROOT / "data/example/mix.flac")[None, : 128 * HOP])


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
