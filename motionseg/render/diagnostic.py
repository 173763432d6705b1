"""The diagnostic view: the picture, its flow, the flow less the camera's, and the soft mask.

Flow fields are too large to store, so the view computes a plain flow again and subtracts the
stored homography. It shows the evidence, though not the very numbers that the solver saw.
"""

from __future__ import annotations

import cv2
import numpy as np

from motionseg.motion.frames import Size
from motionseg.render.drawing import label

_PANEL_PIXELS = 640 * 360
_SMALLEST_SIDE = 32
_STEP = 8  # pixels between the flow vectors that set the scale or fit a camera
_SCALE_DECAY = 0.95  # a frame; the colour scale rises at once and sinks slowly


class Diagnostic:
    """Give it every frame, in order."""

    def __init__(self, size: Size) -> None:
        scale = min(1.0, (_PANEL_PIXELS / (size[0] * size[1])) ** 0.5)
        width, height = (max(_SMALLEST_SIDE, round(side * scale)) for side in size)
        self.size = (2 * width, 2 * height)
        self._panel = (width, height)
        self._to_full = np.divide(size, self._panel)
        grid = np.dstack(np.meshgrid(np.arange(width), np.arange(height)))
        self._places = (grid + 0.5) * self._to_full - 0.5  # of the panel's pixels, at full size
        self._previous: np.ndarray | None = None
        self._scales = {"flow": 1.0, "flow less camera": 1.0}

    def compose(
        self,
        picture: np.ndarray,
        marked: np.ndarray,
        mask: np.ndarray,
        soft_mask: np.ndarray | None,
        homography: np.ndarray | None,
        new_scene: bool,
    ) -> np.ndarray:
        """The four panels. Without a `homography`, one is fitted to the background's flow."""
        levels = self._shrunk(mask * np.uint8(255) if soft_mask is None else soft_mask)
        flow = self._flow(picture, new_scene)
        if homography is None:
            homography = self._fit_camera(flow, levels < 128)
        camera = self._places - cv2.perspectiveTransform(self._places, np.linalg.pinv(homography))
        title = "mask" if soft_mask is None else "soft mask"
        return self.arrange(marked, levels, flow, flow - camera, title)

    def arrange(
        self,
        marked: np.ndarray,
        levels: np.ndarray,
        flow: np.ndarray,
        residual: np.ndarray,
        title: str = "soft mask",
    ) -> np.ndarray:
        """The four panels from fields that are at hand, each of any size."""
        mask_panel = cv2.cvtColor(self._shrunk(levels), cv2.COLOR_GRAY2RGB)
        label(mask_panel, title, (0, 0), (255, 255, 255))
        top = [self._shrunk(marked), self._flow_panel("flow", self._shrunk(flow))]
        bottom = [mask_panel, self._flow_panel("flow less camera", self._shrunk(residual))]
        return np.vstack([np.hstack(top), np.hstack(bottom)])

    def _shrunk(self, pixels: np.ndarray) -> np.ndarray:
        return cv2.resize(pixels, self._panel, interpolation=cv2.INTER_AREA)

    def _flow(self, picture: np.ndarray, new_scene: bool) -> np.ndarray:
        """How far each pixel has come since the previous frame, in full-size pixels."""
        grey = cv2.cvtColor(self._shrunk(picture), cv2.COLOR_RGB2GRAY)
        previous, self._previous = self._previous, grey
        flow = np.zeros((*grey.shape, 2), np.float32)
        if previous is None or new_scene:
            return flow
        backward = cv2.calcOpticalFlowFarneback(grey, previous, flow, 0.5, 4, 13, 2, 5, 1.1, 0)
        return -backward * self._to_full

    def _fit_camera(self, flow: np.ndarray, background: np.ndarray) -> np.ndarray:
        sparse = np.s_[::_STEP, ::_STEP]
        now = self._places[sparse][background[sparse]]
        if len(now) < _STEP:
            return np.eye(3)
        homography, _ = cv2.findHomography(now - flow[sparse][background[sparse]], now, cv2.LMEDS)
        return np.eye(3) if homography is None else homography

    def _flow_panel(self, title: str, flow: np.ndarray) -> np.ndarray:
        """Hue is direction and brightness is speed."""
        along, down = np.moveaxis(flow.astype(np.float32), 2, 0)
        speed, degrees = cv2.cartToPolar(along, down, angleInDegrees=True)
        fastest = float(np.percentile(speed[::_STEP, ::_STEP], 99))
        scale = self._scales[title] = max(1.0, fastest, _SCALE_DECAY * self._scales[title])
        hue = cv2.convertScaleAbs(degrees, alpha=0.5)
        value = cv2.convertScaleAbs(speed, alpha=255 / scale)
        panel = cv2.cvtColor(cv2.merge([hue, np.full_like(hue, 255), value]), cv2.COLOR_HSV2RGB)
        label(panel, f"{title}, up to {scale:.1f} px", (0, 0), (255, 255, 255))
        return panel
