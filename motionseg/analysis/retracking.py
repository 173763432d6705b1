"""Objects for stored masks: followed afresh, or fitted to masks that the user has corrected."""

import dataclasses
import itertools
from collections.abc import Container, Generator, Iterable, Iterator

import cv2
import numpy as np

from motionseg.motion.frames import MovingObject, StoredFrame, cells_of
from motionseg.motion.geometry.grids import inverse
from motionseg.motion.geometry.homography import rescaled
from motionseg.motion.geometry.regions import Regions
from motionseg.motion.objects.cells import mask_cells
from motionseg.motion.objects.finder import FrameContext, ObjectFinder
from motionseg.motion.presets import PRESETS
from motionseg.motion.redrawing import AT_REST, Limits, id_grid, redrawn
from motionseg.options.motion import TrackOptions


def retrack(frames: Iterable[StoredFrame], options: TrackOptions) -> Iterator[StoredFrame]:
    """Frames that have no tracks, with new objects. The old ones' velocities stand in for flow."""
    finder, crop = ObjectFinder(), None
    for frame in frames:
        size = frame.size
        crop = crop or Regions((), (), None, None).rasterise(size, PRESETS["default"].pixels).crop
        rows, columns = map(cells_of, crop.whole[::-1], frame.owners.shape)
        places = frame.owners[rows][:, columns]
        places = np.where(places, places, cv2.dilate(places, np.ones((3, 3), np.uint8)))
        velocities = np.array([(0, 0), *(found.velocity for found in frame.objects)], np.float32)
        context = FrameContext(
            size=size,
            crop=crop,
            time=frame.time,
            new_scene=frame.new_scene,
            to_previous=rescaled(inverse(frame.homography), *np.divide(crop.whole, size)),
            flow=velocities[places] if frame.objects else None,
        )
        objects, owners = finder.find(frame.mask.astype(np.uint8), context, options)
        yield dataclasses.replace(frame, objects=objects, owners=owners)


def follow_objects(masks: Iterable[np.ndarray], period: float) -> Iterator[StoredFrame]:
    """Each of another tool's masks with its objects, tracked as if the camera stood still."""
    still, nobody = np.eye(3), np.zeros((1, 1), np.uint16)
    bare = (StoredFrame(n, n * period, m, (), still, not n, nobody) for n, m in enumerate(masks))
    return retrack(bare, TrackOptions())


def without_small(frame: StoredFrame, min_area: int) -> StoredFrame:
    """Without the objects, and the parts of the mask, that have fewer pixels."""
    known = {found.id: found for found in frame.objects}
    mask = frame.painted(np.array([found.area >= min_area for found in frame.objects], bool))
    return redrawn(frame, mask, id_grid(frame), known, Limits(min_area, None))


def fit_to_corrections(
    frames: Iterable[StoredFrame], corrected: Container[int], last_id: int
) -> Generator[StoredFrame, None, None]:
    """The objects of the `corrected` frames are measured again on their masks.

    A part that has been painted in continues the object that was there a frame before, if any.
    """
    before, new_ids = None, itertools.count(last_id + 1)
    for frame in frames:
        if frame.index in corrected:
            ids, known = id_grid(frame), dict[int, MovingObject]()
            earlier = np.zeros_like(ids)
            if before and before.owners.shape == ids.shape and not frame.new_scene:
                earlier, known = id_grid(before), {found.id: found for found in before.objects}
            cells = mask_cells(frame.mask.view(np.uint8), (ids.shape[1], len(ids)))
            marked = np.zeros(ids.shape, np.uint8)
            marked[cells["row"], cells["column"]] = 1
            count, parts = cv2.connectedComponents(marked)
            for part in (parts == number for number in range(1, count)):
                if not ids[part].any():
                    ids[part] = number = int(earlier[part].max()) or next(new_ids)
                    known.setdefault(number, dataclasses.replace(AT_REST, moving=True))
            known |= {found.id: found for found in frame.objects}
            frame = redrawn(frame, frame.mask, ids, known, Limits(0, None))
        yield (before := frame)
