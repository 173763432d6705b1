"""Stored masks, paired with the footage that they belong to."""

from __future__ import annotations

import dataclasses
from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np

from motionseg.errors import InputError
from motionseg.media.video.clip import Clip
from motionseg.media.video.open_clip import open_clip
from motionseg.media.video.pictures import Picture
from motionseg.media.video.video_file import VideoFile
from motionseg.motion.frames import StoredFrame
from motionseg.motion.objects.cells import erase_small_parts
from motionseg.options.render import RenderOptions
from motionseg.options.video import AnalysisOptions
from motionseg.render.styles import Annotations
from motionseg.results import file_names
from motionseg.results.counting import Counter
from motionseg.results.fingerprints import find_source, locate_source
from motionseg.results.frame_log import logged_frames
from motionseg.results.gates import Crossing, Totals, gates_of
from motionseg.results.masks import Masks, open_masks
from motionseg.results.retracking import follow_objects
from motionseg.results.run_file import read_complete_run
from motionseg.results.stored_frames import read_result

_NARROWING = "include", "ignore", "include_mask", "ignore_mask", "min_area", "drop_point"
_NEED_OBJECTS = {"boxes", "contact-sheet", "blur-objects", "remove-objects", "clean-plate"}
_NEED_THE_LOG = {"diagnostic", "counts", *_NEED_OBJECTS}


@dataclasses.dataclass(frozen=True)
class MaskedFootage:
    """Masks and their clip. `folder` is the result or its recount, or None for other masks."""

    masks: Masks
    clip: Clip
    folder: Path | None = None
    start: float = 0.0
    end: float | None = None
    min_area: int = 0  # of the parts that a recount has kept
    has_every_object: bool = False  # they are ours, and no region or least area has narrowed them

    @classmethod
    def open(cls, path: Path, video: Path | None, frame_rate: float | None) -> MaskedFootage:
        """A result folder, which knows its video, or any masks together with a `video`."""
        run = read_complete_run(path) if (path / file_names.RUN).is_file() else None
        if run and run.command == "recount":
            log = find_source(path, run.source)
            if log is None:
                raise InputError(f"{path}: its result is gone, or has changed since; recount it")
            original = cls.open(log.parent, video, frame_rate)
            least = run.options["min_area"]
            is_whole = original.has_every_object and not least
            return dataclasses.replace(
                original, folder=path, min_area=least, has_every_object=is_whole
            )
        if run is None or run.command != "video":
            if video is None:
                cause = "not a result of 'motionseg video'; other masks need --video"
                raise InputError(f"{path}: {cause if path.exists() else 'no such file or folder'}")
            return cls(open_masks(path), open_clip(video, frame_rate))
        masks = open_masks(path)
        source = video or locate_source(path, run.source)
        if run.options.get("frame_rate") or not source.is_dir():
            frame_rate = run.source["frame_rate"]  # the rate that its times were counted at
        clip = open_clip(source, frame_rate, run.options.get("video_track"))
        start, end = run.options.get("start") or 0.0, run.options.get("end")
        is_whole = not any(map(run.options.get, _NARROWING))
        return cls(masks, clip, folder=path, start=start, end=end, has_every_object=is_whole)

    def check_count(self) -> None:
        """If the stated length does not match the masks, count the frames before rendering."""
        if self.clip.expected_frames(self.start, self.end) != len(self.masks):
            self._check(sum(1 for _ in self.clip.pictures(self.start, self.end)))

    def pictures(self, threads: int) -> Generator[Picture, None, None]:
        """Exactly one picture for each mask."""
        count = 0
        for count, picture in enumerate(
            self.clip.pictures(self.start, self.end, threads=threads), 1
        ):
            if count <= len(self.masks):
                yield picture
        self._check(count)

    def findings(self, options: RenderOptions) -> Iterator[Annotations]:
        """Each mask, with its objects, camera, soft mask and counts if the options need them."""
        masks, styles = map(self._fitting, self.masks.numbers, self.masks), options.style
        counting = self._count_options() if "counts" in styles else None
        chooses = bool(options.only or options.without)
        if self.folder and (chooses or _NEED_THE_LOG.intersection(styles)):
            frames: Iterator[StoredFrame] = logged_frames(self.folder / file_names.FRAMES, masks)
            if chooses:
                frames = self._with_owners(frames)
            return self._logged(frames, options, counting)
        if chooses or _NEED_OBJECTS.intersection(styles):
            followed = follow_objects(masks, float(1 / self.clip.rate))
            return (_chosen(frame, options, has_camera=False) for frame in followed)
        return map(Annotations, masks)

    def _with_owners(self, frames: Iterator[StoredFrame]) -> Iterator[StoredFrame]:
        result = self.masks.path.parent
        if self.folder != result:
            raise InputError(
                f"{self.folder}: a recount does not keep which pixels are whose; "
                f"choose objects from its result, {result}"
            )
        for frame, stored in zip(frames, read_result(result), strict=True):
            yield dataclasses.replace(frame, owners=stored.owners)

    def _count_options(self) -> AnalysisOptions:
        stored = read_complete_run(self.folder).options if self.folder else {}
        if not (stored.get("line") or stored.get("zone")):
            raise InputError(
                f"{self.folder or self.masks.path}: it has no line or zone whose counts could be "
                "drawn; give --line or --zone to 'motionseg video' or 'motionseg recount'"
            )
        return AnalysisOptions(**{name: stored[name] for name in ("line", "zone", "patience")})

    def _logged(
        self,
        frames: Iterator[StoredFrame],
        options: RenderOptions,
        counting: AnalysisOptions | None,
    ) -> Iterator[Annotations]:
        soft_file = self.masks.path.with_name(file_names.SOFT_MASKS)
        soft_masks: Iterator[np.ndarray] = iter(())
        if "diagnostic" in options.style and soft_file.exists():
            soft_masks = VideoFile(soft_file).grey_frames()
        totals = Totals(gates_of(counting) if counting else [])
        counter = counting and Counter(totals.gates, counting.patience)
        for number, frame in enumerate(frames, 1):
            if counter:
                is_last = number == len(self.masks)
                for news in counter.push(frame, None) + (
                    counter.interrupt(None) if is_last else []
                ):
                    if isinstance(news, Crossing):
                        totals.add(news)
            yield dataclasses.replace(
                _chosen(frame, options, has_camera=True),
                soft_mask=next(soft_masks, None),
                captions=totals.captions(),
            )

    def _fitting(self, number: int, mask: np.ndarray) -> np.ndarray:
        if mask.shape[::-1] != self.clip.size:
            raise InputError(
                f"{self.masks.path}: mask {number} is {mask.shape[1]}x{mask.shape[0]}, but the "
                f"frames of {self.clip.path} are {self.clip.size[0]}x{self.clip.size[1]}"
            )
        erase_small_parts(mask.view(np.uint8), self.min_area)
        return mask

    def _check(self, frames: int) -> None:
        if frames != len(self.masks):
            raise InputError(
                f"{self.masks.path}: there are {len(self.masks)} masks, "
                f"but {self.clip.path} has {frames} frames"
            )


def _chosen(frame: StoredFrame, options: RenderOptions, *, has_camera: bool) -> Annotations:
    camera = frame.homography if has_camera else None
    objects = tuple(found for found in frame.objects if options.chooses(found.id))
    if not options.only and len(objects) == len(frame.objects):
        return Annotations(frame.mask, objects, camera, frame.new_scene)
    ids = [found.id for found in objects] + [0] * (not options.only)
    mask = frame.mask & np.isin(frame.labels, ids)
    others = tuple(found.id for found in frame.objects if found.id not in ids)
    return Annotations(
        mask,
        objects,
        camera,
        frame.new_scene,
        passed_over=frame.mask & ~mask,
        passed_over_ids=others,
    )
