"""Accuracy and speed of `motionseg signal` on seeded mixtures, beside the paper's algorithm.

Usage: python scripts/benchmark_signal.py
"""

import time

import numpy as np

from motionseg.options.subspaces import SignalOptions
from motionseg.signals.separate import separate_signal
from paper import samples, tables


def accuracy(noise: float, scale: float, trend: np.ndarray | float = 0.0) -> float:
    mixtures = [samples.mixture(seed, noise) for seed in range(100)]
    return np.mean([separate_signal(scale * m.values + trend).mask == m.mask for m in mixtures])


def seconds(signal: np.ndarray, threads: int | None, method: str = "masked") -> float:
    start = time.perf_counter()
    separate_signal(signal, SignalOptions(method=method), threads=threads)
    return time.perf_counter() - start


def main() -> None:
    scales, trend = (1e-6, 1, 1e6), 100 + 5 * np.exp(-np.arange(256) / 400)
    rows = {
        f"{noise:.0%}": [*(accuracy(noise, scale) for scale in scales), accuracy(noise, 1, trend)]
        for noise in (0, 0.05, 0.15)
    }
    columns = ["Noise", *(f"Scale {scale:g}" for scale in scales), "With a trend"]
    print(tables.table("Mask accuracy", columns, rows))

    signal = np.concatenate([samples.mixture(seed, 0.05).values for seed in range(1000)])
    paper, rows = seconds(signal, 1, "paper"), {}
    for name, threads in (("One", 1), ("All", None)):
        rows[name] = [ours := seconds(signal, threads), ours / paper]
    columns = ["Cores", "ms a block", "Times `--method paper`'s on one"]
    print(tables.table("Speed", columns, rows))


if __name__ == "__main__":
    main()
