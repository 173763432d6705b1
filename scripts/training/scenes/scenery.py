"""What stands still. Under a travelling camera the nearer things pass faster."""

import cv2
import numpy as np

from motionseg.motion.geometry.grids import pixel_grid
from training.scenes.chance import Field
from training.scenes.figures import figure, piece
from training.scenes.stage import Layer, Shot, Sprite, Stage, placing
from training.scenes.textures import colour, texture


def backdrop(stage: Stage) -> Layer:
    """A distant wall, and uneven ground that comes nearer down the picture."""
    rng, margin = stage.rng, 110 if stage.camera.moves else 8
    size = stage.size[0] + 2 * margin, stage.size[1] + margin
    wall = texture(stage, size)
    if not stage.camera.moves and stage.chance(0.22):  # a dish, an arena or the sky
        wall = texture(stage, size, plain=1) * stage.spread(0.15, 1.3)
        for x, y in rng.integers(0, size, (int(stage.spread(1, 200)) * stage.chance(0.5), 2)):
            wall[y, x] += rng.normal(0, 80)
    elif stage.props.views and stage.chance(0.4):  # a whole real view, with its objects frozen
        view = stage.props.views[rng.integers(len(stage.props.views))]
        wall = cv2.resize(view[:, :: rng.choice([-1, 1])], size).astype(np.float32)
    else:
        for _ in range(rng.integers(3)):
            grid = pixel_grid(size[::-1])
            slope = (grid[..., 1] / size[1] - 0.5) * rng.normal(0, 8)
            edge = Field(rng, stage.spread(2, 8), 0).at(grid) + slope - rng.normal(0, 0.5)
            wall += (20 * edge).clip(0, 1)[..., None] * (texture(stage, size) - wall)
    if stage.has_sky:
        rows = int(size[1] * rng.uniform(0.25, 0.6))
        wall[:rows] = texture(stage, (size[0], rows), plain=1) / 2 + 125
    stage.wall = wall
    bumps, relief = Field(rng, stage.spread(2, 8), 0), stage.camera.depth * stage.spread(0.01, 0.15)
    side = rng.normal(0, 0.6) * stage.chance(0.3)  # a wall or a bank that runs into the distance

    def layer(shot: Shot) -> None:
        far, near = (np.linalg.inv(stage.camera.to_frame(shot.t, n))[:2] for n in (0, 1))
        shot.world = cv2.transform(stage.grid, far)
        if stage.camera.depth:
            x, y = cv2.split(shot.world)
            nearness = stage.nearness(y + side * (x - stage.size[0] / 2))
            nearness = (nearness + relief * bumps.at(shot.world)).astype(np.float32)
            shot.world += cv2.transform(stage.grid, near - far) * cv2.merge([nearness] * 2)
        sources = cv2.add(shot.world, (margin, margin // 2, 0, 0))
        shot.picture = cv2.remap(wall, sources, None, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)

    return layer


def standing_things(stage: Stage) -> Layer:
    """Figures that stand on the ground, and pass as fast as it does at their feet."""
    things = []
    for _ in range(0 if stage.is_wet else stage.rng.integers(1, 6)):
        size, place = stage.spread(8, 0.8 * stage.size[1]), stage.somewhere()
        sprites = [sprite.moved(placing(place)) for sprite in figure(stage, size)(0)]
        things.append((float(stage.nearness(place[1] + size / 2)), sprites))
    return _rigid(stage, things)


def things_in_front(stage: Stage) -> Layer:
    """Rocks, bushes and boughs close to the camera, which reach in from the picture's edge."""
    things, (width, height), nearness = [], stage.size, _close(stage)
    for _ in range(stage.rng.integers(1, 4)):
        size = height * stage.spread(0.25, 0.8)
        row = height - size * stage.rng.uniform(0, 0.3)
        place = stage.rng.uniform(0, width), row if stage.chance(0.8) else height - row
        lump = piece(stage, texture(stage, (160, 160)), size * stage.spread(0.8, 4), size, 0.1)
        corner = np.subtract(place, np.array(lump.shape[1::-1]) / 2)
        things.append((nearness * stage.rng.uniform(0.9, 1.1), [Sprite(lump, placing(corner))]))
    return _rigid(stage, things)


def quay(stage: Stage) -> Layer:
    """A bank, a pier or a deck in front of the water, which leaves odd corners of it in view."""
    if not stage.is_wet:
        return lambda shot: None
    width, height = stage.size * stage.rng.uniform(0.6, 1.3, 2)
    lump = piece(stage, texture(stage, (240, 160)), width, height, 0.3)
    middle = placing(
        stage.size * stage.rng.uniform((0.2, 0.85), (0.8, 1.1)), stage.rng.normal(0, 0.2)
    )
    sprite = Sprite(lump, middle @ placing(np.array([width, height]) / -2))
    return _rigid(stage, [(float(stage.nearness(stage.size[1])), [sprite])])


def trunks_behind(stage: Stage) -> Layer:
    return _trunks(stage, widest=0.25)


def trunks_in_front(stage: Stage) -> Layer:
    return _trunks(stage, widest=0.1 if stage.cast else 0.3)


def near_tree(stage: Stage) -> Layer:
    """One broad trunk that sweeps past, which looks more like an object than anything else does."""
    is_passed = stage.camera.depth and (not stage.cast or stage.chance(0.3))
    return _trunks(stage, widest=0.28, thinnest=0.08, most=1) if is_passed else lambda shot: None


def twigs(stage: Stage) -> Layer:
    """Bare branches overhead. Against a blank sky, their flow spreads far beyond them."""
    rng, (width, height) = stage.rng, stage.size
    if not stage.has_sky:
        return lambda shot: None
    cover = np.zeros((height, 2 * width), np.uint8)
    for _ in range(int(stage.spread(6, 50))):
        steps = rng.normal(rng.normal((0, 4), (8, 4)), 4, (rng.integers(3, 12), 2))
        points = steps.cumsum(0) + rng.uniform((0, -0.1 * height), (2 * width, 0.2 * height))
        cv2.polylines(cover, [points.astype(np.int32)], False, 255, int(stage.spread(1, 2.4)), 16)
    alpha = cover * np.float32(stage.spread(0.15, 1) / 255)
    picture = cv2.merge([*(alpha * level for level in colour(stage) / 2), alpha])
    return _rigid(stage, [(_close(stage), [Sprite(picture, placing((-width / 2, 0)))])])


def _trunks(stage: Stage, widest: float, thinnest: float = 0.008, most: int = 4) -> Layer:
    """Trees, posts and railings, which run out of the picture at the top or the bottom."""
    rng, (width, height), things = stage.rng, stage.size, []
    for _ in range(int(stage.spread(1, most + 1))):
        bark, girth = texture(stage, (100, 160)), width * stage.spread(thinnest, widest)
        ends = rng.choice([-1, -1, rng.uniform(-0.7, -0.2)]), 1
        trunk = piece(stage, bark, girth, height * (ends[1] - ends[0]), 0.7)
        foot = placing((rng.uniform(0, width), height * 0.75), rng.normal(0, 0.08))
        sprites = [Sprite(trunk, foot @ placing((0, ends[0] * height)))]
        for _ in range(rng.integers(5) * stage.chance(0.5)):
            bough = piece(
                stage, bark, girth * stage.spread(0.1, 0.6), height * rng.uniform(0.3, 1), 0.5
            )
            fork = placing((girth / 2, -height * rng.uniform(0.3, 0.7)), rng.normal(np.pi, 0.8))
            sprites.append(Sprite(bough, foot @ fork))
        things.append((_close(stage), sprites))
    return _rigid(stage, things)


def _close(stage: Stage) -> float:
    closer = stage.spread(0.4, 3.5) if stage.camera.depth else 0
    return float(stage.nearness(stage.size[1])) + closer


def _rigid(stage: Stage, things: list[tuple[float, list[Sprite]]]) -> Layer:
    """Paints each thing's sprites at its nearness, the nearest last."""
    things.sort(key=lambda thing: thing[0])

    def layer(shot: Shot) -> None:
        for nearness, sprites in things:
            to_frame = stage.camera.to_frame(shot.t, nearness)
            for sprite in sprites:
                shot.paint(sprite.moved(to_frame))

    return layer
