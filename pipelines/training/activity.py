"""The activity network in PyTorch, and its training."""

import time
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from torch.utils.data import DataLoader

from fdbss._chain.speech.network import ACTIVITY_DILATIONS

from .meetings import Batch, Meetings
from .network import TRUNK, Layer
from .optimiser import Muon, take_step
from .train import resume, save

_WIDTH = 112
_BATCH, _RATE, _WEIGHT_DECAY, _CHECK_STEPS = 16, 0.004, 0.1, 250
_PIECES = 8  # one batch in so many is cut into as many pieces, as short as those of live audio


class ActivityNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.bands = nn.Sequential(
            Layer(24, 5, 5, 1, stride=2), Layer(32, 3, 3, 24), Layer(48, 3, 3, 32, stride=2)
        )
        self.join = Layer(_WIDTH, 1, 8 * 48 + 2 * TRUNK + 1)
        self.context = nn.ModuleList(
            Layer(_WIDTH, 3, _WIDTH, dilation=dilation) for dilation in ACTIVITY_DILATIONS
        )
        self.odds = nn.Linear(_WIDTH, 3)

    def forward(
        self, mels: torch.Tensor, levels: torch.Tensor, voice_features: torch.Tensor
    ) -> torch.Tensor:
        """For every fourth frame, the log odds of speech, of overlap and of a change of speaker."""
        x = self.bands(mels[..., None] / 3 + 1).flatten(2)
        x = self.join(torch.cat([x, voice_features.reshape(*x.shape[:2], -1), levels], 2))
        for layer in self.context:
            x = x + layer(x)
        return self.odds(x)


def train_activity(meetings: Meetings, steps: int, checkpoint: Path) -> ActivityNetwork:
    """Goes on from the ``checkpoint``, if there is one."""
    torch.manual_seed(meetings.seed)
    torch.set_flush_denormal(True)
    torch.set_num_threads(1)  # the other core makes the examples
    network = ActivityNetwork()
    matrices = [p for p in network.parameters() if p.ndim > 2]
    others = [p for p in network.parameters() if p.ndim <= 2]
    optimisers = [
        Muon(matrices, _RATE, _WEIGHT_DECAY),
        torch.optim.AdamW(others, _RATE, weight_decay=0),
    ]
    parts = [network, *optimisers]
    numbers = range(resume(checkpoint, parts)["step"] if checkpoint.exists() else 0, steps)
    make = partial(meetings.batch, size=_BATCH)
    batches = DataLoader(numbers, None, num_workers=1, collate_fn=make, prefetch_factor=16)
    losses, started = [], time.monotonic()
    for step, batch in zip(numbers, batches, strict=True):
        speech, overlap, change = terms = _losses(
            network, batch, _PIECES if step % _PIECES == 1 else 1
        )
        (speech + 2 * overlap + change).backward()
        take_step(optimisers, _RATE, step, steps)
        losses.append([term.item() for term in terms])
        if (step + 1) % _CHECK_STEPS == 0 or step + 1 == steps:
            save(checkpoint, parts, {"step": step + 1})
            speech, overlap, change = np.mean(losses[-_CHECK_STEPS:], axis=0)
            print(
                f"step {step + 1}, {time.monotonic() - started:.0f} s: losses {speech:.3f} "
                f"(speech), {overlap:.3f} (overlap), {change:.3f} (change)",
                flush=True,
            )
    return network.eval()


def _losses(network: ActivityNetwork, batch: Batch, pieces: int) -> list[torch.Tensor]:
    mels, levels, features, talkers, changes = (
        torch.from_numpy(x.reshape(pieces * len(x), -1, *x.shape[2:])) for x in vars(batch).values()
    )
    log_odds = network(mels, levels - levels.amax(1, keepdim=True), features)
    speech, binary = talkers > 0, functional.binary_cross_entropy_with_logits
    return [
        binary(log_odds[..., 0], speech.float()),
        binary(log_odds[..., 1][speech], (talkers[speech] > 1).float()),
        binary(log_odds[..., 2], changes.float()),
    ]
