"""The network in PyTorch, and its export to the file that OpenCV runs."""

import warnings
from pathlib import Path

import onnx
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
        self._shape = outputs, side, side, inputs
        stride, padding = (2, 0) if side == 2 else (1, side // 2 * dilation)
        self._settings = stride, padding, dilation

    def forward(self, x: Tensor) -> Tensor:
        return functional.conv2d(x, self._kernels(), self.bias, *self._settings)

    def plain(self) -> nn.Conv2d:
        outputs, side, _, inputs = self._shape
        conv = nn.Conv2d(inputs, outputs, side, *self._settings)
        conv.load_state_dict({"weight": self._kernels(), "bias": self.bias})
        return conv

    def _kernels(self) -> Tensor:
        return self.weight.view(self._shape).permute(0, 3, 1, 2)


def _layers(*convolutions: Conv) -> nn.Sequential:
    return nn.Sequential(*(layer for conv in convolutions for layer in (conv, nn.ReLU(True))))


def _doubled(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2.0)


class UNet(nn.Module):
    """From a stack of planes to the log odds and the roots of the outline's two prices.

    Each of the three comes as four channels, one for each corner of a cell.
    """

    def __init__(self) -> None:
        super().__init__()
        self.down0 = _layers(Conv(CHANNELS, 32, 1))
        self.down1 = _layers(Conv(32, 32, 2), Conv(32, 32, 3))
        self.down2 = _layers(Conv(32, 48, 2), Conv(48, 48, 3))
        self.down3 = _layers(Conv(48, 64, 2), Conv(64, 64, 3))
        self.whole = nn.Sequential(_layers(Conv(64, 32, 1)), Conv(32, 64, 1), nn.Sigmoid())
        self.wide = _layers(Conv(64, 48, 3, dilation=2), Conv(48, 64, 3, dilation=4))
        self.up3 = _layers(Conv(64, 48, 1))
        self.up2 = _layers(Conv(48, 32, 3))
        self.up1 = _layers(Conv(32, 16, 3))
        self.across = Conv(32, 16, 1)
        self.up0 = _layers(Conv(16, 16, 3))
        self.head = Conv(16, 12, 1)
        with torch.no_grad():
            self.head.weight *= 0.3
            self.head.bias.copy_(torch.tensor([-3.0] * 4 + [0.6] * 8))

    def forward(self, planes: Tensor) -> Tensor:
        """`planes` are in the stack's levels over `INPUT_UNIT`."""
        level0 = self.down0(planes)
        level1 = self.down1(level0)
        level2 = self.down2(level1)
        level3 = self.down3(level2)
        # Not `mean`, for which OpenCV 4 keeps the size of the first input that it is given.
        level3 = level3 * self.whole(functional.adaptive_avg_pool2d(level3, 1))
        x = self.up3(level3 + self.wide(level3))
        x = self.up2(level2 + _doubled(x))
        x = self.up1(level1 + _doubled(x))
        return self.head(self.up0(torch.relu(self.across(level0) + _doubled(x))))


INPUT_UNIT = 32


def export(weights: dict[str, Tensor], path: Path) -> None:
    """Write an ONNX file that takes the stack's levels as they are, on a grid of any size."""
    net = UNet().eval()
    net.load_state_dict(weights)
    net.down0[0].weight.data /= INPUT_UNIT
    for parent in list(net.modules()):  # older OpenCV cannot read weights that need reshaping
        for name, conv in parent.named_children():
            if isinstance(conv, Conv):
                setattr(parent, name, conv.plain())
    unfinished = path.with_suffix(".part")
    with warnings.catch_warnings(action="ignore"):  # the newer exporter needs further packages
        torch.onnx.export(
            net,
            (torch.zeros(1, CHANNELS, 72, 128),),
            unfinished,
            input_names=["planes"],
            output_names=["evidence"],
            dynamic_axes={name: {2: "height", 3: "width"} for name in ("planes", "evidence")},
            opset_version=13,
            dynamo=False,
        )
    unfinished.replace(path)


def imported(path: Path) -> dict[str, Tensor]:
    """The weights that `export` wrote."""
    weights = {}
    for stored in onnx.load(path).graph.initializer:
        values = torch.tensor(onnx.numpy_helper.to_array(stored))
        weights[stored.name] = values.movedim(1, 3).flatten(1) if values.ndim == 4 else values
    weights["down0.0.weight"] *= INPUT_UNIT
    return weights
