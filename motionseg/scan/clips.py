"""The events' clips, and the highlights video."""

import bisect
import contextlib
import datetime
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from motionseg.batch.tasks import Progress
from motionseg.errors import InputError
from motionseg.media.encode.excerpts import Excerpt, cut_excerpts, join_excerpts
from motionseg.media.encode.video_writer import VideoWriter, read_comment
from motionseg.media.video.clip import Clip
from motionseg.media.video.open_clip import open_clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import Size
from motionseg.options.video import FootageOptions
from motionseg.render.drawing import label
from motionseg.results.identity import digest
from motionseg.scan.timeline import ScannedFile, TimelineEvent
from motionseg.threads import ThreadPlan

HIGHLIGHTS = "highlights.mp4"
_HIGHLIGHTS_SIDE = 1280  # pixels along the longer side, at most
_LONGEST_STILL = 1.0  # seconds that the highlights dwell on one frame


def clip_prefix(event: TimelineEvent) -> str:
    """How the name of the event's clip begins, whatever its padding and wherever it ends."""
    return f"{event.file.record.key}-{round(1000 * event.activity.start)}-"


def clip_name(event: TimelineEvent) -> str:
    """The name of the event's clip. It changes whenever the clip would."""
    parts = [(file.record.key, round(start, 3), round(end, 3)) for file, start, end in event.parts]
    return f"{clip_prefix(event)}{digest(parts, 8)}.mp4"


def cut_clips(
    events: Sequence[TimelineEvent],
    drafts: Path,
    options: FootageOptions,
    *,
    threads: int | None,
    progress: Progress,
) -> None:
    """Cut the clips of events that start in one file into the folder `drafts`."""
    drafts.mkdir(exist_ok=True)
    threads = ThreadPlan.within(threads).writing or 1

    def piece(event: TimelineEvent, number: int) -> Excerpt:
        name = f"{clip_name(event)}-{number}" if len(event.parts) > 1 else clip_name(event)
        return Excerpt(*event.parts[number][1:], drafts / name)

    def reached(time: float) -> None:
        progress(sum(event.end <= time for event in events), len(events))

    cut_excerpts(_open(events[0].file, options), [piece(e, 0) for e in events], threads, reached)
    for event in (event for event in events if len(event.parts) > 1):
        pieces = [piece(event, number) for number in range(len(event.parts))]
        for part, excerpt in zip(event.parts[1:], pieces[1:], strict=True):
            cut_excerpts(_open(part.file, options), [excerpt], threads)
        join_excerpts([one.path for one in pieces if one.path.exists()], drafts / clip_name(event))


def has_highlights(events: Sequence[TimelineEvent], folder: Path) -> bool:
    """Whether the folder's highlights video shows exactly these events."""
    with contextlib.suppress(InputError):
        return read_comment(folder / HIGHLIGHTS) == _signature(events)
    return False


def write_highlights(
    clips: Sequence[Path | None],
    events: Sequence[TimelineEvent],
    path: Path,
    options: FootageOptions,
    *,
    threads: int | None,
    progress: Progress,
) -> None:
    """Each event is read from its clip, or else from its files. One with neither is left out."""
    shown = [
        (event, clip)
        for event, clip in zip(events, clips, strict=True)
        if clip or all(part.file.entry.is_there() for part in event.parts)
    ]
    if not shown:
        raise InputError("the footage of every event is gone")
    sides = max(((e.file.record.width, e.file.record.height) for e, _ in shown), key=np.prod)
    size = _fitted(sides, (min(max(sides), _HIGHLIGHTS_SIDE),) * 2)
    time = 0.0
    with VideoWriter(path, size, threads=threads or 0, comment=_signature(events)) as writer:
        for done, (event, clip) in enumerate(shown, 1):
            last = None
            for source, picture, moment in _pictures(event, clip, options):
                time += 0 if last is None else min(moment - last, _LONGEST_STILL)
                writer.write(_framed(source, picture, size, _caption(event, moment)), time)
                last = moment
            time += min(picture.duration, _LONGEST_STILL)
            progress(done, len(shown))


def _open(file: ScannedFile, options: FootageOptions) -> Clip:
    return open_clip(file.entry.path, options.frame_rate, options.video_track)


def _signature(events: Sequence[TimelineEvent]) -> str:
    return "motionseg scan " + digest([(clip_name(e), _caption(e, e.start)) for e in events], 16)


def _pictures(
    event: TimelineEvent, clip: Path | None, options: FootageOptions
) -> Iterator[tuple[Clip, Picture, float]]:
    """The event's pictures, with their seconds from the start of its first file."""
    if clip:
        # A clip leaves out the pauses between its files.
        begins = [0, *itertools.accumulate(end - start for _, start, end in event.parts)]
        source = open_clip(clip, options.frame_rate)
        for one in source.pictures():
            index = bisect.bisect(begins, one.time + 1e-3, hi=len(event.parts)) - 1
            file, start, _ = event.parts[index]
            yield source, one, file.offset - event.file.offset + start + one.time - begins[index]
        return
    for file, start, end in event.parts:
        source, shift = _open(file, options), file.offset - event.file.offset
        yield from ((source, one, shift + one.time) for one in source.pictures(start, end))


def _caption(event: TimelineEvent, moment: float) -> str:
    """Each file shows its own clock. The font has only ASCII."""
    time = event.file.offset + moment
    begun = [part.file for part in event.parts if part.file.offset <= time + 1e-3]
    if clock := begun[-1].clock_at(max(0.0, time - begun[-1].offset)):
        text = f"{clock.isoformat(' ', 'seconds')}  {event.file.camera}"
    else:
        text = f"{datetime.timedelta(seconds=int(moment))}  {Path(event.file.entry.path).name}"
    return text.encode("ascii", "replace").decode()


def _fitted(size: tuple[float, float], room: Size) -> Size:
    scale = min(room[0] / size[0], room[1] / size[1])
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def _framed(clip: Clip, picture: Picture, size: Size, caption: str) -> np.ndarray:
    """The picture between black bars, with the caption at the bottom left."""
    width, height = _fitted((float(clip.size[0] * clip.pixel_aspect), clip.size[1]), size)
    left, top = (size[0] - width) // 2, (size[1] - height) // 2
    bars = top, size[1] - height - top, left, size[0] - width - left
    pixels = cv2.copyMakeBorder(picture.rgb((width, height)), *bars, cv2.BORDER_CONSTANT)
    label(pixels, caption, (0, size[1]), (255, 255, 255), zoom=1.5)
    return pixels
