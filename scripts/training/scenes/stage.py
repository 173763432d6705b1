"""What the layers of a scene share."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from motionseg.motion.geometry.grids import pixel_grid
from training.scenes.camera import Camera
from training.scenes.chance import spread


class Footage(NamedTuple):
    """RGB pictures, and each one's truth: None, or uint8 shares of a moving object.

    The truth runs from 0 to `WHOLE`; `UNSCORED` marks pixels that teach nothing.
    """

    pictures: list[np.ndarray]
    truths: list[np.ndarray | None]


WHOLE, UNSCORED = 254, 255


@dataclasses.dataclass
class Props:
    """Pieces of real footage."""

    views: Sequence[np.ndarray] = ()  # RGB
    cutouts: Sequence[Sequence[np.ndarray]] = ()  # each one object's consecutive RGBA pictures


class Sprite(NamedTuple):
    """A float32 RGBA picture with premultiplied colours, and the 3x3 map that places it."""

    picture: np.ndarray
    placing: np.ndarray

    def moved(self, mapping: np.ndarray) -> "Sprite":
        return Sprite(self.picture, mapping @ self.placing)

    def drawn(self, shape: tuple[int, ...]) -> tuple[tuple[slice, slice], np.ndarray] | None:
        """The box that it takes up in a frame, and its picture there; None if it is outside."""
        height, width = self.picture.shape[:2]
        corners = self.placing[:2] @ [[-1, width, -1, width], [-1, -1, height, height], [1] * 4]
        left, top = np.maximum(corners.min(axis=1), 0).astype(int)
        right, bottom = np.minimum(corners.max(axis=1) + 2, shape[1::-1]).astype(int)
        if right <= left or bottom <= top:
            return None
        in_box = self.placing[:2] - [[0, 0, left], [0, 0, top]]
        drawn = cv2.warpAffine(self.picture, in_box, (right - left, bottom - top))
        return np.s_[top:bottom, left:right], drawn


@dataclasses.dataclass
class Shot:
    """One frame, while it is being painted."""

    t: int
    picture: np.ndarray  # float32 RGB from 0 to 255, until the sensor makes it uint8
    truth: np.ndarray  # the share of each pixel that shows a moving object
    world: np.ndarray  # (h, w, 2): the place on the backdrop that each pixel shows

    @classmethod
    def blank(cls, t: int, size: tuple[int, int]) -> "Shot":
        shape = size[::-1]
        return cls(t, np.empty(0), np.zeros(shape, np.float32), pixel_grid(shape))

    def paint(self, sprite: Sprite, *, moves: bool = False) -> None:
        if found := sprite.drawn(self.truth.shape):
            box, drawn = found
            alpha = cv2.extractChannel(drawn, 3)
            behind = self.picture[box] * cv2.merge([1 - alpha] * 3)
            self.picture[box] = behind + cv2.cvtColor(drawn, cv2.COLOR_RGBA2RGB)
            self.truth[box] += alpha * (moves - self.truth[box])

    def light(self, gain: np.ndarray) -> None:
        self.picture *= cv2.merge([gain] * 3)

    def veil(self, share: np.ndarray, level: float) -> None:
        """Blend each pixel towards a grey level."""
        self.picture += cv2.merge([share] * 3) * (np.float32(level) - self.picture)

    def levels(self) -> np.ndarray:
        return cv2.convertScaleAbs(self.truth, alpha=WHOLE)


Layer = Callable[[Shot], None]


class Stage:
    """A scene's random numbers, length, camera and cast."""

    def __init__(
        self, rng: Generator, size: tuple[int, int], props: Props, camera: str, long: float = 0
    ) -> None:
        """`long` is the chance of a long scene, if the camera is still."""
        self.rng, self.size, self.props = rng, size, props
        is_long = camera == "still" and self.chance(long)
        self.frames = int(spread(rng, 30, 90) if is_long else spread(rng, 9, 30))
        self.camera = Camera(rng, size, self.frames, camera)
        self.grid = pixel_grid(size[::-1])
        self.horizon = (rng.uniform(-0.2, 0.7) if self.chance(0.75) else 1) * size[1]
        self.is_wet, self.has_sky = False, self.chance(0.8 if camera == "passing" else 0.3)
        self.camouflage = 0.1  # the chance that a figure wears the backdrop's pattern
        self.wall = np.empty(0)  # the backdrop's picture
        self.cast: list = []  # of `movers.Mover`

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def spread(self, low: float, high: float) -> float:
        return spread(self.rng, low, high)

    def somewhere(self) -> np.ndarray:
        return self.rng.uniform(0, self.size)

    def nearness(self, row: np.ndarray | float) -> np.ndarray:
        """That of the ground at this height in the picture."""
        return self.camera.depth * np.maximum(row - self.horizon, 0) / self.size[1]


def placing(place: np.ndarray, angle: float = 0, scale: float = 1) -> np.ndarray:
    """The 3x3 map that turns and scales about the origin, and takes it to `place`."""
    cos, sin = scale * np.cos(angle), scale * np.sin(angle)
    return np.array([[cos, -sin, place[0]], [sin, cos, place[1]], [0, 0, 1]])
