"""What moves but is no object: water, leaves, smoke, rain, snow and cobwebs."""

from collections.abc import Callable

import cv2
import numpy as np

from training.scenes.chance import Field, heading, wander
from training.scenes.figures import piece
from training.scenes.stage import Layer, Shot, Sprite, Stage, placing
from training.scenes.textures import colour, texture


def churning(
    stage: Stage, grain: float, roughness: float, stretch: float, drift: np.ndarray, churn: float
) -> Callable[[np.ndarray, int], np.ndarray]:
    """A random field that drifts, and changes its pattern by `churn` radians a frame."""
    one, other = (Field(stage.rng, grain, roughness, stretch) for _ in range(2))
    shear = stage.rng.normal(0, 0.2 * np.hypot(*drift) + 0.01, 2)

    def at(places: np.ndarray, t: int) -> np.ndarray:
        first, second = one.at(places, (drift + shear) * t), other.at(places, (drift - shear) * t)
        return cv2.addWeighted(first, np.cos(churn * t), second, np.sin(churn * t), 0)

    return at


def water(stage: Stage) -> Layer:
    """Ripples, a current or surf, below a shore or over the whole picture."""
    rng, height, stage.is_wet = stage.rng, stage.size[1], True
    shore, coast = rng.uniform(-0.6, 0.7) * height, Field(rng, 6, 0)
    current, stretch = heading(rng) * stage.spread(0.05, 4), stage.spread(1, 5)
    ripples, swell = (
        churning(stage, grain, rng.uniform(0.3, 1), stretch, current * rng.uniform(0.5, 1.5), churn)
        for grain, churn in [
            (stage.spread(0.5, 2), stage.spread(0.05, 2)),
            (stage.spread(1.5, 7), stage.spread(0.02, 1)),
        ]
    )
    tint, murk = colour(stage), np.float32(min(1, stage.spread(0.3, 3)))
    bend, glitter, shade = stage.spread(0.3, 4), stage.spread(2, 35), stage.spread(1, 25)
    foam, crest = stage.spread(30, 300) * stage.chance(0.45), rng.uniform(0, 1.6)
    perspective, ragged = rng.uniform(0, 0.9), stage.spread(1, 25)
    tilt = rng.normal(0, 1) * stage.chance(0.3)

    def layer(shot: Shot) -> None:
        x, y = cv2.split(shot.world)
        wet = (
            (y + tilt * (x - stage.size[0] / 2) - shore + ragged * coast.at(shot.world)) / 3
        ).clip(0, 1)
        closer = (1 + perspective * (y / height - 0.5)).clip(0.3, 2)
        places = cv2.merge([(x - stage.size[0] / 2) / closer, y / np.sqrt(closer)])
        fine, broad = ripples(places, shot.t), swell(places, shot.t)
        sources = stage.grid + cv2.merge([fine * wet * bend, broad * wet * bend])
        picture = cv2.remap(shot.picture, sources, None, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
        white = (foam * (broad + 0.4 * fine - crest)).clip(0, 130)
        sheen = wet * (glitter * fine + shade * broad + white)
        shot.picture = picture * cv2.merge([1 - murk * wet] * 3)
        shot.picture += cv2.merge([murk * level * wet + sheen for level in tint])

    return layer


def foliage(stage: Stage) -> Layer:
    """Parts of the backdrop sway to and fro."""
    rng = stage.rng
    where, share = Field(rng, stage.spread(2, 8), 0), rng.normal(0, 0.8)
    grain, beat, reach = stage.spread(1, 30), stage.spread(0.25, 1.8), stage.spread(0.3, 3)
    across, down = (churning(stage, grain, 0.75, 1, np.zeros(2), beat * k) for k in (1, 1.3))
    crisp = stage.spread(2, 40)

    def layer(shot: Shot) -> None:
        leafy = reach * (crisp * (where.at(shot.world) - share)).clip(0, 1)
        sway = [across(shot.world, shot.t) * leafy, down(shot.world, shot.t) * leafy / 2]
        sources = stage.grid + cv2.merge(sway)
        shot.picture = cv2.remap(shot.picture, sources, None, 1, None, cv2.BORDER_REFLECT)

    return layer


def bush(stage: Stage) -> Layer:
    """A clump of leaves, or a sign, that shakes in the wind and goes nowhere."""
    rng, size = stage.rng, stage.size[1] * stage.spread(0.15, 0.6)
    leaves = piece(stage, texture(stage, (160, 160), 0), size * stage.spread(0.7, 2), size, 0.3)
    place, way = stage.somewhere() - size / 2, heading(rng) * stage.spread(0.4, 2.5)
    sways = np.sin(stage.spread(0.7, 2) * np.arange(stage.frames) + rng.uniform(0, 6))

    def layer(shot: Shot) -> None:
        to_frame = stage.camera.to_frame(shot.t) @ placing(place + way * sways[shot.t])
        shot.paint(Sprite(leaves, to_frame))

    return layer


def _smoke(stage: Stage) -> Callable[[np.ndarray, int], np.ndarray]:
    wind = heading(stage.rng) * stage.spread(0.2, 3)
    grain, churn = stage.spread(0.8, 4), stage.spread(0.03, 0.4)
    return churning(stage, grain, stage.rng.uniform(0, 0.6), 1, wind, churn)


def spray(stage: Stage) -> Layer:
    """Dust, smoke or a wake behind the first mover."""
    smoke, level = _smoke(stage), stage.rng.uniform(150, 255)
    lag, reach, flat = stage.rng.integers(2, 12), stage.rng.uniform(0.5, 1.5), stage.spread(1, 3)

    def layer(shot: Shot) -> None:
        for mover in stage.cast[:1]:
            behind = mover.places[max(shot.t - lag, 0)] - mover.places[shot.t]
            x, y = cv2.split(stage.grid - (mover.feet(shot.t) + behind).astype(np.float32))
            density = 1 - cv2.magnitude(x, y * flat) / float(reach * mover.size)
            shot.veil(
                (density + 0.3 * smoke(shot.world, shot.t)).clip(0, 0.9) * (density + 1).clip(0, 1),
                level,
            )

    return layer


def mist(stage: Stage) -> Layer:
    smoke, level = _smoke(stage), stage.rng.uniform(120, 240)
    mean, depth = stage.rng.uniform(0, 0.6), stage.spread(0.03, 0.25)
    return lambda shot: shot.veil((mean + depth * smoke(shot.world, shot.t)).clip(0, 0.85), level)


def rain(stage: Stage) -> Layer:
    """Streaks, each of which lasts one frame."""
    rng, count = stage.rng, stage.spread(3, 200)
    streak = np.array([rng.normal(0, 0.25), 1]) * stage.spread(4, 35)
    brightness, widest = stage.spread(50, 255), rng.integers(1, 3)

    def layer(shot: Shot) -> None:
        drops = np.zeros(shot.truth.shape, np.uint8)
        for x, y, near in rng.uniform(0, (*stage.size, 1), (rng.poisson(count), 3)):
            ends = ((x, y) + streak * (0.3 + near) * np.array([[-0.5], [0.5]])).astype(int)
            cv2.line(
                drops, *ends, brightness * (0.4 + 0.6 * near), 1 + int(widest * near), cv2.LINE_AA
            )
        shot.veil(drops / np.float32(255), 250)

    return layer


def snow(stage: Stage) -> Layer:
    """Flakes that flutter down, the near ones larger and faster."""
    rng, count = stage.rng, int(stage.spread(15, 300))
    near = rng.uniform(0.2, 1, count) ** rng.uniform(1, 2.5)
    fall = np.array([rng.normal(0, 0.4), 1]) * stage.spread(2, 16)
    starts, lags = rng.uniform(0, stage.size, (count, 2)), rng.uniform(0, 6, (count, 1))
    # A few near ones that happen to fall together look most like an object.
    for clump in np.arange(count - count % 3).reshape(-1, 3)[: rng.integers(7)]:
        near[clump] = rng.uniform(0.5, 1) * rng.uniform(0.85, 1, 3)
        starts[clump] = starts[clump[0]] + rng.normal(0, stage.spread(2, 9), (3, 2))
    scatter = rng.normal(0, stage.spread(0.01, 0.2) * fall[1], (count, 2))
    speeds = (fall + scatter) * (0.3 + near[:, None])
    radii, flutter = 0.5 + near * stage.spread(0.6, 3.5), stage.spread(0.2, 4)
    opacity, softness = rng.uniform(0.4, 1) / 255, stage.spread(0.4, 1.2)
    shutter, levels = stage.spread(0.05, 1), 255 * near ** rng.uniform(0, 0.7)

    def layer(shot: Shot) -> None:
        places = starts + speeds * shot.t + np.sin(0.3 * shot.t + lags) * (flutter, 0)
        streaks = (places % stage.size)[:, None] + speeds[:, None] * [[0], [shutter]]
        flakes = np.zeros(shot.truth.shape, np.uint8)
        for ends, radius, level in zip(np.int32(8 * streaks).tolist(), radii, levels, strict=True):
            cv2.line(flakes, *ends, level, round(2 * radius), cv2.LINE_AA, 3)
        shot.veil(cv2.GaussianBlur(flakes * np.float32(opacity), (0, 0), softness), 250)

    return layer


def thread(stage: Stage) -> Layer:
    """Cobweb or wire that hangs across the picture, close to the lens."""
    rng, along = stage.rng, np.linspace(-1, 1, 24)[:, None]
    way = heading(rng)[:: rng.choice([-1, 1])]
    line = stage.somewhere() + along * way * max(stage.size)
    beats = np.arange(stage.frames)[:, None] * rng.uniform(0.1, 0.8, 2) + rng.uniform(0, 6, 2)
    sways = np.sin(beats) * stage.spread(2, 16) + wander(rng, stage.frames, 0.5)
    shapes = np.cos(along * rng.uniform(1, 9, 2) + rng.uniform(0, 6, 2))
    level, opacity = rng.choice([250, 250, 20]), rng.uniform(0.3, 1) / 255
    width, softness = int(rng.integers(1, 3)), stage.spread(0.5, 2)

    def layer(shot: Shot) -> None:
        points = line + (shapes @ sways[shot.t])[:, None] * (way[1], -way[0])
        drawn = np.zeros(shot.truth.shape, np.uint8)
        cv2.polylines(drawn, [(8 * points).astype(np.int32)], False, 255, width, cv2.LINE_AA, 3)
        shot.veil(cv2.GaussianBlur(drawn * np.float32(opacity), (0, 0), softness), level)

    return layer
