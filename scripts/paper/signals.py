"""The 1D experiment: the masked model against the additive one."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from motionseg.options.subspaces import SignalOptions
from motionseg.signals.separate import SignalResult, separate_signal
from motionseg.solver.bases import hadamard_basis, sinusoid_basis
from motionseg.solver.relaxed import SETTINGS
from paper import baselines, tables
from paper.samples import Sample, mixture

_SCALES = (1, 10, 100)  # the paper's weights suit one scale, and it does not say which
_BASES = sinusoid_basis(256, 10), hadamard_basis(256, 10)


def masked_against_additive(folder: Path, count: int) -> str:
    """The share of each mask that is right, over `count` clean mixtures."""
    samples = [mixture(seed) for seed in range(count)]
    methods: dict[str, Callable[[Sample, float], SignalResult]] = {
        "Masked, default": _masked(SignalOptions()),
        "`--method paper`": _masked(SignalOptions(method="paper")),
        "`--method paper --start half`": _masked(SignalOptions(method="paper", start="half")),
        "Additive, best threshold": _additive,
    }
    rows = {
        name: [
            float(np.mean([method(s, scale).mask == s.mask for s in samples])) for scale in _SCALES
        ]
        for name, method in methods.items()
    }
    rows["Algorithm 1 to the letter, from 0.5"] = [
        float(np.mean([_to_the_letter(scale * s.values) == s.mask for s in samples]))
        for scale in _SCALES
    ]

    figure = Figure(figsize=(17, 9), layout="constrained")
    for part, sample in zip(figure.subfigures(2, squeeze=False).flat, samples, strict=False):
        assert sample.foreground is not None
        results = {
            "Truth": SignalResult(sample.mask, 10 * sample.background, 10 * sample.foreground, 1.0)
        }
        results |= {name: method(sample, 10) for name, method in methods.items()}
        for column, (name, result) in zip(
            part.subplots(3, len(results), sharex=True).T, results.items(), strict=True
        ):
            column[0].set_title(name.replace("`", ""))
            for axes, label in zip(column, ("mask", "background", "foreground"), strict=True):
                axes.plot(getattr(result, label))
                axes.set_ylabel(label)
    figure.savefig(folder / "signals.png")
    return tables.table("1D mask accuracy", ["Model", *(f"Scale {s}" for s in _SCALES)], rows)


def _masked(options: SignalOptions) -> Callable[[Sample, float], SignalResult]:
    return lambda sample, scale: separate_signal(scale * sample.values, options)


def _additive(sample: Sample, scale: float) -> SignalResult:
    """As in the paper, each signal gets the threshold that suits it best."""
    background, foreground = baselines.additive(scale * sample.values, *_BASES, *SETTINGS[1][:2])
    masks = np.abs(foreground) > np.abs(foreground)[:, None]
    return SignalResult(
        masks[np.argmax(np.sum(masks == sample.mask, axis=1))], background, foreground, math.nan
    )


def _to_the_letter(signal: np.ndarray) -> np.ndarray:
    return baselines.algorithm_1(signal, *_BASES, np.full(256, 0.5), SETTINGS[1]) > 0.5
