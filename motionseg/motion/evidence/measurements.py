"""What one frame and its neighbours show: the picture, and how well `P a` and `s` explain it.

Nothing here is compared with a threshold. Lengths and errors go in as logarithms, most of them
over the frame's own noise or peak, and the network learns what they mean.
"""

import math

import cv2
import numpy as np

from motionseg.motion.evidence.frame_state import FrameState
from motionseg.motion.evidence.planes import put
from motionseg.motion.geometry import grids

PEAK = 0.985  # the quantile of a speed that stands for the fastest object


def measure_picture(frame: FrameState) -> None:
    view = frame.view
    _, red, blue, _ = cv2.split(grids.halved(view.colour).astype(np.float32))
    put(
        frame.planes,
        luma=cv2.LUT(view.grey, LOG_LUMA),
        red=(red - 128) / 16,
        blue=(blue - 128) / 16,
        detail=grids.log1p(view.detail) - 2,
        place=grids.border_weights(red.shape) * frame.residual.seen + view.valid[::2, ::2],
    )


def measure_camera(frame: FrameState) -> None:
    """How far the flow departs from `P a`, and whether it predicts the neighbours any better."""
    residual, motions, grey = frame.residual, frame.motions, frame.view.grey
    if not motions:
        return
    peak = peak_speed(frame)
    errors = [
        _error(grey, grids.warp(motion.neighbour, camera, grey.shape, cv2.BORDER_REPLICATE))
        for motion, camera in zip(motions, frame.cameras, strict=True)
    ]
    coarse = [grids.halved(error) for error in errors]
    flow_errors = [grids.log1p(motion.flow_error) for motion in motions]
    top_speed = cv2.max(grids.length(residual.each[0]), grids.length(residual.each[-1]))
    way = residual.camera / (residual.travel + residual.noise)
    put(
        frame.planes,
        residual=residual.each[0] / peak,
        speed=grids.log1p(residual.speed / residual.noise),
        top_speed=grids.log1p(top_speed / residual.noise),
        share_of_peak=residual.speed / peak,
        camera=way,
        along_camera=cv2.transform(residual.vectors * way, np.full((1, 2), 1 / peak)),
        flow_speed=grids.log1p(grids.length(residual.vectors + residual.camera) / residual.noise),
        camera_error=errors[0] - 1,
        least_error=cv2.min(coarse[0], coarse[-1]) - 1,
        flow_error=flow_errors[0] - 1,
        flow_gain=coarse[0] - flow_errors[0] + coarse[-1] - flow_errors[-1],
        travel=math.log1p(residual.travel),
        noise=math.log(residual.noise) + 2,
        peak=math.log(peak),
    )
    if len(motions) > 1:
        put(frame.planes, other_residual=residual.each[1] / peak)


def measure_objects(frame: FrameState) -> None:
    """How well `s` explains the flow and the neighbouring picture. Off the objects it is zero."""
    if not frame.motions:
        return
    residual, affine, motion = frame.residual, frame.objects.affine, frame.motions[0]
    grey = frame.view.grey
    flow = grids.doubled(residual.camera + affine, grey.shape)
    sources = cv2.scaleAdd(flow, motion.frames, grids.pixel_grid(grey.shape))
    put(
        frame.planes,
        object_error=_error(grey, grids.pull(motion.neighbour, sources, cv2.BORDER_REPLICATE)) - 1,
        object_misfit=grids.log1p(grids.length(residual.vectors - affine) / residual.noise),
    )


def peak_speed(frame: FrameState) -> float:
    """The residual's near-maximum, which is never less than its noise."""
    residual = frame.residual
    return grids.quantiles(residual.speed, residual.seen, PEAK)[0] + residual.noise


def _error(grey: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    return cv2.LUT(cv2.absdiff(grey, predicted), _LOG_ERROR)


_LOG_ERROR = np.log1p(np.arange(256, dtype=np.float32))
# On this scale a change of light adds the same to every pixel that it falls on.
LOG_LUMA = 2 * np.log((np.arange(256, dtype=np.float32) + 16) / 112)
