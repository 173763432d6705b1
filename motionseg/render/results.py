"""A picture of any mode's result."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from motionseg.errors import InputError
from motionseg.motion.frames import StoredFrame, checked_picture
from motionseg.render.drawing import Boxes, highlight
from motionseg.signals.separate import SignalResult

_MOST_POINTS = 4000  # more than a line this wide can show


def draw(result: Any, picture: np.ndarray | None = None) -> np.ndarray:
    """A new RGB picture of a result of any mode, as a notebook shows it.

    A frame's objects are tinted, boxed and numbered on the uint8 `picture`: by default its own, or
    its mask if it has none. Other results get their parts and their mask side by side, or a plot.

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


def signal_figure(signal: np.ndarray, result: SignalResult) -> Figure:
    """The signal, each part (bold where it shows) and the mask, one above the other."""
    figure = Figure(figsize=(11, 7), dpi=100, layout="constrained")
    top, back, front, bottom = figure.subplots(4, sharex=True, height_ratios=(3, 3, 3, 1))
    top.plot(*_thinned(signal), color="black", linewidth=1)
    top.set_ylabel("signal")
    for axes, name, part, shows, colour in (
        (back, "background", result.background, ~result.mask, "tab:blue"),
        (front, "foreground", result.foreground, result.mask, "tab:orange"),
    ):
        axes.plot(*_thinned(part), color=colour, linewidth=1, alpha=0.35)
        axes.plot(*_thinned(np.where(shows, part, np.nan)), color=colour, linewidth=2)
        axes.set(ylabel=name, ylim=top.get_ylim())  # a part may swing far where it is hidden
    bottom.plot(*_thinned(result.mask.astype(float)), color="tab:orange", drawstyle="steps-mid")
    bottom.set(ylabel="mask", xlabel="sample", yticks=(0, 1), ylim=(-0.2, 1.2))
    return figure


def _thinned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places and values to draw. A long signal is cut down to the extremes of its stretches."""
    if values.size <= _MOST_POINTS:
        return np.arange(values.size), values
    starts = np.arange(0, values.size, 2 * values.size // _MOST_POINTS)
    extremes = [extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax)]
    return starts.repeat(2), np.column_stack(extremes).ravel()
