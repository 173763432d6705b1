"""Random scenes with exact masks.

A scene is a list of layers, which are painted in order on each frame. Each entry of `LAYERS` is a
function that draws its settings from the stage's random numbers and returns its layer. To add a
kind of footage, write such a function and give it a line there.
"""

from collections.abc import Iterator

import numpy as np

from training.scenes import light, movers, recording, scenery, weather
from training.scenes.camera import KINDS
from training.scenes.chance import one_of
from training.scenes.stage import Footage, Props, Shot, Stage

# From the backdrop to the lens, each with its chance under a fixed camera and under a moving one.
LAYERS = [
    (weather.water, 0.22, 0.16),
    (scenery.quay, 0.45, 0.15),
    (weather.foliage, 0.14, 0.06),
    (weather.bush, 0.17, 0.02),
    (scenery.standing_things, 0.35, 0.6),
    (scenery.trunks_behind, 0.1, 0.25),
    (movers.shadows, 0.5, 0.4),
    (movers.reflections, 0.08, 0.08),
    (weather.spray, 0.06, 0.14),
    (movers.movers, 1, 1),
    (scenery.things_in_front, 0.1, 0.4),
    (scenery.trunks_in_front, 0.1, 0.16),
    (scenery.near_tree, 0, 0.5),
    (scenery.twigs, 0.1, 0.7),
    (light.clouds, 0.14, 0.03),
    (light.branch_shadows, 0.1, 0.02),
    (light.bough_shadows, 0.26, 0.02),
    (light.lamp, 0.24, 0.02),
    (weather.mist, 0.08, 0.05),
    (weather.rain, 0.1, 0.03),
    (weather.snow, 0.14, 0.03),
    (weather.thread, 0.06, 0),
    (light.exposure, 1, 1),
    (light.flicker, 0.06, 0.01),
    (recording.wide_lens, 0, 0.2),
    (recording.cover, 0.02, 0.08),
    (recording.lens, 1, 1),
    (recording.caption, 0.15, 0.2),
    (recording.stamp, 0.04, 0.02),
    (recording.broken_rows, 0.08, 0.01),
    (recording.lost_blocks, 0.08, 0),
    (recording.bars, 0.05, 0.08),
    (recording.sensor, 1, 1),
]
# The share of scenes with hardly any disturbance, in which the network learns to be sure.
CALM = 0.3
# A disturbance looks most like an object when nothing else stirs. So in this share of the scenes,
# one of these has a calm and still view to itself.
SOLO = 0.34
SOLOISTS = {light.bough_shadows: 7, light.branch_shadows: 2, light.lamp: 1, light.clouds: 1}
SOLOISTS |= {weather.bush: 4, weather.foliage: 1, weather.water: 6, weather.snow: 4}
# The camera passes these. If it is fitted to them, the far view seems to move.
ROADSIDE = {scenery.near_tree: 8, scenery.twigs: 3, scenery.things_in_front: 2}
# What a mend can focus on: any layer, or a cast under a still camera.
BY_NAME = {make.__name__.lstrip("_"): make for make in [*(row[0] for row in LAYERS), *movers.CASTS]}
LONG = 0.22  # the share of still scenes that go on, for errors that feed on themselves
FOCUSED = 0.65  # the chance for a scene with a focus to be still, long, calm, and to have a cast


def render(
    rng: np.random.Generator,
    size: tuple[int, int],
    props: Props | None = None,
    focus: str | None = None,
) -> Footage:
    """One scene, whose `size` is a width and a height. `props` come from labelled footage."""
    soloist = one_of(rng, SOLOISTS | ROADSIDE) if rng.random() < SOLO else None
    soloist = BY_NAME[focus] if focus else soloist
    is_still = soloist in SOLOISTS | movers.CASTS or (focus and rng.random() < FOCUSED)
    camera = "passing" if soloist in ROADSIDE else "still" if is_still else one_of(rng, KINDS)
    stage = Stage(rng, size, props or Props(), camera, FOCUSED if focus else LONG)
    layers = [scenery.backdrop(stage)]
    if soloist is weather.water and stage.chance(0.6):
        stage.cast = movers.boat(stage)
    elif soloist in movers.CASTS:
        stage.cast = soloist(stage)
    elif not soloist or stage.chance(FOCUSED if focus else 0.35):
        movers.cast(stage)
    may_calm = soloist not in ROADSIDE
    is_calm = soloist in SOLOISTS or (may_calm and stage.chance(FOCUSED if focus else CALM))
    calm = 6 if is_calm else 1  # as a power, it spares the chances of 1
    for make, *chances in LAYERS:
        if make is soloist or stage.chance(chances[stage.camera.moves] ** calm):
            layers.append(make(stage))

    def shots() -> Iterator[Shot]:
        for t in range(stage.frames):
            shot = Shot.blank(t, size)
            for layer in layers:
                layer(shot)
            yield shot

    pictures, truths = zip(*((shot.picture, shot.levels()) for shot in shots()), strict=True)
    return Footage(recording.compressed(stage, list(pictures)), list(truths))
