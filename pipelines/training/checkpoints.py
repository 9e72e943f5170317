"""The files that a training resumes from, and that fdbss reads its networks from."""

from pathlib import Path

import numpy as np
import torch

from fdbss._numerics.layers import FORMAT_VERSION

_VERSION = 1


def save(checkpoint: Path, parts: list, progress: dict) -> None:
    state = {"version": _VERSION, "parts": [part.state_dict() for part in parts]}
    torch.save(state | {"progress": progress}, unfinished := checkpoint.with_suffix(".part"))
    unfinished.replace(checkpoint)


def resume(checkpoint: Path, parts: list) -> dict:
    state = torch.load(checkpoint)
    if state["version"] != _VERSION:
        raise SystemExit(f"{checkpoint} is from another release. Choose an empty work folder.")
    for part, stored in zip(parts, state["parts"], strict=True):
        part.load_state_dict(stored)
    return state["progress"]


def export(network: torch.nn.Module, path: Path, other_layers: dict) -> None:
    """The linear layers, and others that are given as a weight and a bias by name."""
    layers = {
        name: (module.weight.T, module.bias)
        for name, module in network.named_modules()
        if isinstance(module, torch.nn.Linear)
    }
    arrays = {}
    for name, pair in (layers | other_layers).items():
        weight, bias = (values.detach().numpy() for values in pair)
        arrays |= {f"{name}.weight": weight.astype(np.float16), f"{name}.bias": bias}
    np.savez(unfinished := path.with_suffix(".part.npz"), format_version=FORMAT_VERSION, **arrays)
    unfinished.replace(path)
