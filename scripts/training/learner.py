"""Fitting the networks to stored examples."""

import copy
import math
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import nn
from torch.nn import functional

from motionseg.motion import outline
from motionseg.motion.evidence.frame_state import SURE
from motionseg.motion.evidence.planes import CHANNEL, CHANNELS, FINE, LEVELS
from motionseg.motion.geometry.grids import BLOCK
from motionseg.motion.model.mask import CURVATURE, TUNING
from motionseg.motion.presets import PRESETS
from training import patches
from training.examples import CELLS, EXAMPLE, crop, mirrored, window
from training.model import INPUT_UNIT, Conv, Network, Tensor, UNet, imported
from training.scenes.stage import UNSCORED, WHOLE

MOMENTUM = 0.95
AVERAGED = 0.25  # the share of a round that the exported weights are the running mean of
RECENCY = 0.97  # how often a round's examples are drawn, against those of the round after it
SLIGHT = 30  # pixels added to both sides of the overlap, so that an empty frame has one
SMALL = 500  # pixels; the errors on smaller objects count no more for each pixel
UNROLLED = 4  # steps from one that teaches the prices to the next
THRIFT = 1e-3  # the weight of the squared prices; a few iterations cannot settle high ones
LOYALTY = 10.0  # the weight of a mend's drift from its first weights, where it has no truth
DROPPED = 0.2  # the chance for a plane to be blanked, at the most damage
STRETCHED = 0.25  # and the spread of the logarithm of its gain
# Planes that tell one scene from another, with the spread of the offsets that disguise them.
DISGUISES = {"luma": 0.5, "red": 0.5, "blue": 0.5, "detail": 0.1, "colour_odds": 0.15}
DISGUISES |= {"travel": 0.1, "noise": 0.15, "peak": 0.15, "youth": 0.1, "sightings": 0.15}
HALF = torch.cpu._is_avx512_bf16_supported()  # without those, bfloat16 is slower than float32


class Muon(torch.optim.Optimizer):
    """Steps along the momentum with its singular values evened out (Jordan et al.).

    PyTorch's own works in bfloat16, which takes a fifth of each step on many processors.
    """

    def __init__(self, matrices: list[nn.Parameter], decay: float) -> None:
        super().__init__(matrices, {"lr": 0})
        self._decay = decay

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            x = weight.grad.lerp(momentum.lerp_(weight.grad, 1 - MOMENTUM), MOMENTUM)
            x /= x.norm() + 1e-7
            for _ in range(4):  # Newton-Schulz
                gram = x @ x.T
                x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
            size = 0.2 * max(weight.shape) ** 0.5  # that of AdamW's steps, so one rate serves both
            weight -= group["lr"] * (size * x + self._decay * weight)


class Learner:
    """The motion's network, the running mean of its weights, and their optimisers."""

    EXAMPLE, BATCH, RATE, DECAY = EXAMPLE, 9, 1.6e-3, 0.07
    WIDE, CLOSE = 3, 0.5  # the examples that are not cut to a window, and the others' weight
    # Each example is drawn many times. Cropping and damage keep it from being learnt by heart.
    CROP, DAMAGE = (64, 112), 1.0

    def __init__(self) -> None:
        torch.manual_seed(0)
        torch.set_flush_denormal(True)  # sure pixels give gradients so small that they are slow
        self.net = self.untrained()
        self.mean = copy.deepcopy(self.net).requires_grad_(False)
        matrices = [p for p in self.net.parameters() if p.ndim == 2]
        biases = [p for p in self.net.parameters() if p.ndim == 1]
        self._optimisers = [Muon(matrices, self.DECAY), torch.optim.AdamW(biases, weight_decay=0)]
        self._parts = [self.net, self.mean, *self._optimisers]
        self.rounds = 0

    def untrained(self) -> UNet:
        return Network()

    def misfit(self, rng: np.random.Generator, examples: list[np.void], step: int) -> Tensor:
        """Most examples are cut to a window, or what is small would be lost in its background."""
        side = BLOCK * rng.integers(3, 7)
        crops = [crop(rng, e["planes"], e["truth"], self.CROP) for e in examples[: self.WIDE]]
        windows = [window(rng, example, side) for example in examples[self.WIDE :]]
        wide = self.loss(*batch(rng, crops, self.DAMAGE), with_prices=step % UNROLLED == 0)
        return wide + self.CLOSE * self.loss(*batch(rng, windows, self.DAMAGE), with_prices=False)

    def loss(self, planes: Tensor, truth: Tensor, with_prices: bool) -> Tensor:
        """That of the log odds, and for one example that of the mask step, for the prices."""
        with torch.autocast("cpu", enabled=HALF):
            odds, roots = self.net(planes).float().split([4, 8], dim=1)
        value = _misfit(odds, functional.pixel_unshuffle(truth[:, None], 2), _scale(planes)).mean()
        if with_prices:
            given = functional.pixel_shuffle(odds[0].detach(), 2)[0].clamp(-SURE, SURE)
            prices = functional.pixel_shuffle(roots[0], 2) ** 2
            solved = mask_step(given, prices, PRESETS["default"].iterations)
            value += _misfit(solved[None], truth[:1])[0] / 3 + THRIFT * prices.square().mean()
        return value

    def save(self, path: Path) -> None:
        torch.save([self.rounds, *(p.state_dict() for p in self._parts)], path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)

    def load(self, path: Path) -> None:
        self.rounds, *states = torch.load(path)
        for part, state in zip(self._parts, states, strict=True):
            part.load_state_dict(state)

    def learn(self, files: Sequence[Path], paces: np.ndarray) -> float:
        """One round, with a step for each share of `RATE` in `paces`. Returns the mean loss."""
        rng, total = np.random.default_rng(self.rounds), 0.0
        pools = [np.memmap(file, self.EXAMPLE, "r") for file in reversed(files)]
        shares = RECENCY ** np.arange(len(pools))
        for step, pace in enumerate(paces):
            chosen = [pools[i] for i in rng.choice(len(pools), self.BATCH, p=shares / shares.sum())]
            value = self.misfit(rng, [pool[rng.integers(len(pool))] for pool in chosen], step)
            self.net.zero_grad()
            value.backward()
            torch.nn.utils.clip_grad_norm_(self.net.parameters(), 2)
            for optimiser in self._optimisers:
                optimiser.param_groups[0]["lr"] = float(self.RATE * pace)
                optimiser.step()
            for mean, now in zip(self.mean.parameters(), self.net.parameters(), strict=True):
                mean.lerp_(now.detach(), 1 / (AVERAGED * len(paces) + 1))
            total += value.item()
        self.rounds += 1
        return total / len(paces)


class Mender(Learner):
    """Starts from good weights, and keeps their answers on the examples that have no truth.

    Further training on everything would fit the few real clips closely, and find less in others.
    """

    BATCH, RATE, DECAY, WIDE, CLOSE = 40, 2.5e-3, 0.0, 4, 1.0
    CROP, DAMAGE = CELLS, 0.0  # the first answers are worth keeping only on planes as in use

    def __init__(self, start: Path) -> None:
        super().__init__()
        for net in self.net, self.mean:
            net.load_state_dict(imported(start))
        self._first = copy.deepcopy(self.mean)

    def loss(self, planes: Tensor, truth: Tensor, with_prices: bool) -> Tensor:
        """The prices are only held as they were."""
        scale, held = _scale(planes), (truth == UNSCORED).flatten(1).all(1)
        with torch.autocast("cpu", enabled=HALF):
            output, first = self.net(planes).float(), self._first(planes[held]).float()
        # A speck covers few pixels wholly, so a pixel that is half covered counts as its own.
        bold = torch.where(truth == UNSCORED, truth, 2 * truth.clamp(max=WHOLE // 2))
        taught = _misfit(
            output[~held, :4], functional.pixel_unshuffle(bold[:, None], 2)[~held], scale
        )
        return torch.cat([taught, LOYALTY * _drift(output[held], first, scale)]).mean()


class OutlineLearner(Learner):
    """Only the mask step's result is judged, so the cost and the prices share the work."""

    EXAMPLE, BATCH, RATE, DECAY = patches.PATCH, 12, 5e-3, 0.05

    def untrained(self) -> UNet:
        return UNet(Conv(6, 32, 2))

    def misfit(self, rng: np.random.Generator, examples: list[np.void], step: int) -> Tensor:
        pictures, levels, truths = zip(*(patches.varied(rng, e) for e in examples), strict=True)
        planes = torch.from_numpy(np.stack(list(map(outline.measured, pictures, levels))))
        with torch.autocast("cpu", enabled=HALF):
            output = self.net(planes.movedim(3, 1) / INPUT_UNIT)
        fields = functional.pixel_shuffle(output.float(), 2).contiguous()
        odds = fields[:, 0] + torch.from_numpy(outline.ODDS[np.stack(levels)])
        solved = mask_step(odds, fields[:, 1:] ** 2, outline.ITERATIONS)
        return _misfit(solved, torch.from_numpy(np.stack(truths))).mean()


def batch(
    rng: np.random.Generator, examples: list[np.void], damage: float = 0
) -> tuple[Tensor, Tensor]:
    """Every second example is mirrored."""
    planes = [mirrored(e["planes"]) if i % 2 else e["planes"] for i, e in enumerate(examples)]
    truths = [e["truth"][:, :: -1 if i % 2 else 1] for i, e in enumerate(examples)]
    # Channels last, as the convolutions want them. OpenCV transposes far faster than PyTorch.
    shape = planes[0].shape[1:]
    cells = torch.empty(len(examples), math.prod(shape), CHANNELS)
    for stack, out in zip(planes, cells, strict=True):
        gains, offsets = _disguise(rng, damage) / INPUT_UNIT
        np.copyto(out.numpy(), cv2.transpose(stack.reshape(CHANNELS, -1)))
        out.mul_(gains).add_(offsets)
    return cells.unflatten(1, shape).movedim(3, 1), torch.from_numpy(np.stack(truths))


def _disguise(rng: np.random.Generator, damage: float) -> Tensor:
    """Each channel's gain and offset, so that no scene is learnt by heart."""
    strength = damage * max(rng.uniform(-0.5, 1), 0)  # some examples keep their planes, as in use
    kept = rng.random(len(CHANNEL)) >= strength * DROPPED
    gains = kept * rng.lognormal(0, strength * STRETCHED, len(CHANNEL))
    gains, offsets = gains.repeat(np.diff([*CHANNEL.values(), CHANNELS])), np.zeros(CHANNELS)
    for name, spread in DISGUISES.items():
        at = np.s_[CHANNEL[name] : CHANNEL[name] + (4 if name in FINE else 1)]
        offsets[at] = rng.normal(0, spread * LEVELS)
        gains[at] *= rng.normal(1, spread / 3)
        if name in ("red", "blue"):
            gains[at] *= rng.choice([-1, 1])
    return torch.tensor(np.array([gains, offsets], np.float32))


def _scale(planes: Tensor) -> float:
    """The examples' side against that of a whole one."""
    return (planes[0, 0].numel() / math.prod(CELLS)) ** 0.5


def _misfit(odds: Tensor, truth: Tensor, scale: float = 1) -> Tensor:
    """For each example, the cross-entropy for each pixel of an object, plus the lack of overlap."""
    each, truth = tuple(range(1, odds.ndim)), torch.empty_like(odds).copy_(truth)
    scored = (truth != UNSCORED).float()
    shares, chances = truth * scored / WHOLE, odds.sigmoid() * scored
    both, summed = (chances * shares).sum(each), (chances + shares).sum(each)
    overlap = (both + scale * SLIGHT) / (summed - both + scale * SLIGHT)
    entropy = (scored * functional.softplus(odds) - shares * odds).sum(each)
    # Some objects show in no measurement. But for the logarithm, they would drown the rest.
    return torch.log1p(entropy / (summed.detach() / 2 + scale * SMALL)) + 1 - overlap


def _drift(output: Tensor, first: Tensor, scale: float) -> Tensor:
    """For each example, the relative entropy for each pixel of an object, and a little of all."""
    each, odds, before = (1, 2, 3), output[:, :4], first[:, :4]
    chances, softplus = before.sigmoid(), functional.softplus
    entropy = (softplus(odds) - softplus(before) - chances * (odds - before)).sum(each)
    change = output.clamp(-SURE, SURE) - first.clamp(-SURE, SURE)
    return entropy / (chances.sum(each) + scale * SMALL) + change.square().mean(each) / SURE


def mask_step(odds: Tensor, prices: Tensor, iterations: int) -> Tensor:
    """The ADMM of `solver/admm.py`, unrolled so that gradients pass, from log odds to log odds."""
    down, across, pad = prices[..., 0, :-1, :], prices[..., 1, :, :-1], functional.pad

    def gathered(vertical: Tensor, horizontal: Tensor, sign: int) -> Tensor:
        before = pad(vertical, (0, 0, 1, 0)) + pad(horizontal, (1, 0))
        return before + sign * (pad(vertical, (0, 0, 0, 1)) + pad(horizontal, (0, 1)))

    step = 1 / (CURVATURE + 2 * TUNING.penalty * gathered(down, across, 1))
    start = (odds + SURE) / CURVATURE
    mask = start.clamp(0, 1)
    duals = [torch.zeros_like(down), torch.zeros_like(across)]
    for _ in range(iterations):
        new = [(duals[i] + TUNING.penalty * mask.diff(dim=i)).clamp(-1, 1) for i in (-2, -1)]
        tension = gathered(down * (2 * new[0] - duals[0]), across * (2 * new[1] - duals[1]), -1)
        mask, duals = (mask - step * (CURVATURE * (mask - start) + tension)).clamp(0, 1), new
    return CURVATURE * mask - SURE
