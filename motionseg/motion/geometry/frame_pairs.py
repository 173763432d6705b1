"""Everything that follows from one frame or one pair, and so can be computed ahead."""

import dataclasses
import functools

import cv2
import numpy as np

from motionseg.motion.frames import Frame, Size
from motionseg.motion.geometry import grids
from motionseg.motion.geometry.flow import coarse_camera, dense_flow
from motionseg.motion.geometry.regions import Watched, content_box
from motionseg.motion.presets import Plan
from motionseg.options.motion import MotionOptions

VALID = 3  # the channel of `View.colour` that is 255 on valid pixels, so that one warp moves both

_CUT_LIKENESS = 0.3  # correlation of detail: over 0.4 within shots, under 0.2 across cuts
_SMALL_ERROR = 4.0  # grey levels; a pair that the flow explains this well is no cut
_TRACKED = 0.3  # nor is one with reliable flow in this share of the frame
_FAINT_TEXTURE = 2.0  # grey levels of local contrast at which flow gets half its weight
_PER_ERROR = 5.0  # and so does flow whose error is the contrast over this
_STREAKY = 0.25  # change down over change across: under 0.1 in a smear, over 1 in scenes
# A pair's change is its largest local difference, in grey levels.
_SHARE = 0.15  # of the usual change, below which a frame is a repeat
_MOST_CHANGE = 12.0  # more than a codec adds to a repeated frame
_FIRST_USUAL = 20.0  # the usual change, until one has been seen
_MEMORY = 0.9  # share of the usual change that is left after a frame
_LONGEST_RUN = 3  # repeats in a row; after more, the scene has simply come to rest


@dataclasses.dataclass(frozen=True)
class View:
    """One frame on the working grid, with the settings in force when it was pushed."""

    index: int
    time: float | None
    gap: int
    damaged: bool
    size: Size
    options: MotionOptions
    watched: Watched
    colour: np.ndarray  # (h, w, 4) uint8: luma, two chromas, and VALID
    grey: np.ndarray
    content: tuple[slice, slice]  # inside any black bars
    valid: np.ndarray  # bool: watched and inside the bars
    detail: np.ndarray  # coarse float32: the local range of grey levels
    texture: np.ndarray  # coarse, from 0 to 1: whether there is enough detail for flow
    reversed_mask: np.ndarray | None = None  # its `w` when the footage is seen backwards


@dataclasses.dataclass(frozen=True)
class Motion:
    """How one frame's pixels move to a neighbouring frame."""

    view: View
    neighbour: np.ndarray  # the neighbour's grey levels, at this frame's exposure
    frames: int  # frame periods to the neighbour; negative if it is the earlier one
    flow: np.ndarray  # (h, w, 2) float32
    sources: np.ndarray  # each pixel's (x, y) in the neighbour
    seen: np.ndarray  # bool: valid, and still in view in the neighbour
    # On the coarse grid, in its own cells.
    box: grids.Box  # where it was measured; the rest is taken to move with the camera
    coarse_flow: np.ndarray
    coarse_seen: np.ndarray
    flow_error: np.ndarray  # grey levels that the flow leaves unexplained

    @functools.cached_property
    def coarse_sources(self) -> np.ndarray:
        """Each cell's (x, y) in the neighbour."""
        return self.coarse_flow + grids.pixel_grid(self.coarse_seen.shape)

    @functools.cached_property
    def reliability(self) -> np.ndarray:
        """Coarse, from 0 to 1; low on blank walls, on water and at occlusions."""
        error = _PER_ERROR * (cv2.blur(self.flow_error, (3, 3)) + 0.5)
        return self.view.texture * self.coarse_seen / (1 + (error / (self.view.detail + 1)) ** 2)


@dataclasses.dataclass(frozen=True)
class Pair:
    backward: Motion  # of the later frame
    forward: Motion | None  # of the earlier frame
    change: float  # the largest local change in grey level: near zero for a repeated frame


def view_of(frame: Frame, index: int, options: MotionOptions, watched: Watched) -> View:
    """`frame` has its picture at the working size, and its true size given."""
    assert frame.size is not None
    grey, red, blue = cv2.split(cv2.cvtColor(frame.picture, cv2.COLOR_RGB2YCrCb))
    content, valid = content_box(grey), np.zeros(grey.shape, bool)
    valid[content] = watched.working[content]
    colour = cv2.merge([grey, red, blue, valid.view(np.uint8) * np.uint8(255)])
    detail = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    detail = cv2.blur(grids.halved(detail).astype(np.float32), (3, 3)) + 0.1
    texture = detail**2 / (detail**2 + _FAINT_TEXTURE**2)
    facts = index, frame.time, frame.gap, frame.damaged or _is_smeared(grey), frame.size
    return View(*facts, options, watched, colour, grey, content, valid, detail, texture)


def measure_pair(earlier: View, later: View, plan: Plan, box: grids.Box) -> Pair | None:
    """The motion between two frames, or None if a cut lies between them."""
    # On a plain wall or sky, a change of light would be tracked as a leap of the camera.
    relit = cv2.LUT(earlier.grey, _exposure_match(earlier.grey, later.grey, later.valid))
    camera = coarse_camera(later.grey, relit, later.valid)
    backward, forward = _measure(later, earlier, camera, -later.gap, plan, box), None
    if _is_cut(backward):
        return None
    if plan.both_ways:  # the inverse of the first would be no second witness of tiny objects
        forward = _measure(earlier, later, grids.inverse(camera), later.gap, plan, box)
    change = cv2.blur(cv2.absdiff(later.grey, earlier.grey), (3, 3))
    return Pair(backward, forward, cv2.minMaxLoc(change, later.valid.view(np.uint8))[1])


def _measure(
    view: View, to: View, camera: np.ndarray, frames: int, plan: Plan, box: grids.Box
) -> Motion:
    shape, part, neighbour = view.grey.shape, grids.pixels_of(box), to.grey
    in_view = grids.warp(_picture_area(to), camera, shape) & _picture_area(view) > 250
    aligned, seen = grids.warp(neighbour, camera, shape, cv2.BORDER_REPLICATE), in_view & view.valid
    levels = _exposure_match(aligned, view.grey, seen)
    neighbour, aligned = cv2.LUT(neighbour, levels), cv2.LUT(aligned, levels)
    # What the neighbour does not show is taken to move with the camera.
    aligned = cv2.copyTo(view.grey, (~in_view).view(np.uint8), aligned)
    sources = grids.pixel_grid(shape).copy()
    sources[part] += dense_flow(view.grey[part], aligned[part], plan.flow, plan.flow_effort)
    sources = cv2.transform(sources, camera[:2])
    flow = sources - grids.pixel_grid(shape)
    error = cv2.absdiff(view.grey, grids.pull(neighbour, sources, cv2.BORDER_REPLICATE))
    error = grids.halved(cv2.blur(error, (3, 3)).astype(np.float32))
    coarse = grids.halved(flow) / 2, seen[::2, ::2].copy(), error
    return Motion(view, neighbour, frames, flow, sources, seen, box, *coarse)


def _is_smeared(grey: np.ndarray) -> bool:
    """Whether the lowest rows repeat one row, as where a recorder lost the end of a frame."""
    rows = grey[-len(grey) // 6 :].astype(np.float32)
    row = rows.mean(axis=0)
    down, across = (cv2.norm(one, cv2.NORM_L1) for one in (rows - row, row[3:] - row[:-3]))
    return down < _STREAKY * across * len(rows)


def _picture_area(view: View) -> np.ndarray:
    area = np.zeros(view.grey.shape, np.uint8)
    area[view.content] = 255
    area[[0, -1]] = area[:, [0, -1]] = 0  # many recordings have a dark rim
    return area


def _exposure_match(grey: np.ndarray, target: np.ndarray, where: np.ndarray) -> np.ndarray:
    """A table that gives `grey` the histogram of `target`, if most of the frame changed level."""
    chosen = grids.sample(where)
    have, want = grids.sample(grey)[chosen], grids.sample(target)[chosen]
    step = want.astype(np.int16) - have
    if max(np.count_nonzero(step > 1), np.count_nonzero(step < -1)) <= 0.6 * step.size:
        return np.arange(256, dtype=np.uint8)
    counts = np.bincount(have, minlength=256)
    ranks = np.minimum(np.cumsum(counts) - (counts + 1) // 2, want.size - 1)
    return np.sort(want)[ranks]


def _is_cut(motion: Motion) -> bool:
    """Whether even the flow leaves the two frames' fine detail unrelated."""
    if grids.quantiles(motion.flow_error, motion.coarse_seen, 0.75)[0] < _SMALL_ERROR:
        return False
    if grids.quantiles(motion.reliability, motion.coarse_seen, 1 - _TRACKED)[0] > 0.5:
        return False
    # Fine flow can bend any picture into any other, so only its broad course is followed.
    grey, coarse = motion.view.grey, cv2.blur(motion.flow[::4, ::4].copy(), (7, 7))
    sources = cv2.resize(coarse, grey.shape[::-1]) + grids.pixel_grid(grey.shape)
    predicted = grids.pull(motion.neighbour, sources, cv2.BORDER_REPLICATE)
    ours, theirs = (_detail(image)[grids.sample(motion.seen)] for image in (grey, predicted))
    # Clipping keeps a few bright streaks of rain from outweighing the rest of the picture.
    clipped = (detail.clip(-_SMALL_ERROR, _SMALL_ERROR) for detail in (ours, theirs))
    return all(2 * (a @ b) < _CUT_LIKENESS * (a @ a + b @ b) for a, b in [(ours, theirs), clipped])


def _detail(grey: np.ndarray) -> np.ndarray:
    return grids.sample(np.subtract(*(cv2.boxFilter(grey, cv2.CV_32F, (n, n)) for n in (3, 9))))


class RepeatDetector:
    """Takes the pairs of one scene in order."""

    def __init__(self) -> None:
        self._usual, self._run = _FIRST_USUAL, 0

    def is_repeat(self, pair: Pair) -> bool:
        """Whether the pair's later frame shows the same moment as its earlier one."""
        self._usual = max(_MEMORY * self._usual, pair.change)
        is_alike = pair.change < min(_SHARE * self._usual, _MOST_CHANGE)
        self._run = self._run + 1 if is_alike else 0
        return 0 < self._run <= _LONGEST_RUN
