"""What goes into the segmenter and what comes out."""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np

from motionseg.errors import InputError, MotionsegError
from motionseg.shown import Shown

if TYPE_CHECKING:
    import supervision

    from motionseg.solver.admm import MaskStep

Size = tuple[int, int]  # width, height
TIME_TOLERANCE = 1e-5  # seconds; times are rounded to microseconds
_USUAL_PERIOD = 1 / 25  # seconds a frame, where frames come with no time
_LONGEST_PERIOD = 0.2  # seconds; the frames of a time-lapse are followed as if they were this near


@functools.lru_cache(maxsize=16)
def cells_of(pixels: int, cells: int) -> np.ndarray:
    """The cell that holds each pixel's centre, along a side. Shared, so do not write to it."""
    return (2 * np.arange(pixels) + 1) * cells // (2 * pixels)


class Clock:
    """Seconds that always run forward, also where the frames' own times are missing or do not."""

    def __init__(self) -> None:
        self.time, self.period, self._last = 0.0, _USUAL_PERIOD, math.nan

    def advance(self, time: float | None, gap: int) -> float:
        given = float(time) if isinstance(time, numbers.Real) else math.nan
        elapsed = given - self._last if given > self._last else gap * self.period
        self.time, self._last = self.time + elapsed, given
        self.period = float(min(elapsed / gap, _LONGEST_PERIOD))
        return self.time


@dataclasses.dataclass(frozen=True)
class Frame:
    """One picture for `Segmenter.stream`; the fields are the arguments of `Segmenter.push`."""

    picture: np.ndarray
    time: float | None = None
    gap: int = 1
    restart: bool = False
    size: Size | None = None
    damaged: bool = dataclasses.field(default=False, kw_only=True)


def checked_picture(picture: np.ndarray) -> np.ndarray:
    """As a contiguous uint8 array, RGB or grey."""
    picture = np.asarray(picture)
    if picture.ndim == 3 and picture.shape[2] == 1:
        picture = picture[..., 0]
    is_shaped = picture.ndim > 1 and picture.shape[2:] in ((), (3,)) and picture.size
    if picture.dtype != np.uint8 or not is_shaped:
        raise InputError(
            "a frame must be uint8 of shape (height, width, 3) or (height, width), "
            f"not {picture.dtype} of shape {picture.shape}"
        )
    return np.ascontiguousarray(picture)


def as_frames(frames: Iterable[Frame | np.ndarray]) -> Iterator[Frame]:
    """Plain arrays are frames with no time."""
    if isinstance(frames, int):
        raise InputError(f"{frames} is no file; a webcam's number needs LiveStream")
    is_picture = isinstance(frames, np.ndarray) and frames.shape[2:] in ((), (3,), (4,))
    if is_picture or not isinstance(frames, Iterable):
        raise InputError(f"{'one picture' if is_picture else frames} is not a series of frames")
    return (one if isinstance(one, Frame) else Frame(one) for one in frames)


def at_size(picture: np.ndarray, size: Size) -> np.ndarray:
    """A new RGB picture of that size."""
    rgb = picture if picture.ndim == 3 else cv2.merge([picture] * 3)
    return cv2.resize(rgb, size, interpolation=cv2.INTER_AREA)


@dataclasses.dataclass(frozen=True)
class MovingObject:
    """One object in one frame, in the frame's pixels. It may have several parts."""

    id: int  # from 1; lasts while the object is in view, or hidden for a short time
    box: tuple[int, int, int, int]  # left, top, width, height
    area: int
    centre: tuple[float, float]
    velocity: tuple[float, float]  # pixels a frame, with the camera's motion taken out
    confirmed: bool  # whether it has moved for long enough to be believed
    confidence: float  # from 0 to 1: how solid it is, and how well it keeps to its course
    moving: bool  # false once it has come to rest


@dataclasses.dataclass(frozen=True)
class Crop:
    """Where the working grid lies in the shrunk frame. Only an included region makes it less."""

    whole: Size  # of the shrunk frame
    rows: slice
    columns: slice

    def cut(self, field: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(field[self.rows, self.columns])

    def pad(self, field: np.ndarray) -> np.ndarray:
        """A field of the working grid, with zeros in the rest of the shrunk frame."""
        if field.shape[1::-1] == self.whole:
            return field
        padded = np.zeros((*self.whole[::-1], *field.shape[2:]), field.dtype)
        padded[self.rows, self.columns] = field
        return padded


@dataclasses.dataclass(frozen=True)
class Fields:
    """A frame's dense results. Vectors are in full-size pixels a frame."""

    crop: Crop
    soft_mask: np.ndarray  # (h, w) float32 from 0 to 1, on the working grid
    flow: np.ndarray  # (h, w, 2): all motion
    residual: np.ndarray  # the flow less the camera's; this and the next may be coarser
    object_flow: np.ndarray  # the objects' own motion, to be read on the mask only

    def levels(self) -> np.ndarray:
        """The soft mask of the whole shrunk frame, from 0 to 255."""
        return self.crop.pad(cv2.convertScaleAbs(self.soft_mask, alpha=255))

    def whole(self, field: np.ndarray) -> np.ndarray:
        """One of these fields over the whole shrunk frame."""
        return self.crop.pad(cv2.resize(field, self.soft_mask.shape[::-1]))


@dataclasses.dataclass(frozen=True)
class StoredFrame(Shown):
    """What a result folder keeps of one frame. Arrays have the frame's size."""

    index: int
    time: float | None
    mask: np.ndarray  # (H, W) bool
    objects: tuple[MovingObject, ...]
    homography: np.ndarray  # (3, 3): from the previous frame to this one; identity on a new scene
    new_scene: bool  # the first frame, or the first after a cut or a restart
    # A coarser grid over the frame, in which each marked cell has its place in `objects`, from 1.
    owners: np.ndarray = dataclasses.field(repr=False)

    @property
    def size(self) -> Size:
        """The frame's width and height."""
        return self.mask.shape[1], self.mask.shape[0]

    @functools.cached_property
    def labels(self) -> np.ndarray:
        """(H, W) int32: each pixel's object ID, and 0 off the mask."""
        return self.painted(np.array([found.id for found in self.objects], np.int32))

    def painted(self, values: np.ndarray) -> np.ndarray:
        """An image in which each object's pixels have its value."""
        values, image = np.insert(values, 0, 0), np.zeros(self.mask.shape, values.dtype)
        rows, columns = map(cells_of, image.shape, self.owners.shape)
        for found in self.objects:
            left, top, width, height = found.box
            down, across = np.s_[top : top + height, left : left + width]
            places = self.owners[rows[down]][:, columns[across]]
            image[down, across] = values[places] * self.mask[down, across]
        return image

    def to_supervision(self) -> supervision.Detections:
        """The objects as supervision's `Detections`, with `confirmed` and `moving` in `data`.

        Example:
            >>> from motionseg import segment_video
            >>> detections = next(segment_video("videos/sample.mp4")).to_supervision()
            >>> detections.xyxy.shape[1]
            4
        """
        try:
            import supervision
        except ModuleNotFoundError:
            raise MotionsegError("to_supervision needs it: pip install supervision") from None

        def column(name: str, kind: type) -> np.ndarray:
            return np.array([getattr(found, name) for found in self.objects], kind)

        ids = column("id", int)
        return supervision.Detections(
            xyxy=column("box", float).reshape(-1, 2, 2).cumsum(axis=1).reshape(-1, 4),
            mask=self.labels == ids[:, None, None],
            confidence=column("confidence", float),
            class_id=np.zeros_like(ids),
            tracker_id=ids,
            data={name: column(name, bool) for name in ("confirmed", "moving")},
        )


@dataclasses.dataclass(frozen=True)
class FrameResult(StoredFrame):
    """What moves in one frame. Arrays have the frame's size, and vectors are (x, y)."""

    converged: bool  # whether the last mask step found next to nothing to improve
    fields: Fields = dataclasses.field(repr=False)
    objective: tuple[float, ...]  # that each mask step reached, in order
    trace: tuple[MaskStep, ...] = dataclasses.field(default=(), repr=False)
    flow_unit: float | None = None  # the pixels that the method "paper" took for a flow of 1
    read_picture: Callable[[], np.ndarray] | None = dataclasses.field(default=None, repr=False)

    @functools.cached_property
    def picture(self) -> np.ndarray:
        """(H, W, 3) uint8: the frame itself, in RGB."""
        assert self.read_picture
        return self.read_picture()

    def __getstate__(self) -> dict[str, Any]:
        """A decoder's frame cannot be pickled."""
        return vars(self) | {"read_picture": self.read_picture and self.picture.view}

    @functools.cached_property
    def soft_mask(self) -> np.ndarray:
        """(H, W) float32 from 0 to 1: the chance that each pixel moves."""
        return self._enlarge(self.fields.soft_mask)

    @functools.cached_property
    def flow(self) -> np.ndarray:
        """(H, W, 2) float32: how far each pixel moves in a frame."""
        return self._enlarge(self.fields.flow)

    @functools.cached_property
    def residual(self) -> np.ndarray:
        """(H, W, 2) float32: the flow that the camera does not explain."""
        return self._enlarge(self.fields.residual)

    @functools.cached_property
    def object_flow(self) -> np.ndarray:
        """(H, W, 2) float32: the objects' own motion in pixels a frame, zero off the mask."""
        return self._enlarge(self.fields.object_flow) * self.mask[..., None]

    def _enlarge(self, field: np.ndarray) -> np.ndarray:
        return cv2.resize(self.fields.whole(field), self.mask.shape[::-1])
