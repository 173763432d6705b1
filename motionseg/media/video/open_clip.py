"""Opening a path as a clip."""

from fractions import Fraction
from pathlib import Path

from motionseg.media.video.clip import USUAL_RATE, Clip
from motionseg.media.video.video_file import VideoFile


def open_clip(
    source: str | Path, frame_rate: float | None = None, track: int | None = None
) -> Clip:
    """A video file, or a folder of numbered frames. `frame_rate` serves if it states no rate."""
    path = Path(source)
    rate = Fraction(frame_rate).limit_denominator(1_000_000) if frame_rate else None
    if not path.is_dir():
        return VideoFile(path, rate, track)
    # Imported late because it loads Pillow, which videos do not need.
    from motionseg.media.video.frame_folder import FrameFolder

    return FrameFolder(path, rate or USUAL_RATE)
