"""Frames with known truth: photographs under a camera of our choice, with objects pasted on."""

import cv2
import numpy as np
from skimage import data

from motionseg import MotionOptions, Segmenter

SIZE = 320, 180


def still(t):
    return 0, 0, 1, 0


def pan(t):
    return 3.3 * t - 60, 0.9 * t, 1, 0


def film(count, camera=still, photograph=data.coffee, size=SIZE):
    """`camera(t)` gives the view's shift in x and y, its zoom and its roll in degrees."""
    world = cv2.resize(photograph(), (640, 420), interpolation=cv2.INTER_AREA)
    frames = []
    for t in range(count):
        x, y, zoom, roll = camera(t)
        to_frame = cv2.getRotationMatrix2D((320 + x, 210 + y), roll, zoom)
        to_frame[:, 2] += size[0] / 2 - 320 - x, size[1] / 2 - 210 - y
        frames.append(cv2.warpAffine(world, to_frame, size, flags=cv2.INTER_CUBIC))
    return np.stack(frames)


def paste(frames, path, side=40, seed=0):
    """Paint a mottled blue square with its corner at `path(t)`; return where it is."""
    mottle = np.random.default_rng(seed).uniform(-60, 60, (side // 4, side // 4, 3))
    patch = (cv2.resize(mottle, (side, side)) + np.array([70, 130, 190])).astype(np.uint8)
    truth = np.zeros(frames.shape[:3], bool)
    for t, frame in enumerate(frames):
        shift = np.array([[1, 0, round(path(t)[0])], [0, 1, round(path(t)[1])]], float)
        truth[t] = cv2.warpAffine(np.ones((side, side), np.uint8), shift, frame.shape[1::-1])
        frame[truth[t]] = cv2.warpAffine(patch, shift, frame.shape[1::-1])[truth[t]]
    return truth


def noisy(frames, sigma=2.0):
    noise = np.random.default_rng(1).normal(0, sigma, np.shape(frames))
    return np.clip(frames + noise, 0, 255).astype(np.uint8)


def segment(frames, **options):
    segmenter = Segmenter(MotionOptions(**options))
    return [result for frame in frames for result in segmenter.push(frame)] + segmenter.flush()


def masks(frames, **options):
    return np.stack([result.mask for result in segment(frames, **options)])


def iou(mask, truth):
    return (mask & truth).sum() / (mask | truth).sum()


def flow_of(homography, shape):
    """A homography's flow, by OpenCV's own mapping."""
    grid = np.dstack(np.meshgrid(np.arange(shape[1]), np.arange(shape[0]))).astype(float)
    return cv2.perspectiveTransform(grid, np.asarray(homography, float)) - grid
