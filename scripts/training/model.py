"""The networks in PyTorch, and their export to the files that motionseg reads.

A change to their layers must also be made in `motion/evidence/network.py`.
"""

from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from motionseg.motion.evidence.planes import CHANNELS

Tensor = torch.Tensor


class Conv(nn.Module):
    """A convolution whose weights are a matrix, as the optimiser Muon wants them.

    One with a side of 2 halves the grid.
    """

    def __init__(self, inputs: int, outputs: int, side: int, dilation: int = 1) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(outputs, side**2 * inputs) / (side * inputs**0.5))
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.shape = outputs, side, side, inputs
        stride, padding = (2, 0) if side == 2 else (1, side // 2 * dilation)
        self._settings = stride, padding, dilation

    def forward(self, x: Tensor) -> Tensor:
        kernels = self.weight.view(self.shape).permute(0, 3, 1, 2)
        return functional.conv2d(x, kernels, self.bias, *self._settings)


def _layers(*convolutions: Conv) -> nn.Sequential:
    return nn.Sequential(*(layer for conv in convolutions for layer in (conv, nn.ReLU(True))))


def _doubled(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2.0)


class UNet(nn.Module):
    """From planes to the log odds and the roots of the outline's two prices.

    Each of the three comes as four channels, one for each corner of a cell.
    """

    def __init__(self, first: Conv) -> None:
        super().__init__()
        self.down0 = _layers(first)
        self.down1 = _layers(Conv(32, 32, 2), Conv(32, 32, 3))
        self.down2 = _layers(Conv(32, 48, 2), Conv(48, 48, 3))
        self.up2 = _layers(Conv(48, 32, 3))
        self.up1 = _layers(Conv(32, 16, 3))
        self.across = Conv(32, 16, 1)
        self.up0 = _layers(Conv(16, 16, 3))
        self.head = Conv(16, 12, 1)
        with torch.no_grad():
            self.head.weight *= 0.3
            self.head.bias[4:] = 0.6

    def forward(self, planes: Tensor) -> Tensor:
        """`planes` are in their levels over `INPUT_UNIT`."""
        level0 = self.down0(planes)
        level1 = self.down1(level0)
        x = self.up2(self._deepened(self.down2(level1)))
        x = self.up1(level1 + _doubled(x))
        return self.head(self.up0(torch.relu(self.across(level0) + _doubled(x))))

    def _deepened(self, level2: Tensor) -> Tensor:
        return level2


class Network(UNet):
    """The one that weighs a frame's motion."""

    def __init__(self) -> None:
        super().__init__(Conv(CHANNELS, 32, 1))
        self.down3 = _layers(Conv(48, 64, 2), Conv(64, 64, 3))
        self.whole = nn.Sequential(_layers(Conv(64, 32, 1)), Conv(32, 64, 1), nn.Sigmoid())
        self.wide = _layers(Conv(64, 48, 3, dilation=2), Conv(48, 64, 3, dilation=4))
        self.up3 = _layers(Conv(64, 48, 1))
        with torch.no_grad():
            self.head.bias[:4] = -3

    def _deepened(self, level2: Tensor) -> Tensor:
        level3 = self.down3(level2)
        level3 = level3 * self.whole(functional.adaptive_avg_pool2d(level3, 1))
        return level2 + _doubled(self.up3(level3 + self.wide(level3)))


INPUT_UNIT = 32


def export(net: UNet, path: Path) -> None:
    """Write the file that motionseg reads. It takes the planes' levels as they are."""
    arrays = {name: values.numpy().copy() for name, values in net.state_dict().items()}
    for name, conv in net.named_modules():
        if isinstance(conv, Conv):
            arrays[f"{name}.weight"] = arrays[f"{name}.weight"].reshape(conv.shape)
    arrays["down0.0.weight"] /= INPUT_UNIT
    with (unfinished := path.with_suffix(".part")).open("wb") as file:
        np.savez(file, **arrays)
    unfinished.replace(path)


def imported(path: Path) -> dict[str, Tensor]:
    """The weights that `export` wrote."""
    weights = {name: torch.tensor(values) for name, values in np.load(path).items()}
    weights["down0.0.weight"] *= INPUT_UNIT
    return {name: one.flatten(1) if one.ndim > 1 else one for name, one in weights.items()}
