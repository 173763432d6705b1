"""What a video file and a folder of frames have in common."""

import abc
import math
import types
from collections.abc import Generator, Mapping
from fractions import Fraction
from pathlib import Path

from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import TIME_TOLERANCE, Size

USUAL_RATE = Fraction(25)  # for footage that states none
BT709 = 1  # FFmpeg's number for these primaries, this transfer function and this matrix


class Clip(abc.ABC):
    """Footage that can be read more than once. It holds no file open between readings."""

    path: Path
    size: Size  # upright
    rate: Fraction  # nominal frames a second; each picture has its true time
    duration: float | None  # seconds, as the file states them; it may be wrong
    pace = 1.0  # true seconds in one of the file's: under 1 for slow motion
    pixel_aspect = Fraction(1)  # upright
    primaries = BT709  # of the RGB that pictures give
    transfer = BT709
    matrix = BT709  # for videos made from it
    can_seek = True  # false if a late start means decoding all that comes before it
    lost_start = 0.0  # seconds of footage before the first frame that can be decoded
    tags: Mapping[str, str] = types.MappingProxyType({})  # the container's
    warnings: list[str]  # from the latest call of `pictures`

    @abc.abstractmethod
    def pictures(
        self, start: float = 0.0, end: float | None = None, *, threads: int = 1, skim: float = 0.0
    ) -> Generator[Picture, None, None]:
        """The pictures whose times lie from `start` up to, but not including, `end`.

        With `skim`, some may be left out to save decoding, but never for more seconds than that.
        """

    def frames_before(self, start: float) -> int:
        """The number in the whole clip of the first picture from `start` on."""
        return max(0, math.ceil((start - TIME_TOLERANCE) * self.rate))

    def expected_frames(self, start: float = 0.0, end: float | None = None) -> int | None:
        """About how many pictures there are in that span, for progress bars."""
        if self.duration is None:
            return None
        stop = min(self.duration, math.inf if end is None else end)
        return max(0, round((stop - start) * self.rate))
