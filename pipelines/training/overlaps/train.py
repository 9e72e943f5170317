"""The source model's training loop. It keeps the weights that do best on the tuning voices."""

import time
from copy import deepcopy
from pathlib import Path

import numpy as np
import torch

from fdbss._numerics.windows import SINE, windows
from fdbss.stages.following import tilt
from fdbss.stages.overlaps._network import BINS, WEIGHTS

from .. import checkpoints
from ..optimiser import Muon, take_step
from .network import Network
from .scenes import HOP, WINDOW, Lessons

_FIXTURE = Path(__file__).resolve().parents[3] / "tests/fixtures/source_model_outputs.npz"
_BATCH, _RATE, _WEIGHT_DECAY, _LARGEST_GRADIENT = 4, 0.003, 0.03, 2
_CHECK_STEPS, _CHECKED_BATCHES = 1000, 80
_NEGLIGIBLE = 3e-3  # of the talkers' energy: a smaller error is not worth mending
_TAPER = torch.from_numpy(windows(WINDOW, HOP, SINE)[1]).float()
# Following's tilt is mostly undone. What is left of it keeps the consonants in view.
_BIN_WEIGHTS = torch.from_numpy(tilt(2 * BINS)[::2] ** -0.7)


def train(lessons: Lessons, checks: Lessons, steps: int, seed: int, checkpoint: Path) -> Network:
    """Goes on from the ``checkpoint``, if there is one."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    network = Network()
    matrices = [p for p in network.blocks.parameters() if p.ndim > 1]
    others = [p for p in network.parameters() if not any(p is matrix for matrix in matrices)]
    optimisers = [
        Muon(matrices, _RATE, _WEIGHT_DECAY),
        torch.optim.AdamW(others, _RATE / 2, weight_decay=_WEIGHT_DECAY, fused=True),
    ]
    parts, progress = [network, *optimisers], {"step": 0, "gain": -np.inf}
    if checkpoint.exists():
        progress = checkpoints.resume(checkpoint, parts)

    gains, started = [], time.monotonic()
    for step in range(progress["step"], steps):
        gain = _gain(network, lessons.batch(_BATCH, np.random.default_rng([seed, step])))
        (-gain).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
        take_step(optimisers, step, steps)
        gains.append(gain.item())
        if (step + 1) % _CHECK_STEPS == 0 or step + 1 == steps:
            checked = _validated(network, checks)
            if checked >= progress["gain"]:
                progress |= {"gain": checked, "best": deepcopy(network.state_dict())}
            progress["step"] = step + 1
            checkpoints.save(checkpoint, parts, progress)
            print(
                f"step {step + 1}, {time.monotonic() - started:.0f} s: gain "
                f"{np.mean(gains[-_CHECK_STEPS:]):.2f} dB, on the tuning voices {checked:.2f}",
                flush=True,
            )
    network.load_state_dict(progress["best"])
    return network


@torch.no_grad()
def ship(network: Network) -> None:
    """Write the weights, and what PyTorch makes of random features, for the tests."""
    positions = (network.positions, torch.zeros(network.positions.shape[1]))
    checkpoints.export(network, WEIGHTS, {"positions": positions})
    features = np.random.default_rng(0).uniform(-1, 1, (9, 20, BINS)).astype(np.float16)
    weights = network(torch.from_numpy(features).float()[None])[0].numpy()
    np.savez(_FIXTURE, features=features, weights=weights[..., ::5])


@torch.no_grad()
def _validated(network: Network, checks: Lessons) -> float:
    rng = np.random.default_rng(0)
    gains = [_gain(network, checks.batch(_BATCH, rng)) for _ in range(_CHECKED_BATCHES)]
    return float(np.mean(gains))


def _gain(network: Network, batch: list[np.ndarray]) -> torch.Tensor:
    """By how many dB the two talkers' error falls."""
    features, parts, truth, filtered = map(torch.from_numpy, batch)
    moved, errors = _signals((network(features) * parts).sum(1)), _signals(truth - filtered)
    negligible = _NEGLIGIBLE * _signals(truth).square().sum((1, 2)) + 1e-6
    left = errors - torch.stack([moved, -moved], 1)
    before, after = (x.square().sum((1, 2)) + negligible for x in (errors, left))
    return 10 * torch.log10(before / after).mean()


def _signals(spectra: torch.Tensor) -> torch.Tensor:
    frames = torch.fft.irfft(spectra * _BIN_WEIGHTS, WINDOW) * _TAPER
    return (frames[..., 1:, :HOP] + frames[..., :-1, HOP:]).flatten(-2)
