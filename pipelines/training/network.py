"""The voice network in PyTorch, and the files that fdbss reads networks from.

Activations have their channels last: ``(examples, frames, [bands,] channels)``.
"""

from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from fdbss._chain.speech.features import log_mels
from fdbss._chain.speech.network import EMBEDDING, FORMAT_VERSION, VOICE_DILATIONS

TRUNK, _WIDE, _HEAD = 160, 512, 48


class Layer(nn.Module):
    """A convolution over time, or over time and bands, with batch norm and ReLU."""

    def __init__(self, outputs: int, *kernel_and_inputs: int, stride=1, dilation=1) -> None:
        super().__init__()
        self.stride, self.dilation, self.norm = stride, dilation, nn.BatchNorm1d(outputs)
        weight = torch.randn(outputs, *kernel_and_inputs)
        self.weight = nn.Parameter(weight / (3 * weight[0].numel()) ** 0.5)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        taps = self.weight.shape[1]
        if x.ndim == 4:
            first = (0, 3, 1, 2)
            x, weight = x.permute(first), self.weight.permute(first)
            x = functional.conv2d(x, weight, None, (self.stride, 2), taps // 2).permute(0, 2, 3, 1)
        else:  # as a product of matrices, which is twice as fast as PyTorch's convolution
            if taps > 1:
                padded = functional.pad(x, (0, 0, *[taps // 2 * self.dilation] * 2))
                x = torch.cat(
                    [padded[:, k * self.dilation :][:, : x.shape[1]] for k in range(taps)], 2
                )
            x = functional.linear(x, self.weight.flatten(1))
        return self.norm(x.reshape(-1, x.shape[-1])).relu_().reshape(x.shape)

    def folded(self) -> tuple[torch.Tensor, torch.Tensor]:
        """The weight, with its outputs last, and the bias, with the batch norm in them."""
        gain = self.norm.weight / (self.norm.running_var + self.norm.eps).sqrt()
        return self.weight.movedim(0, -1) * gain, self.norm.bias - self.norm.running_mean * gain


class Network(nn.Module):
    """The voice network. Its ``head`` and ``talkers`` help it to learn, and are not shipped."""

    def __init__(self) -> None:
        super().__init__()
        self.bands = nn.Sequential(
            Layer(32, 5, 5, 1, stride=2), Layer(32, 3, 3, 32), Layer(48, 3, 3, 32)
        )
        self.join = Layer(TRUNK, 1, 8 * 48)
        self.context = nn.ModuleList(Layer(TRUNK, 3, TRUNK, dilation=d) for d in VOICE_DILATIONS)
        self.wide, self.voice = Layer(_WIDE, 1, TRUNK), nn.Linear(_WIDE, 1 + EMBEDDING)
        self.head = nn.Sequential(Layer(_HEAD, 1, TRUNK), Layer(_HEAD, 5, _HEAD, dilation=4))
        self.talkers = nn.Linear(_HEAD, 2)

    def forward(self, mels: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """For each frame, its part of an embedding, and the log odds of speech and of overlap."""
        x = self.join(self.bands(mels[..., None] / 3 + 1).flatten(2))
        for layer in self.context:
            x = x + layer(x)
        voice = self.voice(self.wide(x))
        return voice[..., 1:] * voice[..., :1].sigmoid(), self.talkers(self.head(x))

    @torch.no_grad()
    def embed(self, clip: np.ndarray) -> np.ndarray:
        return self(torch.from_numpy(log_mels(clip[None])[0])[None])[0][0].sum(dim=0).numpy()


def export(network: nn.Module, path: Path, leave_out: tuple[str, ...] = ()) -> None:
    arrays = {}
    for name, module in network.named_modules():
        if isinstance(module, Layer | nn.Linear) and not name.startswith(leave_out):
            pair = module.folded() if isinstance(module, Layer) else (module.weight.T, module.bias)
            weight, bias = (values.detach().numpy() for values in pair)
            arrays |= {f"{name}.weight": weight.astype(np.float16), f"{name}.bias": bias}
    unfinished = path.with_suffix(".part.npz")
    np.savez(unfinished, format_version=FORMAT_VERSION, **arrays)
    unfinished.replace(path)
