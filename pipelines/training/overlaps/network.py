"""The source model in PyTorch. ``fdbss.stages.overlaps._network`` describes it.

Activations are ``(examples, frames, bands, channels)``.
"""

import torch
from torch import nn
from torch.nn import functional

from fdbss.stages.overlaps._network import ACROSS, DILATIONS, GROUPS

_FEATURES, _PARTS = 9, 3
_CHANNELS, _HIDDEN, _HIDDEN_ACROSS, _PER_BIN = 48, 64, 128, 12
_BANDS = sum(count for count, _ in GROUPS)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.into = nn.ModuleList(nn.Linear(width * _FEATURES, _CHANNELS) for _, width in GROUPS)
        self.positions = nn.Parameter(torch.randn(_BANDS, _CHANNELS) / 10)
        self.blocks = nn.ModuleList(map(_Block, DILATIONS))
        self.out = nn.ModuleList(nn.Linear(_CHANNELS, width * _PER_BIN) for _, width in GROUPS)
        self.cell, self.weights = nn.Linear(_FEATURES, _PER_BIN), nn.Linear(_PER_BIN, 2 * _PARTS)
        self.weights.weight.data /= 20  # so that it starts by moving next to nothing
        self.weights.bias.data.zero_()

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """From ``(examples, features, frames, bins)`` to complex weights, in the same order."""
        cells = features.movedim(1, -1).contiguous()
        lead, groups = cells.shape[:2], cells.split([n * width for n, width in GROUPS], 2)
        into = zip(self.into, groups, strict=True)
        x = torch.cat([layer(y.reshape(*lead, -1, layer.in_features)) for layer, y in into], 2)
        x = x + self.positions
        for block in self.blocks:
            x = block(x)
        out = zip(self.out, _normalised(x).split([n for n, _ in GROUPS], 2), strict=True)
        x = torch.cat([layer(y).reshape(*lead, -1, _PER_BIN) for layer, y in out], 2)
        weights = self.weights((x + self.cell(cells)).relu_())
        return torch.view_as_complex(weights.unflatten(-1, (_PARTS, 2))).movedim(-1, 1)


class _Block(nn.Module):
    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.near, self.back = nn.Linear(2 * _CHANNELS, _HIDDEN), nn.Linear(_HIDDEN, _CHANNELS)
        self.gather = nn.Linear(ACROSS * _BANDS, _HIDDEN_ACROSS)
        self.spread = nn.Linear(_HIDDEN_ACROSS, ACROSS * _BANDS)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = x + self.back(self.near(_WithNeighbours.apply(_normalised(x), self.dilation)).relu())
        across = self.spread(self.gather(x[..., :ACROSS].flatten(2)).relu())
        x[..., -ACROSS:] += across.unflatten(-1, (_BANDS, ACROSS))
        return x


class _WithNeighbours(torch.autograd.Function):
    """Its gradient is written out, since PyTorch's own for the slices takes most of the time."""

    @staticmethod
    def forward(context, x: torch.Tensor, dilation: int) -> torch.Tensor:
        context.dilation = dilation
        both = functional.pad(x, (0, _CHANNELS))
        for source, target in _moves(dilation):
            both[..., _CHANNELS:][target] = x[source]
        return both

    @staticmethod
    def backward(context, gradient: torch.Tensor) -> tuple[torch.Tensor, None]:
        result = gradient[..., :_CHANNELS].clone()
        for source, target in _moves(context.dilation):
            result[source] += gradient[..., _CHANNELS:][target]
        return result, None


def _moves(dilation: int) -> list[tuple[tuple, tuple]]:
    """A quarter of the channels each comes from earlier, later, below and above."""
    early, late, low, high = slice(-dilation), slice(dilation, None), slice(-1), slice(1, None)
    whole, size = slice(None), _CHANNELS // 4
    times = [((early, whole), (late, whole)), ((late, whole), (early, whole))]
    bands = [((whole, low), (whole, high)), ((whole, high), (whole, low))]
    return [
        tuple((whole, *cells, slice(k * size, (k + 1) * size)) for cells in move)
        for k, move in enumerate(times + bands)
    ]


def _normalised(x: torch.Tensor) -> torch.Tensor:
    return functional.layer_norm(x, (_CHANNELS,))
