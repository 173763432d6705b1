"""Evidence from a per-pixel background, which the camera model carries along.

The mean and variance of each pixel live on a canvas in an anchor frame's coordinates, because
resampling them every frame would blur them. The canvas is laid anew only when the view leaves it.
"""

from __future__ import annotations

import dataclasses

import cv2
import numpy as np

from motionseg.motion.camera import disagreement
from motionseg.motion.flow import track_camera
from motionseg.motion.grids import quantiles, sample, warp
from motionseg.motion.measure import View
from motionseg.motion.presets import strictness
from motionseg.solver.compiled import kernel

_MARGIN = 0.05  # of the frame's longer side, all round the canvas
_MOST_SIGHTINGS = 100.0  # the running averages span this many frames
_HALF_TRUST = 3.0  # sightings at which a pixel's model earns half its trust
_FADE = 0.99  # of a hidden pixel's sightings each frame, so that what stops for good is absorbed
_LUMA_NOISE, _CHROMA_NOISE = 16.0, 4.0  # least variances
_SLACK = 0.1  # squared pixels of misalignment that an edge is allowed
_THRESHOLD = 12.0  # squared standard deviations, over the three channels
_LOW, _HIGH, _GAIN = -3.0, 4.0, 2.0
_SHADOW = 0.3
_LIGHT_JUMP = 10.0  # grey levels; the background is learnt afresh after a larger step
_TRAVEL = 0.3
_EVERY = 2
_GROW = 5
_GHOST = 1.5
_LEAK = 0.0
_VCLIP = 16.0

# The canvas's planes.
_LUMA, _RED, _BLUE, _LUMA_VARIANCE, _CHROMA_VARIANCE, _SIGHTINGS = range(6)


@dataclasses.dataclass(frozen=True)
class BackgroundEvidence:
    """How much each pixel differs from the background, and how far that can be believed."""

    evidence: np.ndarray
    trust: np.ndarray  # from 0 to 1


class Background:
    """Call `compare` and then `learn` for each frame of a scene."""

    def __init__(self, shape: tuple[int, int]) -> None:
        margin = round(_MARGIN * max(shape))
        self._shape, self._margin = shape, margin
        self._canvas_shape = shape[0] + 2 * margin, shape[1] + 2 * margin
        self._home = np.array([[1.0, 0, -margin], [0, 1, -margin], [0, 0, 1]])
        self._to_frame = self._home
        self._canvas = np.zeros((6, *self._canvas_shape), np.float32)
        self._colour = np.zeros((*self._canvas_shape, 3), np.uint8)  # the frame, on the canvas
        self._exposure = np.array([1, 0], np.float32)  # gain and offset from canvas to frame
        self._travel = 0.0
        self._frames = 0

    def compare(self, view: View, to_previous: np.ndarray) -> BackgroundEvidence:
        """Follow the camera to this frame, and hold the frame against the background."""
        self._follow(view, to_previous)
        self._colour = self._onto_canvas(view.colour, cv2.BORDER_REPLICATE)
        self._match_exposure(view)
        strict = strictness(view.options.sensitivity)
        settings = np.array([_LUMA_NOISE, _CHROMA_NOISE, _SLACK, _SHADOW], np.float32)
        distance = _distances(
            self._canvas, self._colour.reshape(self._canvas_shape[0], -1), self._exposure, settings
        )
        to_canvas = np.linalg.inv(self._to_frame)
        distance = warp(distance, to_canvas, self._shape, cv2.BORDER_CONSTANT)
        sightings = warp(self._canvas[_SIGHTINGS], to_canvas, self._shape, cv2.BORDER_CONSTANT)
        evidence = _GAIN * np.log(distance * np.float32(1 / (_THRESHOLD * strict**2)) + 1e-3)
        self.fit = 1 / (1 + (self._travel / _TRAVEL) ** 2)
        trust = self.fit * sightings / (sightings + _HALF_TRUST)
        return BackgroundEvidence(evidence.clip(_LOW, _HIGH, out=evidence), trust)

    def learn(self, view: View, mask: np.ndarray, moving: np.ndarray) -> None:
        """Average in the pixels off `mask`, and forget the background wherever it left a ghost."""
        marked = (mask > 0.5).view(np.uint8)
        grown = cv2.dilate(marked, np.ones((_GROW, _GROW), np.uint8))
        role = (1 + grown + marked + (marked & ~moving)) * view.valid
        role = cv2.warpPerspective(
            role,
            self._to_frame,
            self._canvas_shape[::-1],
            flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP,
        )
        still = role == 4
        if _GHOST and still.any():
            count, labels = cv2.connectedComponents(still.view(np.uint8))
            _forget_ghosts(self._canvas, self._colour, role, labels, count, _GHOST)
        settings = np.array([_MOST_SIGHTINGS, _FADE, _LEAK, _VCLIP], np.float32)
        _learn(
            self._canvas.reshape(6, -1),
            self._colour.reshape(-1),
            role.reshape(-1),
            self._exposure,
            settings,
        )

    def _onto_canvas(self, field: np.ndarray, border: int) -> np.ndarray:
        return warp(field, self._to_frame, self._canvas_shape, border)

    def _follow(self, view: View, to_previous: np.ndarray) -> None:
        before = self._to_frame
        self._to_frame = np.linalg.inv(to_previous) @ self._to_frame
        self._frames += 1
        if self._misfit(view, before) < self._misfit(view, self._to_frame):
            self._to_frame = before.copy()
        if self._frames % _EVERY == 0:  # errors add up along the chain of homographies
            luma = cv2.convertScaleAbs(
                self._canvas[_LUMA], alpha=float(self._exposure[0]), beta=float(self._exposure[1])
            )
            grey = self._onto_canvas(view.grey, cv2.BORDER_REPLICATE)
            known = (self._canvas[_SIGHTINGS] > 0) & (
                self._onto_canvas(view.valid.view(np.uint8), cv2.BORDER_CONSTANT) > 0
            )
            luma = cv2.copyTo(grey, (~known).view(np.uint8), luma)
            drift = track_camera(luma, grey, known, view.options.camera_model, levels=1)
            if disagreement(drift, np.eye(3), self._canvas_shape) < self._margin / 2:
                self._to_frame = self._to_frame @ drift
        self._to_frame /= self._to_frame[2, 2]
        step = self._to_frame - before
        self._velocity = getattr(self, "_velocity", 0 * step) * 0.9 + 0.1 * step
        self._travel = min(
            disagreement(
                self._home + self._velocity / (1 - 0.9**self._frames),
                self._home,
                self._canvas_shape,
            ),
            99,
        )
        if disagreement(self._to_frame, self._home, self._canvas_shape) > self._margin:
            self._anchor_here()

    def _misfit(self, view: View, to_frame: np.ndarray) -> float:
        """A robust measure of how badly the frame lies on the canvas under this homography."""
        luma, sightings = self._canvas[_LUMA, ::4, ::4], self._canvas[_SIGHTINGS, ::4, ::4]
        grey = warp(view.grey, to_frame @ np.diag([4, 4, 1]), luma.shape, cv2.BORDER_REPLICATE)
        error = grey - self._exposure[0] * luma - self._exposure[1]
        return float(np.log(error * error + 2).sum(where=sightings > 0))

    def _anchor_here(self) -> None:
        to_old = np.linalg.inv(self._to_frame) @ self._home
        known = (self._canvas[_SIGHTINGS] > 0).astype(np.float32)
        for plane in self._canvas:
            plane[:] = warp(plane, to_old, self._canvas_shape, cv2.BORDER_CONSTANT)
        self._canvas[_SIGHTINGS] *= (
            warp(known, to_old, self._canvas_shape, cv2.BORDER_CONSTANT) > 0.99
        )
        self._to_frame = self._home

    def _match_exposure(self, view: View) -> None:
        """Fit the gain and offset that take the canvas's luma to the frame's."""
        known = sample(self._canvas[_SIGHTINGS]) > 0
        known &= sample(self._onto_canvas(view.valid.view(np.uint8), cv2.BORDER_CONSTANT)) > 0
        if np.count_nonzero(known) < 20:
            return
        old, new = (
            sample(self._canvas[_LUMA])[known],
            sample(self._colour)[..., 0][known].astype(np.float32),
        )
        error = new - self._exposure[0] * old - self._exposure[1]
        step = np.sort(error)[error.size // 2]
        if abs(step) > _LIGHT_JUMP or not 0.5 < self._exposure[0] < 2:
            self._canvas[_SIGHTINGS], self._exposure[:] = 0, (1, 0)
            return
        weights = 1 / (1 + ((error - step) / 4) ** 2) ** 2
        weights /= weights.sum()
        centred = old - weights @ old
        slope = (weights * centred) @ error / ((weights * centred) @ centred + 25)
        self._exposure += (slope, weights @ error - slope * (weights @ old))


@kernel
def _distances(
    canvas: np.ndarray, colours: np.ndarray, exposure: np.ndarray, settings: np.ndarray
) -> np.ndarray:
    """Each pixel's squared distance from the background, in standard deviations."""
    _, height, width = canvas.shape
    gain, offset = exposure[0], exposure[1]
    luma_noise, chroma_noise, slack, shadow = settings[0], settings[1], settings[2], settings[3]
    distances = np.zeros((height, width), np.float32)
    for y in range(1, height - 1):
        luma, above, below = canvas[_LUMA, y], canvas[_LUMA, y - 1], canvas[_LUMA, y + 1]
        red, blue = canvas[_RED, y], canvas[_BLUE, y]
        luma_variance, chroma_variance = canvas[_LUMA_VARIANCE, y], canvas[_CHROMA_VARIANCE, y]
        line, out = colours[y], distances[y]
        for i in range(width - 2):
            x = i + 1
            expected = min(gain * luma[x] + offset, np.float32(255))
            brighter = np.float32(line[3 * x]) - expected
            redder, bluer = (
                np.float32(line[3 * x + 1]) - red[x],
                np.float32(line[3 * x + 2]) - blue[x],
            )
            edge = (
                slack
                * ((luma[i + 2] - luma[i]) ** 2 + (below[x] - above[x]) ** 2)
                * np.float32(0.25)
            )
            shade = (shadow * expected) ** 2 / np.float32(12) if brighter < 0 else np.float32(0)
            out[x] = brighter**2 / (luma_variance[x] + luma_noise + edge + shade) + (
                redder**2 + bluer**2
            ) / (chroma_variance[x] + chroma_noise + np.float32(0.1) * edge)
    return distances


@kernel
def _learn(
    canvas: np.ndarray,
    colours: np.ndarray,
    role: np.ndarray,
    exposure: np.ndarray,
    settings: np.ndarray,
) -> None:
    """Update the running means and variances where the background shows."""
    luma, red, blue = canvas[_LUMA], canvas[_RED], canvas[_BLUE]
    luma_variance, chroma_variance, sightings = (
        canvas[_LUMA_VARIANCE],
        canvas[_CHROMA_VARIANCE],
        canvas[_SIGHTINGS],
    )
    one, gain, offset = np.float32(1), exposure[0], exposure[1]
    most, fade, leak, vclip = settings[0], settings[1], settings[2], settings[3]
    for i in range(role.size):
        shows, count = role[i] == 1, sightings[i]
        rate = (
            one / (count + one) if shows or count == 0 else leak if role[i] > 1 else np.float32(0)
        )
        brighter = (np.float32(colours[3 * i]) - offset) / gain - luma[i]
        redder, bluer = (
            np.float32(colours[3 * i + 1]) - red[i],
            np.float32(colours[3 * i + 2]) - blue[i],
        )
        luma[i] += rate * brighter
        red[i] += rate * redder
        blue[i] += rate * bluer
        luma_variance[i] = (one - rate) * (
            luma_variance[i] + rate * min(brighter**2, vclip * (luma_variance[i] + np.float32(16)))
        )
        chroma_variance[i] = (one - rate) * (
            chroma_variance[i]
            + rate
            * min(
                (redder**2 + bluer**2) / np.float32(2), vclip * (chroma_variance[i] + np.float32(4))
            )
        )
        sightings[i] = min(count + one, most) if shows else count * fade


@kernel
def _forget_ghosts(
    canvas: np.ndarray,
    colour: np.ndarray,
    role: np.ndarray,
    labels: np.ndarray,
    count: int,
    factor: float,
) -> None:
    """A still patch whose outline shows in the background and not in the frame is a ghost."""
    height, width = role.shape
    votes = np.zeros(count, np.float32)
    for y in range(2, height - 2):
        for x in range(2, width - 2):
            if labels[y, x]:
                for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                    if role[y + down, x + across] == 2:
                        y0, x0, y1, x1 = y - down, x - across, y + 2 * down, x + 2 * across
                        for channel in range(3):
                            stored = abs(canvas[channel, y0, x0] - canvas[channel, y1, x1])
                            shown = abs(
                                np.float32(colour[y0, x0, channel])
                                - np.float32(colour[y1, x1, channel])
                            )
                            votes[labels[y, x]] += stored - factor * shown
    for y in range(height):
        for x in range(width):
            if votes[labels[y, x]] > 0:
                canvas[_SIGHTINGS, y, x] = 0
