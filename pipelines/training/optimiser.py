"""Muon (Jordan and others, 2024): momentum whose step is made nearly orthogonal.

PyTorch's own takes no convolutions, and works in bfloat16, which most processors emulate slowly.
"""

import torch

_WARM_UP = 100  # steps
_FALLING = 0.6  # the last share of the steps, over which the rate falls to nothing


def take_step(optimisers: list[torch.optim.Optimizer], rate: float, step: int, steps: int) -> None:
    share = min((step + 1) / _WARM_UP, 1, (1 - step / steps) / _FALLING)
    for optimiser in optimisers:
        optimiser.param_groups[0]["lr"] = rate * share
        optimiser.step()
        optimiser.zero_grad()


class Muon(torch.optim.Optimizer):
    """Its steps are as large as AdamW's at the same learning rate."""

    def __init__(self, parameters, lr: float, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            momentum.lerp_(weight.grad, 0.05)
            step = _orthogonal(weight.grad.lerp(momentum, 0.95).flatten(1))
            weight.mul_(1 - group["lr"] * group["weight_decay"])
            weight.sub_(
                step.reshape(weight.shape), alpha=0.2 * max(step.shape) ** 0.5 * group["lr"]
            )


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    """Newton and Schulz's iteration, with the published coefficients."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix
