"""The training loop. It keeps the weights that do best on the tuning voices."""

import time
from copy import deepcopy
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional
from torch.utils.data import DataLoader

from fdbss._chain.speech.network import EMBEDDING

from .examples import NOBODY, Batch, Examples
from .network import Network
from .optimiser import Muon, take_step
from .validation import equal_error_rate

_CHECKPOINT_VERSION = 1
_BATCH, _RATE, _WEIGHT_DECAY = 64, 0.006, 0.1
_MARGIN_STEPS, _CHECK_STEPS = 2000, 500
_SCALE, _MARGIN = 25, 0.2  # of the additive-margin softmax (Wang and others, 2018)
_TALKERS_WEIGHT = 3  # of speech and overlap, against the voices


def train(examples: Examples, clips: np.ndarray, steps: int, checkpoint: Path) -> Network:
    """Goes on from the ``checkpoint``, if there is one."""
    torch.manual_seed(examples.seed)
    torch.set_flush_denormal(True)
    network = Network()
    centres = torch.nn.Embedding(examples.people, EMBEDDING)
    centres.weight.data *= 0.05
    matrices = [p for p in network.parameters() if p.ndim > 1 and len(p) > 2]
    others = [p for p in network.parameters() if not any(p is matrix for matrix in matrices)]
    optimisers = [
        Muon(matrices, _RATE, _WEIGHT_DECAY),
        torch.optim.AdamW([*others, centres.weight], _RATE, weight_decay=0),
    ]
    parts, progress = [network, centres, *optimisers], {"step": 0, "error": 1.0}
    if checkpoint.exists():
        progress = resume(checkpoint, parts)

    numbers = range(progress["step"], steps)
    make = partial(examples.batch, size=_BATCH)
    batches = DataLoader(numbers, None, num_workers=1, collate_fn=make, prefetch_factor=16)
    losses, started = [], time.monotonic()
    for step, batch in zip(numbers, batches, strict=True):
        terms = _losses(network, centres.weight, batch, _MARGIN * min(step / _MARGIN_STEPS, 1))
        (terms[0] + _TALKERS_WEIGHT * (terms[1] + terms[2])).backward()
        take_step(optimisers, _RATE, step, steps)
        losses.append([term.item() for term in terms])
        if (step + 1) % _CHECK_STEPS == 0 or step + 1 == steps:
            error = equal_error_rate(clips, network.eval().embed)
            if error <= progress["error"]:
                progress |= {"error": error, "best": deepcopy(network.state_dict())}
            progress["step"] = step + 1
            network.train()
            save(checkpoint, parts, progress)
            voice, speech, overlap = np.mean(losses[-_CHECK_STEPS:], axis=0)
            print(
                f"step {step + 1}, {time.monotonic() - started:.0f} s: losses {voice:.2f} (voice), "
                f"{speech:.3f} (speech), {overlap:.3f} (overlap); equal error rate {error:.1%}",
                flush=True,
            )
    network.load_state_dict(progress["best"])
    return network


def _losses(
    network: Network, centres: torch.Tensor, batch: Batch, margin: float
) -> list[torch.Tensor]:
    frames, log_odds = network(torch.from_numpy(batch.mels))
    people, talkers = torch.from_numpy(batch.people), torch.from_numpy(batch.talkers)
    embeddings = (torch.from_numpy(batch.spans).float() @ frames)[people != NOBODY]
    people, speech = people[people != NOBODY], talkers > 0
    cosines = functional.normalize(embeddings) @ functional.normalize(centres).T
    cosines = cosines - margin * functional.one_hot(people, len(centres))
    binary = functional.binary_cross_entropy_with_logits
    return [
        functional.cross_entropy(_SCALE * cosines, people),
        binary(log_odds[..., 0], speech.float()),
        binary(log_odds[..., 1][speech], (talkers[speech] > 1).float()),
    ]


def save(checkpoint: Path, parts: list, progress: dict) -> None:
    state = {"version": _CHECKPOINT_VERSION, "parts": [part.state_dict() for part in parts]}
    torch.save(state | {"progress": progress}, unfinished := checkpoint.with_suffix(".part"))
    unfinished.replace(checkpoint)


def resume(checkpoint: Path, parts: list) -> dict:
    state = torch.load(checkpoint)
    if state["version"] != _CHECKPOINT_VERSION:
        raise SystemExit(f"{checkpoint} is from another release. Choose an empty work folder.")
    for part, stored in zip(parts, state["parts"], strict=True):
        part.load_state_dict(stored)
    return state["progress"]
