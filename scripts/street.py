"""Render a street in perspective, with walkers and cars whose places and speeds are known.

Usage: python scripts/street.py FOLDER [--seeds FIRST LAST]
Writes videos/street-SEED.mp4, and its true boxes for MOTChallenge as tracks/street-SEED.txt.
Lengths are in metres: x runs along the road, y away from the camera, and z up.
"""

import argparse
import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np
from numpy.random import Generator

KERB = 3.5  # the road lies within this of y = 0, and the square beyond it
EXTENT, TEXELS = 60, 20  # the painted ground reaches so far each way, with so many texels a metre
SUN = np.array([0.3, -0.2])  # where a point's shadow falls, for each metre of its height
OVERSAMPLING = 2
_DYES = "1e2028 283255 aa2828 3c3c3e e1e1dc d7aa32 2864aa 231e1c 326e50 6e5037"
CLOTHES = np.reshape(list(bytes.fromhex(_DYES)), (-1, 3))


class Shape(NamedTuple):
    """A flat face with these corners or, if it has a girth, a round limb between two ends."""

    points: np.ndarray
    colour: np.ndarray
    girth: float = 0.0


@dataclasses.dataclass
class Mover:
    """It goes from each of its `places` to the next in a straight line, and is there at `times`."""

    times: np.ndarray
    places: np.ndarray
    colours: np.ndarray
    size: float
    is_car: bool = False

    def place(self, time: float) -> np.ndarray:
        return np.array([np.interp(time, self.times, axis) for axis in self.places.T])

    def speed(self, time: float) -> float:
        return float(np.hypot(*(self.place(time + 0.01) - self.place(time - 0.01))) / 0.02)

    def shapes(self, time: float) -> list[Shape]:
        ahead = self.place(time + 0.4) - self.place(time - 0.4)
        way = ahead if ahead.any() else self.places[-1] - self.places[0]
        cos, sin = way / np.hypot(*way)
        pose = self.size * np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        swing = min(self.speed(time), 1.4) * np.sin(5.5 * time + self.times[0])
        own = _car(*self.colours[:1]) if self.is_car else _walker(*self.colours, swing)
        return [one._replace(points=one.points @ pose + (*self.place(time), 0)) for one in own]


def _walker(coat: np.ndarray, trousers: np.ndarray, swing: float) -> list[Shape]:
    def limb(colour: np.ndarray, girth: float, *ends: tuple[float, ...]) -> Shape:
        return Shape(np.array(ends), colour, girth)

    shapes = [limb(coat, 0.38, (0, 0, 1.02), (0.02, 0, 1.33))]
    for side in (-1, 1):
        step = 0.24 * side * swing
        shapes += [
            limb(trousers * (1 + side / 8), 0.17, (0, side / 11, 0.9), (step, side / 11, 0.08)),
            limb(coat * 0.75, 0.11, (0, side * 0.22, 1.42), (-0.7 * step, side * 0.25, 0.9)),
        ]
    face = limb(np.array([205, 160, 130]), 0.2, (0.03, 0, 1.6), (0.03, 0, 1.62))
    return [*shapes, face, limb(trousers / 2, 0.2, (0, 0, 1.67), (-0.02, 0, 1.66))]


def _car(paint: np.ndarray) -> list[Shape]:
    def block(low: np.ndarray, high: np.ndarray, sides: np.ndarray) -> list[Shape]:
        walls = [np.array([low[k - 1], low[k], high[k], high[k - 1]]) for k in range(4)]
        shaded = [Shape(wall, sides * (0.65 + 0.2 * (k % 2))) for k, wall in enumerate(walls)]
        return [*shaded, Shape(high, paint)]

    def level(back: float, front: float, half: float, z: float) -> np.ndarray:
        return np.array([(back, -half, z), (front, -half, z), (front, half, z), (back, half, z)])

    turn = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    disc = np.column_stack([np.cos(turn), 0 * turn, np.sin(turn)])
    shapes = block(level(-2, 2, 0.85, 0.25), level(-2, 1.9, 0.85, 0.85), paint)
    shapes += block(level(-1.6, 1, 0.8, 0.85), level(-1.2, 0.4, 0.7, 1.4), np.array([70, 90, 110]))
    for x, side in itertools.product((-1.25, 1.25), (-1, 1)):
        shapes.append(Shape(0.33 * disc + (x, 0.86 * side, 0.33), np.full(3, 22)))
        shapes.append(Shape(0.17 * disc + (x, 0.87 * side, 0.33), np.full(3, 170)))
    return shapes


class Street:
    """A camera that is `height` up, turned by `yaw` from facing the road, and panning by `pan` a
    second. It looks at `aim` from `distance` away."""

    def __init__(
        self,
        seed: int,
        *,
        seconds: float = 12,
        rate: int = 25,
        size: tuple[int, int] = (640, 360),
        walkers: int = 6,
        cars: int = 4,
        height: float = 7,
        distance: float = 20,
        yaw: float = 0.5,
        pan: float = 0,
        aim: tuple[float, float] = (0, 4),
    ) -> None:
        self.rate, self.size, self.count = rate, size, round(seconds * rate)
        self._eye = np.array(
            [aim[0] - distance * np.sin(yaw), aim[1] - distance * np.cos(yaw), height]
        )
        self._yaw, self._pan, self._tilt = yaw, pan, np.arctan2(height, distance)
        self._rng = rng = np.random.default_rng(seed)
        self._ground = _painted_ground(rng)
        self._posts = [rng.uniform((-5, KERB + 0.4), (7, KERB + 0.6))]
        self._trees = [np.array([x + rng.normal(), 19 + rng.normal()]) for x in range(-24, 48, 6)]
        self.movers = [_walk(rng, seconds) for _ in range(walkers)]
        speeds = rng.uniform(6, 13, 2)  # of each lane, so that no car runs into another
        for n in range(cars):
            way, passes = (-1) ** n, (n + rng.uniform(0.6, 1.2)) * seconds / (cars + 1)
            times = passes + np.array([-50, 50]) / speeds[n % 2]
            places = way * np.array([(-50, -KERB / 2), (50, -KERB / 2)])
            paint = rng.choice(CLOTHES[[1, 2, 4, 5, 6, 8]], 1)
            self.movers.append(Mover(times, places, paint, rng.uniform(0.95, 1.1), is_car=True))

    def camera(self, time: float = 0) -> np.ndarray:
        """The 3x4 map from a point to its pixel."""
        yaw, tilt, (width, height) = self._yaw + self._pan * time, self._tilt, self.size
        ahead = np.array([np.sin(yaw) * np.cos(tilt), np.cos(yaw) * np.cos(tilt), -np.sin(tilt)])
        right = np.array([np.cos(yaw), -np.sin(yaw), 0])
        turn = np.array([right, np.cross(ahead, right), ahead])
        lens = [[1.1 * width, 0, (width - 1) / 2], [0, 1.1 * width, (height - 1) / 2], [0, 0, 1]]
        return lens @ np.column_stack([turn, -turn @ self._eye])

    def pixels(self, points: np.ndarray, time: float = 0) -> np.ndarray:
        """Where points are seen. Those with two coordinates lie on the ground."""
        seen = points @ self.camera(time)[:, : points.shape[1]].T + self.camera(time)[:, 3]
        return seen[:, :2] / seen[:, 2:]

    def ground_option(self) -> str:
        """The value of --ground for the first frame."""
        places = np.array([(-2, 0), (4, 0), (9, 9), (-2, 9)])
        pairs = zip(self.pixels(places), places, strict=True)
        return " ".join(f"{u:.1f},{v:.1f}={x:g},{y:g}" for (u, v), (x, y) in pairs)

    def frames(self) -> Iterator[tuple[np.ndarray, np.ndarray, dict[int, np.ndarray]]]:
        """Each picture; its labels, from 1 for the first mover; and the boxes of those in view."""
        for index in range(self.count):
            picture, labels, boxes = self._draw(index / self.rate)
            picture = cv2.resize(picture, self.size, interpolation=cv2.INTER_AREA)
            noise = 2 * self._rng.standard_normal((*picture.shape[:2], 1), np.float32)
            noisy = (picture + noise).clip(0, 255).astype(np.uint8)
            yield noisy, labels[::OVERSAMPLING, ::OVERSAMPLING], boxes

    def write(self, video: Path) -> np.ndarray:
        """Encode it. Returns rows of a frame, a mover and its box, all counted from 1."""
        rows = []
        with av.open(video, "w") as file:
            stream = file.add_stream("libx264", self.rate, {"crf": "20", "preset": "veryfast"})
            stream.width, stream.height = self.size
            for number, (picture, _, boxes) in enumerate(self.frames(), 1):
                file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
                rows += [(number, n, *box[:2] + 1, *box[2:] - box[:2]) for n, box in boxes.items()]
            file.mux(stream.encode())
        return np.array(rows)

    def _draw(self, time: float) -> tuple[np.ndarray, np.ndarray, dict[int, np.ndarray]]:
        size, shift = np.multiply(self.size, OVERSAMPLING), (OVERSAMPLING - 1) / 2
        camera = [[OVERSAMPLING, 0, shift], [0, OVERSAMPLING, shift], [0, 0, 1]] @ self.camera(time)
        texels = [[1 / TEXELS, 0, -EXTENT], [0, 1 / TEXELS, -EXTENT], [0, 0, 0], [0, 0, 1]]
        ground = cv2.warpPerspective(self._ground, camera @ texels, size, borderValue=(96, 128, 66))
        things = [(0, shapes) for shapes in self._scenery(time)]
        present = (m.times[0] < time < m.times[-1] for m in self.movers)
        things += [(n, self.movers[n - 1].shapes(time)) for n, on in enumerate(present, 1) if on]
        shade, labels = np.zeros((2, *size[::-1]), np.uint8)
        for _, shapes in things:
            for shape in shapes:
                flat = np.pad(shape.points[:, :2] + shape.points[:, 2:] * SUN, ((0, 0), (0, 1)))
                _paint(shade, camera, shape._replace(points=flat, girth=0.6 * shape.girth), 1)
        picture = cv2.copyTo(cv2.convertScaleAbs(ground, alpha=0.72), shade, ground)
        boxes = {}
        for number, shapes in sorted(things, key=lambda thing: -self._depth(thing[1][0])):
            corners = []
            for shape in sorted(shapes, key=lambda shape: -self._depth(shape)):
                _paint(picture, camera, shape, shape.colour.tolist())
                corners += _paint(labels, camera, shape, number)
            if number and corners:
                whole = np.array([np.min(corners, axis=0), np.max(corners, axis=0)]) / OVERSAMPLING
                seen = whole.clip(0, self.size)
                if np.ptp(seen, axis=0).prod() > np.ptp(whole, axis=0).prod() / 2:
                    boxes[number] = seen.ravel()
        return picture, labels, boxes

    def _depth(self, shape: Shape) -> float:
        """Wheels and roofs lie on larger faces, so a face counts by its farthest corner."""
        return float(np.linalg.norm(shape.points - self._eye, axis=1).max())

    def _scenery(self, time: float) -> Iterator[list[Shape]]:
        for place in self._posts:
            sign = np.array([(-0.35, 0, 1.9), (0.35, 0, 1.9), (0.35, 0, 2.6), (-0.35, 0, 2.6)])
            pole = Shape(np.array([(*place, 0), (*place, 4)]), np.array([185, 190, 195]), 0.16)
            yield [pole, Shape(sign + np.array([*place - 0.1, 0]), np.array([40, 120, 190]))]
        for n, place in enumerate(self._trees):
            rng = np.random.default_rng(n)
            twigs = rng.normal((*place, 3.2), 0.6, (14, 3))
            twigs[:, 0] += 0.03 * np.sin(rng.uniform(2, 5, 14) * time + rng.uniform(0, 6, 14))
            greens = rng.uniform(0.6, 1.3, (14, 1)) * (60, 105, 45)
            trunk = Shape(np.array([(*place, 0), (*place, 2.6)]), np.array([80, 60, 45]), 0.25)
            yield [trunk, *map(Shape, np.stack([twigs, twigs], 1), greens, np.full(14, 1.1))]


def _paint(image: np.ndarray, camera: np.ndarray, shape: Shape, colour: object) -> list[np.ndarray]:
    """Returns two corners of its box, or none if it is behind the camera."""
    seen = shape.points @ camera[:, :3].T + camera[:, 3]
    if seen[:, 2].min() < 1:
        return []
    points = seen[:, :2] / seen[:, 2:]
    girth = shape.girth * np.linalg.norm(camera[0, :3]) / 1.1 / seen[0, 2]
    fine = np.round(16 * points).astype(np.int32)
    if shape.girth:
        cv2.line(image, *fine, colour, max(1, round(girth)), shift=4)
    else:
        cv2.fillConvexPoly(image, fine, colour, shift=4)
    return [points.min(axis=0) - girth / 2, points.max(axis=0) + girth / 2]


def _walk(rng: Generator, seconds: float) -> Mover:
    """Across the square, with a turn on the way and perhaps a halt there."""
    turn = rng.uniform((-3, KERB + 1.2), (7, 10))
    ends = rng.choice([-1, 1]) * np.array([-30, 30]), rng.uniform(KERB + 1, 15, 2)
    first, last = np.column_stack(ends)
    halt, speed = rng.uniform(1, 3) * (rng.random() < 0.25), rng.uniform(1.1, 1.8)
    times = np.array(
        [-np.hypot(*turn - first) / speed, 0, halt, halt + np.hypot(*last - turn) / speed]
    )
    places, colours = np.array([first, turn, turn, last]), rng.choice(CLOTHES, 2)
    return Mover(times + rng.uniform(0.1, 0.9) * seconds, places, colours, rng.uniform(0.9, 1.08))


def _painted_ground(rng: Generator) -> np.ndarray:
    side = 2 * EXTENT * TEXELS
    y, x = np.ogrid[-EXTENT : EXTENT : side * 1j, -EXTENT : EXTENT : side * 1j]
    ground = np.full((side, side, 3), (96, 128, 66), np.uint8)
    paved = (y > -KERB - 2) & (y < 16.5) & (x < np.inf)
    ground[paved] = 186, 176, 160
    ground[paved & ((x % 1.5 < 0.06) | (y % 1.5 < 0.06))] = 160, 150, 136
    ground[(abs(y) < KERB + 0.2)[:, 0]] = 210, 208, 200
    ground[(abs(y) < KERB)[:, 0]] = 98, 100, 106
    ground[(abs(y) < 0.08) & (x % 6 < 3)] = 235, 235, 225
    grain = sum(
        cv2.resize(rng.normal(0, depth, (side // cell,) * 2).astype(np.float32), (side, side))
        for cell, depth in ((2, 0.035), (8, 0.02), (60, 0.035))
    )
    return (ground * (1 + grain[..., None])).clip(0, 255).astype(np.uint8)


def random_street(seed: int) -> Street:
    """Any view of the road or of the square, at any frame rate."""
    rng, sees_road = np.random.default_rng(seed), seed % 3 == 0
    return Street(
        seed,
        seconds=(20, 12, 25)[seed % 4 % 3],
        rate=(12, 25, 7)[seed % 4 % 3],
        walkers=3 if sees_road else rng.integers(5, 10),
        cars=8 if sees_road else 0,
        height=rng.uniform(2.5, 8) + 3 * sees_road,
        distance=rng.uniform(20, 28) if sees_road else rng.uniform(10, 16),
        yaw=rng.uniform(-1, 1) * (1.2 if sees_road else 0.6),
        pan=0.02 * (seed % 5 == 0),
        aim=(0, 2) if sees_road else (2, 8),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", nargs=2, type=int, default=(1, 12))
    arguments = parser.parse_args()
    videos, tracks = arguments.folder / "videos", arguments.folder / "tracks"
    for folder in (videos, tracks):
        folder.mkdir(parents=True, exist_ok=True)
    for seed in range(arguments.seeds[0], arguments.seeds[1] + 1):
        rows = random_street(seed).write(videos / f"street-{seed}.mp4")
        np.savetxt(tracks / f"street-{seed}.txt", rows, "%g", ",")


if __name__ == "__main__":
    main()
