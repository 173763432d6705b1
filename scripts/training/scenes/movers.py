"""What moves, and so belongs in the mask; and its shadows and reflections, which do not.

An object is in the mask from its first step on, and stays there while it pauses.
"""

import dataclasses
import functools

import cv2
import numpy as np

from training.scenes.chance import heading, one_of, wander
from training.scenes.figures import Figure, figure, person, piece
from training.scenes.stage import Layer, Shot, Sprite, Stage, placing
from training.scenes.textures import texture


@dataclasses.dataclass(eq=False)
class Mover:
    """A figure on its way. Each array has a row for each frame."""

    stage: Stage
    figure: Figure
    size: float
    places: np.ndarray
    phases: np.ndarray
    angles: np.ndarray
    scales: np.ndarray
    first_step: int = 0
    nearness: float = 0

    def to_frame(self, t: int) -> np.ndarray:
        own = placing(self.places[t], self.angles[t], self.scales[t])
        return self.stage.camera.to_frame(t, self.nearness) @ own

    def sprites(self, t: int) -> list[Sprite]:
        to_frame = self.to_frame(t)
        return [sprite.moved(to_frame) for sprite in self.figure(self.phases[t])]

    def feet(self, t: int) -> np.ndarray:
        return (self.to_frame(t) @ (0, 0.55 * self.size, 1))[:2]


def _walker(stage: Stage, size: float, speed: float, pace: np.ndarray | None = None) -> Mover:
    """`pace` is 1 in the frames where it goes at its speed, and 0 where it stands."""
    rng, frames = stage.rng, stage.frames
    pace = np.ones(frames) if pace is None else pace
    steps = speed * heading(rng) + np.diff(
        wander(rng, frames + 1, speed * rng.random() / 2), axis=0
    )
    way, age = (steps * pace[:, None]).cumsum(axis=0), pace.cumsum()
    seen = rng.integers(frames)
    stride = min(stage.spread(2, 12) * speed / size, 0.8)
    agility = min(speed, 1) * stage.chance(0.7)
    turn, growth = agility * rng.normal(0, [stage.spread(0.001, 0.025), stage.spread(0.001, 0.012)])
    return Mover(
        stage,
        figure(stage, size),
        size,
        places=stage.size * rng.uniform(0.08, 0.92, 2) + way - way[seen],
        phases=stride * age,
        angles=turn * (age - age[seen]),
        scales=np.exp(growth * (age - age[seen])).clip(0.5, 2),
        first_step=int(np.argmax(pace > 0)),
    )


def _pace(stage: Stage) -> np.ndarray:
    """Walking all along, or with a pause, or after standing from the first frame."""
    pace, change = np.ones(stage.frames), stage.rng.integers(4, stage.frames - 3)
    if stage.chance(0.35):
        pace[change : change + int(stage.spread(3, 90))] = 0
    elif stage.chance(0.25):
        pace[: min(change, 25)] = 0
    return pace


def _nobody(stage: Stage) -> list[Mover]:
    return []


def _passers_by(stage: Stage) -> list[Mover]:
    sizes = [stage.spread(9, 0.6 * stage.size[1]) for _ in range(int(stage.spread(1, 5)))]
    return [_walker(stage, size, stage.spread(0.4, 4 + size / 12), _pace(stage)) for size in sizes]


def _specks(stage: Stage) -> list[Mover]:
    """Distant people, insects and aircraft."""
    count, size = int(stage.spread(1, 9)), stage.spread(2.5, 12)
    return [_walker(stage, size, stage.spread(0.15, 3), _pace(stage)) for _ in range(count)]


def _lingerer(stage: Stage) -> list[Mover]:
    """Someone who arrives and stays, and often is told from the ground by nothing but that."""
    stage.camouflage = 0.5
    pace = np.arange(stage.frames) < stage.rng.uniform(4, max(5, stage.frames / 2))
    size = stage.spread(15, 0.5 * stage.size[1])
    mover = _walker(stage, size, min(1.5 * size / pace.sum(), stage.spread(3, 9)), pace * 1.0)
    mover.places += stage.size * stage.rng.uniform(0.1, 0.9, 2) - mover.places[-1]
    return [mover, *_specks(stage)[: stage.rng.integers(2)]]


def _leaver(stage: Stage) -> list[Mover]:
    """Someone who has stood there from the start, so that the background holds his ghost."""
    pace = np.arange(stage.frames) >= stage.rng.uniform(0, 0.5 * stage.frames)
    size = stage.spread(15, 0.5 * stage.size[1])
    mover = _walker(stage, size, stage.spread(2, 9), pace * 1.0)
    mover.places += stage.size * stage.rng.uniform(0.2, 0.8, 2) - mover.places[0]
    return [mover]


def _creeper(stage: Stage) -> list[Mover]:
    slowest = 0.15 if stage.camera.moves else 0.03
    return [_walker(stage, stage.spread(10, 80), stage.spread(slowest, 0.5))]


def _dawdler(stage: Stage) -> list[Mover]:
    """Stops and starts. At each change, the flow shows him only one way in time."""
    pace = (stage.rng.random(stage.frames) < 0.35).cumsum() % 2 == 0
    pace[:4] = True
    return [_walker(stage, stage.spread(15, 0.5 * stage.size[1]), stage.spread(2, 8), pace * 1.0)]


def boat(stage: Stage) -> list[Mover]:
    """It may move less than the water round it."""
    return [_walker(stage, stage.spread(14, 70), stage.spread(0.25, 1.5))]


def _traffic(stage: Stage) -> list[Mover]:
    """Many things that all go one way."""
    size = stage.spread(12, 60)
    first, *rest = (
        _walker(stage, size, stage.spread(1, 8)) for _ in range(stage.rng.integers(3, 11))
    )
    for mover in rest:
        way = first.places - first.places[stage.rng.integers(stage.frames)]
        mover.places = stage.somewhere() + way * stage.rng.uniform(0.8, 1.2)
    return [first, *rest]


def _visitor(stage: Stage) -> list[Mover]:
    """Someone who comes up to the camera or steps in front of it, and fills much of the picture."""
    rng, size = stage.rng, stage.size[1] * stage.rng.uniform(0.6, 1.2)
    mover = _walker(stage, size, stage.spread(0.5, 3))
    arrival = rng.uniform(0.4, 0.9) * stage.frames
    to_go = (1 - np.arange(stage.frames) / arrival).clip(0)[:, None]
    end = stage.size * rng.uniform(0.3, 0.75, 2) + wander(rng, stage.frames, stage.spread(0.2, 2))
    if stage.chance(0.5):
        mover.places = end + to_go * (stage.somewhere() - end)
        mover.scales = 1 / (1 + rng.uniform(1, 4) * to_go[:, 0])
    else:
        mover.places = end + to_go * (rng.choice([-1, 1]) * min(stage.size[0], 12 * arrival), 0)
    return [mover]


def _time_lapse(stage: Stage) -> list[Mover]:
    """Visits of a few pictures, between which the visitor jumps."""
    mover = _walker(stage, stage.spread(18, 70), 1)
    mover.places[:], mover.phases = -1000, 20 * mover.phases
    for start in stage.rng.integers(3, stage.frames, 1 + stage.frames // 12):
        visit = mover.places[start : start + stage.rng.integers(1, 6)]
        steps = np.arange(len(visit))[:, None] * heading(stage.rng) * stage.spread(15, 90)
        visit[:] = stage.somewhere() + steps
    return [mover]


def _followed(stage: Stage) -> list[Mover]:
    """The camera keeps the first of them in view."""
    rng = stage.rng
    size = stage.size[1] * (
        stage.spread(0.14, 0.85) if stage.chance(0.8) else rng.uniform(0.7, 1.1)
    )
    star = _walker(stage, size, stage.spread(0.4, 9), _pace(stage) if stage.chance(0.2) else None)
    way = star.places - star.places.mean(axis=0)
    star.places = stage.size * rng.normal(0.5, 0.1, 2) + way
    star.nearness = float(stage.nearness(star.places[:, 1].mean() + size / 2))
    lag = 1 if stage.chance(0.25) else rng.uniform(0.6, 1.1)
    stage.camera.travel = way * lag / (1 + star.nearness)
    return [star, *(_passers_by(stage)[:2] if stage.chance(0.15) else [])]


def _close_up(stage: Stage) -> list[Mover]:
    """The camera follows something that fills up to half of the picture."""
    star = _walker(stage, 1, stage.spread(1, 7))
    star.size, sides = stage.size[1] * 0.7, stage.size * stage.rng.uniform(0.5, 0.8, 2)
    lump = piece(stage, texture(stage, (240, 160)), *sides, 0.5)
    star.figure = lambda phase: [Sprite(lump, placing(sides / -2))]
    way = star.places - star.places.mean(axis=0)
    star.places, star.phases = stage.size * stage.rng.normal(0.5, 0.04, 2) + way, 0 * star.phases
    star.angles, star.scales = star.angles / 4, star.scales**0.25
    stage.camera.travel = way * stage.rng.choice([1, stage.rng.uniform(0.7, 1.1)])
    return [star]


def _bust(stage: Stage) -> list[Mover]:
    """Head and shoulders, as in a film or before a webcam. He fidgets even when he stands."""
    rng, frames, (width, height) = stage.rng, stage.frames, stage.size
    halt = frames * rng.uniform(0.25, 1.3) * stage.camera.moves
    pace = (halt - np.arange(frames)).clip(0, 4) / 4
    star, tall = _walker(stage, 1, stage.spread(0.5, 7), pace), height * rng.uniform(1.4, 3.2)
    is_person = stage.chance(0.7)
    star.size = tall / 1.4 if is_person else tall / 2.4
    star.figure = person(stage, tall) if is_person else figure(stage, star.size)
    way, fidget = star.places - star.places.mean(axis=0), stage.spread(0.1, 1.2)
    top = width * rng.uniform(0.2, 0.8), height * rng.uniform(-0.05, 0.35)
    star.places = np.add(top, (0, 0.7 * star.size)) + way + wander(rng, frames, fidget)
    star.phases = wander(rng, frames, fidget / 20, 1)[:, 0]
    star.angles, star.scales = wander(rng, frames, fidget / tall, 1)[:, 0], star.scales**0.25
    stage.camera.travel = way * rng.uniform(0.8, 1.1)
    return [star]


# Each cast's weight under a fixed camera, and under one that moves but follows nothing.
CASTS = {
    _nobody: (12, 50),
    _passers_by: (30, 35),
    _specks: (22, 6),
    _lingerer: (34, 4),
    _leaver: (20, 3),
    _creeper: (18, 4),
    _dawdler: (22, 10),
    _traffic: (7, 4),
    _visitor: (7, 1),
    _time_lapse: (13, 0),
    _bust: (8, 0),
}
FOLLOWED = {_followed: 60, _close_up: 15, _bust: 25}  # and under one that follows something


def cast(stage: Stage) -> None:
    """Choose who moves."""
    if stage.camera.kind == "following":
        stage.cast = one_of(stage.rng, FOLLOWED)(stage)
        return
    weights = {kind: both[stage.camera.moves] for kind, both in CASTS.items()}
    stage.cast = one_of(stage.rng, weights)(stage)
    for mover in stage.cast:
        mover.nearness = float(stage.nearness(min(mover.places[:, 1].mean(), stage.size[1])))


def movers(stage: Stage) -> Layer:
    # Some are faint, as in fog or when they match the ground.
    solid = stage.spread(0.1, 0.6) if stage.chance(0.1) else 1

    def layer(shot: Shot) -> None:
        behind = shot.picture.copy() if solid < 1 else None
        for mover in stage.cast:
            for sprite in mover.sprites(shot.t):
                shot.paint(sprite, moves=shot.t >= mover.first_step)
        if behind is not None:
            shot.picture = cv2.addWeighted(shot.picture, solid, behind, 1 - solid, 0)

    return layer


def shadows(stage: Stage) -> Layer:
    rng = stage.rng
    lean, length = rng.normal(0, 0.9), rng.choice([-1, 1]) * stage.spread(0.1, 0.8)
    depth, softness = rng.uniform(0.1, 0.75), stage.spread(0.5, 4)

    def layer(shot: Shot) -> None:
        if stage.cast:
            cover = _cast_down(stage, shot, lean, length).truth
            shot.light(1 - np.float32(depth) * cv2.GaussianBlur(cover, (0, 0), softness))

    return layer


def reflections(stage: Stage) -> Layer:
    gloss, softness = np.float32(stage.rng.uniform(0.1, 0.5)), stage.spread(1, 3)

    def layer(shot: Shot) -> None:
        blur = functools.partial(cv2.GaussianBlur, ksize=(0, 0), sigmaX=softness)
        image = _cast_down(stage, shot, 0, -1)
        shot.light(1 - gloss * blur(image.truth))
        shot.picture += gloss * blur(image.picture)

    return layer


def _cast_down(stage: Stage, shot: Shot, lean: float, length: float) -> Shot:
    """The movers alone, sheared and squashed about their feet."""
    image = Shot.blank(shot.t, stage.size)
    image.picture = np.zeros_like(shot.picture)
    for mover in stage.cast:
        row = mover.feet(shot.t)[1]
        onto_ground = np.array([[1, lean, -lean * row], [0, length, row * (1 - length)], [0, 0, 1]])
        for sprite in mover.sprites(shot.t):
            image.paint(sprite.moved(onto_ground), moves=True)
    return image
