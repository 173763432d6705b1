"""Accuracy and speed of `motionseg text`, beside Otsu's and Sauvola's thresholds.

Usage: python scripts/benchmark_text.py [DATA...] [--without STEP...]
Each DATA folder holds images/ and masks/ with the same file names. Needs the dev extra.
With --without, it gives F1 on every second image with each of those steps left out in turn.
"""

import argparse
import contextlib
import timeit
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
from skimage import filters

from motionseg.media.images import read_image
from motionseg.text import blocks, inks, letters, overlay, plain_ground, scanned_page
from motionseg.text.separate import separate_text
from paper import baselines, captions, samples, tables

Pairs = list[tuple[np.ndarray, np.ndarray]]

PEERS = {
    "Otsu": lambda grey: grey <= filters.threshold_otsu(grey),
    "Sauvola": lambda grey: grey <= filters.threshold_sauvola(grey, 51, r=128),
}


def mean_picture(_: object, planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return 0 * planes + (planes * weights).sum(axis=(1, 2), keepdims=True) / weights.sum()


def fixed(**usual: float) -> tuple[object, str, object]:
    """Terms of a mark's gain are held at their usual values in letters, so letters still pay."""
    prior = letters.PRIOR
    gain = sum(getattr(prior, name) * value for name, value in usual.items())
    prices = {"mark": prior.mark - gain, "first_mark": prior.first_mark - gain}
    return letters, "PRIOR", prior._replace(**dict.fromkeys(usual, 0), **prices)


CUTTERS = (overlay, plain_ground, scanned_page)
STEPS = {
    "nothing": [],
    "energy": [fixed(margin=5.8)],
    "shape": [fixed(winding=1.45, crowding=-0.19, sprawl=0)],
    "picture": [(blocks.Parts, "picture", mean_picture)],
    "ink": [(blocks.Parts, "ink", lambda _, planes, weights, shared: 0 * planes + shared)],
    "admm": [(module, "cut", lambda cost, _: cost < 0) for module in CUTTERS],
    "rounds": [(overlay, "_ROUNDS", 1)],
    "bleed": [(inks, "_BLEEDS", (0,)), (inks, "_SMEAR", np.zeros(3))],
}


def f1(mask: np.ndarray, truth: np.ndarray) -> float:
    return tables.mean_scores([mask], [truth])[-1]


def accuracy(pairs: Pairs) -> list[float]:
    """Our mean and least F1, and the peers' means with the better polarity for each image."""
    ours = [f1(separate_text(image).mask, truth) for image, truth in pairs]
    greys = [(baselines.grey(image), truth) for image, truth in pairs]
    peers = [
        np.mean([max(f1(peer(grey), truth), f1(peer(255 - grey), truth)) for grey, truth in greys])
        for peer in PEERS.values()
    ]
    return [np.mean(ours), min(ours), *peers]


def labelled(folder: Path) -> Pairs:
    files = sorted((folder / "images").iterdir())
    return [(read_image(f), read_image(folder / "masks" / f.name)[..., 0] > 127) for f in files]


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=4))  # the first may have to compile


def speed(tile: np.ndarray) -> list[float]:
    image = np.tile(tile, (1080 // len(tile) + 1, 1920 // tile.shape[1] + 1, 1))[:1080, :1920]
    ours = seconds(lambda: separate_text(image))
    peer = seconds(lambda: PEERS["Sauvola"](baselines.grey(image)))
    return [ours, 1000 * ours * 64 * 64 / (1920 * 1080), ours / peer]


def without(step: str, sets: dict[str, Pairs]) -> list[float]:
    """Each set's mean F1, and how many of the photographs with no text get a mark."""
    with contextlib.ExitStack() as stack:
        for patch in STEPS[step]:
            stack.enter_context(mock.patch.object(*patch))
        scores = [
            np.mean([f1(separate_text(image).mask, truth) for image, truth in pairs[1::2]])
            for pairs in sets.values()
        ]
        photographs = map(samples.photograph, samples.PHOTOGRAPHS)
        return [*scores, sum(separate_text(image).mask.any() for image in photographs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="*", type=Path, metavar="DATA")
    parser.add_argument("--without", nargs="+", choices=STEPS, metavar="STEP")
    arguments = parser.parse_args()
    sets = {folder.name: labelled(folder) for folder in arguments.data}
    made = {
        "Pasted text": [samples.pasted_text(seed) for seed in range(48)],
        "Pasted text, JPEG quality 85": [
            samples.pasted_text(seed, quality=85) for seed in range(48)
        ],
        "Screen content": [samples.screen_content(seed) for seed in range(24)],
    }
    sets |= {name: [(s.values, s.mask) for s in group] for name, group in made.items()}
    if arguments.without:
        rows = {step: without(step, sets) for step in arguments.without}
        print(tables.table("Mean F1", ["Left out", *sets, "Photographs marked"], rows))
        return
    rows = {f"{name} ({len(pairs)})": accuracy(pairs) for name, pairs in sets.items()}
    print(tables.table("Mean F1", ["Images", "motionseg", "Its worst", *PEERS], rows))

    marked = sum(separate_text(samples.photograph(n)).mask.sum() for n in samples.PHOTOGRAPHS)
    print(f"Pixels marked in {len(samples.PHOTOGRAPHS)} photographs with no text: {marked}\n")

    pages = [captions.illustrated(seed) for seed in range(16)]
    worst = max(separate_text(page.values).mask[photo].mean() for page, photo in pages)
    print(f"The most that is marked of a photograph in {len(pages)} pages: {worst:.2%}\n")

    rows = {name: speed(pairs[0][0]) for name, pairs in sets.items()}
    columns = ["First image, tiled to 1920x1080", "Seconds", "ms a block", "Times Sauvola's"]
    print(tables.table("Speed", columns, rows))


if __name__ == "__main__":
    main()
