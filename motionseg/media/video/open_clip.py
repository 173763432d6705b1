"""Opening a path as a clip."""

from fractions import Fraction
from pathlib import Path

from motionseg.media.numbered import is_stack
from motionseg.media.video.clip import USUAL_RATE, Clip
from motionseg.media.video.video_file import VideoFile


def open_clip(path: str | Path, frame_rate: float | None = None, track: int | None = None) -> Clip:
    """A video file, a folder of numbered frames or a TIFF stack. `frame_rate` is its true one."""
    path = Path(path)
    rate = Fraction(frame_rate).limit_denominator(1_000_000) if frame_rate else None
    if not (path.is_dir() or is_stack(path)):
        return VideoFile(path, rate, track)
    from motionseg.media.video.frame_series import FrameSeries  # see `is_stack`

    return FrameSeries(path, rate or USUAL_RATE)
