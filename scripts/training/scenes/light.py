"""Changes of light. They scale what is there, and move nothing."""

import cv2
import numpy as np

from training.scenes.chance import Field, heading, wander
from training.scenes.stage import Layer, Shot, Stage, placing
from training.scenes.weather import churning


def clouds(stage: Stage) -> Layer:
    """Broad shadows that pass over the scene."""
    wind = heading(stage.rng) * stage.spread(0.3, 6)
    cloud = churning(stage, stage.spread(3, 16), 0, 1.5, wind, stage.spread(0.003, 0.05))
    depth, crisp = stage.rng.uniform(0.15, 0.6), stage.spread(0.4, 4)
    return lambda shot: shot.light(1 - depth * (crisp * cloud(shot.world, shot.t)).clip(0, 1))


def branch_shadows(stage: Stage) -> Layer:
    """A dappled shade that sways."""
    rng = stage.rng
    leaves = Field(rng, stage.spread(1.5, 7), rng.uniform(0.4, 1), stage.spread(0.3, 3))
    tree, extent = Field(rng, 8, 0), rng.normal(0, 1)
    beats = np.arange(stage.frames)[:, None] * rng.uniform(0.1, 0.8, 2) + rng.uniform(0, 6, 2)
    sways = np.sin(beats) * heading(rng) * stage.spread(1, 12) + wander(rng, stage.frames, 0.4)
    depth, crisp, gaps = rng.uniform(0.2, 0.65), stage.spread(0.8, 6), rng.uniform(-0.2, 1)

    def layer(shot: Shot) -> None:
        shade = (crisp * (leaves.at(shot.world, sways[shot.t]) - gaps)).clip(0, 1)
        shot.light(1 - depth * shade * (3 * (tree.at(shot.world) + extent)).clip(0, 1))

    return layer


def bough_shadows(stage: Stage) -> Layer:
    """The shadows of bare boughs or of a pole, which swing about a point."""
    rng, height = stage.rng, stage.size[1]
    way, fan = rng.uniform(0, 2 * np.pi), rng.uniform(0.2, 1.2)
    cover, length = np.zeros(stage.size[::-1], np.uint8), height * stage.spread(0.3, 0.9)
    along = length * np.array([np.cos(way), np.sin(way)])
    root = stage.size * rng.uniform(0.15, 0.85, 2) - along / 2
    for _ in range(int(stage.spread(3, 30))):
        angles = rng.normal(way, fan) + rng.normal(0, 0.2, 4).cumsum()
        steps = np.column_stack([np.cos(angles), np.sin(angles)]) * length * rng.uniform(0.1, 0.35)
        points = root + rng.normal(0, length / 4, 2) + steps.cumsum(axis=0)
        cv2.polylines(cover, [points.astype(np.int32)], False, 255, int(stage.spread(1, 12)))
    shade = cover * np.float32(rng.uniform(0.15, 0.65) / 255)
    shade = cv2.GaussianBlur(shade, (0, 0), stage.spread(0.7, 3))
    beats = np.arange(stage.frames)[:, None] * rng.uniform(0.1, 0.6, 2) + rng.uniform(0, 6, 2)
    swings = np.sin(beats).sum(axis=1) * stage.spread(0.01, 0.1)
    pivot = root - along * rng.random()

    def layer(shot: Shot) -> None:
        swing = placing(pivot, swings[shot.t]) @ placing(-pivot)
        sources = cv2.transform(shot.world, swing[:2])
        shot.light(1 - cv2.remap(shade, sources, None, cv2.INTER_LINEAR))

    return layer


def lamp(stage: Stage) -> Layer:
    """A pool of light that is switched on or off, or sweeps by like a headlight's."""
    rng, times = stage.rng, np.arange(stage.frames)
    centre, radii = (
        stage.somewhere(),
        stage.size[1] * stage.spread(0.15, 1) * rng.uniform(0.6, 1.3, 2),
    )
    sweep = heading(rng) * stage.spread(1, 8) * stage.chance(0.25)
    on = ((times - rng.uniform(2, 0.6 * stage.frames)) / stage.spread(0.2, 8)).clip(0, 1)
    power = (on if stage.chance(0.65) else 1 - on) * stage.spread(0.2, 2.5)
    dusk, crisp, tint = rng.uniform(0.35, 1), stage.spread(1, 12), rng.normal(1, 0.12, 3)
    blocked, shaded = Field(rng, stage.spread(2, 6), 0.25), stage.chance(0.5)

    def layer(shot: Shot) -> None:
        middle = centre + sweep * (shot.t - stage.frames / 2)
        to_pool = np.column_stack([np.diag(1 / radii), -middle / radii])
        pool = (crisp * (1 - cv2.magnitude(*cv2.split(cv2.transform(shot.world, to_pool))))).clip(
            0, 1
        )
        if shaded:
            pool *= (4 * blocked.at(shot.world) + 3).clip(0, 1)
        shot.picture *= cv2.merge([dusk * (1 + float(k * power[shot.t]) * pool) for k in tint])

    return layer


def exposure(stage: Stage) -> Layer:
    """The scene's contrast, from night and haze to sunshine, and the camera's changing gain."""
    rng = stage.rng
    contrast = stage.spread(0.12, 0.7) if stage.chance(0.15) else rng.uniform(0.8, 1.15)
    black = max(0, 1 - contrast) * stage.spread(10, 160)
    gains = np.exp(wander(rng, stage.frames, stage.spread(0.0003, 0.02), 1)[:, 0])
    if stage.chance(0.1):
        gains[rng.integers(stage.frames) :] *= stage.spread(0.55, 1.7)

    def layer(shot: Shot) -> None:
        shot.picture *= float(contrast * gains[shot.t])
        shot.picture += float(black * gains[shot.t])

    return layer


def flicker(stage: Stage) -> Layer:
    """Bands that roll over the rows, as lamps on the mains draw them."""
    rows = stage.grid[..., 1] * stage.spread(0.03, 0.3)
    depth, roll = stage.spread(0.02, 0.2), stage.rng.normal(0, 0.8)
    return lambda shot: shot.light(1 + depth * np.cos(rows + roll * shot.t))
