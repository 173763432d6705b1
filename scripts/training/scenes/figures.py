"""The shapes of things. The same figures move and stand still, so looks alone tell nothing."""

import dataclasses
from collections.abc import Callable

import cv2
import numpy as np

from motionseg.motion.geometry.grids import pixel_grid
from training.scenes.chance import Field
from training.scenes.stage import Sprite, Stage, placing
from training.scenes.textures import texture

# From the phase of its stride, in radians, to its parts about its own centre.
Figure = Callable[[float], list[Sprite]]


@dataclasses.dataclass
class Part:
    """A rigid piece that swings about a joint. It hangs from it, or else is centred on it."""

    picture: np.ndarray
    joint: tuple[float, float] | np.ndarray = (0, 0)
    rest: float = 0
    swing: float = 0
    lag: float = 0

    def posed(self, phase: float) -> Sprite:
        height, width = self.picture.shape[:2]
        pivot = np.array([width / 2, height * (0.1 if self.swing else 0.5)])
        angle = self.rest + self.swing * np.sin(phase + self.lag)
        return Sprite(self.picture, placing(self.joint, angle) @ placing(-pivot))


def figure(stage: Stage, size: float) -> Figure:
    """Anything that is about `size` pixels across."""
    if stage.props.cutouts and stage.chance(0.4):
        return _cutout(stage, size)
    build = stage.rng.choice([_person, _animal, _creature, _block], p=[0.3, 0.15, 0.25, 0.3])
    parts = build(stage, size)
    return lambda phase: [part.posed(phase) for part in parts]


def person(stage: Stage, height: float) -> Figure:
    """One who is seen from the side or from the front."""
    parts, breadth = _person(stage, height / 1.4), np.diag([stage.rng.uniform(1, 1.8), 1, 1])
    return lambda phase: [part.posed(phase).moved(breadth) for part in parts]


def piece(stage: Stage, skin: np.ndarray, width: float, height: float, boxy: float) -> np.ndarray:
    """A lump cut from `skin`, as a sprite's picture. `boxy` is the chance of a plain rectangle."""
    size = max(2, round(width)), max(2, round(height))
    left, top = stage.rng.integers(0, 16, 2)
    paint = cv2.copyMakeBorder(skin[top:, left:], 0, size[1], 0, size[0], cv2.BORDER_REFLECT)
    alpha = np.ones(size[::-1], np.float32)
    if not stage.chance(boxy):
        grid = pixel_grid(size[::-1])
        x, y = (np.abs(2 * (grid[..., axis] + 0.5) / size[axis] - 1) for axis in (0, 1))
        power, lumps = stage.spread(1.5, 5), Field(stage.rng, max(size) / 40, 0).at(grid)
        radius = (x**power + y**power) ** (1 / power) + stage.spread(0.01, 0.2) * (lumps + 1)
        alpha = ((1 - radius) * min(size) / 2 + 0.75).clip(0, 1)
    return cv2.merge([paint[: size[1], : size[0]] * alpha[..., None], alpha])


def _skins(stage: Stage, size: float, count: int) -> list[np.ndarray]:
    if stage.chance(stage.camouflage):
        return [stage.wall[stage.rng.integers(40) :, ::-1].copy()] * count
    side = 24 + int(min(size, 160))
    kinds = [texture(stage, (side, side), 0.35) for _ in range(stage.rng.integers(1, count + 1))]
    return (kinds * count)[:count]


def _person(stage: Stage, size: float) -> list[Part]:
    shirt, trousers, face = _skins(stage, size, 3)
    tall, stout, swing = 1.4 * size, stage.rng.uniform(0.8, 1.4), stage.rng.uniform(0.1, 0.6)

    def cut(skin: np.ndarray, width: float, height: float) -> np.ndarray:
        return piece(stage, skin, width * tall * stout, height * tall, 0.2)

    return [
        Part(cut(shirt, 0.08, 0.4), (0.06 * tall, -0.3 * tall), 0, swing, np.pi),
        *(Part(cut(trousers, 0.12, 0.54), (0, 0), 0, swing, lag) for lag in (0, np.pi)),
        Part(cut(shirt, 0.26, 0.44), (0, -0.15 * tall)),
        Part(cut(face, 0.13, 0.17), (0, -0.41 * tall)),
        Part(cut(shirt, 0.08, 0.4), (-0.06 * tall, -0.3 * tall), 0, swing),
    ]


def _animal(stage: Stage, size: float) -> list[Part]:
    rng, (coat, other) = stage.rng, _skins(stage, size, 2)
    leg = size * stage.spread(0.05, 0.18), size * rng.uniform(0.25, 0.65)
    swing, way = rng.uniform(0.1, 0.6), rng.choice([-1, 1])
    neck = piece(stage, other, size * rng.uniform(0.1, 0.35), size * rng.uniform(0.4, 0.7), 0)
    return [
        *(
            Part(piece(stage, coat, *leg, 0.2), (x * size, 0), 0, swing, rng.uniform(0, 6))
            for x in (-0.42, -0.35, 0.35, 0.42)
        ),
        Part(neck, (way * 0.45 * size, -0.2 * size), -way * rng.uniform(0.8, 2.8), 0.15),
        Part(piece(stage, coat, 1.25 * size, size * rng.uniform(0.4, 0.7), 0), (0, -0.1 * size)),
    ]


def _creature(stage: Stage, size: float) -> list[Part]:
    """A lump with limbs in any direction."""
    rng, skins = stage.rng, _skins(stage, size, 3)
    sides = size * stage.spread(0.6, 1.7) ** np.array([1, -1])
    parts = [Part(piece(stage, skins[0], *sides, 0))]
    for way in rng.uniform(0, 2 * np.pi, rng.integers(7)):
        limb = size * stage.spread(0.04, 0.45), size * rng.uniform(0.3, 0.8)
        joint = 0.3 * sides * (-np.sin(way), np.cos(way))
        picture = piece(stage, skins[rng.integers(3)], *limb, 0.1)
        parts.append(Part(picture, joint, way, rng.uniform(0.01, 0.6), rng.uniform(0, 6)))
    return parts[::-1]


def _block(stage: Stage, size: float) -> list[Part]:
    """Something rigid: a box or a ball, which may have wheels, panels or holes."""
    rng, (body, panel, tyre) = stage.rng, _skins(stage, size, 3)
    width, height = size * stage.spread(0.75, 1.6) ** np.array([1, -1])
    parts = [Part(piece(stage, body, width, height, 0.55))]
    if stage.chance(0.3):
        for x, y in rng.uniform(0.15, 0.65, (rng.integers(1, 4), 2)) * (width, height):
            across, down = rng.uniform(0.08, (0.25, 0.6)) * (width, height)
            parts[0].picture[int(y) : int(y + down), int(x) : int(x + across)] = 0
    elif stage.chance(0.5):
        cabin = piece(stage, panel, width * rng.uniform(0.4, 0.8), height * 0.6, 0.3)
        wheel = piece(stage, tyre * 0.3, height * 0.5, height * 0.5, 0)
        parts.append(Part(cabin, (0, -height * rng.uniform(0.1, 0.5))))
        parts += [Part(wheel, (x * width, 0.45 * height)) for x in (-0.3, 0.3)]
    return parts


def _cutout(stage: Stage, size: float) -> Figure:
    """A real object, played to and fro."""
    rng = stage.rng
    pictures = stage.props.cutouts[rng.integers(len(stage.props.cutouts))]
    first, flip = rng.integers(len(pictures)), np.diag([rng.choice([-1, 1]), 1, 1])
    scale = 1.3 * size / np.sqrt(pictures[first][..., 0].size)
    tint = np.eye(4) * stage.spread(0.6, 1.2)
    tint[:3], tint[3, 3] = tint[rng.permutation(3) if stage.chance(0.5) else [0, 1, 2]], 1 / 255

    def posed(phase: float) -> list[Sprite]:
        last = max(len(pictures) - 1, 1)
        picture = pictures[
            abs((first + round(2.5 * phase) + last) % (2 * last) - last) % len(pictures)
        ]
        sides = [max(2, round(side * min(scale, 1))) for side in picture.shape[1::-1]]
        picture = cv2.resize(picture, sides, interpolation=cv2.INTER_AREA).astype(np.float32)
        centred = placing((0, 0), 0, max(scale, 1)) @ placing(np.array(sides) / -2)
        return [Sprite(cv2.transform(picture, tint), flip @ centred)]

    return posed
