"""The diagnostic view: the picture, its flow, the soft mask, and the flow minus the camera's."""

import cv2
import numpy as np

from motionseg.motion.frames import Size
from motionseg.motion.geometry.flow import dense_flow
from motionseg.motion.geometry.grids import pixel_grid
from motionseg.motion.geometry.homography import fit_flow, rescaled
from motionseg.render.drawing import label

_PANEL_PIXELS = 640 * 360
_SMALLEST_SIDE = 32
_STEP = 8  # pixels between the flow vectors that set the colour scale
_SCALE_DECAY = 0.95  # per frame; the colour scale rises at once and falls slowly


class Diagnostic:
    """Draws the view for one frame after another.

    A live preview has the segmenter's flow. A stored result has none, so `measure` computes it
    again with the segmenter's routines.
    """

    def __init__(self, size: Size) -> None:
        scale = min(1.0, (_PANEL_PIXELS / (size[0] * size[1])) ** 0.5)
        width, height = (max(_SMALLEST_SIDE, round(side * scale)) for side in size)
        self.size = (2 * width, 2 * height)
        self._panel = (width, height)
        self._to_full = np.divide(size, self._panel)
        self._previous: np.ndarray | None = None
        self._scales = {"flow": 1.0, "flow less camera": 1.0}

    def measure(
        self,
        picture: np.ndarray,
        levels: np.ndarray,
        homography: np.ndarray | None,
        *,
        new_scene: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The flow since the previous frame, and that flow minus the camera's, in full-size pixels.

        Without a `homography`, one is fitted where the mask's `levels` are dark.
        """
        grey = cv2.cvtColor(self._shrunk(picture), cv2.COLOR_RGB2GRAY)
        previous, self._previous = self._previous, grey
        if previous is None or new_scene:
            return np.zeros((*grey.shape, 2)), np.zeros((*grey.shape, 2))
        # The flow and the camera both point backwards, so that they lie on this frame's pixels.
        flow = dense_flow(grey, previous, "dis", effort=1)
        if homography is None:
            background = (self._shrunk(levels) < 128).astype(np.float32)
            camera = fit_flow(flow, background, "homography", robust_steps=8)
        else:
            camera = rescaled(np.linalg.pinv(homography), *(1 / self._to_full))
        grid = pixel_grid(grey.shape)  # `camera_flow` would start numba, which takes 50 MB
        residual = flow - (cv2.perspectiveTransform(grid, camera) - grid)
        to_forward = np.diag(-self._to_full)
        return cv2.transform(flow, to_forward), cv2.transform(residual, to_forward)

    def draw(
        self,
        marked: np.ndarray,
        levels: np.ndarray,
        flow: np.ndarray,
        residual: np.ndarray,
        *,
        title: str = "soft mask",
    ) -> np.ndarray:
        """The four panels. Each field may have any size."""
        mask_panel = cv2.cvtColor(self._shrunk(levels), cv2.COLOR_GRAY2RGB)
        label(mask_panel, title, (0, 0), (255, 255, 255))
        top = [self._shrunk(marked), self._flow_panel("flow", self._shrunk(flow))]
        bottom = [mask_panel, self._flow_panel("flow less camera", self._shrunk(residual))]
        return np.vstack([np.hstack(top), np.hstack(bottom)])

    def _shrunk(self, pixels: np.ndarray) -> np.ndarray:
        return cv2.resize(pixels, self._panel, interpolation=cv2.INTER_AREA)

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
