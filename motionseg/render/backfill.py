"""Removing objects: their place is filled from frames in which it shows, through the camera."""

import collections
import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from motionseg.motion.geometry.grids import inverse, occupied_part, warp

_DONOR_STEP = 0.2  # seconds between the frames that are kept to fill from
_DONOR_BYTES = 400 * 2**20
_MOST_DONORS = 150
_RING = 12  # pixels round a hole, on which a donor is matched to the frame
_SEAM = 3  # pixels over which a filling fades in
_SMOOTH_PIXELS = 10_000  # what was never seen is filled on a copy of at most this size
_CLEARANCES = 0.01, 0.03, 0.08, 0.2  # from the nearest mask, as shares of the frame's shorter side
_SURE = len(_CLEARANCES) + 1
_pixels = functools.partial(warp, border=cv2.BORDER_REPLICATE, interpolation=cv2.INTER_CUBIC)
_labels = functools.partial(warp, interpolation=cv2.INTER_NEAREST)


def trust_in(mask: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """A cover errs toward hiding, and may lie on a place in every frame. That place is then taken
    from the frame in which the masks are farthest from it."""
    clearance = cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 3)
    trust = np.full(mask.shape, _SURE, np.uint8)
    trust[cover] = np.searchsorted(_CLEARANCES, clearance[cover] / min(mask.shape))
    return trust


@dataclasses.dataclass
class Plate:
    """A frame, and how surely each of its pixels shows the background."""

    time: float
    pixels: np.ndarray
    trust: np.ndarray  # uint8, as `trust_in` gives it
    camera: np.ndarray  # from the scene's first frame
    scene: int


class Backfill:
    """Fills the frames of one clip in order, from a second reading of it that runs ahead."""

    def __init__(self, plates: Iterable[Plate]) -> None:
        self.unseen = 0.0  # the largest share of a frame that was never seen
        self.frames_with_unseen = 0
        self._coming = thinned(plates)
        self._donors: collections.deque[Plate] = collections.deque()
        self._memory: Plate | None = None  # the donors that have been let go, as one

    def fill(self, plate: Plate, hole: np.ndarray) -> None:
        reach = min(_MOST_DONORS, max(2, _DONOR_BYTES // (4 * hole.size))) // 2
        ahead = sum(donor.time > plate.time for donor in self._donors)
        self._donors += itertools.islice(self._coming, max(0, reach - ahead))
        while len(self._donors) > 2 * reach:
            self._let_go(self._donors.popleft())
        donors = sorted(self._donors, key=lambda donor: abs(donor.time - plate.time))
        if share := fill_from(plate, hole, [*donors, *filter(None, [self._memory])]):
            self.unseen = max(self.unseen, share)
            self.frames_with_unseen += 1

    def _let_go(self, donor: Plate) -> None:
        """So that a long stop is filled from the time before it."""
        if self._memory and self._memory.scene == donor.scene:
            donor.trust = _borrow(donor, donor.trust < _SURE, [self._memory])
        self._memory = donor


def thinned(plates: Iterable[Plate]) -> Iterator[Plate]:
    """A few plates a second, with the first and the last of each scene."""
    due = -math.inf
    for plate, following in itertools.pairwise(itertools.chain(plates, [None])):
        assert plate
        is_last = following is None or following.scene != plate.scene
        if plate.time >= due or is_last:
            yield plate
            due = -math.inf if is_last else plate.time + _DONOR_STEP - 1e-3


def fill_from(plate: Plate, hole: np.ndarray, donors: Iterable[Plate]) -> float:
    """Fill `hole` in place from the first donors that show it. Returns the share left unseen."""
    if not (part := occupied_part(hole, _RING)):
        return 0.0
    before = plate.pixels[part].copy()
    trust = _borrow(plate, hole, (donor for donor in donors if donor.scene == plate.scene))
    if (unseen := hole & (trust == 0)).any():
        _fill_smoothly(plate.pixels, unseen)
    weight = np.minimum(cv2.distanceTransform(hole[part].view(np.uint8), cv2.DIST_L2, 3) / _SEAM, 1)
    plate.pixels[part] = cv2.blendLinear(plate.pixels[part], before, weight, 1 - weight)
    return float(unseen.mean())


def _borrow(plate: Plate, hole: np.ndarray, donors: Iterable[Plate]) -> np.ndarray:
    """Each pixel of the hole from the first donor that shows it most surely. Returns the trust."""
    trust, to_scene = plate.trust.copy(), inverse(plate.camera)
    left = hole & (trust < _SURE)
    for donor in donors:
        if not (part := occupied_part(left, _RING)):
            break
        corner = np.array([[1, 0, part[1].start], [0, 1, part[0].start], [0, 0, 1.0]])
        to_donor, shape = donor.camera @ to_scene @ corner, left[part].shape
        offered = _labels(donor.trust, to_donor, shape)
        if not (left[part] & (offered > trust[part])).any():
            continue
        pixels, borrowed = plate.pixels[part], _pixels(donor.pixels, to_donor, shape)
        # What has been filled so far counts as known, so that the pieces fit together.
        if (common := np.minimum(offered, trust[part]) == _SURE).sum() > _RING**2:
            moved = to_donor @ _correction(pixels, borrowed, common), shape
            borrowed, offered = _pixels(donor.pixels, *moved), _labels(donor.trust, *moved)
        if (ring := (common & (offered == _SURE)).view(np.uint8)).any():  # exposure may change
            offset = np.subtract(cv2.mean(pixels, ring), cv2.mean(borrowed, ring))
            borrowed = cv2.add(borrowed, offset)
        is_better = left[part] & (offered > trust[part])
        cv2.copyTo(borrowed, is_better.view(np.uint8), pixels)
        np.copyto(trust[part], offered, where=is_better)
        left[part] &= offered < _SURE
    return trust


def _correction(pixels: np.ndarray, borrowed: np.ndarray, common: np.ndarray) -> np.ndarray:
    """The shift by which a chain of homographies has drifted: one step of Lucas and Kanade's."""
    here, there = (
        cv2.GaussianBlur(cv2.cvtColor(one, cv2.COLOR_RGB2GRAY).astype(np.float32), (0, 0), 1.5)
        for one in (pixels, borrowed)
    )
    inner = cv2.erode(common.view(np.uint8), np.ones((7, 7), np.uint8)) > 0
    slopes = [cv2.Sobel(here + there, -1, dx, 1 - dx, scale=1 / 16)[inner] for dx in (1, 0)]
    design = np.column_stack([*slopes, np.ones(inner.sum())])
    damping = np.eye(3) * (1 + 0.1 * inner.sum())  # a flat ring says nothing of a shift
    x, y, _ = np.linalg.solve(design.T @ design + damping, design.T @ (here - there)[inner])
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])


def _fill_smoothly(pixels: np.ndarray, hole: np.ndarray) -> None:
    part = occupied_part(hole, _RING)
    assert part
    scale = min(1.0, math.sqrt(_SMOOTH_PIXELS / hole[part].size))
    size = [max(1, round(side * scale)) for side in hole[part].shape[::-1]]
    small, lacking = (
        cv2.resize(field, size, interpolation=cv2.INTER_AREA)
        for field in (pixels[part], hole[part].astype(np.float32))
    )
    if lacking.all():  # nothing is known, and the object must still go
        small[:] = small.mean(axis=(0, 1))
    smooth = cv2.blur(cv2.inpaint(small, (lacking > 0).view(np.uint8), 3, cv2.INPAINT_NS), (3, 3))
    cv2.copyTo(cv2.resize(smooth, hole[part].shape[::-1]), hole[part].view(np.uint8), pixels[part])
