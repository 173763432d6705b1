"""Labelled footage: random stretches of it, and the views and objects that scenes borrow."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from motionseg.errors import InputError
from motionseg.evaluate.metrics import split_truth
from motionseg.media.video.open_clip import open_clip
from motionseg.results.masks import open_masks
from training.scenes.chance import spread, wander
from training.scenes.stage import UNSCORED, WHOLE, Footage, Props

MOST_PIXELS = 640 * 360  # the fine grid, on which outlines are solved again
OPENING = 5  # pictures that a first frame's mask is decided with


class Clip(NamedTuple):
    """A clip's shrunk pictures and truths, mapped from the disk."""

    pictures: np.ndarray
    truths: np.ndarray
    numbers: list[int]  # the frames that the truths belong to


def videos_in(folder: Path) -> list[Path]:
    """In order of name. Each must have its masks."""
    videos = sorted((folder / "videos").glob("*"))
    if not videos:
        raise InputError(
            f"{folder} has no clips; it needs videos/CLIP.mp4 and masks/CLIP/00000.png"
        )
    for video in videos:
        open_masks(folder / "masks" / video.stem)
    return videos


def load(video: Path, cache: Path) -> Clip:
    """Decodes the clip into `cache` on first use."""
    masks = open_masks(video.parents[1] / "masks" / video.stem)
    name = hashlib.sha1(bytes(video.resolve())).hexdigest()[:16]
    paths = cache / f"{name}-pictures.npy", cache / f"{name}-truths.npy"
    if not paths[1].exists():
        clip = open_clip(video)
        scale = min(1, (MOST_PIXELS / np.prod(clip.size)) ** 0.5)
        size = round(clip.size[0] * scale), round(clip.size[1] * scale)
        pictures = [picture.rgb(size) for picture in clip.pictures(threads=1)]
        if masks.numbers[-1] >= len(pictures):
            raise InputError(f"{video} has {len(pictures)} frames, but a mask {masks.numbers[-1]}")
        cache.mkdir(parents=True, exist_ok=True)
        np.save(paths[0], pictures)
        unfinished = cache / f"{name}-part.npy"
        np.save(unfinished, [_truth(levels, size) for levels in masks.levels()])
        unfinished.replace(paths[1])
    return Clip(np.load(paths[0], "r"), np.load(paths[1], "r"), list(masks.numbers))


def _truth(levels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    marked, scored = split_truth(levels)
    return resized_truth(np.where(scored, marked * WHOLE, UNSCORED).astype(np.uint8), size)


def resized_truth(truth: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    unscored = truth == UNSCORED
    shares = cv2.resize(truth * ~unscored, size, interpolation=cv2.INTER_AREA)
    shares[cv2.resize(unscored.view(np.uint8), size, interpolation=cv2.INTER_AREA) > 0] = UNSCORED
    return shares


def any_clip(rng: Generator, sets: list[list[Clip]], power: float) -> Clip:
    """A folder's chance is a `power` of its count of clips, so a large one need drown no other."""
    shares = np.array([len(clips) for clips in sets], float) ** power
    clips = sets[rng.choice(len(sets), p=shares / shares.sum())]
    return clips[rng.integers(len(clips))]


def stretch(rng: Generator, clip: Clip, pixels: int) -> Footage:
    """Some frames round a labelled one: thinned, reversed, cropped, panned over and recoloured."""
    is_long = len(clip.pictures) > 200 and len(clip.numbers) > 50  # time to learn a background
    step = int(rng.choice([1, 2, 3, 3] if is_long else [1, 1, 1, 2, 3]))
    step *= -1 if rng.random() < 0.3 else 1
    count = int(spread(rng, 25, 110) if is_long else spread(rng, 10, 30))
    anchor, frames = rng.choice(clip.numbers), np.arange(count)
    frames = anchor + step * (frames - rng.integers(count))
    frames = frames[(frames >= 0) & (frames < len(clip.pictures))]
    rows = {number: row for row, number in enumerate(clip.numbers)}
    frames = frames[: 5 + max(i for i, frame in enumerate(frames) if frame in rows)]

    whole = np.array(clip.pictures.shape[2:0:-1])
    sides = (whole * (1 if rng.random() < 0.35 else rng.uniform(0.6, 1, 2))).astype(int)
    way = wander(rng, len(frames), spread(rng, 0.3, 3)) * (rng.random() < 0.2)
    corners = (rng.uniform(0, whole - sides) + way).clip(0, whole - sides).astype(int)
    scale = min((pixels / sides.prod()) ** 0.5, rng.uniform(1, 1.4))
    size = tuple(int(side) for side in sides * scale)
    colours = recolouring(rng)

    footage = Footage([], [])
    for frame, (left, top) in zip(frames, corners, strict=True):
        box = np.s_[top : top + sides[1], left : left + sides[0]]
        picture = cv2.resize(clip.pictures[frame][box], size, interpolation=cv2.INTER_AREA)
        footage.pictures.append(cv2.transform(picture, colours))
        is_labelled = frame in rows
        footage.truths.append(
            resized_truth(clip.truths[rows[frame]][box], size) if is_labelled else None
        )
    # Against the first picture alone nothing would stir in it, which teaches a slow start.
    opening = footage.pictures[:OPENING]
    for picture, truth in zip(*footage, strict=True):
        if truth is not None:
            _excuse_the_motionless(truth, picture, opening[0], opening[-1])
    return footage


def _excuse_the_motionless(truth: np.ndarray, picture: np.ndarray, *others: np.ndarray) -> None:
    """An object that looks the same in the other pictures cannot be found, so is not scored."""
    count, labels = cv2.connectedComponents(((truth > 0) & (truth != UNSCORED)).view(np.uint8))
    changes = [cv2.cvtColor(cv2.absdiff(picture, other), cv2.COLOR_RGB2GRAY) for other in others]
    changed = np.max(changes, axis=0) > 8
    stirred = np.bincount(labels[changed], minlength=count) > 0.2 * np.bincount(labels.ravel())
    truth[(labels > 0) & ~stirred[labels]] = UNSCORED


def recolouring(rng: Generator) -> np.ndarray:
    """A 3x4 map of RGB, so that no clip is known by its colours."""
    channels = np.eye(3)[rng.permutation(3) if rng.random() < 0.5 else [0, 1, 2]]
    vivid = rng.uniform(0.5, 1.3) * (rng.random() < 0.85)
    contrast = rng.uniform(0.5, 1.2) * (-1 if rng.random() < 0.05 else 1)
    mixing = contrast * (vivid * channels + (1 - vivid) / 3)
    return np.column_stack([mixing, rng.normal(120 * (1 - contrast) + rng.normal(0, 15), 4, 3)])


def props(rng: Generator, clips: list[Clip]) -> Props:
    """A few views of each clip, and its object if that is whole and alone in some frames."""
    views = [clip.pictures[i] for clip in clips for i in rng.integers(len(clip.pictures), size=4)]
    cutouts = []
    for clip in clips:
        first = rng.integers(len(clip.numbers))
        rows = [
            r for r in range(first, len(clip.numbers)) if clip.numbers[r] < clip.numbers[first] + 20
        ]
        found = [_cutout(clip.pictures[clip.numbers[row]], clip.truths[row]) for row in rows]
        if all(cutout is not None for cutout in found):
            cutouts.append(found)
    return Props(views, cutouts)


def _cutout(picture: np.ndarray, truth: np.ndarray) -> np.ndarray | None:
    """Premultiplied RGBA, with the object's centre of mass in the middle."""
    alpha = truth * (truth != UNSCORED)
    left, top, width, height = cv2.boundingRect(alpha)
    moments = cv2.moments(alpha)
    if moments["m00"] < WHOLE * max(500, 0.2 * width * height):
        return None
    x, y = round(moments["m10"] / moments["m00"]), round(moments["m01"] / moments["m00"])
    box = np.s_[top : top + height, left : left + width]
    cutout = np.dstack([picture[box] * (alpha[box][..., None] / WHOLE), alpha[box]]).astype(
        np.uint8
    )
    down, across = 2 * (y - top) - height, 2 * (x - left) - width
    return np.pad(cutout, [(max(-d, 0), max(d, 0)) for d in (down, across, 0)])
