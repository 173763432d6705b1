"""The frames or the still picture of one rendering. Some styles read the footage more than once."""

import collections
import contextlib
import copy
import dataclasses
import functools
import itertools
from collections.abc import Generator, Iterable, Iterator

import cv2
import numpy as np

from motionseg.batch.tasks import Progress
from motionseg.errors import InputError
from motionseg.jobs.masked_footage import Doubt, MaskedFootage, always, never
from motionseg.media.video.pictures import Picture
from motionseg.motion.geometry.regions import filled
from motionseg.options.render import RenderOptions
from motionseg.render.backfill import Backfill, Plate, fill_from, thinned, trust_in
from motionseg.render.coarse_frames import CoarseFrame
from motionseg.render.contact_sheet import MOST_TILES, contact_sheet
from motionseg.render.cover import Cover, covers, long_stands
from motionseg.render.heatmap import heat_map
from motionseg.render.identities import Identity, identities
from motionseg.render.shadows import CELLS, shadows
from motionseg.render.styles import Annotations, Painter
from motionseg.threads import ThreadPlan, read_ahead

_REMOVAL_MARGIN = 0.5  # of the margin for hiding; a larger hole is less often seen whole
_SAME_SPAN = 0.5  # seconds between unsure frames that are reported as one span
_Hole = tuple[Cover, np.ndarray, Cover | None]  # the chosen objects, their shadows, and all objects


class Rendering:
    """Collects `warnings` and the `unsure` spans as it goes."""

    def __init__(
        self, stored: MaskedFootage, options: RenderOptions, progress: Progress | None
    ) -> None:
        self._stored, self._options, self._progress = stored, options, progress
        self._painter = Painter(options, stored.clip.size)
        self.clip, self.size = stored.clip, self._painter.size
        self.first_frame = stored.clip.frames_before(stored.span[0])
        self.warnings: list[str] = []
        self.unsure: list[tuple[float, float]] = []
        self._stands: dict[Doubt, Iterable[np.ndarray]] = {}  # each costs a reading of the footage
        self._annotations = self._watched(stored.annotations(options))

    def frames(self, plan: ThreadPlan) -> Generator[tuple[np.ndarray, float], None, None]:
        style, size = self._options.style, self.clip.size
        hiding = self._hiding() if self._options.hides else None
        removing = self._removing() if "remove-objects" in style else None
        pictures = self._stored.pictures(plan.reading or 1)
        decoded = read_ahead(((one.rgb(size), one.time) for one in pictures), plan.reading)
        with contextlib.closing(decoded):
            for (pixels, time), found in zip(decoded, self._annotations, strict=True):
                marked = pixels.copy() if self._options.layout else pixels
                if removing:
                    marked = next(removing)
                if hiding:
                    found = dataclasses.replace(found, cover=next(hiding))
                yield self._painter.paint(pixels, marked, found), time
        if removing:
            next(removing, None)  # it reports at its end

    def still(self) -> np.ndarray:
        size, pictures = self.clip.size, self._stored.pictures(1)
        if self._options.layout == "heatmap":
            return heat_map(next(pictures).rgb(size), (found.mask for found in self._annotations))
        if self._options.layout == "contact-sheet":
            chosen = ((n, one) for n, one in self._identities.items() if self._options.chooses(n))
            known = [(number, one) for number, one in chosen if one.is_confirmed]
            if len(known) > MOST_TILES:
                self.warnings.append(f"the sheet shows only the first {MOST_TILES} objects")
            objects = (found.objects for found in self._annotations)
            frames = zip(pictures, objects, strict=True)
            return contact_sheet(frames, dict(known[:MOST_TILES]), size)
        plates = self._plates(self._annotations, self._holes())
        first, hole = next(plates)
        scene = itertools.takewhile(lambda one: one.scene == first.scene, (p for p, _ in plates))
        if share := fill_from(first, hole, thinned(scene)):
            self.warnings.append(f"{share:.2%} of the picture was never seen, and is made up")
        collections.deque(self._annotations, 0)  # to the end, where the IDs are checked
        return first.pixels

    def _watched(self, annotations: Iterator[Annotations]) -> Iterator[Annotations]:
        """Reports the progress, and refuses an ID that was mistyped: it may be someone to hide."""
        missing = {*self._options.only, *self._options.without}
        for done, found in enumerate(annotations, 1):
            missing -= {one.id for one in (*found.objects, *found.others)}
            if missing and done == len(self._stored.masks):
                raise InputError(
                    f"{self._stored.folder or self._stored.masks.path}: no object has the ID "
                    f"{min(missing)}; the style contact-sheet shows the IDs"
                )
            yield found
            if self._progress:
                self._progress(done, len(self._stored.masks))

    def _pictures_again(self) -> Iterator[Picture]:
        return dataclasses.replace(self._stored, clip=copy.copy(self.clip)).pictures(1)

    @functools.cached_property
    def _identities(self) -> dict[int, Identity]:
        of_all = dataclasses.replace(self._options, only=(), without=())
        annotations = self._stored.annotations(of_all)
        frames = zip(self._pictures_again(), annotations, strict=True)
        return identities((picture, found.mask, found.objects) for picture, found in frames)

    def _covers(self, margin: float, is_doubtful: Doubt = never) -> Iterator[Cover]:
        def frames() -> Iterator[CoarseFrame]:
            annotations = self._stored.annotations(self._options, is_doubtful)
            return map(CoarseFrame.of, self._pictures_again(), annotations)

        # Another tool's masks do not say whether the camera stands still.
        is_choosy = self._options.only or (self._options.without and not self._options.hides)
        adds_changes = bool(self._stored.run) and not is_choosy
        margin *= self._options.margin
        if is_doubtful not in self._stands:
            self._stands[is_doubtful] = long_stands(frames, len(self._stored.masks))
        return covers(frames(), self._stands[is_doubtful], margin, adds_changes=adds_changes)

    def _doubt(self) -> Doubt:
        """An object is spared only while it cannot be, or hold, someone who is to be hidden."""
        only, without = self._options.only, self._options.without
        known = self._identities if only or without else {}
        suspects = {n: it for n, it in known.items() if n in without or it.met.intersection(only)}
        for number in sorted(suspects.keys() & without):
            if (alone := len(known[number].alone)) < (seen := len(known[number].seen)):
                self.warnings.append(
                    f"the ID {number} is spared in {alone} of its {seen} frames; in the others it "
                    "may be someone else, or not alone"
                )
        return lambda number, frame: number in suspects and frame not in suspects[number].alone

    def _hidden_regions(self) -> np.ndarray:
        width, height = size = self.clip.size
        if not all(filled([corners], size).any() for corners in self._options.hide_region):
            raise InputError(f"hide_region: one lies outside the frame, which is {width}x{height}")
        return filled(self._options.hide_region, size).view(bool)

    def _hiding(self) -> Iterator[np.ndarray]:
        stored, regions = self._stored, self._hidden_regions()
        if not (regions.any() or any(mask.any() for mask in stored.masks)):
            raise InputError(
                f"{stored.folder or stored.masks.path}: nothing was found, so nothing would be "
                "hidden; raise --sensitivity, or give --hide-region"
            )
        origin, period, pace = None, float(1 / self.clip.rate), self.clip.pace
        for cover in self._covers(1.0, self._doubt()):
            origin = cover.time if origin is None else origin
            if cover.is_unsure:
                start = time = round((cover.time - origin) / pace, 3)
                if self.unsure and time - self.unsure[-1][1] <= _SAME_SPAN:
                    start = self.unsure.pop()[0]
                self.unsure.append((start, round(time + period / pace, 3)))
            yield cover.enlarged(self.clip.size) | regions

    def _removing(self) -> Iterator[np.ndarray]:
        readings = (self._stored.annotations(self._options) for _ in range(2))
        donors, targets = map(self._plates, readings, itertools.tee(self._holes()))
        backfill = Backfill(plate for plate, _ in donors)
        for plate, hole in targets:
            backfill.fill(plate, hole)
            yield plate.pixels
        if backfill.frames_with_unseen:
            self.warnings.append(
                f"in {backfill.frames_with_unseen} frames, up to {backfill.unseen:.2%} of the "
                "picture was never seen, and is made up"
            )

    def _holes(self) -> Iterator[_Hole]:
        attached: Iterator[np.ndarray] = itertools.repeat(np.zeros((1, 1), np.uint8))
        if self._stored.run:  # another tool's masks do not tell how the camera moves
            again = self._pictures_again(), self._stored.annotations(self._options)
            attached = shadows(map(CoarseFrame.of, *again, itertools.repeat(CELLS)))
        is_choosy = self._options.only or self._options.without
        of_all = self._covers(_REMOVAL_MARGIN, always) if is_choosy else itertools.repeat(None)
        return zip(self._covers(_REMOVAL_MARGIN), attached, of_all, strict=False)

    def _plates(
        self, annotations: Iterator[Annotations], holes: Iterator[_Hole]
    ) -> Iterator[tuple[Plate, np.ndarray]]:
        """Each frame, with the hole that the chosen objects leave. No object is ever borrowed."""
        size, camera, scene = self.clip.size, np.eye(3), 0
        frames = self._pictures_again(), annotations, holes
        for picture, found, (cover, attached, of_all) in zip(*frames, strict=True):
            if found.new_scene:
                camera, scene = np.eye(3), scene + 1
            elif found.homography is not None:
                camera = found.homography @ camera
                camera /= np.abs(camera).max()
            hole = cover.enlarged(size) | (cv2.resize(attached, size) > 0)
            blocked, mask = hole | of_all.enlarged(size) if of_all else hole, found.mask
            if found.passed_over is not None:
                hole, mask = hole & ~found.passed_over, mask | found.passed_over
            trust = trust_in(mask, blocked)
            yield Plate(picture.time, picture.rgb(size), trust, camera, scene), hole
