"""A picture of any mode's result."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

from motionseg.errors import InputError
from motionseg.motion.frames import StoredFrame, checked_picture
from motionseg.render.drawing import Boxes, highlight
from motionseg.render.signal_plot import signal_figure


def draw(result: Any, picture: np.ndarray | None = None) -> np.ndarray:
    """A new RGB picture of a result of any mode, as a notebook shows it.

    A frame's objects are tinted, boxed and numbered on the uint8 `picture`: by default its own, or
    its mask if it has none. Other results get their parts and their mask side by side, or as a plot.

    Example:
        >>> from motionseg import segment_video
        >>> draw(next(segment_video("videos/sample.mp4"))).shape
        (360, 640, 3)
    """
    if isinstance(result, StoredFrame):
        picture = getattr(result, "picture", _rgb(result.mask)) if picture is None else picture
        if (picture := _rgb(checked_picture(picture))).shape[:2] != result.mask.shape:
            raise InputError("the picture is {}x{}, unlike the mask".format(*picture.shape[1::-1]))
        Boxes().draw(highlight(picture, result.mask), result.objects, result.homography)
        return picture
    if result.mask.ndim == 1:
        signal = np.where(result.mask, result.foreground, result.background)
        (canvas := FigureCanvasAgg(signal_figure(signal, result))).draw()
        return np.array(canvas.buffer_rgba())[..., :3]
    if hasattr(result, "object_flow"):  # of a stack, the middle frame
        middle = len(result.mask) // 2 if result.mask.ndim == 3 else ...
        parts = [*np.moveaxis(result.object_flow[middle], -1, 0), result.soft_mask[middle]]
    else:
        parts = [result.background, result.foreground, result.mask]
    return np.hstack([_rgb(part) for part in parts])


def _rgb(part: np.ndarray) -> np.ndarray:
    """Numbers that are not levels are stretched from black to white."""
    if part.dtype != np.uint8:
        low, high = float(np.nanmin(part)), float(np.nanmax(part))
        part = np.nan_to_num(255 * (part - low) / (high - low or 1)).astype(np.uint8)
    return np.broadcast_to(np.atleast_3d(part)[..., :3], (*part.shape[:2], 3)).copy()
