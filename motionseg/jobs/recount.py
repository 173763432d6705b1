"""A stored result in; its events, tracks, counts and exports out, under other settings."""

from __future__ import annotations

import dataclasses
import datetime
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from motionseg.batch.tasks import Progress
from motionseg.errors import InputError, OutputError
from motionseg.jobs.masked_footage import MaskedFootage
from motionseg.jobs.video import VideoSummary, summary_of
from motionseg.motion.frames import StoredFrame
from motionseg.options.base import rules, with_keywords
from motionseg.options.batch import BatchOptions
from motionseg.options.recount import RecountOptions, RecountSettings
from motionseg.results import file_names
from motionseg.results.analysis import Analysis, News
from motionseg.results.events import live_duration
from motionseg.results.fingerprints import describe_source
from motionseg.results.frame_log import read_frame_log
from motionseg.results.result_folder import Begin, write_result
from motionseg.results.retracking import retrack
from motionseg.results.run_file import Run, find_run, read_complete_run
from motionseg.results.sinks.all_sinks import choose_sinks, open_sinks
from motionseg.results.sinks.coco import check_exports
from motionseg.results.sinks.sink import Destination, OutputFrame
from motionseg.results.stored_frames import read_result
from motionseg.threads import SerialLibraries, ThreadPlan

_TRACKING = ("confirm_after", "patience", "min_area")  # a change of these needs the masks
_BOXES_ONLY = {"mot", "mot-cvat"}  # the exports that need no masks


def recount(
    result: str | Path,
    folder: str | Path | None = None,
    *,
    video: str | Path | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Any,
) -> VideoSummary:
    """Work out a stored result's events, tracks and counts again, without segmenting.

    The result itself is left as it is.

    Args:
        result: The folder of `motionseg video` or `motionseg live`.
        folder: Where to write. None means the folder `recount` inside the result.
        video: The footage, if it has moved. It is needed for clips, and helps to follow objects.
        threads: The most cores to use. None means all.
        overwrite: Replace an earlier recount with other settings.
        progress: Called with the frames done and the frames in all.
        keywords: The flags of `motionseg recount`, such as `line`, `event_gap` and `export`.
            Settings that are not given keep the result's values.

    Returns:
        The counts and the warnings.

    Raises:
        InputError: The result cannot be read, or lacks what these settings need.
        OutputError: The folder cannot be written, or holds something that would be lost.

    Example:
        >>> from motionseg import process_video
        >>> result = process_video("videos/sample.mp4", "out/brief", end=0.2).folder
        >>> recount(result, line="edge=0,5 600,5").counts
        {'edge': {'down': 0, 'up': 0}}
    """
    result = Path(result)
    folder = Path(folder or result / "recount")
    if (held := find_run(folder)) and held.command != "recount":
        raise OutputError(
            f"{folder}: holds a result, which a recount never replaces; choose another folder"
        )
    job = _Recount(result, keywords, video, progress)
    job.threads = ThreadPlan.within(BatchOptions(threads=threads).threads).writing
    planned = Run(
        command="recount",
        source=describe_source(result / file_names.FRAMES, folder),
        options=dataclasses.asdict(job.options) | {"with_video": job.footage is not None},
        warnings=job.warnings,
        files=dict.fromkeys(sink.name for sink in job.sinks),
    )
    with SerialLibraries():
        written = write_result(folder, planned, job.write, RecountOptions(), overwrite=overwrite)
    return summary_of(folder, written)


class _Recount:
    """Reads no more of the result than the settings need."""

    def __init__(
        self,
        result: Path,
        keywords: dict[str, Any],
        video: str | Path | None,
        progress: Progress | None,
    ) -> None:
        self.threads, self.warnings = 0, list[str]()
        self._result, self._video, self._progress = result, video, progress
        self._run = run = read_complete_run(result)
        if run.command not in ("video", "live"):
            raise InputError(f"{result}: not a result of 'motionseg video' or 'motionseg live'")
        if not (result / file_names.FRAMES).is_file():
            raise InputError(f"{result}: it has no {file_names.FRAMES}")
        if run.options.get("log_frames") == "motion":
            raise InputError(
                f"{result}: its log has only the frames with motion, too few to recount"
            )
        kept = {*rules(RecountSettings), "frame_name"} & run.options.keys()
        stored = RecountOptions(**{name: run.options[name] for name in kept})
        self.options = options = with_keywords(stored, keywords)
        check_exports(options.export)
        self.sinks = choose_sinks([*options.export, *["clips"] * options.clips], options)
        if options.min_area < stored.min_area:
            raise InputError(
                f"{result}: its masks hold nothing under {stored.min_area} pixels; "
                "a smaller min_area needs the video segmented again"
            )
        changed = [name for name in _TRACKING if getattr(options, name) != getattr(stored, name)]
        of_masks = sorted(set(options.export) - _BOXES_ONLY)
        if run.command == "live" and (needy := changed + of_masks + ["clips"] * options.clips):
            raise InputError(f"{result}: a live run is recounted from its log, without {needy[0]}")
        self._tracks_again = run.command == "video" and (bool(changed) or run.format_version == 1)
        self._reads_masks = self._tracks_again or bool(of_masks)
        self.footage = self._open_footage()

    def write(self, begin: Begin) -> dict[str, int]:
        run, ids = self._run, set[int]()
        analysis = Analysis(self.options, run.options.get("max_event"))
        footage = self.footage
        self.warnings += analysis.warnings((run.source["width"], run.source["height"]))
        if run.command == "live" and run.format_version == 1:
            self.warnings.append("a live run in format 1 has a track for every speck")
        frames = self._frames(footage)
        first = next(frames, None)
        if first is None:
            raise InputError(f"{self._result / file_names.FRAMES}: it holds no frame")
        to = Destination(begin(), self.options, clip=footage.clip if footage else None)
        with open_sinks(self.sinks, to, first, self.threads) as write:
            last, done = None, 0
            for done, frame in enumerate(itertools.chain([first], frames), 1):
                write(frame, self._analyse(analysis, frame, last))
                ids.update(found.id for found in frame.result.objects)
                last = frame
                if self._progress:
                    self._progress(done, run.counts["frames"])
            if done != run.counts["frames"]:
                raise InputError(
                    f"{self._result / file_names.FRAMES}: it has {done} lines "
                    f"for {run.counts['frames']} frames"
                )
            write(None, analysis.interrupt())
        return {"frames": done, "objects": len(ids), **analysis.counts()}

    def _open_footage(self) -> MaskedFootage | None:
        if not (self._tracks_again or self.options.clips or self._video):
            return None
        try:
            return MaskedFootage.open(
                self._result, Path(self._video) if self._video else None, None
            )
        except InputError as error:
            if self._video or self.options.clips:
                raise
            cause = str(error).removeprefix(f"{self._result}: ")
            self.warnings.append(f"objects are told apart less well without their colours: {cause}")
            return None

    def _frames(self, footage: MaskedFootage | None) -> Iterator[OutputFrame]:
        if not self._reads_masks:
            log = read_frame_log(self._result / file_names.FRAMES)
            return (OutputFrame(frame, extra=extra) for frame, extra in log)
        frames: Iterator[StoredFrame] = read_result(self._result)
        if self._tracks_again:
            frames = retrack(
                frames,
                footage.pictures(1) if footage else None,
                self.options,
                period=1 / self._run.source["frame_rate"],
                format_version=self._run.format_version,
            )
        return map(OutputFrame, frames)

    def _analyse(
        self, analysis: Analysis, frame: OutputFrame, last: OutputFrame | None
    ) -> list[News]:
        if not frame.has_clock:
            return analysis.push(frame.result, 1 / self._run.source["frame_rate"])
        news: list[News] = []
        if (
            last
            and frame.result.new_scene
            and frame.time - last.time > live_duration(frame.time, last.time)
        ):
            news, last = analysis.interrupt(), None  # the camera was away
        duration = live_duration(frame.time, last.time if last else None)
        clock = datetime.datetime.fromisoformat(frame.extra["clock"])
        return news + analysis.push(frame.result, duration, clock)
