"""A still picture of where things moved."""

from collections.abc import Iterable

import cv2
import numpy as np

from motionseg.render.drawing import label

_SMALLEST_WITH_KEY = 120  # pixels; on a smaller picture the key would hide the map


def heat_map(backdrop: np.ndarray, masks: Iterable[np.ndarray]) -> np.ndarray:
    """The share of frames in which each pixel moves, in colour over a dimmed `backdrop`."""
    counts, frames = np.zeros(backdrop.shape[:2], np.uint32), 0
    for mask in masks:
        counts += mask
        frames += 1
    most = int(counts.max())
    heat = (counts / max(1, most)).astype(np.float32)
    grey = cv2.cvtColor(backdrop, cv2.COLOR_RGB2GRAY)[..., None] * np.float32(0.6)
    opacity = np.where(counts > 0, 0.4 + 0.5 * np.sqrt(heat), 0)[..., None]
    picture = np.rint(grey * (1 - opacity) + _coloured(heat) * opacity).astype(np.uint8)
    height, width = heat.shape
    if min(height, width) >= _SMALLEST_WITH_KEY:
        bar = (max(4, height // 60), width // 3)
        picture[-bar[0] :, : bar[1]] = _coloured(np.linspace(0, 1, bar[1])[None])
        key = f"moves in 0 to {100 * most / frames:.3g}% of frames"
        label(picture, key, (0, height - bar[0] - 1), (255, 255, 255))
    return picture


def _coloured(heat: np.ndarray) -> np.ndarray:
    return cv2.applyColorMap(np.rint(255 * heat).astype(np.uint8), cv2.COLORMAP_PLASMA)[..., ::-1]
