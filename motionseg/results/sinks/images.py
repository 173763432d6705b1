"""The folders with a PNG for each frame: the masks, and labels that name each pixel's object."""

import functools

import numpy as np

from motionseg.analysis.step import OutputFrame
from motionseg.errors import OutputError
from motionseg.media.mask_images import encode_labels, encode_mask
from motionseg.motion.frames import StoredFrame
from motionseg.results import file_names
from motionseg.results.sinks.confirmed import ConfirmedSink
from motionseg.results.sinks.sink import Sink

_MOST = 65535  # in a PNG
_MOTS_CLASS = 1000  # a pixel is this times the class, plus the object's number


class MaskImages(Sink):
    """The masks, in one bit."""

    name, writes_each_frame = file_names.MASKS, True

    def start(self, first: OutputFrame) -> None:
        self.make_folder()

    def add(self, frame: OutputFrame) -> None:
        result = frame.result
        content = encode_mask(result.mask) if result.mask.any() else _blank(result.mask.shape)
        self.output.write(file_names.mask_name(result.index), content)


class LabelImages(MaskImages):
    """Every object, by its ID."""

    name = file_names.LABELS

    def add(self, frame: OutputFrame) -> None:
        _save(self, frame.result, [found.id for found in frame.result.objects])


class DavisImages(ConfirmedSink):
    """The tracks, numbered without gaps: DAVIS's scorer takes the highest for their count."""

    name, writes_each_frame = file_names.DAVIS, True
    offset, most, digits = 0, _MOST, 5

    def start(self, first: OutputFrame) -> None:
        super().start(first)
        self.make_folder()

    def write(self, frame: StoredFrame, labels: dict[int, int]) -> None:
        numbers = [labels.get(found.id, 0) for found in frame.objects]
        _save(self, frame, numbers, self.offset, self.most, self.digits)


class MotsImages(DavisImages):
    """The same numbers within a class, always in 16 bits."""

    name = file_names.MOTS
    offset, most, digits = _MOTS_CLASS, _MOTS_CLASS - 1, 6  # its tools refuse other names

    def start(self, first: OutputFrame) -> None:
        super().start(first)
        self.output.write(f"{self.name}/labels.txt", f"{file_names.CLASS}\n".encode())


@functools.lru_cache(maxsize=16)
def _blank(shape: tuple[int, int]) -> bytes:
    return encode_mask(np.zeros(shape, bool))


def _save(
    sink: Sink,
    frame: StoredFrame,
    numbers: list[int],
    offset: int = 0,
    most: int = _MOST,
    digits: int = 5,
) -> None:
    if max(numbers, default=0) > most:
        raise OutputError(
            f"{sink.name}: this format has numbers for only {most} objects, which are used up at "
            f"{frame.time:.0f} s; export mot or coco, or a shorter stretch"
        )
    levels = np.array([number and offset + number for number in numbers], np.uint16)
    name = f"{sink.name}/{sink.destination.first_frame + frame.index:0{digits}d}.png"
    sink.output.write(name, encode_labels(frame.painted(levels), is_wide=bool(offset)))
