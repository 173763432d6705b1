"""Making examples: the segmenter runs on footage, and its planes are stored beside the truth.

It runs under the latest weights, whose own masks steer the camera's fit, the background and the
colours. So the network meets its own mistakes, and learns to recover from them.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from motionseg import Frame, Segmenter
from motionseg.motion.evidence.frame_state import SURE, Evidence, FrameState
from motionseg.motion.evidence.network import Network
from motionseg.motion.evidence.planes import CHANNEL, CHANNELS, FINE, VECTORS
from motionseg.motion.geometry.grids import Box, pixels_of
from motionseg.motion.presets import PRESETS
from motionseg.options.motion import MAX_WORKING_SIZE
from motionseg.threads import SerialLibraries
from training import labelled, scenes
from training.scenes.chance import one_of, spread
from training.scenes.stage import UNSCORED, WHOLE, Footage


def _layout(height: int, width: int) -> np.dtype:
    planes, truth = (CHANNELS, height, width), (2 * height, 2 * width)
    return np.dtype([("planes", np.int8, planes), ("truth", np.uint8, truth)])


CELLS = 72, 128  # the height and width of an example
EXAMPLE = _layout(*CELLS)
PRESET_SHARES = {"fast": 0.46, "default": 0.42, "best": 0.12}
REAL_SHARE = 0.4  # of the scenes, if there is labelled footage
FOCUS = 0.8  # the share of rendered scenes that show what is being mended
AIMED = 0.75  # the share of windows that lie on an object, if there is one
SPACING = 0.8  # a scene of n frames gives sqrt(n) / SPACING examples, as frames are much alike
ERRING = 2.0  # times as many are kept of the frames with a false alarm or a lost object
OPENING = 2.5  # and of the revisions of a scene's first frame, which has little else to go by
SPOILT = 0.015  # the share of frames whose evidence is made wrong
DELUDED = 0.009  # and of those from which a false alarm is forced for a while


class Recorder(Network):
    """Keeps some of the stacks that it is shown, and now and then makes a mistake on purpose."""

    def __init__(self, weights: Path, rng: Generator, footage: Footage, share: float) -> None:
        super().__init__(weights)
        self._rng, self._truths, self._share = rng, footage.truths, share
        self._delusion = 0, 0.0  # the frame at which it ends, and its share of the background
        self.examples: list[np.void] = []

    def weigh(self, frame: FrameState) -> Evidence:
        rng, index, evidence = self._rng, frame.view.index, super().weigh(frame)
        is_clear = self._keep(frame, evidence)
        if rng.random() < DELUDED:
            self._delusion = index + rng.integers(2, 7), spread(rng, 0.003, 0.06)
        if index < self._delusion[0] and is_clear.any():
            return dataclasses.replace(evidence, odds=self._deluded(frame, evidence, is_clear))
        if rng.random() < SPOILT:
            return dataclasses.replace(evidence, odds=_spoilt(rng, evidence.odds))
        return evidence

    def revise(self, frame: FrameState, box: Box) -> Evidence:
        """A revision steers nothing, so it need not be run."""
        self._keep(frame, frame.evidence, 1 if frame.backward else OPENING)
        return frame.evidence

    def _keep(self, frame: FrameState, evidence: Evidence, favour: float = 1) -> np.ndarray:
        """Perhaps make an example. Returns the pixels that are known to be clear of objects."""
        truth, odds = self._truths[frame.view.index], evidence.odds
        if truth is None or not frame.motions:
            return np.zeros(odds.shape, bool)
        truth = labelled.resized_truth(truth, odds.shape[::-1])
        is_clear = cv2.dilate(truth, np.ones((11, 11), np.uint8)) == 0
        favour *= ERRING if _errs(odds, truth, is_clear) else 1
        if self._rng.random() < self._share * favour:
            truth[~frame.view.valid] = UNSCORED
            self.examples.append(crop(self._rng, frame.planes, truth, CELLS))
        return is_clear

    def _deluded(self, frame: FrameState, evidence: Evidence, is_clear: np.ndarray) -> np.ndarray:
        """With the background marked where it looks most like an object, as real mistakes are."""
        unclipped = self._run(frame.planes)[0, : len(is_clear), : is_clear.shape[1]]
        odds = cv2.GaussianBlur(unclipped, (0, 0), 1)
        odds -= np.quantile(odds[is_clear], 1 - self._delusion[1])
        return np.where(is_clear, (3 * odds).clip(-SURE, SURE), evidence.odds)


class _MasksOnly(Segmenter):
    def _results(self) -> Iterator:
        self._decided.clear()
        return iter(())


def _errs(odds: np.ndarray, truth: np.ndarray, is_clear: np.ndarray) -> bool:
    """Whether a patch is marked that lies clear of every object, or most of them are missed."""
    on_objects = odds[truth == WHOLE]
    is_lost = np.count_nonzero(on_objects < 0) > 30 + on_objects.size / 2
    return is_lost or np.count_nonzero(odds[is_clear] > 0) > 30


def _spoilt(rng: Generator, odds: np.ndarray) -> np.ndarray:
    """With a patch that is marked, or cleared, whatever is there."""
    is_marked = rng.random() < 0.65
    sides = [len(odds) * spread(rng, 0.05, 1) * (1 if is_marked else 3) for _ in range(2)]
    patch = tuple(rng.uniform(0, odds.shape[::-1])), sides, rng.uniform(0, 180)
    return cv2.ellipse(odds.copy(), patch, rng.uniform(1, SURE) * (1 if is_marked else -1), -1)


def crop(rng: Generator, planes: np.ndarray, truth: np.ndarray, cells: tuple[int, int]) -> np.void:
    """A random part of a frame, or all of it with padding. Many parts touch the border."""
    spare = np.maximum(np.array(truth.shape) // 2 - cells, 0)
    top, left = np.rint(rng.uniform(-0.4, 1.4, 2).clip(0, 1) * spare).astype(int)
    return _cut(planes, truth, top, left, *cells)


def _cut(
    planes: np.ndarray, truth: np.ndarray, top: int, left: int, height: int, width: int
) -> np.void:
    """An example of these cells. Those beyond the frame are not scored."""
    box = np.s_[top : top + height, left : left + width]
    planes, truth = planes[:, *box], truth[pixels_of(box)]
    example = np.zeros((), _layout(height, width))
    example["truth"] = UNSCORED
    example["planes"][:, : planes.shape[1], : planes.shape[2]] = planes
    example["truth"][: truth.shape[0], : truth.shape[1]] = truth
    return example[()]


def window(rng: Generator, example: np.void, side: int) -> np.void:
    """A square of cells round an object that shows, or round what else stands out."""
    distance = example["planes"][CHANNEL["distance"] :][:4].max(axis=0).astype(float)
    covered = np.where(example["truth"] == UNSCORED, 0, example["truth"])[::2, ::2]
    interest = covered * distance**2
    if not interest.any() or rng.random() > AIMED:
        interest = distance**4 + 1
    centre = np.unravel_index(rng.choice(interest.size, p=interest.ravel() / interest.sum()), CELLS)
    top, left = np.clip(
        centre - rng.integers(side // 4, 3 * side // 4, 2), 0, np.subtract(CELLS, side)
    )
    return _cut(example["planes"], example["truth"], top, left, side, side)


def mirrored(stack: np.ndarray) -> np.ndarray:
    order = np.arange(CHANNELS)
    order[CHANNEL[FINE[0]] :] ^= 1  # a cell's left and right corners change places
    image = stack[order, :, ::-1].copy()
    image[: 2 * len(VECTORS) : 2] *= -1
    return image


def record(
    path: Path,
    weights: Path,
    seed: int,
    count: int,
    folders: Sequence[list[Path]],
    focus: Sequence[str] = (),
    mends: bool = False,
) -> None:
    """Write the examples of `count` scenes. `folders` holds each labelled folder's videos.

    A mend learns from the scenes that show one of its `focus`, or without any from the real ones.
    The others get no truth, and serve to keep the network as it was.
    """
    rng, cache = np.random.default_rng(seed), path.parent / "clips"
    sets = [[labelled.load(video, cache) for video in videos] for videos in folders]
    props = labelled.props(rng, [clip for clips in sets for clip in clips])
    unfinished = path.with_suffix(".part")
    with SerialLibraries(), unfinished.open("wb") as file:
        for _ in range(count):
            preset = one_of(rng, PRESET_SHARES)
            plan = PRESETS[preset]
            pixels = max(plan.pixels, 4 * math.prod(CELLS))  # padding wastes the learner's time
            if sets and rng.random() < REAL_SHARE:
                teaches = not focus
                footage = labelled.stretch(rng, labelled.any_clip(rng, sets, 0.5), pixels)
            else:
                teaches = bool(focus) and rng.random() < FOCUS
                size = any_size(rng, pixels)
                footage = scenes.render(rng, size, props, rng.choice(focus) if teaches else None)
            looks = sum(truth is not None for truth in footage.truths) * (1 + plan.both_ways)
            share = len(footage.pictures) ** 0.5 / SPACING / looks
            segmenter = _MasksOnly(preset=preset, window=1, working_size=MAX_WORKING_SIZE)
            segmenter._network = recorder = Recorder(weights, rng, footage, share)
            list(segmenter.stream(map(Frame, footage.pictures), threads=1))
            for example in recorder.examples:
                if mends and not teaches:
                    example["truth"] = UNSCORED
                file.write(example.tobytes())
    unfinished.replace(path)


def any_size(rng: Generator, pixels: float) -> tuple[int, int]:
    aspect = rng.choice([16 / 9, 4 / 3, 1], p=[0.7, 0.26, 0.04])
    width, height = (2 * int((pixels * side) ** 0.5 / 2 + 0.01) for side in (aspect, 1 / aspect))
    return width, height
