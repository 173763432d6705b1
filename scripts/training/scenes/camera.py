"""How the camera moves. A place in the world is named by its pixel when the camera is at rest."""

import numpy as np
from numpy.random import Generator

from training.scenes.chance import heading, spread, wander

KINDS = {"still": 35, "shaking": 5, "panning": 21, "following": 33, "patrolling": 6}


class Camera:
    """Nearness is 0 far away. What has a nearness of 1 passes twice as fast."""

    def __init__(self, rng: Generator, size: tuple[int, int], frames: int, kind: str) -> None:
        self.kind = kind
        self.moves = self.kind not in ("still", "shaking")
        self._centre, times = np.array(size) / 2, np.arange(frames) - frames / 2
        self.travel = np.zeros((frames, 2))  # causes parallax
        self._turn, self._roll = np.zeros((frames, 2)), np.zeros(frames)  # cause none
        self._zoom, self._advance = np.zeros(frames), np.zeros(frames)  # logarithms
        self.depth = 0.0  # the nearness of the nearest ground
        if self.kind == "shaking":
            self._turn = rng.normal(0, spread(rng, 0.2, 4), (frames, 2))
            self._roll = rng.normal(0, spread(rng, 0.0003, 0.008), frames)
        elif self.kind == "patrolling":
            swings = (np.sin(times * spread(rng, 0.08, 0.3) + rng.uniform(0, 6)) * 2).clip(-1, 1)
            self._turn = swings[:, None] * heading(rng) * spread(rng, 10, 90)
            self._zoom = swings * rng.normal(0, 0.15) * (rng.random() < 0.5)
        elif self.kind == "passing":
            self._turn = wander(rng, frames, spread(rng, 0.02, 0.5))
            self.depth, way = spread(rng, 0.8, 6), (rng.choice([-1, 1]), rng.normal(0, 0.1))
            self.travel = times[:, None] * way * spread(rng, 1, 8) / (1 + self.depth)
        elif self.moves:
            self._turn = wander(rng, frames, spread(rng, 0.02, 2.5))
            self._roll = wander(rng, frames, spread(rng, 0.0001, 0.004), 1)[:, 0]
            self._zoom = times * rng.normal(0, spread(rng, 0.0003, 0.012))
            self._advance = times * rng.normal(0, 0.005) * (rng.random() < 0.3)
            self.depth = spread(rng, 0.2, 3.5) * (rng.random() < 0.75)
            speed = spread(rng, 0.4, 9) / (1 + self.depth)
            self.travel = times[:, None] * heading(rng) * speed

    def to_frame(self, t: int, nearness: float = 0) -> np.ndarray:
        """The 3x3 map from the world, at this nearness, to the frame."""
        cos, sin = np.cos(self._roll[t]), np.sin(self._roll[t])
        scale = np.exp(self._zoom[t] + self._advance[t] * nearness)
        linear = scale * np.array([[cos, -sin], [sin, cos]])
        middle = self._centre + self._turn[t] + self.travel[t] * (1 + nearness)
        return np.vstack([np.column_stack([linear, self._centre - linear @ middle]), (0, 0, 1)])
