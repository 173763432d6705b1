"""Stored masks, paired with the footage that they belong to."""

import dataclasses
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Self

import numpy as np

from motionseg.analysis.retracking import follow_objects
from motionseg.analysis.step import OutputFrame
from motionseg.errors import InputError
from motionseg.media.video.clip import Clip
from motionseg.media.video.open_clip import open_clip
from motionseg.media.video.pictures import Picture
from motionseg.media.video.video_file import VideoFile
from motionseg.motion.frames import StoredFrame
from motionseg.motion.objects.cells import erase_small_parts
from motionseg.options.render import RenderOptions
from motionseg.options.video import AnalysisOptions
from motionseg.pipeline import Pipeline
from motionseg.render.styles import Annotations
from motionseg.results import file_names
from motionseg.results.identity import Match
from motionseg.results.masks import Masks, open_masks
from motionseg.results.record import Record
from motionseg.results.run_file import Run, read_usable_run
from motionseg.results.stored_frames import read_result, unfitted_corrections, with_masks

Doubt = Callable[[int, int], bool]  # takes an ID and a frame's number

_NEED_OBJECTS = {"boxes", "contact-sheet", "blur-objects", "remove-objects", "clean-plate"}
_NEED_THE_LOG = {"diagnostic", "counts", *_NEED_OBJECTS}


def never(number: int, frame: int) -> bool:
    """The `Doubt` under which the options alone choose."""
    return False


def always(number: int, frame: int) -> bool:
    """The `Doubt` under which every object is chosen."""
    return True


@dataclasses.dataclass(frozen=True)
class MaskedFootage:
    """Masks and their clip. `folder` is the result or its recount, or None for other masks."""

    masks: Masks
    clip: Clip
    folder: Path | None = None
    run: Run | None = None  # the result's
    recount: Run | None = None

    @classmethod
    def open(cls, path: Path, video: Path | None, frame_rate: float | None) -> Self:
        """A result folder, which knows its video, or any masks together with a `video`."""
        run = read_usable_run(path) if (path / file_names.RUN).is_file() else None
        if run and run.command == "recount":
            result = run.find_source(path).parent
            if Record(result).read().corrections() != run.corrections:
                raise InputError(f"{path}: masks of its result have been corrected; recount it")
            original = cls.open(result, video, frame_rate)
            run.source = (original.run or run).source | run.source  # format 2 lacks the size
            return dataclasses.replace(original, folder=path, recount=run)
        if run is None or run.command != "video":
            if video is None:
                cause = "not a result of 'motionseg video'; other masks need --video"
                raise InputError(f"{path}: {cause if path.exists() else 'no such file or folder'}")
            return cls(open_masks(path), open_clip(video, frame_rate))
        masks, source = open_masks(path), video or run.find_source(path)
        # Its times were counted at that rate. Only pictures have none of their own.
        frame_rate = run.options["frame_rate"] or (frame_rate if source.is_dir() else None)
        clip = open_clip(source, frame_rate, run.options["video_track"])
        if video and run.identity.match(video) is Match.DIFFERENT:
            raise InputError(
                f"{video}: not the footage that {path} was made from; to draw on another copy, "
                f"render {masks.path} in place of the result"
            )
        return cls(masks, clip, path, run)

    @property
    def span(self) -> tuple[float, float | None]:
        options = self.run.options if self.run else {}
        return options.get("start") or 0.0, options.get("end")

    def check_count(self) -> None:
        """If the stated length does not match the masks, count the frames before rendering."""
        if self.clip.expected_frames(*self.span) != len(self.masks):
            self._check(sum(1 for _ in self.clip.pictures(*self.span)))

    def pictures(self, threads: int) -> Generator[Picture, None, None]:
        """Exactly one picture for each mask."""
        count = 0
        for count, picture in enumerate(self.clip.pictures(*self.span, threads=threads), 1):
            if count <= len(self.masks):
                yield picture
        self._check(count)

    def annotations(
        self, options: RenderOptions, is_doubtful: Doubt = never
    ) -> Iterator[Annotations]:
        """Each mask, with its objects, camera, soft mask and counts if the options need them.

        An object is chosen, whatever the options say, in the frames in which it `is_doubtful`.
        """
        masks, run = map(self._fitting, self.masks.numbers, self.masks), self.recount or self.run
        chooses = bool(options.only or options.without)
        if "counts" in options.style and not (run and (run.options["line"] or run.options["zone"])):
            raise InputError(
                f"{self.folder or self.masks.path}: it has no line or zone whose counts could be "
                "drawn; give --line or --zone to 'motionseg video' or 'motionseg recount'"
            )
        if chooses and self.recount:
            raise InputError(
                f"{self.folder}: a recount does not keep which pixels are whose; "
                f"choose objects from its result, {self.masks.path.parent}"
            )
        if self.folder and run and (chooses or _NEED_THE_LOG.intersection(options.style)):
            if chooses or (not self.recount and unfitted_corrections(self.folder, run)):
                return self._logged(read_result(self.folder), run, options, is_doubtful)
            return self._logged(with_masks(self.folder, run, masks), run, options, is_doubtful)
        if chooses or _NEED_OBJECTS.intersection(options.style):
            followed = follow_objects(masks, float(1 / self.clip.rate))
            return (_chosen(frame, options, is_doubtful, None) for frame in followed)
        return map(Annotations, masks)

    def _logged(
        self, frames: Iterator[StoredFrame], run: Run, options: RenderOptions, is_doubtful: Doubt
    ) -> Iterator[Annotations]:
        soft_file = self.masks.path.with_name(file_names.SOFT_MASKS)
        soft_masks: Iterator[np.ndarray] = iter(())
        if "diagnostic" in options.style and soft_file.exists():
            soft_masks = VideoFile(soft_file).grey_frames()
        counting = {name: run.options[name] for name in ("line", "zone", "patience")}
        pipeline = Pipeline(AnalysisOptions(**counting), lambda _: None)
        for number, frame in enumerate(frames, 1):
            pipeline.push(OutputFrame(frame, float(1 / self.clip.rate)))
            if number == len(self.masks):
                pipeline.interrupt()
            found = _chosen(frame, options, is_doubtful, frame.homography)
            captions = pipeline.totals.captions()
            yield dataclasses.replace(found, soft_mask=next(soft_masks, None), captions=captions)

    def _fitting(self, number: int, mask: np.ndarray) -> np.ndarray:
        if mask.shape[::-1] != self.clip.size:
            raise InputError(
                f"{self.masks.path}: mask {number} is {mask.shape[1]}x{mask.shape[0]}, but the "
                f"frames of {self.clip.path} are {self.clip.size[0]}x{self.clip.size[1]}"
            )
        min_area = self.recount.options["min_area"] if self.recount else 0
        erase_small_parts(mask.view(np.uint8), min_area)
        return mask

    def _check(self, frames: int) -> None:
        if frames != len(self.masks):
            raise InputError(
                f"{self.masks.path}: there are {len(self.masks)} masks, "
                f"but {self.clip.path} has {frames} frames"
            )


def _chosen(
    frame: StoredFrame, options: RenderOptions, is_doubtful: Doubt, camera: np.ndarray | None
) -> Annotations:
    objects = tuple(
        one for one in frame.objects if options.chooses(one.id) or is_doubtful(one.id, frame.index)
    )
    chosen = Annotations(frame.mask, objects, camera, frame.new_scene)
    if not options.only and len(objects) == len(frame.objects):
        return chosen
    others = tuple(found for found in frame.objects if found not in objects)
    ids = [found.id for found in others]
    passed_over = frame.mask & np.isin(frame.labels, [*ids, 0] if options.only else ids)
    mask = frame.mask & ~passed_over
    return dataclasses.replace(chosen, mask=mask, passed_over=passed_over, others=others)
