"""When an object is surely alone, and one and the same. It errs toward doubt.

An ID may stand for a group, and may pass from one person to another where they meet. So its life is
cut into stretches between meetings. One that somebody went into or came out of holds a group. Of
the rest, the longest says who the object is, and the others count if they look like it.
"""

import collections
import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import MovingObject

_REACH = 0.05  # of a box's height; boxes that are nearer have met
_SLIGHT = 0.15  # of an object's area; a smaller thing is a speck or a limb, and no companion
_APART = 0.6  # of the root of its area: pieces that lie further apart, side by side, are two things
_SWOLLEN = 1.35  # times its usual area, for its height: something has joined it
_BRIEF = 0.4  # seconds, in which a group would not show as one
_BANDS = 3  # of its height, each with a mean colour
_ALIKE = 9.0  # the mean distance of those colours, in 8-bit Lab
_CLEARLY = 1.25  # times as far from the look of anyone whom it has met


class _Sighting(NamedTuple):
    frame: int
    time: float
    bulk: float  # its area over its height squared, which distance does not change
    look: np.ndarray
    neighbours: frozenset[int]
    is_whole: bool  # the frame's border does not cut it
    is_split: bool


@dataclasses.dataclass(frozen=True)
class Identity:
    portrait: int  # the frame that shows it best
    alone: frozenset[int]  # the frames in which it is surely that object, and nothing else
    seen: Sequence[int]  # all of its frames
    span: tuple[float, float]  # the times of the first and the last
    met: frozenset[int]
    is_confirmed: bool


def identities(
    frames: Iterable[tuple[Picture, np.ndarray, Sequence[MovingObject]]],
) -> dict[int, Identity]:
    lives: dict[int, list[_Sighting]] = collections.defaultdict(list)
    confirmed, last = set[int](), dict[int, MovingObject]()
    for index, (picture, mask, objects) in enumerate(frames):
        pixels = picture.rgb(mask.shape[::-1]) if objects else mask
        for found in objects:
            # One that has just come out of it may be far off already, but lies where it was.
            places = found, last.get(found.id, found)
            near = [one for one in objects if any(_have_met(own, one) for own in places)]
            lives[found.id].append(_sighting(index, picture.time, found, pixels, mask, near))
        last = {found.id: found for found in objects}
        confirmed.update(found.id for found in objects if found.confirmed)
    seen = {number: {one.frame for one in lives[number]} for number in confirmed}
    stretches = {number: _stretches(life, seen) for number, life in lives.items()}
    longest = {number: _clearest(stretches[number], life) for number, life in lives.items()}
    looks = {number: _look(stretch) for number, stretch in longest.items()}

    def identity(number: int) -> Identity:
        met = frozenset().union(*(one.neighbours for one in lives[number])) & confirmed

        def is_itself(stretch: list[_Sighting]) -> bool:
            look = _look(stretch)
            own, *others = (_unlikeness(look, looks[n]) for n in (number, *met))
            return own < _ALIKE and _CLEARLY * own <= min(others, default=np.inf)

        best = longest[number]
        most = _SWOLLEN * np.median([one.bulk for one in best])
        sure = [one for stretch in stretches[number] if is_itself(stretch) for one in stretch]
        alone = frozenset(one.frame for one in sure if one.bulk < most)
        portrait = min(best, key=lambda one: _unlikeness(one.look, looks[number]))
        life = lives[number]
        frames, span = [one.frame for one in life], (life[0].time, life[-1].time)
        return Identity(portrait.frame, alone, frames, span, met, number in confirmed)

    return {number: identity(number) for number in lives}


def _sighting(
    frame: int,
    time: float,
    found: MovingObject,
    pixels: np.ndarray,
    mask: np.ndarray,
    near: Sequence[MovingObject],
) -> _Sighting:
    left, top, width, height = found.box
    box = np.s_[top : top + height, left : left + width]
    own, colours = mask[box].astype(np.uint8), cv2.cvtColor(pixels[box], cv2.COLOR_RGB2Lab)
    edges = np.arange(_BANDS) * height // _BANDS
    bands = (np.s_[start : start + -(-height // _BANDS)] for start in edges)
    look = np.array([cv2.mean(colours[band], own[band])[:3] for band in bands], np.float32)
    _, _, pieces, centres = cv2.connectedComponentsWithStats(own)
    across = centres[1:, 0][pieces[1:, cv2.CC_STAT_AREA] > _SLIGHT * found.area]
    neighbours = frozenset(one.id for one in near if one.area > _SLIGHT * found.area) - {found.id}
    is_whole = min(left, top, mask.shape[1] - left - width, mask.shape[0] - top - height) > 0
    is_split = not neighbours and across.size > 1 and np.ptp(across) > _APART * found.area**0.5
    bulk = found.area / height**2
    return _Sighting(frame, time, bulk, look, neighbours, is_whole, bool(is_split))


def _have_met(one: MovingObject, other: MovingObject) -> bool:
    (corner, sides), (far_corner, far_sides) = np.reshape([one.box, other.box], (2, 2, 2))
    gaps = np.maximum(corner - far_corner - far_sides, far_corner - corner - sides)
    return bool(gaps.max() <= _REACH * sides[1] + 2)


def _stretches(life: list[_Sighting], seen: dict[int, set[int]]) -> list[list[_Sighting]]:
    """The unbroken runs in which it has no neighbour, and has swallowed none."""

    def run_of(place: int) -> tuple[bool, int]:
        return bool(life[place].neighbours & seen.keys()), life[place].frame - place

    def hides_someone(beside: int, frame: int) -> bool:
        """Whether a neighbour in the sighting `beside` is nowhere to be seen in that frame."""
        neighbours = life[beside].neighbours & seen.keys() if 0 <= beside < len(life) else ()
        return any(frame not in seen[number] for number in neighbours)

    stretches = []
    for (has_company, _), run in itertools.groupby(range(len(life)), run_of):
        places = list(run)
        first, last = places[0], places[-1]
        stretch = life[first : last + 1]
        if not (
            has_company
            or stretch[-1].time - stretch[0].time < _BRIEF
            or any(one.is_split for one in stretch)
            or hides_someone(first - 1, stretch[0].frame)
            or hides_someone(last + 1, stretch[-1].frame)
        ):
            stretches.append([one for one in stretch if not one.neighbours])
    return list(filter(None, stretches))


def _clearest(stretches: list[list[_Sighting]], life: list[_Sighting]) -> list[_Sighting]:
    """The longest stretch that shows all of it, or else the best sightings that there are."""
    apart = [one for one in life if not one.neighbours]
    longest = max(map(_whole, stretches), key=len, default=[])
    return longest or _whole(apart) or max(stretches, key=len, default=apart) or life


def _whole(sightings: list[_Sighting]) -> list[_Sighting]:
    return [one for one in sightings if one.is_whole]


def _look(stretch: list[_Sighting]) -> np.ndarray:
    return np.median([one.look for one in _whole(stretch) or stretch], axis=0)


def _unlikeness(look: np.ndarray, other: np.ndarray) -> float:
    return float(np.linalg.norm(look - other, axis=1).mean())
