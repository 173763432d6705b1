"""A Gaussian for each pixel's background, which the camera's motion carries along.

The means and variances live on a canvas in an anchor frame's coordinates, because resampling them
every frame would blur them. The canvas is resampled only when the view leaves it.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32 as f32

from motionseg.motion.evidence.frame_state import FADE, FrameState
from motionseg.motion.evidence.measurements import LOG_LUMA
from motionseg.motion.evidence.planes import put
from motionseg.motion.geometry.flow import track_camera
from motionseg.motion.geometry.frame_pairs import VALID, View
from motionseg.motion.geometry.grids import border_weights, doubled, halved, inverse, sample, warp
from motionseg.motion.geometry.homography import disagreement
from motionseg.solver.compiled import kernel

LUMA, RED, BLUE, VARIANCE, SIGHTINGS, PLANES = range(6)  # of the canvas


class Tuning(NamedTuple):
    margin: float = 0.05  # of the frame's longer side, by which the canvas is larger all round
    drift_period: int = 4  # frames between corrections of the homographies' accumulated error
    still_camera: float = 0.1  # pixels a frame, below which the camera counts as still
    rest: int = 30  # still frames that are remembered
    noise: f32 = f32(4)  # the least variance, in squared grey levels
    outlier: f32 = f32(9)  # variances; larger squared errors widen the Gaussian no further
    span: f32 = f32(100)  # frames of the running means, and in which what is hidden is forgotten
    glimpsed: f32 = f32(3)  # sightings; fewer may have been of the object that now is marked there
    ghostly: float = 1.2  # times the frame's edges along an outline, from which it is a ghost's
    outdated: f32 = f32(1 - FADE)  # share of its sightings that an unmarked outlier keeps


TUNING = Tuning()


class Background:
    """Takes the frames of one scene in order."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._margin = margin = round(TUNING.margin * max(shape))
        self._canvas_shape = shape[0] + 2 * margin, shape[1] + 2 * margin
        self._to_frame = self._home = np.array([[1.0, 0, -margin], [0, 1, -margin], [0, 0, 1]])
        self._canvas = np.zeros((PLANES, *self._canvas_shape), f32)
        self._colour = np.zeros((*self._canvas_shape, 4), np.uint8)  # the frame, on the canvas
        self._hidden = np.zeros(self._canvas_shape, np.uint8)  # by the last mask
        self._flicker = 0.0  # the running mean of the light's squared changes
        self._frames = self._damaged = self._stayed = 0
        self.still_frames = 0  # how many lately, if the background stayed in place in this one

    def follow(self, frame: FrameState) -> None:
        """Move the canvas with the frame's camera, unless it fits better where it is."""
        view, self._frames = frame.view, self._frames + 1
        if frame.backward:
            poses = [self._to_frame, inverse(frame.cameras[0]) @ self._to_frame]
            if self._frames % TUNING.drift_period == 0:
                poses.append(self._realigned(view, poses[1]))
            pose = min(poses[::-1], key=lambda to_frame: self._misfit(view, to_frame))
            moved = disagreement(pose, poses[0], self._canvas_shape) > TUNING.still_camera
            self._to_frame = pose / pose[2, 2]
            # Over plain ground, traffic draws even the canvas along now and then.
            self._stayed = self._stayed * 2 // 3 if moved else min(self._stayed + 1, TUNING.rest)
            self.still_frames = 0 if moved else self._stayed
        if disagreement(self._to_frame, self._home, self._canvas_shape) > self._margin:
            self._anchor_here()
        self._colour = warp(view.colour, self._to_frame, self._canvas_shape)
        colour, canvas = sample(self._colour), sample(self._canvas.transpose(1, 2, 0))
        if (known := (canvas[..., SIGHTINGS] > 0) & (colour[..., VALID] == 255)).any():
            old, new = canvas[known][:, :VARIANCE], colour[known][:, :VALID]
            self._match_light(old, new - old)
            self._notice_switch((new - old) * (sample(self._hidden)[known] == 0)[:, None])

    def measure(self, frame: FrameState) -> None:
        """Put how the frame differs from the background, and how well that is known."""
        compared, tint = (
            warp(field, inverse(self._to_frame), self._shape)
            for field in _compare(self._canvas, self._colour, TUNING.noise)
        )
        distance, luma, deviation, sightings = cv2.split(compared)
        known = (sightings > 0).view(np.uint8)
        luma = cv2.copyTo(luma, known, frame.view.grey.copy())
        put(
            frame.planes,
            distance=cv2.LUT(distance, _LOG_LEVEL),
            brighter=2 * (cv2.LUT(frame.view.grey, LOG_LUMA) - cv2.LUT(luma, LOG_LUMA)),
            tint=cv2.LUT(halved(tint), _LOG_LEVEL),
            unrest=cv2.LUT(deviation[::2, ::2], _LOG_LEVEL),
            sightings=cv2.LUT(sightings[::2, ::2], _FAMILIARITY),
        )

    def learn(self, frame: FrameState) -> None:
        self._damaged = (self._damaged + 1) * frame.view.damaged
        # Damage that outlasts the short memories may be how the view looks.
        if 0 < self._damaged <= 1 / FADE and frame.backward:
            return
        marked = cv2.dilate(frame.marked.view(np.uint8), np.ones((3, 3), np.uint8))
        shape = self._canvas_shape
        self._hidden = warp(marked, self._to_frame, shape, interpolation=cv2.INTER_NEAREST)
        if self.still_frames and marked.any() and (ghosts := self._ghosts(frame)).any():
            ghosts = warp(doubled(ghosts, self._shape), self._to_frame, shape) > 0
            self._canvas[:VARIANCE, ghosts] = self._colour[ghosts, :VALID].T
        _learn(self._canvas, self._colour, self._hidden, TUNING)

    def remembered(self) -> np.ndarray:
        """The background behind the latest frame: uint8 luma, chromas, and 0 where unknown."""
        planes = [cv2.convertScaleAbs(plane) for plane in self._canvas[:VARIANCE].clip(0)]
        canvas = cv2.merge([*planes, (self._canvas[SIGHTINGS] > 0) * np.uint8(255)])
        picture = warp(canvas, inverse(self._to_frame), self._shape)
        picture[..., VALID] = picture[..., VALID] > 252
        return picture

    def _ghosts(self, frame: FrameState) -> np.ndarray:
        """Coarse uint8: round the objects whose outline shows in the background, not the frame."""
        objects, square = frame.objects, np.ones((3, 3), np.uint8)
        rim = cv2.morphologyEx((objects.labels > 0).view(np.uint8), cv2.MORPH_GRADIENT, square) > 0

        def along_outlines(colour: np.ndarray) -> np.ndarray:
            edges = cv2.morphologyEx(halved(colour), cv2.MORPH_GRADIENT, square)[rim][:, :VALID]
            return np.bincount(objects.nearest[rim], edges.sum(axis=1), objects.count)

        behind, now = self.remembered(), frame.view.colour
        behind = cv2.copyTo(behind, cv2.extractChannel(behind, VALID), now.copy())
        is_ghost = along_outlines(behind) > TUNING.ghostly * along_outlines(now)
        return cv2.dilate(is_ghost.view(np.uint8).take(objects.labels), square)

    def _realigned(self, view: View, to_frame: np.ndarray) -> np.ndarray:
        """The pose, corrected by tracking the frame against the canvas itself."""
        colour = warp(view.colour, to_frame, self._canvas_shape)
        grey = cv2.extractChannel(colour, 0)
        known = (self._canvas[SIGHTINGS] > 0) & (cv2.extractChannel(colour, VALID) == 255)
        luma = cv2.copyTo(grey, (~known).view(np.uint8), cv2.convertScaleAbs(self._canvas[LUMA]))
        drift = track_camera(luma, grey, known, view.options.camera_model, levels=1)
        is_small = disagreement(drift, np.eye(3), self._canvas_shape) < self._margin / 2
        return to_frame @ drift if is_small else to_frame

    def _misfit(self, view: View, to_frame: np.ndarray) -> float:
        """A robust measure of how badly the frame lies on the canvas in this pose."""
        luma, sightings = self._canvas[LUMA, ::4, ::4], self._canvas[SIGHTINGS, ::4, ::4]
        error = warp(view.grey, to_frame * (4, 4, 1), luma.shape, cv2.BORDER_REPLICATE) - luma
        weights = np.minimum(sightings, 1) * border_weights(luma.shape)
        return float(np.vdot(cv2.log(error * error + TUNING.noise), weights))

    def _anchor_here(self) -> None:
        to_old = inverse(self._to_frame) @ self._home
        known = (self._canvas[SIGHTINGS] > 0) * np.uint8(255)
        for plane in self._canvas:
            plane[:] = warp(plane, to_old, self._canvas_shape)
        self._canvas[SIGHTINGS] *= warp(known, to_old, self._canvas_shape) > 252
        self._to_frame = self._home

    def _match_light(self, old: np.ndarray, errors: np.ndarray) -> None:
        """Give the canvas the affine change of colour that most of a sample of it agrees on."""
        # A large object spreads its errors, so their mode is the light's where the median is not.
        brighter = errors[:, LUMA]
        step = np.bincount((brighter + 256).clip(0, 511).astype(np.intp) // 2).argmax() * 2 - 255
        weights = 1 / (1 + (brighter - f32(step)) ** 2 / f32(TUNING.noise**2 + step**2 / 4)) ** 2
        weights /= weights.sum()
        moments = weights * (centred := old - weights @ old).T
        spread = moments @ centred + TUNING.noise**2 * np.eye(3, dtype=f32)
        slope, means = np.linalg.solve(spread, moments @ errors), self._canvas[:3].reshape(3, -1)
        means += slope.T @ means + (weights @ (errors - old @ slope))[:, None]

    def _notice_switch(self, errors: np.ndarray) -> None:
        """Start anew outside the mask if the light was switched, which no such change undoes."""
        shift = np.median(errors, axis=0)
        if shift @ shift > TUNING.outlier * (self._flicker + TUNING.noise**2):
            self._canvas[SIGHTINGS] *= self._hidden
        self._flicker += FADE * (shift @ shift - self._flicker)


_STEPS = 8  # levels to a standard deviation, or to a grey level, in what `_compare` returns
_LOG_LEVEL = np.log1p(np.arange(256, dtype=f32) / _STEPS)
# It levels off, so that a scene of an hour looks like the short ones of training.
_FAMILIARITY = np.log1p(np.arange(256, dtype=f32).clip(0, 48) / 2) * f32(0.7)


@kernel
def _compare(canvas: np.ndarray, colour: np.ndarray, noise: f32) -> tuple[np.ndarray, np.ndarray]:
    """Four uint8 channels, so that one warp moves them all: the frame's distance from the
    background, and the background's luma, standard deviation and doubled sightings. Then the
    change of chroma that a shadow or a lamp would not explain.
    """
    result, tint = np.empty(colour.shape, np.uint8), np.empty(colour.shape[:2], np.uint8)
    for y in range(len(colour)):
        luma, red, blue = canvas[LUMA, y], canvas[RED, y], canvas[BLUE, y]
        variance, sightings = canvas[VARIANCE, y], canvas[SIGHTINGS, y]
        line, out = colour[y].reshape(-1), result[y].reshape(-1)
        for x in range(luma.size):
            squared = (f32(line[4 * x]) - luma[x]) ** 2 + f32(2) * (
                (f32(line[4 * x + 1]) - red[x]) ** 2 + (f32(line[4 * x + 2]) - blue[x]) ** 2
            )
            known = f32(1) if (sightings[x] > 0) & (line[4 * x + 3] == 255) else f32(0)
            distance = f32(_STEPS) * np.sqrt(squared / (variance[x] + noise))
            out[4 * x] = np.int32(known * min(distance, f32(255)))
            out[4 * x + 1] = np.int32(min(max(luma[x] + f32(0.5), f32(0)), f32(255)))
            out[4 * x + 2] = np.int32(min(f32(_STEPS) * np.sqrt(variance[x]), f32(255)))
            out[4 * x + 3] = np.int32(known * (f32(2) * sightings[x] + f32(1)))
            gain = (f32(line[4 * x]) + f32(16)) / (max(luma[x], f32(0)) + f32(16))
            redder = f32(line[4 * x + 1]) - f32(128) - gain * (red[x] - f32(128))
            bluer = f32(line[4 * x + 2]) - f32(128) - gain * (blue[x] - f32(128))
            tint[y, x] = np.int32(known * min(f32(4) * np.sqrt(redder**2 + bluer**2), f32(255)))
    return result, tint


@kernel
def _learn(canvas: np.ndarray, colour: np.ndarray, hidden: np.ndarray, tuning: Tuning) -> None:
    """Update the running means and variances where the background shows."""
    for y in range(len(hidden)):
        luma, red, blue = canvas[LUMA, y], canvas[RED, y], canvas[BLUE, y]
        variance, sightings = canvas[VARIANCE, y], canvas[SIGHTINGS, y]
        line, covered = colour[y].reshape(-1), hidden[y]
        for x in range(covered.size):
            shows = (covered[x] == 0) & (line[4 * x + 3] == 255)
            brighter = f32(line[4 * x]) - luma[x]
            redder, bluer = f32(line[4 * x + 1]) - red[x], f32(line[4 * x + 2]) - blue[x]
            squared = brighter**2 + f32(2) * (redder**2 + bluer**2)
            most = tuning.outlier * (variance[x] + tuning.noise)
            count = sightings[x] * (tuning.outdated if squared > most else f32(1))
            rate = f32(1) / (count + f32(1)) if shows | (count == 0) else f32(0)
            luma[x] += rate * brighter
            red[x] += rate * redder
            blue[x] += rate * bluer
            variance[x] = (f32(1) - rate) * (variance[x] + rate * min(squared, most))
            is_known = sightings[x] >= tuning.glimpsed
            faded = max(sightings[x] - (sightings[x] / tuning.span if is_known else f32(1)), f32(0))
            sightings[x] = min(count + f32(1), tuning.span) if shows else faded
