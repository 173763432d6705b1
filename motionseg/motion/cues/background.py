"""Evidence from a per-pixel background, which the camera's motion carries along.

The mean and variance of each pixel live on a canvas in an anchor frame's coordinates, because
resampling them every frame would blur them. The canvas is resampled only when the view leaves it.
"""

from __future__ import annotations

import cv2
import numpy as np

from motionseg.motion.cues import background_kernels as canvas
from motionseg.motion.cues.background_kernels import LUMA, SIGHTINGS, TUNING
from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.geometry.flow import track_camera
from motionseg.motion.geometry.frame_pairs import VALID, View
from motionseg.motion.geometry.grids import capped_log, doubled, inverse, sample, warp
from motionseg.motion.geometry.homography import disagreement
from motionseg.motion.plan import Plan, strictness


class Background(Cue):
    """Pixels that differ from what has been seen at their place are objects."""

    def __init__(self, shape: tuple[int, ...], plan: Plan) -> None:
        margin = round(TUNING.margin * max(shape))
        self._shape, self._margin = shape, margin
        self._canvas_shape = shape[0] + 2 * margin, shape[1] + 2 * margin
        self._home = np.array([[1.0, 0, -margin], [0, 1, -margin], [0, 0, 1]])
        self._to_frame = self._home
        self._canvas = np.zeros((canvas.PLANES, *self._canvas_shape), np.float32)
        self._colour = np.zeros((*self._canvas_shape, 4), np.uint8)  # the frame, on the canvas
        self._exposure = np.array([1, 0], np.float32)  # gain and offset from canvas to frame
        self._travel = 0.0  # the camera's recent speed
        self._course: np.ndarray | None = None  # its mean motion, in which shaking cancels
        self._frames, self._noise = 0, np.float32(TUNING.most_noise)

    def observe(self, frame: FrameState) -> None:
        view, rim = frame.view, TUNING.rim
        frame.camera_moved = self._follow(view, frame.cameras[0] if frame.backward else np.eye(3))
        self._colour = warp(view.colour, self._to_frame, self._canvas_shape)
        self._match_exposure()
        slack = np.float32(min(TUNING.slack, TUNING.per_misfit * frame.residual.noise**2))
        distance = canvas.distances(
            self._canvas, self._colour, self._exposure, self._noise, slack, TUNING
        )
        to_canvas = inverse(self._to_frame)
        distance = warp(distance, to_canvas, self._shape)
        sightings = warp(self._canvas[SIGHTINGS], to_canvas, self._shape)
        sightings[:rim] = sightings[-rim:] = sightings[:, :rim] = sightings[:, -rim:] = 0
        self._travel += 0.2 * (frame.residual.travel * frame.camera_moved - self._travel)
        spread = float(sample(view.grey).var())
        threshold = (
            _blend(TUNING.threshold, self._travel) * strictness(view.options.sensitivity) ** 2
        )
        threshold *= max(spread / (spread + TUNING.dim**2), TUNING.dimmest)
        frame.evidence.background = _log_odds(distance, threshold, _blend(TUNING.cap, self._travel))
        frame.evidence.trust = sightings / (sightings + TUNING.half_trust)

    def learn(self, frame: FrameState) -> None:
        """Average in the unmarked pixels, and forget the background wherever it left a ghost."""
        if not frame.motions:
            return
        first = doubled(frame.objects.cover, self._shape) > 0.4  # holds unconfirmed objects too
        marked = (first | (frame.mask > 0.5)).view(np.uint8)
        grown = cv2.dilate(marked, np.ones((TUNING.halo, TUNING.halo), np.uint8))
        roles = canvas.roles(marked, grown, frame.totals.motion, TUNING)
        roles = warp(roles, self._to_frame, self._canvas_shape, interpolation=cv2.INTER_NEAREST)
        resting = (roles == canvas.RESTING).view(np.uint8)
        if resting.any():
            count, patches = cv2.connectedComponents(resting)
            canvas.forget_ghosts(self._canvas, self._colour, roles, patches, count)
        camera = frame.cameras[0] if frame.backward else inverse(frame.cameras[0])
        course = camera if self._course is None else self._course
        self._course = course + TUNING.course_rate * (camera - course)
        pace = min(disagreement(self._course, np.eye(3), self._shape), self._travel)
        fade = np.float32(_blend(TUNING.resting_fade, pace))
        canvas.learn(self._canvas, self._colour, roles, self._exposure, self._noise, fade, TUNING)

    def remembered(self) -> np.ndarray:
        planes = self._canvas[[LUMA, canvas.RED, canvas.BLUE, SIGHTINGS]]
        planes[0], planes[3] = planes[0] * self._exposure[0] + self._exposure[1], planes[3] > 0
        picture = warp(cv2.merge(list(planes)), inverse(self._to_frame), self._shape)
        picture[..., 3] = picture[..., 3] > 0.99
        return cv2.convertScaleAbs(picture.clip(0))

    def _follow(self, view: View, to_previous: np.ndarray) -> bool:
        """Move the canvas with the camera, and say whether that moved."""
        # Moving water can fool the camera fit, so a still camera is tried as well.
        poses = [self._to_frame, inverse(to_previous) @ self._to_frame]
        if self._frames % TUNING.drift_period == 0:
            poses.append(self._realigned(view, poses[1]))
        pose = min(poses[::-1], key=lambda to_frame: self._misfit(view, to_frame))
        step = disagreement(pose, poses[0], self._canvas_shape)
        self._to_frame, self._frames = pose / pose[2, 2], self._frames + 1
        if disagreement(self._to_frame, self._home, self._canvas_shape) > self._margin:
            self._anchor_here()
        return step > TUNING.still_camera or self._frames == 1

    def _realigned(self, view: View, to_frame: np.ndarray) -> np.ndarray:
        """The pose, corrected by tracking the frame against the canvas itself."""
        gain, offset = self._exposure.tolist()
        luma = cv2.convertScaleAbs(self._canvas[LUMA], alpha=gain, beta=offset)
        colour = warp(view.colour, to_frame, self._canvas_shape)
        grey = cv2.extractChannel(colour, 0)
        known = (self._canvas[SIGHTINGS] > 0) & (cv2.extractChannel(colour, VALID) == 255)
        luma = cv2.copyTo(grey, (~known).view(np.uint8), luma)
        drift = track_camera(luma, grey, known, view.options.camera_model, levels=1)
        is_small = disagreement(drift, np.eye(3), self._canvas_shape) < self._margin / 2
        return to_frame @ drift if is_small else to_frame

    def _misfit(self, view: View, to_frame: np.ndarray) -> float:
        """A robust measure of how badly the frame lies on the canvas in this pose."""
        luma, sightings = self._canvas[LUMA, ::4, ::4], self._canvas[SIGHTINGS, ::4, ::4]
        grey = warp(view.grey, to_frame * (4, 4, 1), luma.shape, cv2.BORDER_REPLICATE)
        error = grey - self._exposure[0] * luma - self._exposure[1]
        return float(np.vdot(np.log(error * error + 2), np.minimum(sightings, 1)))

    def _anchor_here(self) -> None:
        to_old = inverse(self._to_frame) @ self._home
        known = (self._canvas[SIGHTINGS] > 0) * np.uint8(255)
        for plane in self._canvas:
            plane[:] = warp(plane, to_old, self._canvas_shape)
        self._canvas[SIGHTINGS] *= warp(known, to_old, self._canvas_shape) > 252
        self._to_frame = self._home

    def _match_exposure(self) -> None:
        """Fit the gain and offset that take the canvas's luma to the frame's."""
        colour = sample(self._colour, 1000)
        known = (sample(self._canvas[SIGHTINGS], 1000) > 0) & (colour[..., VALID] == 255)
        if np.count_nonzero(known) < 20:
            return
        old = sample(self._canvas[LUMA], 1000)[known]
        error = colour[..., 0][known] - self._exposure[0] * old - self._exposure[1]
        step = np.sort(error)[error.size // 2]
        if abs(step) > TUNING.light_jump or not 0.5 < self._exposure[0] < 2:
            self._canvas[SIGHTINGS], self._exposure[:] = 0, (1, 0)
            return
        usual = np.sort((error - step) ** 2)[error.size // 2]
        self._noise = np.float32(min(TUNING.noise + TUNING.per_noise * usual, TUNING.most_noise))
        weights = 1 / (1 + ((error - step) / 4) ** 2) ** 2
        weights /= weights.sum()
        centred = old - weights @ old
        slope = (weights * centred) @ error / ((weights * centred) @ centred + 25)
        self._exposure += (slope, weights @ error - slope * (weights @ old))


def _blend(values: tuple[float, float], speed: float) -> float:
    """Between a still camera's value and a moving one's, by the camera's speed."""
    still, moving = values
    return moving + (still - moving) / (1 + speed / TUNING.half_travel)


def _log_odds(distance: np.ndarray, threshold: float, cap: float) -> np.ndarray:
    """Capped evidence. A pixel on an outline is a blend, and counts only if it is mostly object."""
    square = np.ones((3, 3), np.uint8)
    bar = cv2.min(TUNING.mostly * cv2.dilate(distance, square), TUNING.edge_doubt * distance)
    bar *= cv2.erode(distance, square) < threshold
    return 2 * capped_log(distance / bar.clip(threshold, np.inf), TUNING.match / 2, cap / 2)
