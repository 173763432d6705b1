"""Fitting the network to stored examples."""

import copy
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.nn import functional

from motionseg.motion.evidence.network import SURE
from motionseg.motion.evidence.planes import CHANNEL, CHANNELS, FINE, LEVELS, mirrored
from motionseg.motion.model.mask import CURVATURE, TUNING
from motionseg.motion.presets import PRESETS
from training.examples import CELLS, EXAMPLE
from training.model import INPUT_UNIT, Tensor, UNet
from training.scenes.stage import UNSCORED, WHOLE

BATCH = 8
RATE = 2.5e-3
AVERAGED = 400  # steps that the exported weights are the running mean of
RECENCY = 0.93  # how often a round's examples are drawn, against those of the round after it
PER_PIXEL = 6  # the weight of the cross-entropy, which calibrates, against that of the overlap
SLIGHT = 30  # pixels added to both sides of the overlap, so that an empty frame has one
HOPELESS = 0.4  # the cross-entropy of misses at which an example counts half; twice that of alarms
THRIFT = 1e-3  # the weight of the squared prices; a few iterations cannot settle high ones
# Planes that tell one scene from another, with the spread of the offsets that disguise them.
DISGUISES = {"luma": 0.5, "red": 0.5, "blue": 0.5, "detail": 0.1, "colour_odds": 0.15}
DISGUISES |= {"travel": 0.1, "noise": 0.15, "peak": 0.15, "youth": 0.1, "sightings": 0.15}
HALF = torch.cpu._is_avx512_bf16_supported()  # without those, bfloat16 is slower than float32


class Learner:
    """The network, the running mean of its weights, and their optimisers."""

    def __init__(self) -> None:
        torch.manual_seed(0)
        self.net = UNet()
        self.mean = copy.deepcopy(self.net).requires_grad_(False)
        matrices = [p for p in self.net.parameters() if p.ndim == 2]
        biases = [p for p in self.net.parameters() if p.ndim == 1]
        self._optimisers = [
            torch.optim.Muon(
                matrices, weight_decay=0.05, ns_steps=4, adjust_lr_fn="match_rms_adamw"
            ),
            torch.optim.AdamW(biases, weight_decay=0),
        ]
        self._parts = [self.net, self.mean, *self._optimisers]
        self.rounds = 0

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
        pools = [np.memmap(file, EXAMPLE, "r") for file in reversed(files)]
        shares = RECENCY ** np.arange(len(pools))
        for pace in paces:
            chosen = [pools[i] for i in rng.choice(len(pools), BATCH, p=shares / shares.sum())]
            planes, truth = batch([pool[rng.integers(len(pool))] for pool in chosen])
            with torch.autocast("cpu", enabled=HALF):
                output = self.net(_disguised(rng, planes))
            value = loss(output, truth)
            self.net.zero_grad()
            value.backward()
            torch.nn.utils.clip_grad_norm_(self.net.parameters(), 2)
            for optimiser in self._optimisers:
                optimiser.param_groups[0]["lr"] = float(RATE * pace)
                optimiser.step()
            for mean, now in zip(self.mean.parameters(), self.net.parameters(), strict=True):
                mean.lerp_(now.detach(), 1 / min(AVERAGED, len(paces) / 4 + 1))
            total += value.item()
        self.rounds += 1
        return total / len(paces)


def batch(examples: list[np.void]) -> tuple[Tensor, Tensor]:
    """Every second example is mirrored."""
    planes = [mirrored(e["planes"]) if i % 2 else e["planes"] for i, e in enumerate(examples)]
    truths = [e["truth"][:, :: -1 if i % 2 else 1] for i, e in enumerate(examples)]
    # Channels last, as the convolutions want them. OpenCV transposes far faster than PyTorch.
    cells = np.stack([cv2.transpose(stack.reshape(len(stack), -1)) for stack in planes])
    stacks = torch.from_numpy(cells).unflatten(1, CELLS).permute(0, 3, 1, 2)
    kind = torch.bfloat16 if HALF else torch.float32
    return stacks.to(kind).mul_(1 / INPUT_UNIT), torch.from_numpy(np.stack(truths))


def _disguised(rng: np.random.Generator, planes: Tensor) -> Tensor:
    """With other colours and slightly other scales, so that no scene is learnt by heart."""
    shape = len(planes), CHANNELS, 1, 1
    gains, offsets = np.ones(shape), np.zeros(shape)
    for name, spread in DISGUISES.items():
        at = np.s_[:, CHANNEL[name] : CHANNEL[name] + (4 if name in FINE else 1), 0, 0]
        offsets[at] = rng.normal(0, spread * LEVELS / INPUT_UNIT, (len(planes), 1))
        gains[at] = rng.normal(1, spread / 3, (len(planes), 1))
        if name in ("red", "blue"):
            gains[at] *= rng.choice([-1, 1], (len(planes), 1))
    return planes.mul_(torch.tensor(gains).to(planes)).add_(torch.tensor(offsets).to(planes))


def loss(output: Tensor, truth: Tensor) -> Tensor:
    """That of the log odds, and for one example that of the mask step, which teaches the prices."""
    odds, roots = output.split([4, 8], dim=1)
    odds = functional.pixel_shuffle(odds.float(), 2)[:, 0]
    prices = functional.pixel_shuffle(roots[:1].float(), 2)[0] ** 2
    solved = mask_step(odds[0].detach().clamp(-SURE, SURE), prices, PRESETS["default"].iterations)
    return (
        _misfit(odds, truth)
        + _misfit(solved[None], truth[:1]) / 4
        + THRIFT * prices.square().mean()
    )


def _misfit(odds: Tensor, truth: Tensor) -> Tensor:
    scored = (truth != UNSCORED).float()
    shares, chances = truth * scored / WHOLE, odds.sigmoid() * scored
    both, summed = (chances * shares).sum((1, 2)), (chances + shares).sum((1, 2))
    overlap = (both + SLIGHT) / (summed - both + SLIGHT)
    misses, alarms = (
        PER_PIXEL * (weights * functional.softplus(sign * odds)).mean((1, 2))
        for sign, weights in ((-1, shares), (1, scored - shares))
    )
    # Some objects show in no measurement. They would drown the rest, and be learnt by heart.
    return (
        HOPELESS * torch.log1p(misses / HOPELESS)
        + 2 * HOPELESS * torch.log1p(alarms / HOPELESS / 2)
        + 1
        - overlap
    ).mean()


def mask_step(odds: Tensor, prices: Tensor, iterations: int) -> Tensor:
    """The ADMM of `solver/admm.py`, unrolled so that gradients pass, from log odds to log odds."""
    down, across, pad = prices[0, :-1], prices[1, :, :-1], functional.pad

    def gathered(vertical: Tensor, horizontal: Tensor, sign: int) -> Tensor:
        before = pad(vertical, (0, 0, 1, 0)) + pad(horizontal, (1, 0))
        return before + sign * (pad(vertical, (0, 0, 0, 1)) + pad(horizontal, (0, 1)))

    step = 1 / (CURVATURE + 2 * TUNING.penalty * gathered(down, across, 1))
    mask = start = (odds + SURE) / CURVATURE
    duals = [torch.zeros_like(down), torch.zeros_like(across)]
    for _ in range(iterations):
        new = [(p + TUNING.penalty * mask.diff(dim=i)).clamp(-1, 1) for i, p in enumerate(duals)]
        tension = gathered(down * (2 * new[0] - duals[0]), across * (2 * new[1] - duals[1]), -1)
        mask, duals = (mask - step * (CURVATURE * (mask - start) + tension)).clamp(0, 1), new
    return CURVATURE * mask - SURE
