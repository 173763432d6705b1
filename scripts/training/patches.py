"""Examples for the outline's network: patches of the fine grid round the segmenter's outlines."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from motionseg import Segmenter
from motionseg.motion.evidence.network import Network
from motionseg.motion.geometry.grids import pixel_grid, pull
from motionseg.motion.outline import ODDS
from motionseg.motion.presets import PRESETS
from motionseg.threads import SerialLibraries
from training import labelled, scenes
from training.examples import any_size
from training.scenes.chance import one_of, spread
from training.scenes.stage import UNSCORED, WHOLE

STORED, SHOWN = 112, 96  # the side of a patch, and of the part that one step sees
PATCH = np.dtype([("layers", np.uint8, (STORED, STORED, 5))])  # RGB, the soft mask and the truth
REAL_SHARE = 0.75  # of the scenes, if there is labelled footage
FRAMES, PATCHES = 10, 3  # from each scene, and from each of those frames
PRESET_SHARES = {"fast": 0.3, "default": 0.7}  # `best` errs alike, and takes far longer
BENT = 0.35  # the share of soft masks that are made worse, as they are on clips never learnt
HARD = 0.2  # and of those that are made binary, like those of cut-outs and of the refining model


def record(path: Path, weights: Path, seed: int, count: int, folders: Sequence[list[Path]]) -> None:
    """Write the patches of `count` scenes, which are segmented under the motion's `weights`."""
    rng, cache, network = np.random.default_rng(seed), path.parent / "clips", Network(weights)
    sets = [[labelled.load(video, cache) for video in videos] for videos in folders]
    props = labelled.props(rng, [clip for clips in sets for clip in clips])
    unfinished = path.with_suffix(".part")
    with SerialLibraries(), unfinished.open("wb") as file:
        while count > 0:
            if sets and rng.random() < REAL_SHARE:
                pixels = PRESETS["best"].pixels * spread(rng, 0.35, 1.1)
                footage = labelled.stretch(
                    rng, labelled.any_clip(rng, sets, 1), labelled.MOST_PIXELS
                )
            else:
                pixels = 0.8 * PRESETS["fast"].pixels
                footage = scenes.render(rng, any_size(rng, pixels * spread(rng, 1, 4.8)), props)
            shown = [
                i for i, truth in enumerate(footage.truths) if truth is not None and truth.any()
            ]
            if chosen := rng.permutation(shown)[:FRAMES].tolist():
                count -= 1
                for index, levels in _soft_masks(rng, footage.pictures, chosen, pixels, network):
                    picture, truth = (part[index] for part in footage)
                    file.writelines(_patches(rng, picture, levels, truth))
    unfinished.replace(path)


def _soft_masks(
    rng: Generator, pictures: list[np.ndarray], chosen: list[int], pixels: float, network: Network
) -> Iterator[tuple[int, np.ndarray]]:
    segmenter = Segmenter(preset=one_of(rng, PRESET_SHARES), working_size=any_size(rng, pixels))
    segmenter._network = network
    for result in segmenter.stream(pictures[: max(chosen) + 5], threads=1):
        if result.index in chosen:
            yield result.index, result.fields.levels()


def _patches(
    rng: Generator, picture: np.ndarray, levels: np.ndarray, truth: np.ndarray
) -> Iterator[bytes]:
    size = 2 * levels.shape[1], 2 * len(levels)
    unscored = cv2.resize((truth == UNSCORED) * np.uint8(255), size) > 100
    picture, levels, truth = (
        cv2.resize(one, size) for one in (picture, levels, truth * (truth != UNSCORED))
    )
    found, true = levels > 127, truth > WHOLE // 2
    # Whether there is an object at all is for motion to say.
    strays = _apart(found, true | unscored) | _apart(true, found)
    truth[unscored | _grown(strays, 3)] = UNSCORED
    rim = np.argwhere(found & _grown(~found, 1) & _grown(truth != UNSCORED, 3))
    if len(rim) and min(size) >= STORED:
        layers = np.dstack([picture, levels, truth])
        for point in rng.choice(rim, PATCHES):
            corner = point - rng.integers(20, STORED - 20, 2)
            top, left = corner.clip(0, np.array(found.shape) - STORED)
            yield layers[top : top + STORED, left : left + STORED].tobytes()


def _apart(mask: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The parts of `mask` that `other` does not touch."""
    count, labels = cv2.connectedComponents(mask.view(np.uint8))
    return mask & (np.bincount(labels[other], minlength=count) == 0)[labels]


def _grown(mask: np.ndarray, by: int) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * by + 1,) * 2, np.uint8)) > 0


def varied(rng: Generator, patch: np.void) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A part of the patch, perhaps turned and recoloured: its picture, soft mask and truth."""
    top, left = rng.integers(STORED - SHOWN + 1, size=2)
    layers = patch["layers"][top : top + SHOWN, left : left + SHOWN][:, :: rng.choice([-1, 1])]
    *colours, levels, truth = cv2.split(layers.swapaxes(0, int(rng.random() < 0.15)).copy())
    picture = cv2.merge(colours)
    if rng.random() < 0.6:
        picture = cv2.transform(picture, labelled.recolouring(rng))
    if rng.random() < BENT:
        levels = _bent(rng, levels)
    if rng.random() < HARD:
        levels = cv2.GaussianBlur((levels > 127) * np.uint8(255), (0, 0), rng.uniform(0.2, 0.8))
    return picture, levels, truth


def _bent(rng: Generator, levels: np.ndarray) -> np.ndarray:
    """Displaced, blurred, and swollen or shrunk, by smooth amounts."""
    noise = rng.standard_normal((6, 6, 3), np.float32)
    noise = cv2.resize(noise, levels.shape, interpolation=cv2.INTER_CUBIC)
    sources = pixel_grid(levels.shape) + noise[..., :2] * rng.uniform(0, 2)
    odds = cv2.LUT(pull(levels, sources, cv2.BORDER_REPLICATE), ODDS)
    odds = cv2.GaussianBlur(odds, (0, 0), rng.uniform(0.3, 2))
    odds += (noise[..., 2] * rng.random() + rng.normal(0.3, 0.8)) * (1 - (odds / ODDS[-1]) ** 2)
    return cv2.convertScaleAbs(255 / (1 + np.exp(-odds)))
