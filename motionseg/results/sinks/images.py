"""The folders with a PNG for each frame: the masks, and labels that name each pixel's object."""

import numpy as np

from motionseg.analysis.step import OutputFrame
from motionseg.media.mask_images import encode_labels, encode_mask
from motionseg.motion.frames import StoredFrame
from motionseg.results import file_names
from motionseg.results.sinks.confirmed import ConfirmedSink
from motionseg.results.sinks.sink import Sink

_MOTS_CLASS = 1000  # a pixel is this times the class, plus the object's number


class MaskImages(Sink):
    """The masks, in one bit."""

    name, writes_each_frame = file_names.MASKS, True

    def start(self, first: OutputFrame) -> None:
        self.make_folder()

    def add(self, frame: OutputFrame) -> None:
        self.output.write(file_names.mask_name(frame.result.index), encode_mask(frame.result.mask))


class LabelImages(MaskImages):
    """Every object, by its ID."""

    name = file_names.LABELS

    def add(self, frame: OutputFrame) -> None:
        _save(self, frame.result, [(found.id - 1) % 65535 + 1 for found in frame.result.objects])


class DavisImages(ConfirmedSink):
    """The tracks, numbered without gaps: DAVIS's scorer takes the highest for their count."""

    name, writes_each_frame = file_names.DAVIS, True
    offset, most, digits = 0, 65535, 5

    def start(self, first: OutputFrame) -> None:
        super().start(first)
        self.make_folder()

    def write(self, frame: StoredFrame, labels: dict[int, int]) -> None:
        numbers = [labels.get(found.id, 0) for found in frame.objects]
        levels = [number and self.offset + (number - 1) % self.most + 1 for number in numbers]
        _save(self, frame, levels, self.digits, is_wide=bool(self.offset))


class MotsImages(DavisImages):
    """The same numbers within a class, always in 16 bits."""

    name = file_names.MOTS
    offset, most, digits = _MOTS_CLASS, _MOTS_CLASS - 1, 6  # its tools refuse other names

    def start(self, first: OutputFrame) -> None:
        super().start(first)
        self.output.write(f"{self.name}/labels.txt", f"{file_names.CLASS}\n".encode())


def _save(
    sink: Sink, frame: StoredFrame, levels: list[int], digits: int = 5, *, is_wide: bool = False
) -> None:
    image = encode_labels(frame.painted(np.array(levels, np.uint16)), is_wide=is_wide)
    sink.output.write(f"{sink.name}/{frame.index:0{digits}d}.png", image)
